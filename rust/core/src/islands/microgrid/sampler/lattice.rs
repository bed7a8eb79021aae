//! Evenly spread draws for a tile of events: Richtmyer's sequence, shifted at random.
//!
//! Coordinate `k` of point `n` is the fractional part of `n * sqrt(k-th prime) + shift`. The shifts make every point
//! uniform, so each replicate is unbiased, and their spread tells the error.

use super::lanes::{Fetches, Lanes, Lookup, TILE};
use crate::normal;
use std::sync::LazyLock;

/// Later coordinates matter little, and take any odd stride.
static STRIDES: LazyLock<Vec<u32>> = LazyLock::new(|| {
    let primes = (2u32..).filter(|&number| (2..=number.isqrt()).all(|factor| number % factor != 0));
    primes.take(256).map(|prime| (f64::from(prime).sqrt().fract() * 2f64.powi(32)) as u32 | 1).collect()
});

/// The finalizer of SplitMix64.
#[inline(always)]
fn scrambled(number: u64) -> u64 {
    let mixed = number.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ mixed >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ mixed >> 31
}

pub(super) struct Points {
    replicate: u64,
    first: u32,
    coordinate: u64,
}

impl Points {
    /// Those of the tile with this number.
    pub fn new(replicate: usize, tile: usize) -> Self {
        Self { replicate: replicate as u64, first: (tile * TILE) as u32, coordinate: 0 }
    }

    /// The next coordinate of each, between 0 and 1. Folding the upper half back makes what is integrated periodic,
    /// which lattices do best.
    #[inline(always)]
    pub fn uniform(&mut self, lanes: &mut Lanes) {
        self.next_coordinate(lanes, |place| place << 1 ^ (place as i32 >> 31) as u32);
    }

    /// The same for a draw that only meets thresholds, whose edges folding would double.
    #[inline(always)]
    pub fn unfolded(&mut self, lanes: &mut Lanes) {
        self.next_coordinate(lanes, |place| place);
    }

    #[inline(always)]
    fn next_coordinate(&mut self, lanes: &mut Lanes, fold: impl Fn(u32) -> u32) {
        let stride = STRIDES.get(self.coordinate as usize).copied();
        let stride = stride.unwrap_or_else(|| scrambled(!self.coordinate) as u32 | 1);
        let shift = scrambled(self.replicate << 40 | self.coordinate) as u32;
        let mut place = self.first.wrapping_mul(stride).wrapping_add(shift);
        self.coordinate += 1;
        for lane in lanes.iter_mut() {
            *lane = ((fold(place) >> 8 | 1) as i32) as f32 / (1 << 24) as f32;
            place = place.wrapping_add(stride);
        }
    }

    /// A standard normal one.
    #[inline(always)]
    pub fn normal(&mut self, lanes: &mut Lanes, fetches: &mut Fetches) {
        static SCORES: LazyLock<Lookup> = LazyLock::new(|| {
            // The outer knots stand where they keep the mean of the outermost cells.
            Lookup::of(|share| if share.fract() == 0.0 { 7.6 * (share - 0.5) } else { normal::score(share) })
        });
        let mut shares = Lanes::ZEROS;
        self.uniform(&mut shares);
        SCORES.at(&shares, lanes, fetches);
    }
}

#[cfg(test)]
mod tests {
    use super::super::lanes::total;
    use super::*;

    #[test]
    fn normal_draws_have_their_moments_and_do_not_follow_each_other() {
        const TILES: usize = 4000;
        let (mut sums, [mut before, mut now]) = ([0.0; 4], [Lanes::ZEROS; 2]);
        for tile in 0..TILES {
            let mut points = Points::new(3, tile);
            points.normal(&mut before, &mut { Fetches::EMPTY });
            points.normal(&mut now, &mut { Fetches::EMPTY });
            let terms: [fn(f32, f32) -> f32; 4] =
                [|_, z| z, |_, z| z * z, |_, z| f32::from(z > 2.0), |y, z| y * z];
            for (sum, term) in sums.iter_mut().zip(terms) {
                *sum += total(pulp::Scalar, &std::array::from_fn(|lane| term(before[lane], now[lane])))
                    / (TILES * TILE) as f64;
            }
        }
        let expected = [0.0, 1.0, normal::above(2.0), 0.0];
        assert!(sums.iter().zip(expected).all(|(sum, expected)| (sum - expected).abs() < 2e-4), "{sums:?}");
    }
}
