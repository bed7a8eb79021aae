//! The loads that one fault reaches, by how they come back.

use crate::network::{BySector, Demand, Fault, LANES, Lanes, NONE, Prices};
use crate::restoration::rule::{Outcome, Rule};
use crate::restoration::sides::{IslandStart, LoadSide, Restoration, RestoredBy};
use crate::restoration::{Cover, Figures};
use smallvec::SmallVec;
use std::cmp::Ordering;

/// The feeder of loads in other parts than the one in hand.
pub(crate) const ELSEWHERE: u32 = NONE;

/// Sums over some loads.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Weight {
    /// Their number, which unlike the others is exactly zero once all are taken out again.
    pub loads: f64,
    customers: f64,
    average_kw: f64,
    priced_kw: BySector,
}

impl Weight {
    pub fn of<'a>(loads: impl Iterator<Item = &'a Demand>, prices: &Prices) -> Self {
        let mut sum = Self { priced_kw: prices.zeros(), ..Self::default() };
        for &Demand { customers, average_kw, sector, .. } in loads {
            (sum.loads, sum.customers, sum.average_kw) =
                (sum.loads + 1.0, sum.customers + customers, sum.average_kw + average_kw);
            if let Some(group) = sum.priced_kw.get_mut(sector as usize / LANES) {
                group.0[sector as usize % LANES] += average_kw;
            }
        }
        sum
    }

    pub fn add(&mut self, other: &Self, factor: f64) {
        self.loads += factor * other.loads;
        self.customers += factor * other.customers;
        self.average_kw += factor * other.average_kw;
        self.priced_kw.resize(other.priced_kw.len(), Lanes::default());
        self.priced_kw.iter_mut().zip(&other.priced_kw).for_each(|(sum, kw)| *sum += *kw * factor);
    }

    pub fn times(&self, factor: f64) -> Self {
        let mut product = Self::default();
        product.add(self, factor);
        product
    }
}

/// The islands of a shelter, as one fault leaves them to it.
#[derive(Clone)]
pub(super) struct Islands<'a> {
    /// Of its part.
    pub head: Option<u32>,
    /// Its zone, if plans can hold it back; and its number, if it is in a microgrid. Others merge with their like.
    pub held_zone: Option<u32>,
    pub number: Option<usize>,
    pub starts: SmallVec<[IslandStart; 2]>,
    pub covers: &'a [Cover],
    /// Of a microgrid, which also curtails.
    pub energy: Option<&'a [Cover]>,
}

#[derive(Clone)]
pub(super) enum Course<'a> {
    /// They are back after the repair, or after `wait_h` once the fault is located.
    Waiting,
    /// They open and close again within `wait_h`: a needless trip, or a blink.
    Tripped,
    /// They are among those that wait; this entry is what their islands change.
    Sheltered(Box<Islands<'a>>),
}

/// Loads of one feeder that fare alike.
#[derive(Clone)]
pub(crate) struct Entry<'a> {
    /// The zone that heads it.
    pub feeder: u32,
    pub(super) wait_h: f64,
    pub(super) weight: Weight,
    pub(super) course: Course<'a>,
}

impl Entry<'_> {
    #[inline(always)]
    fn outcome(&self, rule: Rule, fault: Fault) -> Outcome<'_> {
        let islands = match &self.course {
            Course::Tripped => return rule.needless_trip(fault.rate, self.wait_h),
            Course::Waiting => &[][..],
            Course::Sheltered(islands) => &islands.starts,
        };
        let back = Restoration { after_h: self.wait_h, by: RestoredBy::Repair };
        rule.reaching(fault, back, LoadSide { islands, ..LoadSide::EMPTY })
    }

    #[inline(always)]
    fn cost_with(&self, outcome: &Outcome, covers: &[Cover], prices: &Prices) -> f64 {
        let by_group = prices.groups.iter().zip(&self.weight.priced_kw);
        by_group.fold(0.0, |sum, (curves, &kw)| sum + outcome.costs(covers, curves).dot(kw))
    }

    #[inline]
    pub fn cost(&self, rule: Rule, fault: Fault, prices: &Prices) -> f64 {
        let outcome = self.outcome(rule, fault);
        let plain = self.cost_with(&outcome, &[], prices);
        let Course::Sheltered(islands) = &self.course else { return plain };
        self.cost_with(&outcome, islands.covers, prices) - plain
    }

    /// Figures summed over customers, and energy and cost over loads.
    #[inline]
    pub fn loss(&self, rule: Rule, fault: Fault, prices: &Prices) -> Figures {
        let (outcome, Weight { customers, average_kw, .. }) = (self.outcome(rule, fault), &self.weight);
        let plain = outcome.without_islands().with_demand(*average_kw);
        let mut figures = plain;
        if let Course::Sheltered(islands) = &self.course {
            figures = outcome.figures(islands.covers).with_demand(*average_kw);
            if let Some(energy) = islands.energy {
                figures.ens_kwh = outcome.figures(energy).outage_h * average_kw;
            }
            figures -= plain;
        }
        Figures { cost: self.cost(rule, fault, prices), ..figures }.for_customers(*customers)
    }

    /// The first repair time after `time_h` at which its loss bends or jumps, but for the prices' knots.
    #[inline]
    pub fn next_cut_h(&self, rule: Rule, fault: Fault, time_h: f64) -> f64 {
        match &self.course {
            _ if self.longest_h() <= time_h => f64::INFINITY,
            Course::Sheltered(islands) => {
                let steps_of = |island: u32| islands.covers[island as usize].steps();
                self.outcome(rule, fault).next_cut_h(time_h, steps_of).min(self.wait_h)
            }
            _ => self.wait_h,
        }
    }

    /// Of the repairs that still make a difference to it.
    pub fn longest_h(&self) -> f64 {
        if matches!(self.course, Course::Tripped) { 0.0 } else { self.wait_h }
    }

    /// Equal for entries that can be one.
    fn order(&self, other: &Self) -> Ordering {
        let kind = |entry: &Self| match entry.course {
            Course::Waiting => 0,
            Course::Tripped => 1,
            Course::Sheltered(_) => 2,
        };
        let key = |entry: &Self| (entry.feeder, kind(entry), entry.wait_h.to_bits());
        key(self).cmp(&key(other)).then_with(|| match (&self.course, &other.course) {
            (Course::Sheltered(a), Course::Sheltered(b)) => {
                (a.head, a.held_zone, a.number).cmp(&(b.head, b.held_zone, b.number)).then_with(|| {
                    a.starts.iter().map(|own| own.island).cmp(b.starts.iter().map(|own| own.island))
                })
            }
            _ => Ordering::Equal,
        })
    }

    /// Leaves out the islands that the grid is back before, unless a hold may yet make that later. Returns whether the
    /// entry still changes anything.
    fn trim(&mut self) -> bool {
        let Course::Sheltered(islands) = &mut self.course else { return true };
        if islands.held_zone.is_none() {
            islands.starts.retain(|own| own.start.delay_h().is_none_or(|delay_h| delay_h < self.wait_h));
        }
        !islands.starts.is_empty()
    }
}

/// Once merged, its entries are in the order of their feeders.
#[derive(Clone, Default)]
pub(super) struct Impact<'a>(pub Vec<Entry<'a>>);

impl<'a> Impact<'a> {
    pub fn add(&mut self, other: &Self) {
        self.0.extend_from_slice(&other.0);
    }

    pub fn take_out(&mut self, other: &Self) {
        self.0
            .extend(other.0.iter().map(|entry| Entry { weight: entry.weight.times(-1.0), ..entry.clone() }));
    }

    /// For the faults behind a switch.
    pub fn cut_short(&mut self, wait_h: f64) {
        let waiting = self.0.iter_mut().filter(|entry| !matches!(entry.course, Course::Tripped));
        waiting.for_each(|entry| entry.wait_h = entry.wait_h.min(wait_h));
    }

    pub fn elsewhere(&self) -> Self {
        Self(self.0.iter().map(|entry| Entry { feeder: ELSEWHERE, ..entry.clone() }).collect())
    }

    pub fn merged(mut self) -> Self {
        self.0.retain_mut(Entry::trim);
        self.0.sort_by(Entry::order);
        self.0.dedup_by(|next, kept| {
            next.order(kept).is_eq().then(|| kept.weight.add(&next.weight, 1.0)).is_some()
        });
        self.0.retain(|entry| entry.weight.loads != 0.0);
        self
    }

    /// Whether two impacts of one fault and clearing device are the same.
    pub fn is_like(&self, other: &Self) -> bool {
        let is_same = |(a, b): (&Entry, &Entry)| a.order(b).is_eq() && a.weight == b.weight;
        self.0.len() == other.0.len() && self.0.iter().zip(&other.0).all(is_same)
    }
}
