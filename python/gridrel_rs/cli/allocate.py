from argparse import ArgumentParser, Namespace

from ..errors import InputError
from ..io.feeder_output import write_feeder
from ..planning.allocation import OBJECTIVES, TIME_LIMIT_S, allocate
from ..planning.investment import Investment
from ..report import investment, plans
from ..report.terminal import progress_bar, show
from .messages import say
from .options import add_all, add_feeder, add_islanding, opened, print_json, written
from .plot_option import add_plot, check_plot, save_plot


def add_arguments(parser: ArgumentParser) -> None:
    add_feeder(parser)
    question = parser.add_mutually_exclusive_group(required=True)
    question.add_argument(
        "--switches", type=int, metavar="N", help="place at most so many new sectionalizers"
    )
    question.add_argument("--options", metavar="FILE", help="or choose among these measures, within --budget")
    parser.add_argument("--objective", choices=OBJECTIVES, default="ens", help="what to lower (default: ens)")
    parser.add_argument("--allow", action="extend", nargs="+", metavar="BRANCH", help="only these branches")
    parser.add_argument(
        "--forbid", action="extend", nargs="+", default=[], metavar="BRANCH", help="never these"
    )
    parser.add_argument("--energy-cost", type=float, metavar="COST", help="of a kWh not supplied")
    parser.add_argument("--output", metavar="FILE", help="write the feeder with the plan")
    add_islanding(parser)
    add_all(parser)
    add_plot(parser, "the gain, and with prices the return,")

    group = parser.add_argument_group("with --options")
    group.add_argument("--budget", type=float, metavar="COST", help="the most to spend, a year")
    group.add_argument("--html", metavar="FILE", help="write the report with the plan, drawn on its diagram")

    group = parser.add_argument_group("with --switches")
    group.add_argument("--remote", action="store_true", help="the new switches are remote, not manual")
    group.add_argument("--switch-cost", type=float, metavar="COST", help="of one switch, a year")
    group.add_argument(
        "--method",
        choices=("tree", "milp"),
        default="tree",
        help="the exact tree programme (default), or HiGHS on Usberti's model",
    )
    group.add_argument(
        "--time-limit", type=float, default=TIME_LIMIT_S, metavar="SECONDS", help="for milp (default: 600)"
    )


def run(args: Namespace) -> None:
    check_plot(args)
    if args.html is not None and args.options is None:
        raise InputError(
            "--html draws a plan from --options; for --switches, report on the feeder from --output"
        )
    label = "Placing switches" if args.options is None else "Choosing measures (Ctrl-C takes the best so far)"
    with opened(args) as feeder, progress_bar(label) as progress:
        plan = allocate(
            feeder.study,
            args.switches,
            options=args.options,
            budget=args.budget,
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
    if isinstance(plan, Investment) and args.html is not None:
        from ..report.html.page import write_page

        with progress_bar("Page") as progress:
            write_page(feeder.study, args.html, args.islanding, feeder.name, feeder.outputs, progress, plan)
    remarks = feeder.cost_remarks() if isinstance(plan, Investment) or args.objective == "cost" else []
    if args.output:
        feeder.study.apply(plan.edits())
        write_feeder(feeder.study.network, args.output, feeder.outputs)
    if args.json:
        if isinstance(plan, Investment):
            for warning in investment.warnings(plan):
                say("warning", warning)
        print_json(plan)
    elif isinstance(plan, Investment):
        show(feeder.name, investment.sheets(plan, everything=args.all), remarks + written(args))
    else:
        show(feeder.name, plans.allocation(plan, everything=args.all), remarks + written(args))
