"""Repair times that vary, weather that lasts, and units that fail, in microgrids."""

import math
import random

import gridrel_rs as gr
import numpy as np
import plain_microgrid
import pytest
import random_networks
from gridrel_rs import _core
from hypothesis import given, settings
from hypothesis import strategies as st
from random_networks import seeds
from scipy import stats
from support import case_data, case_path


def indices(record):
    return np.array([record.saifi, record.saidi_h, record.ens_kwh])


def grid(data):
    return gr.Study(data).assess().islands[0].microgrid


def site(*, repair_h=4, unit=None, **settings):
    """100 kW behind a breaker, one fault a year, and either a unit or a battery that lasts 4 h."""
    battery = {"id": "store", "node": "site", "capacity_kwh": 400, "charge_kw": 100, "discharge_kw": 100}
    return {
        "settings": {"momentary_min": 0, **settings},
        "sources": [{"node": "grid", "failure_rate": 1, "repair_h": repair_h}],
        "branches": [{"id": "service", "from": "grid", "to": "site"}],
        "switches": [{"id": "pcc", "branch": "service", "kind": "breaker"}],
        "loads": [{"id": "site", "node": "site", "customers": 1, "average_kw": 100}],
        "generators": [{"id": "G", "node": "site", "kind": "dispatchable", "rated_kw": 100} | unit]
        if unit
        else [],
        "batteries": [] if unit else [battery],
        "islands": [{"switch": "pcc", "method": "microgrid"}],
    }


def test_a_long_repair_outlasts_the_battery():
    assert indices(grid(site())).tolist() == [0, 0, 0]
    chance = math.exp(-1)
    exponential = grid(site(repair_distribution="exponential"))
    assert indices(exponential) == pytest.approx([chance, 4 * chance, 400 * chance], rel=1e-8)
    repair = stats.lognorm(math.sqrt(math.log(5)), scale=4 / math.sqrt(5))
    lognormal = grid(site(repair_distribution="lognormal", repair_cv=2))
    assert indices(lognormal)[:2] == pytest.approx(
        [repair.sf(4), repair.expect(lambda h: h - 4, lb=4)], rel=1e-7
    )
    assert lognormal.error < 1e-12 and not lognormal.sampled_events


def test_the_cut_tail_is_within_its_bound():
    """The fuel ends after the last step that can be followed, so all of the outage lies in the tail."""
    data = site(
        unit={"fuel_h": 210}, repair_h=50, repair_distribution="exponential", step_h=0.01, accuracy=0.1
    )
    found, expected = grid(data), 50 * math.exp(-210 / 50)
    assert found.saidi_h == 0
    # Errors count against a thousandth of the 50 h without the island.
    assert expected <= found.tail_error * 0.05 <= 1.3 * expected


@pytest.mark.parametrize(
    ("unit", "by_step"),
    [
        ({"running_mttf_h": 10}, [0.9, 0.81, 0.729, 0.6561]),
        ({"running_mttf_h": 1}, [0, 0, 0, 0]),
        ({"fuel_h": 2.9, "forced_outage_rate": 0.25}, [0.75, 0.75, 0, 0]),
        ({"fuel_h": 3}, [1, 1, 1, 0]),
        ({"fuel_h": 0}, [0, 0, 0, 0]),
        ({"running_mttf_h": 1e5}, [(1 - 1e-5) ** steps for steps in (1, 2, 3, 4)]),
        ({"chain": {"kw": [0, 100], "transition": [[0.6, 0.4], [0.1, 0.9]]}}, [0.8, 0.72, 0.648, 0.5832]),
    ],
)
def test_a_unit_lasts_as_its_fields_say(unit, by_step):
    study, lost = gr.Study(site(unit=unit)), 1 - np.array(by_step)
    expected = [lost[-1], lost.sum(), 100 * lost.sum()]
    assert indices(study.assess().system) == pytest.approx(expected, rel=0.003)
    assert 1 - study.survival("pcc", step=0, hours=4).probability[0] == pytest.approx(lost, rel=0.006)


def test_a_random_load_loses_its_own_demand():
    data = site(unit={"rated_kw": 100}, repair_h=2)
    data["loads"] = [
        {"id": 1, "node": "site", "customers": 1, "levels": {"kw": [60, 140], "probability": [0.5, 0.5]}}
    ]
    # A first blackout takes 140 kW, and the step after one takes the mean.
    assert indices(grid(data)) == pytest.approx([0.75, 1.25, 70 + 50 + 35], rel=0.003)


def test_an_island_that_fails_to_form_is_no_island():
    data = case_data("random-microgrid-1")
    data["islands"][0]["battery_levels"] = 33
    study = gr.Study(data)
    sure, off, lasting = (
        study.assess(),
        study.assess("off"),
        study.survival("pcc", step=3, hours=5).probability,
    )
    study.update("islands", "pcc", success=0.8)
    for name in ("interruptions", "outage_h", "ens_kwh", "momentary"):
        expected = 0.8 * getattr(sure.loads, name) + 0.2 * getattr(off.loads, name)
        assert getattr(study.assess().loads, name) == pytest.approx(expected, rel=1e-12)
    assert np.array(study.survival("pcc", step=3, hours=5).probability) == pytest.approx(
        0.8 * np.array(lasting)
    )


def test_the_charge_follows_its_profile():
    data = site(repair_h=3) | {"profiles": {"soc": {"values": [100, 50, 0, 30], "unit": "percent"}}}
    data["batteries"][0]["soc_profile"] = "soc"
    study = gr.Study(data)
    assert indices(study.assess().system) == pytest.approx([0.75, (0 + 1 + 3 + 2) / 4, 150])
    assert study.survival("pcc", step=1, hours=3).probability[0].tolist() == [1, 1, 0]
    assert study.survival("pcc", step=1, hours=3, state_of_charge=1).probability[0].tolist() == [1, 1, 1]
    study.set_profile("soc", [100] * 4)
    assert study.assess().system.saidi_h == 0
    with pytest.raises(gr.InputError, match=r"store.*soc_profile.*from 0 to 1"):
        study.set_profile("soc", [101] * 4)


def test_like_batteries_add_their_recorded_charges():
    data = site(repair_h=6) | {"profiles": {"one": {"values": [0.5, 1]}, "other": {"values": [1, 0.5]}}}
    data["batteries"] = [
        data["batteries"][0] | {"id": name, "soc_profile": name} for name in data["profiles"]
    ]
    assert grid(data).saidi_h == 0
    data["sources"][0]["repair_h"] = 7
    assert grid(data).saidi_h == pytest.approx(1)


def test_a_repair_that_hardly_varies_outlasts_its_mean_half_of_the_time():
    assert grid(site(repair_distribution="lognormal", repair_cv=1e-7)).saifi == pytest.approx(0.5, abs=1e-6)


def test_the_error_of_a_tiny_figure_is_relative_to_it():
    found = grid(site(unit={"running_mttf_h": 1e6}, repair_distribution="exponential"))
    assert found.saifi == pytest.approx(1e-6 / (1 - math.exp(-0.25)), rel=found.error)


def test_a_result_warns_when_it_misses_its_accuracy():
    data = case_data("random-microgrid-1")
    assert not gr.Study(data).assess().warnings
    data["islands"][0]["battery_levels"] = 3
    assert "microgrid 'pcc' may be off by" in gr.Study(data).assess().warnings[0]


@settings(max_examples=25)
@given(seeds)
def test_survival_equals_a_plain_simulation(rng):
    data, start = random_networks.realistic(rng, random_networks.microgrid(rng, period=48)), rng.randrange(48)
    found = gr.Study(data).survival("pcc", step=start, hours=6 * data["settings"]["step_h"]).probability
    expected = plain_microgrid.supplied(data, start, 6)
    assert (abs(found - expected) <= 5 * np.sqrt(expected * (1 - expected) / 40_000) + 2e-3).all()


@settings(max_examples=40)
@given(seeds, st.booleans(), st.sampled_from(["full", "full", "full", "static"]))
def test_report_agrees_with_the_simulation_within_their_errors(rng, battery, mode):
    data = random_networks.realistic(
        rng, random_networks.microgrid(rng, weather=rng.random() < 0.8, battery=battery)
    )
    study = gr.Study(data)
    found, sampled = study.assess(mode), study.simulate(mode, seed=1, relative_error=1e-9, max_events=200_000)
    allowed = 5 * indices(sampled.standard_error) + 0.003 * indices(found.system)
    allowed += 3e-5 * indices(study.assess("off").system)
    assert (abs(indices(found.system) - indices(sampled.system)) <= allowed).all()
    assert sum(fault.saidi_h for fault in found.faults()) == pytest.approx(found.system.saidi_h, rel=1e-9)
    explained = study.explain("L0", mode)
    assert sum(fault.ens_kwh for fault in explained.faults) == pytest.approx(explained.ens_kwh, rel=1e-9)


@settings(max_examples=25)
@given(seeds)
def test_the_sampler_equals_the_chain(rng):
    data = random_networks.microgrid(rng)
    chained = grid(data)
    # Fuel that never runs out changes nothing but the method.
    data["generators"][0]["fuel_h"] = 1e6
    sampled, plain = grid(data), indices(gr.Study(data).assess("off").system)
    assert sampled.sampled_events > 0
    allowed = (1.5 * sampled.error + chained.error + 5e-4) * np.maximum(indices(chained), 1e-3 * plain)
    assert (abs(indices(sampled) - indices(chained)) <= allowed).all()
    by_start = [np.array(own.outage_by_start_h, dtype=float) for own in (sampled, chained)]
    assert by_start[0] == pytest.approx(by_start[1], abs=0.05, nan_ok=True)


def test_many_units_that_fail_are_sampled_beside_the_chain():
    data = case_data("random-microgrid-1")
    unit = {"node": "n3", "kind": "dispatchable", "forced_outage_rate": 0.02}
    data["generators"] += [unit | {"id": kw, "rated_kw": kw} for kw in (5, 11, 17, 24)]
    divided = grid(data)
    data["islands"][0]["battery_levels"] = 257
    whole = grid(data)
    assert divided.battery_levels and divided.sampled_events and not whole.sampled_events
    assert indices(divided) == pytest.approx(indices(whole), rel=divided.error + whole.error)


def test_a_coarser_accuracy_takes_fewer_events_and_keeps_its_word(cli):
    def microgrid(*options):
        return cli("report", case_path("weather-2"), "--json", *options).json["islands"][0]["microgrid"]

    fine, coarse = microgrid("--accuracy", 0.001), microgrid("--accuracy", 0.02)
    assert fine["error"] <= 0.001 < coarse["error"] <= 0.02
    assert coarse["sampled_events"] < fine["sampled_events"]
    assert coarse["saidi_h"] == pytest.approx(fine["saidi_h"], rel=coarse["error"] + fine["error"])
    assert "accuracy" in cli("report", case_path("weather-2"), "--accuracy", 0, status=2).err


def test_sampled_figures_depend_on_neither_threads_nor_vector_width():
    found = []
    try:
        for threads, simd in ((1, True), (3, True), (2, False)):
            gr.set_threads(threads)
            _core.set_simd(simd)
            found.append(gr.Study(case_data("weather-3")).assess().loads.outage_h.tolist())
    finally:
        gr.set_threads(None)
        _core.set_simd(True)
    assert found[0] == found[1] == found[2]


@settings(max_examples=12)
@given(seeds)
def test_edits_of_a_realistic_microgrid_equal_a_fresh_study(rng):
    study = gr.Study(random_networks.realistic(rng, random_networks.microgrid(rng)))
    edits = [
        gr.Update("branches", "feed", failure_rate=rng.uniform(0.01, 1)),
        gr.Update("branches", "feed", repair_h=rng.uniform(1, 9), repair_distribution="exponential"),
        gr.Update("generators", "G0", running_mttf_h=20),
        gr.Update("weather", "wind", persistence=0.5),
        gr.Update("settings", accuracy=0.02),
    ]
    for edit in rng.sample(edits, 3):
        study.assess()
        study.apply(edit)
        assert indices(study.assess().system) == pytest.approx(
            indices(gr.Study(study.network).assess().system), rel=1e-6
        )


def test_a_slightly_different_rate_samples_nothing_again():
    study = gr.Study(case_data("weather-3"))
    before, runs = study.assess().system.saidi_h, study._core.work_done()[1]
    study.update("branches", "b1", failure_rate=0.21)
    assert study.assess().system.saidi_h > before
    assert study._core.work_done()[1] == runs


def test_a_report_says_what_flatters_it_and_what_was_sampled(cli, write):
    hopeful = cli("report", case_path("lauzon-4")).out
    assert "repair_distribution" in hopeful and "weather.solar.persistence" in hopeful
    assert "weather.wind" not in hopeful and "sampled" not in hopeful
    assert "Hopeful" in cli("simulate", case_path("lauzon-4"), "--relative-error", 0.1).out
    costs = "--capacity-cost", 1, "--power-cost", 1
    assert "Hopeful" in cli("size-battery", write(site()), "--target-saidi-h", 0, *costs).out
    gr.save(gr.example("coast"), path := write("", "coast.json"), force=True)
    realistic = cli("report", path, "--html", page := path.with_suffix(".html"))
    assert "fixed seed" in realistic.out and "fixed seed" in page.read_text()
    assert gr.Study(site()).assess().to_frames()["microgrids"].rests_on[0] == "repair_distribution"
    assert "Hopeful" not in realistic.out and not realistic.err


@pytest.mark.parametrize("form", ["feeder.xlsx", "folder/"])
def test_the_new_fields_survive_tables(tmp_path, form):
    data = random_networks.realistic(random.Random(1), random_networks.microgrid(random.Random(1)), chance=1)
    data["weather"]["solar"] = {"profile": "a", "ambient_c": 10}
    gr.save(network := gr.from_dict(data), f"{tmp_path}/{form}")
    assert gr.load(tmp_path / form) == network


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (gr.Update("weather", "wind", persistence=1), "wind.persistence: must be at most"),
        (
            gr.Update("weather", "wind", profile="p0"),
            "wind.profile: give either a profile, or a distribution",
        ),
        (
            gr.Update("weather", "solar", profile="p0"),
            "solar.profile: give either a profile, or a distribution",
        ),
        (gr.Update("weather", "solar", alpha=None), "solar.alpha: is missing"),
        (gr.Update("weather", wind={"profile": "gone"}), "wind.profile: unknown id 'gone'"),
        (gr.Update("weather", solar={"profile": "p0"}, wind={"profile": "p0"}), "is the sun's too"),
        (gr.Update("batteries", "bess", soc_profile="p0"), "soc_profile: give at most one"),
        (gr.Update("batteries", "bess", soc_profile="p0", initial_soc=None), "from 0 to 1, but reaches"),
        (
            gr.Update("generators", "diesel", running_mttf_h=0.5),
            "running_mttf_h: 0.5 h is shorter than the step",
        ),
        (gr.Update("islands", "pcc", success=1.1), "success: must be at most 1"),
        (gr.Update("settings", repair_distribution="weibull"), "one of fixed, exponential, lognormal"),
        (gr.Update("branches", "b1", repair_cv=-1), "repair_cv: must be zero or more"),
    ],
)
def test_bad_input_names_its_field(edit, message):
    with pytest.raises(gr.InputError, match=message):
        gr.Study(case_data("weather-1")).apply(edit)


def test_a_state_space_past_its_limit_is_refused():
    data = site(unit={"fuel_h": 3}, repair_h=19_000)
    data["islands"][0]["shedding"] = [{"load": "site", "curtail": n / 1000} for n in range(200)]
    with pytest.raises(gr.InputError, match=r"pcc.*shedding.*the limit is"):
        grid(data)


@pytest.mark.parametrize(
    ("edit", "field"),
    [
        (gr.Update("branches", "b1", repair_cv=2), "repair_cv"),
        (gr.Update("settings", repair_cv=2), "repair_cv"),
        (gr.Update("islands", "pcc", battery_levels=99), "battery_levels"),
        (gr.Update("islands", "pcc", method="markov", shedding=None), "running_mttf_h"),
        (gr.Update("weather", wind={"profile": "p0"}), "wind.profile"),
    ],
)
def test_a_field_that_does_nothing_or_looks_wrong_gives_a_warning(edit, field):
    study = gr.Study(case_data("weather-1"))
    assert not study.notes().warnings
    study.apply(edit)
    assert field in [warning.field for warning in study.notes().warnings]
