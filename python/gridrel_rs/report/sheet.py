"""A titled table of formatted text, which the terminal, notebooks and the HTML page all draw."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from ..wording import text

Format = Callable[[Any], str]
ROW_NOUNS = {"branches": "branch", "nodes": "node", "sources": "source", "switches": "switch"}


def fixed(decimals: int) -> Format:
    """With thousands separators. A value too small to show keeps two significant digits."""

    def show(value: float) -> str:
        is_lost = 0 < abs(value) < 0.5 * 10**-decimals
        return f"{value:.2g}" if is_lost or abs(value) >= 1e15 else f"{value:,.{decimals}f}"

    return show


def percent(decimals: int = 1) -> Format:
    return lambda share: f"{share:.{decimals}%}"


def general(value: object) -> str:
    return f"{value:,.10g}" if isinstance(value, float) else text(value)


class Column(NamedTuple):
    label: str
    format: Format = text

    @property
    def is_numeric(self) -> bool:
        return self.format is not text

    def show(self, value: Any) -> str:
        return (
            "-" if value is None or (isinstance(value, float) and math.isnan(value)) else self.format(value)
        )


class Sheet(NamedTuple):
    """The first column's label serves as the title."""

    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    # Said under the table.
    note: str = ""
    # Said whole, and so that they stand out.
    warnings: Sequence[str] = ()

    def cells(self) -> Iterable[list[str]]:
        return (
            [column.show(value) for column, value in zip(self.columns, row, strict=True)] for row in self.rows
        )


def title_of(noun: str, shown: int, total: int, order: str = "worst") -> str:
    return noun if shown >= total else f"{noun} ({order} {shown} of {total:,})"
