"""Which tables a network has as sheets or CSV files, and their columns. docs/spreadsheets.md shows them."""

from typing import Any, Literal, NamedTuple, get_args, get_origin

from ...format import (
    ROW_TABLES,
    Action,
    Failing,
    FailureType,
    LoadStates,
    Profile,
    Row,
    Sector,
    Settings,
    Weather,
)
from ...rows import fields_of
from ..grids.grid import key_of

_NOTES = frozenset(
    ("note", "notes", "remark", "remarks", "comment", "comments", "description", "readme", "read_me")
)


class Field(NamedTuple):
    kind: type
    is_required: bool = False
    choices: tuple[str, ...] = ()


TEXT, NUMBER = Field(str), Field(float)
KEY = Field(str, is_required=True)


def _nested_row(annotation: Any) -> tuple[type[Row] | None, bool]:
    """The row class that a field holds, and whether it holds a list of them."""
    options = (annotation, *get_args(annotation))
    kind = next((option for option in options if isinstance(option, type) and issubclass(option, Row)), None)
    return kind, get_origin(annotation) is tuple


def _leaves(annotation: Any) -> list[Any]:
    if get_origin(annotation) in (Literal, tuple) or not get_args(annotation):
        return [annotation]
    return [leaf for option in get_args(annotation) for leaf in _leaves(option)]


def _columns(row: type[Row]) -> dict[str, Field]:
    """The fields that fit a cell, with dots for nested ones. Lists have tables of their own."""
    columns: dict[str, Field] = {}
    # What identifies a row comes before its failure data.
    for name, field in sorted(fields_of(row).items(), key=lambda item: item[0] in fields_of(Failing)):
        (nested, is_list), leaf = _nested_row(field.type), _leaves(field.type)[0]
        if name == "initial_soc":
            columns |= {f"{name}.low": NUMBER, f"{name}.high": NUMBER}
        elif nested and not is_list:
            columns |= {f"{name}.{k}": v._replace(is_required=False) for k, v in _columns(nested).items()}
        elif get_origin(leaf) is Literal:
            columns[name] = Field(str, field.required, get_args(leaf))
        elif get_origin(leaf) is not tuple:
            columns[name] = Field(float if leaf is int else leaf, field.required)
    return columns


# Tables of one field to a row, and their fields.
PAIRS = {
    "settings": {"format_version": NUMBER, "name": TEXT} | _columns(Settings),
    "weather": _columns(Weather),
}
# The columns of `levels` and `chains` that say whose row it is.
OWNERS = {"load": "loads", "generator": "generators"}

SECTOR_POINT = ("duration_h", "cost_per_kw")
_OWNED = dict.fromkeys(OWNERS, TEXT) | {"kw": Field(float, is_required=True)}
_PAIR = {"field": KEY, "value": KEY}

TABLES: dict[str, dict[str, Field]] = {
    "settings": _PAIR,
    "load_states": dict.fromkeys(fields_of(LoadStates), Field(float, is_required=True)),
    "types": {"id": KEY} | _columns(FailureType),
    **{name: _columns(row) for name, (row, _) in ROW_TABLES.items()},
    "shedding": {"switch": KEY} | _columns(Action),
    "levels": _OWNED | {"probability": Field(float, is_required=True)},
    # Then to_1, to_2 and so on.
    "chains": _OWNED,
    "weather": _PAIR,
    "wind_histogram": {"edges_m_s": NUMBER, "hours": NUMBER},
    # Then one column for each profile.
    "profiles": {"step": NUMBER},
    "profile_files": {"id": KEY} | _columns(Profile),
    # A row for each point of a curve.
    "sectors": {"id": KEY} | dict.fromkeys(SECTOR_POINT, NUMBER) | _columns(Sector),
    "assumptions": {"assumption": KEY},
}


def transition_columns(states: int) -> list[str]:
    return [f"to_{state}" for state in range(1, states + 1)]


def is_comment(name: str) -> bool:
    """Sheets, files and columns that users keep beside the network."""
    return name.lstrip().startswith("#") or key_of(name) in _NOTES
