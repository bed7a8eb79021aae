"""Where a series' rows are: under which header, if any, and between which notes, units and totals."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import dropwhile, islice
from typing import Any

from ..grids.cells import Broken, is_blank, is_gap, is_number, text_of
from ..grids.grid import Grid, Line, column_letters, key_of
from ..grids.units import unit_spelled, without_brackets
from ..reading import warn
from .timestamps import as_text, split

_TOTALS = re.compile(
    r"((grand|annual|daily|monthly|sub) ?)?(totals?|sum|summe|mean|average|avg|min(imum)?|max(imum)?)"
    r"( ?\(.*)?\W*",
    re.IGNORECASE,
)
_NUMERIC_START = re.compile(r"[-+\u2212'\s]*[.,]?\d")
# As in "24 rows exported".
_PROSE = re.compile(r"[\d.]+ .*[^\W\d]{4}")
# More rows than this under the header, or in a row, are no notes.
_MOST_NOTES = 200


def is_datum(cell: Any) -> bool:
    """Whether it is, or was meant to be, a number or a time."""
    if not isinstance(cell, str) or isinstance(cell, Broken):
        return True
    return bool(_NUMERIC_START.match(cell) or split(as_text(cell))[0])


def _is_total(cell: Any) -> bool:
    return isinstance(cell, str) and _TOTALS.fullmatch(cell.strip()) is not None


def is_total(cells: Sequence[Any]) -> bool:
    """By its first label, which may follow a date."""
    return any(map(_is_total, islice((cell for cell in cells if not is_blank(cell)), 2)))


def _has_totals(top: Iterable[Line], start_row: int) -> bool:
    """A label that most rows have marks no total."""
    are_totals = [is_total(cells) for number, cells in top if number > start_row]
    return 2 * sum(are_totals) <= len(are_totals)


def _is_reading(cell: Any) -> bool:
    text = as_text(cell)
    return bool(is_number(cell) or is_gap(cell) or split(text)[0] or re.match(r"\d\d?:\d\d", text))


def _is_headerless(grid: Grid, first: Line, wanted: Collection[str]) -> bool:
    """A column may be named by a whole number, as a meter is. If it stands alone, the count of rows tells."""
    if not all(map(_is_reading, first[1])):
        return False
    names = list(map(text_of, first[1]))
    if {*wanted}.isdisjoint(names):
        return True
    if all(name.isdigit() or not name for name in names):
        return len(names) == 1 and sum(number >= first[0] for number, _ in grid.lines()) % 24 == 0
    return all(map(is_number, first[1]))


def lettered_header(grid: Grid, wanted: Collection[str]) -> Line | None:
    """The columns' letters, if the file has no header, or only comments."""
    keys = set(map(key_of, wanted))

    def is_comment(line: Line) -> bool:
        is_marked = re.match(r"\s*(#(?![A-Z/0]+[!?]|N/A)|!|//)", str(line[1][0]))
        return bool(is_marked) and all(
            keys.isdisjoint({key_of(c), key_of(without_brackets(str(c)))}) for c in line[1]
        )

    top = list(islice(dropwhile(is_comment, islice(grid.lines(), _MOST_NOTES)), 2))
    if len(top) > 1 and _is_reading(top[1][1][0]) and _is_headerless(grid, top[0], wanted):
        return top[0][0] - 1, list(map(column_letters, range(len(top[0][1]))))
    return None


def rows_around(grid: Grid, header_row: int) -> tuple[list[Line], list[Line]]:
    """The notes above the header, and the rows of units or totals right under it."""
    above, under = [], list[Line]()
    top = list(islice(grid.lines(), _MOST_NOTES))
    has_totals = _has_totals(top, header_row)
    for number, cells in top:
        if number < header_row:
            above.append((number, cells))
        elif number > header_row:
            has_units = any(unit_spelled(text_of(cell)) for cell in cells[:100])
            is_data = any(map(is_number if has_units else is_datum, cells)) or all(map(is_gap, cells))
            if (is_data or split(as_text(cells[0]))[0]) and not (has_totals and is_total(cells)):
                return above, under
            under.append((number, cells))
    return above, []


class Body:
    """The rows of data. Notes and totals among and below them are set aside."""

    def __init__(
        self, grid: Grid, start_row: int, anchor: int, columns: Sequence[int], *, has_times: bool
    ) -> None:
        """A row of data has a number or a time in the column `anchor`; `columns` hold the values."""
        self._grid, self._start_row, self._anchor, self._columns = grid, start_row, anchor, columns
        self._has_times = has_times
        self.notes: dict[int, list[Any]] = {}
        self._has_totals = _has_totals(islice(grid.lines(), _MOST_NOTES), start_row)

    def _is_note(self, cells: list[Any]) -> bool:
        if self._has_totals and is_total(cells):
            return True
        cell = cells[self._anchor] if self._anchor < len(cells) else ""
        if is_datum(cell):
            return bool(_PROSE.match(str(cell))) and not _is_reading(cell) and not self._has_value(cells)
        return not (is_gap(cell) and self._anchor in self._columns)

    def _has_value(self, cells: list[Any]) -> bool:
        return not is_total(cells) and any(is_number(cells[at]) for at in self._columns if at < len(cells))

    def lines(self) -> Iterator[Line]:
        waiting: list[Line] = []
        has_data = False
        for line in self._grid.lines():
            if line[0] <= self._start_row:
                continue
            if has_data and len(waiting) < _MOST_NOTES and self._is_note(line[1]):
                waiting.append(line)
                continue
            # Times show whether a row is lost. Without them, text among the values is an error.
            yield from (w for w in waiting if not self._has_times or self._has_value(w[1]))
            yield line
            waiting, has_data = [], True
        self.notes = dict(waiting)

    def warn_of_notes(self) -> None:
        """Of those that could have been data."""
        is_counted = self._anchor not in self._columns
        doubtful = [
            number
            for number, cells in self.notes.items()
            if self._has_value(cells) or not (self._has_times or (is_total(cells) and is_counted))
        ]
        if doubtful:
            warn(
                self._grid.problem(
                    "this and the rows below it were taken for notes, and left out", doubtful[0]
                )
            )
