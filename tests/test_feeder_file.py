"""The JSON feeder file: round trips, the schema, and everything that can be wrong with it."""

import copy
import json

import gridrel_rs as gr
import jsonschema
import numpy as np
import pytest
import random_networks
from gridrel_rs.io import json_file
from hypothesis import given
from random_networks import seeds
from support import CASES, case_data, case_path, small_feeder

NAMES = sorted(path.parent.name for path in CASES.glob("*/feeder.json"))


def problems_of(path):
    with pytest.raises(gr.InputError) as caught:
        gr.Study(gr.load(path)).assess()
    return caught.value.problems


def addresses(path):
    return {(problem.table, problem.id, problem.field) for problem in problems_of(path)}


@pytest.mark.parametrize("name", NAMES)
def test_cases_round_trip(name, tmp_path):
    network = gr.load(case_path(name))
    gr.save(network, tmp_path / "saved.json")
    assert gr.load(tmp_path / "saved.json") == network
    assert json.loads((tmp_path / "saved.json").read_text())["format_version"] == 1


def test_the_schema_takes_the_cases_and_refuses_mistakes(cli):
    validator = jsonschema.Draft202012Validator(cli("schema").json)
    validator.check_schema(validator.schema)
    for name in NAMES:
        validator.validate(case_data(name))
    assert validator.is_valid({"sources": [{"node": 1}]})
    for source in ({"node": "a", "repair_h": -1}, {"node": "a", "colour": 1}, {}):
        assert not validator.is_valid({"sources": [source]})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_other_encodings_just_load(encoding, write):
    data = small_feeder() | {"name": "Sør-Trøndelag"}
    assert gr.load(write(json.dumps(data, ensure_ascii=False).encode(encoding))) == gr.from_dict(data)


def test_numbers_as_ids_keep_their_digits(write):
    text = (
        '{"sources": [{"node": 1.1}], "branches": [{"id": 7, "from": "1.1", "to": 1.10, "length_km": 1.50}]}'
    )
    (branch,) = gr.load(write(text)).branches
    assert (branch.id, branch.from_, branch.to, branch.length_km) == ("7", "1.1", "1.10", 1.5)


def test_every_problem_is_reported_at_once(write):
    data = small_feeder()
    data["branches"][0]["failure_rate"] = -0.1
    data["branches"][1]["repair_hr"] = data["branches"][1].pop("repair_h")
    data["branches"] += [{"id": "ring", "from": "farm", "to": "sub"}, {"id": "far", "from": "a", "to": "b"}]
    data["switches"] += [
        {"id": "head", "branch": "far", "kind": "fuse"},
        {"id": "x", "branch": "none", "kind": "fusse"},
    ]
    data["loads"] += [{"id": "lost", "node": "b", "customers": 1, "average_kw": float("nan")}]
    data["islands"] = [{"switch": "cut", "method": "given", "poa": 1.2}]
    text = json.dumps(data).replace('"customers": 90', '"customers": 90, "customers": 9')
    assert addresses(write(text)) == {
        ("branches", "main", "failure_rate"),
        ("branches", "spur", "repair_hr"),
        ("branches", "spur", None),
        ("switches", "head", "id"),
        ("switches", "x", "kind"),
        ("switches", "x", "branch"),
        ("loads", "village", "customers"),
        ("loads", "lost", "average_kw"),
        ("loads", "lost", "node"),
        ("islands", "cut", "poa"),
    }


def edited(data, path, value):
    *outer, last = (int(step) if step.isdigit() else step for step in path.split("/"))
    place = data = copy.deepcopy(data)
    for step in outer:
        place = place[step]
    if isinstance(place, list) and last == len(place):
        place.append(value)
    else:
        place[last] = value
    return data


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("format_version", 2, "newer than"),
        ("brnches", [], "did you mean 'branches'"),
        ("remarks", "old", "unknown field; the fields are format_version, name, "),
        ("sources", [], "at least one source"),
        ("sources/1", {"node": "n3"}, "sources 'n0' and 'n3' are joined through branches 'b1', 'b2', 'b3'"),
        (
            "branches/3",
            {"id": "ring", "from": "n1", "to": "n3"},
            "closed loop runs through branches 'b2', 'b3', 'ring'",
        ),
        ("branches/0/repair_h", None, "is needed"),
        ("branches/0/repair_h", float("inf"), "finite"),
        ("branches/0/type", "cable", "unknown id 'cable'"),
        ("branches/0/to", None, "to: is missing"),
        ("switches/0/at", "n3", "not an end of branch"),
        ("switches/0/link", "pigeon", "unknown technology"),
        ("loads/0/customers", 1.5, "whole number"),
        ("loads/0/customers", 10**30, "at most"),
        ("loads/0/levels", {"kw": [1, 2], "probability": [0.5, 0.4]}, "2.5%"),
        ("loads/0/chain", {"kw": [1, 2], "transition": [[1, 0], [0, 1]]}, "several closed classes"),
        ("generators/2/profile", "p0", "at most one of"),
        ("generators/0/mttf_h", 100, "mttr_h: is needed"),
        ("generators/2/curve/rated_m_s", 2, "cut_in_m_s < rated_m_s"),
        ("generators/2/curve/shap", "cubic", "curve.shap: unknown field; did you mean 'shape'"),
        ("islands/0/method", "magic", "not 'magic'"),
        ("islands/0/poa", 0.5, "does not apply"),
        ("islands/0/shedding/4", {"load": "town", "shed": True}, "'town' is outside this microgrid"),
        ("islands/0/shedding/4", {"load": "L0", "curtail": 0.9}, "'L0' is already shed"),
        ("islands/0/battery_levels", 10**6, "at most 4097"),
        ("islands/0/switch", "none", "unknown id"),
        (
            "islands",
            [{"switch": "head", "method": "microgrid"}, {"switch": "pcc", "method": "static"}],
            "inside the microgrid",
        ),
        ("weather/solar", None, "weather.solar is missing"),
        ("weather/wind", None, "weather.wind is missing"),
        ("batteries/0/initial_soc", [0.01, 1], "below min_kwh"),
        ("profiles/p1/values", [1, 2], "one length"),
        ("profiles/p1/values/3", -1, r"entry \[3\] must be zero or more"),
        ("profiles/p1", {"file": "none.csv"}, "cannot be read"),
        ("branches/1/repair_h", 1e6, "limit of 20000 steps"),
    ],
)
def test_one_mistake_gives_one_message(path, value, message, write):
    with pytest.raises(gr.InputError, match=message) as caught:
        gr.Study(gr.load(write(edited(case_data("random-microgrid-1"), path, value)))).assess()
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{\n  "name": "x",\n  "sources": [,]\n}', "line 3, column 15"),
        ("", "line 1, column 1"),
        ("[]", "is an object"),
        ("[" * 100_000, "nested too deeply"),
        ('{"name": ' + "9" * 10_000 + "}", "too many digits"),
        ('{"sources": [{"node": "\\ud800"}]}', "line 1, column 30"),
        ('{"name": "caf\xe9"}'.encode("cp1252"), "not UTF-8"),
        ('{"settings": {"step_h": 1, "step_h": 2}, "sources": []}', "settings, step_h: duplicate key"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_broken_text(content, message, write, cli):
    run = cli("report", write(content), "--json", status=2)
    assert message in run.err
    assert "feeder.json" in run.err
    assert not run.out


def places(value):
    for key, item in enumerate(value) if isinstance(value, list) else value.items():
        yield value, key
        if (
            isinstance(item, dict)
            or (isinstance(item, list) and len(item) < 5)
            or key in gr.format.ROW_TABLES
        ):
            yield from places(item) if isinstance(item, list | dict) else ()


ODD_VALUES = (
    None,
    0,
    0.0,
    -1,
    1,
    2,
    1e-300,
    1e-12,
    1e-4,
    1e3,
    1e15,
    1e300,
    2**64,
    "",
    "*",
    "mg",
    True,
    [],
    {},
    [[]],
    [0, 0],
)


def damaged(rng):
    data = rng.choice((random_networks.network, random_networks.microgrid, random_networks.microgrid))(rng)
    if "weather" in data and rng.random() < 0.4:
        data["islands"] = [{"switch": "pcc", "method": rng.choice(("static", "markov")), "levels": 3}]
    data = json.loads(json.dumps(data))
    for container, key in rng.sample(list(places(data)), rng.randint(1, 3)):
        container[key] = rng.choice(ODD_VALUES)
    return json.dumps(data).encode()


@given(seeds)
def test_damaged_files_are_refused_or_give_finite_figures(rng):
    problems = []
    try:
        network = json_file.decode(damaged(rng), problems)
        study = gr.Study(network)
        results = [study.assess(mode) for mode in ("off", "static", "full")] + [study.simulate(max_events=64)]
        plan = gr.allocate(study, 1, islanding="off")
    except gr.InputError as error:
        assert all(problem.message for problem in error.problems)
        return
    numbers = [*plan.curve, study.flows().ens_kwh]
    for result in results:
        numbers += [
            *result.loads.interruptions,
            *result.loads.ens_kwh,
            *(fault.saidi_h for fault in result.faults()),
        ]
        numbers += [island.poar or 0 for island in result.islands]
    assert np.isfinite(numbers).all()
    assert min(numbers) >= 0
