"""What the notes above and below a series say about it."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

from ..grids.cells import text_of
from ..grids.units import unit_text_of_cell

_LONGEST_NOTE = 2000
# As PVWatts, PVGIS and Renewables.ninja state it, in kW.
_CAPACITY = re.compile(
    r"""(?:dc system size \(kw\)|nominal power of the pv system.*\(kwp\)|params\W.*\bcapacity)[:,'"\s]+"""
    r"(\d+(?:,\d{3})*(?:\.\d+)?)",
    re.IGNORECASE,
)


class SeriesNotes:
    def __init__(self, rows: Iterable[Sequence[Any]]) -> None:
        self._rows = [[text_of(cell) for cell in cells] for cells in rows]
        self._text = "\n".join(", ".join(cells)[:_LONGEST_NOTE] for cells in self._rows)

    def _under(self, heading: str) -> str:
        """NSRDB's notes are a row of names over a row of values."""
        pairs = (zip(names, values, strict=False) for names, values in pairwise(self._rows))
        return next((value for pair in pairs for name, value in pair if name.casefold() == heading), "")

    def unit_text(self, column: str) -> str:
        """From "P: PV system power (W)", "electricity in kW", a row "UOM, kWh", or NSRDB's "GHI Units"."""
        name = re.escape(column)
        patterns = (
            rf"^{name}:.*\(([^()]+)\)$",
            rf"[:,] {name} in ([^\s,]+)",
            r"^\W*(?:uom|units?)[:,]+ ?([^,\n]{1,12})[, ]*$",
        )
        found = [match[1] for pattern in patterns if (match := re.search(pattern, self._text, re.I | re.M))]
        found.append(self._under(f"{column.casefold()} units"))
        return next(filter(None, map(unit_text_of_cell, found)), "")

    def says_utc(self, column: str) -> bool:
        return re.search(rf"[:,] {re.escape(column)} in UTC\b", self._text) is not None

    def offsets_h(self) -> tuple[float, float] | None:
        """From UTC: that of the file's times, and that of the place."""
        with suppress(ValueError):
            own_h, local_h = float(self._under("time zone")), float(self._under("local time zone"))
            return (own_h, local_h) if abs(own_h) <= 14 and abs(local_h) <= 14 else None
        return None

    def capacity_kw(self) -> float | None:
        """The size of the plant whose output the file gives."""
        found = _CAPACITY.search(self._text)
        kw = float(found[1].replace(",", "")) if found else 0.0
        return kw if 1e-6 < kw < 1e15 else None
