"""The plots of `risk` and of `allocate --options`."""

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ...planning.investment import Investment
from ...results import RANKINGS
from ...risk import Risk
from ..risk import chance, spreads_of
from .style import BEST, INDEX_LABELS, LINES, panels


def risk(year: Risk) -> Figure:
    spreads = spreads_of(year)
    figure, made = panels(
        "The chance of a worse year", len(spreads), 2 if len(spreads) == 4 else 3, (4.6, 3.5)
    )
    for axes, (name, spread) in zip(made, spreads.items(), strict=True):
        if spread.values is not None and spread.chances_above is not None:
            axes.plot(spread.values, spread.chances_above, **LINES[0])
        axes.axvline(
            spread.mean,
            label=f"Mean: {spread.mean:,.4g}" if spread.mean < 1e4 else f"Mean: {spread.mean:,.0f}",
            **LINES[2],
        )
        axes.plot(
            [spread.p90, spread.p99],
            [0.1, 0.01],
            "o",
            color=LINES[0]["color"],
            label="1 year in 10, and in 100",
        )
        if spread.target is not None and spread.chance_of_missing is not None:
            axes.axvline(
                spread.target, label=f"Target: missed in {chance(spread.chance_of_missing)}", **LINES[1]
            )
        axes.set(xlabel=INDEX_LABELS[name], ylim=(0, 1.02))
        axes.locator_params(axis="x", nbins=4)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.legend(loc="upper right", edgecolor="white", framealpha=0.95)
    figure.supxlabel(year.caveat, fontsize=9, color="#566173")
    return figure


def investment(plan: Investment) -> Figure:
    curve, best = plan.curve, plan.best_budget
    title = "What a budget buys" + ("" if plan.optimal else " (not proven optimal)")
    figure, (values, *others) = panels(title, 2 if best else 1, 2, (5.4, 4))
    values.step(
        [*curve.spent, plan.budget],
        [*curve.value, plan.value],
        where="post",
        label="Best plan found",
        **LINES[0],
    )
    if plan.lower_bound is not None and not plan.optimal:
        values.axhline(plan.lower_bound, label="No plan gets below", **LINES[2])
    values.set_ylabel(INDEX_LABELS[RANKINGS[plan.objective][0]])
    if best and curve.net_return is not None:
        (returns,) = others
        returns.plot(
            curve.spent, curve.net_return, label="Outage cost saved, less the money spent", **LINES[0]
        )
        returns.plot(best.budget, best.net_return, label=f"Best budget: {best.budget:,.6g}", **BEST)
        returns.axhline(0, color="#566173", linewidth=0.8)
        returns.set_ylabel("Return a year")
    for axes in (values, *others):
        axes.set_xlabel("Money a year")
        axes.legend(frameon=False, loc="best")
    return figure
