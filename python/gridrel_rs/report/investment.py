"""The tables of `allocate --options`."""

from typing import Any

from ..planning.investment import Investment, Measure
from ..results import RANKINGS
from ..wording import clipped, counted
from .assessment import BY_INDEX
from .sheet import Column, Sheet, fixed, general, percent, title_of

_MEASURES_SHOWN = 20
_CURVE_ROWS = 8
# More than this many are hard to coordinate.
_USUAL_IN_SERIES = 4


def money(amount: float) -> str:
    return fixed(0 if amount == round(amount) or abs(amount) >= 1000 else 2)(amount)


def _column(index: str) -> Column:
    return BY_INDEX[index]._replace(label="Outage cost") if index == "cost" else BY_INDEX[index]


def objective_column(objective: str) -> Column:
    return _column(RANKINGS[objective][0])


def name_of(measure: Measure) -> str:
    if measure.kind == "retype":
        return f"change to {clipped(measure.rows[0].fields['type'], 20)}"
    return {"automate": "telecontrol", "tie": "new tie"}.get(measure.kind, measure.kind.replace("_", " "))


def indices(plan: Investment) -> Sheet:
    names = [
        name
        for name in ("saifi", "saidi_h", "maifi", "ens_kwh", "cost")
        if getattr(plan.before, name) or getattr(plan.after, name)
    ]
    rows = [
        [label, *(getattr(own, name) for name in names)]
        for label, own in (("today", plan.before), ("with the plan", plan.after))
    ]
    return Sheet([Column("System"), *map(_column, names)], rows)


def _verdict(plan: Investment) -> list[str]:
    lines = [
        f"{counted(len(plan.measures), 'measure')}, for {money(plan.spent)} of {money(plan.budget)} a year."
    ]
    if plan.optimal:
        return [*lines, "Proven optimal."]
    lines.append(f"The best of {counted(plan.plans_assessed, 'plan')} assessed: not proven optimal.")
    if plan.lower_bound is not None:
        bound = objective_column(plan.objective).show(plan.lower_bound)
        lines.append(f"No plan gets below {bound}, whatever it costs: the gap is at most {plan.gap:.1%}.")
    return lines


def warnings(plan: Investment) -> list[str]:
    lines = ["the search was interrupted; this is the best plan so far"] * plan.interrupted + plan.warnings
    if plan.in_series > _USUAL_IN_SERIES:
        lines.append(
            f"the plan has {plan.in_series} breakers and fuses in series; most_in_series limits that"
        )
    return lines


def measures(plan: Investment, most: int | None) -> Sheet:
    objective, shown = objective_column(plan.objective), plan.measures[:most]
    columns = [Column(title_of("Measures", len(shown), len(plan.measures), "first")), Column("At")]
    columns += [Column("Price/yr", money), Column("Gain", objective.format), objective]
    rows = [[f"{rank}. {name_of(m)}", m.at, m.cost, m.gain, m.value] for rank, m in enumerate(shown, 1)]
    return Sheet(columns, rows, "\n".join(_verdict(plan)), warnings(plan))


def curve(plan: Investment, most: int | None) -> Sheet:
    """The best plans for evenly spaced budgets."""
    spent, values, returns, best = plan.curve.spent, plan.curve.value, plan.curve.net_return, plan.best_budget
    budgets = (
        spent
        if most is None
        else [*(plan.spent * row / most for row in range(most)), plan.spent, best.budget if best else 0]
    )
    shown = sorted({int(spent.searchsorted(budget, "right")) - 1 for budget in budgets})
    columns = [Column("Budget/yr", money), objective_column(plan.objective), Column("Saved", percent())]
    rows: list[list[Any]] = [
        [spent[at], values[at], 1 - values[at] / values[0] if values[0] else None] for at in shown
    ]
    if best is None or returns is None:
        return Sheet(columns, rows)
    budget = general(round(best.budget, 6))
    note = f"Among these plans the best budget is {budget}, which returns {money(best.net_return)}."
    note += "\nA larger budget may return more." if best.budget == plan.spent else ""
    rows = [[*row, returns[at]] for row, at in zip(rows, shown, strict=True)]
    return Sheet(
        [*columns, Column("Return/yr", money)],
        rows,
        note if best.net_return > 0 else "No plan within the budget pays.",
    )


def sheets(plan: Investment, *, everything: bool = False) -> list[Sheet]:
    return [
        indices(plan),
        measures(plan, None if everything else _MEASURES_SHOWN),
        curve(plan, None if everything else _CURVE_ROWS),
    ]
