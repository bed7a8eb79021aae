"""Grids that are read only once they are asked for."""

from collections.abc import Callable, Collection
from functools import cache
from pathlib import Path

from ..reading import Reading
from .grid import Grid

MAX_CSV_BYTES = 500_000_000

# Opens a grid, given the names that its header may hold.
Opener = Callable[[Collection[str]], Grid]


def in_workbook(data: bytes, path: Path, reading: Reading) -> dict[str, Opener]:
    from .workbook import Workbook

    book = Workbook(data, path, reading)
    grid = cache(book.grid)

    def opener(sheet: str) -> Opener:
        return lambda _: grid(sheet)

    return {sheet: opener(sheet) for sheet in book.sheets}
