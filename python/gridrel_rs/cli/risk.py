import sys
from argparse import ArgumentParser, Namespace

from ..errors import InputError
from ..report import risk
from ..report.terminal import progress_bar, show
from ..results import RANKINGS
from ..risk import CELID_H, INDICES
from .options import add_all, add_feeder, add_islanding, opened, print_json, written
from .plot_option import add_plot, check_plot, save_plot

_LOADS_IN_JSON = 10


def add_arguments(parser: ArgumentParser) -> None:
    add_feeder(parser)
    parser.add_argument(
        "--target",
        action="append",
        default=[],
        metavar="INDEX=VALUE",
        help=f"give the chance of exceeding it; once for each of {', '.join(INDICES)}",
    )
    parser.add_argument(
        "--celid-h",
        type=float,
        nargs="+",
        default=CELID_H,
        metavar="H",
        help=f"the lengths of CELID (default: {' '.join(map(str, CELID_H))})",
    )
    add_islanding(parser)
    add_all(parser)
    add_plot(parser, "the chance of a worse year")


def _targets(words: list[str]) -> dict[str, float]:
    targets = {}
    for word in words:
        name, _, value = word.partition("=")
        # The names of --objective do as well.
        name = RANKINGS.get(name.lower(), (name.lower(),))[0]
        try:
            number = float(value)
        except ValueError:
            raise InputError(f"--target takes INDEX=VALUE, such as saidi_h=2.5, not '{word}'") from None
        if name in targets:
            raise InputError(f"--target takes each index once, but has {name} twice")
        targets[name] = number
    return targets


def run(args: Namespace) -> None:
    check_plot(args)
    targets, worst = _targets(args.target), sys.maxsize if args.all else _LOADS_IN_JSON
    with opened(args) as feeder, progress_bar("Summing years") as progress:
        year = feeder.study.risk(
            args.islanding, targets=targets, celid_h=args.celid_h, worst=worst, progress=progress
        )
    save_plot(args, year, feeder.outputs)
    if args.json:
        return print_json(year)
    title = f"{feeder.name} (islanding {args.islanding})"
    return show(title, risk.sheets(year, everything=args.all), feeder.cost_remarks() + written(args))
