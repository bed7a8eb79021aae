from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..batch import run_batch
from ..report import fleet as tables
from ..report.terminal import progress_bar, show
from ..study import set_threads
from .messages import say
from .options import add_all, add_force, add_islanding, add_reading, add_threads, print_json, reading

_FILES_SHOWN = 20


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="feeders (JSON, workbooks or folders of CSV files), or folders of them",
    )
    parser.add_argument(
        "--output", required=True, metavar="DIR", help="for the results; the same folder resumes a run"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, not here")
    add_force(parser)
    add_islanding(parser)
    add_all(parser)
    add_threads(parser)
    add_reading(parser)


def run(args: Namespace) -> int:
    set_threads(args.threads)
    with progress_bar("Feeders") as progress:
        fleet = run_batch(
            args.files,
            Path(args.output),
            args.islanding,
            args.scheduler,
            reading(args).checked(),
            progress,
            force=args.force,
        )
    for row in fleet.feeders:
        for kind, message in [*(("warning", warning) for warning in row.warnings), ("error", row.error)]:
            if message:
                say(kind, f"{row.file}: {message}")
    if args.json:
        print_json(fleet)
    else:
        show(
            f"Results in {args.output} (islanding {args.islanding})",
            tables.sheets(fleet, None if args.all else _FILES_SHOWN),
        )
    return 2 if any(row.error for row in fleet.feeders) else 0
