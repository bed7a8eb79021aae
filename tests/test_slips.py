"""What new users get wrong, and what they are told."""

import pickle

import gridrel_rs as gr
import pytest
from support import REPORTED, case_path, small_feeder


@pytest.mark.parametrize(
    ("option", "name"), [("--xlsx", "other.xlsx"), ("--csv", "other"), ("--html", "other.json")]
)
def test_results_replace_results_but_no_feeder(option, name, cli, write, tmp_path):
    feeder, other = write(small_feeder()), tmp_path / name
    cli("export", feeder, "--output", other)
    assert "holds a feeder" in cli("report", feeder, option, other, status=2).err
    assert gr.load(other) == gr.load(feeder)
    for _ in range(2):
        assert "Wrote" in cli("report", feeder, option, tmp_path / f"results-{name}").out


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_wind_forecast_does_not_replace_a_feeder(encoding, cli, write):
    feeder = write(write(small_feeder()).read_text().encode(encoding))
    assert "holds a feeder" in cli("wind", "records.csv", "--output", feeder, status=2).err


@pytest.mark.parametrize(
    ("table", "row", "warning"),
    [
        ("branches", {"id": "x", "from": "farm", "to": "x", "length_km": 4}, "never fails"),
        (
            "branches",
            {
                "id": "x",
                "from": "farm",
                "to": "x",
                "length_km": 4000,
                "failure_rate_per_km": 0.1,
                "repair_h": 4,
            },
            "is this in km?",
        ),
        (
            "loads",
            {"id": "x", "node": "farm", "customers": 1, "average_kw": 300, "peak_kw": 100},
            "below the average",
        ),
        ("generators", {"id": "g", "node": "farm", "kind": "other", "rated_kw": 5}, "is in no island"),
        ("nodes", {"id": "farm", "repair_h": 5}, "failure_rate: is missing, so this row never fails"),
        ("islands", {"switch": "cut", "method": "static", "losses": 5}, "write 5% as 0.05"),
    ],
)
def test_likely_slips_give_a_warning(table, row, warning, cli, write):
    data = small_feeder()
    assert not cli("report", write(data)).err
    data.setdefault(table, []).append(row)
    assert warning in cli("report", write(data)).err


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("net.dss", "new circuit.a"),
        ("net.json", '{"_module": "pandapower.auxiliary", "_class": "pandapowerNet"}'),
    ],
)
def test_other_programs_files_point_to_import(name, content, cli, write):
    assert "gridrel-rs import" in cli("report", write(content, name), status=2).err


def test_usual_names_of_tables_and_columns_are_hinted_at(cli, write, tmp_path):
    write("node\nsub\n", "sources.csv")
    write("Name,from,to,MTTR,Voltage\nmain,sub,farm,4,20\n", "lines.csv")
    errors = cli("report", tmp_path, status=2).err.splitlines()
    hints = ["mean 'branches'", "mean 'id'", "mean 'repair_h'", "the known ones are id, "]
    assert [sum(hint in error for error in errors) for hint in hints] == [1] * 4
    assert len(errors) == 4


def test_mixed_up_objects_are_named(tmp_path):
    network = gr.from_dict(small_feeder())
    for call in (
        lambda: gr.allocate(network, 1),
        lambda: gr.sweep(network, {"settings.step_h": [1]}),
        lambda: gr.size_battery(network, capacity_cost=1, power_cost=1, energy_cost=1),
        lambda: gr.write_html(network, tmp_path / "page.html"),
    ):
        with pytest.raises(TypeError, match="must be a Study, not Network"):
            call()
    with pytest.raises(TypeError, match="must be a Network, not Study"):
        gr.save(gr.Study(network), tmp_path / "feeder.json")
    with pytest.raises(gr.InputError, match="`load`"):
        gr.Study("feeder.json")


def test_allocate_says_when_its_places_are_not_the_best_counts(cli):
    costs = ("--switch-cost", 2400, "--energy-cost", 1.2)
    assert "--switches 2 gives" in cli("allocate", case_path("billinton-2"), "--switches", 3, *costs).out


def test_a_type_without_a_rate(cli):
    assert (
        "id 'a', type: gives no failure_rate"
        in cli("report", REPORTED / "model" / "type-without-rate.json").err
    )


def test_more_hours_than_a_year_are_said_wherever_the_indices_are(cli, tmp_path):
    path, blame = (
        REPORTED / "model" / "more-hours-than-a-year.json",
        "'a', with 48.00 faults a year of 200.0 h",
    )
    run = cli("report", path, "--html", tmp_path / "page.html")
    assert blame in run.out.splitlines()[4]
    assert "ASAI is below 0" in (tmp_path / "page.html").read_text().partition('class="headlines"')[0]
    assert blame in cli("report", path, "--json").json["warnings"][0]
    for words in (["simulate"], ["explain", "--load", "l"], ["validate"], ["batch", "--output", tmp_path]):
        assert blame in cli(words[0], path, *words[1:]).err
    result = pickle.loads(pickle.dumps(gr.Study(gr.load(path)).assess()))
    assert blame in result.warnings[0]
    assert "ASAI is below 0" in result._repr_html_()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: data["switches"][1].update(open=True), "switch 'cut' on branch 'spur' is open"),
        (lambda data: data["branches"][1].update({"from": "vilage"}), "branch 'spur' at node 'vilage'"),
    ],
)
def test_an_unreached_load_names_what_cuts_it_off(change, cause):
    data = small_feeder()
    change(data)
    with pytest.raises(gr.InputError, match=f"no source reaches node 'farm': .*{cause}"):
        gr.Study(data)


def test_blank_cells_of_a_frame_are_left_out():
    pandas = pytest.importorskip("pandas")
    data = small_feeder()
    data["branches"][0] |= {"length_km": 2, "type": "line"}
    data["types"] = {"line": {}}
    for convert in (lambda frame: frame, lambda frame: frame.convert_dtypes()):
        rows = convert(pandas.DataFrame(data["branches"])).to_dict("records")
        assert gr.from_dict(data | {"branches": rows}) == gr.from_dict(data)
    with pytest.raises(gr.InputError, match="finite"):
        gr.from_dict(data | {"profiles": {"p": {"values": [1, float("nan")]}}})


@pytest.mark.parametrize("words", [["report"], ["import", "--output", "unwritten.json"]])
def test_a_net_of_pandapower_1_gets_one_line(words, cli):
    [line] = cli(*words, REPORTED / "other" / "pandapower-1.json", status=2).err.splitlines()
    assert "pandapower 2 or later" in line
