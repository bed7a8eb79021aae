//! The faults that reach a source's own zone, as they are to the other parts of that source.

use super::classes::{Likeness, absorb, likeness};
use super::isolation::fault_sides_from_source;
use crate::network::{Fault, Part, Telecontrol, Tree};
use crate::restoration::gauge::Unaided;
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
    pub(super) unaided: [Unaided; 2],
    /// Of the source zone's own faults, which set the horizons of islands.
    rate_and_hours: (f64, f64),
}

impl Upstream {
    /// What a substation side means to its feeders.
    pub fn of(substation: &Part) -> Self {
        if substation.outlets.is_empty() {
            return Self::default();
        }
        let mut blinks = Unaided::default();
        blinks.add(&Rule::of(substation).blink(substation.source_blink_rate()), &substation.prices);
        let (source, rate_and_hours) = (substation.source, substation.rate_and_hours(0));
        let unaided = [blinks.clone(), blinks];
        let mut upstream = Self { source, faults: Default::default(), unaided, rate_and_hours };
        for (telecontrol, _) in substation.telecontrols() {
            upstream.add(telecontrol as usize, reaching_source(&substation.under(telecontrol)), substation);
        }
        upstream
    }

    /// With what leaks out of `all` feeders but the part's `own`.
    pub fn with_leaks(mut self, all: &Leak, own: Option<&Leak>, tree: &Tree) -> Self {
        for telecontrol in Telecontrol::BOTH {
            self.add(telecontrol as usize, all.without(own, telecontrol, tree), tree);
        }
        self
    }

    fn add(&mut self, state: usize, faults: impl Iterator<Item = Fault>, tree: &Tree) {
        for fault in faults {
            self.faults[state].push(fault);
            self.unaided[state].add(&Rule::of(tree).unswitched(fault), &tree.prices);
        }
    }
}

/// The faults that get past the heads of some feeders, by the state of telecontrol.
#[derive(Default)]
pub(crate) struct Leak([BTreeMap<Likeness, Fault>; 2]);

impl Leak {
    pub fn of(feeder: &Part) -> Self {
        Self::merged_by(feeder, |fault| likeness(fault, feeder.linear_after_h()))
    }

    /// Faults whose times are within an eighth of each other act as one, unless only some of them are momentary.
    pub fn rough(feeder: &Part) -> Self {
        Self::merged_by(feeder, |fault| {
            let is_momentary = |time_h: f64| u64::from(time_h <= feeder.momentary_h);
            let sides =
                2 * is_momentary(fault.locate_h) + is_momentary(fault.locate_h + fault.repair.longest_h);
            (fault.repair.key().map(|bits| bits >> 49), fault.locate_h.to_bits() >> 49 << 2 | sides)
        })
    }

    fn merged_by(feeder: &Part, key: impl Fn(Fault) -> Likeness) -> Self {
        let mut leak = Self::default();
        for (telecontrol, _) in feeder.telecontrols() {
            reaching_source(&feeder.under(telecontrol))
                .for_each(|fault| leak.absorb(telecontrol, key(fault), fault));
        }
        leak
    }

    /// Its faults but for those of one feeder.
    pub fn without(
        &self,
        own: Option<&Self>,
        telecontrol: Telecontrol,
        tree: &Tree,
    ) -> impl Iterator<Item = Fault> {
        let state = telecontrol as usize;
        self.0[state].iter().filter_map(move |(key, &whole)| {
            let Some(own) = own.and_then(|own| own.0[state].get(key)) else { return Some(whole) };
            let rate = whole.rate - own.rate;
            let locate_h = whole.locate_h + (whole.locate_h - own.locate_h) * (own.rate / rate);
            // Rounding must not move faults past the momentary limit, or past a knot of the prices.
            let least_h = [tree.momentary_h, tree.linear_after_h()]
                .map(f64::next_up)
                .into_iter()
                .filter(|&own_h| own_h <= whole.locate_h)
                .fold(0.0, f64::max);
            (rate > ROUNDING * whole.rate).then(|| Fault { rate, locate_h: locate_h.max(least_h), ..whole })
        })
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
