//! Estimates what each measure in a part would gain, all in two passes over its points.
//!
//! A measure at a point changes only the pairs of a fault and a load that lie on opposite sides of it. Going up, each
//! point gets the faults and the loads below it; going down, those outside. Both are kept by switching time: the loads
//! by how soon they can be back, the faults by what they then cost. The estimate is exact for switches with ties to
//! other feeders, and rough for loops, islands, limits, patrolling and failed telecontrol. It only says what to try.

mod passage;
mod shape;
mod sums;

use super::catalogue::Catalogue;
use crate::indices::means::PartResult;
use crate::islands::Islanding;
use crate::network::{Compiled, Demand, FarEnd, Part};
use crate::planning::request::{Objective, own_weights};
use shape::Screen;
use smallvec::SmallVec;
use sums::Sums;

/// One measure, or a few that pay only together.
#[derive(Clone, Debug)]
pub(super) struct Addition {
    pub measures: SmallVec<[u32; 2]>,
    pub gain: f64,
}

/// Each addition that may gain anything, once. `source_weight` is that of all the loads of the part's source.
pub(super) fn screen(
    catalogue: &Catalogue,
    network: &Compiled,
    result: &PartResult,
    objective: Objective,
    source_weight: impl Fn(Option<u32>) -> f64,
) -> Vec<Addition> {
    let screen = Screen::new(catalogue, network, result, objective);
    let changes = screen.changes();
    let mut gains = vec![0.0; changes.len()];
    for sector in objective.sectors(network) {
        let weights = own_weights(network, screen.part, |load| weight_of(load, objective, sector));
        if weights.iter().any(|&weight| weight > 0.0) || screen.part.reaches_source() {
            let outside = if screen.part.head.is_some() && screen.part.reaches_source() {
                source_weight(sector)
            } else {
                0.0
            };
            let sums = Sums::new(&screen, (objective, sector), &weights, outside);
            gains.iter_mut().zip(&changes).for_each(|(gain, change)| *gain += sums.gain(change));
        }
    }
    let each =
        changes.into_iter().zip(gains).map(|(change, gain)| Addition { measures: change.measures, gain });
    let (mut all, mut ties): (Vec<_>, Vec<_>) = each.partition(|own| !screen.is_of_a_tie(own.measures[0]));
    // A tie is tried with each switch above it, and is worth as much at its other end.
    ties.sort_by(|a, b| a.measures.cmp(&b.measures).then(b.gain.total_cmp(&a.gain)));
    ties.dedup_by(|next, kept| next.measures == kept.measures);
    all.extend(
        ties.into_iter()
            .map(|own| Addition { gain: own.gain * if own.measures.len() == 1 { 2.0 } else { 1.0 }, ..own }),
    );
    all
}

/// Whether a part has loops, islands, limits or slow links, of which the screen sees little.
pub(super) fn is_rough(part: &Part, mode: Islanding) -> bool {
    part.ties.iter().any(|tie| matches!(tie.far, FarEnd::Zone(1..)))
        || (mode != Islanding::Off && !part.islands.is_empty())
        || part.is_planned()
        || part.has_slow_links
}

pub(super) fn weight_of(load: &Demand, objective: Objective, sector: Option<u32>) -> f64 {
    if sector.is_none_or(|sector| sector == load.sector) { objective.weight(load) } else { 0.0 }
}
