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
