"""Hourly wind speeds from a file of records."""

import re
from pathlib import Path

import numpy as np

from ...bridge import nearest
from ...records import Array
from ..files import PathLike, file_error
from ..grids.cells import is_blank, is_number
from ..grids.grid import key_of
from ..reading import Reading, warn
from .clock import timeline
from .column_index import ColumnIndex
from .columns import SeriesGrid
from .forms import grids_in
from .times import TIME_KEYS
from .timestamps import HOUR_S, Whole

# Beyond any hourly mean near the ground: stations write 99.9, 999 or -9999 for no reading.
_FASTEST_M_S = 90.0
_USUAL_NAMES = ("wind_speed_m_s", "wind_speed", "speed_m_s", "speed", "wind")
_UNITS_M_S = {
    "km_h|kmh|kph": ("km/h", 1 / 3.6),
    "mph": ("mph", 0.44704),
    "kts?|kn|knots?": ("knots", 1852 / 3600),
}


def _speed_column(table: SeriesGrid, column: str | None) -> int:
    names = {at: name for at, name in table.names.items() if at not in table.time_columns}
    if column is not None:
        if (found := ColumnIndex(table).find(column)) is None:
            hint = nearest(column, table.names.values() or [""])
            raise table.grid.error(f"has no column '{column}'; did you mean '{hint}'?")
        return found
    numeric = [at for at in names if is_number(table.first_cells[at]) or is_blank(table.first_cells[at])]
    speeds = [at for at in names if re.search("speed|wind|m_s", key_of(names[at]))]
    speeds = (
        [at for at in speeds if not re.search("dir|gust|deg", key_of(names[at]))] or numeric or list(names)
    )
    if len(speeds) != 1:
        known = ", ".join(f"'{name}'" for name in list(names.values())[:20]) or "none"
        raise table.grid.error(f"name the column of wind speeds with --column; there are: {known}")
    return speeds[0]


def m_s_per_unit(table: SeriesGrid, name: str) -> float:
    """Of the column with this heading."""
    for spellings, (unit, factor) in _UNITS_M_S.items():
        if re.search(f"(^|_)({spellings})(_|$)", key_of(name)):
            warn(table.grid.problem(f"was converted from {unit} to m/s", None, name))
            return factor
    return 1.0


def _in_m_s(table: SeriesGrid, name: str, speeds: Array, rows: Whole) -> Array:
    speeds = speeds * m_s_per_unit(table, name)
    if (is_code := (speeds < 0) | (speeds > _FASTEST_M_S)).any():
        message = f"{is_code.sum():,} speeds below 0 or above {_FASTEST_M_S:g} m/s were taken as missing"
        warn(table.grid.problem(message, int(rows[is_code.argmax()]), name))
    return np.where(is_code, np.nan, speeds)


def read_wind(path: PathLike, column: str | None, reading: Reading) -> tuple[Whole, Array]:
    """The hours since 1970 that have a reading, and the mean speed of each."""
    wanted = _USUAL_NAMES if column is None else [column]
    grids = grids_in(Path(path), {*map(key_of, wanted), *TIME_KEYS}, reading.checked())
    tables = [table for grid in grids if (table := SeriesGrid(grid, wanted)).time_columns]
    if not tables:
        raise file_error(path, "needs a header, and a column of dates and times such as 2024-01-31 13:00")
    if column is not None:
        tables = [table for table in tables if ColumnIndex(table).find(column) is not None] or tables[:1]
    if len(tables) > 1:
        raise file_error(path, "has records on several sheets; keep them on one")
    table = tables[0]
    index = _speed_column(table, column)
    series = table.read([index])
    assert series.stamps
    line = timeline(table.grid, series.stamps, series.rows)
    speeds_m_s = _in_m_s(table, table.names[index], series.values[line.order, 0], line.rows)
    are_ends = reading.stamps == "end" if reading.stamps else series.stamps.are_ends
    is_read = ~np.isnan(speeds_m_s)
    hours, hour_of = np.unique((line.seconds[is_read] - are_ends) // HOUR_S, return_inverse=True)
    return hours, np.bincount(hour_of, speeds_m_s[is_read]) / np.bincount(hour_of)
