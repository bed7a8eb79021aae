"""How bad a year can be: what `Study.risk` asks of the core, and its answer."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from .bridge import choice, mode_of, typed
from .errors import InputError, Problem
from .records import Array, Displayed, Record
from .wording import shown

INDICES = ("saifi", "saidi_h", "ens_kwh", "cost")
CELID_H = (4, 8, 12, 24)
CAVEAT = "Faults are taken as independent. Storms cluster them, so real years vary more."


class Spread(Record, frozen=True, omit_defaults=True):
    """Of one index over the years. `p90` is the least value that nine years in ten stay within."""

    mean: float
    sd: float
    p50: float
    p90: float
    p95: float
    p99: float
    # With the chance that a year exceeds it.
    target: float | None = None
    chance_of_missing: float | None = None
    # Of the system: rising values, and the chance that a year exceeds each.
    values: Array | None = None
    chances_above: Array | None = None


class _Spreads(Record, frozen=True, omit_defaults=True, kw_only=True):
    # None without customers.
    saifi: Spread | None
    saidi_h: Spread | None
    ens_kwh: Spread
    # None without sectors.
    cost: Spread | None = None


class FeederRisk(_Spreads, frozen=True):
    id: str


class ServedLoad(Record, frozen=True):
    """`cemi` and `celid` are the chances that it is among those customers in a year."""

    id: str
    customers: int
    interruptions: float
    outage_h: float
    cemi: dict[int, float]
    celid: dict[float, float]


class Risk(_Spreads, Displayed, frozen=True, kw_only=True):
    """The spread of a year's indices, for the system and by feeder, and who fares worst."""

    islanding: str
    # The expected share of customers with n or more interruptions, and with one of h hours or more.
    cemi: dict[int, float | None]
    celid: dict[float, float | None]
    feeders: list[FeederRisk]
    most_interrupted: list[ServedLoad]
    longest_interrupted: list[ServedLoad]
    caveat: str


def _number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(Problem(f"must be a number, not {shown(value)}", field=name))
    return float(value)


def risk_request(
    islanding: str, targets: Mapping[str, float], celid_h: Iterable[float], worst: int
) -> dict[str, Any]:
    if worst < 0:
        raise InputError(Problem(f"must not be negative, not {worst}", field="worst"))
    given = {
        choice("targets", name, *INDICES): _number(f"targets.{name}", own) for name, own in targets.items()
    }
    return {
        "islanding": mode_of(islanding),
        "targets": [given.get(name) for name in INDICES],
        "celid_h": sorted({_number("celid_h", length_h) for length_h in celid_h}),
        "most_loads": worst,
    }


def risk_of(record: dict[str, Any], request: dict[str, Any]) -> Risk:
    # Whole hours are keys without a point in JSON.
    lengths_h = [int(length_h) if length_h.is_integer() else length_h for length_h in request["celid_h"]]

    def keyed(own: dict[str, Any]) -> dict[str, Any]:
        return own | {
            "cemi": dict(enumerate(own["cemi"], 1)),
            "celid": dict(zip(lengths_h, own["celid"], strict=True)),
        }

    customers = keyed(record["customers"])
    for name in ("most_interrupted", "longest_interrupted"):
        customers[name] = [ServedLoad(**keyed(load)) for load in customers[name]]
    system: dict[str, Any] = typed(record["system"], dict[str, Spread | None])
    return Risk(
        **system,
        **customers,
        islanding=request["islanding"],
        feeders=typed([spreads | {"id": name} for name, spreads in record["feeders"]], list[FeederRisk]),
        caveat=CAVEAT,
    )
