"""What all plots share. It is set on each figure, never in pyplot or rcParams, which belong to the caller."""

import io
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ...wording import clipped

# Okabe and Ito's colours, each with its own dashes.
LINES: list[dict[str, Any]] = [
    {"color": "#0072b2", "linestyle": "-"},
    {"color": "#d55e00", "linestyle": "--"},
    {"color": "#3d4655", "linestyle": ":"},
    {"color": "#009e73", "linestyle": "-."},
    {"color": "#cc79a7", "linestyle": (0, (8, 2))},
    {"color": "#e69f00", "linestyle": (0, (2, 2))},
]
BEST: dict[str, Any] = {"marker": "*", "markersize": 15, "color": "#d55e00", "mec": "white", "linestyle": ""}
INDEX_LABELS = {
    "saifi": "SAIFI, a year",
    "saidi_h": "SAIDI, h a year",
    "ens_kwh": "ENS, kWh a year",
    "cost": "Cost of outages, a year",
}
# For any text of the user's.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_MARKED_POINTS = 40


class _NotebookFigure(Figure):
    """Shows in a notebook even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def thousands() -> FuncFormatter:
    return FuncFormatter(lambda value, _: f"{value + 0:,.10g}")


def panels(title: str, count: int, across: int, size_in: tuple[float, float]) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels, each of this size."""
    across = min(across, count)
    down = -(-count // across)
    figure = _NotebookFigure((max(size_in[0] * across, 6.4), size_in[1] * down + 0.5), layout="constrained")
    figure.suptitle(clipped(title, 70), fontweight="bold", **LITERAL)
    made = [figure.add_subplot(down, across, place + 1) for place in range(count)]
    for axes in made:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e3e7ed")
        axes.set_axisbelow(True)
        axes.locator_params(nbins=6)
        axes.xaxis.set_major_formatter(thousands())
        axes.yaxis.set_major_formatter(thousands())
    return figure, made


def line(axes: Axes, xs: Any, ys: Any, label: str, kind: int = 0) -> None:
    marker = "o" if len(xs) <= _MARKED_POINTS else ""
    axes.plot(xs, ys, label=label, marker=marker, markersize=3.5, **LINES[kind])


def legend_below(figure: Figure, axes: Axes, title: str | None = None) -> None:
    handles: list[Any] = [*axes.containers, *axes.lines]
    across = len(handles) if len(handles) <= 4 else 3
    legend = figure.legend(
        handles, [""] * len(handles), title=title, loc="outside lower center", ncols=across, frameon=False
    )
    # Set afterwards, because matplotlib drops a label that starts with an underscore.
    for entry, handle in zip(legend.get_texts(), handles, strict=True):
        entry.set(text=handle.get_label(), **LITERAL)
    legend.get_title().set(**LITERAL)
