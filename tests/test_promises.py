"""The two promises: programs written for a release keep working, and the files that it saved still open.

Each folder in released/ was written by `scripts/record-release` with that release, and never changes.
"""

import json
import shutil
from pathlib import Path

import gridrel_rs as gr
import pytest
from surface import COMMAND_LINES, figures_of, rows_of, surface

RELEASES = sorted(path for path in Path(__file__).with_name("released").iterdir() if path.is_dir())
FORMS = (".json", ".xlsx", "")
# Islands are worked out only to within a stated error. No correction in the changelog touches these feeders.
TOLERANCES = {"network": 1e-12, "islands": 1e-5}

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return surface(tmp_path_factory.mktemp("surface"))


def keeps_names(old, new):
    return set(old) <= set(new)


def keeps_order(old, new):
    return new[: len(old)] == old


def keeps_calls(old, new):
    """Parameters keep their name, kind, default and position, and new ones may be left out."""
    # One that was needed may get a default.
    new = [parameter[:2] if parameter[:2] in old else parameter for parameter in new]
    positional = [parameter for parameter in old if parameter[1].startswith("positional")]
    added = [parameter for parameter in new if parameter not in old]
    return (
        keeps_order(positional, new)
        and all(parameter in new for parameter in old)
        and all(default or kind.startswith("var") for _, kind, *default in added)
    )


def keeps_flag(old, new):
    return (
        (new["nargs"], new["default"]) == (old["nargs"], old["default"])
        and new["required"] <= old["required"]
        and (not new["choices"] or (old["choices"] and keeps_names(old["choices"], new["choices"])))
    )


RULES = {
    "names": keeps_names,
    "signatures": keeps_calls,
    "attributes": keeps_names,
    "tuples": keeps_order,
    "flags": keeps_flag,
    "json": keeps_names,
}


@pytest.mark.parametrize("section", RULES)
def test_the_surface_only_grows(release, section, today):
    now = today[section]
    broken = [
        f"{path}: was {old}, is {now.get(path, 'gone')}"
        for path, old in recorded(release, "surface")[section].items()
        if path not in now or not RULES[section](old, now[path])
    ]
    assert not broken, "\n".join(broken)


def test_no_command_needs_a_new_argument(release, today):
    old = recorded(release, "surface")["flags"]
    commands = old["gridrel-rs #1"]["choices"]
    assert set(commands) <= {line.split()[0] for line in COMMAND_LINES}
    required = {path for path, flag in today["flags"].items() if flag["required"]}
    assert not {path for path in required if path.split()[1] in commands} - set(old)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS, ids=lambda form: form[1:] or "csv")
@pytest.mark.parametrize("name", TOLERANCES)
def test_saved_feeders_open_whole_and_give_their_figures(release, name, form):
    network = gr.load(release / f"{name}{form}")
    assert rows_of(network) == recorded(release, "rows")[name]
    figures = figures_of(network)
    for title, expected in recorded(release, "figures")[name].items():
        assert figures[title] == pytest.approx(expected, rel=TOLERANCES[name]), title


def test_batch_resumes_from_the_journal(release, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "copy"))
    before = recorded(release, "batch/summary")["feeders"]
    after = cli("batch", *(row["file"] for row in before), "--output", "batch", "--json").json["feeders"]
    for old, new in zip(before, after, strict=True):
        name = Path(old["file"]).stem
        # 0.2 corrects some figures of islands, so it assesses feeders that have any once more.
        assert new["reused"] or name == "islands"
        kept = {index: new["system"][index] for index in old["system"]}
        assert kept == pytest.approx(old["system"], rel=TOLERANCES[name])
