//! One stretch's running sums, by age. Rows are whole tiles, so that every loop is a few vector instructions.

use super::engine::LANE_GROUP;
use super::{Curves, Microgrid};
use crate::simd;
use pulp::{Simd, WithSimd};
use std::ops::Range;

const TILE: usize = LANE_GROUP / 2;

pub(super) struct AgeSums<'a> {
    microgrid: &'a Microgrid,
    lanes: usize,
    next_floors: Vec<usize>,
    customer_shares: Vec<f64>,
    /// By state and age, as `Engine::advance` takes and gives them; and `tails` of the next step.
    pub tails: Vec<f64>,
    pub pushed: Vec<f64>,
    aged: Vec<f64>,
    /// By age: what each event counts for in this step.
    pub weights: Vec<f64>,
    /// With `lanes` steps.
    curves: Curves,
}

impl<'a> AgeSums<'a> {
    pub fn new(microgrid: &'a Microgrid, lanes: usize, with_calendar: bool) -> Self {
        let rows = vec![0.0; microgrid.blackout() * lanes + 1];
        let (next_floors, curves) =
            (microgrid.next_floors(), Curves::zeroed(microgrid, lanes, with_calendar));
        let weights = vec![0.0; lanes];
        Self {
            microgrid,
            lanes,
            next_floors,
            customer_shares: microgrid.interrupted_shares(),
            tails: rows.clone(),
            pushed: rows.clone(),
            aged: rows,
            weights,
            curves,
        }
    }

    /// Adds what the engine has `pushed` at a step of the period, and makes the `tails` a step older. `cells` is
    /// the calendar cell in which each of `ages` started. Other ages must have no weight.
    pub fn record(&mut self, step: usize, ages: Range<usize>, cells: &[u16]) {
        simd::dispatch(Record { sums: self, step, ages, cells });
    }

    pub fn finish(self) -> Curves {
        self.curves
    }
}

struct Record<'a, 'b> {
    sums: &'a mut AgeSums<'b>,
    step: usize,
    ages: Range<usize>,
    cells: &'a [u16],
}

#[inline(always)]
fn tile(values: &[f64], start: usize) -> [f64; TILE] {
    *values[start..].first_chunk().expect("rows are whole tiles")
}

#[inline(always)]
fn add_scaled(sums: &mut [f64], start: usize, terms: [f64; TILE], scale: f64) {
    let sums: &mut [f64; TILE] = sums[start..].first_chunk_mut().expect("rows are whole tiles");
    *sums = std::array::from_fn(|offset| sums[offset] + scale * terms[offset]);
}

impl WithSimd for Record<'_, '_> {
    type Output = ();

    // Plain loops, which the compiler vectorizes for the instructions chosen at run time.
    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { sums, step, ages, cells } = self;
        let (lanes, curves) = (sums.lanes, &mut sums.curves);
        for first in (ages.start / TILE * TILE..ages.end).step_by(TILE) {
            let (weights, mut interrupted) = (tile(&sums.weights, first), [0.0; TILE]);
            for (state, (&next_floor, &share)) in
                sums.next_floors.iter().zip(&sums.customer_shares).enumerate()
            {
                let at = state * lanes + first;
                let mut tail = tile(&sums.pushed, at);
                add_scaled(&mut tail, 0, tile(&sums.tails, (next_floor - 1) * lanes + first), 1.0);
                sums.aged[at + 1..][..TILE].copy_from_slice(&tail);
                let weighted: [f64; TILE] = std::array::from_fn(|offset| tail[offset] * weights[offset]);
                sums.pushed[at..][..TILE].copy_from_slice(&weighted);
                add_scaled(&mut curves.tails, at, weighted, 1.0);
                add_scaled(&mut interrupted, 0, weighted, share);
            }
            for (index, consumer) in sums.microgrid.consumers.iter().enumerate() {
                let mut cut = [0.0; TILE];
                for &(state, share) in &consumer.cuts {
                    add_scaled(&mut cut, 0, tile(&sums.pushed, (state - 1) * lanes + first), share);
                }
                add_scaled(&mut curves.unserved_kw, index * lanes + first, cut, consumer.demand_kw(step));
            }
            if !curves.by_start.is_empty() {
                for age in ages.start.max(first)..ages.end.min(first + TILE) {
                    curves.by_start[cells[age - ages.start] as usize * lanes + age] +=
                        interrupted[age - first];
                }
            }
        }
        // The oldest lane of each row has spilled into the youngest of the next, where an event starts afresh.
        (0..sums.next_floors.len()).for_each(|state| sums.aged[state * lanes] = 0.0);
        std::mem::swap(&mut sums.tails, &mut sums.aged);
    }
}
