"""A pandapower net's tables as typed rows, from the net object or its JSON.

pandapower's own `from_json` imports every module that a file names and builds objects of its classes, so the
JSON is read here as data, and nothing that it names is looked up.
"""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import msgspec

from ...errors import InputError, Problem
from ...io.files import PathLike, read_bytes
from ...io.json_file import OLD_PANDAPOWER
from ..json_text import parse_json

R = TypeVar("R", bound=msgspec.Struct)

_PANDAPOWER_START = re.compile(rb'\x80|[^{]{0,20}\{\s*"(_module|_class|_object|bus)"')


class Table(NamedTuple):
    """Missing values are None."""

    labels: list[Any]
    columns: dict[str, list[Any]]


class _Split(msgspec.Struct):
    """A data frame as pandas writes it with orient="split"."""

    columns: list[str | int]
    index: list[Any]
    data: list[list[Any]]


def is_pandapower_file(path: PathLike) -> bool:
    """Whether it starts as pandapower's JSON does, or as its pickles, which `read_net` refuses."""
    try:
        if not Path(path).is_file():
            return False
        with Path(path).open("rb") as file:
            return _PANDAPOWER_START.match(file.read(4096).replace(b"\0", b"")) is not None
    except (OSError, ValueError):
        return False


def read_net(path: PathLike) -> Mapping[str, Any]:
    data = read_bytes(path)
    if data.startswith(b"\x80"):
        raise InputError("is a pickle, which can run any code; save the net with pandapower.to_json")
    document = parse_json(data)
    is_net = isinstance(document, dict) and document.get("_class") == "pandapowerNet"
    net = document.get("_object") if is_net else None
    net = parse_json(net) if isinstance(net, str) else net
    if not isinstance(net, dict):
        raise InputError(OLD_PANDAPOWER)
    return net


def table_of(frame: Any, name: str) -> Table:
    if frame is None:
        return Table([], {})
    if hasattr(frame, "notna") and hasattr(frame, "columns"):
        cells = frame.astype(object).where(frame.notna(), None)
        return Table(frame.index.tolist(), {str(label): column.tolist() for label, column in cells.items()})
    try:
        if frame["orient"] != "split":
            raise ValueError
        split = msgspec.convert(parse_json(frame["_object"]), _Split)
        rows = [row for _, row in zip(split.index, split.data, strict=True)]
        columns = zip(split.columns, zip(*rows, strict=True), strict=True) if rows else ()
        return Table(split.index, {str(label): list(column) for label, column in columns})
    except (KeyError, TypeError, ValueError):
        raise InputError(Problem("is not a table as pandapower writes it", name)) from None


def rows_of(net: Mapping[str, Any], name: str, kind: type[R]) -> dict[int, R]:
    """A table's rows by their index, with the columns that `kind` has fields for."""
    labels, columns = table_of(net.get(name), name)
    wanted = [(field, columns[field]) for field in kind.__struct_fields__ if field in columns]
    rows, problems = {}, []
    for position, label in enumerate(labels):
        cells = {field: _plain(column[position]) for field, column in wanted if column[position] is not None}
        try:
            if type(label) is not int or label in rows:
                raise msgspec.ValidationError("the index must be whole numbers, each used once")
            for field, cell in cells.items():
                # Only a limit may be infinite.
                if (
                    isinstance(cell, float)
                    and not math.isfinite(cell)
                    and not field.startswith(("min", "max"))
                ):
                    raise msgspec.ValidationError(f"{field} must be a finite number")
            rows[label] = msgspec.convert(cells, kind, strict=False)
        except (msgspec.ValidationError, UnicodeError) as error:
            message = str(error).replace("Object missing required field", "has no value for")
            problems.append(Problem(message.replace("`$.", "`"), name, str(label)))
    if problems:
        raise InputError(problems)
    return rows


def _plain(cell: Any) -> Any:
    return cell.tolist() if hasattr(cell, "tolist") else cell


class Element(msgspec.Struct, kw_only=True):
    name: Any = None
    type: Any = None
    in_service: bool = True


def ids_of(rows: Mapping[int, Element], table: str, taken: set[str]) -> dict[int, str]:
    """The rows' names if each has one of its own, else as "line 3". Adds them to `taken`."""
    names = [
        "" if row.name is None else str(row.name).encode(errors="replace").decode() for row in rows.values()
    ]
    if not all(map(str.strip, names)) or len(set(names)) < len(names) or not taken.isdisjoint(names):
        names = [f"{table} {index}" for index in rows]
        while not taken.isdisjoint(names):
            names = [f"{name}'" for name in names]
    taken.update(names)
    return dict(zip(rows, names, strict=True))


class Buses:
    """The node that each bus index stands for."""

    def __init__(self, rows: Mapping[int, Element]) -> None:
        self.taken: set[str] = set()
        self.ids = ids_of(rows, "bus", self.taken)
        self.out_of_service = {self.ids[index] for index, row in rows.items() if not row.in_service}

    def node(self, bus: int, table: str, index: int) -> str:
        if bus not in self.ids:
            raise InputError(Problem(f"there is no bus {bus}", table, str(index)))
        return self.ids[bus]
