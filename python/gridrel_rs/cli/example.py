import json
import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..examples import EXAMPLES, example
from ..io.feeder_output import names_folder, write_feeder
from ..io.files import read_bytes
from ..io.json_file import encode
from ..io.output.kinds import FEEDER
from ..io.output.rule import Outputs
from ..wording import text


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "name", nargs="?", metavar="NAME", help=f"one of {', '.join(EXAMPLES)}; none lists them"
    )
    parser.add_argument(
        "--output", metavar="PATH", help="NAME.json (the default), NAME.xlsx, or FOLDER/ for CSV files"
    )
    parser.add_argument("--force", action="store_true", help="replace a file that differs")


def run(args: Namespace) -> None:
    if args.name is None:
        lines = (f"{name:14}{summary}" for name, summary in EXAMPLES.items())
        print(json.dumps({"examples": EXAMPLES}) if args.json else "\n".join(lines))
        return
    network, path = example(args.name), args.output or f"{args.name}.json"
    content = encode(network)
    # Release 0.1 wrote JSON under any name.
    is_same = os.path.isfile(path) and read_bytes(path) == content  # noqa: PTH113 - never raises
    outputs = Outputs(force=args.force or is_same, maker=f"example {args.name}", is_strict=True)
    if Path(path).suffix or names_folder(path):
        write_feeder(network, path, outputs)
    else:
        outputs.write(path, FEEDER, content)
    shown = str(Path(path))
    print(json.dumps({"example": args.name, "output": shown}) if args.json else f"Wrote {text(shown)}")
