"""Profiles from meter exports."""

from datetime import UTC, timedelta, timezone
from zoneinfo import ZoneInfo

import gridrel_rs as gr
import openpyxl
import pytest
from gridrel_rs.io.grids.csv_file import csv_grid
from gridrel_rs.io.reading import Reading
from gridrel_rs.io.series.columns import SeriesGrid
from hypothesis import given
from hypothesis import strategies as st
from spreadsheets import feeder_with_profile, readings, times

pytestmark = pytest.mark.filterwarnings("error::gridrel_rs.InputWarning")

TWO_DAYS = times("2023-01-12", 48)


@pytest.fixture
def profile(write):
    def read(content, step_h=1, **options):
        write(content, "meter.csv")
        return list(gr.load(write(feeder_with_profile("meter.csv", step_h)), **options).profiles["kw"].values)

    return read


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S.000+01:00",
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y %H:%M",
        "%d.%m.%y %H.%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M:%S %p",
        "%d-%b-%Y %H:%M",
        "%a, %B %d, %Y %I:%M %p",
        "%Y%m%d%H%M",
        "%Y-%m-%d %H:%M CET",
        "%H:%M",
    ],
)
def test_date_spellings(profile, spelling):
    assert profile(readings(times("2023-01-12", 96, 30), range(96), spelling)) == [
        2 * i + 0.5 for i in range(48)
    ]


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("Date;Time;KW ", "%d.%m.%Y;%H:%M"),
        ("Meter 7, exported 2023\n\nDatum;Zeit;kw", "%d.%m.%Y;%H:%M"),
        ("Year;Month;Day;Hour;Minute;kw", "%Y;%m;%d;%H;%M"),
        ("Zeitstempel;kw", "%Y%m%d%H%M"),
        ("Date;Time;kw", "%Y%m%d;%H%M"),
        (";kw", "%Y-%m-%d %H:%M"),
    ],
)
def test_times_over_several_columns(profile, header, spelling):
    assert profile(readings(times("2023-01-12", 96, 15), [1, 2, 3, 6] * 24, spelling, header)) == [3] * 24


def test_serial_numbers_and_newest_first(profile):
    rows = [f"{44938 + i / 48:.6f},{i}" for i in range(48)]
    assert profile("\n".join(["time,kw", *reversed(rows)])) == [2 * i + 0.5 for i in range(24)]


def test_a_workbook_with_date_cells(write, tmp_path):
    book = openpyxl.Workbook()
    for row in [["Read at", "kw"], *zip(times("2023-01-12", 48, 30), [1, 2] * 24, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "meter.xlsx")
    assert gr.load(write(feeder_with_profile("meter.xlsx"))).profiles["kw"].values == (1.5,) * 24


def test_ambiguous_dates_need_the_option(profile):
    content = readings(times("2023-02-01", 48), range(48), "%d/%m/%Y %H:%M")
    with pytest.raises(gr.InputError, match=r"row 2: the date '01/02/2023 00:00' is ambiguous.*--date-order"):
        profile(content)
    assert profile(content, date_order="dmy") == list(range(48))


def test_stamps_at_the_end_of_their_interval(profile):
    content = readings(times("2023-01-12 00:30", 48, 30), range(48))
    expected = [2 * i + 0.5 for i in range(24)]
    with pytest.raises(gr.InputError, match="--stamps end"):
        profile(content)
    assert profile(content, stamps="end") == expected
    assert profile(content.replace("2023-01-13 00:00", "2023-01-12 24:00")) == expected


def test_a_start_after_midnight(profile):
    with pytest.warns(gr.InputWarning, match="moved to the end"):
        assert profile(readings(times("2023-01-12 18:00", 48), range(48))) == [*range(6, 48), *range(6)]
    with pytest.warns(gr.InputWarning, match="left out"):
        assert profile(readings(times("2023-01-12 18:00", 30), range(30))) == list(range(6, 30))


@pytest.mark.parametrize(
    ("start", "days"), [("2024-01-01", 366), ("2022-07-01 09:00", 365), ("2023-10-01", 500)]
)
def test_a_year_starts_on_1_january_and_has_365_days(profile, start, days):
    def code(stamp):
        return stamp.month * 10_000 + stamp.day * 100 + stamp.hour

    stamps = times(start, 24 * days)
    with pytest.warns(gr.InputWarning):
        assert profile(readings(stamps, map(code, stamps))) == list(map(code, times("2023-01-01", 8760)))


@pytest.mark.filterwarnings("ignore:.*earlier readings were moved")
@pytest.mark.parametrize(
    ("zone", "offset_h"), [("Europe/Berlin", 1), ("America/Chicago", -6), ("Australia/Sydney", 10)]
)
def test_clock_changes(profile, zone, offset_h):
    standard = timezone(timedelta(hours=offset_h))
    stamps = [
        t.replace(tzinfo=standard).astimezone(UTC).astimezone(ZoneInfo(zone))
        for t in times("2023-01-01", 17520, 30)
    ]
    expected = [2 * i + 0.5 for i in range(8760)]
    assert profile(readings(stamps, range(17520), "%Y-%m-%dT%H:%M%z")) == expected
    with pytest.warns(gr.InputWarning, match="the clock changes"):
        assert profile(readings(stamps, range(17520))) == expected


def test_a_lost_hour_in_march_is_no_clock_change(profile):
    kept = [(t, i) for i, t in enumerate(times("2023-01-01", 8760)) if t.isoformat() != "2023-03-26T02:00:00"]
    with pytest.warns(gr.InputWarning, match="interpolation"):
        assert profile(readings(*zip(*kept, strict=True))) == list(range(8760))


def test_short_gaps_are_filled(profile):
    values = [*range(5), "", "NA", *range(7, 20), *range(23, 48)]
    with pytest.warns(gr.InputWarning, match="row 7, kw: 5 missing values"):
        assert profile(readings(TWO_DAYS[:20] + TWO_DAYS[23:], values)) == list(range(48))


def test_other_steps(profile):
    assert profile(readings(TWO_DAYS, range(48)), step_h=24) == [11.5, 35.5]
    with pytest.warns(gr.InputWarning, match="held over"):
        assert profile(readings(TWO_DAYS, range(48)), step_h=0.5) == [i // 2 for i in range(96)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (readings(TWO_DAYS[:20] + TWO_DAYS[24:], range(44)), "between rows 21 and 22 .* gap of 4 h"),
        (readings(TWO_DAYS, [1] * 20 + [""] * 4 + [1] * 24), "rows 22 to 25 leave a gap of 4 h"),
        (readings([*TWO_DAYS, TWO_DAYS[3]], range(49)), "row 50: has the same time as row 5"),
        (readings(TWO_DAYS, range(48)).replace("12 05:00", "12 05:20"), "row 7: comes 80 min after row 6"),
        (readings(TWO_DAYS, range(48)).replace("01-13 05", "02-30 05"), "row 31: .* is not a date"),
        (readings(TWO_DAYS, range(48), "%d janv. %Y %H:%M"), "row 2: must have a date and time"),
        (readings(TWO_DAYS, range(-1, 47)), "row 2, kw: must be from 0"),
        ("hour,kw\n0,1\nTotal,3\n1,2\n", "row 3, hour: must be a number"),
        ("kw\n1\nabc\n2\n", "row 3, kw: must be a number"),
        ("time,kw,unit\n0:00,1,kWh\n1:00,1,Wh\n", "row 3, unit: changes from 'kwh' to 'wh'"),
        ("Month,Day,Hour,kw\n1,1,0,1\n1,1,1,1\n1,1,9,1\n1,1,10,1\n", "between rows 3 and 4"),
        ("1,5,7\n4,6,8\n2,7,9\n", "no header, so name one by its letter, from A to C"),
        ("hour,kw\n0,1\n1,2\n2,2\n4,3\n5,1\n", "row 5, hour: .* rows are missing"),
        ("hour,kw,kw\n0,1,2\n", "heads both columns B and C"),
        ("hour,kwh\n0,1\n", "no column 'kw'; did you mean 'kwh'"),
        ("kw\n1_0\n", "must be a number"),
        ('kw\n"1,234"\n', "--decimal"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_mended_is_refused(profile, content, cause):
    with pytest.raises(gr.InputError, match=cause):
        profile(content)


def test_energy_is_not_taken_for_power_silently(write):
    write(readings(times("2023-01-12", 48, 30), [1] * 48, header="time;Use (kWh)"), "meter.csv")
    feeder = feeder_with_profile("meter.csv")
    feeder["profiles"]["kw"]["column"] = "use kwh"
    with pytest.warns(gr.InputWarning, match="named as energy"):
        gr.load(write(feeder))


@given(
    st.lists(
        st.sampled_from(["1", "1.234", "0.5", "2,5", "1,234", " 3 ", "1e3", "1_0", "inf", ""]), min_size=1
    )
)
@pytest.mark.filterwarnings("ignore::gridrel_rs.InputWarning")
def test_the_fast_parser_agrees_with_the_general_one(cells):
    def outcome(header):
        content = "\n".join([header, *(f"{step};{cell}" for step, cell in enumerate(cells))])
        table = SeriesGrid(csv_grid(content.encode(), "meter.csv", None, {"kw"}, Reading()), ["kw"])
        try:
            return repr(table.read([1]).values.tolist())
        except gr.InputError as error:
            return error.problems

    # A quote anywhere turns the fast one off.
    assert outcome("step;kw") == outcome('"step";kw')


def test_minutes_do_not_pass_for_steps_silently(profile):
    with pytest.warns(gr.InputWarning, match="minute: rises by 15"):
        profile("minute,kw\n0,1\n15,1\n30,1\n45,1\n60,1\n")


def test_one_column_with_decimal_commas(profile):
    assert profile("kw\n1,5\n2,250\n") == [1.5, 2.25]
