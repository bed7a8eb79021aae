import os
import re
import subprocess
import sys

import pytest
from report_networks import grid, hostile
from rich.cells import cell_len
from support import case_path, in_terminal, small_feeder

COMMAND = [sys.executable, "-m", "gridrel_rs"]
STYLE = re.compile("\x1b\\[[0-9;]*m")


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for name in ("FORCE_COLOR", "NO_COLOR", "TTY_COMPATIBLE", "COLUMNS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TERM", "xterm")


@pytest.fixture
def screen(cli, monkeypatch):
    """The lines that a terminal of this width shows."""

    def lines(*words, columns=80):
        monkeypatch.setenv("FORCE_COLOR", "1")
        monkeypatch.setenv("COLUMNS", str(columns))
        return STYLE.sub("", cli(*words).out).splitlines()

    return lines


def crowded(filler):
    """Every table and remark at once, with long ids and large numbers."""
    data = grid(12, 3, island=["markov", "microgrid"], name=lambda id: filler * 60 + id)
    for load in data["loads"]:
        load |= {"customers": 500_000, "average_kw": 1e7}
    for switch in data["switches"]:
        switch |= {"kind": "breaker", "link_delay_ms": 500, "success": 0.99, "recloses": True}
    for branch in data["branches"]:
        branch["temporary_rate"] = 0.04
    return data | {"name": filler * 300, "assumptions": ["many words " * 100] * 9}


def test_a_pipe_and_no_color_get_plain_text(cli, monkeypatch):
    words = ("report", case_path("conti-remote"))
    piped = cli(*words).out
    assert "SAIDI" in piped
    assert "\x1b" not in piped
    monkeypatch.setenv("FORCE_COLOR", "1")
    assert "\x1b[" in cli(*words).out
    monkeypatch.setenv("NO_COLOR", "1")
    assert cli(*words).out == piped


@pytest.mark.parametrize("flag", ["--all", "--json"])
def test_a_closed_pipe_ends_quietly(write, flag):
    words = [*COMMAND, "report", write(grid(50, 100)), flag]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.read(10)
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.parametrize("words", [["report"], ["report", "--all"], ["scenarios"], ["flows"], ["islands"]])
def test_markup_and_escapes_in_ids_are_shown_as_text(cli, write, words):
    network = grid(1, 2, island=["markov"], name=lambda id: f"[/bold]:smile:\x1b[2J\r{id}")
    run = cli(*words, write(network | {"name": "[red]\x1b]0;x\x07"}))
    assert "[/bold]:smile:\\x1b[2J\\rn0-1" in run.out
    assert run.out.startswith("[red]\\x1b]0;x\\x07")
    assert not set("\x1b\r\x07") & set(run.out + run.err)


def limited(data):
    """With ties that can carry nothing."""
    data["settings"] = data.get("settings", {}) | {"transfers": "checked"}
    data["sources"].append({"node": "spare"})
    for load in data["loads"][-8:]:
        tie = f"tie {load['id']}"
        data["branches"].append({"id": tie, "from": "spare", "to": load["node"]})
        data["switches"].append(
            {"id": tie, "branch": tie, "kind": "sectionalizer", "open": True, "capacity_kw": 0}
        )
    return data


@pytest.mark.parametrize("columns", [80, 120])
@pytest.mark.parametrize(
    "network",
    [
        small_feeder(),
        hostile(),
        grid(60, 30, island=["static"]),
        crowded("x"),
        crowded("電"),
        limited(crowded("x")),
        limited(grid(60, 30, island=["static"])),
    ],
    ids=["small", "hostile", "large", "long ids", "wide characters", "limits", "large with limits"],
)
def test_the_default_report_fits_one_screen(screen, write, network, columns):
    lines = screen("report", write(network), columns=columns)
    assert len(lines) <= 45
    assert max(map(cell_len, lines)) <= columns


def test_a_long_id_keeps_its_end_on_screen_and_is_whole_in_a_pipe(cli, screen, write):
    feeder = write(grid(1, 2, name=lambda id: "x" * 100 + id))
    assert "x" * 100 + "n0-1" in cli("report", feeder).out
    assert any(re.match("x+…x+n0-1 ", line) for line in screen("report", feeder))


@pytest.mark.parametrize(
    "words",
    [
        "report --compare",
        "explain --load LP29",
        "explain --fault 12",
        "scenarios",
        "flows",
        "islands",
        "allocate --switches 2 --switch-cost 50 --energy-cost 2",
        "sweep --vary settings.manual_switch_h=1,2 --vary settings.remote_switch_h=0.1 --load LP1",
    ],
)
def test_other_commands_fit_80_columns_and_lose_no_number(cli, screen, words):
    command, *options = words.split()
    piped = cli(command, case_path("conti-remote"), *options).out
    lines = screen(command, case_path("conti-remote"), *options)
    assert max(map(cell_len, lines)) <= 80
    assert re.findall(r"\d+\.\d+", "\n".join(lines[1:])) == re.findall(r"\d+\.\d+", piped.split("\n", 1)[1])


def test_the_plain_report_loads_no_drawing_library():
    words = [sys.executable, "-X", "importtime", *COMMAND[1:], "report", os.fspath(case_path("conti-remote"))]
    imported = subprocess.run(words, capture_output=True, text=True, check=True).stderr
    assert "gridrel_rs.report.terminal" in imported
    assert not re.search("jinja2|matplotlib", imported)


def test_redirected_output_gets_no_progress(cli, monkeypatch):
    monkeypatch.setattr("gridrel_rs.report.terminal._PROGRESS_AFTER_S", 0)
    assert cli("sweep", case_path("lauzon-4"), "--vary", "batteries.bess.charge_kw=100,200,300").err == ""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_errors_are_wrapped_at_words_in_a_terminal(cli, write):
    path = write(small_feeder() | {"settings": {"nothing like a setting": 1}})
    with in_terminal("report", path) as (_, shown_until):
        lines = shown_until("fault_weights").splitlines()
    assert len(lines) > 2
    assert all(len(line) <= 80 or " " not in line.strip() for line in lines)
    assert " ".join(lines).split() == cli("report", path, status=2).err.split()


def test_an_assumption_is_shown_whole_or_counted(screen, write):
    sentence = "A long sentence " * 12 + "ends here."
    shown = " ".join(screen("report", write(small_feeder() | {"assumptions": [sentence] * 2})))
    assert " ".join(shown.split()).count(sentence) == 1
    assert "1 more" in shown


def test_a_sweep_of_two_fields_and_two_loads_fits_80_columns(cli):
    fields = ("--vary", "settings.manual_switch_h=1,2", "--vary", "settings.remote_switch_h=0.1")
    out = cli("sweep", case_path("conti-remote"), *fields, "--load", "LP1", "LP29").out
    assert max(map(len, out.splitlines()[1:])) <= 80
    assert "LP29 h" in out
