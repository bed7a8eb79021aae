"""One table's grid as rows of named, typed values."""

from collections.abc import Collection, Mapping
from datetime import date, time, timedelta
from typing import Any, NamedTuple

from ...bridge import close_match
from ...errors import Problem
from ..grids.cells import Broken, CellError, Numbers, is_blank, text_of, truth_of
from ..grids.grid import Grid, column_letters, key_of
from .layout import Field, is_comment

# What utilities call our tables and columns. Only hinted at, as their meaning or unit may differ.
_USUAL_NAMES = {"lines": "branches", "line": "branch", "bus": "node", "name": "id", "mttr": "repair_h"}


class TableRow(NamedTuple):
    number: int
    values: dict[str, Any]


def recognized(
    name: str, keys: Mapping[str, str], noun: str, taken: Collection[str]
) -> tuple[str | None, str]:
    """The known name that `name` stands for, and what is wrong with it, if anything.

    A close misspelling is still read, so that the problems behind it are found in the same run.
    """
    key = key_of(name)
    if key in keys:
        return (None, f"{noun} '{keys[key]}' stands twice") if keys[key] in taken else (keys[key], "")
    leave_out = "To have it left out, start its name with #"
    usual = _USUAL_NAMES.get(key, "")
    match = usual if usual in keys else close_match(key, keys, 0.6)
    if match is None:
        return None, f"unknown {noun}; the known ones are {', '.join(keys.values())}. {leave_out}"
    guess = keys[match]
    is_close = guess not in taken and (usual in keys or close_match(key, [match], 0.75))
    hint = "" if is_close else f" {leave_out}"
    return guess if is_close else None, f"unknown {noun}; did you mean '{guess}'?{hint}"


def keys_of(names: Collection[str]) -> dict[str, str]:
    return {key_of(name): name for name in names}


def _typed(cell: Any, field: Field, numbers: Numbers) -> Any:
    if isinstance(cell, Broken):
        raise CellError(f"holds {cell}")
    if field.kind is float:
        return numbers.read(cell)
    if field.kind is bool:
        return truth_of(cell)
    if isinstance(cell, date | time | timedelta):
        raise CellError(f"is the date or time {cell}; format the cell as text and type it again")
    return keys_of(field.choices).get(key_of(cell), text_of(cell)) if field.choices else text_of(cell)


def read_cells(grid: Grid, fields: Mapping[str, Field], problems: list[Problem]) -> list[TableRow]:
    """The cells that hold something, by their column's proper name."""
    keys = keys_of(fields)
    header = grid.header(keys)
    if header is None:
        return []
    names = ["" if is_blank(cell) else text_of(cell) for cell in header[1]]
    columns: dict[str, int] = {}
    # Proper names claim their columns before misspelt ones.
    for index, name in sorted(enumerate(names), key=lambda item: key_of(item[1]) not in keys):
        if name and not is_comment(name):
            known, complaint = recognized(name, keys, "column", columns)
            if complaint:
                problems.append(grid.problem(complaint, header[0], name))
            if known:
                columns[known] = index
    unnamed = [index for index, name in enumerate(names) if not name]
    rows = []
    for number, cells in grid.body(header, problems):
        for index in [index for index in unnamed if not is_blank(cells[index])]:
            problems.append(grid.problem(f"column {column_letters(index)} has a value but no header", number))
            unnamed.remove(index)
        if values := {name: cells[index] for name, index in columns.items() if not is_blank(cells[index])}:
            rows.append(TableRow(number, values))
    for name, field in fields.items():
        if field.is_required and name not in columns and rows:
            problems.append(grid.problem("this column is missing", header[0], name))
    return rows


def typed_rows(
    grid: Grid, rows: list[TableRow], fields: Mapping[str, Field], key: str | None, problems: list[Problem]
) -> list[TableRow]:
    """Without the cells that cannot be read. `key` is the column that names a row."""
    numbers = Numbers(
        lambda: (cell for row in rows for name, cell in row.values.items() if fields[name].kind is float),
        grid.reading.decimal,
        grid.delimiter,
    )
    typed = []
    for number, cells in rows:
        values = {}
        for name, cell in cells.items():
            try:
                values[name] = _typed(cell, fields[name], numbers)
            except CellError as error:
                row_id = text_of(cells[key]) if key and key in cells else None
                problems.append(grid.problem(str(error), number, name)._replace(id=row_id))
        typed.append(TableRow(number, values))
    return typed
