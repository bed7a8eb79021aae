"""Warnings and errors."""

import sys
import textwrap

from ..wording import text


def say(kind: str, message: object) -> None:
    """On standard error: wrapped at words in a terminal, and one line for a program to read."""
    line = f"{kind}: {text(message)}"
    if sys.stderr.isatty():
        from ..report.terminal import console

        line = textwrap.fill(
            line,
            console(stderr=True).width,
            subsequent_indent="  ",
            break_on_hyphens=False,
            break_long_words=False,
        )
    print(line, file=sys.stderr)
