//! Paths of a pooled island, member by member.

use super::draw::{Random, Sky, weighted};
use super::microgrid::POLL;
use crate::islands::pooled::AdequacyMethod;
use crate::islands::pooled::factor::{Power, Sequence, sequences};
use crate::islands::pooled::markov::cycles;
use crate::islands::pooled::pool::Pool;
use crate::network::Criterion;
use crate::supply::{Outage, SAME_POWER, Shape, Unit, is_daylight};
use crate::{Control, Result};
use rand::RngExt;
use rand::distr::{Distribution, weighted::WeightedIndex};

/// Events that share one draw of the held outages of profile units, since each draw needs a new fit.
const EVENTS_PER_FIT: u64 = 64;

/// A `levels` or `chain` model.
struct ModelWalk<'a> {
    kw: &'a [f64],
    start: WeightedIndex<f64>,
    /// Empty if it is drawn anew at each step.
    rows: Vec<WeightedIndex<f64>>,
}

impl<'a> ModelWalk<'a> {
    fn of(shape: &'a Shape) -> Option<Self> {
        let (kw, occupancy) = shape.occupancy()?;
        let rows = if let Shape::Chain(chain) = shape { &chain.transition[..] } else { &[] };
        Some(Self {
            kw,
            start: weighted(occupancy),
            rows: rows.iter().map(|row| weighted(row.iter().copied())).collect(),
        })
    }

    fn next_kw(&self, state: &mut Option<usize>, random: &mut Random) -> f64 {
        let choice = state.and_then(|state| self.rows.get(state)).unwrap_or(&self.start);
        self.kw[*state.insert(choice.sample(random))]
    }
}

/// A quantized trace. Its chain moves to what followed a random sample of the same level.
struct Resampler {
    sequence: Sequence,
    successors: Vec<Vec<u32>>,
}

impl Resampler {
    fn new(sequence: Sequence) -> Self {
        let mut successors = vec![Vec::new(); sequence.power.len()];
        sequence
            .states
            .iter()
            .zip(sequence.states.iter().cycle().skip(1))
            .for_each(|(&from, &to)| successors[from as usize].push(to));
        Self { sequence, successors }
    }

    fn next(&self, state: &mut Option<usize>, random: &mut Random) -> Power {
        let choices = state.map_or(&self.sequence.states, |state| &self.successors[state]);
        self.sequence.power[*state.insert(choices[random.random_range(0..choices.len())] as usize)]
    }
}

/// The fitted traces with some of the profile units in service.
struct Fit {
    traces: Vec<Resampler>,
    mean_supply_kw: f64,
}

pub(super) struct Sampler<'a> {
    pool: &'a Pool,
    method: AdequacyMethod<'a>,
    sky: Sky<'a>,
    loads: Vec<ModelWalk<'a>>,
    units: Vec<Option<ModelWalk<'a>>>,
    /// With every unit in service.
    whole: Fit,
}

impl<'a> Sampler<'a> {
    pub fn new(pool: &'a Pool, method: AdequacyMethod<'a>) -> Self {
        let loads = pool.random_loads.iter().filter_map(ModelWalk::of).collect();
        let units = pool.units.iter().map(|unit| ModelWalk::of(&unit.shape)).collect();
        Self {
            pool,
            method,
            sky: Sky::new(method.weather),
            loads,
            units,
            whole: fit(pool, &method, pool.units.iter()),
        }
    }

    /// Adds `count` events to the sums of the first, the least and the mean least served share.
    pub fn add_events(
        &self,
        mut sums: [f64; 3],
        count: u64,
        random: &mut Random,
        control: &Control,
    ) -> Result<[f64; 3]> {
        let units = &self.pool.units;
        let is_fitted =
            |unit: &Unit| self.method.is_markov && matches!(unit.shape, Shape::Profile(_)) && !cycles(unit);
        let (mut refit, mut is_up) = (None, vec![true; units.len()]);
        let mut states = vec![None; 2 + self.loads.len() + units.len()];
        for number in 0..count {
            if number % POLL == 0 {
                control.check()?;
            }
            if number % EVENTS_PER_FIT == 0 {
                let in_service: Vec<&Unit> = units
                    .iter()
                    .filter(|u| !is_fitted(u) || random.random::<f64>() >= u.outage.probability())
                    .collect();
                refit = (in_service.len() < units.len())
                    .then(|| fit(self.pool, &self.method, in_service.into_iter()));
            }
            states.fill(None);
            let mut least: f64 = 1.0;
            for step in 0..self.method.steps {
                for (unit, is_up) in units.iter().zip(&mut is_up).filter(|(unit, _)| !is_fitted(unit)) {
                    *is_up = match unit.outage {
                        outage if step == 0 => random.random::<f64>() >= outage.probability(),
                        Outage::Cycling { fail, mend } if cycles(unit) => {
                            random.random::<f64>() < if *is_up { 1.0 - fail } else { mend }
                        }
                        _ => *is_up,
                    };
                }
                least = least.min(self.served_share(
                    refit.as_ref().unwrap_or(&self.whole),
                    &is_up,
                    &mut states,
                    random,
                ));
                sums[0] += if step == 0 { least } else { 0.0 };
                sums[2] += least / self.method.steps as f64;
            }
            sums[1] += least;
        }
        control.advance(count as usize);
        Ok(sums)
    }

    fn served_share(
        &self,
        fit: &Fit,
        is_up: &[bool],
        states: &mut [Option<usize>],
        random: &mut Random,
    ) -> f64 {
        let (pool, method) = (self.pool, &self.method);
        let (trace_states, states) = states.split_at_mut(2);
        let (load_states, unit_states) = states.split_at_mut(self.loads.len());
        let mut power = Power { supply_kw: pool.firm_kw, ..Power::default() };
        // The static method takes all profiles at one random sample.
        let mut sample = None;
        let mut sample_of = |values: &[f64], random: &mut Random| {
            *sample.get_or_insert_with(|| random.random_range(0..values.len()))
        };
        if method.is_markov {
            power = fit
                .traces
                .iter()
                .zip(trace_states)
                .fold(power, |sum, (trace, state)| sum.plus(trace.next(state, random)));
        } else {
            let mut at = |trace: &crate::islands::pooled::pool::Trace| {
                trace.at(if trace.samples_kw.is_empty() { 0 } else { sample_of(&trace.samples_kw, random) })
            };
            (power.demand_kw, power.trace_kw) = (at(&pool.demand), at(&pool.supply));
        }
        power.demand_kw +=
            self.loads.iter().zip(load_states).map(|(load, state)| load.next_kw(state, random)).sum::<f64>();
        let (mut sun, mut wind_m_s) = (None, None);
        for (((unit, walk), state), &is_up) in pool.units.iter().zip(&self.units).zip(unit_states).zip(is_up)
        {
            let per_size = match (&unit.shape, walk, &method.weather.solar) {
                (_, Some(walk), _) => walk.next_kw(state, random),
                (Shape::Profile(series), ..) if method.is_markov => {
                    power.trace_out += if is_up { 0.0 } else { unit.size * series.mean / fit.mean_supply_kw };
                    0.0
                }
                (Shape::Profile(series), ..) => series.values[sample_of(&series.values, random)],
                (Shape::Sun(_), _, Some(solar)) => {
                    let draw = || {
                        if is_daylight(solar, 24.0 * random.random::<f64>()) {
                            self.sky.sun(random)
                        } else {
                            0.0
                        }
                    };
                    unit.shape.in_sun(*sun.get_or_insert_with(draw), solar)
                }
                (Shape::Wind(_), ..) => {
                    unit.shape.in_wind(*wind_m_s.get_or_insert_with(|| self.sky.wind_m_s(random)))
                }
                _ => 1.0,
            };
            power.supply_kw += if is_up { unit.size * per_size } else { 0.0 };
        }
        let needed_kw = power.demand_kw * method.demand_factor;
        match method.criterion {
            _ if power.available_kw() >= needed_kw * (1.0 - SAME_POWER) => 1.0,
            Criterion::Share => power.available_kw() / needed_kw,
            Criterion::AllOrNothing => 0.0,
        }
    }
}

fn fit<'a>(pool: &Pool, method: &AdequacyMethod, in_service: impl Iterator<Item = &'a Unit>) -> Fit {
    let supply = pool.supply.with(&in_service.map(|unit| (&unit.shape, unit.size)).collect::<Vec<_>>());
    let fitted = if method.is_markov {
        sequences(&pool.demand, &supply, method.levels, method.correlated)
    } else {
        Vec::new()
    };
    Fit {
        traces: fitted.into_iter().map(|(_, sequence)| Resampler::new(sequence)).collect(),
        mean_supply_kw: supply.mean_kw().max(1e-300),
    }
}
