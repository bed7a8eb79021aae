"""The microgrid chain against plain dispatch, the simulation, and what must hold whatever the numbers."""

import itertools
import math
import random

import gridrel_rs as gr
import numpy as np
import pytest
import random_networks
from gridrel_rs import _core
from hypothesis import given, settings
from hypothesis import strategies as st
from random_networks import seeds
from support import case_data, case_path

NAMES = ("saifi", "saidi_h", "ens_kwh")


def indices(record):
    return np.array([getattr(record, name) for name in NAMES])


def grid(data, mode="full"):
    return gr.Study(data).assess(mode).islands[0].microgrid


def plain_survival(data, start, steps, energy_kwh, levels=None):
    """Dispatch over every path of the `levels` units, with the energy exact or split between `levels`."""
    island, battery, step_h = data["islands"][0], data["batteries"][0], data["settings"]["step_h"]
    actions, low_kwh, high_kwh = island["shedding"], battery["min_kwh"], battery["capacity_kwh"]
    period = len(data["profiles"]["a"]["values"])

    def demand_kw(state, step):
        total = 0
        for load in data["loads"]:
            values = data["profiles"][load["profile"]]["values"] if "profile" in load else [1] * period
            cuts = [action.get("curtail", 1) for action in actions[:state] if action["load"] == load["id"]]
            total += load["average_kw"] * values[step] / np.mean(values) * (1 - [0, *cuts][-1])
        return total * (1 + island["losses"])

    def outputs(unit, step):
        if "levels" in unit:
            return zip(unit["levels"]["kw"], unit["levels"]["probability"], strict=True)
        return [
            (unit["rated_kw"] * (data["profiles"]["hydro"]["values"][step] if "profile" in unit else 1), 1)
        ]

    def add(states, floor, kwh, chance):
        position = (kwh - low_kwh) / (high_kwh - low_kwh) * ((levels or 2) - 1)
        split = [(math.floor(position), 1 - position % 1), (math.floor(position) + 1, position % 1)]
        for level, share in split if levels else [(position, 1)]:
            key = (floor, low_kwh + level * (high_kwh - low_kwh) / ((levels or 2) - 1))
            states[key] = states.get(key, 0) + chance * share

    states, rows = {}, []
    add(states, 0, energy_kwh, 1.0)
    for step in (age % period for age in range(start, start + steps)):
        following, needs_kw = {}, [demand_kw(state, step) for state in range(len(actions) + 1)]
        for draws in itertools.product(*(outputs(unit, step) for unit in data["generators"])):
            output_kw, likelihood = sum(kw for kw, _ in draws), math.prod(p for _, p in draws)
            for (floor, kwh), chance in states.items():
                available_kw = min(
                    battery["discharge_kw"], battery["discharge_efficiency"] * (kwh - low_kwh) / step_h
                )
                # A tie goes to the load, however the sums have rounded.
                supply_kw = output_kw + available_kw + 1e-10
                state = next((j for j in range(floor, len(needs_kw)) if supply_kw >= needs_kw[j]), None)
                if state is not None:
                    surplus_kw = output_kw - needs_kw[state]
                    stored_kw = battery["charge_efficiency"] * min(surplus_kw, battery["charge_kw"])
                    kwh += step_h * (
                        stored_kw if surplus_kw > 0 else surplus_kw / battery["discharge_efficiency"]
                    )
                    floor = max([0, *(j + 1 for j in range(state) if "shed" in actions[j])])
                    add(following, floor, min(kwh, high_kwh), chance * likelihood)
        states = following
        is_on = [
            [{"load": load["id"], "shed": True} not in actions[:floor] for floor, _ in states]
            for load in data["loads"]
        ]
        rows.append([np.dot(on, list(states.values())) for on in is_on])
    return np.array(rows).T


def half_safe(data):
    """Half of the events have ample supply. Survival is clamped at 0, which would hide too large a loss."""
    ample = {"id": "ample", "node": "mg", "kind": "dispatchable", "rated_kw": 1e9, "forced_outage_rate": 0.5}
    return data | {"generators": [*data["generators"], ample]}


def without_outages(data):
    return data | {"generators": [unit | {"forced_outage_rate": 0} for unit in data["generators"]]}


@given(seeds, st.sampled_from([None, 2, 3, 9, 10, 23]))
def test_the_engines_equal_plain_dispatch(rng, levels):
    data = without_outages(random_networks.microgrid(rng, weather=False))
    if levels:
        model = {"kw": [rng.uniform(0, 300) for _ in range(4)], "probability": [0.1, 0.2, 0.3, 0.4]}
        data["generators"].append({"id": "random", "node": "mg", "kind": "other", "levels": model})
        data["islands"][0]["battery_levels"] = levels
    start, share, steps = rng.randrange(5), rng.uniform(0.2, 1), 7
    found = gr.Study(data).survival(
        "pcc", step=start, hours=steps * data["settings"]["step_h"], state_of_charge=share
    )
    expected = plain_survival(data, start, steps, share * data["batteries"][0]["capacity_kwh"], levels)
    # Until the worst weather could do harm, the product reports certainty, not what levels have blurred.
    units = [
        unit | {"levels": {"kw": [min(unit["levels"]["kw"])], "probability": [1]}}
        if "levels" in unit
        else unit
        for unit in data["generators"]
    ]
    worst = data | {"generators": units, "islands": [data["islands"][0] | {"shedding": []}]}
    is_safe = plain_survival(worst, start, steps, share * data["batteries"][0]["capacity_kwh"])[0] == 1
    assert np.array(found.probability) == pytest.approx(np.where(is_safe, 1, expected), abs=2e-6)


@settings(max_examples=40)
@given(seeds, st.booleans(), st.booleans(), st.sampled_from(["full", "full", "static"]))
def test_the_chain_agrees_with_the_simulation(rng, weather, battery, mode):
    study = gr.Study(random_networks.microgrid(rng, weather=weather, battery=battery))
    chain, sampled = study.assess(mode), study.simulate(mode, seed=1, relative_error=1e-9, max_events=200_000)
    # The last term covers events too rare to be drawn at all.
    allowed = 5 * indices(sampled.standard_error) + 0.003 * indices(sampled.islands[0].microgrid)
    allowed += 3e-5 * indices(study.assess("off").system)
    assert (abs(indices(chain.system) - indices(sampled.system)) <= allowed).all()


@settings(max_examples=25)
@given(seeds)
def test_automatic_levels_are_within_the_tolerance_of_many_levels(rng):
    data = without_outages(random_networks.microgrid(rng))
    automatic = grid(data)
    data["islands"][0]["battery_levels"] = 4097
    assert indices(automatic) == pytest.approx(indices(grid(data)), rel=0.003, abs=1e-7)


@pytest.mark.parametrize("seed", [3, 4, 20, 111])
def test_the_error_estimate_holds_on_long_profiles(seed):
    """In these, three grids agree by luck. In seed 4 only a few starts can fail."""
    data = without_outages(random_networks.microgrid(random.Random(seed), period=2200))
    automatic = grid(data)
    data["islands"][0]["battery_levels"] = 2049
    assert indices(automatic) == pytest.approx(indices(grid(data)), rel=automatic.error)
    assert automatic.error < 0.01


@settings(max_examples=40)
@given(seeds, st.booleans(), st.booleans())
def test_a_shed_load_never_returns_and_probability_stays_whole(rng, weather, battery):
    data = random_networks.microgrid(rng, weather=weather, battery=battery)
    # Automatic levels are extrapolated, and then made to fall.
    data["islands"][0]["battery_levels"] = 33
    chances = np.array(grid(half_safe(data)).survival.probability)
    assert (np.diff(chances, axis=1) <= 1e-12).all()
    assert ((chances >= 0.5 - 1e-6) & (chances <= 1)).all()


@settings(max_examples=30)
@given(seeds)
def test_probability_sums_to_one(rng):
    """Supply that always falls short must turn all of it into blackout, whichever way it went before."""
    data = random_networks.microgrid(rng, period=12)
    data["loads"].append({"id": "surge", "node": "mg", "customers": 1, "profile": "surge"})
    data["profiles"]["surge"] = {"values": [0] * 11 + [1e6]}
    found = gr.Study(data).survival("pcc", step=0, hours=12 * data["settings"]["step_h"])
    assert np.array(found.probability)[:, -1] == pytest.approx(0, abs=5e-6)


@settings(max_examples=30)
@given(seeds, st.sampled_from([2, 33, 129]))
def test_probability_sums_to_no_more_than_one(rng, levels):
    data = half_safe(random_networks.microgrid(rng, period=12))
    data["loads"].append({"id": "surge", "node": "mg", "customers": 1, "profile": "surge"})
    data["profiles"]["surge"], data["islands"][0]["battery_levels"] = {"values": [0] * 11 + [1e6]}, levels
    found = gr.Study(data).survival("pcc", step=0, hours=12 * data["settings"]["step_h"])
    assert np.array(found.probability)[:, -1] == pytest.approx(0.5, abs=1e-6)


@settings(max_examples=40)
@given(seeds, st.sampled_from([None, 2, 7, 50]))
def test_the_battery_gains_no_energy_from_nowhere(rng, levels):
    data = random_networks.microgrid(rng, weather=False) | {"generators": []}
    data["loads"] = [{"id": "L0", "node": "mg", "customers": 1, "average_kw": 47.3}]
    data["islands"][0] |= {"shedding": [], "battery_levels": levels}
    battery, step_h = data["batteries"][0], data["settings"]["step_h"]
    lasting = gr.Study(data).survival("pcc", step=0, hours=100, state_of_charge=1).probability[0]
    # With few levels the certain first steps may count once more; without levels the balance is exact.
    slack_kwh = battery["capacity_kwh"] / (levels - 1) if levels else 0
    assert lasting.sum() * step_h * 47.3 <= battery["capacity_kwh"] - battery["min_kwh"] + slack_kwh


@settings(max_examples=30)
@given(seeds, st.booleans())
def test_firm_capacity_above_the_peak_means_no_interruption(rng, battery):
    data = random_networks.microgrid(rng, battery=battery)
    data["switches"][0]["kind"] = "breaker"
    data["generators"].append({"id": "firm", "node": "mg", "kind": "dispatchable", "rated_kw": 5000})
    assert indices(grid(data)).tolist() == [0, 0, 0]


@settings(max_examples=30)
@given(seeds, st.sampled_from(["full", "static"]))
def test_no_generation_equals_islanding_off(rng, mode):
    data = random_networks.microgrid(rng, battery=False) | {"generators": []}
    data["settings"].pop("fault_weights", None)
    study = gr.Study(data)
    assert indices(study.assess(mode).system) == pytest.approx(indices(study.assess("off").system), rel=1e-12)


@settings(max_examples=20)
@given(seeds)
def test_the_period_wraps_round(rng):
    data = random_networks.microgrid(rng, period=96)
    day = round(24 / data["settings"]["step_h"])
    turned = {name: {"values": np.roll(p["values"], day)} for name, p in data["profiles"].items()}
    own, other = grid(data), grid(data | {"profiles": turned})
    assert indices(other) == pytest.approx(indices(own), rel=1e-6 + own.sampling_error + other.sampling_error)


def test_the_last_hour_of_the_year_is_followed_by_the_first():
    data = random_networks.microgrid(random.Random(0), weather=False, battery=False)
    data["settings"], data["islands"][0]["shedding"] = {}, []
    data["profiles"] = {"year": {"values": [500] + [10] * 8759}}
    data["loads"] = [{"id": "L0", "node": "mg", "customers": 1, "profile": "year"}]
    data["generators"] = [{"id": "G", "node": "mg", "kind": "dispatchable", "rated_kw": 100}]
    assert gr.Study(data).survival("pcc", step=8759, hours=2).probability[0].tolist() == [1, 0]
    by_start = np.array(grid(data).outage_by_start_h)
    assert by_start[11, 23] > by_start[5, 23]


def test_a_battery_that_lasts_exactly_three_hours():
    data = random_networks.microgrid(random.Random(0), weather=False) | {
        "generators": [],
        "settings": {},
        "profiles": {},
    }
    data["sources"] = [{"node": "sub"}]
    data["branches"][0]["repair_h"], data["switches"][0]["kind"] = 4.5, "breaker"
    data["loads"] = [{"id": "L0", "node": "mg", "customers": 1, "average_kw": 100}]
    data["batteries"] = [
        {"id": name, "node": "mg", "capacity_kwh": 150, "charge_kw": 50, "discharge_kw": 50} for name in "ab"
    ]
    data["islands"] = [{"switch": "pcc", "method": "microgrid"}]
    assert indices(grid(data)) == pytest.approx([0.3, 0.3 * 1.5, 0.3 * 150], rel=1e-12)
    assert indices(grid(data, "static")).tolist() == [0, 0, 0]


@given(seeds)
def test_round_figures_that_land_on_thresholds_are_exact(rng):
    data = without_outages(random_networks.microgrid(rng, weather=False, period=5))
    model = {"kw": [0, 50], "probability": [0.6, 0.4]}
    data["generators"] = [{"id": "random", "node": "mg", "kind": "other", "levels": model}]
    data["loads"] = [
        {"id": load["id"], "node": "mg", "customers": 1, "average_kw": rng.choice((20, 50))}
        for load in data["loads"]
    ]
    data["islands"][0]["losses"] = 0
    data["batteries"][0] |= {"capacity_kwh": 300, "min_kwh": 0, "discharge_efficiency": 1}
    hours = 6 * data["settings"]["step_h"]
    found = gr.Study(data).survival("pcc", step=0, hours=hours, state_of_charge=1)
    assert np.array(found.probability) == pytest.approx(plain_survival(data, 0, 6, 300), abs=2e-6)


@pytest.mark.parametrize("charge_kw", [0, 20, 100])
def test_a_battery_that_is_full_at_dusk_just_lasts_the_night(charge_kw):
    """Four hours of both loads and two with one curtailed take exactly the 600 kWh."""
    data = without_outages(random_networks.microgrid(random.Random(0), weather=False))
    data["settings"], data["profiles"], data["switches"][0]["kind"] = {}, {}, "breaker"
    data["sources"][0]["failure_rate"], data["branches"][0]["repair_h"] = 0, 6
    data["loads"] = [{"id": kw, "node": "mg", "customers": 1, "average_kw": kw} for kw in (60, 50)]
    data["generators"] = [{"id": "pv", "node": "mg", "kind": "pv", "rated_kw": 300}]
    data["batteries"] = [
        {"id": "b", "node": "mg", "capacity_kwh": 600, "charge_kw": charge_kw, "discharge_kw": 200}
    ]
    data["islands"][0] |= {
        "losses": 0,
        "shedding": [{"load": 60, "curtail": 0.5}, {"load": 60, "shed": True}],
    }
    study = gr.Study(data)
    chain, sampled = study.assess(), study.simulate(seed=1, relative_error=1e-9, max_events=4_000_000)
    allowed = 5 * indices(sampled.standard_error) + 0.003 * indices(sampled.system)
    assert (abs(indices(chain.system) - indices(sampled.system)) <= allowed).all()
    assert chain.islands[0].microgrid.discretization_error <= 0.003


def test_fault_weights_choose_the_start():
    data = case_data("random-microgrid-1")
    data["profiles"]["storm"] = {"values": [1 if step == 17 else 0 for step in range(168)]}
    data["settings"]["fault_weights"], data["islands"][0]["battery_levels"] = "storm", 101
    weighted = grid(data).survival
    alone = gr.Study(data).survival("pcc", step=17, hours=weighted.duration_h[-1])
    assert np.array(weighted.probability) == pytest.approx(np.array(alone.probability), abs=1e-6)


def test_the_map_by_start_averages_to_the_outage_per_event():
    data = case_data("random-microgrid-1")
    data["branches"][2]["failure_rate"] = 0
    island = gr.Study(data).assess().islands[0]
    assert np.mean(island.microgrid.outage_by_start_h) * island.events == pytest.approx(
        island.microgrid.saidi_h
    )


@settings(max_examples=60)
@given(seeds)
def test_events_in_flight_together_equal_events_followed_alone(rng):
    data = without_outages(random_networks.microgrid(rng, period=24))
    # Quiet and busy spells, so that a state's battery is dropped and then followed again.
    for name in "ab":
        data["profiles"][name]["values"] = [rng.uniform(1, 20) + 140 * (step % 12 > 8) for step in range(24)]
    data["settings"], data["islands"][0]["battery_levels"] = {}, 17
    data["batteries"][0]["initial_soc"] = [0.3, 0.3]
    study = gr.Study(data)
    together = study.assess().islands[0].microgrid.survival
    alone = [
        study.survival("pcc", step=step, hours=together.duration_h[-1], state_of_charge=0.3).probability
        for step in range(24)
    ]
    assert np.array(together.probability) == pytest.approx(np.mean(alone, axis=0), abs=2e-6)


def test_forty_different_units_are_lumped_and_say_so():
    data = case_data("random-microgrid-1")
    unit = {"node": "n3", "kind": "dispatchable", "forced_outage_rate": 0.08}
    data["generators"] += [unit | {"id": n, "rated_kw": 2 + n**0.5 / 3} for n in range(40)]
    data["islands"][0]["battery_levels"] = 129
    study = gr.Study(data)
    own, sampled = study.assess().islands[0].microgrid, study.simulate(seed=3).islands[0].microgrid
    assert 0 < own.dropped_probability <= 1e-7
    assert 0 < own.lumped_kw < 1
    assert (
        abs(indices(own) - indices(sampled)) <= 4 * indices(sampled.standard_error) + 0.003 * indices(own)
    ).all()


def test_results_depend_on_neither_threads_nor_vector_width():
    network = gr.load(case_path("lauzon-4"))
    found = []
    try:
        for threads, simd in ((1, True), (3, True), (2, False)):
            gr.set_threads(threads)
            _core.set_simd(simd)
            study = gr.Study(network)
            found.append((study.assess().loads.outage_h, study.simulate(seed=5, relative_error=0.02).system))
    finally:
        gr.set_threads(None)
        _core.set_simd(True)
    assert found[0][0].tolist() == found[1][0].tolist()
    assert found[0][1] == found[1][1] == found[2][1]
    assert found[2][0] == pytest.approx(found[0][0], rel=1e-5)


def test_standard_errors_match_the_spread_between_seeds():
    study = gr.Study(case_data("random-microgrid-2"))
    runs = [study.simulate(seed=seed, relative_error=1, max_events=8000) for seed in range(200)]
    for name in (*NAMES, "caidi_h"):
        spread = np.std([getattr(run.system, name) for run in runs])
        assert np.mean([getattr(run.standard_error, name) for run in runs]) == pytest.approx(spread, rel=0.2)
