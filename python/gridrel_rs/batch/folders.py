"""The feeders that a name given to `batch` stands for."""

import os
from pathlib import Path

from ..errors import Problem
from ..io.files import file_error
from ..io.output_kinds import FEEDER, folder_holds_feeder
from ..io.outputs import Verdict
from ..io.reading import warn


def _is_feeder(path: Path) -> bool:
    if path.is_dir():
        return folder_holds_feeder(path)
    return FEEDER.judge(path) is Verdict.UNSURE


def feeders_in(path: Path) -> list[Path]:
    """The path itself, unless it is a folder that is no feeder but holds some."""
    if not os.path.isdir(path) or folder_holds_feeder(path):  # noqa: PTH112
        return [path]
    try:
        entries = [entry for entry in sorted(path.iterdir()) if not entry.name.startswith((".", "~$", "#"))]
        files = {entry for entry in entries if entry.suffix.lower() in (".json", ".xlsx") and entry.is_file()}
        feeders = [entry for entry in entries if (entry.is_dir() or entry in files) and _is_feeder(entry)]
    except OSError as error:
        raise file_error(error.filename or path, f"cannot be read: {error.strerror or error}") from None
    for other in sorted(files - {*feeders, path / "summary.json"}) if feeders else ():
        warn(Problem("holds no feeder, and was left out", file=str(other)))
    return feeders or [path]
