"""Where a series' rows are: under which header, if any, and between which notes, units and totals."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from typing import Any

from .cells import Broken, is_blank, is_gap, is_number, text_of
from .grid import Grid, Line, column_letters
from .reading import warn
from .timestamps import as_text, split

_TOTALS = re.compile(r"(grand |annual )?(totals?|sum|summe|mean|average|avg|min(imum)?|max(imum)?)\W*", re.I)
_NUMERIC_START = re.compile(r"[-+\u2212'\s]*[.,]?\d")
# More rows than this under the header, or in a row, are no notes.
_MOST_NOTES = 200


def is_datum(cell: Any) -> bool:
    """Whether it is, or was meant to be, a number or a time."""
    if not isinstance(cell, str) or isinstance(cell, Broken):
        return True
    return bool(_NUMERIC_START.match(cell) or split(as_text(cell))[0])


def is_total(cells: Sequence[Any]) -> bool:
    return bool(_TOTALS.fullmatch(text_of(next((cell for cell in cells if not is_blank(cell)), ""))))


def _is_headerless(grid: Grid, first: Line, wanted: Collection[str]) -> bool:
    """Columns may be named by whole numbers, as meters are. Then only the count of rows tells."""
    cells = [cell for cell in first[1] if not is_blank(cell)]
    if not cells or not all(
        is_number(c) or split(as_text(c))[0] or re.match(r"\d\d?:\d\d", as_text(c)) for c in cells
    ):
        return False
    names = list(map(text_of, cells))
    if {*wanted}.isdisjoint(names):
        return True
    if len(cells) < len(first[1]) and is_blank(first[1][0]):
        return False
    return not all(map(str.isdigit, names)) or sum(number >= first[0] for number, _ in grid.lines()) % 24 == 0


def lettered_header(grid: Grid, wanted: Collection[str]) -> Line | None:
    """The columns' letters, if the file has no header."""
    top = list(islice(grid.lines(), 2))
    if len(top) > 1 and is_datum(top[1][1][0]) and _is_headerless(grid, top[0], wanted):
        return top[0][0] - 1, list(map(column_letters, range(len(top[0][1]))))
    return None


def rows_around(grid: Grid, header_row: int) -> tuple[list[Line], list[Line]]:
    """The notes above the header, and the rows of units or totals right under it."""
    above, under = [], list[Line]()
    for number, cells in islice(grid.lines(), _MOST_NOTES):
        if number < header_row:
            above.append((number, cells))
        elif number > header_row:
            if not is_total(cells) and (any(map(is_datum, cells)) or all(map(is_gap, cells))):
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

    def _is_note(self, cells: list[Any]) -> bool:
        cell = cells[self._anchor] if self._anchor < len(cells) else ""
        if is_datum(cell):
            return self._anchor > 0 and is_total(cells)
        return not (is_gap(cell) and self._anchor in self._columns) or is_total(cells)

    def _has_value(self, cells: list[Any]) -> bool:
        return not is_total(cells) and any(is_number(cells[at]) for at in self._columns if at < len(cells))

    def lines(self) -> Iterator[Line]:
        waiting: list[Line] = []
        has_data = False
        for line in self._grid.lines():
            if line[0] <= self._start_row:
                continue
            if len(waiting) < _MOST_NOTES and self._is_note(line[1]):
                waiting.append(line)
                continue
            # Times show whether a row is lost. Without them, text among the values is an error.
            yield from (w for w in waiting if not self._has_times or self._has_value(w[1]))
            yield line
            waiting, has_data = [], True
        if has_data:
            self.notes = dict(waiting)
        else:
            yield from waiting

    def warn_of_notes(self) -> None:
        """Of those that could have been data."""
        doubtful = [
            number
            for number, cells in self.notes.items()
            if self._has_value(cells) or not (self._has_times or is_total(cells))
        ]
        if doubtful:
            warn(
                self._grid.problem(
                    "this and the rows below it were taken for notes, and left out", doubtful[0]
                )
            )
