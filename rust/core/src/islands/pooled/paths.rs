//! Paths of a pooled island, member by member.

use super::factor::{Power, Sequence, sequences};
use super::markov::cycles;
use super::pool::{Pool, Trace};
use super::{AdequacyMethod, HorizonCurve};
use crate::supply::draw::{ModelWalk, POLL, Random, Scores, Sky};
use crate::supply::{Outage, Shape, Unit};
use crate::{Control, Result};
use rand::RngExt;

/// Events that share one draw of the held outages of profile units, since each draw needs a new fit.
const EVENTS_PER_FIT: u64 = 64;

/// Over paths: the sum of the first served share, and of what each later step takes off the least one.
#[derive(Clone, Default)]
pub(crate) struct PathSums(Vec<f64>);

impl PathSums {
    /// From several sums of `count` paths each, and PoA if that is known.
    pub fn curve(all: &[Self], count: u64, poa: Option<f64>) -> HorizonCurve {
        let mean = |step: usize| {
            all.iter().map(|sums| sums.0[step]).sum::<f64>() / (count as f64 * all.len() as f64)
        };
        let mut poar = vec![poa.unwrap_or_else(|| mean(0))];
        (1..all[0].0.len()).for_each(|step| poar.push((poar[step - 1] - mean(step)).max(0.0)));
        HorizonCurve { poar, ..HorizonCurve::default() }
    }
}

/// What one path carries from step to step.
struct PathState {
    /// Of the two traces, the loads and the units.
    states: Vec<Option<usize>>,
    is_up: Vec<bool>,
    scores: Scores,
    /// Of the profiles, unless they are quantized.
    sample: Option<usize>,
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

pub(crate) struct Paths<'a> {
    pool: &'a Pool,
    method: AdequacyMethod<'a>,
    sky: Sky<'a>,
    loads: Vec<ModelWalk<'a>>,
    units: Vec<Option<ModelWalk<'a>>>,
    /// With every unit in service.
    whole: Fit,
}

impl<'a> Paths<'a> {
    pub fn new(pool: &'a Pool, method: AdequacyMethod<'a>) -> Self {
        let loads = pool.random_loads.iter().filter_map(ModelWalk::of).collect();
        let units = pool.units.iter().map(|unit| ModelWalk::of(&unit.shape)).collect();
        Self {
            pool,
            method,
            sky: Sky::new(method.weather, method.step_h),
            loads,
            units,
            whole: fit(pool, &method, pool.units.iter()),
        }
    }

    pub fn add_events(
        &self,
        mut sums: PathSums,
        count: u64,
        random: &mut Random,
        control: &Control,
    ) -> Result<PathSums> {
        let (units, AdequacyMethod { steps, horizon_steps, .. }) = (&self.pool.units, self.method);
        let is_markov = self.method.is_markov();
        let is_fitted = |unit: &Unit| is_markov && matches!(unit.shape, Shape::Profile(_)) && !cycles(unit);
        let (states, is_up) = (vec![None; 2 + self.loads.len() + units.len()], vec![true; units.len()]);
        let (mut refit, mut path) = (None, PathState { states, is_up, scores: None, sample: None });
        sums.0.resize(steps, 0.0);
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
            path.states.fill(None);
            (path.scores, path.sample) = (None, None);
            let (mut least, mut weight, mut end) = (1.0, 1.0, horizon_steps);
            for step in 0..steps {
                // Past the horizon, half of the paths go on each time that their age doubles, for twice the weight.
                if step == end {
                    if least == 0.0 || random.random() {
                        break;
                    }
                    (weight, end) = (2.0 * weight, 2 * end);
                }
                for (unit, is_up) in units.iter().zip(&mut path.is_up).filter(|(unit, _)| !is_fitted(unit)) {
                    *is_up = match unit.outage {
                        outage if step == 0 => random.random::<f64>() >= outage.probability(),
                        Outage::Cycling { fail, mend } if is_markov && cycles(unit) => {
                            random.random::<f64>() < if *is_up { 1.0 - fail } else { mend }
                        }
                        _ => *is_up,
                    };
                }
                let share =
                    self.served_share(refit.as_ref().unwrap_or(&self.whole), &mut path, random).min(least);
                sums.0[step] += if step == 0 { share } else { weight * (least - share) };
                least = share;
            }
        }
        control.advance(count as usize);
        Ok(sums)
    }

    fn served_share(&self, fit: &Fit, path: &mut PathState, random: &mut Random) -> f64 {
        let (pool, method, PathState { states, is_up, scores, sample }) = (self.pool, &self.method, path);
        self.sky.advance(scores, random);
        let (trace_states, states) = states.split_at_mut(2);
        let (load_states, unit_states) = states.split_at_mut(self.loads.len());
        let mut power = Power { supply_kw: pool.firm_kw, ..Power::default() };
        // The other methods take all profiles at one sample, which is random at first.
        *sample = sample.map(|before| before + 1);
        let mut sample_of = |values: &[f64], random: &mut Random| {
            *sample.get_or_insert_with(|| random.random_range(0..values.len())) % values.len()
        };
        if method.is_markov() {
            power = fit
                .traces
                .iter()
                .zip(trace_states)
                .fold(power, |sum, (trace, state)| sum.plus(trace.next(state, random)));
        } else {
            let mut at = |trace: &Trace| {
                trace.at(if trace.samples_kw.is_empty() { 0 } else { sample_of(&trace.samples_kw, random) })
            };
            (power.demand_kw, power.trace_kw) = (at(&pool.demand), at(&pool.supply));
        }
        power.demand_kw +=
            self.loads.iter().zip(load_states).map(|(load, state)| load.next_kw(state, random)).sum::<f64>();
        let (mut sun, mut wind_m_s) = (None, None);
        for (((unit, walk), state), &is_up) in
            pool.units.iter().zip(&self.units).zip(unit_states).zip(&*is_up)
        {
            let per_size = match (&unit.shape, walk, &method.weather.solar) {
                (_, Some(walk), _) => walk.next_kw(state, random),
                (Shape::Profile(series), ..) if method.is_markov() => {
                    power.trace_out += if is_up { 0.0 } else { unit.size * series.mean / fit.mean_supply_kw };
                    0.0
                }
                (Shape::Profile(series), ..) => series.values[sample_of(&series.values, random)],
                (Shape::Sun(_), _, Some(solar)) => {
                    let draw = || {
                        if solar.is_daylight(24.0 * random.random::<f64>()) {
                            self.sky.sun(*scores, random)
                        } else {
                            0.0
                        }
                    };
                    unit.shape.in_sun(*sun.get_or_insert_with(draw), solar)
                }
                (Shape::Wind(_), ..) => {
                    unit.shape.in_wind(*wind_m_s.get_or_insert_with(|| self.sky.wind_m_s(*scores, random)))
                }
                _ => 1.0,
            };
            power.supply_kw += if is_up { unit.size * per_size } else { 0.0 };
        }
        method.served_share(power.demand_kw, power.available_kw())
    }
}

fn fit<'a>(pool: &Pool, method: &AdequacyMethod, in_service: impl Iterator<Item = &'a Unit>) -> Fit {
    let supply = pool.supply.with(&in_service.map(|unit| (&unit.shape, unit.size)).collect::<Vec<_>>());
    let fitted = if method.is_markov() {
        sequences(&pool.demand, &supply, method.levels, method.correlated)
    } else {
        Vec::new()
    };
    Fit {
        traces: fitted.into_iter().map(|(_, sequence)| Resampler::new(sequence)).collect(),
        mean_supply_kw: supply.mean_kw().max(1e-300),
    }
}
