"""Dates without a year, and typical years, whose months come from different years, put into one year."""

import numpy as np
from numpy.typing import NDArray

Whole = NDArray[np.int64]

_LEAP_YEAR, _PLAIN_YEAR = 2020, 2021


def _parts(days: Whole) -> tuple[Whole, Whole]:
    """The month from 0, and the day of the month from 0."""
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    return months.astype(np.int64) % 12, (dates - months).astype(np.int64)


def _in_following_years(days: Whole) -> Whole:
    month, day = _parts(days)
    new_years = np.cumsum(np.diff(month, prepend=month[0]) == -11)
    leap_days = np.flatnonzero((month == 1) & (day == 28))
    years = new_years + (_LEAP_YEAR - new_years[leap_days[0]] if len(leap_days) else _PLAIN_YEAR)
    starts: Whole = (
        ((years - 1970) * 12 + month).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    )
    return starts + day


def _jumps(days: Whole) -> Whole:
    """The rows that are neither on the day of the row before nor on the next."""
    rises = np.diff(days)
    return np.flatnonzero((rises < 0) | (rises > 1)) + 1


def in_one_year(days: Whole, *, has_years: bool) -> tuple[Whole, int]:
    """Each row's day since 1970, and how many first rows to leave out.

    Those are design days, which EnergyPlus writes before the year.
    """
    if has_years and not (abs(np.diff(days)) > 300).any():
        return days, 0
    moved = _in_following_years(days)
    jumps = _jumps(moved)
    if has_years:
        # A few lost days are for the reader to name.
        is_one_year = moved[-1] - moved[0] <= 366 and 0 <= np.diff(moved).min() <= np.diff(moved).max() <= 7
        return (moved if is_one_year else days), 0
    if len(jumps) and moved[-1] - moved[jumps[-1]] >= 364:
        return _in_following_years(days[jumps[-1] :]), int(jumps[-1])
    return moved, 0
