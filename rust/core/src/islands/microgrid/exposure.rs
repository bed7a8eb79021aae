//! How often, and for how long, the network leaves a microgrid's loads to their island.

use super::{Curves, Microgrid};
use crate::islands::separation::Separation;
use crate::restoration::Figures;
use crate::restoration::rule::counted;
use std::ops::Range;

/// SAIFI, SAIDI and ENS, the first two not yet divided by the customers.
pub(super) type Sums = [f64; 3];

/// A set of events, summed by the age of the island.
#[derive(Clone, Debug, Default)]
pub(crate) struct Exposure {
    pub rate: f64,
    /// What the events cost with no island, and what they cost whatever it does.
    pub plain: Figures,
    pub certain: Figures,
    /// For each age: the hours spent at it, and what failing by then changes in the events that end with it.
    pub(super) by_age: Vec<Figures>,
}

impl Exposure {
    /// An island stays as it is after `steps` steps.
    pub fn of(separations: &[Separation], step_h: f64, steps: usize) -> Self {
        let (mut exposure, mut ending) =
            (Self { by_age: vec![Figures::default()], ..Self::default() }, vec![0.0]);
        for separation in separations {
            separation.events(step_h, steps, |event| {
                let last = event.steps(step_h).min(steps) - 1;
                let last_h = event.restore_h - event.start_h - last as f64 * step_h;
                if last >= ending.len() {
                    exposure.by_age.resize(last + 1, Figures::default());
                    ending.resize(last + 1, 0.0);
                }
                exposure.rate += event.rate;
                exposure.plain += event.plain();
                exposure.certain += event.onset.certain(event.start_h, event.is_momentary) * event.rate;
                exposure.by_age[last] += (event.onset.on_failure(event.is_momentary)
                    + counted(event.is_momentary, 0.0, last_h))
                    * event.rate;
                ending[last] += if event.is_momentary { 0.0 } else { event.rate };
            });
        }
        let mut going_on = 0.0;
        for (figures, ending) in exposure.by_age.iter_mut().zip(ending).rev() {
            figures.outage_h += going_on * step_h;
            going_on += ending;
        }
        exposure
    }

    /// One event a year of this many steps.
    pub fn lasting(steps: usize, step_h: f64) -> Self {
        Self::of(&[Separation::lasting(1.0, steps as f64 * step_h)], step_h, steps)
    }

    pub fn steps(&self) -> usize {
        self.by_age.len()
    }

    /// Without the later ages.
    pub(super) fn first(&self, steps: usize) -> Self {
        Self { by_age: self.by_age.iter().copied().take(steps).collect(), ..*self }
    }

    /// The hours a year at these ages.
    pub fn hours_at(&self, ages: Range<usize>) -> f64 {
        self.by_age.iter().take(ages.end).skip(ages.start).map(|figures| figures.outage_h).sum()
    }

    /// For each age: the share of the events that reach it, or of the hours that come from then on if that is larger.
    pub fn still_to_come(&self) -> Vec<f64> {
        let mut sum_h = 0.0;
        let mut from_on = |figures: &Figures| {
            sum_h += figures.outage_h;
            sum_h
        };
        let falling: Vec<f64> = self.by_age.iter().rev().map(&mut from_on).collect();
        let share = |(hours, own): (&f64, &Figures)| {
            (hours / sum_h).max(own.outage_h / self.by_age[0].outage_h).max(0.0)
        };
        falling.iter().rev().zip(&self.by_age).map(share).collect()
    }

    /// The hours a year in the island, each weighted by a value of its age.
    pub fn weighted_hours(&self, by_age: &[f64]) -> f64 {
        self.by_age.iter().zip(by_age).map(|(figures, value)| figures.outage_h * value).sum()
    }

    /// What it adds to the certain figures to be off with these chances by age.
    pub(super) fn lost(&self, chances: &[f64]) -> Figures {
        self.by_age.iter().zip(chances).map(|(&figures, &chance)| figures * chance).sum()
    }

    /// What these events cost one consumer.
    pub fn figures(&self, microgrid: &Microgrid, curves: &Curves, consumer: usize) -> Figures {
        let load = &microgrid.consumers[consumer];
        let lost = self.lost(curves.tail(load.interrupted_from()));
        let ens_kwh = self.weighted_hours(curves.unserved_kw(consumer));
        let formed = self.certain.with_demand(load.average_kw).changed_by(Figures { ens_kwh, ..lost });
        self.with_failures_to_form(microgrid, consumer, formed)
    }

    /// From a consumer's figures if the island always `formed`.
    pub fn with_failures_to_form(&self, microgrid: &Microgrid, consumer: usize, formed: Figures) -> Figures {
        let plain = self.plain.with_demand(microgrid.consumers[consumer].average_kw);
        formed * microgrid.success + plain * (1.0 - microgrid.success)
    }

    pub(super) fn sums(&self, microgrid: &Microgrid, curves: &Curves) -> Sums {
        summed(microgrid, |consumer| self.figures(microgrid, curves, consumer))
    }

    /// What errors are measured against: the `sums`, but at least `least_share` of those without the island.
    pub(super) fn yardsticks(&self, microgrid: &Microgrid, curves: &Curves, least_share: f64) -> Sums {
        let (sums, plain) = (self.sums(microgrid, curves), alike_for_all(microgrid, self.plain));
        [0, 1, 2].map(|index| sums[index].max(least_share * plain[index]).max(f64::MIN_POSITIVE))
    }
}

fn summed(microgrid: &Microgrid, of_consumer: impl Fn(usize) -> Figures) -> Sums {
    microgrid.consumer_weights().enumerate().fold([0.0; 3], |[count, hours, energy], (consumer, weight)| {
        let Figures { interruptions, outage_h, ens_kwh, .. } = of_consumer(consumer);
        [count + weight * interruptions, hours + weight * outage_h, energy + ens_kwh]
    })
}

/// The sums if every consumer has these figures.
pub(super) fn alike_for_all(microgrid: &Microgrid, figures: Figures) -> Sums {
    summed(microgrid, |consumer| figures.with_demand(microgrid.consumers[consumer].average_kw))
}

/// The largest of three errors, each against its own yardstick.
pub(super) fn worst_share(errors: Sums, yardsticks: Sums) -> f64 {
    errors.into_iter().zip(yardsticks).map(|(error, yardstick)| error / yardstick).fold(0.0, f64::max)
}
