//! The two passes over a part's points, and the gain of a change from what they leave at its point.

use super::passage::{ByTime, NEVER, Passage, TIMES, TYPICAL_H, add, dot};
use super::shape::{Change, Screen};
use crate::network::fields::options::MeasureKind;
use crate::network::{Component, Device, FarEnd, Fault, LANES, NONE, Repair};
use crate::planning::request::Objective;
use crate::restoration::gauge::Gauge;
use crate::restoration::rule::Rule;

/// What lies below a point, and outside that.
#[derive(Clone, Copy, Default)]
struct Sides {
    faults: ByTime,
    loads: ByTime,
    outer_faults: ByTime,
    outer_loads: ByTime,
    /// Of the faults below that no device below clears: the rates of both kinds, and the weight of all loads below.
    rate: f64,
    temporary_rate: f64,
    weight: f64,
}

/// For one kind of weight.
pub(super) struct Sums<'a> {
    screen: &'a Screen<'a>,
    gauge: (Objective, Option<u32>),
    sides: Vec<Sides>,
    /// By point of a branch its component, and by zone the weight below it.
    lines: Vec<Option<&'a Component>>,
    zone_weights: Vec<f64>,
}

impl<'a> Sums<'a> {
    pub fn new(
        screen: &'a Screen,
        gauge: (Objective, Option<u32>),
        weights: &[f64],
        source_weight: f64,
    ) -> Self {
        let (part, passages) = (screen.part, &screen.passages);
        let (lines, zone_weights) = (vec![None; weights.len()], vec![0.0; part.zones.len()]);
        let mut sums = Self { screen, gauge, sides: Vec::new(), lines, zone_weights };
        let mut sides = vec![Sides::default(); weights.len()];
        for component in part.components.values() {
            let own = &mut sides[component.point as usize];
            add(&mut own.faults, sums.by_time(component.fault), 1.0);
            (own.rate, own.temporary_rate) =
                (own.rate + component.fault.rate, own.temporary_rate + component.temporary_rate);
            sums.lines[component.point as usize] = Some(component);
        }
        for (index, point) in part.points.iter().enumerate().rev() {
            sides[index].loads[NEVER] += weights[index];
            sides[index].weight += weights[index];
            let (own, passage) = (sides[index], passages[index]);
            sums.zone_weights[point.zone as usize] = own.weight;
            if let Some(above) = sides.get_mut(point.parent as usize) {
                add(&mut above.faults, passage.faults_up(own.faults), 1.0);
                add(&mut above.loads, passage.loads_up(own.loads), 1.0);
                let rises = f64::from(passage.passes == 1.0);
                (above.rate, above.temporary_rate) =
                    (above.rate + rises * own.rate, above.temporary_rate + rises * own.temporary_rate);
                above.weight += own.weight;
            }
        }
        sides[0].outer_loads[NEVER] = (source_weight - sides[0].weight).max(0.0);
        // A tie to the same source is no help when that fails.
        if part.head.is_some() && part.ties.iter().all(|tie| tie.far != FarEnd::Zone(0)) {
            let substation = screen.network.layout.part(screen.network.layout.substation_of(part));
            substation
                .failing_in(0)
                .for_each(|(_, own)| add(&mut sides[0].outer_faults, sums.by_time(own.fault), 1.0));
        }
        for (index, point) in part.points.iter().enumerate().skip(1) {
            let (above, passage) = (sides[point.parent as usize], passages[point.parent as usize]);
            let own = &mut sides[index];
            (own.outer_faults, own.outer_loads) =
                (passage.faults_down(above.outer_faults), passage.loads_down(above.outer_loads));
            add(&mut own.outer_faults, above.faults, 1.0);
            add(&mut own.outer_faults, passages[index].faults_up(own.faults), -1.0);
            add(&mut own.outer_loads, above.loads, 1.0);
            add(&mut own.outer_loads, passages[index].loads_up(own.loads), -1.0);
        }
        Self { sides, ..sums }
    }

    /// Of a load with a weight of one.
    fn loss(&self, fault: Fault) -> f64 {
        let (rule, prices) = (Rule::of(self.screen.part), &self.screen.part.prices);
        match self.gauge {
            (_, Some(sector)) => {
                (&prices.groups[sector as usize / LANES]).unaided(rule, fault).0[sector as usize % LANES]
            }
            (Objective::Saifi, _) => rule.unaided(fault).interruptions,
            _ => rule.unaided(fault).outage_h,
        }
    }

    fn lasting(&self, length_h: f64) -> f64 {
        self.loss(Fault { rate: 1.0, locate_h: 0.0, repair: Repair::fixed(length_h) })
    }

    fn by_time(&self, fault: Fault) -> ByTime {
        let mut losses = [if fault.rate > 0.0 { self.loss(fault) } else { 0.0 }; TIMES];
        for (loss, &time_h) in losses.iter_mut().zip(&self.screen.times_h).filter(|_| fault.rate > 0.0) {
            *loss = self.loss(fault.cut_short(time_h));
        }
        losses
    }

    pub fn gain(&self, &Change { ref measures, point, passage }: &Change) -> f64 {
        let (screen, own, measure) = (self.screen, &self.sides[point], measures[measures.len() - 1]);
        let across = |passage: Passage| {
            dot(own.outer_loads, passage.faults_up(own.faults))
                + dot(own.outer_faults, passage.loads_up(own.loads))
        };
        match (passage, self.lines[point]) {
            (Some(new), Some(line)) if screen.catalogue.option(measure).kind.clears_faults() => {
                across(screen.passages[point]) - across(new) + self.gain_by_clearing(measure, line, new)
            }
            (Some(new), _) => across(screen.passages[point]) - across(new),
            (None, Some(old)) => {
                let store = &screen.network.store;
                let new = old.with_failure(
                    store,
                    &screen.catalogue.failure(measure),
                    store.rows.branches[old.slot].length_km(),
                );
                let (mut saved, mut loads) = (self.by_time(old.fault), own.loads);
                add(&mut saved, self.by_time(new.fault), -1.0);
                add(&mut loads, own.outer_loads, 1.0);
                dot(saved, loads) + (old.temporary_rate - new.temporary_rate) * self.temporary_loss(old)
            }
            (None, None) => 0.0,
        }
    }

    /// Of one temporary fault, as it is.
    fn temporary_loss(&self, line: &Component) -> f64 {
        let part = self.screen.part;
        match part.zone(line.zone) {
            zone if zone.blinks != NONE => self.zone_weights[zone.blinks as usize] * self.lasting(0.0),
            zone => {
                self.zone_weights[zone.guard as usize]
                    * self.lasting(line.fault.locate_h + part.zone(zone.guard).switch_h)
            }
        }
    }

    /// What a new fuse or recloser saves in patrolling, and in temporary faults.
    fn gain_by_clearing(&self, measure: u32, line: &Component, new: Passage) -> f64 {
        let (Screen { catalogue, network, part, times_h, .. }, own) =
            (self.screen, &self.sides[line.point as usize]);
        let spared_h = network.store.rows.settings.patrol_h_per_km() * line.patrol_km;
        let patrol =
            if spared_h > 0.0 { self.lasting(TYPICAL_H + spared_h) - self.lasting(TYPICAL_H) } else { 0.0 };
        if own.temporary_rate == 0.0 {
            return own.rate * own.weight * patrol;
        }
        let (zone, breaker) = (part.zone(line.zone), part.zone(part.zone(line.zone).guard));
        let is_saved = zone.is_saved()
            || (breaker.device == Device::Breaker && network.store.rows.switches[breaker.switch].fuse_saving);
        let after = match catalogue.option(measure).kind {
            MeasureKind::Recloser => own.weight * self.lasting(0.0),
            _ if is_saved => self.temporary_loss(line),
            _ => own.weight * self.lasting((line.fault.locate_h - spared_h).max(0.0) + times_h[new.time]),
        };
        own.rate * own.weight * patrol + own.temporary_rate * (self.temporary_loss(line) - after)
    }
}
