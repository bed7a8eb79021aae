from argparse import ArgumentParser, Namespace

from ..io.feeder_output import write_feeder
from ..planning.battery import size_battery
from ..report import assessment, plans
from ..report.terminal import progress_bar, show
from .options import add_feeder, opened, print_json, written
from .plot_option import add_plot, check_plot, save_plot


def add_arguments(parser: ArgumentParser) -> None:
    add_feeder(parser)
    parser.add_argument("--switch", metavar="ID", help="the microgrid's switch, if there are several")
    parser.add_argument(
        "--capacity-cost", type=float, required=True, metavar="COST", help="of a kWh of capacity, a year"
    )
    parser.add_argument(
        "--power-cost", type=float, required=True, metavar="COST", help="of a kW of power, a year"
    )
    goal = parser.add_mutually_exclusive_group(required=True)
    goal.add_argument(
        "--energy-cost", type=float, metavar="COST", help="of a kWh not supplied: find the best return"
    )
    goal.add_argument("--objective", choices=("cost",), help="likewise, at the costs of the loads' sectors")
    goal.add_argument(
        "--target-saidi-h", type=float, metavar="H", help="find the cheapest battery that meets this"
    )
    goal.add_argument("--target-ens-kwh", type=float, metavar="KWH", help="likewise")
    parser.add_argument(
        "--max-kwh",
        type=float,
        metavar="KWH",
        help="largest capacity (default: the peak through the longest event)",
    )
    parser.add_argument("--max-kw", type=float, metavar="KW", help="largest power (default: the peak demand)")
    parser.add_argument("--output", metavar="FILE", help="write the feeder with the best battery")
    add_plot(parser, "the sizes tried")


def run(args: Namespace) -> None:
    check_plot(args)
    names = (
        "capacity_cost",
        "power_cost",
        "energy_cost",
        "objective",
        "target_saidi_h",
        "target_ens_kwh",
        "max_kwh",
        "max_kw",
    )
    with opened(args) as feeder, progress_bar("Trying sizes") as progress:
        sizing = size_battery(
            feeder.study, args.switch, progress=progress, **{name: getattr(args, name) for name in names}
        )
    islands = [] if args.json else feeder.study.assess().islands
    hopeful = assessment.hopeful(
        [i.microgrid for i in islands if i.microgrid and args.switch in (None, i.switch)]
    )
    remarks = feeder.cost_remarks() if args.objective else []
    save_plot(args, sizing, feeder.outputs)
    if args.output:
        feeder.study.apply(sizing.edits())
        write_feeder(feeder.study.network, args.output, feeder.outputs)
    if args.json:
        print_json(sizing)
    else:
        show(feeder.name, plans.battery(sizing), hopeful + remarks + written(args))
