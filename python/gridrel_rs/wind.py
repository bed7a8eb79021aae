"""Next year's wind, by Atwa and El-Saadany's constrained grey predictor (2009, section II)."""

import calendar
from typing import TYPE_CHECKING, Literal

import numpy as np

from . import _core
from .bridge import frozen
from .errors import InputError, in_file
from .extras import require
from .io.files import PathLike
from .io.reading import Reading
from .records import Array, Displayed, Record

if TYPE_CHECKING:
    from .io.series.timestamps import Whole

_FEWEST_YEARS = 3
# A year counts if each of its months has readings for this share of its hours.
_LEAST_COVERAGE = 0.5
# Bounds the paper's `a`: a class changes by at most a factor of 1.65 a year. Unbounded, a class that was
# empty in one year would grow without limit.
_LARGEST_DECAY = 0.5

# The speeds of each month, by year.
Years = dict[int, list[list[float]]]


class WindScore(Record, frozen=True):
    """Three forecasts of a recorded year, in hours by class. An error is a share of the year's hours."""

    year: int
    actual_h: Array
    grey_h: Array
    weibull_h: Array
    mean_h: Array
    grey_error: float
    weibull_error: float
    mean_error: float


class WindForecast(Record, Displayed, frozen=True):
    """The hours of `year` in each class of wind speed, forecast from `past_years`."""

    year: int
    past_years: list[int]
    edges_m_s: Array
    hours: Array
    score: WindScore | None
    # Of `past_years`: the correlation of the normal scores of hours that follow each other.
    persistence: float = 0.0


def _month_hours(year: int) -> Array:
    return np.array([24.0 * calendar.monthrange(year, month)[1] for month in range(1, 13)])


def _full_years(months: "Whole", speeds_m_s: Array) -> tuple[Years, list[int]]:
    """The years that count, and the others that have readings. `months` count from the year 0."""
    full, partial = {}, []
    for year in np.unique(months // 12).tolist():
        bounds = np.searchsorted(months, np.arange(12 * year, 12 * year + 13))
        if (np.diff(bounds) >= _LEAST_COVERAGE * _month_hours(year)).all():
            full[year] = [part.tolist() for part in np.split(speeds_m_s, bounds)[1:-1]]
        else:
            partial.append(year)
    return full, partial


def _grey_shares(history: list[list[float]]) -> Array:
    """One month's forecast from its shares by year and class: equations 8 to 13."""
    minimize = require("scipy.optimize", "wind").minimize
    past, classes = np.array(history), len(history[0])
    is_share = np.repeat([1.0, 0.0], classes)
    # A class that has stayed empty has no predictor to fit, and must not take up the constraint's slack.
    bounds = [(0.0, float(most > 0)) for most in past.max(axis=0)]
    trend = np.log((past[-2] + 1e-9) / (past[-1] + 1e-9)).clip(-_LARGEST_DECAY, _LARGEST_DECAY)
    starts = [(past.mean(axis=0), 0 * trend), (past[-1], trend), (past[-1], 0 * trend)]
    runs = [
        minimize(
            lambda unknowns: _core.grey_error(history, unknowns.tolist()),
            np.concatenate(start),
            jac=True,
            method="SLSQP",
            bounds=bounds + [(-_LARGEST_DECAY, _LARGEST_DECAY)] * classes,
            constraints={"type": "eq", "fun": lambda x: is_share @ x - 1, "jac": lambda _: is_share},
            options={"maxiter": 2000, "ftol": 1e-14},
        )
        for start in starts
    ]
    if not (converged := [run for run in runs if run.success]):
        raise RuntimeError(f"the grey predictor did not converge from any start: {runs[0].message}")
    shares: Array = min(converged, key=lambda run: run.fun).x[:classes].clip(0)
    return shares / float(shares.sum())


def _shares(months: list[list[float]]) -> Array:
    shares = np.array([_core.class_shares(speeds_m_s) for speeds_m_s in months])
    if not shares.any(axis=1).all():
        raise InputError(f"a month has no speed up to {_core.WIND_EDGES_M_S[-1]:g} m/s; are they in m/s?")
    return shares


def _grey_hours(years: Years, past: list[int], year: int) -> Array:
    by_month = np.stack([_shares(years[earlier]) for earlier in past], axis=1)
    return frozen(_month_hours(year) @ np.array([_grey_shares(month.tolist()) for month in by_month]))


def _score(years: Years, past: list[int], year: int) -> WindScore:
    month_hours = _month_hours(year)
    speeds_m_s = [speed for earlier in past for month in years[earlier] for speed in month]
    actual_h = frozen(month_hours @ _shares(years[year]))
    forecasts_h = (
        _grey_hours(years, past, year),
        frozen(month_hours.sum() * frozen(_core.weibull_class_shares(speeds_m_s))),
        frozen(month_hours @ np.mean([_shares(years[earlier]) for earlier in past], axis=0)),
    )
    grey, weibull, mean = (_core.absolute_error(hours.tolist(), actual_h.tolist()) for hours in forecasts_h)
    return WindScore(year, actual_h, *forecasts_h, grey, weibull, mean)


def forecast_wind(
    path: PathLike,
    *,
    column: str | None = None,
    year: int | None = None,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    stamps: Literal["start", "end"] | None = None,
) -> WindForecast:
    """Forecast `year`, by default the one after the last full year, from a CSV file or workbook of speeds.

    The score is of `year` if it is recorded, else of the last year if three come before that.
    The other keywords are those of `load`.
    """
    from .io.series.wind_records import read_wind

    reading = Reading(encoding, decimal, date_order, stamps)
    require("scipy.optimize", "wind")
    with in_file(path):
        stamps_h, speeds_m_s = read_wind(path, column, reading)
        months = stamps_h.astype("datetime64[h]").astype("datetime64[M]").astype(np.int64) + 1970 * 12
        years, partial = _full_years(months, speeds_m_s)
        year = max(years, default=0) + 1 if year is None else year
        past: list[int] = []
        while year - len(past) - 1 in years:
            past.insert(0, year - len(past) - 1)
        if len(past) < _FEWEST_YEARS:
            lacking = f"; in {', '.join(map(str, partial[:20]))} some month lacks over half its hours"
            raise InputError(
                f"a forecast{f' of {year}' if years else ''} needs the {_FEWEST_YEARS} years before it; "
                f"full years here: {', '.join(map(str, years)) or 'none'}{lacking if partial else ''}"
            )
        *basis, scored = [*past, year] if year in years else past
        score = _score(years, basis, scored) if len(basis) >= _FEWEST_YEARS else None
        hours = score.grey_h if score and score.year == year else _grey_hours(years, past, year)
    is_past = np.isin(months // 12, past)
    persistence = _core.wind_persistence(stamps_h[is_past].tolist(), speeds_m_s[is_past].tolist())
    return WindForecast(year, past, frozen(_core.WIND_EDGES_M_S), hours, score, persistence)
