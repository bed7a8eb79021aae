//! Each fault's weighted outage hours over all loads: the sweep and the relief, transposed.

use super::classes::Clock;
use super::sweep::{cleared_by_breaker, needless_trip_above, rings};
use super::walker::{Outlook, Walker};
use super::{Adequacy, Figures};
use crate::network::{Device, Fault, Part};
use std::rc::Rc;

/// Adds `per_wait * min(wait, until_h) + per_locate * locate` hours to a fault, unless `cap_h` makes it momentary.
#[derive(Clone, Copy)]
pub(crate) struct Term {
    cap_h: f64,
    until_h: f64,
    per_wait: f64,
    per_locate: f64,
}

impl Term {
    fn hours(&self, fault: &Fault, momentary_h: f64) -> f64 {
        if fault.locate_h + fault.repair_h.min(self.cap_h) <= momentary_h {
            return 0.0;
        }
        self.per_wait * fault.repair_h.min(self.until_h) + self.per_locate * fault.locate_h
    }
}

fn merge(terms: &mut Vec<Term>, momentary_h: f64) {
    terms.iter_mut().filter(|term| term.cap_h > momentary_h).for_each(|term| term.cap_h = f64::INFINITY);
    terms.sort_by(|a, b| a.cap_h.total_cmp(&b.cap_h).then(a.until_h.total_cmp(&b.until_h)));
    terms.dedup_by(|next, kept| {
        let is_same = (next.cap_h, next.until_h) == (kept.cap_h, kept.until_h);
        if is_same {
            kept.per_wait += next.per_wait;
            kept.per_locate += next.per_locate;
        }
        is_same
    });
    terms.retain(|term| term.per_wait != 0.0 || term.per_locate != 0.0);
}

fn add_terms(terms: &mut Vec<Term>, outlook: Outlook, weight: f64, adequacy: &[Adequacy], clock: &Clock) {
    let cap_h = clock.time_h(outlook.cap);
    let mut dark_after = 0.0;
    let mut until_h = cap_h;
    for stage in outlook.stages {
        let dark = 1.0 - adequacy[stage.island as usize].poad;
        let per_locate = if stage.start.is_none() { weight * dark } else { 0.0 };
        terms.push(Term { cap_h, until_h, per_wait: weight * (dark - dark_after), per_locate });
        let Some(start) = stage.start else { return };
        (dark_after, until_h) = (dark, clock.time_h(start).min(cap_h));
    }
    terms.push(Term { cap_h, until_h, per_wait: -weight * dark_after, per_locate: 0.0 });
    // The wait for the first stage adds nothing if that alone is momentary.
    terms.push(Term { cap_h: until_h, until_h, per_wait: weight, per_locate: weight });
}

/// Adds to `hours`, for each of `part.faults`, its yearly outage hours summed over zones with `weights`.
/// A substation takes in the terms that its feeders returned.
pub(crate) fn add_weighted_hours(
    part: &Part,
    weights: &[f64],
    adequacy: &[Adequacy],
    from_feeders: Vec<Term>,
    hours: &mut [f64],
) -> Vec<Term> {
    let mut below = weights.to_vec();
    for (index, zone) in part.zones.iter().enumerate().skip(1).rev() {
        below[zone.parent as usize] += below[index];
    }
    add_plain_hours(part, &below, hours);
    let mut for_substation =
        vec![Term { cap_h: f64::INFINITY, until_h: f64::INFINITY, per_wait: below[0], per_locate: below[0] }];
    if part.ties.is_empty() && adequacy.is_empty() && from_feeders.is_empty() {
        return for_substation;
    }
    let clock = Clock::of(part);
    let mut walker = Walker::new(part, &clock, !adequacy.is_empty());
    // Zones to visit, each with its parent's terms and the part of those that its own loads made.
    let mut pending = vec![(0, Rc::new(from_feeders), Vec::new())];
    while let Some((fork, above, own_way)) = pending.pop() {
        let zone = part.zone(fork);
        let mut terms: Vec<Term> =
            if fork > 0 && zone.device.clears_faults() { Vec::new() } else { above.to_vec() };
        if !zone.device.clears_faults() {
            terms.extend(own_way.iter().map(|t: &Term| Term {
                per_wait: -t.per_wait,
                per_locate: -t.per_locate,
                ..*t
            }));
            for term in &mut terms {
                (term.cap_h, term.until_h) = (term.cap_h.min(zone.switch_h), term.until_h.min(zone.switch_h));
            }
        }
        let mut by_child = Vec::new();
        for child in part.children(fork) {
            let mut made = Vec::new();
            if walker.has_relief(child) {
                walker.walk(child, |change| {
                    add_terms(&mut made, change.after, below[change.zone as usize], adequacy, &clock);
                    add_terms(&mut made, change.before, -below[change.zone as usize], adequacy, &clock);
                });
                merge(&mut made, part.momentary_h);
            }
            terms.extend(&made);
            by_child.push((child, made));
        }
        merge(&mut terms, part.momentary_h);
        for (fault, hours) in part.faults_in(fork).iter().zip(&mut hours[part.fault_range(fork)]) {
            *hours += fault.rate * terms.iter().map(|term| term.hours(fault, part.momentary_h)).sum::<f64>();
        }
        if fork == 0 {
            for_substation.extend(&terms);
        }
        // The largest subtree comes last, so that few lists of terms are alive at a time.
        by_child.sort_by_key(|&(child, _)| std::cmp::Reverse(part.zone(child).end - child));
        let terms = Rc::new(terms);
        pending.extend(by_child.into_iter().map(|(child, made)| (child, terms.clone(), made)));
    }
    for_substation
}

fn add_plain_hours(part: &Part, below: &[f64], hours: &mut [f64]) {
    let hours_of = |restore_h| Figures::plain(1.0, restore_h, part.momentary_h).outage_h;
    let by_breaker = cleared_by_breaker(part);
    // Weighted hours of needless trips: per fault cleared at each zone, and per fault in it.
    let (mut trips_above, mut trips) = (vec![0.0; below.len()], vec![0.0; below.len()]);
    for (index, zone) in part.zones.iter().enumerate() {
        if let Some(trip_h) = needless_trip_above(part, zone) {
            let parent = zone.parent as usize;
            trips_above[index] = trips_above[parent] + (below[parent] - below[index]) * hours_of(trip_h);
        }
        if by_breaker[index] {
            trips[index] =
                if zone.device == Device::Breaker { trips_above[index] } else { trips[zone.parent as usize] };
        }
        for (fault, hours) in
            part.faults_in(index as u32).iter().zip(&mut hours[part.fault_range(index as u32)])
        {
            let capped = |cap_h: f64| hours_of(fault.locate_h + fault.repair_h.min(cap_h));
            let beyond = rings(part, index as u32)
                .map(|(outer, inner, cap_h)| (below[outer] - below[inner]) * capped(cap_h));
            *hours +=
                fault.rate * (below[index] * capped(f64::INFINITY) + beyond.sum::<f64>() + trips[index]);
        }
    }
}
