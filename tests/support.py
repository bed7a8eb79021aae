"""Paths and small networks that many tests use."""

import json
import os
import select
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "tests" / "cases"
# Small synthetic inputs, each of a kind that is easy to get wrong.
REPORTED = ROOT / "tests" / "reported"
# Third-party data that the project may not carry.
OUTSIDE = Path(os.environ.get("GRIDREL_OUTSIDE_DATA", ROOT.parent / "shared" / "outside"))

needs_outside_data = pytest.mark.skipif(not OUTSIDE.is_dir(), reason="needs third-party data")


@contextmanager
def in_terminal(*words):
    """The running command, with a terminal as standard error, and a function that waits for text there."""
    ours, theirs = os.openpty()
    process = subprocess.Popen(
        [sys.executable, "-m", "gridrel_rs", *map(str, words)],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "80"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    shown = bytearray()

    def shown_until(text):
        while text.encode() not in shown:
            assert select.select([ours], [], [], 60)[0], shown
            shown.extend(os.read(ours, 4096))
        return shown.decode(errors="replace")

    with process:
        try:
            yield process, shown_until
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)


def case_path(name):
    return CASES / name / "feeder.json"


def case_data(name):
    return json.loads(case_path(name).read_text())


def small_feeder():
    """Source, breaker, a village, a sectionalizer, and a farm."""
    return {
        "sources": [{"node": "sub"}],
        "branches": [
            {"id": "main", "from": "sub", "to": "village", "failure_rate": 0.1, "repair_h": 4},
            {"id": "spur", "from": "village", "to": "farm", "failure_rate": 0.2, "repair_h": 5},
        ],
        "switches": [
            {"id": "head", "branch": "main", "kind": "breaker"},
            {"id": "cut", "branch": "spur", "kind": "sectionalizer"},
        ],
        "loads": [
            {"id": "village", "node": "village", "customers": 90, "average_kw": 200},
            {"id": "farm", "node": "farm", "customers": 10, "average_kw": 50},
        ],
    }
