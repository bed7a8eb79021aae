"""Time series as other programs save them. All are synthetic, but for those from the third-party data."""

import re
import warnings
from datetime import UTC, timedelta
from zoneinfo import ZoneInfo

import gridrel_rs as gr
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from spreadsheets import readings, times
from support import OUTSIDE, REPORTED, needs_outside_data, small_feeder

YEAR = times("2023-01-01", 8760)
HOURS = list(range(24))


def code(stamp):
    return stamp.month * 10_000 + stamp.day * 100 + stamp.hour


def typical(stamp):
    """The same moment in the year that its month was taken from."""
    return stamp.replace(year=(2004, 1996, 2011, 2012)[stamp.month % 4])


def load_quietly(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        network = gr.load(path, **options)
    return network, "\n".join(str(warning.message) for warning in caught)


@pytest.fixture
def read(write):
    """The profile of a load in kW, or of a generator of `rated_kw`, and the warnings."""

    def read_column(content, column, *, file="data.csv", rated_kw=None, others=(), options=(), **fields):
        if content is not None:
            write(content, file)
        data = small_feeder() | {
            "profiles": {"p": {"file": str(file), "column": column} | fields, **dict(others)}
        }
        if rated_kw:
            data["generators"] = [
                {"id": "g", "node": "farm", "kind": "pv", "rated_kw": rated_kw, "profile": "p"}
            ]
        else:
            data["loads"][0] |= {"profile": "p", "average_kw": None}
        network, said = load_quietly(write(data), **dict(options))
        return network.profiles["p"], said

    return read_column


@pytest.mark.parametrize(
    ("name", "count", "peak_at", "peak", "words"),
    [
        ("watts-as-per-unit", 24, 12, 3.2, "is named as W"),
        ("kwh-in-a-units-column", 24, 0, 10, "turned into kW"),
        ("month-day-hour", 96, 48, 1, "held over"),
        ("utc-beside-local", 48, 12, 1, "moved to the end"),
        ("no-header", 24, 23, 0.73, ""),
        ("notes-below", 24, 12, 1, ""),
        ("quotes-in-comment", 24, 12, 1, ""),
        ("units-row", 24, 0, 10, ""),
        ("dates-without-year", 24, 0, 10, ""),
        ("negative-at-night", 24, 12, 1, "13 small negative values"),
    ],
)
def test_reported_files(name, count, peak_at, peak, words):
    network, said = load_quietly(REPORTED / "profiles" / name / "feeder.json")
    values = network.profiles["p"].values
    assert (len(values), np.argmax(values), max(values)) == (count, peak_at, peak)
    assert min(values) >= 0
    assert words in said if words else not said


def test_watts_do_not_carry_a_load_three_times_the_array(cli):
    run = cli("report", REPORTED / "profiles" / "watts-as-per-unit" / "feeder.json", "--json")
    assert run.json["system"]["saidi_h"] == pytest.approx(1)


def lines(header, row, stamps=YEAR, footer=""):
    return "\n".join([header, *map(row, stamps), footer])


EPW_TOP = (
    "LOCATION,X,-,X,X,0,52,4,1,0\n" + 'COMMENTS 1,"a" b\n' * 6 + "DATA PERIODS,1,1,Data,Sunday,1/1,12/31"
)
YEARS = {
    "PVWatts": (
        lines(
            '"Location","A, B"\n"Albedo","NA"\n\n"Month","Day","Hour","Beam (W/m2)","AC System Output (W)"',
            lambda t: f'"{t.month}","{t.day}","{t.hour}","1","{code(t) * 1000}"',
            footer='"Totals","","","8760","1e9"',
        ),
        "AC System Output",
    ),
    "PVGIS": (
        lines(
            "Latitude (decimal degrees): 45\nmonth,year\n1,2004\n2,1996\ntime(UTC),P,T2m",
            lambda t: f"{typical(t):%Y%m%d:%H}10,{code(t) * 1000},-3",
            footer="\nP: PV system power (W)\nT2m: air, at 2 m, dry (C)\n\nMade by X, 2001-2025",
        ),
        "P",
    ),
    "NSRDB in UTC": (
        lines(
            "Source,Time Zone,Local Time Zone,Out Units\nNSRDB,0,-7,kW\nYear,Month,Day,Hour,Minute,Out",
            lambda t: f"{t.year},{t.month},{t.day},{t.hour},30,{code(t - timedelta(hours=7))}",
        ),
        "Out",
    ),
    "a leap year without 29 February": (
        lines("Year,Month,Day,Hour,kw", lambda t: f"2020,{t.month},{t.day},{t.hour},{code(t)}"),
        "kw",
    ),
    "TMY3": (
        lines(
            '722287,"A B",AL,-6.0,33.5,-85.8,186\nDate (MM/DD/YYYY),Time (HH:MM),Out (kW),Out source',
            lambda t: f"{typical(t):%m/%d/%Y},{t.hour + 1:02}:00,{code(t)},1",
        ),
        "out",
    ),
    "EnergyPlus with design days": (
        lines(
            "Date/Time,Electricity:Facility [J](Hourly) ",
            lambda t: f" {t:%m/%d}  {t.hour + 1:02}:00:00,{code(t) * 3.6e6}",
            times("2023-07-21", 24) + times("2023-12-21", 24) + YEAR,
        ),
        "Electricity:Facility",
    ),
    "HOMER": (
        lines("sep=,\nTime,AC Primary Load\n,MW", lambda t: f"{t:%m/%d/%Y %I:%M:%S %p},{code(t) / 1000}"),
        "AC Primary Load",
    ),
    "dates by name, without a year": (lines("Time,kw", lambda t: f'"{t:%b %d, %I:%M %p}",{code(t)}'), "kw"),
}


@pytest.mark.parametrize("name", YEARS)
def test_a_year_comes_out_in_order_and_in_kw(name, read):
    assert read(*YEARS[name])[0].values == pytest.approx(list(map(code, YEAR)))


def test_epw(read):
    def row(t):
        ghi = 9999 if (t.month, t.day, t.hour) == (3, 3, 3) else t.hour * 10
        return f"{typical(t).year},{t.month},{t.day},{t.hour + 1},60,?,{'0,' * 7}{ghi},{'0,' * 8}0"

    profile, said = read(lines(EPW_TOP, row), "Global Horizontal Radiation", file="x.epw", rated_kw=4)
    assert (profile.values, profile.unit) == (pytest.approx([t.hour / 100 for t in YEAR]), "per_unit")
    assert "filled by interpolation" in said


def test_renewables_ninja_with_summer_time_is_scaled_to_the_rating(read):
    zone = ZoneInfo("Europe/Rome")
    content = lines(
        "# Units: time in UTC, local_time in Europe/Rome, electricity in kW\n"
        '# {"units": {"time": "UTC"}, "params": {"lat": "1", "capacity": "50"}}\ntime,local_time,electricity',
        lambda t: f"{t:%F %R},{t.replace(tzinfo=UTC).astimezone(zone):%F %R},{(t.hour + 1) % 24}",
    )
    profile, said = read(content, "electricity", rated_kw=200)
    assert (profile.values, profile.unit) == (tuple(t.hour / 50 for t in YEAR), "per_unit")
    assert "plant of 50 kW" in said


def test_green_button_csv_with_a_header_for_each_day(read):
    def row(t):
        header = "\nData for period starting: x\nperiod,Usage(Real energy in kilowatt-hours)\n" * (
            t.hour + t.minute == 0
        )
        return f'{header}"{t} to {t + timedelta(minutes=30)}","{t.hour / 2}"'

    assert read(lines("Name,Someone", row, times("2023-01-13", 96, 30)), "Usage")[0].values == (
        *HOURS,
        *HOURS,
    )


def test_green_button_xml(read):
    def entry(address, content, related=""):
        links = f'<link rel="self" href="{address}"/><link rel="related" href="{related}"/>'
        return f"<entry>{links}<content>{content}</content></entry>"

    def meter(number, flow, value):
        start = int(YEAR[0].replace(tzinfo=UTC).timestamp()) + 8 * 3600
        block = "".join(
            f"<e:IntervalReading><e:timePeriod><e:start>{start + 900 * n}</e:start></e:timePeriod>"
            f"<e:value>{value(n)}</e:value></e:IntervalReading>"
            for n in range(96)
        )
        kind = f"<e:flowDirection>{flow}</e:flowDirection><e:powerOfTenMultiplier>-1</e:powerOfTenMultiplier>"
        return (
            entry(f"M/{number}", "<e:MeterReading/>", f"T/{number}")
            + entry(f"T/{number}", f"<e:ReadingType>{kind}<e:uom>72</e:uom></e:ReadingType>")
            + entry(f"M/{number}/IntervalBlock/1", f"<e:IntervalBlock>{block}</e:IntervalBlock>")
        )

    clock = entry("L", "<e:LocalTimeParameters><e:tzOffset>-28800</e:tzOffset></e:LocalTimeParameters>")
    entries = clock + meter(1, 19, lambda n: 2500) + meter(2, 1, lambda n: n // 4 * 2500)
    feed = f'<?xml version="1.0"?><feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">{entries}</feed>'
    assert read(feed, "Usage", file="use.xml")[0].values == pytest.approx(HOURS)
    assert read(feed, "Received", file="use.xml")[0].values == pytest.approx([1] * 24)
    with pytest.raises(gr.InputError, match="not Green Button XML"):
        read(feed[:-20], "Usage", file="use.xml")


@pytest.mark.parametrize(
    ("content", "column", "file", "step_h"),
    [
        ("\n".join(f"{h}.5" for h in HOURS), "0.5", "shape.csv", None),
        ("\n".join(f"{h + 1} {h}.5" for h in HOURS), "mult", "shape.csv", None),
        ("\n".join(f"{h / 4},{h}.5" for h in HOURS), "mult", "shape.csv", 0.25),
        ("\n".join(f"{h}.5,{h % 3}" for h in HOURS), "A", "shape.csv", None),
        (
            "hour, t(sec), P1 (kW)\n" + "\n".join(f"{h // 4}, {h % 4 * 900}, {h}.5" for h in HOURS),
            "P1",
            "m.csv",
            0.25,
        ),
        ((np.arange(24) + 0.5).astype("<f4").tobytes(), "mult", "shape.sng", None),
        ((np.arange(24) + 0.5).astype("<f8").tobytes(), "mult", "shape.dbl", None),
    ],
    ids=["the first value as column", "hours", "quarters", "P and Q", "monitor", "single", "double"],
)
def test_opendss_shapes(content, column, file, step_h, read):
    profile, _ = read(content, column, file=file)
    assert (profile.values, profile.step_h) == (tuple(h + 0.5 for h in HOURS), step_h)


def test_meters_named_by_numbers_keep_their_header(read):
    assert read("101,102\n" + "1,2\n" * 24, "102")[0].values == (2,) * 24


def test_rows_that_name_only_their_hour_divide_it(read):
    content = lines(
        "Month,Day,Hour,kw", lambda t: f"1,1,{t.hour},{t.hour + t.minute}", times("2023-01-01", 48, 30)
    )
    assert read(content, "kw")[0].values == tuple(h + 15 for h in HOURS)


@pytest.mark.parametrize(("rows", "own_step_h"), [(24, 1), (96, None)])
def test_hours_that_may_count_quarter_hours(rows, own_step_h, write):
    write("hour,p\n" + "".join(f"{hour},1\n" for hour in range(rows)), "data.csv")
    network, said = load_quietly(write(with_profile(0.25, file="data.csv")))
    assert (network.profiles["p"].step_h, "hour" in said) == (own_step_h, True)


def test_hours_give_way_to_the_other_profiles(read):
    """A column that was called `hour` but counts steps."""
    content = "hour,kw\n" + "".join(f"{h / 2},1\n" for h in HOURS)
    assert read(content, "kw")[0].step_h == 0.5
    profile, said = read(content, "kw", others={"q": {"values": [1] * 24}})
    assert (profile.step_h, "not read as times" in said) == (None, True)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("kw\n1\n2\nabc\n", "row 4: this and the rows below it were taken for notes"),
        ("p\nabc\n1\n2\n", "row 2: was taken for a row of units"),
        ("p\n" + "1\n" * 24 + "24\n", "ends with the sum"),
        ("p (kWh)\n" + "".join(f"{9000 + h}\n" for h in HOURS), "like a meter's register"),
        ("p (kVA)\n1\n2\n", "names 'kVA', but was taken in kW"),
        ("load_W\n1\n2\n", "names 'W', but was taken in kW"),
        ("Usage,hour\n1,0\n1,0.5\n1,1\n", "if it is energy"),
    ],
)
def test_what_may_be_misread_is_said(content, words, read):
    assert words in read(content, re.split("[\n ,]", content)[0])[1]


@pytest.mark.parametrize(
    ("top", "kw"),
    [
        *((top, 0.4) for top in ("P [W]", "P in W", "P (W, avg)", "# Units: W\nP", "P\nW")),
        *((top, 400_000) for top in ("P_mw", "MW P", "PeakMW")),
        *((top, 800) for top in ("kWh P", "P KWH/hh", "P (kWh/30min)", "P.consumption.kwh")),
        *((top, 400) for top in ("P zone W", "P 100 MW", "P_j")),
    ],
)
def test_units_in_headings_and_notes(top, kw, read):
    heading = next(line for line in top.splitlines() if "P" in line)
    assert read(f"{top}\n400\n400\n".replace(",", ""), heading.replace(",", ""), step_h=0.5)[0].values == (
        kw,
        kw,
    )


def test_a_column_of_units_is_not_that_of_a_demand(read):
    content = "time,Energy,Unit,Demand\n" + "".join(f"0:{minute:02},1,kWh,4\n" for minute in range(0, 60, 15))
    assert read(content, "Energy")[0].values == read(content, "Demand")[0].values == (4,)


def test_only_a_known_note_gives_the_plants_size(read):
    assert read("Battery capacity: 13.5 kWh\nPV (kW)\n0\n4\n", "PV", rated_kw=5)[0].values == (0, 4)
    sized = '"DC System Size (kW):","1,000"\nhour,AC (W)\n0,0\n1,800000\n'
    assert read(sized, "AC", rated_kw=5)[0].values == (0, 0.8)


TWO_DAYS = times("2023-01-13", 48)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Month,Day,Hour Ending,kw", "{t:%b},{t.day},{end},{t.hour}"),
        ("YEAR,MO,DY,HR,kw", "{t:%Y,%m,%d,%H},{t.hour}"),
        ("Month,Day,Period,kw", "1,{t.day},{end},{t.hour}"),
        ("Date,HE,kw", "{t:%F},{end},{t.hour}"),
        ("Date,Period Start,Period End,kw", "{t:%F},{t},{t:%F} {end}:00,{t.hour}"),
        ("Date,Time,kw", "{t:%F},{t:%I %p},{t.hour}"),
        ("Span,kw", "{t:%H}:00-{end}:00,{t.hour}"),
        ("Span,kw", "{t:%d.%m.%Y %R} - {t:%d.%m.%Y} {end}:00,{t.hour}"),
        ("UTC time,Local date,Local time,kw", "{utc},{t:%F,%R},{t.hour}"),
        ("! a comment", "{t.hour}"),
    ],
)
def test_layouts_of_times(header, row, read):
    content = lines(header, lambda t: row.format(t=t, end=t.hour + 1, utc=t + timedelta(hours=5)), TWO_DAYS)
    profile, _ = read(content, "kw", options={"step_h": 0.5})
    assert np.repeat(profile.values, round(profile.step_h * 2)).tolist() == np.repeat(HOURS * 2, 2).tolist()


def test_totals_and_notes_among_the_rows(read):
    def row(t):
        return f"{t:%F,%R},{t.hour}" + f"\n{t:%F},Daily total,276" * (t.hour == 23)

    content = lines("Date,Time,kw\nTotal (kWh),,552", row, TWO_DAYS, "48 rows exported")
    assert read(content, "kw")[0].values == (*HOURS, *HOURS)


def test_days_that_stand_for_their_months_are_taken_in_order(read):
    rows = "".join(f"{month},15,{hour},{month}\n" for month in range(1, 13) for hour in HOURS)
    profile, said = read("month,day,hour,kw\n" + rows, "kw")
    assert (profile.values[::24], "no calendar" in said) == (tuple(range(1, 13)), True)


def test_summer_time_whose_autumn_hour_stands_once_needs_the_zone(read):
    standard = (t.replace(tzinfo=UTC) - timedelta(hours=1) for t in reversed(YEAR))
    local = {f"{t.astimezone(ZoneInfo('Europe/Rome')):%F %R}": t.hour for t in standard}
    content = "time,kw\n" + "".join(f"{stamp},{(hour + 1) % 24}\n" for stamp, hour in sorted(local.items()))
    assert "give --time-zone" in read(content, "kw")[1]
    assert read(content, "kw", time_zone="Europe/Rome")[0].values == tuple(HOURS * 365)


def test_a_stated_unit_wins(read):
    assert read("P (W)\n4\n4\n", "P", unit="kWh", step_h=0.5)[0].values == (8, 8)


def test_kw_that_could_be_per_unit_stay_so_with_a_warning(read):
    profile, said = read("pv_kw\n0\n0.8\n", "pv_kw", rated_kw=400)
    assert (profile.unit, "taken per unit" in said) == (None, True)
    assert read("pv_kw\n0\n320\n", "pv_kw", rated_kw=400)[0].unit == "kW"


@pytest.mark.parametrize("fields", [{}, {"unit": "per_unit"}])
def test_a_per_unit_profile_that_reaches_thousands_is_never_silent(fields, cli, write):
    unit = {"id": "g", "node": "farm", "kind": "pv", "rated_kw": 4, "profile": "p"}
    data = small_feeder() | {"generators": [unit], "profiles": {"p": {"values": [0, 3200]} | fields}}
    assert "yet reaches 3200" in cli("report", write(data)).err


@pytest.mark.parametrize(
    ("zone", "offset_h"), [("America/Los_Angeles", -8), ("UTC+2", 2), ("Australia/Sydney", 10)]
)
@pytest.mark.parametrize(
    ("header", "spelling", "fields"),
    [("time;kw", "%FT%RZ", {}), ("time_utc;kw", "%F %R", {}), ("time;kw", "%F %R", {"utc": True})],
)
def test_utc_moves_to_the_zones_standard_time(zone, offset_h, header, spelling, fields, read):
    stamps = times("2023-07-13", 48)
    content = readings(stamps, [(t.hour + offset_h) % 24 for t in stamps], spelling, header)
    assert read(content, "kw", time_zone=zone, **fields)[0].values == (*HOURS, *HOURS)
    assert read(content, "kw", options={"time_zone": zone}, **fields)[0].values == (*HOURS, *HOURS)
    assert "is in UTC" in read(content, "kw", others={"q": {"values": [1] * 48}}, **fields)[1]


def test_a_zone_that_is_unknown_or_changes_nothing(read):
    content = readings(times("2023-07-13", 24), HOURS)
    assert "taken as local" in read(content, "kw", time_zone="Europe/Rome")[1]
    with pytest.raises(gr.InputError, match="id 'p', time_zone: must be a zone"):
        read(content, "kw", time_zone="../Mars")


def with_profile(step_h, /, **profile):
    data = small_feeder() | {"settings": {"step_h": step_h}, "profiles": {"p": profile}}
    data["loads"][0] |= {"profile": "p", "average_kw": None}
    data["islands"] = [{"switch": "head", "method": "static"}]
    data["generators"] = [{"id": "g", "node": "farm", "kind": "dispatchable", "rated_kw": 100}]
    return data


@given(
    st.lists(st.floats(0, 300), min_size=12, max_size=12),
    st.sampled_from([5, 15, 20, 60]),
    st.sampled_from([10, 30, 60]),
)
def test_a_profiles_own_step_and_unit_equal_plain_averaging(kw, own_min, step_min):
    plain_kw = np.repeat(kw, own_min).reshape(-1, step_min).mean(axis=1)
    expected = gr.Study(with_profile(step_min / 60, values=plain_kw)).islands().islands[0].poa
    own = {"values": [value * own_min / 60 * 1000 for value in kw], "unit": "Wh", "step_h": own_min / 60}
    edited = gr.Study(with_profile(own_min / 60, **own))
    edited.update("settings", step_h=step_min / 60)
    edited.set_profile("p", own["values"])
    for study in (gr.Study(with_profile(step_min / 60, **own)), edited):
        assert study.islands().islands[0].poa == pytest.approx(expected)


def test_a_step_that_does_not_fit_is_refused_and_changes_nothing():
    study = gr.Study(with_profile(1, values=[1, 2, 3], step_h=2))
    before = study.assess().system
    with pytest.raises(gr.InputError, match="id 'p', step_h: its 6 h are no whole number of steps of 4 h"):
        study.update("settings", step_h=4)
    assert study.assess().system == before


def test_another_step_keeps_the_profiles_times(write):
    path = write(with_profile(1, values=[10, 200] * 12))
    finer = gr.load(path, step_h=0.25)
    assert (finer.settings.step_h, finer.profiles["p"].step_h) == (0.25, 1)
    assert gr.Study(finer).assess().system.ens_kwh == pytest.approx(
        gr.Study(gr.load(path)).assess().system.ens_kwh
    )


@needs_outside_data
@pytest.mark.parametrize(
    ("file", "column", "peak", "noon"),
    [
        ("amsterdam.epw", "GHI", 0.861, 12),
        ("nsrdb-typical-year.csv", "GHI", 1.058, 11),
        ("pvgis-typical-year.csv", "G(h)", 0.971, 11),
        ("pvwatts.csv", "AC System Output (W)", 0.833333, 12),
    ],
)
def test_real_weather_files(file, column, peak, noon, read):
    profile, _ = read(None, column, file=OUTSIDE / "weather" / file, rated_kw=4)
    by_hour = np.reshape(profile.values, (365, 24))
    assert (profile.unit, by_hour.max(), by_hour.mean(axis=0).argmax()) == (
        "per_unit",
        pytest.approx(peak),
        noon,
    )
