"""A network that is checked and compiled once, and then asked many questions."""

import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from . import _core
from ._core import id_text
from .bridge import Progress, core_errors, frozen, mode_of, problems_of, typed
from .edits import Add, Edit, Remove, Update, as_edits
from .errors import InputError, Problem
from .format import Network
from .io.feeder import completed
from .records import (
    Breakdown,
    Comparison,
    Explanation,
    Flows,
    IslandStudies,
    LimitCosts,
    PowerFlow,
    SlowBreaker,
    Survival,
    SwitchingPlan,
)
from .results import Notes, Result, Simulation, WhatIfs, what_ifs
from .risk import CELID_H, Risk, risk_of, risk_request
from .rows import network_of, read_rows

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

MAX_THREADS = 1024


def set_threads(count: int | None) -> None:
    """Set how many threads all studies in this process share; None means one per core."""
    if count is not None and not 1 <= count <= MAX_THREADS:
        raise InputError(Problem(f"must be from 1 to {MAX_THREADS}, not {count}", field="threads"))
    _core.set_threads(count or 0)


def _compile(source: object) -> _core.Study:
    if isinstance(source, str | Path):
        raise InputError("a study takes a network, not the name of a file; read it with `load`")
    problems: list[Problem] = []
    if not isinstance(source, _core.Rows):
        source = read_rows(source, problems, drops_blanks=not isinstance(source, Network))
    rows = completed(source, problems, Path()).rows
    with core_errors:
        return _core.Study(rows if isinstance(rows, _core.Rows) else read_rows(rows, problems))


def ids_of(names: Iterable[object]) -> list[str]:
    return [names] if isinstance(names, str) else [id_text(name) for name in names]


class Study:
    """Holds its own copy of a network. Any number of threads may ask and edit at once.

    `islanding` is "off", "static" or "full". `progress` is called during long runs with the units of work
    done and known of.
    """

    def __init__(self, network: Network | Mapping[str, Any]) -> None:
        self._core = _compile(network)
        self._open = threading.local()

    @property
    def network(self) -> Network:
        """A copy of the rows as they stand."""
        return network_of(self._core.rows(None))

    def _network_with(self, *tables: str) -> Network:
        """Without the rows of all other tables, which may be millions."""
        return network_of(self._core.rows(list(tables)))

    def _snapshot(self) -> "Study":
        """A study that later edits of this one leave alone. It shares everything until then."""
        snapshot = object.__new__(Study)
        snapshot._core, snapshot._open = self._core.copy(), threading.local()
        return snapshot

    def __reduce__(self) -> tuple[type["Study"], tuple[Network]]:
        return Study, (self.network,)

    def assess(self, islanding: str = "full", *, progress: Progress = None) -> Result:
        """The indices. Only what edits have reached since the last call is redone."""
        with core_errors:
            return Result(self._core.assess(mode_of(islanding), progress), islanding)

    def update(self, table: str, id: object = None, /, **fields: Any) -> None:
        """Change fields of a row; None gives a field its default back."""
        self.apply([Update(table, id, **fields)])

    def add(self, table: str, id: object = None, /, **fields: Any) -> None:
        """Add a row at the end of its table."""
        self.apply([Add(table, id, **fields)])

    def remove(self, table: str, id: object, /) -> None:
        self.apply([Remove(table, id)])

    def set_profile(self, name: str, values: "ArrayLike") -> None:
        """Replace a profile's values, as with a new forecast."""
        self.update("profiles", name, values=values)

    def apply(self, edits: Edit | Iterable[Edit]) -> None:
        """Apply edits as one transaction: if they leave the network invalid, nothing changes."""
        listed = as_edits(edits)
        if (waiting := getattr(self._open, "edits", None)) is not None:
            waiting.extend(listed)
            return
        with core_errors:
            self._core.apply(listed)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Collect this thread's edits, and apply them together when the block ends without an exception."""
        outer, self._open.edits = getattr(self._open, "edits", None), []
        try:
            yield
            edits = self._open.edits
        finally:
            self._open.edits = outer
        self.apply(edits)

    def assess_many(
        self,
        changes: Iterable[Edit | Iterable[Edit]],
        islanding: str = "full",
        *,
        loads: Iterable[object] = (),
        progress: Progress = None,
    ) -> WhatIfs:
        """Assess independent what-ifs on threads, each one edit or a list. The study stays as it is."""
        failed: dict[int, InputError] = {}
        listed, load_ids = {}, ids_of(loads)
        for position, change in enumerate(changes):
            try:
                listed[position] = as_edits(change)
            except InputError as error:
                failed[position] = error
        with core_errors:
            numbers, refused = self._core.assess_many(
                list(listed.values()), load_ids, mode_of(islanding), progress
            )
        count, positions = len(listed) + len(failed), list(listed)
        failed |= {positions[index]: InputError(problems_of(records)) for index, records in refused}
        return what_ifs(count, numbers, load_ids, failed)

    def compare(self, *, progress: Progress = None) -> Comparison:
        """The three modes of islanding side by side."""
        with core_errors:
            return typed(self._core.compare(progress), Comparison)

    def breakdown(self, islanding: str = "full", *, progress: Progress = None) -> Breakdown | None:
        """How much of the indices comes from temporary faults and failed devices; None without either."""
        with core_errors:
            record = self._core.breakdown(mode_of(islanding), progress)
        return None if record is None else typed(record, Breakdown)

    def risk(
        self,
        islanding: str = "full",
        *,
        targets: Mapping[str, float] | None = None,
        celid_h: Iterable[float] = CELID_H,
        worst: int = 10,
        progress: Progress = None,
    ) -> Risk:
        """How a year's indices spread, CEMI and CELID, and the `worst` loads by each.

        `targets` are for any of "saifi", "saidi_h", "ens_kwh" and "cost". Percentiles are within 1%.
        """
        request = risk_request(islanding, targets or {}, celid_h, worst)
        with core_errors:
            return risk_of(self._core.risk(request, progress), request)

    def explain(self, load: object, islanding: str = "full") -> Explanation:
        """The faults behind one load's figures, with each outcome's probability."""
        with core_errors:
            return typed(self._core.explain(id_text(load), mode_of(islanding)), Explanation)

    def switching_plan(self, fault: object) -> SwitchingPlan:
        """What to switch when, and who is back when. `fault` is a branch's id, or "table:id"."""
        with core_errors:
            return typed(self._core.switching_plan(id_text(fault)), SwitchingPlan)

    def limit_costs(self, islanding: str = "full", *, progress: Progress = None) -> LimitCosts | None:
        """What ratings and voltages cost, and which bind; None unless transfers are `checked`."""
        with core_errors:
            record = self._core.limit_costs(mode_of(islanding), progress)
        return None if record is None else typed(record, LimitCosts)

    def power_flow(self, share: float = 1.0) -> PowerFlow:
        """Of the normal state, with every load at this share of its peak, and without generators."""
        with core_errors:
            return typed(self._core.power_flow(share), PowerFlow)

    def scenarios(
        self, load_zones: Sequence[str] = (), fault_zones: Sequence[str] = ()
    ) -> dict[str, dict[str, str]]:
        """Conti's scenario letters by zone of the load, then zone of the fault; all zones by default."""
        with core_errors:
            matrix = self._core.scenarios(
                *(list(dict.fromkeys(ids_of(z))) for z in (load_zones, fault_zones))
            )
        rows = zip(matrix["load_zones"], matrix["letters"], strict=True)
        return {zone: dict(zip(matrix["fault_zones"], letters, strict=True)) for zone, letters in rows}

    def islands(self, switch: object = None, *, progress: Progress = None) -> IslandStudies:
        """Every pooled island with and without correlation, or the one at `switch` with its chains."""
        with core_errors:
            step_h, records = self._core.islands(None if switch is None else id_text(switch), progress)
        return typed({"step_h": step_h, "islands": records}, IslandStudies)

    def survival(
        self, switch: object, *, step: int, hours: float, state_of_charge: float | None = None
    ) -> Survival:
        """If this microgrid islands at `step` of the profiles, how likely each load is to last up to `hours`.

        `state_of_charge` is a share of the batteries' capacity; by default their `initial_soc`.
        """
        if step < 0:
            raise InputError(Problem(f"must not be negative, not {step}", field="step"))
        with core_errors:
            return typed(self._core.survival(id_text(switch), step, state_of_charge, hours), Survival)

    def simulate(
        self,
        islanding: str = "full",
        *,
        seed: int = 0,
        relative_error: float = 0.002,
        max_events: int = 100_000_000,
        progress: Progress = None,
    ) -> Simulation:
        """Sample the islands until the indices have this relative standard error, or `max_events` each."""
        for name, value, least in (("seed", seed, 0), ("max_events", max_events, 1)):
            if not least <= value < 2**64:
                raise InputError(Problem(f"must be from {least} to 2^64 - 1, not {value}", field=name))
        with core_errors:
            return Simulation(
                islanding, self._core.simulate(mode_of(islanding), seed, relative_error, max_events, progress)
            )

    def flows(self) -> Flows:
        """Interruption time flows, and the two bounds of ENS."""
        record = self._core.flows()
        for columns in (record["nodes"], record["branches"]):
            columns |= {
                name: frozen(column) for name, column in columns.items() if name.endswith(("_h", "_kw"))
            }
        return typed(record, Flows)

    def notes(self) -> Notes:
        """Warnings, breakers with slow links, and the defaults and assumptions behind the results."""
        record = self._core.notes()
        return Notes(
            warnings=problems_of(record["warnings"]),
            slow_breakers=[SlowBreaker(**breaker) for breaker in record["slow_breakers"]],
            defaults=dict(record["defaults"]),
            assumptions=self._network_with().assumptions,
        )


def study_of(rows: _core.Rows | Network) -> Study:
    """Of a feeder as it was read. `Study` does not name the core's rows, since users never hold any."""
    return Study(cast(Network, rows))
