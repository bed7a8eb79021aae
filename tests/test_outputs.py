"""No file is lost: our own output is replaced, another's is refused, and what may be either is kept."""

import json
import os
import shutil

import gridrel_rs as gr
import openpyxl
import pytest
from spreadsheets import edit_workbook
from support import REPORTED, case_data, small_feeder

# The words of a command that writes to `out`, and the file that it writes there.
WRITERS = {
    "html": ("report feeder.json --html out.html", "out.html"),
    "xlsx": ("report feeder.json --xlsx out.xlsx", "out.xlsx"),
    "csv": ("report feeder.json --csv out", "out/loads.csv"),
    "simulate": ("simulate feeder.json --csv out", "out/system.csv"),
    "sweep csv": ("sweep feeder.json --vary settings.step_h=1 --csv out", "out/sweep.csv"),
    "sweep xlsx": ("sweep feeder.json --vary settings.step_h=1 --xlsx out.xlsx", "out.xlsx"),
    "png": ("allocate feeder.json --switches 1 --plot out.png", "out.png"),
    "svg": ("allocate feeder.json --switches 1 --plot out.svg", "out.svg"),
    "journal": ("batch feeder.json --output out", "out/journal.jsonl"),
    "summary": ("batch feeder.json --output out", "out/summary.json"),
    "fleet": ("batch feeder.json --output out", "out/feeders.csv"),
    "export": ("export feeder.json --output out.json", "out.json"),
    "export xlsx": ("export feeder.json --output out.xlsx", "out.xlsx"),
    "export folder": ("export feeder.json --output out", "out/loads.csv"),
    "import": ("import feeder.json --output out.json", "out.json"),
    "allocate": ("allocate feeder.json --switches 1 --output out.json", "out.json"),
    "size-battery": (
        "size-battery feeder.json --capacity-cost 1 --power-cost 1 --energy-cost 1 --output out.json",
        "out.json",
    ),
}
FEEDER_WRITERS = [
    name for name, (words, _) in WRITERS.items() if "--output" in words and "batch" not in words
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, write):
    monkeypatch.chdir(tmp_path)
    write(json.loads((REPORTED / "model" / "standby-diesel.json").read_text()))


@pytest.fixture
def needs_marks(tmp_path):
    try:
        os.setxattr(tmp_path / "feeder.json", "user.test", b"1")
    except (AttributeError, OSError):
        pytest.skip("needs extended attributes")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def change_feeder(write, tmp_path):
    data = json.loads((tmp_path / "feeder.json").read_text())
    data["loads"][0] |= {"average_kw": 70, "customers": 7}
    write(data)


@pytest.mark.parametrize("name", WRITERS)
def test_a_foreign_file_is_refused_unless_forced(name, cli, tmp_path):
    words, target = WRITERS[name]
    (tmp_path / target).parent.mkdir(exist_ok=True)
    (tmp_path / target).write_text("hour,kw\n0,1\n")
    before = contents(tmp_path)
    assert "--force" in cli(*words.split(), status=2).err
    assert contents(tmp_path) == before
    cli(*words.split(), "--force")
    assert (tmp_path / target).read_bytes() != before[tmp_path / target]


@pytest.mark.parametrize("name", WRITERS)
def test_our_own_earlier_output_is_replaced_without_a_copy(name, cli, write, tmp_path, needs_marks):
    words, target = WRITERS[name]
    cli(*words.split())
    before = contents(tmp_path)
    change_feeder(write, tmp_path)
    assert "kept as" not in cli(*words.split()).err
    assert contents(tmp_path).keys() == before.keys()
    assert (tmp_path / target).read_bytes() != before[tmp_path / target] or name in ("png", "svg")


@pytest.mark.parametrize("name", WRITERS)
def test_output_that_has_lost_its_mark_is_rewritten_and_kept(name, cli, write, tmp_path, needs_marks):
    """As are a copy, the output of release 0.1, and a file that an editor has replaced."""
    words, target = WRITERS[name]
    cli(*words.split())
    old = (tmp_path / target).read_bytes()
    (tmp_path / target).unlink()
    (tmp_path / target).write_bytes(old)
    change_feeder(write, tmp_path)
    cli(*words.split())
    # A journal keeps its old lines itself.
    kept = tmp_path / (target if name == "journal" else f"{target}.bak")
    assert kept.read_bytes().startswith(old)


@pytest.mark.parametrize("name", WRITERS)
def test_without_extended_attributes_only_feeders_are_kept(name, cli, write, tmp_path, monkeypatch):
    for function in ("getxattr", "setxattr"):
        monkeypatch.delattr(os, function, raising=False)
    words, _ = WRITERS[name]
    cli(*words.split())
    change_feeder(write, tmp_path)
    assert ("kept as" in cli(*words.split()).err) == (name in [*FEEDER_WRITERS, "sweep xlsx"])


def test_batch_and_report_can_share_a_folder(cli, tmp_path):
    cli("batch", "feeder.json", "--output", "out")
    assert "kept as feeders.csv.bak" in cli("report", "feeder.json", "--csv", "out").err


@pytest.mark.parametrize("name", FEEDER_WRITERS)
def test_each_edit_of_a_written_feeder_is_kept(name, cli, tmp_path):
    words, target = WRITERS[name]
    path, edits = tmp_path / target, []
    cli(*words.split())
    for number, copy in enumerate((f"{target}.bak", f"{target}.2.bak")):
        if path.suffix == ".xlsx":
            edit_workbook(path, lambda book, number=number: book.create_sheet(f"# {number}"))
        else:
            path.write_bytes(path.read_bytes() + b"\n" * (number + 1))
        edits.append((copy, path.read_bytes()))
        assert f"kept as {copy.removeprefix('out/')}" in cli(*words.split()).err
    assert all((tmp_path / copy).read_bytes() == content for copy, content in edits)
    assert gr.load(words.split()[-1]).loads


def test_a_feeder_that_something_else_wrote_is_kept(cli, tmp_path):
    mine = gr.from_dict(small_feeder())
    gr.save(mine, "out.json")
    cli("export", "feeder.json", "--output", "out.json")
    assert gr.load("out.json.bak") == mine
    with pytest.warns(gr.InputWarning, match="kept as out.json.2.bak"):
        gr.save(mine, "out.json")


def test_edited_results_are_kept(cli, tmp_path, needs_marks):
    words = ("report", "feeder.json", "--csv", "out", "--xlsx", "out.xlsx")
    cli(*words)
    edit_workbook(tmp_path / "out.xlsx", lambda book: book.create_sheet("mine"))
    with (tmp_path / "out" / "loads.csv").open("a") as file:
        file.write("mine\n")
    cli(*words)
    assert {path.name for path in tmp_path.rglob("*.bak")} == {"out.xlsx.bak", "loads.csv.bak"}


def test_an_unrelated_workbook_is_refused(cli, tmp_path):
    openpyxl.Workbook().save(tmp_path / "budget.xlsx")
    for words in (("report", "--xlsx"), ("export", "--output")):
        assert "--force" in cli(words[0], "feeder.json", words[1], "budget.xlsx", status=2).err


def test_force_never_replaces_an_input(cli):
    assert "is an input" in cli("export", "feeder.json", "--output", "feeder.json", "--force", status=2).err


def test_nothing_is_written_if_a_later_output_is_refused(cli, write, tmp_path):
    write("mine", "out.xlsx")
    before = contents(tmp_path)
    cli("report", "feeder.json", "--html", "out.html", "--csv", "out", "--xlsx", "out.xlsx", status=2)
    assert contents(tmp_path) == before


def test_a_journal_with_other_lines_is_kept(cli, tmp_path):
    cli("batch", "feeder.json", "--output", "out")
    with (tmp_path / "out" / "journal.jsonl").open("a") as file:
        file.write('{"note": "mine"}\n')
    assert "1 reused" in cli("batch", "feeder.json", "--output", "out").out
    assert "mine" in (tmp_path / "out" / "journal.jsonl.bak").read_text()


def test_python_calls_follow_the_rule(write):
    study = gr.Study(small_feeder())
    calls = {
        "mine.json": lambda path, **force: gr.save(study.network, path, **force),
        "mine.html": lambda path, **force: gr.write_html(study, path, **force),
        "mine.xlsx": study.assess().to_xlsx,
        "loads.csv": lambda path, **force: study.assess().to_csv(path.parent, **force),
        "mine.png": lambda path, **force: gr.plot(gr.allocate(study, 1), path, **force),
        "summary.json": lambda path, **force: gr.assess_files(["feeder.json"], path.parent, **force),
    }
    for name, call in calls.items():
        path = write("mine", name)
        with pytest.raises(gr.InputError, match="force=True"):
            call(path)
        call(path, force=True)
        assert path.read_bytes() != b"mine"
        for table in path.parent.glob("*.csv"):
            table.unlink()


@pytest.mark.parametrize("name", ["x.xlsx", "x/", "x.json", "x"])
def test_an_example_takes_the_form_of_its_name(name, cli, tmp_path):
    for _ in range(2):
        cli("example", "atwa", "--output", name)
    assert gr.load(name) == gr.example("atwa")
    assert (tmp_path / name).is_dir() == name.endswith("/")
    assert name != "x.xlsx" or openpyxl.load_workbook(name).sheetnames
    assert "--force" in cli("example", "conti", "--output", name, status=2).err


def test_batch_takes_a_folder_of_feeders(cli, write, tmp_path):
    gr.save(gr.from_dict(small_feeder()), "tables")
    gr.save(gr.from_dict(case_data("atwa-given")), "book.xlsx")
    shutil.copy("feeder.json", "feeder.json.bak")
    write({"other": 1}, "notes.json")
    for _ in range(2):
        run = cli("batch", ".", "--output", ".", "--json")
        assert [row["file"] for row in run.json["feeders"]] == ["book.xlsx", "feeder.json", "tables"]
        assert "notes.json: holds no feeder" in run.err
