"""From plain dicts and lists to typed rows, finding every problem rather than the first."""

import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from difflib import get_close_matches
from functools import cache
from typing import Any, Literal, TypeVar, get_args, get_origin

import msgspec
from msgspec.structs import FieldInfo

from . import _core
from .bridge import core_errors
from .errors import InputError, Problem
from .format import FORMAT_VERSION, ID_FIELDS, NAMED_TABLES, ROW_TABLES, SINGLE_ROWS, Network, Profile, Row

R = TypeVar("R", bound=msgspec.Struct)
Fail = Callable[[str, str], None]

_MISSING: Any = object()
_WORDS = {
    "`float`": "a number",
    "`int`": "a whole number",
    "`str`": "text",
    "`bool`": "true or false",
    "`array`": "a list",
    "`object`": "an object",
}


@cache
def fields_of(kind: type[msgspec.Struct]) -> dict[str, FieldInfo]:
    """By the name that a field has in files."""
    return {field.encode_name: field for field in msgspec.structs.fields(kind)}


def close_match(name: object, known: Iterable[str], least_likeness: float) -> str | None:
    return next(iter(get_close_matches(str(name)[:100].lower(), list(known), 1, least_likeness)), None)


def nearest(name: object, known: Iterable[str]) -> str:
    return close_match(name, known, 0) or ""


def id_text(value: Any) -> Any:
    """A number given as an id is read as its text."""
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal):
        return value
    return re.sub(r"\.0+$", "", str(value))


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


def shown(value: Any) -> str:
    text = "a list" if isinstance(value, list) else "an object" if isinstance(value, dict) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


@cache
def nested_row(annotation: Any) -> tuple[type[Row] | None, bool]:
    """The row class that a field holds, and whether it holds a list of them."""
    options = (annotation, *get_args(annotation))
    kind = next((option for option in options if isinstance(option, type) and issubclass(option, Row)), None)
    return kind, get_origin(annotation) is tuple


def _choices(annotation: Any) -> tuple[Any, ...]:
    options = (annotation, *get_args(annotation))
    return next((get_args(option) for option in options if get_origin(option) is Literal), ())


def _value(field: FieldInfo, value: Any, fail: Fail) -> Any:
    name = field.encode_name
    kind, is_list = nested_row(field.type)
    if kind and is_list and isinstance(value, list):
        rows = [_row(kind, item, _inside(f"{name}[{index}]", fail)) for index, item in enumerate(value)]
        return tuple(row for row in rows if row is not None)
    if kind and not is_list:
        return _row(kind, value, _inside(name, fail)) or _MISSING
    if name in ID_FIELDS:
        value = id_text(value)
    attempts = [value, int(value)] if isinstance(value, float) and value.is_integer() else [value]
    for attempt in attempts:
        try:
            if isinstance(attempt, str):
                attempt.encode()
            return msgspec.convert(attempt, field.type)
        except (msgspec.ValidationError, UnicodeError) as error:
            message = str(error)
    fail(name, _explained(message, field, value))
    return _MISSING


def _explained(message: str, field: FieldInfo, value: Any) -> str:
    if choices := _choices(field.type):
        return f"must be one of {', '.join(map(str, choices))}, not {shown(value)}"
    rule, _, where = message.partition(" - at `$")
    for index in re.findall(r"\d+", where):
        value = value[int(index)]
    rule = re.sub(r", got .*| \| null", "", rule).replace("Expected", "must be")
    rule = rule.replace("`float` >= 0.0", "zero or more").replace("`int` >= 0", "zero or more")
    rule = re.sub("`(float|int)` (<=|>)", lambda m: "at most" if m[2] == "<=" else "above", rule)
    for code, words in _WORDS.items():
        rule = rule.replace(code, words)
    if isinstance(value, float) and value != value:
        rule = "must be a finite number"
    return f"{'entry ' + where[:-1] + ' ' if where else ''}{rule}, not {shown(value)}"


def _inside(outer: str, fail: Fail) -> Fail:
    return lambda name, message: fail(f"{outer}.{name}" if name else outer, message)


def _row(kind: type[R], raw: Any, fail: Fail) -> R | None:
    """The row without its bad fields, or None if it cannot stand without them."""
    if not isinstance(raw, dict):
        fail("", f"must be an object with fields, not {shown(raw)}")
        return None
    fields, values, misspelt = fields_of(kind), {}, set()
    for name, value in raw.items():
        if name not in fields:
            misspelt.add(guess := close_match(name, fields, 0.5))
            hint = f"did you mean '{guess}'?" if guess else f"the fields are {', '.join(fields)}"
            fail(str(name), f"unknown field; {hint}")
        elif value is not None and (converted := _value(fields[name], value, fail)) is not _MISSING:
            values[fields[name].name] = converted
    for name, field in fields.items():
        if field.required and field.name not in values:
            if raw.get(name) is None and name not in misspelt:
                fail(name, "is missing")
            # A stand-in lets the checks of the other rows go on.
            if name in ("customers", "kind"):
                values[field.name] = (_choices(field.type) or (0,))[-1]
    return kind(**values) if all(f.name in values for f in fields.values() if f.required) else None


def row_of(kind: type[R], raw: Any, problems: list[Problem], place: Problem) -> R | None:
    """Convert one row, adding its problems at `place`."""
    try:
        return msgspec.convert(raw, kind)
    except (msgspec.ValidationError, UnicodeError):
        return _row(
            kind, raw, lambda f, message: problems.append(place._replace(field=f or None, message=message))
        )


def _rows(table: str, raws: list[Any], problems: list[Problem]) -> list[Row]:
    kind, key = ROW_TABLES[table]
    id_fields = ID_FIELDS.intersection(fields_of(kind))
    rows = []
    for number, raw in enumerate(raws, 1):
        if isinstance(raw, dict):
            raw = raw | {name: id_text(raw[name]) for name in id_fields if type(raw.get(name, "")) is not str}
        row_id = raw.get(key) if isinstance(raw, dict) else None
        place = Problem("", table, row_id if isinstance(row_id, str) else None, row=number)
        rows.append(row_of(kind, raw, problems, place))
    return [row for row in rows if row is not None]


def salvage(data: Any, problems: list[Problem]) -> Network:
    """As much of a network as `data` gives, adding what is wrong with it to `problems`."""
    if not isinstance(data, dict):
        raise InputError(f"a feeder file is an object with tables, not {shown(data)}")
    version = data.get("format_version", FORMAT_VERSION)
    if type(version) in (int, float) and version > FORMAT_VERSION:
        message = (
            f"is {version}, newer than the {FORMAT_VERSION} that this gridrel-rs reads; upgrade gridrel-rs"
        )
        raise InputError(Problem(message, field="format_version"))
    tables: dict[str, Any] = {}
    others = {}
    for name, value in data.items():
        if value is None and name in fields_of(Network):
            continue
        if name in ROW_TABLES and isinstance(value, list):
            tables[name] = _rows(name, value, problems)
        elif name in NAMED_TABLES and isinstance(value, dict):
            kind, named = NAMED_TABLES[name], {str(id_text(key)): raw for key, raw in value.items()}
            tables[name] = {
                k: row_of(kind, raw, problems, Problem("", name, k)) or kind() for k, raw in named.items()
            }
        elif name in SINGLE_ROWS:
            tables[name] = (
                row_of(SINGLE_ROWS[name], value, problems, Problem("", name)) or SINGLE_ROWS[name]()
            )
        elif name in ROW_TABLES or name in NAMED_TABLES:
            shape = "a list of rows" if name in ROW_TABLES else "an object of named rows"
            problems.append(Problem(f"must be {shape}, not {shown(value)}", name))
        else:
            others[name] = value
    return msgspec.structs.replace(row_of(Network, others, problems, Problem("")) or Network(), **tables)


def refuse(network: Network, problems: list[Problem]) -> InputError:
    """The error for a salvaged network: `problems`, and what the core finds beyond their consequences."""
    read = {name: profile for name, profile in network.profiles.items() if profile.values is not None}
    stand_in = next(iter(read.values()), Profile(values=(1.0,)))
    try:
        with core_errors:
            _core.Study(
                msgspec.structs.replace(network, profiles=dict.fromkeys(network.profiles, stand_in) | read)
            )
    except InputError as error:
        blamed = {(p.table, p.id, name) for p in problems for name in _fields_blamed(p)}
        lost = _tables_with_lost_rows(network, problems)
        bad_types = any(p.table == "types" for p in problems)

        def follows(p: Problem) -> bool:
            return (
                (p.table, p.id, (p.field or "").split(".")[0]) in blamed
                or bool(lost & _REFERS_TO.get(p.field, set()))
                or (bad_types and p.field == "repair_h")
            )

        return InputError([*problems, *(p for p in error.problems if not follows(p))])
    return InputError(problems)


_REFERS_TO: dict[str | None, set[str]] = {
    None: {"sources", "switches"},
    "node": {"sources", "branches"},
    "id": {"branches"},
    "branch": {"branches"},
    "switch": {"switches"},
    "shedding": {"loads"},
    "type": {"types"},
    "profile": {"profiles"},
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
    kept = {
        table: {getattr(row, key) for row in getattr(network, table)}
        for table, (_, key) in ROW_TABLES.items()
    }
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
    return network_of(_without_blanks(plain(data)))


def _without_blanks(data: Any) -> Any:
    def is_blank(value: Any) -> bool:
        return value != value if type(value) is float else type(value).__name__ in ("NAType", "NaTType")

    if isinstance(data, dict):
        return {name: None if is_blank(value) else _without_blanks(value) for name, value in data.items()}
    is_table = isinstance(data, list) and bool(data) and isinstance(data[0], dict)
    return list(map(_without_blanks, data)) if is_table else data


def network_of(data: Any) -> Network:
    problems: list[Problem] = []
    network = salvage(data, problems)
    if problems:
        raise refuse(network, problems)
    return network
