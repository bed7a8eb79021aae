//! The engine for a battery with no random output. The initial range of energy is only ever shifted and cut,
//! so it is followed exactly; levels would blur the step at which the battery runs out.

use super::engine::{Conditions, Engine};
use super::{Microgrid, Storage};

/// Probability spread evenly over a range of energy, which may be one value.
#[derive(Clone, Copy)]
struct Interval {
    floor: usize,
    low_kwh: f64,
    high_kwh: f64,
    probability: f64,
}

impl Interval {
    /// The parts below an energy, and from it on.
    fn cut(self, at_kwh: f64) -> (Option<Self>, Option<Self>) {
        if at_kwh <= self.low_kwh {
            return (None, Some(self));
        }
        if at_kwh >= self.high_kwh {
            return (Some(self), None);
        }
        let below = self.probability * (at_kwh - self.low_kwh) / (self.high_kwh - self.low_kwh);
        (
            Some(Self { high_kwh: at_kwh, probability: below, ..self }),
            Some(Self { low_kwh: at_kwh, probability: self.probability - below, ..self }),
        )
    }
}

pub(super) struct Intervals<'a> {
    is_floor: &'a [bool],
    storage: &'a Storage,
    /// By age.
    lanes: Vec<Vec<Interval>>,
    spare: Vec<Interval>,
}

impl<'a> Intervals<'a> {
    pub fn new(microgrid: &'a Microgrid, storage: &'a Storage, lanes: usize) -> Self {
        Self { is_floor: &microgrid.is_floor, storage, lanes: vec![Vec::new(); lanes], spare: Vec::new() }
    }
}

impl Engine for Intervals<'_> {
    fn advance(&mut self, step: &Conditions, _: &[f64], pushed: &mut [f64]) {
        let (storage, lane_count) = (self.storage, self.lanes.len());
        self.lanes.rotate_right(1);
        self.lanes[0].clear();
        if let Some((low_kwh, high_kwh)) = step.starting_kwh {
            self.lanes[0].push(Interval { floor: 0, low_kwh, high_kwh, probability: 1.0 });
        }
        pushed.fill(0.0);
        for (lane, intervals) in self.lanes.iter_mut().enumerate().take(step.ages.end).skip(step.ages.start) {
            let next = &mut self.spare;
            for mut rest in intervals.drain(..) {
                for state in rest.floor..self.is_floor.len() {
                    let surplus_kw = step.output.min_kw - step.needs_kw[state];
                    rest.floor = if self.is_floor[state] { state } else { rest.floor };
                    let (short, served) = rest.cut(storage.needed_kwh(-surplus_kw));
                    served.inspect(|&interval| {
                        add_shifted(next, interval, storage.change_kwh(surplus_kw), storage.usable_kwh)
                    });
                    let Some(short) = short else { break };
                    pushed[state * lane_count + lane] += short.probability;
                    rest = short;
                }
            }
            std::mem::swap(intervals, next);
        }
    }
}

/// What the shift takes past a full battery joins the floor's one full interval.
fn add_shifted(intervals: &mut Vec<Interval>, interval: Interval, change_kwh: f64, usable_kwh: f64) {
    let (inside, over) = Interval {
        low_kwh: interval.low_kwh + change_kwh,
        high_kwh: interval.high_kwh + change_kwh,
        ..interval
    }
    .cut(usable_kwh);
    intervals.extend(inside);
    if let Some(over) = over {
        match intervals.iter_mut().find(|full| full.floor == over.floor && full.low_kwh == usable_kwh) {
            Some(full) => full.probability += over.probability,
            None => intervals.push(Interval { low_kwh: usable_kwh, high_kwh: usable_kwh, ..over }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::islands::microgrid::fixtures::*;
    use rand::SeedableRng;

    #[test]
    fn a_range_of_charges_fares_as_many_single_ones() {
        const CHARGES: usize = 1000;
        for seed in 0..40 {
            let random = &mut Random::seed_from_u64(seed);
            let microgrid = random_microgrid(random);
            let storage = microgrid.storage.as_ref().unwrap();
            let (mut engine, (low_kwh, high_kwh)) =
                (Intervals::new(&microgrid, storage, 8), storage.initial_kwh);
            let charge_kwh =
                |index: usize| low_kwh + (high_kwh - low_kwh) * (index as f64 + 0.5) / CHARGES as f64;
            let mut events: Vec<(usize, f64)> = (0..CHARGES).map(|index| (0, charge_kwh(index))).collect();
            for now in 0..8 {
                let (step, mut counts) =
                    (PlainStep::random(&microgrid, 1, random), vec![0.0; microgrid.blackout()]);
                events.retain_mut(|event| {
                    let (state, end) = step.dispatch(&microgrid, *event, step.outputs[0].0);
                    counts[event.0..state].iter_mut().for_each(|count| *count += 1.0);
                    end.map(|end| *event = end).is_some()
                });
                let found = step.advance(&mut engine, storage, now, 8);
                for (state, count) in counts.iter().enumerate() {
                    // Each end of a range can be off by half a charge.
                    assert!((found[state * 8 + now] * CHARGES as f64 - count).abs() < 2.0, "seed {seed}");
                }
            }
        }
    }
}
