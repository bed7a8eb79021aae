//! The expected running minimum of the served share (Conti equations 13 to 16), without listing paths.
//!
//! `E[min(r1..rn)]` is the integral over thresholds of the chance that all of `r1..rn` reach the threshold.
//! That chance is the probability left after `n` rounds of stepping the chain and erasing the states that
//! fall short. Thresholds share the chain, so they fill the vector lanes.

use super::HorizonCurve;
use super::factor::Factor;
use super::kronecker::{Finish, Operator};
use crate::simd::{self, Aligned};
use crate::{Control, Result, threads};
use pulp::{Simd, WithSimd};

/// Multiply-adds per step above which thresholds are put on a grid, of at least `FEWEST_THRESHOLDS`.
const STEP_BUDGET: usize = 400_000_000;
const FEWEST_THRESHOLDS: usize = 256;
/// Thresholds in one task; a multiple of any vector's lanes.
const TASK: usize = 32;

/// Levels of the served share, each standing for a band of the integral.
pub(super) struct Thresholds {
    /// Each band's level and width.
    pub bands: Vec<(f64, f64)>,
    pub is_exact: bool,
}

impl Thresholds {
    pub fn most(factors: &[Factor], sharers: usize) -> usize {
        let states: usize = factors.iter().map(Factor::len).product();
        let per_state: usize =
            factors.iter().map(|f| f.inflows.iter().map(Vec::len).sum::<usize>().div_ceil(f.len())).sum();
        (STEP_BUDGET / (states * (per_state + 1) * sharers)).max(FEWEST_THRESHOLDS)
    }

    /// One band between each two of the shares that occur, or a grid if those are more than `most`.
    pub fn between(mut shares: Vec<f64>, most: usize) -> Self {
        shares.sort_unstable_by(f64::total_cmp);
        shares.dedup_by(|next, kept| *next - *kept <= 1e-13);
        if shares.len() > most + 1 {
            return Self::grid(shares[0], most);
        }
        Self {
            bands: shares.windows(2).map(|pair| (0.5 * (pair[0] + pair[1]), pair[1] - pair[0])).collect(),
            is_exact: true,
        }
    }

    pub fn grid(lowest: f64, count: usize) -> Self {
        let width = (1.0 - lowest) / count as f64;
        Self {
            bands: (0..count).map(|band| (lowest + (band as f64 + 0.5) * width, width)).collect(),
            is_exact: false,
        }
    }
}

/// Whether each state reaches a threshold.
#[derive(Clone, Copy)]
pub(super) enum Reach<'a> {
    /// Its served share is known.
    Share(&'a [f64]),
    /// With a probability, given the state and the threshold.
    Chance(&'a (dyn Fn(usize, f64) -> f64 + Sync)),
}

pub(super) struct RunningMinimum<'a> {
    pub factors: &'a [Factor],
    pub stationary: &'a [f64],
    pub reach: Reach<'a>,
    pub steps: usize,
    pub control: &'a Control,
}

impl RunningMinimum<'_> {
    /// PoAR for 1 to `steps` steps, as `poa` less what later steps take away.
    pub fn run(&self, poa: f64, thresholds: &Thresholds) -> Result<HorizonCurve> {
        let mut curve = HorizonCurve { poar: vec![poa; self.steps], error_bound: 0.0 };
        if self.steps == 1 {
            return Ok(curve);
        }
        let tasks: Vec<_> = thresholds.bands.chunks(TASK).collect();
        for lost in threads::try_map(&tasks, |bands| simd::dispatch(Task { minimum: self, bands }))? {
            curve.poar.iter_mut().zip(lost).for_each(|(poar, lost)| *poar -= lost);
        }
        for step in 1..self.steps {
            curve.poar[step] = curve.poar[step].clamp(0.0, curve.poar[step - 1]);
        }
        if !thresholds.is_exact {
            // The midpoint rule errs by at most half a band on each of two falling functions.
            curve.error_bound = thresholds.bands[0].1;
        }
        Ok(curve)
    }
}

struct Task<'a> {
    minimum: &'a RunningMinimum<'a>,
    bands: &'a [(f64, f64)],
}

/// Erases what falls short of each lane's threshold, and sums it.
struct Erase<'a, S: Simd> {
    simd: S,
    /// Either the states' shares, with the lanes' levels; or else the states' chances.
    shares: &'a [f64],
    levels: S::f64s,
    chances: &'a [S::f64s],
    erased: [S::f64s; 2],
}

impl<S: Simd> Finish<S> for Erase<'_, S> {
    #[inline(always)]
    fn finish(&mut self, index: usize, alive: S::f64s) -> S::f64s {
        let simd = self.simd;
        let erased = match self.shares.get(index) {
            Some(&share) => simd.select_f64s(
                simd.greater_than_f64s(self.levels, simd.splat_f64s(share)),
                alive,
                simd.splat_f64s(0.0),
            ),
            None => simd.sub_f64s(alive, simd.mul_f64s(alive, self.chances[index])),
        };
        self.erased = [self.erased[1], simd.add_f64s(self.erased[0], erased)];
        simd.sub_f64s(alive, erased)
    }
}

impl WithSimd for Task<'_> {
    type Output = Result<Vec<f64>>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let RunningMinimum { factors, stationary, reach, steps, control } = *self.minimum;
        let (lanes, count, operator) = (S::F64_LANES, stationary.len(), Operator::new(factors));
        let (shares, chance_count) =
            if let Reach::Share(shares) = reach { (shares, 0) } else { (&[][..], count) };
        let mut memory = Aligned::<f64>::zeroed((2 + chance_count + count + operator.scratch_len()) * lanes);
        let mut lost = vec![0.0; steps];
        for bands in self.bands.chunks(lanes) {
            let (header, rest) = memory.slice().split_at_mut(2 * lanes);
            let (chances, rest) = rest.split_at_mut(chance_count * lanes);
            for lane in 0..lanes {
                (header[lane], header[lanes + lane]) = bands.get(lane).copied().unwrap_or((0.0, 0.0));
                if let Reach::Chance(chance) = reach {
                    (0..count).for_each(|state| chances[state * lanes + lane] = chance(state, header[lane]));
                }
            }
            let (header, chances, zero) =
                (S::as_simd_f64s(header).0, S::as_simd_f64s(chances).0, simd.splat_f64s(0.0));
            let mut erase = Erase { simd, shares, levels: header[0], chances, erased: [zero; 2] };
            let (state, scratch) = S::as_mut_simd_f64s(rest).0.split_at_mut(count);
            for (index, (alive, &probability)) in state.iter_mut().zip(stationary).enumerate() {
                *alive = erase.finish(index, simd.splat_f64s(probability));
            }
            erase.erased = [zero; 2];
            for lost in &mut lost[1..] {
                control.check()?;
                operator.step(simd, state, scratch, &mut erase);
                *lost += simd.reduce_sum_f64s(
                    simd.mul_f64s(simd.add_f64s(erase.erased[0], erase.erased[1]), header[1]),
                );
            }
        }
        Ok(lost)
    }
}
