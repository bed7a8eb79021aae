//! The loads of one zone against every fault. It only finds the two sides of each pair, sharing what it can.

use super::rule::{Outcome, Rule};
use super::sides::{
    FaultSide, IslandStart, LoadSide, Readiness, Restoration, RestoredBy, TieCase, can_carry, island_for,
};
use crate::network::{Circuit, Contingency, Delays, Fault, Hold, NONE, Part, Telecontrol};
use smallvec::SmallVec;

/// What is left of a chance after taking nearly all of it is rounding.
const ROUNDING: f64 = 1e-11;

/// A zone whose faults can take the loads' supply.
pub(crate) struct FaultZone<'a> {
    /// The part that `zone` is in: the loads' own, or another of their source.
    pub home: &'a Part,
    pub zone: u32,
    /// A zone of the loads' own part.
    pub fork: u32,
    /// With its chance.
    pub telecontrol: (Telecontrol, f64),
    fault_side: FaultSide,
    /// Without a transfer, and the transfer in each case.
    load_side: LoadSide<'a>,
    transfers: &'a [(TieCase, Restoration)],
    /// Those that may depart from these, and the loads' place: the head of their part, and their zone.
    plans: &'a [Contingency],
    place: (Option<u32>, u32),
}

/// An outcome, with what it comes from.
pub(crate) struct Encounter<'a> {
    pub at: &'a FaultZone<'a>,
    /// The index in `at.home` of the component that fails.
    pub index: u32,
    pub is_temporary: bool,
    /// `None` if ties play no part.
    pub ties: Option<TieCase>,
    /// If a plan departs from a transfer without limits.
    pub hold: Option<&'a Hold>,
    pub outcome: Outcome<'a>,
}

impl<'a> FaultZone<'a> {
    /// Whether the fault side holds a breaker or fuse. A guard at or above the fork comes no later than it.
    pub fn is_guarded(&self) -> bool {
        self.home.zone(self.zone).guard > self.fork
    }

    /// Each plan that holds the loads takes its chance from the cases that it departs from.
    #[inline]
    fn cases(&self, fault: Fault) -> SmallVec<[(TieCase, Restoration, Option<&'a Hold>); 3]> {
        let mut cases: SmallVec<[_; 3]> =
            self.transfers.iter().map(|&(case, transfer)| (case, transfer, None)).collect();
        let (head, zone) = self.place;
        for plan in self.plans.iter().filter(|_| self.fault_side.passes > 0.0) {
            let holds = plan.holds(fault, head);
            let found = holds.get(holds.partition_point(|hold| hold.zones.end <= zone));
            let Some(hold) = found.filter(|hold| hold.zones.contains(&zone)) else { continue };
            let by_tie = |tie| Restoration { after_h: hold.restored_h, by: RestoredBy::Transfer(tie) };
            let (transfer, mut chance) =
                (hold.tie.map_or(Restoration::NEVER, by_tie), plan.chance / self.fault_side.passes);
            for (index, &(whole, unlimited)) in self.transfers.iter().enumerate() {
                let (left, moved) = (cases[index].0.chance, chance.min(cases[index].0.chance));
                if unlimited.after_h == hold.unlimited_h && moved > 0.0 {
                    cases[index].0.chance =
                        if left - moved > ROUNDING * whole.chance { left - moved } else { 0.0 };
                    chance = if chance - moved > ROUNDING * whole.chance { chance - moved } else { 0.0 };
                    cases.push((TieCase { chance: moved, ..whole }, transfer, Some(hold)));
                }
            }
        }
        cases
    }

    pub fn outcomes(&self, mut visit: impl FnMut(&Encounter)) {
        let Self { home, zone, fault_side, telecontrol: (_, chance), .. } = *self;
        let (rule, own) = (Rule::of(home), home.zone(zone));
        let mut meet = |index, is_temporary, (ties, hold), outcome: Outcome| {
            if outcome.fault.rate > 0.0 {
                visit(&Encounter { at: self, index, is_temporary, ties, hold, outcome });
            }
        };
        let permanent = home.failing_in(zone).map(|(index, component)| (index, false, component.fault));
        let left_open = home.left_open(zone).map(|(index, fault)| (index, true, fault));
        for (index, is_temporary, fault) in permanent.chain(left_open) {
            let fault: Fault = fault.share(chance);
            for (case, transfer, hold) in self.cases(fault) {
                let load_side = LoadSide { transfer, ..self.load_side };
                for outcome in rule.outcomes(fault.share(case.chance), fault_side, load_side) {
                    meet(index, is_temporary, (Some(case), hold), outcome);
                }
            }
            if own.is_saved() && own.blinks <= self.fork {
                meet(index, is_temporary, (None, None), rule.blink(fault.rate * (1.0 - fault_side.passes)));
            }
        }
        if own.blinks <= self.fork {
            for (index, component) in home.flashing(own.components.clone()) {
                meet(index, true, (None, None), rule.blink(chance * component.temporary_rate));
            }
        }
    }
}

/// One fork on the way up from a load. Unless plans hold loads back, its first three fields decide all outcomes.
pub(crate) struct Fork<'a> {
    /// Its child on the way to the load; `NONE` in the load's own zone.
    pub came_from: u32,
    pub islands: &'a [IslandStart],
    pub transfers: &'a [(TieCase, Restoration)],
    /// Visits the zones whose faults fork off here.
    pub fault_zones: &'a dyn Fn(VisitZone),
}

type VisitZone<'v> = &'v mut dyn FnMut(&FaultZone);

/// Goes through the loads of one part.
pub(crate) struct LoadWalk<'a> {
    part: &'a Part,
    outside: Vec<&'a Part>,
    delays: &'a Delays,
    /// Empty without ties.
    peak_below_kw: Vec<f64>,
}

impl<'a> LoadWalk<'a> {
    /// `outside` are the other parts whose faults reach the source.
    pub fn new(part: &'a Part, outside: Vec<&'a Part>, delays: &'a Delays) -> Self {
        let peak_below_kw = if part.ties.is_empty() { Vec::new() } else { part.peak_below_kw() };
        Self { part, outside, delays, peak_below_kw }
    }

    pub fn of(circuit: Circuit<'a>) -> Self {
        Self::new(circuit.part, circuit.outside().collect(), circuit.delays)
    }

    /// Visits the zones of faults, fork by fork upwards from `load_zone`, and each after the one above it.
    pub fn fault_zones(
        &self,
        load_zone: u32,
        telecontrol: (Telecontrol, f64),
        mut visit: impl FnMut(&FaultZone),
    ) {
        self.forks(load_zone, telecontrol, |fork| (fork.fault_zones)(&mut visit));
    }

    /// Upwards from `load_zone`.
    pub fn forks(&self, load_zone: u32, telecontrol: (Telecontrol, f64), mut visit: impl FnMut(Fork)) {
        let part = &*self.part.under(telecontrol.0);
        let mut islands: Vec<IslandStart> = Vec::new();
        // For each tie, the quickest switch passed so far that can hand the loads to it.
        let mut handovers_h = vec![f64::INFINITY; part.ties.len()];
        let mut came_from = NONE;
        for fork in part.way_up(load_zone) {
            let transfers = &transfers(part, fork, &handovers_h)[..];
            let needless_trip_h = part.zone(fork).needless_trip_h;
            let load_side = LoadSide { islands: &islands, needless_trip_h, ..LoadSide::EMPTY };
            let descend = |home: &Part, skipped: u32, visit: &mut dyn FnMut(&FaultZone)| {
                let mut pending = vec![(fork, FaultSide::EMPTY)];
                while let Some((zone, fault_side)) = pending.pop() {
                    let (plans, place) =
                        (self.delays.of(home, zone, telecontrol.0), (part.head_switch(), load_zone));
                    visit(&FaultZone {
                        home,
                        zone,
                        fork,
                        telecontrol,
                        fault_side,
                        load_side,
                        transfers,
                        plans,
                        place,
                    });
                    let below = home.children(zone).filter(|&child| child != skipped);
                    pending.extend(below.map(|child| (child, fault_side.through(home.zone(child)))).filter(
                        |&(child, side)| {
                            side.passes > 0.0 || needless_trip_h.is_some() || home.zone(child).blinks <= fork
                        },
                    ));
                }
            };
            let fault_zones = &|visit: &mut dyn FnMut(&FaultZone)| {
                descend(part, came_from, visit);
                for other in self.outside.iter().filter(|_| fork == 0) {
                    descend(&other.under(telecontrol.0), NONE, visit);
                }
            };
            visit(Fork { came_from, islands: &islands, transfers, fault_zones });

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

    /// Every outcome for the loads of a zone.
    pub fn outcomes(&self, load_zone: u32, mut visit: impl FnMut(&Encounter)) {
        for telecontrol in self.part.telecontrols() {
            self.fault_zones(load_zone, telecontrol, |zone| zone.outcomes(&mut visit));
        }
    }
}

/// The soonest transfer in each case.
fn transfers(part: &Part, fork: u32, handovers_h: &[f64]) -> SmallVec<[(TieCase, Restoration); 3]> {
    let reachable = part.ties.iter().zip(handovers_h).filter(|(_, handover_h)| handover_h.is_finite());
    let ties: SmallVec<[_; 4]> = reachable
        .filter_map(|(tie, &handover_h)| Some((Readiness::of(part, tie, fork)?, tie.switch, handover_h)))
        .collect();
    let soonest = |case: TieCase| {
        let each = ties.iter().filter_map(|&(readiness, tie, handover_h)| {
            Some(Restoration {
                after_h: readiness.time_h(case)?.max(handover_h),
                by: RestoredBy::Transfer(tie),
            })
        });
        (case, each.fold(Restoration::NEVER, Restoration::or_sooner))
    };
    TieCase::all(part, ties.iter().map(|tie| tie.0)).into_iter().map(soonest).collect()
}
