//! The demand and weather of the steps that one stretch of starts passes through.

use super::{Microgrid, Storage};
use crate::supply::{Shape, Spread};

pub(super) struct Timeline<'a> {
    states: usize,
    needs_kw: Vec<f64>,
    outputs: Vec<&'a Spread>,
}

impl<'a> Timeline<'a> {
    pub fn new(
        microgrid: &Microgrid,
        units: &[(&Shape, f64)],
        outputs: &'a [Spread; 2],
        first: usize,
        count: usize,
    ) -> Self {
        let states = microgrid.blackout();
        let steps = || (0..microgrid.period).cycle().skip(first).take(count);
        let mut needs_kw = vec![0.0; count * states];
        for (step, needs_kw) in steps().zip(needs_kw.chunks_exact_mut(states)) {
            microgrid.needs_kw(step, needs_kw);
            let known_kw = Microgrid::known_kw(units, step);
            needs_kw.iter_mut().for_each(|need_kw| *need_kw -= known_kw);
        }
        Self {
            states,
            needs_kw,
            outputs: steps().map(|step| &outputs[usize::from(microgrid.is_daylight(step))]).collect(),
        }
    }

    pub fn needs_kw(&self, now: usize) -> &[f64] {
        &self.needs_kw[now * self.states..][..self.states]
    }

    pub fn output(&self, now: usize) -> &Spread {
        self.outputs[now]
    }

    /// For each step: how many of the first states may need the battery within `steps` steps.
    pub fn states_at_risk(&self, steps: usize) -> Vec<usize> {
        let (mut counts, mut next_risks) = (vec![0; self.outputs.len()], vec![usize::MAX; self.states]);
        for (now, count) in counts.iter_mut().enumerate().rev() {
            let short = self.needs_kw(now).partition_point(|&need_kw| need_kw > self.outputs[now].min_kw);
            next_risks[..short].fill(now);
            *count = next_risks.partition_point(|&next| next < now + steps);
        }
        counts
    }

    /// How long an event lasts unharmed in the worst weather, from this charge.
    pub fn safe_steps(
        &self,
        start: usize,
        steps: usize,
        storage: Option<&Storage>,
        mut energy_kwh: f64,
    ) -> usize {
        let is_safe = |&now: &usize| {
            let surplus_kw = self.outputs[now].min_kw - self.needs_kw[now * self.states];
            let Some(storage) = storage else { return surplus_kw >= 0.0 };
            energy_kwh = (energy_kwh + storage.change_kwh(surplus_kw)).min(storage.usable_kwh);
            energy_kwh >= 0.0 && -surplus_kw <= storage.discharge_kw
        };
        (start..start + steps).take_while(is_safe).count()
    }
}
