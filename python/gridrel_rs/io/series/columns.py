"""Columns of numbers from a grid, with their times if it gives any. Profiles and wind records are such."""

from collections.abc import Callable, Collection, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, Problem
from ...records import Array
from ...wording import shown
from ..grids.cells import Broken, CellError, Numbers, is_blank, is_gap, is_number, text_of
from ..grids.grid import Grid, Line, key_of
from ..grids.units import unit_spelled, unit_text_in, unit_text_of_cell
from ..reading import warn
from .body import Body, is_datum, is_total, lettered_header, rows_around
from .notes import SeriesNotes
from .times import TIME_KEYS, TimeColumns
from .timestamps import Stamps

COUNTER_KEYS = frozenset({"step", "hour", "index", "t", "h"})
HOUR_KEYS = frozenset(
    {"hour", "hours", "hr", "time_h", "time_hr", "time_hours", "hour_of_year", "hour_of_day"}
)
_UNIT_KEYS = frozenset({"unit", "units", "uom", "unit_of_measure", "unit_of_measurement", "einheit"})
_CELLS_AT_ONCE = 100_000
_PROBLEMS_SHOWN = 20


class Series(NamedTuple):
    rows: list[int]
    # By row, then column. A gap is NaN.
    values: Array
    stamps: Stamps | None
    # Without stamps, the cells of the column that may count the rows.
    labels: list[Any]
    # What the file gives as each column's unit, or "".
    units: list[str]
    notes: SeriesNotes


class SeriesGrid:
    """A grid's header, and which of its columns tell the time."""

    def __init__(self, grid: Grid, wanted: Collection[str], *, needs_header: bool = False) -> None:
        """Columns that are `wanted` by name hold values, whatever they are called."""
        self.grid, keys = grid, set(map(key_of, wanted))
        letters = None if needs_header else lettered_header(grid, wanted)
        self.has_header = letters is None
        header_keys = keys | TIME_KEYS | COUNTER_KEYS
        self.header_row, header = (
            letters or grid.header(header_keys, lambda cells: is_datum(cells[0])) or (0, [])
        )
        self._above, self._under = rows_around(grid, self.header_row)
        self._start: Line = (self._under[-1][0] if self._under else self.header_row, header)
        self.names = {i: text_of(cell) for i, cell in enumerate(header) if not is_blank(cell)}
        self._keys = [key_of(self.names.get(i, "")) for i in range(len(header))]
        self.first_cells = next(grid.body(self._start, []), (0, [""] * len(header)))[1]
        self._times = TimeColumns([self.names.get(i, "") for i in range(len(header))], self.first_cells, keys)
        self.time_columns = self._times.columns
        hours = [at for at, key in enumerate(self._keys) if key in HOUR_KEYS and key not in keys]
        # The column that may count the rows.
        self.label_column = hours[0] if hours and self._keys[0] != "step" else 0
        others = [at for at, key in enumerate(self._keys) if key not in keys and at not in self.time_columns]
        self._unit_column = next(filter(self._holds_units, others), None)

    def _holds_units(self, column: int) -> bool:
        cell = self.first_cells[column]
        if is_datum(cell) or is_gap(cell):
            return False
        return self._keys[column] in _UNIT_KEYS or unit_spelled(unit_text_of_cell(text_of(cell))) is not None

    def counts_rows(self) -> bool:
        """Whether the first column starts by rising evenly, as OpenDSS's hours do."""
        cells = [cells[0] for _, cells in islice(self.grid.body(self._start, []), 4)]
        try:
            rises = np.diff(np.array([text_of(cell).replace(",", ".") for cell in cells], dtype=float))
        except ValueError:
            return False
        return len(rises) > 1 and bool(0 < rises[0] < np.inf and np.allclose(rises, rises[0], rtol=0.05))

    def read(self, columns: list[int], *, allows_labels: bool = False) -> Series:
        """With `allows_labels`, months and days that are no calendar are passed over."""
        label = [] if self.label_column in columns else [self.label_column]
        if (anchor := self._times.anchor) is None:
            anchor = next((at for at in label if is_number(self.first_cells[at])), columns[0])
        body = Body(self.grid, self._start[0], anchor, columns, has_times=bool(self.time_columns))
        grid = self.grid._replace(lines=body.lines)
        numbers = Numbers(
            lambda: (cells[index] for _, cells in grid.body(self._start, []) for index in columns),
            grid.reading.decimal,
            grid.delimiter,
        )
        kept = (self.time_columns or label) + ([] if self._unit_column is None else [self._unit_column])
        rows, values, cells = self._read_clean(columns, kept, numbers) or self._read_any(
            grid, columns, kept, numbers
        )
        notes = SeriesNotes([*(cells for _, cells in self._above), *body.notes.values()])
        unit = "" if self._unit_column is None else self._only_unit(cells.pop(), rows, self._unit_column)
        units = [self._unit_text(index, unit, notes) for index in columns]
        if not self.time_columns:
            body.warn_of_notes()
            self._warn_of_lost_value(columns, units)
            return Series(rows, values, None, next(iter(cells), []), units, notes)
        try:
            stamps = self._times.stamps(self.grid, cells, rows, notes)
        except InputError:
            if not (self._times.may_be_labels and allows_labels):
                raise
            warn(grid.problem("its months and days are no calendar, so its rows are taken in their order"))
            self.time_columns, self._times.anchor = [], None
            return self.read(columns)
        body.warn_of_notes()
        if skipped := stamps.skipped:
            warn(grid.problem("the year starts here; the days before it were left out", rows[skipped]))
        return Series(rows[skipped:], values[skipped:], stamps, [], units, notes)

    def _only_unit(self, cells: list[Any], rows: list[int], column: int) -> str:
        given = {
            text_of(cell).casefold(): row
            for cell, row in zip(cells[::-1], rows[::-1], strict=True)
            if not is_gap(cell)
        }
        first, *others = sorted(given, key=given.__getitem__) or [""]
        if others and len({unit_spelled(unit_text_of_cell(text)) for text in given}) > 1:
            message = f"changes from {shown(first)} to {shown(others[0])}; keep the rows of one unit"
            raise self.grid.error(message, given[others[0]], self.names[column])
        return unit_text_of_cell(first) or first

    def _unit_text(self, column: int, in_unit_column: str, notes: SeriesNotes) -> str:
        if not self.has_header:
            return ""
        name = self.names[column]
        beside = [cells for _, cells in self._under if not is_total(cells)]
        beside += [cells for _, cells in self._above[-1:] if is_blank(cells[0])]
        in_rows = [unit_text_of_cell(text_of(cells[column])) for cells in beside if column < len(cells)]
        if own := next(filter(None, [*in_rows, unit_text_in(name)]), ""):
            return own
        # A unit for the whole file is that of its energy, and not of a demand beside it.
        shared = in_unit_column or notes.unit_text(name)
        is_power = not {"demand", "power"}.isdisjoint(self._keys[column].split("_"))
        return "" if is_power and (unit_spelled(shared) or "").endswith("Wh") else shared

    def _warn_of_lost_value(self, columns: list[int], units: list[str]) -> None:
        """In a column that stands alone, a first value that is mistyped or empty is easily passed over."""
        if not self.has_header and 0 < self.header_row < next(self.grid.lines())[0]:
            warn(self.grid.problem("is empty and was skipped; write NA for a value that is missing", 1))
        if len(self._keys) == len(columns) and not any(units):
            for number in [number for number, cells in self._under if not is_total(cells)][:1]:
                warn(self.grid.problem("was taken for a row of units, and left out", number))

    def _read_any(
        self, grid: Grid, columns: list[int], kept: list[int], numbers: Numbers
    ) -> tuple[list[int], Array, list[list[Any]]]:
        """The rows' numbers, their values, and the cells of the columns `kept`."""
        rows, blocks, cells, problems = list[int](), [], [list[Any]() for _ in kept], list[Problem]()
        for lines in self._batches(grid, problems):
            rows += [number for number, _ in lines]
            blocks.append(self._block(lines, columns, numbers, problems))
            for index, column in zip(kept, cells, strict=True):
                column += [line[1][index] for line in lines]
            if len(problems) > _PROBLEMS_SHOWN:
                problems[_PROBLEMS_SHOWN:] = [grid.problem("has more such problems")]
                break
        if problems:
            raise InputError(problems)
        if not rows:
            raise grid.error("has no rows under its header")
        return rows, np.concatenate(blocks), cells

    def _read_clean(
        self, columns: list[int], kept: list[int], numbers: Numbers
    ) -> tuple[list[int], Array, list[list[Any]]] | None:
        """NumPy's parser takes a CSV file of plain numbers several times as fast. None for any other."""
        grid, start_row = self.grid, self._start[0]
        lines = [] if b'"' in grid.text else [line.decode() for line in grid.text.splitlines()[start_row:]]
        if not lines or not all(lines) or (b"." in grid.text and numbers.mark(has_comma=False) != "point"):
            return None

        def keeper(cells: list[Any]) -> Callable[[str], float]:
            def keep(cell: str) -> float:
                cells.append(cell)
                return 0.0

            return keep

        cells = [list[Any]() for _ in kept]
        keepers: dict[Any, Any] = dict(zip(kept, map(keeper, cells), strict=True))
        try:
            table = np.loadtxt(
                lines, delimiter=grid.delimiter, comments=None, ndmin=2, encoding="utf-8", converters=keepers
            )
        except ValueError:
            return None
        if table.shape != (len(lines), len(self._keys)) or not np.isfinite(table).all():
            return None
        if not all(map(is_datum, chain(*cells))):
            return None
        return list(range(start_row + 1, start_row + 1 + len(lines))), table[:, columns], cells

    def _batches(self, grid: Grid, problems: list[Problem]) -> Iterator[list[Line]]:
        body = grid.body(self._start, problems)
        while lines := list(islice(body, 1 + _CELLS_AT_ONCE // len(self._keys))):
            yield lines

    def _block(
        self, lines: list[Line], columns: list[int], numbers: Numbers, problems: list[Problem]
    ) -> Array:
        flat = [cells[index] for _, cells in lines for index in columns]
        values = _plain_numbers(flat, numbers)
        if values is None:
            values = np.full(len(flat), np.nan)
            for position, cell in enumerate(flat):
                try:
                    if not is_gap(cell):
                        values[position] = numbers.read(cell)
                except CellError as error:
                    line, column = divmod(position, len(columns))
                    message = f"holds {cell}" if isinstance(cell, Broken) else str(error)
                    problems.append(self.grid.problem(message, lines[line][0], self.names[columns[column]]))
                    if len(problems) > _PROBLEMS_SHOWN:
                        break
        return values.reshape(len(lines), len(columns))


def _plain_numbers(cells: list[Any], numbers: Numbers) -> Array | None:
    """All at once, if they are blanks and numbers without thousands separators."""
    if (kinds := set(map(type, cells))) == {str}:
        text = "\t".join(cells)
        marks = {mark for mark, sign in (("point", "."), ("comma", ",")) if sign in text}
        if "_" in text or (marks and marks != {numbers.mark(has_comma="comma" in marks)}):
            return None
        if "comma" in marks:
            cells = [cell.replace(",", ".") for cell in cells]
        if "" in cells:
            cells = [cell or "nan" for cell in cells]
    elif not kinds <= {float, int}:
        return None
    try:
        values: Array = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None
    return None if np.isinf(values).any() else values
