"""A year's percentiles by vectorized simulation, as a capable user would write it for exponential repairs.

It is for networks whose devices always work. The table of who waits how long is made once, and is not timed.
"""

import math
from typing import Any

import numpy as np
from reference import Reference

INDICES = ("saifi", "saidi_h", "ens_kwh")
PERCENTILES = (50, 90, 95, 99)
_YEARS_AT_A_TIME = 50_000


def by_feeder(data: dict[str, Any], heads: list[str]) -> list["Years"]:
    """Each with its own loads, and only the faults that reach them."""
    ways = Reference(data).ways
    loads = [
        [own for own in data["loads"] if ("switch", head) in ways["node", own["node"]]] for head in heads
    ]
    return [Years(data | {"loads": own}) for own in loads]


class Years:
    def __init__(self, data: dict[str, Any]) -> None:
        model = Reference(data)
        places = [model.ways["node", load["node"]] for load in data["loads"]]
        model.faults = [fault for fault in model.faults if any(model.outage(fault, way) for way in places)]
        self.momentary_h = model.settings["momentary_min"] / 60
        waits: list[dict[float, np.ndarray]] = []
        for fault in model.faults:
            waits.append({})
            for load in data["loads"]:
                if outage := model.outage(fault._replace(whole_h=math.inf), model.ways["node", load["node"]]):
                    weights = waits[-1].setdefault(outage.restore_h, np.zeros(2))
                    weights += load["customers"], load["average_kw"]
        # By fault, and by group of loads that wait alike.
        groups = max(map(len, waits))
        self.wait_h, self.customers, self.kw = np.zeros((3, groups, len(waits)))
        for fault, own in enumerate(waits):
            for group, (wait_h, (customers, kw)) in enumerate(own.items()):
                self.wait_h[group, fault], self.customers[group, fault], self.kw[group, fault] = (
                    wait_h,
                    customers,
                    kw,
                )
        self.customers /= sum(load["customers"] for load in data["loads"])
        self.rates, self.locate_h, whole_h = np.array(
            [(f.rate, f.locate_h, f.whole_h) for f in model.faults]
        ).T
        self.repair_h = whole_h - self.locate_h

    def _batch(self, count: int, rng: np.random.Generator) -> np.ndarray:
        # Each fault's events fall on random years, which is quicker than drawing year by year.
        events = rng.poisson(self.rates * count)
        year = rng.integers(count, size=events.sum())
        whole_h = np.repeat(self.locate_h, events) + np.repeat(
            self.repair_h, events
        ) * rng.standard_exponential(len(year))
        sums = np.zeros((3, len(year)))
        for wait_h, customers, kw in zip(self.wait_h, self.customers, self.kw, strict=True):
            hours = np.minimum(whole_h, np.repeat(wait_h, events))
            is_sustained, share = hours > self.momentary_h, np.repeat(customers, events)
            hours *= is_sustained
            sums[0] += is_sustained * share
            sums[1] += hours * share
            sums[2] += hours * np.repeat(kw, events)
        return np.array([np.bincount(year, losses, count) for losses in sums])

    def percentiles(self, count: int, seed: int) -> dict[str, list[float]]:
        rng = np.random.default_rng(seed)
        sizes = [min(_YEARS_AT_A_TIME, count - done) for done in range(0, count, _YEARS_AT_A_TIME)]
        years = np.concatenate([self._batch(size, rng) for size in sizes], axis=1)
        found = np.percentile(years, PERCENTILES, axis=1, method="inverted_cdf")
        return dict(zip(INDICES, found.T.tolist(), strict=True))
