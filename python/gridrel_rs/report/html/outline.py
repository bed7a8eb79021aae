"""The network as the core outlines it for drawing."""

from typing import NamedTuple

import msgspec

from ...bridge import core_errors, typed
from ...records import BindingLimit
from ...results import Result
from ...study import Study

# Listing more feeders than this, only to pick the worst, would take too long.
_FEEDERS_RANKED = 100_000


class Vertex(msgspec.Struct, frozen=True):
    """A node, zone, feeder or source, with the branch and switches on the way from its parent."""

    id: str
    parent: int | None
    branch: str | None
    # Each as its id and kind.
    switches: list[tuple[str, str]]
    # The switch and method of the nearest island at or above it.
    island: tuple[str, str] | None
    x: float | None
    y: float | None
    loads: int
    customers: float
    average_kw: float
    interruptions: float
    outage_h: float
    generators: list[str]
    batteries: list[str]
    # Of those that bind most often, the ones in it, on the way to it, or at its ties.
    limits: list[BindingLimit]
    # The positions of the marked branches that lie in it, or on the way to it.
    marks: list[int]


class Outline(NamedTuple):
    # What a vertex stands for.
    detail: str
    # Parents come before their children.
    vertices: list[Vertex]
    ties: list[tuple[str, int, int]]
    left_out: int


def outline_of(study: Study, result: Result, most: int, marked: list[str]) -> Outline:
    """At most `most` vertices. If even the feeders or sources are more, those with the longest outages."""
    with core_errors:
        record = study._core.outline(result.islanding, most, marked)
        sources, feeders = len(record["vertices"]), len(result.feeders)
        # A few bare sources would say less than their worst feeders do.
        if record["detail"] == "source" and sources <= most // 2 and feeders <= _FEEDERS_RANKED:
            finer = study._core.outline(result.islanding, sources + feeders, marked)
            # Only vertices that hang straight from a source can be left out one by one.
            parents = [vertex["parent"] for vertex in finer["vertices"]]
            if all(parent is None or parents[parent] is None for parent in parents):
                record = finer | {"detail": "feeder"}
    found = record["vertices"]
    kept = sorted(
        range(len(found)), key=lambda at: (found[at]["parent"] is not None, -found[at]["outage_h"])
    )[:most]
    places = {old: new for new, old in enumerate(sorted(kept))}
    vertices = [found[old] | {"parent": places.get(found[old]["parent"])} for old in places]
    return Outline(
        record["detail"],
        typed(vertices, list[Vertex]),
        [
            (tie, places[one], places[other])
            for tie, one, other in record["ties"]
            if {one, other} <= places.keys()
        ][:most],
        len(found) - len(places),
    )
