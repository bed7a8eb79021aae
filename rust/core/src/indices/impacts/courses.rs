//! Carries impacts down each part of one source: one for each device that can clear a fault, with and without ties.

use super::impact::{Course, ELSEWHERE, Entry, Impact};
use super::loads::{Forks, PartLoads};
use crate::indices::means::PartResult;
use crate::network::{Contingency, Device, Fault, NONE, Origin, Part, Repair, Telecontrol};
use crate::restoration::sides::passing;
use crate::restoration::sweep::{Leak, Waypoints, fault_sides_from_source};
use crate::threads;
use std::collections::BTreeMap;
use std::rc::Rc;

/// Leaking faults times parts, up to which each part takes each such fault by itself.
const MOST_LEAKS_APART: usize = if cfg!(test) { 2_000 } else { 50_000 };

/// Gets a component's index, its faults that go one way, and their impact.
type Visit<'v> = &'v mut dyn FnMut(u32, Fault, &[Entry]);

/// By the state of telecontrol, and by whether ties can be used.
type ByState<'a> = [[Impact<'a>; 2]; 2];

/// One way in which the faults of the zone in hand are cleared.
#[derive(Clone)]
struct Clearing<'a> {
    /// The zone of the device that does it, and the chance that a fault gets that far.
    zone: u32,
    passes: f64,
    has_ties: bool,
    impact: Impact<'a>,
}

pub(crate) struct Impacts<'a> {
    parts: &'a [PartLoads<'a>],
    /// Of a fault in the source's zone: on each part, and on all.
    at_source: Vec<ByState<'a>>,
    on_all: ByState<'a>,
    plans: BTreeMap<Origin, &'a [Contingency]>,
    /// Of each part: its position, by its head, and whether the plans of others hold its loads.
    positions: BTreeMap<Option<u32>, usize>,
    is_held_from_outside: Vec<bool>,
    /// Roughly, if they are many: the faults that get past the heads of all feeders.
    leaks: Option<Leak>,
}

/// Whether ties can be used, with the chance of that.
fn tie_states(part: &Part) -> impl Iterator<Item = (bool, f64)> {
    [(true, part.transfer_success), (false, 1.0 - part.transfer_success)]
        .into_iter()
        .filter(|own| own.1 > 0.0)
}

impl<'a> Impacts<'a> {
    /// `results` are those of all parts of one source. They are named by their positions there.
    pub fn with<R>(results: &[&PartResult], work: impl FnOnce(&Impacts) -> R) -> R {
        let parts = threads::map(&Vec::from_iter(0..results.len()), |&at| PartLoads::new(results[at]));
        work(&Impacts::new(&parts, results))
    }

    fn new(parts: &'a [PartLoads<'a>], results: &[&'a PartResult]) -> Self {
        let at_source = threads::map(&Vec::from_iter(parts), |&loads| {
            let mut impacts = ByState::default();
            for (telecontrol, _) in loads.part.telecontrols() {
                let part = &*loads.part.under(telecontrol);
                let waypoints = Waypoints::of(part);
                let mut forks = Forks::new(loads, (part, &waypoints), telecontrol);
                for (has_ties, _) in tie_states(part) {
                    impacts[telecontrol as usize][usize::from(has_ties)] = forks.at_source(has_ties);
                }
            }
            impacts
        });
        let mut on_all = ByState::default();
        for (state, all) in on_all.as_flattened_mut().iter_mut().enumerate() {
            at_source.iter().for_each(|own| all.add(&own.as_flattened()[state].elsewhere()));
            *all = std::mem::take(all).merged();
        }
        let is_held =
            |result: &&PartResult| result.delays.all().any(|own| own.0.0 != result.part.head_switch());
        let leaking =
            || parts.iter().map(|own| own.part).filter(|part| part.head.is_some() && part.reaches_source());
        let are_many =
            leaking().map(|part| part.components.live()).sum::<usize>() * parts.len() > MOST_LEAKS_APART;
        let all_leaks = || {
            let mut all = Leak::default();
            threads::map(&Vec::from_iter(leaking()), |part| Leak::rough(part))
                .iter()
                .for_each(|own| all.add(own));
            all
        };
        Self {
            parts,
            at_source,
            on_all,
            plans: results.iter().flat_map(|result| result.delays.all()).collect(),
            positions: parts.iter().map(|own| own.part.head_switch()).zip(0..).collect(),
            is_held_from_outside: results.iter().map(is_held).collect(),
            leaks: are_many.then(all_leaks),
        }
    }

    /// What the faults of one part do to all loads.
    pub fn of_faults_in(&self, at: usize, visit: Visit) {
        for (telecontrol, chance) in self.parts[at].part.telecontrols() {
            self.descend(at, telecontrol, &mut |index, fault, impact| {
                visit(index, fault.share(chance), impact)
            });
        }
        self.blinks(at, visit);
    }

    /// What the faults of all other parts do to the loads of one. Components are not named.
    pub fn on_loads_of(&self, at: usize, visit: Visit) {
        let part = self.parts[at].part;
        let leaks = self.leaks.as_ref().filter(|_| !self.is_held_from_outside[at]);
        let own_leak = leaks.map(|_| if part.head.is_some() { Leak::rough(part) } else { Leak::default() });
        let substation = self.parts[self.positions[&None]].part;
        let apart = if leaks.is_some() { &self.parts[self.positions[&None]..][..1] } else { self.parts };
        let others =
            || apart.iter().map(|own| own.part).filter(|own| own.head != part.head && own.reaches_source());
        for (telecontrol, chance) in part.telecontrols() {
            for (has_ties, tie_chance) in tie_states(part) {
                let impact = &self.at_source[at][telecontrol as usize][usize::from(has_ties)];
                let mut visit =
                    |fault: Fault, impact: &[Entry]| visit(NONE, fault.share(chance * tie_chance), impact);
                for home in others() {
                    let home = &*home.under(telecontrol);
                    for (zone, side) in
                        (0..).zip(fault_sides_from_source(home)).filter(|own| own.1.passes > 0.0)
                    {
                        let (origin, faults) =
                            ((home.head_switch(), zone, telecontrol), home.faults_at(zone).collect());
                        let plans = self.plans_for(origin, 0, has_ties);
                        self.with_plans((at, false), &plans, impact, faults, &mut |_, fault, impact| {
                            side.beyond(fault).inspect(|&fault| visit(fault, impact));
                        });
                    }
                }
                if let Some((all, own)) = leaks.zip(own_leak.as_ref()) {
                    all.without(Some(own), telecontrol, part).for_each(|fault| visit(fault, &impact.0));
                }
            }
        }
        if part.head.is_some() {
            visit(NONE, blink(substation.source_blink_rate()), &self.blinked(at, 0).0);
        }
    }

    fn blinked(&self, at: usize, top: u32) -> Impact<'a> {
        let mut impact = Impact::default();
        self.parts[at].add_below(top, (Course::Tripped, 0.0), 1.0, &mut impact);
        impact
    }

    /// The temporary faults that are only a blink.
    fn blinks(&self, at: usize, visit: Visit) {
        let (part, mut last) = (self.parts[at].part, (NONE, Impact::default()));
        for (index, component) in part.flashing(0..part.components.len()) {
            let top = part.zone(component.zone).blinks;
            if top != NONE && top != last.0 {
                let mut impact = self.blinked(at, top);
                for other in (0..self.parts.len()).take_while(|_| top == 0).filter(|&other| other != at) {
                    impact.add(&self.blinked(other, 0).elsewhere());
                }
                last = (top, impact.merged());
            }
            if top != NONE {
                visit(index, blink(component.temporary_rate), &last.1.0);
            }
        }
    }

    /// With the other parts' loads alone.
    fn by_the_source(&self, at: usize, telecontrol: Telecontrol) -> Vec<Clearing<'a>> {
        let part = self.parts[at].part;
        let clearing = |(has_ties, _)| {
            let state = |impacts: &ByState<'a>| impacts[telecontrol as usize][usize::from(has_ties)].clone();
            let mut impact = state(&self.on_all);
            impact.take_out(&state(&self.at_source[at]).elsewhere());
            Clearing { zone: 0, passes: 1.0, has_ties, impact }
        };
        tie_states(part).filter(|_| part.reaches_source()).map(clearing).collect()
    }

    fn descend(&self, at: usize, telecontrol: Telecontrol, visit: Visit) {
        let loads = &self.parts[at];
        let part = &*loads.part.under(telecontrol);
        let waypoints = Waypoints::of(part);
        let mut forks = Forks::new(loads, (part, &waypoints), telecontrol);
        // Zones to visit, each with its parent's clearings, what its own loads add to those, and the loads that slow
        // links trip when a breaker at its top clears a fault.
        let mut pending =
            vec![(0, Rc::new(self.by_the_source(at, telecontrol)), Vec::new(), Impact::default())];
        while let Some((fork, above, own_reliefs, tripped)) = pending.pop() {
            let zone = part.zone(fork);
            let mut clearings = Rc::unwrap_or_clone(above);
            if fork > 0 {
                for (clearing, relief) in clearings.iter_mut().zip(&own_reliefs) {
                    clearing.impact.take_out(relief);
                    loads.add_below(fork, (Course::Waiting, f64::INFINITY), -1.0, &mut clearing.impact);
                    clearing.impact.cut_short(zone.switch_h);
                    clearing.passes = passing(clearing.passes, zone);
                }
                clearings.retain(|clearing| clearing.passes > 0.0);
                let impact =
                    || if zone.device == Device::Breaker { tripped.clone() } else { Impact::default() };
                let new = |(has_ties, _)| Clearing { zone: fork, passes: 1.0, has_ties, impact: impact() };
                clearings.extend(tie_states(part).filter(|_| zone.success > 0.0).map(new));
            }
            let mut children: Vec<(u32, Vec<Impact>)> =
                part.children(fork).map(|child| (child, Vec::new())).collect();
            for (case, clearing) in clearings.iter_mut().enumerate() {
                // Between the chances of getting to the clearing device and past it.
                let luck = clearing.passes * (1.0 - 0.5 * part.zone(clearing.zone).success);
                loads.add_below(fork, (Course::Waiting, f64::INFINITY), 1.0, &mut clearing.impact);
                for (child, reliefs) in &mut children {
                    reliefs.push(forks.relief(*child, clearing.has_ties.then_some(luck), case));
                    clearing.impact.add(&reliefs[case]);
                }
                clearing.impact = std::mem::take(&mut clearing.impact).merged();
            }
            self.visit_zone((at, part), (fork, telecontrol), &clearings, visit);
            // The largest subtree comes last, so that few clearings are alive at a time.
            children.sort_by_key(|own| std::cmp::Reverse(part.zone(own.0).end - own.0));
            let clearings = Rc::new(clearings);
            for (child, reliefs) in children {
                let mut tripped = tripped.clone();
                if let Some(trip_h) = zone.needless_trip_h {
                    loads.add_below(fork, (Course::Tripped, trip_h), 1.0, &mut tripped);
                    loads.add_below(child, (Course::Tripped, trip_h), -1.0, &mut tripped);
                }
                pending.push((child, clearings.clone(), reliefs, tripped.merged()));
            }
        }
    }

    fn visit_zone(
        &self,
        (at, part): (usize, &Part),
        (zone, telecontrol): (u32, Telecontrol),
        clearings: &[Clearing<'a>],
        visit: Visit,
    ) {
        let (faults, saver): (Vec<_>, _) = (part.faults_at(zone).collect(), part.zone(zone).blinks);
        for of_device in clearings.chunk_by(|a, b| a.zone == b.zone).filter(|_| !faults.is_empty()) {
            let (device, origin) = (of_device[0].zone, (part.head_switch(), zone, telecontrol));
            let is_alike = matches!(of_device, [with, without]
                if with.impact.is_like(&without.impact) && self.plans_for(origin, device, true).is_empty());
            let tie_chances: Vec<f64> =
                if is_alike { vec![1.0] } else { tie_states(part).map(|own| own.1).collect() };
            for (clearing, tie_chance) in of_device.iter().zip(tie_chances) {
                let (chance, mut blinked) = (clearing.passes * part.zone(device).success * tie_chance, None);
                if part.zone(zone).is_saved() && device > saver {
                    let mut impact = self.blinked(at, saver);
                    self.parts[at].add_below(device, (Course::Tripped, 0.0), -1.0, &mut impact);
                    impact.add(&clearing.impact);
                    blinked = Some(impact.merged());
                }
                let plans = self.plans_for(origin, device, clearing.has_ties);
                let faults = faults.iter().map(|&(index, fault)| (index, fault.share(chance))).collect();
                self.with_plans(
                    (at, true),
                    &plans,
                    blinked.as_ref().unwrap_or(&clearing.impact),
                    faults,
                    visit,
                );
            }
        }
    }

    /// One for each state of the load in which a plan holds loads back.
    fn plans_for(&self, origin: Origin, device: u32, has_ties: bool) -> Vec<&'a Contingency> {
        let all = self.plans.get(&origin).filter(|_| has_ties).into_iter().flat_map(|all| all.iter());
        all.filter(|own| own.clearers.contains(&device)).collect()
    }

    /// Visits faults that have this impact without limits. Holds count in the part `at`, and in others if asked.
    fn with_plans(
        &self,
        (at, with_others): (usize, bool),
        contingencies: &[&Contingency],
        impact: &Impact<'a>,
        faults: Vec<(u32, Fault)>,
        visit: Visit,
    ) {
        let unheld = 1.0 - contingencies.iter().map(|own| own.load_chance).sum::<f64>();
        if unheld > 1e-12 {
            faults.iter().for_each(|&(index, fault)| visit(index, fault.share(unheld), &impact.0));
        }
        let plans =
            contingencies.iter().flat_map(|own| own.plans.iter().enumerate().map(move |plan| (own, plan)));
        for (contingency, (number, plan)) in plans {
            let mut held = impact.clone();
            for hold in plan.iter().filter(|hold| hold.is_late()) {
                match self.positions[&hold.head] {
                    own if own == at => self.parts[at].add_hold(hold, None, &mut held),
                    other if with_others => self.parts[other].add_hold(hold, Some(ELSEWHERE), &mut held),
                    _ => {}
                }
            }
            let held = held.merged();
            for &(index, fault) in faults.iter().filter(|own| contingency.plan_number(own.1) == number) {
                visit(index, fault.share(contingency.load_chance), &held.0);
            }
        }
    }
}

fn blink(rate: f64) -> Fault {
    Fault { rate, locate_h: 0.0, repair: Repair::fixed(0.0) }
}
