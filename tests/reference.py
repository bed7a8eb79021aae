"""docs/model.md taken literally: every fault against every load, on plain dicts. Slow, and shares no code."""

import copy
import math
from collections import defaultdict
from itertools import pairwise, product
from typing import NamedTuple

DEFAULTS = {
    "manual_switch_h": 1,
    "remote_switch_h": 0.1,
    "momentary_min": 5,
    "patrol_h_per_km": 0,
    "max_link_delay_ms": 100,
    "repair_distribution": "fixed",
    "repair_cv": 1,
    "remote_success": 1,
    "transfer_success": 1,
}
LINK_MS = {"fibre": 2, "sms": 5000}


def cost_per_kw(sector, duration_h):
    points = list(zip(sector["duration_h"], sector["cost_per_kw"], strict=True))
    if duration_h <= points[0][0] or len(points) == 1:
        return points[0][1]
    (from_h, low), (to_h, high) = next(
        (two for two in pairwise(points) if duration_h <= two[1][0]), points[-2:]
    )
    return low + (high - low) * (duration_h - from_h) / (to_h - from_h)


class Fault(NamedTuple):
    table: str
    id: str
    way: tuple
    rate: float
    locate_h: float
    whole_h: float
    distribution: str
    cv: float
    is_temporary: bool = False
    # The way to the top of what it blinks, and whether that is all that it does.
    blinks: tuple | None = None
    only_blinks: bool = False
    # The devices that do not clear it.
    failed: tuple = ()

    def repairs_beyond(self, time_h):
        """The chance of a longer repair, and the mean of such repairs times that chance."""
        mean_h = self.whole_h - self.locate_h
        if time_h in (0, math.inf):
            return (0, 0) if time_h else (1, mean_h)
        if self.distribution == "exponential":
            return math.exp(-time_h / mean_h), (time_h + mean_h) * math.exp(-time_h / mean_h)
        variance = math.log(1 + self.cv**2)
        chance, share = (
            math.erfc((math.log(time_h / mean_h) + sign * variance / 2) / math.sqrt(2 * variance)) / 2
            for sign in (1, -1)
        )
        return chance, share * mean_h


class Outage(NamedTuple):
    restore_h: float
    # (switch, start, seamless), in time order.
    stages: list


class Reference:
    """A way is the sequence of ("node" | "branch" | "switch", id) from a source to a place."""

    def __init__(self, data):
        self.data = data
        self.settings = DEFAULTS | data.get("settings", {})
        self.switches = {switch["id"]: switch for switch in data.get("switches", [])}
        self.branches = {branch["id"]: branch for branch in data["branches"]}
        self.islands = {island["switch"]: island for island in data.get("islands", [])}
        # Of islands that take each fault's own duration: PoAR by hour. The last one holds.
        self.minima = {}
        # Islands move the repair times at which costs bend; only many further cuts come near those.
        self.more_cuts_h = ()
        self.has_telecontrol = self.has_ties = True
        self.ways = {}
        self.tie_ends = defaultdict(list)
        for source in data["sources"]:
            self._walk(source["node"], (), None)
        self.faults = list(self._faults())

    def _walk(self, node, way, came_by):
        way = self._add(way, "node", node)
        for branch in self.branches.values():
            if node not in (branch["from"], branch["to"]) or branch is came_by:
                continue
            far = branch["to"] if node == branch["from"] else branch["from"]
            own = [s for s in self.switches.values() if s["branch"] == branch["id"]]
            ends = {s["id"]: s.get("at") or (branch["to"] if s.get("open") else node) for s in own}
            open_at = {ends[s["id"]] for s in own if s.get("open")}
            onward = way
            for end in (node, far) if node not in open_at else ():
                closed = [s for s in own if ends[s["id"]] == end and not s.get("open")]
                for switch in sorted(closed, key=lambda s: (s["kind"], s["id"])):
                    onward = self._add(onward, "switch", switch["id"])
                onward = self._add(onward, "branch", branch["id"]) if end == node else onward
            if open_at:
                self.tie_ends[branch["id"]].append(onward)
            else:
                self._walk(far, onward, branch)

    def _add(self, way, kind, name):
        self.ways[kind, name] = (*way, (kind, name))
        return self.ways[kind, name]

    def free_branches(self):
        """Live branches with no switch at their upstream end."""
        return [name for (kind, name), way in self.ways.items() if kind == "branch" and way[-2][0] == "node"]

    def switches_on(self, way):
        return [self.switches[name] for kind, name in way if kind == "switch"]

    def is_remote(self, switch):
        return switch.get("remote", switch["kind"] == "breaker")

    def switch_h(self, switch):
        default = self.settings["remote_switch_h" if self.is_remote(switch) else "manual_switch_h"]
        by_hand = self.is_remote(switch) and not self.has_telecontrol
        return max(switch.get("switch_h", default), self.settings["manual_switch_h"] * by_hand)

    def devices(self, fault, switches):
        return [s for s in switches if s["kind"] != "sectionalizer" and s["id"] not in fault.failed]

    def worlds(self):
        """The networks that a fault can find, each with its chance."""
        for works in product((True, False), repeat=2):
            chances = [self.settings[name] for name in ("remote_success", "transfer_success")]
            if chance := math.prod(p if holds else 1 - p for p, holds in zip(chances, works, strict=True)):
                world = copy.copy(self)
                world.has_telecontrol, world.has_ties = works
                yield chance, world

    def by_clearing(self, fault):
        """The fault once for each device that can clear it."""
        devices = self.devices(fault, self.switches_on(fault.way))[::-1]
        breaker = next((s for s in devices if s["kind"] == "breaker"), {})
        if devices and devices[0]["kind"] == "fuse" and breaker.get("fuse_saving"):
            fault = fault._replace(blinks=self.ways["switch", breaker["id"]])
        if fault.is_temporary:
            top = self.ways["switch", devices[0]["id"]] if devices else fault.way[:1]
            if fault.blinks or not devices or devices[0].get("recloses"):
                yield fault._replace(blinks=fault.blinks or top, only_blinks=True)
                return
            fault = fault._replace(way=top, whole_h=fault.locate_h + self.switch_h(devices[0]))
        for device in [*devices, {}]:
            if cleared := fault.rate * device.get("success", 1):
                yield fault._replace(rate=cleared)
            fault = fault._replace(rate=fault.rate - cleared, failed=(*fault.failed, device.get("id")))

    def outcomes(self, fault):
        """Each as a network, and a fault in it with one clearing device and a fixed repair."""
        for chance, world in self.worlds():
            for cleared in world.by_clearing(fault._replace(rate=chance * fault.rate)):
                yield from ((world, one) for one in world.by_repair(cleared))

    def _faults(self):
        kinds = {"sources": "node", "nodes": "node", "branches": "branch", "switches": "switch"}
        for table, kind in kinds.items():
            for own in self.data.get(table, []):
                name = own.get("id", own.get("node"))
                row = self.data.get("types", {}).get(own.get("type"), {}) | own
                rate, temporary_rate = (
                    row.get(field, 0) + row.get(f"{field}_per_km", 0) * row.get("length_km", 0)
                    for field in ("failure_rate", "temporary_rate")
                )
                if way := self.ways.get((kind, name)):
                    distance_km = 0
                    for step_kind, step in way:
                        if step_kind == "switch" and self.switches[step]["kind"] != "sectionalizer":
                            distance_km = 0
                        elif step_kind == "branch":
                            distance_km += self.branches[step].get("length_km", 0)
                    distance_km -= row.get("length_km", 0) / 2
                    locate_h = row.get("locate_h", 0) + self.settings["patrol_h_per_km"] * distance_km
                    spread = [(self.settings | row)[field] for field in ("repair_distribution", "repair_cv")]
                    if rate:
                        yield Fault(table, name, way, rate, locate_h, locate_h + row["repair_h"], *spread)
                    if temporary_rate:
                        yield Fault(table, name, way, temporary_rate, locate_h, locate_h, "fixed", 0, True)

    def by_repair(self, fault):
        """Faults with fixed repairs, one between each two times at which anything in the network happens."""
        is_fixed = fault.distribution == "fixed" or (fault.distribution, fault.cv) == ("lognormal", 0)
        if is_fixed or fault.whole_h == fault.locate_h:
            return [fault]
        tails = map(fault.repairs_beyond, [0, *self.cuts_h(fault), math.inf])
        return [
            fault._replace(
                rate=fault.rate * (a[0] - b[0]), whole_h=fault.locate_h + (a[1] - b[1]) / (a[0] - b[0])
            )
            for a, b in pairwise(tails)
            if a[0] - b[0] > 1e-14
        ]

    def cuts_h(self, fault):
        times_h = {
            self.settings["momentary_min"] / 60 - fault.locate_h,
            *map(self.switch_h, self.switches.values()),
            *self.more_cuts_h,
            *(h - fault.locate_h for own in self.data.get("sectors", {}).values() for h in own["duration_h"]),
        }
        for name, island in self.islands.items():
            startup_h = island.get("startup_h", 0)
            starts_h = (
                -fault.locate_h,
                startup_h - fault.locate_h,
                startup_h + self.switch_h(self.switches[name]),
            )
            times_h |= {
                start_h + age for start_h in starts_h for age in range(len(self.minima.get(name, [1])))
            }
        return sorted(time_h for time_h in times_h if time_h > 0)

    def expected_pair(self, fault, *others):
        return [
            sum(parts)
            for parts in zip(*(world.pair(one, *others) for world, one in self.outcomes(fault)), strict=True)
        ]

    def sides(self, fault_way, way):
        fork = sum(a == b for a, b in zip(fault_way, way, strict=False))
        return self.switches_on(way[:fork]), self.switches_on(fault_way[fork:]), self.switches_on(way[fork:])

    def back_h(self, fault, way):
        """By rules 1 and 2; None if untouched."""
        _, fault_side, _ = self.sides(fault.way, way)
        if way[0] != fault.way[0] or fault.only_blinks or self.devices(fault, fault_side):
            return None
        return min([fault.whole_h, *(fault.locate_h + self.switch_h(s) for s in fault_side)])

    def outage(self, fault, way):
        shared, _, load_side = self.sides(fault.way, way)
        restore_h = self.back_h(fault, way)
        if restore_h is None:
            if fault.blinks and way[: len(fault.blinks)] == fault.blinks:
                return Outage(0, [])
            devices = self.devices(fault, self.switches_on(fault.way))
            slow = [self.switch_h(s) for s in shared if s["kind"] == "breaker" and self._is_slow(s)]
            is_tripped = slow and not fault.only_blinks and devices[-1]["kind"] == "breaker"
            return Outage(max(slow), []) if is_tripped else None
        for switch in load_side if self.has_ties else ():
            restore_h = min([restore_h, *self._transfers_h(fault, switch)])
        return Outage(restore_h, self._stages(fault, way, load_side, restore_h))

    def _is_slow(self, switch):
        return (
            switch.get("link_delay_ms", LINK_MS.get(switch.get("link"), 0))
            > self.settings["max_link_delay_ms"]
        )

    def _transfers_h(self, fault, switch):
        step = ("switch", switch["id"])
        below = [load for load in self.data["loads"] if step in self.ways["node", load["node"]]]
        peak_kw = sum(load.get("peak_kw", load.get("average_kw", 0)) for load in below)
        for branch, ends in self.tie_ends.items():
            ties = [s for s in self.switches.values() if s["branch"] == branch and s.get("open")]
            far = [end for end in ends if step not in end]
            if (
                len(ends) == 2
                and len(far) == 1
                and all(peak_kw <= t.get("capacity_kw", math.inf) for t in ties)
            ):
                operated_h = fault.locate_h + max(self.switch_h(s) for s in (switch, *ties))
                yield max(operated_h, self.back_h(fault, far[0]) or 0)

    def microgrid_of(self, way):
        found = [
            s for s in self.switches_on(way) if self.islands.get(s["id"], {}).get("method") == "microgrid"
        ]
        return found[-1] if found else None

    def _stages(self, fault, way, load_side, restore_h):
        stages, last_h, microgrid = [], restore_h, self.microgrid_of(way)
        for switch in load_side:
            if switch["id"] in self.islands and microgrid in (None, switch):
                island, is_breaker = self.islands[switch["id"]], switch["kind"] == "breaker"
                is_seamless = is_breaker and island.get("seamless", True)
                opened_h = 0 if is_breaker else fault.locate_h + self.switch_h(switch)
                start_h = 0 if is_seamless else opened_h + island.get("startup_h", 0)
                if start_h < last_h:
                    stages.insert(0, (switch["id"], start_h, is_seamless))
                    last_h = start_h
        return stages

    def pair(self, fault, load, mode, in_microgrid=None):
        """Interruptions, hours, energy and momentary interruptions a year."""
        count, hours, energy_kwh, blinks, is_momentary = self.loss(fault, load, mode, in_microgrid)
        figures = (0, 0, 0, count) if is_momentary else (count, hours, energy_kwh, blinks)
        return [fault.rate * figure for figure in figures]

    def expected_cost(self, load, mode, in_microgrid=None):
        outcomes = (outcome for fault in self.faults for outcome in self.outcomes(fault))
        return sum(one.rate * world.cost(one, load, mode, in_microgrid) for world, one in outcomes)

    def cost(self, fault, load, mode, in_microgrid=None):
        """Of one fault."""
        sector = self.data["sectors"].get(load.get("sector", self.settings.get("sector")))
        if sector is None:
            return 0
        count, hours, _, blinks, _ = self.loss(fault, load, mode, in_microgrid)
        # Hours without an interruption are the limit of very few, very long ones.
        count = max(count, 1e-14 * hours)
        own = count * cost_per_kw(sector, hours / count) if count else 0
        return load["average_kw"] * (own + blinks * cost_per_kw(sector, 0))

    def loss(self, fault, load, mode, in_microgrid=None):
        """Of one fault, before the momentary rule: interruptions, hours, energy, blinks, and if it applies.

        `in_microgrid(switch, load, duration_h)` gives the chance of interruption, the hours and the ENS.
        """
        outage = self.outage(fault, self.ways["node", load["node"]])
        if outage is None:
            return 0, 0, 0, 0, False
        restore_h, stages = outage.restore_h, outage.stages if mode != "off" else []
        starts_h = [start_h for _, start_h, _ in stages] + [restore_h]
        momentary_h, is_seamless = self.settings["momentary_min"] / 60, bool(stages) and stages[0][2]
        is_quick = not is_seamless and starts_h[0] <= momentary_h < restore_h
        hours, kept = 0 if is_quick else starts_h[0], float(is_seamless or is_quick)
        energy_kwh = hours * load["average_kw"]
        for (switch, start_h, _), end_h in zip(stages, starts_h[1:], strict=True):
            island = self.islands[switch]
            if island["method"] == "microgrid":
                lost, lost_h, lost_kwh = in_microgrid(switch, load, end_h - start_h)
            elif switch in self.minima:
                minima, length_h = self.minima[switch], end_h - start_h
                ends_h = [min(age, length_h) for age in range(len(minima))] + [length_h]
                lost = 1 - minima[min(math.ceil(length_h), len(minima)) - 1]
                lost_h = sum((1 - m) * (b - a) for m, (a, b) in zip(minima, pairwise(ends_h), strict=True))
                lost_kwh = lost_h * load["average_kw"]
            else:
                poar, poad = (
                    island.get(name if mode == "full" else "poa", island["poa"]) for name in ("poar", "poad")
                )
                lost, lost_h = 1 - poar, (1 - poad) * (end_h - start_h)
                lost_kwh = lost_h * load["average_kw"]
            success, whole_h = island.get("success", 1), end_h - start_h
            lost, lost_h = 1 - success * (1 - lost), whole_h - success * (whole_h - lost_h)
            lost_kwh += (1 - success) * (whole_h * load["average_kw"] - lost_kwh)
            hours, kept, energy_kwh = hours + lost_h, kept * (1 - lost), energy_kwh + lost_kwh
        return 1 - kept, hours, energy_kwh, kept * is_quick, restore_h <= momentary_h

    def events(self, switch):
        """How often an island is a stage for the loads right behind its switch."""
        way = self.ways["switch", switch]
        outcomes = (outcome for fault in self.faults for outcome in self.outcomes(fault))
        outages = ((one.rate, world.outage(one, way)) for world, one in outcomes)
        return sum(
            rate for rate, outage in outages if outage and switch in [stage[0] for stage in outage.stages]
        )

    def letter(self, fault_way, way):
        _, fault_side, load_side = self.sides(fault_way, way)
        if way[0] != fault_way[0] or any(s["kind"] != "sectionalizer" for s in fault_side):
            return "D"
        kinds = [s["kind"] for s in load_side]
        has_breaker = "breaker" in kinds
        before = load_side[: kinds.index("breaker")] if has_breaker else load_side
        remote = [s["kind"] == "sectionalizer" and self.is_remote(s) for s in before]
        if any(map(self.is_remote, fault_side)):
            return "KJ"[has_breaker]
        if fault_side:
            return ("MI" if any(remote) else "BG")[has_breaker]
        if not before:
            return "AE"[has_breaker]
        return "LH"[has_breaker] + ("1" if remote[0] else "2") if any(remote) else "CF"[has_breaker]
