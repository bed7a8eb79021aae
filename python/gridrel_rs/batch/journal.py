"""The results of finished feeders, kept as they come so that an interrupted run can resume."""

import json
from pathlib import Path
from typing import Any

import msgspec

from .._core import IMPLAUSIBLE_SAIDI_H, IMPLAUSIBLE_SAIFI
from ..io.files import file_error, read_bytes
from ..io.output.rule import Kind, Outputs, Verdict
from ..records import Indices

_LINE_START = b'{"digest": "'


class _Entry(msgspec.Struct):
    digest: str
    name: str
    system: Indices
    warnings: list[str]


def _entry(line: bytes) -> dict[str, Any] | None:
    try:
        entry: dict[str, Any] = msgspec.to_builtins(msgspec.json.decode(line, type=_Entry))
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return None
    return entry


def _is_torn(line: bytes) -> bool:
    """Whether it is the start of one of our lines, as an interrupted run leaves it."""
    return line[: len(_LINE_START)] == _LINE_START[: len(line)] and not line.endswith(b"}")


def _judge(path: Path) -> Verdict:
    are_ours = [bool(_entry(line)) or _is_torn(line) for line in read_bytes(path).splitlines() if line]
    return Verdict.OURS if all(are_ours) else Verdict.UNSURE if any(are_ours) else Verdict.FOREIGN


JOURNAL = Kind("an earlier journal from gridrel-rs", _judge, grows=True)


class Journal:
    """One line of JSON for each result, found by the digest of its job. A torn line is passed over."""

    def __init__(self, path: Path, outputs: Outputs) -> None:
        self._path = path
        entries = filter(None, map(_entry, read_bytes(path).splitlines() if path.is_file() else []))
        self._entries = {entry.pop("digest"): entry for entry in entries}
        outputs.write(path, JOURNAL, b"".join(self._line(digest) for digest in self._entries))

    def _line(self, digest: str) -> bytes:
        return json.dumps({"digest": digest} | self._entries[digest]).encode() + b"\n"

    def get(self, digest: str) -> dict[str, Any] | None:
        """An implausible result is worked out again, as an older entry lacks its warning."""
        entry = self._entries.get(digest)
        saidi_h, saifi = (entry["system"][name] or 0 for name in ("saidi_h", "saifi")) if entry else (0, 0)
        return None if saidi_h > IMPLAUSIBLE_SAIDI_H or saifi > IMPLAUSIBLE_SAIFI else entry

    def add(self, digest: str, outcome: dict[str, Any]) -> None:
        self._entries[digest] = outcome
        try:
            with self._path.open("ab") as file:
                file.write(self._line(digest))
        except OSError as error:
            raise file_error(self._path, f"cannot be written: {error.strerror}") from None
