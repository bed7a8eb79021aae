"""The feeders that a name given to `batch` stands for."""

import os
from pathlib import Path

from ..errors import Problem
from ..io.files import file_error, folder_entries
from ..io.output.kinds import file_holds_feeder, folder_holds_feeder
from ..io.reading import warn


def _is_feeder(path: Path) -> bool:
    return folder_holds_feeder(path) if path.is_dir() else file_holds_feeder(path)


def feeders_in(path: Path) -> list[Path]:
    """The path itself, unless it is a folder that is no feeder but holds some."""
    if not os.path.isdir(path) or folder_holds_feeder(path):  # noqa: PTH112
        return [path]
    entries = folder_entries(path)
    try:
        files = {entry for entry in entries if entry.suffix.lower() in (".json", ".xlsx") and entry.is_file()}
        feeders = [entry for entry in entries if (entry.is_dir() or entry in files) and _is_feeder(entry)]
    except OSError as error:
        raise file_error(error.filename or path, f"cannot be read: {error.strerror or error}") from None
    for other in sorted(files - {*feeders, path / "summary.json"}) if feeders else ():
        warn(Problem("holds no feeder, and was left out", file=str(other)))
    return feeders or [path]
