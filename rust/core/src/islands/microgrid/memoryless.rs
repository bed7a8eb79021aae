//! The engine for a microgrid with no battery: only the floor carries over from step to step.

use super::Microgrid;
use super::engine::{Conditions, Engine};

pub(super) struct Memoryless {
    next_floors: Vec<usize>,
    lanes: usize,
}

impl Memoryless {
    pub fn new(microgrid: &Microgrid, lanes: usize) -> Self {
        Self { next_floors: microgrid.next_floors(), lanes }
    }
}

impl Engine for Memoryless {
    fn advance(&mut self, step: &Conditions, tails: &[f64], pushed: &mut [f64]) {
        for ((row, &next_floor), &need_kw) in
            pushed.chunks_exact_mut(self.lanes).zip(&self.next_floors).zip(step.needs_kw)
        {
            let (short, beyond) =
                (step.output.below(need_kw).0, &tails[(next_floor - 1) * self.lanes..][step.ages.clone()]);
            row[step.ages.clone()]
                .iter_mut()
                .zip(beyond)
                .for_each(|(pushed, beyond)| *pushed = (1.0 - beyond) * short);
        }
    }
}
