"""Oversized files are refused within a memory cap, and damaged ones never give a traceback."""

import io
import json
import subprocess
import sys
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

import gridrel_rs as gr
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from spreadsheets import feeder_with_profile, full_feeder, readings, times
from support import small_feeder

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from gridrel_rs.cli import main
sys.exit(main(["validate", sys.argv[1], "--threads", "1"]))
"""
SHEET = "xl/worksheets/sheet1.xml"

needs_rlimit = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's memory cap")


def refusal(path):
    run = subprocess.run([sys.executable, "-c", CAPPED, path], capture_output=True, text=True)
    assert run.returncode == 2, run.stderr
    return run.stderr


def workbook_parts(data):
    with tempfile.TemporaryDirectory() as scratch:
        gr.save(gr.from_dict(data), Path(scratch, "net.xlsx"))
        with zipfile.ZipFile(Path(scratch, "net.xlsx")) as archive:
            return {name: archive.read(name) for name in archive.namelist()}


def zipped(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return content.getvalue()


@needs_rlimit
def test_a_workbook_that_unpacks_to_gigabytes(tmp_path, write):
    parts, path = workbook_parts(small_feeder()), tmp_path / "large.xlsx"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name in parts.keys() - {SHEET}:
            archive.writestr(name, parts[name])
        with archive.open(SHEET, "w") as sheet:
            for _ in range(200):
                sheet.write(b" " * 10_000_000)
    assert "unpacks to more than the limit" in refusal(path)
    understated = path.read_bytes().replace(
        (2_000_000_000).to_bytes(4, "little"), (2000).to_bytes(4, "little")
    )
    assert "is damaged" in refusal(write(understated, "understated.xlsx"))


@needs_rlimit
@pytest.mark.parametrize(
    "row",
    [
        b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>',
        b'<row r="1048576">' + b"<c/>" * 16000 + b"<c><v>1</v></c></row>",
    ],
    ids=["addressed", "counted"],
)
def test_a_sheet_with_a_huge_sparse_extent(write, row):
    parts = workbook_parts(small_feeder())
    parts[SHEET] = parts[SHEET].replace(b"</sheetData>", row + b"</sheetData>")
    assert "settings: spans 1,048,576 rows" in refusal(write(zipped(parts), "sparse.xlsx"))


@needs_rlimit
@pytest.mark.parametrize(
    ("line", "count", "cause"),
    [
        (b"1\n", 2_000_001, "2,000,000 rows"),
        (b"1,", 3_000_000, "line longer"),
        (b"a," * 20_000 + b"\n", 1, "16,384 columns"),
        (b"," * 10_000 + b"\n", 5001, "50,000,000 cells"),
    ],
    ids=["rows", "line", "columns", "cells"],
)
def test_oversized_csv_files(write, line, count, cause):
    write(b"kw,other\n" + line * count, "meter.csv")
    assert cause in refusal(write(feeder_with_profile("meter.csv")))


@needs_rlimit
@pytest.mark.parametrize("opening", ["[", '{"name":'])
def test_json_nested_a_million_deep(write, opening):
    assert "nested too deeply" in refusal(write(opening * 1_000_000))


@needs_rlimit
def test_a_file_or_a_profile_that_is_too_long(write):
    with write(b"", "meter.csv").open("r+b") as file:
        file.truncate(600_000_000)
    assert "limit of 500 MB" in refusal(write(feeder_with_profile("meter.csv")))
    write(readings(times("2023-01-01", 5000), [1] * 5000), "meter.csv")
    assert "limit of 1,100,000 steps" in refusal(write(feeder_with_profile("meter.csv", step_h=1 / 3600)))


PIECES = [
    *",;\t\"\n\r .-:/0919eTé\0#'<>",
    "nan",
    "1e999",
    "9999",
    "24:00",
    "+01:00",
    "time",
    "kw",
    "id",
    "step",
]
EDITS = st.lists(
    st.tuples(st.integers(0, 10**6), st.integers(0, 12), st.sampled_from(["", *PIECES])), max_size=4
)


def edited(data, edits):
    for position, length, piece in edits:
        start = position % (len(data) + 1)
        data = data[:start] + piece.encode() + data[start + length :]
    return data


def assert_read_or_refused(path):
    """What is read holds only values that the format allows, and survives JSON."""
    with suppress(gr.InputError):
        network = gr.load(path)
        gr.save(network, path.with_name("copy.json"))
        try:
            assert gr.load(path.with_name("copy.json")) == network
        except gr.InputError as error:
            pytest.fail(str(error))


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damaged") / "net"
    gr.save(gr.from_dict(full_feeder()), folder)
    return folder, workbook_parts(full_feeder())


@pytest.mark.filterwarnings("ignore::gridrel_rs.InputWarning", "error::RuntimeWarning")
class TestDamage:
    @settings(max_examples=settings().max_examples // 3)
    @given(st.integers(0, 99), EDITS)
    def test_csv_tables(self, originals, choice, edits):
        files = sorted(originals[0].iterdir())
        file = files[choice % len(files)]
        original = file.read_bytes()
        try:
            file.write_bytes(edited(original, edits))
            assert_read_or_refused(originals[0])
        finally:
            file.write_bytes(original)

    @given(st.integers(0, 99), EDITS)
    def test_workbooks(self, originals, choice, edits):
        folder, parts = originals
        name = sorted(parts)[choice % len(parts)]
        folder.with_name("net.xlsx").write_bytes(zipped(parts | {name: edited(parts[name], edits)}))
        assert_read_or_refused(folder.with_name("net.xlsx"))

    @given(st.sampled_from(["%Y-%m-%d %H:%M", "%d/%m/%y %I:%M %p", "%H:%M", "%H"]), st.integers(1, 30), EDITS)
    def test_profiles(self, originals, spelling, count, edits):
        content = readings(times("2023-03-25 20:00", count, 30), range(count), spelling)
        originals[0].with_name("meter.csv").write_bytes(edited(content.encode(), edits))
        feeder = originals[0].with_name("feeder.json")
        feeder.write_text(json.dumps(feeder_with_profile("meter.csv")))
        assert_read_or_refused(feeder)


def test_a_small_workbook_whose_cells_share_a_huge_text(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "shared.xlsx") as book:
        sheet, text = book.add_worksheet("branches"), "x" * 30_000
        for row in range(20_000):
            sheet.write_row(row, 0, [text] * 6)
    with pytest.raises(gr.InputError, match="branches: its cells hold more than the limit of 200 MB of text"):
        gr.load(tmp_path / "shared.xlsx")


def test_one_long_text_among_many_short_ones_is_read(tmp_path):
    data = small_feeder() | {"name": "x" * 30_000}
    data["loads"] = [{"id": f"L{n}", "node": "farm", "customers": 1, "average_kw": 1} for n in range(4000)]
    gr.save(gr.from_dict(data), tmp_path / "long.xlsx")
    assert gr.load(tmp_path / "long.xlsx") == gr.from_dict(data)
