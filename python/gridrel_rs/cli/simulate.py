from argparse import ArgumentParser, Namespace

from ..report.terminal import progress_bar
from .messages import say
from .report import add_result_arguments, opened_for_result, present


def add_arguments(parser: ArgumentParser) -> None:
    add_result_arguments(parser)
    parser.add_argument(
        "--seed", type=int, default=0, metavar="S", help="the same seed gives the same figures (default: 0)"
    )
    parser.add_argument(
        "--relative-error",
        type=float,
        default=0.002,
        metavar="SHARE",
        help="stop at this relative standard error of the indices (default: 0.002)",
    )
    parser.add_argument(
        "--max-events",
        type=int,
        default=100_000_000,
        metavar="N",
        help="or at this many events of each island (default: 100000000)",
    )


def run(args: Namespace) -> None:
    with opened_for_result(args) as feeder:
        with progress_bar("Simulating") as progress:
            result = feeder.study.simulate(
                args.islanding,
                seed=args.seed,
                relative_error=args.relative_error,
                max_events=args.max_events,
                progress=progress,
            )
        if result.relative_error > args.relative_error:
            say("warning", f"--max-events ended the run at a relative error of {result.relative_error:.2g}")
        extra = {name: getattr(result, name) for name in ("standard_error", "events", "relative_error")}
        remark = f"Simulated {result.events:,} events of each island, seed {args.seed}."
        present(
            args,
            feeder,
            result,
            extra | {"seed": args.seed},
            [remark if result.events else "Nothing here is random, so the figures are exact."],
        )
