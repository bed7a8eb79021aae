"""What users can rely on in the installed package, as plain data.

`scripts/record-release` stores it, and test_promises.py compares it with what each release stored. So it uses
nothing private, and a call that is listed here stays listed.
"""

import argparse
import contextlib
import inspect
import io
import json
import typing
from collections.abc import Mapping
from pathlib import Path
from unittest import mock

import gridrel_rs as gr
import msgspec
import numpy as np
from gridrel_rs.cli import main

MODES = ("off", "static", "full")
INDICES = ("saifi", "saidi_h", "caidi_h", "asai", "maifi", "ens_kwh", "customers")
LOAD_COLUMNS = ("interruptions", "outage_h", "ens_kwh", "momentary")

# Each runs with --json, beside the files of `_write_inputs`.
COMMAND_LINES = (
    "report islands.json --compare",
    "explain islands.json --load farm",
    "scenarios islands.json --zone s-farm --fault-zone head",
    "islands islands.json --switch s-farm",
    "simulate islands.json --max-events 2000",
    "flows network.json",
    "allocate network.json --switches 1 --switch-cost 10 --energy-cost 5",
    "size-battery islands.json --capacity-cost 1 --power-cost 1 --energy-cost 500",
    "sweep network.json --vary branches.main.repair_h=2,4 --load farm",
    "batch network.json wrong.json --output batch",
    "validate slip.json",
    "validate wrong.json",
    "wind wind.csv",
    "import circuit.dss --output imported.json",
    "export network.json --output exported.xlsx",
    "example",
    "example atwa",
    "schema",
)


def feeders():
    """Two feeders that between them use every table and field, except for a profile's file."""

    def failing(rate, repair_h):
        return {"failure_rate": rate, "repair_h": repair_h, "locate_h": 0.25}

    def branch(name, start, **fields):
        return {"id": name, "from": start, "to": name, "type": "overhead", "length_km": 2.5} | fields

    def at(name, node, **fields):
        return {"id": name, "node": node} | fields

    levels = {"kw": [20, 60], "probability": [0.75, 0.25]}
    chain = {"kw": [10, 50], "transition": [[0.9, 0.1], [0.3, 0.7]]}
    network = {
        "name": "Vallée, 20 kV",
        "settings": {
            **{"manual_switch_h": 0.75, "remote_switch_h": 0.05, "momentary_min": 4},
            **{"patrol_h_per_km": 0.002, "max_link_delay_ms": 90},
        },
        "types": {"overhead": failing(0.01, 4) | {"failure_rate_per_km": 0.06}},
        "sources": [{"node": "sub", "type": "overhead"} | failing(0.02, 2), {"node": "other"}],
        "branches": [
            branch("main", "sub", failure_rate_per_km=0.1, **failing(0.03, 5)),
            branch("farm", "main", locate_h=0),
            *(branch(name, "main") for name in ("mill", "quarry", "campus")),
            branch("007", "mill"),
            branch("backup", "other", to="quarry"),
        ],
        "nodes": [{"id": "main", "x": -1.5, "y": 0.1 + 0.2, "type": "overhead"} | failing(0.004, 3)],
        "switches": [
            {"id": "head", "branch": "main", "kind": "breaker", "link": "fibre"},
            {"id": "s-farm", "branch": "farm", "kind": "sectionalizer", "remote": True, "type": "overhead"},
            {"id": "s-mill", "branch": "mill", "kind": "sectionalizer", "switch_h": 0.5} | failing(0.002, 6),
            {"id": "s-quarry", "branch": "quarry", "kind": "sectionalizer", "at": "main"},
            {"id": "s-campus", "branch": "campus", "kind": "sectionalizer"},
            {"id": "fuse", "branch": "007", "kind": "fuse"},
            {"id": "slow", "branch": "007", "kind": "breaker", "at": "007", "link_delay_ms": 250},
            {"id": "tie", "branch": "backup", "kind": "sectionalizer", "open": True, "capacity_kw": 500},
        ],
        "loads": [
            at("farm", "farm", customers=12, average_kw=45, peak_kw=90, profile="demand"),
            at("mill", "mill", customers=3, levels=levels),
            at("quarry", "quarry", customers=1, chain=chain),
            at("007", "007", customers=20, average_kw=15),
            at("halls", "campus", customers=80, average_kw=60, profile="demand"),
            at("labs", "campus", customers=5, average_kw=30),
        ],
        "weather": {"wind": {"edges_m_s": [0, 4, 12, 25], "hours": [2760, 5000, 1000]}},
        "profiles": {"demand": {"values": [2 + hour % 5 for hour in range(48)]}},
        "assumptions": ["=Rates are invented, not measured."],
    }
    panel = {"count": 100, "v_mpp": 30, "i_mpp": 8, "noct_c": 45, "noct_ambient_c": 21}
    panel |= {"i_sc_pct_per_c": 0.05, "v_oc_pct_per_c": -0.3}
    curve = {"cut_in_m_s": 3, "rated_m_s": 12, "cut_out_m_s": 25, "shape": "linear"}
    battery = {"capacity_kwh": 120, "charge_kw": 30, "discharge_kw": 50, "min_kwh": 10}
    battery |= {"charge_efficiency": 0.95, "discharge_efficiency": 0.9, "initial_soc": [0.5, 0.9]}
    solar = {"alpha": 2, "beta": 3, "sunrise_h": 6, "sunset_h": 18}
    shedding = [{"load": "halls", "curtail": 0.3}, {"load": "labs", "shed": True}]
    islands = network | {
        "settings": network["settings"] | {"step_h": 0.5, "fault_weights": "storms"},
        "generators": [
            at("diesel", "farm", kind="dispatchable", rated_kw=40, mttf_h=950, mttr_h=50),
            at("roof", "farm", kind="pv", rated_kw=30, profile="sun"),
            at("hydro", "farm", kind="other", chain=chain),
            at("biogas", "mill", kind="other", levels=levels),
            at("turbine", "mill", kind="wind", rated_kw=50, curve=curve),
            at("array", "campus", kind="pv", panel=panel),
            at("chp", "campus", kind="dispatchable", rated_kw=55, forced_outage_rate=0.04),
        ],
        "batteries": [at("store", "campus", **battery)],
        "islands": [
            {"switch": "s-farm", "method": "markov", "startup_h": 0.25, "losses": 0.05}
            | {"levels": 3, "correlated": False, "horizon_h": 3},
            {"switch": "s-mill", "method": "static", "criterion": "all_or_nothing"},
            {"switch": "s-quarry", "method": "given", "poa": 0.8, "poar": 0.6, "poad": 0.7},
            {"switch": "s-campus", "method": "microgrid", "shedding": shedding, "battery_levels": 17},
        ],
        "weather": {
            "solar": solar | {"max_irradiance_w_m2": 900, "ambient_c": 15},
            "wind": {"shape": 2, "scale_m_s": 7},
        },
        "profiles": network["profiles"]
        | {"sun": {"values": [max(0, 12 - abs(step - 24)) / 16 for step in range(48)]}}
        | {"storms": {"values": [1 + step // 24 for step in range(48)]}},
    }
    return {"network": network, "islands": islands}


def run(*words):
    """What the command prints with --json."""
    printed = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(io.StringIO()) as errors:
        main([*words, "--json"])
    assert printed.buffer.getvalue(), errors.getvalue()
    return json.loads(printed.buffer.getvalue())


def rows_of(value):
    """A network as plain data, read through its attributes. Fields at their defaults are left out."""
    if isinstance(value, gr.Network | gr.format.Row):
        defaults = {name: p.default for name, p in inspect.signature(type(value)).parameters.items()}
        return {
            n: rows_of(getattr(value, n)) for n in defaults if getattr(value, n) not in (defaults[n], [], {})
        }
    if isinstance(value, Mapping):
        return {name: rows_of(item) for name, item in value.items()}
    return list(map(rows_of, value)) if isinstance(value, list | tuple) else value


def figures_of(network):
    """The system's indices and each load's figures, in each mode of islanding."""
    study, figures = gr.Study(network), {}
    for mode in MODES:
        result = study.assess(mode)
        figures[f"{mode} system"] = {name: getattr(result.system, name) for name in INDICES}
        for name in LOAD_COLUMNS:
            column = getattr(result.loads, name).tolist()
            figures[f"{mode} {name}"] = dict(zip(result.loads.id, column, strict=True))
    return figures


def _public(value):
    inherited = dir(ValueError) + dir(tuple)
    return [name for name in dir(value) if not name.startswith("_") and name not in inherited]


def _signature(function):
    """Each parameter's name and kind, and its default if it has one."""
    return [
        [p.name, p.kind.name.lower(), *([] if p.default is p.empty else [repr(p.default)])]
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]


def _add_modules(found):
    for module in (gr, gr.format, gr.adequacy):
        names = getattr(module, "__all__", None) or [
            name
            for name in _public(module)
            if not (
                hasattr(typing, name) or hasattr(msgspec, name) or inspect.ismodule(getattr(module, name))
            )
        ]
        found["names"][module.__name__] = sorted(names)
        for name in names:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            # Only a study makes a Result, and a warning takes what Python's own do.
            if inspect.isfunction(value) or (
                inspect.isclass(value) and name not in ("Result", "InputWarning")
            ):
                found["signatures"][path] = _signature(value)
            if inspect.isclass(value):
                for method in _public(value):
                    if inspect.isfunction(getattr(value, method)):
                        found["signatures"][f"{path}.{method}"] = _signature(getattr(value, method))


def _add_value(found, section, path, value):
    """The keys or attributes of the value, and of all that it holds."""
    if inspect.ismethod(value):
        found["signatures"][path] = _signature(value)
        return
    if isinstance(value, Mapping):
        parts = {str(key): item for key, item in value.items()}
    elif type(value).__module__.startswith("gridrel_rs"):
        parts = {name: getattr(value, name) for name in _public(value)}
        if isinstance(value, tuple):
            found["tuples"][path] = list(value._fields)
    else:
        for item in value if isinstance(value, list | tuple) else ():
            _add_value(found, section, f"{path}[]", item)
        return
    found[section][path] = sorted({*found[section].get(path, ()), *parts})
    # The signatures have the fields of rows.
    if not isinstance(value, gr.Network):
        for name, part in parts.items():
            _add_value(found, section, f"{path}.{name}", part)


def _write_inputs():
    for name, feeder in feeders().items():
        Path(f"{name}.json").write_text(json.dumps(feeder))
    slip = feeders()["network"]
    slip["loads"][0]["peak_kw"] = 1
    Path("slip.json").write_text(json.dumps(slip))
    Path("wrong.json").write_text('{"loads": [{"id": "a"}]}')
    Path("circuit.dss").write_text("new circuit.c bus1=s\nnew line.a bus1=s bus2=a\nnew load.a bus1=a\n")
    hours = np.arange("2016", "2020", dtype="datetime64[h]")
    lines = (f"{hour}:00,{2.5 + at % 7}\n" for at, hour in enumerate(hours))
    Path("wind.csv").write_text("time,speed\n" + "".join(lines))


def _returned():
    """What each call gives, by a name for the call."""
    import pandapower

    net = pandapower.create_empty_network()
    start, end = pandapower.create_buses(net, 2, 20)
    pandapower.create_ext_grid(net, start)
    pandapower.create_line_from_parameters(net, start, end, 1, 0.1, 0.1, 0, 1)
    pandapower.create_load(net, end, 0.1)
    plain, study = gr.Study(gr.load("slip.json")), gr.Study(gr.load("islands.json"))
    result, unit = study.assess(), [[0.9, 0.1], [0.5, 0.5]]
    changes = [gr.Update("branches", "main", repair_h=hours) for hours in (2, -1)]
    what_ifs = plain.assess_many(changes, loads=["farm"])
    allocation = gr.allocate(plain, 1, switch_cost=10, energy_cost=5)
    sizing = gr.size_battery(study, capacity_cost=1, power_cost=1, energy_cost=500)
    return {
        "Study.network": study.network,
        "Study.assess": result,
        "Study.assess_many": what_ifs,
        "Study.compare": study.compare(),
        "Study.explain": study.explain("farm"),
        "Study.flows": plain.flows(),
        "Study.islands": study.islands("s-farm"),
        "Study.notes": plain.notes(),
        "Study.scenarios": study.scenarios(["s-farm"], ["head"]),
        "Study.simulate": study.simulate(max_events=2000),
        "Study.survival": study.survival("s-campus", step=3, hours=2),
        "Result.faults": result.faults(),
        "Result.to_frames": {name: dict.fromkeys(frame) for name, frame in result.to_frames().items()},
        "Result.loads.to_frame": dict.fromkeys(result.loads.to_frame()),
        "Study.assess_many.to_frame": dict.fromkeys(what_ifs.to_frame()),
        "allocate": allocation,
        "allocate.edits": allocation.edits(),
        "size_battery": sizing,
        "size_battery.edits": sizing.edits(),
        "sweep": gr.sweep(plain, {"branches.main.repair_h": [2, 4]}, loads=["farm"]),
        "assess_files": gr.assess_files(["network.json"], "fleet"),
        "example": gr.example("atwa"),
        "from_dict": gr.from_dict(feeders()["network"]),
        "forecast_wind": gr.forecast_wind("wind.csv"),
        "from_opendss": gr.from_opendss("circuit.dss"),
        "from_pandapower": gr.from_pandapower(net),
        "adequacy.fit_chain": gr.adequacy.fit_chain([1, 2, 3, 1], levels=2),
        "adequacy.horizon_curve": gr.adequacy.horizon_curve([unit], [1, 0], 2),
    }


def _parser(*command):
    """The parser that would print this command's help."""
    with (
        mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as print_help,
        contextlib.suppress(SystemExit),
    ):
        main([*command, "--help"])
    return print_help.call_args.args[0]


def _add_flags(found, *command):
    positions = iter(range(1, 100))
    for action in _parser(*command)._actions:
        for flag in action.option_strings or [f"#{next(positions)}"]:
            found["flags"][" ".join(("gridrel-rs", *command, flag))] = {
                "nargs": action.nargs,
                "required": action.required,
                "default": action.default,
                "choices": action.choices and sorted(action.choices),
            }
        for name in action.choices if action.nargs == argparse.PARSER else ():
            _add_flags(found, name)


def _schema_fields(schema):
    """The rows and fields that the schema names, without its rules and wording."""
    rows = {name: {"properties": dict.fromkeys(row["properties"])} for name, row in schema["$defs"].items()}
    return {"$schema": None, "properties": dict.fromkeys(schema["properties"]), "$defs": rows}


def surface(scratch):
    """Names, signatures, attributes, flags and JSON keys. It fills the empty folder `scratch` on the way."""
    found = {section: {} for section in ("names", "signatures", "attributes", "tuples", "flags", "json")}
    _add_modules(found)
    _add_flags(found)
    with contextlib.chdir(scratch):
        _write_inputs()
        for call, value in _returned().items():
            _add_value(found, "attributes", call, value)
        for line in COMMAND_LINES:
            printed = run(*line.split())
            _add_value(
                found, "json", line.split()[0], _schema_fields(printed) if line == "schema" else printed
            )
    return found
