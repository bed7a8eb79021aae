"""The tables that a workbook or a folder holds, by name."""

from collections.abc import Collection
from pathlib import Path

from ...errors import InputError, Problem
from ..files import csv_files, read_bytes
from ..grids.csv_file import csv_grid
from ..grids.grid import key_of
from ..grids.openers import MAX_CSV_BYTES, Opener, in_workbook
from ..reading import Reading
from .layout import TABLES, is_comment
from .rows import keys_of, recognized


class TableSource:
    """A workbook, given with its `data`, or a folder."""

    def __init__(self, path: Path, data: bytes | None, reading: Reading) -> None:
        self.folder = path if data is None else path.parent
        self._path, self._reading = path, reading
        self._is_folder = data is None
        if data is None:
            self.files = csv_files(path)
            self._openers = {file.name: self._csv_opener(file) for file in self.files}
        else:
            self.files = [path]
            self._openers = in_workbook(data, path, reading)

    def _csv_opener(self, file: Path) -> Opener:
        return lambda keys: csv_grid(read_bytes(file, MAX_CSV_BYTES), file, file.stem, keys, self._reading)

    def _title(self, name: str) -> str:
        return Path(name).stem if self._is_folder else name

    def named(self, table: str) -> Opener | None:
        return next(
            (
                o
                for name, o in self._openers.items()
                if key_of(self._title(name)) == table and not is_comment(name)
            ),
            None,
        )

    def tables(self, others: Collection[Path], problems: list[Problem]) -> dict[str, Opener]:
        """`others` are files that hold profiles, which a folder may keep beside its tables."""
        keys, tables = keys_of(TABLES), dict[str, Opener]()
        for name in sorted(self._openers, key=lambda name: key_of(self._title(name)) not in keys):
            title, opener = self._title(name), self._openers[name]
            if is_comment(title) or (
                self._is_folder and key_of(title) not in keys and self._path / name in others
            ):
                continue
            table, complaint = recognized(title, keys, "table" if self._is_folder else "sheet", tables)
            # Spreadsheets start with an empty sheet or three.
            if complaint and (self._is_folder or next(opener(()).lines(), None)):
                file = self._path / name if self._is_folder else self._path
                problems.append(Problem(complaint, title, file=str(file)))
            if table:
                tables[table] = opener
        if not tables:
            kind = "CSV files" if self._is_folder else "sheets"
            message = f"has no {kind} named after tables, such as 'branches'; `gridrel-rs export` shows them"
            raise InputError([Problem(message), *problems])
        return tables
