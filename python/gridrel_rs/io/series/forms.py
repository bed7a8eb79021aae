"""A file of series as grids. One that is not a table with a header is first rewritten as CSV text."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import datetime, timedelta, timezone
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ...errors import InputError, Problem
from ..files import file_error, is_workbook, read_bytes
from ..grids.csv_file import csv_grid
from ..grids.grid import Grid
from ..grids.openers import MAX_CSV_BYTES, in_workbook
from ..reading import Reading

_EPW_HEADER_LINES = 8
# By position: the name, and the code from which on a value is missing.
_EPW_COLUMNS = {
    6: (b"Dry Bulb Temperature (C)", 99.9),
    13: (b"GHI (W/m2)", 9999),
    14: (b"DNI (W/m2)", 9999),
    15: (b"DHI (W/m2)", 9999),
    21: (b"Wind Speed (m/s)", 999),
}
_OPENDSS_BINARY = {".sng": "<f4", ".dbl": "<f8"}
# An hour and a multiplier, unlike the thousands in "1 234".
_SPACED_PAIR = re.compile(rb"[\d.]+ +(?!\d{3}\b)[\d.]+ *\r?\n")
_MAX_XML_BYTES = 100_000_000
# ESPI's codes of units, and of the direction of flow.
_ESPI_UNITS = {"72": "Wh", "38": "W"}
_ESPI_FLOWS = {"19": "Received", "4": "Net"}


def _as_csv(path: Path, data: bytes) -> bytes:
    """`data` itself if it is none of these forms."""
    start = data[:2000].removeprefix(b"\xef\xbb\xbf").lstrip()
    if start.startswith(b"LOCATION,") and b"\nDATA PERIODS," in data:
        return _from_epw(path, data)
    if start.startswith(b"<") and b"IntervalReading" in data:
        return _from_green_button(path, data)
    if re.match(rb'\{\s*"', start) and path.suffix.lower() == ".json":
        raise file_error(path, "is JSON; download the series as CSV, or paste it into the profile's values")
    if _SPACED_PAIR.match(start) and not re.search(rb"[^-+.\deE\s]", data):
        return re.sub(rb"(?<=\S)[ \t]+(?=\S)", b",", data)
    if kind := _OPENDSS_BINARY.get(path.suffix.lower()):
        if len(data) % np.dtype(kind).itemsize:
            raise file_error(path, "is not a list of binary numbers, as OpenDSS saves a load shape")
        return "\n".join(map(str, np.frombuffer(data, kind))).encode()
    return data


def _from_epw(path: Path, data: bytes) -> bytes:
    """Rows keep their numbers. Hour 1 is the one that ends at 01:00, in local standard time."""
    lines = data.splitlines()
    header = b",".join([b"Year,Month,Day,Hour,Minute", *(name for name, _ in _EPW_COLUMNS.values())])
    rows = [b""] * (_EPW_HEADER_LINES - 1) + [header]
    periods = re.search(rb"\nDATA PERIODS, *\d+, *([1-9]\d?)", data)
    interval_min = 60 // int(periods[1]) if periods else 60
    for number, line in enumerate(lines[_EPW_HEADER_LINES:], _EPW_HEADER_LINES + 1):
        if not line.strip(b", \x1a"):
            rows.append(b"")
            continue
        cells = line.split(b",")
        try:
            start = (int(cells[3]) - 1, 0 if interval_min == 60 else int(cells[4]) - interval_min)
            values = [
                b"NA" if float(cells[at]) >= code else cells[at] for at, (_, code) in _EPW_COLUMNS.items()
            ]
        except (ValueError, IndexError):
            raise InputError(Problem("is not a row of an EPW file", row=number, file=str(path))) from None
        rows.append(b",".join([*cells[:3], b"%d,%d" % start, *values]))
    return b"\n".join(rows)


def _from_green_button(path: Path, data: bytes) -> bytes:
    """A column for each meter reading: "Usage", "Received" or "Net", with its unit."""
    if len(data) > _MAX_XML_BYTES or b"<!DOCTYPE" in data:
        raise file_error(
            path, f"is XML with a DOCTYPE, or over the limit of {_MAX_XML_BYTES // 1_000_000} MB"
        )
    columns: dict[str, dict[datetime, float]] = defaultdict(dict)
    try:
        feed = ElementTree.fromstring(data)
        clock = timezone(timedelta(seconds=int(feed.findtext(".//{*}tzOffset") or 0)))
        names: dict[tuple[str, ElementTree.Element], str] = {}
        kinds = _reading_types(feed)
        for entry in feed.findall(".//{*}entry") or [feed]:
            if not (readings := entry.findall(".//{*}IntervalReading")):
                continue
            meter = next(iter(_links(entry, "self")), "").partition("/IntervalBlock")[0]
            kind = kinds.get(meter, next(iter(kinds.values())) if len({*kinds.values()}) == 1 else None)
            if kind is None:
                raise ValueError("it does not say which ReadingType its readings have")
            if not (unit := _ESPI_UNITS.get(kind.findtext("{*}uom", "").strip())):
                continue
            flow = _ESPI_FLOWS.get(kind.findtext("{*}flowDirection", "").strip(), "Usage")
            again = sum(name.startswith(flow) for name in names.values())
            name = names.setdefault((meter, kind), f"{flow}{f' {again + 1}' if again else ''} ({unit})")
            factor = 10.0 ** int(kind.findtext("{*}powerOfTenMultiplier") or 0)
            for reading in readings:
                start = datetime.fromtimestamp(int(reading.findtext("{*}timePeriod/{*}start", "")), clock)
                columns[name][start] = float(reading.findtext("{*}value", "nan")) * factor
    except (ElementTree.ParseError, ValueError, OverflowError, OSError, LookupError) as error:
        raise file_error(path, f"is not Green Button XML that can be read: {error}") from None
    if not columns:
        raise file_error(path, "has no readings of electric power or energy")
    rows = (
        ",".join([start.isoformat(), *(repr(column.get(start, np.nan)) for column in columns.values())])
        for start in sorted({start for column in columns.values() for start in column})
    )
    return "\n".join([",".join(["time", *columns]), *rows]).encode()


def _links(entry: ElementTree.Element, relation: str) -> list[str]:
    return [link.get("href", "") for link in entry.findall("{*}link") if link.get("rel") == relation]


def _reading_types(feed: ElementTree.Element) -> dict[str, ElementTree.Element]:
    """By their own address, and by that of each meter reading that refers to one."""
    entries = feed.findall(".//{*}entry")
    kinds = {
        next(iter(_links(entry, "self")), str(position)): kind
        for position, entry in enumerate(entries)
        if (kind := entry.find(".//{*}ReadingType")) is not None
    }
    return kinds | {
        own: kinds[related]
        for entry in entries
        for own in _links(entry, "self")
        for related in _links(entry, "related")
        if related in kinds
    }


def grids_in(path: Path, keys: Collection[str], reading: Reading) -> Iterator[Grid]:
    """The grid of a file of series, or those of a workbook."""
    data = read_bytes(path, MAX_CSV_BYTES)
    if is_workbook(path, data):
        yield from (opener(keys) for opener in in_workbook(data, path, reading).values())
    else:
        yield csv_grid(_as_csv(path, data), path, None, keys, reading)
