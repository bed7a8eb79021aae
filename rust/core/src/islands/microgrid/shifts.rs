//! The distribution of the battery's move, in levels, for one shedding state in one step.
//!
//! The move does not depend on where the battery stands, except that it may not end below level 0. So one
//! table of *cells* serves every level: cell `c` holds the moves from `c` up to `c + 1` levels, and splits its
//! probability between those two so that the mean energy is kept.

use super::Storage;
use crate::supply::Spread;
use std::ops::Range;

/// Zeros on either side of the taps; also the number of target levels that the kernel keeps in registers.
pub(super) const TILE: usize = 8;
/// Smaller probabilities are erased, which keeps slow subnormal numbers out of the kernel.
pub(super) const TINY: f32 = 1e-14;

/// A battery on levels `0..=top`.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub top: i32,
    charge_kw: f64,
    discharge_kw: f64,
    /// Levels gained per kW of surplus and lost per kW of deficit, and their inverses.
    up: f64,
    down: f64,
    kw_per_up: f64,
    kw_per_down: f64,
}

impl Scale {
    pub fn new(storage: &Storage, levels: usize) -> Self {
        let per_kwh = (levels - 1) as f64 / storage.usable_kwh;
        let (up, down) = (storage.stored_h * per_kwh, storage.drawn_h * per_kwh);
        let Storage { charge_kw, discharge_kw, .. } = *storage;
        Self {
            top: levels as i32 - 1,
            charge_kw,
            discharge_kw,
            up,
            down,
            kw_per_up: 1.0 / up,
            kw_per_down: 1.0 / down,
        }
    }

    /// The cell of a surplus. All moves of `top` or more end at the top, and share a cell.
    #[inline(always)]
    fn cell(&self, surplus_kw: f64) -> i32 {
        let levels =
            if surplus_kw < 0.0 { surplus_kw * self.down } else { surplus_kw.min(self.charge_kw) * self.up };
        (levels.floor() as i32).max(-self.top).min(self.top)
    }
}

/// The probability that the random output is below some value, and the output's mean over those outcomes times it.
type Partial = (f64, f64);

pub(super) struct Shifts {
    need_kw: f64,
    /// Whether the output has just one value.
    pub is_certain: bool,
    /// The cells in use are `first..end`; the tables below start with `first`.
    pub first: i32,
    pub end: i32,
    /// The two halves of the `Partial` below each cell, and after the last.
    below: Vec<f64>,
    moment: Vec<f64>,
    /// At a surplus of the charge limit.
    saturated: Partial,
    /// What each cell gives to its own move.
    pub lower: Vec<f32>,
    /// What the cell before gives to the same move; one longer.
    pub carried: Vec<f32>,
    /// Their sum, from index `TILE` on.
    pub taps: Vec<f32>,
    /// `below` in single precision.
    pub short: Vec<f32>,
}

#[inline(always)]
fn split(probability: f64, levels_above_cell: f64) -> (f32, f32) {
    let (probability, upper) = (probability as f32, levels_above_cell as f32);
    let upper = if upper < probability { upper } else { probability };
    let upper = if upper > TINY { upper } else { 0.0 };
    (if probability - upper > TINY { probability - upper } else { 0.0 }, upper)
}

impl Shifts {
    pub fn new(scale: &Scale) -> Self {
        let room = 2 * scale.top as usize + 2 + 2 * TILE;
        let (wide, narrow) = (vec![0.0; room], vec![0.0; room]);
        Self {
            need_kw: 0.0,
            is_certain: false,
            first: 0,
            end: 0,
            below: wide.clone(),
            moment: wide,
            saturated: (0.0, 0.0),
            lower: narrow.clone(),
            carried: narrow.clone(),
            taps: narrow.clone(),
            short: narrow,
        }
    }

    /// Outputs above `most_kw` share the last cell, for a state that never meets them.
    #[inline(always)]
    pub fn fill(&mut self, need_kw: f64, most_kw: f64, output: &Spread, scale: &Scale) {
        let lowest_kw = (-f64::from(scale.top) * scale.kw_per_down).max(-scale.discharge_kw);
        let first = scale.cell((output.min_kw - need_kw).max(lowest_kw));
        let last = scale.cell(output.max_kw.min(most_kw) - need_kw).max(first);
        let count = (last - first + 1) as usize;
        (self.need_kw, self.is_certain, self.first, self.end) =
            (need_kw, output.is_certain(), first, last + 1);
        let saturating_kw = need_kw + scale.charge_kw;
        self.saturated =
            if saturating_kw > output.max_kw { output.whole() } else { output.below(saturating_kw) };
        let (below, moment) = (&mut self.below[..=count], &mut self.moment[..=count]);
        // The outer edges hold exactly, whatever rounding did to the cells.
        (below[0], moment[0]) =
            if output.min_kw - need_kw < lowest_kw { output.below(need_kw + lowest_kw) } else { (0.0, 0.0) };
        (below[count], moment[count]) = output.whole();
        let discharging = (-first).clamp(0, count as i32) as usize;
        for (cells, kw_per_level) in
            [(1..discharging, scale.kw_per_down), (discharging.max(1)..count, scale.kw_per_up)]
        {
            if !cells.is_empty() {
                let first_kw = need_kw + f64::from(first + cells.start as i32) * kw_per_level;
                output.below_each(first_kw, kw_per_level, &mut below[cells.clone()], &mut moment[cells]);
            }
        }
        let Scale { down, up, .. } = *scale;
        // In whole tiles, which leaves no slow scalar remainder. What passes the last cell is overwritten.
        for start in (0..count - 1).step_by(TILE) {
            let (below, moment) = (&self.below[start..][..=TILE], &self.moment[start..][..=TILE]);
            let (mut lower, mut upper) = ([0.0; TILE], [0.0; TILE]);
            for offset in 0..TILE {
                let (cell, probability) =
                    (f64::from(first + (start + offset) as i32), below[offset + 1] - below[offset]);
                let surplus_kw = moment[offset + 1] - moment[offset] - need_kw * probability;
                let levels = if cell < 0.0 { down } else { up } * surplus_kw;
                (lower[offset], upper[offset]) = split(probability, levels - cell * probability);
            }
            self.lower[start..][..TILE].copy_from_slice(&lower);
            self.carried[start + 1..][..TILE].copy_from_slice(&upper);
        }
        // Only the last cell can hold the charge limit.
        (self.lower[count - 1], self.carried[count]) = self.up_to(count - 1, self.edge(count), scale);
        self.lower[count] = 0.0;
        for start in (0..=count).step_by(TILE) {
            let (lower, carried, below) =
                (&self.lower[start..][..TILE], &self.carried[start..][..TILE], &self.below[start..][..TILE]);
            let taps: [f32; TILE] = std::array::from_fn(|offset| lower[offset] + carried[offset]);
            let short: [f32; TILE] = std::array::from_fn(|offset| below[offset] as f32);
            self.taps[TILE + start..][..TILE].copy_from_slice(&taps);
            self.short[start..][..TILE].copy_from_slice(&short);
        }
        self.taps[TILE + count + 1..][..TILE].copy_from_slice(&[0.0; TILE]);
    }

    #[inline(always)]
    fn edge(&self, index: usize) -> Partial {
        (self.below[index], self.moment[index])
    }

    /// Splits the part of the cell at `index` whose output is below the point that `end` describes.
    #[inline(always)]
    fn up_to(&self, index: usize, end: Partial, scale: &Scale) -> (f32, f32) {
        let (from, cell) = (self.edge(index), self.first + index as i32);
        let surplus_kw = |to: Partial| to.1 - from.1 - self.need_kw * (to.0 - from.0);
        let levels = if cell < 0 {
            scale.down * surplus_kw(end)
        } else if end.0 <= self.saturated.0 {
            scale.up * surplus_kw(end)
        } else {
            scale.up * (surplus_kw(self.saturated) + scale.charge_kw * (end.0 - self.saturated.0))
        };
        split(end.0 - from.0, levels - f64::from(cell) * (end.0 - from.0))
    }

    pub fn count(&self) -> usize {
        (self.end - self.first) as usize
    }

    /// The index of the first cell that a battery at `level` can serve; those before it fall short.
    #[inline(always)]
    pub fn first_served(&self, level: i32) -> usize {
        ((-level).max(self.first).min(self.end) - self.first) as usize
    }

    /// One past the highest level that can fall short.
    #[inline(always)]
    pub fn safe_from(&self, scale: &Scale) -> usize {
        (if self.below[0] > 0.0 { scale.top + 1 } else { (-self.first).max(0) }) as usize
    }

    /// The probability of a move into the cell at `index` or a higher one.
    #[inline(always)]
    pub fn at_least(&self, index: usize) -> f32 {
        split(self.below[self.count()] - self.below[index], 0.0).0
    }

    /// Where an empty battery is what fails the state `before`, this state is left with at most the energy that
    /// it needs less. Gives the cell of that energy, and those of `levels` for which nothing else interferes.
    #[inline(always)]
    pub fn band_after(&self, before: &Self, levels: Range<i32>, scale: &Scale) -> (usize, Range<i32>) {
        let relief_kw = before.need_kw - self.need_kw;
        let edge = (relief_kw * scale.down) as i32;
        if !(1..scale.top).contains(&edge) {
            return (0, levels.start..levels.start);
        }
        let charges_alike = scale.up == scale.down && relief_kw <= scale.charge_kw;
        let from = levels
            .start
            .max(if charges_alike { 0 } else { edge + 1 })
            .max(1 - before.end)
            .max(edge + 1 - self.end);
        let to = levels.end.min(-before.first).min(edge + 1 - self.first);
        (edge as usize, if from < to { from..to } else { levels.start..levels.start })
    }

    /// What a tile of levels, from `highest` down, gives to the band's `edge` level and to the one above.
    #[inline(always)]
    pub fn band_edge(
        &self,
        before: &Self,
        edge: i32,
        highest: i32,
        scale: &Scale,
    ) -> ([f32; TILE], [f32; TILE]) {
        let (own, other) = ((edge - highest - self.first) as usize, (-highest - before.first) as usize);
        let (from, from_moment, carried) =
            (&self.below[own..][..TILE], &self.moment[own..][..TILE], &self.carried[own..][..TILE]);
        let (to, to_moment) = (&before.below[other..][..TILE], &before.moment[other..][..TILE]);
        let (mut lower, mut upper) = ([0.0; TILE], [0.0; TILE]);
        for offset in 0..TILE {
            let (cell, probability) = (f64::from(edge - highest + offset as i32), to[offset] - from[offset]);
            let levels = scale.down * (to_moment[offset] - from_moment[offset] - self.need_kw * probability);
            (lower[offset], upper[offset]) = split(probability, levels - cell * probability);
            lower[offset] += carried[offset];
        }
        (lower, upper)
    }

    /// The outcomes that this state can serve from `level` but the state `before` it cannot: whole cells from
    /// the first index up to the second, and then the given part of that one. `last` carries the second index
    /// from one level to the next higher; it starts at the last cell.
    #[inline(always)]
    pub fn taking_over(
        &self,
        before: &Self,
        level: i32,
        last: &mut usize,
        scale: &Scale,
    ) -> Option<(usize, usize, (f32, f32))> {
        let (first, end) = (self.first_served(level), before.edge(before.first_served(level)));
        if end.0 <= self.below[first] || first >= self.count() {
            return None;
        }
        while self.below[*last] >= end.0 {
            *last -= 1;
        }
        let last = (*last).min((scale.top - level - self.first).max(0) as usize).max(first);
        Some((first, last, self.up_to(last, end, scale)))
    }
}
