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
        let mut curve = HorizonCurve { poar: vec![poa; self.steps], error_bound: 0.0 };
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
