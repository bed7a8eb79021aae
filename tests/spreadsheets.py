"""Helpers for the tests of tables, profiles and wind records. All their data is synthetic."""

from datetime import datetime, timedelta

import gridrel_rs as gr
import openpyxl
import pytest
from support import small_feeder


def problems_of(path, **options):
    with pytest.raises(gr.InputError) as caught:
        gr.load(path, **options)
    return caught.value.problems


def edit_workbook(path, change):
    book = openpyxl.load_workbook(path)
    change(book)
    book.save(path)
    return path


def feeder_with_profile(file, step_h=1):
    feeder = small_feeder() | {"settings": {"step_h": step_h}, "profiles": {"kw": {"file": file}}}
    feeder["loads"][0]["profile"] = "kw"
    return feeder


def times(start, count, minutes=60):
    return [datetime.fromisoformat(start) + timedelta(minutes=minutes * i) for i in range(count)]


def readings(stamps, values, spelling="%Y-%m-%d %H:%M", header="time;kw"):
    lines = (f"{stamp.strftime(spelling)};{value}" for stamp, value in zip(stamps, values, strict=True))
    return "\n".join([header, *lines]) + "\n"


def full_feeder():
    """Uses every field of the format but those of profile files, and the histogram in place of a Weibull."""
    failing = {
        "type": "line",
        "failure_rate": 0.1 + 0.2,
        "failure_rate_per_km": 1e-7,
        "repair_h": 4,
        "locate_h": 0.5,
    }
    chain = {"kw": [10, 20], "transition": [[0.9, 0.1], [1 / 3, 2 / 3]]}
    levels = {"kw": [0, 5, 9], "probability": [0.25, 0.5, 0.25]}
    panel = {"count": 9, "v_mpp": 30, "i_mpp": 8, "noct_c": 45, "noct_ambient_c": 21}
    panel |= {"i_sc_pct_per_c": 0.05, "v_oc_pct_per_c": -0.3}
    curve = {"cut_in_m_s": 4, "rated_m_s": 14, "cut_out_m_s": 25, "shape": "linear"}
    settings = {"manual_switch_h": 2, "remote_switch_h": 0.2, "momentary_min": 3, "patrol_h_per_km": 0.1}
    solar = {
        "alpha": 2,
        "beta": 3,
        "sunrise_h": 6,
        "sunset_h": 18,
        "max_irradiance_w_m2": 900,
        "ambient_c": -5,
    }
    battery = {"id": "b", "node": "a", "capacity_kwh": 50, "min_kwh": 5, "charge_kw": 9, "discharge_kw": 8}
    markov = {"criterion": "all_or_nothing", "levels": 4, "correlated": False, "horizon_h": 2}
    shedding = [{"load": "la", "curtail": 0.5}, {"load": "la", "shed": True}]
    return {
        "name": '=Réseau, "Süd";\nline two',
        "assumptions": ["One; with, marks", "-two", "#three"],
        "settings": settings | {"max_link_delay_ms": 50, "step_h": 0.5, "fault_weights": "time"},
        "types": {"line": {"failure_rate": 0.1, "repair_h": 1}, "bare": {}},
        "sources": [{"node": "s"} | failing],
        "branches": [{"id": n, "from": "s", "to": n, "length_km": 1.234} | failing for n in "abc"]
        + [{"id": "tie", "from": "b", "to": "c"}],
        "nodes": [{"id": "a", "x": -1.5, "y": 0} | failing],
        "switches": [
            {"id": "a", "branch": "a", "kind": "breaker", "at": "s", "link_delay_ms": 7} | failing,
            {"id": "b", "branch": "b", "kind": "breaker", "remote": False, "switch_h": 0},
            {"id": "c", "branch": "c", "kind": "breaker", "link": "fibre"},
            {"id": "tie", "branch": "tie", "kind": "sectionalizer", "open": True, "capacity_kw": 70},
        ],
        "loads": [
            {"id": "la", "node": "a", "customers": 10**12, "average_kw": 5, "peak_kw": 90, "profile": "step"},
            {"id": "same", "node": "b", "customers": 0, "levels": levels},
            {"id": "lc", "node": "c", "customers": 1, "chain": chain},
        ],
        "generators": [
            {"id": "same", "node": "b", "kind": "other", "levels": levels, "forced_outage_rate": 0.1},
            {"id": "g2", "node": "b", "kind": "other", "chain": chain, "mttf_h": 90, "mttr_h": 10},
            {"id": "g3", "node": "a", "kind": "pv", "panel": panel},
            {"id": "g4", "node": "c", "kind": "wind", "rated_kw": 9, "curve": curve},
            {"id": "g5", "node": "c", "kind": "pv", "rated_kw": 9, "profile": "Step"},
        ],
        "batteries": [
            battery | {"charge_efficiency": 0.9, "discharge_efficiency": 0.8, "initial_soc": [0.2, 0.7]}
        ],
        "islands": [
            {
                "switch": "a",
                "method": "microgrid",
                "shedding": shedding,
                "battery_levels": 8,
                "seamless": False,
            },
            {"switch": "b", "method": "markov", "startup_h": 0.1, "losses": 0.05} | markov,
            {"switch": "c", "method": "given", "poa": 0.9, "poar": 0.7, "poad": 0.8},
        ],
        "weather": {"solar": solar, "wind": {"edges_m_s": [0, 4, 25], "hours": [5000, 3760]}},
        "profiles": {name: {"values": [1 / (i + 3) for i in range(48)]} for name in ("step", "Step", "time")}
        | {
            "slow (W)": {"values": [1, 2, 3], "step_h": 8, "unit": "kWh"},
            "fast_mw": {"values": [0.5] * 96, "step_h": 0.25},
        },
    }
