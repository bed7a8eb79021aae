import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import msgspec

from ..records import Comparison
from ..report import assessment
from ..results import RANKINGS, RESULT_TABLES, Result
from .messages import say
from .options import Opened, add_all, add_feeder, add_islanding, opened, print_json, written
from .table_options import add_tables, check_tables, save_tables

_FAULTS_IN_JSON = 10
_REMARKS_SHOWN = 2


class _LoadRow(msgspec.Struct, gc=False, omit_defaults=True):
    id: str
    interruptions: float
    outage_h: float
    ens_kwh: float
    momentary: float
    cost: float | None = None


def add_result_arguments(parser: ArgumentParser) -> None:
    add_feeder(parser)
    add_islanding(parser)
    add_all(parser)
    parser.add_argument(
        "--rank-by", choices=RANKINGS, default="saidi", help="what makes the worst (default: saidi)"
    )
    add_tables(parser)


def add_arguments(parser: ArgumentParser) -> None:
    add_result_arguments(parser)
    parser.add_argument(
        "--compare", action="store_true", help="show the three modes of islanding side by side"
    )
    parser.add_argument("--html", metavar="FILE", help="write the report as one self-contained page")


@contextmanager
def opened_for_result(args: Namespace) -> Iterator[Opened]:
    with opened(args, screens=False) as feeder:
        check_tables(args, RESULT_TABLES, feeder.outputs)
        yield feeder


def _shares_one_screen() -> bool:
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (OSError, ValueError):
        return False


def present(
    args: Namespace, feeder: Opened, result: Result, extra: dict[str, Any], remarks: list[str]
) -> None:
    """Write and print a result. `extra` goes into the JSON, `remarks` under the tables."""
    causes = extra.get("breakdown")
    result._check_ranking(args.rank_by)
    save_tables(args, lambda: result._tables(causes, args.rank_by), RESULT_TABLES, feeder.outputs)
    # The tables show them beside the indices, and one screen needs them only once.
    if args.json or not _shares_one_screen():
        for warning in result.warnings:
            say("warning", f"{args.file}: {warning}")
    if args.json:
        notes = feeder.notes
        document = {
            "name": feeder.name,
            "islanding": result.islanding,
            "system": result.system,
            **extra,
            "feeders": result.feeders,
            "loads": list(map(_LoadRow, *result.loads._table().values())),
            "faults": result.faults(None if args.all else _FAULTS_IN_JSON, by=args.rank_by),
            "islands": result.islands,
            "slow_breakers": notes.slow_breakers,
            "defaults": notes.defaults,
            "assumptions": notes.assumptions,
            **({"cost_basis": result.cost_basis} if result.cost_basis else {}),
            "warnings": [*result.warnings, *map(str, notes.warnings)],
        }
        return print_json(document)
    from ..report.terminal import show

    sheets = assessment.sheets(
        result, everything=args.all, by=args.rank_by, causes=causes, limits=extra.get("limits")
    )
    if isinstance(modes := extra.get("comparison"), Comparison):
        sheets.insert(1, assessment.comparison(modes))
    remarks = [
        *remarks,
        *([result.cost_basis] if result.cost_basis else []),
        *assessment.remarks(feeder.notes, None if args.all or result.warnings else _REMARKS_SHOWN),
        *written(args),
    ]
    return show(f"{feeder.name} (islanding {result.islanding})", sheets, remarks)


def run(args: Namespace) -> None:
    from ..report.terminal import progress_bar

    with opened_for_result(args) as feeder:
        with progress_bar("Assessing") as progress:
            extra: dict[str, Any] = (
                {"comparison": feeder.study.compare(progress=progress)} if args.compare else {}
            )
            result = feeder.study.assess(args.islanding, progress=progress)
            if causes := feeder.study.breakdown(args.islanding, progress=progress):
                extra["breakdown"] = causes
            if limits := feeder.study.limit_costs(args.islanding, progress=progress):
                extra["limits"] = limits
        if args.html is not None:
            from ..report.html.page import write_page

            with progress_bar("Page") as progress:
                write_page(feeder.study, args.html, args.islanding, feeder.name, feeder.outputs, progress)
        present(args, feeder, result, extra, [])
