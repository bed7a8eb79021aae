"""Stamps put in order on a clock that never changes."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from ..grids.grid import Grid
from ..reading import warn
from ..time_zones import is_summer_time, standard_offset_s
from .timestamps import DAY_S, HOUR_S, Stamps, Whole

# No country keeps summer time for longer.
_SUMMER_S = 245 * DAY_S


class Timeline(NamedTuple):
    """Readings from first to last, in standard time."""

    seconds: Whole
    # Each one's position among the stamps, and its row.
    order: Whole
    rows: Whole
    interval_s: int


def moment(seconds: int) -> str:
    return str(np.datetime64(int(seconds), "s"))[:-3].replace("T", " ")


def _usual_interval_s(seconds: Whole) -> int:
    lengths_s, counts = np.unique(np.diff(np.unique(seconds)), return_counts=True)
    return int(lengths_s[counts.argmax()]) if len(counts) else HOUR_S


def _could_be_change(seconds: int) -> bool:
    """Clocks change in the small hours of a Sunday in spring or autumn."""
    if not 0 < seconds < 10_000_000_000:
        return False
    when = datetime(1970, 1, 1) + timedelta(seconds=int(seconds))
    return when.weekday() == 6 and when.hour <= 3 and when.month in (3, 4, 9, 10, 11)


def _after_skipped_hours(seconds: Whole, interval_s: int) -> list[int]:
    """The positions of the times that follow an hour which is missing where clocks could change."""
    if interval_s > HOUR_S:
        return []
    after_gaps = np.flatnonzero(np.diff(seconds) == interval_s + HOUR_S) + 1
    return [int(i) for i in after_gaps if _could_be_change(seconds[i] - HOUR_S)]


def _in_summer_time(seconds: Whole, interval_s: int) -> Whole:
    """One for each of these sorted local times that lies between a skipped hour and a repeated one."""
    summer = np.zeros_like(seconds)
    if interval_s > HOUR_S:
        return summer
    skips = _after_skipped_hours(seconds, interval_s)
    repeats = np.flatnonzero(np.diff(seconds) == 0)
    settled = 0
    for run in np.split(repeats, np.flatnonzero(np.diff(repeats) != 2) + 1):
        if len(run) * interval_s != HOUR_S or not _could_be_change(seconds[run[0]]):
            continue
        starts = [
            i for i in [*skips, 0] if settled <= i <= run[0] and seconds[run[0]] - seconds[i] < _SUMMER_S
        ]
        if starts:
            summer[starts[0] : run[0]] = summer[run] = 1
            settled = run[-1] + 1
    # A skipped hour that no repeated one follows is a gap, unless the file ends before the summer does.
    last = [i for i in skips if i >= settled and seconds[-1] - seconds[i] < _SUMMER_S]
    if last and (settled or seconds[last[0]] - seconds[0] < 366 * DAY_S - _SUMMER_S // 2):
        summer[last[0] :] = 1
    return summer


def _summer_by_zone(grid: Grid, seconds: Whole, rows: Whole, interval_s: int) -> Whole:
    """For a file that skips an hour in spring, but lists the repeated one in autumn only once."""
    skips = np.array(_after_skipped_hours(seconds, interval_s), int)
    if len(skips) and (zone := grid.reading.time_zone):
        hours, hour_of = np.unique(seconds // HOUR_S, return_inverse=True)
        summer: Whole = np.array([is_summer_time(zone, int(hour) * HOUR_S) for hour in hours], np.int64)[
            hour_of
        ]
        if (summer[skips] > summer[skips - 1]).any():
            return summer
    elif len(skips):
        message = (
            "follows an hour that is missing where clocks change, and is left to interpolation; "
            "if the times keep summer time, give --time-zone (time_zone)"
        )
        warn(grid.problem(message, int(rows[skips[0]])))
    return np.zeros_like(seconds)


def _local_offset_s(grid: Grid, stamps: Stamps, offsets_s: Whole) -> int:
    if zone := grid.reading.time_zone:
        return standard_offset_s(zone, 1970 + int(stamps.seconds[len(offsets_s) // 2]) // (365 * DAY_S))
    return int(offsets_s.min()) if stamps.local_offset_s is None else stamps.local_offset_s


def timeline(grid: Grid, stamps: Stamps, row_numbers: Sequence[int]) -> Timeline:
    seconds, order = stamps.seconds, np.arange(len(stamps.seconds))
    if _usual_interval_s(seconds) > 120:
        # Loggers stamp a second or two early or late.
        seconds = (seconds + 30) // 60 * 60
    if stamps.offsets_s is not None:
        seconds = seconds - stamps.offsets_s + _local_offset_s(grid, stamps, stamps.offsets_s)
    if seconds[0] > seconds[-1]:
        order = order[::-1]
    order = order[np.argsort(seconds[order], kind="stable")]
    seconds, rows = seconds[order], np.array(row_numbers)[order]
    interval_s = _usual_interval_s(seconds)
    summer = np.zeros_like(seconds) if stamps.offsets_s is not None else _in_summer_time(seconds, interval_s)
    if stamps.offsets_s is None and not summer.any():
        summer = _summer_by_zone(grid, seconds, rows, interval_s)
    if summer.any():
        message = "the clock changes; summer time, from this row on, was moved back to standard time"
        warn(grid.problem(message, int(rows[summer.argmax()])))
        seconds = seconds - HOUR_S * summer
        resorted = np.argsort(seconds, kind="stable")
        seconds, order, rows = seconds[resorted], order[resorted], rows[resorted]
    for index in np.flatnonzero(np.diff(seconds) == 0)[:1]:
        raise grid.error(f"has the same time as row {rows[index]}", int(rows[index + 1]))
    return Timeline(seconds, order, rows, interval_s)
