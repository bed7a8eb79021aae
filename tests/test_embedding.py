"""Living in someone else's process: threads, pickles, forks, signals and memory."""

import itertools
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import gridrel_rs as gr
import numpy as np
import pytest
from gridrel_rs.format import Branch, Load, Profile, Source
from support import case_data, in_terminal, small_feeder

ENDLESS = {"relative_error": 1e-12, "max_events": 2**62}


def test_a_network_built_in_memory():
    network = gr.Network(
        sources=[Source(0)],
        branches=[Branch("line", 0, np.int64(1), failure_rate=np.float32(0.5), repair_h=4)],
        loads=[Load("homes", "1", 20.0, profile="day")],
        profiles={"day": Profile(np.arange(5))},
    )
    study = gr.Study(network)
    network.loads.clear()
    assert study.assess().loads.ens_kwh.tolist() == [0.5 * 4 * 2]
    assert len(study.network.loads) == 1
    with pytest.raises(gr.InputError, match=r"branches, row 1, id 'line', repair_h: must be a number"):
        gr.Study(gr.Network(sources=[Source("0")], branches=[Branch("line", "0", "1", repair_h="long")]))


def test_results_are_read_only_and_survive_pickling():
    study = gr.Study(case_data("random-microgrid-1"))
    study.update("branches", "b1", repair_h=3)
    result = study.assess()
    with pytest.raises(ValueError, match="read-only"):
        result.loads.outage_h[0] = 0
    study_copy, result_copy = pickle.loads(pickle.dumps((study, result)))
    for other in (study_copy.assess(), result_copy):
        assert other._tables() == result._tables()
    error = pickle.loads(pickle.dumps(gr.InputError(gr.Problem("bad", "loads", "L1"))))
    assert error.problems == (gr.Problem("bad", "loads", "L1"),)


def test_readers_see_whole_transactions_while_another_thread_edits():
    study, versions = gr.Study(small_feeder()), ((1, 7), (2, 9))

    def edit(version):
        study.apply(
            [("branches", "main", {"repair_h": version[0]}), ("branches", "spur", {"repair_h": version[1]})]
        )

    def read(_):
        return study.assess().system.saidi_h

    allowed = {read(edit(version)) for version in versions}
    with ThreadPoolExecutor(4) as pool:
        writer = pool.submit(lambda: [edit(version) for version in versions * 500])
        seen = set(pool.map(read, range(3000)))
        writer.result()
    assert seen <= allowed


def test_the_gil_is_released_and_a_callback_can_stop_a_run():
    study, is_running, has_ticked = (
        gr.Study(case_data("random-microgrid-1")),
        threading.Event(),
        threading.Event(),
    )

    def progress(done, total):
        is_running.set()
        if has_ticked.is_set():
            raise TimeoutError

    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(study.simulate, **ENDLESS, progress=progress)
        assert is_running.wait(30)
        study.update("branches", "b1", repair_h=3)
        has_ticked.set()
        assert isinstance(run.exception(30), TimeoutError)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_goes_on_with_the_study():
    study, context = gr.Study(case_data("random-microgrid-1")), multiprocessing.get_context("fork")
    study.assess()
    answers = context.SimpleQueue()

    def resized():
        study.update("batteries", "bess", capacity_kwh=700)
        return study.assess().system.saidi_h

    child = context.Process(target=lambda: answers.put(resized()), daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0
    assert answers.get() == resized()


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_ctrl_c_ends_a_long_command(write):
    words = [
        "simulate",
        write(case_data("random-microgrid-1")),
        "--relative-error=1e-12",
        f"--max-events={2**62}",
    ]
    with in_terminal(*words) as (process, shown_until):
        shown_until("Simulating")
        process.send_signal(signal.SIGINT)
        shown_until("error: interrupted")
        assert process.wait(30) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_stays_flat_over_many_updates():
    study, numbers = gr.Study(small_feeder()), itertools.count()

    def resident_mb_after(rounds):
        for number in itertools.islice(numbers, rounds):
            study.update("branches", "main", repair_h=1 + number % 7)
            study.add(
                "loads", id=f"a long name, kept on the heap {number}", node="farm", customers=1, average_kw=1
            )
            study.remove("loads", f"a long name, kept on the heap {number}")
            study.assess()
        with open("/proc/self/statm") as status:  # noqa: PTH123
            return int(status.read().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6

    settled_mb = resident_mb_after(6_000)
    # Keeping only the removed rows' slots and names would take 6 MB.
    assert resident_mb_after(24_000) - settled_mb < 2


@pytest.mark.parametrize(
    "call",
    [
        lambda study: study.assess("sometimes"),
        lambda study: study.explain("nobody"),
        lambda study: study.explain("\ud800"),
        lambda study: study.scenarios(["nowhere"]),
        lambda study: study.islands("pcc"),
        lambda study: study.simulate(relative_error=float("nan")),
        lambda study: study.simulate(seed=-1),
        lambda study: study.survival("head", step=0, hours=1),
        lambda study: study.survival("pcc", step=0, hours=float("inf")),
        lambda study: study.survival("pcc", step=2**70, hours=1),
        lambda study: study.survival("pcc", step=0, hours=1, state_of_charge=0.01),
        lambda study: study.assess_many([], loads=["nobody"]),
        lambda study: gr.allocate(study, 10**9),
        lambda study: gr.allocate(study, 10**30),
        lambda study: gr.allocate(study, 1, forbidden=["\ud800"]),
        lambda study: gr.allocate(study, 1, forbidden=["nothing"]),
        lambda study: gr.allocate(study, 1, switch_cost=-1, energy_cost=1),
        lambda study: gr.size_battery(study, capacity_cost=1, power_cost=1),
        lambda study: gr.sweep(study, {"branches.b1.repair": [1]}),
        lambda study: gr.set_threads(0),
        lambda study: gr.adequacy.fit_chain([]),
        lambda study: gr.adequacy.stationary([[1.5, -0.5], [0.5, 0.5]]),
        lambda study: gr.adequacy.horizon_curve([[[1]]], [1, 1], 3),
    ],
)
def test_bad_arguments_are_input_errors(call):
    with pytest.raises(gr.InputError):
        call(gr.Study(case_data("random-microgrid-1")))
