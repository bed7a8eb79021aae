//! A number for each event of a tile. Loops over them are plain, and the compiler vectorizes them.

use pulp::Simd;
use std::ops::{Deref, DerefMut};

/// Events that are followed side by side.
pub(super) const TILE: usize = 128;
pub(super) type Row = [f32; TILE];

/// Aligned, since a store across two cache lines costs several.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Lanes<T = f32>(pub [T; TILE]);

impl Lanes {
    pub const ZEROS: Self = Self([0.0; TILE]);
    pub const ONES: Self = Self([1.0; TILE]);
}

impl<T> Deref for Lanes<T> {
    type Target = [T; TILE];

    #[inline(always)]
    fn deref(&self) -> &[T; TILE] {
        &self.0
    }
}

impl<T> DerefMut for Lanes<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T; TILE] {
        &mut self.0
    }
}

/// The sum of products, in an order that does not depend on the width of the processor's vectors. The compiler does
/// not reliably vectorize that by itself.
#[inline(always)]
pub(super) fn dot<S: Simd>(simd: S, one: &Row, other: &Row) -> f64 {
    const WIDEST: usize = 16;
    let (mut vectors, count) = ([simd.splat_f32s(0.0); WIDEST], WIDEST / S::F32_LANES);
    let (one, other) = (S::as_simd_f32s(one).0, S::as_simd_f32s(other).0);
    for index in 0..TILE / S::F32_LANES {
        vectors[index % count] =
            simd.add_f32s(vectors[index % count], simd.mul_f32s(one[index], other[index]));
    }
    let sums: &[f32] = pulp::bytemuck::cast_slice(&vectors[..count]);
    let quarter = |at: usize| (sums[at] + sums[at + 8]) + (sums[at + 4] + sums[at + 12]);
    f64::from((quarter(0) + quarter(2)) + (quarter(1) + quarter(3)))
}

#[inline(always)]
pub(super) fn total<S: Simd>(simd: S, lanes: &Row) -> f64 {
    dot(simd, lanes, &Lanes::ONES)
}

const CELLS: usize = 2048;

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

    /// For `shares` strictly between 0 and 1.
    #[inline(always)]
    pub fn at(&self, shares: &Lanes, values: &mut Lanes, fetches: &mut Fetches) {
        // Adding this rounds to a whole number, and leaves it in the lowest bits.
        const ROUNDER: f32 = (3 << 22) as f32;
        for lane in 0..TILE {
            let place = shares[lane] * CELLS as f32;
            let rounded = (place - 0.5) + ROUNDER;
            (fetches.places[lane], values[lane]) = (rounded.to_bits(), place - (rounded - ROUNDER));
        }
        self.fetch(fetches);
        for (value, &cell) in values.iter_mut().zip(fetches.cells.iter()) {
            *value = f32::from_bits(cell as u32) + f32::from_bits((cell >> 32) as u32) * *value;
        }
    }

    /// Kept apart, and so one by one: on many processors the instructions that fetch a vector are far slower.
    #[inline(never)]
    fn fetch(&self, Fetches { places, cells }: &mut Fetches) {
        (0..TILE).for_each(|lane| cells[lane] = self.0[places[lane] as usize % CELLS]);
    }
}

/// Room for `Lookup::at`.
pub(super) struct Fetches {
    places: Lanes<u32>,
    cells: Lanes<u64>,
}

impl Fetches {
    pub const EMPTY: Self = Self { places: Lanes([0; TILE]), cells: Lanes([0; TILE]) };
}
