"""Microgrids with random repair, lasting weather and units that fail."""

import random
from collections.abc import Iterable, Iterator
from pathlib import Path

import gridrel_rs as gr
import numpy as np
import random_networks
from gridrel_rs.format import Action, Branch, Switch
from harness import COMMAND, Row, afresh, peak_gb, seconds, side_by_side, versus
from microgrid import NETWORK, own_indices
from msgspec.structs import replace
from support import OUTSIDE

HOSPITAL = OUTSIDE / "reopt" / "reopt-hospital" / "feeder.json"
REALISTIC = replace(
    NETWORK,
    settings=replace(NETWORK.settings, repair_distribution="lognormal"),
    weather=replace(NETWORK.weather, solar=replace(NETWORK.weather.solar, persistence=0.85)),
    generators=[
        replace(NETWORK.generators[0], forced_outage_rate=0.02, running_mttf_h=500),
        NETWORK.generators[1],
    ],
)


def many(numbers: Iterable[int]) -> gr.Network:
    """Microgrids that differ in load, firm power, panels and battery, all at the end of the feeder."""
    network = replace(REALISTIC, loads=[], generators=[], batteries=[], islands=[])
    network.branches, network.switches = list(REALISTIC.branches), list(REALISTIC.switches)
    (turbine, pv), (battery,), (island,) = REALISTIC.generators, REALISTIC.batteries, REALISTIC.islands
    for number in numbers:
        node, rng = f"m{number}", random.Random(number)

        def vary(value: float, rng: random.Random = rng) -> float:
            return value * rng.uniform(0.9, 1.1)

        network.branches.append(Branch(node, "B4", node, type="transformer"))
        network.switches += [Switch(f"{node}-fuse", node, "fuse"), Switch(node, node, "breaker", at=node)]
        for load in REALISTIC.loads[-3:]:
            average_kw = vary(float(np.mean(REALISTIC.profiles[load.profile].values)))
            network.loads.append(replace(load, id=node + load.id, node=node, average_kw=average_kw))
        network.generators.append(
            replace(turbine, id=f"{node}-mt", node=node, rated_kw=vary(turbine.rated_kw))
        )
        network.generators.append(
            replace(pv, id=f"{node}-pv", node=node, panel=replace(pv.panel, count=int(vary(pv.panel.count))))
        )
        network.batteries.append(
            replace(battery, id=node, node=node, capacity_kwh=vary(battery.capacity_kwh))
        )
        shedding = tuple(
            Action(node + action.load, action.curtail, action.shed) for action in island.shedding
        )
        network.islands.append(replace(island, switch=node, shedding=shedding))
    return network


def _hospital_in_numpy(network: gr.Network, events: int, chunk: int = 10_000) -> np.ndarray:
    """SAIFI, SAIDI and ENS of each event. In single precision, and in chunks that fit the cache."""
    rng, (battery,), steps = np.random.default_rng(0), network.batteries, int(network.sources[0].repair_h)
    values = {name: np.array(profile.values) for name, profile in network.profiles.items()}
    diesels = [unit for unit in network.generators if not unit.profile]
    surplus_kw = sum(u.rated_kw * values[u.profile] for u in network.generators if u.profile) - values["load"]
    surplus_kw, used_kwh = (
        np.tile(surplus_kw, 2).astype(np.float32),
        np.cumsum([0, *np.tile(values["load"], 2)]),
    )
    usable_kwh = battery.capacity_kwh * battery.discharge_efficiency
    kept = np.float32(battery.charge_efficiency * battery.discharge_efficiency)
    figures = []
    for _ in range(events // chunk):
        start = rng.integers(len(values["load"]), size=chunk)
        lives = [
            (
                (rng.geometric(1 / u.running_mttf_h, chunk) - 1) * (rng.random(chunk) >= u.forced_outage_rate)
            ).astype(np.float32)
            for u in diesels
        ]
        energy_kwh, is_lit, lit = (
            np.full(chunk, usable_kwh, np.float32),
            np.ones(chunk, bool),
            np.zeros(chunk, np.uint8),
        )
        for age in range(steps):
            net_kw = surplus_kw[age:].take(start)
            for unit, life in zip(diesels, lives, strict=True):
                net_kw += (life > age) * np.float32(unit.rated_kw)
            energy_kwh += np.minimum(net_kw, np.minimum(net_kw, battery.charge_kw) * kept)
            is_lit &= (energy_kwh >= 0) & (net_kw >= -battery.discharge_kw)
            np.minimum(energy_kwh, usable_kwh, out=energy_kwh)
            lit += is_lit
        figures.append([~is_lit, steps - lit, used_kwh[start + steps] - used_kwh[start + lit]])
    return np.concatenate(figures, axis=1)


def _hospital() -> Iterator[Row]:
    study, rough = gr.Study(network := gr.load(HOSPITAL)), gr.Study(network)
    rough.update("settings", accuracy=0.01)
    pilot = _hospital_in_numpy(network, 1_000_000)
    np.testing.assert_allclose(pilot.mean(axis=1), own_indices(study.assess()), rtol=0.015)
    events = int(round(np.max(pilot.std(axis=1) / pilot.mean(axis=1) / 0.01) ** 2, -4))
    rough_s, own_s, numpy_s = side_by_side(
        afresh(rough), afresh(study), lambda: _hospital_in_numpy(network, events), rounds=15
    )
    what = f"REopt's hospital at an `accuracy` of 1%, against NumPy's {events:,} events for a 1% s.e."
    yield Row(what, versus(rough_s, numpy_s), rough_s / numpy_s, at_most=0.2)
    yield Row("The same at the default accuracy", versus(own_s, numpy_s), own_s / numpy_s, at_most=0.2)
    like_s = seconds(lambda: _hospital_in_numpy(network, 9 * events))
    what = "Both to 1% in the same sense, as three standard errors"
    yield Row(what, versus(rough_s, like_s), rough_s / like_s, at_most=0.2)


def _costs() -> Iterator[Row]:
    plain, (turbine, pv) = gr.Study(NETWORK), NETWORK.generators
    units = [
        replace(turbine, id=f"{kw}", rated_kw=kw, forced_outage_rate=0.02) for kw in (30, 40, 50, 60, 70)
    ]
    others = {
        "Five unequal units, each 2% unavailable, against one that never is": (
            replace(NETWORK, generators=[*units, pv]),
            4,
        )
    }
    for cv in (1, 2):
        settings = replace(REALISTIC.settings, repair_cv=cv)
        others[f"Lognormal repair with a `repair_cv` of {cv}, against fixed"] = (
            replace(NETWORK, settings=settings),
            5,
        )
    others["With lasting sun and a turbine that fails too, against none of these"] = (REALISTIC, None)
    for what, (network, target) in others.items():
        own_s, plain_s = side_by_side(afresh(gr.Study(network)), afresh(plain), rounds=15)
        yield Row(what, versus(own_s, plain_s), own_s / plain_s, at_most=target)
    study = gr.Study(REALISTIC)
    own_s, simulated_s = side_by_side(afresh(study), lambda: study.simulate(relative_error=0.001), rounds=3)
    yield Row(
        "That last against `simulate` to the same error", versus(own_s, simulated_s), simulated_s / own_s
    )


def _scale(folder: Path) -> Iterator[Row]:
    network = many(range(1000))
    own_s = float(np.mean([seconds(afresh(gr.Study(many([number])))) for number in range(100)]))
    each_s = seconds(afresh(gr.Study(network))) / 1000
    what = "1,000 different ones like it: the cost of each, against the mean of 100 of them alone"
    yield Row(what, versus(each_s, own_s), each_s / own_s, at_most=1.2)
    gr.save(network, path := folder / "microgrids.json")
    yield Row("Their `report`: peak memory", "", peak_gb([*COMMAND, "report", path]), " GB", at_most=2)


def _accuracy() -> Iterator[Row]:
    gaps, allowed = [], []
    for seed in range(40):
        rng = random.Random(seed)
        data = random_networks.realistic(rng, random_networks.microgrid(rng, period=8760))
        data["weather"] = {
            kind: row | {"persistence": rng.uniform(0.5, 0.97)} for kind, row in data["weather"].items()
        }
        study = gr.Study(data)
        found, simulated = study.assess(), study.simulate(relative_error=0.001, max_events=10_000_000)
        if simulated.relative_error <= 0.002:
            gaps.append(np.max(abs(own_indices(found) / own_indices(simulated) - 1)))
            allowed.append(np.hypot(found.islands[0].microgrid.error, 3 * simulated.relative_error) + 1e-12)
    measured = (
        f"within their joint errors in {np.sum(np.less_equal(gaps, allowed))}; median {np.median(gaps):.2%}"
    )
    what = f"{len(gaps)} random years in lasting weather, against `simulate`: worst"
    yield Row(what, measured, 100 * max(gaps), "%", at_most=1)


def rows(folder: Path) -> Iterator[Row]:
    yield from _costs()
    if HOSPITAL.exists():
        yield from _hospital()
    yield from _scale(folder)
    yield from _accuracy()
