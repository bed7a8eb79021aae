"""Recomputing after an edit, and batches of what-ifs."""

import random
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import gridrel_rs as gr
import numpy as np
import synthetic
from harness import Row, duration, peak_gb, seconds, typical, versus


def _fresh_s(network: gr.Network, rounds: int) -> float:
    return typical(lambda: gr.Study(network).assess().system.saidi_h, rounds)


def some_repair(rng: random.Random, feeders: int, length: int) -> gr.Update:
    return gr.Update(
        "branches", f"b{rng.randrange(feeders)}.{rng.randrange(length)}", repair_h=rng.uniform(2, 8)
    )


def some_demand(rng: random.Random, feeders: int, length: int) -> gr.Update:
    load = f"L{rng.randrange(feeders)}.{rng.randrange(length)}"
    return gr.Update("loads", load, customers=rng.randint(1, 40), average_kw=rng.uniform(5, 90))


def edit_row(what: str, network: gr.Network, changes: list[list[gr.Update]], at_least: float | None) -> Row:
    """Each transaction, and SAIDI again. The result before it is still held, as a program would."""
    fresh_s, study = _fresh_s(network, 5), gr.Study(network)
    held = [study.assess()]

    def edit(edits: list[gr.Update]) -> float | None:
        study.apply(edits)
        held[0] = study.assess()
        return held[0].system.saidi_h

    times_s = [seconds(lambda edits=edits: edit(edits)) for edits in changes]
    assert edit([]) == gr.Study(study.network).assess().system.saidi_h
    median_s, slow_s = np.percentile(times_s, [50, 99])
    measured = f"{versus(median_s, fresh_s)}; 99% within {duration(slow_s)}"
    return Row(what, measured, fresh_s / median_s, at_least=at_least)


def _one_feeder(rng: random.Random) -> Iterator[Row]:
    length = 100_000
    for ties in (0, 100):
        network = synthetic.feeders(1, length, ties=ties)
        for noun, some in (("A repair time", some_repair), ("A load", some_demand)):
            what = f"{noun} in one feeder of 100,000 branches with {ties or 'no'} ties"
            yield edit_row(what, network, [[some(rng, 1, length)] for _ in range(1000)], 200)
    line = synthetic.feeders(1, length, straight=1.0, ties=3)
    what = "A repair time in one unbranched line of 100,000 with 10,000 switches and 3 ties"
    yield edit_row(what, line, [[some_repair(rng, 1, length)] for _ in range(200)], None)


def _many_feeders(rng: random.Random) -> Iterator[Row]:
    feeders, length = 500, 1000
    network = synthetic.feeders(feeders, length, ties=3)
    changes = [[some_repair(rng, feeders, length)] for _ in range(3000)]
    yield edit_row("A repair time among 500 tied feeders of 1,000 branches", network, changes, 200)
    parent = {branch.to: branch.from_ for branch in network.branches if branch.id[0] == "b"}
    switched, changes = {switch.id for switch in network.switches}, []
    for feeder in range(feeders):
        node = f"n{feeder}.{length - 1}"
        while f"s{node[1:]}" not in switched:
            node = parent[node]
        changes += [
            [
                gr.Update("switches", f"s{node[1:]}", open=moved),
                gr.Update("switches", f"t{feeder}.0", open=not moved),
            ]
            for moved in (True, False)
        ]
    yield edit_row("A switch opened and a tie closed there", network, changes, None)


def _what_ifs(rng: random.Random) -> Iterator[Row]:
    count, length = 20_000, 1000
    for ties in (0, 3):
        study = gr.Study(network := synthetic.feeders(1, length, ties=ties))
        changes = [rng.choice((some_repair, some_demand))(rng, 1, length) for _ in range(count)]
        fresh_s, many_s = _fresh_s(network, 101), typical(partial(study.assess_many, changes), 5) / count
        what = f"A what-if of either kind in `assess_many`, 1,000 branches with {ties or 'no'} ties"
        yield Row(what, versus(many_s, fresh_s), fresh_s / many_s, at_least=100)


def _growth_mb() -> float:
    """How much higher the peak is after a million updates than after ten thousand."""
    script = (
        "import gridrel_rs as gr, sys; study = gr.Study(gr.example('conti'))\n"
        "for n in range(int(sys.argv[1])):\n"
        "    study.update('branches', '17', repair_h=1 + n / 1e6); study.assess().system"
    )
    few_gb, many_gb = (peak_gb([sys.executable, "-c", script, count]) for count in (10_000, 1_000_000))
    return 1000 * (many_gb - few_gb)


def rows(folder: Path) -> Iterator[Row]:
    for group in (_one_feeder, _many_feeders, _what_ifs):
        yield from group(random.Random(3))
    yield Row("Growth of peak memory from 10,000 to 1,000,000 updates", "", _growth_mb(), " MB")
