//! Outages under protection and isolation alone, in one pass over the faults and one down the zones.

use super::classes::Merged;
use crate::network::{Device, NONE, Part, Zone};
use crate::restoration::gauge::{Gauge, Reading};
use crate::restoration::rule::Rule;
use crate::restoration::sides::FaultSide;

/// For each zone, the fault side of a load at the source.
pub(crate) fn fault_sides_from_source(part: &Part) -> Vec<FaultSide> {
    let mut sides = vec![FaultSide::EMPTY; part.zones.len()];
    for (index, zone) in part.zones.iter().enumerate().skip(1) {
        sides[index] = sides[zone.parent as usize].through(zone);
    }
    sides
}

/// The loads below `outer` but not below `inner`. A fault reaches them with this chance, for at most `wait_h`.
pub(super) struct Ring {
    pub outer: usize,
    pub inner: usize,
    pub chance: f64,
    pub wait_h: f64,
}

/// The loads that a fault in `zone` reaches beyond that zone's subtree. There is one ring for each quicker switch,
/// and for each device that can fail.
#[inline]
pub(super) fn rings(part: &Part, zone: u32) -> impl Iterator<Item = Ring> {
    let (mut next, mut side) = (zone, FaultSide::EMPTY);
    std::iter::from_fn(move || {
        let (inner, zone) = (next as usize, part.zone(next));
        (next, side) = (zone.quicker, side.through(zone));
        (side.passes > 0.0).then_some(Ring {
            outer: next as usize,
            inner,
            chance: side.passes,
            wait_h: side.isolation.after_h,
        })
    })
}

/// What the loads that fork off just above a zone get when a breaker at or below it clears faults at this rate.
pub(super) fn needless_trips_above<G: Gauge>(
    part: &Part,
    zone: &Zone,
    rate: f64,
    gauge: G,
) -> Option<G::Reading> {
    let trip_h = part.zones.get(zone.parent as usize)?.needless_trip_h?;
    Some(gauge.read(&Rule::of(part).needless_trip(rate, trip_h)))
}

/// The readings of each zone's loads, with no tie or island. All of them get those `from_outside`.
pub(super) fn sweep<G: Gauge>(
    part: &Part,
    faults: &[Merged],
    from_outside: G::Reading,
    gauge: G,
) -> Vec<G::Reading> {
    let rule = Rule::of(part);
    let blink = gauge.read(&rule.blink(1.0));
    // Each entry first holds what its whole subtree gets more than its parent.
    let mut figures = vec![G::Reading::default(); part.zones.len()];
    figures[0] = from_outside;
    for merged in faults {
        let Some((zone, fault)) = merged.placed(part) else {
            figures[part.zone(merged.zone).blinks as usize] += blink * merged.fault.rate;
            continue;
        };
        let mut known = (f64::INFINITY, gauge.unaided(rule, fault));
        figures[zone as usize] += known.1;
        for Ring { outer, inner, chance, wait_h } in rings(part, zone) {
            if wait_h < known.0 {
                known = (wait_h, gauge.unaided(rule, fault.cut_short(wait_h)));
            }
            figures[outer] += known.1 * chance;
            figures[inner] -= known.1 * chance;
        }
    }
    if part.has_slow_links || part.has_saved_fuses {
        add_side_effects(part, faults, gauge, &mut figures);
    }
    for (index, zone) in part.zones.iter().enumerate().skip(1) {
        figures[index] = figures[zone.parent as usize].changed_by(figures[index]);
    }
    figures
}

/// What clearing a fault does to the loads that it spares: needless trips, and the blinks that save fuses.
fn add_side_effects<G: Gauge>(part: &Part, faults: &[Merged], gauge: G, changes: &mut [G::Reading]) {
    // Rates in each subtree: of the faults that a breaker in it clears, of those that reach its top, and of those
    // among them that lie behind a saved fuse.
    let [mut signalled, mut rising, mut saved] = [(); 3].map(|()| vec![0.0; part.zones.len()]);
    for (zone, fault) in faults.iter().filter_map(|merged| merged.placed(part)) {
        rising[zone as usize] += fault.rate;
        saved[zone as usize] += if part.zone(zone).is_saved() { fault.rate } else { 0.0 };
    }
    for (index, zone) in part.zones.iter().enumerate().skip(1).rev() {
        let parent = zone.parent as usize;
        rising[parent] += rising[index] * (1.0 - zone.success);
        if zone.device == Device::Breaker {
            signalled[index] += rising[index] * zone.success;
        } else if zone.blinks != NONE {
            saved[parent] += saved[index] * (1.0 - zone.success);
            let blinks = gauge.read(&Rule::of(part).blink(saved[index] * zone.success));
            changes[zone.blinks as usize] += blinks;
            changes[index] -= blinks;
        }
        signalled[parent] += signalled[index];
        if let Some(trips) = needless_trips_above(part, zone, signalled[index], gauge) {
            changes[parent] += trips;
            changes[index] -= trips;
        }
    }
}
