"""The power flow against other programs, and the checks of electrical data."""

import math

import gridrel_rs as gr
import pandapower as pp
import pytest
from grid_model import GridModel
from gridrel_rs.format import Branch, Load, Source
from hypothesis import given
from pandapower_nets import built_in, by_id
from random_networks import seeds
from support import small_feeder


def assert_as_in_pandapower(net, **options):
    imported = gr.from_pandapower(net, **options)
    flow = gr.Study(imported.network).power_flow()
    pp.runpp(net, numba=False, calculate_voltage_angles=False)
    voltages, loadings = ({node.id: node.voltage_pu for node in flow.nodes}, {b.id: b for b in flow.branches})
    for name, index in by_id(net.bus, "bus").items():
        assert voltages[name] == pytest.approx(net.res_bus.vm_pu[index], abs=2e-5), name
    for table in ("line", "trafo"):
        for name, index in by_id(net[table], table).items():
            if name in loadings and loadings[name].loading is not None:
                theirs = net[f"res_{table}"].loading_percent[index] / 100
                assert loadings[name].loading == pytest.approx(theirs, abs=1e-4), name
    losses_mw = sum(net[f"res_{table}"].pl_mw.sum() for table in ("line", "trafo", "trafo3w", "impedance"))
    assert flow.losses_kw == pytest.approx(1000 * losses_mw, rel=2e-3)
    return imported, flow


def test_case33bw_has_its_published_voltage_and_losses():
    _, flow = assert_as_in_pandapower(built_in("case33bw"))
    assert round(min(node.voltage_pu for node in flow.nodes), 5) == 0.91309
    assert round(flow.losses_kw, 2) == 202.68


@pytest.mark.parametrize("name", ["mv_oberrhein", "create_cigre_network_mv", "create_cigre_network_lv"])
def test_pandapowers_networks(name):
    imported, _ = assert_as_in_pandapower(built_in(name))
    assert imported.network.settings.transfers == "checked"


@pytest.mark.parametrize("side", ["hv", "mv", "lv"])
def test_all_that_a_pandapower_net_can_hold(side):
    net = pp.create_empty_network(f_hz=60)
    high, middle, low, far, farther, street, end = (
        pp.create_bus(net, kv) for kv in (110, 20, 10, 20, 20, 0.4, 11)
    )
    pp.create_ext_grid(net, high, vm_pu=1.02)
    pp.create_transformer3w(net, high, middle, low, "63/25/38 MVA 110/20/10 kV", tap_pos=3)
    net.trafo3w["tap_side"] = side
    pp.create_line(net, middle, far, 3, "NA2XS2Y 1x95 RM/25 12/20 kV", parallel=2, df=0.8)
    pp.create_line(net, far, farther, 2, "NA2XS2Y 1x185 RM/25 12/20 kV")
    pp.create_line(net, farther, far, 4, "48-AL1/8-ST1A 20.0")
    taps = {"tap_side": side.replace("m", "h"), "tap_neutral": 0, "tap_step_percent": 2.5, "tap_pos": -2}
    pp.create_transformer_from_parameters(
        net, farther, street, 0.63, 21, 0.42, 1, 6, 1.2, 0.3, tap_changer_type="Ratio", **taps
    )
    pp.create_impedance(net, end, low, 0.01, 0.02, 5)
    pp.create_shunt(net, far, -0.4, vn_kv=21, step=2, max_step=2)
    for bus, mw in ((far, 3), (farther, 2), (street, 0.4), (end, 3)):
        pp.create_load(net, bus, mw, 0.4 * mw, scaling=0.9)
    pp.create_motor(net, low, 1, 0.85)
    imported = gr.from_pandapower(net)
    flow = gr.Study(imported.network).power_flow()
    pp.runpp(net, numba=False, calculate_voltage_angles=False)
    voltages = {node.id: node.voltage_pu for node in flow.nodes}
    assert [voltages[f"bus {bus}"] for bus in net.bus.index] == pytest.approx(
        list(net.res_bus.vm_pu), abs=1e-4
    )
    loadings = {branch.id: 100 * (branch.loading or 0) for branch in flow.branches}
    theirs = net.res_line.loading_percent
    assert [loadings["line 0"], loadings["line 1"]] == pytest.approx([theirs[0], theirs[1:].max()], rel=0.01)


@given(seeds)
def test_random_networks_as_in_power_grid_model(rng):
    nominal_kv, network = {"n0": 20.0}, gr.Network(sources=[Source("n0", 20.0, rng.uniform(0.98, 1.05))])
    for number in range(1, rng.randint(2, 40)):
        parent, node = rng.choice(list(nominal_kv)[-4:]), f"n{number}"
        ends = rng.sample((parent, node), 2)
        if rng.random() < 0.15:
            nominal_kv[node] = rng.choice((10.0, 20.0, 30.0))
            windings = {"from_kv": nominal_kv[ends[0]], "to_kv": nominal_kv[ends[1]], "rating_kva": 8000.0}
            data = windings | {"r_percent": 0.6, "x_percent": 6.0, "tap_pu": rng.uniform(0.96, 1.04)}
        else:
            nominal_kv[node] = nominal_kv[parent]
            data = {
                "r_ohm": rng.uniform(0.02, 0.4),
                "x_ohm": rng.uniform(0, 0.3),
                "b_us": rng.uniform(0, 200),
            }
            data["rating_a"] = 200.0
        network.branches.append(Branch(node, *ends, **data))
        network.loads.append(Load(node, node, 1, rng.uniform(1, 200), peak_kvar=rng.uniform(-40, 90)))
    other, flow = GridModel(network, nominal_kv), gr.Study(network).power_flow()
    theirs = other.model.calculate_power_flow()
    for node in flow.nodes:
        assert node.voltage_pu == pytest.approx(theirs["node"]["u_pu"][other.nodes[node.id]], abs=1e-7)
    loadings = {branch.id: branch.loading for branch in flow.branches}
    for at, line in enumerate(other.lines):
        assert loadings[line.id] == pytest.approx(theirs["line"]["loading"][at], abs=1e-6)


def wired_feeder(**main):
    data = small_feeder()
    data["sources"][0]["voltage_kv"] = 10
    data["branches"][0] |= main
    return data


def test_one_resistance_by_hand_at_a_share_of_the_peak_and_with_data_from_a_type():
    data = wired_feeder(type="cable", length_km=4, r_ohm_per_km=5)
    data["types"] = {"cable": {"r_ohm_per_km": 1, "r_ohm": 20, "rating_a": 50}}
    flow = gr.Study(data).power_flow(2)
    # V = 10 - 40 * 0.5 / V, in kV, ohms and MW.
    kv = 5 + math.sqrt(25 - 20)
    assert [node.voltage_pu for node in flow.nodes] == pytest.approx([1, kv / 10, kv / 10])
    [main] = flow.branches
    amperes = 500 / kv / math.sqrt(3)
    assert (main.current_a, main.loading) == pytest.approx((amperes, amperes / 50))
    assert flow.losses_kw == pytest.approx(3 * amperes**2 * 40 / 1000)


def test_power_factor_gives_the_reactive_power_that_a_load_leaves_out():
    data = wired_feeder(rating_kva=1000) | {"settings": {"power_factor": 0.8}}
    data["loads"][1]["peak_kvar"] = 0
    assert gr.Study(data).power_flow().branches[0].loading == pytest.approx(math.hypot(250, 150) / 1000)


def test_too_much_load_has_no_solution_and_takes_no_transfers():
    data = wired_feeder(r_ohm=101) | {"settings": {"transfers": "checked"}}
    with pytest.raises(gr.InputError, match="no solution"):
        gr.Study(data).power_flow()
    [warning] = gr.Study(data).notes().warnings
    assert (warning.id, "takes no transfers" in warning.message) == ("head", True)


@pytest.mark.parametrize(
    ("settings", "main", "has_voltage", "address", "words"),
    [
        ({"transfers": "checked"}, {}, True, ("settings", "transfers"), "no ratings or impedances"),
        ({}, {"r_ohm": 1}, False, ("sources", "voltage_kv"), "branch 'main' has an impedance"),
        ({}, {"rating_a": 100}, False, ("sources", "voltage_kv"), "branch 'main'"),
        ({}, {"x_percent": 4, "from_kv": 10, "to_kv": 1}, True, ("branches", "rating_kva"), "base"),
        ({}, {"from_kv": 10}, True, ("branches", "to_kv"), "each end"),
        ({}, {"tap_pu": 105}, True, ("branches", "tap_pu"), "at most 1.5"),
        ({"min_voltage_pu": 90}, {}, True, ("settings", "min_voltage_pu"), "at most 1"),
        (
            {"load_states": {"share": [1, 0.5], "probability": [0.5, 0.4]}},
            {},
            True,
            ("settings", "load_states.probability"),
            "sum to 0.9",
        ),
    ],
)
def test_bad_data_is_refused_in_a_file_and_in_an_edit(settings, main, has_voltage, address, words):
    good, bad = wired_feeder(), wired_feeder(**main) | {"settings": settings}
    for data in (good, bad) * (not has_voltage):
        data["sources"][0].pop("voltage_kv")
    edits = [gr.Update("branches", "main", **main)] if main else [gr.Update("settings", **settings)]
    for attempt in (lambda: gr.Study(bad), lambda: gr.Study(good).apply(edits)):
        with pytest.raises(gr.InputError, match=words) as refusal:
            attempt()
        assert [(problem.table, problem.field) for problem in refusal.value.problems] == [address]


def test_a_voltage_that_is_needed_cannot_be_taken_away():
    with pytest.raises(gr.InputError, match="voltage_kv"):
        gr.Study(wired_feeder(r_ohm=1)).update("sources", "sub", voltage_kv=None)


@pytest.mark.parametrize("name", ["feeder.json", "feeder.xlsx", "feeder"])
def test_electrical_data_is_stored_in_every_form(tmp_path, name):
    data = wired_feeder(type="cable", b_us=-3.5, tap_pu=0.975)
    data["types"] = {"cable": {"r_ohm_per_km": 0.2, "rating_a": 300}}
    data["nodes"] = [{"id": "farm", "capacitor_kvar": 100, "voltage_kv": 11}]
    data["settings"] = {"transfers": "checked", "load_states": {"share": [1, 0.6], "probability": [0.1, 0.9]}}
    gr.save(network := gr.from_dict(data), tmp_path / name)
    assert gr.load(tmp_path / name) == network


@pytest.mark.parametrize(
    ("settings", "main", "words"),
    [
        ({"transfers": "checked"}, {"r_ohm_per_km": 0.3}, "by the km add nothing"),
        ({"transfers": "checked"}, {"r_ohm": 50}, "is at 0.854 pu in the normal state"),
        ({"transfers": "checked"}, {"from_kv": 0.4, "to_kv": 10, "rating_kva": 630}, "are from_kv, to_kv"),
        ({"min_voltage_pu": 0.95}, {"r_ohm": 1}, "is ignored"),
    ],
)
def test_likely_slips_give_a_warning(settings, main, words):
    [warning] = gr.Study(wired_feeder(**main) | {"settings": settings}).notes().warnings
    assert words in warning.message
