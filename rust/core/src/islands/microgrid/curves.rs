//! What the chain keeps of its run: sums over the start steps, by the event's age in steps.

use super::Microgrid;
use std::ops::Range;

#[derive(Clone, Debug)]
pub(crate) struct Curves {
    pub steps: usize,
    /// For each state from 1 to blackout: the probability of being in it or a later one.
    pub(super) tails: Vec<f64>,
    /// For each consumer.
    pub(super) unserved_kw: Vec<f64>,
    /// For each calendar cell of the start and bin of ages: the share of customers interrupted, times the cell's
    /// probability. Empty if not asked for.
    pub(super) by_start: Vec<f64>,
    /// The chain has a bin for each age. The sampler, which goes much further, has wider ones later on.
    pub(super) bin_ends: Vec<usize>,
    /// Probability and mean capacity that the forced outages dropped and moved.
    pub dropped: f64,
    pub lumped_kw: f64,
}

impl Curves {
    pub fn zeroed(microgrid: &Microgrid, steps: usize, with_calendar: bool) -> Self {
        Self {
            steps,
            tails: vec![0.0; microgrid.blackout() * steps],
            unserved_kw: vec![0.0; microgrid.consumers.len() * steps],
            by_start: vec![0.0; if with_calendar { 24 * microgrid.months() * steps } else { 0 }],
            bin_ends: (1..=steps).collect(),
            dropped: 0.0,
            lumped_kw: 0.0,
        }
    }

    /// With a calendar whose bins are single ages up to `head` at least, and then a sixth of their age wide.
    pub(super) fn binned(microgrid: &Microgrid, steps: usize, head: usize) -> Self {
        let next = |&end: &usize| {
            (end < steps).then(|| (end + if end < head.max(16) { 1 } else { end / 6 }).min(steps))
        };
        let bin_ends: Vec<usize> = std::iter::successors(Some(1), next).collect();
        let by_start = vec![0.0; 24 * microgrid.months() * bin_ends.len()];
        Self { by_start, bin_ends, ..Self::zeroed(microgrid, steps, false) }
    }

    pub fn bins(&self) -> impl Iterator<Item = Range<usize>> {
        let starts = [0].into_iter().chain(self.bin_ends.iter().copied());
        starts.zip(&self.bin_ends).map(|(start, &end)| start..end)
    }

    pub fn tail(&self, state: usize) -> &[f64] {
        &self.tails[(state - 1) * self.steps..][..self.steps]
    }

    pub fn unserved_kw(&self, consumer: usize) -> &[f64] {
        &self.unserved_kw[consumer * self.steps..][..self.steps]
    }

    pub fn by_start(&self) -> impl Iterator<Item = &[f64]> {
        self.by_start.chunks(self.bin_ends.len())
    }

    /// `other` may have more steps.
    pub fn add(&mut self, other: &Self) {
        self.add_first(other, usize::MAX);
    }

    /// Up to `ages`, within which the two have the same bins.
    fn add_first(&mut self, other: &Self, ages: usize) {
        let (steps, bins) = ((self.steps, other.steps), (self.bin_ends.len(), other.bin_ends.len()));
        for (sums, terms, widths) in [
            (&mut self.tails, &other.tails, steps),
            (&mut self.unserved_kw, &other.unserved_kw, steps),
            (&mut self.by_start, &other.by_start, bins),
        ] {
            for (sums, terms) in sums.chunks_mut(widths.0).zip(terms.chunks(widths.1)) {
                sums.iter_mut().zip(terms).take(ages).for_each(|(sum, term)| *sum += term);
            }
        }
    }

    /// These sampled curves, with what the chain has found for the first `head` ages.
    pub(super) fn joined(&self, chained: Option<&Self>, head: usize) -> Self {
        let mut sum = self.clone();
        if let Some(chained) = chained {
            sum.add_first(chained, head);
            (sum.dropped, sum.lumped_kw) = (chained.dropped, chained.lumped_kw);
        }
        sum
    }

    /// Turns sums into means, with a factor for each age.
    pub(super) fn scale(&mut self, factors: &[f64]) {
        let of_bin = |ages: Range<usize>| 1.0 / factors[ages].iter().map(|factor| 1.0 / factor).sum::<f64>();
        let by_bin: Vec<f64> = self.bins().map(of_bin).collect();
        for (sums, factors) in
            [(&mut self.tails, factors), (&mut self.unserved_kw, factors), (&mut self.by_start, &by_bin)]
        {
            sums.iter_mut().zip(factors.iter().cycle()).for_each(|(sum, factor)| *sum *= factor);
        }
    }

    /// Gives the ages from this one on, which no event was followed to, the figures of the one before.
    pub(super) fn hold_from(&mut self, age: usize) {
        for row in self.tails.chunks_mut(self.steps).chain(self.unserved_kw.chunks_mut(self.steps)) {
            let last = row[age.max(1) - 1];
            row[age..].fill(last);
        }
    }

    /// Richardson's extrapolation from these curves and those with half as many intervals between levels. The
    /// blur from splitting grows with the square of the interval, so a third of their difference is left in these.
    pub fn extrapolated(&self, coarser: &Self, microgrid: &Microgrid) -> Self {
        let steps = self.steps.min(coarser.steps);
        let combine = |fine: &[f64], coarse: &[f64]| -> Vec<f64> {
            let rows = fine.chunks(self.steps).zip(coarse.chunks(coarser.steps));
            rows.flat_map(|(fine, coarse)| fine.iter().zip(coarse).map(|(f, c)| (f + (f - c) / 3.0).max(0.0)))
                .collect()
        };
        let mut tails = combine(&self.tails, &coarser.tails);
        for (state, row) in (1..).zip(tails.chunks_mut(steps)) {
            // Shedding and blackout are never undone, however the small figures round.
            let (is_final, mut before) = (*microgrid.is_floor.get(state).unwrap_or(&true), 0.0);
            for tail in row {
                *tail = tail.max(before).min(1.0);
                before = if is_final { *tail } else { 0.0 };
            }
        }
        let (unserved_kw, by_start) =
            (combine(&self.unserved_kw, &coarser.unserved_kw), combine(&self.by_start, &coarser.by_start));
        Self { steps, tails, unserved_kw, by_start, bin_ends: (1..=steps).collect(), ..*self }
    }
}
