"""How the network pass and the whole command scale."""

import sys
from collections.abc import Iterator
from pathlib import Path

import gridrel_rs as gr
import synthetic
from harness import COMMAND, Row, peak_gb, run, side_by_side, versus

# For each 1,000 branches. Each has two ends, so a feeder of that size has six.
TIES = 3


def _sizes(folder: Path, ties: int) -> Iterator[Row]:
    small, large = (folder / f"{count}.json" for count in (100, 1000))
    for path in (small, large):
        gr.save(synthetic.feeders(int(path.stem), 1000, ties=ties), path, force=True)
    parse = [sys.executable, "-c", "import json, sys; json.load(open(sys.argv[1], 'rb'))", large]
    report = [*COMMAND, "report"]
    commands = ([*report, small], [*report, large], [*report, large, "--json"], parse)
    small_s, large_s, json_s, parse_s = side_by_side(*(lambda words=words: run(words) for words in commands))
    small_gb, large_gb, json_gb = map(peak_gb, commands[:3])
    what = f"`report` on 1,000,000 branches and loads, {ties or 'no'} ties a feeder, against `json.load`"
    yield Row(what, versus(large_s, parse_s), large_s / parse_s, at_most=0.5)
    yield Row("Its peak memory", f"{small_gb:.2f} GB for a tenth", large_gb, " GB", at_most=0.8)
    yield Row(
        "Its time against a tenth of the network", versus(large_s, small_s), large_s / small_s, at_most=13
    )
    measured = f"{versus(json_s, parse_s)}; {json_gb:.2f} GB"
    yield Row("With `--json`, which prints every load, against `json.load`", measured, json_s / parse_s)


def _depth(ties: int) -> Iterator[Row]:
    shapes = ((1, 1_000_000), (1000, 1000), (100, 1000))
    networks = [synthetic.feeders(count, length, straight=1.0, ties=ties) for count, length in shapes]
    deep_s, wide_s, small_s = side_by_side(
        *(lambda n=n: gr.Study(n).assess().loads for n in networks), rounds=3
    )
    what = f"`Study` and `assess`, {ties or 'no'} ties a feeder: 1,000,000 against 100,000 branches"
    yield Row(what, versus(wide_s, small_s), wide_s / small_s, at_most=13)
    what = "One feeder 1,000,000 deep against 1,000 feeders of 1,000"
    yield Row(what, versus(deep_s, wide_s), deep_s / wide_s, at_most=2)


def _start(folder: Path) -> Iterator[Row]:
    gr.save(gr.example("conti"), path := folder / "conti.json")
    imports = [sys.executable, "-c", "import numpy, rich.console, rich.table"]
    commands = ([*COMMAND, "--help"], [*COMMAND, "report", path], imports)
    help_s, report_s, imports_s = side_by_side(
        *(lambda words=words: run(words) for words in commands), rounds=21
    )
    yield Row("`--help`, against importing numpy and rich", versus(help_s, imports_s), help_s / imports_s)
    yield Row(
        "`report` of Conti's network, against the same", versus(report_s, imports_s), report_s / imports_s
    )


def rows(folder: Path) -> Iterator[Row]:
    yield from _start(folder)
    for ties in (0, TIES):
        yield from _sizes(folder, ties)
        yield from _depth(ties)
