//! What the plans for a zone's faults hold back, in every way in which those can go.

use super::loading::Wired;
use super::moment::{Moment, Transfers};
use super::region::Region;
use super::schedule::{Planner, Stage};
use crate::network::{Contingency, Hold, Limit, NONE};
use crate::restoration::sides::passing;
use std::ops::RangeInclusive;

/// Only those in which some plan holds something back.
pub(crate) fn contingencies(wired: &Wired, fault: u32) -> Vec<Contingency> {
    let (region, home) = (wired.region, wired.region.home);
    // Devices that fail mostly change nothing by the time that a tie is ready.
    let mut courses: Vec<(Vec<Moment>, f64, RangeInclusive<u32>)> = Vec::new();
    let (mut clearer, mut passes) = (home.zone(fault).guard, 1.0);
    while passes > 0.0 {
        let device = home.zone(clearer);
        if device.success > 0.0 && !region.backups_below(clearer).is_empty() {
            let mut moments = region.moments(fault, clearer);
            moments.drain(..moments.iter().take_while(|moment| moment.areas.is_empty()).count());
            match courses.last_mut() {
                Some(last) if last.0 == moments => {
                    (last.1, last.2) = (last.1 + passes * device.success, clearer..=*last.2.end())
                }
                _ => courses.push((moments, passes * device.success, clearer..=clearer)),
            }
        }
        passes = passing(passes, device);
        clearer = home.zones.get(device.parent as usize).map_or(0, |above| above.guard);
    }
    let mut all = Vec::new();
    for (moments, chance, clearers) in
        courses.iter().filter(|own| !own.0.is_empty() && home.transfer_success > 0.0)
    {
        let unlimited: Vec<Transfers> = moments.iter().map(|moment| region.by_rule(moment)).collect();
        for (share, probability) in region.network.store.rows.settings.load_shares() {
            let schedules = Planner { wired, moments, share }.schedules();
            let plans: Vec<_> =
                schedules.iter().map(|stages| holds(region, moments, &unlimited, stages)).collect();
            if plans.iter().any(|holds| !holds.is_empty()) {
                let (chance, clearers) = (chance * probability * home.transfer_success, clearers.clone());
                all.push(Contingency { chance, clearers, load_chance: probability, plans });
            }
        }
    }
    all
}

impl Stage {
    pub(super) fn limits_at(&self, spot: u32) -> impl Iterator<Item = Limit> {
        let from = self.refused.partition_point(|own| own.0 < spot);
        self.refused[from..].iter().take_while(move |own| own.0 == spot).map(|own| own.1)
    }
}

/// In the order of heads and zones.
pub(super) fn holds(
    region: &Region,
    moments: &[Moment],
    unlimited: &[Transfers],
    stages: &[Stage],
) -> Vec<Hold> {
    let mut holds: Vec<Hold> = Vec::new();
    let tie_of = |backup: u32| (backup != NONE).then(|| region.backup(backup).tie.switch);
    for spot in moments.first().map_or(0..0, |first| region.below(first.top)) {
        let (own, at) = (region.spot(spot), spot as usize);
        let Some(first) = unlimited.iter().position(|transfers| transfers[at] != NONE) else { continue };
        // A plan leaves bare line dark, which is no delay unless loads wait with it.
        let is_back = |&moment: &usize| {
            let stage = &stages[moment];
            stage.transfers[at] != NONE
                || !region.below(moments[moment].top).contains(&spot)
                || !(own.has_loads || stage.limits_at(spot).next().is_some())
        };
        let back = (first..moments.len()).find(is_back);
        let backup = back.map_or(NONE, |back| match stages[back].transfers[at] {
            NONE => unlimited[back][at],
            backup => backup,
        });
        if (back, backup) == (Some(first), unlimited[first][at]) {
            continue;
        }
        let while_dark = &stages[first..back.unwrap_or(stages.len())];
        let mut each = while_dark.iter().rev().map(|stage| stage.limits_at(spot).collect::<Vec<_>>());
        let limits = each.find(|limits| !limits.is_empty()).unwrap_or_else(|| {
            // It gives way to loads that come back later, and so to their limits.
            let all = stages.iter().filter(|_| !while_dark.is_empty()).flat_map(|stage| &stage.refused);
            Vec::from_iter(all.map(|own| own.1).collect::<std::collections::BTreeSet<_>>())
        });
        let hold = Hold {
            head: region.network.layout.part(own.number).head_switch(),
            zones: own.zone..own.zone + 1,
            unlimited_h: moments[first].after_h,
            restored_h: back.map_or(f64::INFINITY, |back| moments[back].after_h),
            tie: tie_of(backup),
            average_kw: own.average_kw,
            limits,
        };
        let course = |own: &Hold| (own.head, own.unlimited_h, own.restored_h, own.tie);
        match holds.last_mut() {
            Some(last)
                if last.zones.end == own.zone
                    && course(last) == course(&hold)
                    && last.limits == hold.limits =>
            {
                (last.zones.end, last.average_kw) = (hold.zones.end, last.average_kw + hold.average_kw);
            }
            _ => holds.push(hold),
        }
    }
    holds.sort_by_key(|hold| hold.head);
    holds
}
