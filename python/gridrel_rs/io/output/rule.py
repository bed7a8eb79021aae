"""The one rule for writing files, so that nothing is lost.

What stands at the path already decides:

- an input of the command is never replaced;
- our own earlier output is replaced;
- what is plainly something else is refused, unless forced;
- what may be either is kept under another name.
"""

import errno
import hashlib
import os
import shutil
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from enum import Enum
from itertools import count
from pathlib import Path
from typing import NamedTuple

from ...errors import Problem
from ..files import PathLike, file_error
from ..reading import warn

# An extended attribute, with digests of the content as written and of what wrote it.
_MARK = "user.gridrel-rs"


class Verdict(Enum):
    OURS = "ours"
    UNSURE = "unsure"
    FOREIGN = "foreign"
    # Foreign, and worth saying what it is.
    FEEDER = "feeder"


class Kind(NamedTuple):
    """A kind of output, and how to tell from its content whether a file is an earlier one."""

    noun: str
    judge: Callable[[Path], Verdict]
    # Whether we append to it, so that a change since it was written is no sign of an edit.
    grows: bool = False


class Outputs(NamedTuple):
    """The terms on which one command or call writes."""

    inputs: Collection[PathLike] = ()
    force: bool = False
    # The command and its source. A feeder is our own output only if the same maker wrote it.
    maker: str = ""
    # Refuse what may be the user's, instead of keeping it under another name.
    is_strict: bool = False

    def check(self, planned: Mapping[PathLike, Kind]) -> None:
        """Raise now what writing would, so that no long run is wasted."""
        for path, kind in planned.items():
            with _writing(path):
                self._must_keep(path, kind, None)

    def refuse(self, path: PathLike, why: str) -> None:
        if not self.force:
            raise file_error(path, f"{why}; write to another place, or replace it with --force (force=True)")

    def refuse_input(self, path: PathLike) -> None:
        # Path.exists raises for a name that is too long, which the write itself reports.
        exists = os.path.exists
        if exists(path) and any(exists(other) and Path(path).samefile(other) for other in self.inputs):
            raise file_error(path, "is an input of this command; write to another place")

    def write(self, path: PathLike, kind: Kind, content: bytes) -> None:
        self.write_all({path: (kind, content)})

    def write_all(self, files: Mapping[PathLike, tuple[Kind, bytes]]) -> None:
        """No file takes its place until all are written."""
        kept, scratches, told = set[PathLike](), {}, []
        for path, (kind, content) in files.items():
            with _writing(path):
                if self._must_keep(path, kind, content):
                    kept.add(path)
        with ExitStack() as cleaning:
            for path, (_, content) in files.items():
                with _writing(path):
                    scratches[path] = cleaning.enter_context(_scratch(Path(path).resolve(), content))
                    _set_mark(scratches[path], self._mark(content))
            for path, scratch in scratches.items():
                with _writing(path):
                    target = Path(path).resolve()
                    if path in kept:
                        told.append((path, _keep(target)))
                    if target.exists():
                        shutil.copymode(target, scratch)
                    scratch.replace(target)
        for path, copy in told:
            warn(
                Problem(
                    f"may have held your own work, so the old file is kept as {copy.name}", file=str(path)
                )
            )

    def _mark(self, content: bytes) -> tuple[bytes, bytes]:
        return hashlib.sha256(content).digest(), hashlib.sha256(os.fsencode(self.maker)).digest()

    def _must_keep(self, path: PathLike, kind: Kind, content: bytes | None) -> bool:
        self.refuse_input(path)
        target = Path(path).resolve()
        if not target.exists():
            return False
        if not target.is_file():
            raise file_error(path, "exists and is not a regular file")
        if self.force or not target.stat().st_size:
            return False
        verdict = kind.judge(target)
        if verdict in (Verdict.FOREIGN, Verdict.FEEDER):
            what = "holds a feeder, not" if verdict is Verdict.FEEDER else "exists and is not"
            self.refuse(path, f"{what} {kind.noun}")
        if content is None or (old := target.read_bytes()) == content:
            return False
        mark, unedited = _get_mark(target), self._mark(old)
        is_unedited = kind.grows or mark is None or mark[0] == unedited[0]
        if mark == unedited or (verdict is Verdict.OURS and is_unedited):
            return False
        if self.is_strict:
            self.refuse(path, "exists and differs")
        return True


@contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    if "\0" in str(path):
        raise file_error(path, "cannot be written: the name holds a NUL character")
    try:
        yield
    except OSError as error:
        raise file_error(path, f"cannot be written: {error.strerror or error}") from None


@contextmanager
def _scratch(target: Path, content: bytes) -> Iterator[Path]:
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".gridrel-{os.urandom(8).hex()}.tmp")
    try:
        with scratch.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        yield scratch
    finally:
        scratch.unlink(missing_ok=True)


def _keep(target: Path) -> Path:
    """Copy it to the first free name that ends in .bak, which no reader takes for a feeder or a table."""
    for number in count(1):
        copy = target.with_name(f"{target.name}{f'.{number}' if number > 1 else ''}.bak")
        with suppress(FileExistsError), copy.open("xb") as file:
            shutil.copymode(target, copy)
            file.write(target.read_bytes())
            file.flush()
            os.fsync(file.fileno())
            break
    return copy


def _set_mark(path: Path, mark: tuple[bytes, bytes]) -> None:
    """If the system has extended attributes."""
    with suppress(AttributeError, OSError):
        os.setxattr(path, _MARK, b"".join(mark))


def _get_mark(path: Path) -> tuple[bytes, bytes] | None:
    """None if the system keeps none. It is empty on a file that an editor has replaced."""
    try:
        mark = os.getxattr(path, _MARK)
    except AttributeError:
        return None
    except OSError as error:
        return None if error.errno == errno.ENOTSUP else (b"", b"")
    return mark[:32], mark[32:]
