//! Each fault's outage hours, weighted and summed over all loads: `isolation` and `relief`, transposed.
//!
//! There, faults were merged and rose to the loads. Here the loads' gains are merged, and sink to the faults.

use super::isolation::{fault_sides_from_source, needless_trip_above, rings};
use super::load_sides::{LoadSides, Waypoints};
use crate::network::{Component, Fault, Part, first_after_h};
use crate::restoration::cover::Cover;
use crate::restoration::rule::{FaultSide, LoadSide, Rule};
use std::rc::Rc;

/// Adds `per_wait * min(repair, until_h) + per_locate * locate` hours to a fault, unless a wait of at most `cap_h`
/// makes it momentary.
#[derive(Clone, Copy)]
pub(crate) struct Term {
    cap_h: f64,
    until_h: f64,
    per_wait: f64,
    per_locate: f64,
}

impl Term {
    /// Of loads that are dark until a fault is repaired, or for `wait_h` after it is located.
    fn dark(wait_h: f64, weight: f64) -> Self {
        Self { cap_h: wait_h, until_h: wait_h, per_wait: weight, per_locate: weight }
    }

    fn hours(&self, Fault { locate_h, repair, .. }: Fault, rule: Rule) -> f64 {
        let mut hours = 0.0;
        let next_cut_h =
            |time_h| first_after_h(time_h, [rule.longest_momentary_repair_h(locate_h), self.until_h]);
        repair.pieces(next_cut_h, |chance, repair_h| {
            if locate_h + repair_h.min(self.cap_h) > rule.momentary_h {
                hours += chance * (self.per_wait * repair_h.min(self.until_h) + self.per_locate * locate_h);
            }
        });
        hours
    }
}

fn merge(terms: &mut Vec<Term>, rule: Rule) {
    terms.iter_mut().filter(|term| term.cap_h > rule.momentary_h).for_each(|term| term.cap_h = f64::INFINITY);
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

/// The hours of a load side, as a staircase in time: a term for each step in the share of loads that is dark.
fn add_terms(terms: &mut Vec<Term>, load_side: LoadSide, weight: f64, covers: &[Cover]) {
    let cap_h = load_side.transfer.after_h;
    let (mut until_h, mut dark_after) = (cap_h, 0.0);
    for island in load_side.islands {
        let (dark, delay_h) = (covers[island.island as usize].dark_share(), island.start.delay_h());
        let per_locate = if delay_h.is_none() { weight * dark } else { 0.0 };
        terms.push(Term { cap_h, until_h, per_wait: weight * (dark - dark_after), per_locate });
        let Some(delay_h) = delay_h else { return };
        (dark_after, until_h) = (dark, delay_h.min(cap_h));
    }
    terms.push(Term { cap_h, until_h, per_wait: -weight * dark_after, per_locate: 0.0 });
    terms.push(Term::dark(until_h, weight));
}

/// Adds to `hours`, for each of `part.components`, its yearly outage hours summed over zones with `weights`.
/// Returns the terms for the faults of the substation side, which takes in those `from_feeders`.
pub(crate) fn add_weighted_hours(
    part: &Part,
    weights: &[f64],
    covers: &[Cover],
    from_feeders: Vec<Term>,
    hours: &mut [f64],
) -> Vec<Term> {
    let (rule, below) = (Rule::of(part), part.summed_below(|zone| weights[zone]));
    add_unaided_hours(part, &below, hours);
    let mut for_substation = vec![Term::dark(f64::INFINITY, below[0])];
    if part.ties.is_empty() && covers.is_empty() && from_feeders.is_empty() {
        return for_substation;
    }
    let waypoints = Waypoints::of(part);
    let mut load_sides = LoadSides::new(part, &waypoints, !covers.is_empty());
    // Zones to visit, each with its parent's terms and the part of those that its own loads made.
    let mut pending = vec![(0, Rc::new(from_feeders), Vec::<Term>::new())];
    while let Some((fork, above, own_way)) = pending.pop() {
        let wait_h = if fork == 0 {
            Some(f64::INFINITY)
        } else {
            FaultSide::EMPTY.through(part.zone(fork)).longest_wait_h()
        };
        let taken_out = own_way.iter().map(|term| Term {
            per_wait: -term.per_wait,
            per_locate: -term.per_locate,
            ..*term
        });
        let cut_short = |term: Term| {
            Some(Term { cap_h: term.cap_h.min(wait_h?), until_h: term.until_h.min(wait_h?), ..term })
        };
        let mut terms: Vec<Term> = above.iter().copied().chain(taken_out).map_while(cut_short).collect();
        let mut by_child = Vec::new();
        for child in part.children(fork) {
            let mut made = Vec::new();
            if let Some(top) = waypoints.at(child) {
                load_sides.gains(top, |gain| {
                    let weight = below[waypoints.all[gain.waypoint as usize].zone as usize];
                    add_terms(&mut made, gain.after, weight, covers);
                    add_terms(&mut made, gain.before, -weight, covers);
                });
                merge(&mut made, rule);
            }
            terms.extend(&made);
            by_child.push((child, made));
        }
        merge(&mut terms, rule);
        for (index, component) in part.failing_in(fork) {
            hours[index as usize] += component.fault.rate
                * terms.iter().map(|term| term.hours(component.fault, rule)).sum::<f64>();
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

fn add_unaided_hours(part: &Part, below: &[f64], hours: &mut [f64]) {
    let (rule, sides) = (Rule::of(part), fault_sides_from_source(part));
    // Weighted hours of needless trips: for each fault that is cleared at a zone, and for each fault in it.
    let (mut trips_above, mut trips) = (vec![0.0; below.len()], vec![0.0; below.len()]);
    for (index, zone) in part.zones.iter().enumerate() {
        let parent = zone.parent as usize;
        if let Some(trip_h) = needless_trip_above(part, zone) {
            trips_above[index] = trips_above[parent]
                + (below[parent] - below[index]) * rule.needless_trips(1.0, trip_h).outage_h;
        }
        if sides[index].signals() {
            trips[index] = if zone.device.clears_faults() { trips_above[index] } else { trips[parent] };
        }
        for (component, &Component { fault, .. }) in part.failing_in(index as u32) {
            let hours_for = |wait_h: f64| rule.unaided(fault.cut_short(wait_h)).outage_h;
            let beyond = rings(part, index as u32)
                .map(|(outer, inner, wait_h)| (below[outer] - below[inner]) * hours_for(wait_h));
            hours[component as usize] +=
                below[index] * hours_for(f64::INFINITY) + beyond.sum::<f64>() + fault.rate * trips[index];
        }
    }
}
