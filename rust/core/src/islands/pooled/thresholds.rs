//! The levels of the served share at which the running minimum is worked out.
//!
//! One between each two shares that occur is exact. Where those are many, neighbouring shares are merged into
//! their mean. That moves a path's minimum only if the path visits one of them, and by no more than that share was
//! moved. So the error is at most the sum of distance times chance of a visit, over the shares that were raised or
//! over those that were lowered: the two pull opposite ways.

use super::factor::Factor;
use super::lanes::MOST_LANES;
use std::collections::BinaryHeap;

/// Multiply-adds per step above which thresholds are merged whatever the error, into at least `FEW`.
const STEP_BUDGET: usize = 400_000_000;
/// Up to this many thresholds, or this many thresholds x states x steps, are always exact.
const FEW: usize = 256;
const LITTLE_WORK: usize = 1_000_000;
/// The error that merging may otherwise cost: outright, and as a share of `1 - PoA`.
const MERGING_ERROR: f64 = 3.5e-5;
const RELATIVE_MERGING_ERROR: f64 = 2e-4;

/// One value that the served share takes.
#[derive(Clone, Copy)]
pub(super) struct ShareAtom {
    pub share: f64,
    pub probability: f64,
    /// At least the chance that it occurs within the horizon.
    pub visited: f64,
}

/// Levels of the served share, each standing for a band of the integral.
pub(super) struct Thresholds {
    /// Each band's level and width, rising.
    pub bands: Vec<(f64, f64)>,
    pub error_bound: f64,
}

impl Thresholds {
    /// How many the budget allows, if `sharers` runs have to share it.
    pub fn most(factors: &[Factor], sharers: usize) -> usize {
        let states: usize = factors.iter().map(Factor::len).product();
        let per_state: usize =
            factors.iter().map(|f| f.inflows.iter().map(Vec::len).sum::<usize>().div_ceil(f.len())).sum();
        (STEP_BUDGET / (states * (per_state + 1) * sharers)).max(FEW)
    }

    /// At most `most`, each of which costs `work` states x steps.
    pub fn between(mut atoms: Vec<ShareAtom>, most: usize, work: usize) -> Self {
        atoms.retain(|atom| atom.probability > 0.0);
        atoms.sort_unstable_by_key(|atom| atom.share.abs().to_bits());
        atoms.dedup_by(|next, kept| {
            let is_same = next.share - kept.share <= 1e-13;
            if is_same {
                kept.probability += next.probability;
                kept.visited += next.visited;
            }
            is_same
        });
        let count = atoms.len() - 1;
        let clusters = if count <= FEW.max(LITTLE_WORK / work).min(most) {
            atoms.chunks(1).map(ShareCluster::of).collect()
        } else {
            let unserved: f64 = atoms.iter().map(|atom| atom.probability * (1.0 - atom.share)).sum();
            clustered(&atoms, MERGING_ERROR.min(RELATIVE_MERGING_ERROR * unserved), most)
        };
        let band = |pair: &[ShareCluster]| {
            let (below, above) = (pair[0].atoms[pair[0].atoms.len() - 1], pair[1].atoms[0]);
            (0.5 * (below.share + above.share), pair[1].mean - pair[0].mean)
        };
        let error_bound = clusters.iter().map(|cluster| cluster.error_bound).sum();
        if clusters.len() > most && error_bound > (1.0 - atoms[0].share) / most as f64 {
            return Self::grid(atoms[0].share, most);
        }
        Self { bands: clusters.windows(2).map(band).collect(), error_bound }
    }

    pub fn grid(lowest: f64, count: usize) -> Self {
        let width = (1.0 - lowest) / count as f64;
        Self {
            bands: (0..count).map(|band| (lowest + (band as f64 + 0.5) * width, width)).collect(),
            // The midpoint rule errs by at most half a band on each of two falling functions.
            error_bound: width,
        }
    }
}

/// Neighbouring shares that are taken at their mean.
struct ShareCluster<'a> {
    atoms: &'a [ShareAtom],
    mean: f64,
    error_bound: f64,
}

impl<'a> ShareCluster<'a> {
    fn of(atoms: &'a [ShareAtom]) -> Self {
        let (lowest, mut probability, mut moment) = (atoms[0].share, 0.0, 0.0);
        for atom in atoms {
            probability += atom.probability;
            moment += atom.probability * (atom.share - lowest);
        }
        let (mean, mut raised, mut lowered) = (lowest + moment / probability, 0.0, 0.0);
        for atom in atoms {
            let moved = atom.visited * (mean - atom.share);
            raised += if moved > 0.0 { moved } else { 0.0 };
            lowered -= if moved < 0.0 { moved } else { 0.0 };
        }
        Self { atoms, mean, error_bound: f64::max(raised, lowered) }
    }
}

/// Cuts the worst cluster at its mean, until the error is within `tolerance` or there are `most` cuts.
fn clustered(atoms: &[ShareAtom], tolerance: f64, most: usize) -> Vec<ShareCluster<'_>> {
    let mut clusters = vec![ShareCluster::of(atoms)];
    let mut error_bound = clusters[0].error_bound;
    // Floats that are not negative sort as their bits do.
    let mut worst = BinaryHeap::from([(error_bound.to_bits(), 0)]);
    // Lanes that would stay empty cost nothing to fill.
    while clusters.len() <= most && (error_bound > tolerance || clusters.len() % MOST_LANES != 1) {
        let Some((_, index)) = worst.pop() else { break };
        let ShareCluster { atoms, mean, error_bound: before } = clusters[index];
        let (low, high) =
            atoms.split_at(1 + atoms[1..atoms.len() - 1].partition_point(|atom| atom.share <= mean));
        clusters[index] = ShareCluster::of(low);
        clusters.push(ShareCluster::of(high));
        error_bound -= before;
        for part in [index, clusters.len() - 1].into_iter().filter(|&part| clusters[part].atoms.len() > 1) {
            error_bound += clusters[part].error_bound;
            worst.push((clusters[part].error_bound.to_bits(), part));
        }
    }
    clusters.sort_unstable_by(|a, b| a.mean.total_cmp(&b.mean));
    clusters
}
