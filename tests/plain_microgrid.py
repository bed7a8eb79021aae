"""A microgrid's events by plain simulation, on the file's own dicts. It shares no code with the product."""

import numpy as np
from scipy import stats


def _drawn_kw(row, state, rng, count):
    """The next state of a row's `levels` or `chain`, and its power."""
    if "levels" in row:
        return None, rng.choice(row["levels"]["kw"], count, p=row["levels"]["probability"])
    matrix = np.array(row["chain"]["transition"])
    rows = np.linalg.matrix_power(matrix, 4096)[[0] * count] if state is None else matrix[state]
    state = (rng.random((count, 1)) > rows.cumsum(axis=1)[:, :-1]).sum(axis=1)
    return state, np.array(row["chain"]["kw"])[state]


def _output_kw(unit, sun_kw_m2, wind_m_s):
    if curve := unit.get("curve"):
        power = {"linear": 1, "quadratic": 2, "cubic": 3}[curve["shape"]]
        low, high = curve["cut_in_m_s"] ** power, curve["rated_m_s"] ** power
        share = np.clip((wind_m_s**power - low) / (high - low), 0, 1)
        return unit["rated_kw"] * share * (wind_m_s <= curve["cut_out_m_s"])
    if panel := unit.get("panel"):
        warming_c = sun_kw_m2 * (panel["noct_c"] - 20) / 0.8
        drift = (1 + panel["i_sc_pct_per_c"] * warming_c / 100) * (
            1 + panel["v_oc_pct_per_c"] * warming_c / 100
        )
        return panel["count"] * panel["v_mpp"] * panel["i_mpp"] * sun_kw_m2 * drift / 1000
    return unit["rated_kw"] * (sun_kw_m2 if unit["kind"] == "pv" else 1)


def supplied(data, start, steps, count=40_000):
    """By load and step: the chance of still being supplied in an event that starts at a step."""
    rng, step_h = np.random.default_rng(0), data["settings"]["step_h"]
    (island,), (battery,), loads, units = (
        data["islands"],
        data["batteries"],
        data["loads"],
        data["generators"],
    )
    solar, wind, actions = data["weather"]["solar"], data["weather"]["wind"], island["shedding"]
    profiles = {name: np.array(profile["values"]) for name, profile in data["profiles"].items()}
    # By state, blackout last.
    kept, floors = [np.ones(len(loads))], [0]
    for state, action in enumerate(actions, 1):
        is_target = [load["id"] == action["load"] for load in loads]
        kept.append(np.where(is_target, 1 - action.get("curtail", 1), kept[-1]))
        floors.append(state if "shed" in action else floors[-1])
    kept, floors = np.array([*kept, np.zeros(len(loads))]), np.array([*floors, len(floors)])
    low, high = battery.get("initial_soc") or [profiles[battery["soc_profile"]][start]] * 2
    energy_kwh = np.maximum(rng.uniform(low, high, count) * battery["capacity_kwh"], battery["min_kwh"])
    is_up = [rng.random(count) >= unit.get("forced_outage_rate", 0) for unit in units]
    scores, memory = rng.normal(size=(2, count)), [[w.get("persistence", 0) ** step_h] for w in (solar, wind)]
    grid = np.linspace(-6, 6, 2001)
    suns = stats.beta.ppf(stats.norm.cdf(grid), solar["alpha"], solar["beta"])
    state, states, rows = np.zeros(count, int), {}, []
    for age in range(steps):
        step = (start + age) % len(profiles["a"])
        scores = memory * scores + np.sqrt(1 - np.square(memory)) * rng.normal(size=(2, count))
        sun_kw_m2 = np.interp(scores[0], grid, suns) * (
            solar["sunrise_h"] <= step * step_h % 24 < solar["sunset_h"]
        )
        if "hours" in wind:
            below = np.cumsum([0, *wind["hours"]]) / sum(wind["hours"])
            wind_m_s = np.interp(stats.norm.cdf(scores[1]), below, wind["edges_m_s"])
        else:
            wind_m_s = wind["scale_m_s"] * (-stats.norm.logsf(scores[1])) ** (1 / wind["shape"])
        output_kw, demand_kw = np.zeros(count), np.zeros((count, len(loads)))
        for unit, runs in zip(units, is_up, strict=True):
            runs &= rng.random(count) >= step_h / unit.get("running_mttf_h", np.inf)
            runs &= (age + 1) * step_h <= unit.get("fuel_h", np.inf)
            if "levels" in unit or "chain" in unit:
                states[unit["id"]], kw = _drawn_kw(unit, states.get(unit["id"]), rng, count)
            else:
                kw = _output_kw(unit, sun_kw_m2, wind_m_s)
            output_kw += runs * kw * (profiles[unit["profile"]][step] if "profile" in unit else 1)
        for column, load in enumerate(loads):
            if "levels" in load or "chain" in load:
                states[load["id"]], demand_kw[:, column] = _drawn_kw(load, states.get(load["id"]), rng, count)
            else:
                shape = profiles.get(load.get("profile"))
                demand_kw[:, column] = load["average_kw"] * (
                    1 if shape is None else shape[step] / shape.mean()
                )
        needs_kw = demand_kw @ kept.T * (1 + island["losses"])
        stored_kw = battery["discharge_efficiency"] * (energy_kwh - battery["min_kwh"]) / step_h
        available_kw = output_kw + np.clip(stored_kw, 0, battery["discharge_kw"])
        state = np.maximum(floors[state], (available_kw[:, None] < needs_kw).sum(axis=1))
        surplus_kw = np.minimum(output_kw - needs_kw[np.arange(count), state], battery["charge_kw"])
        efficiency = np.where(
            surplus_kw > 0, battery["charge_efficiency"], 1 / battery["discharge_efficiency"]
        )
        energy_kwh = np.minimum(energy_kwh + efficiency * surplus_kw * step_h, battery["capacity_kwh"])
        rows.append((kept[state] > 0).mean(axis=0))
    return island.get("success", 1) * np.array(rows).T
