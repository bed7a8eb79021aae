//! Evenly spread draws for a tile of events: Richtmyer's sequence, shifted at random and folded.
//!
//! Coordinate `k` of point `n` is the fractional part of `n * sqrt(k-th prime) + shift`. The shifts make every point
//! uniform, so each replicate is unbiased, and their spread tells the error.

use crate::normal;
use std::sync::LazyLock;

/// Events that are followed side by side. Loops over them are plain, and the compiler vectorizes them.
pub(super) const TILE: usize = 128;
pub(super) type Lanes = [f32; TILE];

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

    /// The next coordinate of each, between 0 and 1.
    #[inline(always)]
    pub fn uniform(&mut self, lanes: &mut Lanes) {
        let stride = STRIDES.get(self.coordinate as usize).copied();
        let stride = stride.unwrap_or_else(|| scrambled(!self.coordinate) as u32 | 1);
        let shift = scrambled(self.replicate << 40 | self.coordinate) as u32;
        let mut place = self.first.wrapping_mul(stride).wrapping_add(shift);
        self.coordinate += 1;
        for lane in lanes {
            // Folding the upper half back makes what is integrated periodic, which lattices do best.
            let folded = (place as i32) << 1 ^ (place as i32) >> 31;
            *lane = ((folded as u32 >> 8 | 1) as i32) as f32 / (1 << 24) as f32;
            place = place.wrapping_add(stride);
        }
    }

    /// The same, standard normal.
    #[inline(always)]
    pub fn normal(&mut self, lanes: &mut Lanes) {
        static SCORES: LazyLock<Lookup> = LazyLock::new(|| {
            // The outer knots stand where they keep the mean of the outermost cells.
            Lookup::of(
                |share| if share == 0.0 || share == 1.0 { 8.0 * share - 4.0 } else { normal::score(share) },
            )
        });
        self.uniform(lanes);
        *lanes = SCORES.at(lanes);
    }
}

const CELLS: usize = 4096;

/// A function from 0 to 1, straight within each of many cells.
pub(super) struct Lookup(Box<[u64; CELLS]>);

impl Lookup {
    pub fn of(function: impl Fn(f64) -> f64) -> Self {
        let knots: Vec<f32> = (0..=CELLS).map(|knot| function(knot as f64 / CELLS as f64) as f32).collect();
        // A cell's first value and its rise are fetched as one number.
        let cell =
            |ends: &[f32]| u64::from(ends[0].to_bits()) | u64::from((ends[1] - ends[0]).to_bits()) << 32;
        Self(knots.windows(2).map(cell).collect::<Vec<_>>().try_into().expect("one for each cell"))
    }

    /// For shares strictly between 0 and 1.
    #[inline(always)]
    pub fn at(&self, shares: &Lanes) -> Lanes {
        // Adding this rounds to a whole number, and leaves it in the lowest bits.
        const ROUNDER: f32 = (3 << 22) as f32;
        let mut values = [0.0; TILE];
        for (value, share) in values.iter_mut().zip(shares) {
            let place = share * CELLS as f32;
            let rounded = (place - 0.5) + ROUNDER;
            let cell = self.0[rounded.to_bits() as usize % CELLS];
            let (first, rise) = (f32::from_bits(cell as u32), f32::from_bits((cell >> 32) as u32));
            *value = first + rise * (place - (rounded - ROUNDER));
        }
        values
    }
}

/// In an order that does not depend on the width of the processor's vectors.
#[inline(always)]
pub(super) fn total(lanes: &Lanes) -> f64 {
    let mut sums = [0.0; 16];
    for chunk in lanes.as_chunks::<16>().0 {
        sums.iter_mut().zip(chunk).for_each(|(sum, lane)| *sum += lane);
    }
    let quarter: [f32; 4] =
        std::array::from_fn(|at| (sums[at] + sums[at + 8]) + (sums[at + 4] + sums[at + 12]));
    f64::from((quarter[0] + quarter[2]) + (quarter[1] + quarter[3]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn normal_draws_have_their_moments_and_do_not_follow_each_other() {
        const TILES: usize = 4000;
        let (mut sums, [mut before, mut now]) = ([0.0; 4], [[0.0; TILE]; 2]);
        for tile in 0..TILES {
            let mut points = Points::new(3, tile);
            points.normal(&mut before);
            points.normal(&mut now);
            let terms: [fn(f32, f32) -> f32; 4] =
                [|_, z| z, |_, z| z * z, |_, z| f32::from(z > 2.0), |y, z| y * z];
            for (sum, term) in sums.iter_mut().zip(terms) {
                *sum +=
                    total(&std::array::from_fn(|lane| term(before[lane], now[lane]))) / (TILES * TILE) as f64;
            }
        }
        let expected = [0.0, 1.0, normal::above(2.0), 0.0];
        assert!(sums.iter().zip(expected).all(|(sum, expected)| (sum - expected).abs() < 2e-4), "{sums:?}");
    }
}
