"""Fleets of files: locally, resumed, and on a Dask cluster that this test starts on loopback."""

import csv
import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import gridrel_rs as gr
import msgspec
import pytest
from support import CASES, REPORTED, case_data, small_feeder


@pytest.fixture
def files(write):
    """Forty different feeders, then a broken one."""
    paths = []
    for number in range(40):
        data = case_data("random-microgrid-1") if number % 2 else small_feeder()
        data["loads"][0]["customers"] = 10 + number
        paths.append(write(data, f"{number}.json"))
    return [*paths, write('{"sources": [', "broken.json")]


def figures(fleet):
    return fleet.total, [(row.file, row.system, row.error) for row in fleet.feeders]


def test_a_bad_file_is_named_and_the_rest_go_on(cli, files, tmp_path):
    run = cli(
        "batch", *files, files[0], tmp_path / "missing.json", "--output", tmp_path / "out", "--json", status=2
    )
    assert "broken.json: broken JSON at line 1" in run.err
    assert "missing.json: cannot be read" in run.err
    alone = [gr.Study(gr.load(path)).assess().system for path in files[:-1]]
    assert [row["system"]["saidi_h"] for row in run.json["feeders"][:40]] == [
        system.saidi_h for system in alone
    ]
    customers = sum(system.customers for system in alone)
    assert run.json["total"]["saidi_h"] == pytest.approx(
        sum(s.saidi_h * s.customers for s in alone) / customers
    )
    assert run.json["total"]["ens_kwh"] == pytest.approx(sum(system.ens_kwh for system in alone))
    rows = list(csv.DictReader((tmp_path / "out" / "feeders.csv").read_text("utf-8-sig").splitlines()))
    assert [bool(row["error"]) for row in rows] == [False] * 40 + [True] * 2
    assert "0 files assessed, 40 reused" in cli("batch", *files[:-1], "--output", tmp_path / "out").out


def test_an_interrupted_run_resumes_and_redoes_changed_files(files, tmp_path, write):
    def interrupt(done, total):
        if done >= 10:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gr.assess_files(files, tmp_path / "out", progress=interrupt)
    with (tmp_path / "out" / "journal.jsonl").open("a") as journal:
        journal.write('{"digest": "torn')
    write(small_feeder() | {"name": "changed"}, "0.json")
    resumed = gr.assess_files(files, tmp_path / "out")
    assert 9 <= sum(row.reused for row in resumed.feeders) < 40
    assert (resumed.feeders[0].name, resumed.feeders[0].reused) == ("changed", False)
    assert figures(resumed) == figures(gr.assess_files(files, tmp_path / "fresh"))
    assert not any(row.reused for row in gr.assess_files(files, tmp_path / "out", islanding="off").feeders)


@pytest.fixture
def with_profile_file(tmp_path):
    shutil.copytree(CASES / "lauzon-2", tmp_path / "lauzon")
    shutil.copy(CASES / "lauzon-loads.csv", tmp_path)
    return tmp_path / "lauzon" / "feeder.json"


def test_a_changed_profile_file_is_a_change(with_profile_file, tmp_path):
    def run():
        return gr.assess_files([with_profile_file], tmp_path / "out").feeders[0]

    first, loads = run(), tmp_path / "lauzon-loads.csv"
    assert run().reused
    loads.write_text(loads.read_text().replace("50.9", "950.9"))
    assert run().system.ens_kwh > first.system.ens_kwh


def test_results_never_replace_an_input(cli, write, tmp_path):
    path = write(small_feeder(), "summary.json")
    assert "is an input" in cli("batch", path, "--output", tmp_path, status=2).err
    assert gr.load(path) == gr.from_dict(small_feeder())


def test_a_cluster_without_our_disk_loses_a_worker_and_no_result(
    files, with_profile_file, tmp_path, monkeypatch
):
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        distributed.LocalCluster(**options, local_directory=str(tmp_path / "dask")) as cluster,
        distributed.Client(cluster) as client,
    ):
        # The workers started elsewhere, so relative paths mean nothing to them.
        monkeypatch.chdir(tmp_path)
        relative = [path.relative_to(tmp_path) for path in (*files, with_profile_file)]
        process_ids, killed_at = list(client.run(os.getpid).values()), []

        def kill_a_worker(done, total):
            if done >= 3 and not killed_at:
                os.kill(process_ids[0], signal.SIGKILL)
                killed_at.append(done)

        remote = gr.assess_files(
            relative, "remote", scheduler=cluster.scheduler_address, progress=kill_a_worker
        )
    assert killed_at[0] < len(relative) - 2
    assert figures(remote) == figures(gr.assess_files(relative, "local"))
    assert len((tmp_path / "remote" / "journal.jsonl").read_text().splitlines()) == len(relative) - 1


def test_a_released_journal_is_reused_only_where_its_figures_still_hold(write, tmp_path):
    paths = [write(small_feeder()), REPORTED / "model" / "quick-island.json"]
    system = {"saifi": 7, "saidi_h": 7, "caidi_h": 1, "asai": 1, "maifi": 0, "ens_kwh": 1, "customers": 1}
    digests = [hashlib.sha256(b"0.1.0 full " + path.read_bytes()).hexdigest() for path in paths]
    entries = ({"digest": digest, "name": "", "system": system, "warnings": []} for digest in digests)
    write("".join(json.dumps(entry) + "\n" for entry in entries), "journal.jsonl")
    assert [row.system.saifi for row in gr.assess_files(paths, tmp_path).feeders] == [7, 0]


def test_a_scheduler_needs_no_package_and_its_loss_is_one_line(tmp_path):
    pytest.importorskip("distributed")
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    found = ("--scheduler-file", tmp_path / "scheduler.json")
    without_us = (
        "import sys; sys.modules['gridrel_rs'] = None\n"
        "from distributed.cli.dask_scheduler import main; main()"
    )
    journal, slow = tmp_path / "out" / "journal.jsonl", tmp_path / "slow"
    for number in range(40):
        gr.save(msgspec.structs.replace(gr.example("lauzon"), name=str(number)), slow / f"{number}.json")
    with ExitStack() as running:

        def start(*words, stderr=subprocess.DEVNULL):
            process = subprocess.Popen(
                [sys.executable, *map(str, words)], stderr=stderr, cwd=tmp_path, text=True
            )
            running.enter_context(process)
            running.callback(process.kill)
            return process

        def wait_for(path):
            deadline = time.monotonic() + 90
            while not (path.exists() and path.read_text().endswith(("}", "\n"))):
                assert time.monotonic() < deadline
                time.sleep(0.02)

        scheduler = start("-c", without_us, "--port", 0, *local, *found)
        start("-m", "distributed.cli.dask_worker", "--no-nanny", "--nthreads", 1, *local, *found)
        wait_for(found[1])
        address = json.loads(found[1].read_text())["address"]
        batch = start(
            "-m",
            "gridrel_rs",
            "batch",
            slow,
            "--output",
            "out",
            "--scheduler",
            address,
            stderr=subprocess.PIPE,
        )
        wait_for(journal)
        scheduler.kill()
        errors = [
            line for line in batch.communicate(timeout=90)[1].splitlines() if "no workers yet" not in line
        ]
    assert (errors, batch.returncode) == (
        ["error: lost the Dask scheduler; run the command again to resume"],
        1,
    )
