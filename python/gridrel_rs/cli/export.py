from argparse import ArgumentParser, Namespace

from ..io.feeder import read_feeder
from ..io.feeder_output import write_feeder
from ..rows import network_of
from ..wording import text
from .options import add_force, add_reading, outputs_of, print_json, reading


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a feeder: JSON, a workbook or a folder of CSV files")
    parser.add_argument(
        "--output", required=True, metavar="PATH", help="NAME.xlsx, NAME.json, or a folder for CSV files"
    )
    add_force(parser)
    add_reading(parser)


def run(args: Namespace) -> None:
    rows, inputs = read_feeder(args.file, reading(args))
    write_feeder(network_of(rows), args.output, outputs_of(args, args.file, inputs))
    if args.json:
        print_json({"output": text(args.output)})
    else:
        print(f"Wrote {text(args.output)}")
