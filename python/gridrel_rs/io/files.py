"""Reading files within limits."""

import os
import stat
from pathlib import Path

from ..errors import InputError, Problem

PathLike = str | os.PathLike[str]

MAX_FILE_BYTES = 1_000_000_000


def file_error(path: PathLike, message: str) -> InputError:
    return InputError(Problem(message, file=str(path)))


def read_bytes(path: PathLike, most: int = MAX_FILE_BYTES) -> bytes:
    too_large = file_error(path, f"is larger than the limit of {most // 1_000_000} MB")
    try:
        status = Path(path).stat()
        if status.st_size > most:
            raise too_large
        if stat.S_ISCHR(status.st_mode) or stat.S_ISBLK(status.st_mode):
            raise file_error(path, "is a device, not a file")
        with Path(path).open("rb") as file:
            if stat.S_ISREG(status.st_mode):
                return file.read()
            data = bytearray()
            while len(data) <= most and (piece := file.read(1 << 20)):
                data += piece
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise file_error(path, f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > most:
        raise too_large
    return bytes(data)


def is_workbook(path: PathLike, data: bytes) -> bool:
    """By its name, or by the first bytes of a zip archive or of the older kind of workbook."""
    return Path(path).suffix.lower() == ".xlsx" or data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def folder_entries(folder: PathLike) -> list[Path]:
    """Without hidden files, the lock files of spreadsheets, and those that users set aside with #."""
    try:
        paths = sorted(Path(folder).iterdir())
    except OSError as error:
        raise file_error(folder, f"cannot be read: {error.strerror or error}") from None
    return [path for path in paths if not path.name.startswith((".", "~$", "#"))]


def csv_files(folder: PathLike) -> list[Path]:
    return [path for path in folder_entries(folder) if path.suffix.lower() in (".csv", ".tsv")]
