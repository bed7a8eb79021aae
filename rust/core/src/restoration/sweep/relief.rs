//! What ties and pooled islands take off the figures of isolation alone.
//!
//! Faults rise from waypoint to waypoint, merged and cut short by each switch that they pass. At each fork the rule
//! is asked, for each class and each gain of the load sides below, what the loads get with and without that gain.
//! Without islands a load side is only a wait, so where switching times are few, the faults are summed for each.

use super::classes::{Classes, Clock, Merged};
use super::load_sides::{LoadSides, Waypoints};
use crate::network::{Fault, Part, SAME_TIME_H};
use crate::restoration::gauge::{Gauge, Reading};
use crate::restoration::rule::Rule;
use crate::restoration::sides::{FaultSide, LoadSide, Restoration};

/// What follows from a part's tree alone.
pub(super) struct Relief {
    waypoints: Waypoints,
    clock: Clock,
    /// For each zone, the fault side of the loads at its nearest waypoint.
    sides: Vec<FaultSide>,
}

impl Relief {
    /// `None` if no load can gain anything.
    pub fn of(part: &Part) -> Option<Self> {
        let has_any = !(part.ties.is_empty() && part.islands.is_empty());
        let waypoints = has_any.then(|| Waypoints::of(part)).filter(|waypoints| waypoints.all.len() > 1)?;
        let mut sides: Vec<FaultSide> = Vec::with_capacity(part.zones.len());
        for (index, zone) in (0..).zip(&part.zones) {
            sides.push(if waypoints.at(index).is_some() {
                FaultSide::EMPTY
            } else {
                sides[zone.parent as usize].through(zone)
            });
        }
        let clock = Clock::new(waypoints.times_h(part), part);
        Some(Self { waypoints, clock, sides })
    }

    /// Lowers `figures` by zone, and adds to `events` how often each of the gauge's islands forms.
    pub fn apply<G: Gauge>(
        &self,
        part: &Part,
        (faults, from_outside): (&[Merged], &[Fault]),
        gauge: G,
        figures: &mut [G::Reading],
        events: &mut [f64],
    ) {
        let placed = faults.iter().filter_map(|merged| merged.placed(part));
        let inside = placed.filter_map(|(zone, fault)| {
            Some((self.waypoints.nearest[zone as usize] as usize, self.sides[zone as usize].beyond(fault)?))
        });
        let faults = from_outside.iter().map(|&fault| (0, fault)).chain(inside);
        let mut changes = match self.clock.few_times_h() {
            Some(times_h) if gauge.covers().is_empty() => self.changes_by_wait(part, faults, gauge, times_h),
            _ => self.changes_by_class(part, faults, gauge, events),
        };
        for (index, waypoint) in self.waypoints.all.iter().enumerate().skip(1) {
            changes[index] = changes[index] + changes[waypoint.parent as usize];
        }
        for (figures, &waypoint) in figures.iter_mut().zip(&self.waypoints.nearest).filter(|own| *own.1 > 0) {
            *figures = figures.changed_by(changes[waypoint as usize]);
        }
    }

    /// By waypoint, for the loads at and below it. Each fault comes with the first waypoint that it reaches.
    fn changes_by_wait<G: Gauge>(
        &self,
        part: &Part,
        faults: impl Iterator<Item = (usize, Fault)>,
        gauge: G,
        times_h: &[f64],
    ) -> Vec<G::Reading> {
        let (waypoints, rule, waits) = (&self.waypoints, Rule::of(part), times_h.len() + 1);
        // By waypoint and wait, the last of which is for the repair: what the faults that reach it do to a load.
        let mut sums = vec![G::Reading::default(); waypoints.all.len() * waits];
        for (waypoint, fault) in faults {
            let uncut = gauge.unaided(rule, fault);
            for (wait, sum) in sums[waypoint * waits..][..waits].iter_mut().enumerate() {
                let wait_h = times_h.get(wait).filter(|&&wait_h| wait_h < fault.repair.longest_h);
                *sum += wait_h.map_or(uncut, |&wait_h| gauge.unaided(rule, fault.cut_short(wait_h)));
            }
        }
        let wait_of = |wait_h: f64| times_h.partition_point(|&time_h| time_h < wait_h - SAME_TIME_H);
        let risen = |sums: &[G::Reading], child: u32, wait: usize| {
            let side = FaultSide::EMPTY.through(part.zone(waypoints.all[child as usize].zone));
            sums[child as usize * waits + wait.min(wait_of(side.isolation.after_h))] * side.passes
        };
        let mut load_sides = LoadSides::new(part, waypoints, false);
        let mut changes = vec![G::Reading::default(); waypoints.all.len()];
        for fork in (0..waypoints.all.len()).rev() {
            for (child, wait) in
                waypoints.children(fork as u32).flat_map(|child| (0..waits).map(move |wait| (child, wait)))
            {
                sums[fork * waits + wait] = sums[fork * waits + wait] + risen(&sums, child, wait);
            }
            for child in waypoints.children(fork as u32) {
                // Faults below the child itself fork further down, so they are taken out again.
                let sum = |side: LoadSide| {
                    let wait = wait_of(side.transfer.after_h);
                    sums[fork * waits + wait] - risen(&sums, child, wait)
                };
                load_sides.gains(child, |gain| {
                    changes[gain.waypoint as usize] += (sum(gain.after) - sum(gain.before)) * gain.chance
                });
            }
        }
        changes
    }

    fn changes_by_class<G: Gauge>(
        &self,
        part: &Part,
        faults: impl Iterator<Item = (usize, Fault)>,
        gauge: G,
        events: &mut [f64],
    ) -> Vec<G::Reading> {
        let (Self { waypoints, clock, .. }, rule) = (self, Rule::of(part));
        let mut reaching = vec![Classes::default(); waypoints.all.len()];
        faults.for_each(|(waypoint, fault)| reaching[waypoint].add_in_pieces(fault, clock));
        let mut load_sides = LoadSides::new(part, waypoints, !gauge.covers().is_empty());
        let mut changes = vec![G::Reading::default(); waypoints.all.len()];
        // The faults that each finished waypoint handed to its parent, as a range of `risen`.
        let (mut risen, mut risen_from) = (Vec::<Fault>::new(), vec![0..0; waypoints.all.len()]);
        let mut at_fork = Vec::new();
        for (fork, waypoint) in waypoints.all.iter().enumerate().rev() {
            at_fork.splice(.., reaching[fork].merged());
            for child in waypoints.children(fork as u32).filter(|_| !at_fork.is_empty()) {
                // Faults below the child itself fork further down, so they are taken out again.
                let taken_out = risen[risen_from[child as usize].clone()]
                    .iter()
                    .map(|&fault| Fault { rate: -fault.rate, ..fault });
                let faults = || at_fork.iter().copied().chain(taken_out.clone());
                load_sides.gains(child, |gain| {
                    let outcomes = |load_side| {
                        faults().map(move |fault| rule.reaching(fault, Restoration::NEVER, load_side))
                    };
                    let sum = |load_side| {
                        outcomes(load_side).map(|outcome| gauge.read(&outcome)).sum::<G::Reading>()
                    };
                    changes[gain.waypoint as usize] += (sum(gain.after) - sum(gain.before)) * gain.chance;
                    if let Some(island) = gain.island {
                        let forming = outcomes(gain.after).map(|outcome| outcome.forming_rate(island));
                        events[island as usize] += gain.chance * forming.sum::<f64>().max(0.0);
                    }
                });
            }
            let (side, start) = (FaultSide::EMPTY.through(part.zone(waypoint.zone)), risen.len());
            risen.extend(at_fork.iter().filter_map(|&fault| side.beyond(fault)));
            risen_from[fork] = start..risen.len();
            risen[start..].iter().for_each(|&fault| reaching[waypoint.parent as usize].add(fault, clock));
        }
        changes
    }
}
