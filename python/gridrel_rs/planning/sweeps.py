"""Indices over ranges of one or two fields."""

import math
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any, NamedTuple

import msgspec
import numpy as np

from .._core import NEEDS_SECTORS
from ..bridge import Progress, choice, expected, nearest
from ..edits import Update
from ..errors import InputError, Problem
from ..format import NAMED_TABLES, POWER_UNITS, ROW_TABLES, SINGLE_ROWS, Network
from ..records import Displayed, Reliability
from ..results import RANKINGS, Table, WhatIfs, frame_of
from ..rows import plain
from ..study import Study
from .allocation import OBJECTIVES

MAX_POINTS = 100_000


class Sweep(msgspec.Struct, Displayed, frozen=True):
    """`points` holds each point's values of `fields`, the last field changing fastest."""

    fields: list[str]
    points: list[tuple[Any, ...]]
    results: WhatIfs
    # If there is an objective, with the position of the first point where it is least.
    objective: str | None = None
    best: int | None = None

    def _table(self) -> Table:
        def cell(value: Any) -> Any:
            return str(value) if isinstance(value, list | dict) else value

        swept: Table = {
            field: [cell(point[at]) for point in self.points] for at, field in enumerate(self.fields)
        }
        return swept | self.results._table()

    def to_frame(self) -> Any:
        """A pandas frame with a row for each point: its values, then the columns of `results.to_frame()`."""
        return frame_of(self._table())

    def _rows(self) -> list[dict[str, Any]]:
        def number(column: Any, position: int) -> float | None:
            return None if np.isnan(column[position]) else float(column[position])

        names = Reliability.__struct_fields__[:-1] + ("cost",) * (self.results.cost is not None)
        return [
            {"values": point}
            | {name: number(getattr(self.results, name), at) for name in names}
            | {
                "loads": {
                    load: {n: number(c, at) for n, c in columns.items()}
                    for load, columns in self.results.loads.items()
                }
            }
            | {"error": str(self.results.failed[at]) if at in self.results.failed else None}
            for at, point in enumerate(self.points)
        ]


class _Target(NamedTuple):
    table: str
    id: str | None
    # The field, and the fields or positions inside it.
    path: list[str]
    row: dict[str, Any]


def _target(network: Network, address: str) -> _Target:
    """Read `table.id.field`. An id may hold dots, so the longest one that exists wins."""
    table, *parts = address.split(".")
    tables = [*ROW_TABLES, "types", "sectors", *SINGLE_ROWS]
    if table not in tables:
        raise InputError(
            Problem(
                f"write table.id.field; did you mean the table '{nearest(table, tables)}'?", field=address
            )
        )
    rows = getattr(network, table)
    if table in SINGLE_ROWS:
        row_id, path, row = None, parts, rows
    else:
        by_id = rows if table in NAMED_TABLES else {getattr(row, ROW_TABLES[table][1]): row for row in rows}
        length = next((n for n in range(len(parts) - 1, 0, -1) if ".".join(parts[:n]) in by_id), None)
        if length is None:
            raise InputError(Problem(f"write table.id.field; no row of {table} has that id", field=address))
        row_id, path = ".".join(parts[:length]), parts[length:]
        row = by_id[row_id]
    fields = plain(row)
    follows = network.profiles.get(fields.get("profile") or "")
    if (table, path) == ("generators", ["rated_kw"]) and follows and follows.unit in POWER_UNITS:
        message = "does not scale a profile that is in kW; give the profile per unit"
        raise InputError(Problem(message, table, row_id, "rated_kw"))
    if not path or path[0] not in fields:
        guess = nearest(path[0] if path else "", fields)
        raise InputError(Problem(f"unknown field; did you mean '{guess}'?", table, row_id, ".".join(path)))
    return _Target(table, row_id, path, fields)


def _with(container: Any, path: list[str], value: Any) -> Any:
    """A copy with the value at `path`."""
    if not path:
        return value
    if isinstance(container, list) and path[0].isdecimal() and int(path[0]) < len(container):
        return [
            _with(item, path[1:], value) if at == int(path[0]) else item for at, item in enumerate(container)
        ]
    if not isinstance(container, dict):
        raise InputError(Problem("there is nothing here to vary", field=".".join(path)))
    return container | {path[0]: _with(container.get(path[0]), path[1:], value)}


def _resized(unit: dict[str, Any], rated_kw: Any) -> dict[str, Any]:
    """A generator's levels or chain follow its rating; otherwise the rating would change nothing."""
    if unit["panel"]:
        raise InputError(
            Problem("a panel has no rating; vary panel.count", "generators", unit["id"], "rated_kw")
        )
    for name in ("levels", "chain"):
        if (
            unit[name]
            and isinstance(rated_kw, int | float)
            and (present_kw := unit["rated_kw"] or max(unit[name]["kw"]))
        ):
            unit = _with(unit, [name, "kw"], [kw * rated_kw / present_kw for kw in unit[name]["kw"]])
    return unit


def _edits(targets: list[_Target], point: tuple[Any, ...]) -> list[Update]:
    rows: dict[tuple[str, str | None], dict[str, Any]] = {}
    for (table, row_id, path, row), value in zip(targets, point, strict=True):
        row = rows.get((table, row_id), row)
        if (table, path) == ("generators", ["rated_kw"]):
            row = _resized(row, value)
        rows[table, row_id] = _with(row, path, value)
    return [Update(table, row_id, **row) for (table, row_id), row in rows.items()]


def sweep(
    study: Study,
    vary: Mapping[str, Iterable[Any]],
    *,
    islanding: str = "full",
    loads: Iterable[object] = (),
    objective: str | None = None,
    progress: Progress = None,
) -> Sweep:
    """Assess every combination of the values of one or two fields, each named `table.id.field`.

    With an `objective`, as for `allocate`, also find the best point.
    """
    if objective is not None:
        choice("objective", objective, *OBJECTIVES)
    if not 1 <= len(vary) <= 2:
        raise InputError(f"a sweep varies one or two fields, not {len(vary)}")
    expected("study", study, Study)
    if objective == "cost" and not study._core.row_count("sectors"):
        raise InputError(Problem(NEEDS_SECTORS, field="objective"))
    network = study._network_with("profiles", *(a.partition(".")[0] for a in vary))
    targets = [_target(network, address) for address in vary]
    axes = [[plain(value) for value in values] for values in vary.values()]
    if not 1 <= (count := math.prod(map(len, axes))) <= MAX_POINTS:
        raise InputError(f"a sweep takes from 1 to {MAX_POINTS} points, not {count}")
    points = list(product(*axes))
    results = study.assess_many(
        [_edits(targets, point) for point in points], islanding, loads=loads, progress=progress
    )
    if len(results.failed) == len(points):
        raise results.failed[0]
    values = getattr(results, RANKINGS[objective][0]) if objective else None
    best = None if values is None or np.isnan(values).all() else int(np.nanargmin(values))
    return Sweep(list(vary), points, results, objective, best)
