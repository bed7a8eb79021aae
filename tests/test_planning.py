"""Flows, switch allocation, sweeps and battery sizing."""

import itertools
import json

import gridrel_rs as gr
import numpy as np
import pytest
import random_networks
from hypothesis import given, settings
from hypothesis import strategies as st
from random_networks import seeds
from reference import Reference
from support import OUTSIDE, REPORTED, case_data, case_path, needs_outside_data, small_feeder

objectives = st.sampled_from(["ens", "saidi"])

# Usberti's Table 2 for nodes 0 to 8: downstream repair time, downstream time, residue and interruption time;
# then the repair flow and whole flow of the branches into nodes 1 to 8.
TABLE_2 = {
    1: (
        [0, 4.9, 3.9, 2.65, 1, 0.3, 0.9, 0.6, 0.3],
        [0, 6, 4.8, 3.2, 1.2, 0.4, 1.2, 0.8, 0.4],
        [0, 6, 0, 0, 0, 0, 0, 0, 0],
        [0, 6, 6, 6, 6, 6, 6, 6, 6],
        [0, 3.9, 2.65, 1, 0.3, 0.9, 0.6, 0.3],
        [0, 4.8, 3.2, 1.2, 0.4, 1.2, 0.8, 0.4],
    ),
    2: (
        [0, 2.8, 2.1, 1.75, 0.7, 0.3, 0.9, 0.6, 0.3],
        [0, 3.2, 2.4, 2, 0.8, 0.4, 1.2, 0.8, 0.4],
        [0, 3.2, 0, 0, 0, 0.4, 1.2, 0.8, 0.4],
        [0, 3.2, 3.2, 3.2, 3.2, 3.6, 4.4, 4, 3.6],
        [0, 2.1, 1.75, 0.7, 0, 0, 0, 0],
        [0, 2.4, 2, 0.8, 0, 0, 0, 0],
    ),
    # The paper prints 0.70 for the downstream repair time of nodes 2 and 3. Its equation 4 gives their own
    # 0.35 and 1.05, and so do its residues.
    3: (
        [0, 0.7, 0.35, 1.05, 0.7, 0.3, 0.9, 0.6, 0.3],
        [0, 1.1, 0.65, 1.3, 0.8, 0.4, 1.2, 0.8, 0.4],
        [0, 1.1, 0.35, 1.05, 0.7, 0.4, 1.2, 0.8, 0.4],
        [0, 1.1, 1.45, 2.5, 3.2, 1.5, 2.65, 3.3, 3.6],
        [0] * 8,
        [0, 0.3, 0.25, 0.1, 0, 0, 0, 0],
    ),
}


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-9)


def value(study, objective):
    system = study.assess().system
    return system.ens_kwh if objective == "ens" else system.saidi_h or 0


def enumerated(data, places, most, objective, remote):
    """The best value for each count, from all placements."""
    placements = [chosen for count in range(most + 1) for chosen in itertools.combinations(places, count)]
    fields = {"kind": "sectionalizer", "remote": remote}
    changes = [
        [gr.Add("switches", f"+{branch}", branch=branch, **fields) for branch in chosen]
        for chosen in placements
    ]
    results = gr.Study(data).assess_many(changes)
    values = results.ens_kwh if objective == "ens" else np.nan_to_num(results.saidi_h)
    return [
        min(v for v, chosen in zip(values, placements, strict=True) if len(chosen) <= n)
        for n in range(most + 1)
    ]


def as_flows_see_it(data):
    switches = [switch | {"switch_h": 0, "link_delay_ms": 0} for switch in data["switches"]]
    return data | {
        "switches": switches,
        "settings": data["settings"] | {"momentary_min": 0, "manual_switch_h": 0},
    }


@pytest.mark.parametrize("scenario", TABLE_2)
def test_flows_reproduce_table_2(scenario):
    flows = gr.Study(gr.example(f"billinton-{scenario}")).flows()
    nodes, branches = np.argsort(flows.nodes["id"]), np.argsort(flows.branches["to"])
    found = [
        flows.nodes[name][nodes] for name in ("downstream_repair_h", "downstream_h", "residue_h", "outage_h")
    ]
    found += [flows.branches[name][branches] for name in ("repair_flow_h", "flow_h")]
    for column, published in zip(found, TABLE_2[scenario], strict=True):
        assert column == close(published)
    assert (flows.ens_kwh, flows.upper_bound_kwh) == close(([84_000, 54_800, 35_200][scenario - 1], 84_000))
    assert not flows.left_out


@given(seeds)
def test_flows_equal_the_report_where_they_leave_nothing_out(rng):
    study = gr.Study(as_flows_see_it(random_networks.network(rng, ties=False, islands=False)))
    flows, ens_kwh = study.flows(), study.assess().system.ens_kwh
    assert not flows.left_out
    assert flows.ens_kwh == close(ens_kwh)
    assert flows.lower_bound_kwh - 1e-9 <= ens_kwh <= flows.upper_bound_kwh + 1e-9


def test_flows_say_what_they_leave_out():
    assert gr.Study(gr.example("conti")).flows().left_out == ["switching times", "islands"]


@given(seeds, objectives, st.booleans())
def test_allocation_equals_enumeration(rng, objective, remote):
    data = random_networks.network(rng, most_branches=12, ties=False, islands=False, switch_chance=0.25)
    forbidden = [branch["id"] for branch in data["branches"] if rng.random() < 0.1]
    places, most = (
        [branch for branch in Reference(data).free_branches() if branch not in forbidden],
        rng.randint(0, 4),
    )
    study = gr.Study(data)
    plan = gr.allocate(study, most, objective=objective, remote=remote, forbidden=forbidden)
    assert plan.optimal
    assert plan.curve == close(enumerated(data, places, most, objective, remote))
    assert len(plan.branches) <= most
    assert set(plan.branches) <= set(places)
    assert plan.lower_bound <= plan.curve[-1] + 1e-9
    study.apply(plan.edits())
    assert value(study, objective) == close(plan.curve[-1])


@given(seeds, objectives, st.booleans(), st.booleans())
def test_with_protection_an_optimum_is_claimed_only_where_it_holds(rng, objective, remote, can_fail):
    data = random_networks.network(rng, most_branches=9, ties=False, islands=False, switch_chance=0.35)
    data = random_networks.with_protection(rng, data)
    if not can_fail:
        data["settings"] |= {"remote_success": 1}
        data["switches"] = [switch | {"success": None} for switch in data["switches"]]
    plan = gr.allocate(study := gr.Study(data), 3, objective=objective, remote=remote)
    best = enumerated(data, Reference(data).free_branches(), 3, objective, remote)
    assert plan.optimal or can_fail
    assert not plan.optimal or plan.curve == close(best)
    assert plan.lower_bound <= best[-1] + 1e-9
    study.apply(plan.edits())
    assert value(study, objective) == close(plan.curve[-1])


@given(seeds, objectives, st.booleans())
def test_the_lower_bound_has_a_breaker_on_every_branch(rng, objective, ties):
    data = random_networks.network(rng, ties=ties, islands=False)
    bound = gr.allocate(gr.Study(data), 0, objective=objective).lower_bound
    data["settings"] |= {"max_link_delay_ms": 1e9}
    quickest_h = min(data["settings"]["manual_switch_h"], data["settings"]["remote_switch_h"])
    data["switches"] += [
        {"id": f"new-{branch['id']}", "branch": branch["id"], "kind": "breaker", "switch_h": quickest_h}
        for branch in data["branches"]
    ]
    assert bound == close(value(gr.Study(data), objective))


@settings(max_examples=40)
@given(seeds)
def test_large_placements_have_the_value_of_their_curve(rng):
    study = gr.Study(
        random_networks.network(rng, most_branches=200, ties=False, islands=False, switch_chance=0.1)
    )
    plan = gr.allocate(study, rng.choice((7, 30, 500)), remote=True)
    study.apply(plan.edits())
    assert value(study, "ens") == close(plan.curve[-1])


@settings(max_examples=60)
@given(seeds, objectives)
def test_local_search_reports_true_values(rng, objective):
    data = random_networks.network(rng, most_branches=10, switch_chance=0.3)
    study = gr.Study(data)
    plan, best = (
        gr.allocate(study, 3, objective=objective),
        enumerated(data, Reference(data).free_branches(), 3, objective, False),
    )
    assert plan.optimal == (
        not data["islands"] and not any(switch.get("open") for switch in data["switches"])
    )
    assert plan.curve[:2] == close(best[:2])
    assert (plan.curve >= np.array(best) - 1e-9).all()
    assert (np.diff(plan.curve) <= 0).all()
    study.apply(plan.edits())
    assert value(study, objective) == close(plan.curve[-1])


@settings(max_examples=25)
@given(seeds, objectives)
def test_the_papers_model_agrees_with_the_programme(rng, objective):
    study = gr.Study(
        as_flows_see_it(random_networks.network(rng, ties=False, islands=False, switch_chance=0.2))
    )
    by_tree, by_highs = (
        gr.allocate(study, 3, objective=objective, method=method) for method in ("tree", "milp")
    )
    assert by_highs.optimal
    assert by_highs.curve == pytest.approx(by_tree.curve, rel=1e-6, abs=1e-6)


def test_the_papers_model_refuses_what_it_cannot_see():
    with pytest.raises(gr.InputError, match="switching times"):
        gr.allocate(gr.Study(small_feeder()), 1, method="milp")


@needs_outside_data
def test_the_papers_model_stops_at_its_time_limit():
    study = gr.Study(gr.load(OUTSIDE / "allocation-r7" / "feeder.json"))
    plan = gr.allocate(study, 25, method="milp", time_limit_s=1)
    assert not plan.optimal
    assert (plan.curve >= gr.allocate(study, 25).curve * (1 - 1e-9)).all()


def test_two_switches_that_pay_only_together():
    data = small_feeder()
    data["branches"] += [
        {"id": "tie", "from": "farm", "to": "sub"},
        {"id": "lane", "from": "sub", "to": "barn", "failure_rate": 0.001, "repair_h": 2},
    ]
    data["switches"] = [{"id": "tie", "branch": "tie", "kind": "sectionalizer", "open": True}]
    data["loads"] = data["loads"][1:]
    plan = gr.allocate(gr.Study(data), 2)
    assert sorted(plan.branches) == ["main", "spur"]
    assert plan.curve[2] == pytest.approx(50 * (0.1 * 1 + 0.2 * 5 + 0.001 * 2))


def test_more_switches_than_places_no_switches_and_no_load():
    study = gr.Study(gr.example("billinton-1"))
    plan = gr.allocate(study, 50)
    # Of seven free branches, 8 is in series with 4 and shields no further load.
    assert (len(plan.curve), len(plan.branches), plan.curve[6]) == (51, 6, plan.curve[50])
    assert gr.allocate(study, 0).curve == close([84_000])
    assert gr.allocate(study, 2, allowed=[8]).branches == ["8"]
    empty = gr.allocate(gr.Study(case_data("billinton-1") | {"loads": []}), 2, objective="saidi")
    assert (empty.curve.tolist(), empty.branches, empty.lower_bound) == ([0, 0, 0], [], 0)


def test_economics():
    plan = gr.allocate(gr.Study(gr.example("billinton-1")), 12, switch_cost=9000, energy_cost=1.5)
    returns = 1.5 * (plan.curve[0] - plan.curve) - 9000 * np.arange(13)
    assert plan.economics.net_return == close(returns)
    assert plan.economics.best_count == returns.argmax() > 0
    assert plan.economics.last_paying_count == np.flatnonzero(returns > 0)[-1] < 12


def test_a_switch_that_saves_nothing_does_not_pay():
    data = small_feeder()
    del data["switches"][1]
    plan = gr.allocate(gr.Study(data), 3, switch_cost=1, energy_cost=5)
    assert (plan.branches, plan.economics.best_count, plan.economics.last_paying_count) == (["spur"], 1, 1)


def test_a_programme_past_the_memory_limit_is_refused():
    branches = [{"id": n, "from": n, "to": n + 1, "failure_rate": 0.1, "repair_h": 4} for n in range(30_000)]
    with pytest.raises(gr.InputError, match="the limit is 1500 MB"):
        gr.allocate(gr.Study({"sources": [{"node": 0}], "branches": branches}), 30_000)


def test_sweep_gives_atwas_figure_14():
    study = gr.Study(gr.example("atwa"))
    swept = gr.sweep(study, {"generators.wind.rated_kw": range(0, 30_001, 5000)}, loads=["segment2"])
    gains = -np.diff(swept.results.saidi_h)
    assert swept.results.saidi_h[1] == close(study.assess().system.saidi_h)
    assert (gains >= 0).all()
    assert gains[-1] < gains[0] / 10
    assert swept.results.loads["segment2"]["outage_h"][1] == close(study.assess().loads.outage_h[1])


def test_a_sweep_of_two_fields_equals_fresh_studies_and_reuses_the_chain():
    data = case_data("random-microgrid-1")
    study = gr.Study(data)
    study.assess()
    runs = study._core.work_done()[1]
    swept = gr.sweep(study, {"branches.b1.failure_rate": [0.1, -1, 0.7], "loads.town.customers": [1, 9]})
    assert study._core.work_done()[1] == runs
    assert list(swept.results.failed) == [2, 3]
    data["branches"][0]["failure_rate"], data["loads"][0]["customers"] = swept.points[4]
    assert swept.results.saidi_h[4] == close(gr.Study(data).assess().system.saidi_h)


def test_a_sweep_reaches_inside_rows():
    study = gr.Study(case_data("random-microgrid-1"))
    for field, values in {
        "weather.wind.scale_m_s": [4, 9],
        "batteries.bess.initial_soc.0": [0.1, 0.9],
    }.items():
        worse, better = gr.sweep(study, {field: values}).results.ens_kwh
        assert better < worse


@pytest.fixture(scope="module")
def sized():
    """A microgrid without weather, and its ENS on a grid of batteries."""
    data = case_data("random-microgrid-1") | {"batteries": []}
    data["generators"] = data["generators"][:1]
    study = gr.Study(data)
    sizes = np.array(list(itertools.product(np.linspace(100, 5000, 25), np.linspace(40, 600, 15))))
    changes = [
        gr.Add("batteries", "b", node="n3", capacity_kwh=e, charge_kw=p, discharge_kw=p) for e, p in sizes
    ]
    return study, sizes @ [2, 5], study.assess_many(changes).ens_kwh


def test_the_best_battery_beats_a_grid_of_sizes(sized):
    study, costs, ens_kwh = sized
    sizing = gr.size_battery(study, capacity_cost=2, power_cost=5, energy_cost=25)
    returns = 25 * (study.assess().system.ens_kwh - ens_kwh) - costs
    assert sizing.best.net_return >= returns.max() > 0
    upgraded = gr.Study(study.network)
    upgraded.apply(sizing.edits())
    assert upgraded.assess().islands[0].microgrid.ens_kwh == close(sizing.best.ens_kwh)


def test_the_cheapest_battery_meets_its_target(sized):
    study, costs, ens_kwh = sized
    best = gr.size_battery(study, "pcc", capacity_cost=2, power_cost=5, target_ens_kwh=200).best
    town_kwh = study.assess().loads.ens_kwh[0]
    assert best.ens_kwh <= 200
    assert best.cost <= costs[ens_kwh - town_kwh <= 200].min()
    assert gr.size_battery(study, capacity_cost=2, power_cost=5, target_saidi_h=0).best is None
    assert gr.size_battery(study, capacity_cost=2, power_cost=5, target_saidi_h=99).battery is None


@pytest.mark.parametrize("factor", [1e-4, 1, 1e6])
def test_highs_is_right_whatever_the_size_of_the_rates(factor):
    pytest.importorskip("highspy")
    data = json.loads((REPORTED / "other" / "tiny-rates.json").read_text())
    for branch in data["branches"]:
        branch["failure_rate"] *= factor
    plan = gr.allocate(gr.Study(data), 3, method="milp")
    assert (sorted(plan.branches), plan.optimal) == (["b11", "b16", "b5"], True)


def test_ctrl_c_in_highs_prints_nothing(cli, monkeypatch):
    highspy = pytest.importorskip("highspy")
    wait, waits = highspy.Highs.wait, []

    def interrupted_once(solver, *arguments):
        waits.append(1)
        if len(waits) == 1:
            raise KeyboardInterrupt
        return wait(solver, *arguments)

    monkeypatch.setattr(highspy.Highs, "wait", interrupted_once)
    path = REPORTED / "other" / "tiny-rates.json"
    assert cli("allocate", path, "--switches", 3, "--method", "milp", "--json", status=1).out == ""


def test_a_sweeps_tables_hold_its_values_and_a_failed_point_sets_the_status(cli, write, tmp_path):
    pandas = pytest.importorskip("pandas")
    field, files = "branches.main.repair_h", ("--csv", tmp_path / "s.csv", "--xlsx", tmp_path / "s.xlsx")
    run = cli("sweep", write(small_feeder()), "--vary", f"{field}=2,-1", "--load", "farm", *files, status=2)
    assert "1 of 2 points failed" in run.err
    frame = gr.sweep(gr.Study(small_feeder()), {field: [2, -1]}, loads=["farm"]).to_frame()
    for table in (frame, pandas.read_csv(tmp_path / "s.csv"), pandas.read_excel(tmp_path / "s.xlsx")):
        assert list(table[field]) == [2, -1]
        assert table["farm.outage_h"][0] == pytest.approx(1.2)
        assert "repair_h" in table["error"][1]


def test_sizes_are_round_and_stand_beside_the_installed_battery(cli):
    words = (
        "size-battery",
        case_path("random-microgrid-1"),
        "--capacity-cost",
        0.1,
        "--power-cost",
        0.1,
        "--energy-cost",
        9,
    )
    sizing = cli(*words, "--json").json
    sizes = [option[name] for option in sizing["options"] for name in ("capacity_kwh", "power_kw")]
    assert sizes == [float(f"{size:.3g}") for size in sizes]
    own = cli("report", words[1], "--json").json["islands"][0]["microgrid"]
    assert sizing["installed"]["ens_kwh"] == own["ens_kwh"]
    assert "as installed" in cli(*words).out
