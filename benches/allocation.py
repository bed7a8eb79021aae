"""Switch allocation against HiGHS, at scale, and the local search against enumeration."""

import itertools
import os
import random
from collections.abc import Iterator
from pathlib import Path

import gridrel_rs as gr
import numpy as np
import random_networks
import synthetic
from gridrel_rs.planning.milp import run_highs
from harness import COMMAND, Row, peak_gb, run, seconds, side_by_side, typical, versus
from reference import Reference
from support import OUTSIDE

HIGHS_LIMIT_S = float(os.environ.get("GRIDREL_HIGHS_LIMIT_S", 600))


def _against_highs(folder: Path) -> Iterator[Row]:
    name, path = "R7", OUTSIDE / "allocation-r7" / "feeder.json"
    if not path.exists():
        name, path = "a synthetic stand-in for R7", folder / "r7.json"
        network = synthetic.feeders(7, 126, switched=0)
        network.settings = gr.format.Settings(manual_switch_h=0.0, momentary_min=0.0)
        gr.save(network, path)
    study, solved = gr.Study(gr.load(path)), []
    ours_s = typical(lambda: gr.allocate(study, 25), 101)
    request = {"switches": 25, "objective": "ens", "remote": False, "islanding": "full", "forbidden": []}
    model, _ = study._core.linear_model(request)
    highs_s = seconds(lambda: solved.append(run_highs(model, 25, HIGHS_LIMIT_S)))
    best, found = gr.allocate(study, 25).curve[-1], study._core.value_with(solved[0].branches, request)[1]
    assert found >= best * (1 - 1e-9)
    note = "" if solved[0].is_optimal else f"; stopped with a gap of {solved[0].gap:.1%}"
    what = f"25 switches on {name}, against HiGHS"
    yield Row(what, versus(ours_s, highs_s) + note, highs_s / ours_s, is_bound=not solved[0].is_optimal)
    yield Row("Its own time", "", 1000 * ours_s, " ms", at_most=2)
    commands = ([*COMMAND, "allocate", path, "--switches", 25], [*COMMAND, "report", path])
    allocate_s, report_s = side_by_side(*(lambda words=words: run(words) for words in commands), rounds=15)
    yield Row(
        "That `allocate` command against `report`",
        versus(allocate_s, report_s),
        allocate_s / report_s,
        at_most=1.3,
    )


def _scale(folder: Path) -> Iterator[Row]:
    networks = [synthetic.feeders(count, 1000, straight=0.9, switched=0) for count in (10, 100)]
    studies = [gr.Study(network) for network in networks]
    small_s, large_s = side_by_side(*(lambda study=study: gr.allocate(study, 100) for study in studies))
    yield Row("100 switches, 100,000 against 10,000 branches", versus(large_s, small_s), large_s / small_s)
    peaks_gb = []
    for network in networks:
        gr.save(network, path := folder / "allocate.json")
        peaks_gb.append(peak_gb([*COMMAND, "allocate", path, "--switches", 100]))
    yield Row(
        "Peak memory of the larger", f"{peaks_gb[0]:.2f} GB for the smaller", peaks_gb[1], " GB", at_most=2
    )


def _with_ties() -> Iterator[Row]:
    network = synthetic.feeders(150, 267, ties=3)
    fresh_s, study = typical(lambda: gr.Study(network).assess(), 5), gr.Study(network)
    search_s = seconds(lambda: gr.allocate(study, 5))
    what = "Local search, 5 switches on 40,000 branches with 450 ties, against a fresh study"
    yield Row(what, versus(search_s, fresh_s), search_s / fresh_s)


def _search_gap() -> Iterator[Row]:
    gaps, most = [], 4
    for seed in itertools.count():
        data = random_networks.network(random.Random(seed), most_branches=20, switch_chance=0.3)
        study = gr.Study(data)
        plan = gr.allocate(study, most)
        if plan.optimal or not plan.curve[-1]:
            continue
        places = Reference(data).free_branches()
        choices = (chosen for count in range(most + 1) for chosen in itertools.combinations(places, count))
        changes = [
            [gr.Add("switches", f"+{b}", branch=b, kind="sectionalizer") for b in chosen]
            for chosen in choices
        ]
        gaps.append(plan.curve[-1] / study.assess_many(changes).ens_kwh.min() - 1)
        if len(gaps) == 300:
            break
    exact = f"optimal on {np.sum(np.array(gaps) < 1e-9)}; mean gap {np.mean(gaps):.4%}"
    yield Row(
        "Local search, 4 switches on 300 small networks with ties or islands: worst gap",
        exact,
        round(100 * max(gaps), 6),
        "%",
    )


def rows(folder: Path) -> Iterator[Row]:
    yield from _against_highs(folder)
    yield from _scale(folder)
    yield from _with_ties()
    yield from _search_gap()
