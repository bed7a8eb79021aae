"""The assumptions file: what a user knows that the other tool's model does not hold."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import msgspec

from .._core import id_text
from ..bridge import nearest
from ..errors import InputError, Problem, in_file
from ..format import Count, FailureType, Positive, Settings
from ..io.files import PathLike, read_bytes
from ..rows import network_of, plain, read_rows
from ..wording import shown
from .json_text import parse_json

MAX_ASSUMPTIONS_BYTES = 100_000_000

AssumptionsLike = PathLike | Mapping[str, Any] | None

# The numbers that a feeder file does not have: each one's type, and the same in words.
_NUMBERS = {
    "customers": (Count, "a whole number, zero or more"),
    "kw_per_customer": (Positive, "above 0"),
    "load_factor": (Annotated[float, msgspec.Meta(gt=0, le=1)], "above 0 and at most 1"),
}


class Assumptions(NamedTuple):
    settings: Settings
    types: dict[str, FailureType]
    customers: dict[str, int]
    kw_per_customer: float | None
    load_factor: float | None


def read_assumptions(given: AssumptionsLike) -> tuple[Assumptions, list[Path]]:
    """The assumptions, and the file that they came from if there is one."""
    if given is None or isinstance(given, Mapping):
        return _checked(plain(given or {})), []
    with in_file(given):
        return _checked(parse_json(read_bytes(given, MAX_ASSUMPTIONS_BYTES), unique_keys=True)), [Path(given)]


def _checked(raw: Any) -> Assumptions:
    if not isinstance(raw, dict):
        raise InputError("the assumptions must be a JSON object")
    problems = [
        Problem(
            f"unknown field; did you mean '{nearest(name, Assumptions._fields)}'?",
            "assumptions",
            field=str(name),
        )
        for name in raw
        if name not in Assumptions._fields
    ]

    def number(field: str, value: Any, load: str | None = None) -> Any:
        kind, rule = _NUMBERS[field]
        try:
            return msgspec.convert(int(value) if type(value) is float and value.is_integer() else value, kind)
        except msgspec.ValidationError:
            problems.append(Problem(f"must be {rule}, not {shown(value)}", "assumptions", load, field))

    tables = network_of(read_rows({name: raw.get(name) for name in ("settings", "types")}, problems))
    if not isinstance(counts := raw.get("customers") or {}, dict):
        problems.append(Problem(f"must be an object, not {shown(counts)}", "assumptions", field="customers"))
        counts = {}
    customers = {id_text(load): number("customers", count, str(load)) for load, count in counts.items()}
    others = [None if raw.get(name) is None else number(name, raw[name]) for name in Assumptions._fields[3:]]
    if problems:
        raise InputError(problems)
    return Assumptions(tables.settings, tables.types, customers, *others)
