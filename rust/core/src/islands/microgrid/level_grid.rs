//! Where the level chain keeps the probability of each age, floor and battery level.
//!
//! Ages lie side by side in a vector, since all meet the same step. With 4 lanes, 2 floors and 3 levels:
//!
//! ```text
//! block 0, ages 0 to 3:  floor 0: level 0, 1, 2, padding;  floor 1: level 0, 1, 2, padding
//! block 1, ages 4 to 7:  floor 0: ...
//! ```

use super::shifts::TILE;
use crate::simd::Aligned;
use pulp::Simd;
use std::ops::Range;

pub(super) struct LevelGrid {
    numbers: Aligned<f32>,
    /// For each state, blackout included: how many vectors of a block the floors before it take.
    row_starts: Vec<usize>,
    /// The lanes of the vectors in use.
    pub width: usize,
}

impl LevelGrid {
    pub fn new(is_floor: &[bool], levels: usize, ages: usize) -> Self {
        let mut row_starts = vec![0];
        for (state, &is_floor) in is_floor.iter().enumerate() {
            // The padding lets the kernel write whole tiles.
            row_starts.push(row_starts[state] + usize::from(is_floor) * (levels + TILE));
        }
        Self { numbers: Aligned::zeroed(ages * row_starts[is_floor.len()]), row_starts, width: 1 }
    }

    #[inline]
    fn block_len(&self) -> usize {
        self.row_starts[self.row_starts.len() - 1]
    }

    /// The place in a block of the floors among `states`.
    #[inline]
    pub fn rows(&self, states: Range<usize>) -> Range<usize> {
        self.row_starts[states.start]..self.row_starts[states.end]
    }

    #[inline]
    pub fn at(&mut self, age: usize, floor: usize, level: usize) -> &mut f32 {
        let (block, lane) = (age >> self.width.trailing_zeros(), age & (self.width - 1));
        let vector = block * self.block_len() + self.row_starts[floor] + level;
        &mut self.numbers.slice()[vector * self.width + lane]
    }

    /// Empties the floors among `states`, at every age.
    pub fn clear(&mut self, states: Range<usize>) {
        let (rows, width, len) = (self.rows(states), self.width, self.block_len());
        for block in self.numbers.slice().chunks_exact_mut(len * width) {
            block[rows.start * width..rows.end * width].fill(0.0);
        }
    }

    /// The `rows` of the block of next younger ages, if there is one, and of this block.
    #[inline(always)]
    pub fn vectors<S: Simd>(
        &mut self,
        block: usize,
        rows: Range<usize>,
    ) -> (Option<&[S::f32s]>, &mut [S::f32s]) {
        let len = self.block_len();
        let (younger, own) = S::as_mut_simd_f32s(self.numbers.slice()).0.split_at_mut(block * len);
        (block.checked_sub(1).map(|before| &younger[before * len..][rows.clone()]), &mut own[rows])
    }
}
