//! One part's loads, as entries of an impact.

use super::impact::{Course, Entry, Impact, Islands, Weight};
use crate::indices::assessment::feeder_heads;
use crate::indices::means::PartResult;
use crate::indices::shelters::{Shelter, shelters};
use crate::network::{Hold, Method, Part, Telecontrol};
use crate::restoration::Covers;
use crate::restoration::sides::IslandStart;
use crate::restoration::sweep::{LoadSides, Waypoints};
use smallvec::{SmallVec, smallvec};

pub(super) struct PartLoads<'a> {
    pub part: &'a Part,
    covers: Covers,
    is_held: bool,
    /// By zone, the zone that heads its feeder; and all those, but for the substation's own breakers.
    heads: Vec<u32>,
    feeders: Vec<u32>,
    /// By zone, with all that is below it.
    below: Vec<Weight>,
    /// By rising zone.
    shelters: Vec<(Shelter, Weight)>,
}

impl<'a> PartLoads<'a> {
    pub fn new(result: &'a PartResult) -> Self {
        let (part, heads) = (&*result.part, feeder_heads(&result.part));
        let is_head = |zone: u32| heads[zone as usize] == zone;
        let feeders = (0..part.zones.len() as u32)
            .filter(|&zone| is_head(zone) && !part.children(zone).any(is_head))
            .collect();
        let mut below: Vec<Weight> =
            (0..part.zones.len() as u32).map(|zone| own_weight(part, zone)).collect();
        for (index, zone) in part.zones.iter().enumerate().skip(1).rev() {
            let (above, own) = below.split_at_mut(index);
            above[zone.parent as usize].add(&own[0], 1.0);
        }
        let weighed = |shelter: Shelter| {
            let weight = Weight::of(shelter.loads.iter().map(|&index| &part.loads[index]), &part.prices);
            (shelter, weight)
        };
        let mut shelters: Vec<_> =
            shelters(part, &result.delays, &result.islands).into_iter().map(weighed).collect();
        shelters.sort_by_key(|own| own.0.zone);
        Self {
            part,
            covers: result.covers(),
            is_held: !result.delays.is_empty(),
            heads,
            feeders,
            below,
            shelters,
        }
    }

    /// Adds the loads at and below a zone, or with a `factor` of -1 takes them out.
    pub fn add_below<'b>(
        &self,
        zone: u32,
        (course, wait_h): (Course<'b>, f64),
        factor: f64,
        impact: &mut Impact<'b>,
    ) {
        let [first, end] =
            [zone, self.part.zone(zone).end].map(|at| self.feeders.partition_point(|&head| head < at));
        let tops = if first < end { &self.feeders[first..end] } else { &[zone][..] };
        impact.0.extend(tops.iter().map(|&top| Entry {
            feeder: self.heads[top as usize],
            wait_h,
            weight: self.below[top as usize].times(factor),
            course: course.clone(),
        }));
    }

    /// Makes the loads of a hold wait for it. They are listed under `feeder`, if that is given.
    pub fn add_hold(&self, hold: &Hold, feeder: Option<u32>, impact: &mut Impact) {
        for entry in &mut impact.0 {
            if let Course::Sheltered(islands) = &entry.course
                && islands.head == hold.head
                && islands.held_zone.is_some_and(|zone| hold.zones.contains(&zone))
            {
                entry.wait_h = hold.restored_h;
            }
        }
        for zone in hold.zones.clone() {
            let (weight, feeder) = (own_weight(self.part, zone), feeder.unwrap_or(self.heads[zone as usize]));
            let moved = [(hold.unlimited_h, weight.times(-1.0)), (hold.restored_h, weight)];
            impact.0.extend(moved.map(|(wait_h, weight)| Entry {
                feeder,
                wait_h,
                weight,
                course: Course::Waiting,
            }));
        }
    }
}

fn own_weight(part: &Part, zone: u32) -> Weight {
    Weight::of(part.loads.range(part.zone(zone).loads.clone()).map(|own| own.1), &part.prices)
}

/// Finds what ties and islands do for a part's loads in one state of telecontrol.
pub(super) struct Forks<'a, 'b> {
    loads: &'a PartLoads<'a>,
    /// In that state.
    part: &'b Part,
    telecontrol: Telecontrol,
    waypoints: &'b Waypoints,
    load_sides: LoadSides<'b>,
}

impl<'a, 'b> Forks<'a, 'b> {
    pub fn new(
        loads: &'a PartLoads,
        (part, waypoints): (&'b Part, &'b Waypoints),
        telecontrol: Telecontrol,
    ) -> Self {
        Self { loads, part, telecontrol, waypoints, load_sides: LoadSides::new(part, waypoints, false) }
    }

    /// What changes for the loads at and below `top`, in the faults that fork off just above it. `luck` is as in
    /// `TieCase`, and `case` numbers the lucks that follow each other.
    pub fn relief(&mut self, top: u32, luck: Option<f64>, case: usize) -> Impact<'a> {
        let (loads, mut relief) = (self.loads, Impact::default());
        let mut transfers: SmallVec<[(u32, f64); 4]> = SmallVec::new();
        if let Some(waypoint) = self.waypoints.at(top).filter(|_| luck.is_some()) {
            self.load_sides.gains_with(waypoint, luck, case, |gain| {
                let zone = self.waypoints.all[gain.waypoint as usize].zone;
                loads.add_below(zone, (Course::Waiting, gain.before.transfer.after_h), -1.0, &mut relief);
                loads.add_below(zone, (Course::Waiting, gain.after.transfer.after_h), 1.0, &mut relief);
                transfers.push((zone, gain.after.transfer.after_h));
            });
        }
        self.add_shelters(top, &transfers, &mut relief);
        relief.merged()
    }

    /// `transfers` are the zones from which on a transfer comes sooner, in rising order.
    fn add_shelters(&self, top: u32, transfers: &[(u32, f64)], relief: &mut Impact<'a>) {
        let (loads, part, end) = (self.loads, self.part, self.part.zone(top).end);
        let inside =
            loads.shelters.iter().enumerate().skip(loads.shelters.partition_point(|own| own.0.zone < top));
        let mut next = part.islands.partition_point(|site| site.zone < top);
        // The pooled islands on the way down that can be stages.
        let mut way: SmallVec<[IslandStart; 2]> = SmallVec::new();
        let leave_for = |zone: u32, way: &mut SmallVec<[IslandStart; 2]>| {
            way.retain(|own| part.is_at_or_below(zone, part.islands[own.island as usize].zone))
        };
        for (number, (Shelter { zone, microgrid, .. }, weight)) in inside.take_while(|own| own.1.0.zone < end)
        {
            while let Some(site) = part.islands.get(next).filter(|site| site.zone <= *zone) {
                leave_for(site.zone, &mut way);
                if site.method != Method::Microgrid
                    && way.last().is_none_or(|own| site.start.can_precede(own.start))
                {
                    way.push(IslandStart { island: next as u32, start: site.start });
                }
                next += 1;
            }
            leave_for(*zone, &mut way);
            let (head, held_zone, covers) =
                (part.head_switch(), loads.is_held.then_some(*zone), loads.covers.under(self.telecontrol));
            let islands = match microgrid.as_ref().map(|own| (own, part.islands[own.island as usize])) {
                Some((own, site)) if site.zone >= top => {
                    let starts = smallvec![IslandStart { island: 0, start: site.start }];
                    Islands {
                        head,
                        held_zone,
                        number: Some(number),
                        starts,
                        covers: &own.supply,
                        energy: Some(&own.energy),
                    }
                }
                None if !way.is_empty() => {
                    Islands { head, held_zone, number: None, starts: way.clone(), covers, energy: None }
                }
                _ => continue,
            };
            let transfer = transfers.iter().rfind(|own| part.is_at_or_below(*zone, own.0));
            relief.0.push(Entry {
                feeder: loads.heads[*zone as usize],
                wait_h: transfer.map_or(f64::INFINITY, |own| own.1),
                weight: weight.clone(),
                course: Course::Sheltered(Box::new(islands)),
            });
        }
    }

    /// Of a fault in the source's own zone.
    pub fn at_source(&mut self, has_ties: bool) -> Impact<'a> {
        let mut impact = Impact::default();
        self.loads.add_below(0, (Course::Waiting, f64::INFINITY), 1.0, &mut impact);
        for child in self.part.children(0) {
            impact.add(&self.relief(child, has_ties.then_some(0.5), 0));
        }
        impact.merged()
    }
}
