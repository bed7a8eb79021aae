"""The spread of a year: against years simulated one by one, against closed forms, and as users see it."""

import json
import math
import pickle
import random

import gridrel_rs as gr
import numpy as np
import plain_years
import pytest
import random_networks
from gridrel_rs.io.json_file import encode
from hypothesis import given, settings
from reference import Reference
from support import small_feeder

INDICES = ("saifi", "saidi_h", "ens_kwh", "cost")
YEARS = 200_000


def some_network(rng, most_branches):
    data = random_networks.with_protection(rng, random_networks.network(rng, most_branches=most_branches))
    return random_networks.with_sectors(rng, random_networks.with_random_repair(rng, data))


def assert_spread(spread, years):
    """A percentile may be 1% off, and the simulation four standard errors."""
    for share in (0.5, 0.9, 0.95, 0.99):
        error = 4 * math.sqrt(share * (1 - share) / len(years))
        low, high = np.quantile(years, [share - error, share + error])
        assert 0.99 * low - 1e-9 <= getattr(spread, f"p{100 * share:.0f}") <= 1.01 * high + 1e-9
    squares = (years - years.mean()) ** 2
    assert (
        abs(spread.sd**2 - squares.mean())
        <= 0.01 * squares.mean() + 5 * squares.std() / math.sqrt(len(years)) + 1e-12
    )
    if spread.target is not None:
        least, most = (years > 1.01 * spread.target).mean(), (years > 0.99 * spread.target).mean()
        assert least - 0.005 <= spread.chance_of_missing <= most + 0.005


@pytest.mark.parametrize("seed", range(12))
def test_simulated_years_agree(seed):
    data = some_network(random.Random(seed), 9)
    data["loads"][0]["customers"] += 1
    study, (sums, counts, longest_h) = gr.Study(data), plain_years.simulate(data, YEARS, seed)
    system, customers = study.assess().system, np.array([load["customers"] for load in data["loads"]])
    year = study.risk(
        targets={name: 1.3 * getattr(system, name) for name in INDICES}, celid_h=(0.9, 4.1), worst=99
    )

    def compare(spreads, is_in):
        weights = [is_in * customers / max(1, customers @ is_in)] * 2 + [is_in] * 2
        for name, weight, by_load in zip(INDICES, weights, sums, strict=True):
            if getattr(spreads, name):
                assert_spread(getattr(spreads, name), weight @ by_load)

    compare(year, np.ones(len(customers)))
    # A load is in the last of the feeders that are named on the way to it.
    names, ways = [feeder.id for feeder in year.feeders], Reference(data).ways
    heads = [[name for _, name in ways["node", load["node"]] if name in names][-1] for load in data["loads"]]
    for feeder in year.feeders:
        compare(feeder, np.array(heads) == feeder.id)
    shares = customers / customers.sum()
    assert year.cemi == pytest.approx(
        {n: shares @ (counts >= n).mean(axis=1) for n in range(1, 13)}, abs=0.005
    )
    assert year.celid == pytest.approx(
        {h: shares @ (longest_h >= h).mean(axis=1) for h in (0.9, 4.1)}, abs=0.005
    )
    ids = [load["id"] for load in data["loads"]]
    for load in year.longest_interrupted:
        assert load.celid[0.9] == pytest.approx((longest_h[ids.index(load.id)] >= 0.9).mean(), abs=0.005)


@settings(max_examples=40)
@given(random_networks.seeds)
def test_the_means_are_the_reports_and_nothing_depends_on_threads(rng):
    study, mode = gr.Study(some_network(rng, 40)), rng.choice(("off", "static", "full"))
    result, year = study.assess(mode), study.risk(mode)
    for indices, spreads in zip([result.system, *result.feeders], [year, *year.feeders], strict=True):
        assert getattr(indices, "id", None) == getattr(spreads, "id", None)
        assert [getattr(getattr(spreads, name), "mean", None) for name in INDICES] == [
            getattr(indices, name) for name in INDICES
        ]
    try:
        gr.set_threads(1)
        assert pickle.dumps(study.risk(mode)) == pickle.dumps(year)
    finally:
        gr.set_threads(None)


@pytest.mark.parametrize("name", ["lauzon", "coast", "conti-markov", "town"])
def test_with_islands_and_limits_many_faults_average_out_to_the_reports_means(name):
    """The means are copied from the report, but the percentiles come from each fault's own losses."""
    data = json.loads(encode(gr.example(name)))
    for row in (
        *data["sources"],
        *data["branches"],
        *data.get("nodes", ()),
        *data["switches"],
        *data.get("types", {}).values(),
    ):
        row |= {field: 1e5 * rate for field, rate in row.items() if "_rate" in field}
    year = gr.Study(data).risk()
    for spread in (year.saifi, year.saidi_h, year.ens_kwh):
        assert spread.p50 == pytest.approx(spread.mean, rel=0.004)


def one_line(rate, **fields):
    line = {"id": "main", "from": "sub", "to": "town", "failure_rate": rate, "repair_h": 4} | fields
    load = {"id": "town", "node": "town", "customers": 7, "average_kw": 10}
    return gr.Study({"sources": [{"node": "sub"}], "branches": [line], "loads": [load]})


def test_whole_numbers_stay_whole_and_to_meet_a_target_exactly_is_not_to_miss_it():
    year = one_line(1.5).risk(targets={"saifi": 2, "saidi_h": 0, "ens_kwh": 120})
    at_most = np.cumsum([math.exp(-1.5) * 1.5**n / math.factorial(n) for n in range(4)])
    assert (year.saifi.p50, year.saifi.p90, year.saifi.p99, year.saidi_h.p90) == (1, 3, 5, 12)
    assert year.saifi.sd == pytest.approx(math.sqrt(1.5))
    missing = [year.saifi.chance_of_missing, year.saidi_h.chance_of_missing, year.ens_kwh.chance_of_missing]
    assert missing == pytest.approx(1 - at_most[[2, 0, 3]], abs=1e-5)
    assert [year.cemi[n] for n in (1, 2, 3)] == pytest.approx(1 - at_most[:3])
    # An interruption of exactly 4 h is one of 4 h or more.
    assert year.celid == pytest.approx({4: 1 - at_most[0], 8: 0, 12: 0, 24: 0})


def test_a_target_beside_a_jump_gets_a_finer_grid():
    assert one_line(1).risk(targets={"saifi": 1.999}).saifi.chance_of_missing == pytest.approx(
        1 - 2 / math.e, abs=1e-4
    )
    data = small_feeder()
    data["switches"][1]["kind"], data["loads"][0]["customers"], data["loads"][1]["customers"] = (
        "fuse",
        9999,
        1,
    )
    data["branches"] = [row | {"failure_rate": 1} for row in data["branches"]]
    # One fault of the main meets the target only if the fuse never blows.
    missing = gr.Study(data).risk(targets={"saifi": 1}).saifi.chance_of_missing
    assert missing == pytest.approx(1 - 1 / math.e - 1 / math.e**2, abs=1e-3)


@pytest.mark.parametrize("rate", [0.02, 0.8, 30, 5000])
def test_exponential_repairs_give_a_poisson_mixture_of_gammas(rate):
    stats = pytest.importorskip("scipy.stats")
    spread = one_line(rate, repair_distribution="exponential").risk().saidi_h
    counts = np.arange(1, 2 * rate + 40)

    def at_most(hours):
        return math.exp(-rate) + stats.poisson.pmf(counts, rate) @ stats.gamma.cdf(hours, counts, scale=4)

    # Momentary faults add no hours, which takes 0.02% off the mean.
    assert spread.sd == pytest.approx(4 * math.sqrt(2 * rate), rel=1e-3)
    for share in (0.5, 0.9, 0.95, 0.99):
        found = getattr(spread, f"p{100 * share:.0f}")
        assert at_most(1.005 * found) >= share and (found == 0 or at_most(0.995 * found) <= share)


@pytest.mark.parametrize("cv", [0.3, 2, 10])
def test_a_lognormal_repair_keeps_its_tail(cv):
    spread = (
        one_line(0.011, repair_distribution="lognormal", repair_cv=cv).risk(targets={"saidi_h": 40}).saidi_h
    )
    assert spread.sd == pytest.approx(4 * math.sqrt(0.011 * (1 + cv**2)), rel=1e-3)
    sigma = math.sqrt(math.log1p(cv**2))
    longer = math.erfc((math.log(10) / sigma + sigma / 2) / math.sqrt(2)) / 2
    assert spread.chance_of_missing == pytest.approx(0.011 * longer, rel=0.03, abs=2e-6)


def test_networks_without_customers_loads_or_faults(cli, write):
    for change in (
        {"loads": []},
        {"loads": [{"id": "pump", "node": "farm", "customers": 0, "average_kw": 5}]},
    ):
        year = cli("risk", path := write(small_feeder() | change), "--json").json
        assert (year["saifi"], year["cemi"]["1"], year["most_interrupted"]) == (None, None, [])
        assert "ENS" in cli("risk", path).out
    calm = one_line(0).risk(targets={"saifi": 1})
    assert (calm.saifi.p99, calm.saifi.chance_of_missing, calm.cemi[1]) == (0, 0, 0)


def test_the_command(cli, tmp_path):
    gr.save(gr.example("overhead"), path := tmp_path / "feeder.json")
    words = ["risk", path, "--target", "saidi=4", "--target", "saifi=2", "--celid-h", 2.5, 4]
    year = cli(*words, "--json").json
    assert set(year["cost"]) >= {"mean", "sd", "p50", "p90", "p95", "p99"}
    assert (list(year["celid"]), list(year["cemi"])[:6]) == (["2.5", "4"], list("123456"))
    assert year["feeders"][0]["saidi_h"]["target"] == 4
    assert year["most_interrupted"][0]["id"] == "cabins"
    lines = cli(*words, "--plot", tmp_path / "risk.svg").out.splitlines()
    assert len(lines) <= 45 and max(len(line) for line in lines[:-1]) <= 80
    assert any("Storms cluster them, so real years vary more" in line for line in lines)
    assert (tmp_path / "risk.svg").stat().st_size
    cli("report", path, "--html", tmp_path / "page.html")
    section = (
        (tmp_path / "page.html").read_text().partition('<section id="risk">')[2].partition("</section>")[0]
    )
    assert section.count("<polyline") == 4 and "Storms" in section and "CELID" in section


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--target", "saidi_h"], "--target takes INDEX=VALUE"),
        (["--target", "caidi=2"], "targets: must be one of saifi, saidi_h, ens_kwh, cost"),
        (["--target", "saifi=-1"], "targets.saifi: must be zero or more"),
        (["--target", "saifi=nan"], "targets.saifi: must be a finite number"),
        (["--target", "saidi=1", "--target", "saidi_h=2"], "has saidi_h twice"),
        (["--celid-h", 0], "celid_h: must be above 0"),
    ],
)
def test_bad_arguments_are_refused(words, message, cli, write):
    assert message in cli("risk", write(small_feeder()), *words, status=2).err
