"""What costs add to an assessment, a year's spread against NumPy, and a budget's measures."""

import json
import math
from collections.abc import Iterator
from pathlib import Path

import gridrel_rs as gr
import synthetic
from gridrel_rs.format import FailureType, Island, Network, Sector, Settings
from gridrel_rs.io.json_file import encode
from harness import COMMAND, Row, afresh, peak_gb, seconds, side_by_side, typical, versus
from msgspec.structs import replace
from risk_numpy import INDICES, PERCENTILES, Years, by_feeder
from support import OUTSIDE

PRESETS = ("residential", "commercial", "industrial", "government")
REAL = Settings(repair_distribution="exponential", patrol_h_per_km=0.05)
OPTIONS = [
    {"kind": "sectionalizer", "cost": 1000},
    {"kind": "remote_sectionalizer", "cost": 2500},
    {"kind": "fuse", "cost": 600},
    {"kind": "recloser", "cost": 4000},
    {"kind": "automate", "cost": 1500},
]


def priced(network: Network) -> Network:
    loads = [replace(load, sector=PRESETS[number % 4]) for number, load in enumerate(network.loads)]
    return replace(network, loads=loads, sectors={name: Sector(preset=f"rbts_{name}") for name in PRESETS})


def with_lengths(network: Network, settings: Settings) -> Network:
    branches = [replace(line, length_km=round(50 * (line.failure_rate or 0), 3)) for line in network.branches]
    return replace(network, branches=branches, settings=settings)


def with_failing_devices(network: Network) -> Network:
    switches = [
        replace(own, success=None if own.kind == "sectionalizer" else 0.98) for own in network.switches
    ]
    return replace(
        network,
        switches=switches,
        settings=replace(network.settings, remote_success=0.95, transfer_success=0.9),
    )


def with_islands(network: Network) -> Network:
    return replace(network, islands=[Island("*", "given", poa=0.7)])


def _large() -> dict[str, Network]:
    plain = synthetic.feeders(375, 267, ties=3)
    return {
        "fixed repairs": plain,
        "exponential repairs and patrolling": with_lengths(plain, REAL),
        "devices, telecontrol and transfers that fail": with_failing_devices(plain),
        "a given island at every switch": with_islands(plain),
    }


def _cost(networks: dict[str, Network]) -> Iterator[Row]:
    for name, network in networks.items():
        both = (priced(network), network)
        with_s, without_s = side_by_side(*(lambda own=own: gr.Study(own).assess() for own in both), rounds=7)
        yield Row(
            f"Four sectors against none, a fresh study of 100,000 branches: {name}",
            versus(with_s, without_s),
            with_s / without_s,
            at_most=2,
        )
        with_s, without_s = side_by_side(*(afresh(gr.Study(own)) for own in both), rounds=15)
        yield Row("The same, its assessment alone", versus(with_s, without_s), with_s / without_s, at_most=2)


def _against_numpy() -> Iterator[Row]:
    name, path = "RBTS Bus 2", OUTSIDE / "rbts-bus2-e-line" / "feeder.json"
    network = gr.load(path) if path.exists() else synthetic.feeders(4, 50, switched=0.3, ties=1)
    name = name if path.exists() else "a synthetic stand-in for RBTS Bus 2"
    network.settings = replace(network.settings, repair_distribution="exponential")
    data = json.loads(encode(network))
    years, year = Years(data), gr.Study(network).risk()
    ours = {index: [getattr(getattr(year, index), f"p{p}") for p in PERCENTILES] for index in INDICES}

    def simulated(count: int, seed: int = 0) -> dict[str, list[float]]:
        return years.percentiles(count, seed)

    def gap(one: dict[str, list[float]], other: dict[str, list[float]]) -> float:
        return max(
            abs(a / b - 1) for index in other for a, b in zip(one[index], other[index], strict=True) if b
        )

    exact = simulated(20_000_000, 99)
    yield Row(
        f"`risk` on {name}: the worst of 12 percentiles against 20 million simulated years",
        "",
        round(100 * gap(ours, exact), 2),
        "%",
        at_most=1,
    )
    # The fewest years with which every percentile is within 1% in nine runs of ten.
    count = 10_000
    while sum(gap(simulated(count, seed), exact) > 0.01 for seed in range(20)) > 2:
        count = math.ceil(count * 1.5)
    study = gr.Study(network)
    feeders = by_feeder(data, [feeder.id for feeder in year.feeders])
    ours_s, system_s, all_s = side_by_side(
        lambda: (study._core.clear_results(), study.risk()),
        lambda: simulated(count),
        lambda: [own.percentiles(count, 0) for own in (years, *feeders)],
        rounds=21,
    )
    what = f"`risk` against NumPy with {count:,} years, for the system and each feeder"
    yield Row(what, versus(ours_s, all_s), all_s / ours_s, at_least=20)
    what = "The same `risk` against NumPy for the system's percentiles alone"
    yield Row(what, versus(ours_s, system_s), system_s / ours_s, at_least=20)


def _risk(networks: dict[str, Network], folder: Path) -> Iterator[Row]:
    one_feeder = synthetic.feeders(1, 100_000, ties=20)
    more = {
        "exponential repairs, patrolling, and all that failing": with_failing_devices(
            networks["exponential repairs and patrolling"]
        ),
        "one feeder": one_feeder,
        "one feeder with a given island at every switch": with_islands(one_feeder),
    }
    for name, plain in (networks | more).items():
        network = priced(plain)
        risk_s, fresh_s = side_by_side(
            lambda network=network: gr.Study(network).risk(),
            lambda network=network: gr.Study(network).assess(),
        )
        yield Row(
            f"A fresh study and its `risk` against a fresh study, 100,000 priced branches: {name}",
            versus(risk_s, fresh_s),
            risk_s / fresh_s,
            at_most=5,
        )
    gr.save(priced(synthetic.feeders(1000, 1000, ties=1)), path := folder / "risk.json")
    yield Row(
        "Peak memory of `risk`, 1,000,000 priced branches",
        "",
        peak_gb([*COMMAND, "risk", path]),
        " GB",
        at_most=2,
    )


def _measures() -> Iterator[Row]:
    cable = {"cable": FailureType(failure_rate_per_km=0.002, repair_h=12.0)}
    every = [*OPTIONS, {"kind": "retype", "type": "cable", "cost_per_km": 1500}]
    every += [
        {"kind": "tie", "from": f"n0.{100 + n}", "to": f"n0.{250 - n}", "cost": 6000} for n in range(20)
    ]
    for name, network, options, budget in (
        ("150 feeders, five kinds of switching", synthetic.feeders(150, 267, ties=3), OPTIONS, 12_000),
        ("150 feeders, all seven kinds, by cost", priced(synthetic.feeders(150, 267, ties=3)), every, 12_000),
        ("one feeder, five kinds of switching", synthetic.feeders(1, 40_000, ties=450), OPTIONS, 12_000),
    ):
        network = replace(with_lengths(network, Settings()), types=cable)
        fresh_s, study, plans = (
            typical(lambda network=network: gr.Study(network).assess(), 7),
            gr.Study(network),
            [],
        )
        asked = {"options": options, "budget": budget, "objective": "cost" if network.sectors else "ens"}
        search_s = seconds(
            lambda study=study, asked=asked, plans=plans: plans.append(gr.allocate(study, **asked))
        )
        what = (
            f"{len(plans[0].measures)} measures on 40,000 nodes with 450 ties against a fresh study: {name}"
        )
        yield Row(what, versus(search_s, fresh_s), search_s / fresh_s, at_most=200)


def rows(folder: Path) -> Iterator[Row]:
    networks = _large()
    yield from _cost(networks)
    yield from _against_numpy()
    yield from _risk(networks, folder)
    yield from _measures()
