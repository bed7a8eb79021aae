"""OpenDSS circuits, against the engine's own RelCalc, and the rules for running a script."""

import runpy
import sys
from pathlib import Path

import gridrel_rs as gr
import pytest
from support import OUTSIDE, ROOT, needs_outside_data

pytest.importorskip("opendssdirect")
BENCH = runpy.run_path(str(ROOT / "benches" / "opendss_circuit.py"))

SMALL = """
new circuit.small bus1=s basekv=12.47
new line.a bus1=s bus2=a length=2 units=km
new load.one bus1=a kw=10 numcust=4
"""
# Mixed units, faults above the meter, a line drawn backwards, a device at a far end, regulators per phase, a
# switch, a three-winding and a centre-tapped transformer, a series reactor, a disabled tie and an open one.
AWKWARD = """
new circuit.awkward bus1=grid basekv=12.47
new line.supply bus1=grid bus2=s length=9 units=km
new line.head bus1=s bus2=a length=2 units=mi faultrate=0.3 pctperm=40 repair=4
new transformer.rega phases=1 buses=[a.1 r.1]
new transformer.regb phases=1 buses=[a.2 r.2]
new transformer.regc phases=1 buses=[a.3 r.3]
new line.cut bus1=r bus2=b switch=yes
new line.back bus1=c bus2=b length=1500 units=ft faultrate=0.0002 repair=6
new line.far bus1=b bus2=D length=700 units=m faultrate=0.0004 pctperm=100 repair=2
new line.bare bus1=d bus2=e length=3 repair=1.5
new transformer.three windings=3 buses=[e f g] faultrate=0.02 pctperm=100 repair=12
new transformer.pole phases=1 windings=3 buses=[c.1 h.1.0 h.0.2] faultrate=0.03 pctperm=50 repair=8
new reactor.series bus1=f bus2=i x=1 faultrate=0.01
new capacitor.shunt bus1=c
new line.tie bus1=c bus2=e enabled=no
new line.ring bus1=a bus2=d
open line.ring 2
new relay.head monitoredobj=line.head
new fuse.back monitoredobj=line.back monitoredterm=2
new recloser.far monitoredobj=line.far monitoredterm=2
new fuse.pole monitoredobj=transformer.pole
new load.a bus1=a numcust=5
new load.c bus1=c numcust=7
new load.f bus1=i numcust=11
new load.h bus1=h.1.2 phases=1 numcust=2
new load.above bus1=s numcust=100
new energymeter.m element=line.head
"""


def said(lines, words):
    return any(words in line for line in lines)


def indices(network):
    system = gr.Study(network).assess().system
    return system.saifi, system.saidi_h


def relcalc(script):
    engine = BENCH["compile_relcalc"](script)
    engine.run()
    return pytest.approx(engine.indices(), rel=1e-9)


def test_awkward_circuit_equals_relcalc(write):
    script = write(AWKWARD, "awkward.dss")
    imported = gr.from_opendss(script, protection_only=True)
    assert indices(imported.network) == relcalc(script)
    assert said(imported.merged, "transformer.rega + transformer.regb + transformer.regc")
    assert said(imported.assumed, "Third windings count")
    assert said(imported.left_out, "outside the meters' zones: above")


def test_the_whole_circuit_keeps_switches_and_ties(write):
    network = gr.from_opendss(write(AWKWARD, "awkward.dss")).network
    switches = {s.id: (s.kind, s.at, s.open) for s in network.switches}
    assert switches["line.cut"] == ("sectionalizer", "r", False)
    assert switches["recloser.far"] == ("breaker", "d", False)
    assert switches["line.supply breaker"] == ("breaker", "grid", False)
    assert {s.branch for s in network.switches if s.open} == {"line.tie", "line.ring"}
    assert sum(load.customers for load in network.loads) == 125
    lengths_km = {branch.id: branch.length_km for branch in network.branches}
    assert (lengths_km["line.head"], lengths_km["line.back"]) == pytest.approx((3.218688, 0.4572))


def test_synthetic_circuit_equals_relcalc(tmp_path):
    script = BENCH["write_circuit"](tmp_path, 2000)
    expected = relcalc(script)
    assert indices(gr.from_opendss(script).network) == expected
    assert indices(BENCH["circuit_network"](2000)) == expected


@needs_outside_data
def test_ieee_123_equals_relcalc(write, cli, tmp_path):
    folder = OUTSIDE / "opendss"
    script = write(
        f'redirect "{folder / "IEEE123Master.dss"}"\nbuscoords "{folder / "BusCoords.dat"}"\n'
        "new energymeter.m element=line.l115\nnew relay.r monitoredobj=line.l115\n",
        "ieee123.dss",
    )
    summary = cli("import", script, "--protection-only", "--output", tmp_path / "out.json", "--json").json
    assert summary["rows"]["nodes"] > 120
    assert not said(summary["assumed"], "linecode")
    result = indices(gr.load(tmp_path / "out.json"))
    assert result == relcalc(script)
    assert result == pytest.approx((0.77964, 2.33892), rel=1e-9)


def test_temporary_faults_blink_behind_an_assumed_head_breaker(write):
    imported = gr.from_opendss(script := write(SMALL, "small.dss"))
    system = gr.Study(imported.network).assess().system
    assert (system.saifi, system.saidi_h, system.maifi) == pytest.approx((0.04, 0.12, 0.16))
    assert said(imported.assumed, "A reclosing breaker at each feeder head")
    assert said(imported.assumed, "add 0.000 to SAIFI, 0.000 h to SAIDI and 0.160 to MAIFI")
    script = write(SMALL + "new recloser.r monitoredobj=line.a", "guarded.dss")
    assert gr.Study(gr.from_opendss(script, protection_only=True).network).assess().system.maifi == 0


@pytest.mark.parametrize(
    ("device", "recloses", "saves"),
    [
        ("recloser.r", True, True),
        ("recloser.r numfast=0", True, False),
        ("recloser.r numfast=0 phaseinst=900", True, True),
        ("recloser.r shots=1", False, False),
        ("recloser.r shots=1 recloseintervals=(1 2)", True, True),
        ("recloser.r recloseintervals=(1 2) shots=1", False, False),
        ("relay.r", True, False),
        ("relay.r groundinst=400", True, True),
        ("relay.r shots=1 phaseinst=900", False, False),
        ("relay.r recloseintervals=none", False, False),
        ("fuse.r", False, False),
    ],
)
def test_shots_and_fast_curves(device, recloses, saves, write):
    (switch,) = gr.from_opendss(write(SMALL + f"new {device} monitoredobj=line.a", "r.dss")).network.switches
    assert (switch.recloses, switch.fuse_saving) == (recloses, saves)


def test_an_assumed_rate_keeps_the_temporary_share(write):
    assumptions = {"types": {"line": {"failure_rate_per_km": 0.05}}}
    network = gr.from_opendss(write(SMALL, "small.dss"), assumptions=assumptions).network
    assert network.types["line"].temporary_rate_per_km == pytest.approx(0.2)


def test_feet_are_reproduced_with_a_warning(write):
    script = SMALL + "new linecode.code faultrate=1e-5\nedit line.a linecode=code length=500 units=ft"
    with pytest.warns(gr.InputWarning, match="feet included: line.a"):
        network = gr.from_opendss(write(script, "feet.dss")).network
    assert indices(network) == pytest.approx((10, 30))
    assert "feet" in network.assumptions[0]
    assert said(network.assumptions, "linecode's failure data is ignored")


def test_open_points_and_a_blown_fuse(write):
    script = SMALL + (
        "new line.b bus1=s bus2=b\nnew line.c bus1=s bus2=c\n"
        "new line.opened bus1=a bus2=b switch=yes\nopen line.opened 2\n"
        "new line.controlled bus1=a bus2=c switch=yes\n"
        "new swtcontrol.tie switchedobj=line.controlled switchedterm=1 normal=open\n"
        "edit load.one kw=5000\nnew fuse.weak monitoredobj=line.a\nsolve\n"
    )
    imported = gr.from_opendss(write(script, "ties.dss"))
    assert {(s.branch, s.at) for s in imported.network.switches if s.open} == {
        ("line.opened", "b"),
        ("line.controlled", "a"),
    }
    assert said(imported.assumed, "their normal state: fuse.weak")
    assert len(imported.network.loads) == 1


def test_shapes_generators_storage_and_assumptions(write):
    script = SMALL + (
        "new loadshape.day npts=4 minterval=30 mult=[0 0.5 1 0.5]\n"
        "new loadshape.kw npts=4 minterval=30 mult=[1 2 3 6] useactual=yes\n"
        "new load.shaped bus1=a kw=10 daily=day\nnew load.metered bus1=a yearly=kw\n"
        "new load.fixed bus1=a kw=10 yearly=day status=fixed\nset loadmult=2\n"
        "new pvsystem.roof bus1=a pmpp=50 kva=40 yearly=day\nnew generator.diesel bus1=a kw=80\n"
        "new storage.bank bus1=a kwrated=30 kva=30 kwhrated=100 %stored=60 %reserve=10 %effcharge=95\n"
        "new energymeter.m element=line.a int_rate=0.5 int_duration=2\n"
    )
    given = {"types": {"line": {"repair_h": 10}}, "customers": {"fixed": 9}}
    network = gr.from_opendss(write(script, "members.dss"), assumptions=given).network
    assert [(x.average_kw, x.customers) for x in network.loads] == [(20, 4), (10, 1), (3, 1), (10, 9)]
    assert network.settings.step_h == 0.5
    roof, diesel = network.generators
    assert [roof.rated_kw * share for share in network.profiles[roof.profile].values] == [0, 25, 40, 25]
    assert (diesel.kind, diesel.rated_kw) == ("dispatchable", 80)
    [bank] = network.batteries
    assert (bank.capacity_kwh, bank.min_kwh, bank.charge_kw, bank.initial_soc) == (100, 10, 30, (0.6, 0.6))
    assert (bank.charge_efficiency, bank.discharge_efficiency) == (0.95, 0.9)
    assert indices(network) == pytest.approx((0.54, 0.5 * 2 + 0.04 * 10))


def test_shell_commands_are_off_whatever_the_environment_says(write, tmp_path, monkeypatch):
    monkeypatch.setenv("DSS_CAPI_ALLOW_DOSCMD", "1")
    with pytest.raises(gr.InputError, match="DOScmd"):
        gr.from_opendss(write(SMALL + f"doscmd touch {tmp_path / 'ran'}", "shell.dss"))
    assert not (tmp_path / "ran").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in editor is a shell script")
def test_no_editor_no_reports_no_printing_and_no_change_of_directory(write, tmp_path, monkeypatch, capfd):
    editor = write(f"#!/bin/sh\ntouch {tmp_path / 'ran'}\n", "editor")
    editor.chmod(0o755)
    (tmp_path / "sub").mkdir()
    write(
        SMALL + f"set editor={editor}\nsolve\nshow voltages\nexport currents\nhelp\ncd {tmp_path / 'sub'}\n",
        "it's (1).dss",
    )
    monkeypatch.chdir(tmp_path)
    before = sorted(tmp_path.rglob("*"))
    assert len(gr.from_opendss("it's (1).dss").network.loads) == 1
    assert Path.cwd() == tmp_path
    assert sorted(tmp_path.rglob("*")) == before
    assert capfd.readouterr() == ("", "")


def test_no_file_that_the_script_reads_is_written_over(write, tmp_path, cli):
    (tmp_path / "my parts").mkdir()
    inputs = [
        write(SMALL + "redir more.txt\n", "my parts/lines.dss"),
        write("new loadshape.s npts=2 mult=(file=shape.json)\n", "my parts/more.txt"),
        write("1\n2\n", "my parts/shape.json"),
        write('compile "my parts/lines.dss"\n', "master.dss"),
    ]
    assert {path.resolve() for path in gr.from_opendss(inputs[-1]).inputs} == set(inputs)
    assert "is an input" in cli("import", inputs[-1], "--output", inputs[0], status=2).err
    assert inputs[0].read_text().startswith(SMALL)


@pytest.mark.parametrize(
    ("script", "options", "words"),
    [
        ("! nothing", (), "defines no circuit"),
        (SMALL + "new line.b bus1=a bus2=b lenght=1", (), "lenght"),
        (SMALL + "redirect missing.dss", (), "missing.dss"),
        (SMALL + "edit line.a faultrate=-1", (), "failure_rate_per_km"),
        (SMALL + "new line.b bus1=a bus2=b\nnew line.c bus1=b bus2=s", (), "a loop: line.a, line.b, line.c"),
        (SMALL, ("--protection-only",), "no relay, recloser or fuse"),
        (SMALL + "set mode=yearly number=2000000000\nsolve", ("--time-limit", 1), "still running"),
        (SMALL, ("--time-limit", "nan"), "must be above 0"),
        ("redirect bad.dss", ("--time-limit", 5), "OpenDSS"),
    ],
)
def test_bad_scripts(script, options, words, write, cli, tmp_path):
    run = cli("import", write(script, "bad.dss"), "--output", tmp_path / "out.json", *options, status=2)
    assert words in run.err
    assert not (tmp_path / "out.json").exists()


def test_a_missing_extra_says_how_to_install_it(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "opendssdirect", None)
    with pytest.raises(gr.InputError, match=r"\[opendss\]"):
        gr.from_opendss(write(SMALL, "small.dss"))


def test_protection_only_takes_no_temporary_faults_from_the_assumptions(write):
    script = write(SMALL + "new relay.r monitoredobj=line.a", "c.dss")
    assumptions = {"types": {"line": {"temporary_rate_per_km": 0.5, "temporary_rate": 1}}}
    one, other = (
        gr.Study(gr.from_opendss(script, protection_only=True, **more).network).assess().system
        for more in ({}, {"assumptions": assumptions})
    )
    assert one == other


@pytest.mark.parametrize("lines", [("a", "twin"), ("twin", "a")])
def test_parallel_lines_reclose_only_if_all_do(lines, write):
    devices = "new recloser.r monitoredobj=line.{}\nnew relay.k monitoredobj=line.{} shots=1".format(*lines)
    script = write(f"{SMALL}new line.twin bus1=s bus2=a\n{devices}", "c.dss")
    assert [switch.recloses for switch in gr.from_opendss(script).network.switches] == [False]
