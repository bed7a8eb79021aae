"""The running minimum of the served share, and networks of many pooled islands."""

import time
from collections.abc import Iterator
from functools import partial, reduce
from pathlib import Path

import gridrel_rs as gr
import numpy as np
from gridrel_rs import adequacy
from harness import COMMAND, Row, peak_gb, side_by_side, typical, versus
from msgspec.structs import replace

STEPS = 8
# As many as the product keeps of this island's 666.
CLUSTERED_THRESHOLDS = 144
CONTI = gr.example("conti-markov")


def whole_feeder() -> tuple[list[np.ndarray], np.ndarray]:
    """The island behind Conti's head breaker: 10 x 10 levels and three different units."""
    study = gr.Study(CONTI)
    study.update("islands", "*", correlated=False)
    chains = study.islands("s1").islands[0].chains
    demand_kw, supply_kw = (
        reduce(np.add.outer, [getattr(c, name) for c in chains]) for name in ("demand_kw", "supply_kw")
    )
    return [chain.transition for chain in chains], np.minimum(1, supply_kw / demand_kw).ravel()


def by_factor(
    chains: list[np.ndarray], share: np.ndarray, block: int | None = None, dtype: type = np.float64
) -> np.ndarray:
    """One matrix product a factor and step, for all thresholds at once or a `block` of them at a time."""
    start = reduce(np.kron, map(adequacy.stationary, chains)).astype(dtype)
    # The three units as one 8 x 8 matrix save two passes over the memory.
    matrices = [np.ascontiguousarray(m.T, dtype) for m in (*chains[:2], reduce(np.kron, chains[2:]))]
    levels, ones, curve = np.unique(share), np.ones_like(start), np.zeros(STEPS)
    widths, block = np.diff(levels, prepend=0), block or len(levels)
    for part in (slice(first, first + block) for first in range(0, len(levels), block)):
        reaches = share[:, None] >= levels[part]
        if block < len(levels):
            # Within the cache, a mask of floats is the faster.
            reaches = reaches.astype(dtype)
        alive = start[:, None] * reaches
        spare = np.empty_like(alive)
        curve[0] += ones @ alive @ widths[part]
        for step in range(1, STEPS):
            outer = 1
            for matrix in matrices:
                shape = (outer, len(matrix), -1)
                np.matmul(matrix, alive.reshape(shape), out=spare.reshape(shape))
                alive, spare, outer = spare, alive, outer * len(matrix)
            alive *= reaches
            curve[step] += ones @ alive @ widths[part]
    return curve


def clustered(chains: list[np.ndarray], share: np.ndarray) -> np.ndarray:
    """Merges neighbouring shares by probability, and goes on in single precision. It has no error bound."""
    levels, level_of = np.unique(share, return_inverse=True)
    mass = np.bincount(level_of, reduce(np.kron, map(adequacy.stationary, chains)))
    cuts = np.argsort(np.diff(levels) * (mass[:-1] + mass[1:]))[-CLUSTERED_THRESHOLDS:]
    cluster_of = np.searchsorted(np.sort(cuts), np.arange(len(levels)))
    means = np.bincount(cluster_of, mass * levels) / np.bincount(cluster_of, mass)
    return by_factor(chains, means[cluster_of[level_of]], block=80, dtype=np.float32)


def copies(count: int) -> gr.Network:
    """Conti's feeder many times on one bus, 17 islands each, with loads of different sizes."""
    network = replace(CONTI, branches=[], switches=[], loads=[], generators=[])
    for copy in range(count):

        def own(name: str, copy: int = copy) -> str:
            return name if name == "0" else f"{copy}.{name}"

        network.branches += [
            replace(b, id=own(b.id), from_=own(b.from_), to=own(b.to)) for b in CONTI.branches
        ]
        network.switches += [replace(s, id=own(s.id), branch=own(s.branch)) for s in CONTI.switches]
        network.generators += [replace(g, id=own(g.id), node=own(g.node)) for g in CONTI.generators]
        scale = 0.9 + 0.2 * copy / count
        network.loads += [
            replace(x, id=own(x.id), node=own(x.node), average_kw=x.average_kw * scale) for x in CONTI.loads
        ]
    return network


def rows(folder: Path) -> Iterator[Row]:
    chains, share = whole_feeder()
    ours, exact = adequacy.horizon_curve(chains, share, STEPS), by_factor(chains, share)
    error = abs(ours.poar - exact).max()
    assert error <= ours.error_bound
    for what, baseline, allowed, target in (
        ("Running minimum against NumPy factor by factor, all thresholds at once", by_factor, 1e-12, 30),
        (
            "The same, with NumPy on 64 thresholds at a time, which fit the cache",
            partial(by_factor, block=64),
            1e-12,
            None,
        ),
        (
            f"The same, with NumPy also on {CLUSTERED_THRESHOLDS} clustered thresholds in single precision",
            clustered,
            5e-5,
            None,
        ),
    ):
        np.testing.assert_allclose(baseline(chains, share), exact, rtol=0, atol=allowed)
        # Not in turns, and after a pause: the matrix library's threads keep spinning after its last product.
        time.sleep(0.5)
        ours_s = typical(lambda: adequacy.horizon_curve(chains, share, STEPS), 401)
        numpy_s = typical(partial(baseline, chains, share), 21)
        yield Row(what, versus(ours_s, numpy_s), numpy_s / ours_s, at_least=target)
    yield Row(
        "Its `error_bound`, in millionths",
        f"true error {error * 1e6:.2g}",
        ours.error_bound * 1e6,
        "",
        at_most=50,
    )
    small, large = copies(59), copies(590)
    small_s, large_s = side_by_side(
        lambda: gr.Study(small).assess(), lambda: gr.Study(large).assess(), rounds=5
    )
    yield Row(
        "10,030 against 1,003 islands with year-long profiles", versus(large_s, small_s), large_s / small_s
    )
    gr.save(large, path := folder / "islands.json")
    yield Row("Their `report`: peak memory", "", peak_gb([*COMMAND, "report", path]), " GB", at_most=2)
