"""Seeded random networks with every option.

Times are multiples of 1/64 h, so that the plain reference decides ties between them exactly, and they are
drawn from few values, so that such ties are common.
"""

import random

from hypothesis import strategies as st

seeds = st.integers(0, 2**32).map(random.Random)

TIMES_H = (0, 0.0625, 0.125, 0.25, 0.5, 1, 1, 2, 3)


def maybe(rng, chance, **fields):
    return fields if rng.random() < chance else {}


def failure(rng, chance):
    if rng.random() >= chance:
        return {}
    if rng.random() < 0.2:
        return {"type": "line", **maybe(rng, 0.3, repair_h=2.5), **maybe(rng, 0.3, failure_rate=0)}
    return {
        "failure_rate": rng.uniform(0.01, 0.3),
        "repair_h": rng.choice((0, 0.0625, 0.75, 1, 2, 4, 4, 7.5)),
        **maybe(rng, 0.4, locate_h=rng.choice(TIMES_H)),
    }


def switch(rng, name, branch, **fields):
    return {
        "id": name,
        "branch": branch["id"],
        "kind": rng.choice(("breaker", "breaker", "fuse", *["sectionalizer"] * 5)),
        **maybe(rng, 0.5, at=branch[rng.choice(("from", "to"))]),
        **maybe(rng, 0.5, remote=rng.random() < 0.5),
        **maybe(rng, 0.4, switch_h=rng.choice(TIMES_H)),
        **maybe(rng, 0.2, link=rng.choice(("fibre", "sms"))),
        **maybe(rng, 0.2, link_delay_ms=rng.choice((20, 100, 400))),
        **failure(rng, 0.2),
        **fields,
    }


def branch(rng, name, one, other):
    one, other = rng.sample((one, other), 2)
    return {"id": name, "from": one, "to": other, "length_km": rng.randint(0, 8) / 4, **failure(rng, 0.9)}


def load(rng, name, node):
    average_kw = rng.choice((0, 50, 100, 150))
    peak = maybe(rng, 0.5, peak_kw=2 * average_kw)
    return {"id": name, "node": node, "customers": rng.randint(0, 50), "average_kw": average_kw, **peak}


def given_island(rng, name):
    poar, poad, poa = sorted(rng.choice((0, 1, rng.random(), rng.random())) for _ in range(3))
    startup = maybe(rng, 0.5, startup_h=rng.choice(TIMES_H)) | maybe(rng, 0.3, seamless=rng.random() < 0.2)
    return {"switch": name, "method": "given", "poa": poa, **maybe(rng, 0.8, poar=poar, poad=poad), **startup}


def network(rng, *, most_branches=22, ties=True, islands=True, switch_chance=0.6):
    nodes = [f"S{n}" for n in range(rng.choice((1, 1, 2, 3)))]
    sources = [{"node": node, **failure(rng, 0.4)} for node in nodes]
    branches, switches = [], []
    for number in range(rng.randint(len(nodes), max(most_branches, len(nodes)))):
        parent = nodes[number] if number < len(sources) else rng.choice(nodes[-rng.choice((1, 2, 50)) :])
        nodes.append(f"n{number}")
        branches.append(branch(rng, f"b{number}", parent, nodes[-1]))
        for chance in (switch_chance, switch_chance / 4):
            switches += [switch(rng, f"s{len(switches)}", branches[-1])] if rng.random() < chance else []
    closed = [row["id"] for row in switches]
    for number in range(rng.choice((0, 1, 2, 5)) if ties else 0):
        branches.append(branch(rng, f"t{number}", *rng.sample(nodes, 2)))
        for chance, is_open in ((1, True), (0.15, True), (0.2, False)):
            fields = {"open": is_open, **maybe(rng, 0.5, capacity_kw=rng.choice((0, 100, 300, 900)))}
            switches += (
                [switch(rng, f"s{len(switches)}", branches[-1], **fields)] if rng.random() < chance else []
            )
    island_chance = rng.choice((0, 0.4, 1)) if islands else 0
    return {
        "settings": {
            "manual_switch_h": rng.choice((0, 0.5, 1, 2)),
            "remote_switch_h": rng.choice((0, 0.0625, 0.25)),
            "momentary_min": rng.choice((0, 7.5, 7.5, 30)),
            "patrol_h_per_km": rng.choice((0, 0, 0.125)),
        },
        "types": {"line": {"failure_rate": 0.01, "failure_rate_per_km": 0.05, "repair_h": 5}},
        "sources": sources,
        "branches": branches,
        "nodes": [{"id": node, **failure(rng, 1)} for node in nodes if rng.random() < 0.15],
        "switches": switches,
        "loads": [load(rng, f"L{n}", rng.choice(nodes)) for n in range(rng.randint(1, len(nodes) + 3))],
        "islands": [given_island(rng, name) for name in closed if rng.random() < island_chance],
    }


def with_random_repair(rng, data):
    """Also with islands that fail to form."""

    def repair(chance):
        kind = rng.choice(("fixed", "exponential", "lognormal"))
        spread = maybe(rng, 0.6 * (kind == "lognormal"), repair_cv=rng.choice((0, 0.4, 1.5)))
        return maybe(rng, chance, repair_distribution=kind, **spread)

    return data | {
        "settings": data["settings"] | repair(0.9),
        "types": {name: row | repair(0.5) for name, row in data.get("types", {}).items()},
        **{table: [row | repair(0.3) for row in data[table]] for table in ("sources", "branches")},
        "islands": [row | maybe(rng, 0.4, success=rng.choice((0, 0.9))) for row in data["islands"]],
    }


def with_sectors(rng, data):
    """Up to six, whose durations often tie with other times. Some loads have none."""

    def sector():
        durations_h = sorted(rng.sample((0, 0.0625, 0.25, 1, 2, 4, 8), rng.randint(1, 5)))
        return {"duration_h": durations_h, "cost_per_kw": sorted(rng.uniform(0, 20) for _ in durations_h)}

    sectors = {f"sector{n}": sector() for n in range(rng.choice((1, 2, 6)))}
    loads = [row | maybe(rng, 0.9, sector=rng.choice(list(sectors))) for row in data["loads"]]
    return data | {"sectors": sectors, "loads": loads}


def protection(rng, kind):
    """A switch's fields."""
    fields = maybe(rng, 0.6 * (kind != "sectionalizer"), success=rng.choice((0, 0.5, 0.9, 0.9, 1)))
    return fields | maybe(rng, 0.6 * (kind == "breaker"), recloses=True, fuse_saving=rng.random() < 0.6)


def with_protection(rng, data):
    """Temporary faults, reclosers and fuse saving, and devices, telecontrol and transfers that fail."""

    def temporary(row, chance):
        return row | maybe(rng, chance, temporary_rate=rng.uniform(0.1, 1))

    def device(row):
        # More fuses than usual, so that some lie below reclosers; none of them carries an island.
        is_free = all(island["switch"] != row["id"] for island in data["islands"])
        row = row | maybe(rng, 0.3 * is_free, kind=rng.choice(("fuse", "fuse", "breaker")))
        return temporary(row, 0.1) | protection(rng, row["kind"])

    chances = {name: rng.choice((0, 0.7, 0.7, 1)) for name in ("remote_success", "transfer_success")}
    return data | {
        "settings": data["settings"] | chances,
        "types": {name: row | {"temporary_rate_per_km": 0.2} for name, row in data.get("types", {}).items()},
        **{table: [temporary(row, 0.6) for row in data[table]] for table in ("sources", "branches")},
        "switches": list(map(device, data["switches"])),
    }


def realistic(rng, data, chance=0.4):
    """A `microgrid` with some of: random repair, lasting weather, units that fail, and random members."""
    data, step_h = with_random_repair(rng, data), data["settings"]["step_h"]
    chain = {"kw": [10, 55.5, 90], "transition": [[0.8, 0.2, 0], [0.1, 0.7, 0.2], [0.3, 0, 0.7]]}
    models = [{"chain": chain}, {"levels": {"kw": [21.3, 70.1], "probability": [0.6, 0.4]}}]
    data["weather"] = {
        kind: row | maybe(rng, chance, persistence=rng.uniform(0.3, 0.98))
        for kind, row in data["weather"].items()
    }
    units = data["generators"] + [{"id": "mill", "node": "mg", "kind": "other", "chain": chain}] * (
        rng.random() < chance
    )
    data["generators"] = [
        unit
        | maybe(rng, chance / 2, running_mttf_h=rng.uniform(3, 50))
        | maybe(rng, chance / 2, fuel_h=rng.randint(1, 12) * step_h / 2)
        for unit in units
    ]
    if rng.random() < chance:
        data["loads"][2] = {"id": "L2", "node": "mg", "customers": 9} | rng.choice(models)
    for battery in data["batteries"] * (rng.random() < chance):
        del battery["initial_soc"]
        battery["soc_profile"] = "hydro"
    return data


def scrambled(rng, data):
    """The same network with its rows in another order and its branches the other way round."""
    to_of = {row["id"]: row["to"] for row in data["branches"]}
    tables = {name: rng.sample(rows, len(rows)) for name, rows in data.items() if isinstance(rows, list)}
    tables["branches"] = [
        row | maybe(rng, 0.5, **{"from": row["to"], "to": row["from"]}) for row in tables["branches"]
    ]
    tables["switches"] = [
        ({"at": to_of[row["branch"]]} if row.get("open") else {}) | row for row in tables["switches"]
    ]
    return data | tables


def microgrid(rng, *, weather=True, battery=True, period=None):
    """One microgrid behind a breaker or a sectionalizer, with a few loads."""
    step_h = rng.choice((0.5, 1, 1, 2))
    period = period or rng.choice((5, 12, 24, 48))
    profiles = {name: {"values": [rng.uniform(20, 160) for _ in range(period)]} for name in ("a", "b")}
    profiles["hydro"] = {"values": [rng.random() for _ in range(period)]}
    loads = [
        {"id": f"L{n}", "node": "mg", "customers": rng.randint(1, 30), "average_kw": rng.uniform(30, 120)}
        | maybe(rng, 0.7, profile=rng.choice("ab"))
        for n in range(3)
    ]
    plans = [
        [
            {"load": f"L{n}", "curtail": 0.2},
            {"load": f"L{n}", "curtail": 0.6},
            {"load": f"L{n}", "shed": True},
        ]
        for n in range(3)
    ]
    plans = [[action for action in plan if rng.random() < 0.45] for plan in plans]
    shedding = [rng.choice([plan for plan in plans if plan]).pop(0) for _ in range(sum(map(len, plans)))]
    curve = {
        "cut_in_m_s": 3,
        "rated_m_s": 11,
        "cut_out_m_s": 14,
        "shape": rng.choice(("linear", "quadratic", "cubic")),
    }
    panel = {
        "count": 600,
        "v_mpp": 54.7,
        "i_mpp": 5.76,
        "noct_c": 45,
        "i_sc_pct_per_c": 0.057,
        "v_oc_pct_per_c": -0.273,
    }
    units = [
        {"kind": "dispatchable", "rated_kw": rng.uniform(20, 120)},
        {"kind": "other", "rated_kw": 60, "profile": "hydro"},
    ]
    random_units = [
        {"kind": "pv", "rated_kw": rng.uniform(50, 400)},
        {"kind": "pv", "panel": panel},
        {"kind": "wind", "rated_kw": rng.uniform(50, 300), "curve": curve},
        {"kind": "other", "levels": {"kw": [0, 33.3, 71.7], "probability": [0.3, 0.5, 0.2]}},
    ]
    units += rng.sample(random_units, rng.randint(1, 3)) if weather else []
    low = rng.uniform(0.2, 0.9)
    storage = {
        "id": "bess",
        "node": "mg",
        "capacity_kwh": rng.uniform(100, 700),
        "min_kwh": 15,
        "charge_kw": rng.choice((0, 37.7, 400)),
        "discharge_kw": rng.choice((63.1, 400)),
        "charge_efficiency": rng.choice((0.8, 1)),
        "discharge_efficiency": rng.choice((0.9, 1)),
        "initial_soc": rng.choice(([low, low], [low, 1], [low, 1], [1, 1])),
    }
    histogram = {"edges_m_s": [0, 2, 5, 9, 13, 20], "hours": [5, 20, 0, 30, 10]}
    return {
        "settings": {"step_h": step_h, **maybe(rng, 0.3, fault_weights="hydro")},
        "sources": [{"node": "sub", "failure_rate": 0.1, "repair_h": rng.uniform(0.5, 4)}],
        "branches": [
            {"id": "feed", "from": "sub", "to": "town", "failure_rate": 0.3, "repair_h": rng.uniform(4, 10)},
            {"id": "link", "from": "town", "to": "mg"},
        ],
        "switches": [
            {"id": "pcc", "branch": "link", "kind": rng.choice(("breaker", "breaker", "sectionalizer"))}
        ],
        "loads": loads,
        "generators": [
            {"id": f"G{n}", "node": "mg"} | unit | maybe(rng, 0.25, forced_outage_rate=0.1)
            for n, unit in enumerate(units)
        ],
        "batteries": [storage] if battery else [],
        "islands": [
            {"switch": "pcc", "method": "microgrid", "losses": rng.choice((0, 0.04)), "shedding": shedding}
        ],
        "weather": {
            "solar": {
                "alpha": rng.uniform(0.6, 3),
                "beta": rng.uniform(0.6, 3),
                "sunrise_h": 2,
                "sunset_h": 17,
            },
            "wind": rng.choice((histogram, {"shape": rng.choice((1.7, 2)), "scale_m_s": 7})),
        },
        "profiles": profiles,
    }
