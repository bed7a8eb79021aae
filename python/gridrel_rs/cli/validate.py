from argparse import ArgumentParser, Namespace

from ..errors import InputError
from ..wording import counted, text
from .options import add_feeder, opened, print_json

_NOUNS = {
    "sources": "source",
    "branches": "branch",
    "switches": "switch",
    "loads": "load",
    "islands": "island",
}


def add_arguments(parser: ArgumentParser) -> None:
    add_feeder(parser)


def run(args: Namespace) -> None:
    try:
        with opened(args) as feeder:
            warnings = feeder.notes.warnings
    except InputError as error:
        if args.json:
            problems = [
                {k: text(v) if isinstance(v, str) and not v.isascii() else v for k, v in p._asdict().items()}
                for p in error.problems
            ]
            print_json({"valid": False, "problems": problems, "warnings": []})
        raise
    if args.json:
        print_json({"valid": True, "problems": [], "warnings": [warning._asdict() for warning in warnings]})
    else:
        sizes = (counted(feeder.study._core.row_count(table), noun, table) for table, noun in _NOUNS.items())
        print(f"{text(args.file)} is valid: {', '.join(sizes)}.")
