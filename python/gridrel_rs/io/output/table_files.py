"""Tables as a workbook or as CSV files, so that text stays text and numbers keep every digit."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from ...wording import shown
from ..files import PathLike, file_error
from ..grids.cells import FORMULA_STARTS

Columns = Mapping[str, Sequence[Any]]

# What a worksheet can hold.
_SHEET_ROWS = 1_048_576
_SHEET_COLUMNS = 16_384
_CELL_CHARACTERS = 32_767
# XlsxWriter escapes only the first of two such codes that share an underscore.
_OVERLAPPING_CODES = re.compile("_x[0-9A-Fa-f]{4}(_x[0-9A-Fa-f]{4}_|[\x00-\x08\x0b-\x1f\ufffe\uffff])")


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


def by_rows(tables: Mapping[str, Columns]) -> dict[str, Table]:
    return {
        name: Table(list(columns), list(zip(*columns.values(), strict=True)))
        for name, columns in tables.items()
    }


def _csv_cell(value: Any) -> Any:
    """Keep a spreadsheet from running text as a formula."""
    return "'" + value if isinstance(value, str) and value.startswith(FORMULA_STARTS) else value


def csv_bytes(table: Table, path: PathLike, encoding: str = "utf-8") -> bytes:
    """`path` is for errors to name."""
    text = io.StringIO(newline="")
    csv.writer(text).writerows(map(_csv_cell, row) for row in (table.header, *table.rows))
    try:
        return text.getvalue().encode(encoding)
    except UnicodeError as error:
        raise file_error(path, f"cannot be written: {error}") from None


class _Exact(float):
    """XlsxWriter formats numbers with 16 digits, and some need 17."""

    def __format__(self, _: str) -> str:
        return float.__repr__(self)


def _write_cell(sheet: Any, row: int, column: int, value: Any, as_text: Any) -> None:
    if isinstance(value, str):
        if len(value) > _CELL_CHARACTERS or _OVERLAPPING_CODES.search(value):
            raise ValueError(f"a cell cannot hold the text {shown(value)}")
        if value.startswith("<r>"):
            # Some releases of XlsxWriter would take it for their own markup.
            sheet.write_rich_string(row, column, value[0], value[1], value[2:], as_text)
        else:
            sheet.write_string(row, column, value, as_text)
    elif isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif value is not None and math.isfinite(value):
        sheet.write_number(row, column, _Exact(value))
    elif value is not None:
        sheet.write_string(row, column, str(value))


def workbook_bytes(
    tables: Mapping[str, Table],
    path: PathLike,
    text_columns: Iterable[str] = (),
    choices: Mapping[tuple[str, str], Sequence[str]] | None = None,
) -> bytes:
    """What is typed into `text_columns` stays text. `choices` are offered by table and column."""
    import xlsxwriter

    for name, (header, rows) in tables.items():
        if len(rows) >= _SHEET_ROWS or len(header) > _SHEET_COLUMNS:
            size = f"{len(rows) + 1:,} rows and {len(header):,} columns"
            raise file_error(path, f"'{name}' has {size}, more than a worksheet holds; write CSV files")
    content, text_columns = io.BytesIO(), set(text_columns)
    try:
        with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
            # The date of the archive's own entries, so that the same tables give the same bytes.
            book.set_properties({"created": datetime(1980, 1, 1)})
            as_text, as_heading = (
                book.add_format({"num_format": "@", "bold": bold}) for bold in (False, True)
            )
            for name, (header, rows) in tables.items():
                sheet = book.add_worksheet(name)
                sheet.freeze_panes(1, 0)
                for column, heading in enumerate(header):
                    texts = [heading, *(row[column] for row in rows[:100] if isinstance(row[column], str))]
                    width = min(60, max(10, *map(len, texts)) + 2)
                    sheet.set_column(column, column, width, as_text if heading in text_columns else None)
                    _write_cell(sheet, 0, column, heading, as_heading)
                    if known := (choices or {}).get((name, heading)):
                        rule = {"validate": "list", "source": list(known)}
                        sheet.data_validation(1, column, _SHEET_ROWS - 1, column, rule)
                for number, row in enumerate(rows, 1):
                    for column, value in enumerate(row):
                        _write_cell(sheet, number, column, value, as_text)
    except ValueError as error:
        raise file_error(path, f"cannot be written: {error}") from None
    return content.getvalue()
