"""Networks from pandapower."""

import os
from collections.abc import Iterable, Mapping
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import msgspec

from ...errors import InputError, in_file
from ...io.files import PathLike
from ...study import ids_of
from ..assemble import Imported, assemble, refuse_unknown_names
from ..assumptions import AssumptionsLike, read_assumptions
from ..draft import Draft
from ..electrical import reading_wires
from ..json_text import parse_json
from ..parallels import merge_parallels
from ..radial import assume_protection, make_radial, open_chosen
from ..typical_rates import TYPICAL
from .grid import add_grid
from .members import add_members
from .tables import Buses, Element, read_net, rows_of, table_of
from .wires import add_wires

# Tables that bear on a power flow or on protection, and have no counterpart here.
_UNUSED_TABLES = ("svc", "ssc", "dcline", "vsc", "bus_dc", "line_dc", "controller", "protection")


class _Bus(Element):
    geo: Any = None


def from_pandapower(
    net: Mapping[str, Any] | PathLike,
    *,
    assumptions: AssumptionsLike = None,
    open_branches: Iterable[object] = (),
    open_loops: bool = False,
) -> Imported:
    """Convert a pandapower net, or the file that `pandapower.to_json` wrote. The net is not changed.

    `assumptions` is an assumptions file or its content. A mesh is refused, unless `open_branches` names where
    to open it or `open_loops` lets the importer choose.
    """
    given, inputs = read_assumptions(assumptions)
    path = Path(net) if isinstance(net, str | os.PathLike) else None
    with in_file(path) if path else nullcontext():
        tables = read_net(path) if path else net
        if not isinstance(tables, Mapping) or "bus" not in tables:
            raise InputError("expected a pandapower net, with a table `bus`, or the path of its JSON")
        name = tables.get("name")
        draft = Draft(name if name and isinstance(name, str) else path.stem if path else "", given)
        bus_rows = rows_of(tables, "bus", _Bus)
        buses = Buses(bus_rows)
        links_of = add_grid(tables, buses, draft)
        add_members(tables, buses, draft)
        with reading_wires(draft):
            add_wires(tables, buses, draft, links_of)
        _add_coordinates(tables, bus_rows, buses, draft)
        if unused := [table for table in _UNUSED_TABLES if table_of(tables.get(table), table).labels]:
            draft.left_out.add(f"The tables {', '.join(unused)}")
        refuse_unknown_names(draft, TYPICAL)
        open_chosen(draft, ids_of(open_branches))
        merge_parallels(draft, can_be_redundant=True)
        assume_protection(draft, make_radial(draft, open_loops=open_loops), after_transformers=True)
        return assemble(draft, [path, *inputs] if path else inputs)


def _add_coordinates(net: Mapping[str, Any], rows: Mapping[int, _Bus], buses: Buses, draft: Draft) -> None:
    """pandapower 3 keeps a GeoJSON point with each bus; pandapower 2 kept a table of x and y."""
    points: dict[int, Any] = {}
    with suppress(InputError, KeyError, TypeError):
        labels, columns = table_of(net.get("bus_geodata"), "bus_geodata")
        points.update(zip(labels, zip(columns["x"], columns["y"], strict=True), strict=True))
    for index, row in rows.items():
        if row.geo is None and index not in points:
            continue
        try:
            geo = parse_json(row.geo) if isinstance(row.geo, str) else row.geo
            x, y = msgspec.convert(
                points[index] if geo is None else geo["coordinates"][:2], tuple[float, float]
            )
        except (ValueError, KeyError, TypeError):
            x = y = float("nan")
        if abs(x) + abs(y) < 1e15:
            draft.coordinates[buses.ids[index]] = (x, y)
        else:
            draft.left_out.add("Coordinates that are not a point", buses.ids[index])
