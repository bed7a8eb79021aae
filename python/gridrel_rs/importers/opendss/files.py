"""The files that a .dss script reads, and what only their text shows. OpenDSS does not tell."""

import os
import re
import shutil
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from ...io.files import read_bytes

# Lines that define or edit an element name a file only through a property such as `csvfile`.
_MAY_NAME_A_FILE = re.compile(r"^[ \t]*(?:(?!new\b|edit\b|more\b|~|!|//)\S.*|.*file.*)$", re.I | re.M)
_QUOTED = (r'"([^"]+)"', r"'([^']+)'", r"\(([^()]+)\)", r"\[([^\[\]]+)\]", r"\{([^{}]+)\}")
_NAMES = [re.compile(pattern) for pattern in (*_QUOTED, r"""([^\s,=!"'()\[\]{}]+)""")]
_OPENS = re.compile(r"""^[ \t]*open?[ \t]+(?:\w+[ \t]*=[ \t]*)?["']?([^\s,"']+)""", re.I | re.M)
_FUSE_ACTION = re.compile(
    r"^[^!/\n]*\b(fuse\.[^\s,.]+)[^!\n]*(?:\n[ \t]*(?:~|more)[^!\n]*)*?\baction\b", re.I | re.M
)
_BLOCK_COMMENTS = re.compile(r"^/\*.*?(?:\*/|\Z)", re.S | re.M)


def _finder() -> Callable[[Path], Path]:
    """Finds a path in any case, as Windows does, where most scripts were written."""

    @cache
    def entries(folder: Path) -> dict[str, Path]:
        with suppress(OSError, ValueError):
            return {entry.name.casefold(): entry for entry in sorted(folder.iterdir())}
        return {}

    def in_any_case(path: Path) -> Path:
        # Unlike Path.exists, it never raises.
        exists = os.path.exists
        if exists(path):
            return path
        found = Path(path.anchor)
        for part in path.parts[1:]:
            found /= part
            found = found if exists(found) else entries(found.parent).get(part.casefold(), found)
        return found

    return in_any_case


class Script:
    """A script, and every existing file that a word of it, or of a script that it runs, could name.

    This errs towards too many, and does not interpret commands beyond telling which run another script.
    """

    def __init__(self, path: Path) -> None:
        self.path = Path(os.path.abspath(path))  # noqa: PTH100 - links stay as they are named
        # By the path as it is spelled, the file that is meant.
        self._files = {self.path: path}
        self._texts: list[str] = []
        folders, scripts, run, in_any_case = {self.path.parent}, [self.path], {path.resolve()}, _finder()
        for current in scripts:
            folders.add(current.parent)
            text = os.fsdecode(read_bytes(self._files[current])).lstrip("\ufeff")
            self._texts.append(_BLOCK_COMMENTS.sub("", text))
            for line in _MAY_NAME_A_FILE.findall(text):
                command = re.split(r"\W", line.strip().lower(), maxsplit=1)[0]
                # Commands may be abbreviated, and a variable may hold a script's name.
                runs_script = any(word.startswith(command) for word in ("redirect", "compile", "var"))
                moves = command == "cd" or "datap" in line.lower()
                names = {name.replace("\\", "/") for pattern in _NAMES for name in pattern.findall(line)}
                if runs_script:
                    names |= {f"{name}.dss" for name in names}
                for spelled in [
                    Path(os.path.normpath(folder / name)) for folder in folders for name in names
                ]:
                    if os.path.isfile(found := in_any_case(spelled)):  # noqa: PTH113 - never raises
                        self._files.setdefault(spelled, found)
                        if runs_script and found.resolve() not in run:
                            run.add(found.resolve())
                            scripts.append(spelled)
                    elif moves and os.path.isdir(found):  # noqa: PTH112
                        folders.add(spelled)

    def inputs(self) -> list[Path]:
        return list({path.resolve(): path for path in self._files.values()}.values())

    def opened_elements(self) -> set[str]:
        """Those that an `open` command names."""
        return {name.lower() for text in self._texts for name in _OPENS.findall(text)}

    def fuse_with_action(self) -> str | None:
        return next((found[1].lower() for text in self._texts if (found := _FUSE_ACTION.search(text))), None)

    def copy_into(self, folder: Path) -> Path:
        """Copy the files under the names that the script spells, and give the script's new path."""
        for spelled, file in self._files.items():
            copy = folder / spelled.relative_to(spelled.anchor)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)
        return folder / self.path.relative_to(self.path.anchor)
