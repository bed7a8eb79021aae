"""The single-line diagram as shapes in pixels, for the template to write as SVG."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ...wording import clipped, counted, listing
from ..sheet import fixed
from ..transfers import limit_name
from .labels import CHARACTER_PX, Label, fitting
from .layout import Point, map_points, schematic_cells
from .outline import Outline, Vertex
from .scales import Shading

_ROW_PX = 56
_COLUMN_PX = (56, 130)
_MARGIN_PX = 40
_MAP_PX = (1000, 620)
_MAP_ZOOMS = (1, 2, 4, 8, 16)
_SWITCH_PX = 14
# A branch can have a switch at each end.
_SWITCHES_DRAWN = 2
_NAMES_IN_TIP = 3
# More would hide the colours, so they wait for zoom.
_UNITS_ON_MAP = 30


class Mark(NamedTuple):
    """A measure of a plan."""

    words: str
    branch: str
    # None if it changes only the line.
    switch: str | None


class Symbol(NamedTuple):
    name: str
    at: Point
    degrees: float = 0.0
    # On a map, it is hidden until there is room for it.
    zoom: int = 1


class Part(NamedTuple):
    """A vertex with the line that feeds it, or a tie."""

    kind: str
    line: str
    symbols: list[Symbol]
    tip: str


class Drawing(NamedTuple):
    kind: str
    width: int
    height: int
    # The band behind each island's lines, as its tint and path.
    bands: list[tuple[str, str]]
    parts: list[Part]
    labels: list[Label]


class Diagram(NamedTuple):
    outline: Outline
    shading: Shading
    drawings: list[Drawing]
    # The symbols and tints in use, for the legend.
    used: set[str]


def _path(points: list[Point]) -> str:
    return "M" + " ".join(f"{x:.6g},{y:.6g}" for x, y in points)


def _along(start: Point, end: Point, share: float) -> Point:
    return start[0] + (end[0] - start[0]) * share, start[1] + (end[1] - start[1]) * share


def _tip(vertex: Vertex, detail: str) -> str:
    lines = [f"{'Source' if vertex.parent is None else detail.title()} {clipped(vertex.id)}"]
    lines.append(f"{fixed(3)(vertex.outage_h)} h and {fixed(3)(vertex.interruptions)} interruptions a year")
    if vertex.loads:
        customers = counted(round(vertex.customers), "customer")
        lines.append(f"{counted(vertex.loads, 'load')}, {customers}, {fixed(0)(vertex.average_kw)} kW")
    if vertex.branch is not None:
        lines.append(f"Fed by branch {clipped(vertex.branch)}")
    lines += [f"{kind.capitalize()} {clipped(switch)}" for switch, kind in vertex.switches[:_NAMES_IN_TIP]]
    if vertex.island:
        lines.append(f"In island {clipped(vertex.island[0])} ({vertex.island[1]})")
    for noun, units in (("Generators", vertex.generators), ("Batteries", vertex.batteries)):
        if units:
            lines.append(f"{noun}: {listing([clipped(unit) for unit in units], _NAMES_IN_TIP)}")
    lines += [
        f"Limit: {limit_name(limit)}, in {fixed(3)(limit.rate)} faults a year" for limit in vertex.limits
    ]
    return "\n".join(lines)


def _tints(vertices: list[Vertex]) -> list[str]:
    """An island inside another takes the other tint, so that both can be told apart."""
    tints: list[str] = []
    for vertex in vertices:
        if vertex.island is None or vertex.parent is None:
            tints.append("")
        elif vertex.island == vertices[vertex.parent].island:
            tints.append(tints[vertex.parent])
        elif vertex.island[1] == "microgrid":
            tints.append("microgrid")
        else:
            tints.append("inner-island" if tints[vertex.parent] == "island" else "island")
    return tints


def _own_symbols(vertex: Vertex, at: Point, unit_zoom: int) -> list[Symbol]:
    body = "source" if vertex.parent is None else "load" if vertex.loads else "junction"
    units = (("generator", vertex.generators), ("battery", vertex.batteries))
    return [*(Symbol(name, at, zoom=unit_zoom) for name, ids in units if ids), Symbol(body, at)]


def _switch_symbols(vertex: Vertex, start: Point, end: Point, zooms: tuple[int, ...]) -> dict[str, Symbol]:
    switches = vertex.switches[-_SWITCHES_DRAWN:]
    room_px = math.dist(start, end) / (len(switches) + 1)
    zoom = next((zoom for zoom in zooms if room_px * zoom >= _SWITCH_PX), zooms[-1])
    degrees = math.degrees(math.atan2(end[1] - start[1], end[0] - start[0]))
    return {
        switch: Symbol(kind.split()[0], _along(start, end, place / (len(switches) + 1)), degrees, zoom)
        for place, (switch, kind) in enumerate(switches, 1)
    }


def _tie(outline: Outline, tie: tuple[str, int, int], points: list[Point], bow_px: float) -> Part:
    """Bowed in a schematic, so that it does not run along other lines."""
    switch, one, other = tie
    start, end = sorted((points[one], points[other]))
    (x, y), length = _along(start, end, 0.5), math.dist(start, end) or 1
    aside_x, aside_y = (start[1] - end[1]) / length * bow_px, (end[0] - start[0]) / length * bow_px
    line = f"{_path([start])}Q{_path([(x + 2 * aside_x, y + 2 * aside_y), end])[1:]}"
    ends = " and ".join(clipped(outline.vertices[at].id) for at in (one, other))
    tip = f"Tie {clipped(switch)}\nNormally open, between {ends}"
    return Part("tie", line, [Symbol("tie", (x + aside_x, y + aside_y))], tip)


def _ways(vertices: list[Vertex], points: list[Point], column_px: int | None) -> list[list[Point]]:
    """From each vertex's parent to it: straight on a map; in a schematic along a busbar, then one column."""
    ways = []
    for vertex, at in zip(vertices, points, strict=True):
        start = [] if vertex.parent is None else [points[vertex.parent]]
        corners = [(at[0] - column_px, y) for y in (start[0][1], at[1])] if start and column_px else []
        ways.append([*dict.fromkeys(start + corners), at])
    return ways


def _labels(
    outline: Outline, points: list[Point], switches: list[dict[str, Symbol]], column_px: int | None
) -> list[Label]:
    """Sources first, then by customers. A zone or feeder already has its switch's name."""
    characters = int(((column_px or _COLUMN_PX[1]) - 8) / CHARACTER_PX)
    ranked = sorted(
        zip(outline.vertices, points, strict=True), key=lambda p: (p[0].parent is not None, -p[0].customers)
    )
    labels = [
        Label(clipped(v.id, characters), "name", at, -19 if v.parent is None else -15) for v, at in ranked
    ]
    for found in switches if column_px and outline.detail == "node" else []:
        labels += [Label(clipped(switch), "switch", symbol.at, 18) for switch, symbol in found.items()]
    return labels


def _obstacles(vertices: list[Vertex], points: list[Point]) -> Iterator[Point]:
    """Under a vertex of a schematic there may be a busbar, and beside that its units."""
    for vertex, (x, y) in zip(vertices, points, strict=True):
        # A unit is about twice as wide as the other symbols.
        hanging = (((0,), True), ((10, 18), vertex.generators), ((-10, -18), vertex.batteries))
        yield from ((x + aside, y + 15) for asides, is_there in hanging if is_there for aside in asides)


def _marked(part: Part, mark: Mark, at: Point) -> Part:
    return part._replace(
        symbols=[Symbol("measure", at), *part.symbols], tip=f"{part.tip}\nPlan: {mark.words}"
    )


def _drawing(
    outline: Outline, shading: Shading, places: list[Point], column_px: int | None, marks: list[Mark]
) -> Drawing:
    """A schematic if `column_px` is given, else a map."""
    vertices, zooms = outline.vertices, (1,) if column_px else _MAP_ZOOMS
    left_px = max(_MARGIN_PX, (column_px or 0) // 2)
    points = [(round(x + left_px, 2), round(y + _MARGIN_PX, 2)) for x, y in places]
    ways, tints = _ways(vertices, points, column_px), _tints(vertices)
    switches = [
        _switch_symbols(v, way[-2:][0], way[-1], zooms) for v, way in zip(vertices, ways, strict=True)
    ]
    is_crowded = sum(bool(vertex.generators or vertex.batteries) for vertex in vertices) > _UNITS_ON_MAP
    unit_zoom = 4 if is_crowded and not column_px else 1
    lines, bands, parts = [_path(way[-2:]) for way in ways], [], []
    ties = {tie[0]: _tie(outline, tie, points, _ROW_PX / 2 if column_px else 0) for tie in outline.ties}
    numbers: list[tuple[int, Point]] = []
    # Backwards, so that a vertex is painted over the lines that leave it.
    for at, vertex in reversed(list(enumerate(vertices))):
        symbols, band = [*switches[at].values(), *_own_symbols(vertex, points[at], unit_zoom)], ways[at]
        if vertex.parent is not None and len(ways[at]) > 2:
            # A busbar belongs to the vertex that feeds it.
            lines[vertex.parent] += _path(ways[at][:-1])
        if vertex.island and (boundary := switches[at].get(vertex.island[0])):
            symbols, band = [boundary._replace(name="boundary"), *symbols], [boundary.at, points[at]]
        if tints[at]:
            bands.append((tints[at], _path(band)))
        if any(limit.table == "branches" and limit.id == vertex.branch for limit in vertex.limits):
            bands.append(("binding", _path(ways[at][-2:])))
        if vertex.limits:
            symbols.append(Symbol("limit", points[at]))
        part = Part(
            f"shade{shading.shade(vertex.outage_h)}", lines[at], symbols, _tip(vertex, outline.detail)
        )
        for number in (own for own in vertex.marks if marks[own].switch not in ties):
            mark, place = marks[number], points[at]
            if mark.switch in switches[at]:
                place = switches[at][mark.switch].at
            elif mark.branch == vertex.branch and mark.switch is None:
                bands.append(("renewed", _path(ways[at][-2:])))
                part, place = (
                    part._replace(tip=f"{part.tip}\nPlan: {mark.words}"),
                    _along(ways[at][-2], points[at], 0.5),
                )
                numbers.append((number, place))
                continue
            part = _marked(part, mark, place)
            numbers.append((number, place))
        parts.append(part)
    for number, mark in enumerate(marks):
        if mark.switch in ties:
            numbers.append((number, place := ties[mark.switch].symbols[0].at))
            ties[mark.switch] = _marked(ties[mark.switch], mark, place)
    labels = [Label(str(number + 1), "rank", place, -19) for number, place in sorted(numbers)]
    obstacles = [
        *points,
        *(tie.symbols[0].at for tie in ties.values()),
        *(_obstacles(vertices, points) if column_px else ()),
    ]
    return Drawing(
        "schematic" if column_px else "map",
        math.ceil(max(x for x, _ in points) + left_px),
        math.ceil(max(y for _, y in points) + _MARGIN_PX),
        bands,
        [*ties.values(), *parts],
        fitting(labels + _labels(outline, points, switches, column_px), obstacles, zooms),
    )


def diagram(outline: Outline, marks: list[Mark]) -> Diagram:
    """A schematic, after a map if the nodes have coordinates."""
    vertices = outline.vertices
    # Sources are hardly ever out, and would waste the light end of the scale.
    shading = Shading.of([*(v.outage_h for v in vertices if v.loads), max(v.outage_h for v in vertices)])
    usual_length = sorted(len(vertex.id) for vertex in vertices)[len(vertices) * 9 // 10]
    # A battery hangs towards the last switch, whose label needs room too.
    crowds = (min(len(v.switches), _SWITCHES_DRAWN) + bool(v.switches and v.batteries) for v in vertices)
    least_px = _COLUMN_PX[0] * (max(1, *crowds) + 1) // 2
    column_px = min(max(math.ceil(usual_length * CHARACTER_PX) + 10, least_px), _COLUMN_PX[1])
    cells = schematic_cells([vertex.parent for vertex in vertices])
    places: list[Point] = [(column * column_px, row * _ROW_PX) for column, row in cells]
    drawings = [_drawing(outline, shading, places, column_px, marks)]
    if on_map := map_points(vertices, *_MAP_PX):
        drawings.insert(0, _drawing(outline, shading, on_map, None, marks))
    used = {symbol.name for part in drawings[-1].parts for symbol in part.symbols}
    return Diagram(outline, shading, drawings, used | {tint for tint, _ in drawings[-1].bands})
