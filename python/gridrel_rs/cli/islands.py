from argparse import ArgumentParser, Namespace

from ..report import analyses
from ..report.terminal import progress_bar, show
from .options import add_feeder, opened, print_json, written
from .plot_option import add_plot, check_plot, save_plot


def add_arguments(parser: ArgumentParser) -> None:
    add_feeder(parser)
    parser.add_argument("--switch", metavar="ID", help="show this island's chains and horizon curve")
    add_plot(parser, "the adequacies")


def run(args: Namespace) -> None:
    check_plot(args)
    with opened(args) as feeder, progress_bar("Islands") as progress:
        studies = feeder.study.islands(args.switch, progress=progress)
    save_plot(args, studies, feeder.outputs)
    if args.json:
        print_json(studies)
    else:
        hint = (
            []
            if studies.islands
            else [
                "There are no pooled islands; --island-every-switch tries one at each switch.",
                "`report` shows microgrids.",
            ]
        )
        show(feeder.name, analyses.islands(studies), hint + written(args))
