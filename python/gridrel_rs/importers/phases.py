"""From buses with phases to nodes without: a bus whose phases arrive by different branches is split.

Each branch that feeds some phases of a bus makes a node of them, such as `b.1`. What needs several of those,
as a three-phase line or load does, is out whenever any is. If their branches stand side by side and act as
one, they are merged. Otherwise it hangs on a *joint* below the first, which gets the others' faults too.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from .draft import Device, Draft, Link, Phases, unused_name
from .groups import Groups
from .parallels import merge_side_by_side, summed_failure
from .radial import Step

# A bus, and the phases that something uses there.
Terminal = tuple[str, Phases]


class Joint(NamedTuple):
    link: Link
    # The nodes of the other phases that it needs.
    others: list[str]


class _Feed(NamedTuple):
    link: Link
    # Which of its ends it is fed from.
    near: int


def _phase_node(bus: str, phase: int) -> str:
    return f"{bus}.{phase}"


def _feeds(draft: Draft, sources: Iterable[Terminal]) -> tuple[dict[str, dict[int, _Feed | None]], Groups]:
    """What first feeds each phase of each bus, in the order reached, and the phases that arrive together."""
    leaving: dict[tuple[str, int], list[_Feed]] = defaultdict(list)
    for link in draft.links:
        for near in (0, 1) if link.is_closed else ():
            for phase in link.phases[near]:
                leaving[link.ends[near], phase].append(_Feed(link, near))
    feeds: dict[str, dict[int, _Feed | None]] = defaultdict(dict)
    groups, waiting, crossed = Groups(), list[tuple[str, int]](), set[Link]()

    def reach(bus: str, phases: Phases, feed: _Feed | None) -> None:
        new = sorted(phases - feeds[bus].keys())
        for phase in phases if new else ():
            groups.join(_phase_node(bus, new[0]), _phase_node(bus, phase))
        feeds[bus].update(dict.fromkeys(new, feed))
        waiting.extend((bus, phase) for phase in new)

    for bus, phases in sources:
        reach(bus, phases, None)
    for place in waiting:
        for feed in leaving[place]:
            if feed.link not in crossed:
                crossed.add(feed.link)
                reach(feed.link.ends[1 - feed.near], feed.link.phases[1 - feed.near], feed)
    return feeds, groups


def _act_as_one(feeds: list[_Feed | None], *, has_single_users: bool) -> bool:
    """Whether they come from one node, and no device lets one's fault spare what hangs on another."""
    links = [feed for feed in feeds if feed]
    if len(links) < len(feeds) or len({feed.link.ends[feed.near] for feed in links}) > 1:
        return False
    are_protected = [any(device.clears_faults for device in feed.link.devices) for feed in links]
    return not any(are_protected) or (all(are_protected) and not has_single_users)


class PhaseSplit:
    """Rewrites the draft's links. `nodes` then gives the node of each member's terminal on a split bus."""

    def __init__(self, draft: Draft, sources: list[Terminal], members: list[Terminal]) -> None:
        self._draft, self.nodes, self.joints = draft, dict[Terminal, str](), list[Joint]()
        self._taken = {end for link in draft.links for end in link.ends} | {link.id for link in draft.links}
        feeds, self._groups = _feeds(draft, sources)
        ends: dict[str, list[tuple[Link, int]]] = defaultdict(list)
        for link in draft.links:
            for side, bus in enumerate(link.ends):
                ends[bus].append((link, side))
        users: dict[str, list[Phases]] = defaultdict(list)
        for bus, phases in (*sources, *members):
            users[bus].append(phases)
        self._merged: set[Link] = set()
        for bus, by_phase in feeds.items():
            if len(set(by_phase.values())) > 1:
                self._split(bus, by_phase, ends[bus], users[bus])
        draft.links = [link for link in draft.links if link not in self._merged]

    def _split(
        self, bus: str, feeds: dict[int, _Feed | None], ends: list[tuple[Link, int]], users: list[Phases]
    ) -> None:
        by_group: dict[str, list[int]] = defaultdict(list)
        for phase in sorted(feeds):
            by_group[self._groups.of(_phase_node(bus, phase))].append(phase)
        parts = list(by_group.values())

        def needed(phases: Phases) -> tuple[int, ...]:
            # A phase that nothing feeds is not modelled.
            return tuple(at for at, part in enumerate(parts) if not phases.isdisjoint(part)) or (0,)

        feeding = list(dict.fromkeys(feeds[phase] for phase in sorted(feeds)))
        others = [link.phases[side] for link, side in ends if _Feed(link, 1 - side) not in feeding]
        needs = set(map(needed, [*others, *users]))
        whole = tuple(range(len(parts)))
        is_joined = len(parts) == 1 or any(len(need) > 1 for need in needs)
        if is_joined and _act_as_one(feeding, has_single_users=len(parts) > 1 and needs != {whole}):
            links = [feed.link for feed in feeding if feed]
            # As the jumper of two regulators in open delta, whose phase they feed too.
            beside = (link for link, _ in ends if link.is_closed and {*link.ends} == {*links[0].ends})
            links = [link for link in dict.fromkeys([*links, *beside]) if link not in self._merged]
            kept = merge_side_by_side(self._draft, links)
            self._merged.update(link for link in links if link is not kept)
            return
        if len(parts) == 1:
            return
        names: dict[tuple[int, ...], str] = {
            (at,): self._new_node(bus, ".".join([bus, *map(str, part)])) for at, part in enumerate(parts)
        }
        self._draft.assumed.add("Buses whose phases arrive by different branches are a node for each", bus)
        for need in sorted(need for need in needs if len(need) > 1):
            phases = sorted(phase for at in need for phase in parts[at])
            names[need] = bus if need == whole else self._new_node(bus, ".".join([bus, *map(str, phases)]))
            link = Link(self._unused(f"{names[need]} phases"), (names[need[:1]], names[need]), "joint")
            self._draft.links.append(link)
            self.joints.append(Joint(link, [names[at,] for at in need[1:]]))
        for link, side in ends:
            node = names[needed(link.phases[side])]
            link.devices = [
                device._replace(at=node) if device.at == bus else device for device in link.devices
            ]
            link.ends = (link.ends[0], node) if side else (node, link.ends[1])
        self.nodes.update({(bus, phases): names[needed(phases)] for phases in users})

    def _unused(self, wanted: str) -> str:
        self._taken.add(name := unused_name(wanted, self._taken))
        return name

    def _new_node(self, bus: str, wanted: str) -> str:
        node = self._unused(wanted)
        if bus in self._draft.coordinates:
            self._draft.coordinates[node] = self._draft.coordinates[bus]
        return node


def load_joints(draft: Draft, joints: list[Joint], steps: list[Step]) -> None:
    """Make each joint feel the faults on the routes of its other phases.

    A fault that a device on such a route clears is repeated on the joint, behind a fuse of its own. Any other
    trips a device that the routes share, and must not be isolated by a switch that the joint depends on.
    """
    feeding = {step.below: step for step in steps if step.below}
    leaving: dict[str | None, list[Step]] = defaultdict(list)
    for step in steps:
        leaving[step.above].append(step)
    by_link = {joint.link: joint for joint in joints}
    for joint in (by_link[step.link] for step in steps if step.link in by_link):
        reached = {step.below for step in _way_up(feeding, joint.link.ends[0], set())}
        cleared: list[Link] = []
        for node in joint.others:
            route = list(_way_up(feeding, node, reached))[::-1]
            reached.update(step.below for step in route)
            is_cleared = bool(route) and _source_of(feeding, node) != _source_of(feeding, joint.link.ends[0])
            for step in route:
                is_cleared = is_cleared or _clears(step.link)
                if is_cleared:
                    laterals = [s for s in leaving[step.below] if s.below not in reached]
                    cleared += [step.link, *_unprotected(leaving, laterals)]
                elif step.link.devices:
                    draft.left_out.add(
                        "Switches on one phase of a circuit", *(d.id for d in step.link.devices)
                    )
                    step.link.devices = []
        if failure := summed_failure(draft, cleared):
            joint.link.failure = failure
            joint.link.devices.append(Device(f"{joint.link.id} fuse", "fuse", joint.link.ends[0]))
            draft.assumed.add(
                "Branches that repeat the faults of other phases, for what needs them all", joint.link.id
            )


def _clears(link: Link) -> bool:
    return any(device.clears_faults for device in link.devices)


def _way_up(feeding: dict[str, Step], node: str, known: set[str | None]) -> Iterable[Step]:
    while node in feeding and node not in known:
        yield feeding[node]
        node = feeding[node].above


def _source_of(feeding: dict[str, Step], node: str) -> str:
    return [node, *(step.above for step in _way_up(feeding, node, set()))][-1]


def _unprotected(leaving: dict[str | None, list[Step]], steps: list[Step]) -> list[Link]:
    """These branches and those below them, up to the first devices that clear faults."""
    found = [step for step in steps if not _clears(step.link)]
    for step in found:
        found += [below for below in leaving[step.below] if not _clears(below.link)]
    return [step.link for step in found]
