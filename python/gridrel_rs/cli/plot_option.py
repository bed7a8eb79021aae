"""The option --plot, which several commands share."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from ..io.output.rule import Outputs
from .options import add_force

if TYPE_CHECKING:
    from ..report.plots import Plottable


def add_plot(parser: ArgumentParser, shows: str) -> None:
    parser.add_argument("--plot", metavar="FILE", help=f"draw {shows} in a .png or .svg file")
    add_force(parser)


def check_plot(args: Namespace) -> None:
    """Called first, so that a wrong name or a missing extra does not waste a long run."""
    if args.plot is not None:
        from ..report import plots

        plots.check_plot(args.plot)


def save_plot(args: Namespace, result: "Plottable", outputs: Outputs) -> None:
    if args.plot is not None:
        from ..report import plots

        plots.write_plot(result, args.plot, outputs)
