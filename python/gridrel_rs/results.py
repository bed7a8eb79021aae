"""The results of assessing a network. They never change, and their columns are made on first use."""

import sys
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import msgspec
import numpy as np

from . import _core
from .bridge import typed
from .errors import InputError, Problem
from .extras import require
from .io.files import PathLike
from .io.output.kinds import result_table
from .io.output.rule import Outputs
from .records import (
    Array,
    Breakdown,
    Contribution,
    Displayed,
    FaultShare,
    Feeder,
    Indices,
    Island,
    Reliability,
    SlowBreaker,
)
from .wording import shown

Table = dict[str, Sequence[Any]]
LOAD_COLUMNS = ("interruptions", "outage_h", "ens_kwh", "momentary")
# What a ranking can go by: the index, and the column of loads that makes it.
RANKINGS = {
    "saidi": ("saidi_h", "outage_h"),
    "saifi": ("saifi", "interruptions"),
    "maifi": ("maifi", "momentary"),
    "ens": ("ens_kwh", "ens_kwh"),
    "cost": ("cost", "cost"),
}
_INDICES = Reliability.__struct_fields__
_COLUMNS = {
    "system": _INDICES,
    "feeders": ("id", *_INDICES),
    "loads": ("id", *LOAD_COLUMNS),
    "faults": FaultShare.__struct_fields__[:5],
    "islands": ("switch", "method", "events", "poa", "poar", "poad"),
    "microgrids": ("switch", *_INDICES),
}
# What each cause adds to each index, as columns of `system`.
_CAUSES = {
    f"{cause}_{index}": (cause, index)
    for cause in Breakdown.__struct_fields__[1:]
    for index in Contribution.__struct_fields__[:-1]
}
_CAUSES_OF_COST = {f"{cause}_cost": (cause, "cost") for cause in Breakdown.__struct_fields__[1:]}
# The last columns, which release 0.1 did not write.
_LATER = {
    "system": tuple(_CAUSES),
    "microgrids": ("error", "sampled_events", "rests_on"),
    "faults": FaultShare.__struct_fields__[5:-1],
}
RESULT_TABLES = {name: result_table(header, _LATER.get(name, ())) for name, header in _COLUMNS.items()}


def load_columns(is_priced: bool) -> tuple[str, ...]:
    return LOAD_COLUMNS + ("cost",) * is_priced


def frame_of(columns: Mapping[str, Any]) -> Any:
    """A figure that is None becomes NaN, so that its column stays numeric."""
    numeric = {name: [np.nan if v is None else v for v in column] for name, column in columns.items()}
    return require("pandas", "pandas").DataFrame(numeric)


class Notes(NamedTuple):
    """What a reader of a study's results should know."""

    warnings: list[Problem]
    slow_breakers: list[SlowBreaker]
    # Settings that the file leaves out and the results depend on, with the values assumed.
    defaults: dict[str, float]
    # What an importer assumed, as the file records it.
    assumptions: list[str]


class _Stored(NamedTuple):
    """An assessment's answers without the core, so that results can be pickled."""

    answers: dict[str, Any]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return lambda: self.answers[name]

    def warnings(self) -> Any:
        """Release 0.1 stored none."""
        return self.answers.get("warnings", [])

    def cost_basis(self) -> Any:
        return self.answers.get("cost_basis")

    def load_columns(self) -> bytes:
        return b"".join(column.tobytes() for column in self.answers["loads"].values())

    def load_ids(self, positions: list[int] | None) -> Any:
        ids = self.answers["load_ids"]
        return list(ids) if positions is None else [ids[position] for position in positions]

    def faults(self, most: int, by: str) -> Any:
        return sorted(self.answers["faults"], key=lambda fault: -fault.get(RANKINGS[by][0], 0))[:most]


def _load_columns(assessment: _core.Assessment) -> dict[str, Array]:
    names = load_columns("cost" in assessment.system())
    numbers = np.frombuffer(assessment.load_columns())
    return dict(zip(names, numbers.reshape(len(names), len(numbers) // len(names)), strict=True))


class Loads(Displayed):
    """Each load's yearly figures, as read-only NumPy columns in the file's order."""

    def __init__(self, assessment: _core.Assessment) -> None:
        self._assessment = assessment
        columns = _load_columns(assessment)
        self.interruptions: Array = columns["interruptions"]
        self.outage_h: Array = columns["outage_h"]
        self.ens_kwh: Array = columns["ens_kwh"]
        self.momentary: Array = columns["momentary"]
        # None without sectors.
        self.cost: Array | None = columns.get("cost")
        self._names = tuple(columns)

    @cached_property
    def id(self) -> tuple[str, ...]:
        return tuple(self._assessment.load_ids(None))

    def __len__(self) -> int:
        return len(self.outage_h)

    def _table(self) -> Table:
        return {"id": self.id} | {name: getattr(self, name).tolist() for name in self._names}

    def to_frame(self) -> Any:
        """A pandas frame with a row for each load."""
        return frame_of(self._table())

    def _worst(self, most: int, by: str) -> Table:
        """The first loads of a ranking, without naming all the others."""
        values = getattr(self, RANKINGS[by][1])
        least = np.partition(values, -most)[-most] if len(self) > most else 0.0
        above = np.flatnonzero(values > least)
        chosen = np.sort(np.concatenate([above, np.flatnonzero(values == least)[: most - len(above)]]))
        ids, order = self._assessment.load_ids(chosen.tolist()), np.argsort(-values[chosen], kind="stable")
        columns = {name: getattr(self, name)[chosen[order]].tolist() for name in self._names}
        return {"id": [ids[index] for index in order]} | columns


def columns_of(rows: Sequence[msgspec.Struct], *names: str) -> Table:
    return {name: [getattr(row, name) for row in rows] for name in names}


class Result(Displayed):
    """The indices of a network under one mode of islanding."""

    def __init__(self, assessment: _core.Assessment, islanding: str) -> None:
        self._assessment = assessment
        self.islanding = islanding
        self.system = Indices(**assessment.system())

    @cached_property
    def loads(self) -> Loads:
        return Loads(self._assessment)

    @cached_property
    def feeders(self) -> tuple[Feeder, ...]:
        return tuple(Feeder(**record) for record in self._assessment.feeders())

    @cached_property
    def islands(self) -> tuple[Island, ...]:
        """Empty with islanding off."""
        return tuple(typed(self._island(record), Island) for record in self._assessment.islands())

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What makes these figures implausible, with the rows to blame, or less accurate than was asked."""
        return tuple(self._assessment.warnings())

    @cached_property
    def cost_basis(self) -> str | None:
        """A sentence on the currency and the load factor, if costs come from presets."""
        return None if self.system.cost is None else self._assessment.cost_basis()

    def _check_ranking(self, by: str) -> None:
        if not isinstance(by, str) or by not in RANKINGS:
            raise InputError(Problem(f"must be one of {', '.join(RANKINGS)}, not {shown(by)}", field="by"))
        if by == "cost" and self.system.cost is None:
            raise InputError(Problem(f"there is no cost to rank by; {_core.NEEDS_SECTORS}", field="by"))

    def _island(self, record: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in record.items() if not name.endswith("_curve") or len(value)}

    def faults(self, most: int | None = None, *, by: str = "saidi") -> list[FaultShare]:
        """The faults that add most to "saidi", "saifi", "maifi", "ens" or "cost"; all of them by default."""
        self._check_ranking(by)
        if most is not None and most < 0:
            raise InputError(Problem(f"must not be negative, not {most}", field="most"))
        count = sys.maxsize if most is None else min(most, sys.maxsize)
        return [FaultShare(**record) for record in self._assessment.faults(count, by)]

    def _tables(self, causes: Breakdown | None = None, by: str = "saidi") -> dict[str, Table]:
        def added(columns: dict[str, tuple[str, str]]) -> Table:
            return {name: [getattr(getattr(causes, c), i)] for name, (c, i) in columns.items() if causes}

        grids = [(island.switch, island.microgrid) for island in self.islands if island.microgrid]
        cost = ("cost",) * (self.system.cost is not None)
        return {
            "system": columns_of([self.system], *_COLUMNS["system"])
            | added(_CAUSES)
            | columns_of([self.system], *cost)
            | added(_CAUSES_OF_COST if cost else {}),
            "feeders": columns_of(self.feeders, *_COLUMNS["feeders"], *cost),
            "loads": self.loads._table(),
            "faults": columns_of(self.faults(by=by), *_COLUMNS["faults"], *_LATER["faults"], *cost),
            "islands": columns_of(self.islands, *_COLUMNS["islands"]),
            "microgrids": {"switch": [switch for switch, _ in grids]}
            | columns_of([g for _, g in grids], *_INDICES, *_LATER["microgrids"], *cost)
            | {"rests_on": [" ".join(g.rests_on) for _, g in grids]},
        }

    def to_csv(self, folder: PathLike, *, force: bool = False) -> None:
        """Write a file for each table: system, feeders, loads, faults, islands and microgrids.

        Files there that are not earlier results are refused, unless `force` is given.
        """
        from .io.output.result_files import write_csv

        write_csv(self._tables(), RESULT_TABLES, folder, Outputs(force=force))

    def to_xlsx(self, path: PathLike, *, force: bool = False) -> None:
        """Write a workbook with a sheet for each table. `force` is as in `to_csv`."""
        from .io.output.result_files import write_xlsx

        write_xlsx(self._tables(), path, Outputs(force=force))

    def to_frames(self) -> dict[str, Any]:
        """A pandas frame for each table."""
        return {name: frame_of(columns) for name, columns in self._tables().items()}

    def __getstate__(self) -> dict[str, Any]:
        source = self._assessment
        answers = {
            name: getattr(source, name)()
            for name in ("system", "step_h", "feeders", "islands", "warnings", "cost_basis")
        }
        answers |= {
            "loads": _load_columns(source),
            "load_ids": source.load_ids(None),
            "faults": source.faults(sys.maxsize, "saidi"),
        }
        return {name: value for name, value in vars(self).items() if name != "loads"} | {
            "_assessment": _Stored(answers)
        }

    def __repr__(self) -> str:
        return f"{type(self).__name__}(islanding={self.islanding!r}, system={self.system!r})"


class Simulation(Result):
    """A result from sampled islands, with the standard errors of its indices."""

    def __init__(self, islanding: str, run: tuple[_core.Assessment, Any, int, float]) -> None:
        assessment, (errors, microgrid_errors), self.events, self.relative_error = run
        super().__init__(assessment, islanding)
        self.standard_error = Indices(**errors)
        self._microgrid_errors = dict(microgrid_errors)

    def _island(self, record: dict[str, Any]) -> dict[str, Any]:
        if record["microgrid"]:
            record["microgrid"]["standard_error"] = self._microgrid_errors[record["switch"]]
        return super()._island(record)

    def faults(self, most: int | None = None, *, by: str = "saidi") -> list[FaultShare]:
        """None: a simulation does not keep its events by fault."""
        return []


class WhatIfs(msgspec.Struct, Displayed, frozen=True):
    """System indices as arrays, one entry per what-if. Failed ones are NaN, as are ratios of nothing."""

    saifi: Array
    saidi_h: Array
    caidi_h: Array
    asai: Array
    maifi: Array
    ens_kwh: Array
    customers: Array
    # For each load that was asked for, its columns.
    loads: dict[str, dict[str, Array]]
    # What was wrong with each failed what-if, by its position.
    failed: dict[int, InputError]
    # None if no what-if has sectors.
    cost: Array | None = None

    def __len__(self) -> int:
        return len(self.ens_kwh)

    def _table(self) -> Table:
        def listed(column: Array) -> list[float | None]:
            return [None if np.isnan(value) else value for value in column.tolist()]

        system: Table = {name: listed(getattr(self, name)) for name in _INDICES}
        system |= {} if self.cost is None else {"cost": listed(self.cost)}
        loads = {
            f"{load}.{name}": listed(values)
            for load, columns in self.loads.items()
            for name, values in columns.items()
        }
        errors = [str(self.failed.get(position, "")) for position in range(len(self))]
        return system | loads | {"error": errors}

    def to_frame(self) -> Any:
        """A pandas frame with a row for each what-if. A load's columns are named as in `farm.outage_h`."""
        return frame_of(self._table())


def what_ifs(count: int, numbers: bytes, loads: list[str], failed: dict[int, InputError]) -> WhatIfs:
    """`numbers` has, for each what-if that did not fail, its indices and then each load's figures."""
    indices, figures = (*_INDICES, "cost"), load_columns(is_priced=True)
    table = np.full((count, len(indices) + len(loads) * len(figures)), np.nan)
    table[np.delete(np.arange(count), list(failed))] = np.frombuffer(numbers).reshape(-1, table.shape[1])
    columns = iter(table.T.copy())
    system = {name: next(columns) for name in indices}
    by_load = {load: {name: next(columns) for name in figures} for load in loads}
    if np.isnan(system["cost"]).all():
        for own in (system, *by_load.values()):
            del own["cost"]
    return WhatIfs(**system, loads=by_load, failed=dict(sorted(failed.items())))
