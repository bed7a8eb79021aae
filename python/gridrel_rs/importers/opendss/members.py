"""An OpenDSS circuit's sources, loads, generators and storage."""

import math
from collections.abc import Mapping

import numpy as np

from ..._core import PROFILE_STEPS
from ...format import Battery, FailureType
from ..draft import NEVER_FAILS, Demand, Draft, Shape, Unit
from ..phases import Terminal
from .engine import Circuit, Element, LoadShape

# Classes that carry or draw power, and have no counterpart here.
_UNUSED_CLASSES = (
    "isource",
    "vccs",
    "fault",
    "upfc",
    "indmach012",
    "vsconverter",
    "gicline",
    "gictransformer",
)
_MEMBER_CLASSES = ("vsource", "load", "generator", "pvsystem", "storage")


def _is_live(element: Element) -> bool:
    return element.enabled and element.open_shares[0] < 1


def terminals_of(circuit: Circuit) -> tuple[list[Terminal], list[Terminal]]:
    """Those of the sources, and those of the other members."""
    live = [element for element in circuit.elements if element.kind in _MEMBER_CLASSES and _is_live(element)]
    terminals = [(element.kind == "vsource", (element.buses[0], element.phases[0])) for element in live]
    return [t for is_source, t in terminals if is_source], [t for is_source, t in terminals if not is_source]


def _evenly_spaced(shape: LoadShape) -> Shape:
    """OpenDSS draws straight lines between points at uneven hours, and starts again after the last."""
    values, hours = (np.array(numbers, dtype=float) for numbers in (shape.values, shape.hours))
    if shape.step_h or len(hours) != len(values) or not len(hours):
        return Shape(shape.step_h, values.tolist())
    if not (np.diff(hours) >= 0).all() or not 0 <= hours[0] <= hours[-1] < 1e9 or hours[-1] < 1 / 3600:
        return Shape(0.0, values.tolist())
    step_s = int(np.gcd.reduce(np.round(hours * 3600).astype(np.int64), initial=3600))
    steps = round(hours[-1] * 3600 / step_s)
    if steps > PROFILE_STEPS:
        return Shape(0.0, values.tolist())
    return Shape(step_s / 3600, np.interp(np.arange(1, steps + 1) * step_s / 3600, hours, values).tolist())


def add_members(circuit: Circuit, draft: Draft, nodes: Mapping[Terminal, str]) -> None:
    """`nodes` has the node of each terminal that is on a split bus."""
    draft.shapes.update({name: _evenly_spaced(shape) for name, shape in circuit.shapes.items()})
    supply = _supply_failure(circuit, draft)
    loads = [element for element in circuit.elements if element.kind == "load"]
    # OpenDSS cannot tell NumCust=1 from its default, but a script that counts customers has other counts.
    counts_customers = any(load.number("numcust") != 1 for load in loads)
    for element in circuit.elements:
        if element.kind in _MEMBER_CLASSES:
            element.buses[0] = nodes.get((element.buses[0], element.phases[0]), element.buses[0])
        if element.kind in _UNUSED_CLASSES:
            draft.left_out.add("Elements without a counterpart", element.id)
        elif element.kind not in _MEMBER_CLASSES:
            continue
        elif not _is_live(element):
            draft.left_out.add("Disabled elements", element.id)
        elif element.kind == "vsource":
            if element.buses[0] in draft.sources:
                draft.merged.add("Sources on the busbar of another", element.id)
            draft.sources[element.buses[0]] = supply
        elif element.kind == "load":
            _add_load(circuit, draft, element, counts_customers)
        elif element.kind == "storage":
            _add_storage(draft, element)
        else:
            _add_generator(circuit, draft, element)


def _supply_failure(circuit: Circuit, draft: Draft) -> FailureType:
    """An energy meter's Int_Rate and Int_Duration describe the supply above it."""
    meters = [element for element in circuit.elements if element.kind == "energymeter" and element.enabled]
    supplies = {(meter.number("int_rate"), meter.number("int_duration")) for meter in meters}
    if not any(rate for rate, _ in supplies):
        return NEVER_FAILS
    if len(supplies) > 1:
        draft.left_out.add("Int_Rate and Int_Duration, as the meters differ", *(meter.id for meter in meters))
        return NEVER_FAILS
    [(rate, duration_h)] = supplies
    draft.assumed.add("The source fails at the meter's Int_Rate, which RelCalc leaves out of SAIDI")
    return FailureType(failure_rate=rate, repair_h=duration_h)


def _shape(element: Element) -> str | None:
    """The daily shape stands in for a missing yearly one, and `status=fixed` ignores both."""
    properties = element.properties
    return (
        None if properties.get("status") == "fixed" else properties["yearly"] or properties["daily"] or None
    )


def _add_load(circuit: Circuit, draft: Draft, load: Element, counts_customers: bool) -> None:
    shape = _shape(load)
    kw = 1.0 if shape and circuit.shapes[shape].is_in_kw else load.number("kw")
    if load.properties["status"] == "variable" and not (shape and circuit.shapes[shape].is_in_kw):
        kw *= circuit.load_multiplier
    if circuit.year and load.properties["growth"]:
        draft.assumed.add("Growth shapes are not applied, so loads are those of the base year", load.id)
    elif circuit.year and not (shape and circuit.shapes[shape].is_in_kw):
        try:
            growth = (1 + circuit.growth_percent / 100) ** (circuit.year - 1)
        except ArithmeticError:
            growth = math.inf
        kw *= growth
        draft.assumed.add(f"Loads are those of year {circuit.year}: {growth:.4g} times their kW")
    if load.number("relweight") != 1:
        draft.left_out.add("RelWeight, by which RelCalc weighs customers", load.id)
    customers = int(load.number("numcust")) if counts_customers else None
    kvar = load.number("kvar") * (kw / load.number("kw") if load.number("kw") else 1)
    draft.add_demand(Demand(load.name, load.buses[0], kw, shape, customers, _billed_load_factor(load), kvar))


def _billed_load_factor(load: Element) -> float | None:
    """A load that is given by its bill has `cfactor` times its average as its kW."""
    kwh, days, peak_factor = map(load.number, ("kwh", "kwhdays", "cfactor"))
    is_billed = (
        kwh > 0 and days > 0 and math.isclose(load.number("kw"), kwh / days / 24 * peak_factor, rel_tol=1e-6)
    )
    return 1 / peak_factor if is_billed and peak_factor > 0 else None


def _add_generator(circuit: Circuit, draft: Draft, unit: Element) -> None:
    shape = _shape(unit)
    if unit.kind == "generator":
        kw = unit.number("kw") * (1 if unit.properties["status"] == "fixed" else circuit.generator_multiplier)
        if shape and circuit.shapes[shape].is_in_kw:
            # Its peak is the rating.
            step_h, values = draft.shapes[shape]
            kw, shape = max(0.0, *values), f"{shape} per unit"
            draft.shapes[shape] = Shape(step_h, [value / (kw or 1) for value in values])
        draft.add_unit(Unit(unit.id, unit.buses[0], "other" if shape else "dispatchable", kw, shape))
        return
    limit_kw = min(unit.number("kva"), unit.number("pmpp") * unit.number("%pmpp") / 100)
    panel_kw = unit.number("pmpp") * (unit.number("irradiance") if shape else 1)
    if shape and 0 < limit_kw < panel_kw * max(draft.shapes[shape].values, default=0):
        # The inverter clips the shape's peaks; it does not scale the rest.
        step_h, values = draft.shapes[shape]
        shape = f"{shape} clipped at {limit_kw / panel_kw:.6g}"
        if shape not in draft.shapes:
            draft.shapes[shape] = Shape(step_h, [min(value * panel_kw / limit_kw, 1.0) for value in values])
        panel_kw = limit_kw
    kw = panel_kw if shape and limit_kw else min(panel_kw, limit_kw)
    draft.add_unit(Unit(unit.id, unit.buses[0], "pv", kw, shape))


def _add_storage(draft: Draft, storage: Element) -> None:
    if (capacity_kwh := storage.number("kwhrated")) <= 0:
        draft.left_out.add("Storage without kWhRated", storage.id)
        return
    kw = min(storage.number("kwrated"), storage.number("kva"))
    battery = Battery(
        storage.name,
        storage.buses[0],
        capacity_kwh,
        charge_kw=kw,
        discharge_kw=kw,
        min_kwh=capacity_kwh * storage.number("%reserve") / 100,
        charge_efficiency=storage.number("%effcharge") / 100,
        discharge_efficiency=storage.number("%effdischarge") / 100,
    )
    draft.add_battery(battery, storage.number("%stored") / 100)
