//! The yearly means of one part's loads.

use super::costs::Costs;
use super::system::Totals;
use crate::islands::service::{Service, SolvedIsland};
use crate::network::{BySector, Circuit, Delays, Demand, Method, NONE, Part, of_sector};
use crate::restoration::gauge::Unaided;
use crate::restoration::sweep::{Sweep, Upstream, zones_left_to_the_rule};
use crate::restoration::walk::{Encounter, LoadWalk};
use crate::restoration::{Covers, Figures};
use crate::threads;
use std::collections::HashMap;
use std::sync::Arc;

pub(crate) struct PartResult {
    pub part: Arc<Part>,
    pub delays: Arc<Delays>,
    /// Inside a microgrid, without its island.
    zones: Arc<Vec<Figures>>,
    /// What every load gets besides, from the faults of other feeders.
    shared: Unaided,
    costs: Arc<Costs>,
    /// The loads of microgrids, by rising index into `part.loads`.
    pub own_figures: Vec<(u32, Figures)>,
    /// One for each of `part.islands`; none with islanding off.
    pub islands: Vec<SolvedIsland>,
    pub totals: Totals,
    average_kw: f64,
    priced_kw: BySector,
}

impl PartResult {
    pub fn new(circuit: Circuit, sweep: &Sweep, upstream: Option<&Upstream>, service: Service) -> Self {
        let (part, Service { mut islands, mut islanded }) = (circuit.part, service);
        let mut methods = part.islands.iter().take(islands.len()).map(|site| site.method);
        let has_pooled = methods.clone().any(|method| method != Method::Microgrid);
        let has_microgrid = methods.any(|method| method == Method::Microgrid);
        let covers = Covers::new(islands.iter().filter(|_| has_pooled).map(|island| &island.covers));
        let run = |covers: &Covers| sweep.figures(circuit, upstream, covers);
        let (mut zones, mut events) = run(&covers);
        let by_rule = if has_pooled { zones_left_to_the_rule(part, circuit.delays) } else { Vec::new() };
        // A microgrid's loads use no pooled island.
        let unpooled =
            (has_pooled && (has_microgrid || !by_rule.is_empty())).then(|| run(&Covers::default()).0);
        if let Some(unpooled) = &unpooled {
            let changes = island_changes(circuit, &by_rule, &covers, &mut events);
            for (zone, leader) in by_rule {
                zones[zone as usize] = unpooled[zone as usize].changed_by(changes[&leader]);
            }
        }
        islands.iter_mut().zip(events).for_each(|(island, events)| island.events += events);

        let (mut totals, mut average_kw) = (Totals::default(), 0.0);
        for (index, demand) in part.demand.iter().enumerate() {
            average_kw += demand.average_kw;
            if !has_microgrid || part.zones[index].microgrid == NONE {
                totals.add_load(demand.customers, zones[index].with_demand(demand.average_kw));
            } else if let Some(unpooled) = &unpooled {
                zones[index] = unpooled[index];
            }
        }
        islanded.sort_unstable_by_key(|entry| entry.0);
        let own_figures = islanded.into_iter().map(|(index, plain, with_island)| {
            let demand = &part.loads[index];
            let figures = zones[demand.zone as usize].changed_by(plain * -1.0).with_demand(demand.average_kw)
                + with_island;
            totals.add_load(demand.customers, figures);
            (index, figures)
        });
        let own_figures = own_figures.collect();
        let costs = Arc::new(Costs::new(circuit, sweep, upstream, &islands));
        totals.sums.cost = costs.total(part);
        let priced_kw = part.priced_kw.iter().map(|by_zone| by_zone.iter().copied().sum()).collect();
        let (zones, shared) = (Arc::new(zones), Unaided::default());
        Self {
            part: part.clone(),
            delays: circuit.delays.clone(),
            zones,
            shared,
            own_figures,
            islands,
            totals,
            average_kw,
            costs,
            priced_kw,
        }
    }

    /// For a part without islands: with these figures added for every load.
    pub fn with_shared(&self, shared: Unaided) -> Self {
        let (mut totals, part, zones) = (self.totals, self.part.clone(), self.zones.clone());
        let cost = shared.costs.iter().zip(&self.priced_kw).fold(0.0, |sum, (cost, &kw)| sum + cost.dot(kw));
        totals.sums +=
            Figures { cost, ..shared.figures.with_demand(self.average_kw) }.for_customers(totals.customers);
        Self {
            part,
            delays: self.delays.clone(),
            zones,
            shared,
            own_figures: Vec::new(),
            islands: Vec::new(),
            totals,
            costs: self.costs.clone(),
            priced_kw: self.priced_kw.clone(),
            ..*self
        }
    }

    #[inline]
    pub fn zone(&self, zone: u32) -> Figures {
        self.zones[zone as usize] + self.shared.figures
    }

    #[inline]
    pub fn load(&self, index: u32) -> Figures {
        self.load_with(index, &self.part.loads[index])
    }

    #[inline]
    pub fn load_with(&self, index: u32, demand: &Demand) -> Figures {
        let figures = match self.own_figures.binary_search_by_key(&index, |own| own.0) {
            Ok(found) => self.own_figures[found].1,
            Err(_) => self.zone(demand.zone).with_demand(demand.average_kw),
        };
        Figures { cost: demand.average_kw * self.cost_per_kw(index, demand.zone, demand.sector), ..figures }
    }

    /// Of a load, if it were of this sector.
    #[inline]
    pub fn cost_per_kw(&self, index: u32, zone: u32, sector: u32) -> f64 {
        self.costs.per_kw(index, zone, sector) + of_sector(&self.shared.costs, sector)
    }

    /// A simulated microgrid has no curves to price its loads by.
    pub fn is_priced(&self) -> bool {
        let mut islands = self.part.islands.iter().zip(&self.islands);
        !self.part.prices.is_empty()
            && islands.all(|(site, own)| site.method != Method::Microgrid || own.run.is_some())
    }

    pub fn totals_of(&self, loads: impl Iterator<Item = u32>) -> Totals {
        let mut totals = Totals::default();
        loads.for_each(|index| totals.add_load(self.part.loads[index].customers, self.load(index)));
        totals
    }

    pub fn covers(&self) -> Covers {
        Covers::new(self.islands.iter().map(|island| &island.covers))
    }
}

/// What pooled islands change for the loads of each zone that leads others. It replaces the `events` of those there.
fn island_changes(
    circuit: Circuit,
    zones: &[(u32, u32)],
    covers: &Covers,
    events: &mut [f64],
) -> HashMap<u32, Figures> {
    let walk = LoadWalk::of(circuit);
    let leaders: Vec<u32> =
        zones.iter().filter(|(zone, leader)| zone == leader).map(|entry| entry.0).collect();
    let sums = threads::map(&leaders, |&zone| {
        let (island, mut change, mut rate) = (circuit.part.zone(zone).island, Figures::default(), 0.0);
        walk.outcomes(zone, |Encounter { at, outcome, .. }| {
            if !outcome.islands.is_empty() {
                change += outcome.figures(covers.under(at.telecontrol.0)) - outcome.without_islands();
                rate += outcome.forming_rate(island);
            }
        });
        (island, change, rate)
    });
    for &(island, _, rate) in &sums {
        events.get_mut(island as usize).into_iter().for_each(|events| *events = rate);
    }
    leaders.into_iter().zip(sums.into_iter().map(|sum| sum.1)).collect()
}
