//! What ties and pooled islands take off the figures of isolation alone.
//!
//! Faults rise from waypoint to waypoint, merged and cut short by each switch that they pass. At each fork the rule
//! is asked, for each class and each gain of the load sides below, what the loads get with and without that gain.

use super::classes::{Classes, Clock};
use super::isolation::Upstream;
use super::load_sides::{LoadSides, Waypoints};
use crate::network::{Fault, Part};
use crate::restoration::cover::Cover;
use crate::restoration::figures::Figures;
use crate::restoration::rule::{FaultSide, Rule};

/// What follows from a part's tree alone.
pub(super) struct Relief {
    waypoints: Waypoints,
    clock: Clock,
    /// For each zone, how long its faults keep the loads of its nearest waypoint waiting, if they reach those.
    waits_h: Vec<Option<f64>>,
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
        let clock = Clock::new(waypoints.times_h(part), part.momentary_h);
        Some(Self { waypoints, clock, waits_h: sides.into_iter().map(FaultSide::longest_wait_h).collect() })
    }

    /// Lowers `figures` by zone, and adds to `events` how often each island forms. `covers` has an entry for each
    /// of `part.islands`, or none to ignore them all.
    pub fn apply(
        &self,
        part: &Part,
        (faults, upstream): (&[(u32, Fault)], Option<&Upstream>),
        covers: &[Cover],
        figures: &mut [Figures],
        events: &mut [f64],
    ) {
        let (Self { waypoints, clock, waits_h }, rule) = (self, Rule::of(part));
        let mut reaching = vec![Classes::default(); waypoints.all.len()];
        upstream
            .iter()
            .flat_map(|upstream| &upstream.faults)
            .for_each(|&fault| reaching[0].add_in_pieces(fault, clock));
        for &(zone, fault) in faults {
            if let Some(wait_h) = waits_h[zone as usize] {
                reaching[waypoints.nearest[zone as usize] as usize]
                    .add_in_pieces(fault.cut_short(wait_h), clock);
            }
        }
        let mut load_sides = LoadSides::new(part, waypoints, !covers.is_empty());
        let mut changes = vec![Figures::default(); waypoints.all.len()];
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
                        faults().flat_map(move |fault| rule.outcomes(fault, FaultSide::EMPTY, load_side))
                    };
                    let sum = |load_side| {
                        outcomes(load_side).map(|outcome| outcome.figures(covers)).sum::<Figures>()
                    };
                    changes[gain.waypoint as usize] += sum(gain.after) - sum(gain.before);
                    if let Some(island) = gain.island {
                        let forming = outcomes(gain.after).map(|outcome| outcome.forming_rate(island));
                        events[island as usize] += forming.sum::<f64>().max(0.0);
                    }
                });
            }
            if let Some(wait_h) = FaultSide::EMPTY.through(part.zone(waypoint.zone)).longest_wait_h() {
                let start = risen.len();
                risen.extend(at_fork.iter().map(|fault| fault.cut_short(wait_h)));
                risen_from[fork] = start..risen.len();
                risen[start..].iter().for_each(|&fault| reaching[waypoint.parent as usize].add(fault, clock));
            }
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
