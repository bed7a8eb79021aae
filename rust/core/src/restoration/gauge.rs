//! What is read off outcomes and summed: their figures, or their costs.

use super::cover::Cover;
use super::figures::Figures;
use super::rule::{Interruptions, Outcome, Rule};
use crate::network::{BySector, Fault, Hold, Lanes, PriceCurves, Prices, first_after_h};
use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul, Sub, SubAssign};

pub(crate) trait Reading:
    Copy
    + Default
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<f64, Output = Self>
    + AddAssign
    + SubAssign
    + Sum
{
    /// Adds a change that may cancel it; what is left of that within rounding is exactly zero.
    fn changed_by(self, change: Self) -> Self;
}

impl Reading for Figures {
    #[inline]
    fn changed_by(self, change: Self) -> Self {
        self.changed_by(change)
    }
}

impl Reading for Lanes {
    #[inline]
    fn changed_by(self, change: Self) -> Self {
        (self + change).zip(self, Figures::beyond_rounding)
    }
}

pub(crate) trait Gauge: Copy {
    type Reading: Reading;

    /// Of the pooled islands that it takes into account: all, or none.
    fn covers(&self) -> &[Cover];

    fn read(self, outcome: &Outcome) -> Self::Reading;

    /// For a load with no switch towards the fault, and no tie or island.
    #[inline(always)]
    fn unaided(self, rule: Rule, fault: Fault) -> Self::Reading {
        self.read(&rule.unswitched(fault))
    }

    /// What a hold adds to that.
    fn waiting_longer(self, rule: Rule, fault: Fault, hold: &Hold) -> Self::Reading {
        self.unaided(rule, fault.cut_short(hold.restored_h))
            - self.unaided(rule, fault.cut_short(hold.unlimited_h))
    }
}

/// The gauge of figures without islands.
pub(crate) const FIGURES: &[Cover] = &[];

impl Gauge for &[Cover] {
    type Reading = Figures;

    fn covers(&self) -> &[Cover] {
        self
    }

    #[inline(always)]
    fn read(self, outcome: &Outcome) -> Figures {
        outcome.figures(self)
    }
}

/// Islands change the mean length of interruptions for each load side, so their costs cannot be swept.
impl Gauge for &PriceCurves {
    type Reading = Lanes;

    fn covers(&self) -> &[Cover] {
        &[]
    }

    #[inline(always)]
    fn read(self, outcome: &Outcome) -> Lanes {
        outcome.costs(&[], self)
    }
}

impl Interruptions {
    /// For each kW.
    #[inline(always)]
    pub fn costs(self, curves: &PriceCurves) -> Lanes {
        if !curves.counts_momentary {
            return if self.are_momentary { Lanes::default() } else { curves.price(self.count, self.hours) };
        }
        let own = curves.price(self.count, self.hours);
        if self.blinks > 0.0 { own + curves.price(self.blinks, 0.0) } else { own }
    }
}

impl Outcome<'_> {
    /// For each kW. `covers` is as for `figures`.
    #[inline(always)]
    pub fn costs(&self, covers: &[Cover], curves: &PriceCurves) -> Lanes {
        let outcome = self.with_islands_of(covers);
        let of_fixed = |fixed: &Outcome| fixed.interruptions(covers).costs(curves) * fixed.fault.rate;
        if self.fault.repair.is_fixed() {
            return of_fixed(&outcome);
        }
        let Fault { rate, locate_h, repair } = self.fault;
        if outcome.islands.is_empty()
            && (curves.counts_momentary || curves.knots_h[0] > self.rule.momentary_h)
        {
            return curves.expected_price(locate_h, repair.outlastings()) * rate;
        }
        let mut sum = Lanes::default();
        repair.pieces(
            |time_h| outcome.next_priced_cut_h(time_h, covers, &curves.knots_h),
            |chance, repair_h| sum += of_fixed(&outcome.with_repair(chance, repair_h)),
        );
        sum
    }

    /// The first repair time after `time_h` at which its figures or its costs stop being linear.
    pub fn next_priced_cut_h(&self, time_h: f64, covers: &[Cover], knots_h: &[f64]) -> f64 {
        let end_h = self.next_cut_h(time_h, |island| covers[island as usize].steps());
        if self.islands.is_empty() || knots_h.is_empty() {
            return end_h
                .min(first_after_h(time_h, knots_h.iter().map(|knot_h| knot_h - self.fault.locate_h)));
        }
        // Up to `end_h` the count stays and the hours rise evenly, so two points say where their ratio meets a knot.
        let third_h = ((end_h - time_h) / 3.0).min(1.0);
        let [early, late] =
            [1.0, 2.0].map(|thirds| self.with_repair(1.0, time_h + thirds * third_h).interruptions(covers));
        let slope = (late.hours - early.hours) / third_h;
        let meets_h = |knot_h: &f64| time_h + third_h + (knot_h * early.count - early.hours) / slope;
        end_h.min(first_after_h(
            time_h * (1.0 + 1e-9) + 1e-9,
            knots_h.iter().filter(|_| slope > 0.0).map(meets_h),
        ))
    }
}

/// What some faults do to a load with no tie or island.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Unaided {
    pub figures: Figures,
    /// For each kW.
    pub costs: BySector,
}

impl Unaided {
    #[inline]
    pub fn add(&mut self, outcome: &Outcome, prices: &Prices) {
        self.figures += outcome.without_islands();
        self.costs.resize(prices.groups.len(), Lanes::default());
        self.costs.iter_mut().zip(&prices.groups).for_each(|(sum, curves)| *sum += curves.read(outcome));
    }

    pub fn costs(&self, group: usize) -> Lanes {
        self.costs.get(group).copied().unwrap_or_default()
    }

    pub fn add_all(&mut self, other: &Self) {
        self.figures += other.figures;
        self.costs.resize(self.costs.len().max(other.costs.len()), Lanes::default());
        self.costs.iter_mut().zip(&other.costs).for_each(|(sum, other)| *sum += *other);
    }

    /// Without a part of it.
    pub fn less(&self, part: &Self) -> Self {
        let costs =
            self.costs.iter().enumerate().map(|(group, own)| own.changed_by(part.costs(group) * -1.0));
        Self { figures: self.figures.changed_by(part.figures * -1.0), costs: costs.collect() }
    }
}
