//! Chains over the capacity that a set of two-state units has out of service (Conti equations 8 and 9).

use super::factor::{Factor, Power};
use super::snapshot::NEGLIGIBLE;
use crate::network::stationary::normalized;
use crate::supply::equal_bins;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct TwoState {
    pub size: f64,
    pub fail: f64,
    pub mend: f64,
}

pub(super) struct OutChain {
    /// The size out of service in each state, rising.
    pub out: Vec<f64>,
    /// The stationary probability of each pair of consecutive states.
    pub flows: Vec<Vec<f64>>,
    /// The stationary probability of the states left out as negligible.
    pub dropped: f64,
    /// Whether states of unequal capacity were merged.
    pub is_lumped: bool,
}

/// States kept while units are added one by one.
const WORKING_STATES: usize = 192;

impl OutChain {
    /// Merging states of equal capacity is exact for identical units. Otherwise the chain keeps the mean
    /// capacity and the flows between any two consecutive steps, in at most `most` states.
    pub fn of(units: &[TwoState], most: usize) -> Self {
        let mut chain = Self { out: vec![0.0], flows: vec![vec![1.0]], dropped: 0.0, is_lumped: false };
        for (index, unit) in units.iter().enumerate() {
            let room = if index + 1 == units.len() { most } else { WORKING_STATES.max(most) };
            chain = chain.with(unit, room, NEGLIGIBLE / units.len() as f64);
        }
        chain
    }

    pub fn factor(&self, name: &'static str, power_of: impl Fn(f64) -> Power) -> Factor {
        let power = self.out.iter().map(|&out| power_of(out)).collect();
        Factor::of_matrix(name, power, normalized(&self.stationary()), &self.flows)
    }

    fn stationary(&self) -> Vec<f64> {
        self.flows.iter().map(|row| row.iter().sum()).collect()
    }

    fn with(self, unit: &TwoState, most: usize, mut allowance: f64) -> Self {
        let down = unit.fail / (unit.fail + unit.mend);
        let changing = down * unit.mend;
        let unit_flows = [[(1.0 - down - changing).max(0.0), changing], [changing, down - changing]];
        let stationary = self.stationary();
        // Candidates: capacity out, probability, old state, and whether the new unit is down.
        let mut pairs: Vec<(f64, f64, usize, usize)> = (0..self.out.len())
            .flat_map(|old| {
                [
                    (self.out[old], stationary[old] * (1.0 - down), old, 0),
                    (self.out[old] + unit.size, stationary[old] * down, old, 1),
                ]
            })
            .collect();
        let mut dropped = self.dropped;
        pairs.sort_by(|a, b| b.1.total_cmp(&a.1));
        while let Some(pair) = pairs.pop_if(|pair| pair.1 <= allowance) {
            allowance -= pair.1;
            dropped += pair.1;
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut groups: Vec<_> = pairs.chunk_by(|a, b| b.0 - a.0 <= 1e-12 * b.0).collect();
        let is_crowded = groups.len() > most;
        if is_crowded {
            let bin = equal_bins(pairs[0].0, pairs[pairs.len() - 1].0, most);
            groups = pairs.chunk_by(|a, b| bin(a.0) == bin(b.0)).collect();
        }
        let mean = |group: &&[(f64, f64, usize, usize)]| {
            group.iter().map(|p| p.0 * p.1).sum::<f64>() / group.iter().map(|p| p.1).sum::<f64>()
        };
        let mut flows = vec![vec![0.0; groups.len()]; groups.len()];
        for (state, (row, sources)) in flows.iter_mut().zip(&groups).enumerate() {
            for from in *sources {
                let (old_row, unit_row) = (&self.flows[from.2], unit_flows[from.3]);
                for (flow, targets) in row.iter_mut().zip(&groups) {
                    *flow += targets.iter().map(|to| old_row[to.2] * unit_row[to.3]).sum::<f64>();
                }
            }
            // What went to dropped states stays put, which keeps the distribution stationary.
            row[state] += (sources.iter().map(|pair| pair.1).sum::<f64>() - row.iter().sum::<f64>()).max(0.0);
        }
        Self {
            out: groups.iter().map(mean).collect(),
            flows,
            dropped,
            is_lumped: self.is_lumped || is_crowded,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::islands::pooled::fixtures::*;
    use rand::{RngExt, SeedableRng};

    fn random_unit(random: &mut Random) -> TwoState {
        TwoState {
            size: random.random_range(10.0..90.0),
            fail: random.random_range(0.02..0.3),
            mend: random.random_range(0.1..1.0),
        }
    }

    #[test]
    fn the_chain_equals_the_product_with_equal_capacities_merged() {
        for seed in 0..50 {
            let random = &mut Random::seed_from_u64(seed);
            let kinds = [random_unit(random), random_unit(random), random_unit(random)];
            let units: Vec<TwoState> = (0..1 + seed % 5).map(|_| kinds[random.random_range(0..3)]).collect();
            let chain = OutChain::of(&units, 64);
            assert!(!chain.is_lumped && chain.dropped == 0.0);

            let own = |unit: &TwoState| {
                factor_of(&[vec![1.0 - unit.fail, unit.fail], vec![unit.mend, 1.0 - unit.mend]])
            };
            let product = dense_product(&units.iter().map(own).collect::<Vec<_>>());
            let merged = |state: usize| {
                let out: f64 = units
                    .iter()
                    .rev()
                    .enumerate()
                    .map(|(bit, unit)| unit.size * (state >> bit & 1) as f64)
                    .sum();
                chain.out.iter().position(|known| (known - out).abs() < 1e-9).unwrap()
            };
            let found = chain.factor("", |_| Power::default()).matrix();
            for (from, row) in product.iter().enumerate() {
                let mut expected = vec![0.0; found.len()];
                row.iter().enumerate().for_each(|(to, probability)| expected[merged(to)] += probability);
                assert!(largest_gap(&found[merged(from)], &expected) < 1e-9, "seed {seed}");
            }
        }
    }

    #[test]
    fn lumping_keeps_the_mean_and_a_stationary_distribution() {
        for seed in 0..10 {
            let random = &mut Random::seed_from_u64(seed);
            let units: Vec<TwoState> = (0..7).map(|_| random_unit(random)).collect();
            let chain = OutChain::of(&units, 10);
            assert!(chain.is_lumped && chain.out.len() <= 10);
            let mean: f64 =
                chain.out.iter().zip(chain.stationary()).map(|(out, probability)| out * probability).sum();
            let expected: f64 =
                units.iter().map(|unit| unit.size * unit.fail / (unit.fail + unit.mend)).sum();
            assert!((mean - expected).abs() < 1e-7, "seed {seed}");
            let arriving: Vec<f64> =
                (0..chain.out.len()).map(|to| chain.flows.iter().map(|row| row[to]).sum()).collect();
            assert!(largest_gap(&arriving, &chain.stationary()) < 1e-12, "seed {seed}");
        }
    }
}
