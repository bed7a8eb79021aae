"""The tables of the planning commands: allocate, sweep and size-battery."""

from typing import Any

from .._core import IMPLAUSIBLE_SAIDI_H, IMPLAUSIBLE_SAIFI
from ..planning.allocation import Allocation
from ..planning.battery import BatterySizing
from ..planning.sweeps import Sweep
from ..results import WhatIfs
from ..wording import counted, listing, text
from .assessment import CAIDI, COST, ENS, MAIFI, SAIDI, SAIFI
from .sheet import Column, Sheet, fixed, general, percent

_CURVE_ROWS = 26
_LOADS_IN_TABLE = 3
_HEADING_CHARACTERS = 32
_OBJECTIVES = {
    "ens": Column("ENS kWh", fixed(2)),
    "saidi": Column("SAIDI h", fixed(4)),
    "saifi": Column("SAIFI", fixed(4)),
    "cost": Column("Outage cost", fixed(0)),
}
MONEY = [Column(label, fixed(0)) for label in ("Cost/yr", "Saving/yr", "Return/yr")]


def allocation(plan: Allocation, *, everything: bool = False) -> list[Sheet]:
    measure = _OBJECTIVES[plan.objective]
    counts, money = range(len(plan.curve)), plan.economics
    marked = [counts[-1], *([money.best_count, money.last_paying_count] if money else [])]
    shown = counts if everything else sorted({*counts[:: -(-len(counts) // _CURVE_ROWS)], *marked})
    rows: list[list[Any]] = [
        [n, plan.curve[n], 1 - plan.curve[n] / plan.curve[0] if plan.curve[0] else None] for n in shown
    ]
    places = listing([text(branch) for branch in plan.branches], None if everything else 50)
    unit = {"ens": " kWh", "saidi": " h"}.get(plan.objective, "")
    lines = [
        f"New switches on: {places or 'no branch'}.",
        f"With a breaker on every branch: {measure.show(plan.lower_bound)}{unit}.",
    ]
    if plan.method == "milp":
        gap = "unknown" if plan.gap is None else f"{plan.gap:.2%}"
        lines.append(
            "Proven optimal by HiGHS."
            if plan.optimal
            else f"Not proven optimal by HiGHS; its gap for the full count is {gap}."
        )
    else:
        cause = (
            "ties, islands or devices that fail" if plan.objective in ("ens", "saidi") else "its objective"
        )
        lines.append(
            "Proven optimal."
            if plan.optimal
            else f"Found by local search, because of {cause}: not proven optimal."
        )
    if money:
        rows = [[*row, money.cost[row[0]], money.saving[row[0]], money.net_return[row[0]]] for row in rows]
        best = f"Best return: {MONEY[2].show(money.net_return[money.best_count])} a year"
        best += f" with {counted(money.best_count, 'switch', 'switches')}"
        lines.append(
            f"{best}; the last count that pays is {money.last_paying_count}."
            if money.last_paying_count
            else "No count pays."
        )
        if 0 < money.best_count < len(plan.branches):
            hint = f"--switches {money.best_count} gives the best count's"
            lines.append(f"The places above are for {len(plan.branches)}; {hint}.")
    columns = [Column("Switches"), measure, Column("Saved", percent()), *(MONEY if money else [])]
    return [Sheet(columns, rows, "\n".join(lines))]


def what_ifs(results: WhatIfs, labels: list[Column], points: list[tuple[Any, ...]]) -> list[Sheet]:
    def sheet(columns: list[Column], values: list[Any]) -> Sheet:
        rows = [[*point, *(column[position] for column in values)] for position, point in enumerate(points)]
        return Sheet([*labels, *columns], rows)

    shown = {SAIFI: results.saifi, SAIDI: results.saidi_h, CAIDI: results.caidi_h}
    shown |= ({MAIFI: results.maifi} if (results.maifi > 0).any() else {}) | {ENS: results.ens_kwh}
    shown |= {} if results.cost is None else {COST: results.cost}
    sheets = [sheet(list(shown), list(shown.values()))]
    loads = list(results.loads.items())
    for first in range(0, len(loads), _LOADS_IN_TABLE):
        some = loads[first : first + _LOADS_IN_TABLE]
        sheets.append(
            sheet([Column(f"{load} h", fixed(3)) for load, _ in some], [c["outage_h"] for _, c in some])
        )
    failures = [
        f"Failed at {', '.join(map(general, points[at]))}: {text(error)}"
        for at, error in results.failed.items()
    ]
    absurd = int(((results.saidi_h > IMPLAUSIBLE_SAIDI_H) | (results.saifi > IMPLAUSIBLE_SAIFI)).sum())
    limits = f"a SAIDI over {IMPLAUSIBLE_SAIDI_H:g} h or a SAIFI over {IMPLAUSIBLE_SAIFI:g}"
    warnings = [f"{limits} is implausible: {counted(absurd, 'row')}"] if absurd else []
    return [sheets[0]._replace(note="\n".join(failures[:10]), warnings=warnings), *sheets[1:]]


def sweep(swept: Sweep) -> list[Sheet]:
    """Two fields are headed by their last names alone, or by letters, so that the figures have room."""
    names = swept.fields
    if len(names) > 1:
        names = [field.rpartition(".")[2] for field in swept.fields]
        names = names if names[0] != names[1] and len("".join(names)) <= _HEADING_CHARACTERS else ["A", "B"]
    first, *others = what_ifs(swept.results, [Column(name, general) for name in names], swept.points)
    key = [f"{name}: {text(field)}" for name, field in zip(names, swept.fields, strict=True) if name != field]
    if swept.objective and swept.best is not None:
        point = ", ".join(map(general, swept.points[swept.best]))
        key.append(f"{_OBJECTIVES[swept.objective].label} is least at {point}.")
    return [first._replace(note="\n".join([*key, *first.note.splitlines()])), *others]


def battery(sizing: BatterySizing) -> list[Sheet]:
    largest = max(sizing.options, key=lambda option: (option.capacity_kwh, option.power_kw))
    is_priced = sizing.goal == "outage_cost"
    named = [
        ("no battery", sizing.options[0]),
        ("as installed", sizing.installed),
        ("best", sizing.best),
        ("largest tried", largest),
    ]
    columns = [
        Column(f"Battery for {sizing.switch}"),
        Column("kWh", general),
        Column("kW", general),
        SAIDI,
        _OBJECTIVES["cost"] if is_priced else ENS,
        MONEY[0],
        MONEY[2],
    ]
    rows = [
        [
            name,
            o.capacity_kwh,
            o.power_kw,
            o.saidi_h,
            o.outage_cost if is_priced else o.ens_kwh,
            o.cost,
            o.net_return,
        ]
        for name, o in named
        if o
    ]
    if sizing.best is None:
        verdict = "No size in range meets the target; faults inside the microgrid set a floor."
    elif sizing.battery is None:
        verdict = (
            "No battery pays at these costs."
            if sizing.best.net_return is not None
            else "The target is met without a battery."
        )
    else:
        verdict = "The indices are the microgrid's own."
    note = f"{verdict} {counted(len(sizing.options), 'size')} tried."
    if sizing.replaces:
        present = listing([text(old) for old in sizing.replaces], 5)
        note += f"\nEach size, even none, takes the place of: {present}."
    return [Sheet(columns, rows, note)]
