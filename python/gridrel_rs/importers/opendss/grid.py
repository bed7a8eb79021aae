"""An OpenDSS circuit's series elements, with their failure data and the devices on them."""

import warnings
from collections import Counter

from msgspec.structs import replace

from ...errors import InputError, InputWarning
from ...format import FailureType
from ..draft import Device, DeviceKind, Draft, Link, Phases, high_end, some
from ..typical_rates import TYPICAL, say_typical
from .engine import Circuit, Element

SERIES_CLASSES = ("line", "transformer", "autotrans", "reactor", "capacitor")
DEVICE_KINDS: dict[str, DeviceKind] = {
    "relay": "breaker",
    "recloser": "breaker",
    "fuse": "fuse",
    "swtcontrol": "sectionalizer",
}
_KM_PER_UNIT = {
    "mi": 1.609344,
    "kft": 0.3048,
    "km": 1.0,
    "m": 1e-3,
    "ft": 3.048e-4,
    "in": 2.54e-5,
    "cm": 1e-5,
    "mm": 1e-6,
}
# A line's faultrate, pctperm and repair where the script sets none.
_LINE_DEFAULTS = {"faultrate": "0.1", "pctperm": "20", "repair": "3"}
_RATE_FIELDS = frozenset({"faultrate", "pctperm"})
# Permanent faults a year, per km or per line of unknown unit. OpenDSS's default gives 20 in m and 66 in ft.
_ABSURD_RATE = 5.0
_TEMPORARY_PER_PERMANENT = 4


class _Grid:
    def __init__(
        self, circuit: Circuit, draft: Draft, opened: set[str], typical_rates: bool, with_temporary: bool
    ) -> None:
        self.with_temporary = with_temporary
        self.circuit, self.draft, self.opened, self.typical_rates = circuit, draft, opened, typical_rates
        # The types that have typical data, in order of first use.
        self.typical: dict[str, None] = {}
        self.nodes = {bus for element in circuit.elements for bus in element.buses}
        self.links_of: dict[str, tuple[Element, list[Link]]] = {}
        self.type_names: dict[tuple[str, FailureType], str] = {}
        self.types_in_family: Counter[str] = Counter()
        self.absurd: list[str] = []

    def typed(self, family: str, data: FailureType) -> str:
        """Elements with the same data share a type: "line", "line 2" and so on."""
        if (family, data) not in self.type_names:
            self.types_in_family[family] += 1
            number = self.types_in_family[family]
            self.type_names[family, data] = name = family if number == 1 else f"{family} {number}"
            self.draft.failure_of_type(name, _in_proportion(data, self.draft.assumptions.types.get(name)))
            if not self.with_temporary:
                self.draft.types[name] = replace(
                    self.draft.types[name], temporary_rate=None, temporary_rate_per_km=None
                )
        return self.type_names[family, data]

    def failure(
        self, element: Element, units: float = 1.0, *, km_per_unit: float | None = None
    ) -> FailureType:
        """Of so many units of its `faultrate`, or by the km. All that is not permanent is temporary."""
        rate, share = element.number("faultrate"), element.number("pctperm")
        permanent = rate * share / 100
        temporary = rate * max(100 - share, 0) / 100 * self.with_temporary
        data = FailureType(repair_h=element.number("repair"))
        if km_per_unit:
            return replace(
                data,
                failure_rate_per_km=permanent / km_per_unit,
                temporary_rate_per_km=temporary / km_per_unit or None,
            )
        return replace(data, failure_rate=permanent * units, temporary_rate=temporary * units or None)

    def typed_as_typical(self, family: str, element: Element) -> FailureType:
        """It keeps a repair time that the script sets."""
        data = TYPICAL[family]
        if "repair" in element.given:
            data = replace(data, repair_h=element.number("repair"))
        self.typical[name := self.typed(family, data)] = None
        return FailureType(type=name)

    def add_series(self, element: Element) -> None:
        if (data := self.failure(element)).failure_rate and data.repair_h == 0:
            self.draft.assumed.add(
                "Faults with repair=0 are momentary, though RelCalc counts them", element.id
            )
        link = Link(element.id, (element.buses[0], element.buses[-1]), "line", in_service=element.enabled)
        if element.kind == "line":
            self.add_line_data(link, element)
            self.draft.links.append(link)
            legs = [link]
        else:
            link.role = "transformer"
            self.add_transformer_data(link, element)
            legs = self.draft.add_transformer(link, element.buses, self.nodes)
        for leg in legs:
            leg.phases = (element.phases[0], element.phases[-1])
            if leg.ends[0] != leg.ends[1]:
                leg.phases = (_phases_at(element, leg.ends[0]), _phases_at(element, leg.ends[1]))
        self.links_of[element.id] = (element, legs)

    def add_transformer_data(self, link: Link, element: Element) -> None:
        is_transformer = element.kind in ("transformer", "autotrans")
        if self.typical_rates and is_transformer and _RATE_FIELDS.isdisjoint(element.given):
            link.failure = self.typed_as_typical("transformer", element)
            link.fused_end = high_end(element.numbers("kvs")) if element.kind == "transformer" else None
            return
        name = self.typed(element.kind, self.failure(element))
        link.failure = FailureType(type=name)
        if not self.draft.types[name].failure_rate and is_transformer:
            message = "Transformers have no permanent faults, as by OpenDSS's default pctperm=0"
            self.draft.defaults.add(message, element.id)

    def typical_line_data(self, line: Element, code: dict[str, str]) -> FailureType:
        """That of its linecode if the script sets a rate there, though OpenDSS ignores it."""
        km_per_unit = _KM_PER_UNIT.get(code.get("units", "")) or _KM_PER_UNIT.get(line.properties["units"])
        own = {name: line.properties[name] for name in line.given if name in _LINE_DEFAULTS}
        given = replace(line, properties=_LINE_DEFAULTS | code | own, given=[*code, *own])
        if "faultrate" in code and km_per_unit:
            self.draft.assumed.add("A linecode's failure data counts, though OpenDSS ignores it", line.id)
            return FailureType(type=self.typed("line", self.failure(given, km_per_unit=km_per_unit)))
        is_cable = line.properties["linetype"].startswith("ug") or any(
            "cables" in name for name in line.given
        )
        return self.typed_as_typical("cable" if is_cable else "overhead", given)

    def add_line_data(self, link: Link, line: Element) -> None:
        """OpenDSS multiplies the rate by the length as written, whatever its unit."""
        length = line.number("length")
        code = self.circuit.line_codes.get(line.properties["linecode"])
        unit = line.properties["units"]
        km_per_unit = _KM_PER_UNIT.get(code["units"] if code and unit == "none" else unit)
        takes_typical = self.typical_rates and "faultrate" not in line.given
        if takes_typical and not line.number("pctperm"):
            # It has no permanent faults on purpose, and no temporary ones but by the default rate.
            line, takes_typical = replace(line, properties=line.properties | {"faultrate": "0"}), False
        if line.properties["switch"] in ("yes", "true"):
            link.role = "coupler"
            data = self.failure(line, 0.0 if takes_typical else length)
            link.failure = FailureType(type=self.typed("switch", data))
            return
        if takes_typical:
            if km_per_unit:
                link.failure, link.length_km = self.typical_line_data(line, code or {}), length * km_per_unit
                return
            self.draft.defaults.add("Lines without a unit of length cannot take typical rates", line.id)
        if km_per_unit:
            name = self.typed("line", self.failure(line, km_per_unit=km_per_unit))
            link.failure, link.length_km = FailureType(type=name), length * km_per_unit
            data = self.draft.types[name]
            rate, temporary_rate = data.failure_rate_per_km, data.temporary_rate_per_km
        else:
            data = self.failure(line, length)
            name = self.typed("line without unit", FailureType(repair_h=data.repair_h))
            rate, temporary_rate = data.failure_rate, data.temporary_rate
            link.failure = replace(data, type=name, repair_h=None)
        if max(rate or 0, (temporary_rate or 0) / _TEMPORARY_PER_PERMANENT) > _ABSURD_RATE:
            self.absurd.append(line.id)
        if _LINE_DEFAULTS.items() <= line.properties.items() and name not in self.draft.assumptions.types:
            self.draft.defaults.add(
                "Default failure data of OpenDSS (0.1 faults a year per unit of length, 20% permanent, 3 h)",
                line.id,
            )
            if code and not _LINE_DEFAULTS.keys().isdisjoint(code):
                self.draft.assumed.add("A linecode's failure data is ignored, as OpenDSS ignores it", line.id)

    def add_device(self, control: Element) -> None:
        switched = control.properties["switchedobj"]
        if switched not in self.links_of:
            self.draft.left_out.add("Devices that are not on a line or transformer", control.id)
            return
        element, legs = self.links_of[switched]
        terminal = int(control.number("switchedterm")) - 1
        if not 0 <= terminal < len(element.buses):
            raise InputError(f"{control.id}: {switched} has no terminal {terminal + 1}")
        if control.kind == "swtcontrol":
            # Its state reaches the terminal only with the next solution.
            is_open = control.properties["state"] == "open"
        else:
            is_open = "open" in control.properties["normal"] and "close" not in control.properties["normal"]
            may_have_tripped = self.circuit.is_solved and switched not in self.opened
            if element.open_shares[terminal] and may_have_tripped and not is_open:
                # A solution in the script trips any device whose rating was left at its default.
                element.open_shares[terminal] = 0
                self.draft.assumed.add(
                    "Devices that a solution has tripped are closed, their normal state", control.id
                )
        bus = element.buses[terminal]
        device = Device(control.id, DEVICE_KINDS[control.kind], bus, is_open, *_reclosing(control))
        _leg_at(legs, bus).devices.append(device)

    def add_meter(self, meter: Element) -> None:
        if meter.properties["element"] in self.links_of:
            _, legs = self.links_of[meter.properties["element"]]
            legs[0].is_metered = True

    def add_switches(self) -> None:
        for element, legs in self.links_of.values():
            for bus, open_share in zip(element.buses, element.open_shares, strict=True):
                if open_share == 1:
                    _leg_at(legs, bus).open_at(bus)
                elif open_share:
                    self.draft.assumed.add("Branches with only some phases open are closed", element.id)
            if legs[0].role == "coupler" and not legs[0].devices:
                legs[0].devices.append(Device(element.id, "sectionalizer", element.buses[0]))


def _reclosing(control: Element) -> tuple[bool, bool]:
    """Whether it recloses, and whether it saves fuses. An instantaneous trip acts on the first shot only."""
    if "shots" not in control.properties or control.number("shots") < 2:
        return False, False
    fast = [name for name in ("numfast", "phaseinst", "groundinst") if name in control.properties]
    return True, any(control.number(name) > 0 for name in fast)


def _in_proportion(data: FailureType, assumed: FailureType | None) -> FailureType:
    """Where the assumptions replace the permanent rate, the temporary one keeps its share."""
    for permanent, temporary in (
        ("failure_rate", "temporary_rate"),
        ("failure_rate_per_km", "temporary_rate_per_km"),
    ):
        old, new, own = getattr(data, permanent), getattr(assumed, permanent, None), getattr(data, temporary)
        if old and own and new is not None:
            data = replace(data, **{temporary: own * new / old})
    return data


def _phases_at(element: Element, node: str) -> Phases:
    """Of all its terminals there, as a centre-tapped winding has two. A star point has one phase."""
    at_node = [phases for bus, phases in zip(element.buses, element.phases, strict=True) if bus == node]
    return frozenset().union(*at_node) if at_node else frozenset({1})


def _leg_at(legs: list[Link], bus: str) -> Link:
    return next(leg for leg in legs if bus in leg.ends)


def add_grid(
    circuit: Circuit, draft: Draft, opened: set[str], *, typical_rates: bool, with_temporary: bool
) -> dict[str, tuple[Element, list[Link]]]:
    """`opened` are the elements that the script opens on purpose. Returns the links of each element."""
    grid = _Grid(circuit, draft, opened, typical_rates, with_temporary)
    # Lines first, as their defaults matter most.
    for element in sorted(circuit.elements, key=lambda element: element.kind != "line"):
        if element.is_shunt:
            draft.left_out.add("The faults of shunt capacitors and reactors", element.id)
        elif element.kind in SERIES_CLASSES:
            grid.add_series(element)
    for element in circuit.elements:
        if element.kind in DEVICE_KINDS and element.enabled:
            grid.add_device(element)
        elif element.kind in DEVICE_KINDS:
            draft.left_out.add("Disabled elements", element.id)
        elif element.kind == "energymeter" and element.enabled:
            grid.add_meter(element)
    grid.add_switches()
    say_typical(draft, [name for name in grid.typical if name not in draft.assumptions.types])
    if grid.absurd:
        message = (
            f"Over {_ABSURD_RATE:g} faults a year per km or line, as OpenDSS takes faultrate per unit of the "
            f"line's own length, feet included: {some(grid.absurd)}"
        )
        if not typical_rates:
            message += (
                ". Import with --typical-rates (typical_rates=True) to replace the rates that it never set"
            )
        draft.defaults.add(message, first=True)
        warnings.warn(message, InputWarning, stacklevel=3)
    return grid.links_of
