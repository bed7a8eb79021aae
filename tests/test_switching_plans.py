"""Switching plans: replayed, against enumeration, against the indices, and as users see them."""

import itertools
import random
import statistics

import gridrel_rs as gr
import pandapower as pp
import pytest
import random_networks
from hypothesis import assume, given
from pandapower_nets import built_in, by_id, switched_case33bw
from plain_switching import Plain, wired_network
from python_calamine import CalamineWorkbook
from random_networks import seeds
from support import OUTSIDE, needs_outside_data


def states_of(plan, normally_open):
    """The time and the open switches after each moment."""
    opened = set(normally_open)
    for at_h, steps in itertools.groupby(plan.steps, lambda step: step.at_h):
        for step in steps:
            assert (step.switch in opened) != step.open
            opened ^= {step.switch}
        yield at_h, frozenset(opened)


def dark_after(plan, time_h):
    return {load.id for load in plan.loads if load.restored_h > time_h}


@pytest.mark.parametrize("name", ["mv_oberrhein", "case33bw"])
def test_every_state_of_every_plan_holds_in_pandapower(name):
    net = switched_case33bw() if name == "case33bw" else built_in(name)
    net.switch["name"] = None
    for table in ("line", "trafo"):
        net[table]["name"] = None
    network = gr.from_pandapower(net).network
    study, switches, loads = gr.Study(network), by_id(net.switch, "switch"), by_id(net.load, "load")
    # Remote ties and some remote switches give each plan two moments.
    remote = [row.id for at, row in enumerate(network.switches) if row.open or at % 5 == 0]
    study.apply([gr.Update("switches", switch, remote=True) for switch in remote])
    normally_open, seen, limited = {row.id for row in network.switches if row.open}, set(), 0
    for branch in network.branches:
        plan, (table, index) = study.switching_plan(branch.id), branch.id.split()
        limited += any(load.limits for load in plan.loads)
        for time_h, opened in states_of(plan, normally_open):
            net.switch["closed"] = [switch not in opened for switch in switches]
            # Where no breaker clears it, the grid above does.
            net.ext_grid["in_service"] = net.ext_grid.bus != (
                -1 if plan.cleared_by else net.trafo.hv_bus[int(index)]
            )
            graph = pp.topology.create_nxgraph(net)
            fed = [
                pp.topology.connected_component(graph, bus)
                for bus in net.ext_grid.bus[net.ext_grid.in_service]
            ]
            fed = [set(buses) for buses in fed]
            live = set().union(*fed)
            assert sum(map(len, fed)) == len(live) == graph.subgraph(live).number_of_edges() + len(fed)
            own = net.switch[
                (net.switch.et == table[0]) & (net.switch.element == int(index)) & ~net.switch.closed
            ]
            ends = net[table].loc[
                int(index), ["from_bus", "to_bus"] if table == "line" else ["hv_bus", "lv_bus"]
            ]
            assert live & set(ends) <= set(own.bus), "the fault is live"
            assert {load for load, at in loads.items() if net.load.bus[at] not in live} == dark_after(
                plan, time_h
            )
            if live and normally_open - opened and (state := (opened, plan.cleared_by)) not in seen:
                seen.add(state)
                pp.runpp(net, numba=False, calculate_voltage_angles=False)
                assert (
                    max([*net.res_line.loading_percent.dropna(), *net.res_trafo.loading_percent.dropna()])
                    < 100.01
                )
                assert net.res_bus.vm_pu[net.load.bus].min() > 0.9 - 1e-5
    assert len(seen) > 20 and limited > 1


@given(seeds)
def test_plans_are_allowed_and_make_the_indices(rng):
    data = wired_network(rng, most_switches=rng.choice((8, 14, 30)), times_h=(0.25, 0.5, 1.0, 3.0))
    plain, study = Plain(data), gr.Study(data)
    assume(plain.as_normal)
    outage_h = {load["id"]: 0.0 for load in data["loads"]}
    for name, fault, rate, repair_h in plain.faults():
        plan = study.switching_plan(name)
        assert plan.repaired_h == repair_h
        for step in plan.steps:
            assert (
                step.switch == plan.cleared_by
                or plain.switches[step.switch]["switch_h"] <= step.at_h < repair_h
            )
        for time_h, opened in states_of(plan, plain.normal):
            assert plain.fed(fault, opened) == outage_h.keys() - dark_after(plan, time_h), (name, time_h)
        for load in plan.loads:
            outage_h[load.id] += rate * load.restored_h
    assert list(study.assess().loads.outage_h) == pytest.approx(list(outage_h.values()))


def test_the_gap_to_enumeration():
    gaps, limited = [], 0
    for seed in range(60):
        data = wired_network(random.Random(seed))
        plain, study = Plain(data), gr.Study(data)
        least_kwh = sum(
            rate * plain.least_ens_kwh(fault, repair_h) for _, fault, rate, repair_h in plain.faults()
        )
        gaps.append(study.assess().system.ens_kwh / least_kwh - 1)
        limited += study.limit_costs().added.ens_kwh > 0
    assert limited > 35
    assert min(gaps) > -1e-9 and statistics.fmean(gaps) < 0.005


@given(seeds)
def test_plans_without_a_power_flow_give_the_rules_times(rng):
    data = random_networks.network(rng, islands=False)
    study = gr.Study(data)
    expected = {}
    for load in data["loads"]:
        for cause in study.explain(load["id"]).faults:
            expected.setdefault(f"{cause.table}:{cause.id}", {})[load["id"]] = cause.restore_h
    for fault, times_h in expected.items():
        assert {load.id: load.restored_h for load in study.switching_plan(fault).loads} == pytest.approx(
            times_h
        )


def two_ties(**settings):
    """A - a - b - c in a row, each 100 kW. Tie `near` reaches a, and tie `far` c; each can take 150 kW."""
    lines = [("head", "A", "top"), ("ta", "top", "a"), ("ab", "a", "b"), ("bc", "b", "c")]
    return {
        "settings": {"transfers": "checked", **settings},
        "sources": [{"node": "A"}, {"node": "B"}, {"node": "C"}],
        "branches": [
            *({"id": name, "from": one, "to": other, "repair_h": 5} for name, one, other in lines),
            {"id": "near", "from": "B", "to": "a", "rating_kva": 150},
            {"id": "far", "from": "C", "to": "c", "rating_kva": 150},
        ],
        "nodes": [{"id": "top", "failure_rate": 1, "repair_h": 5}],
        "switches": [
            {"id": "head", "branch": "head", "kind": "breaker"},
            *({"id": name, "branch": name, "kind": "sectionalizer"} for name in ("ta", "ab", "bc")),
            *(
                {"id": name, "branch": name, "kind": "sectionalizer", "open": True}
                for name in ("near", "far")
            ),
        ],
        "loads": [
            {"id": node, "node": node, "customers": 1, "average_kw": 50, "peak_kw": 100} for node in "abc"
        ],
    }


def hours(data, islanding="full"):
    return list(gr.Study(data).assess(islanding).loads.outage_h)


def test_an_area_is_split_and_what_no_tie_can_carry_waits():
    study = gr.Study(two_ties())
    plan = study.switching_plan("nodes:top")
    moves = [(step.at_h, step.switch, step.open) for step in plan.steps]
    assert moves == [
        (0, "head", True),
        *((1, s, True) for s in ("ta", "ab", "bc")),
        (1, "near", False),
        (1, "far", False),
    ]
    assert [(load.id, load.restored_h, load.switch) for load in plan.loads] == [
        ("a", 1, "near"),
        ("c", 1, "far"),
        ("b", 5, None),
    ]
    limits = [("rating", "branches", "near"), ("rating", "branches", "far")]
    for found in (plan.loads[2].limits, study.explain("b").faults[0].limits, study.limit_costs().binding):
        assert [(limit.kind, limit.table, limit.id) for limit in found] == limits
    costs = study.limit_costs()
    assert (costs.unlimited.ens_kwh, costs.added.ens_kwh, costs.added.saidi_h) == pytest.approx(
        (150, 200, 4 / 3)
    )
    assert [(limit.rate, limit.ens_kwh) for limit in costs.binding] == [(1, 100), (1, 100)]


def test_load_states_and_failed_transfers_weigh_their_plans():
    states = {"share": [0.7, 1, 1.6], "probability": [0.5, 0.3, 0.2]}
    planned_h = [0.8 * 1 + 0.2 * 5, 0.5 * 1 + 0.5 * 5, 0.8 * 1 + 0.2 * 5]
    assert hours(two_ties(load_states=states)) == pytest.approx(planned_h)
    assert hours(two_ties(load_states=states, transfer_success=0.9)) == pytest.approx(
        [0.9 * h + 0.5 for h in planned_h]
    )


def test_ties_share_the_spare_capacity_of_their_source():
    data = two_ties()
    data["sources"][1:] = [{"node": "B", "rating_kva": 190}]
    data["branches"][-1]["from"], data["loads"][2]["average_kw"] = "B", 60
    assert hours(data) == [5, 5, 1]


@pytest.mark.parametrize(("repair_h", "expected_h"), [(3, [0.5, 3]), (10, [10, 2])])
def test_a_plan_is_made_for_the_mean_repair(repair_h, expected_h):
    """The tie can feed the small load soon, or the large one once a slow switch has shed its neighbour."""
    ways = {"hub": ("A", 0.5), "small": ("hub", 0.5), "large": ("hub", 0.5), "neighbour": ("large", 2)}
    demands_kw = {"small": 60, "large": 100, "neighbour": 500}
    data = {
        "settings": {"transfers": "checked"},
        "sources": [{"node": "A", "failure_rate": 1, "repair_h": repair_h}, {"node": "B"}],
        "branches": [
            {"id": node, "from": way[0], "to": node} for node, way in (ways | {"B": ("hub",)}).items()
        ],
        "switches": [
            *({"id": n, "branch": n, "kind": "sectionalizer", "switch_h": way[1]} for n, way in ways.items()),
            {
                "id": "tie",
                "branch": "B",
                "kind": "sectionalizer",
                "open": True,
                "switch_h": 0,
                "capacity_kw": 120,
            },
        ],
        "loads": [
            {"id": node, "node": node, "customers": 1, "average_kw": kw} for node, kw in demands_kw.items()
        ],
    }
    assert hours(data) == [*expected_h, repair_h]


def test_switches_stay_where_moving_them_gains_nothing():
    """`a` is on its tie before the fault on `bc` is isolated, and stays there."""
    data = two_ties()
    data["branches"][2]["from"], data["branches"][3]["from"] = "top", "top"
    for switch in data["switches"]:
        switch["remote"] = switch["id"] in ("ta", "near")
    steps = gr.Study(data).switching_plan("ab").steps
    moves = [(step.switch, step.open) for step in steps]
    assert moves == [("head", True), ("ta", True), ("near", False), ("ab", True), ("head", False)]


@pytest.mark.parametrize(
    ("source", "tie", "kind"),
    [
        ({}, {"r_ohm": 100}, "voltage"),
        ({}, {"r_ohm": 10_000}, "collapse"),
        ({"voltage_kv": 20}, {}, "mismatch"),
        ({"rating_kva": 50}, {}, "rating"),
    ],
)
def test_each_kind_of_limit_is_named(source, tie, kind):
    data = two_ties()
    data["sources"] = [{"node": "A", "voltage_kv": 10}, {"node": "B", "voltage_kv": 10} | source]
    data["branches"][4] |= tie
    del data["branches"][5], data["switches"][5]
    assert [limit.kind for limit in gr.Study(data).limit_costs().binding] == [kind]
    assert hours(data) == [5, 5, 5]


def test_a_source_is_not_isolated_from_a_fault_when_its_loads_are_on_ties():
    data = two_ties(transfers="simple")
    data["branches"].append({"id": "stub", "from": "A", "to": "end", "repair_h": 5})
    data["switches"].append({"id": "stub", "branch": "stub", "kind": "sectionalizer", "switch_h": 2})
    assert [step.switch for step in gr.Study(data).switching_plan("stub").steps] == ["head", "near"]
    del data["switches"][4:6], data["branches"][4:6], data["sources"][1:]
    assert [step.switch for step in gr.Study(data).switching_plan("stub").steps] == ["stub"]


def test_a_slow_link_trips_at_the_top_of_a_very_deep_feeder():
    depth = 10_000
    data = {
        "sources": [{"node": 0}],
        "branches": [{"id": n, "from": n - 1, "to": n, "repair_h": 4} for n in range(1, depth + 1)],
        "switches": [{"id": n, "branch": n, "kind": "sectionalizer"} for n in range(1, depth + 1)],
        "loads": [{"id": n, "node": n, "customers": 1, "average_kw": 1} for n in (1, depth)],
    }
    data["switches"][0] |= {"kind": "breaker", "link": "sms", "switch_h": 0.5}
    data["switches"][-1]["kind"] = "breaker"
    plan = gr.Study(data).switching_plan(depth)
    moves = [(step.at_h, step.switch, step.open) for step in plan.steps]
    assert moves == [(0, str(depth), True), (0, "1", True), (0.5, "1", False)]
    assert [(load.restored_h, load.restored_by) for load in plan.loads] == [(0.5, "reclosing"), (4, "repair")]


def test_a_limit_that_is_broken_already_is_warned_of_and_not_broken_further():
    data = two_ties()
    data["branches"] += [{"id": "weak", "from": "B", "to": "d", "rating_kva": 80}]
    data["loads"] += [{"id": "d", "node": "d", "customers": 1, "average_kw": 100}]
    [warning] = [own for own in gr.Study(data).notes().warnings if "normal state" in own.message]
    assert (warning.id, "125% of its rating" in warning.message) == ("weak", True)
    assert hours(data) == [1, 5, 1, 0]
    data["branches"][4]["from"] = "d"
    assert hours(data) == [5, 5, 1, 0]


@pytest.mark.parametrize("method", ["given", "microgrid"])
def test_an_island_carries_what_a_plan_holds_back(method):
    """As if no tie reached the island."""
    data = two_ties(repair_distribution="exponential")
    data["branches"][5]["rating_kva"] = 50
    data["islands"] = [{"switch": "ab", "method": method} | ({"poa": 0.6} if method == "given" else {})]
    data["batteries"] = [
        {"id": "store", "node": "b", "capacity_kwh": 250, "charge_kw": 100, "discharge_kw": 200}
    ]
    limited = gr.Study(data)
    result = limited.assess()
    data["settings"]["transfers"], data["switches"][4]["capacity_kw"] = "simple", 0
    data["switches"][5]["capacity_kw"] = 0
    assert list(result.loads.outage_h[1:]) == pytest.approx(hours(data)[1:], rel=1e-6)
    assert result.loads.outage_h[1] < 0.9 * hours(data, "off")[1]
    assert sum(fault.ens_kwh for fault in result.faults()) == pytest.approx(result.system.ens_kwh)
    assert limited.explain("c").faults[0].outage_h == pytest.approx(result.loads.outage_h[2])
    assert limited.simulate(seed=1).system.ens_kwh == pytest.approx(result.system.ens_kwh, rel=0.02)


def test_allocation_places_a_switch_that_lets_a_tie_take_a_part():
    data = two_ties()
    del data["switches"][2:4]
    plan = gr.allocate(gr.Study(data), 1)
    assert (plan.branches, list(plan.curve)) == (["ab"], [750, 550])
    assert plan.lower_bound <= 150


def test_edits_and_one_faults_plan_touch_only_the_feeders_involved():
    data = {
        "settings": {"transfers": "checked"},
        "sources": [{"node": "bus"}],
        "branches": [],
        "switches": [],
    }
    for feeder in range(20):
        for name, ends, switch in (
            (f"h{feeder}", ("bus", f"a{feeder}"), {"kind": "breaker"}),
            (f"m{feeder}", (f"a{feeder}", f"b{feeder}"), {"kind": "sectionalizer"}),
            (f"t{feeder}", (f"b{feeder}", f"b{(feeder + 1) % 20}"), {"kind": "sectionalizer", "open": True}),
        ):
            row = {
                "id": name,
                "from": ends[0],
                "to": ends[1],
                "failure_rate": 0.1,
                "repair_h": 4,
                "rating_kva": 300,
            }
            data["branches"].append(row)
            data["switches"].append({"id": name, "branch": name, **switch})
    data["loads"] = [{"id": n, "node": f"b{n}", "customers": 1, "average_kw": 100} for n in range(20)]
    study = gr.Study(data)

    def work(**fields):
        before = study._core.plans_made(), study._core.work_done()[0]
        study.apply([gr.Update(table, *row[:1], **row[1]) for table, row in fields.items()])
        assert study.assess().system == gr.Study(study.network).assess().system
        return study._core.plans_made() - before[0], study._core.work_done()[0] - before[1]

    study.switching_plan("h3")
    assert work() == (40, 21)
    assert work(branches=("m3", {"repair_h": 9})) == (0, 1)
    assert work(loads=("3", {"average_kw": 250})) == (6, 3)


def test_the_command_gives_the_steps_and_the_limits(cli, write, tmp_path):
    path = write(two_ties())
    found = cli("explain", path, "--fault", "nodes:top", "--json").json
    assert found["steps"][0] == {"at_h": 0, "switch": "head", "open": True}
    assert [(load["id"], load["restored_h"]) for load in found["loads"]] == [("a", 1), ("c", 1), ("b", 5)]
    shown = cli("explain", path, "--fault", "head").out
    assert "close   near" in shown and "rating of branch near" in shown
    report = cli("report", path, "--json").json
    assert (report["system"]["ens_kwh"], report["limits"]["added"]["ens_kwh"]) == (350, 200)
    unlimited = cli("report", path, "--json", "--transfers", "unlimited").json
    assert unlimited["system"] == report["limits"]["unlimited"] and "limits" not in unlimited
    shown = cli("report", path, "--html", page := tmp_path / "page.html").out
    assert "Limits that bind" in shown and "rating of branch far" in shown
    assert page.read_text().count("Limit: rating of branch") == 2 and 'id="limits"' in page.read_text()


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("nowhere", "sources:ID"),
        ("nodes:a", "needs one"),
        ("near", "repair_h"),
        ("switches:near", "not live"),
    ],
)
def test_a_fault_that_cannot_be_planned_for_is_refused(cli, write, fault, words):
    assert words in cli("explain", write(two_ties()), "--fault", fault, status=2).err


@needs_outside_data
def test_cineldi():
    """The published figures are 4.17, 4.85 and 6.00 MWh; docs/validation.md explains the last."""
    book = CalamineWorkbook.from_path(OUTSIDE / "relrad-workbooks" / "CINELDI.xlsx")
    lines, buses = (book.get_sheet_by_name(name).to_python()[1:] for name in ("Lines", "Buses"))
    study = gr.Study(gr.load(OUTSIDE / "cineldi-all" / "feeder.json"))
    with study.transaction():
        study.update("settings", transfers="checked")
        for node in ("1", "R36", "R62", "R88"):
            study.update("sources", node, voltage_kv=22)
        for line in lines:
            study.update("branches", line[0], r_ohm=line[6], x_ohm=line[7], b_us=1e6 * line[8])
        for bus in (bus for bus in buses if bus[1]):
            study.update("loads", f"LP{bus[0]:.0f}", peak_kvar=1000 * bus[2])
    assert study.assess().system.ens_kwh == pytest.approx(4170, abs=5)
    study.apply([gr.Update("switches", f"tie{bus}", capacity_kw=2000) for bus in (36, 62, 88)])
    assert study.assess().system.ens_kwh == pytest.approx(4850, rel=0.005)
    study.update("settings", min_voltage_pu=0.95)
    assert study.assess().system.ens_kwh == pytest.approx(4850, rel=0.005)
    before_pu = {node.id: node.voltage_pu for node in study.power_flow().nodes}
    study.apply([gr.Update("sources", f"R{bus}", voltage_pu=before_pu[bus]) for bus in ("36", "62", "88")])
    assert study.assess().system.ens_kwh == pytest.approx(5524, rel=0.002)
