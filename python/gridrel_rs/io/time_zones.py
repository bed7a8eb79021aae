"""A time zone's name as its offset from UTC in standard time, which is the clock of profiles."""

import re
from datetime import datetime, timedelta

from ..errors import InputError, Problem

_OFFSET = re.compile(r"(?:utc|gmt)? ?(?:([-+])(\d\d?)(?::?([0-5]\d))?)?", re.IGNORECASE | re.ASCII)


def offset_spelled_s(text: str) -> int | None:
    """Of "UTC", "UTC-8" or "+05:30"."""
    if not text or not (found := _OFFSET.fullmatch(text)):
        return None
    seconds = int(found[2] or 0) * 3600 + int(found[3] or 0) * 60
    return None if seconds > 14 * 3600 else -seconds if found[1] == "-" else seconds


def standard_offset_s(zone: str, year: int = 2021) -> int:
    from zoneinfo import ZoneInfo

    if isinstance(zone, str) and (offset_s := offset_spelled_s(zone.strip())) is not None:
        return offset_s
    try:
        seasons = [datetime(min(max(year, 1970), 2100), month, 15, tzinfo=ZoneInfo(zone)) for month in (1, 7)]
    except (KeyError, ValueError, OSError, TypeError):
        message = f"must be a zone such as Europe/Rome, or an offset such as UTC-8, not {zone!r}"
        raise InputError(Problem(message, field="time_zone")) from None
    return int(min(moment.utcoffset() or timedelta() for moment in seasons).total_seconds())


def is_summer_time(zone: str, local_s: int) -> bool:
    """At this time on the zone's own clock, in seconds since 1970."""
    from zoneinfo import ZoneInfo

    if offset_spelled_s(zone.strip()) is not None or not 0 <= local_s < 10_000_000_000:
        return False
    moment = (datetime(1970, 1, 1) + timedelta(seconds=local_s)).replace(tzinfo=ZoneInfo(zone))
    return (moment.utcoffset() or timedelta()).total_seconds() > standard_offset_s(zone, moment.year)
