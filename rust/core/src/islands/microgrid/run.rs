//! Drives an engine through the period. Events of every age are in flight at once, an age to a lane, because
//! they all meet the same weather and demand in a given step.

use super::age_sums::AgeSums;
use super::engine::{Conditions, Engine, LANE_GROUP};
use super::intervals::Intervals;
use super::level_chain::LevelChain;
use super::memoryless::Memoryless;
use super::timeline::Timeline;
use super::{Curves, Microgrid, Storage};
use crate::supply::{Outage, Scenarios, Shape, Spread, Unit, random_output};
use crate::{Control, Error, Result, limits, threads};
use std::ops::Range;

const MOST_SCENARIOS: usize = 96;
const NEGLIGIBLE_OUTAGES: f64 = 1e-7;
const WEATHER_CELLS: usize = 512;
const MANY_STARTS: usize = 2000;

/// A microgrid with its outage scenarios and their weather worked out.
pub(crate) struct Runner<'a> {
    pub microgrid: &'a Microgrid,
    scenarios: Scenarios,
    /// By night and by day; scenarios that differ only in firm units and profiles share them.
    outputs: Vec<[Spread; 2]>,
    output_of_case: Vec<usize>,
}

/// A stretch of start steps in one scenario.
struct Stretch {
    case: usize,
    starts: Range<usize>,
    steps: usize,
    is_start_certain: bool,
    with_atoms: bool,
    with_calendar: bool,
}

impl<'a> Runner<'a> {
    pub fn new(microgrid: &'a Microgrid) -> Self {
        Self::with(microgrid, Scenarios::of(&microgrid.units, MOST_SCENARIOS, NEGLIGIBLE_OUTAGES))
    }

    fn with(microgrid: &'a Microgrid, scenarios: Scenarios) -> Self {
        let mut distinct: Vec<Vec<(&Shape, f64)>> = Vec::new();
        let mut output_of_case = Vec::new();
        for case in &scenarios.cases {
            let mut units = scenarios.in_service(case);
            units.retain(|unit| !matches!(unit.0, Shape::Firm | Shape::Profile(_)));
            output_of_case.push(distinct.iter().position(|known| *known == units).unwrap_or(distinct.len()));
            distinct.extend(output_of_case.last().filter(|&&index| index == distinct.len()).map(|_| units));
        }
        let outputs =
            threads::map(&distinct, |units| random_output(units, &microgrid.weather, WEATHER_CELLS));
        Self { microgrid, scenarios, outputs, output_of_case }
    }

    pub fn cases(&self) -> usize {
        self.scenarios.cases.len()
    }

    /// With only the case that has all units in service, at its own probability.
    pub fn without_outages(self) -> Self {
        let microgrid = self.microgrid;
        let sure = microgrid.units.iter().map(|unit| Unit { outage: Outage::Held(0.0), ..unit.clone() });
        let mut scenarios = Scenarios::of(&sure.collect::<Vec<_>>(), 1, 0.0);
        scenarios.cases[0].probability = microgrid.chance_of_no_outage();
        Self::with(microgrid, scenarios)
    }

    /// Whether the result depends on a number of battery levels.
    pub fn needs_levels(&self) -> bool {
        let is_random = self.outputs.iter().flatten().any(|output| !output.is_certain());
        self.microgrid.storage.is_some() && (is_random || self.microgrid.battery_levels.is_some())
    }

    /// Follows events for `steps` steps from each of `starts`, or from one step that is certain.
    pub fn run(
        &self,
        starts: Range<usize>,
        steps: usize,
        levels: usize,
        with_calendar: bool,
        control: &Control,
    ) -> Result<Curves> {
        let microgrid = self.microgrid;
        // Long enough that the events still in flight at the end of a stretch cost little.
        let length = (24 * steps).max(starts.len().div_ceil(16)).min(2048.max(4 * steps));
        let states = microgrid.blackout() * levels.max(1) * steps.next_multiple_of(LANE_GROUP);
        if states.max(microgrid.consumers.len() * steps) > limits::MICROGRID_STATES {
            let message = format!(
                "shedding states x battery levels x steps come to {states}; the limit is {}",
                limits::MICROGRID_STATES
            );
            return Err(Error::argument("battery_levels", message));
        }
        let is_start_certain = starts.len() == 1;
        // Many different starts average out where an exact energy falls between levels.
        let are_starts_few = starts.len() < MANY_STARTS || microgrid.repeats_weekly();
        let with_atoms = microgrid.battery_levels.is_none()
            && (are_starts_few || microgrid.storage.as_ref().is_some_and(Storage::starts_alike));
        let ranges = || starts.clone().step_by(length).map(|first| first..(first + length).min(starts.end));
        let stretches: Vec<Stretch> = (0..self.scenarios.cases.len())
            .flat_map(|case| {
                ranges().map(move |starts| Stretch {
                    case,
                    starts,
                    steps,
                    is_start_certain,
                    with_atoms,
                    with_calendar,
                })
            })
            .collect();
        let mut sum = Curves::zeroed(microgrid, steps, with_calendar);
        for batch in stretches.chunks(32) {
            let run = |stretch: &Stretch| self.follow(stretch, levels, control);
            threads::try_map(batch, run)?.iter().for_each(|curves| sum.add(curves));
        }
        (sum.dropped, sum.lumped_kw) = (self.scenarios.dropped, self.scenarios.lumped_kw);
        Ok(sum)
    }

    fn follow(&self, stretch: &Stretch, levels: usize, control: &Control) -> Result<Curves> {
        let (microgrid, steps, count) = (self.microgrid, stretch.steps, stretch.starts.len());
        let (lanes, storage) = (steps.next_multiple_of(LANE_GROUP), microgrid.storage.as_ref());
        let initial_kwh =
            |start| storage.map_or((0.0, 0.0), |own| own.initial_kwh_at(stretch.starts.start + start));
        let case = &self.scenarios.cases[stretch.case];
        let outputs = &self.outputs[self.output_of_case[stretch.case]];
        let timeline = Timeline::new(
            microgrid,
            &self.scenarios.in_service(case),
            outputs,
            stretch.starts.start,
            count + steps - 1,
        );
        let mut engine: Box<dyn Engine> = match storage {
            None => Box::new(Memoryless::new(microgrid, lanes)),
            Some(storage) if levels == 0 => Box::new(Intervals::new(microgrid, storage, lanes)),
            Some(storage) => Box::new(LevelChain::new(microgrid, storage, levels, lanes, stretch.with_atoms)),
        };
        // By start, last first, so that rising ages read them in order.
        let starts = || (0..count).rev();
        let weight_of = |start: usize| {
            case.probability
                * if stretch.is_start_certain {
                    1.0
                } else {
                    microgrid.start_weight(stretch.starts.start + start)
                }
        };
        let weights: Vec<f64> = starts().map(weight_of).collect();
        let safe_steps: Vec<usize> = starts()
            .zip(&weights)
            .map(|(start, &w)| {
                if w > 0.0 { timeline.safe_steps(start, steps, storage, initial_kwh(start).0) } else { steps }
            })
            .collect();
        let cell_of = |start: usize| microgrid.calendar_cell(stretch.starts.start + start) as u16;
        let cells: Vec<u16> =
            if stretch.with_calendar { starts().map(cell_of).collect() } else { vec![0; count] };

        let states_at_risk = timeline.states_at_risk(steps);
        let mut sums = AgeSums::new(microgrid, lanes, stretch.with_calendar);
        // The first and last starts that can come to harm, in the present unbroken run of steps.
        let mut followed: Option<(usize, usize)> = None;
        for now in 0..count + steps - 1 {
            control.check()?;
            let is_starting = now < count && safe_steps[count - 1 - now] < steps;
            followed = followed.filter(|&(_, last)| now - last < steps);
            if is_starting {
                followed = Some((followed.map_or(now, |(first, _)| first), now));
            }
            let Some((first, last)) = followed else { continue };
            let ages = if now < count { 0 } else { now - last }..steps.min(now - first + 1);
            let step = Conditions {
                needs_kw: timeline.needs_kw(now),
                output: timeline.output(now),
                ages: ages.clone(),
                starting_kwh: is_starting.then(|| initial_kwh(now)),
                states_at_risk: states_at_risk[now],
            };
            engine.advance(&step, &sums.tails, &mut sums.pushed);

            // An event that cannot have failed yet counts as whole, whatever the battery levels have blurred.
            let starts = count - 1 + ages.start - now..count - 1 + ages.end - now;
            let by_start = weights[starts.clone()].iter().zip(&safe_steps[starts.clone()]);
            for ((age, weight), (&own, &safe)) in
                ages.clone().zip(&mut sums.weights[ages.clone()]).zip(by_start)
            {
                *weight = if age < safe { 0.0 } else { own };
            }
            sums.record((stretch.starts.start + now) % microgrid.period, ages.clone(), &cells[starts]);
            sums.weights[ages].fill(0.0);
        }
        Ok(sums.finish())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::islands::microgrid::fixtures::*;
    use crate::islands::microgrid::model::Consumer;
    use crate::network::{Curve, CurveShape, Series, Wind};
    use rand::SeedableRng;

    /// On the raw sums: the figures that users see are clamped.
    #[test]
    fn shedding_is_never_undone_and_probability_stays_whole() {
        for seed in 0..40 {
            let mut microgrid = random_microgrid(&mut Random::seed_from_u64(seed));
            let curve =
                Curve { cut_in_m_s: 3.0, rated_m_s: 11.0, cut_out_m_s: 20.0, shape: CurveShape::Cubic };
            microgrid.weather.wind = Some(Wind { shape: Some(2.0), scale_m_s: Some(7.0), ..Wind::default() });
            microgrid.units =
                vec![Unit { shape: Shape::Wind(curve), size: 200.0, outage: Outage::Held(0.2) }];
            // No supply meets the last step, so all that is left must end in blackout.
            let surge = Series::from((0..24).map(|step| f64::from(step == 7)).collect::<Vec<_>>());
            let cuts = vec![(microgrid.blackout(), 1.0)];
            microgrid.consumers.push(Consumer {
                profile: Some((surge, 1e6)),
                cuts,
                ..microgrid.consumers[0].clone()
            });
            // With and without atoms, on intervals, and without a battery.
            let mut levels = 17;
            match seed % 4 {
                0 => {}
                1 => microgrid.battery_levels = Some(levels),
                2 => (microgrid.units, levels) = (Vec::new(), 0),
                _ => microgrid.storage = None,
            }
            let curves = Runner::new(&microgrid).run(0..1, 8, levels, false, &Control::default()).unwrap();
            for state in 1..=microgrid.blackout() {
                let (tail, is_final) = (curves.tail(state), *microgrid.is_floor.get(state).unwrap_or(&true));
                assert!(
                    tail.iter().all(|chance| (0.0..1.0 + 2e-6).contains(chance)),
                    "seed {seed}: {tail:?}"
                );
                assert!(!is_final || tail.is_sorted(), "seed {seed}: {tail:?}");
                assert!((tail[7] - 1.0).abs() < 2e-6, "seed {seed}: {tail:?}");
            }
        }
    }
}
