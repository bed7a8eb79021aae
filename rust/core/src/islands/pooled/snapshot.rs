//! The served share at one moment (Conti equations 2 and 3; Atwa equation 21), by convolution.

use super::pool::Pool;
use super::{AdequacyMethod, HorizonCurve};
use crate::network::{Criterion, Solar, Weather};
use crate::supply::{Discrete, SAME_POWER, Scenarios, Shape, Unit, random_output};
use crate::{Control, Result};

pub(super) const NEGLIGIBLE: f64 = 1e-10;
const WEATHER_CELLS: usize = 4096;

/// The demand and supply that are drawn independently of everything else.
pub(super) struct Draws {
    pub demand: Discrete,
    pub supply: Discrete,
}

impl Draws {
    /// The expected served share, on top of a known demand and supply.
    pub fn served_share(&self, demand_kw: f64, supply_kw: f64, method: &AdequacyMethod) -> f64 {
        let share_at = |drawn_kw: f64| {
            let needed_kw = (demand_kw + drawn_kw) * method.demand_factor;
            let (short, short_kw) = self.supply.below(needed_kw * (1.0 - SAME_POWER) - supply_kw);
            let is_prorated = method.criterion == Criterion::Share && short > 0.0;
            1.0 - short + if is_prorated { (short * supply_kw + short_kw) / needed_kw } else { 0.0 }
        };
        self.demand
            .atoms
            .iter()
            .map(|&(kw, probability)| probability * share_at(kw))
            .sum::<f64>()
            .clamp(0.0, 1.0)
    }

    /// A bound on what moving power by `moved_kw` on average does to the served share, or for all-or-nothing
    /// an estimate of it: the move against the least demand.
    pub fn lumping_error(&self, moved_kw: f64, least_demand_kw: f64) -> f64 {
        let moved_kw = moved_kw + self.demand.lumped_kw + self.supply.lumped_kw;
        if moved_kw > 0.0 { (moved_kw / (least_demand_kw + self.demand.atoms[0].0)).min(1.0) } else { 0.0 }
    }
}

pub(super) fn sum_of(parts: impl Iterator<Item = Discrete>, most: usize) -> Discrete {
    parts.fold(Discrete::certain(0.0), |sum, part| sum.plus(&part, most))
}

/// Sun and wind at a random time of day.
pub(super) fn weather_output(units: &[(&Shape, f64)], weather: &Weather) -> Discrete {
    let outdoors: Vec<_> =
        units.iter().copied().filter(|unit| matches!(unit.0, Shape::Sun(_) | Shape::Wind(_))).collect();
    let daylight =
        weather.solar.as_ref().map(Solar::daylight_h).map_or(0.0, |hours| (hours.end - hours.start) / 24.0);
    let spreads = random_output(&outdoors, weather, WEATHER_CELLS);
    let weighted = spreads.iter().zip([1.0 - daylight, daylight]);
    Discrete::new(
        weighted.flat_map(|(spread, weight)| spread.as_atoms().map(move |a| (a.0, a.1 * weight))).collect(),
    )
}

/// The output of a unit that is independent of all others, outages included.
fn own_output(unit: &Unit) -> Discrete {
    let out = unit.outage.probability();
    let running = unit.shape.distribution(unit.size).unwrap_or_else(|| Discrete::certain(unit.size));
    Discrete::new(
        running.atoms.iter().map(|atom| (atom.0, atom.1 * (1.0 - out))).chain([(0.0, out)]).collect(),
    )
}

pub(super) fn assess(pool: &Pool, method: &AdequacyMethod, control: &Control) -> Result<HorizonCurve> {
    let moves_with_others = |unit: &Unit| unit.shape.is_shared() && unit.shape != Shape::Firm;
    let (shared, independent): (Vec<Unit>, Vec<Unit>) =
        pool.units.iter().cloned().partition(moves_with_others);
    let scenarios = Scenarios::of(&shared, 256, NEGLIGIBLE);
    let (mut poa, mut error_bound) = (0.0, scenarios.dropped);
    let lookups =
        pool.demand.samples_kw.len().max(pool.supply.samples_kw.len()).max(1) * scenarios.cases.len();
    let demand = sum_of(
        pool.random_loads.iter().filter_map(|load| load.distribution(1.0)),
        (10_000_000 / lookups).clamp(256, 65_536),
    );
    let independent = sum_of(independent.iter().map(own_output), 65_536);
    let mut draws = Draws { demand, supply: independent.clone() };
    for case in &scenarios.cases {
        control.check()?;
        let units = scenarios.in_service(case);
        let supply = pool.supply.with(&units);
        if units.iter().any(|unit| !matches!(unit.0, Shape::Profile(_))) {
            draws.supply =
                independent.clone().lumped(1024).plus(&weather_output(&units, method.weather), 65_536);
        }
        let steps = pool.demand.samples_kw.len().max(supply.samples_kw.len()).max(1);
        let shares = (0..steps)
            .map(|step| draws.served_share(pool.demand.at(step), pool.firm_kw + supply.at(step), method));
        poa += case.probability * shares.sum::<f64>() / steps as f64;
        let least_demand_kw = (0..steps).map(|step| pool.demand.at(step)).fold(f64::INFINITY, f64::min);
        error_bound += case.probability * draws.lumping_error(scenarios.lumped_kw, least_demand_kw);
    }
    Ok(HorizonCurve { poar: vec![poa.min(1.0)], error_bound, sampled_events: 0 })
}
