"""Temporary faults, reclosers, fuse saving and devices that fail: worked figures, and what users see."""

import csv

import gridrel_rs as gr
import numpy as np
import pytest
import random_networks
from hypothesis import given
from msgspec.structs import astuple
from random_networks import seeds
from reference import Reference
from report_networks import grid
from support import small_feeder


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-12)


def fused(head=None, fuse=None, **settings):
    """The small feeder with a fused spur, which has 0.2 permanent faults of 5 h and one temporary one."""
    data = small_feeder() | {"settings": settings}
    data["branches"][0]["failure_rate"] = 0
    data["branches"][1]["temporary_rate"] = 1
    data["switches"][0] |= head or {}
    data["switches"][1] |= {"kind": "fuse", **(fuse or {})}
    return data


def figures(data):
    loads = gr.Study(data).assess().loads
    return np.transpose([loads.interruptions, loads.outage_h, loads.momentary])


@pytest.mark.parametrize(
    ("head", "fuse", "village", "farm"),
    [
        ({"recloses": True}, {}, [0, 0, 0], [1.2, 2, 0]),
        ({"recloses": True, "fuse_saving": True}, {}, [0, 0, 1.2], [0.2, 1, 1]),
        ({}, {"success": 0.9}, [0.12, 0.12, 0], [1.2, 2, 0]),
        ({"recloses": True, "fuse_saving": True}, {"success": 0.9}, [0.02, 0.02, 1.18], [0.2, 1, 1]),
    ],
    ids=["fuse blowing", "fuse saving", "a fuse that fails", "a saved fuse that fails"],
)
def test_a_fused_spur(head, fuse, village, farm):
    assert figures(fused(head, fuse)) == close(np.array([village, farm]))


def test_a_failed_head_breaker_reaches_the_neighbours_until_it_is_opened():
    data = grid(3, 1) | {"settings": {"remote_success": 0.5}}
    data["switches"][0]["success"] = 0.9
    assert figures(data)[1] == close([0.01 + 0.001, 0.01 * 3 + 0.001 * (0.1 + 1) / 2, 0])


def test_a_long_chain_of_devices_that_fail_is_cut_where_the_chance_is_negligible():
    data = grid(1, 3000)
    for switch in data["switches"]:
        switch |= {"kind": "fuse", "success": 0.5}
    study = gr.Study(data)
    assert study.assess().loads.interruptions[0] == pytest.approx(0.02, rel=1e-11)
    assert len(study.explain("n0-0").faults) == 40


@given(seeds)
def test_the_breakdown_is_the_difference_between_plainer_networks(rng):
    plain = random_networks.network(rng, most_branches=10)
    data = random_networks.with_protection(rng, plain)

    def without(data, *fields):
        def kept(row):
            return {name: value for name, value in row.items() if name not in fields}

        tables = {table: list(map(kept, data[table])) for table in ("sources", "branches", "switches")}
        return (
            data
            | tables
            | {"settings": kept(data["settings"]), "types": {"line": kept(data["types"]["line"])}}
        )

    def indices(data):
        system = gr.Study(data).assess().system
        return np.array([system.saifi or 0, system.saidi_h or 0, system.maifi or 0, system.ens_kwh])

    permanent = without(data, "temporary_rate", "temporary_rate_per_km")
    sure = without(permanent, "success", "remote_success", "transfer_success")
    assert gr.Study(plain).breakdown() is None
    if causes := gr.Study(data).breakdown():
        sums = np.cumsum([astuple(cause)[:-1] for cause in astuple(causes)], axis=0)
        assert sums == pytest.approx(np.array([indices(sure), indices(permanent), indices(data)]), abs=1e-8)
    else:
        assert indices(data) == close(indices(sure))


def test_a_markov_islands_horizon_counts_open_fuses_and_failed_telecontrol():
    data = small_feeder() | {"settings": {"remote_success": 0.5, "manual_switch_h": 6, "remote_switch_h": 1}}
    data["branches"][0] |= {"failure_rate": 0.1, "repair_h": 1, "temporary_rate": 0.4}
    data["branches"][1]["failure_rate"] = 0
    data["switches"][1]["kind"] = "breaker"
    chain = {"kw": [0, 50], "transition": [[0.5, 0.5], [0.5, 0.5]]}
    data["generators"] = [{"id": "g", "node": "farm", "kind": "other", "chain": chain}]
    data["islands"] = [{"switch": "cut", "method": "markov"}]
    # The mean fault lasts 1 h with telecontrol, and 5 h without.
    assert figures(data)[1, 0] == close(0.5 * (1 - (0.5 + 0.5**5) / 2))


def test_simulate_agrees_on_microgrids_behind_devices_that_fail():
    study = gr.Study(gr.example("lauzon"))
    study.update("settings", remote_success=0.8)
    for branch in study.network.branches:
        study.update("branches", branch.id, temporary_rate=0.3)
    for switch in study.network.switches:
        if switch.kind != "sectionalizer":
            study.update("switches", switch.id, success=0.9)
    exact, simulated = study.assess().system, study.simulate(seed=1).system
    assert astuple(simulated)[:-1] == pytest.approx(astuple(exact)[:-1], rel=0.01)


def test_explain_gives_each_outcome_its_probability(cli, write):
    data = fused({"recloses": True, "fuse_saving": True}, {"success": 0.9})
    faults = cli("explain", write(data), "--load", "village", "--json").json["faults"]
    assert {(f["temporary"], f["restored_by"], *f["failed"]): f["probability"] for f in faults} == close(
        {(False, "isolation", "cut"): 0.1, (False, "blink"): 0.9, (True, "blink"): 1}
    )
    shown = cli("explain", write(data), "--load", "village").out
    assert all(words in shown for words in ("Chance", "0.1000", "cut failed", "temporary: blink by head"))


def test_explain_names_failed_telecontrol_and_transfers():
    faults = gr.Study(gr.example("overhead")).explain("village").faults
    own = {
        f.unavailable: (f.probability, f.restored_by) for f in faults if f.id == "to-mill" and not f.temporary
    }
    assert own == {
        None: (close(0.95 * 0.9), "transfer"),
        "telecontrol": (close(0.05 * 0.9), "transfer"),
        "transfers": (close(0.1), "repair"),
    }


@pytest.mark.parametrize(
    ("by", "index", "column"),
    [("saifi", "saifi", "interruptions"), ("maifi", "maifi", "momentary"), ("ens", "ens_kwh", "ens_kwh")],
)
def test_rankings_by_other_indices(by, index, column, cli, tmp_path):
    gr.save(gr.example("overhead"), path := tmp_path / "overhead.json")
    report = cli("report", path, "--rank-by", by, "--all", "--json").json
    shares = [fault[index] for fault in report["faults"]]
    assert shares == sorted(shares, reverse=True)
    assert sum(shares) == close(report["system"][index])
    lines = cli("report", path, "--rank-by", by).out.splitlines()
    first = lines[next(at for at, line in enumerate(lines) if line.startswith("Loads")) + 1]
    assert first.split()[0] == max(report["loads"], key=lambda load: load[column])["id"]


def test_reports_show_maifi_the_causes_and_reclosers_only_where_there_are_any(cli, write, tmp_path):
    page, words = tmp_path / "page.html", ("add most to MAIFI", "failed devices", 'href="#recloser"')
    run = cli(
        "report", write(fused({"recloses": True, "fuse_saving": True}, {"success": 0.9})), "--html", page
    )
    assert all(part in page.read_text("utf-8") for part in words)
    assert all(part in run.out for part in ("failed devices", "temporary"))
    report = cli("report", write(small_feeder()), "--html", page, "--json").json
    assert "breakdown" not in report
    assert not any(part in page.read_text("utf-8") for part in words)


def test_flows_and_the_papers_model_name_what_they_leave_out():
    study = gr.Study(fused(fuse={"success": 0.9}, remote_success=0.9))
    assert {"temporary faults", "devices that fail", "telecontrol that fails"} <= set(study.flows().left_out)
    with pytest.raises(gr.InputError, match="temporary faults"):
        gr.allocate(study, 1, method="milp")


def test_the_plain_model_has_the_worked_figures_too():
    reference = Reference(data := fused({"recloses": True, "fuse_saving": True}, {"success": 0.9}))
    village = np.sum([reference.expected_pair(f, data["loads"][0], "full") for f in reference.faults], axis=0)
    assert village[[0, 1, 3]] == close([0.02, 0.02, 1.18])


@pytest.mark.parametrize(
    ("head", "spur", "words"),
    [
        ({"fuse_saving": True}, {}, "id 'head', fuse_saving: needs recloses"),
        ({}, {"recloses": True}, "id 'cut', recloses: is for breakers only"),
        ({}, {"fuse_saving": True}, "id 'cut', fuse_saving: is for breakers only"),
        ({}, {"kind": "sectionalizer", "success": 1}, "id 'cut', success: is for breakers and fuses only"),
        ({"success": 1.1}, {}, "id 'head', success: must be"),
        ({}, {"success": -0.1}, "id 'cut', success: must be"),
        ({}, {"temporary_rate": -1}, "id 'cut', temporary_rate: must be"),
    ],
)
def test_bad_protection(head, spur, words, cli, write):
    assert words in " ".join(cli("report", write(fused(head, spur)), status=2).err.split())


@pytest.mark.parametrize("field", ["remote_success", "transfer_success"])
def test_a_chance_in_percent_is_refused_and_one_of_failing_is_queried(field):
    with pytest.raises(gr.InputError, match=field):
        gr.Study(fused(**{field: 95}))
    assert field in str(gr.Study(fused(**{field: 0.05})).notes().warnings[0])


def test_result_tables_have_the_breakdown_and_can_be_written_again(cli, write, tmp_path):
    file = write(fused({"recloses": True}, {"success": 0.9}))
    for _ in range(2):
        causes = cli("report", file, "--csv", tmp_path / "out", "--json").json["breakdown"]
    [row] = csv.DictReader((tmp_path / "out/system.csv").read_text("utf-8-sig").splitlines())
    assert float(row["temporary_saifi"]) == close(causes["temporary"]["saifi"]) != 0
    assert float(row["failed_devices_saidi_h"]) == close(causes["failed_devices"]["saidi_h"]) != 0


def test_explain_keeps_the_blinks_ahead_of_negligible_outcomes(cli, tmp_path):
    cli("example", "overhead", "--output", file := tmp_path / "overhead.json")
    few, every = (cli("explain", file, "--load", "town", *more).out for more in ((), ("--all",)))
    assert few.count("temporary: blink") == every.count("temporary: blink") > 0
    assert len(few) < len(every)


def test_an_implausible_maifi_gets_a_warning():
    data = fused({"recloses": True, "fuse_saving": True})
    data["branches"][1]["temporary_rate"] = 500
    assert "a MAIFI of 500 a year is implausible" in gr.Study(data).assess().warnings[0]
