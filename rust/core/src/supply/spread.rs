//! A distribution of power with exact atoms and a continuous part that is uniform within equal cells.

use super::Discrete;

const MOST_ATOMS: usize = 1024;

#[derive(Clone, Debug)]
pub(crate) struct Spread {
    atoms: Discrete,
    cell_kw: f64,
    cells_per_kw: f64,
    /// The probability of each cell, from 0 kW up.
    cells: Vec<f64>,
    /// Before each cell and after the last: sums of probability and of probability times power, its own
    /// probability, and its index.
    running: Vec<[f64; 4]>,
    whole: (f64, f64),
    pub min_kw: f64,
    pub max_kw: f64,
}

impl Spread {
    fn new(atoms: Discrete, mut cells: Vec<f64>, cell_kw: f64) -> Self {
        cells.truncate(cells.iter().rposition(|&cell| cell > 0.0).map_or(0, |last| last + 1));
        let (mut probability, mut moment) = (0.0, 0.0);
        let mut running = Vec::with_capacity(cells.len() + 1);
        for (index, &cell) in cells.iter().chain(&[0.0]).enumerate() {
            running.push([probability, moment, cell, index as f64]);
            probability += cell;
            moment += cell * (index as f64 + 0.5) * cell_kw;
        }
        let first_cell_kw =
            cells.iter().position(|&cell| cell > 0.0).map_or(f64::INFINITY, |first| first as f64 * cell_kw);
        let min_kw = atoms.atoms.first().map_or(f64::INFINITY, |atom| atom.0).min(first_cell_kw);
        let max_kw = atoms.atoms.last().map_or(0.0, |atom| atom.0).max(cells.len() as f64 * cell_kw);
        let in_atoms = atoms.below(f64::INFINITY);
        let whole = (probability + in_atoms.0, moment + in_atoms.1);
        Self { atoms, cell_kw, cells_per_kw: 1.0 / cell_kw, cells, running, whole, min_kw, max_kw }
    }

    pub fn of_atoms(atoms: Discrete, cell_kw: f64) -> Self {
        Self::new(atoms, Vec::new(), cell_kw)
    }

    /// From pieces `(one end, other end, probability)`, each uniform; a piece without width is an atom.
    pub fn of_pieces(pieces: &[(f64, f64, f64)], cell_kw: f64) -> Self {
        let (mut atoms, mut cells) = (Vec::new(), Vec::new());
        for &(one_kw, other_kw, probability) in pieces {
            let (low, high) = (one_kw.min(other_kw) / cell_kw, one_kw.max(other_kw) / cell_kw);
            if one_kw == other_kw || high <= low {
                atoms.push((one_kw, probability));
                continue;
            }
            cells.resize(cells.len().max(high.ceil() as usize), 0.0);
            for (index, cell) in cells.iter_mut().enumerate().take(high.ceil() as usize).skip(low as usize) {
                *cell += probability * (high.min(index as f64 + 1.0) - low.max(index as f64)) / (high - low);
            }
        }
        Self::new(Discrete::new(atoms), cells, cell_kw)
    }

    /// The distribution of the sum with an independent one on the same cells.
    pub fn plus(&self, other: &Self) -> Self {
        let mut cells = vec![0.0; ((self.max_kw + other.max_kw) * self.cells_per_kw) as usize + 4];
        let mut add_shifted = |source: &[f64], shift: f64, probability: f64| {
            for (offset, share) in [(0, 1.0 - shift.fract()), (1, shift.fract())] {
                let targets = cells[shift as usize + offset..].iter_mut();
                targets.zip(source).for_each(|(target, cell)| *target += probability * share * cell);
            }
        };
        for (continuous, atoms) in [(&self.cells, &other.atoms), (&other.cells, &self.atoms)] {
            atoms.atoms.iter().for_each(|atom| add_shifted(continuous, atom.0 * self.cells_per_kw, atom.1));
        }
        for (index, &cell) in self.cells.iter().enumerate() {
            add_shifted(&other.cells, index as f64 + 0.5, cell);
        }
        Self::new(self.atoms.plus(&other.atoms, MOST_ATOMS), cells, self.cell_kw)
    }

    /// `P(X < kw)` and `E[X; X < kw]`.
    #[inline(always)]
    pub fn below(&self, kw: f64) -> (f64, f64) {
        let continuous = self.continuous_below(kw);
        let atoms = if self.atoms.atoms.is_empty() { (0.0, 0.0) } else { self.atoms.below(kw) };
        (continuous.0 + atoms.0, continuous.1 + atoms.1)
    }

    /// `below` without the atoms.
    #[inline(always)]
    pub fn continuous_below(&self, kw: f64) -> (f64, f64) {
        let position = (kw * self.cells_per_kw).max(0.0).min(self.cells.len() as f64);
        let [probability, moment, cell, index] = self.running[position as u32 as usize];
        let partial = cell * (position - index);
        (probability + partial, moment + partial * 0.5 * (position + index) * self.cell_kw)
    }

    /// Those from `low_kw` to below `high_kw`.
    pub fn atoms_within(&self, low_kw: f64, high_kw: f64) -> &[(f64, f64)] {
        let below = &self.atoms.atoms[..self.atoms.atoms.partition_point(|atom| atom.0 < high_kw)];
        &below[below.partition_point(|atom| atom.0 < low_kw)..]
    }

    pub fn is_discrete(&self) -> bool {
        self.cells.is_empty()
    }

    /// `below` for evenly spaced powers from `first_kw` on, all within the distribution's range.
    #[inline(always)]
    pub fn below_each(&self, first_kw: f64, spacing_kw: f64, probabilities: &mut [f64], moments: &mut [f64]) {
        // Positions are also kept in fixed point, which gives the cell by a shift.
        const ONE: f64 = (1u64 << 40) as f64;
        let (mut position, stride) = (first_kw * self.cells_per_kw, spacing_kw * self.cells_per_kw);
        let (mut fixed, fixed_stride) = ((position * ONE) as i64, (stride * ONE) as i64);
        let (last, half_cell_kw) = (self.running.len() - 1, 0.5 * self.cell_kw);
        for (probability, moment) in probabilities.iter_mut().zip(&mut *moments) {
            let [before, before_moment, cell, index] =
                self.running[((fixed.max(0) >> 40) as usize).min(last)];
            let within = position - index;
            let partial = cell * if within > 0.0 { within } else { 0.0 };
            (*probability, *moment) =
                (before + partial, before_moment + partial * ((position + index) * half_cell_kw));
            (position, fixed) = (position + stride, fixed.wrapping_add(fixed_stride));
        }
        if !self.atoms.atoms.is_empty() {
            for (index, (probability, moment)) in (0..).zip(probabilities.iter_mut().zip(moments)) {
                let atoms = self.atoms.below(first_kw + f64::from(index) * spacing_kw);
                (*probability, *moment) = (*probability + atoms.0, *moment + atoms.1);
            }
        }
    }

    /// `below` for any power above the highest.
    #[inline(always)]
    pub fn whole(&self) -> (f64, f64) {
        self.whole
    }

    pub fn is_certain(&self) -> bool {
        self.min_kw == self.max_kw
    }

    /// The atoms, and each cell at its middle.
    pub fn as_atoms(&self) -> impl Iterator<Item = (f64, f64)> {
        let middles =
            self.cells.iter().enumerate().map(|(index, &cell)| ((index as f64 + 0.5) * self.cell_kw, cell));
        self.atoms.atoms.iter().copied().chain(middles)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus as Random;

    /// Two ranges on the edges of cells of 0.25 kW, one of them backwards, and an atom.
    fn random_pieces(random: &mut Random) -> [(f64, f64, f64); 3] {
        let mut edge_kw = |from: i32| f64::from(random.random_range(from..from + 40)) * 0.25;
        let atom_kw = edge_kw(0) + 0.1;
        [(edge_kw(0), edge_kw(50), 0.5), (edge_kw(70), edge_kw(20), 0.3), (atom_kw, atom_kw, 0.2)]
    }

    fn plain_below(pieces: &[(f64, f64, f64)], kw: f64) -> (f64, f64) {
        pieces.iter().fold((0.0, 0.0), |sum, &(one, other, probability)| {
            let (low, high) = (one.min(other), one.max(other));
            let end = kw.clamp(low, high);
            let part =
                probability * if low == high { f64::from(low < kw) } else { (end - low) / (high - low) };
            (sum.0 + part, sum.1 + part * 0.5 * (low + end))
        })
    }

    #[test]
    fn partial_sums_equal_those_of_the_pieces() {
        for seed in 0..30 {
            let pieces = random_pieces(&mut Random::seed_from_u64(seed));
            let (spread, mut probabilities, mut moments) =
                (Spread::of_pieces(&pieces, 0.25), [0.0; 80], [0.0; 80]);
            spread.below_each(0.013, 0.37, &mut probabilities, &mut moments);
            for index in 0..80 {
                let kw = 0.013 + 0.37 * index as f64;
                let expected = plain_below(&pieces, kw);
                for found in [spread.below(kw), (probabilities[index], moments[index])] {
                    assert!(
                        (found.0 - expected.0).abs() < 1e-10 && (found.1 - expected.1).abs() < 1e-9,
                        "seed {seed}"
                    );
                }
            }
        }
    }

    #[test]
    fn a_sum_keeps_the_mean_and_follows_the_convolution() {
        for seed in 0..10 {
            let random = &mut Random::seed_from_u64(seed);
            let (one, other) = (random_pieces(random), random_pieces(random));
            let sum = Spread::of_pieces(&one, 0.25).plus(&Spread::of_pieces(&other, 0.25));
            let mean_kw = plain_below(&one, 99.0).1 + plain_below(&other, 99.0).1;
            assert!((sum.whole().0 - 1.0).abs() < 1e-12 && (sum.whole().1 - mean_kw).abs() < 1e-10);
            for kw in (0..55).map(f64::from) {
                let slice = |(from, to, probability): (f64, f64, f64), index: i32| {
                    probability / 200.0
                        * plain_below(&one, kw - from - (to - from) * (f64::from(index) + 0.5) / 200.0).0
                };
                let expected: f64 =
                    other.iter().flat_map(|&piece| (0..200).map(move |index| slice(piece, index))).sum();
                assert!((sum.below(kw).0 - expected).abs() < 1e-3, "seed {seed}, {kw} kW");
            }
        }
    }
}
