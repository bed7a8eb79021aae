"""The tables of `risk`. `most` limits their rows; None shows all."""

from collections.abc import Sequence
from typing import Any

from ..risk import INDICES, FeederRisk, Risk, ServedLoad, Spread
from .assessment import BY_INDEX, CUSTOMERS, FIGURES
from .sheet import Column, Sheet, general, title_of

_STATISTICS = {
    "mean": "Mean",
    "sd": "Std. dev.",
    "p50": "Median",
    "p90": "1 in 10",
    "p95": "1 in 20",
    "p99": "1 in 100",
}
_CEMI_SHOWN = (1, 2, 3, 4, 5, 6, 8, 12)
_LENGTHS_OF_A_LOAD = 4


def chance(share: float) -> str:
    return "<0.1%" if 0 < share < 0.0005 else ">99.9%" if 0.9995 < share < 1 else f"{share:.1%}"


def spreads_of(risk: Risk | FeederRisk) -> dict[str, Spread]:
    return {name: spread for name in INDICES if (spread := getattr(risk, name))}


def system(risk: Risk) -> Sheet:
    spreads = spreads_of(risk)
    rows: list[list[Any]] = [
        [label, *(BY_INDEX[name].show(getattr(spread, field)) for name, spread in spreads.items())]
        for field, label in _STATISTICS.items()
    ]
    if any(spread.target is not None for spread in spreads.values()):
        rows.append(["Target", *(BY_INDEX[name].show(spread.target) for name, spread in spreads.items())])
        rows.append(
            [
                "Chance of missing it",
                *(Column("", chance).show(s.chance_of_missing) for s in spreads.values()),
            ]
        )
    columns = [Column("A year"), *(Column(BY_INDEX[name].label, general) for name in spreads)]
    return Sheet(columns, rows, f"One year in 10, 20 or 100 is worse than those rows.\n{risk.caveat}")


def feeders(risk: Risk, name: str, most: int | None) -> Sheet:
    found = [(feeder.id, spread) for feeder in risk.feeders if (spread := getattr(feeder, name))]
    ranked, index = sorted(found, key=lambda own: -own[1].p90)[:most], BY_INDEX[name]
    columns = {field: Column(label, index.format) for field, label in _STATISTICS.items() if field != "sd"}
    if any(spread.target is not None for _, spread in ranked):
        columns["chance_of_missing"] = Column("Over target", chance)
    rows = [[feeder, *(getattr(spread, field) for field in columns)] for feeder, spread in ranked]
    return Sheet(
        [Column(title_of(f"{index.label} by feeder", len(ranked), len(found))), *columns.values()], rows
    )


def customers(risk: Risk, *, everything: bool = False) -> list[Sheet]:
    counts = list(risk.cemi) if everything else _CEMI_SHOWN
    cemi = [Column("Interruptions"), *(Column(f"≥ {count}", chance) for count in counts)]
    celid = [Column("One lasting"), *(Column(f"≥ {length_h:g} h", chance) for length_h in risk.celid)]
    return [
        Sheet(cemi, [["customers (CEMI)", *(risk.cemi[count] for count in counts)]]),
        Sheet(celid, [["customers (CELID)", *risk.celid.values()]]),
    ]


def _loads(title: str, loads: Sequence[ServedLoad], index: str, keys: Sequence[float], unit: str) -> Sheet:
    figure, field = (FIGURES[0], "interruptions") if index == "cemi" else (FIGURES[1], "outage_h")
    columns = [Column(title), CUSTOMERS, figure, *(Column(f"≥ {key:g}{unit}", chance) for key in keys)]
    rows = [
        [own.id, own.customers, getattr(own, field), *(getattr(own, index)[key] for key in keys)]
        for own in loads
    ]
    return Sheet(columns, rows)


def worst_served(risk: Risk, most: int | None) -> list[Sheet]:
    lengths_h = list(risk.celid)[:_LENGTHS_OF_A_LOAD]
    return [
        _loads("Most interruptions", risk.most_interrupted[:most], "cemi", (1, 3, 5), ""),
        _loads("Likeliest long outage", risk.longest_interrupted[:most], "celid", lengths_h, " h"),
    ]


def sheets(risk: Risk, *, everything: bool = False) -> list[Sheet]:
    """Short of `everything` they fit one screen, with feeders by SAIDI, and by SAIFI if it has a target."""
    spreads, most = spreads_of(risk), None if everything else 3
    shown = ["saifi"] * bool(risk.saifi and risk.saifi.target is not None) + [
        "saidi_h" if risk.saidi_h else "ens_kwh"
    ]
    by_feeder = [
        feeders(risk, name, most) for name in (spreads if everything else shown) if len(risk.feeders) > 1
    ]
    tables = [system(risk), *by_feeder, *customers(risk, everything=everything), *worst_served(risk, most)]
    return [sheet for sheet in tables if sheet.rows]
