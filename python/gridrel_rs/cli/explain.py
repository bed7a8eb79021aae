from argparse import ArgumentParser, Namespace

from ..report import analyses, transfers
from ..report.sheet import ROW_NOUNS
from ..report.terminal import show
from .options import add_all, add_feeder, add_islanding, opened, print_json

_FAULTS_SHOWN = 40


def add_arguments(parser: ArgumentParser) -> None:
    add_feeder(parser)
    subject = parser.add_mutually_exclusive_group(required=True)
    subject.add_argument("--load", metavar="ID", help="the faults behind this load's figures")
    subject.add_argument("--fault", metavar="ID", help="the switching plan for this branch, or for TABLE:ID")
    add_islanding(parser)
    add_all(parser)


def _explain_fault(args: Namespace) -> None:
    # Screening the indices would plan for every other fault too.
    with opened(args, screens=False) as feeder:
        plan = feeder.study.switching_plan(args.fault)
    if args.json:
        print_json(plan)
    else:
        title = f"{feeder.name}: a fault on {ROW_NOUNS[plan.table]} {plan.id}"
        show(title, transfers.plan(plan, by_load=args.all))


def run(args: Namespace) -> None:
    if args.fault is not None:
        return _explain_fault(args)
    with opened(args) as feeder:
        explanation = feeder.study.explain(args.load, args.islanding)
    if args.json:
        return print_json(explanation)
    sheets = analyses.explanation(explanation, None if args.all else _FAULTS_SHOWN)
    return show(f"{feeder.name} (islanding {args.islanding})", sheets)
