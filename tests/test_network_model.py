"""The sweeps against every fault times every load."""

from collections import Counter, defaultdict

import gridrel_rs as gr
import numpy as np
import pytest
import random_networks
from hypothesis import given
from hypothesis import strategies as st
from random_networks import seeds
from reference import Reference
from support import small_feeder

modes = st.sampled_from(["off", "static", "full"])


def close(expected):
    return pytest.approx(expected, rel=1e-10, abs=1e-10)


def columns(result):
    loads = result.loads
    return np.column_stack([loads.interruptions, loads.outage_h, loads.ens_kwh, loads.momentary])


def with_microgrids(rng, data):
    """Turn some islands into microgrids with a firm unit, which serves all their loads or none."""
    reference, verdicts = Reference(data), {}
    for island in data["islands"]:
        if rng.random() < 0.3:
            reference.islands[island["switch"]] = {"method": "microgrid"} | {
                name: island[name] for name in ("switch", "startup_h", "seamless") if name in island
            }

    def is_allowed(island):
        return island["method"] == "microgrid" or not reference.microgrid_of(
            reference.ways["switch", island["switch"]]
        )

    data = data | {"islands": list(filter(is_allowed, reference.islands.values())), "generators": []}
    for load in data["loads"]:
        if (switch := reference.microgrid_of(reference.ways["node", load["node"]])) and switch[
            "id"
        ] not in verdicts:
            load["average_kw"] = load["peak_kw"] = 75
            verdicts[switch["id"]] = rng.random() < 0.6
            unit = {"id": switch["id"], "node": load["node"], "kind": "dispatchable"}
            data["generators"].append(unit | {"rated_kw": 1e6 if verdicts[switch["id"]] else 1})

    def in_microgrid(switch, load, duration_h):
        return (0, 0, 0) if verdicts[switch] else (1, duration_h, duration_h * load["average_kw"])

    return data, in_microgrid


@given(seeds, modes, st.booleans(), st.booleans())
def test_loads_faults_and_islands_equal_the_plain_model(rng, mode, has_microgrids, varies):
    data = random_networks.network(rng, most_branches=12 if varies else 22)
    data = random_networks.with_random_repair(rng, data) if varies else data
    assert_plain(rng, mode, *with_microgrids(rng, data) if has_microgrids else (data, None))


@given(seeds, modes, st.booleans(), st.booleans())
def test_so_they_do_with_temporary_faults_and_devices_that_fail(rng, mode, has_microgrids, varies):
    data = random_networks.network(rng, most_branches=7 if varies else 12, switch_chance=0.85)
    data = random_networks.with_protection(rng, data)
    data = random_networks.with_random_repair(rng, data) if varies else data
    assert_plain(rng, mode, *with_microgrids(rng, data) if has_microgrids else (data, None))


def assert_plain(rng, mode, data, in_microgrid):
    reference, study = Reference(data), gr.Study(data)
    result = study.assess(mode)
    pairs = [
        [reference.expected_pair(fault, load, mode, in_microgrid) for load in data["loads"]]
        for fault in reference.faults
    ]
    pairs = np.array(pairs).reshape(len(reference.faults), len(data["loads"]), 4)
    expected, customers = pairs.sum(axis=0), np.array([load["customers"] for load in data["loads"]])
    assert columns(result) == close(expected)
    assert (columns(result)[expected == 0] == 0).all()
    assert result.system.ens_kwh == close(expected[:, 2].sum())
    if customers.sum():
        means = customers @ expected / customers.sum()
        assert [result.system.saifi, result.system.saidi_h, result.system.maifi] == close(means[[0, 1, 3]])
    assert sum(feeder.ens_kwh for feeder in result.feeders) == close(result.system.ens_kwh)

    shares = {(s.table, s.id): np.array([s.saifi, s.saidi_h, s.ens_kwh, s.maifi]) for s in result.faults()}
    plain_shares = defaultdict(float)
    for fault, by_load in zip(reference.faults, pairs, strict=True):
        means = customers @ by_load / max(customers.sum(), 1)
        plain_shares[fault.table, fault.id] += np.array([*means[:2], by_load[:, 2].sum(), means[3]])
    assert shares.keys() == plain_shares.keys()
    for key, share in shares.items():
        assert share == close(plain_shares[key])
    for island in result.islands:
        assert island.events == close(reference.events(island.switch))

    position = rng.randrange(len(data["loads"]))
    way, causes = (
        reference.ways["node", data["loads"][position]["node"]],
        study.explain(f"L{position}", mode).faults,
    )
    for fault, figures in zip(reference.faults, pairs[:, position], strict=True):
        own = [
            c for c in causes if (c.table, c.id, c.temporary) == (fault.table, fault.id, fault.is_temporary)
        ]
        rows = np.reshape([[c.interruptions, c.outage_h, c.ens_kwh, c.momentary] for c in own], (-1, 4))
        assert rows.sum(axis=0) == close(figures)
        found, plain = Counter(), Counter()
        for cause in own:
            stages = tuple((s.switch, round(s.start_h, 9)) for s in cause.stages)
            found[round(cause.restore_h, 9), stages] += cause.probability
        for chance, world in reference.worlds():
            for one in world.by_clearing(fault._replace(rate=chance)):
                if outage := world.outage(one, way):
                    stages = tuple((s[0], round(s[1], 9)) for s in outage.stages if mode != "off")
                    plain[round(outage.restore_h, 9), stages] += one.rate
        assert dict(found) == close(dict(plain))


@given(seeds)
def test_scenario_letters_equal_the_plain_model(rng):
    data = random_networks.with_protection(rng, random_networks.network(rng))
    reference = Reference(data)
    zones = {name: way for (kind, name), way in reference.ways.items() if kind == "switch" or len(way) == 1}
    expected = {
        load: {fault: reference.letter(zones[fault], zones[load]) for fault in zones} for load in zones
    }
    assert gr.Study(data).scenarios() == expected


@given(seeds)
def test_row_order_and_branch_direction_change_nothing(rng):
    data = random_networks.network(rng)
    first, second = gr.Study(data).assess(), gr.Study(random_networks.scrambled(rng, data)).assess()
    order = [second.loads.id.index(load) for load in first.loads.id]
    assert columns(second)[order] == close(columns(first))


def test_ratios_of_nothing_are_none():
    data = small_feeder()
    system = gr.Study(data | {"loads": []}).assess().system
    assert (system.saifi, system.saidi_h, system.caidi_h, system.asai, system.maifi) == (None,) * 5
    perfect = [{"id": b["id"], "from": b["from"], "to": b["to"]} for b in data["branches"]]
    system = gr.Study(data | {"branches": perfect}).assess().system
    assert (system.saifi, system.caidi_h, system.asai) == (0, None, 1)


def test_rounding_does_not_decide_whether_an_outage_is_momentary():
    data = small_feeder() | {"settings": {"momentary_min": 18, "manual_switch_h": 0.2}}
    data["branches"][1]["locate_h"] = 0.1
    assert 0.1 + 0.2 > 18 / 60
    assert gr.Study(data).assess().loads.momentary[0] == close(0.2)


@pytest.mark.parametrize(
    ("link", "is_slow"),
    [
        *((name, False) for name in ("fibre", "Fiber", "power line", "microwave", "WiMAX")),
        *((name, True) for name in ("wireless mesh", "satellite", "cellular", "SMS")),
    ],
)
def test_a_slow_link_trips_needlessly_unless_its_delay_is_given(link, is_slow):
    data = small_feeder()
    data["switches"][0]["link"], data["switches"][1]["kind"] = link, "breaker"
    study = gr.Study(data)
    assert study.assess().loads.outage_h[0] == close(0.4 + 0.2 * 0.1 * is_slow)
    assert [breaker.switch for breaker in study.notes().slow_breakers] == ["head"] * is_slow
    study.update("switches", "head", link_delay_ms=10)
    assert study.assess().loads.outage_h[0] == close(0.4)


def test_a_deep_chain_with_a_tie_and_islands_needs_no_recursion():
    depth = 30_000
    data = {
        "sources": [{"node": "0"}, {"node": "spare"}],
        "branches": [
            {"id": n, "from": n, "to": n + 1, "failure_rate": 1e-3, "repair_h": 4} for n in range(depth)
        ]
        + [{"id": "tie", "from": depth, "to": "spare"}],
        "switches": [{"id": f"s{n}", "branch": n, "kind": "sectionalizer"} for n in range(depth)]
        + [{"id": "tie", "branch": "tie", "kind": "sectionalizer", "open": True, "switch_h": 2}],
        "loads": [{"id": "end", "node": depth, "customers": 1, "average_kw": 1}],
        "islands": [{"switch": "*", "method": "given", "poa": 0.5}],
    }
    result = gr.Study(data).assess()
    assert result.system.saidi_h == close(1e-3 * (4 + (depth - 1) * 1.5))
    assert result.faults(1)[0].id == str(depth - 1)
