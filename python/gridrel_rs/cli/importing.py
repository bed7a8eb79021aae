import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..errors import InputError, in_file
from ..format import ROW_TABLES
from ..importers.assemble import Imported
from ..importers.opendss.circuit import TIME_LIMIT_S, from_opendss
from ..importers.pandapower.net import from_pandapower
from ..importers.pandapower.tables import is_pandapower_file
from ..io.feeder import read_feeder
from ..io.feeder_output import write_feeder
from ..rows import network_of
from ..study import Study
from ..wording import text
from .options import add_force, add_reading, outputs_of, print_json, reading

_GRID_OPTIONS = ("assumptions", "open", "open_loops")
_OPENDSS_OPTIONS = ("protection_only", "typical_rates", "time_limit")
_PROFILE_OPTIONS = ("time_zone", "step_h")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source", metavar="SOURCE", help="pandapower JSON, a .dss script, a workbook or a folder of CSV files"
    )
    parser.add_argument("--output", required=True, metavar="FILE", help="the feeder file to write")
    add_force(parser)
    grid = parser.add_argument_group("pandapower and OpenDSS")
    grid.add_argument("--assumptions", metavar="FILE", help="JSON with failure data and customer counts")
    grid.add_argument("--open", action="extend", nargs="+", metavar="BRANCH", help="make these branches ties")
    grid.add_argument("--open-loops", action="store_true", default=None, help="open any loop that remains")
    opendss = parser.add_argument_group(
        "OpenDSS", "a .dss file is a program: import only those that you trust"
    )
    opendss.add_argument(
        "--protection-only", action="store_true", default=None, help="keep just what RelCalc counts"
    )
    opendss.add_argument(
        "--typical-rates",
        action="store_true",
        default=None,
        help="use the RBTS's failure data, not OpenDSS's defaults, where the script sets none",
    )
    opendss.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help=f"for the script (default: {TIME_LIMIT_S:g})"
    )
    add_reading(parser)


def _refuse_options(args: Namespace, options: tuple[str, ...], source: str) -> None:
    if given := [f"--{name.replace('_', '-')}" for name in options if getattr(args, name) is not None]:
        raise InputError(f"{', '.join(given)} cannot be used with {source}")


def _convert(args: Namespace) -> Imported:
    shared = {
        "assumptions": args.assumptions,
        "open_branches": args.open or (),
        "open_loops": bool(args.open_loops),
    }
    if Path(args.source).suffix.lower() == ".dss" and not os.path.isdir(args.source):  # noqa: PTH112
        _refuse_options(args, _PROFILE_OPTIONS, "an OpenDSS script")
        time_limit_s = TIME_LIMIT_S if args.time_limit is None else args.time_limit
        return from_opendss(
            args.source,
            protection_only=bool(args.protection_only),
            typical_rates=bool(args.typical_rates),
            time_limit_s=time_limit_s,
            **shared,
        )
    if is_pandapower_file(args.source):
        _refuse_options(args, _OPENDSS_OPTIONS + _PROFILE_OPTIONS, "a pandapower net")
        return from_pandapower(args.source, **shared)
    rows, inputs = read_feeder(args.source, reading(args))
    network = network_of(rows)
    _refuse_options(args, _GRID_OPTIONS + _OPENDSS_OPTIONS, "a feeder in gridrel-rs's own tables")
    with in_file(args.source):
        Study(network)
    return Imported(network, [], [], [], inputs)


def run(args: Namespace) -> None:
    outputs_of(args, args.source, [args.source]).refuse_input(args.output)
    imported = _convert(args)
    write_feeder(imported.network, args.output, outputs_of(args, args.source, imported.inputs))
    rows = {table: len(getattr(imported.network, table)) for table in ROW_TABLES}
    remarks = {"assumed": imported.assumed, "merged": imported.merged, "left_out": imported.left_out}
    if args.json:
        print_json({"output": text(args.output), "rows": rows, **remarks})
        return
    print(f"Wrote {text(args.output)}: " + ", ".join(f"{table} {n:,}" for table, n in rows.items() if n))
    for heading, lines in remarks.items():
        if lines:
            print(f"\n{heading.replace('_', ' ').capitalize()}", *(f"  {text(s)}" for s in lines), sep="\n")
