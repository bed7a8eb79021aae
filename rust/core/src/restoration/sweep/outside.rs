//! The faults that reach a source's own zone, as they are to the other parts of that source.

use super::classes::{Likeness, absorb, likeness};
use super::isolation::fault_sides_from_source;
use crate::network::{Fault, Part, Telecontrol};
use crate::restoration::figures::Figures;
use crate::restoration::rule::Rule;
use std::collections::BTreeMap;

/// What is left of a sum after taking nearly all of it out again is rounding.
const ROUNDING: f64 = 1e-13;

/// Each cut short by the switches on its way.
fn reaching_source(part: &Part) -> impl Iterator<Item = Fault> {
    let reached = (0..).zip(fault_sides_from_source(part)).filter(|(_, side)| side.passes > 0.0);
    reached.flat_map(|(zone, side)| part.faults_at(zone).filter_map(move |(_, fault)| side.beyond(fault)))
}

/// All that the rest of its source means to a part. Pairs are by the state of telecontrol.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Upstream {
    source: u32,
    pub(super) faults: [Vec<Fault>; 2],
    /// Of a load with no tie or island.
    pub(super) figures: [Figures; 2],
    /// Of the source zone's own faults, which set the horizons of islands.
    rate_and_hours: (f64, f64),
}

impl Upstream {
    /// What a substation side means to its feeders.
    pub fn of(substation: &Part) -> Self {
        if substation.outlets.is_empty() {
            return Self::default();
        }
        let flashing = substation.flashing(0..substation.components.len());
        let blinking = flashing.filter(|(_, component)| substation.zone(component.zone).blinks == 0);
        let blinks =
            Figures::blinks(blinking.fold(0.0, |sum, (_, component)| sum + component.temporary_rate));
        let (source, rate_and_hours) = (substation.source, substation.rate_and_hours(0));
        let mut upstream = Self { source, faults: Default::default(), figures: [blinks; 2], rate_and_hours };
        for (telecontrol, _) in substation.telecontrols() {
            upstream.add(
                telecontrol as usize,
                reaching_source(&substation.under(telecontrol)),
                Rule::of(substation),
            );
        }
        upstream
    }

    /// With what leaks out of `all` feeders but the part's `own`.
    pub fn with_leaks(mut self, all: &Leak, own: Option<&Leak>, rule: Rule) -> Self {
        for (state, faults) in all.0.iter().enumerate() {
            let of_others = faults.iter().filter_map(|(key, &whole)| {
                let Some(own) = own.and_then(|own| own.0[state].get(key)) else { return Some(whole) };
                let rate = whole.rate - own.rate;
                let locate_h = whole.locate_h + (whole.locate_h - own.locate_h) * (own.rate / rate);
                // Rounding must not make faults momentary that never are.
                let least_h = rule.momentary_h.next_up().min(whole.locate_h);
                (rate > ROUNDING * whole.rate).then(|| Fault {
                    rate,
                    locate_h: locate_h.max(least_h),
                    ..whole
                })
            });
            self.add(state, of_others, rule);
        }
        self
    }

    fn add(&mut self, state: usize, faults: impl Iterator<Item = Fault>, rule: Rule) {
        for fault in faults {
            self.faults[state].push(fault);
            self.figures[state] += rule.unaided(fault);
        }
    }
}

/// The faults that get past the heads of some feeders, by the state of telecontrol.
#[derive(Default)]
pub(crate) struct Leak([BTreeMap<Likeness, Fault>; 2]);

impl Leak {
    pub fn of(feeder: &Part) -> Self {
        let mut leak = Self::default();
        for (telecontrol, _) in feeder.telecontrols() {
            for fault in reaching_source(&feeder.under(telecontrol)) {
                leak.absorb(telecontrol, likeness(fault, feeder.momentary_h), fault);
            }
        }
        leak
    }

    pub fn add(&mut self, other: &Self) {
        for (telecontrol, faults) in Telecontrol::BOTH.into_iter().zip(&other.0) {
            faults.iter().for_each(|(&key, &fault)| self.absorb(telecontrol, key, fault));
        }
    }

    fn absorb(&mut self, telecontrol: Telecontrol, key: Likeness, fault: Fault) {
        self.0[telecontrol as usize].entry(key).and_modify(|kept| absorb(kept, fault)).or_insert(fault);
    }
}
