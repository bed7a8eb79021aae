"""The plots of islands and of a wind forecast."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ...errors import InputError
from ...records import IslandStudies, IslandStudy
from ...wind import WindForecast
from ...wording import clipped
from ..sheet import title_of
from .style import LINES, LITERAL, legend_below, line, panels

_ISLANDS = 25


def _horizon(axes: Axes, island: IslandStudy, step_h: float) -> None:
    hours = np.arange(1, len(island.poar_curve) + 1) * step_h
    line(axes, hours, island.poar_curve, "PoAR (interruptions)")
    line(axes, hours, island.poad_curve, "PoAD (hours)", 1)
    axes.axhline(island.poa, label="PoA (no fluctuations)", **LINES[2])
    axes.set_title(clipped(island.switch, 26), fontsize=11, **LITERAL)
    axes.set_xlabel("Horizon, h")
    # The margin keeps a flat curve from being magnified.
    axes.set_ylim(
        max(island.poar_curve.min(initial=island.poa) - 0.03, -0.002), min(island.poa + 0.03, 1.002)
    )
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _adequacies(axes: Axes, shown: list[IslandStudy]) -> None:
    places = np.arange(len(shown))
    for name, marker, kind in (("PoAR", "o", 0), ("PoAD", "s", 1), ("PoA", "x", 2)):
        shares = [getattr(island, name.lower()) for island in shown]
        axes.plot(shares, places, marker, label=name, color=LINES[kind]["color"], clip_on=False)
    axes.set_yticks(places, [clipped(island.switch, 26) for island in shown], **LITERAL)
    axes.set(xlim=(0, 1), ylim=(len(shown) - 0.5, -0.5), xlabel="Adequacy")
    axes.xaxis.set_major_formatter(PercentFormatter(1))


def islands(studies: IslandStudies) -> Figure:
    """Curves against the horizon if every island has them, else the three adequacies of each."""
    if not studies.islands:
        raise InputError("there are no pooled islands to plot")
    weakest = {i.switch for i in sorted(studies.islands, key=lambda island: island.poar)[:_ISLANDS]}
    shown = [island for island in studies.islands if island.switch in weakest]
    title = title_of("Adequacy of islands", len(shown), len(studies.islands), "weakest")
    if all(island.method == "markov" for island in shown):
        size_in = (2.8, 2.2) if len(shown) > 2 else (4.5, 3.8)
        figure, made = panels(title, len(shown), 4 if len(shown) <= 16 else 5, size_in)
        for axes, island in zip(made, shown, strict=True):
            _horizon(axes, island, studies.step_h)
    else:
        figure, made = panels(title, 1, 1, (7, 1.4 + 0.26 * len(shown)))
        _adequacies(made[0], shown)
    legend_below(figure, made[0])
    return figure


def wind(forecast: WindForecast) -> Figure:
    """The forecast; under it, if a year on record was checked, three forecasts over what happened."""
    score, places = forecast.score, np.arange(len(forecast.hours))
    figure, made = panels("Hours by wind speed", 2 if score else 1, 1, (8.4, 3.2))
    made[0].bar(places, forecast.hours, color=LINES[0]["color"])
    made[0].set_title(f"Forecast for {forecast.year}")
    if score:
        check = made[1]
        check.bar(places, score.actual_h, color="#c6dff3", label="Recorded")
        line(check, places, score.grey_h, f"Grey, error {score.grey_error:.1%}")
        line(check, places, score.weibull_h, f"Weibull, error {score.weibull_error:.1%}", 1)
        line(check, places, score.mean_h, f"Past mean, error {score.mean_error:.1%}", 2)
        check.set_title(f"Check on {score.year}")
        legend_below(figure, check)
    for axes in made:
        axes.set_xticks(places, [f"{low:g}\u2013{high:g}" for low, high in pairwise(forecast.edges_m_s)])
        axes.set(xlabel="Wind speed, m/s", ylabel="Hours")
    return figure
