"""Years one by one: each fault is drawn with its outcome and repair, and the reference gives its loss."""

import numpy as np
from reference import Reference

_BESIDE_H = 1e-6
# Islands bend costs between the rule's own cuts.
_MORE_REPAIRS_H = (0.2, 0.5, 1.5, 3, 6, 10, 16, 30, 1000)


def _repairs_h(fault, count, rng):
    mean_h = fault.whole_h - fault.locate_h
    if fault.distribution == "exponential":
        return rng.exponential(mean_h, count)
    variance = np.log1p(fault.cv**2) * (fault.distribution == "lognormal")
    return mean_h * rng.lognormal(-variance / 2, np.sqrt(variance), count)


def _losses(world, fault, load, repairs_h):
    """Sustained interruptions, hours, energy and cost. They are straight between the times looked at."""
    cuts_h = [cut_h + side * _BESIDE_H for cut_h in world.cuts_h(fault) for side in (-1, 1)]
    is_fixed = repairs_h.min() == repairs_h.max()
    times_h = repairs_h[:1] if is_fixed else np.unique([_BESIDE_H, *cuts_h, *_MORE_REPAIRS_H])
    fixed = [fault._replace(rate=1, whole_h=fault.locate_h + time_h) for time_h in times_h]
    table = [[*world.pair(one, load, "full")[:3], world.cost(one, load, "full")] for one in fixed]
    return [np.interp(repairs_h, times_h, column) for column in np.transpose(table)]


def simulate(data, years, seed):
    """By load and year: interruptions, hours, energy and cost; the drawn interruptions; and the longest.

    The first four take islands by their expected figures.
    """
    model, rng = Reference({"sectors": {}} | data), np.random.default_rng(seed)
    sums, (counts, longest_h) = (
        np.zeros((4, len(data["loads"]), years)),
        np.zeros((2, len(data["loads"]), years)),
    )
    for fault in model.faults:
        for chance, world in model.worlds():
            for cleared in world.by_clearing(fault._replace(rate=chance * fault.rate)):
                when = rng.integers(years, size=rng.poisson(cleared.rate * years))
                repairs_h = _repairs_h(cleared, len(when), rng)
                for at, load in enumerate(data["loads"] if len(when) else ()):
                    losses = _losses(world, cleared, load, repairs_h)
                    for total, loss in zip(sums[:, at], losses, strict=True):
                        np.add.at(total, when, loss)
                    is_cut = rng.random(len(when)) < losses[0]
                    np.add.at(counts[at], when[is_cut], 1)
                    np.maximum.at(longest_h[at], when[is_cut], losses[1][is_cut] / losses[0][is_cut])
    return sums, counts, longest_h
