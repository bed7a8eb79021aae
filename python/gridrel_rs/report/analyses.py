"""The tables of the commands that look into a network: explain, scenarios, islands and flows."""

from typing import Any

from ..records import Cause, Explanation, FittedChain, Flows, IslandStudies, IslandStudy
from ..wording import listing
from .assessment import ADEQUACY, COST, FIGURES
from .sheet import ROW_NOUNS, Column, Sheet, fixed, general, percent, title_of
from .transfers import limit_names

_MATRIX_COLUMNS = 10
# A random repair is now and then over at once, which does not make its fault a momentary one.
_MOMENTARY_SHARE = 0.25


def _outcome(fault: Cause) -> str:
    mishaps = ["temporary"] * fault.temporary
    mishaps += [f"{listing(fault.failed, 2)} failed"] if fault.failed else []
    mishaps += [f"no {fault.unavailable}"] if fault.unavailable else []
    timeline = _timeline(fault) + (f"; held back by {limit_names(fault.limits)}" if fault.limits else "")
    return f"{', '.join(mishaps)}: {timeline}" if mishaps else timeline


def _timeline(fault: Cause) -> str:
    if fault.restored_by == "blink":
        return f"blink by {fault.switch or 'the source'}"
    events = [(fault.locate_h, "located")] if fault.locate_h else []
    events += [(stage.start_h, f"island {stage.switch}") for stage in fault.stages]
    end = {"repair": "repaired", "isolation": "isolated by", "transfer": "tie", "reclosing": "reclosed"}
    end |= {"repair": "device closed again"} if fault.temporary else {}
    events.sort(key=lambda event: event[0])
    events.append((fault.restore_h, f"{end[fault.restored_by]} {fault.switch or ''}".strip()))
    is_momentary = fault.momentary > _MOMENTARY_SHARE * fault.rate
    return ", ".join(f"{time_h:.3g} h {what}" for time_h, what in events) + " (momentary)" * is_momentary


def _weightiest(load: Explanation, most: int | None) -> list[Cause]:
    """In their order. A blink has no hours, so it counts by its share of the momentary interruptions."""
    weights = [max(fault.share, fault.momentary / (load.momentary or 1)) for fault in load.faults]
    kept = sorted(range(len(weights)), key=lambda index: -weights[index])[:most]
    return [load.faults[index] for index in sorted(kept)]


def explanation(load: Explanation, most: int | None) -> list[Sheet]:
    shown = _weightiest(load, most)
    totals = [
        f"{load.load} in zone {load.zone}",
        load.interruptions,
        load.outage_h,
        load.ens_kwh,
        load.momentary,
    ]
    columns = [
        Column(title_of("Faults", len(shown), len(load.faults))),
        Column("Case"),
        Column("Rate/yr", fixed(4)),
    ]
    columns += [FIGURES[1], Column("Share", percent()), Column("Timeline")]
    rows = [
        [f"{ROW_NOUNS[f.table]} {f.id}", f.scenario, f.rate, f.outage_h, f.share, _outcome(f)] for f in shown
    ]
    if any(fault.probability < 1 - 1e-9 for fault in load.faults):
        columns.insert(2, Column("Chance", fixed(4)))
        rows = [[*row[:2], fault.probability, *row[2:]] for row, fault in zip(rows, shown, strict=True)]
    priced = [] if load.cost is None else [load.cost]
    return [Sheet([Column("Load"), *FIGURES, *[COST] * len(priced)], [totals + priced]), Sheet(columns, rows)]


def _in_blocks(title: str, columns: list[Column], rows: list[list[Any]], width: int) -> list[Sheet]:
    """A wide matrix as several tables, each with the first column."""
    return [
        Sheet(
            [Column(title), *columns[first : first + width]],
            [[r[0], *r[first + 1 : first + 1 + width]] for r in rows],
        )
        for first in range(0, len(columns), width)
    ]


def scenarios(letters: dict[str, dict[str, str]], screen_width: int) -> list[Sheet]:
    zones = list(next(iter(letters.values()), {}))
    title = "Load \\ fault"
    room = screen_width - max(map(len, [title, *letters]))
    width = max(1, room // (2 + max([2, *map(len, zones)])))
    return _in_blocks(
        title,
        [Column(zone) for zone in zones],
        [[zone, *row.values()] for zone, row in letters.items()],
        width,
    )


def chain(fitted: FittedChain) -> list[Sheet]:
    states = range(len(fitted.stationary))
    columns = [
        Column(f"Chain: {fitted.name}"),
        Column("Demand kW", fixed(1)),
        Column("Supply kW", fixed(1)),
        Column("Stationary", fixed(4)),
    ]
    rows: list[list[Any]] = [
        [s + 1, fitted.demand_kw[s], fitted.supply_kw[s], fitted.stationary[s]] for s in states
    ]
    if len(states) <= _MATRIX_COLUMNS:
        targets = [Column(str(state + 1), lambda p: f"{p:.3f}") for state in states]
        return [
            Sheet(columns, rows),
            Sheet([Column("From \\ to"), *targets], [[s + 1, *fitted.transition[s]] for s in states]),
        ]
    for row, chances in zip(rows, fitted.transition, strict=True):
        row.append(
            ", ".join(f"{to + 1}: {chances[to]:.2f}" for to in (-chances).argsort()[:3] if chances[to])
        )
    return [Sheet([*columns, Column("Likeliest next")], rows, "--json has the whole transition matrix.")]


def _three(adequacy: Any) -> list[float]:
    return [adequacy.poa, adequacy.poar, adequacy.poad]


def _horizon(island: IslandStudy, step_h: float) -> Sheet:
    steps = range(len(island.poar_curve))
    shown = sorted({*steps[:: max(1, len(steps) // 24)], *steps[-1:]})
    rows = [
        [f"{(step + 1) * step_h:g} h", island.poar_curve[step], island.poad_curve[step]] for step in shown
    ]
    return Sheet([Column("Horizon"), *ADEQUACY[1:]], rows)


def islands(studies: IslandStudies) -> list[Sheet]:
    markov = [island for island in studies.islands if island.correlated]
    columns = [Column("Island"), *ADEQUACY, *(c._replace(label=f"{c.label}*") for c in ADEQUACY)]
    columns += [Column("Over R", percent()), Column("Over D", percent())]
    rows = [
        [
            i.switch,
            *_three(i.uncorrelated),
            *_three(i.correlated),
            i.rate_overestimate,
            i.duration_overestimate,
        ]
        for i in markov
    ]
    note = (
        "* with the correlation of load and generation.\n"
        "Over: how far PoA*, which ignores fluctuations, is above PoAR* and PoAD*."
    )
    others = [
        [i.switch, i.method, *_three(i), i.rate_overestimate, i.duration_overestimate]
        for i in studies.islands
        if not i.correlated
    ]
    recorded = [[i.switch, *_three(i), *_three(i.recorded)] for i in studies.islands if i.recorded]
    own = [c._replace(label=f"Own {c.label}") for c in ADEQUACY]
    chances = [Column("P(island)", fixed(6)), Column("P(enough)", fixed(5)), Column("P(success)", fixed(6))]
    sheets = [
        Sheet(columns, rows, note),
        Sheet(
            [Column("With levels"), *ADEQUACY, *own],
            recorded,
            "Own: from the island's profiles themselves, as the method 'recorded' takes them.",
        ),
        Sheet([Column("Island"), Column("Method"), *ADEQUACY, *columns[-2:]], others),
        Sheet(
            [
                Column("Share of the year"),
                *chances,
                Column("Horizon h", general),
                Column("Error bound", fixed(4)),
            ],
            [
                [i.switch, i.p_island, i.p_enough, i.p_success, i.horizon_h, round(i.error_bound, 9)]
                for i in studies.islands
            ],
        ),
    ]
    for island in studies.islands if len(studies.islands) == 1 else []:
        sheets += [_horizon(island, studies.step_h)] if island.horizon_h else []
        sheets += [sheet for fitted in island.chains for sheet in chain(fitted)]
    return [sheet for sheet in sheets if sheet.rows]


def flows(found: Flows, most: int | None) -> list[Sheet]:
    def sheet(noun: str, table: dict[str, Any], columns: list[Column], note: str) -> Sheet:
        rows = list(zip(*(column[:most] for column in table.values()), strict=True))
        return Sheet([Column(title_of(noun, len(rows), len(table["id"]), "first")), *columns], rows, note)

    def hours(*labels: str) -> list[Column]:
        return [Column(label, fixed(3)) for label in labels]

    node_columns = [
        *hours("Self loc", "Self rep", "Down rep", "Down", "Residue", "Outage"),
        Column("kW below", fixed(0)),
    ]
    bounds = [
        Column("ENS kWh"),
        *(Column(label, fixed(2)) for label in ("By flows", "Lower bound", "Upper bound")),
    ]
    return [
        sheet(
            "Nodes",
            found.nodes,
            node_columns,
            "Hours a year; loc is locating, rep is repair, down is downstream.\n"
            "Residue is how much longer a node is out than the one above it.",
        ),
        sheet(
            "Branches",
            found.branches,
            [Column("From"), Column("To"), *hours("Locating flow", "Repair flow", "Flow")],
            "",
        ),
        Sheet(bounds, [["per year", found.ens_kwh, found.lower_bound_kwh, found.upper_bound_kwh]]),
    ]
