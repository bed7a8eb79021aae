"""Edits of a network's rows."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

from .errors import InputError


class _Edit:
    # The position of its verb in the core.
    _verb: ClassVar[int]

    def __init__(self, table: str, id: object, fields: Mapping[str, Any]) -> None:
        self.table, self.id = table, id
        self.fields = {"from" if name == "from_" else name: value for name, value in fields.items()}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.table!r}, {self.id!r}, {self.fields})"


class Update(_Edit):
    """Change fields of a row; None gives a field its default back. `settings` and `weather` need no id."""

    _verb = 0

    def __init__(self, table: str, id: object = None, /, **fields: Any) -> None:
        super().__init__(table, id, fields)


class Add(_Edit):
    """Add a row at the end of its table. Its id may be given after the table, or among its fields."""

    _verb = 1

    def __init__(self, table: str, id: object = None, /, **fields: Any) -> None:
        super().__init__(table, id, fields)


class Remove(_Edit):
    """Remove a row."""

    _verb = 2

    def __init__(self, table: str, id: object, /) -> None:
        super().__init__(table, id, {})


Edit = Update | Add | Remove | tuple[str, object, Mapping[str, Any]]


def as_edits(change: Edit | Iterable[Edit]) -> list[_Edit]:
    """One edit or several; `(table, id, fields)` stands for an update."""
    if isinstance(change, _Edit):
        return [change]

    def is_triple(value: object) -> bool:
        return isinstance(value, tuple | list) and len(value) == 3 and isinstance(value[2], Mapping)

    several: Any = change if isinstance(change, Iterable) and not is_triple(change) else [change]
    edits = [Update(item[0], item[1], **item[2]) if is_triple(item) else item for item in several]
    if not all(isinstance(edit, _Edit) for edit in edits):
        raise InputError("an edit is an Update, Add or Remove, or a tuple (table, id, fields)")
    return edits
