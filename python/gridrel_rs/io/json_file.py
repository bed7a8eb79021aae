"""The feeder file as JSON text."""

import json
import re
from collections.abc import Callable
from decimal import Decimal
from threading import Thread
from typing import Any

import msgspec

from .. import _core
from ..convert import id_text, salvage
from ..errors import InputError, Problem
from ..format import FORMAT_VERSION, ID_FIELDS, NAMED_TABLES, ROW_TABLES, SINGLE_ROWS, Network

MAX_NESTING = 100
OLD_PANDAPOWER = "is not a net as pandapower 2 or later writes it; save it with pandapower.to_json"

_FLOAT_ID = re.compile(rf'"(?:{"|".join(ID_FIELDS)})"\s*:\s*-?\d+[.eE]')
_ESCAPES = re.compile(r"\\\\|\\ud[89ab]..\\ud[c-f]..|(\\ud[89a-f]..)", re.IGNORECASE)
_BEYOND_JSON = re.compile(rb"(?<=[\s:,\[])-?(?:NaN|Infinity|[\d.]+[eE]\+?\d{3,})")


def _as_utf8(data: bytes) -> bytes:
    encoding = json.detect_encoding(data)
    try:
        return data if encoding == "utf-8" else data.decode(encoding).encode()
    except UnicodeError as error:
        raise InputError(f"is not valid {encoding}: {error}") from None


def decode(data: bytes, problems: list[Problem]) -> Network:
    """As much of a network as the text gives, adding what is wrong with it to `problems`."""
    data = _as_utf8(data)
    scans: list[list[list[str | int]] | None] = []
    scanner = Thread(target=lambda: scans.append(_core.duplicate_keys(data)))
    scanner.start()
    try:
        network = msgspec.json.decode(data, type=Network)
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        network = None
    scanner.join()
    if network is not None and scans == [[]]:
        return network
    raw = _parse(data)
    if isinstance(raw, dict) and raw.keys() >= {"bus", "line"}:
        raise InputError(OLD_PANDAPOWER)
    network = salvage(raw, problems)
    repeated = scans[0] if scans[0] is not None else _core.duplicate_keys(_BEYOND_JSON.sub(b"0", data))
    problems.extend(_duplicate(path, raw) for path in repeated or [])
    return network


def _parse(data: bytes) -> Any:
    """The standard parser names line and column, and lets NaN through to be reported by field."""
    try:
        text = data.decode()
        if half := next((found for found in _ESCAPES.finditer(text) if found[1]), None):
            raise json.JSONDecodeError("half of a surrogate pair", text, half.start())
        if not _FLOAT_ID.search(text):
            return json.loads(text)
        return _floats_except_ids(json.loads(text, parse_float=Decimal))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text; save the file as UTF-8 or UTF-16") from None
    except json.JSONDecodeError as error:
        raise InputError(f"broken JSON at line {error.lineno}, column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise InputError(f"the JSON is nested too deeply; the limit is {MAX_NESTING} levels") from None
    except (ValueError, ArithmeticError):
        raise InputError("the JSON holds a number with too many digits") from None


def _floats_except_ids(value: Any) -> Any:
    """Ids keep their digits, so that 1.1 and 1.10 stay two nodes."""
    if isinstance(value, dict):
        return {
            key: id_text(item) if key in ID_FIELDS else _floats_except_ids(item)
            for key, item in value.items()
        }
    if isinstance(value, list):
        return [_floats_except_ids(item) for item in value]
    return float(value) if isinstance(value, Decimal) else value


def _duplicate(path: list[str | int], raw: Any) -> Problem:
    message = "duplicate key: it stands twice in its object"
    table, *rest = path
    if table in ROW_TABLES and len(rest) > 1 and isinstance(index := rest[0], int):
        rows = raw[table]
        row = rows[index] if isinstance(rows, list) and index < len(rows) else None
        row_id = id_text(row.get(ROW_TABLES[table][1])) if isinstance(row, dict) else None
        return Problem(message, table, row_id and str(row_id), ".".join(map(str, rest[1:])), index + 1)
    row_id = str(rest.pop(0)) if table in NAMED_TABLES and rest else None
    return Problem(message, str(table), row_id, ".".join(map(str, rest)) or None)


def _plain_number(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise InputError(f"a {type(value).__name__} cannot be written to a feeder file")
    return value.tolist()


to_json: Callable[[Any], bytes] = msgspec.json.Encoder(enc_hook=_plain_number).encode


def encode(network: Network) -> bytes:
    """One row to a line, so that the file reads and diffs well."""

    def line(value: Any) -> bytes:
        return msgspec.json.format(to_json(value), indent=0)

    entries = [b'"format_version": %d' % FORMAT_VERSION]
    for name in network.__struct_fields__[1:]:
        value = getattr(network, name)
        if not value or (name in SINGLE_ROWS and value == SINGLE_ROWS[name]()):
            continue
        if isinstance(value, dict):
            text = b"{\n    %s\n  }" % b",\n    ".join(
                line(key) + b": " + line(row) for key, row in value.items()
            )
        elif isinstance(value, list):
            text = b"[\n    %s\n  ]" % b",\n    ".join(map(line, value))
        else:
            text = line(value)
        entries.append(line(name) + b": " + text)
    return b"{\n  %s\n}\n" % b",\n  ".join(entries)
