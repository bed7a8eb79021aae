//! What the chain keeps of its run: sums over the start steps, by the event's age in steps.

use super::Microgrid;

#[derive(Clone, Debug)]
pub(crate) struct Curves {
    pub steps: usize,
    /// For each state from 1 to blackout: the probability of being in it or a later one.
    pub(super) tails: Vec<f64>,
    /// For each consumer.
    pub(super) unserved_kw: Vec<f64>,
    /// For each calendar cell of the start: the share of customers interrupted, times the cell's probability.
    /// Empty if not asked for.
    pub(super) by_start: Vec<f64>,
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
            dropped: 0.0,
            lumped_kw: 0.0,
        }
    }

    pub fn tail(&self, state: usize) -> &[f64] {
        &self.tails[(state - 1) * self.steps..][..self.steps]
    }

    pub fn unserved_kw(&self, consumer: usize) -> &[f64] {
        &self.unserved_kw[consumer * self.steps..][..self.steps]
    }

    pub fn by_start(&self) -> impl Iterator<Item = &[f64]> {
        self.by_start.chunks(self.steps)
    }

    /// `other` may have more steps.
    pub fn add(&mut self, other: &Self) {
        for (sums, terms) in [
            (&mut self.tails, &other.tails),
            (&mut self.unserved_kw, &other.unserved_kw),
            (&mut self.by_start, &other.by_start),
        ] {
            for (sums, terms) in sums.chunks_mut(self.steps).zip(terms.chunks(other.steps)) {
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            }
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
        Self { steps, tails, unserved_kw, by_start, ..*self }
    }
}
