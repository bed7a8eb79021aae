//! A distribution over finitely many power values.

#[derive(Clone, Debug)]
pub(crate) struct Discrete {
    /// Rising values with their probabilities.
    pub atoms: Vec<(f64, f64)>,
    /// Sums of probability, and of probability times value, before each atom and after the last.
    running: Vec<(f64, f64)>,
    /// The mean distance by which lumping has moved the value.
    pub lumped_kw: f64,
}

impl Discrete {
    /// Sorts the atoms and merges equal values.
    pub fn new(mut atoms: Vec<(f64, f64)>) -> Self {
        atoms.retain(|atom| atom.1 > 0.0);
        atoms.sort_by(|a, b| a.0.total_cmp(&b.0));
        atoms.dedup_by(|next, kept| {
            let is_same = next.0 - kept.0 <= 1e-13 * next.0;
            kept.1 += if is_same { next.1 } else { 0.0 };
            is_same
        });
        let mut running = vec![(0.0, 0.0)];
        running.extend(atoms.iter().scan((0.0, 0.0), |sum, &(kw, probability)| {
            *sum = (sum.0 + probability, sum.1 + probability * kw);
            Some(*sum)
        }));
        Self { atoms, running, lumped_kw: 0.0 }
    }

    pub fn certain(kw: f64) -> Self {
        Self::new(vec![(kw, 1.0)])
    }

    /// `P(X < kw)` and `E[X; X < kw]`.
    #[inline]
    pub fn below(&self, kw: f64) -> (f64, f64) {
        self.running[self.atoms.partition_point(|atom| atom.0 < kw)]
    }

    /// The distribution of the sum with an independent one, in at most `most` values.
    pub fn plus(&self, other: &Self, most: usize) -> Self {
        let (many, few) = if self.atoms.len() >= other.atoms.len() { (self, other) } else { (other, self) };
        let few = few.clone().lumped(4_000_000 / many.atoms.len().max(1));
        let sums = few.atoms.iter().flat_map(|a| many.atoms.iter().map(move |b| (a.0 + b.0, a.1 * b.1)));
        Self { lumped_kw: many.lumped_kw + few.lumped_kw, ..Self::new(sums.collect()) }.lumped(most)
    }

    /// Replaces the atoms in each of `most` equal bins by their mean, if there are more than that.
    pub fn lumped(self, most: usize) -> Self {
        if self.atoms.len() <= most {
            return self;
        }
        let bin = equal_bins(self.atoms[0].0, self.atoms[self.atoms.len() - 1].0, most);
        let (mut means, mut lumped_kw) = (Vec::new(), self.lumped_kw);
        for group in self.atoms.chunk_by(|a, b| bin(a.0) == bin(b.0)) {
            let probability: f64 = group.iter().map(|atom| atom.1).sum();
            let mean_kw = group.iter().map(|atom| atom.0 * (atom.1 / probability)).sum::<f64>();
            lumped_kw += group.iter().map(|atom| atom.1 * (atom.0 - mean_kw).abs()).sum::<f64>();
            means.push((mean_kw, probability));
        }
        Self { lumped_kw, ..Self::new(means) }
    }
}

/// Numbers a value by its bin among `count` equal ones from `low` to `high`. An edge belongs to the bin above.
pub(crate) fn equal_bins(low: f64, high: f64, count: usize) -> impl Fn(f64) -> usize {
    let per_unit = if high > low { count as f64 / (high - low) } else { 0.0 };
    move |value| (((value - low) * per_unit + 1e-9) as u32 as usize).min(count.saturating_sub(1))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus as Random;

    /// On whole numbers, so that some coincide.
    fn random_atoms(count: usize, random: &mut Random) -> Vec<(f64, f64)> {
        (0..count).map(|_| (f64::from(random.random_range(0..40)), 1.0 / count as f64)).collect()
    }

    #[test]
    fn a_sum_equals_all_pairs() {
        for seed in 0..30 {
            let random = &mut Random::seed_from_u64(seed);
            let (one, other) = (random_atoms(1 + seed as usize % 9, random), random_atoms(6, random));
            let sum = Discrete::new(one.clone()).plus(&Discrete::new(other.clone()), 100);
            assert!(sum.atoms.is_sorted_by(|a, b| a.0 < b.0) && sum.lumped_kw == 0.0);
            for kw in (0..=80).map(f64::from) {
                let pairs = one.iter().flat_map(|a| other.iter().map(move |b| (a.0 + b.0, a.1 * b.1)));
                let expected = pairs
                    .filter(|pair| pair.0 < kw)
                    .fold((0.0, 0.0), |sum, (kw, p)| (sum.0 + p, sum.1 + p * kw));
                let found = sum.below(kw);
                assert!(
                    (found.0 - expected.0).abs() < 1e-13 && (found.1 - expected.1).abs() < 1e-11,
                    "seed {seed}"
                );
            }
        }
    }

    #[test]
    fn lumping_keeps_the_mean_and_moves_a_shortfall_by_no_more_than_it_says() {
        let shortfall_kw =
            |of: &Discrete, kw: f64| of.atoms.iter().map(|atom| atom.1 * (kw - atom.0).max(0.0)).sum::<f64>();
        for seed in 0..30 {
            let exact = Discrete::new(random_atoms(50, &mut Random::seed_from_u64(seed)));
            let lumped = exact.clone().lumped(5);
            assert!(lumped.atoms.len() <= 5 && lumped.lumped_kw < 4.0);
            let gap = |kw: i32| (shortfall_kw(&lumped, kw.into()) - shortfall_kw(&exact, kw.into())).abs();
            assert!(gap(40) < 1e-12 && (0..40).all(|kw| gap(kw) <= lumped.lumped_kw), "seed {seed}");
        }
    }
}
