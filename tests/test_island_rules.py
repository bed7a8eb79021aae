"""Quick and standby islands, unlike batteries, and steps that are too coarse."""

import json
import re

import gridrel_rs as gr
import numpy as np
import pytest
import random_networks
from gridrel_rs.examples import EXAMPLES
from hypothesis import given, settings
from random_networks import seeds
from support import REPORTED


def reported(name):
    return json.loads((REPORTED / "model" / f"{name}.json").read_text())


def both(data):
    """SAIFI, SAIDI and MAIFI, which the simulation must give too."""
    study = gr.Study(data)
    chain, sampled = ([s.saifi, s.saidi_h, s.maifi] for s in (study.assess().system, study.simulate().system))
    assert sampled == pytest.approx(chain, abs=1e-9)
    return pytest.approx(chain, abs=1e-9)


def warnings_of(data):
    return "\n".join(map(str, gr.Study(data).notes().warnings))


def test_an_island_that_starts_within_the_momentary_limit():
    data = reported("quick-island")
    assert both(data) == [0, 0, 1]
    data["generators"][0]["rated_kw"] = 1
    assert both(data) == [1, 9.95, 0]
    data["islands"] = [{"switch": "pcc", "method": "given", "poa": 1, "poar": 0.7, "poad": 0.8}]
    assert both(data) == [0.3, 0.2 * 9.95, 0.7]


def test_a_standby_unit_behind_a_breaker():
    data = reported("standby-diesel")
    assert both(data) == [0, 0, 0]
    assert "startup_h: is ignored" in warnings_of(data)
    data["islands"][0]["seamless"] = False
    data["branches"][0]["locate_h"] = 2
    assert both(data) == [1, 0.5, 0]
    assert not warnings_of(data)
    data["islands"][0]["startup_h"] = 0.01
    assert both(data) == [0, 0, 1]


def test_only_a_breaker_can_be_seamless():
    data = reported("quick-island")
    data["islands"][0]["seamless"] = True
    assert both(data) == [0, 0, 1]
    assert "seamless: is ignored" in warnings_of(data)


@pytest.mark.parametrize(("step_h", "saidi_h"), [(1, 9), (0.1, 8.9)])
def test_unlike_batteries_give_no_more_than_the_best_dispatch(step_h, saidi_h):
    data = reported("unlike-batteries") | {"settings": {"step_h": step_h}}
    assert both(data) == [1, saidi_h, 0]
    assert "batteries are unlike" in warnings_of(data)
    lasting = gr.Study(data).survival("pcc", step=0, hours=2, state_of_charge=1).probability[0]
    assert lasting.sum() * step_h == pytest.approx(10 - saidi_h)


def test_an_empty_battery_lends_no_power():
    data = reported("unlike-batteries")
    like = {"node": "n", "capacity_kwh": 300, "charge_kw": 30, "discharge_kw": 30}
    data["batteries"] = [like | {"id": "full"}, like | {"id": "empty", "initial_soc": [0, 0]}]
    assert both(data) == [1, 10, 0]


def with_random_batteries(rng):
    data = reported("unlike-batteries")
    data["profiles"] = {"demand": {"values": [rng.uniform(10, 100) for _ in range(6)]}}
    data["loads"][0] |= {"profile": "demand", "average_kw": None}
    data["batteries"] = [
        {
            "id": f"B{n}",
            "node": "n",
            "capacity_kwh": rng.uniform(20, 400),
            "min_kwh": rng.choice((0, 5)),
            "charge_kw": 50,
            "discharge_kw": rng.uniform(5, 120),
            "discharge_efficiency": rng.choice((0.8, 1)),
            "initial_soc": [rng.choice((0.4, 1))] * 2,
        }
        for n in range(rng.choice((2, 3)))
    ]
    return data


@given(seeds)
def test_batteries_lie_between_the_best_one_alone_and_the_best_dispatch(rng):
    data = with_random_batteries(rng)
    stores = [
        (
            (b["initial_soc"][0] * b["capacity_kwh"] - b["min_kwh"]) * b["discharge_efficiency"],
            b["discharge_kw"],
        )
        for b in data["batteries"]
    ]

    def can_serve(demands_kw):
        """When, for each k, the k highest steps need no more than the batteries can give in k steps."""
        needs_kwh = np.cumsum(sorted(demands_kw, reverse=True))
        return all(
            need <= sum(min(e, p * k) for e, p in stores) + 1e-6 for k, need in enumerate(needs_kwh, 1)
        )

    demand_kw = data["profiles"]["demand"]["values"] * 3
    least_h = np.mean([sum(not can_serve(demand_kw[s : s + n]) for n in range(1, 11)) for s in range(6)])
    system = gr.Study(data).assess().system
    assert system.saidi_h >= least_h - 1e-9
    for battery in data["batteries"]:
        assert system.ens_kwh <= gr.Study(data | {"batteries": [battery]}).assess().system.ens_kwh * (
            1 + 1e-4
        )
    assert gr.Study(data | {"batteries": data["batteries"][::-1]}).assess().system == system


@settings(max_examples=20)
@given(seeds)
def test_batteries_that_differ_only_in_size_act_as_one(rng):
    data = random_networks.microgrid(rng)
    [whole] = data["batteries"]
    sizes = ("capacity_kwh", "min_kwh", "charge_kw", "discharge_kw")
    parts = [whole | {"id": share} | {name: whole[name] * share for name in sizes} for share in (0.25, 0.75)]
    split = data | {"batteries": parts}
    assert gr.Study(split).assess().system.ens_kwh == pytest.approx(
        gr.Study(data).assess().system.ens_kwh, 1e-4
    )
    assert "unlike" not in warnings_of(split)


def test_an_edit_chooses_the_shares_anew():
    data = reported("unlike-batteries")
    study = gr.Study(data)
    study.assess()
    study.update("loads", "L", average_kw=5)
    assert study.assess().system == gr.Study(study.network).assess().system
    assert study.assess().system.saidi_h == 0


def test_a_coarse_step_is_named_with_the_option_that_mends_it(cli):
    path = REPORTED / "model" / "short-event.json"
    warning = cli("report", path).err
    assert "too coarse for its battery" in warning
    finer = cli("report", path, *re.search(r"--step-h \S+", warning)[0].split(), "--json")
    assert (finer.json["system"]["saidi_h"], finer.err) == (0, "")


@pytest.mark.parametrize(
    ("capacity_kwh", "repair_h", "wind_kw", "warning"),
    [
        (450, 4.25, 0, "its battery"),
        (250, 1.25, 30, "its events"),
        (400, 4.25, 0, ""),
        (50_000, 1.25, 30, ""),
    ],
)
def test_a_step_is_too_coarse_only_where_it_matters(capacity_kwh, repair_h, wind_kw, warning):
    data = reported("short-event")
    data["batteries"][0]["capacity_kwh"], data["branches"][0]["repair_h"] = capacity_kwh, repair_h
    levels = {"kw": [0, wind_kw], "probability": [0.5, 0.5]}
    data["generators"] = [{"id": "w", "node": "n", "kind": "wind", "levels": levels}] * bool(wind_kw)
    assert f"too coarse for {warning}" in warnings_of(data) if warning else not warnings_of(data)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_give_no_warning(name):
    assert not warnings_of(gr.example(name))
