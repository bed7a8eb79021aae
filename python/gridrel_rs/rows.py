"""Between Python's rows and the core, which reads all input and finds every problem in it."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import msgspec
from msgspec.structs import FieldInfo, replace

from . import _core, format
from .bridge import core_errors, nearest, problems_of
from .errors import InputError, Problem
from .format import ROW_TABLES, Network, Profile


@cache
def fields_of(kind: type[msgspec.Struct]) -> dict[str, FieldInfo]:
    """By the name that a field has in files."""
    return {field.encode_name: field for field in msgspec.structs.fields(kind)}


def plain(value: Any, depth: int = 0) -> Any:
    """Rows, arrays and NumPy numbers as dicts, lists and Python numbers."""
    if value is None or type(value) in (str, float, int, bool) or depth > 8:
        return value
    if isinstance(value, msgspec.Struct):
        value = {name: getattr(value, field.name) for name, field in fields_of(type(value)).items()}
    if isinstance(value, Mapping):
        return {key: plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [item if type(item) is float else plain(item, depth + 1) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def read_rows(source: object, problems: list[Problem], *, drops_blanks: bool = False) -> _core.Rows:
    """As much as a `Network`, or the feeder file's structure, gives. What is wrong is added to `problems`."""
    with core_errors:
        rows, records = _core.read(source, drops_blanks)
    problems += problems_of(records)
    return rows


def network_of(rows: _core.Rows | Network) -> Network:
    """Python's rows. This uses up the core's."""
    return rows if isinstance(rows, Network) else rows.network(format)


def refuse(network: Network, problems: list[Problem]) -> InputError:
    """The error for a salvaged network: `problems`, and what the core finds beyond their consequences."""
    read = {
        name: Profile(values=profile.values, unit=profile.unit, step_h=profile.step_h)
        for name, profile in network.profiles.items()
        if profile.values is not None
    }
    profiles = dict.fromkeys(network.profiles, next(iter(read.values()), Profile(values=(1.0,)))) | read
    found: list[Problem] = []
    try:
        with core_errors:
            _core.Study(read_rows(replace(network, profiles=profiles), found))
    except InputError as error:
        found += error.problems
    blamed = {(p.table, p.id, name) for p in problems for name in _fields_blamed(p)}
    lost = _tables_with_lost_rows(network, problems)
    bad_types = any(p.table == "types" for p in problems)

    def follows(p: Problem) -> bool:
        return (
            (p.table, p.id, (p.field or "").split(".")[0]) in blamed
            or bool(lost & _REFERS_TO.get(p.field, set()))
            or (bad_types and p.field == "repair_h")
        )

    return InputError([*problems, *(p for p in found if not follows(p))])


_REFERS_TO: dict[str | None, set[str]] = {
    None: {"sources", "switches"},
    "node": {"sources", "branches"},
    "id": {"branches"},
    "branch": {"branches"},
    "switch": {"switches"},
    "shedding": {"loads"},
    "type": {"types"},
    "sector": {"sectors"},
    **{field: {"profiles"} for field in ("profile", "soc_profile", "solar.profile", "wind.profile")},
    "kind": {"weather"},
    "curve": {"weather"},
}


def _fields_blamed(problem: Problem) -> set[str]:
    field = (problem.field or "").split(".")[0]
    kind = ROW_TABLES.get(problem.table or "", (None,))[0]
    # A power model that could not be read leaves the row without a size.
    unsized = {"average_kw", "rated_kw"} if field in ("levels", "chain", "panel", "profile") else set()
    return {field, nearest(field, fields_of(kind)) if kind else field, *unsized}


def _tables_with_lost_rows(network: Network, problems: list[Problem]) -> set[str]:
    keys = {table: key for table, (_, key) in ROW_TABLES.items() if any(p.table == table for p in problems)}
    kept = {table: {getattr(row, key) for row in getattr(network, table)} for table, key in keys.items()}
    lost = set()
    for p in problems:
        table = p.table or nearest(p.field, fields_of(Network))
        if p.id is None or (table in kept and p.id not in kept[table]):
            lost.add(table)
    return lost


def from_dict(data: Mapping[str, Any]) -> Network:
    """A network from the feeder file's structure in memory. Lists may be tuples or NumPy arrays.

    A field that is NaN, as a data frame gives a blank cell, is left out.
    """
    problems: list[Problem] = []
    network = network_of(read_rows(data, problems, drops_blanks=True))
    if problems:
        raise refuse(network, problems)
    return network
