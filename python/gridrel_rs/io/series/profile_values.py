"""A column of readings as a profile: in kW or per unit, and at the right step."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import _core
from ...bridge import core_errors
from ...errors import InputError, Problem
from ...format import POWER_UNITS, Network, Profile, ProfileUnit
from ...records import Array
from ..grids.grid import Grid
from ..grids.units import unit_spelled
from ..reading import warn
from .columns import Series, SeriesGrid
from .resample import Slots, evened, fill_gaps, refuse_oversize, warn_of_steps
from .row_labels import step_by_labels_h
from .timestamps import HOUR_S

_LARGEST_VALUE = 1e15
# An inverter or a sensor at night: readings down to this share of the peak below zero are zero.
_NIGHT_SHARE = 0.02
_ENERGY_WORDS = re.compile("energy|usage|consumption|delivered|received", re.IGNORECASE)
_ENERGY_UNITS = ("J", "Wh", "kWh", "MWh")
# A column that stays this low was scaled since it was named, or the letter is no unit, as in "load_W".
_LEAST_PEAK: dict[str | None, float] = {
    "W": 50,
    "J": 10_000,
    "W/m2": _core.HIGHEST_PER_UNIT,
    "percent": _core.HIGHEST_PER_UNIT,
}


class Wanted(NamedTuple):
    """A profile as the feeder describes it, and its column."""

    name: str
    profile: Profile
    column: int


class Read(NamedTuple):
    profile: Profile
    grid: Grid
    # When it starts, if its rows tell.
    start: str | None = None
    # Whether its times are tied to UTC, and whether they were left in it.
    has_zone: bool = False
    is_in_utc: bool = False
    # Taken a row to a step, if only a column of hours, or dates without a year, speak against that.
    by_rows: Profile | None = None


class Uses:
    """What the rows of a network need of each profile."""

    def __init__(self, network: Network) -> None:
        self.unscaled = {load.profile for load in network.loads if load.average_kw is None}
        self.ratings_kw: dict[str | None, set[float]] = {}
        for unit in network.generators:
            self.ratings_kw.setdefault(unit.profile, set()).add(unit.rated_kw or 0.0)


def _without_negatives(grid: Grid, series: Series, names: Sequence[str]) -> None:
    values = series.values
    floors = -_NIGHT_SHARE * np.fmax.reduce(values, axis=0, initial=0.0)
    is_wrong = (values < floors) | (values > _LARGEST_VALUE)
    if len(wrong := np.flatnonzero(is_wrong.any(axis=0))):
        raise InputError(
            grid.problem(
                f"must be from 0 to {_LARGEST_VALUE:g}, not {values[line, column]:g}",
                series.rows[line],
                names[column],
            )
            for column, line in zip(wrong.tolist(), is_wrong.argmax(axis=0)[wrong].tolist(), strict=True)
        )
    if (is_negative := values < 0).any():
        first_line, first_column = np.argwhere(is_negative)[0].tolist()
        message = (
            f"{is_negative.sum():,} small negative values, down to {np.nanmin(values):g}, were taken as 0"
        )
        warn(grid.problem(message, series.rows[first_line], names[first_column]))
    # This also rids -0.0 of its sign.
    values[values <= 0] = 0.0


def _warn_of_sums(grid: Grid, values: Array, unit: ProfileUnit | None, name: str) -> None:
    if len(values) < 24 or not values[-1]:
        return
    if (
        unit in _ENERGY_UNITS
        and (np.diff(values) >= 0).all()
        and values[0] > values[-1] / 2
        and values[0] < values[-1]
    ):
        warn(
            grid.problem("only rises, like a meter's register; give the energy of each interval", None, name)
        )
    elif np.count_nonzero(values) > 3 and abs(values[:-1].sum() / values[-1] - 1) < 1e-3:
        warn(
            grid.problem("ends with the sum of its other values; if that is a total, label it so", None, name)
        )


class _Column(NamedTuple):
    """A column on its way to a profile."""

    grid: Grid
    wanted: Wanted
    heading: str
    unit_text: str
    capacity_kw: float | None
    uses: Uses
    # Whether it is a column of a table that `export` could have written, which is read back as it is.
    is_verbatim: bool

    def _warn(self, message: str) -> None:
        warn(self.grid.problem(message, None, self.heading))

    def fitted(self, values: Array, own_step_h: float, step_h: float) -> tuple[Array, ProfileUnit | None]:
        """In kW or per unit, and the unit that says which."""
        name, stated = self.wanted.name, self.wanted.profile.unit
        if self.is_verbatim:
            return values, stated
        ratings_kw = self.uses.ratings_kw.get(name, set())
        matters = not stated and (bool(ratings_kw) or name in self.uses.unscaled)
        unit = stated or unit_spelled(self.unit_text)
        if not stated and values.max() <= _LEAST_PEAK.get(unit, -1):
            unit = None
        if matters and self.unit_text and not unit:
            how = "per unit" if ratings_kw else "in kW"
            self._warn(
                f"names '{self.unit_text}', but was taken {how}; give the profile its unit to settle that"
            )
        elif matters and not unit and own_step_h != 1 and _ENERGY_WORDS.search(self.heading):
            self._warn("has no unit, and was taken as power; if it is energy, give the profile the unit kWh")
        _warn_of_sums(self.grid, values, unit, self.heading)
        if unit is None and own_step_h == step_h:
            return values, None
        with core_errors:
            fitted = np.array(_core.fitted_profile(values.tolist(), unit, own_step_h, step_h))
        if unit not in POWER_UNITS:
            if matters and unit == "W/m2":
                self._warn("was taken per unit of 1,000 W/m2 or W/kWp, without tilt or losses")
            return fitted, unit and "per_unit"
        if stated:
            return fitted, "kW"
        if unit in _ENERGY_UNITS and own_step_h != 1:
            self._warn(f"is named as energy, so each {unit} in {own_step_h * 60:g} min was turned into kW")
        elif matters and unit not in ("kW", "kWh"):
            self._warn(f"is named as {unit}, and was turned into kW")
        return self._for_generators(fitted, unit, ratings_kw)

    def _for_generators(
        self, kw: Array, unit: str | None, ratings_kw: set[float]
    ) -> tuple[Array, ProfileUnit | None]:
        """A generator's profile in kW may be its own output, or that of a plant of another size."""
        # A rating of 1 kW, or of 1 W, makes a profile per unit one of power.
        if ratings_kw and ratings_kw <= {1.0 if unit in ("kW", "kWh") else 1e-3 if unit == "W" else None}:
            return kw, "kW"
        if self.capacity_kw and ratings_kw and self.wanted.name not in self.uses.unscaled:
            if ratings_kw != {self.capacity_kw}:
                self._warn(f"is the output of a plant of {self.capacity_kw:g} kW, and was scaled to rated_kw")
            return kw / self.capacity_kw, "per_unit"
        if unit in ("kW", "kWh") and kw.max() <= _core.HIGHEST_PER_UNIT:
            if ratings_kw:
                self._warn(
                    f"is named as {unit} but stays below {_core.HIGHEST_PER_UNIT:g}, so it was taken per "
                    "unit of rated_kw; give the profile its unit to settle that"
                )
            return kw, None
        return kw, "kW"


def profiles_of(
    table: SeriesGrid, wanted: Sequence[Wanted], row_step_h: float, uses: Uses, *, is_verbatim: bool = False
) -> dict[str, Read]:
    """All of `wanted` are on one clock. `row_step_h` is the feeder's own step."""
    grid, headings = table.grid, [table.names[column] for *_, column in wanted]
    series = table.read([column for *_, column in wanted], allows_labels=True)
    _without_negatives(grid, series, headings)
    capacity_kw, is_verbatim = series.notes.capacity_kw(), is_verbatim and not series.stamps
    columns = [
        _Column(grid, one, heading, unit_text, capacity_kw, uses, is_verbatim)
        for one, heading, unit_text in zip(wanted, headings, series.units, strict=True)
    ]
    for one, heading, unit_text in zip(wanted, headings, series.units, strict=True):
        is_other = unit_spelled(unit_text) in ("W", "MW") and is_verbatim and not one.profile.unit
        if is_other and one.name in uses.unscaled:
            message = f"is named as {unit_text}, but is read in kW; give its unit in 'profile_files'"
            warn(grid.problem(message, None, heading))
    reader = _by_stamps if series.stamps else _by_rows
    return dict(zip((one.name for one in wanted), reader(table, series, columns, row_step_h), strict=True))


def _profile(values: Array, unit: ProfileUnit | None, step_h: float | None) -> Profile:
    return Profile(values=tuple(values.tolist()), unit=unit, step_h=step_h)


def _by_rows(table: SeriesGrid, series: Series, columns: list[_Column], row_step_h: float) -> list[Read]:
    grid, reads = table.grid, []
    stated_h = {column.wanted.profile.step_h for column in columns}
    shown_h = step_by_labels_h(table, series._replace(labels=series.labels * (None in stated_h)), row_step_h)
    if len(table.names) == 1:
        for index in np.flatnonzero(np.diff(series.rows) > 1)[:1]:
            message = "is empty and was skipped; write NA for a value that is missing"
            warn(grid.problem(message, series.rows[index] + 1))
    # Columns with steps of their own end at different rows.
    are_uneven, groups = len(stated_h) > 1, dict[tuple[float | None, int], list[int]]()
    for position, column in enumerate(columns):
        count = len(series.rows) - are_uneven * int(np.isnan(series.values[::-1, position]).argmin())
        groups.setdefault((column.wanted.profile.step_h or shown_h, count), []).append(position)
    for (own_step_h, count), positions in groups.items():
        step_h, values = own_step_h or row_step_h, series.values[:count, positions]
        headings = [columns[position].heading for position in positions]
        fill_gaps(grid, Slots(values, np.array(series.rows), step_h * HOUR_S), headings)
        for position, readings in zip(positions, values.T, strict=True):
            profile = _profile(*columns[position].fitted(readings, step_h, step_h), own_step_h)
            is_shown = own_step_h and not columns[position].wanted.profile.step_h
            by_rows = Profile(values=profile.values, unit=profile.unit) if is_shown else None
            reads.append((position, Read(profile, grid, by_rows=by_rows)))
    return [read for _, read in sorted(reads, key=lambda pair: pair[0])]


def _by_stamps(table: SeriesGrid, series: Series, columns: list[_Column], row_step_h: float) -> list[Read]:
    grid, stamps = table.grid, series.stamps
    assert stamps
    if columns[0].wanted.profile.utc and stamps.offsets_s is None:
        stamps = stamps._replace(offsets_s=np.zeros_like(stamps.seconds))
    values, interval_s, start = evened(grid, series, stamps, [column.heading for column in columns])
    step_h, interval_h = grid.reading.step_h or row_step_h, interval_s / HOUR_S
    warn_of_steps(grid, len(values), interval_s, step_h)
    refuse_oversize(grid, int(len(values) * interval_h / step_h), len(columns))
    has_zone = stamps.offsets_s is not None
    is_in_utc = (
        stamps.offsets_s is not None
        and not stamps.offsets_s.any()
        and stamps.local_offset_s is None
        and grid.reading.time_zone is None
    )
    reads = []
    for column, readings, by_row in zip(columns, values.T, series.values.T, strict=True):
        if (stated_h := column.wanted.profile.step_h) and abs(stated_h / interval_h - 1) > 0.01:
            message = f"is {stated_h:g}, but the times in {grid.file} are {interval_h:g} h apart"
            raise InputError(Problem(message, "profiles", column.wanted.name, "step_h"))
        fitted, unit = column.fitted(readings, interval_h, step_h)
        by_rows = None
        if (
            not stamps.has_years
            and len(by_row) != len(fitted)
            and not np.isnan(by_row).any()
            and fitted.any()
        ):
            by_rows = _profile(by_row * (fitted.max() / readings.max() if unit else 1), unit, None)
        reads.append(
            Read(_profile(fitted, unit, grid.reading.step_h), grid, start, has_zone, is_in_utc, by_rows)
        )
    return reads
