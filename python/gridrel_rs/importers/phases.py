"""From buses with phases to nodes without: a bus whose phases arrive by different branches is split.

Each branch that feeds some phases of a bus makes a node of them, such as `b.1`. What needs several of those,
as a three-phase line or load does, is out whenever any is. If their branches stand side by side and act as
one, they are merged. Otherwise it hangs on a *joint*, a branch that stands for them together.
"""

from collections import defaultdict
from collections.abc import Container, Iterable
from typing import NamedTuple

from .draft import Device, Draft, Link, Phases, unused_name
from .groups import Groups
from .parallels import merge_side_by_side, summed_failure
from .radial import Step

# A bus, and the phases that something uses there.
Terminal = tuple[str, Phases]

_REPEATING = "Branches that repeat faults, so that those reach all the phases that they should"


class Joint(NamedTuple):
    link: Link
    # The nodes of the phases that it needs.
    nodes: list[str]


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
        if unfed := {
            bus: None for bus, phases in members if feeds.get(bus) and phases.isdisjoint(feeds[bus])
        }:
            draft.assumed.add(
                "Loads and generators on a phase that nothing feeds count with their bus", *unfed
            )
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
            self.joints.append(Joint(link, [names[at,] for at in need]))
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


class _Tree:
    """The radial network, whose joints can be hung elsewhere."""

    def __init__(self, steps: list[Step], joints: set[Link]) -> None:
        self.steps, self._joints = steps, joints
        self._feeding = {step.below: at for at, step in enumerate(steps) if step.below}
        self._leaving: dict[str | None, list[Step]] = defaultdict(list)
        for step in steps:
            self._leaving[step.above].append(step)

    def routes(self, nodes: list[str]) -> tuple[str | None, list[list[Step]]]:
        """Where the ways to the nodes fork, if they have one source, and each way from there down."""
        ways = []
        for node in nodes:
            way = []
            while node in self._feeding:
                way.append(self.steps[self._feeding[node]])
                node = way[-1].above
            ways.append((node, way))
        fork = ways[0][0] if len({source for source, _ in ways}) == 1 else None
        while fork and all(way and way[-1] == ways[0][1][-1] for _, way in ways):
            fork = ways[0][1][-1].below
            for _, way in ways:
                way.pop()
        return fork, [way[::-1] for _, way in ways]

    def unprotected_below(self, node: str | None, passing: Container[Link] = ()) -> list[Link]:
        """The branches below a node, up to the first devices that clear faults.

        With `passing`, only the laterals of a route: without these branches, and without joints.
        """
        found, nodes = [], [node]
        for above in nodes:
            for link, _, below in self._leaving[above] if above else ():
                if not (_clears(link) or link in passing or (passing and link in self._joints)):
                    found.append(link)
                    nodes.append(below)
        return found

    def hang(self, link: Link, node: str) -> None:
        at = self._feeding[link.ends[1]]
        self._leaving[link.ends[0]].remove(self.steps[at])
        link.ends, self.steps[at] = (node, link.ends[1]), Step(link, node, link.ends[1])
        self._leaving[node].append(self.steps[at])


def load_joints(draft: Draft, joints: list[Joint], steps: list[Step]) -> None:
    """Make each joint feel the faults on the routes of its phases, and those routes the faults below it.

    Faults that a route's own device clears are repeated on the joint. If each route has one, the joint hangs
    where they fork, behind a fuse that stands for them all, and the faults below it are repeated on each
    route. Otherwise it hangs on a route without one, so that those faults trip the device that they share.
    """
    by_link = {joint.link: joint for joint in joints}
    if not joints:
        return
    tree = _Tree(steps, set(by_link))
    for link, nodes in [by_link[step.link] for step in steps if step.link in by_link]:
        fork, routes = tree.routes(nodes)
        on_routes = {step.link for route in routes for step in route}
        is_bare = [not any(_clears(step.link) for step in route) for route in routes]
        carrier = is_bare.index(True) if any(is_bare) else None if fork else 0
        on_carrier = set() if carrier is None else {step.link for step in routes[carrier]}
        cleared: dict[Link, None] = {}
        for route in routes:
            is_cleared = fork is None
            for step in (step for step in route if step.link not in on_carrier):
                is_cleared = is_cleared or _clears(step.link)
                if is_cleared:
                    cleared |= dict.fromkeys([step.link, *tree.unprotected_below(step.below, on_routes)])
                elif step.link.devices:
                    # Opening it would not bring the joint back.
                    draft.left_out.add(
                        "Switches on one phase of a circuit", *(d.id for d in step.link.devices)
                    )
                    step.link.devices = []
        tree.hang(link, fork if fork and carrier is None else nodes[carrier or 0])
        below = summed_failure(draft, tree.unprotected_below(link.ends[1]))
        if repeated := summed_failure(draft, list(cleared)):
            link.failure = repeated
            draft.assumed.add(_REPEATING, link.id)
        if carrier is None or (repeated and not below):
            link.devices.append(Device(f"{link.id} fuse", "fuse", link.ends[0]))
        if below and carrier is None:
            stubs = {node: f"{link.id} on {node}" for node in nodes}
            draft.links += [Link(stub, (node, stub), "joint", below) for node, stub in stubs.items()]
            draft.assumed.add(_REPEATING, *stubs.values())


def _clears(link: Link) -> bool:
    return any(device.clears_faults for device in link.devices)
