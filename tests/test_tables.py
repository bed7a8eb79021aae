"""Feeders as workbooks and folders of CSV files."""

import datetime
import subprocess
import sys
import tempfile
from pathlib import Path

import gridrel_rs as gr
import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from spreadsheets import edit_workbook, feeder_with_profile, full_feeder, problems_of
from support import case_path, small_feeder

pytestmark = pytest.mark.filterwarnings("error::gridrel_rs.InputWarning")
both_forms = pytest.mark.parametrize("form", ["net.xlsx", "net"])

LOADS = "id,node,customers,average_kw\nvillage,village,1200,2345.5\n007,farm,10,50\n"


@pytest.fixture
def folder(tmp_path):
    gr.save(gr.from_dict(small_feeder()), tmp_path / "net")
    return tmp_path / "net"


@pytest.fixture
def book(tmp_path):
    gr.save(gr.from_dict(small_feeder()), tmp_path / "net.xlsx")
    return tmp_path / "net.xlsx"


def places(problems):
    return [(Path(p.file).name, p.table, p.row, p.field) for p in problems]


@both_forms
@pytest.mark.parametrize("name", ["every field", "weibull", "conti", "atwa", "lauzon"])
def test_round_trip(tmp_path, form, name):
    weibull = small_feeder() | {"weather": {"wind": {"shape": 2, "scale_m_s": 7}}}
    data = {"every field": full_feeder(), "weibull": weibull}.get(name)
    network = gr.from_dict(data) if data else gr.example(name)
    gr.save(network, tmp_path / form)
    assert gr.load(tmp_path / form) == network


@both_forms
@settings(max_examples=25)
@given(
    st.lists(
        st.text(" '=+-@#\"\t\r\n,;.01e_x<r>é", min_size=1, max_size=5) | st.text(min_size=1),
        min_size=1,
        unique=True,
    ),
    st.floats(0, 1e12),
)
@example(
    ["007", "7", "1e3", " a", "a ", "a", "=1+1", "+1", "-1", "@a", "'", "'a", "''=", "12.0", "12", "12,0"],
    0.1 + 0.2,
)
@example(["<r>a</r>", "_x000D_", "TRUE", "#N/A", "id", "time", "2020-01-01", "sep=;", "\x1f"], 5e-324)
def test_any_text_and_number_comes_back(form, ids, value):
    loads = [{"id": i, "node": "farm", "customers": 1, "peak_kw": 2e12, "profile": i} for i in ids]
    profiles = {i: {"values": [value, 1.0]} for i in ids}
    network = gr.from_dict(
        small_feeder() | {"name": ids[0], "assumptions": ids, "loads": loads, "profiles": profiles}
    )
    with tempfile.TemporaryDirectory() as scratch:
        gr.save(network, Path(scratch, form))
        assert gr.load(Path(scratch, form)) == network


@both_forms
def test_commands_take_tables(cli, tmp_path, form):
    source = case_path("conti-remote")
    assert cli("export", source, "--output", tmp_path / form, "--json").json == {
        "output": str(tmp_path / form)
    }
    assert cli("report", tmp_path / form, "--json").json == cli("report", source, "--json").json
    cli("export", tmp_path / form, "--output", tmp_path / "back.json")
    assert gr.load(tmp_path / "back.json") == gr.load(source)
    assert "is an input" in cli("export", tmp_path / form, "--output", tmp_path / form, status=2).err


def test_export_leaves_nothing_stale(folder):
    gr.save(gr.from_dict(full_feeder()), folder)
    gr.save(small := gr.from_dict(small_feeder()), folder)
    assert gr.load(folder) == small
    (folder / "Old loads.csv").write_text(LOADS)
    with pytest.raises(gr.InputError, match="would be read as part of the network"):
        gr.save(small, folder)
    assert "unknown table; did you mean 'loads'" in problems_of(folder)[0].message


@pytest.mark.parametrize(
    "content",
    [
        LOADS.encode("utf-8-sig"),
        LOADS.encode("utf-16"),
        LOADS.encode("utf-16-le"),
        LOADS.replace("\n", "\r").encode(),
        LOADS.replace(",", "\t").encode(),
        ("sep=;\n" + LOADS.replace(",", ";")).encode(),
        b"id;node;customers;average_kw\nvillage;village;1.200;2.345,5\n007;farm;10,0;50\n",
        b'id,node,customers,average_kw\nvillage,village,"1,200","2,345.5"\n007,farm,10.0,5e1\n',
        "id;node;customers;average_kw\nvillage;village;1\xa0200;2'345.5\n'007;farm;10;50\n".encode(),
        b"Loads, 2024\n\n ID ,Node,CUSTOMERS,Average (kW),,Notes\n"
        b"village , village,1200,2345.5,,x\n,,,\n007,farm,10,50",
    ],
)
def test_tables_as_people_save_them(folder, content):
    (folder / "loads.csv").write_text(LOADS)
    clean = gr.load(folder)
    (folder / "loads.csv").write_bytes(content)
    assert gr.load(folder) == clean
    assert (clean.loads[0].customers, clean.loads[0].average_kw, clean.loads[1].id) == (1200, 2345.5, "007")


@pytest.mark.parametrize(("yes", "no"), [("yes", "No"), ("TRUE", "false"), ("1", "0"), ("1.0", "0.0")])
def test_truth_values_and_numeric_ids(folder, yes, no):
    (folder / "switches.csv").write_text(
        f"id,branch,kind,remote\n12.0,main,Breaker,{no}\n1.10,spur,fuse,{yes}\n"
    )
    assert [(s.id, s.remote) for s in gr.load(folder).switches] == [("12", False), ("1.10", True)]


def test_an_ambiguous_number_needs_the_option(cli, folder):
    (folder / "loads.csv").write_text("id;node;customers;average_kw\na;farm;1;1.234\n")
    (problem,) = problems_of(folder)
    assert (problem.row, problem.field) == (2, "average_kw") and "--decimal comma" in problem.message
    assert [gr.load(folder, decimal=mark).loads[0].average_kw for mark in ("point", "comma")] == [1.234, 1234]
    assert "is valid" in cli("validate", folder, "--decimal", "comma").out


def test_code_pages(folder):
    (folder / "loads.csv").write_bytes(LOADS.replace("007", "Café").encode("cp1252"))
    with pytest.warns(gr.InputWarning, match="Windows-1252.*--encoding"):
        assert gr.load(folder).loads[1].id == "Café"
    (folder / "loads.csv").write_bytes(LOADS.replace("007", "Село").encode("cp1251"))
    assert "--encoding" in problems_of(folder)[0].message
    assert gr.load(folder, encoding="cp1251").loads[1].id == "Село"
    assert problems_of(folder, encoding="base64")[0].field == "encoding"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("id,node,customers,average_kw,peak_kw\na,farm,1,2,\nb,farm,1,2,5,\n", "put quotes around"),
        ('id,node,customers,average_kw\n"a,farm,1,2\nb,farm,1,2\n', "quote that is not closed"),
        ("id;node;customers;average_kw\na;farm;1;2,5\nb;farm;1;2.5\n", "decimal comma of '2,5'"),
        ("id,node,customers,average_kw,Average kW\na,farm,1,2,3\n", "stands twice"),
        ("id,node,customers,average_kw,\na,farm,1,2,3\n", "column E has a value but no header"),
        ("id,node,average_kw\na,farm,1\nb,farm,1\n", "this column is missing"),
        ("id,node,customers,average_kw\na,farm,1,1e999\n", "finite"),
        ("", "is empty"),
    ],
)
def test_what_could_be_misread_is_refused(folder, content, cause):
    (folder / "loads.csv").write_text(content)
    (problem,) = problems_of(folder)
    assert cause in problem.message and problem.file == str(folder / "loads.csv")


def test_all_problems_at_once_where_the_user_sees_them(folder):
    rows = "Title\n\nid,node,custmers,average_kw\na,farm,x,1\n\nb,nowhere,1,1\nc,farm,1,-1\nd,farm,1,\n"
    (folder / "loads.csv").write_text(rows)
    (folder / "levels.csv").write_text("load,kw,probability\nd,1,0.5\nd,2,1.5\nzz,1,1\n")
    (folder / "settings.csv").write_text("field,value\nstep_h,0\nmomentary_mn,3\n")
    assert set(places(problems_of(folder))) == {
        ("loads.csv", "loads", 3, "custmers"),
        ("loads.csv", "loads", 4, "customers"),
        ("loads.csv", "loads", 6, "node"),
        ("loads.csv", "loads", 7, "average_kw"),
        ("levels.csv", "levels", 3, "levels.probability"),
        ("levels.csv", "levels", 4, "load"),
        ("settings.csv", "settings", 2, "step_h"),
        ("settings.csv", "settings", 3, "momentary_mn"),
    }


def test_a_workbook_edited_by_hand(book):
    def change(sheets):
        sheets["loads"].title = "Loads "
        sheets["Loads "].insert_rows(1, 2)
        sheets["Loads "]["A1"], sheets["Loads "]["A4"] = "Our loads", 12.0
        sheets["Loads "].merge_cells("D4:D5")
        sheets.create_sheet("Sheet1")
        sheets.create_sheet("# sums")["A1"] = "=1/0"

    loads = gr.load(edit_workbook(book, change)).loads
    assert [(load.id, load.average_kw) for load in loads] == [("12", 200), ("farm", 200)]


def test_cells_that_would_read_as_empty_are_refused(book):
    def change(sheets):
        sheets["loads"]["E2"], sheets["loads"]["E3"] = "#REF!", "=D3*2"
        sheets["switches"]["A3"] = datetime.date(2024, 1, 2)
        sheets["switches"]["A3"].number_format = "d-mmm"
        sheets["branches"].title = "branchs"

    problems = problems_of(edit_workbook(book, change))
    assert "did you mean 'branches'" in problems[0].message
    assert places(problems[1:]) == [
        ("net.xlsx", "switches", 3, "id"),
        ("net.xlsx", "loads", 2, "peak_kw"),
        ("net.xlsx", "loads", 3, "peak_kw"),
    ]


def test_tables_can_refer_to_meter_files(folder):
    (folder / "meter.csv").write_text("kw\n1.5\n2\n")
    gr.save(gr.from_dict(feeder_with_profile("meter.csv")), folder)
    assert gr.load(folder).profiles["kw"].values == (1.5, 2)


def test_json_needs_no_table_machinery():
    code = f"import sys, gridrel_rs; gridrel_rs.load({str(case_path('conti-remote'))!r}); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"csv", "python_calamine", "xlsxwriter", "gridrel_rs.io.grids.grid"} & set(modules.split())


@pytest.mark.parametrize("command", ["report", "simulate"])
def test_results_as_a_workbook(cli, write, tmp_path, command):
    feeder = small_feeder()
    feeder["loads"][0]["id"] = "=1+1"
    document = cli(command, write(feeder), "--json", "--xlsx", tmp_path / "out.xlsx").json
    header, *rows = openpyxl.load_workbook(tmp_path / "out.xlsx")["loads"].rows
    assert [
        {name.value: cell.value for name, cell in zip(header, row, strict=True)} for row in rows
    ] == document["loads"]
    assert rows[0][0].data_type == "s"


def test_results_from_python(tmp_path, monkeypatch):
    study = gr.Study(gr.from_dict(small_feeder()))
    result = study.assess()
    result.to_csv(tmp_path)
    result.to_xlsx(tmp_path / "out.xlsx")
    frames = result.to_frames()
    assert list(frames) == openpyxl.load_workbook(tmp_path / "out.xlsx").sheetnames
    assert set(frames) == {path.stem for path in tmp_path.glob("*.csv")}
    assert frames["loads"].equals(result.loads.to_frame())
    assert frames["system"].saidi_h[0] == result.system.saidi_h
    changes = [[gr.Update("branches", name, repair_h=4)] for name in ("main", "none")]
    what_ifs = study.assess_many(changes, loads=["farm"]).to_frame()
    assert what_ifs["farm.outage_h"][0] == result.loads.outage_h[1]
    assert [bool(error) for error in what_ifs.error] == [False, True]
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(gr.InputError, match=r"needs pandas.*pip install"):
        result.to_frames()
