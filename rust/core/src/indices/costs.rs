//! What a year's interruptions cost one part's loads.

use super::shelters::{MicrogridCovers, Shelter, shelters};
use crate::islands::separation::Separation;
use crate::islands::service::SolvedIsland;
use crate::network::{BySector, Circuit, Demand, LANES, Lanes, NONE, Part, of_sector};
use crate::restoration::gauge::{Gauge, Reading};
use crate::restoration::rule::Outcome;
use crate::restoration::sweep::{Sweep, Upstream};
use crate::restoration::walk::{Fork, LoadWalk};
use crate::restoration::{Cover, Covers};
use crate::threads;
use foldhash::HashMap;

const SHELTERS_A_TASK: usize = 1_024;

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
        let of_some = |some: &&[Shelter]| {
            let mut known = HashMap::default();
            let change = |shelter: &Shelter| match &shelter.microgrid {
                Some(own) => change_by_microgrid(part, &walk, shelter.zone, own),
                None => change_by_pools(circuit, &walk, shelter.zone, &covers, &mut known),
            };
            some.iter().map(change).collect::<Vec<_>>()
        };
        let changes = threads::map(&Vec::from_iter(shelters.chunks(SHELTERS_A_TASK)), of_some).concat();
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

fn add_change(sums: &mut BySector, part: &Part, outcome: &Outcome, covers: &[Cover]) {
    for (sum, curves) in sums.iter_mut().zip(&part.prices.groups) {
        *sum += outcome.costs(covers, curves) - curves.read(outcome);
    }
}

fn change_by_microgrid(part: &Part, walk: &LoadWalk, zone: u32, microgrid: &MicrogridCovers) -> BySector {
    let mut change = part.prices.zeros();
    for separation in Separation::all(walk, zone, microgrid.island) {
        separation.as_outcome(|outcome| add_change(&mut change, part, outcome, &microgrid.supply));
    }
    change
}

/// Neighbours mostly have the same load side at the forks far above them, so those are `known`.
fn change_by_pools(
    Circuit { part, delays, .. }: Circuit,
    walk: &LoadWalk,
    zone: u32,
    covers: &Covers,
    known: &mut HashMap<Vec<u64>, BySector>,
) -> BySector {
    let mut change = part.prices.zeros();
    for telecontrol @ (state, _) in part.telecontrols() {
        walk.forks(zone, telecontrol, |Fork { came_from, islands, transfers, fault_zones }| {
            let held_zone = if delays.is_empty() { NONE } else { zone };
            let place = [state as u32, came_from, held_zone, islands.len() as u32];
            let numbers = place.into_iter().chain(islands.iter().map(|own| own.island)).map(u64::from);
            let times = transfers
                .iter()
                .flat_map(|(case, transfer)| [case.chance, transfer.after_h].map(f64::to_bits));
            let at_fork = known.entry(numbers.chain(times).collect()).or_insert_with(|| {
                let mut sums = part.prices.zeros();
                if !islands.is_empty() {
                    fault_zones(&mut |at| {
                        at.outcomes(|met| add_change(&mut sums, part, &met.outcome, covers.under(state)))
                    });
                }
                sums
            });
            change.iter_mut().zip(at_fork).for_each(|(sum, own)| *sum += *own);
        });
    }
    change
}
