"""OpenDSS circuits by phase, and the other things that a script can say."""

import gridrel_rs as gr
import pytest
from hypothesis import given, settings
from random_networks import seeds
from support import REPORTED

pytest.importorskip("opendssdirect")

HEAD = "new circuit.c bus1=s basekv=12.47\n"
DATA = "length=1 units=km faultrate=0.1 pctperm=100 repair=3"


def imported(name, **options):
    return gr.from_opendss(REPORTED / "opendss" / f"{name}.dss", **options)


def indices(network):
    system = gr.Study(network).assess().system
    return system.saifi, system.saidi_h


@pytest.mark.parametrize(
    ("name", "saifi", "saidi_h"),
    [
        ("single-phase-lines", 0.2, 0.8),
        ("phases-by-two-routes", 0.5, 1.5),
        # The jumpers have OpenDSS's default rate.
        ("regulator-with-jumpers", 0.20004, 0.60012),
        ("open-recloser", 0.1, 0.4),
        ("uuids/master", 0.1, 0.3),
        ("disabled-fuse", 0.2, 0.6),
        ("switch-on-one-bus", 0.2, 0.6),
    ],
)
def test_reported_circuits(name, saifi, saidi_h):
    assert indices(imported(name).network) == pytest.approx((saifi, saidi_h))


@pytest.mark.parametrize(
    ("name", "average_kw", "peak_kw"),
    [("kwh-load", 10, 40), ("uneven-shape", 13.75, None), ("growth", 162.889, None)],
)
def test_reported_loads(name, average_kw, peak_kw):
    [load] = imported(name).network.loads
    assert (load.average_kw, load.peak_kw) == (pytest.approx(average_kw, abs=1e-3), peak_kw)


def test_a_generator_with_a_shape_in_kw_keeps_its_rating(write):
    assert imported("generator-rating").network.generators[0].rated_kw == 500
    script = (REPORTED / "opendss" / "generator-rating.dss").read_text().replace("daily=s", "")
    network = gr.from_opendss(write(script, "c.dss")).network
    assert network.profiles[network.generators[0].profile].values == (0.6, 1)


def test_action_on_a_fuse_gets_advice():
    try:
        assert imported("fuse-action").network.switches
    except gr.InputError as error:
        assert "state=[open open open]" in str(error)


def test_an_opened_recloser_stays_open_after_a_solution(write):
    script = (REPORTED / "opendss" / "open-recloser.dss").read_text() + "solve\n"
    network = gr.from_opendss(write(script, "c.dss")).network
    assert [switch.id for switch in network.switches if switch.open] == ["recloser.t"]


def test_names_in_another_case_are_found_and_the_folder_is_left_alone(write, tmp_path):
    (tmp_path / "Parts").mkdir()
    lines = write(f"new line.a bus1=s bus2=a {DATA}\nnew load.a bus1=a\nsolve\n", "Parts/Lines.DSS")
    script = write(HEAD + "compile parts\\lines.dss\nexport voltages v.csv\n", "master.dss")
    result = gr.from_opendss(script)
    assert indices(result.network) == pytest.approx((0.1, 0.3))
    assert {path for path in tmp_path.rglob("*") if path.is_file()} == {script, lines} == set(result.inputs)


def test_regulators_in_open_delta_with_a_switch_as_jumper(write):
    script = HEAD + (
        f"new line.h bus1=s bus2=a {DATA}\n"
        "new transformer.ab phases=1 buses=[a.1.2 b.1.2]\nnew transformer.cb phases=1 buses=[a.3.2 b.3.2]\n"
        "new line.j phases=1 bus1=a.2 bus2=b.2 switch=yes faultrate=0\nnew load.b bus1=b\n"
    )
    assert indices(gr.from_opendss(write(script, "c.dss")).network) == pytest.approx((0.1, 0.3))


def test_a_fault_below_partly_fused_phases_still_trips_the_head(write):
    script = HEAD + f"new line.h bus1=s bus2=a {DATA}\nnew load.up bus1=a\n"
    script += "".join(f"new line.p{p} phases=1 bus1=a.{p} bus2=b.{p} faultrate=0\n" for p in (1, 2, 3))
    script += f"new fuse.f monitoredobj=line.p1\nnew line.t bus1=b bus2=c {DATA}\nnew load.down bus1=c\n"
    assert indices(gr.from_opendss(write(script, "c.dss")).network) == pytest.approx((0.2, 0.6))


def test_a_loop_within_one_phase_is_still_refused(write):
    script = (REPORTED / "opendss" / "phases-by-two-routes.dss").read_text().replace(".2", ".1")
    with pytest.raises(gr.InputError, match="form a loop"):
        gr.from_opendss(write(script, "c.dss"))


def by_phase(rng, name):
    """A feeder whose phases part and meet again, and each load's interruptions, worked out phase by phase."""
    rates, text, expected = {}, [], {}

    def line(one, other, nodes, zone, is_fused):
        """`zone` is the line whose device clears faults above this one. Gives the one that clears its own."""
        id, rate = f"{name}l{len(text)}", rng.uniform(0.01, 0.2)
        text.append(
            f"new line.{id} phases={len(nodes) // 2} bus1={one}{nodes} bus2={other}{nodes} length=1 units=km "
            f"faultrate={rate} pctperm=100"
        )
        if is_fused:
            text.append(f"new fuse.{id} monitoredobj=line.{id}")
        zone = id if is_fused else zone
        rates[zone] = rates.get(zone, 0) + rate
        return zone

    def load(bus, nodes, zones):
        expected[f"{name}p{len(text)}"] = zones
        text.append(f"new load.{name}p{len(text)} bus1={bus}{nodes} phases={len(nodes) // 2}")

    head, met = line("s", f"{name}a", ".1.2.3", None, True), set()
    last_zones = []
    for phase in (".1", ".2", ".3"):
        bus, zone, zones = f"{name}a", head, {head}
        for far in [*(f"{name}x{phase[1]}{n}" for n in range(rng.choice((0, 0, 1, 2)))), f"{name}b"]:
            zone, bus = line(bus, far, phase, zone, rng.random() < 0.5), far
            zones = zones | {zone}
            load(bus, phase, zones)
            if rng.random() < 0.3:
                tap = f"{name}t{len(text)}"
                load(tap, phase, zones | {line(bus, tap, phase, zone, rng.random() < 0.5)})
        met |= zones
        last_zones.append(zone)
    if head not in last_zones and rng.random() < 0.7:
        # A fault on an unprotected three-phase line blows the last fuse of each phase.
        below = line(f"{name}b", f"{name}d", ".1.2.3", f"{name}below", False)
        for zones in [*expected.values(), met]:
            zones |= set() if zones.isdisjoint(last_zones) else {below}
    load(f"{name}b", ".1.2.3", met)
    load(f"{name}c", ".1.2.3", met | {line(f"{name}b", f"{name}c", ".1.2.3", None, True)})
    return text, {id: sum(rates[zone] for zone in zones) for id, zones in expected.items()}


@settings(max_examples=3)
@given(seeds)
def test_each_load_meets_the_faults_of_its_own_phases(tmp_path_factory, rng):
    feeders = [by_phase(rng, f"f{number}") for number in range(60)]
    script = tmp_path_factory.mktemp("phases") / "c.dss"
    script.write_text(HEAD + "\n".join(line for text, _ in feeders for line in text))
    loads = gr.Study(gr.from_opendss(script).network).assess().loads
    expected = {id: rate for _, by_load in feeders for id, rate in by_load.items()}
    assert dict(zip(loads.id, loads.interruptions, strict=True)) == pytest.approx(expected)


FEET = HEAD + (
    "new linecode.mine units=km faultrate=0.5 pctperm=100 repair=2\n"
    "new line.a bus1=s bus2=a length=10000 units=ft\n"
    "new line.set bus1=a bus2=b length=1 units=km faultrate=0.1\n"
    "new line.cable bus1=a bus2=c length=1000 units=m linetype=ug repair=8\n"
    "new line.coded bus1=a bus2=d linecode=mine length=2 units=km\n"
    "new line.none bus1=a bus2=f units=km pctperm=0\nnew line.sw bus1=a bus2=g switch=y length=5 units=ft\n"
    "new transformer.back buses=[h a] kvs=[0.48 12.47]\n"
    "new transformer.pole buses=[a e] kvs=[12.47 0.48]\nnew load.a bus1=a\n"
)


def test_default_rates_in_feet_are_named_beside_the_indices(write, cli, tmp_path):
    cli("import", write(FEET, "c.dss"), "--output", tmp_path / "c.json")
    lines = cli("report", tmp_path / "c.json").out.splitlines()
    assert lines[3].startswith("per year")
    assert lines[4].split()[0] == "temporary"
    assert "implausible" in lines[5]
    assert "'line.a', with 200.00 faults a year of 3.0 h, or 65.6 per km, and 800.00 temporary" in lines[5]
    assert any("--typical-rates" in line and line.endswith("never set.") for line in lines)


def test_typical_rates_replace_only_what_was_never_set(write, cli, tmp_path):
    run = cli("import", write(FEET, "c.dss"), "--typical-rates", "--output", tmp_path / "c.json")
    assert "RBTS" in run.out
    assert not run.err
    study = gr.Study(gr.load(tmp_path / "c.json"))
    causes = study.explain("a").faults
    temporary = {cause.id: cause.rate for cause in causes if cause.temporary}
    assert temporary == pytest.approx({"line.set": 0.08})
    faults = {cause.id: (cause.rate, cause.restore_h) for cause in causes if not cause.temporary}
    expected = {
        "line.a": (0.065 * 3.048, 5),
        "line.set": (0.02, 3),
        "line.cable": (0.04, 8),
        "line.coded": (1, 2),
    }
    assert faults == {id: pytest.approx(figures) for id, figures in expected.items()}
    assert {fault.id: fault.rate for fault in study.assess().faults()}["transformer.pole"] == 0.015
