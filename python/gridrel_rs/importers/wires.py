"""The electrical data of a branch to be, as a balanced three-phase circuit."""

from collections.abc import Sequence
from typing import NamedTuple

# A rating has to stay above zero.
_LEAST_SPARE = 0.01


class Wires(NamedTuple):
    """Ohms and microsiemens are those at the second end."""

    impedance_ohm: complex
    shunt_us: complex = 0j
    # Amperes for a line, and kVA for a transformer.
    rating: float | None = None
    # Of a transformer, with the first one's turns as a share of the rated ones.
    windings_kv: tuple[float, float] | None = None
    tap_pu: float = 1.0

    @property
    def ratio(self) -> float:
        """Of the second end's voltage to the first's, without load."""
        return self.windings_kv[1] / (self.windings_kv[0] * self.tap_pu) if self.windings_kv else 1.0

    def reversed(self) -> "Wires":
        if self.windings_kv is None:
            return self
        first_kv, second_kv = self.windings_kv
        scale = self.ratio**-2
        return Wires(
            self.impedance_ohm * scale,
            self.shunt_us / scale,
            self.rating,
            (second_kv, first_kv),
            1 / self.tap_pu,
        )

    def fields(self) -> dict[str, float]:
        """As a branch has them. Twelve digits are more than any data has, and keep files short."""
        impedance, named = self.impedance_ohm, dict[str, float | None]()
        if self.windings_kv:
            named |= {"from_kv": self.windings_kv[0], "to_kv": self.windings_kv[1], "rating_kva": self.rating}
            named |= {"tap_pu": None if self.tap_pu == 1 else self.tap_pu}
        else:
            named["rating_a"] = self.rating
        if self.windings_kv and self.rating:
            impedance *= 100 / base_ohm(self.windings_kv[1], self.rating)
            named |= {"r_percent": impedance.real, "x_percent": impedance.imag}
        else:
            named |= {"r_ohm": impedance.real, "x_ohm": impedance.imag}
        named |= {"g_us": self.shunt_us.real, "b_us": self.shunt_us.imag}
        return {name: float(f"{value:.12g}") for name, value in named.items() if value}


class Winding(NamedTuple):
    kv: float
    kva: float
    tap_pu: float = 1.0


def base_ohm(kv: float, kva: float) -> float:
    return 1000 * kv * kv / kva


def transformer(first: Winding, second: Winding, impedance_pu: complex, shunt_pu: complex = 0j) -> Wires:
    """Per unit of the first winding's kVA, at the voltages that the taps give."""
    base = base_ohm(second.kv * second.tap_pu, first.kva)
    windings_kv = (first.kv, second.kv)
    return Wires(
        impedance_pu * base, 1e6 * shunt_pu / base, first.kva, windings_kv, first.tap_pu / second.tap_pu
    )


def star_legs(windings: Sequence[Winding], between_pu: Sequence[complex], shunt_pu: complex) -> list[Wires]:
    """Of three windings: from the first to a star point at its voltage, and from there to the other two.

    `between_pu` are the impedances from the first to the second, the second to the third, and the third to
    the first, on the first's kVA.
    """
    first, legs = windings[0], []
    for at, winding in enumerate(windings):
        own_pu = (between_pu[at] + between_pu[at - 1] - between_pu[at - 2]) / 2 * winding.kva / first.kva
        # The star of three resistances can have a slightly negative leg.
        own_pu = complex(max(own_pu.real, 0), own_pu.imag)
        star = Winding(first.kv, winding.kva)
        legs.append(transformer(star, winding, own_pu) if at else transformer(first, star, own_pu, shunt_pu))
    return legs


def in_parallel(members: Sequence[Wires]) -> Wires:
    """They share the current by their admittances, so the first to reach its rating sets that of all.

    What circulates between unlike ratios comes off the ratings, as if it were in phase with the load.
    """
    first, shunt_us = members[0], sum(member.shunt_us for member in members)
    if not all(member.impedance_ohm for member in members):
        ratings = [member.rating * len(members) for member in members if member.rating]
        return first._replace(impedance_ohm=0j, shunt_us=shunt_us, rating=min(ratings, default=None))
    impedance_ohm = 1 / sum(1 / member.impedance_ohm for member in members)
    ratio = (
        first.ratio
        + sum((own.ratio - first.ratio) * impedance_ohm / own.impedance_ohm for own in members).real
    )
    ratings = []
    for own in members:
        if own.rating:
            volts_kv = own.windings_kv[1] if own.windings_kv else 0.0
            circulating_kva = 1000 * volts_kv**2 * abs((own.ratio / ratio - 1) / own.impedance_ohm)
            spare = max(own.rating - circulating_kva, _LEAST_SPARE * own.rating)
            ratings.append(spare * abs(own.impedance_ohm / impedance_ohm))
    tap_pu = first.tap_pu * first.ratio / ratio
    return Wires(impedance_ohm, shunt_us, min(ratings, default=None), first.windings_kv, tap_pu)
