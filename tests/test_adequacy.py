"""Pooled islands against sums over all paths and all combinations."""

import itertools
import math
from functools import reduce

import gridrel_rs as gr
import numpy as np
import pytest
from gridrel_rs import adequacy
from hypothesis import given, settings
from hypothesis import strategies as st
from random_networks import maybe, seeds
from support import case_data

criteria = st.sampled_from(["share", "all_or_nothing"])


def random_chain(rng, size):
    """Sparse, but with a ring that joins all states."""
    matrix = np.array([[rng.choice((0.0, rng.random())) for _ in range(size)] for _ in range(size)])
    matrix += 0.1 * np.roll(np.eye(size), 1, axis=1)
    return matrix / matrix.sum(axis=1, keepdims=True)


def plain_stationary(matrix):
    size = len(matrix)
    return np.linalg.lstsq(
        np.vstack([matrix.T - np.eye(size), np.ones(size)]), np.eye(size + 1)[-1], rcond=None
    )[0]


def over_all_paths(matrix, start, share, steps):
    """Equations 13 to 16 as they stand."""
    poar = poad = 0
    for path in itertools.product(range(len(share)), repeat=steps):
        weight = start[path[0]] * math.prod(matrix[a, b] for a, b in itertools.pairwise(path))
        least = np.minimum.accumulate(share[list(path)])
        poar, poad = poar + weight * least[-1], poad + weight * least.mean()
    return poar, poad


def dense_curve(matrix, start, share, steps):
    levels = np.unique(share)
    reaches = share >= levels[:, None]
    alive, curve = start * reaches, []
    for _ in range(steps):
        curve.append(np.diff(levels, prepend=0) @ alive.sum(axis=1))
        alive = alive @ matrix * reaches
    return np.array(curve)


def island(loads, generators, profiles=None, weather=None, **fields):
    return {
        "sources": [{"node": "0", "failure_rate": 0.1, "repair_h": 5}],
        "branches": [{"id": "b", "from": "0", "to": "1"}],
        "switches": [{"id": "s", "branch": "b", "kind": "breaker"}],
        "loads": [{"id": n, "node": "1", "customers": 1} | row for n, row in enumerate(loads)],
        "generators": [
            {"id": n, "node": "1", "kind": "dispatchable"} | row for n, row in enumerate(generators)
        ],
        "islands": [{"switch": "s", "method": "markov"} | fields],
        "profiles": {name: {"values": values} for name, values in (profiles or {}).items()},
        "weather": weather or {},
    }


def assessed(data):
    return gr.Study(data).assess().islands[0]


def served(supply_kw, demand_kw, criterion):
    return 1.0 if supply_kw >= demand_kw else supply_kw / demand_kw * (criterion == "share")


@settings(max_examples=60)
@given(seeds)
def test_the_running_minimum_equals_the_sum_over_all_paths(rng):
    chains, steps = (
        [random_chain(rng, size) for size in rng.choice(([3], [2, 3], [2, 2], [1, 4]))],
        rng.randint(1, 4),
    )
    matrix = reduce(np.kron, chains)
    share = np.array([rng.choice((0, 1, 0.5, rng.random())) for _ in matrix])
    curve = adequacy.horizon_curve(chains, share, steps)
    start = reduce(np.kron, map(plain_stationary, chains))
    expected = np.array([over_all_paths(matrix, start, share, horizon + 1) for horizon in range(steps)])
    assert np.column_stack([curve.poar, curve.poad]) == pytest.approx(expected, abs=1e-12)
    assert curve.error_bound == 0


@settings(max_examples=25)
@given(seeds, st.sampled_from([3, 8, 30]))
def test_many_thresholds_are_merged_within_the_bound(rng, steps):
    fail = 10 ** rng.uniform(-4, -2)
    chains = [random_chain(rng, 10), random_chain(rng, 9), *[np.array([[1 - fail, fail], [0.1, 0.9]])] * 3]
    matrix, start = reduce(np.kron, chains), reduce(np.kron, map(plain_stationary, chains))
    span = rng.choice((1, 1e-3))
    share = np.array([1 - span * rng.random() for _ in start])
    curve, expected = adequacy.horizon_curve(chains, share, steps), dense_curve(matrix, start, share, steps)
    assert abs(curve.poar - expected).max() <= curve.error_bound + 1e-13
    assert 0 < curve.error_bound <= min(5e-5, 3e-4 * (1 - expected[0]))


@given(seeds)
def test_the_operator_equals_numpy_kron(rng):
    chains = [random_chain(rng, rng.randint(1, 5)) for _ in range(rng.randint(1, 4))]
    state = np.array([rng.random() for _ in range(math.prod(map(len, chains)))])
    assert adequacy.kronecker_step(chains, state) == pytest.approx(state @ reduce(np.kron, chains), abs=1e-13)


def test_equation_9_follows_from_equation_8():
    unit = [[0.9722, 0.02778], [2.296e-4, 0.9998]]
    published = [
        [9.452e-1, 2.701e-2, 2.701e-2, 7.716e-4],
        [2.232e-4, 9.720e-1, 6.377e-6, 2.777e-2],
        [2.232e-4, 6.377e-6, 9.720e-1, 2.777e-2],
        [5.270e-8, 2.295e-4, 2.295e-4, 9.995e-1],
    ]
    product = np.array([adequacy.kronecker_step([unit, unit], row) for row in np.eye(4)])
    assert product == pytest.approx(np.array(published), rel=5e-4)


@given(seeds)
def test_stationary_distribution_with_transient_states(rng):
    size, extra = rng.randint(1, 6), rng.randint(0, 3)
    matrix = np.zeros((size + extra,) * 2)
    matrix[:size, :size], matrix[size:] = random_chain(rng, size), 1 / (size + extra)
    order = rng.sample(range(len(matrix)), len(matrix))
    matrix = matrix[np.ix_(order, order)]
    assert adequacy.stationary(matrix) == pytest.approx(plain_stationary(matrix), abs=1e-10)


def test_several_closed_classes_are_refused():
    with pytest.raises(gr.InputError, match="several closed classes"):
        adequacy.stationary([[1, 0, 0], [0.5, 0, 0.5], [0, 0, 1]])


def test_fitting_counts_the_last_sample_into_the_first():
    chain = adequacy.fit_chain([0, 1, 9, 10, 10], levels=5)
    assert chain.demand_kw.tolist() == [1, 9]
    assert chain.transition == pytest.approx(np.array([[1 / 2, 1 / 2], [1 / 3, 2 / 3]]))
    assert chain.stationary == pytest.approx([0.4, 0.6])
    assert adequacy.fit_chain([7, 7], [1, 3], levels=2).demand_kw.tolist() == [7, 7]


def plain_fit(traces, levels):
    """The joint chain of traces, as (matrix, start, values by trace)."""
    columns = []
    for trace in traces:
        width = np.ptp(trace) / levels
        columns.append(
            trace.min() + (np.minimum((trace - trace.min()) // width, levels - 1) + 0.5) * width
            if width
            else trace
        )
    values, states = np.unique(np.column_stack(columns), axis=0, return_inverse=True)
    counts = np.zeros((len(values),) * 2)
    np.add.at(counts, (states.ravel(), np.roll(states.ravel(), -1)), 1)
    return counts / counts.sum(axis=1, keepdims=True), counts.sum(axis=1) / counts.sum(), values


@settings(max_examples=60)
@given(seeds, criteria, st.booleans())
def test_markov_islands_equal_the_dense_product(rng, criterion, correlated):
    demand, wind = (
        np.array([rng.uniform(low, high) for _ in range(30)]) for low, high in ((100, 400), (0, 1))
    )
    chain, draws = random_chain(rng, 2), np.array([0.25, 0.75])
    loads = [{"profile": "d"}, {"average_kw": 20.5}, {"chain": {"kw": [11.1, 63.7], "transition": chain}}]
    units = [{"rated_kw": 250, "profile": "w"}, {"rated_kw": 41.3, "forced_outage_rate": 0.2}]
    units += [{"rated_kw": kw, "mttf_h": 20, "mttr_h": 5} for kw in (57.7, rng.choice((57.7, 83.9)))]
    has_levels = rng.random() < 0.5
    units += [{"levels": {"kw": [3.3, 90.1], "probability": draws}}] * has_levels
    fields = {"criterion": criterion, "correlated": correlated, "levels": 3, "losses": 0.05}
    found = assessed(island(loads, units, {"d": demand, "w": wind}, **fields))

    # Each factor: matrix, start, and (demand, supply) by state.
    traces = [demand + 20.5, 250 * wind]
    if correlated:
        factors = [plain_fit(traces, 3)]
    else:
        factors = [
            (*(fit := plain_fit([trace], 3))[:2], fit[2] * np.eye(2)[side])
            for side, trace in enumerate(traces)
        ]
    factors.append((chain, plain_stationary(chain), [[11.1, 0], [63.7, 0]]))
    factors.append((np.eye(2), [0.8, 0.2], [[0, 41.3], [0, 0]]))
    factors += [
        ([[0.95, 0.05], [0.2, 0.8]], [0.8, 0.2], [[0, unit["rated_kw"]], [0, 0]]) for unit in units[2:4]
    ]
    factors += [([draws, draws], draws, [[0, 3.3], [0, 90.1]])] * has_levels
    power = [np.sum(states, axis=0) for states in itertools.product(*(factor[2] for factor in factors))]
    share = np.array([served(supply_kw, 1.05 * demand_kw, criterion) for demand_kw, supply_kw in power])
    expected = dense_curve(
        *(reduce(np.kron, [factor[part] for factor in factors]) for part in (0, 1)), share, 5
    )
    assert found.poar_curve == pytest.approx(expected, abs=1e-9)
    assert (found.poa, found.poar, found.poad) == pytest.approx(
        (expected[0], expected[-1], expected.mean()), abs=1e-9
    )
    assert found.error_bound < 1e-8


@settings(max_examples=60)
@given(seeds, criteria)
def test_static_islands_equal_all_combinations(rng, criterion):
    def levels():
        return {"kw": [rng.uniform(0, 150) for _ in range(3)], "probability": [0.2, 0.3, 0.5]}

    demand, sun = ([rng.uniform(0, high) for _ in range(6)] for high in (200, 1))
    loads = [{"profile": "d"}, {"levels": levels()}, {"levels": levels()}]
    units = [{"rated_kw": 180, "profile": "s"}, {"rated_kw": rng.uniform(0, 150)}, {"levels": levels()}]
    units = [unit | maybe(rng, 0.6, forced_outage_rate=rng.random()) for unit in units]
    found = assessed(island(loads, units, {"d": demand, "s": sun}, method="static", criterion=criterion))

    def outcomes(row, step):
        if "levels" in row:
            running = zip(*row["levels"].values(), strict=True)
        else:
            running = [(row["rated_kw"] * (sun[step] if "profile" in row else 1), 1)]
        out = row.get("forced_outage_rate", 0)
        return [(0, out), *((kw, chance * (1 - out)) for kw, chance in running)]

    expected = 0
    for step in range(6):
        for draws in itertools.product(*(outcomes(row, step) for row in loads[1:] + units)):
            kw, chances = zip(*draws, strict=True)
            expected += math.prod(chances) * served(sum(kw[2:]), demand[step] + sum(kw[:2]), criterion) / 6
    assert (found.poa, found.poar, found.poad) == pytest.approx((expected,) * 3, abs=1e-9)


@settings(max_examples=20)
@given(seeds, criteria, st.sampled_from(["static", "markov"]))
def test_pooled_islands_agree_with_the_simulation(rng, criterion, method):
    curve = {"cut_in_m_s": 3, "rated_m_s": 12, "cut_out_m_s": 20}
    levels = {"kw": [10, 80], "probability": [0.5, 0.5]}
    units = [
        {"kind": "pv", "rated_kw": 300},
        {"kind": "wind", "rated_kw": 200, "curve": curve},
        {"rated_kw": 150, "profile": "w"},
        {"rated_kw": 90, "profile": "v"},
        {"rated_kw": 100},
        {"levels": levels},
        {"chain": {"kw": [0, 120], "transition": random_chain(rng, 2)}},
    ]
    outages = ({}, {"forced_outage_rate": 0.2}, {"mttf_h": 12, "mttr_h": 4})
    profiles = {name: [rng.random() for _ in range(40)] for name in "dwv"}
    weather = {
        "solar": {"alpha": 2, "beta": 2, "sunrise_h": 6, "sunset_h": 20},
        "wind": {"shape": 2.2, "scale_m_s": 8},
    }
    loads = [{"profile": "d", "average_kw": 120}, {"levels": levels}]
    units = [unit | rng.choice(outages) for unit in rng.sample(units, 4)]
    study = gr.Study(island(loads, units, profiles, weather, method=method, criterion=criterion, levels=4))
    exact, sampled = study.assess(), study.simulate(seed=2, relative_error=1e-9, max_events=100_000)
    for name, scale in (("saifi", 0.1), ("saidi_h", 0.5)):
        allowed = 5 * getattr(sampled.standard_error, name) + scale * (exact.islands[0].error_bound + 1e-4)
        assert abs(getattr(exact.system, name) - getattr(sampled.system, name)) <= allowed


@pytest.mark.parametrize("sizes_kw", [[100], [40, 40, 70], [10, 20, 30, 41, 52, 63]])
def test_wind_units_fail_and_return_within_an_event(sizes_kw):
    """In a steady wind they are firm units. Of too many different ones, only a bound is known."""
    outage, curve = {"mttf_h": 10, "mttr_h": 5}, {"cut_in_m_s": 3, "rated_m_s": 10, "cut_out_m_s": 25}
    firm = [{"rated_kw": kw} | outage for kw in sizes_kw]
    weather = {"wind": {"edges_m_s": [12, 20], "hours": [1]}}
    found = assessed(
        island(
            [{"average_kw": 100}], [unit | {"kind": "wind", "curve": curve} for unit in firm], weather=weather
        )
    )
    expected = assessed(island([{"average_kw": 100}], firm))
    assert abs(found.poar_curve - expected.poar_curve).max() <= found.error_bound + 1e-12
    assert (found.error_bound < 1e-9) == (len(sizes_kw) < 6)


def test_identical_units_are_merged_exactly():
    count, fail, mend = 30, 1 / 200, 1 / 20
    found = assessed(island([{"average_kw": 2850}], [{"rated_kw": 100, "mttf_h": 200, "mttr_h": 20}] * count))

    def binomial(trials, chance):
        return np.array(
            [math.comb(trials, k) * chance**k * (1 - chance) ** (trials - k) for k in range(trials + 1)]
        )

    matrix = np.array(
        [np.convolve(binomial(up, 1 - fail), binomial(count - up, mend)) for up in range(count + 1)]
    )
    share = np.minimum(1, np.arange(count + 1) * 100 / 2850)
    expected = dense_curve(matrix, binomial(count, mend / (fail + mend)), share, 5)
    assert abs(found.poar_curve - expected).max() <= found.error_bound + 1e-13 < 1e-8


@pytest.mark.parametrize("outage", [{"mttf_h": 500, "mttr_h": 30}, {"forced_outage_rate": 0.06}])
def test_forty_different_generators(outage):
    profiles = {"d": 3600 + 600 * np.sin(np.arange(200) / 4)}
    study = gr.Study(
        island([{"profile": "d"}], [{"rated_kw": 50 + 7 * n**0.7} | outage for n in range(40)], profiles)
    )
    exact, sampled = study.assess().islands[0], study.simulate(seed=4, max_events=400_000).islands[0]
    assert 0 < exact.error_bound < 0.01
    assert (exact.poa, exact.poar, exact.poad) == pytest.approx(
        (sampled.poa, sampled.poar, sampled.poad), abs=5e-4
    )
    assert exact.poar < exact.poad < exact.poa < 0.99


def test_too_many_chains_are_refused():
    chain = {"chain": {"kw": list(range(10)), "transition": np.full((10, 10), 0.1)}}
    with pytest.raises(gr.InputError, match=r"islands, id 's'.*joint states"):
        assessed(island([chain] * 30, []))


def test_atwa_probabilities():
    found = gr.Study(case_data("atwa-given")).islands().islands[0]
    assert (found.p_island, found.p_enough, found.p_success) == pytest.approx(
        (0.00084, 0.80451, 0.00067), abs=1e-5
    )


def test_every_eligible_switch_becomes_an_island():
    data = case_data("random-markov-1")
    eligible = [switch["id"] for switch in data["switches"] if switch["kind"] != "fuse"]
    listed = gr.Study(data | {"islands": [{"switch": name, "method": "markov"} for name in eligible]})
    starred = gr.Study(data | {"islands": [{"switch": "*", "method": "markov"}]})
    assert [found.switch for found in starred.islands().islands] == eligible
    assert starred.assess().system == listed.assess().system


def test_the_synthetic_conti_traces_match_tables_b3_and_b4():
    network = gr.example("conti-markov")
    assert "synthetic" in network.name
    for load in (load for load in network.loads if load.profile):
        values = network.profiles[load.profile].values
        assert (np.mean(values), max(values)) == pytest.approx((load.average_kw, load.peak_kw), rel=1e-4)
    wind = [
        unit.rated_kw * np.array(network.profiles[unit.profile].values) for unit in network.generators[:4]
    ]
    assert [trace.mean() for trace in wind] == pytest.approx([1232, 1112, 1540, 1047], rel=1e-4)
    assert [trace.max() for trace in wind] == [2037, 2103, 2602, 1860]
