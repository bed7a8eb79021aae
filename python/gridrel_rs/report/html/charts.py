"""The page's charts as numbers for the template. Positions are shares of the plot, from 0 to 1."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...records import Array, Island, Microgrid
from ...risk import Spread
from ...wording import clipped
from ..assessment import MONTHS
from ..sheet import Sheet
from .scales import ramp, round_ticks

_CURVE_POINTS = 100
# The style sheet has as many kinds of line.
_CURVES = 6
_KEY_COLOURS = 40
# A flat curve should look flat, not be magnified.
_LEAST_SPAN = 0.1


class Curves(NamedTuple):
    # Each tick's position and text.
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    # Each line's name and points.
    lines: list[tuple[str, list[tuple[float, float]]]]


class Bar(NamedTuple):
    name: str
    length: float
    figures: list[str]


class HeatMap(NamedTuple):
    # Each month's name, and the hour, value and colour of its cells.
    rows: list[tuple[str, list[tuple[int, float, str]]]]
    highest: float
    # Evenly spaced colours from 0 to the highest value.
    key: list[str]


def _short(tick: float) -> str:
    power, letter = next((own for own in ((1e9, "G"), (1e6, "M"), (1e3, "k")) if tick >= own[0]), (1, ""))
    return f"{tick / power:g}{letter}"


def _curves(hours: Array, shares: Sequence[tuple[str, Array]], span: tuple[float, float]) -> Curves:
    picked = np.linspace(0, len(hours) - 1, min(len(hours), _CURVE_POINTS)).round().astype(int)
    xs, ys = round_ticks(0, float(hours[-1]), 6), round_ticks(*span, 5)
    across = (hours[picked] / (xs[-1] or 1)).tolist()
    return Curves(
        [(x / (xs[-1] or 1), _short(x)) for x in xs],
        [((y - ys[0]) / (ys[-1] - ys[0]), f"{100 * y:g}%") for y in ys],
        [
            (clipped(name, 40), list(zip(across, (values[picked] - ys[0]) / (ys[-1] - ys[0]), strict=True)))
            for name, values in shares
        ],
    )


def horizon(island: Island, step_h: float) -> Curves | None:
    poar, poad = island.poar_curve, island.poad_curve
    if poar is None or poad is None:
        return None
    highest = max(float(poar[0]), _LEAST_SPAN)
    span = (min(float(poar[-1]), highest - _LEAST_SPAN), highest)
    lines = [("PoAR", poar), ("PoAD", poad), ("PoA", np.full(len(poar), poar[0]))]
    return _curves(np.linspace(step_h, len(poar) * step_h, len(poar)), lines, span)


def survival(microgrid: Microgrid) -> Curves | None:
    """The loads that last least."""
    found = microgrid.survival
    if not (found.loads and len(found.duration_h)):
        return None
    ranked = sorted(zip(found.loads, found.probability, strict=True), key=lambda load: load[1][-1])
    return _curves(found.duration_h, ranked[:_CURVES], (0, 1))


def exceedance(spread: Spread) -> Curves | None:
    if spread.values is None or spread.chances_above is None or not spread.mean:
        return None
    return _curves(spread.values, [("Chance of a worse year", spread.chances_above)], (0, 1))


def outage_by_start(microgrid: Microgrid) -> HeatMap | None:
    rows = microgrid.outage_by_start_h
    known = [value for row in rows for value in row if value is not None]
    if not known:
        return None
    names = MONTHS if len(rows) == len(MONTHS) else ["All"] * len(rows)
    highest = max(known) or 1
    cells = [[(hour, v, ramp(v / highest)) for hour, v in enumerate(row) if v is not None] for row in rows]
    key = [ramp(share) for share in np.linspace(0, 1, _KEY_COLOURS)]
    return HeatMap(list(zip(names, cells, strict=True)), highest, key)


def bars(sheet: Sheet, *labels: str) -> list[Bar]:
    """A bar for each row, as long as the first of the labelled columns; the others are written beside it."""
    places = [[column.label for column in sheet.columns].index(label) for label in labels]
    longest = max((row[places[0]] or 0 for row in sheet.rows), default=0)
    return [
        Bar(clipped(row[0]), row[places[0]] / longest, [cells[place] for place in places])
        for row, cells in zip(sheet.rows, sheet.cells(), strict=True)
        if row[places[0]]
    ]
