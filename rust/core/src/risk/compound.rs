//! The distribution of a compound Poisson sum, by the fast Fourier transform (Embrechts and Frei 2009).
//!
//! Each loss is split between its two neighbours on an even grid, which keeps its mean. A loss beyond the grid only
//! says that the year is beyond it too, so the grid need reach no further than the question. Exponential tilting
//! keeps what lies beyond from wrapping round.

use crate::simd;
use pulp::{Simd, WithSimd};
use realfft::num_complex::Complex;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use std::sync::{Arc, OnceLock};

const FEWEST_POINTS: usize = 1 << 10;
const MOST_POINTS: usize = 1 << 19;
/// What wraps round is damped by the exponential of this, and rounding grows by as much.
const TILT: f64 = 14.0;
/// A percentile is read where a step of the grid, and the blur from splitting, are at most this share of it.
const RESOLUTION: f64 = 0.004;
/// To be within so many steps of a limit is not to exceed it, so that exactly two interruptions meet a target of two.
const MARGIN: usize = 3;
const CHANCE_TOLERANCE: f64 = 0.001;
/// Each pass narrows or widens the grid at least twofold, so a few do.
const MOST_PASSES: usize = 60;

struct Transforms {
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    tilts: Vec<f64>,
    /// With the scale of the inverse transform.
    untilts: Vec<f64>,
}

impl Transforms {
    fn of(points: usize) -> &'static Self {
        static BY_SIZE: [OnceLock<Transforms>; 20] = [const { OnceLock::new() }; 20];
        BY_SIZE[points.ilog2() as usize].get_or_init(|| {
            let mut planner = RealFftPlanner::new();
            let tilts: Vec<f64> =
                (0..points).map(|point| (-TILT * point as f64 / points as f64).exp()).collect();
            Self {
                forward: planner.plan_fft_forward(points),
                inverse: planner.plan_fft_inverse(points),
                untilts: tilts.iter().map(|tilt| 1.0 / (tilt * points as f64)).collect(),
                tilts,
            }
        })
    }
}

/// The yearly rate up to which squaring keeps enough digits.
const MOST_SQUARED: f64 = 64.0;

/// Replaces each term by `exp(term - less)`, where no term is larger than `less`: by a series for a small share of
/// it, which is then squared. Unlike sines and cosines, that goes into vectors.
struct Exponentials<'a> {
    terms: &'a mut [Complex<f64>],
    less: f64,
}

impl WithSimd for Exponentials<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        const TILE: usize = 16;
        let squarings = (4.0 * self.less).max(1.0).log2().ceil() as i32;
        let (share, shift) = (0.5f64.powi(squarings), (-self.less).exp());
        for terms in self.terms.chunks_mut(TILE) {
            let part = |of: fn(&Complex<f64>) -> f64| -> [f64; TILE] {
                std::array::from_fn(|at| terms.get(at).map_or(0.0, of) * share)
            };
            let (x, y, mut re, mut im) =
                (part(|term| term.re), part(|term| term.im), [1.0; TILE], [0.0; TILE]);
            for order in (1..=11).rev().map(|order| 1.0 / f64::from(order)) {
                for at in 0..TILE {
                    (re[at], im[at]) = (
                        1.0 + (re[at] * x[at] - im[at] * y[at]) * order,
                        (re[at] * y[at] + im[at] * x[at]) * order,
                    );
                }
            }
            for _ in 0..squarings {
                (0..TILE).for_each(|at| {
                    (re[at], im[at]) = (re[at] * re[at] - im[at] * im[at], 2.0 * re[at] * im[at])
                });
            }
            terms.iter_mut().enumerate().for_each(|(at, term)| *term = Complex::new(re[at], im[at]) * shift);
        }
    }
}

/// A year's distribution up to some loss.
struct Grid {
    step: f64,
    /// By point, the chance of no more.
    at_most: Vec<f64>,
    /// The standard deviation that splitting adds, in steps.
    blur: f64,
}

impl Grid {
    fn new(losses: &[(f64, f64)], step: f64, points: usize) -> Self {
        let Transforms { forward, inverse, tilts, untilts } = Transforms::of(points);
        let (mut rates, mut variance, per_step) = (vec![0.0; points + 2], 0.0, 1.0 / step);
        for &(loss, rate) in losses {
            let steps = (loss * per_step).min(points as f64);
            let (point, share) = (steps as u32 as usize, steps - f64::from(steps as u32));
            variance += rate * share * (1.0 - share);
            rates[point] += rate * (1.0 - share);
            rates[point + 1] += rate * share;
        }
        rates[0] = 0.0;
        let moving: f64 = rates.iter().sum();
        rates.truncate(points);
        rates.iter_mut().zip(tilts).for_each(|(rate, tilt)| *rate *= tilt);
        let mut spectrum = forward.make_output_vec();
        forward.process(&mut rates, &mut spectrum).expect("the lengths are the plan's");
        if moving < MOST_SQUARED {
            simd::dispatch(Exponentials { terms: &mut spectrum, less: moving });
        } else {
            spectrum.iter_mut().for_each(|term| {
                *term = if term.re - moving > -60.0 { (*term - moving).exp() } else { Complex::ZERO }
            });
        }
        inverse
            .process(&mut spectrum, &mut rates)
            .expect("the lengths are the plan's, and both ends are real");
        let mut sum = 0.0;
        for (chance, untilt) in rates.iter_mut().zip(untilts) {
            sum += (*chance * untilt).max(0.0);
            *chance = sum.min(1.0);
        }
        Self { step, at_most: rates, blur: variance.sqrt() }
    }

    /// `None` if it is beyond the grid.
    fn point_of(&self, chance: f64) -> Option<usize> {
        Some(self.at_most.partition_point(|&own| own < chance)).filter(|&point| point < self.at_most.len())
    }

    fn resolves(&self, point: usize) -> bool {
        self.blur.max(1.0) <= RESOLUTION * point as f64
    }
}

/// The sum of a year's losses.
pub(super) struct CompoundPoisson {
    /// Each with its yearly rate.
    losses: Vec<(f64, f64)>,
    mean: f64,
    sd: f64,
    rate: f64,
    /// Of a year without any.
    chance_of_none: f64,
}

/// A power of two, so that whole numbers lie on the grid.
fn step_for(reach: f64, points: usize) -> f64 {
    (reach / points as f64).log2().ceil().exp2().max(f64::MIN_POSITIVE)
}

impl CompoundPoisson {
    pub fn new(losses: Vec<(f64, f64)>) -> Self {
        let add = |(rates, mean, variance): (f64, f64, f64), &(loss, rate): &(f64, f64)| {
            (rates + rate, mean + rate * loss, variance + rate * loss * loss)
        };
        let (rate, mean, variance) = losses.iter().fold((0.0, 0.0, 0.0), add);
        Self { mean, sd: variance.sqrt(), rate, chance_of_none: (-rate).exp(), losses }
    }

    /// Enough for the blur at a percentile of half the `reach`. A loss adds about a fifth to its square, or less if it is small.
    fn points_for(&self, reach: f64) -> usize {
        let mut points = FEWEST_POINTS;
        let variance = |step: f64| (self.mean / step).min(0.2 * self.rate);
        while points < MOST_POINTS
            && variance(reach / points as f64).sqrt() > RESOLUTION * 0.25 * points as f64
        {
            points *= 2;
        }
        points
    }

    /// For each of some rising chances, the least loss that a year stays within with that chance.
    pub fn percentiles<const N: usize>(&self, chances: [f64; N]) -> [f64; N] {
        let mut found = [0.0; N];
        let first = chances.iter().take_while(|&&chance| chance <= self.chance_of_none).count();
        let (mut left, mut reach) = (N, (self.mean + 4.0 * self.sd).min(100.0 * self.mean));
        let mut points = self.points_for(reach);
        for pass in 1..=MOST_PASSES {
            if left == first {
                break;
            }
            let grid = Grid::new(&self.losses, step_for(reach, points), points);
            reach = 2.0 * grid.step * points as f64;
            while let Some(point) = (left > first).then(|| grid.point_of(chances[left - 1])).flatten() {
                let fills_grid = 3 * point > points;
                if grid.resolves(point) || pass == MOST_PASSES || (fills_grid && points == MOST_POINTS) {
                    (left, reach) = (left - 1, 1.1 * grid.step * (point + 2) as f64);
                    found[left] = grid.step * point as f64;
                    continue;
                }
                reach = 1.1 * grid.step * (point as f64 + 2.0 + 2.0 * grid.blur);
                if step_for(reach, points) >= grid.step {
                    points = (2 * points).min(MOST_POINTS);
                }
                break;
            }
        }
        // Two grids may round two close ones differently.
        (1..N).for_each(|index| found[index] = found[index].max(found[index - 1]));
        found
    }

    /// For each of some rising losses, the chance that a year exceeds it, well enough to draw.
    pub fn chances_above(&self, limits: &[f64]) -> Vec<f64> {
        let highest = limits.last().copied().unwrap_or(0.0);
        let grid = self.grid_up_to(highest, self.points_for(highest));
        limits.iter().map(|&limit| self.above(grid.as_ref(), limit, MARGIN)).collect()
    }

    /// The same for a target. Where many years end near it, the grid gets finer until few do, or it can get no finer.
    pub fn chance_above(&self, target: f64) -> f64 {
        let mut points = self.points_for(target);
        loop {
            points = (8 * points).min(MOST_POINTS);
            let grid = self.grid_up_to(target, points);
            let [least, most] = [MARGIN, 0].map(|margin| self.above(grid.as_ref(), target, margin));
            if most - least <= CHANCE_TOLERANCE || points == MOST_POINTS {
                return least;
            }
        }
    }

    fn grid_up_to(&self, limit: f64, points: usize) -> Option<Grid> {
        (limit > 0.0 && self.mean > 0.0)
            .then(|| Grid::new(&self.losses, step_for(1.01 * limit, points), points))
    }

    fn above(&self, grid: Option<&Grid>, limit: f64, margin: usize) -> f64 {
        let Some(grid) = grid.filter(|_| limit > 0.0) else { return 1.0 - self.chance_of_none };
        let chance = 1.0 - grid.at_most[(limit / grid.step + 1e-9) as usize + margin];
        // Less is rounding, or what wraps round.
        if chance > 1e-6 { chance } else { 0.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// By Panjer's recursion, for losses that are whole numbers.
    fn at_most(losses: &[(usize, f64)], points: usize) -> Vec<f64> {
        let mut chances = vec![(-losses.iter().map(|own| own.1).sum::<f64>()).exp()];
        for sum in 1..points {
            let each =
                losses.iter().filter(|own| own.0 <= sum).map(|&(k, rate)| k as f64 * rate * chances[sum - k]);
            chances.push(each.sum::<f64>() / sum as f64);
        }
        (1..points).for_each(|sum| chances[sum] += chances[sum - 1]);
        chances
    }

    #[test]
    fn percentiles_and_chances_equal_those_of_panjers_recursion() {
        for losses in [
            &[(1, 2.5)][..],
            &[(7, 0.03)],
            &[(3, 0.8), (1000, 0.3), (50_000, 0.02)],
            &[(1, 400.0), (13, 100.0), (900, 0.07)],
            &[(10, 0.1), (90_000, 1e-4)],
        ] {
            let (exact, unit) = (at_most(losses, 200_000), 0.37);
            let sum = CompoundPoisson::new(losses.iter().map(|&(k, rate)| (unit * k as f64, rate)).collect());
            let chances = [0.5, 0.9, 0.95, 0.99];
            for (found, chance) in sum.percentiles(chances).into_iter().zip(chances) {
                let point = exact.partition_point(|&own| own < chance);
                let expected = unit * point as f64;
                assert!((found - expected).abs() <= 0.01 * expected, "{losses:?}: {found} for {expected}");
                let (above, most) = (sum.chance_above(expected), 1.0 - exact[point]);
                assert!((above - most).abs() < 2e-3, "{losses:?}: {above} for {most}");
            }
        }
    }

    #[test]
    fn absurd_rates_and_sizes_still_give_numbers() {
        for (loss, rate) in [(1.0, 1e15), (1e45, 3.0), (1e-200, 3.0), (1.0, 1e-300)] {
            let [median] = CompoundPoisson::new(vec![(loss, rate)]).percentiles([0.5]);
            assert!((median - loss * rate.floor()).abs() <= 0.01 * median, "{median} for {rate} of {loss}");
        }
    }
}
