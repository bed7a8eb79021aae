"""Every validation case: a folder with a feeder, and the figures that commands must give for it."""

import json
from pathlib import Path

import pytest
from support import CASES, OUTSIDE

FOLDERS = sorted(path.parent for root in (CASES, OUTSIDE) for path in root.rglob("expected.json"))


def find(node, path):
    for step in path.split("/"):
        if isinstance(node, dict):
            node = node[step]
        elif isinstance(node[0], dict):
            node = next(row for row in node if row.get("id", row.get("switch")) == step)
        else:
            node = node[int(step)]
    return node


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_case(folder: Path, cli, monkeypatch):
    monkeypatch.chdir(folder)
    for run in json.loads((folder / "expected.json").read_text())["runs"]:
        output = cli(*run["args"], "--json").json
        for path, expected in run["values"].items():
            if isinstance(expected, str | bool):
                assert find(output, path) == expected, path
            else:
                assert abs(find(output, path) - expected) <= run["abs"] + run["rel"] * abs(expected), path
