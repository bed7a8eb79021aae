from argparse import ArgumentParser, Namespace

from ..io.feeder_output import write_feeder
from ..planning.allocation import allocate
from ..report import plans
from ..report.terminal import progress_bar, show
from .options import add_all, add_feeder, add_islanding, opened, print_json, written
from .plot_option import add_plot, check_plot, save_plot


def add_arguments(parser: ArgumentParser) -> None:
    add_feeder(parser)
    parser.add_argument(
        "--switches", type=int, required=True, metavar="N", help="the most new sectionalizers"
    )
    parser.add_argument(
        "--objective", choices=("ens", "saidi"), default="ens", help="what to lower (default: ens)"
    )
    parser.add_argument("--remote", action="store_true", help="the new switches are remote, not manual")
    parser.add_argument("--allow", action="extend", nargs="+", metavar="BRANCH", help="only these branches")
    parser.add_argument(
        "--forbid", action="extend", nargs="+", default=[], metavar="BRANCH", help="never these"
    )
    parser.add_argument("--switch-cost", type=float, metavar="COST", help="of one switch, a year")
    parser.add_argument("--energy-cost", type=float, metavar="COST", help="of a kWh not supplied")
    parser.add_argument(
        "--method",
        choices=("tree", "milp"),
        default="tree",
        help="the exact tree programme (default), or HiGHS on Usberti's model",
    )
    parser.add_argument(
        "--time-limit", type=float, default=600.0, metavar="SECONDS", help="for milp (default: 600)"
    )
    parser.add_argument("--output", metavar="FILE", help="write the feeder with the new switches")
    add_islanding(parser)
    add_all(parser)
    add_plot(parser, "the gain, and with costs the return, against the count")


def run(args: Namespace) -> None:
    check_plot(args)
    with opened(args) as feeder, progress_bar("Placing switches") as progress:
        plan = allocate(
            feeder.study,
            args.switches,
            objective=args.objective,
            remote=args.remote,
            allowed=args.allow,
            forbidden=args.forbid,
            islanding=args.islanding,
            switch_cost=args.switch_cost,
            energy_cost=args.energy_cost,
            method=args.method,
            time_limit_s=args.time_limit,
            progress=progress,
        )
    save_plot(args, plan, feeder.outputs)
    if args.output:
        feeder.study.apply(plan.edits())
        write_feeder(feeder.study.network, args.output, feeder.outputs)
    if args.json:
        print_json(plan)
    else:
        show(feeder.name, plans.allocation(plan, everything=args.all), written(args))
