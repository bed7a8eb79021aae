import json
from argparse import ArgumentParser, Namespace
from decimal import Decimal
from typing import Any

from ..errors import InputError, Problem
from ..io.output.kinds import signed
from ..planning.allocation import OBJECTIVES
from ..planning.sweeps import MAX_POINTS, sweep
from ..records import Reliability
from ..report import plans
from ..report.terminal import progress_bar, show
from .messages import say
from .options import add_feeder, add_islanding, opened, print_json, written
from .plot_option import add_plot, check_plot, save_plot
from .table_options import add_tables, check_tables, save_tables

# The swept fields come first in its header, and the loads last.
_TABLES = {
    "sweep": signed(
        "sweep", rb"[^\n]+,%s,([^\n]+,)?error\r?\n" % ",".join(Reliability.__struct_fields__).encode()
    )
}


def add_arguments(parser: ArgumentParser) -> None:
    add_feeder(parser)
    parser.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="FIELD=VALUES",
        help="table.id.field=FIRST:LAST:STEP, or =A,B,C; give it once or twice",
    )
    parser.add_argument(
        "--load", action="extend", nargs="+", default=[], metavar="ID", help="also show these loads"
    )
    parser.add_argument("--objective", choices=OBJECTIVES, help="name the point where this is least")
    add_islanding(parser)
    add_tables(parser)
    add_plot(parser, "the indices")


def _value(word: str) -> Any:
    try:
        return json.loads(word)
    except ValueError:
        return word


def _values(field: str, text: str) -> list[Any]:
    if ":" not in text:
        return [_value(word.strip()) for word in text.split(",")]
    try:
        # Decimal, so that 0:0.3:0.1 ends at 0.3.
        first, last, step = map(Decimal, text.split(":"))
        steps = (last - first) / step
        if 0 <= steps < MAX_POINTS:
            return [float(first + index * step) for index in range(int(steps) + 1)]
    except (ValueError, ArithmeticError):
        pass
    raise InputError(
        Problem(f"'{text}' is not a range FIRST:LAST:STEP of at most {MAX_POINTS} points", field=field)
    )


def run(args: Namespace) -> int:
    check_plot(args)
    vary = {}
    for spec in args.vary:
        field, _, values = spec.rpartition("=")
        if not field or not values or field in vary:
            raise InputError(f"--vary takes each field once, as table.id.field=VALUES, not '{spec}'")
        vary[field] = _values(field, values)
    with opened(args) as feeder, progress_bar("Sweeping") as progress:
        check_tables(args, _TABLES, feeder.outputs)
        swept = sweep(
            feeder.study,
            vary,
            islanding=args.islanding,
            loads=args.load,
            objective=args.objective,
            progress=progress,
        )
    save_plot(args, swept, feeder.outputs)
    save_tables(args, lambda: {"sweep": swept._table()}, _TABLES, feeder.outputs)
    if args.json:
        best = {"objective": swept.objective, "best": swept.best} if swept.objective else {}
        print_json({"fields": swept.fields, "points": swept._rows()} | best)
    else:
        show(
            f"{feeder.name} (islanding {args.islanding})",
            plans.sweep(swept),
            feeder.cost_remarks() + written(args),
        )
    if failed := len(swept.results.failed):
        say(
            "error",
            f"{failed:,} of {len(swept.points):,} points failed: {next(iter(swept.results.failed.values()))}",
        )
    return 2 if failed else 0
