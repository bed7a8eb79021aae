from argparse import ArgumentParser, Namespace
from typing import Any

import msgspec

from ..report import analyses
from ..report.terminal import show
from .messages import say
from .options import add_all, add_feeder, opened, print_json

_ROWS_SHOWN = 40


def add_arguments(parser: ArgumentParser) -> None:
    add_feeder(parser)
    add_all(parser)


def _rows(columns: dict[str, Any]) -> list[dict[str, Any]]:
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def run(args: Namespace) -> None:
    with opened(args) as feeder:
        flows = feeder.study.flows()
    if flows.left_out:
        say(
            "warning",
            f"flows leave out this network's {', '.join(flows.left_out)}, so `report` gives other figures",
        )
    if args.json:
        print_json(
            msgspec.structs.asdict(flows) | {"nodes": _rows(flows.nodes), "branches": _rows(flows.branches)}
        )
    else:
        show(feeder.name, analyses.flows(flows, None if args.all else _ROWS_SHOWN))
