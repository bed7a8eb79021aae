"""Which columns of a series tell the time, and on what clock."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..grids.cells import is_gap, is_number
from ..grids.grid import Grid, key_of
from ..grids.units import without_brackets
from ..time_zones import offset_spelled_s
from .notes import SeriesNotes
from .timestamps import DAY_S, HOUR_S, NO_YEAR, Stamps, as_text, from_serial, read_stamps, split

TIME_KEYS = frozenset({"time", "date", "timestamp", "datetime", "date_time", "time_utc"})
# In the order of a stamp.
_CALENDAR_KEYS = {
    "year": "year|yr",
    "month": "month|mo|mon",
    "day": "day|dy",
    "hour": "hour(_(ending|beginning|starting|of_day))?|hr|he|hora|heure|stunde",
    "minute": "minute",
}
_END_WORDS = frozenset({"end", "ending", "he", "to", "until"})
_SPAN_END = re.compile(r" ?- ?\d\d?:\d\d$")
_ZONE_IN_NAME = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z]) ?(?:[-+]\d\d?(?::?\d\d)?)?", re.IGNORECASE)
_ORDER_IN_NAME = re.compile(r"(?<![-/.\w])(?:(mm[-/.]dd)|dd[-/.]mm)", re.IGNORECASE)
# PVGIS alone writes times so, and always in UTC.
_PVGIS_STAMP = re.compile(r"\d{8}:\d{4}")


def _calendar_text(year: str, month: str, day: str, hour: str = "0", minute: str = "0") -> str:
    if "." in hour:
        with suppress(ValueError, OverflowError):
            hour, minute = map(str, divmod(round(float(hour) * 60 + float(minute)), 60))
    return f"{year}-{month.removesuffix('.0')}-{day.removesuffix('.0')} {hour}:{minute:0>2}"


def _divided(stamps: Stamps, span_s: int) -> Stamps:
    """Rows that only name their hour or their day divide it, if each has as many."""
    seconds = stamps.seconds
    rows = int((seconds == seconds[0]).sum())
    if rows < 2 or span_s % rows or len(seconds) % rows or (len(seconds) == rows and span_s < DAY_S):
        return stamps
    if (seconds % span_s).any() or (seconds.reshape(-1, rows) != seconds[::rows, None]).any():
        return stamps
    places = np.arange(len(seconds)) % rows - (rows - 1) * stamps.are_ends
    return stamps._replace(seconds=seconds + places * (span_s // rows))


def _is_calendar(stamps: Stamps) -> bool:
    """Whether most times differ, and the rows cover most of the days that they span."""
    days = np.unique(stamps.seconds // DAY_S)
    return bool(
        2 * len(np.unique(stamps.seconds)) > len(stamps.seconds) and 2 * len(days) > days[-1] - days[0]
    )


class TimeColumns:
    """A date and time; or a date and a time; or a month, day and hour, perhaps with a year and a minute."""

    def __init__(self, names: Sequence[str], first_cells: Sequence[Any], wanted: Collection[str]) -> None:
        """Columns whose keys are `wanted` hold values, whatever they are called."""
        self._names, self._first_cells = names, first_cells
        self._keys = list(map(key_of, names))
        # The columns of a calendar, by what they give.
        self._calendar: dict[str, int] = {}
        # The same times on another clock.
        self._others: list[int] = []
        self._own = self._find([at for at, key in enumerate(self._keys) if not key or key not in wanted])
        self.columns = self._own + self._others
        # The column in which a row of data starts with a digit or a date.
        self.anchor = self._calendar.get("day", next(iter(self._own), None))
        # Whether the columns may also be mere labels of steps, as of a few days that stand for a year.
        self.may_be_labels = bool(self._calendar) and not all(
            self._keys[self._calendar.get(k, 0)] == k for k in ("year", "month", "day", "hour")
        )

    def _has_word(self, index: int, words: Collection[str]) -> bool:
        return any(word in words for word in self._keys[index].split("_"))

    def _calendar_part(self, index: int) -> str | None:
        key = key_of(without_brackets(self._names[index]))
        return next((part for part, keys in _CALENDAR_KEYS.items() if re.fullmatch(keys, key)), None)

    def _is_serial(self, index: int) -> bool:
        text = as_text(self._first_cells[index])
        return self._has_word(index, TIME_KEYS) and bool(
            re.fullmatch(r"[2-6]\d{4}([.,]\d+)?|1\d{9}|[3-9]\d{8}", text)
        )

    def _named_offset_s(self, index: int) -> int | None:
        found = _ZONE_IN_NAME.search(self._names[index])
        return offset_spelled_s(found[0].strip()) if found else None

    def _is_utc(self, index: int) -> bool:
        stamp = as_text(self._first_cells[index]).lower()
        return self._named_offset_s(index) == 0 or stamp.endswith(("z", "utc", "+00:00"))

    def _find(self, candidates: list[int]) -> list[int]:
        by_key = {self._keys[index]: index for index in reversed(candidates)}
        if self._keys[:1] == ["step"] and all(is_number(cell) or is_gap(cell) for cell in self._first_cells):
            return []
        dates, clocks, unread = [], [], []
        # Of a start and an end, the start.
        for index in sorted(candidates, key=lambda index: self._has_word(index, _END_WORDS)):
            cell, is_named = self._first_cells[index], self._has_word(index, TIME_KEYS)
            day, rest = split(as_text(cell))
            # Eight digits alone may well be a meter's number.
            is_clear = is_named or not is_number(cell) or re.fullmatch(r"\d{3}[05](00)?", rest)
            if self._is_serial(index) or (day and is_clear):
                dates.append(index)
            elif re.match(r"\d\d?(:\d\d| ?[ap]m\b)", rest):
                clocks.append(index)
            elif not is_number(cell) and (is_named or re.search(r"\d:\d\d", rest)):
                unread.append(index)
        parts = {part: at for at in reversed(candidates) if (part := self._calendar_part(at))}
        if dates:
            # A date alone gives way to a full stamp beside it, unless there is a time for it.
            stamps = [at for at in dates if split(as_text(self._first_cells[at]))[1] or self._is_serial(at)]
            first = dates[0] if clocks or "hour" in parts or not stamps else stamps[0]
            local_clocks = [at for at in clocks if self._has_word(at, {"local"}) and self._is_utc(first)]
            others = [at for at in dates if at != first and self._is_on_other_clock(first, at)]
            self._others = (others or local_clocks * (first in stamps))[:1]
            has_time = split(as_text(self._first_cells[first]))[1].strip("0:") or self._is_serial(first)
            clocks += [
                at for at in (by_key.get("time"), parts.get("hour")) if at is not None and at not in dates
            ]
            return [first] if has_time or self._others else [first, *clocks[:1]]
        if {"month", "day"} <= parts.keys() and ("hour" in parts or not (clocks or "minute" in parts)):
            self._calendar = {part: parts[part] for part in _CALENDAR_KEYS if part in parts}
            return list(self._calendar.values())
        return (unread or clocks)[:1]

    def _is_on_other_clock(self, one: int, other: int) -> bool:
        if self._has_word(one, _END_WORDS) != self._has_word(other, _END_WORDS):
            return False
        if not all(split(as_text(self._first_cells[at]))[1] or self._is_serial(at) for at in (one, other)):
            return False
        is_local = [self._has_word(index, {"local"}) for index in (one, other)]
        return is_local[0] != is_local[1] or self._is_utc(one) != self._is_utc(other)

    def _texts(self, columns: list[int], cells: Sequence[Sequence[Any]]) -> list[str]:
        rows = zip(*(map(as_text, column) for column in cells), strict=True)
        if self._calendar:
            year = () if "year" in self._calendar else (NO_YEAR,)
            return [_calendar_text(*year, *row) for row in rows]
        # Of a span, such as 00:15-00:30, the start.
        if len(columns) > 1:
            return [
                re.sub(r"[T ]0?0:00(:00)?$", "", day) + " " + (_SPAN_END.sub("", clock) or "?")
                for day, clock in rows
            ]
        texts = [re.split(r" to | - (?=\d+[-./])", text)[0] for (text,) in rows]
        # An offset from UTC looks like the end of a span, but has few values.
        if len({found[0] for text in texts[:100] if (found := _SPAN_END.search(text))}) > 3:
            texts = [_SPAN_END.sub("", text) for text in texts]
        for position, text in enumerate(texts if self._is_serial(columns[0]) else ()):
            with suppress(ValueError, OverflowError):
                texts[position] = from_serial(float(text.replace(",", ".")))
        return texts

    def stamps(
        self, grid: Grid, cells: Sequence[Sequence[Any]], rows: list[int], notes: SeriesNotes
    ) -> Stamps:
        """`cells` holds the cells of each of `columns`."""
        own = self._own
        texts = self._texts(own, cells[: len(own)])
        if (found := _ORDER_IN_NAME.search(self._names[own[0]])) and not grid.reading.date_order:
            grid = grid._replace(reading=grid.reading._replace(date_order="mdy" if found[1] else "dmy"))
        stamps = read_stamps(grid, texts, rows)
        stamps = stamps._replace(are_ends=stamps.are_ends or self._has_word(own[-1], _END_WORDS))
        if self._calendar and "hour" not in self._calendar:
            stamps = _divided(stamps, DAY_S)
        elif len(own) > 1 and self._calendar_part(own[-1]) == "hour":
            stamps = _divided(stamps, HOUR_S)
        if self.may_be_labels and not _is_calendar(stamps):
            raise grid.error("its days do not follow each other")
        if self._others:
            other = read_stamps(grid, self._texts(self._others, cells[-1:]), rows)
            if other.skipped == stamps.skipped:
                return self._beside(stamps, other.seconds)
        if stamps.offsets_s is not None:
            return stamps
        stated_s = [offset_s for index in own if (offset_s := self._named_offset_s(index)) is not None]
        if _PVGIS_STAMP.fullmatch(texts[0]) or notes.says_utc(self._names[own[0]]):
            stated_s.append(0)
        if offsets_h := notes.offsets_h():
            stated_s.append(round(offsets_h[0] * HOUR_S))
            stamps = stamps._replace(local_offset_s=round(offsets_h[1] * HOUR_S))
        return stamps._replace(offsets_s=np.full_like(stamps.seconds, stated_s[0])) if stated_s else stamps

    def _beside(self, stamps: Stamps, other_s: Any) -> Stamps:
        """Local time beside UTC shows the offset of each row."""
        own, other = self._own[0], self._others[0]
        is_local = self._has_word(own, {"local"}) or (
            self._is_utc(other) and not self._has_word(other, {"local"})
        )
        # The other may be a clock without a date.
        offsets_s = (stamps.seconds - other_s if is_local else other_s - stamps.seconds) % DAY_S
        offsets_s -= DAY_S * (offsets_s > 13 * HOUR_S)
        return stamps._replace(
            offsets_s=offsets_s if is_local else np.zeros_like(offsets_s), local_offset_s=int(offsets_s.min())
        )
