//! Outages under protection and isolation alone, in one pass over the faults and one down the zones.

use crate::network::{Fault, Part, Zone};
use crate::restoration::figures::Figures;
use crate::restoration::rule::{FaultSide, Rule};

/// All that a substation side means to its feeders.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Upstream {
    source: u32,
    /// Its faults that take the feeders' supply, cut short by its switches.
    pub(super) faults: Vec<Fault>,
    figures: Figures,
    /// Of the source zone's own faults, which set the horizons of islands.
    pub rate_and_hours: (f64, f64),
}

impl Upstream {
    pub fn of(substation: &Part) -> Self {
        if substation.outlets.is_empty() {
            return Self::default();
        }
        let sides = fault_sides_from_source(substation);
        let faults: Vec<Fault> = substation
            .all_failing()
            .filter_map(|(_, component)| {
                Some(component.fault.cut_short(sides[component.zone as usize].longest_wait_h()?))
            })
            .collect();
        let figures = faults.iter().map(|&fault| Rule::of(substation).unaided(fault)).sum();
        Self { source: substation.source, faults, figures, rate_and_hours: substation.rate_and_hours(0) }
    }
}

/// For each zone, the fault side of a load at the source.
pub(super) fn fault_sides_from_source(part: &Part) -> Vec<FaultSide> {
    let mut sides = vec![FaultSide::EMPTY; part.zones.len()];
    for (index, zone) in part.zones.iter().enumerate().skip(1) {
        sides[index] = sides[zone.parent as usize].through(zone);
    }
    sides
}

/// The loads that a fault in `zone` reaches beyond that zone's subtree, as rings `(outer, inner, wait_h)`:
/// those below `outer` but not below `inner` wait at most `wait_h`. There is one ring for each quicker switch.
#[inline]
pub(super) fn rings(part: &Part, zone: u32) -> impl Iterator<Item = (usize, usize, f64)> {
    std::iter::successors(Some(zone), |&inner| Some(part.zone(inner).quicker)).map_while(|inner| {
        let zone = part.zones.get(inner as usize)?;
        Some((zone.quicker as usize, inner as usize, FaultSide::EMPTY.through(zone).longest_wait_h()?))
    })
}

/// How long the loads that fork off just above a zone are out when a breaker at or below it clears a fault.
pub(super) fn needless_trip_above(part: &Part, zone: &Zone) -> Option<f64> {
    part.zones.get(zone.parent as usize)?.needless_trip_h
}

/// The figures of each zone's loads, with no tie or island. `faults` come with their zones.
pub(super) fn sweep(part: &Part, faults: &[(u32, Fault)], upstream: Option<&Upstream>) -> Vec<Figures> {
    let rule = Rule::of(part);
    // Each entry first holds what its whole subtree gets more than its parent.
    let mut figures = vec![Figures::default(); part.zones.len()];
    figures[0] = upstream.map_or_else(Figures::default, |upstream| upstream.figures);
    for &(zone, fault) in faults {
        figures[zone as usize] += rule.unaided(fault);
        for (outer, inner, wait_h) in rings(part, zone) {
            let ring = rule.unaided(fault.cut_short(wait_h));
            figures[outer] += ring;
            figures[inner] -= ring;
        }
    }
    if part.has_slow_links {
        add_needless_trips(part, faults, &mut figures);
    }
    for (index, zone) in part.zones.iter().enumerate().skip(1) {
        figures[index] = figures[zone.parent as usize].changed_by(figures[index]);
    }
    figures
}

fn add_needless_trips(part: &Part, faults: &[(u32, Fault)], changes: &mut [Figures]) {
    let sides = fault_sides_from_source(part);
    // Rates of the faults in each subtree that a breaker in it clears, and of those that one above it will.
    let (mut cleared, mut rising) = (vec![0.0; part.zones.len()], vec![0.0; part.zones.len()]);
    for &(zone, fault) in faults.iter().filter(|(zone, _)| sides[*zone as usize].signals()) {
        rising[zone as usize] += fault.rate;
    }
    for (index, zone) in part.zones.iter().enumerate().skip(1).rev() {
        let (parent, rate) = (zone.parent as usize, rising[index]);
        *if zone.device.clears_faults() { &mut cleared[index] } else { &mut rising[parent] } += rate;
        cleared[parent] += cleared[index];
        if let Some(trip_h) = needless_trip_above(part, zone) {
            let trips = Rule::of(part).needless_trips(cleared[index], trip_h);
            changes[parent] += trips;
            changes[index] -= trips;
        }
    }
}
