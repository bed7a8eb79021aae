"""The plots of the planning commands: allocate, sweep and size-battery."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...planning.allocation import Allocation
from ...planning.battery import BatterySizing
from ...planning.sweeps import Sweep
from ...records import Array
from ...results import RANKINGS
from ...wording import clipped, counted
from ..sheet import general, title_of
from .style import BEST, INDEX_LABELS, LINES, LITERAL, legend_below, line, panels, thousands

_SWEPT_LOADS = 6
_NAMED_TICKS = 8
# Far dearer sizes than the best would squeeze all that matters into a corner.
_DEAREST_TIMES_BEST = 3


def allocation(plan: Allocation) -> Figure:
    money, counts = plan.economics, range(len(plan.curve))
    title = "What new sectionalizers gain" + ("" if plan.optimal else " (not proven optimal)")
    figure, (curve, *others) = panels(title, 2 if money else 1, 2, (5.4, 4))
    line(curve, counts, plan.curve, "Best placement found")
    curve.axhline(plan.lower_bound, label="A breaker on every branch", **LINES[2])
    curve.set_ylabel(INDEX_LABELS[RANKINGS[plan.objective][0]])
    if money:
        (returns,) = others
        line(returns, counts, money.cost, "Cost", 1)
        line(returns, counts, money.saving, "Saving", 3)
        line(returns, counts, money.net_return, "Return")
        best = f"Best: {counted(money.best_count, 'switch', 'switches')}"
        returns.plot(money.best_count, money.net_return[money.best_count], label=best, **BEST)
        returns.axhline(0, color="#566173", linewidth=0.8)
        returns.set_ylabel("Money a year")
    for axes in (curve, *others):
        axes.set_xlabel("New switches")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.legend(frameon=False, loc="best")
    return figure


def _name_ticks(axis: Axis, values: list[Any]) -> None:
    places = range(0, len(values), -(-len(values) // _NAMED_TICKS))
    names = [clipped(general(values[place]), 16) for place in places]
    is_crowded = isinstance(axis, XAxis) and sum(map(len, names)) > 30
    slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if is_crowded else {}
    axis.set_ticks(places, names, **LITERAL, **slant)


def _against(axes: Axes, values: list[Any], lines: list[tuple[str, Array]]) -> None:
    """Values that are not all numbers are spaced evenly, in the order given."""
    is_numeric = all(type(value) in (int, float) and abs(value) < 1e300 for value in values)
    xs = np.array(values if is_numeric else range(len(values)), dtype=float)
    order = xs.argsort(kind="stable")
    for kind, (label, ys) in enumerate(lines):
        line(axes, xs[order], ys[order], label, kind)
    if not is_numeric:
        _name_ticks(axes.xaxis, values)


def _grid_of(swept: Sweep) -> tuple[list[list[Any]], list[Any]]:
    """Each field's distinct values, and each point's position among them. Values can be lists."""
    values, positions = [], []
    for given in zip(*swept.points, strict=True):
        distinct = {repr(value): value for value in given}
        places = {key: place for place, key in enumerate(distinct)}
        values.append(list(distinct.values()))
        positions.append([places[repr(value)] for value in given])
    return values, positions


def sweep(swept: Sweep) -> Figure:
    """Lines against the field with more values, one for each value of the other; a map if those are many."""
    measures = [
        (label, own)
        for name, label in INDEX_LABELS.items()
        if (own := getattr(swept.results, name)) is not None
    ]
    loads = list(swept.results.loads.items())
    measures += [
        (f"{clipped(load, 20)}, h a year", found["outage_h"]) for load, found in loads[:_SWEPT_LOADS]
    ]
    values, positions = _grid_of(swept)
    along = max(range(len(values)), key=lambda field: len(values[field]))
    fields = [clipped(field, 42) for field in swept.fields]
    title = f"Sweep of {counted(len(swept.points), 'point')}"
    title += f", {len(swept.results.failed):,} failed" if swept.results.failed else ""
    title += f" (first {_SWEPT_LOADS} of {len(loads):,} loads)" if len(loads) > _SWEPT_LOADS else ""
    figure, made = panels(title, len(measures), 2 if len(measures) == 4 else 3, (4.3, 3.5))
    others, rows = (values[1 - along], positions[1 - along]) if len(values) == 2 else ([""], 0)
    for axes, (label, figures) in zip(made, measures, strict=True):
        table = np.full((len(others), len(values[along])), np.nan)
        table[rows, positions[along]] = figures
        if len(others) <= len(LINES):
            names = [clipped(general(other), 24) for other in others]
            _against(axes, values[along], list(zip(names, table, strict=True)))
        else:
            image = axes.imshow(table, origin="lower", aspect="auto", cmap="viridis", interpolation="nearest")
            figure.colorbar(image, format=thousands())
            axes.grid(visible=False)
            axes.set_ylabel(fields[1 - along], **LITERAL)
            _name_ticks(axes.xaxis, values[along])
            _name_ticks(axes.yaxis, others)
        axes.set_title(label, fontsize=11, **LITERAL)
        axes.set_xlabel(fields[along], **LITERAL)
    if len(values) == 2 and len(others) <= len(LINES):
        legend_below(figure, made[0], fields[1 - along])
    return figure


def battery(sizing: BatterySizing) -> Figure:
    """The sizes tried, and what each achieves for its cost."""
    field = sizing.goal.removeprefix("target_") if sizing.goal.startswith("target_") else "net_return"
    label = INDEX_LABELS.get(field, "Return a year")
    dearest = _DEAREST_TIMES_BEST * (sizing.best.cost if sizing.best else 0) or np.inf
    shown = [option for option in sizing.options if option.cost <= dearest]
    kwh, kw, cost, reached = (
        np.array([getattr(option, name) for option in shown], dtype=float)
        for name in ("capacity_kwh", "power_kw", "cost", field)
    )
    figure, (sizes, costs) = panels(f"Battery for {sizing.switch}", 2, 2, (5.6, 4))
    figure.colorbar(sizes.scatter(kwh, kw, c=reached, s=24, cmap="viridis"), format=thousands())
    sizes.set(title=f"{label}, by size", xlabel="Capacity, kWh", ylabel="Power, kW")
    tried = title_of("Sizes tried", len(shown), len(sizing.options), "cheapest")
    costs.plot(cost, reached, "o", markersize=3.5, alpha=0.6, color=LINES[0]["color"], label=tried)
    costs.set(title=f"{label}, by cost", xlabel="Cost a year")
    if field != "net_return":
        costs.axhline(sizing.goal_value, label="Target" if sizing.best else "Target, not met", **LINES[2])
    if best := sizing.best:
        size = f"{best.capacity_kwh:,.0f} kWh, {best.power_kw:,.0f} kW" if sizing.battery else "no battery"
        sizes.plot(best.capacity_kwh, best.power_kw, **BEST)
        costs.plot([best.cost], [getattr(best, field)], label=f"Best: {size}", **BEST)
    legend_below(figure, costs)
    return figure
