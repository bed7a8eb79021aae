//! The expected running minimum of the served share (Conti equations 13 to 16), without listing paths.
//!
//! `E[min(r1..rn)]` is the integral over thresholds of the chance that all of `r1..rn` reach the threshold.
//! That chance is the probability left after `n` rounds of stepping the chain and erasing the states that
//! fall short. Thresholds share the chain, so they fill the vector lanes.

use super::HorizonCurve;
use super::factor::Factor;
use super::kronecker::{Eraser, Operator, over_states};
use super::lanes::{Double, Lanes, MOST_LANES, Single};
use super::thresholds::{ShareAtom, Thresholds};
use crate::simd::{self, Aligned};
use crate::{Control, Result, threads};
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

/// What single precision may add to a result that is not exact anyway, relative to `PoA - PoAR`.
const ROUNDING_ERROR: f64 = 1.5e-5;
/// Probabilities are held this much larger, which keeps slow subnormal numbers out of the kernel.
const MAGNIFIED: f64 = (1u128 << 100) as f64;

/// The served share of each state.
#[derive(Clone, Copy)]
pub(super) enum Shares<'a> {
    Known(&'a [f64]),
    /// Drawn anew at each step. Gives the chance that a state falls short of a level.
    Drawn(&'a (dyn Fn(usize, f64) -> f64 + Sync)),
}

pub(super) struct RunningMinimum<'a> {
    pub factors: &'a [Factor],
    pub stationary: &'a [f64],
    pub shares: Shares<'a>,
    pub steps: usize,
    pub control: &'a Control,
}

impl RunningMinimum<'_> {
    /// At most `most`. `draws` gives each share that a state can have, with its probability in that state.
    pub fn thresholds<Pairs>(&self, most: usize, draws: impl Fn(usize) -> Pairs) -> Thresholds
    where
        Pairs: IntoIterator<Item = (f64, f64)>,
    {
        let mut atoms = Vec::with_capacity(self.stationary.len());
        for (state, stays) in over_states(self.factors, Factor::staying, 1.0, |a, b| a * b).iter().enumerate()
        {
            atoms.extend(draws(state).into_iter().map(|(share, chance)| {
                // A path that visits it starts there, or comes from elsewhere in one of the later steps.
                let probability = self.stationary[state] * chance;
                let arrivals = (self.steps - 1) as f64 * (1.0 - stays * chance).max(0.0);
                ShareAtom { share, probability, visited: (probability * (1.0 + arrivals)).min(1.0) }
            }));
        }
        Thresholds::between(atoms, most, self.stationary.len() * self.steps)
    }

    /// PoAR for 1 to `steps` steps, as `poa` less what later steps take away.
    pub fn run(&self, poa: f64, thresholds: &Thresholds) -> Result<HorizonCurve> {
        let mut curve = HorizonCurve { poar: vec![poa; self.steps], ..HorizonCurve::default() };
        if self.steps == 1 {
            return Ok(curve);
        }
        let operator = &Operator::new(self.factors);
        let rounding = operator.roundings(self.steps - 1) as f64 * f64::from(f32::EPSILON / 2.0);
        let is_single = thresholds.error_bound > 0.0
            && rounding <= ROUNDING_ERROR
            && matches!(self.shares, Shares::Known(_));
        let groups: Vec<_> = thresholds.bands.chunks(MOST_LANES).collect();
        let losses = |bands: &&[_]| simd::dispatch(BandGroup { minimum: self, operator, bands, is_single });
        for lost in threads::try_map(&groups, losses)? {
            curve.poar.iter_mut().zip(lost).for_each(|(poar, lost)| *poar -= lost);
        }
        for step in 1..self.steps {
            curve.poar[step] = curve.poar[step].clamp(0.0, curve.poar[step - 1]);
        }
        let rounded = if is_single { rounding / (1.0 - 2.0 * rounding) } else { 0.0 };
        curve.error_bound = thresholds.error_bound + rounded * (poa - curve.poar[self.steps - 1]);
        Ok(curve)
    }
}

/// The bands that one thread takes at a time.
struct BandGroup<'a> {
    minimum: &'a RunningMinimum<'a>,
    operator: &'a Operator<'a>,
    bands: &'a [(f64, f64)],
    is_single: bool,
}

impl WithSimd for BandGroup<'_> {
    type Output = Result<Vec<f64>>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        if self.is_single { self.losses(Single(simd)) } else { self.losses(Double(simd)) }
    }
}

impl BandGroup<'_> {
    /// For each horizon, what these bands have lost since the first step.
    #[inline(always)]
    fn losses<L: Lanes>(&self, lanes: L) -> Result<Vec<f64>> {
        let RunningMinimum { stationary, shares, steps, control, .. } = *self.minimum;
        let count = stationary.len();
        let change_count = if let Shares::Known(_) = shares { L::COUNT + 1 } else { count };
        let mut memory = Aligned::zeroed((change_count + count + self.operator.scratch_len()) * L::COUNT);
        let (changes, rest) = memory.slice().split_at_mut(change_count * L::COUNT);
        let (state, scratch) = cast_slice_mut::<L::Number, L::Vector>(rest).split_at_mut(count);
        let (mut places, mut lost) = (vec![0; count], vec![0.0; steps]);
        for bands in self.bands.chunks(L::COUNT) {
            shares.tabulate::<L>(bands, &mut places, changes);
            let mut eraser =
                Eraser { places: &places, changes: cast_slice(changes), erased: [0.0; MOST_LANES] };
            for ((alive, &probability), &place) in state.iter_mut().zip(stationary).zip(&places) {
                *alive =
                    eraser.erase(lanes, place, lanes.splat(probability * MAGNIFIED), &mut lanes.splat(0.0));
            }
            for lost in &mut lost[1..] {
                control.check()?;
                self.operator.step(lanes, state, scratch, &mut eraser);
                *lost += bands.iter().zip(eraser.erased).map(|(band, erased)| band.1 * erased).sum::<f64>()
                    / MAGNIFIED;
            }
        }
        Ok(lost)
    }
}

impl Shares<'_> {
    /// Fills in an `Eraser`'s tables, with a band in each lane.
    #[inline(always)]
    fn tabulate<L: Lanes>(self, bands: &[(f64, f64)], places: &mut [u32], changes: &mut [L::Number]) {
        for (place, change) in changes.chunks_exact_mut(L::COUNT).enumerate() {
            for (lane, (change, band)) in change.iter_mut().zip(bands).enumerate() {
                *change = L::number(-match self {
                    Self::Known(_) => f64::from(lane >= place),
                    Self::Drawn(short) => short(place, band.0),
                });
            }
        }
        match self {
            // States that reach equally many of the levels fare alike, and share a place.
            Self::Known(shares) => {
                places.fill(0);
                for &(level, _) in bands {
                    for (place, &share) in places.iter_mut().zip(shares) {
                        *place += u32::from(share >= level);
                    }
                }
            }
            Self::Drawn(_) => (0..).zip(places).for_each(|(state, place)| *place = state),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::islands::pooled::fixtures::*;
    use rand::{RngExt, SeedableRng};

    /// For each state, its shares with their probabilities.
    type ShareTable = Vec<Vec<(f64, f64)>>;

    /// Hands `work` the running minimum of these shares, and their PoA.
    fn with_minimum<R>(
        factors: &[Factor],
        table: &ShareTable,
        steps: usize,
        work: impl Fn(&RunningMinimum, f64) -> R,
    ) -> R {
        let stationary = &over_states(factors, |factor| &factor.stationary, 1.0, |a, b| a * b);
        let means: Vec<f64> = table.iter().map(|own| own.iter().map(|draw| draw.0 * draw.1).sum()).collect();
        let short = |state: usize, level: f64| {
            table[state].iter().filter(|draw| draw.0 < level).map(|draw| draw.1).sum()
        };
        let shares = if table[0].len() == 1 { Shares::Known(&means) } else { Shares::Drawn(&short) };
        let poa = stationary.iter().zip(&means).map(|(probability, share)| probability * share).sum();
        work(&RunningMinimum { factors, stationary, shares, steps, control: &Control::default() }, poa)
    }

    fn random_shares(factors: &[Factor], is_drawn: bool, random: &mut Random) -> ShareTable {
        let chances: &[f64] = if is_drawn { &[0.3, 0.7] } else { &[1.0] };
        let states: usize = factors.iter().map(Factor::len).product();
        let mut share = || random.random_range(-0.1..1.2_f64).clamp(0.0, 1.0);
        (0..states).map(|_| chances.iter().map(|&chance| (share(), chance)).collect()).collect()
    }

    /// One threshold between each two shares.
    fn exact_thresholds(table: &ShareTable) -> Thresholds {
        let mut shares: Vec<f64> = table.iter().flatten().map(|draw| draw.0).collect();
        shares.sort_by(f64::total_cmp);
        shares.dedup();
        Thresholds {
            bands: shares.windows(2).map(|pair| (pair[1], pair[1] - pair[0])).collect(),
            error_bound: 0.0,
        }
    }

    /// Adds every way on from a path, which has the minimum `least` and goes to each state with a `weight`.
    fn add_paths(sums: &mut [f64], matrix: &[Vec<f64>], table: &ShareTable, weights: &[f64], least: f64) {
        let Some((sum, later)) = sums.split_first_mut() else { return };
        for (state, weight) in weights.iter().enumerate() {
            for (share, chance) in &table[state] {
                *sum += weight * chance * least.min(*share);
                let onward: Vec<f64> = matrix[state].iter().map(|next| weight * chance * next).collect();
                add_paths(later, matrix, table, &onward, least.min(*share));
            }
        }
    }

    #[test]
    fn the_curve_equals_the_sum_over_all_paths() {
        for seed in 0..60 {
            let random = &mut Random::seed_from_u64(seed);
            let sizes: &[usize] = [&[1][..], &[5], &[2, 3], &[3, 2], &[2, 2, 2]][seed as usize % 5];
            let factors = random_factors(sizes, random);
            let table = random_shares(&factors, seed % 2 == 1, random);
            with_minimum(&factors, &table, 4 - seed as usize % 2, |minimum, poa| {
                let mut expected = vec![0.0; minimum.steps];
                add_paths(&mut expected, &dense_product(&factors), &table, minimum.stationary, 1.0);
                let curve = minimum.run(poa, &minimum.thresholds(256, |state| table[state].clone())).unwrap();
                assert!(largest_gap(&curve.poar, &expected) < 1e-13, "seed {seed}");
                assert_eq!(curve.error_bound, 0.0);
            });
        }
    }

    #[test]
    fn merged_thresholds_stay_within_their_bound() {
        for seed in 0..24 {
            let random = &mut Random::seed_from_u64(seed);
            let factors = random_factors(&[6, 5, 2, 2], random);
            let table = random_shares(&factors, seed % 4 == 3, random);
            with_minimum(&factors, &table, 2 + seed as usize % 7, |minimum, poa| {
                let exact = minimum.run(poa, &exact_thresholds(&table)).unwrap();
                for most in [1, 4, 16, 48] {
                    let thresholds = minimum.thresholds(most, |state| table[state].clone());
                    let curve = minimum.run(poa, &thresholds).unwrap();
                    assert!(thresholds.bands.len() <= most);
                    assert!(
                        largest_gap(&curve.poar, &exact.poar) <= curve.error_bound,
                        "seed {seed}, {most}"
                    );
                    assert!(curve.error_bound < 1.001 / most as f64);
                }
            });
        }
    }

    /// A ring passes through a new state at every step, so the rare low share is visited as often as it can be.
    #[test]
    fn the_bound_can_be_reached() {
        let ring: Vec<Vec<f64>> =
            (0..50).map(|from| (0..50).map(|to| f64::from(to == (from + 1) % 50)).collect()).collect();
        let table: ShareTable =
            (0..50).map(|state| vec![(if state == 0 { 0.4 } else { 0.9 }, 1.0)]).collect();
        with_minimum(&[factor_of(&ring)], &table, 10, |minimum, poa| {
            let curve = minimum.run(poa, &minimum.thresholds(0, |state| table[state].clone())).unwrap();
            let error = curve.poar[9] - (0.9 - 0.5 * 10.0 / 50.0);
            assert!((0.9 * curve.error_bound..=curve.error_bound).contains(&error), "{error}, {curve:?}");
        });
    }

    #[test]
    fn single_precision_stays_within_its_bound() {
        for seed in 0..10 {
            let random = &mut Random::seed_from_u64(seed);
            let factors = random_factors(&[5, 3, 2, 2, 2][..3 + seed as usize % 3], random);
            let table = random_shares(&factors, false, random);
            with_minimum(&factors, &table, 8, |minimum, poa| {
                let double = minimum.run(poa, &exact_thresholds(&table)).unwrap();
                let single = minimum
                    .run(poa, &Thresholds { error_bound: 1e-300, ..exact_thresholds(&table) })
                    .unwrap();
                let gap = largest_gap(&single.poar, &double.poar);
                assert!(
                    0.0 < gap && gap <= single.error_bound && single.error_bound < ROUNDING_ERROR,
                    "seed {seed}"
                );
            });
        }
    }
}
