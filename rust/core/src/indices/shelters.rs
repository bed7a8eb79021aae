//! The loads that islands can carry, in sets for which every fault goes alike.

use crate::islands::connected::group_zone;
use crate::islands::service::SolvedIsland;
use crate::network::{Delays, Part};
use crate::restoration::Cover;
use crate::restoration::sweep::zones_below_pools;
use std::collections::BTreeMap;

pub(super) struct Shelter {
    /// The zone whose load sides they share.
    pub zone: u32,
    /// Rising indices into `part.loads`.
    pub loads: Vec<u32>,
    /// `None` below pooled islands.
    pub microgrid: Option<MicrogridCovers>,
}

pub(super) struct MicrogridCovers {
    /// Index into `part.islands`.
    pub island: u32,
    /// Of their supply, and of their energy, which curtailment cuts too.
    pub supply: [Cover; 1],
    pub energy: [Cover; 1],
}

/// `islands` has one entry for each of the part's, or none to ignore them all.
pub(super) fn shelters(part: &Part, delays: &Delays, islands: &[SolvedIsland]) -> Vec<Shelter> {
    if islands.is_empty() {
        return Vec::new();
    }
    let mut pooled: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
    for (zone, leader) in zones_below_pools(part, delays, |_| true) {
        pooled.entry(leader).or_default().extend(part.zone(zone).loads.clone());
    }
    let with_loads = pooled.into_iter().filter(|own| !own.1.is_empty());
    let mut all: Vec<Shelter> =
        with_loads.map(|(zone, loads)| Shelter { zone, loads, microgrid: None }).collect();
    for ((island, site), solved) in (0..).zip(&part.islands).zip(islands) {
        let Some(run) = &solved.run else { continue };
        let mut alike: BTreeMap<(u32, usize), Vec<usize>> = BTreeMap::new();
        for (consumer, &load) in solved.loads.iter().enumerate() {
            let zone = group_zone(part, delays, site.zone, part.loads[load].zone);
            alike.entry((zone, run.model.consumers[consumer].interrupted_from())).or_default().push(consumer);
        }
        all.extend(alike.into_iter().map(|((zone, _), consumers)| {
            let mut loads: Vec<u32> = consumers.iter().map(|&consumer| solved.loads[consumer]).collect();
            loads.sort_unstable();
            let (supply, energy) = ([run.supply_cover(consumers[0])], [run.energy_cover(&consumers)]);
            Shelter { zone, loads, microgrid: Some(MicrogridCovers { island, supply, energy }) }
        }));
    }
    all
}
