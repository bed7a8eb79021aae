"""The feeder file as typed rows. docs/format.md describes every field."""

from typing import Annotated, Any, Literal, get_args

import msgspec
from msgspec import Meta, field

FORMAT_VERSION = 1

Amount = Annotated[float, Meta(ge=0)]
Positive = Annotated[float, Meta(gt=0)]
Share = Annotated[float, Meta(ge=0, le=1)]
Count = Annotated[int, Meta(ge=0, le=10**15)]
# Energies are those of one of the profile's steps.
PowerUnit = Literal["W", "kW", "MW", "J", "Wh", "kWh", "MWh"]
ProfileUnit = Literal[PowerUnit, "per_unit", "percent", "W/m2"]
POWER_UNITS = get_args(PowerUnit)


class Row(
    msgspec.Struct,
    frozen=True,
    forbid_unknown_fields=True,
    omit_defaults=True,
    repr_omit_defaults=True,
    gc=False,
):
    """Rows never change, so studies can share them."""


class Failing(Row, frozen=True, kw_only=True):
    """Failure data. A row's own fields win over those of its `type`."""

    type: str | None = None
    failure_rate: Amount | None = None
    failure_rate_per_km: Amount | None = None
    repair_h: Amount | None = None
    locate_h: Amount | None = None


class FailureType(Failing, frozen=True):
    """Failure data that rows share by name."""


class Settings(Row, frozen=True):
    """Network-wide values. None stands for the default."""

    manual_switch_h: Amount | None = None
    remote_switch_h: Amount | None = None
    momentary_min: Amount | None = None
    patrol_h_per_km: Amount | None = None
    max_link_delay_ms: Amount | None = None
    step_h: Positive | None = None
    fault_weights: str | None = None


class Source(Failing, frozen=True):
    """A supply point."""

    node: str


class Branch(Failing, frozen=True):
    """A line, cable or transformer between two nodes, in either order."""

    id: str
    from_: str = field(name="from")
    to: str
    length_km: Amount | None = None


class Node(Failing, frozen=True):
    """Coordinates or failure data of a node."""

    id: str
    x: float | None = None
    y: float | None = None


class Switch(Failing, frozen=True):
    """A device at one end of a branch. An open one is a tie."""

    id: str
    branch: str
    kind: Literal["breaker", "fuse", "sectionalizer"]
    at: str | None = None
    remote: bool | None = None
    switch_h: Amount | None = None
    open: bool = False
    capacity_kw: Amount | None = None
    link_delay_ms: Amount | None = None
    link: str | None = None


class Levels(Row, frozen=True):
    """Power drawn anew at each step."""

    kw: tuple[Amount, ...]
    probability: tuple[Share, ...]


class Chain(Row, frozen=True):
    """Power that follows a Markov chain."""

    kw: tuple[Amount, ...]
    transition: tuple[tuple[Share, ...], ...]


class Load(Row, frozen=True):
    """Customers and their demand at a node."""

    id: str
    node: str
    customers: Count
    average_kw: Amount | None = None
    peak_kw: Amount | None = None
    profile: str | None = None
    levels: Levels | None = None
    chain: Chain | None = None


class Panel(Row, frozen=True):
    """Datasheet values of a photovoltaic array."""

    count: Count
    v_mpp: Amount
    i_mpp: Amount
    noct_c: float
    i_sc_pct_per_c: float
    v_oc_pct_per_c: float
    noct_ambient_c: float = 20.0


class Curve(Row, frozen=True):
    """A wind turbine's power curve."""

    cut_in_m_s: Amount
    rated_m_s: Amount
    cut_out_m_s: Amount
    shape: Literal["linear", "quadratic", "cubic"] = "cubic"


class Generator(Row, frozen=True):
    """A generating unit."""

    id: str
    node: str
    kind: Literal["dispatchable", "pv", "wind", "other"]
    rated_kw: Amount | None = None
    forced_outage_rate: Share | None = None
    mttf_h: Positive | None = None
    mttr_h: Positive | None = None
    profile: str | None = None
    levels: Levels | None = None
    chain: Chain | None = None
    panel: Panel | None = None
    curve: Curve | None = None


class Battery(Row, frozen=True):
    """Storage in a microgrid."""

    id: str
    node: str
    capacity_kwh: Amount
    charge_kw: Amount
    discharge_kw: Amount
    min_kwh: Amount = 0.0
    charge_efficiency: Share = 1.0
    discharge_efficiency: Share = 1.0
    initial_soc: tuple[Share, Share] = (1.0, 1.0)


class Action(Row, frozen=True):
    """One step of a shedding plan: curtail a load by a share, or shed it."""

    load: str
    curtail: Share | None = None
    shed: bool = False


class Island(Row, frozen=True):
    """What lies below a switch can run on its own. The switch "*" stands for every eligible one."""

    switch: str
    method: Literal["given", "static", "markov", "microgrid"]
    startup_h: Amount = 0.0
    losses: Amount = 0.0
    poa: Share | None = None
    poar: Share | None = None
    poad: Share | None = None
    criterion: Literal["share", "all_or_nothing"] | None = None
    levels: Count | None = None
    correlated: bool | None = None
    horizon_h: Positive | None = None
    shedding: tuple[Action, ...] = ()
    battery_levels: Count | None = None
    seamless: bool | None = None


class Solar(Row, frozen=True):
    """Beta-distributed irradiance between sunrise and sunset."""

    alpha: Positive
    beta: Positive
    sunrise_h: Amount
    sunset_h: Amount
    max_irradiance_w_m2: Amount = 1000.0
    ambient_c: float = 25.0


class Wind(Row, frozen=True):
    """Wind speed: a Weibull distribution or a histogram."""

    shape: Positive | None = None
    scale_m_s: Positive | None = None
    edges_m_s: tuple[Amount, ...] | None = None
    hours: tuple[Amount, ...] | None = None


class Weather(Row, frozen=True):
    """The sun and wind that all units share."""

    solar: Solar | None = None
    wind: Wind | None = None


class Profile(Row, frozen=True):
    """One value per step: its own `step_h`, or the network's. `load` reads a `file` into `values`."""

    values: tuple[Amount, ...] | None = None
    file: str | None = None
    column: str | None = None
    unit: ProfileUnit | None = None
    step_h: Positive | None = None
    time_zone: str | None = None
    utc: bool = False


class Network(
    msgspec.Struct, kw_only=True, forbid_unknown_fields=True, omit_defaults=True, repr_omit_defaults=True
):
    """A gridrel-rs feeder file."""

    format_version: Literal[1] = 1
    name: str = ""
    settings: Settings = Settings()
    types: dict[str, FailureType] = {}
    sources: list[Source] = []
    branches: list[Branch] = []
    nodes: list[Node] = []
    switches: list[Switch] = []
    loads: list[Load] = []
    generators: list[Generator] = []
    batteries: list[Battery] = []
    islands: list[Island] = []
    weather: Weather = Weather()
    profiles: dict[str, Profile] = {}
    assumptions: list[str] = []


# Tables that are lists of rows: the row's class, and the field that identifies it.
ROW_TABLES: dict[str, tuple[type[Row], str]] = {
    "sources": (Source, "node"),
    "branches": (Branch, "id"),
    "nodes": (Node, "id"),
    "switches": (Switch, "id"),
    "loads": (Load, "id"),
    "generators": (Generator, "id"),
    "batteries": (Battery, "id"),
    "islands": (Island, "switch"),
}
NAMED_TABLES: dict[str, type[Row]] = {"types": FailureType, "profiles": Profile}
SINGLE_ROWS: dict[str, type[Row]] = {"settings": Settings, "weather": Weather}

# Fields that name something; a number there is read as its text.
ID_FIELDS = frozenset(
    {
        "id",
        "node",
        "from",
        "to",
        "branch",
        "at",
        "switch",
        "load",
        "type",
        "profile",
        "column",
        "fault_weights",
    }
)


def schema() -> dict[str, Any]:
    """The JSON Schema of the feeder file."""
    document = msgspec.json.schema(Network)
    for definition in document["$defs"].values():
        for name, rule in definition["properties"].items():
            if name in ID_FIELDS:
                choices = rule.pop("anyOf", None) or [{"type": rule.pop("type")}]
                rule["anyOf"] = [*choices, {"type": "number"}]
    top = document["$defs"].pop("Network")
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **top, "$defs": document["$defs"]}
