"""A pandapower net's sources, loads, generators and storage, with SimBench's profiles."""

import math
import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any, TypeVar

import msgspec

from ...errors import InputError, Problem
from ...format import Battery, Positive
from ..draft import NEVER_FAILS, Demand, Draft, GeneratorKind, Shape, Unit
from .tables import Buses, Element, ids_of, rows_of, table_of

_KW_PER_MW = 1000.0
# The column `type` is free text; these are the words of pandapower's own nets and SimBench's.
_KIND_PATTERNS: dict[GeneratorKind, str] = {
    "pv": r"pv|solar|photovolt",
    "wind": r"wind|^w[pt]$|wka",
    "dispatchable": r"diesel|chp|fuel cell|biomass|gas",
}


class _Member(Element):
    bus: int


class _Powered(_Member, kw_only=True):
    scaling: float = 1.0
    profile: Any = None


class _Balanced(_Powered):
    p_mw: float
    q_mvar: float = 0.0
    slack: bool = False

    def unscaled_mva(self) -> complex:
        return complex(self.p_mw, self.q_mvar)


class _Asymmetric(_Powered):
    p_a_mw: float
    p_b_mw: float
    p_c_mw: float
    q_a_mvar: float = 0.0
    q_b_mvar: float = 0.0
    q_c_mvar: float = 0.0

    def unscaled_mva(self) -> complex:
        return complex(self.p_a_mw + self.p_b_mw + self.p_c_mw, self.q_a_mvar + self.q_b_mvar + self.q_c_mvar)


class _Motor(_Powered):
    pn_mech_mw: float
    loading_percent: float = 100.0
    efficiency_percent: Positive = 100.0
    cos_phi: float = 1.0

    def unscaled_mva(self) -> complex:
        mw = self.pn_mech_mw * self.loading_percent / self.efficiency_percent
        return complex(mw, mw * math.tan(math.acos(self.cos_phi)) if 0 < self.cos_phi < 1 else 0)


class _Ward(_Powered):
    ps_mw: float
    pz_mw: float
    qs_mvar: float = 0.0
    qz_mvar: float = 0.0

    def unscaled_mva(self) -> complex:
        return complex(self.ps_mw + self.pz_mw, self.qs_mvar + self.qz_mvar)


class _Storage(_Member):
    p_mw: float = 0.0
    sn_mva: float = 0.0
    min_p_mw: float = -math.inf
    max_p_mw: float = math.inf
    min_e_mwh: float = 0.0
    max_e_mwh: float = 0.0
    soc_percent: float = 100.0
    efficiency_percent: Positive = 100.0


_AnyPowered = _Balanced | _Asymmetric | _Motor | _Ward
M = TypeVar("M", bound=_Member)
_LOAD_TABLES: dict[str, type[_AnyPowered]] = {
    "load": _Balanced,
    "asymmetric_load": _Asymmetric,
    "motor": _Motor,
    "ward": _Ward,
    "xward": _Ward,
}
_GENERATOR_TABLES: dict[str, type[_AnyPowered]] = {
    "gen": _Balanced,
    "sgen": _Balanced,
    "asymmetric_sgen": _Asymmetric,
}


def add_members(net: Mapping[str, Any], buses: Buses, draft: Draft) -> None:
    def in_service(table: str, kind: type[M], taken: set[str]) -> Iterator[tuple[str, str, M]]:
        rows = rows_of(net, table, kind)
        for index, name in ids_of(rows, table, taken).items():
            node = buses.node(rows[index].bus, table, index)
            if rows[index].in_service and node not in buses.out_of_service:
                yield name, node, rows[index]
            else:
                draft.left_out.add("Sources, loads, generators and storage out of service", name)

    for name, node, _ in in_service("ext_grid", _Member, set()):
        if node in draft.sources:
            draft.merged.add("Sources on the busbar of another", name)
        draft.sources[node] = NEVER_FAILS

    profiles = _SimBenchProfiles(net, draft)
    load_ids: set[str] = set()
    for table, kind in _LOAD_TABLES.items():
        for name, node, row in in_service(table, kind, load_ids):
            kva, shape = _kva(row), profiles.shape(name, row.profile, "_pload")
            draft.add_demand(Demand(name, node, kva.real, shape, kvar=kva.imag))
    generator_ids: set[str] = set()
    for table, kind in _GENERATOR_TABLES.items():
        for name, node, row in in_service(table, kind, generator_ids):
            if table == "gen" and isinstance(row, _Balanced) and row.slack:
                draft.sources[node] = NEVER_FAILS
                draft.assumed.add("Slack generators are sources", name)
            else:
                unit_kind = _kind(row.type, "dispatchable" if table == "gen" else "other")
                draft.add_unit(Unit(name, node, unit_kind, _kva(row).real, profiles.shape(name, row.profile)))
    for name, node, storage in in_service("storage", _Storage, set()):
        _add_storage(draft, name, node, storage)


def _kva(row: _AnyPowered) -> complex:
    return row.unscaled_mva() * row.scaling * _KW_PER_MW


def _kind(unit_type: object, otherwise: GeneratorKind) -> GeneratorKind:
    words = str(unit_type).lower()
    return next((kind for kind, pattern in _KIND_PATTERNS.items() if re.search(pattern, words)), otherwise)


def _add_storage(draft: Draft, name: str, node: str, row: _Storage) -> None:
    if not 0 < row.max_e_mwh < math.inf:
        draft.left_out.add("Storage without max_e_mwh", name)
        return

    def rating_kw(limit_mw: float) -> float:
        return _KW_PER_MW * (max(0.0, limit_mw) if math.isfinite(limit_mw) else row.sn_mva or abs(row.p_mw))

    # SimBench stores a share under this name.
    efficiency = row.efficiency_percent / (100 if row.efficiency_percent > 1 else 1)
    battery = Battery(
        name,
        node,
        capacity_kwh=row.max_e_mwh * _KW_PER_MW,
        # Positive power charges.
        charge_kw=rating_kw(row.max_p_mw),
        discharge_kw=rating_kw(-row.min_p_mw),
        min_kwh=max(row.min_e_mwh, 0.0) * _KW_PER_MW,
        charge_efficiency=efficiency,
        discharge_efficiency=efficiency,
    )
    draft.add_battery(battery, row.soc_percent / 100)


class _SimBenchProfiles:
    """`net.profiles` holds tables of multipliers of `p_mw`, each with a column `time`."""

    def __init__(self, net: Mapping[str, Any], draft: Draft) -> None:
        self._draft = draft
        self._columns: dict[str, tuple[list[Any], list[Any]]] = {}
        tables = net.get("profiles")
        for name in ("load", "powerplants", "renewables") if isinstance(tables, Mapping) else ():
            columns = table_of(net["profiles"].get(name), f"profiles.{name}").columns
            self._columns |= {label: (columns.get("time", []), values) for label, values in columns.items()}

    def shape(self, member: str, profile: object, suffix: str = "") -> str | None:
        if profile is None:
            return None
        name = f"{profile}{suffix}"
        if name not in self._columns:
            self._draft.assumed.add("Constant power, as the net lacks the profile that they name", member)
            return None
        if name not in self._draft.shapes:
            times, values = self._columns[name]
            try:
                self._draft.shapes[name] = Shape(_step_h(times), msgspec.convert(values, list[float]))
            except msgspec.ValidationError:
                raise InputError(
                    Problem("has gaps or values that are not numbers", "profiles", name)
                ) from None
        return name


def _step_h(times: list[Any]) -> float:
    """From the first two stamps: SimBench's are local time, but its rows are evenly spaced."""
    try:
        first, second = (
            datetime.strptime(time, "%d.%m.%Y %H:%M") if isinstance(time, str) else time for time in times[:2]
        )
        return max(0.0, float((second - first).total_seconds()) / 3600)
    except (ValueError, TypeError, AttributeError):
        message = "must start with two stamps such as 01.01.2016 00:15"
        raise InputError(Problem(message, "profiles", field="time")) from None
