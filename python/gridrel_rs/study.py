"""A network that is checked and compiled once, and then asked many questions."""

import os
import threading
import weakref
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from . import _core
from .bridge import Progress, core_errors, mode_of, problem_of, typed
from .convert import from_dict, id_text, network_of, plain, refuse
from .edits import Add, Edit, Remove, Rows, Update, Write, as_edits
from .errors import InputError, Problem
from .format import Network
from .io.series.profiles import is_read, read_profiles
from .records import Comparison, Explanation, Flows, IslandStudies, SlowBreaker, Survival, with_matrix
from .results import Notes, Result, Simulation, WhatIfs, what_ifs

MAX_THREADS = 1024


def set_threads(count: int | None) -> None:
    """Set how many threads all studies in this process share; None means one per core."""
    if count is not None and not 1 <= count <= MAX_THREADS:
        raise InputError(Problem(f"must be from 1 to {MAX_THREADS}, not {count}", field="threads"))
    _core.set_threads(count or 0)


def _compile(source: Network | Mapping[str, Any]) -> tuple[Network, _core.Study]:
    if isinstance(source, Network):
        try:
            if source.format_version == 1 and all(map(is_read, source.profiles.values())):
                return source, _core.Study(source)
        except (TypeError, AttributeError, OverflowError, ValueError) as error:
            # Rows made in memory may hold numeric ids, arrays or mistakes; converting sorts them out.
            if isinstance(error, _core.CoreError):
                raise
    if isinstance(source, str | Path):
        raise InputError("a study takes a network, not the name of a file; read it with `load`")
    network = network_of(plain(source)) if isinstance(source, Network) else from_dict(source)
    problems: list[Problem] = []
    read_profiles(network, Path(), problems)
    if problems:
        raise refuse(network, problems)
    return network, _core.Study(network)


def _text(name: object) -> str:
    return str(id_text(plain(name)))


def ids_of(names: Iterable[object]) -> list[str]:
    return [names] if isinstance(names, str) else [_text(name) for name in names]


class Study:
    """Holds its own copy of a network. Any number of threads may ask and edit at once.

    `islanding` is "off", "static" or "full". `progress` is called during long runs with the units of work
    done and known of.
    """

    def __init__(self, network: Network | Mapping[str, Any]) -> None:
        with core_errors:
            network, self._core = _compile(network)
        self._rows = Rows(network)
        self._lock = threading.RLock()
        self._open = threading.local()
        _STUDIES.add(self)

    @property
    def network(self) -> Network:
        """A copy of the rows as they stand."""
        with self._lock:
            return self._rows.network()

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

    def set_profile(self, name: str, values: ArrayLike) -> None:
        """Replace a profile's values, as with a new forecast."""
        self.update("profiles", name, values=values)

    def apply(self, edits: Edit | Iterable[Edit]) -> None:
        """Apply edits as one transaction: if they leave the network invalid, nothing changes."""
        listed = as_edits(edits)
        if (waiting := getattr(self._open, "edits", None)) is not None:
            waiting.extend(listed)
            return
        with self._lock, core_errors:
            writes = self._rows.plan(listed)
            try:
                self._core.apply(writes)
            except KeyboardInterrupt:
                # The core never stops half-way, so Ctrl-C arrives only after it has taken the edits.
                self._rows.commit(writes)
                raise
            self._rows.commit(writes)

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
        planned: list[list[Write]] = []
        load_ids = ids_of(loads)
        with self._lock:
            for position, change in enumerate(changes):
                try:
                    planned.append(self._rows.plan(as_edits(change)))
                except InputError as error:
                    failed[position] = error
                    planned.append([])
            snapshot = self._core.copy()
        with core_errors:
            outcomes = snapshot.assess_many(planned, load_ids, mode_of(islanding), progress)
        for position, (_, problems) in enumerate(outcomes):
            if problems:
                failed.setdefault(position, InputError(problem_of(**record) for record in problems))
        return what_ifs(
            [None if at in failed else outcome for at, (outcome, _) in enumerate(outcomes)], load_ids, failed
        )

    def compare(self, *, progress: Progress = None) -> Comparison:
        """The three modes of islanding side by side."""
        with core_errors:
            return typed(self._core.compare(progress), Comparison)

    def explain(self, load: object, islanding: str = "full") -> Explanation:
        """The faults behind one load's figures."""
        with core_errors:
            return typed(self._core.explain(_text(load), mode_of(islanding)), Explanation)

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
            step_h, records = self._core.islands(None if switch is None else _text(switch), progress)
        islands = [r | {"p_enough": r["poa"], "chains": list(map(with_matrix, r["chains"]))} for r in records]
        return typed({"step_h": step_h, "islands": islands}, IslandStudies)

    def survival(
        self, switch: object, *, step: int, hours: float, state_of_charge: float | None = None
    ) -> Survival:
        """If this microgrid islands at `step` of the profiles, how likely each load is to last up to `hours`.

        `state_of_charge` is a share of the batteries' capacity; by default their `initial_soc`.
        """
        if step < 0:
            raise InputError(Problem(f"must not be negative, not {step}", field="step"))
        with core_errors:
            return typed(self._core.survival(_text(switch), step, state_of_charge, hours), Survival)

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
        return typed(self._core.flows(), Flows)

    def notes(self) -> Notes:
        """Warnings, breakers with slow links, and the defaults and assumptions behind the results."""
        with self._lock:
            record, header = self._core.notes(), self._rows.header()
        return Notes(
            warnings=[problem_of(**warning) for warning in record["warnings"]],
            slow_breakers=[SlowBreaker(**breaker) for breaker in record["slow_breakers"]],
            defaults={
                name: value
                for name, value in record["settings_used"]
                if getattr(header.settings, name) is None
            },
            assumptions=header.assumptions,
        )


_STUDIES: "weakref.WeakSet[Study]" = weakref.WeakSet()


def _unlock_after_fork() -> None:
    """A lock that another thread held at the fork would stay held in the child."""
    for study in _STUDIES:
        study._lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_unlock_after_fork)
