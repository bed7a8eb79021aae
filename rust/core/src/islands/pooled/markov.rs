//! The `markov` method: an island's members as independent factors, for each case of held outages.

use super::factor::{Factor, Power, sequences};
use super::kronecker::over_states;
use super::minimum::{RunningMinimum, Shares};
use super::pool::Pool;
use super::snapshot::{Draws, NEGLIGIBLE, sum_of, weather_output};
use super::thresholds::Thresholds;
use super::two_state::{OutChain, TwoState};
use super::{AdequacyMethod, HorizonCurve};
use crate::network::stationary::normalized;
use crate::network::{Criterion, Levels};
use crate::supply::{Outage, Outdoors, SAME_POWER, Scenarios, Shape, Unit};
use crate::{Control, Error, Result, limits};

/// Two-state units stay exact while they have at most this many states, or the whole product has at most that.
const EXACT_UNIT_STATES: usize = 64;
const EXACT_PRODUCT_STATES: usize = 16_384;
/// Ways in which sun and wind units can be in and out of service, each with its own distribution of output.
const MOST_WEATHER_STATES: usize = 32;

/// Whether a unit fails and returns within an event.
pub(crate) fn cycles(unit: &Unit) -> bool {
    let has_states = match &unit.shape {
        Shape::Levels(levels) => levels.kw.len() <= limits::CHAIN_STATES,
        _ => true,
    };
    has_states && matches!(unit.outage, Outage::Cycling { .. })
}

fn is_outdoors(unit: &Unit) -> bool {
    Outdoors::of(&unit.shape).is_some()
}

/// The units whose failures and returns are followed, and those that are held for the event.
fn cycling_and_held(pool: &Pool) -> (Vec<Unit>, Vec<Unit>) {
    let sets = pool.units.chunk_by(|a, b| a == b).filter(|set| is_outdoors(&set[0]) && cycles(&set[0]));
    let has_room = state_count(sets.map(|set| set.len() + 1)) <= MOST_WEATHER_STATES;
    pool.units.iter().cloned().partition(|unit| cycles(unit) && (has_room || !is_outdoors(unit)))
}

pub(super) fn assess(pool: &Pool, method: &AdequacyMethod, control: &Control) -> Result<HorizonCurve> {
    let (cycling, held) = cycling_and_held(pool);
    let (mut curve, is_lumped) = over_scenarios(pool, method, &held, &cycling, control)?;
    if is_lumped || held.iter().any(cycles) {
        // The truth lies between holding a unit out only if it stays down throughout, and if it is ever down.
        let later_steps = method.steps as i32 - 1;
        let mut widest_gap: f64 = 0.0;
        for is_hopeful in [true, false] {
            let hold = |unit: &Unit| {
                let (down, Outage::Cycling { fail, mend }) = (unit.outage.probability(), unit.outage) else {
                    return unit.clone();
                };
                let out = if is_hopeful {
                    down * (1.0 - mend).powi(later_steps)
                } else {
                    1.0 - (1.0 - down) * (1.0 - fail).powi(later_steps)
                };
                Unit { outage: Outage::Held(out), ..unit.clone() }
            };
            let all_held: Vec<Unit> = held.iter().chain(&cycling).map(hold).collect();
            let (limit, _) = over_scenarios(pool, method, &all_held, &[], control)?;
            let gaps = curve.poar.iter().zip(&limit.poar).map(|(estimate, limit)| (estimate - limit).abs());
            widest_gap = widest_gap.max(gaps.fold(0.0, f64::max) + limit.error_bound);
        }
        curve.error_bound = widest_gap;
    }
    curve.error_bound = curve.error_bound.min(1.0);
    Ok(curve)
}

fn over_scenarios(
    pool: &Pool,
    method: &AdequacyMethod,
    held: &[Unit],
    cycling: &[Unit],
    control: &Control,
) -> Result<(HorizonCurve, bool)> {
    let scenarios = Scenarios::of(held, if cycling.len() > 6 { 32 } else { 256 }, NEGLIGIBLE);
    let mut curve = HorizonCurve { error_bound: scenarios.dropped, ..HorizonCurve::default() };
    let mut is_lumped = false;
    for case in &scenarios.cases {
        control.check()?;
        let product = Product::new(pool, method, &scenarios.in_service(case), cycling)?;
        curve.add_weighted(&product.curve(method, &scenarios, control)?, case.probability);
        is_lumped |= product.is_lumped;
    }
    Ok((curve, is_lumped))
}

/// The factors of an island with no held outage, for display.
pub(crate) fn factors(pool: &Pool, method: &AdequacyMethod) -> Result<Vec<Factor>> {
    let (cycling, held) = cycling_and_held(pool);
    let in_service: Vec<_> = held.iter().map(|unit| (&unit.shape, unit.size)).collect();
    Ok(Product::new(pool, method, &in_service, &cycling)?.factors)
}

struct Product {
    factors: Vec<Factor>,
    firm_kw: f64,
    /// For each state of the first factors, which are those of the sun and wind units.
    draws: Vec<Draws>,
    dropped: f64,
    is_lumped: bool,
}

fn supplying(supply_kw: f64) -> Power {
    Power { supply_kw, ..Power::default() }
}

/// A unit's own chain or levels, times its two states if it cycles.
fn own_factor(
    name: &'static str,
    shape: &Shape,
    cycle: Option<TwoState>,
    power_of: impl Fn(f64) -> Power,
) -> Option<Factor> {
    let (kw, stationary) = shape.occupancy()?;
    let transition = match shape {
        Shape::Chain(chain) => chain.transition.clone(),
        Shape::Levels(Levels { probability, .. }) if cycle.is_some() => vec![probability.clone(); kw.len()],
        _ => return None,
    };
    let running = kw.iter().map(|&kw| power_of(kw));
    let Some(TwoState { fail, mend, .. }) = cycle else {
        return Some(Factor::of_matrix(name, running.collect(), stationary, &transition));
    };
    let twice = |row: &[f64], [up, down]: [f64; 2]| {
        row.iter().map(|p| p * up).chain(row.iter().map(|p| p * down)).collect::<Vec<_>>()
    };
    let rows: Vec<_> = [[1.0 - fail, fail], [mend, 1.0 - mend]]
        .iter()
        .flat_map(|&moves| transition.iter().map(move |row| twice(row, moves)))
        .collect();
    let power = running.chain(kw.iter().map(|_| power_of(0.0))).collect();
    Some(Factor::of_matrix(name, power, normalized(&twice(&stationary, [mend, fail])), &rows))
}

impl Product {
    fn new(pool: &Pool, method: &AdequacyMethod, held: &[(&Shape, f64)], cycling: &[Unit]) -> Result<Self> {
        let all: Vec<_> =
            held.iter().copied().chain(cycling.iter().map(|unit| (&unit.shape, unit.size))).collect();
        let supply = pool.supply.with(&all);
        let fitted = sequences(&pool.demand, &supply, method.levels, method.correlated);
        let mut factors: Vec<Factor> =
            fitted.iter().map(|(name, sequence)| Factor::counted(name, sequence)).collect();
        let demanding = |demand_kw| Power { demand_kw, ..Power::default() };
        factors.extend(
            pool.random_loads.iter().filter_map(|load| own_factor("load chain", load, None, demanding)),
        );
        factors.extend(held.iter().filter_map(|&(shape, size)| {
            own_factor("generator chain", shape, None, |kw| supplying(size * kw))
        }));
        let (mut firm, mut on_profiles) = (Vec::new(), Vec::new());
        for unit in cycling {
            let Outage::Cycling { fail, mend } = unit.outage else { continue };
            let cycle = TwoState { size: unit.size, fail, mend };
            match &unit.shape {
                Shape::Firm => firm.push(cycle),
                Shape::Profile(series) => on_profiles
                    .push(TwoState { size: unit.size * series.mean / supply.mean_kw().max(1e-300), ..cycle }),
                Shape::Sun(_) | Shape::Wind(_) => {}
                shape => factors.extend(own_factor("generator chain", shape, Some(cycle), supplying)),
            }
        }
        let levels_of = |&(shape, size): &(&Shape, f64)| {
            shape.distribution(size).filter(|_| matches!(shape, Shape::Levels(_)))
        };
        let demand = sum_of(pool.random_loads.iter().filter_map(|load| levels_of(&(load, 1.0))), 256);
        let (mut in_service, mut dropped) = (vec![held.to_vec()], 0.0);
        for set in cycling.chunk_by(|a, b| a == b).filter(|set| is_outdoors(&set[0])).rev() {
            let Unit { shape, size, outage: Outage::Cycling { fail, mend } } = &set[0] else { continue };
            let chain =
                OutChain::of(&vec![TwoState { size: 1.0, fail: *fail, mend: *mend }; set.len()], usize::MAX);
            let with = |&out: &f64| {
                let running = (shape, size * (set.len() as f64 - out.round()));
                in_service.iter().map(move |others| [&others[..], &[running]].concat())
            };
            (in_service, dropped) = (chain.out.iter().flat_map(with).collect(), dropped + chain.dropped);
            factors.insert(0, chain.factor("sun or wind units", |_| Power::default()));
        }
        let draws_with = |units: &Vec<(&Shape, f64)>| Draws {
            demand: demand.clone(),
            supply: sum_of(
                held.iter().filter_map(levels_of).chain([weather_output(units, method.weather)]),
                4096,
            ),
        };
        let draws = in_service.iter().map(draws_with).collect();
        let firm_kw =
            pool.firm_kw + held.iter().filter(|unit| *unit.0 == Shape::Firm).map(|unit| unit.1).sum::<f64>();
        let mut product = Self { factors, firm_kw, draws, dropped, is_lumped: false };
        product.add_units(&on_profiles, |_, trace_out| Power { trace_out, ..Power::default() });
        product.add_units(&firm, |total_kw, out_kw| supplying(total_kw - out_kw));
        if state_count(product.factors.iter().map(Factor::len)) > limits::PRODUCT_STATES {
            let message = format!(
                "its chains have more than {} joint states; use fewer levels or chains, or the method 'static'",
                limits::PRODUCT_STATES
            );
            return Err(Error::argument("method", message));
        }
        Ok(product)
    }

    /// One factor for each set of identical units if that stays small, else one lumped factor for all.
    fn add_units(&mut self, units: &[TwoState], power_of: impl Fn(f64, f64) -> Power) {
        let other_states = state_count(self.factors.iter().map(Factor::len));
        let room = (EXACT_PRODUCT_STATES / other_states).max(EXACT_UNIT_STATES);
        let mut sets: Vec<&[TwoState]> = units.chunk_by(|a, b| a == b).collect();
        let mut chains: Vec<OutChain> = Vec::new();
        while chains.len() < sets.len() {
            chains.push(OutChain::of(sets[chains.len()], room.min(256)));
            if state_count(chains.iter().map(|chain| chain.out.len())) > room {
                (sets, chains) = (vec![units], vec![OutChain::of(units, room.min(192))]);
                self.is_lumped = true;
            }
        }
        for (set, chain) in sets.iter().zip(chains) {
            let total: f64 = set.iter().map(|unit| unit.size).sum();
            self.factors.push(chain.factor("two-state units", |out| power_of(total, out)));
            self.dropped += chain.dropped;
            self.is_lumped |= chain.is_lumped;
        }
    }

    fn curve(
        &self,
        method: &AdequacyMethod,
        scenarios: &Scenarios,
        control: &Control,
    ) -> Result<HorizonCurve> {
        let (factors, demand) = (&self.factors, &self.draws[0].demand);
        let stationary = over_states(factors, |factor| &factor.stationary, 1.0, |a, b| a * b);
        let power = over_states(factors, |factor| &factor.power, supplying(self.firm_kw), Power::plus);
        let draws_in = |state: usize| &self.draws[state / (power.len() / self.draws.len())];
        let share_in =
            |(state, p): (usize, &Power)| draws_in(state).served_share(p.demand_kw, p.available_kw(), method);
        let shares: Vec<f64> = power.iter().enumerate().map(share_in).collect();
        let poa = stationary
            .iter()
            .zip(&shares)
            .map(|(probability, share)| probability * share)
            .sum::<f64>()
            .min(1.0);
        let needed_kw = |state: &Power, drawn_kw: f64| (state.demand_kw + drawn_kw) * method.demand_factor;
        let falls_short = |state: usize, level: f64| -> f64 {
            let (own, supply) = (&power[state], &draws_in(state).supply);
            let short = |drawn_kw| supply.below(level * needed_kw(own, drawn_kw) - own.available_kw()).0;
            demand.atoms.iter().map(|&(kw, probability)| probability * short(kw)).sum::<f64>()
        };
        let outcomes =
            demand.atoms.len() * self.draws.iter().map(|draws| draws.supply.atoms.len()).fold(1, usize::max);
        let most = Thresholds::most(factors, scenarios.cases.len() * demand.atoms.len());
        let minimum = RunningMinimum {
            factors,
            stationary: &stationary,
            shares: if outcomes == 1 { Shares::Known(&shares) } else { Shares::Drawn(&falls_short) },
            steps: method.steps,
            control,
        };
        let thresholds = if outcomes == 1 {
            minimum.thresholds(most, |state| [(shares[state], 1.0)])
        } else if method.criterion == Criterion::AllOrNothing {
            Thresholds { bands: vec![(1.0 - SAME_POWER, 1.0)], error_bound: 0.0 }
        } else if outcomes * power.len() > 100_000 {
            Thresholds::grid(0.0, most.min(2048))
        } else {
            minimum.thresholds(most, |state| {
                let (own, supply) = (&power[state], &draws_in(state).supply);
                let pairs = demand.atoms.iter().flat_map(|d| supply.atoms.iter().map(move |s| (d, s)));
                pairs.map(|(d, s)| (((own.available_kw() + s.0) / needed_kw(own, d.0)).min(1.0), d.1 * s.1))
            })
        };
        let mut curve = minimum.run(poa, &thresholds)?;
        let least_demand_kw = power.iter().map(|state| state.demand_kw).fold(f64::INFINITY, f64::min);
        let lumping_error = |moved_kw| {
            self.draws.iter().map(|draws| draws.lumping_error(moved_kw, least_demand_kw)).fold(0.0, f64::max)
        };
        curve.error_bound +=
            method.steps as f64 * (self.dropped + lumping_error(0.0)) + lumping_error(scenarios.lumped_kw);
        Ok(curve)
    }
}

pub(super) fn state_count(sizes: impl Iterator<Item = usize>) -> usize {
    sizes.fold(1, usize::saturating_mul)
}
