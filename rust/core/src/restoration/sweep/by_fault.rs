//! Each fault's figures, weighted and summed over all loads: `isolation` and `relief`, transposed.
//!
//! There, faults were merged and rose to the loads. Here the loads' gains are merged, and sink to the faults.
//! Parts are taken in one state of telecontrol, and `add` gets the index of a component with some of its figures.

use super::isolation::{Ring, fault_sides_from_source, needless_trips_above, rings};
use super::load_sides::{LoadSides, Waypoints};
use super::terms::Terms;
use crate::network::{NONE, Part};
use crate::restoration::cover::Cover;
use crate::restoration::figures::Figures;
use crate::restoration::gauge::FIGURES;
use crate::restoration::rule::Rule;
use crate::restoration::sides::LoadSide;
use std::rc::Rc;

/// The loads of some parts, as the faults of their source's other parts meet them.
#[derive(Clone, Default)]
pub(crate) struct Beyond {
    terms: Terms,
    weight: f64,
}

impl Beyond {
    pub fn add(&mut self, other: &Self, factor: f64) {
        self.terms.add(&other.terms, factor);
        self.weight += factor * other.weight;
    }

    pub fn merge(&mut self, rule: Rule) {
        self.terms.merge(rule);
    }

    /// What a part's faults do to them.
    pub fn add_figures(&self, part: &Part, mut add: impl FnMut(u32, Figures)) {
        for (index, side) in (0..).zip(fault_sides_from_source(part)).filter(|(_, side)| side.passes > 0.0) {
            for (component, fault) in part.faults_at(index) {
                side.beyond(fault)
                    .inspect(|&fault| add(component, self.terms.figures(fault, Rule::of(part))));
            }
            let zone = part.zone(index);
            for (component, own) in part.flashing(zone.components.clone()).filter(|_| zone.blinks == 0) {
                add(component, Figures::blinks(self.weight * own.temporary_rate));
            }
        }
    }
}

/// What a part's faults do to its own zones, which have these `weights`.
pub(crate) fn add_own_figures(
    part: &Part,
    weights: &[f64],
    covers: &[Cover],
    mut add: impl FnMut(u32, Figures),
) -> Beyond {
    let (rule, below) = (Rule::of(part), part.summed_below(|zone| weights[zone]));
    add_unaided_figures(part, &below, &mut add);
    let mut beyond = Beyond { terms: Terms::default(), weight: below[0] };
    beyond.terms.add_load_side(LoadSide::EMPTY, below[0], &[], rule);
    if part.ties.is_empty() && covers.is_empty() {
        return beyond;
    }
    let waypoints = Waypoints::of(part);
    let mut load_sides = LoadSides::new(part, &waypoints, !covers.is_empty());
    // Zones to visit, each with its parent's terms and the part of those that its own loads made.
    let mut pending = vec![(0, Rc::new(Terms::default()), Terms::default())];
    while let Some((fork, above, own_way)) = pending.pop() {
        let (zone, mut terms) = (part.zone(fork), Terms::default());
        if zone.success < 1.0 {
            terms.add(&above, 1.0);
            terms.add(&own_way, -1.0);
            terms.pass(1.0 - zone.success, zone.switch_h);
        }
        let mut by_child = Vec::new();
        for child in part.children(fork) {
            let mut made = Terms::default();
            if let Some(top) = waypoints.at(child) {
                load_sides.gains(top, |gain| {
                    let weight = gain.chance * below[waypoints.all[gain.waypoint as usize].zone as usize];
                    made.add_load_side(gain.after, weight, covers, rule);
                    made.add_load_side(gain.before, -weight, covers, rule);
                });
                made.merge(rule);
            }
            terms.add(&made, 1.0);
            by_child.push((child, made));
        }
        terms.merge(rule);
        if !terms.is_empty() {
            part.faults_at(fork).for_each(|(index, fault)| add(index, terms.figures(fault, rule)));
        }
        if fork == 0 {
            beyond.terms.add(&terms, 1.0);
        }
        // The largest subtree comes last, so that few lists of terms are alive at a time.
        by_child.sort_by_key(|&(child, _)| std::cmp::Reverse(part.zone(child).end - child));
        let terms = Rc::new(terms);
        pending.extend(by_child.into_iter().map(|(child, made)| (child, terms.clone(), made)));
    }
    beyond
}

fn add_unaided_figures(part: &Part, below: &[f64], add: &mut impl FnMut(u32, Figures)) {
    let rule = Rule::of(part);
    // Weighted needless trips: for each fault that a zone's breaker clears, and for each fault in a zone.
    let [mut trips_above, mut trips] =
        [(); 2].map(|()| vec![Figures::default(); below.len() * usize::from(part.has_slow_links)]);
    // The weight that a fault in a zone blinks, if it is behind a saved fuse.
    let mut blinked = vec![0.0; below.len()];
    // The weight that waits for each time.
    let mut waiting: Vec<(f64, f64)> = Vec::new();
    for (index, zone) in part.zones.iter().enumerate() {
        let parent = zone.parent as usize;
        if let Some(each) = needless_trips_above(part, zone, 1.0, FIGURES) {
            trips_above[index] = trips_above[parent] + each * (below[parent] - below[index]);
            trips[index] = trips_above[index] * zone.signals() + trips[parent] * (1.0 - zone.success);
        }
        if zone.is_saved() {
            let spared = below[zone.blinks as usize] - below[index];
            blinked[index] = zone.success * spared + (1.0 - zone.success) * blinked[parent];
        }
        let side_effects = trips.get(index).copied().unwrap_or_default() + Figures::blinks(blinked[index]);
        waiting.splice(.., [(f64::INFINITY, below[index])]);
        for Ring { outer, inner, chance, wait_h } in rings(part, index as u32) {
            let weight = chance * (below[outer] - below[inner]);
            match waiting.last_mut() {
                Some(last) if last.0 == wait_h => last.1 += weight,
                _ => waiting.push((wait_h, weight)),
            }
        }
        for (component, fault) in part.faults_at(index as u32) {
            let each = waiting.iter().map(|&(wait_h, weight)| rule.unaided(fault.cut_short(wait_h)) * weight);
            add(component, each.sum::<Figures>() + side_effects * fault.rate);
        }
        for (component, own) in part.flashing(zone.components.clone()).filter(|_| zone.blinks != NONE) {
            add(component, Figures::blinks(below[zone.blinks as usize] * own.temporary_rate));
        }
    }
}
