"""A pandapower net's impedances, ratings, voltages and reactive power, as its own power flow takes them."""

import cmath
import math
from collections.abc import Mapping, Sequence
from typing import Any

import msgspec

from ..draft import Draft, Link
from ..wires import Winding, Wires, base_ohm, in_parallel, star_legs, transformer
from .tables import Buses, Element, rows_of, table_of

_KILO = 1000.0
# By default, pandapower takes a switch's resistance as twice its reactance.
_SWITCH_ANGLE = (2 + 1j) / abs(2 + 1j)


class _Bus(msgspec.Struct):
    vn_kv: float


class _Line(msgspec.Struct):
    length_km: float
    r_ohm_per_km: float
    x_ohm_per_km: float
    c_nf_per_km: float = 0.0
    g_us_per_km: float = 0.0
    max_i_ka: float = 0.0
    df: float = 1.0


class _Switch(msgspec.Struct):
    z_ohm: float = 0.0
    in_ka: float = 0.0


class _Impedance(msgspec.Struct):
    rft_pu: float
    xft_pu: float
    sn_mva: float


class _Tapped(msgspec.Struct, kw_only=True):
    pfe_kw: float = 0.0
    i0_percent: float = 0.0
    tap_side: str = ""
    tap_pos: float | None = None
    tap_neutral: float | None = None
    tap_step_percent: float = 0.0
    tap_step_degree: float = 0.0
    # pandapower 3 has the first, and pandapower 2 the second.
    tap_changer_type: str = ""
    tap_phase_shifter: bool | None = None

    def winding(self, side: str, kv: float, mva: float) -> Winding:
        has_ratio = self.tap_changer_type in ("Ratio", "Symmetrical") or self.tap_phase_shifter is False
        if side != self.tap_side or self.tap_pos is None or self.tap_neutral is None or not has_ratio:
            return Winding(kv, mva * _KILO)
        step = cmath.rect(self.tap_step_percent / 100, math.radians(self.tap_step_degree))
        return Winding(kv, mva * _KILO, abs(1 + (self.tap_pos - self.tap_neutral) * step))

    def shunt_pu(self, mva: float) -> complex:
        iron = self.pfe_kw / (mva * _KILO)
        return complex(iron, -math.sqrt(max((self.i0_percent / 100) ** 2 - iron**2, 0)))


def _impedance_pu(vk_percent: float, vkr_percent: float) -> complex:
    reactance = math.copysign(math.sqrt(vk_percent**2 - vkr_percent**2), vk_percent)
    return complex(vkr_percent, reactance) / 100


class _TwoWindings(_Tapped):
    sn_mva: float
    vn_hv_kv: float
    vn_lv_kv: float
    vk_percent: float
    vkr_percent: float
    df: float = 1.0

    def legs(self) -> list[Wires]:
        high = self.winding("hv", self.vn_hv_kv, self.sn_mva)
        low = self.winding("lv", self.vn_lv_kv, self.sn_mva)
        wires = transformer(
            high, low, _impedance_pu(self.vk_percent, self.vkr_percent), self.shunt_pu(self.sn_mva)
        )
        return [wires._replace(rating=high.kva * self.df)]


class _ThreeWindings(_Tapped):
    sn_hv_mva: float
    sn_mv_mva: float
    sn_lv_mva: float
    vn_hv_kv: float
    vn_mv_kv: float
    vn_lv_kv: float
    vk_hv_percent: float
    vk_mv_percent: float
    vk_lv_percent: float
    vkr_hv_percent: float
    vkr_mv_percent: float
    vkr_lv_percent: float

    def legs(self) -> list[Wires]:
        """Each short-circuit voltage is from its winding to the next, on the smaller one's rating."""
        sides = ("hv", "mv", "lv")
        windings = [self.winding(s, getattr(self, f"vn_{s}_kv"), getattr(self, f"sn_{s}_mva")) for s in sides]
        between_pu = [
            _impedance_pu(getattr(self, f"vk_{side}_percent"), getattr(self, f"vkr_{side}_percent"))
            * windings[0].kva
            / min(windings[at].kva, windings[(at + 1) % 3].kva)
            for at, side in enumerate(sides)
        ]
        return star_legs(windings, between_pu, self.shunt_pu(self.sn_hv_mva))


class _Holding(Element, kw_only=True):
    bus: int
    vm_pu: float = 1.0


class _Shunt(Element, kw_only=True):
    bus: int
    q_mvar: float
    step: float = 1.0
    vn_kv: float | None = None


def add_wires(
    net: Mapping[str, Any], buses: Buses, draft: Draft, links_of: Mapping[tuple[str, int], Sequence[Link]]
) -> None:
    def give(table: str, index: int, legs: Sequence[Wires]) -> None:
        for link, wires in zip(links_of[table, index], legs, strict=False):
            link.wires = in_parallel([wires] * link.circuits) if link.circuits > 1 else wires

    draft.nominal_kv = {buses.ids[index]: row.vn_kv for index, row in rows_of(net, "bus", _Bus).items()}
    radians_per_s = 2 * math.pi * msgspec.convert(net.get("f_hz", 50), float)
    for index, line in rows_of(net, "line", _Line).items():
        shunt_us = complex(line.g_us_per_km, radians_per_s * line.c_nf_per_km / _KILO) * line.length_km
        impedance_ohm = complex(line.r_ohm_per_km, line.x_ohm_per_km) * line.length_km
        give("line", index, [Wires(impedance_ohm, shunt_us, line.max_i_ka * line.df * _KILO or None)])
        if not line.max_i_ka:
            draft.assumed.add("Lines without max_i_ka have no limit", links_of["line", index][0].id)
    for index, switch in rows_of(net, "switch", _Switch).items():
        [link], rating_a = links_of["switch", index], switch.in_ka * _KILO
        if link.role == "coupler" and (switch.z_ohm or rating_a):
            link.wires = Wires(switch.z_ohm * _SWITCH_ANGLE, rating=rating_a or None)
        elif link.role == "line" and link.wires and 0 < rating_a < (link.wires.rating or math.inf):
            link.wires = link.wires._replace(rating=rating_a)
    for index, row in rows_of(net, "impedance", _Impedance).items():
        first_kv, second_kv = (draft.nominal_kv[end] for end in links_of["impedance", index][0].ends)
        impedance_ohm = complex(row.rft_pu, row.xft_pu) * base_ohm(second_kv, row.sn_mva * _KILO)
        windings_kv = None if first_kv == second_kv else (first_kv, second_kv)
        give("impedance", index, [Wires(impedance_ohm, windings_kv=windings_kv)])
    for index, two in rows_of(net, "trafo", _TwoWindings).items():
        give("trafo", index, two.legs())
    for index, three in rows_of(net, "trafo3w", _ThreeWindings).items():
        give("trafo3w", index, three.legs())
    for table in ("trafo", "trafo3w"):
        if any(table_of(net.get(table), table).columns.get("tap_dependency_table", ())):
            draft.left_out.add("Tables of how transformers depend on their taps")
    for index, shunt in rows_of(net, "shunt", _Shunt).items():
        if shunt.in_service:
            node = buses.node(shunt.bus, "shunt", index)
            at_nominal = (draft.nominal_kv[node] / (shunt.vn_kv or draft.nominal_kv[node])) ** 2
            draft.capacitors_kvar[node] -= shunt.q_mvar * shunt.step * at_nominal * _KILO
    for table in ("gen", "ext_grid"):
        holding = (row for row in rows_of(net, table, _Holding).values() if row.in_service)
        draft.held_pu |= {buses.ids[row.bus]: row.vm_pu for row in holding}
