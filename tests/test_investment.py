"""The best use of a budget: against enumeration, with its limits, and as users see it."""

import json
import pickle
import random
import signal
from itertools import count

import gridrel_rs as gr
import numpy as np
import pytest
import random_networks
from reference import Reference
from support import in_terminal, small_feeder

INDEX = {"ens": "ens_kwh", "saidi": "saidi_h", "saifi": "saifi", "cost": "cost"}
DEVICES = {
    "sectionalizer": {"kind": "sectionalizer"},
    "remote_sectionalizer": {"kind": "sectionalizer", "remote": True},
    "fuse": {"kind": "fuse"},
    "recloser": {"kind": "breaker", "recloses": True},
}
CABLE = {"failure_rate_per_km": 0.01, "repair_h": 9}
FAILURE_FIELDS = gr.format.Failing.__struct_fields__
SWITCHING = [
    {"kind": kind, "cost": cost} for kind, cost in zip([*DEVICES, "automate"], (2, 5, 1, 7, 3), strict=True)
]


def offers(data, options):
    """Each measure as its place, its cost and its edits, written out apart from the product."""
    model = Reference(data)
    for option in options:
        kind, cost = option["kind"], option.get("cost", 0)
        if kind in DEVICES:
            for name in model.free_branches():
                yield ("end", name), cost, [gr.Add("switches", f"+{name}", branch=name, **DEVICES[kind])]
        elif kind == "automate":
            for row in (
                row for row in data["switches"] if row["kind"] != "fuse" and not model.is_remote(row)
            ):
                switch_h = min(row.get("switch_h", np.inf), model.settings["remote_switch_h"])
                yield (
                    ("switch", row["id"]),
                    cost,
                    [gr.Update("switches", row["id"], remote=True, switch_h=switch_h)],
                )
        elif kind == "tie":
            line = gr.Add("branches", "new", from_=option["from"], to=option["to"])
            yield (
                "tie",
                cost,
                [line, gr.Add("switches", "new", branch="new", kind="sectionalizer", open=True)],
            )
        else:
            for row in (
                row for row in data["branches"] if row["length_km"] and ("branch", row["id"]) in model.ways
            ):
                change = gr.Update("branches", row["id"], **dict.fromkeys(FAILURE_FIELDS) | {"type": "cable"})
                yield ("line", row["id"]), cost + option["cost_per_km"] * row["length_km"], [change]


def plans_within(measures, budget, taken=()):
    yield []
    for at, (place, cost, edits) in enumerate(measures):
        if cost <= budget and place not in taken:
            yield from (
                edits + more for more in plans_within(measures[at + 1 :], budget - cost, (*taken, place))
            )


def some_question(rng, most_branches):
    data = {"switches": []}
    while not any(row.get("open") for row in data["switches"]):
        data = random_networks.network(rng, most_branches=most_branches, switch_chance=0.4)
    data = random_networks.with_sectors(
        rng, random_networks.with_protection(rng, data) if rng.random() < 0.5 else data
    )
    data["types"]["cable"], data["loads"][0]["customers"] = CABLE, 5
    ends = rng.sample([name for kind, name in Reference(data).ways if kind == "node"], 2)
    more = {"tie": {"from": ends[0], "to": ends[1]}, "retype": {"type": "cable", "cost_per_km": 1}}
    kinds = rng.sample([*DEVICES, "automate", "tie", "retype"], 3)
    options = [{"kind": kind, "cost": rng.choice((1.25, 1.5, 2, 3))} | more.get(kind, {}) for kind in kinds]
    return data, options, rng.choice(list(INDEX))


def value_with(study, plan):
    return getattr(study.assess_many([plan.edits()]), INDEX[plan.objective])[0]


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_plans_are_those_of_enumeration_on_small_networks_with_ties(first):
    for seed in range(first, first + 50):
        data, options, objective = some_question(rng := random.Random(seed), 9)
        study, budget = gr.Study(data), rng.choice((3, 4, 4.75))
        plan = gr.allocate(study, options=options, budget=budget, objective=objective)
        best = getattr(
            study.assess_many(plans_within(list(offers(data, options)), budget)), INDEX[objective]
        ).min()
        assert plan.optimal and plan.spent <= budget
        assert [plan.value, value_with(study, plan)] == pytest.approx([best, best], rel=1e-9, abs=1e-9), seed


@pytest.mark.parametrize("seed", range(3))
def test_a_larger_budget_is_never_worse_where_plans_are_too_many_to_enumerate(seed):
    data, options, objective = some_question(random.Random(seed), 120)
    data["islands"] = []
    study = gr.Study(data)
    options += [{"kind": "retype", "type": "cable", "cost_per_km": 0.9}]
    plans = [gr.allocate(study, options=options, budget=own, objective=objective) for own in (2, 4.1, 4.2, 7)]
    assert not plans[-1].optimal or plans[-1].value == plans[-1].lower_bound
    assert [plan.value for plan in plans] == sorted((plan.value for plan in plans), reverse=True)
    assert all(plan.lower_bound <= plans[-1].value for plan in plans if not plan.optimal)
    last = plans[-1]
    assert np.all(np.diff(last.curve.spent) > 0) and np.all(np.diff(last.curve.value) < 0)
    assert last.value == pytest.approx(value_with(study, last)) == last.measures[-1].value
    assert last.curve.value[0] - last.value == pytest.approx(sum(measure.gain for measure in last.measures))


def long_feeders(feeders, length):
    lines = [
        {"id": f"b{f}.{n}", "from": f"n{f}.{n - 1}" if n else "sub", "to": f"n{f}.{n}", "length_km": 1}
        | {"failure_rate": 0.01 + 0.003 * ((7 * n + f) % 11), "repair_h": 4}
        for f in range(feeders)
        for n in range(length)
    ]
    ties = [
        {"id": f"t{f}", "from": f"n{f - 1}.{length - 1}", "to": f"n{f}.{length - 1}"}
        for f in range(1, feeders)
    ]
    return {
        "sources": [{"node": "sub"}],
        "branches": lines + ties,
        "switches": [{"id": f"head{f}", "branch": f"b{f}.0", "kind": "breaker"} for f in range(feeders)]
        + [{"id": tie["id"], "branch": tie["id"], "kind": "sectionalizer", "open": True} for tie in ties],
        "loads": [
            {"id": line["to"], "node": line["to"], "customers": 5, "average_kw": 10 + 13 * n % 50}
            for n, line in enumerate(lines)
        ],
    }


def test_the_search_does_not_depend_on_threads():
    study, found = gr.Study(long_feeders(6, 60)), []
    for threads in (1, 3, None):
        gr.set_threads(threads)
        found.append(gr.allocate(study, options=SWITCHING, budget=20))
    assert not found[0].optimal and len({pickle.dumps(plan) for plan in found}) == 1


def test_one_kind_of_sectionalizer_without_ties_is_proven_at_any_size():
    study = gr.Study(long_feeders(1, 300))
    plan = gr.allocate(study, options=[{"kind": "sectionalizer", "cost": 0.1}], budget=1.2)
    assert plan.optimal and plan.gap == 0
    assert plan.curve.value == pytest.approx(gr.allocate(study, 12).curve)


def test_which_of_contis_switches_to_telecontrol():
    study = gr.Study(gr.example("conti-manual"))
    plan = gr.allocate(study, options=[{"kind": "automate", "cost": 1}], budget=2, objective="saidi")
    manual = [row.id for row in study.network.switches if row.kind == "sectionalizer"]
    pairs = [[gr.Update("switches", own, remote=True) for own in {a, b}] for a in manual for b in manual]
    assert plan.optimal and plan.value == pytest.approx(study.assess_many(pairs).saidi_h.min())
    assert plan.measures[0].gain >= plan.measures[1].gain > 0


@pytest.mark.parametrize(("length", "most"), [(8, 2), (8, 3), (200, 3)])
def test_the_limit_on_devices_in_series_counts_those_that_exist(length, most):
    study, options = (
        gr.Study(long_feeders(1, length)),
        [{"kind": "fuse", "cost": 1}, {"kind": "recloser", "cost": 1.1}],
    )
    plan = gr.allocate(study, options={"options": options, "most_in_series": most}, budget=6)
    assert (len(plan.measures), plan.in_series) == (most - 1, most)
    assert gr.allocate(study, options=options, budget=6).in_series == 7


def test_a_device_before_the_feeders_is_in_series_with_theirs():
    data = small_feeder()
    data["sources"], data["loads"][0]["node"] = [{"node": "grid"}], "grid"
    data["branches"].append({"id": "infeed", "from": "grid", "to": "sub", "failure_rate": 1, "repair_h": 4})

    def places(most):
        options = {"options": [{"kind": "recloser", "cost": 1}], "most_in_series": most}
        return [measure.at for measure in gr.allocate(gr.Study(data), options=options, budget=5).measures]

    assert (places(1), places(2)) == ([], ["infeed"])


def test_only_allowed_places_are_used():
    study = gr.Study(long_feeders(2, 8))
    options = [{"kind": "fuse", "cost": 1, "allowed": ["b0.2", "b0.5", "b1.3"], "forbidden": ["b0.5"]}]
    options += [{"kind": "automate", "cost": 1, "forbidden": ["t1"]}]
    assert {m.at for m in gr.allocate(study, options=options, budget=9).measures} == {"b0.2", "b1.3"}
    assert {m.at for m in gr.allocate(study, options=options, budget=9, forbidden=["b0.2"]).measures} == {
        "b1.3"
    }


def test_a_recloser_joins_a_switch_only_where_it_is_named():
    study = gr.Study(small_feeder())
    plan = gr.allocate(study, options=[{"kind": "recloser", "cost": 1}], budget=9)
    assert not plan.measures and plan.warnings[0].startswith("option 1 (recloser) has no place")
    plan = gr.allocate(
        study, options=[{"kind": "recloser", "cost": 1, "allowed": ["main", "spur"]}], budget=9
    )
    assert [(m.at, m.gain) for m in plan.measures] == [
        ("spur", pytest.approx(0.2 * 200))
    ] and not plan.warnings


def test_a_new_type_with_ohms_but_no_rating_leaves_the_rating():
    data = small_feeder() | {"types": {"cable": CABLE | {"r_ohm_per_km": 0.1}}}
    data["sources"][0]["voltage_kv"] = 10
    data["branches"][1] |= {"length_km": 2, "rating_a": 10, "r_ohm": 5}
    (measure,) = gr.allocate(
        gr.Study(data), options=[{"kind": "retype", "type": "cable", "cost": 1}], budget=1
    ).measures
    assert measure.rows[0].fields["rating_a"] == 10 and "r_ohm" not in measure.rows[0].fields


def test_a_new_type_replaces_the_branchs_own_rates_and_keeps_its_wires():
    data = small_feeder() | {"types": {"cable": CABLE}}
    data["branches"][1] |= {"length_km": 2, "rating_kva": 300}
    study = gr.Study(data)
    plan = gr.allocate(
        study, options=[{"kind": "retype", "type": "cable", "cost": 1, "cost_per_km": 4}], budget=9
    )
    study.apply(plan.edits())
    assert study.network.branches[1] == gr.format.Branch(
        "spur", "village", "farm", 2, rating_kva=300, type="cable"
    )
    assert (plan.spent, plan.measures[0].gain) == (9, pytest.approx(0.2 * (200 + 250) - 0.02 * (200 + 450)))


def test_a_tie_that_lifts_a_limit_is_found_in_a_network_too_large_to_enumerate():
    data = long_feeders(2, 40) | {"settings": {"transfers": "checked"}}
    data["switches"][-1]["capacity_kw"] = 1
    data["switches"] += [{"id": f"s{n}", "branch": f"b0.{n}", "kind": "sectionalizer"} for n in (10, 20, 30)]
    options = [
        {"kind": "tie", "from": "n0.39", "to": "n1.0", "cost": 3},
        {"kind": "sectionalizer", "cost": 1, "forbidden": []},
    ]
    plan = gr.allocate(gr.Study(data), options=options, budget=6)
    assert not plan.optimal and "tie" in [measure.kind for measure in plan.measures]


def test_the_best_budget_has_the_highest_return():
    study = gr.Study(long_feeders(1, 8))
    options = [{"kind": "remote_sectionalizer", "cost": 50}, {"kind": "fuse", "cost": 60}]
    assert gr.allocate(study, options=options, budget=400).best_budget is None
    plan = gr.allocate(study, options=options, budget=400, energy_cost=5)
    returns = 5 * (plan.curve.value[0] - plan.curve.value) - plan.curve.spent
    assert plan.curve.net_return == pytest.approx(returns)
    assert 0 < plan.best_budget.budget == plan.curve.spent[returns.argmax()] < plan.spent


def test_the_command_writes_the_feeder_the_page_and_the_plot(cli, write, tmp_path):
    gr.save(gr.example("overhead"), feeder := tmp_path / "overhead.json")
    options = [{"kind": "automate", "cost": 90}, {"kind": "retype", "type": "cable", "cost_per_km": 500}]
    options += [
        {"kind": "tie", "id": "<b>", "from": "quarry", "to": "depot", "cost": 10},
        {"kind": "fuse", "cost": 1},
    ]
    words = ["allocate", feeder, "--options", write({"options": options}, "options.json"), "--budget", 3000]
    words += ["--objective", "cost"]
    files = {"--output": "new.json", "--html": "plan.html", "--plot": "plan.svg"}
    plan = cli(
        *words, *(part for flag, name in files.items() for part in (flag, tmp_path / name)), "--json"
    ).json
    assert {measure["kind"] for measure in plan["measures"]} == {"automate", "retype", "tie", "fuse"}
    assert cli("report", tmp_path / "new.json", "--json").json["system"] == pytest.approx(plan["after"])
    page = (tmp_path / "plan.html").read_text()
    assert (
        page.count("Plan: ") == len(plan["measures"])
        and "&lt;b&gt;" in page
        and 'class="band renewed"' in page
    )
    assert (tmp_path / "plan.svg").stat().st_size
    lines = cli(*words).out.splitlines()
    assert max(map(len, lines)) <= 80 and any("the best budget is" in line for line in lines)
    assert "is an input" in cli(*words, "--output", tmp_path / "options.json", "--force", status=2).err


def test_a_plan_is_marked_on_a_diagram_of_whole_feeders(tmp_path):
    study = gr.Study(long_feeders(20, 100))
    plan = gr.allocate(study, options=SWITCHING[:1], budget=6)
    gr.write_html(study, tmp_path / "plan.html", plan=plan)
    assert (tmp_path / "plan.html").read_text().count("Plan: ") == len(plan.measures) == 3


def test_an_interrupt_gives_the_best_plan_so_far():
    study, calls = gr.Study(long_feeders(30, 200)), count()

    def progress(done, total):
        if done and not next(calls):
            raise KeyboardInterrupt

    plan = gr.allocate(study, options=SWITCHING, budget=5000, progress=progress)
    assert plan.interrupted and not plan.optimal and 0 < plan.spent < 5000
    assert plan.value == pytest.approx(value_with(study, plan))


def test_ctrl_c_in_a_terminal(write):
    options = write({"options": SWITCHING}, "options.json")
    words = ["allocate", write(long_feeders(30, 400)), "--options", options, "--budget", 20_000, "--json"]
    with in_terminal(*words) as (process, shown_until):
        shown_until("Ctrl-C takes the best so far")
        process.send_signal(signal.SIGINT)
        plan = json.loads(process.stdout.read())
        assert process.wait(60) == 0 and plan["interrupted"] and plan["measures"]
        shown_until("the search was interrupted")


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"kind": "fuse", "cost": -1}, "cost: must be zero or more"),
        ({"kind": "fuse"}, "cost: is missing"),
        ({"kind": "breaker", "cost": 1}, "kind: must be one of sectionalizer,"),
        ({"kind": "fuse", "cots": 1}, "cots: unknown field; did you mean 'cost'?"),
        ({"kind": "fuse", "cost": 1, "to": "farm"}, "to: is not for the kind fuse"),
        (
            {"kind": "fuse", "cost": 1, "allowed": ["cut"]},
            "allowed: unknown id 'cut': it is not in the feeder's branches",
        ),
        ({"kind": "tie", "cost": 1, "from": "farm", "to": "moon"}, "to: unknown node 'moon'"),
        ({"kind": "tie", "cost": 1, "from": "farm"}, "to: is needed"),
        ({"kind": "tie", "cost": 1, "from": "farm", "to": "farm"}, "to: is the same node as from"),
        ({"kind": "tie", "cost": 1, "from": "farm", "to": "sub", "id": "main"}, "id: the feeder already has"),
        (
            {"kind": "tie", "cost_per_km": 1, "from": "farm", "to": "sub"},
            "length_km: is needed with cost_per_km",
        ),
        ({"kind": "retype", "cost": 1}, "type: is needed"),
        ({"kind": "retype", "cost": 1, "type": "cable"}, "type: unknown id 'cable'"),
    ],
)
def test_a_bad_option_is_named(option, message, cli, write):
    options = write({"options": [SWITCHING[0], option]}, "options.json")
    error = cli("allocate", write(small_feeder()), "--options", options, "--budget", 5, status=2).err
    assert f"options.json, options, row 2, {message}" in error


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        ('{"options": [', ["--budget", 1], "options.json, options: broken JSON at line 1"),
        ('{"options": []}', ["--budget", 1], "there is no option to choose from"),
        ("[]", ["--budget", 1], "must be an object with fields"),
        (json.dumps({"options": SWITCHING}), [], "budget: is needed with options"),
        (json.dumps({"options": SWITCHING}), ["--budget", -1], "budget: must be zero or more"),
        (
            json.dumps({"options": SWITCHING}),
            ["--budget", 1, "--remote"],
            "remote: applies to a number of switches",
        ),
    ],
)
def test_a_bad_question_is_refused(text, words, message, cli, write):
    assert (
        message
        in cli(
            "allocate", write(small_feeder()), "--options", write(text, "options.json"), *words, status=2
        ).err
    )
