"""Readings as profiles: evenly spaced, without gaps, from midnight, and a year from 1 January."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core import PROFILE_STEPS
from ...errors import InputError
from ...records import Array
from ..grids.grid import MAX_CELLS, Grid
from ..reading import warn
from .clock import Timeline, moment, timeline
from .columns import Series
from .timestamps import DAY_S, HOUR_S, Stamps, Whole

LONGEST_GAP_H = 3
MOST_FILLED_SHARE = 0.25

_GAP_S = LONGEST_GAP_H * HOUR_S
_GAP_RULE = f"gaps of at most {LONGEST_GAP_H} h are filled"
_YEAR_S = 365 * DAY_S
_GAPS_SHOWN = 10


class Slots(NamedTuple):
    """Evenly spaced values, by slot, then column."""

    values: Array
    # The row of each slot; for one that has none, the row before.
    rows: Whole
    interval_s: float


def fill_gaps(grid: Grid, slots: Slots, names: Sequence[str]) -> None:
    """Interpolate short gaps in place, and refuse long ones."""
    problems, mended = [], []
    for column in np.flatnonzero(np.isnan(slots.values).any(axis=0)).tolist():
        values, name = slots.values[:, column], names[column]
        is_gap = np.isnan(values)
        starts, ends = np.flatnonzero(np.diff(is_gap, prepend=False, append=False)).reshape(-1, 2).T
        lengths_h = (ends - starts) * slots.interval_s / HOUR_S
        long = np.flatnonzero(lengths_h > LONGEST_GAP_H)
        for gap in long[:_GAPS_SHOWN]:
            first, last = slots.rows[starts[gap]], slots.rows[ends[gap] - 1]
            message = f"rows {first} to {last} leave a gap of {lengths_h[gap]:g} h; {_GAP_RULE}"
            problems.append(grid.problem(message, int(first), name))
        if len(long):
            continue
        if is_gap.mean() > MOST_FILLED_SHARE:
            message = (
                f"{is_gap.mean():.0%} of the values are missing; only {MOST_FILLED_SHARE:.0%} are filled"
            )
            problems.append(grid.problem(message, int(slots.rows[starts[0]]), name))
        else:
            values[is_gap] = np.interp(np.flatnonzero(is_gap), np.flatnonzero(~is_gap), values[~is_gap])
            mended.append((int(slots.rows[starts[0]]), name, int(is_gap.sum())))
    if problems:
        raise InputError(problems)
    if mended:
        row, name, _ = min(mended)
        count = sum(count for *_, count in mended)
        what = (
            "a missing value at or after this row was"
            if count == 1
            else f"{count:,} missing values from this row on were"
        )
        others = f", in this and {len(mended) - 1:,} more columns" if len(mended) > 1 else ""
        warn(grid.problem(f"{what} filled by interpolation{others}", row, name))


def _starts(grid: Grid, line: Timeline, stamps: Stamps) -> Timeline:
    """With each stamp at the start of its interval."""
    side = grid.reading.stamps or ("end" if stamps.are_ends else None)
    first_s, last_s = stamps.seconds[line.order[[0, -1]]] % DAY_S
    if side is None and first_s == line.interval_s and last_s == 0:
        raise grid.error(
            f"the times run from {moment(first_s)[-5:]} to midnight, so they may mark the end of each "
            "interval: say --stamps end or --stamps start"
        )
    return line._replace(seconds=line.seconds - line.interval_s * (side == "end"))


def _refuse_uneven(grid: Grid, line: Timeline) -> None:
    lengths_s = np.diff(line.seconds)
    problems = [
        grid.problem(
            f"nothing between rows {line.rows[i]} and {line.rows[i + 1]} ({moment(line.seconds[i])} and "
            f"{moment(line.seconds[i + 1])}): a gap of {(lengths_s[i] - line.interval_s) / HOUR_S:g} h; "
            f"{_GAP_RULE}",
            int(line.rows[i + 1]),
        )
        for i in np.flatnonzero(lengths_s - line.interval_s > _GAP_S)[:_GAPS_SHOWN]
    ]
    problems += [
        grid.problem(
            f"comes {lengths_s[i] / 60:g} min after row {line.rows[i]}, "
            f"but the readings are {line.interval_s / 60:g} min apart",
            int(line.rows[i + 1]),
        )
        for i in np.flatnonzero(lengths_s % line.interval_s)[:_GAPS_SHOWN]
    ]
    if problems:
        raise InputError(problems)


def refuse_oversize(grid: Grid, slots: int, columns: int) -> None:
    if slots > PROFILE_STEPS or slots * columns > MAX_CELLS:
        raise grid.error(
            f"makes {slots:,} steps, past the limit of {PROFILE_STEPS:,} steps or {MAX_CELLS:,} values"
        )


def _slots(grid: Grid, line: Timeline, values: Array) -> tuple[Slots, Whole]:
    """The readings in even slots, and each slot's start. A little that is missing at either end is a gap."""
    interval_s = line.interval_s
    seconds = line.seconds - line.seconds[0] % DAY_S % interval_s
    start_s, end_s = int(seconds[0]), int(seconds[-1]) + interval_s
    if (end_s - start_s) % DAY_S and end_s - start_s >= DAY_S - _GAP_S:
        start_s -= start_s % DAY_S if start_s % DAY_S <= _GAP_S else 0
        end_s += -end_s % DAY_S if -end_s % DAY_S <= _GAP_S else 0
    refuse_oversize(grid, (end_s - start_s) // interval_s, values.shape[1])
    starts_s = np.arange(start_s, end_s, interval_s)
    filled = np.full((len(starts_s), values.shape[1]), np.nan)
    filled[(seconds - start_s) // interval_s] = values[line.order]
    rows = line.rows[np.maximum(np.searchsorted(seconds, starts_s, "right") - 1, 0)]
    return Slots(filled, rows, interval_s), starts_s


def _calendar_order(grid: Grid, starts_s: Whole, interval_s: int) -> Whole:
    """The slots to keep, in an order that starts at midnight, and for whole years on 1 January."""
    kept = np.arange(len(starts_s))
    is_start = starts_s % DAY_S == 0
    if years := len(kept) * interval_s // _YEAR_S:
        days = (starts_s // DAY_S).astype("datetime64[D]")
        day_of_year = (days - days.astype("datetime64[Y]")).astype(int)
        is_leap_day = (day_of_year == 59) & ((days - days.astype("datetime64[M]")).astype(int) == 28)
        count = years * _YEAR_S // interval_s
        if is_leap_day.any() and (~is_leap_day).sum() >= count:
            warn(grid.problem("29 February was left out, so that a year has 365 days"))
            kept = kept[~is_leap_day]
        is_start = is_start & (day_of_year == 0) if (is_start & (day_of_year == 0)).any() else is_start
        if len(kept) > count:
            # Calendar years if the file holds them, else its first years.
            skipped = int(is_start[kept].argmax())
            kept = (kept[skipped:] if len(kept) - skipped >= count else kept)[:count]
            first, last = moment(starts_s[kept[0]]), moment(starts_s[kept[-1]])
            warn(grid.problem(f"only whole years were kept, from {first} to {last}"))
    elif len(kept) * interval_s > _YEAR_S - 7 * DAY_S:
        warn(grid.problem(f"is {(_YEAR_S - len(kept) * interval_s) / HOUR_S:g} h short of a year"))
    if not is_start[kept].any():
        raise grid.error(f"starts at {moment(starts_s[0])} and never reaches midnight, where profiles start")
    if first_slot := int(is_start[kept].argmax()):
        is_cycle = len(kept) * interval_s % DAY_S == 0
        fate = "moved to the end" if is_cycle else "left out"
        warn(
            grid.problem(
                f"the profile starts at {moment(starts_s[kept[first_slot]])}; earlier readings were {fate}"
            )
        )
        kept = np.roll(kept, -first_slot) if is_cycle else kept[first_slot:]
    return kept


def _with_leap_days(line: Timeline) -> Timeline:
    """A leap year saved without 29 February gets a stand-in, which `_calendar_order` leaves out again."""
    per_day = DAY_S // line.interval_s
    if len(line.seconds) < 365 * per_day:
        return line
    gaps = np.flatnonzero(np.diff(line.seconds) == DAY_S + line.interval_s)
    for gap in gaps[::-1]:
        # In another time zone the missing day is a few hours off.
        if gap + 1 >= per_day and moment(line.seconds[gap] + DAY_S // 2)[5:10] == "02-29":
            day = slice(gap + 1 - per_day, gap + 1)
            line = line._replace(
                seconds=np.insert(line.seconds, gap + 1, line.seconds[day] + DAY_S),
                order=np.insert(line.order, gap + 1, line.order[day]),
                rows=np.insert(line.rows, gap + 1, line.rows[day]),
            )
    return line


def warn_of_steps(grid: Grid, readings: int, interval_s: int, step_h: float) -> None:
    """Of what fitting the readings to steps will do."""
    step_s = round(min(step_h, 1e9) * HOUR_S)
    if step_s == 0 or not math.isclose(step_s, step_h * HOUR_S, rel_tol=1e-3):
        raise grid.error(f"cannot be averaged to a step_h of {step_h:g}, which is not in whole seconds")
    steps, rest_s = divmod(readings * interval_s, step_s)
    if not steps:
        raise grid.error(f"covers less than one step of {step_h:g} h")
    if interval_s > step_s:
        warn(
            grid.problem(
                f"readings are {interval_s / HOUR_S:g} h apart; each was held over steps of {step_h:g} h"
            )
        )
    if rest_s:
        warn(grid.problem(f"the last {rest_s / 60:g} min do not fill a step and were left out"))


def evened(grid: Grid, series: Series, stamps: Stamps, names: Sequence[str]) -> tuple[Array, int, str]:
    """The readings from midnight on without gaps, the seconds between them, and when they start."""
    line = timeline(grid, stamps, series.rows)
    if DAY_S % line.interval_s:
        raise grid.error(
            f"its readings are {line.interval_s / HOUR_S:g} h apart, which does not divide a day"
        )
    line = _with_leap_days(_starts(grid, line, stamps))
    _refuse_uneven(grid, line)
    slots, starts_s = _slots(grid, line, series.values)
    fill_gaps(grid, slots, names)
    kept = _calendar_order(grid, starts_s, line.interval_s)
    return slots.values[kept], line.interval_s, moment(starts_s[kept[0]])
