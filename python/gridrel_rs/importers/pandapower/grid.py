"""A pandapower net's lines, transformers and switches."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from msgspec import Meta

from ...errors import InputError, Problem
from ...format import Amount, FailureType
from ..draft import NEVER_FAILS, Device, DeviceKind, Draft, Link, high_end, unused_name
from ..typical_rates import TYPICAL, say_typical
from .tables import Buses, Element, ids_of, rows_of


class _Equipment(Element, kw_only=True):
    std_type: Any = None
    parallel: Annotated[int, Meta(ge=1, le=1000)] = 1


class _Series(_Equipment):
    from_bus: int
    to_bus: int


class _Line(_Series):
    length_km: Amount


class _Transformer(_Equipment):
    hv_bus: int
    lv_bus: int
    mv_bus: int | None = None
    vn_hv_kv: float = 0.0
    vn_mv_kv: float = 0.0
    vn_lv_kv: float = 0.0


class _Switch(Element):
    bus: int
    element: int
    et: Literal["b", "l", "t", "t3"]
    closed: bool


_SWITCHED_TABLE = {"l": "line", "t": "trafo", "t3": "trafo3w"}


class _Grid:
    def __init__(self, net: Mapping[str, Any], buses: Buses, draft: Draft) -> None:
        self.net, self.buses, self.draft = net, buses, draft
        self.branch_ids: set[str] = set()
        self.links_of: dict[tuple[str, int], list[Link]] = {}
        # Types that the assumptions do not fill in, in order of first use.
        self.on_defaults: dict[str, None] = {}

    def failure(self, row: _Equipment, family: str) -> FailureType:
        given = self.draft.assumptions.types
        is_named = isinstance(row.std_type, str) and row.std_type in given
        if is_named and row.std_type not in self.draft.types:
            self.draft.failure_of_type(family, TYPICAL[family])
        reference = self.draft.failure_of_type(
            row.std_type if is_named else family, self.draft.types.get(family, TYPICAL[family])
        )
        own = [given[name] for name in (reference.type, family) if name in given]
        has_rate = any(t.failure_rate is not None or t.failure_rate_per_km is not None for t in own)
        if not has_rate or all(t.repair_h is None for t in own):
            self.on_defaults[reference.type or family] = None
        return reference

    def add_lines(self) -> None:
        rows = rows_of(self.net, "line", _Line)
        for index, name in ids_of(rows, "line", self.branch_ids).items():
            row = rows[index]
            if row.type not in ("ol", "cs"):
                self.draft.assumed.add("Lines of neither type 'ol' nor 'cs' are overhead", name)
            failure = self.failure(row, "cable" if row.type == "cs" else "overhead")
            ends = (self.buses.node(row.from_bus, "line", index), self.buses.node(row.to_bus, "line", index))
            link = Link(name, ends, "line", failure, row.length_km, row.parallel, in_service=row.in_service)
            self.draft.links.append(link)
            self.links_of["line", index] = [link]

    def add_impedances(self, table: str) -> None:
        rows = rows_of(self.net, table, _Series)
        for index, name in ids_of(rows, table, self.branch_ids).items():
            row = rows[index]
            ends = (self.buses.node(row.from_bus, table, index), self.buses.node(row.to_bus, table, index))
            self.links_of[table, index] = [Link(name, ends, "line", NEVER_FAILS, in_service=row.in_service)]
            self.draft.links += self.links_of[table, index]
            self.draft.assumed.add("Series impedances never fail", name)

    def add_transformers(self, table: str) -> None:
        rows = rows_of(self.net, table, _Transformer)
        for index, name in ids_of(rows, table, self.branch_ids).items():
            row = rows[index]
            indices = [bus for bus in (row.hv_bus, row.mv_bus, row.lv_bus) if bus is not None]
            nodes = [self.buses.node(bus, table, index) for bus in indices]
            link = Link(name, (nodes[0], nodes[-1]), "transformer", self.failure(row, "transformer"))
            link.circuits, link.in_service = row.parallel, row.in_service
            link.fused_end = high_end([row.vn_hv_kv, max(row.vn_mv_kv, row.vn_lv_kv)])
            self.links_of[table, index] = self.draft.add_transformer(link, nodes, self.buses.taken)

    def add_switches(self) -> None:
        rows = rows_of(self.net, "switch", _Switch)
        for index, name in ids_of(rows, "switch", set()).items():
            row = rows[index]
            node = self.buses.node(row.bus, "switch", index)
            if row.et == "b":
                ends = (node, self.buses.node(row.element, "switch", index))
                link = Link(unused_name(name, self.branch_ids), ends, "coupler")
                self.branch_ids.add(link.id)
                self.draft.links.append(link)
            else:
                table = _SWITCHED_TABLE[row.et]
                found = [link for link in self.links_of.get((table, row.element), []) if node in link.ends]
                if not found:
                    message = f"there is no {table} {row.element} that ends at its bus {row.bus}"
                    raise InputError(Problem(message, "switch", str(index)))
                link = found[0]
            self.links_of["switch", index] = [link]
            link.devices.append(Device(name, _kind(row.type), node, open=not row.closed))

    def cut_off_dead_buses(self) -> None:
        """As in pandapower's power flow, a line to an out-of-service bus stays live from its other end."""
        dead = self.buses.out_of_service
        for link in self.draft.links:
            if link.role != "line" and not dead.isdisjoint(link.ends):
                link.in_service = False
            for end in dead.intersection(link.ends):
                link.open_at(end)


def _kind(switch_type: object) -> DeviceKind:
    word = str(switch_type).lower()
    return "breaker" if word.startswith("cb") else "fuse" if "fuse" in word else "sectionalizer"


def add_grid(net: Mapping[str, Any], buses: Buses, draft: Draft) -> dict[tuple[str, int], list[Link]]:
    """Returns the links of each row, by its table and index."""
    grid = _Grid(net, buses, draft)
    grid.add_lines()
    for table in ("trafo", "trafo3w"):
        grid.add_transformers(table)
    for table in ("impedance", "tcsc"):
        grid.add_impedances(table)
    grid.add_switches()
    grid.cut_off_dead_buses()
    say_typical(draft, grid.on_defaults)
    return grid.links_of
