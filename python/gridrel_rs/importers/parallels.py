"""Branches side by side become one, since the model is a tree."""

import math
from collections import defaultdict

from msgspec.structs import replace

from ..format import FailureType
from .draft import NEVER_FAILS, Device, Draft, Link
from .groups import Groups
from .wires import Wires, in_parallel


def merge_parallels(draft: Draft, *, can_be_redundant: bool) -> None:
    """Buses joined by closed couplers count as one, as transformers often stand on two coupled busbars.

    `can_be_redundant` lets branches with a breaker at both ends cover for each other.
    """
    busbars = Groups()
    dropped = {link for link in draft.links if link.ends[0] == link.ends[1]}
    for link in filter(dropped.__contains__, draft.links):
        draft.left_out.add("Branches with both ends on one bus", link.id)
    draft.links = [link for link in draft.links if link not in dropped]
    couplers = [link for link in draft.links if link.is_closed and link.role == "coupler"]
    for members in _side_by_side(couplers, Groups()):
        dropped.update(members[1:])
        _merge(draft, members, Groups(), can_be_redundant=False)
        if not busbars.join(*members[0].ends) and members[0].failure == NEVER_FAILS:
            dropped.add(members[0])
            draft.merged.add("Bus switches that only close a ring within a busbar", members[0].id)

    on_busbar: dict[str, str] = {}
    for node in list(draft.sources):
        if on_busbar.setdefault(busbars.of(node), node) != node:
            del draft.sources[node]
            draft.merged.add("Sources on the busbar of another", node)

    # Transformers with three windings on the same busbars share a star point, which pairs their legs.
    first_star: dict[frozenset[str], str] = {}
    for star, legs in draft.stars.items():
        if all(leg.is_closed for leg in legs):
            windings = frozenset(busbars.of(leg.other_end(star)) for leg in legs)
            busbars.join(first_star.setdefault(windings, star), star)

    closed = [link for link in draft.links if link.is_closed and link.role != "coupler"]
    alone = [[link] for link in draft.links if not link.is_closed]
    for members in _side_by_side(closed, busbars) + alone:
        dropped.update(members[1:])
        _merge(draft, members, busbars, can_be_redundant=can_be_redundant)
    draft.links = [link for link in draft.links if link not in dropped]


def merge_side_by_side(draft: Draft, phases: list[Link]) -> Link:
    """The phases of one circuit between two nodes. Gives the link that now stands for them all."""
    members = sorted(phases, key=lambda link: link.role == "coupler")
    _merge(draft, members, Groups(), can_be_redundant=False, what="Phases of one circuit")
    return members[0]


def _side_by_side(links: list[Link], busbars: Groups) -> list[list[Link]]:
    by_ends: dict[object, list[Link]] = defaultdict(list)
    for link in links:
        ends = frozenset(map(busbars.of, link.ends))
        by_ends[ends if len(ends) == 2 else link].append(link)
    return list(by_ends.values())


def _merge(
    draft: Draft,
    members: list[Link],
    busbars: Groups,
    *,
    can_be_redundant: bool,
    what: str = "Parallel branches",
) -> None:
    """The first member takes the place of all."""
    kept = members[0]
    if len(members) == 1 and kept.circuits == 1:
        return
    names = " + ".join(link.id + (f" x{link.circuits}" if link.circuits > 1 else "") for link in members)
    if len(members) > 1:
        kept.devices = [device for end in kept.ends if (device := _shared_device(members, end, busbars))]
        kept.wires = _shared_wires(draft, members, busbars)
        kept.side_phases = frozenset().union(*(link.phases[0] | link.side_phases for link in members))
    kept.is_metered = any(link.is_metered for link in members)
    if can_be_redundant and len(members) > 1 and sum(device.clears_faults for device in kept.devices) == 2:
        kept.failure = FailureType(failure_rate=0.0)
        draft.merged.add("Parallel branches that each have a breaker at both ends, so never fail", names)
    else:
        _add_faults(draft, members)
        draft.merged.add(f"{what}, with their failure rates added", names)
    kept.circuits = 1


def _shared_wires(draft: Draft, members: list[Link], busbars: Groups) -> Wires | None:
    """Lines beside transformers, as the jumper of two regulators, are left out."""
    start = busbars.of(members[0].ends[0])
    wired = [(link.wires, busbars.of(link.ends[0]) == start) for link in members if link.wires]
    alike = [wires if is_along else wires.reversed() for wires, is_along in wired]
    alike = [wires for wires in alike if wires.windings_kv] or alike
    if any(not math.isclose(wires.ratio, alike[0].ratio) for wires in alike):
        draft.assumed.add(
            "Parallel transformers of unlike ratios lose the circulating current from their rating",
            members[0].id,
        )
    return in_parallel(alike) if alike else None


def _shared_device(members: list[Link], end: str, busbars: Groups) -> Device | None:
    """An end is switched only as well as its worst-switched member."""
    best = []
    for link in members:
        here = [device for device in link.devices if busbars.of(device.at) == busbars.of(end)]
        if not here:
            return None
        best.append(max(here, key=_ability))
    return min(best, key=_ability)._replace(at=end)


def _ability(device: Device) -> tuple[bool, ...]:
    return device.clears_faults, device.recloses, device.fuse_saving


def summed_failure(draft: Draft, links: list[Link]) -> FailureType | None:
    """The faults of them all as those of one branch, if they have any."""
    data = list(map(draft.failure_data, links))

    def rates(field: str) -> list[float]:
        return [
            link.circuits
            * ((getattr(one, field) or 0) + (getattr(one, f"{field}_per_km") or 0) * (link.length_km or 0))
            for link, one in zip(links, data, strict=True)
        ]

    permanent, temporary = rates("failure_rate"), rates("temporary_rate")
    weights = permanent if any(permanent) else temporary
    if not any(weights):
        return None

    def mean(hours: list[float | None]) -> float | None:
        if len(set(hours)) == 1:
            return hours[0]
        return sum(rate * (h or 0) for rate, h in zip(weights, hours, strict=True)) / sum(weights)

    return FailureType(
        failure_rate=sum(permanent),
        repair_h=mean([one.repair_h for one in data]),
        locate_h=mean([one.locate_h for one in data]),
        temporary_rate=sum(temporary) or None,
    )


def _add_faults(draft: Draft, members: list[Link]) -> None:
    kept, data = members[0], list(map(draft.failure_data, members))
    if all(one == data[0] for one in data) and not (data[0].failure_rate or data[0].temporary_rate):
        # Circuit length keeps the branch on its type, where the user can edit it.
        kept.length_km = sum((link.length_km or 0) * link.circuits for link in members) or kept.length_km
    elif summed := summed_failure(draft, members):
        shared = draft.types.get(kept.failure.type or "", NEVER_FAILS)
        kept.failure = replace(
            summed,
            type=kept.failure.type,
            failure_rate_per_km=0.0 if data[0].failure_rate_per_km else None,
            temporary_rate_per_km=0.0 if data[0].temporary_rate_per_km else None,
            repair_h=None if summed.repair_h == shared.repair_h else summed.repair_h,
            locate_h=None if summed.locate_h == shared.locate_h else summed.locate_h,
        )
