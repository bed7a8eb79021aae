"""Gathers what the page shows, within limits that keep it small, and fills in the template."""

import base64
import hashlib
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2

from ... import _core
from ...bridge import Progress, expected
from ...io.files import PathLike
from ...io.output.kinds import PAGE
from ...io.output.rule import Outputs
from ...planning.investment import Investment, Measure
from ...records import Comparison, LimitCosts
from ...results import Notes, Result
from ...risk import Risk
from ...study import Study
from ...wording import clipped, counted, text
from .. import assessment, investment, risk, transfers
from . import charts
from .diagram import Mark, diagram
from .outline import outline_of

MAX_PAGE_BYTES = 5_000_000
_BARS = 10
_HEADLINES = {
    "saidi_h": ("SAIDI", "hours without supply per customer"),
    "saifi": ("SAIFI", "interruptions per customer"),
    "ens_kwh": ("ENS", "kWh not supplied"),
    "caidi_h": ("CAIDI", "hours per interruption"),
    "maifi": ("MAIFI", "momentary interruptions per customer"),
    "cost": ("Cost", "of interruptions to customers"),
}


class _Limits(NamedTuple):
    vertices: int = 1500
    rows: int = 1000
    horizons: int = 24
    microgrids: int = 12
    remarks: int = 100


class _Headline(NamedTuple):
    name: str
    meaning: str
    value: str
    # The value with islanding if the page is without it, and the other way round.
    other_value: str
    # The share of the value without islanding that islanding saves.
    gain: float | None


def _headlines(result: Result, modes: Comparison) -> list[_Headline]:
    columns, is_off = assessment.BY_INDEX, result.islanding == "off"
    return [
        _Headline(
            name,
            meaning,
            columns[field].show(getattr(result.system, field)),
            columns[field].show(getattr(modes.full if is_off else modes.off, field)),
            getattr(getattr(modes, field, None), "full" if is_off else result.islanding, None),
        )
        for field, (name, meaning) in _HEADLINES.items()
        if field not in ("maifi", "cost") or getattr(result.system, field)
    ]


def _remarks(notes: Notes, most: int) -> list[str]:
    counts = {
        "slow breaker": len(notes.slow_breakers),
        "assumption": len(notes.assumptions),
        "warning": len(notes.warnings),
    }
    first = notes._replace(slow_breakers=notes.slow_breakers[:most], assumptions=notes.assumptions[:most])
    return [
        *assessment.remarks(first, None),
        *(f"Warning: {warning}" for warning in notes.warnings[:most]),
        *(
            f"Not listed here: {counted(count - most, noun)}; gridrel-rs report --json has them all."
            for noun, count in counts.items()
            if count > most
        ),
    ]


def _mark(rank: int, measure: Measure) -> Mark:
    switch = next((row.fields for row in measure.rows if row.table == "switches"), {})
    words = f"{rank}. {investment.name_of(measure)}, {investment.money(measure.cost)} a year"
    return Mark(words, switch.get("branch", measure.at), switch.get("id"))


def _risk_content(year: Risk, most: int) -> dict[str, Any]:
    spreads = risk.spreads_of(year)
    curves = [
        (assessment.BY_INDEX[name].label, charts.exceedance(spread)) for name, spread in spreads.items()
    ]
    by_feeder = [risk.feeders(year, "saidi_h", most)] if len(year.feeders) > 1 else []
    return {
        "exceedances": [own for own in curves if own[1]],
        "risk_tables": [risk.system(year), *by_feeder, *risk.customers(year), *risk.worst_served(year, None)],
    }


def _content(
    study: Study, result: Result, costs: LimitCosts | None, plan: Investment | None, limits: _Limits
) -> dict[str, Any]:
    with_curves = sorted((i for i in result.islands if i.poar_curve is not None), key=lambda i: -i.events)
    microgrids = assessment.ranked_microgrids(result)
    step_h = result._assessment.step_h()
    marks = [_mark(*own) for own in enumerate(plan.measures[: limits.rows] if plan else (), 1)]
    outline = outline_of(study, result, limits.vertices, [mark.branch for mark in marks])
    return {
        "diagram": diagram(outline, marks) if outline.vertices else None,
        "fault_bars": charts.bars(assessment.faults(result, _BARS), "SAIDI h", "Share"),
        "count_bars": {
            by.upper(): charts.bars(assessment.faults(result, _BARS, by), by.upper(), "Share")
            for by in (("saifi", "maifi") if result.system.maifi else ())
        },
        "load_bars": charts.bars(assessment.loads(result.loads, _BARS), "Outage h"),
        "cost_bars": result.system.cost
        and (
            charts.bars(assessment.faults(result, _BARS, "cost"), "Cost", "Share"),
            charts.bars(assessment.loads(result.loads, _BARS, "cost"), "Cost"),
        ),
        "plan": plan
        and [investment.indices(plan), investment.measures(plan, limits.rows), investment.curve(plan, _BARS)],
        "limit_costs": assessment.limit_costs(costs) if costs else None,
        "binding": transfers.binding(costs, limits.rows) if costs else None,
        "pooled": assessment.pooled_islands(result, limits.rows),
        "horizons": [(i, charts.horizon(i, step_h)) for i in with_curves[: limits.horizons]],
        "horizon_count": len(with_curves),
        "microgrid_table": assessment.microgrids(result, limits.rows),
        "microgrids": [
            (island, grid, charts.survival(grid), charts.outage_by_start(grid))
            for island, grid in microgrids[: limits.microgrids]
        ],
        "microgrid_count": len(microgrids),
        "feeders": assessment.feeders(result, limits.rows),
        "loads": assessment.loads(result.loads, limits.rows),
        "faults": assessment.faults(result, limits.rows),
        "most_rows": limits.rows,
        "remarks": _remarks(study.notes(), limits.remarks),
    }


def _asset(name: str) -> tuple[str, str]:
    """Its text, and the hash by which the page's security policy lets it, and nothing else, take effect."""
    content = (files(__package__) / "templates" / name).read_text("utf-8")
    return content, "sha256-" + base64.b64encode(hashlib.sha256(content.encode()).digest()).decode()


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "clipped": clipped,
        "counted": counted,
        "text": text,
        "px": lambda value: f"{round(value, 2):g}",
    }
    assets = {"style": _asset("page.css"), "script": _asset("page.js"), "version": _core.VERSION}
    return environment.get_template("page.html", globals=assets)


def write_page(
    study: Study,
    path: PathLike,
    islanding: str,
    name: str,
    outputs: Outputs,
    progress: Progress,
    plan: Investment | None = None,
) -> None:
    template, limits = _template(), _Limits()
    # Another thread's edit must not land between two parts of one page.
    study = study._snapshot()
    study.apply(plan.edits() if plan else [])
    result, modes = study.assess(islanding, progress=progress), study.compare(progress=progress)
    causes = study.breakdown(islanding, progress=progress)
    costs = study.limit_costs(islanding, progress=progress)
    year = study.risk(islanding, progress=progress)
    summary = {
        "causes": assessment.breakdown(causes) if causes else None,
        "transfers": study._network_with().settings.transfers or "simple",
        "name": name,
        "result": result,
        "headlines": _headlines(result, modes),
        "system": assessment.system(result.system),
        "comparison": assessment.comparison(modes) if result.islands or modes.off != modes.full else None,
    }
    # Only very long ids take a second turn.
    while True:
        content = _content(study, result, costs, plan, limits) | _risk_content(year, limits.rows)
        if len(page := template.render(summary | content).encode()) <= MAX_PAGE_BYTES:
            break
        limits = _Limits(*(max(1, limit // 2) for limit in limits))
    outputs.write(path, PAGE, page)


def write_html(
    study: Study,
    path: PathLike,
    islanding: str = "full",
    *,
    force: bool = False,
    plan: Investment | None = None,
) -> None:
    """Write the study's report as one HTML page that needs nothing else, not even a network.

    With a `plan` for this study, it is of the network with those measures, and its diagram marks them.
    A file there that is not an earlier page is refused, unless `force` is given.
    """
    if plan is not None:
        expected("plan", plan, Investment)
    name = expected("study", study, Study)._network_with().name
    write_page(study, path, islanding, name or "Unnamed network", Outputs(force=force), None, plan)
