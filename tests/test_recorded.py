"""Pooled islands on their own records, over each fault's own duration, and in lasting weather."""

import itertools
import math

import gridrel_rs as gr
import numpy as np
import pytest
import random_networks
from hypothesis import given, settings
from random_networks import seeds
from reference import Reference
from scipy import stats
from support import case_data, case_path, small_feeder


def island(method, **fields):
    """The farm behind a breaker, which the main line's fault of 4 h islands."""
    data = small_feeder() | {"islands": [{"switch": "cut", "method": method, **fields}]}
    data["switches"][1]["kind"] = "breaker"
    return data


def plain_minima(data, switch, steps):
    """The mean running minimum, over every start and every set of units that is out."""
    reference, values = Reference(data), {name: np.array(p["values"]) for name, p in data["profiles"].items()}
    loads, units = (
        [row for row in data[table] if ("switch", switch) in reference.ways["node", row["node"]]]
        for table in ("loads", "generators")
    )
    row, flat = reference.islands[switch], np.ones(len(values["a"]))
    shapes = [values.get(load.get("profile"), flat) for load in loads]
    demand_kw = sum(
        (load["average_kw"] * s / s.mean() for load, s in zip(loads, shapes, strict=True)), 0 * flat
    )
    minima = np.zeros(steps)
    for outs in itertools.product((0, 1), repeat=len(units)):
        running = [unit for unit, is_out in zip(units, outs, strict=True) if not is_out]
        rates = [unit["forced_outage_rate"] for unit in units]
        chance = math.prod(rate if is_out else 1 - rate for rate, is_out in zip(rates, outs, strict=True))
        supply_kw = sum(
            (unit["rated_kw"] * values.get(unit.get("profile"), flat) for unit in running), 0 * flat
        )
        shares = np.where(supply_kw >= demand_kw, 1, supply_kw / np.maximum(demand_kw, 1e-9))
        shares = shares == 1 if row["criterion"] == "all_or_nothing" else shares
        minima += chance * np.minimum.accumulate([np.roll(shares, -age) for age in range(steps)]).mean(axis=1)
    return minima


@settings(max_examples=40)
@given(seeds)
def test_recorded_islands_equal_the_plain_model(rng):
    data = random_networks.with_random_repair(rng, random_networks.network(rng, most_branches=9))
    data["profiles"] = {name: {"values": [rng.uniform(0.1, 1) for _ in range(7)]} for name in "ab"}
    data["loads"] = [
        load | {"peak_kw": 200} | random_networks.maybe(rng, 0.5, profile="a") for load in data["loads"]
    ]
    data["generators"] = [
        {
            "id": n,
            "node": rng.choice(data["loads"])["node"],
            "kind": "other",
            "rated_kw": rng.uniform(50, 400),
        }
        | {"forced_outage_rate": rng.choice((0, 0.2))}
        | random_networks.maybe(rng, 0.7, profile="b")
        for n in range(3)
    ]
    for row in data["islands"]:
        if rng.random() < 0.7:
            row |= {"method": "recorded", "criterion": rng.choice(("share", "all_or_nothing"))}
            for name in ("poa", "poar", "poad"):
                row.pop(name, None)
    reference, result = Reference(data), gr.Study(data).assess()
    recorded = [row["switch"] for row in data["islands"] if row["method"] == "recorded"]
    # The record has 7 steps, so the minimum stays from then on.
    reference.minima = {switch: plain_minima(data, switch, 7) for switch in recorded}
    pairs = [[reference.expected_pair(f, load, "full") for load in data["loads"]] for f in reference.faults]
    expected = np.reshape(pairs, (len(pairs), len(data["loads"]), 4)).sum(axis=0)
    found = [result.loads.interruptions, result.loads.outage_h, result.loads.ens_kwh, result.loads.momentary]
    cut = max((island.tail_share for island in result.islands), default=0)
    assert cut <= 1e-4
    assert np.transpose(found) == pytest.approx(expected, rel=1e-9 + 10 * cut, abs=1e-9 + cut)
    assert sum(fault.ens_kwh for fault in result.faults()) == pytest.approx(result.system.ens_kwh, abs=1e-8)


def test_each_fault_takes_its_own_duration_and_the_horizon_is_still_reported():
    data = island("markov", horizon_h=1)
    chain = {"kw": [0, 50], "transition": [[0.5, 0.5], [0.5, 0.5]]}
    data["generators"] = [{"id": "G", "node": "farm", "kind": "other", "chain": chain}]
    study = gr.Study(data)
    assert study.assess().loads.interruptions[1] == pytest.approx(0.2 + 0.1 * 0.5)
    study.update("islands", "cut", each_fault=True, success=0.5)
    result = study.assess()
    assert result.loads.interruptions[1] == pytest.approx(0.2 + 0.1 * (1 - 0.5 / 16))
    assert result.loads.outage_h[1] == pytest.approx(1 + 0.1 * (4 - 0.5 * 15 / 16))
    assert (result.islands[0].poar, len(result.islands[0].poar_curve)) == (0.5, 1)
    assert study.assess("static").loads.interruptions[1] == pytest.approx(0.2 + 0.1 * 0.75)


@pytest.mark.parametrize("name", ["recorded-1", "recorded-2"])
def test_the_simulation_agrees(name):
    study = gr.Study(case_data(name))
    exact, sampled = study.assess().system, study.simulate(seed=2, relative_error=0.001)
    for index in ("saifi", "saidi_h", "ens_kwh"):
        gap = abs(getattr(exact, index) - getattr(sampled.system, index))
        assert gap <= 4 * getattr(sampled.standard_error, index)


def test_many_profiles_that_can_fail_are_sampled():
    rng, data = np.random.default_rng(0), island("recorded", criterion="all_or_nothing")
    outputs = rng.random((12, 50)) ** 3
    data["profiles"] = {str(n): {"values": values} for n, values in enumerate(outputs)}
    unit = {"node": "farm", "kind": "wind", "rated_kw": 22, "forced_outage_rate": 0.2}
    data["generators"] = [unit | {"id": name, "profile": name} for name in data["profiles"]]
    is_up = np.array(list(itertools.product((0, 1), repeat=12)))
    chances, is_enough = np.where(is_up, 0.8, 0.2).prod(axis=1), 22 * is_up @ outputs >= 50
    expected = chances @ np.min([np.roll(is_enough, -age, axis=1) for age in range(4)], axis=0).mean(axis=1)
    found = gr.Study(data).assess().islands[0]
    assert found.sampled_events and abs(found.poar - expected) <= found.error_bound <= 0.003


def test_islands_shows_what_the_levels_cost(cli):
    data = case_data("recorded-2")
    study = gr.Study(data)
    with_levels = study.islands("b5@n5").islands[0]
    study.update("islands", "b5@n5", method="recorded")
    own = study.islands("b5@n5").islands[0]
    assert (
        (with_levels.recorded.poa, with_levels.recorded.poar)
        == (own.poa, own.poar)
        != (with_levels.poa, with_levels.poar)
    )
    assert "Own PoAR" in cli("islands", case_path("recorded-2")).out
    assert gr.Study(case_data("conti-island-32")).islands().islands[0].recorded is None


def test_lasting_wind_in_a_markov_island_follows_the_bivariate_normal():
    data = island("markov", horizon_h=1, criterion="all_or_nothing")
    curve = {"cut_in_m_s": 0, "rated_m_s": 12, "cut_out_m_s": 90, "shape": "linear"}
    data["generators"] = [{"id": "G", "node": "farm", "kind": "wind", "rated_kw": 100, "curve": curve}]
    data |= {
        "settings": {"step_h": 0.5},
        "weather": {"wind": {"shape": 2, "scale_m_s": 7, "persistence": 0.64}},
    }
    found, enough = gr.Study(data).assess().islands[0], math.exp(-((6 / 7) ** 2))
    both = stats.multivariate_normal(cov=[[1, 0.8], [0.8, 1]]).cdf([stats.norm.ppf(enough)] * 2)
    assert found.poa == pytest.approx(enough, abs=1e-4)
    assert found.sampled_events and abs(found.poar - both) <= found.error_bound <= 0.003


@pytest.mark.parametrize(
    ("table", "row"),
    [
        ("loads", {"customers": 1, "levels": {"kw": [1], "probability": [1]}}),
        ("generators", {"kind": "other", "chain": {"kw": [1], "transition": [[1]]}}),
        ("generators", {"kind": "pv", "rated_kw": 9}),
    ],
)
def test_a_recorded_island_refuses_what_has_no_record(table, row):
    study = gr.Study(island("recorded") | {"weather": {"solar": case_data("weather-1")["weather"]["solar"]}})
    with pytest.raises(gr.InputError, match=r"extra.*takes only constant power and profiles"):
        study.add(table, "extra", node="farm", **row)
