//! The engine for a battery under random output: probability over (floor, battery level), one age per lane.
//!
//! An event tries its floor's own state first, then each later one, until output and battery meet the need. Take
//! levels 1 kWh apart, a step of 1 h, a state 0 that needs 3 kW, a state 1 that sheds down to 2 kW, and an output
//! of 0, 1 or 4 kW. An event at floor 0 and level 1 goes on like this:
//!
//! | Output | State 0 would end at | State 1 would end at | The event | Worked out by |
//! |---|---|---|---|---|
//! | 4 kW | level 2 | | stays at floor 0, level 2 | `convolve` |
//! | 1 kW | level -1 | level 0 | falls to floor 1, level 0 | `fall_through` |
//! | 0 kW | level -2 | level -1 | leaves the grid: blackout | `falling_short` |
//!
//! The move in levels is the same from every level, so the first row is a convolution with the state's `Shifts`.
//! Needs fall from state to state, so an event ends in state `j` just if `j` is enough and `j - 1` is not,
//! whichever earlier floor it came from. So the second row is worked out once, for the sum of those floors.

use super::atoms::Atoms;
use super::engine::{Conditions, Engine, LANE_GROUP};
use super::kernel::{convolve, fall_through, falling_short};
use super::level_grid::LevelGrid;
use super::shifts::{Scale, Shifts, TILE, TINY};
use super::{Microgrid, Storage};
use crate::simd::{self, Aligned};
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};
use std::slice;

pub(super) struct LevelChain<'a> {
    is_floor: &'a [bool],
    scale: Scale,
    levels: usize,
    lanes: usize,
    storage: &'a Storage,
    /// By level, for an event that starts with this range of energy. Empty if it starts as an atom.
    initial: Vec<f32>,
    initial_kwh: (f64, f64),
    /// As the step before left it.
    grid: LevelGrid,
    /// How many of the first states are followed. The rows of later floors are stale.
    live: usize,
    /// By state, for the present step.
    shifts: Vec<Shifts>,
    /// Two rows, for `advance_block`.
    scratch: Aligned<f32>,
    atoms: Option<Atoms<'a>>,
}

/// Splits a range of energy, in levels, between the levels around it so that the mean is kept.
fn initial_levels(low: f64, high: f64, levels: usize) -> Vec<f32> {
    let hat_integral = |offset: f64| {
        let offset = offset.clamp(-1.0, 1.0);
        offset - 0.5 * offset * offset.abs()
    };
    let share = |level: f64| match high - low {
        width if width > 1e-6 => (hat_integral(high - level) - hat_integral(low - level)) / width,
        _ => (1.0 - (low - level).abs()).max(0.0),
    };
    (0..levels).map(|level| share(level as f64) as f32).collect()
}

fn starting_levels(storage: &Storage, (low_kwh, high_kwh): (f64, f64), levels: usize) -> Vec<f32> {
    let in_levels = |kwh: f64| kwh / storage.usable_kwh * (levels - 1) as f64;
    initial_levels(in_levels(low_kwh), in_levels(high_kwh), levels)
}

impl<'a> LevelChain<'a> {
    pub fn new(
        microgrid: &'a Microgrid,
        storage: &'a Storage,
        levels: usize,
        lanes: usize,
        with_atoms: bool,
    ) -> Self {
        let (is_floor, scale) = (&microgrid.is_floor, Scale::new(storage, levels));
        Self {
            is_floor,
            scale,
            levels,
            lanes,
            storage,
            initial: if with_atoms && storage.starts_alike() {
                Vec::new()
            } else {
                starting_levels(storage, storage.initial_kwh, levels)
            },
            initial_kwh: storage.initial_kwh,
            grid: LevelGrid::new(is_floor, levels, lanes),
            live: is_floor.len(),
            shifts: is_floor.iter().map(|_| Shifts::new(&scale)).collect(),
            scratch: Aligned::zeroed(2 * levels * LANE_GROUP),
            atoms: with_atoms.then(|| Atoms::new(is_floor, storage, levels, lanes)),
        }
    }

    /// The battery no longer matters to an event whose floor is safe, so it is not followed there. A safe state
    /// that only curtails is followed, since its events go back to a floor that is at risk.
    fn choose_live_states(&mut self, step: &Conditions) {
        let first_safe = step.states_at_risk;
        let live = first_safe + usize::from(self.is_floor.get(first_safe) == Some(&false));
        if live > self.live {
            // The events that were left there are safe until they end.
            self.grid.clear(self.live..live);
        }
        self.live = live;
    }

    /// Works out how the battery moves in each state, for all ages and levels at once.
    #[inline(always)]
    fn tabulate_shifts(&mut self, step: &Conditions) {
        for (state, shifts) in self.shifts[..self.live].iter_mut().enumerate() {
            // A state that is no floor is chosen only when the one before it falls short.
            let most_kw = if self.is_floor[state] { f64::INFINITY } else { step.needs_kw[state - 1] };
            shifts.fill(step.needs_kw[state], most_kw, step.output, &self.scale);
        }
    }

    /// Takes one vector of ages through the step, state by state.
    ///
    /// After state `j`, `reached` holds by level the events whose floor was at most `j` before the step, and the
    /// grid holds all those that end the step in a state up to `j`, each in the row of that state's floor.
    #[inline(always)]
    fn advance_block<S: Simd>(&mut self, simd: S, block: usize, step: &Conditions, pushed: &mut [f64]) {
        let (scale, levels, ageing) = (self.scale, self.levels, Ageing::new(simd, block, step));
        let (aged, reached) = S::as_mut_simd_f32s(self.scratch.slice()).0.split_at_mut(levels);
        // From higher levels even state 0 is sure to be met.
        let reached = &mut reached[..self.shifts[0].safe_from(&scale).min(levels)];
        reached.fill(simd.splat_f32s(0.0));
        let mut floor = 0;
        for (state, shifts) in self.shifts[..self.live].iter().enumerate() {
            floor = if self.is_floor[state] { state } else { floor };
            let (younger, row) = self.grid.vectors::<S>(block, self.grid.rows(floor..floor + 1));

            // Events that are at this floor already, and whose need is met.
            let mut occupied = 0;
            if state == floor {
                ageing.age(row, younger, if state == 0 { &self.initial } else { &[] }, aged);
                occupied = occupied_levels(simd, aged);
                convolve(simd, &aged[..occupied], shifts, levels, row);
            }

            // Events from earlier states, for which this is the first that is met.
            if state > 0 {
                fall_through(simd, reached, &self.shifts[state - 1], shifts, &scale, &mut row[..levels]);
            }

            // Events of either kind for which it is not.
            for (sum, &probability) in reached.iter_mut().zip(&aged[..occupied]) {
                *sum = simd.add_f32s(*sum, probability);
            }
            let short = [falling_short(simd, reached, shifts, &scale)];
            let pushed = &mut pushed[state * self.lanes + block * S::F32_LANES..][..S::F32_LANES];
            for (pushed, &short) in pushed.iter_mut().zip(cast_slice::<_, f32>(&short)) {
                *pushed = f64::from(short);
            }
        }
    }
}

impl Engine for LevelChain<'_> {
    fn advance(&mut self, step: &Conditions, _: &[f64], pushed: &mut [f64]) {
        if let Some(range_kwh) =
            step.starting_kwh.filter(|&kwh| kwh != self.initial_kwh && !self.initial.is_empty())
        {
            (self.initial, self.initial_kwh) =
                (starting_levels(self.storage, range_kwh, self.levels), range_kwh);
        }
        simd::dispatch(Advance { chain: self, step, pushed });
    }
}

/// `LevelChain::advance`, compiled once for each kind of vector.
struct Advance<'a, 'b> {
    chain: &'a mut LevelChain<'b>,
    step: &'a Conditions<'a>,
    pushed: &'a mut [f64],
}

impl WithSimd for Advance<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (Self { chain, step, pushed }, width) = (self, S::F32_LANES);
        chain.grid.width = width;
        chain.choose_live_states(step);
        chain.tabulate_shifts(step);
        pushed[chain.live * chain.lanes..].fill(0.0);
        if let Some(atoms) = chain.atoms.as_mut().filter(|_| step.output.is_discrete()) {
            atoms.take_full(step, chain.live, &mut chain.grid);
        }
        // Oldest first, since each block reads the next younger one as the step before left it.
        for block in (step.ages.start / width..step.ages.end.div_ceil(width)).rev() {
            chain.advance_block(simd, block, step, pushed);
        }
        if let Some(atoms) = &mut chain.atoms {
            atoms.advance(step, chain.live, &mut chain.grid, pushed);
        }
    }
}

/// Moves the events of a block up one lane. With 4 lanes, `[a b c d]` after the younger `[w x y z]` becomes
/// `[z a b c]`: both are rotated, to `[d a b c]` and `[z w x y]`, and masks pick the lanes.
struct Ageing<S: Simd> {
    simd: S,
    /// 1 in the lanes that take from the block itself, and in the one that takes from outside it; else 0.
    /// Both are 0 at an age that no event has.
    goes_on: S::f32s,
    comes_in: S::f32s,
}

impl<S: Simd> Ageing<S> {
    #[inline(always)]
    fn new(simd: S, block: usize, step: &Conditions) -> Self {
        let (mut goes_on, mut comes_in) = (simd.splat_f32s(0.0), simd.splat_f32s(0.0));
        for lane in 0..S::F32_LANES {
            let age = block * S::F32_LANES + lane;
            let mask = if lane == 0 { &mut comes_in } else { &mut goes_on };
            cast_slice_mut(slice::from_mut(mask))[lane] =
                f32::from(step.ages.contains(&age) && (age > 0 || step.starting_kwh.is_some()));
        }
        Self { simd, goes_on, comes_in }
    }

    /// Writes a floor's `row`, a step older, to `aged`. The youngest block takes in `initial` instead of `younger`.
    #[inline(always)]
    fn age(&self, row: &[S::f32s], younger: Option<&[S::f32s]>, initial: &[f32], aged: &mut [S::f32s]) {
        let simd = self.simd;
        for (aged, &probability) in aged.iter_mut().zip(row) {
            *aged = simd.mul_f32s(self.rotated(probability), self.goes_on);
        }
        if let Some(younger) = younger {
            for (aged, &probability) in aged.iter_mut().zip(younger) {
                *aged = simd.mul_add_e_f32s(self.rotated(probability), self.comes_in, *aged);
            }
        } else {
            for (aged, &probability) in aged.iter_mut().zip(initial) {
                *aged = simd.mul_add_e_f32s(simd.splat_f32s(probability), self.comes_in, *aged);
            }
        }
    }

    /// Also erases what is `TINY`.
    #[inline(always)]
    fn rotated(&self, probability: S::f32s) -> S::f32s {
        let (simd, rotated) = (self.simd, self.simd.rotate_right_f32s(probability, 1));
        simd.select_f32s(
            simd.greater_than_f32s(rotated, simd.splat_f32s(TINY)),
            rotated,
            simd.splat_f32s(0.0),
        )
    }
}

/// Leaves off the empty levels at the top, a tile at a time.
#[inline(always)]
fn occupied_levels<S: Simd>(simd: S, row: &[S::f32s]) -> usize {
    let mut count = row.len();
    for tile in row.rchunks(TILE) {
        let mut sum = simd.splat_f32s(0.0);
        for &probability in tile {
            sum = simd.add_f32s(sum, probability);
        }
        if simd.reduce_max_f32s(sum) > 0.0 {
            break;
        }
        count -= tile.len();
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::islands::microgrid::fixtures::*;
    use rand::SeedableRng;

    /// Takes one event's probabilities, by floor and level, through a step. Also gives its `pushed`.
    fn dense_step(microgrid: &Microgrid, step: &PlainStep, before: &[Vec<f64>]) -> (Vec<Vec<f64>>, Vec<f64>) {
        let (states, top) = (before.len(), before[0].len() - 1);
        let level_kwh = microgrid.storage.as_ref().unwrap().usable_kwh / top as f64;
        let (mut after, mut pushed) = (vec![vec![0.0; top + 1]; states], vec![0.0; states]);
        for (floor, row) in before.iter().enumerate() {
            for (level, probability) in row.iter().enumerate().filter(|entry| *entry.1 > 0.0) {
                for &(output_kw, chance) in &step.outputs {
                    let (state, end) = step.dispatch(microgrid, (floor, level as f64 * level_kwh), output_kw);
                    pushed[floor..state].iter_mut().for_each(|pushed| *pushed += probability * chance);
                    if let Some((floor, kwh)) = end {
                        let below = ((kwh / level_kwh) as usize).min(top - 1);
                        let upper = kwh / level_kwh - below as f64;
                        after[floor][below] += probability * chance * (1.0 - upper);
                        after[floor][below + 1] += probability * chance * upper;
                    }
                }
            }
        }
        (after, pushed)
    }

    #[test]
    fn every_age_equals_a_dense_step() {
        for seed in 0..60 {
            let random = &mut Random::seed_from_u64(seed);
            let (microgrid, levels) = (random_microgrid(random), [2, 3, 9, 10, 23, 40][seed as usize % 6]);
            let mut chain =
                LevelChain::new(&microgrid, microgrid.storage.as_ref().unwrap(), levels, 32, false);
            let mut start = vec![vec![0.0; levels]; microgrid.blackout()];
            start[0] = chain.initial.iter().map(|&share| share.into()).collect();
            let mut events = Vec::new();
            // Some are long enough to cross from one vector into the next.
            for now in 0..if seed % 5 == 0 { 19 } else { 4 } {
                let step = PlainStep::random(&microgrid, [1, 3, 12][(seed as usize / 6 + now) % 3], random);
                let found = step.advance(&mut chain, microgrid.storage.as_ref().unwrap(), now, 32);
                events.insert(0, start.clone());
                for (age, event) in events.iter_mut().enumerate() {
                    let pushed;
                    (*event, pushed) = dense_step(&microgrid, &step, event);
                    for (state, row) in event.iter().enumerate() {
                        assert!((found[state * 32 + age] - pushed[state]).abs() < 1e-6, "seed {seed}");
                        for (level, expected) in row.iter().enumerate().filter(|_| microgrid.is_floor[state])
                        {
                            assert!(
                                (f64::from(*chain.grid.at(age, state, level)) - expected).abs() < 1e-6,
                                "seed {seed}"
                            );
                        }
                    }
                }
            }
        }
    }

    #[test]
    fn initial_levels_keep_the_probability_and_the_mean() {
        for (low, high) in [(0.0, 8.0), (2.3, 2.3), (2.3, 2.6), (0.4, 7.1), (8.0, 8.0)] {
            let shares = initial_levels(low, high, 9);
            let mean: f64 =
                shares.iter().zip(0..).map(|(&share, level)| f64::from(share) * f64::from(level)).sum();
            assert!(
                (shares.iter().sum::<f32>() - 1.0).abs() < 1e-6 && (mean - 0.5 * (low + high)).abs() < 1e-6
            );
        }
    }
}
