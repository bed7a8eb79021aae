"""Small pandapower nets, whose indices can be worked out by hand."""

import copy
import json
import pickle

import gridrel_rs as gr
import pytest

pp = pytest.importorskip("pandapower")
pd = pytest.importorskip("pandas")

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")

CABLE = "NA2XS2Y 1x240 RM/25 12/20 kV"
TRANSFORMER = "25 MVA 110/20 kV"
EMPTY = pp.create_empty_network()


def chain(buses=3):
    """A grid at bus 0, then 1 km of cable and a 100 kW load for each further bus."""
    net = copy.deepcopy(EMPTY)
    pp.create_buses(net, buses, 20)
    pp.create_ext_grid(net, 0)
    for bus in range(1, buses):
        pp.create_line(net, bus - 1, bus, 1, CABLE)
        pp.create_load(net, bus, 0.1)
    return net


def system(imported):
    return gr.Study(imported.network).assess().system


def said(lines, words):
    return any(words in line for line in lines)


def test_defaults_by_hand():
    result = system(gr.from_pandapower(chain()))
    assert (result.saifi, result.saidi_h, result.customers) == pytest.approx((0.08, 2.4, 2))
    assert result.ens_kwh == pytest.approx(480)


def test_assumptions_replace_the_defaults(write):
    net = chain()
    pp.create_line(net, 2, pp.create_bus(net, 20), 2, "NAYY 4x50 SE")
    given = {
        "types": {"cable": {"failure_rate_per_km": 0.1, "repair_h": 2}, "NAYY 4x50 SE": {"repair_h": 7}},
        "kw_per_customer": 5,
        "customers": {"load 1": 3},
        "load_factor": 0.5,
        "settings": {"manual_switch_h": 2},
    }
    imported = gr.from_pandapower(net, assumptions=write(given))
    assert not said(imported.assumed, "Default")
    assert [(x.customers, x.average_kw, x.peak_kw) for x in imported.network.loads] == [
        (10, 50, 100),
        (3, 50, 100),
    ]
    assert imported.network.settings.manual_switch_h == 2
    assert system(imported).saidi_h == pytest.approx(0.2 * 2 + 0.2 * 7)


def test_a_type_given_in_part_is_still_flagged():
    imported = gr.from_pandapower(chain(), assumptions={"types": {"cable": {"repair_h": 2}}})
    assert "cable 0.04/km a year and 2 h" in imported.network.assumptions[0]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ('{"types": {"cabel": {"repair_h": 1}}}', "did you mean 'cable'"),
        ('{"types": {"cable": {"repair": 1}}}', "did you mean 'repair_h'"),
        ('{"types": {"cable": {"repair_h": NaN}}}', "finite"),
        ('{"customers": {"load 7": 1}}', "nothing of this name"),
        ('{"customers": {"load 1": -1}}', "zero or more"),
        ('{"load_factor": 2}', "at most"),
        ('{"load_factor": 1, "load_factor": 0.5}', "duplicate key"),
        ('{"types": []}', "must be an object"),
        ("[]", "JSON object"),
        ("{", "not valid JSON"),
    ],
)
def test_bad_assumptions(given, words, write):
    with pytest.raises(gr.InputError, match=words):
        gr.from_pandapower(chain(), assumptions=write(given))


def test_parallel_lines_add_their_rates():
    net = chain(2)
    net.line["parallel"] = 2
    pp.create_line(net, 1, 0, 3, CABLE)
    imported = gr.from_pandapower(net)
    assert said(imported.merged, "line 0 x2 + line 1")
    assert system(imported).saifi == pytest.approx(5 * 0.04)
    pp.create_line(net, 0, 1, 1, "48-AL1/8-ST1A 20.0")
    assert system(gr.from_pandapower(net)).saidi_h == pytest.approx(5 * 0.04 * 30 + 0.065 * 5)


@pytest.mark.parametrize(("breakers", "saifi"), [(False, 0.03), (True, 0)])
def test_transformers_on_coupled_busbars(breakers, saifi):
    net = chain(1)
    pp.create_buses(net, 3, 20)
    pp.create_load(net, 3, 1)
    for high, low in ((0, 2), (1, 3)):
        index = pp.create_transformer(net, high, low, TRANSFORMER)
        for bus in (high, low) if breakers else ():
            pp.create_switch(net, bus, index, "t", type="CB")
    pp.create_switch(net, 0, 1, "b")
    pp.create_switch(net, 2, 3, "b")
    imported = gr.from_pandapower(net)
    assert said(imported.merged, "trafo 0 + trafo 1")
    assert system(imported).saifi == pytest.approx(saifi)


def test_three_winding_transformers():
    net = chain(1)
    for bus in pp.create_buses(net, 2, 20):
        pp.create_load(net, bus, 1)
    pp.create_transformer3w(net, 0, 1, 2, "63/25/38 MVA 110/20/10 kV")
    assert system(gr.from_pandapower(net)).saifi == pytest.approx(0.015)
    twins = copy.deepcopy(net)
    pp.create_transformer3w(twins, 0, 1, 2, "63/25/38 MVA 110/20/10 kV")
    assert system(gr.from_pandapower(twins)).saifi == pytest.approx(0.03)
    pp.create_switch(net, 2, 0, "t3", closed=False)
    imported = gr.from_pandapower(net)
    assert [load.id for load in imported.network.loads] == ["load 0"]
    assert said(imported.network.assumptions, "no source reaches do not count: load 1")


def test_a_mesh_is_named_and_can_be_opened(tmp_path, cli):
    net = chain(5)
    pp.create_line(net, 4, 1, 1, CABLE)
    pp.to_json(net, str(tmp_path / "net.json"))
    words = ("import", tmp_path / "net.json", "--output", tmp_path / "feeder.json")
    error = cli(*words, status=2).err
    assert "a loop: line 1, line 2, line 3, line 4" in error
    assert "--open-loops" in error
    assert not (tmp_path / "feeder.json").exists()
    assert "did you mean" in cli(*words, "--open", "lin 1", status=2).err
    assert "Opened as asked, and so ties: line 1" in cli(*words, "--open", "line 1").out
    pp.create_switch(net, 1, 4, "l", name="ring")
    network = gr.from_pandapower(net, open_loops=True).network
    assert [switch.id for switch in network.switches if switch.open] == ["ring"]


def test_two_grids_on_one_feeder_are_a_loop():
    net = chain()
    pp.create_ext_grid(net, 2)
    with pytest.raises(gr.InputError, match="between the sources at bus"):
        gr.from_pandapower(net)
    assert len(gr.from_pandapower(net, open_loops=True).network.sources) == 2


def test_a_line_to_a_dead_bus_still_fails():
    net = chain()
    net.bus.loc[2, "in_service"] = False
    imported = gr.from_pandapower(net)
    assert said(imported.left_out, "out of service: load 1")
    assert system(imported).saifi == pytest.approx(0.08)


def test_a_bus_breaker_of_one_feeder_is_its_head_breaker():
    net = chain()
    net.ext_grid["bus"] = busbar = pp.create_bus(net, 20)
    pp.create_switch(net, busbar, 0, "b", type="CB")
    assert not said(gr.from_pandapower(net).assumed, "feeder head")
    pp.create_line(net, 0, pp.create_bus(net, 20), 1, CABLE)
    assert said(gr.from_pandapower(net).assumed, "feeder head that has none: line 0, line 2")


def test_powers_agree_with_pandapowers_power_flow():
    net = chain()
    net.load["scaling"] = 0.5
    pp.create_motor(net, 1, 0.09, 0.9, efficiency_percent=90, loading_percent=80, scaling=0.5)
    pp.create_asymmetric_load(net, 2, 0.01, 0.02, 0.03, scaling=2)
    pp.create_load(net, 2, -0.03)
    pp.create_sgen(net, 1, 0.2, scaling=0.5, type="PV")
    pp.create_sgen(net, 1, 0.04, type="WP")
    pp.create_gen(net, 2, 0.07)
    pp.runpp(net, numba=False)
    network = gr.from_pandapower(net).network
    net_kw = sum(x.average_kw for x in network.loads) - sum(g.rated_kw for g in network.generators)
    assert net_kw == pytest.approx(1000 * (net.res_ext_grid.p_mw.sum() - net.res_line.pl_mw.sum()), abs=1e-3)
    assert [g.kind for g in network.generators] == ["other", "dispatchable", "pv", "wind"]


def test_storage():
    net = chain()
    pp.create_storage(net, 1, 0.01, 0.4, sn_mva=0.2, min_e_mwh=0.1, soc_percent=10, min_p_mw=-0.05)
    pp.create_storage(net, 1, 0.01, float("nan"))
    imported = gr.from_pandapower(net)
    [battery] = imported.network.batteries
    assert (battery.capacity_kwh, battery.min_kwh, battery.charge_kw, battery.discharge_kw) == (
        400,
        100,
        200,
        50,
    )
    assert battery.initial_soc == (0.25, 0.25)
    assert said(imported.left_out, "without max_e_mwh: storage 1")


def test_profiles_in_simbenchs_form(tmp_path):
    net = chain(2)
    net.load["profile"] = "H0"
    pp.create_sgen(net, 1, 0.2, type="PV", profile="PV1")
    times = [f"01.01.2016 00:{minute:02}" for minute in (0, 15, 30, 45)]
    net["profiles"] = {
        "load": pd.DataFrame({"time": times, "H0_pload": [0.2, 0.4, 0.6, 0.8], "H0_qload": 9.0}),
        "renewables": pd.DataFrame({"time": times, "PV1": [-1e-5, 0, 1, 0.5]}),
    }
    pp.to_json(net, str(tmp_path / "net.json"))
    network = gr.from_pandapower(tmp_path / "net.json").network
    assert (network.settings.step_h, network.loads[0].average_kw) == (0.25, 50)
    assert network.profiles["PV1"].values == (0, 0, 1, 0.5)
    halved = gr.from_pandapower(net, assumptions={"settings": {"step_h": 0.5}}).network
    assert halved.profiles["H0_pload"].values == pytest.approx((0.3, 0.7))
    with pytest.raises(gr.InputError, match="equal groups"):
        gr.from_pandapower(net, assumptions={"settings": {"step_h": 0.4}})


@pytest.mark.parametrize(
    ("table", "column", "value", "words"),
    [
        ("line", "length_km", float("nan"), "line, id '0': has no value for `length_km`"),
        ("line", "length_km", -1.0, "length_km"),
        ("line", "to_bus", 9, "there is no bus 9"),
        ("load", "p_mw", float("inf"), "finite"),
        ("ext_grid", "in_service", False, "no source"),
    ],
)
def test_bad_nets(table, column, value, words):
    net = chain()
    net[table].loc[0, column] = value
    with pytest.raises(gr.InputError, match=words):
        gr.from_pandapower(net)


def test_nothing_that_a_file_names_is_imported(write, tmp_path, monkeypatch):
    write("raise SystemExit('imported')", "named_by_the_file.py")
    monkeypatch.syspath_prepend(tmp_path)
    document = json.loads(pp.to_json(chain()))
    document["_object"]["extra"] = {"_module": "named_by_the_file", "_class": "Thing", "_object": "{}"}
    assert len(gr.from_pandapower(write(document)).network.loads) == 2
    document["_object"]["bus"]["_object"] = str(write("{}", "elsewhere.json"))
    with pytest.raises(gr.InputError, match="bus: is not a table"):
        gr.from_pandapower(write(document))


def test_the_command_refuses_pickles_misplaced_options_and_its_inputs(write, cli, tmp_path):
    output = ("--output", tmp_path / "out.json")
    assert "is a pickle" in cli("import", write(pickle.dumps({"bus": 1}), "net.p"), *output, status=2).err
    net, given = write(pp.to_json(chain()), "net.json"), write({}, "given.json")
    assert "cannot be used" in cli("import", net, *output, "--protection-only", status=2).err
    assert "not valid JSON" in cli("import", write(net.read_text()[:500]), *output, status=2).err
    for path in (net, given):
        assert "is an input" in cli("import", net, "--assumptions", given, "--output", path, status=2).err
    assert given.read_text() == "{}"


def two_substations():
    net = pp.create_empty_network()
    source, middle, *low = (pp.create_bus(net, kv) for kv in (20, 20, 0.4, 0.4))
    pp.create_ext_grid(net, source)
    pp.create_line(net, source, middle, 1, "48-AL1/8-ST1A 20.0")
    for bus in low:
        pp.create_transformer(net, middle, bus, "0.4 MVA 20/0.4 kV")
        pp.create_load(net, bus, 0.1)
    return net


def test_transformers_to_low_voltage_get_a_fuse():
    imported = gr.from_pandapower(two_substations())
    assert gr.Study(imported.network).assess().system.saifi == pytest.approx(0.065 + 0.015)
    assert any("A fuse before each transformer" in line for line in imported.assumed)


def test_a_storage_limit_of_zero_is_a_limit():
    net = two_substations()
    pp.create_storage(net, 1, 0.1, 1, sn_mva=0.3, min_p_mw=0, max_p_mw=0.2)
    pp.create_storage(net, 1, 0.1, 1, sn_mva=0.3)
    assert [(b.charge_kw, b.discharge_kw) for b in gr.from_pandapower(net).network.batteries] == [
        (200, 0),
        (300, 300),
    ]
