//! Outages under protection and isolation alone, in one pass over the faults and one down the zones.

use super::Figures;
use crate::network::{Device, Part, Zone};

/// A fault as the loads of some zone meet it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Arrival {
    pub rate: f64,
    pub locate_h: f64,
    pub wait_h: f64,
}

/// All that a substation means to its feeders.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Upstream {
    source: u32,
    pub arrivals: Vec<Arrival>,
    pub figures: Figures,
    /// Of the source zone's own faults: the sums of rate, and of rate times whole duration.
    pub rate_and_hours: (f64, f64),
}

impl Upstream {
    pub fn of(substation: &Part) -> Self {
        let mut upstream = Self {
            source: substation.source,
            rate_and_hours: rate_and_hours(substation, 0),
            ..Self::default()
        };
        if substation.outlets.is_empty() {
            return upstream;
        }
        let mut caps_h = vec![Some(f64::INFINITY); substation.zones.len()];
        for (index, zone) in substation.zones.iter().enumerate() {
            if index > 0 {
                let above = caps_h[zone.parent as usize].filter(|_| !zone.device.clears_faults());
                caps_h[index] = above.map(|cap_h| cap_h.min(zone.switch_h));
            }
            let Some(cap_h) = caps_h[index] else { continue };
            for fault in substation.faults_in(index as u32) {
                let arrival =
                    Arrival { rate: fault.rate, locate_h: fault.locate_h, wait_h: fault.repair_h.min(cap_h) };
                upstream.figures +=
                    Figures::plain(fault.rate, arrival.locate_h + arrival.wait_h, substation.momentary_h);
                upstream.arrivals.push(arrival);
            }
        }
        upstream
    }
}

pub(crate) fn rate_and_hours(part: &Part, zone: u32) -> (f64, f64) {
    let faults = part.faults_in(zone).iter();
    faults.fold((0.0, 0.0), |(rate, hours), f| (rate + f.rate, hours + f.rate * (f.locate_h + f.repair_h)))
}

/// The loads that a fault in `zone` reaches beyond that zone's subtree, as rings `(outer, inner, cap_h)`:
/// those below `outer` but not below `inner` wait at most `cap_h`. There is one ring per quicker switch.
pub(crate) fn rings(part: &Part, zone: u32) -> impl Iterator<Item = (usize, usize, f64)> {
    std::iter::successors(Some(zone), |&inner| Some(part.zone(inner).quicker))
        .map_while(|inner| Some((inner, part.zone(inner))).filter(|(_, zone)| !zone.device.clears_faults()))
        .map(|(inner, zone)| (zone.quicker as usize, inner as usize, zone.switch_h))
}

/// For each zone, whether a breaker clears its faults.
pub(crate) fn cleared_by_breaker(part: &Part) -> Vec<bool> {
    let mut flags: Vec<bool> = Vec::with_capacity(part.zones.len());
    for zone in &part.zones {
        flags.push(if zone.device.clears_faults() {
            zone.device == Device::Breaker
        } else {
            flags[zone.parent as usize]
        });
    }
    flags
}

/// How long the loads that fork off just above a zone are out when a breaker at or below it clears a fault.
pub(crate) fn needless_trip_above(part: &Part, zone: &Zone) -> Option<f64> {
    part.zones.get(zone.parent as usize)?.needless_trip_h
}

/// The figures of each zone's loads, with no tie or island.
pub(crate) fn sweep(part: &Part, upstream: Option<&Upstream>) -> Vec<Figures> {
    // Each entry first holds what its whole subtree gets more than its parent.
    let mut figures = vec![Figures::default(); part.zones.len()];
    figures[0] = upstream.map_or_else(Figures::default, |upstream| upstream.figures);
    for zone in 0..part.zones.len() as u32 {
        let faults = part.faults_in(zone);
        let capped = |cap_h: f64| -> Figures {
            faults
                .iter()
                .map(|f| Figures::plain(f.rate, f.locate_h + f.repair_h.min(cap_h), part.momentary_h))
                .sum()
        };
        if !faults.is_empty() {
            figures[zone as usize] += capped(f64::INFINITY);
            for (outer, inner, cap_h) in rings(part, zone) {
                let ring = capped(cap_h);
                figures[outer] += ring;
                figures[inner] -= ring;
            }
        }
    }
    if part.zones.iter().any(|zone| zone.needless_trip_h.is_some()) {
        add_needless_trips(part, &mut figures);
    }
    for (index, zone) in part.zones.iter().enumerate().skip(1) {
        figures[index] = figures[zone.parent as usize].changed_by(figures[index]);
    }
    figures
}

fn add_needless_trips(part: &Part, changes: &mut [Figures]) {
    let by_breaker = cleared_by_breaker(part);
    // Rates of the faults in each subtree that a breaker in it clears, and of those still looking for a device.
    let mut cleared = vec![0.0; part.zones.len()];
    let mut uncleared = vec![0.0; part.zones.len()];
    for (index, zone) in part.zones.iter().enumerate().skip(1).rev() {
        let parent = zone.parent as usize;
        if by_breaker[index] {
            let rate = uncleared[index] + rate_and_hours(part, index as u32).0;
            *if zone.device == Device::Breaker { &mut cleared[index] } else { &mut uncleared[parent] } +=
                rate;
        }
        cleared[parent] += cleared[index];
        if let Some(trip_h) = needless_trip_above(part, zone) {
            let trips = Figures::plain(cleared[index], trip_h, part.momentary_h);
            changes[parent] += trips;
            changes[index] -= trips;
        }
    }
}
