//! What ties and pooled islands take off the figures of isolation alone.
//!
//! Faults rise from waypoint to waypoint, merged and cut short by each switch that they pass. At each fork the rule
//! is asked, for each class and each gain of the load sides below, what the loads get with and without that gain.

use super::classes::{Classes, Clock, Merged};
use super::load_sides::{LoadSides, Waypoints};
use crate::network::{Fault, Part};
use crate::restoration::gauge::{Gauge, Reading};
use crate::restoration::rule::Rule;
use crate::restoration::sides::{FaultSide, Restoration};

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
        let (Self { waypoints, clock, sides }, rule) = (self, Rule::of(part));
        let mut reaching = vec![Classes::default(); waypoints.all.len()];
        from_outside.iter().for_each(|&fault| reaching[0].add_in_pieces(fault, clock));
        for (zone, fault) in faults.iter().filter_map(|merged| merged.placed(part)) {
            if let Some(fault) = sides[zone as usize].beyond(fault) {
                reaching[waypoints.nearest[zone as usize] as usize].add_in_pieces(fault, clock);
            }
        }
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
        for (index, waypoint) in waypoints.all.iter().enumerate().skip(1) {
            changes[index] = changes[index] + changes[waypoint.parent as usize];
        }
        for (figures, &waypoint) in
            figures.iter_mut().zip(&waypoints.nearest).filter(|(_, waypoint)| **waypoint > 0)
        {
            *figures = figures.changed_by(changes[waypoint as usize]);
        }
    }
}
