//! How often, and for how long, the network leaves a microgrid's loads to their island.

use super::{Curves, Microgrid};
use crate::restoration::Figures;
use crate::restoration::rule::{Onset, Outcome, Stage, counted};
use crate::restoration::walk::LoadWalk;
use crate::supply::steps_in;

/// Faults of one kind in which the island forms.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Event {
    pub rate: f64,
    pub start_h: f64,
    pub restore_h: f64,
    pub onset: Onset,
    pub is_momentary: bool,
}

/// The event that an outcome is to a load in a microgrid, if the island forms.
pub(crate) fn islanding_of(outcome: &Outcome) -> Option<Event> {
    let Stage { start_h, onset, .. } = outcome.first_stage()?;
    Some(Event {
        rate: outcome.rate,
        start_h,
        restore_h: outcome.restored_h,
        onset,
        is_momentary: outcome.is_momentary,
    })
}

impl Event {
    /// One a year, in the island from the first moment.
    pub fn lasting(restore_h: f64) -> Self {
        Self { rate: 1.0, start_h: 0.0, restore_h, onset: Onset::Seamless, is_momentary: false }
    }

    pub fn steps(&self, step_h: f64) -> usize {
        steps_in(self.restore_h - self.start_h, step_h)
    }

    /// Its figures with no island.
    pub fn plain(&self) -> Figures {
        counted(self.is_momentary, self.rate, self.rate * self.restore_h)
    }
}

/// A set of events, summed by the age of the island.
#[derive(Clone, Debug, Default)]
pub(crate) struct Exposure {
    pub rate: f64,
    /// What the events cost with no island, and what they cost whatever it does.
    pub plain: Figures,
    pub certain: Figures,
    /// For each age: the hours spent at it, and what failing by then changes in the events that end with it.
    by_age: Vec<Figures>,
}

impl Exposure {
    /// The distinct events of the loads in a zone.
    pub fn events(walk: &LoadWalk, zone: u32) -> Vec<Event> {
        let mut events = Vec::new();
        walk.outcomes(zone, |_, _, outcome| events.extend(islanding_of(outcome)));
        events.sort_by(|a, b| a.restore_h.total_cmp(&b.restore_h).then(a.start_h.total_cmp(&b.start_h)));
        events.dedup_by(|next, kept| {
            let is_same = (next.restore_h, next.start_h) == (kept.restore_h, kept.start_h);
            kept.rate += if is_same { next.rate } else { 0.0 };
            is_same
        });
        events
    }

    /// `is_frozen` keeps every event in its first step.
    pub fn of(events: &[Event], step_h: f64, is_frozen: bool) -> Self {
        let steps_of = |event: &Event| if is_frozen { 1 } else { event.steps(step_h) };
        let mut exposure = Self {
            by_age: vec![Figures::default(); events.iter().map(steps_of).max().unwrap_or(1)],
            ..Self::default()
        };
        let mut ending = vec![0.0; exposure.by_age.len()];
        for event in events {
            let last = steps_of(event) - 1;
            let last_h = event.restore_h - event.start_h - last as f64 * step_h;
            exposure.rate += event.rate;
            exposure.plain += event.plain();
            exposure.certain += event.onset.certain(event.start_h, event.is_momentary) * event.rate;
            exposure.by_age[last] += (event.onset.on_failure(event.is_momentary)
                + counted(event.is_momentary, 0.0, last_h))
                * event.rate;
            ending[last] += if event.is_momentary { 0.0 } else { event.rate };
        }
        let mut going_on = 0.0;
        for (figures, ending) in exposure.by_age.iter_mut().zip(ending).rev() {
            figures.outage_h += going_on * step_h;
            going_on += ending;
        }
        exposure
    }

    pub fn steps(&self) -> usize {
        self.by_age.len()
    }

    /// The hours a year in the island, each weighted by a value of its age.
    pub fn weighted_hours(&self, by_age: &[f64]) -> f64 {
        self.by_age.iter().zip(by_age).map(|(figures, value)| figures.outage_h * value).sum()
    }

    /// What these events cost one consumer.
    pub fn figures(&self, microgrid: &Microgrid, curves: &Curves, consumer: usize) -> Figures {
        let load = &microgrid.consumers[consumer];
        let lost = self
            .by_age
            .iter()
            .zip(curves.tail(load.interrupted_from()))
            .map(|(&figures, &chance)| figures * chance);
        self.certain
            .with_demand(load.average_kw)
            .changed_by(Figures { ens_kwh: self.weighted_hours(curves.unserved_kw(consumer)), ..lost.sum() })
    }
}
