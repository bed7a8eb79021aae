"""Switching the plain way: any state of the switches, its power flow, and the best plan by enumeration.

It shares nothing with the core. Every switch names its end and is alone there, and branches have
`r_ohm`, `x_ohm`, `b_us` and `rating_a` at most.
"""

import itertools
import math
from functools import cache

ROOT_3 = math.sqrt(3)


def wired_network(rng, *, most_switches=10, times_h=(0.25, 1.0)):
    """Two or three feeders with ties, whose limits often bind."""
    sources = [f"S{n}" for n in range(rng.choice((1, 2, 2)))]
    data = {
        "settings": {"transfers": "checked", "momentary_min": 0, "min_voltage_pu": rng.choice((0.9, 0.95))},
        "sources": [
            {"node": node, "voltage_kv": 10, "failure_rate": 0.02, "repair_h": 3} for node in sources
        ],
        "branches": [],
        "switches": [],
        "loads": [],
    }

    def add_branch(one, other, **switch):
        name, (start, end) = f"b{len(data['branches'])}", rng.sample((one, other), 2)
        wires = {"r_ohm": rng.uniform(0.2, 1.5), "x_ohm": rng.uniform(0.2, 1), "b_us": rng.choice((0, 40))}
        wires |= {"rating_a": rng.uniform(50, 160)} if rng.random() < 0.7 else {}
        failure = {"failure_rate": rng.uniform(0.05, 0.3), "repair_h": rng.choice((2, 4, 8))}
        data["branches"].append({"id": name, "from": start, "to": end, **wires, **failure})
        if switch:
            common = {"id": f"s{len(data['switches'])}", "branch": name, "switch_h": rng.choice(times_h)}
            data["switches"].append(common | switch)

    ties, feeders = rng.choice((1, 2, 2, 3)), []
    for number in range(rng.choice((2, 2, 3))):
        feeders.append([f"f{number}"])
        add_branch(
            sources[number % len(sources)], f"f{number}", kind="breaker", at=sources[number % len(sources)]
        )
    while len(data["switches"]) < most_switches - ties:
        feeder = rng.choice([feeders[0], *feeders])
        parent, node = rng.choice(feeder[-2:]), f"n{len(data['branches'])}"
        switch = {"kind": "sectionalizer", "at": rng.choice((parent, parent, node))}
        add_branch(parent, node, **(switch if rng.random() < 0.85 else {}))
        feeder.append(node)
    for _ in range(ties):
        one = rng.choice(feeders[0][-3:])
        other = rng.choice(
            [node for feeder in feeders[rng.random() < 0.85 :] for node in feeder if node != one]
        )
        capacity = {"capacity_kw": rng.uniform(200, 900)} if rng.random() < 0.2 else {}
        add_branch(one, other, kind="sectionalizer", at=rng.choice((one, other)), open=True, **capacity)
    for node in itertools.chain(*feeders):
        if rng.random() < 0.9:
            peak_kw = rng.uniform(50, 450)
            demand = {
                "average_kw": peak_kw * rng.uniform(0.4, 0.8),
                "peak_kw": peak_kw,
                "peak_kvar": 0.3 * peak_kw,
            }
            data["loads"].append({"id": node, "node": node, "customers": rng.randint(1, 50), **demand})
    if rng.random() < 0.4:
        data["sources"][0]["rating_kva"] = (
            1.1 * sum(load["peak_kw"] for load in data["loads"]) * rng.uniform(0.7, 1)
        )
    return data


class Plain:
    def __init__(self, data):
        self.data = data
        self.switches = {row["id"]: row for row in data["switches"]}
        self.normal = frozenset(row["id"] for row in data["switches"] if row.get("open"))
        self.by_end = {(row["branch"], row["at"]): frozenset({row["id"]}) for row in data["switches"]}
        self.ends = {}
        for row in data["branches"]:
            for near, far in (("from", "to"), ("to", "from")):
                self.ends.setdefault(row[near], []).append((row, row[far]))
        self.darkened, self.clearer = cache(self._darkened), cache(self._clearer)
        self.tree, self.is_within_limits = cache(self._tree), cache(self._is_within_limits)
        self.usage = cache(self._usage)
        self.as_normal = self.usage(self.normal)

    def on(self, branch, node):
        return self.by_end.get((branch["id"], node), frozenset())

    def _tree(self, opened):
        """Each live node or open line end with (parent, branch, switches on the way); None if not radial.

        `opened` has switches, and any source that has failed.
        """
        tree = {
            row["node"]: (None, None, frozenset())
            for row in self.data["sources"]
            if row["node"] not in opened
        }
        waiting = list(tree)
        for node in waiting:
            for branch, far in self.ends.get(node, ()):
                near_switches, far_switches = self.on(branch, node), self.on(branch, far)
                if branch is tree[node][1] or near_switches & opened:
                    continue
                if far_switches & opened:
                    tree[branch["id"], far] = (node, branch, tree[node][2] | near_switches)
                elif far in tree:
                    return None
                else:
                    tree[far] = (node, branch, tree[node][2] | near_switches | far_switches)
                    waiting.append(far)
        return tree

    def _usage(self, opened):
        """The share of each limit that is used; None without a solution."""
        if not (tree := self.tree(opened)):
            return {}
        sources = {row["node"]: row for row in self.data["sources"]}
        kv = self.data["sources"][0]["voltage_kv"]
        loads = [load for load in self.data["loads"] if load["node"] in tree]
        volts = dict.fromkeys(tree, 1000 * kv / ROOT_3 + 0j)
        for _ in range(100):
            amperes, used = dict.fromkeys(tree, 0j), {}
            for load in loads:
                power = complex(load["peak_kw"], load["peak_kvar"]) * 1000 / 3
                amperes[load["node"]] += (power / volts[load["node"]]).conjugate()
            for node, (parent, branch, _) in reversed(tree.items()):
                if branch:
                    half, out = 0.5e-6j * branch["b_us"], amperes[node]
                    amperes[node] += half * volts[node]
                    amperes[parent] += (into := amperes[node] + half * volts[parent])
                    used[branch["id"]] = max(abs(into), abs(out)) / branch.get("rating_a", math.inf)
                else:
                    used[node] = abs(amperes[node]) * ROOT_3 * kv / sources[node].get("rating_kva", math.inf)
            before = dict(volts)
            for node, (parent, branch, _) in tree.items():
                if branch:
                    volts[node] = volts[parent] - complex(branch["r_ohm"], branch["x_ohm"]) * amperes[node]
            if max(abs(volts[node] - before[node]) for node in tree) < 1e-7:
                break
        else:
            return None
        least = self.data["settings"]["min_voltage_pu"] * 1000 * kv / ROOT_3
        used |= {("voltage", load["node"]): least / abs(volts[load["node"]]) for load in loads}
        for tie in self.normal - opened:
            carried_kw = sum(load["peak_kw"] for load in loads if tie in tree[load["node"]][2])
            used["tie", tie] = carried_kw / self.switches[tie].get("capacity_kw", math.inf)
        return used

    def _is_within_limits(self, opened):
        """Isolating takes charging away, which can break a broken limit further by itself."""
        used, isolated = self.usage(opened), self.usage(opened | self.normal)
        return used is not None and all(
            share <= max(1, self.as_normal.get(limit, 0), isolated.get(limit, 0)) * (1 + 1e-5)
            for limit, share in used.items()
        )

    def _clearer(self, fault):
        """The breaker above a branch, of which there is one; None for a source."""
        ways = [way for _, branch, way in self.tree(self.normal).values() if branch and branch["id"] == fault]
        return next((name for way in ways for name in way if self.switches[name]["kind"] == "breaker"), None)

    def _darkened(self, fault):
        """The nodes that lose supply when a branch or source fails."""
        lost = self.tree(self.normal | {self.clearer(fault) or fault})
        return self.tree(self.normal).keys() - lost.keys()

    def fed(self, fault, opened):
        """The loads that a state feeds, or None if it is not allowed after this fault."""
        opened |= set() if self.clearer(fault) else {fault}
        tree, normal, dark = self.tree(opened), self.tree(self.normal), self.darkened(fault)
        if tree is None or any(tree.get(node) != normal[node] for node in self.ends if node not in dark):
            return None
        ways = ((node, branch and branch["id"], way) for node, (_, branch, way) in tree.items())
        if any(fault in (node, branch) or len(way & self.normal) > 1 for node, branch, way in ways):
            return None
        if not self.is_within_limits(opened):
            return None
        return frozenset(load["id"] for load in self.data["loads"] if load["node"] in tree)

    def faults(self):
        """Each as the core names it and as this does, with its rate and repair time."""
        rows = [(row["id"], row["id"], row) for row in self.data["branches"]]
        rows += [(f"sources:{row['node']}", row["node"], row) for row in self.data["sources"]]
        return [(name, own, row["failure_rate"], row["repair_h"]) for name, own, row in rows]

    def least_ens_kwh(self, fault, repair_h):
        """Over all states at each moment, such that whoever is back stays back."""
        average_kw = {load["id"]: load["average_kw"] for load in self.data["loads"]}
        clearer = self.clearer(fault)
        times_h = sorted({row["switch_h"] for row in self.switches.values() if row["switch_h"] < repair_h})
        dark = self.darkened(fault)
        # By the loads that are fed: the least energy lost so far.
        least = {frozenset(load["id"] for load in self.data["loads"] if load["node"] not in dark): 0.0}
        for start_h, end_h in itertools.pairwise([0, *times_h, repair_h]):
            movable = [
                name for name, row in self.switches.items() if row["switch_h"] <= start_h or name == clearer
            ]
            moves = (
                own for count in range(len(movable) + 1) for own in itertools.combinations(movable, count)
            )
            states = {self.fed(fault, self.normal.symmetric_difference(own)) for own in moves} - {None}
            least = {
                fed: min(earlier)
                + (end_h - start_h) * sum(average_kw[own] for own in average_kw.keys() - fed)
                for fed in states
                if (earlier := [lost for before, lost in least.items() if before <= fed])
            }
        return min(least.values())
