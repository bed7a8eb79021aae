"""The options --csv and --xlsx, which several commands share."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Mapping

from ..io.output.result_files import check_csv, check_xlsx, write_csv, write_xlsx
from ..io.output.rule import Kind, Outputs
from ..io.output.table_files import Columns
from .options import add_force


def add_tables(parser: ArgumentParser) -> None:
    parser.add_argument("--csv", metavar="DIR", help="write the result tables as CSV files")
    parser.add_argument("--xlsx", metavar="FILE", help="write the result tables as a workbook")
    add_force(parser)


def check_tables(args: Namespace, kinds: Mapping[str, Kind], outputs: Outputs) -> None:
    if args.csv:
        check_csv(kinds, args.csv, outputs)
    if args.xlsx:
        check_xlsx(kinds, args.xlsx, outputs)


def save_tables(
    args: Namespace, tables: Callable[[], Mapping[str, Columns]], kinds: Mapping[str, Kind], outputs: Outputs
) -> None:
    made = tables() if args.csv or args.xlsx else {}
    if args.csv:
        write_csv(made, kinds, args.csv, outputs)
    if args.xlsx:
        write_xlsx(made, args.xlsx, outputs)
