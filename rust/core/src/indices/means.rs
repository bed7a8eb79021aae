//! The yearly means of one part's loads.

use super::system::Totals;
use crate::islands::service::{Service, SolvedIsland};
use crate::network::{Circuit, Delay, Delays, Demand, Method, NONE, Part};
use crate::restoration::rule::Rule;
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
    shared: Figures,
    /// The loads of microgrids, by rising index into `part.loads`.
    pub own_figures: Vec<(u32, Figures)>,
    /// One for each of `part.islands`; none with islanding off.
    pub islands: Vec<SolvedIsland>,
    pub totals: Totals,
    average_kw: f64,
}

impl PartResult {
    pub fn new(circuit: Circuit, sweep: &Sweep, upstream: Option<&Upstream>, service: Service) -> Self {
        let (part, Service { mut islands, mut islanded }) = (circuit.part, service);
        let mut methods = part.islands.iter().take(islands.len()).map(|site| site.method);
        let has_pooled = methods.clone().any(|method| method != Method::Microgrid);
        let has_microgrid = methods.any(|method| method == Method::Microgrid);
        let covers = Covers::new(islands.iter().filter(|_| has_pooled).map(|island| &island.covers));
        let run = |covers: &Covers| {
            let (mut zones, events) = sweep.run(part, upstream, covers);
            add_delays(circuit, &mut zones);
            (zones, events)
        };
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
        let (zones, shared) = (Arc::new(zones), Figures::default());
        Self {
            part: part.clone(),
            delays: circuit.delays.clone(),
            zones,
            shared,
            own_figures,
            islands,
            totals,
            average_kw,
        }
    }

    /// For a part without islands: with these figures added for every load.
    pub fn with_shared(&self, shared: Figures) -> Self {
        let (mut totals, part, zones) = (self.totals, self.part.clone(), self.zones.clone());
        totals.sums += shared.with_demand(self.average_kw).for_customers(totals.customers);
        Self {
            part,
            delays: self.delays.clone(),
            zones,
            shared,
            own_figures: Vec::new(),
            islands: Vec::new(),
            totals,
            ..*self
        }
    }

    #[inline]
    pub fn zone(&self, zone: u32) -> Figures {
        self.zones[zone as usize] + self.shared
    }

    #[inline]
    pub fn load(&self, index: u32) -> Figures {
        self.load_with(index, &self.part.loads[index])
    }

    #[inline]
    pub fn load_with(&self, index: u32, demand: &Demand) -> Figures {
        match self.own_figures.binary_search_by_key(&index, |own| own.0) {
            Ok(found) => self.own_figures[found].1,
            Err(_) => self.zone(demand.zone).with_demand(demand.average_kw),
        }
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

/// The sweep takes every transfer as it would be without limits.
fn add_delays(Circuit { part, delays, .. }: Circuit, zones: &mut [Figures]) {
    delays.for_each(part, |Delay { fault, hold, .. }| {
        let change = Rule::of(part).waiting_longer(fault, hold);
        let held = &mut zones[hold.zones.start as usize..hold.zones.end as usize];
        held.iter_mut().for_each(|figures| *figures = figures.changed_by(change));
    });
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
