"""What a study answers with. The fields are the keys of the commands' JSON."""

from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np

from . import display

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Array = NDArray[np.float64]
else:
    Array = np.ndarray


class Displayed:
    """Shows as tables in a notebook."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        return display.as_html(self)


class Record(msgspec.Struct, frozen=True, gc=False):
    """Arrays in records are read-only."""


class Reliability(Record, Displayed, frozen=True):
    """Yearly indices. A ratio whose denominator is zero is None."""

    saifi: float | None
    saidi_h: float | None
    caidi_h: float | None
    asai: float | None
    maifi: float | None
    ens_kwh: float
    customers: int


class Indices(Reliability, frozen=True, kw_only=True, omit_defaults=True):
    """With the cost of a year's interruptions. Without sectors that is None, and JSON leaves it out."""

    cost: float | None = None


class Feeder(Indices, frozen=True):
    """The loads behind a head breaker, or those of a source that are behind none."""

    id: str


class FaultShare(Record, frozen=True):
    """What the faults of one row add to the system's indices."""

    table: str
    id: str
    # Of its permanent faults. The figures are of both kinds.
    rate: float
    saidi_h: float
    ens_kwh: float
    # A result that release 0.1 pickled does not have these two.
    saifi: float = np.nan
    maifi: float = np.nan
    temporary_rate: float = 0.0
    cost: float | None = None


class Contribution(Record, frozen=True, omit_defaults=True):
    """What one cause adds to the system's indices."""

    saifi: float
    saidi_h: float
    maifi: float
    ens_kwh: float
    cost: float | None = None


class Breakdown(Record, Displayed, frozen=True):
    """Each is what it adds to those before it, so the three sum to the system's indices."""

    # With devices, telecontrol and transfers that always work.
    permanent: Contribution
    failed_devices: Contribution
    temporary: Contribution


class Survival(Record, Displayed, frozen=True, omit_defaults=True):
    """For each load, the probability that it is still supplied after each duration in the island."""

    duration_h: Array
    loads: list[str]
    probability: list[Array]
    # If it is sampled: the relative error of the expected outage.
    sampling_error: float | None = None


class Microgrid(Indices, frozen=True, omit_defaults=True):
    """A microgrid's own indices, from all faults, with their relative `error` and its three parts."""

    battery_levels: int | None
    discretization_error: float
    dropped_probability: float
    lumped_kw: float
    survival: Survival
    outage_by_start_h: list[list[float | None]]
    standard_error: Indices | None = None
    error: float | None = None
    sampled_events: int | None = None
    sampling_error: float | None = None
    tail_error: float | None = None
    # The defaults that flatter it, each as the field that lifts it.
    rests_on: list[str] = []


class Island(Record, frozen=True, omit_defaults=True):
    """An island in a result: pooled, with its adequacy, or a microgrid."""

    switch: str
    method: str
    events: float
    poa: float | None = None
    poar: float | None = None
    poad: float | None = None
    error_bound: float | None = None
    poar_curve: Array | None = None
    poad_curve: Array | None = None
    microgrid: Microgrid | None = None
    sampled_events: int = 0
    tail_share: float = 0.0


class Improvement(Record, frozen=True):
    """Shares of an index without islanding, and by how much the static one overstates the full one."""

    static: float | None
    full: float | None
    overestimate: float | None


class Comparison(Record, Displayed, frozen=True, omit_defaults=True):
    """The three modes of islanding, and the improvement of each index."""

    off: Indices
    static: Indices
    full: Indices
    saifi: Improvement
    saidi_h: Improvement
    ens_kwh: Improvement
    cost: Improvement | None = None


class Limit(Record, frozen=True):
    """What a transfer runs into.

    `kind` is the "rating" of a branch or source, a tie's "capacity", the "voltage" at a node, a "collapse"
    of the power flow over a tie, or a "mismatch" of the nominal voltages at one.
    """

    kind: str
    table: str
    id: str


class BindingLimit(Limit, frozen=True):
    # Faults a year in which it keeps loads waiting.
    rate: float
    # What they lose by that, before islands help. Limits that hold the same loads share it evenly.
    ens_kwh: float


class LimitCosts(Record, Displayed, frozen=True):
    """The indices if ties carried anything, what the limits add, and which bind, most often first."""

    unlimited: Indices
    added: Contribution
    binding: list[BindingLimit]


class SwitchingStep(Record, frozen=True):
    at_h: float
    switch: str
    open: bool


class LoadRestoration(Record, frozen=True):
    """When the grid is back for a load; an island may carry it before."""

    id: str
    restored_h: float
    # "repair", "isolation", "transfer" or "reclosing", and the switch that does it.
    restored_by: str
    switch: str | None
    customers: int
    peak_kw: float
    # Those that keep a tie from bringing it back sooner.
    limits: list[Limit]


class SwitchingPlan(Record, Displayed, frozen=True):
    """For one fault that the first device clears, with the mean repair, at peak load. Times count from it."""

    table: str
    id: str
    # None if the source clears it.
    cleared_by: str | None
    locate_h: float
    repaired_h: float
    # From the trip up to the repair, in the order in which to take them.
    steps: list[SwitchingStep]
    # Those that lose supply, the soonest back first.
    loads: list[LoadRestoration]


class NodeVoltage(Record, frozen=True):
    id: str
    voltage_pu: float


class BranchFlow(Record, frozen=True):
    id: str
    # The larger of those at its ends; None without a voltage.
    current_a: float | None
    # As a share of its rating, if it has one.
    loading: float | None
    losses_kw: float


class PowerFlow(Record, Displayed, frozen=True):
    """The normal state: every live node, and the live branches that have electrical data."""

    losses_kw: float
    nodes: list[NodeVoltage]
    branches: list[BranchFlow]


class Stage(Record, frozen=True):
    switch: str
    start_h: float


class Cause(Record, frozen=True):
    """One way in which a fault goes for one load. `rate` is that of this outcome."""

    table: str
    id: str
    scenario: str
    rate: float
    locate_h: float
    stages: list[Stage]
    restore_h: float
    restored_by: str
    switch: str | None
    interruptions: float
    outage_h: float
    momentary: float
    ens_kwh: float
    share: float
    temporary: bool = False
    # That a fault of its kind, permanent or temporary, goes this way.
    probability: float = 1.0
    # The devices that did not clear it, from the fault up; at most ten.
    failed: list[str] = []
    # "telecontrol" or "transfers", or both with "and" or "or".
    unavailable: str | None = None
    # Those that keep a tie from bringing the load back sooner.
    limits: list[Limit] = []
    cost: float | None = None


class Explanation(Record, Displayed, frozen=True, omit_defaults=True):
    """A load's figures, and the faults behind them, longest yearly outage first."""

    load: str
    zone: str
    interruptions: float
    outage_h: float
    momentary: float
    ens_kwh: float
    faults: list[Cause]
    cost: float | None = None


class SlowBreaker(Record, frozen=True):
    switch: str
    link: str | None
    delay_ms: float
    caveat: str | None


class Adequacy(Record, frozen=True):
    poa: float
    poar: float
    poad: float


class FittedChain(Record, Displayed, frozen=True):
    """A Markov chain, with the power that each state stands for."""

    name: str
    demand_kw: Array
    supply_kw: Array
    transition: Array
    stationary: Array


class IslandStudy(Adequacy, frozen=True):
    """One pooled island, as in Conti's Table 4 and Atwa's Table X."""

    switch: str
    method: str
    horizon_h: float | None
    error_bound: float
    uncorrelated: Adequacy | None
    correlated: Adequacy | None
    rate_overestimate: float | None
    duration_overestimate: float | None
    p_island: float
    p_enough: float
    p_success: float
    poar_curve: Array
    poad_curve: Array
    chains: list[FittedChain]
    recorded: Adequacy | None = None


class IslandStudies(Record, Displayed, frozen=True):
    step_h: float
    islands: list[IslandStudy]


class Flows(Record, Displayed, frozen=True):
    """Usberti's interruption time flows, as columns by node and by branch."""

    nodes: dict[str, Any]
    branches: dict[str, Any]
    ens_kwh: float
    lower_bound_kwh: float
    upper_bound_kwh: float
    left_out: list[str]
