//! Checks of the models that rows carry: power levels, chains, batteries, islands and weather.

use crate::check::Checker;
use crate::limits;
use crate::network::fields::declare::Declared;
use crate::network::fields::rows::*;
use crate::network::stationary::stationary;

/// Published tables are rounded, so sums this near to 1 are rescaled.
const SUM_TOLERANCE: f64 = 0.025 + 1e-12;

pub(super) fn check_probabilities(check: &mut Checker, field: &str, values: &[f64], expected: usize) {
    let sum = values.iter().fold(0.0, |sum, value| sum + value);
    if values.len() != expected {
        check.fail(field, format!("has {} values for {expected} states", values.len()));
    } else if (sum - 1.0).abs() > SUM_TOLERANCE {
        check.fail(field, format!("probabilities sum to {sum:.4}, which is more than 2.5% away from 1"));
    }
}

pub(super) fn check_sector(check: &mut Checker, sector: &Sector) {
    let (durations_h, costs) = (&sector.duration_h, &sector.cost_per_kw);
    if sector.preset.is_some() {
        let is_alone = durations_h.is_empty() && costs.is_empty();
        return check.need(is_alone, "preset", "give either a preset, or duration_h and cost_per_kw");
    }
    if durations_h.is_empty() || costs.is_empty() {
        let field = if durations_h.is_empty() { "duration_h" } else { "cost_per_kw" };
        return check.fail(field, "is needed without a preset");
    }
    check.count("duration_h", durations_h.len(), limits::SECTOR_POINTS);
    if costs.len() != durations_h.len() {
        check.fail("cost_per_kw", format!("has {} values for {} durations", costs.len(), durations_h.len()));
    } else if let Some(two) = durations_h.windows(2).find(|two| two[1] - two[0] < limits::SHORTEST_STEP_H) {
        let order = if two[1] > two[0] { "is too near to" } else { "follows" };
        check.fail("duration_h", format!("must be in rising order, but {} {order} {}", two[1], two[0]));
    } else if let [.., before, last] = costs[..]
        && last < before
    {
        let hint = "each is the cost of a whole interruption, not of a kWh";
        check.fail("cost_per_kw", format!("ends by falling, so long outages would earn money; {hint}"));
    }
}

pub(crate) fn check_transition(check: &mut Checker, field: &str, transition: &[Vec<f64>]) {
    let found_before = check.problems.len();
    check.count(field, transition.len(), limits::CHAIN_STATES);
    for (row, values) in transition.iter().enumerate() {
        check_probabilities(check, &format!("{field}[{row}]"), values, transition.len());
    }
    if check.problems.len() == found_before && stationary(transition).is_none() {
        check.fail(
            field,
            "the chain has several closed classes of states, so no single stationary distribution",
        );
    }
}

pub(super) fn check_power_model(check: &mut Checker, levels: Option<&Levels>, chain: Option<&Chain>) {
    if let Some(levels) = levels {
        check.count("levels.kw", levels.kw.len(), limits::MODEL_LEVELS);
        check_probabilities(check, "levels.probability", &levels.probability, levels.kw.len());
    }
    if let Some(chain) = chain {
        check.need(
            chain.kw.len() == chain.transition.len(),
            "chain.transition",
            "needs one row for each of kw",
        );
        check_transition(check, "chain.transition", &chain.transition);
    }
}

pub(super) fn check_generator(check: &mut Checker, unit: &Generator) {
    check.need(unit.mttf_h.is_none() || unit.mttr_h.is_some(), "mttr_h", "is needed with mttf_h");
    check.need(unit.mttr_h.is_none() || unit.mttf_h.is_some(), "mttf_h", "is needed with mttr_h");
    if let (Some(rate), Some(mttf_h), Some(mttr_h)) = (unit.forced_outage_rate, unit.mttf_h, unit.mttr_h) {
        // Data sheets often give all three, rounded.
        let agrees = (rate - mttr_h / (mttf_h + mttr_h)).abs() <= 0.1 * rate;
        check.need(agrees, "forced_outage_rate", "contradicts mttf_h and mttr_h; give one or the other");
    }
    let sized =
        unit.rated_kw.is_some() || unit.panel.is_some() || unit.levels.is_some() || unit.chain.is_some();
    check.need(sized, "rated_kw", "is needed without a panel, levels or chain");
    check_power_model(check, unit.levels.as_deref(), unit.chain.as_deref());
    if let Some(curve) = unit.curve {
        let ordered = curve.cut_in_m_s < curve.rated_m_s && curve.rated_m_s <= curve.cut_out_m_s;
        check.need(ordered, "curve", "needs cut_in_m_s < rated_m_s <= cut_out_m_s");
    }
}

pub(super) fn check_battery(check: &mut Checker, battery: &Battery) {
    let (low, high) = battery.initial_soc;
    if low > high {
        check.fail("initial_soc", "the first share is above the second");
    }
    let starts_full = battery.initial_soc == Battery::default().initial_soc;
    check.at_most_one(&[("initial_soc", !starts_full), ("soc_profile", battery.soc_profile.is_some())]);
    if battery.min_kwh > battery.capacity_kwh {
        check.fail("min_kwh", "is above capacity_kwh");
    } else if low * battery.capacity_kwh < battery.min_kwh * (1.0 - 1e-9) {
        let (initial_kwh, min_kwh) = (low * battery.capacity_kwh, battery.min_kwh);
        check.fail(
            "initial_soc",
            format!("the initial charge of {initial_kwh} kWh is below min_kwh ({min_kwh})"),
        );
    }
}

pub(super) fn check_island(check: &mut Checker, island: &Island) {
    use Method::*;
    check.need(island.method != Given || island.poa.is_some(), "poa", "is needed with the method 'given'");
    let fields: [(&str, bool, &[Method]); 10] = [
        ("poa", island.poa.is_some(), &[Given]),
        ("poar", island.poar.is_some(), &[Given]),
        ("poad", island.poad.is_some(), &[Given]),
        ("criterion", island.criterion.is_some(), &[Static, Markov, Recorded]),
        // Harmless where they are not used, so that a study can switch between these methods with one edit.
        ("levels", island.levels.is_some(), &[Static, Markov, Recorded]),
        ("correlated", island.correlated.is_some(), &[Static, Markov, Recorded]),
        ("horizon_h", island.horizon_h.is_some(), &[Static, Markov, Recorded]),
        ("each_fault", island.each_fault == Some(true), &[Static, Markov, Recorded, Microgrid]),
        ("shedding", !island.shedding.is_empty(), &[Microgrid]),
        ("battery_levels", island.battery_levels.is_some(), &[Microgrid]),
    ];
    for (field, is_given, methods) in fields {
        if is_given && !methods.contains(&island.method) {
            check.fail(field, format!("does not apply to the method '{}'", island.method.name()));
        }
    }
    check_shedding(check, &island.shedding);
}

fn check_shedding(check: &mut Checker, actions: &[Action]) {
    if actions.len() > limits::SHEDDING_ACTIONS {
        return check.count("shedding", actions.len(), limits::SHEDDING_ACTIONS);
    }
    for (position, action) in actions.iter().enumerate() {
        let (field, load) = (format!("shedding[{position}]"), &action.load);
        check.need(action.curtail.is_some() != action.shed, &field, "needs either curtail or shed: true");
        match actions[..position].iter().rfind(|earlier| earlier.load == *load) {
            Some(earlier) if earlier.shed => check.fail(&field, format!("load '{load}' is already shed")),
            Some(earlier) if !action.shed && action.curtail < earlier.curtail => {
                check.fail(
                    &field,
                    format!("load '{load}' is already curtailed by more; shares do not add up"),
                );
            }
            _ => {}
        }
    }
}

pub(super) fn check_weather(check: &mut Checker, weather: &Weather) {
    check.adopt(|problems| weather.check_ranges(problems));
    weather.solar.iter().for_each(|solar| check_solar(check, solar));
    weather.wind.iter().for_each(|wind| check_wind(check, wind));
    let names: Vec<_> = weather.profiles().filter_map(|(_, name)| name.as_ref()).collect();
    check.need(
        names.len() < 2 || names[0] != names[1],
        "wind.profile",
        "is the sun's too; give each its own, even from one file",
    );
}

const RECORDED_OR_MODELLED: &str = "give either a profile, or a distribution and its persistence, not both";

fn check_solar(check: &mut Checker, solar: &Solar) {
    let Solar { alpha, beta, sunrise_h, sunset_h, persistence, .. } = *solar;
    let fields = [
        ("solar.alpha", alpha),
        ("solar.beta", beta),
        ("solar.sunrise_h", sunrise_h),
        ("solar.sunset_h", sunset_h),
    ];
    if solar.profile.is_some() {
        let is_modelled = persistence > 0.0 || fields.iter().any(|field| field.1.is_some());
        return check.need(!is_modelled, "solar.profile", RECORDED_OR_MODELLED);
    }
    fields.iter().for_each(|(field, value)| check.need(value.is_some(), field, "is missing"));
    check.need(sunset_h.is_none() || sunrise_h <= sunset_h, "solar.sunset_h", "is before sunrise_h");
}

fn check_wind(check: &mut Checker, wind: &Wind) {
    match wind {
        Wind { profile: Some(_), .. } => {
            let is_modelled = *wind != Wind { profile: wind.profile.clone(), ..Wind::default() };
            check.need(!is_modelled, "wind.profile", RECORDED_OR_MODELLED);
        }
        Wind { shape: Some(_), scale_m_s: Some(_), edges_m_s: None, hours: None, .. } => {}
        Wind { shape: None, scale_m_s: None, edges_m_s: Some(edges), hours: Some(hours), .. } => {
            check.count("wind.hours", hours.len(), limits::MODEL_LEVELS);
            check.need(edges.len() == hours.len() + 1, "wind.edges_m_s", "needs one value more than hours");
            check.need(
                edges.is_sorted_by(|a, b| a < b),
                "wind.edges_m_s",
                "must rise from each value to the next",
            );
            check.need(hours.iter().any(|&h| h > 0.0), "wind.hours", "are all zero");
        }
        _ => check.fail("wind", "needs either shape and scale_m_s, or edges_m_s and hours, or a profile"),
    }
}
