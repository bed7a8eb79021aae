"""The tables of one fault's switching plan, of the limits that bind, and of a power flow."""

from collections import defaultdict

from ..records import Limit, LimitCosts, LoadRestoration, PowerFlow, SwitchingPlan
from ..wording import clipped, listing
from .sheet import ROW_NOUNS, Column, Sheet, fixed, percent, title_of

_HOURS = fixed(2)
_LIMITS = {
    "rating": "rating of {row}",
    "capacity": "capacity of tie {id}",
    "voltage": "voltage at node {id}",
    "collapse": "collapse of voltage over tie {id}",
    "mismatch": "mismatch of voltages at tie {id}",
}
_WAYS = {"repair": "repair", "isolation": "isolating at", "transfer": "tie", "reclosing": "reclosing"}


def limit_name(limit: Limit) -> str:
    return _LIMITS[limit.kind].format(
        row=f"{ROW_NOUNS[limit.table]} {clipped(limit.id)}", id=clipped(limit.id)
    )


def limit_names(limits: list[Limit]) -> str:
    return listing([limit_name(limit) for limit in limits], 3)


def binding(costs: LimitCosts, most: int | None) -> Sheet:
    shown = costs.binding[:most]
    title = title_of("Limits that bind", len(shown), len(costs.binding), "first")
    columns = [Column(title), Column("Faults/yr", fixed(4)), Column("ENS kWh", fixed(1))]
    return Sheet(columns, [[limit_name(limit), limit.rate, limit.ens_kwh] for limit in shown])


def plan(fault: SwitchingPlan, *, by_load: bool) -> list[Sheet]:
    """Unless `by_load`, loads that fare alike share a row."""
    steps = [
        [
            number,
            step.at_h,
            "open" if step.open else "close",
            step.switch + " (trips)" * _trips(fault, number),
        ]
        for number, step in enumerate(fault.steps, 1)
    ]
    lines = [] if fault.cleared_by else ["No breaker or fuse is above it, so the source clears it."]
    lines += [f"Located after {_HOURS(fault.locate_h)} h."] * (fault.locate_h > 0)
    lines.append(
        f"Repaired after {_HOURS(fault.repaired_h)} h. The plan is for peak load and the mean repair."
    )
    columns = [Column("Step"), Column("After h", _HOURS), Column("Action"), Column("Switch")]
    return [Sheet(columns, steps, "\n".join(lines)), _restorations(fault.loads, by_load)]


def _trips(fault: SwitchingPlan, number: int) -> bool:
    return number == 1 and fault.cleared_by is not None


def _named(loads: list[LoadRestoration]) -> str:
    return listing([clipped(load.id) for load in loads], 1 if len(loads) > 2 else 2)


def _restorations(loads: list[LoadRestoration], by_load: bool) -> Sheet:
    def course(load: LoadRestoration) -> tuple[float, str]:
        return load.restored_h, f"{_WAYS[load.restored_by]} {clipped(load.switch or '')}".strip()

    alike, held = defaultdict(list), defaultdict(list)
    for load in loads:
        alike[course(load), by_load and load.id].append(load)
        if load.limits:
            held[limit_names(load.limits)].append(load)
    columns = [Column("Loads"), Column("Customers", fixed(0)), Column("Peak kW", fixed(0))]
    rows = [
        [_named(own), sum(load.customers for load in own), sum(load.peak_kw for load in own), *course(own[0])]
        for own in alike.values()
    ]
    lines = [f"Held back: {_named(own)}, by the {limits}." for limits, own in held.items()]
    note = "\n".join(lines) if loads else "No load loses supply."
    return Sheet([*columns, Column("Back h", _HOURS), Column("By")], rows, note)


def power_flow(flow: PowerFlow, most: int) -> list[Sheet]:
    nodes = sorted(flow.nodes, key=lambda node: node.voltage_pu)[:most]
    branches = sorted(flow.branches, key=lambda branch: -(branch.loading or 0))[:most]
    return [
        Sheet(
            [
                Column(title_of("Nodes", len(nodes), len(flow.nodes), "lowest")),
                Column("Voltage pu", fixed(4)),
            ],
            [[node.id, node.voltage_pu] for node in nodes],
        ),
        Sheet(
            [
                Column(title_of("Branches", len(branches), len(flow.branches), "fullest")),
                Column("Current A", fixed(1)),
                Column("Loading", percent()),
                Column("Losses kW", fixed(2)),
            ],
            [[branch.id, branch.current_a, branch.loading, branch.losses_kw] for branch in branches],
            f"Losses in all: {flow.losses_kw:,.2f} kW.",
        ),
    ]
