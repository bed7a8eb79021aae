"""A study that is edited equals one built afresh, and redoes only what an edit reaches."""

import copy
import random

import gridrel_rs as gr
import msgspec
import numpy as np
import pytest
import random_networks as make
from gridrel_rs import Add, Remove, Update
from hypothesis import settings
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule
from random_networks import seeds
from support import case_data, small_feeder

KEYS = {"sources": "node", "islands": "switch"}


def summary(result):
    loads = result.loads
    numbers = [*loads.interruptions, *loads.outage_h, *loads.ens_kwh, *loads.momentary, result.system.ens_kwh]
    numbers += [result.system.saidi_h or 0, *(island.events for island in result.islands)]
    numbers += [island.poad or 0 for island in result.islands] + sorted(f.ens_kwh for f in result.faults())
    return loads.id, [island.switch for island in result.islands], np.array(numbers)


def assert_same(found, expected):
    assert found[:2] == expected[:2]
    assert found[2] == pytest.approx(expected[2], rel=1e-10, abs=1e-10)


def applied(data, edits):
    """Edits done by hand on plain data."""
    data = copy.deepcopy(data)
    for edit in edits:
        rows, key = data[edit.table], KEYS.get(edit.table, "id")
        if edit.table == "settings":
            rows |= edit.fields
        elif isinstance(rows, dict):
            rows[edit.id] |= edit.fields
        elif isinstance(edit, Add):
            rows.append(dict(edit.fields))
        else:
            row = next(row for row in rows if row[key] == edit.id)
            row |= edit.fields
            data[edit.table] = [other for other in rows if other is not row or isinstance(edit, Update)]
    return data


def random_edits(rng, data):
    """One operation, which may well leave the network invalid."""
    name = f"x{rng.randrange(10**9)}"
    nodes = sorted({row[end] for row in data["branches"] for end in ("from", "to")}) or ["S0"]
    node, branch = rng.choice(nodes), rng.choice(data["branches"] or [{"id": "b", "from": "a", "to": "c"}])
    switch = rng.choice(data["switches"] or [{"id": "none"}])["id"]

    def some(table, edit=Update, **fields):
        rows = data[table]
        return [edit(table, rng.choice(rows)[KEYS.get(table, "id")], **fields)] if rows else []

    def turned(is_open):
        rows = [row for row in data["switches"] if row.get("open", False) != is_open]
        return [Update("switches", rng.choice(rows)["id"], open=is_open)] if rows else []

    unit = {
        "id": name,
        "node": node,
        "kind": "other",
        "rated_kw": rng.uniform(50, 400),
        **make.maybe(rng, 0.5, profile="p"),
    }
    battery = {"id": name, "node": node, "capacity_kwh": 130, "charge_kw": 40, "discharge_kw": 90}
    method = rng.choice(("static", "markov", "microgrid"))
    operations = [
        *[lambda: turned(True) + turned(False)] * 6,
        lambda: turned(rng.random() < 0.5),
        lambda: some(rng.choice(("branches", "sources", "nodes", "switches")), **make.failure(rng, 1)),
        lambda: some("branches", **{rng.choice(("from", "to")): node}),
        lambda: some(
            "switches",
            kind=rng.choice(("breaker", "fuse", "sectionalizer")),
            switch_h=rng.choice(make.TIMES_H),
        ),
        lambda: some("switches", branch=branch["id"], at=None),
        lambda: some("switches", **make.protection(rng, "breaker")),
        lambda: some("switches", success=rng.choice((None, 0.8))),
        lambda: some(rng.choice(("branches", "sources")), temporary_rate=rng.choice((None, 0.7))),
        lambda: [
            Update("settings", **{rng.choice(("remote_success", "transfer_success")): rng.choice((0.6, 1))})
        ],
        lambda: some(rng.choice(("loads", "generators", "batteries")), node=node),
        lambda: some("loads", average_kw=rng.choice((-1, 20, 400)), profile=rng.choice(("p", None))),
        lambda: some("islands", startup_h=rng.choice(make.TIMES_H)),
        lambda: some(rng.choice([table for table, rows in data.items() if isinstance(rows, list)]), Remove),
        lambda: [Remove("branches", branch["id"]), Add("branches", **branch)] if data["branches"] else [],
        lambda: [
            Add("branches", **make.branch(rng, name, node, name)),
            Add("loads", **make.load(rng, name, name)),
        ],
        lambda: [
            Add("branches", **(tie := make.branch(rng, name, node, rng.choice([*nodes, name])))),
            Add("switches", **make.switch(rng, name, tie, open=True)),
        ],
        lambda: [Add("switches", **make.switch(rng, name, branch))],
        lambda: [Add("sources", node=node), *turned(True)],
        lambda: [*some("sources", Remove), *turned(False)],
        lambda: [Add("generators", **unit), Add("batteries", **battery)],
        lambda: [Add("islands", switch=rng.choice((switch, switch, "*")), method=method)],
        lambda: [Update("profiles", "p", values=[rng.random() for _ in range(rng.choice((6, 6, 8)))])],
        lambda: [Update("types", "line", repair_h=rng.choice((3, 6)))],
        lambda: [Update("settings", manual_switch_h=rng.choice(make.TIMES_H))],
    ]
    return rng.choice(operations)()


def fresh(data, mode):
    try:
        return summary(gr.Study(data).assess(mode))
    except gr.InputError:
        return None


class Editing(RuleBasedStateMachine):
    @initialize(rng=seeds)
    def build(self, rng):
        self.data = make.network(rng, most_branches=14) | {"generators": [], "batteries": []}
        if rng.random() < 0.6:
            self.data = make.with_protection(rng, self.data)
        self.data["profiles"] = {"p": {"values": [1, 2, 3, 4, 2, 0.5]}}
        self.study, self.mode, self.handed_out = gr.Study(self.data), "full", []

    @rule(rng=seeds)
    def edit(self, rng):
        edits = random_edits(rng, self.data)
        edits += random_edits(rng, applied(self.data, edits)) if rng.random() < 0.3 else []
        self.mode = rng.choice(("full", "full", "static", "off"))
        # Two rows with one id, of which a later edit removes one, would be valid by hand only.
        steps = (applied(self.data, edits[:count]) for count in range(len(edits) + 1))
        has_twins = any(
            len(rows := step[t]) > len({row[key] for row in rows})
            for step in steps
            for t, key in KEYS.items()
        )
        if has_twins or fresh(applied(self.data, edits), "off") is None:
            with pytest.raises(gr.InputError):
                self.study.apply(edits)
        else:
            self.study.apply(edits)
            self.data = applied(self.data, edits)

    @rule(rng=seeds)
    def what_ifs(self, rng):
        changes = [random_edits(rng, self.data) for _ in range(5)]
        results = self.study.assess_many(changes)
        for position, edits in enumerate(changes):
            if fresh(applied(self.data, edits), "off") is None:
                assert position in results.failed
                assert np.isnan(results.ens_kwh[position])
            else:
                expected = gr.Study(applied(self.data, edits)).assess().system.ens_kwh
                assert results.ens_kwh[position] == pytest.approx(expected, rel=1e-10, abs=1e-10)

    @invariant()
    def equals_a_fresh_study(self):
        expected = fresh(self.data, self.mode)
        assert_same(summary(self.study.assess(self.mode)), expected)
        assert self.study.network == gr.from_dict(self.data)
        self.handed_out.append((self.study.assess(self.mode), expected))

    def teardown(self):
        for result, expected in getattr(self, "handed_out", []):
            assert_same(summary(result), expected)


TestEditing = Editing.TestCase
TestEditing.settings = settings(max_examples=settings().max_examples // 3, stateful_step_count=40)


def feeders(count):
    """Feeders on one bus, each tied to the next."""
    data = {"sources": [{"node": "bus"}], "branches": [], "switches": [], "loads": []}
    for f in range(count):
        for n in range(3):
            line = {
                "from": f"{f}.{n - 1}" if n else "bus",
                "to": f"{f}.{n}",
                "failure_rate": 0.1,
                "repair_h": 4,
            }
            data["branches"].append({"id": f"{f}.{n}"} | line)
            data["switches"].append(
                {"id": f"{f}.{n}", "branch": f"{f}.{n}", "kind": "sectionalizer" if n else "breaker"}
            )
            data["loads"].append({"id": f"{f}.{n}", "node": f"{f}.{n}", "customers": 1, "average_kw": 1})
        data["branches"].append({"id": f"t{f}", "from": f"{f}.2", "to": f"{(f + 1) % count}.2"})
        data["switches"].append({"id": f"t{f}", "branch": f"t{f}", "kind": "sectionalizer", "open": True})
    return data


def work_for(study, *edits):
    study.assess()
    before = study._core.work_done()
    study.apply(edits)
    study.assess()
    return tuple(np.subtract(study._core.work_done(), before))


def test_only_the_feeders_that_an_edit_reaches_are_redone():
    study = gr.Study(feeders(20))
    assert work_for(study, Update("branches", "3.1", repair_h=9)) == (1, 0)
    assert work_for(study, Update("branches", "3.0", repair_h=9)) == (1, 0)
    assert work_for(study, Update("loads", "3.1", customers=9)) == (1, 0)
    assert work_for(study, Update("switches", "3.0", switch_h=2)) == (2, 0)
    assert work_for(study, Update("switches", "3.2", open=True), Update("switches", "t3", open=False))[0] <= 4
    assert work_for(study, Update("sources", "bus", failure_rate=1, repair_h=1)) == (21, 0)


def test_a_fault_behind_a_head_that_can_fail_does_not_redo_the_neighbours():
    data = feeders(20)
    for switch in data["switches"]:
        switch |= {"success": 0.9} if switch["kind"] == "breaker" else {}
    study = gr.Study(data)
    before = study.assess().loads.outage_h[0]
    assert work_for(study, Update("branches", "3.1", failure_rate=9)) == (1, 0)
    assert study.assess().loads.outage_h[0] == pytest.approx(before + 8.9 * 0.1 * 0.1)


def test_a_new_failure_rate_reruns_a_chain_only_for_a_longer_horizon():
    study = gr.Study(case_data("random-microgrid-1"))
    for rate in (1e-6, 50, 0, 0.2):
        assert work_for(study, Update("branches", "b1", failure_rate=rate))[1] == 0
    assert work_for(study, Update("branches", "b2", repair_h=10.2))[1] == 0
    assert work_for(study, Update("branches", "b2", repair_h=14))[1] > 0
    assert work_for(study, Update("branches", "b2", repair_h=10.57))[1] == 0
    assert_same(summary(study.assess()), fresh(case_data("random-microgrid-1"), "full"))


def test_a_forecast_replaces_a_profile():
    data, forecast = case_data("random-microgrid-1"), np.linspace(50, 250, 168)
    study = gr.Study(data)
    study.assess()
    study.set_profile("p0", forecast)
    data["profiles"]["p0"]["values"] = forecast.tolist()
    forecast[:] = 0
    assert_same(summary(study.assess()), fresh(data, "full"))
    for bad in (np.ones(5), np.full(168, np.nan), np.ones((168, 2))):
        with pytest.raises(gr.InputError, match="profiles"):
            study.set_profile("p0", bad)
    assert study.network == gr.from_dict(data)


def test_a_transaction_applies_at_its_end_or_not_at_all():
    study = gr.Study(feeders(2))
    before = study.network
    with pytest.raises(gr.InputError, match="closed loop"):
        study.update("switches", "t0", open=False)
    with pytest.raises(ZeroDivisionError), study.transaction():
        study.update("branches", "0.1", repair_h=1)
        study.update("branches", "0.2", repair_h=1 / 0)
    assert study.network == before
    with study.transaction():
        study.update("switches", "t0", open=False)
        study.update("switches", "0.2", open=True)
    assert [feeder.customers for feeder in study.assess().feeders] == [2, 4]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (Update("branchs", "main", repair_h=1), "did you mean 'branches'"),
        (Update("branches", "none", repair_h=1), "no row has this id"),
        (Update("branches", "main", repair=1), "did you mean 'repair_h'"),
        (Update("branches", "main", repair_h=float("inf")), "finite"),
        (Update("branches", "main", id="spur"), "duplicate id"),
        (Add("loads", id="farm", node="farm", customers=1, average_kw=1), "duplicate id"),
        (Remove("branches", "spur"), "unknown id 'spur'"),
        (Remove("settings", None), "only be updated"),
        (Update("weather", "wind", shape=2), "scale_m_s"),
        ("branches", "an edit is"),
    ],
)
def test_bad_edits_change_nothing(edit, message):
    study = gr.Study(small_feeder())
    before = study.assess().system
    with pytest.raises(gr.InputError, match=message):
        study.apply([Update("loads", "village", customers=5), edit])
    assert study.assess().system == before
    assert study.network == gr.from_dict(small_feeder())


def test_renaming_defaults_and_numpy_values():
    study = gr.Study(small_feeder())
    study.update("loads", "village", id=7, customers=np.int64(3), peak_kw=np.float32(300))
    study.update("loads", 7, peak_kw=None)
    assert study.assess().loads.id == ("farm", "7")
    assert msgspec.to_builtins(study.network.loads[1]) == {
        "id": "7",
        "node": "village",
        "customers": 3,
        "average_kw": 200,
    }


def test_many_additions_and_removals_leave_the_study_sound():
    study, rng = gr.Study(small_feeder()), random.Random(0)
    before = study.assess().system
    for number in range(3000):
        study.apply(
            [
                Add(
                    "branches",
                    **make.branch(rng, number, "farm", f"n{number}") | {"type": None, "repair_h": 1},
                ),
                Add("loads", **make.load(rng, number, f"n{number}")),
            ]
        )
        study.apply([Remove("loads", number), Remove("branches", number)])
    assert study.assess().system == before
