"""Rows of cells, from a CSV file or a worksheet alike, and the header among them."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from ...errors import InputError, Problem
from ..reading import Reading, warn
from .cells import is_blank, text_of
from .units import without_brackets

MAX_ROWS = 2_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 50_000_000
# The header is looked for among this many rows that hold something.
HEADER_SEARCH_ROWS = 50

_SPLIT_NUMBER = re.compile(r"(^|,)-?\d+,\d+(\.\d+)?,")

# A row's number as a spreadsheet shows it, and its cells.
Line = tuple[int, list[Any]]


def key_of(name: object) -> str:
    """A name without its case, spaces and punctuation: "Length (km)" is length_km."""
    return re.sub(r"[\W_]+", "_", str(name).casefold()).strip("_")


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def filled(cells: Sequence[Any]) -> int:
    return sum(not is_blank(cell) for cell in cells)


def header_rank(cells: Sequence[Any], keys: Collection[str]) -> tuple[int, int]:
    """How much a row looks like a header: its known names, then its words."""
    names = [text_of(cell) for cell in cells if not is_blank(cell)]
    bare = [without_brackets(name) for name in names if "(" in name or "[" in name]
    known = {key for key in map(key_of, [*names, *bare]) if key in keys}
    return len(known), sum(name[:1].isalpha() for name in names)


class Grid(NamedTuple):
    file: str
    # The worksheet's name, or the table that a CSV file holds.
    table: str | None
    # Gives the rows that hold something, anew at each call, so that a large file is never held as cells.
    lines: Callable[[], Iterator[Line]]
    reading: Reading
    delimiter: str | None = None
    # A CSV file's content, as UTF-8.
    text: bytes = b""

    def problem(self, message: str, row: int | None = None, field: str | None = None) -> Problem:
        return Problem(message, self.table, None, field, row, self.file)

    def error(self, message: str, row: int | None = None, field: str | None = None) -> InputError:
        return InputError(self.problem(message, row, field))

    def header(self, keys: Collection[str], is_row: Callable[[list[Any]], bool] = bool) -> Line | None:
        """The row that holds most of `keys`; what is above it is a title. None if the grid is empty.

        A title that is as wide as the header, and that `is_row` takes for data, gives a warning.
        """
        top = list(islice(self.lines(), HEADER_SEARCH_ROWS))
        if not top:
            return None
        ranks = [header_rank(cells, keys) for _, cells in top]
        number, header = top[ranks.index(max(ranks))]
        for above, cells in top:
            if above < number and filled(cells) >= max(3, filled(header)) and is_row(cells):
                warn(self.problem(f"is above the header in row {number}, so it was left out", above))
        return number, header

    def body(self, header: Line, problems: list[Problem]) -> Iterator[Line]:
        """The rows under the header, each at least as wide as it."""
        start, width = header[0], len(header[1])
        first_rows = islice((cells for number, cells in self.lines() if number > start), HEADER_SEARCH_ROWS)
        # A number split at its comma may push nothing but empty cells over the edge.
        may_be_split = self.delimiter == "," and any(len(cells) == width for cells in first_rows)
        for count, (number, cells) in enumerate(self.lines()):
            if number <= start:
                continue
            if count * width > MAX_CELLS:
                raise self.error(f"has more than the limit of {MAX_CELLS:,} cells")
            if len(cells) > width and (
                filled(cells[width:]) or (may_be_split and _SPLIT_NUMBER.search(",".join(cells)))
            ):
                hint = "; put quotes around a value that holds a comma" if self.delimiter == "," else ""
                message = f"has {len(cells)} cells, but the header has {width}{hint}"
                problems.append(self.problem(message, number))
            else:
                yield number, cells if len(cells) >= width else cells + [""] * (width - len(cells))
