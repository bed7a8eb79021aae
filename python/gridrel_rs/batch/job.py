"""One feeder's work, packed so that a worker needs no disk."""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from .. import _core
from ..bridge import Progress
from ..errors import InputError, Problem
from ..io import json_file
from ..io.feeder import read_feeder
from ..io.files import read_bytes
from ..io.reading import Reading
from ..rows import network_of, refuse
from ..study import study_of


def _is_disguised(text: bytes) -> bool:
    """Whether escapes or the encoding could hide a key from a search of the bytes."""
    return b"\\u00" in text or b"\0" in text


class Job(NamedTuple):
    """`text` is a feeder file that refers to no other file."""

    text: bytes
    islanding: str
    version: str

    def digest(self) -> str:
        """It names the oldest release that gives these figures, so that its results are reused."""
        release = self.version if b'"islands"' in self.text or _is_disguised(self.text) else "0.1.0"
        return hashlib.sha256(f"{release} {self.islanding} ".encode() + self.text).hexdigest()


def pack(path: Path, islanding: str, reading: Reading) -> tuple[Job, list[Path]]:
    """Also gives the files read. Plain JSON goes as it is, which leaves the parsing to the workers."""
    if path.suffix.lower() == ".json" and reading.step_h is None:
        text = read_bytes(path)
        if b'"file"' not in text and not _is_disguised(text):
            return Job(text, islanding, _core.VERSION), [path]
    rows, inputs = read_feeder(path, reading)
    return Job(json_file.encode(network_of(rows)), islanding, _core.VERSION), inputs


def describe(error: InputError) -> str:
    more = len(error.problems) - 3
    return "; ".join(map(str, error.problems[:3])) + (f"; and {more} more" if more > 0 else "")


def work(job: Job, progress: Progress = None) -> dict[str, Any]:
    """Runs on a worker. Gives plain data: the name, indices and warnings, or an error."""
    if job.version != _core.VERSION:
        return {"error": f"the worker has gridrel-rs {_core.VERSION}, not {job.version}"}
    try:
        problems: list[Problem] = []
        rows = json_file.decode(job.text, problems)
        if problems:
            raise refuse(network_of(rows), problems)
        study = study_of(rows)
        result = study.assess(job.islanding, progress=progress)
    except InputError as error:
        return {"error": describe(error)}
    except (MemoryError, RuntimeError) as error:
        return {"error": str(error) or "out of memory"}
    warnings = [*result.warnings, *map(str, study.notes().warnings)]
    return {
        "name": study._network_with().name,
        "system": msgspec.to_builtins(result.system),
        "warnings": warnings,
    }
