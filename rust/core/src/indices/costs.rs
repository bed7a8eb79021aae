//! What a year's interruptions cost one part's loads.

use super::shelters::{Shelter, shelters};
use crate::islands::separation::Separation;
use crate::islands::service::SolvedIsland;
use crate::network::{BySector, Circuit, Demand, LANES, Lanes, Part, of_sector};
use crate::restoration::gauge::{Gauge, Reading};
use crate::restoration::rule::Outcome;
use crate::restoration::sweep::{Sweep, Upstream};
use crate::restoration::walk::{Encounter, LoadWalk};
use crate::restoration::{Cover, Covers};
use crate::threads;

/// All for a kW of each sector.
#[derive(Default)]
pub(crate) struct Costs {
    /// By group of sectors, then by zone; without islands.
    zones: Vec<Vec<Lanes>>,
    /// What islands change in each shelter; and by rising index, each load that is in one.
    changes: Vec<BySector>,
    sheltered: Vec<(u32, usize)>,
}

impl Costs {
    pub fn new(
        circuit: Circuit,
        sweep: &Sweep,
        upstream: Option<&Upstream>,
        islands: &[SolvedIsland],
    ) -> Self {
        let part = circuit.part;
        if part.prices.is_empty() {
            return Self::default();
        }
        let zones =
            (0..part.prices.groups.len()).map(|group| sweep.costs(circuit, upstream, group)).collect();
        let (shelters, mut sheltered) = (shelters(part, circuit.delays, islands), Vec::new());
        if shelters.is_empty() {
            return Self { zones, ..Self::default() };
        }
        for (number, shelter) in shelters.iter().enumerate() {
            sheltered.extend(shelter.loads.iter().map(|&load| (load, number)));
        }
        sheltered.sort_unstable();
        let (walk, covers) = (LoadWalk::of(circuit), Covers::new(islands.iter().map(|own| &own.covers)));
        let changes = threads::map(&shelters, |shelter| change_by_islands(part, &walk, shelter, &covers));
        Self { zones, changes, sheltered }
    }

    /// For a kW of a load, if it were of this sector.
    #[inline]
    pub fn per_kw(&self, index: u32, zone: u32, sector: u32) -> f64 {
        let (group, lane) = (sector as usize / LANES, sector as usize % LANES);
        let Some(&plain) = self.zones.get(group).map(|zones| &zones[zone as usize]) else { return 0.0 };
        match self.sheltered.binary_search_by_key(&index, |own| own.0) {
            Ok(found) => plain.changed_by(self.changes[self.sheltered[found].1][group]).0[lane],
            Err(_) => plain.0[lane],
        }
    }

    /// Of all the part's loads.
    pub fn total(&self, part: &Part) -> f64 {
        let by_zone = self.zones.iter().zip(&*part.priced_kw).flat_map(|(costs, kw)| costs.iter().zip(kw));
        let change = |&(index, shelter): &(u32, usize)| {
            let Demand { average_kw, sector, .. } = part.loads[index];
            average_kw * of_sector(&self.changes[shelter], sector)
        };
        let plain = by_zone.fold(0.0, |sum, (cost, &kw)| sum + cost.dot(kw));
        (plain + self.sheltered.iter().map(change).sum::<f64>()).max(0.0)
    }
}

fn change_by_islands(part: &Part, walk: &LoadWalk, shelter: &Shelter, covers: &Covers) -> BySector {
    let mut change = part.prices.zeros();
    let mut add = |outcome: &Outcome, covers: &[Cover]| {
        for (sum, curves) in change.iter_mut().zip(&part.prices.groups) {
            *sum += outcome.costs(covers, curves) - curves.read(outcome);
        }
    };
    match &shelter.microgrid {
        Some(own) => Separation::all(walk, shelter.zone, own.island)
            .iter()
            .for_each(|separation| separation.as_outcome(|outcome| add(outcome, &own.supply))),
        None => walk.outcomes(shelter.zone, |Encounter { at, outcome, .. }| {
            if !outcome.islands.is_empty() {
                add(outcome, covers.under(at.telecontrol.0));
            }
        }),
    }
    change
}
