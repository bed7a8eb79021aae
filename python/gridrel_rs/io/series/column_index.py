"""Finding a series' column by the name that a user gives it."""

from collections.abc import Collection

from ..grids.cells import is_gap, is_number
from ..grids.grid import column_letters, key_of
from ..grids.units import without_brackets
from .columns import SeriesGrid

# EPW files have no names of their own, so EnergyPlus's and pvlib's are taken too.
_SYNONYMS = {
    "global_horizontal_radiation": "ghi",
    "direct_normal_radiation": "dni",
    "diffuse_horizontal_radiation": "dhi",
    "temp_air": "dry_bulb_temperature",
}


def folded(name: str) -> str:
    return " ".join(name.casefold().split())


class ColumnIndex:
    """By its name as given, else in any case, else without punctuation, else without its unit."""

    def __init__(self, table: SeriesGrid, among: Collection[int] | None = None) -> None:
        self._table = table
        self._found: dict[tuple[int, str], list[int]] = {}
        for index in table.names if among is None else among:
            name = table.names[index]
            for spelling in enumerate((name, folded(name), key_of(name), key_of(without_brackets(name)))):
                self._found.setdefault(spelling, []).append(index)

    def find(self, name: str) -> int | None:
        if not self._table.has_header:
            return self._find_unnamed(name)
        key = key_of(name) or name
        spellings = enumerate((name, folded(name), key, _SYNONYMS.get(key, key)))
        found = next(filter(None, map(self._found.get, spellings)), None)
        if found and len(found) > 1:
            columns = " and ".join(map(column_letters, found[:2]))
            raise self._table.grid.error(f"heads both columns {columns}", self._table.header_row, name)
        return found[0] if found else None

    def _find_unnamed(self, name: str) -> int | None:
        """By its letter or number. The only column of values answers to any name."""
        table = self._table
        columns = [
            index
            for index, cell in enumerate(table.first_cells)
            if index not in table.time_columns and (is_number(cell) or (is_gap(cell) and cell.strip()))
        ]
        named = [index for index in columns if name.upper() in (column_letters(index), str(index + 1))]
        if not named and len(columns) == 2 and table.counts_rows():
            columns = columns[1:]
        return next(iter(named or (columns if len(columns) == 1 else [])), None)
