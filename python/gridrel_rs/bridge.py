"""The crossing into the core: its errors become InputError, and its records become typed results."""

from collections.abc import Callable, Iterable
from types import TracebackType
from typing import TYPE_CHECKING, Any, TypeVar

import msgspec
import numpy as np

from . import _core
from .errors import InputError, Problem
from .wording import text

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

T = TypeVar("T")

# Called now and then during a long run, with the units of work done and known of.
Progress = Callable[[int, int], object] | None


def problems_of(records: Iterable[dict[str, Any]]) -> list[Problem]:
    return [Problem(**{part: value for part, value in record.items() if value}) for record in records]


def close_match(name: object, known: Iterable[str], least_likeness: float) -> str | None:
    return _core.close_match(text(name), list(map(text, known)), least_likeness)


def nearest(name: object, known: Iterable[str]) -> str:
    return close_match(name, known, 0) or ""


class CoreErrors:
    """Wraps calls into the core. A class, because a generator would cost as much as a small update."""

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        if isinstance(error, _core.CoreError):
            raise InputError(problems_of(error.args[0])) from None
        if isinstance(error, OverflowError | UnicodeEncodeError):
            raise InputError(f"an argument is out of range: {error}") from None


core_errors = CoreErrors()


def frozen(numbers: "ArrayLike") -> "NDArray[np.float64]":
    array = np.asarray(numbers, dtype=float)
    array.flags.writeable = False
    return array


def typed(record: Any, kind: type[T]) -> T:
    """Lists of numbers become arrays where `kind` has them."""
    return msgspec.convert(record, kind, dec_hook=lambda _, numbers: frozen(numbers))


def expected(name: str, value: object, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, not {type(value).__name__}")
    return value


def choice(name: str, value: str, *known: str) -> str:
    if value not in known:
        raise InputError(Problem(f"must be one of {', '.join(known)}, not {value!r}", field=name))
    return value


def mode_of(islanding: str) -> str:
    return choice("islanding", islanding, "off", "static", "full")
