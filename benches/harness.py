"""Timing, and the rows of the results table."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import gridrel_rs as gr

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "tests" / "cases"
COMMAND = [sys.executable, "-m", "gridrel_rs"]


class Row(NamedTuple):
    what: str
    measured: str
    figure: float
    unit: str = "x"
    at_least: float | None = None
    at_most: float | None = None
    # The figure is only a lower bound, because the baseline was cut short.
    is_bound: bool = False

    def markdown(self) -> str:
        def number(value: float) -> str:
            return f"{value:,.0f}{self.unit}" if value >= 100 else f"{value:.3g}{self.unit}"

        target = (
            f"≥ {number(self.at_least)}"
            if self.at_least
            else f"≤ {number(self.at_most)}"
            if self.at_most
            else ""
        )
        is_met = (self.at_least or -float("inf")) <= self.figure <= (self.at_most or float("inf"))
        figure = "> " * self.is_bound + number(self.figure)
        return f"| {self.what} | {self.measured} | {figure} | {target}{'' if is_met else ' **missed**'} |"


def duration(seconds: float) -> str:
    return (
        f"{seconds:.3g} s"
        if seconds >= 1
        else f"{seconds * 1e3:.3g} ms"
        if seconds >= 1e-3
        else f"{seconds * 1e6:.3g} µs"
    )


def versus(first_s: float, second_s: float) -> str:
    return f"{duration(first_s)} against {duration(second_s)}"


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def side_by_side(*works: Callable[[], object], rounds: int = 5) -> list[float]:
    """The median time of each, taken in turns so that all meet the same machine."""
    return [
        statistics.median(times)
        for times in zip(*([seconds(work) for work in works] for _ in range(rounds)), strict=True)
    ]


def typical(work: Callable[[], object], rounds: int = 15) -> float:
    return side_by_side(work, rounds=rounds)[0]


def afresh(study: gr.Study) -> Callable[[], gr.Result]:
    """Assesses the compiled tree from the rows: every rate is resolved, and every load summed, again."""

    def assess() -> gr.Result:
        study._core.clear_results()
        return study.assess()

    return assess


def run(words: Sequence[object]) -> None:
    subprocess.run(
        list(map(str, words)),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        check=True,
        env=_ENVIRONMENT,
    )


def peak_gb(words: Sequence[object]) -> float:
    """A command's peak memory. A small go-between starts it, since a child inherits its parent's peak."""
    script = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *map(str, words)], capture_output=True, check=True, env=_ENVIRONMENT
    )
    return int(done.stdout) * (1 if sys.platform == "darwin" else 1024) / 1e9


# An installed package has its bytecode compiled.
_ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
