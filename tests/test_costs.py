"""What outages cost: against the plain reference, by hand, in every report, and as an objective."""

import csv
import math
import pickle
import random

import gridrel_rs as gr
import numpy as np
import pytest
import random_networks
from hypothesis import given, settings
from msgspec.structs import replace
from reference import Reference
from support import case_data, small_feeder

SHOPS = {"duration_h": [0.5, 2, 4], "cost_per_kw": [1, 4, 12]}


def priced_feeder(**sector):
    data = small_feeder()
    return data | {"sectors": {"shops": sector or SHOPS}, "settings": {"sector": "shops"}}


def priced(network):
    sectors = {"homes": gr.format.Sector(preset="rbts_residential")}
    return replace(network, sectors=sectors, settings=replace(network.settings, sector="homes"))


def test_costs_by_hand():
    result = gr.Study(priced_feeder()).assess()
    # The village is out for 4 h, or 1 h until the spur is isolated; the farm for 4 h or 5 h.
    village, farm = 200 * (0.1 * 12 + 0.2 * 2), 50 * (0.1 * 12 + 0.2 * 16)
    assert result.loads.cost == pytest.approx([village, farm])
    assert result.system.cost == result.feeders[0].cost == pytest.approx(village + farm)
    assert {f.id: f.cost for f in result.faults(by="cost")} == pytest.approx({"main": 300, "spur": 240})


@settings(max_examples=60)
@given(random_networks.seeds)
def test_costs_are_the_references_by_load_and_by_fault(rng):
    data = random_networks.with_protection(rng, random_networks.network(rng, most_branches=10))
    mode = rng.choice(("off", "static", "full"))
    data = random_networks.with_sectors(
        rng, random_networks.with_random_repair(rng, data) if mode == "off" else data
    )
    study, model = gr.Study(data), Reference(data)
    result, close = study.assess(mode), {"rel": 1e-6, "abs": 1e-6}
    assert result.loads.cost == pytest.approx(
        [model.expected_cost(load, mode) for load in data["loads"]], **close
    )
    by_fault = dict.fromkeys(((fault.table, fault.id) for fault in model.faults), 0)
    for fault in model.faults:
        for world, one in model.outcomes(fault):
            by_fault[fault.table, fault.id] += one.rate * sum(
                world.cost(one, own, mode) for own in data["loads"]
            )
    assert {(f.table, f.id): f.cost for f in result.faults()} == pytest.approx(by_fault, **close)
    explained = study.explain(data["loads"][0]["id"], mode)
    assert sum(cause.cost for cause in explained.faults) == pytest.approx(explained.cost, **close)


def test_an_island_moves_the_repair_times_at_which_a_cost_bends():
    data = priced_feeder(duration_h=[0, 0.5, 2, 8], cost_per_kw=[0.1, 0.4, 2, 16])
    data["branches"][0] |= {"repair_distribution": "exponential"}
    data["branches"][1] |= {"failure_rate": 0}
    data["switches"][1] |= {"kind": "breaker"}
    data["islands"] = [{"switch": "cut", "method": "given", "poa": 0.9, "poar": 0.2, "poad": 0.5}]
    # A fault's 0.8 interruptions last 0.5 / 0.8 of its repair: they are exponential, with a mean of 2.5 h.
    slopes = np.diff([0, 0.6, 1.6 / 1.5, 14 / 6])
    each = 0.1 + sum(
        slope * 2.5 * math.exp(-knot_h / 2.5) for slope, knot_h in zip(slopes, (0, 0.5, 2), strict=True)
    )
    assert gr.Study(data).assess().loads.cost[1] == pytest.approx(50 * 0.1 * 0.8 * each, rel=1e-9)


def test_finer_pieces_of_the_repair_take_the_reference_to_our_costs():
    data = case_data("cost-3")
    result, model = gr.Study(data).assess(), Reference(data)
    load = next(load for load in data["loads"] if load["id"] == "L2")
    model.more_cuts_h = np.geomspace(0.1, 20, 80)
    assert model.expected_cost(load, "full") == pytest.approx(
        result.loads.cost[result.loads.id.index("L2")], rel=2e-4
    )


@pytest.mark.parametrize("name", ["lauzon", "coast", "conti-markov", "town"])
def test_a_price_of_one_an_hour_and_one_an_interruption_gives_the_figures_back(name):
    network = gr.example(name)
    sectors = {"all": gr.format.Sector((0, 1), (1, 2))}
    study = gr.Study(
        replace(network, sectors=sectors, settings=replace(network.settings, sector="all", momentary_min=0))
    )
    result = study.assess()
    plain = study.assess("off").loads
    loads, kw = result.loads, plain.ens_kwh / plain.outage_h
    assert loads.cost == pytest.approx(
        kw * (loads.interruptions + loads.momentary + loads.outage_h), rel=1e-6
    )
    assert sum(fault.cost for fault in result.faults()) == pytest.approx(result.system.cost, rel=1e-6)
    worst = loads.id[int(loads.cost.argmax())]
    assert sum(cause.cost for cause in study.explain(worst).faults) == pytest.approx(
        loads.cost.max(), rel=1e-6
    )


def test_a_microgrid_prices_the_mean_length_of_each_faults_interruptions():
    data = priced_feeder()
    data["switches"][1] |= {"kind": "breaker"}
    data["branches"][1] |= {"failure_rate": 0}
    data["batteries"] = [{"id": "b", "node": "farm", "capacity_kwh": 50, "charge_kw": 50, "discharge_kw": 50}]
    data["islands"] = [{"switch": "cut", "method": "microgrid", "success": 0.5}]
    # Dark for 3 h of 4 if it forms: 3.5 h on average.
    assert gr.Study(data).assess().loads.cost[1] == pytest.approx(50 * 0.1 * 10)


def test_presets_are_converted_with_a_load_factor_that_can_be_changed():
    def result(**fields):
        return gr.Study(priced_feeder(preset="rbts_commercial", **fields)).assess()

    per_peak_kw = 0.1 * 31.317 + 0.2 * 8.552
    assert result().loads.cost[0] == pytest.approx(200 / 0.6 * per_peak_kw)
    assert result(load_factor=0.5, scale=3).loads.cost[0] == pytest.approx(200 * 6 * per_peak_kw)
    assert result().cost_basis == "Costs are the RBTS's, in 1987 Canadian dollars, at load factor 0.6."
    assert "times 3, at load factor 0.5" in result(load_factor=0.5, scale=3).cost_basis


def test_without_sectors_there_is_no_cost(cli, write):
    result, path = gr.Study(small_feeder()).assess(), write(small_feeder())
    assert result.system.cost is result.loads.cost is result.faults()[0].cost is None
    report = cli("report", path, "--json").json
    assert "cost" not in report["system"] | report["loads"][0] | report["feeders"][0]
    for words in (
        ["report", "--rank-by", "cost"],
        ["risk", "--target", "cost=1"],
        ["allocate", "--switches", 1, "--objective", "cost"],
        ["sweep", "--vary", "branches.main.repair_h=1,2", "--objective", "cost"],
    ):
        assert "cost needs `sectors`" in cli(words[0], path, *words[1:], status=2).err


def test_every_report_has_the_cost(cli, write, tmp_path):
    path = write(priced_feeder())
    words = ["report", path, "--csv", tmp_path / "csv", "--html", tmp_path / "page.html", "--compare"]
    assert "540" in cli(*words).out
    # Its own files are known again.
    report = cli(*words, "--json", "--rank-by", "cost").json
    assert report["system"]["cost"] == report["comparison"]["off"]["cost"] == pytest.approx(540)
    for name in ("system", "feeders", "loads", "faults"):
        with (tmp_path / "csv" / f"{name}.csv").open(encoding="utf-8-sig") as file:
            assert sum(float(row["cost"]) for row in csv.DictReader(file)) == pytest.approx(540)
    assert "Faults that cost most" in (tmp_path / "page.html").read_text()
    assert cli("simulate", path, "--json").json["system"]["cost"] == 540
    assert cli("explain", path, "--load", "farm", "--json").json["cost"] == pytest.approx(220)
    for _ in range(2):
        assert cli("batch", path, "--output", tmp_path / "batch", "--json").json["total"]["cost"] == 540
    assert float((tmp_path / "batch" / "feeders.csv").read_text().split(",")[-1]) == pytest.approx(540)


def test_causes_limits_and_modes_have_their_costs():
    study = gr.Study(gr.example("overhead"))
    causes = study.breakdown()
    assert causes.permanent.cost + causes.failed_devices.cost + causes.temporary.cost == pytest.approx(
        study.assess().system.cost
    )
    study = gr.Study(priced(gr.example("town")))
    limits = study.limit_costs()
    assert 0 < limits.added.cost == pytest.approx(study.assess().system.cost - limits.unlimited.cost)
    assert gr.Study(priced(gr.example("conti"))).compare().cost.full > 0


def test_a_simulated_microgrid_has_no_cost_but_simulated_pools_have():
    assert gr.Study(priced(gr.example("lauzon"))).simulate(max_events=500).system.cost is None
    study = gr.Study(priced(gr.example("conti-markov")))
    run = study.simulate(relative_error=0.01)
    assert abs(run.system.cost - study.assess().system.cost) < 4 * run.standard_error.cost


def test_costs_follow_edits_what_ifs_and_pickling():
    study = gr.Study(small_feeder())
    many = study.assess_many(
        [[gr.Add("sectors", "shops", **SHOPS), gr.Update("loads", "farm", sector="shops")], []],
        loads=["farm"],
    )
    assert many.cost == pytest.approx([220, np.nan], nan_ok=True)
    assert many.loads["farm"]["cost"][0] == pytest.approx(220)
    for name in "abcde":
        study.add("sectors", name, duration_h=[0], cost_per_kw=[1])
    study.add("sectors", "shops", **SHOPS)
    study.update("loads", "farm", sector="shops")
    study.remove("sectors", "b")
    study.update("sectors", "shops", scale=2)
    result = pickle.loads(pickle.dumps(study.assess()))
    assert result.loads.cost == pytest.approx([0, 440])
    assert result.faults(1, by="cost")[0].id == "spur"
    with pytest.raises(gr.InputError, match="id 'farm', sector: unknown id 'shops'"):
        study.remove("sectors", "shops")


@pytest.mark.parametrize("name", ["feeder.json", "feeder.xlsx", "folder"])
def test_sectors_are_saved_whole(name, tmp_path):
    data = priced_feeder(**SHOPS, load_factor=0.7)
    data["sectors"] |= {"007": {"preset": "rbts_industrial", "scale": 2.5}}
    data["loads"][1]["sector"] = "007"
    gr.save(network := gr.from_dict(data), tmp_path / name)
    assert gr.load(tmp_path / name) == network


def test_a_table_of_sectors_names_the_row_of_a_slip(tmp_path):
    gr.save(gr.from_dict(priced_feeder()), tmp_path / "folder")
    (tmp_path / "folder" / "sectors.csv").write_text(
        "id,duration_h,cost_per_kw,scale\nshops,1,2,1\nshops,2,-3,\nshops,3,,2\n"
    )
    with pytest.raises(gr.InputError) as raised:
        gr.load(tmp_path / "folder")
    assert {(p.row, p.field) for p in raised.value.problems} >= {
        (3, "cost_per_kw"),
        (4, "cost_per_kw"),
        (4, "scale"),
    }


@pytest.mark.parametrize(
    ("sector", "message"),
    [
        (
            {"duration_h": [2, 1], "cost_per_kw": [1, 2]},
            "duration_h: must be in rising order, but 1 follows 2",
        ),
        ({"duration_h": [1, 1], "cost_per_kw": [1, 2]}, "duration_h: must be in rising order"),
        ({"duration_h": [1, 2], "cost_per_kw": [-1, 2]}, "cost_per_kw: entry [0] must be zero or more"),
        ({"duration_h": [1, 2], "cost_per_kw": [1]}, "cost_per_kw: has 1 values for 2 durations"),
        ({"duration_h": [1, 2], "cost_per_kw": [3, 2]}, "cost_per_kw: ends by falling"),
        ({"duration_h": [1]}, "cost_per_kw: is needed without a preset"),
        (SHOPS | {"preset": "rbts_commercial"}, "preset: give either"),
        ({"preset": "shops"}, "preset: must be one of rbts_residential"),
        (SHOPS | {"load_factor": 60}, "load_factor: must be at most 1"),
    ],
)
def test_a_bad_sector_is_refused(sector, message, cli, write):
    assert (
        f"feeder.json, sectors, id 'shops', {message}"
        in cli("report", write(priced_feeder(**sector)), status=2).err
    )


def test_an_unknown_sector_is_refused_and_a_missing_one_is_a_warning(cli, write):
    data = priced_feeder() | {"settings": {}}
    data["loads"][0]["sector"] = "shop"
    assert "loads, id 'village', sector: unknown id 'shop'" in cli("report", write(data), status=2).err
    data["loads"][0]["sector"] = "shops"
    run = cli("report", write(data), "--json")
    assert "id 'farm', sector: is missing, so costs leave this load out" in run.err
    assert run.json["system"]["cost"] == pytest.approx(320)


def test_cost_is_an_objective_of_allocate():
    rng = random.Random(4)
    data = random_networks.with_sectors(
        rng, random_networks.network(rng, most_branches=12, switch_chance=0.2)
    )
    study = gr.Study(data)
    singles = [
        gr.Add("switches", "new", branch=own, kind="sectionalizer", remote=True)
        for own in Reference(data).free_branches()
    ]
    plan = gr.allocate(study, 1, objective="cost", remote=True, switch_cost=3)
    assert plan.lower_bound <= plan.curve[1] == pytest.approx(study.assess_many(singles).cost.min())
    assert 0 < plan.curve[0] - plan.curve[1] == pytest.approx(plan.economics.net_return[1] + 3)


def test_cost_is_an_objective_of_sweep(cli, write):
    words = ["sweep", write(priced_feeder()), "--vary", "sectors.shops.scale=2,0.5,1", "--objective", "cost"]
    swept = cli(*words, "--json").json
    assert ([point["cost"] for point in swept["points"]], swept["best"]) == ([1080, 270, 540], 1)
    assert "Outage cost is least at 0.5." in cli(*words).out


def test_cost_is_an_objective_of_size_battery(cli, write):
    data = priced_feeder() | {"islands": [{"switch": "cut", "method": "microgrid"}]}
    data["switches"][1] |= {"kind": "breaker"}
    words = ["size-battery", write(data), "--capacity-cost", 0.1, "--power-cost", 0.1, "--objective", "cost"]
    sizing = cli(*words, "--json").json
    # 200 kWh at 50 kW carry the farm through the main's 4 h, which saves 0.1 x 50 x 12 a year.
    assert (sizing["best"]["capacity_kwh"], sizing["best"]["power_kw"]) == (200, 50)
    assert sizing["best"]["net_return"] == pytest.approx(60 - 25)
    assert sizing["options"][0]["outage_cost"] - sizing["best"]["outage_cost"] == pytest.approx(60)
    assert "Outage cost" in cli(*words).out
