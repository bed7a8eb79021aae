"""Draws sheets, remarks and progress in the terminal. Nothing is ever read as markup."""

import re
import sys
import textwrap
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.text import Text

from ..bridge import Progress
from ..wording import clipped, text
from .sheet import Sheet

_GAP = "  "
# Text is cut to fit the screen, but never below this.
_NARROWEST = 12
_PROGRESS_AFTER_S = 0.4


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError


def console(*, stderr: bool = False) -> Console:
    screen = _Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    return (
        _Console(stderr=stderr, markup=False, emoji=False, color_system=None) if screen.no_color else screen
    )


def _fitted(cell: str, width: int, is_numeric: bool) -> str:
    spare = width - (len(cell) if cell.isascii() else cell_len(cell))
    if spare < 0:
        shorter = (clipped(cell, characters) for characters in range(width, 0, -1))
        return set_cell_size(next((cut for cut in shorter if cell_len(cut) <= width), ""), width)
    return " " * spare + cell if is_numeric else cell + " " * spare


def _narrowed(sheet: Sheet, rows: list[list[str]], widths: list[int], screen_width: int) -> list[int]:
    """Text and headings give way, the widest first. Numbers never do."""
    room = screen_width - len(_GAP) * (len(widths) - 1)
    if sum(widths) <= room:
        return widths
    floors = [
        max([_NARROWEST, *(len(row[place]) for row in rows[1:] if column.is_numeric)])
        for place, column in enumerate(sheet.columns)
    ]
    for most in range(screen_width, -1, -1):
        narrowed = [min(width, max(most, floor)) for width, floor in zip(widths, floors, strict=True)]
        if sum(narrowed) <= room:
            break
    return narrowed


def _wrapped(prose: str, width: int) -> list[str]:
    """Broken after commas where that is enough."""
    lines: list[str] = []
    for phrase in re.split("(?<=,) ", prose):
        if lines and len(lines[-1]) + len(phrase) < width:
            lines[-1] += " " + phrase
        else:
            lines += textwrap.wrap(phrase, width) or [""]
    return lines


def _lines(sheet: Sheet, screen_width: int | None) -> Iterator[str]:
    """Laid out here, because rich's tables take a millisecond a row and networks have millions."""
    rows = [[text(column.label) for column in sheet.columns], *sheet.cells()]
    widths = [
        max(map(cell_len, column)) if len(rows) < 10_000 else max(map(len, column))
        for column in zip(*rows, strict=True)
    ]
    if screen_width is not None:
        widths = _narrowed(sheet, rows, widths, screen_width)
    # A last column of text is prose, which is wrapped instead of cut.
    is_open_ended = not sheet.columns[-1].is_numeric
    for row in rows:
        rest: list[str] = []
        if is_open_ended and len(row[-1]) > widths[-1] and row is not rows[0]:
            row[-1], *rest = _wrapped(row[-1], widths[-1])
        cells = (
            _fitted(cell, width, column.is_numeric)
            for cell, width, column in zip(row, widths, sheet.columns, strict=True)
        )
        yield _GAP.join(cells).rstrip()
        for more in rest:
            yield " " * (sum(widths[:-1]) + len(_GAP) * (len(widths) - 1)) + more


def show(title: str, sheets: Iterable[Sheet], remarks: Iterable[str] = ()) -> None:
    """Only a terminal's lines are cut to fit; a pipe gets every id whole."""
    screen, heading = console(), text(title)
    if screen.is_terminal:
        heading = _fitted(heading, screen.width, is_numeric=False).rstrip()
    screen.print(Text(heading, "bold"), soft_wrap=True)
    for sheet in sheets:
        header, *rows = _lines(sheet, screen.width if screen.is_terminal else None)
        screen.print()
        screen.print(Text(header, "bold cyan underline"), soft_wrap=True)
        screen.file.write("".join(row + "\n" for row in rows))
        for warning in sheet.warnings:
            screen.print(Text(f"Warning: {text(warning)}", "bold yellow"), soft_wrap=not screen.is_terminal)
        if sheet.note:
            screen.print(Text(sheet.note), soft_wrap=not screen.is_terminal)
    if lines := list(remarks):
        screen.print()
        screen.print(Text("\n".join(lines), "dim"), soft_wrap=not screen.is_terminal)


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """On standard error, once a run has lasted a moment, and only in a terminal."""
    due = time.monotonic() + _PROGRESS_AFTER_S
    bar: Any = None
    share = 0.0

    def report(done: int, total: int) -> None:
        nonlocal bar, share
        if time.monotonic() < due or not total or not sys.stderr.isatty():
            return
        # A search finds more work as it goes.
        share = max(share, done / total)
        if bar is None:
            from rich.progress import Progress as Bar

            bar = Bar(console=console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False)
            bar.add_task(label)
            bar.start()
        bar.update(bar.task_ids[0], completed=share, total=1, refresh=True)

    try:
        yield report
    finally:
        if bar is not None:
            bar.stop()
