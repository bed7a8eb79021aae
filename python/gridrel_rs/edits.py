"""Edits of a network's rows, and the Python copy of the rows that they are merged with."""

from collections.abc import Iterable, Mapping
from typing import Any

import msgspec

from .convert import fields_of, id_text, nearest, plain, row_of
from .errors import InputError, Problem
from .format import NAMED_TABLES, ROW_TABLES, SINGLE_ROWS, Network, Profile, Row, Weather
from .io.series.profiles import is_read

# A table, an id, and the row that now has that id, or None.
Write = tuple[str, str, Row | None]

_KINDS = {table: kind for table, (kind, _) in ROW_TABLES.items()} | NAMED_TABLES | SINGLE_ROWS


class _Edit:
    def __init__(self, table: str, id: object, fields: Mapping[str, Any]) -> None:
        self.table, self.id = table, id
        self.fields = {"from" if name == "from_" else name: value for name, value in fields.items()}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.table!r}, {self.id!r}, {self.fields})"


class Update(_Edit):
    """Change fields of a row; None gives a field its default back. `settings` and `weather` need no id."""

    def __init__(self, table: str, id: object = None, /, **fields: Any) -> None:
        super().__init__(table, id, fields)


class Add(_Edit):
    """Add a row at the end of its table. Its id may be given after the table, or among its fields."""

    def __init__(self, table: str, id: object = None, /, **fields: Any) -> None:
        super().__init__(table, id, fields)


class Remove(_Edit):
    """Remove a row."""

    def __init__(self, table: str, id: object, /) -> None:
        super().__init__(table, id, {})


Edit = Update | Add | Remove | tuple[str, object, Mapping[str, Any]]


def as_edits(change: Edit | Iterable[Edit]) -> list[_Edit]:
    """One edit or several; `(table, id, fields)` stands for an update."""

    def is_triple(value: object) -> bool:
        return isinstance(value, tuple | list) and len(value) == 3 and isinstance(value[2], Mapping)

    several: Any = change if isinstance(change, Iterable) and not is_triple(change) else [change]
    edits = [Update(item[0], item[1], **item[2]) if is_triple(item) else item for item in several]
    if not all(isinstance(edit, _Edit) for edit in edits):
        raise InputError("an edit is an Update, Add or Remove, or a tuple (table, id, fields)")
    return edits


class Rows:
    """A study's rows. A table gets its index when it is first edited."""

    def __init__(self, network: Network) -> None:
        self._network = copied(network)
        self._indexed: dict[str, dict[str, Row]] = {}

    def table(self, name: str) -> dict[str, Row]:
        if name not in self._indexed:
            rows = getattr(self._network, name)
            if name in ROW_TABLES:
                key = ROW_TABLES[name][1]
                self._indexed[name] = {getattr(row, key): row for row in rows}
                setattr(self._network, name, [])
            else:
                self._indexed[name] = rows if name in NAMED_TABLES else {"": rows}
        return self._indexed[name]

    def network(self) -> Network:
        network = copied(self._network)
        for name, rows in self._indexed.items():
            setattr(
                network,
                name,
                list(rows.values())
                if name in ROW_TABLES
                else rows[""]
                if name in SINGLE_ROWS
                else dict(rows),
            )
        return network

    def header(self) -> Network:
        """Only the name, settings and assumptions."""
        settings: Any = self.table("settings")[""]
        return Network(
            name=self._network.name, settings=settings, assumptions=list(self._network.assumptions)
        )

    def commit(self, writes: list[Write]) -> None:
        for table, row_id, row in writes:
            if row is None:
                del self.table(table)[row_id]
            else:
                self.table(table)[row_id] = row

    def plan(self, edits: list[_Edit]) -> list[Write]:
        """The whole rows that edits come to. Changes nothing."""
        writes: list[Write] = []
        written: dict[tuple[str, str], Row | None] = {}
        problems: list[Problem] = []

        def current(table: str, row_id: str) -> Row | None:
            return written.get((table, row_id), self.table(table).get(row_id))

        for edit in edits:
            if not isinstance(edit.table, str) or edit.table not in _KINDS:
                problems.append(
                    Problem(f"unknown table; did you mean '{nearest(edit.table, _KINDS)}'?", str(edit.table))
                )
                continue
            table, (row_id, fields) = edit.table, self._address(edit, written)
            old, place = current(table, row_id), Problem("", table, row_id or None)
            if table in SINGLE_ROWS and not isinstance(edit, Update):
                problems.append(place._replace(message="can only be updated"))
            elif (old is None) != isinstance(edit, Add):
                problems.append(
                    place._replace(
                        message="no row has this id" if old is None else "duplicate id: a row has it already"
                    )
                )
            elif isinstance(edit, Remove):
                written[table, row_id] = None
                writes.append((table, row_id, None))
            elif (row := _merged(table, old, fields, problems, place)) is not None:
                new_id = getattr(row, ROW_TABLES[table][1]) if table in ROW_TABLES else row_id
                if new_id != row_id and current(table, new_id) is not None:
                    problems.append(place._replace(message=f"duplicate id: a row has '{new_id}' already"))
                renamed: list[Write] = [(table, row_id, None)] if new_id != row_id and old is not None else []
                for write in (*renamed, (table, new_id, row)):
                    written[write[:2]] = write[2]
                    writes.append(write)
        if problems:
            raise InputError(problems)
        return writes

    def _address(self, edit: _Edit, written: dict[tuple[str, str], Row | None]) -> tuple[str, dict[str, Any]]:
        """The id of an edit's row, and the fields to set in it."""
        fields, row_id = plain(edit.fields), id_text(plain(edit.id))
        if edit.table == "weather" and row_id:
            weather = written.get(("weather", ""), self.table("weather")[""])
            model = getattr(weather, row_id) if row_id in fields_of(Weather) else None
            return "", {row_id: (plain(model) or {}) | fields}
        if edit.table in SINGLE_ROWS:
            return "", fields
        if isinstance(edit, Add) and edit.table in ROW_TABLES:
            row_id = id_text(fields.setdefault(ROW_TABLES[edit.table][1], row_id))
        return "" if row_id is None else str(row_id), fields


def _merged(
    table: str, old: Row | None, fields: dict[str, Any], problems: list[Problem], place: Problem
) -> Row | None:
    if isinstance(old, Profile) and "values" in fields:
        old = msgspec.structs.replace(old, values=None)
    kept = {} if old is None else msgspec.to_builtins(old)
    row = row_of(_KINDS[table], kept | fields, problems, place)
    if isinstance(row, Profile) and not is_read(row) and not problems:
        problems.append(
            place._replace(field="values", message="a study takes a profile's values, not a file")
        )
    return row


def copied(network: Network) -> Network:
    """With lists and dicts of its own; rows never change, so they are shared."""
    tables = {name: list(getattr(network, name)) for name in (*ROW_TABLES, "assumptions")}
    return msgspec.structs.replace(
        network, **tables, **{name: dict(getattr(network, name)) for name in NAMED_TABLES}
    )
