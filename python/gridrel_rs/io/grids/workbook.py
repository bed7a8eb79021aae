"""The worksheets of an .xlsx file as grids."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from zipfile import ZipFile

from python_calamine import CalamineWorkbook

from ...errors import InputError
from ..files import PathLike, file_error
from ..reading import Reading
from .cells import is_blank
from .grid import Grid
from .workbook_scan import (
    MAX_TEXT_BYTES,
    SheetScan,
    refuse_oversize,
    shared_text_bytes,
    sheet_parts,
    used_text_bytes,
)


class Workbook:
    def __init__(self, data: bytes, path: PathLike, reading: Reading) -> None:
        self._path, self._reading = path, reading
        if not data.startswith(b"PK"):
            raise file_error(
                path, "is not an .xlsx workbook, or has a password; save it as .xlsx without one"
            )
        with self._refusing(None):
            self._archive = ZipFile(io.BytesIO(data))
            refuse_oversize(self._archive)
            self._parts, self._is_uncalculated = sheet_parts(self._archive)
            self._text_sizes, self._text_bytes = shared_text_bytes(self._archive), 0
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.sheets = list(self._parts)

    @contextmanager
    def _refusing(self, sheet: str | None) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(p._replace(file=str(self._path), table=sheet) for p in error.problems) from None
        except (KeyboardInterrupt, SystemExit, MemoryError):
            raise
        # Damage shows as any error of zipfile, zlib, expat or calamine, whose panics are no Exception.
        except BaseException as error:
            raise file_error(self._path, f"is damaged, or is not an .xlsx workbook ({error})") from None

    def _count_text(self, size: int) -> None:
        self._text_bytes += size
        if self._text_bytes > MAX_TEXT_BYTES:
            raise InputError(
                f"its cells hold more than the limit of {MAX_TEXT_BYTES // 1_000_000} MB of text"
            )

    def _count_shared_texts(self, name: str, cells: int) -> None:
        """Exactly only if they could matter, which takes a second pass."""
        size = cells * max(self._text_sizes, default=0)
        if size > MAX_TEXT_BYTES // 20:
            with self._archive.open(self._parts[name]) as part:
                size = used_text_bytes(part, self._text_sizes)
        self._count_text(size)

    def grid(self, name: str) -> Grid:
        with self._refusing(name), self._archive.open(self._parts[name]) as part:
            scan = SheetScan(part, is_uncalculated=self._is_uncalculated)
            self._count_shared_texts(name, scan.shared_texts)
            sheet = self._book.get_sheet_by_name(name)
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
            for (row, column), cell in scan.broken.items():
                rows.extend([] for _ in range(row - len(rows)))
                rows[row - 1].extend([""] * (column - len(rows[row - 1])))
                rows[row - 1][column - 1] = cell
            # A cell merged down several rows is seen as the value of them all.
            for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
                for cells in rows[top + 1 : bottom + 1]:
                    if left < min(len(cells), len(rows[top])) and not all(map(is_blank, cells)):
                        cells[left] = rows[top][left]
                        self._count_text(len(str(cells[left])))
        lines = [(number, cells) for number, cells in enumerate(rows, 1) if not all(map(is_blank, cells))]
        return Grid(str(self._path), name, lambda: iter(lines), self._reading)
