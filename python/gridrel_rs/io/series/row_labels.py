"""What a column that counts a series' rows shows: rows that are lost or out of order, and the step."""

import numpy as np

from ...wording import shown
from ..grids.cells import is_blank, is_number, text_of
from ..grids.grid import key_of
from ..reading import warn
from .columns import COUNTER_KEYS, HOUR_KEYS, Series, SeriesGrid

_LARGEST_COUNT = 1e15


def step_by_labels_h(table: SeriesGrid, series: Series, step_h: float) -> float | None:
    """The step that a column of hours shows, if it is not `step_h`."""
    labels, name = series.labels, table.names.get(table.label_column, "")
    is_counter = table.has_header and table.label_column == 0 and key_of(name) in COUNTER_KEYS
    if not labels or not (is_counter or any(map(is_number, labels[:2]))):
        return None
    try:
        counts = np.array(labels, dtype=float)
    except (ValueError, TypeError):
        for row, label in zip(series.rows, labels, strict=True):
            if not is_number(label) and (is_counter or not is_blank(label)):
                raise table.grid.error(f"must be a number, not {shown(text_of(label))}", row, name) from None
        return None
    if len(counts) < 2 or not np.isfinite(counts).all():
        return None
    counts = counts.clip(-_LARGEST_COUNT, _LARGEST_COUNT)
    rises = np.diff(counts)
    usual = float(np.sort(rises)[len(rises) // 2])
    are_hours = key_of(name) in HOUR_KEYS if table.has_header else usual <= 1 and table.counts_rows()
    # Hours of the day start again.
    starts_again = (counts[1:] == counts[0]) | ((counts[1:] == counts.min()) & (counts[:-1] == counts.max()))
    is_odd = (abs(rises - usual) > 0.1 * usual if usual else rises < 0) & ~starts_again
    if are_hours and (changes := np.flatnonzero(rises)).size > 1 and (rises[changes[:2]] == 1).all():
        # Several rows may name the same whole hour.
        rows_an_hour = int(changes[1] - changes[0])
        if rows_an_hour > 1:
            usual, is_odd = 1 / rows_an_hour, (rises < 0) & ~starts_again
    if (is_counter or are_hours) and is_odd.any():
        index = int(is_odd.argmax())
        message = f"goes from {counts[index]:g} to {counts[index + 1]:g}: rows are missing or out of order"
        if is_counter or not table.has_header:
            raise table.grid.error(message, series.rows[index + 1], name)
        warn(table.grid.problem(message, series.rows[index + 1], name))
    if abs(usual - step_h) <= 0.1 * step_h:
        return None
    # Under `hour`, a plain count of steps that fill whole days is likely just that.
    counts_steps = (rises == 1).all() and len(counts) * step_h % 24 == 0 and len(counts) not in (8760, 8784)
    if are_hours and usual >= 1 / 120 and not counts_steps:
        return round(usual * 60) / 60
    # Minutes or seconds, which would pass for steps.
    if usual > 0 and (are_hours or (usual != 1 and len(rises) > 2 and is_odd.mean() < 0.3)):
        message = f"rises by {usual:g} and is not read as times: each row is a step of {step_h:g} h"
        warn(table.grid.problem(f"{message}; the profile's own step_h changes that", None, name))
    return None
