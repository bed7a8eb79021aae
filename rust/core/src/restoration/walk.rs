//! The loads of one zone against every fault. It only finds the two sides of each pair, sharing what it can.

use super::rule::{
    FaultSide, IslandStart, LoadSide, Outcome, Restoration, RestoredBy, Rule, can_carry, island_for,
    tie_ready_h,
};
use crate::network::{Component, NONE, Part};

/// A zone whose faults can take the loads' supply.
pub(crate) struct FaultZone<'a> {
    /// The part that `zone` is in: the loads' own, or their substation side.
    pub part: &'a Part,
    pub zone: u32,
    /// A zone of the loads' own part.
    pub fork: u32,
    pub fault_side: FaultSide,
    load_side: LoadSide<'a>,
}

impl<'a> FaultZone<'a> {
    /// Each with the component that fails, and its index in `part`.
    pub fn outcomes(&self) -> impl Iterator<Item = (u32, &'a Component, Outcome<'a>)> {
        let Self { part, fault_side, load_side, .. } = *self;
        part.failing_in(self.zone).flat_map(move |(index, component)| {
            Rule::of(part)
                .outcomes(component.fault, fault_side, load_side)
                .map(move |outcome| (index, component, outcome))
        })
    }
}

/// Goes through the loads of one part.
pub(crate) struct LoadWalk<'a> {
    part: &'a Part,
    substation: &'a Part,
    /// Empty without ties.
    peak_below_kw: Vec<f64>,
}

impl<'a> LoadWalk<'a> {
    pub fn new(part: &'a Part, substation: &'a Part) -> Self {
        let peak_below_kw = if part.ties.is_empty() { Vec::new() } else { part.peak_below_kw() };
        Self { part, substation, peak_below_kw }
    }

    /// Visits the zones of faults, fork by fork upwards from `load_zone`, and each after the one above it.
    pub fn fault_zones(&self, load_zone: u32, mut visit: impl FnMut(&FaultZone)) {
        let part = self.part;
        let mut islands: Vec<IslandStart> = Vec::new();
        // For each tie, the quickest switch passed so far that can hand the loads to it.
        let mut handovers_h = vec![f64::INFINITY; part.ties.len()];
        let mut came_from = NONE;
        for fork in part.way_up(load_zone) {
            let transfers =
                part.ties.iter().zip(&handovers_h).filter(|(_, h)| h.is_finite()).filter_map(|(tie, h)| {
                    Some(Restoration {
                        after_h: tie_ready_h(part, tie, fork)?.max(*h),
                        by: RestoredBy::Transfer(tie.switch),
                    })
                });
            let transfer = transfers.fold(Restoration::NEVER, Restoration::or_sooner);
            let load_side =
                LoadSide { transfer, islands: &islands, needless_trip_h: part.zone(fork).needless_trip_h };
            let (home, skipped) =
                if fork == 0 && part.head.is_some() { (self.substation, NONE) } else { (part, came_from) };
            let mut pending = vec![(fork, FaultSide::EMPTY)];
            while let Some((zone, fault_side)) = pending.pop() {
                visit(&FaultZone { part: home, zone, fork, fault_side, load_side });
                let below = home.children(zone).filter(|&child| child != skipped);
                let below = below.map(|child| (child, fault_side.through(home.zone(child))));
                pending.extend(
                    below.filter(|(_, side)| side.longest_wait_h().or(load_side.needless_trip_h).is_some()),
                );
            }

            for (tie, handover_h) in part.ties.iter().zip(&mut handovers_h) {
                if part.is_at_or_below(tie.zone, fork) && can_carry(tie, self.peak_below_kw[fork as usize]) {
                    *handover_h = handover_h.min(part.zone(fork).switch_h);
                }
            }
            if let Some(outer) = island_for(part, fork, load_zone) {
                islands.retain(|inner| inner.start.can_precede(outer.start));
                islands.insert(0, outer);
            }
            came_from = fork;
        }
    }

    /// Every outcome for the loads of a zone, with the part that the fault is in and the component's index there.
    pub fn outcomes(&self, load_zone: u32, mut visit: impl FnMut(&Part, u32, &Outcome)) {
        self.fault_zones(load_zone, |zone| {
            zone.outcomes().for_each(|(index, _, outcome)| visit(zone.part, index, &outcome))
        });
    }
}
