//! The engine for a battery under random output: probability over (floor, battery level), one age per lane.
//!
//! From a floor's own state the step is a convolution with that state's `Shifts`, cut off below level 0. What
//! is cut off falls through to the later states, all floors together, and lands in a narrow band of levels.

use super::atoms::{Atoms, Grid};
use super::engine::{Conditions, Engine, LANE_GROUP};
use super::kernel::{convolve, fall_through, falling_short};
use super::shifts::{Scale, Shifts, TILE, TINY};
use super::{Microgrid, Storage};
use crate::simd::{self, Aligned};
use pulp::{Simd, WithSimd};

pub(super) struct LevelChain<'a> {
    is_floor: &'a [bool],
    scale: Scale,
    lanes: usize,
    initial: Vec<f32>,
    /// By vector of lanes, floor and level, as the step before left it. Rows are padded for whole tiles.
    state: Aligned<f32>,
    /// By level: one floor a step older, the sum over the floors passed so far, and then three single vectors.
    scratch: Aligned<f32>,
    shifts: Vec<Shifts>,
    /// The states whose rows the step before kept up to date.
    live: usize,
    /// For each state, the floors before it; one longer.
    floors_before: Vec<usize>,
    atoms: Option<Atoms<'a>>,
}

/// `LevelChain::state`, one number at a time.
struct Cells<'a> {
    state: &'a mut [f32],
    floors_before: &'a [usize],
    row: usize,
    width: usize,
}

impl Grid for Cells<'_> {
    #[inline]
    fn at(&mut self, age: usize, floor: usize, level: usize) -> &mut f32 {
        let floors = self.floors_before[self.floors_before.len() - 1];
        let row = (age >> self.width.trailing_zeros()) * floors + self.floors_before[floor];
        &mut self.state[(row * self.row + level) * self.width + (age & (self.width - 1))]
    }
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

impl<'a> LevelChain<'a> {
    pub fn new(
        microgrid: &'a Microgrid,
        storage: Storage,
        levels: usize,
        lanes: usize,
        with_atoms: bool,
    ) -> Self {
        let in_levels = |kwh: f64| kwh / storage.usable_kwh * (levels - 1) as f64;
        let mut floors_before = vec![0];
        for (state, &is_floor) in microgrid.is_floor.iter().enumerate() {
            floors_before.push(floors_before[state] + usize::from(is_floor));
        }
        let (scale, floors) = (Scale::new(&storage, levels), floors_before[microgrid.blackout()]);
        Self {
            is_floor: &microgrid.is_floor,
            scale,
            lanes,
            initial: if with_atoms && storage.starts_alike() {
                Vec::new()
            } else {
                initial_levels(in_levels(storage.initial_kwh.0), in_levels(storage.initial_kwh.1), levels)
            },
            state: Aligned::zeroed(lanes * floors * (levels + TILE)),
            scratch: Aligned::zeroed(LANE_GROUP * (2 * levels + 3)),
            shifts: microgrid.is_floor.iter().map(|_| Shifts::new(&scale)).collect(),
            live: microgrid.blackout(),
            floors_before,
            atoms: with_atoms.then(|| Atoms::new(&microgrid.is_floor, storage, levels, lanes)),
        }
    }
}

impl Engine for LevelChain<'_> {
    fn advance(&mut self, step: &Conditions, _: &[f64], pushed: &mut [f64]) {
        simd::dispatch(Advance { engine: self, step, pushed });
    }
}

struct Advance<'a, 'b> {
    engine: &'a mut LevelChain<'b>,
    step: &'a Conditions<'a>,
    pushed: &'a mut [f64],
}

impl WithSimd for Advance<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { engine, step, pushed } = self;
        let (scale, lanes, width) = (engine.scale, engine.lanes, S::F32_LANES);
        let (levels, zero) = (scale.top as usize + 1, simd.splat_f32s(0.0));
        // The battery no longer matters to an event whose floor is safe, so it is not followed there.
        let safe = step.states_at_risk;
        let live = safe + usize::from(engine.is_floor.get(safe) == Some(&false));
        pushed[live * lanes..].fill(0.0);
        for (state, shifts) in engine.shifts[..live].iter_mut().enumerate() {
            // A state that is no floor is chosen only when the one before it falls short.
            let most_kw = if engine.is_floor[state] { f64::INFINITY } else { step.needs_kw[state - 1] };
            shifts.fill(step.needs_kw[state], most_kw, step.output, &scale);
        }
        let at_risk = engine.shifts[0].safe_from(&scale).min(levels);
        let (rows, single) = engine.scratch.slice().split_at_mut(2 * levels * width);
        let (source, passed) = S::as_mut_simd_f32s(rows).0.split_at_mut(levels);
        let passed = &mut passed[..at_risk];
        let (row, floors_before) = (levels + TILE, &engine.floors_before[..]);
        let mut cells = Cells { state: engine.state.slice(), floors_before, row, width };
        if let Some(atoms) = engine.atoms.as_mut().filter(|_| step.output.is_discrete()) {
            atoms.take_full(step, live.min(engine.live), &mut cells);
        }
        let all = S::as_mut_simd_f32s(cells.state).0;
        let per_vector = all.len() / (lanes / width);
        if live > engine.live {
            let stale = floors_before[engine.live] * row..floors_before[live] * row;
            all.chunks_exact_mut(per_vector).for_each(|rows| rows[stale.clone()].fill(zero));
        }
        engine.live = live;

        // Oldest first, since each vector takes its youngest lane from the one before.
        for vector in (step.ages.start / width..step.ages.end.div_ceil(width)).rev() {
            for lane in 0..width {
                let age = vector * width + lane;
                let is_live = step.ages.contains(&age) && (age > 0 || step.is_starting);
                (single[lane], single[width + lane]) =
                    (f32::from(is_live && lane > 0), f32::from(is_live && lane == 0));
            }
            let (goes_on, comes_in) = (S::as_simd_f32s(single).0[0], S::as_simd_f32s(single).0[1]);
            let (younger, own) = all.split_at_mut(vector * per_vector);
            let (mut floor, mut target_start) = (0, 0);
            passed.fill(zero);
            for (state, shifts) in engine.shifts[..live].iter().enumerate() {
                let mut occupied = 0;
                if engine.is_floor[state] {
                    (target_start, floor) = (floor * row, floor + 1);
                    for (aged, &probability) in source.iter_mut().zip(&own[target_start..]) {
                        let kept = simd.mul_f32s(simd.rotate_right_f32s(probability, 1), goes_on);
                        *aged =
                            simd.select_f32s(simd.greater_than_f32s(kept, simd.splat_f32s(TINY)), kept, zero);
                    }
                    if vector > 0 {
                        for (aged, &probability) in
                            source.iter_mut().zip(&younger[younger.len() - per_vector + target_start..])
                        {
                            let kept = simd.select_f32s(
                                simd.greater_than_f32s(probability, simd.splat_f32s(TINY)),
                                probability,
                                zero,
                            );
                            *aged = simd.mul_add_e_f32s(simd.rotate_right_f32s(kept, 1), comes_in, *aged);
                        }
                    } else if state == 0 {
                        for (aged, &share) in source.iter_mut().zip(&engine.initial) {
                            *aged = simd.mul_add_e_f32s(comes_in, simd.splat_f32s(share), *aged);
                        }
                    }
                    occupied = occupied_levels(simd, source);
                    convolve(simd, &source[..occupied], shifts, levels, &mut own[target_start..][..row]);
                }
                if state > 0 {
                    fall_through(
                        simd,
                        passed,
                        &engine.shifts[state - 1],
                        shifts,
                        &scale,
                        &mut own[target_start..][..levels],
                    );
                }
                for (sum, &probability) in passed.iter_mut().zip(&source[..occupied]) {
                    *sum = simd.add_f32s(*sum, probability);
                }
                S::as_mut_simd_f32s(single).0[2] = falling_short(simd, passed, shifts, &scale);
                for (pushed, &short) in
                    pushed[state * lanes + vector * width..][..width].iter_mut().zip(&single[2 * width..])
                {
                    *pushed = f64::from(short);
                }
            }
        }
        if let Some(atoms) = &mut engine.atoms {
            atoms.advance(step, live, &mut cells, pushed);
        }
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
