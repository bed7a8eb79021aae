//! Faults merged into classes that no switch, tie or island can tell apart.
//!
//! The rule compares a fault's times only with switching times and with the momentary limit. Among faults for which
//! all those comparisons come out alike it is linear, so they act as one fault with their summed rate and mean times.
//!
//! With one switch of 1 h, 0.1 faults a year of 4 h and 0.3 of 8 h are one class: 0.4 faults of 7 h. Either way,
//! loads behind the switch are out for 0.4 h a year and the others for 2.8 h. A repair of 0.5 h is another class.
//!
//! Costs are linear only between the knots of their curves, so with sectors each duration is compared with those too.
//!
//! A random repair falls into every class. It is either cut into its pieces there, or merged only with its like.

use crate::network::{Fault, NONE, Part, Prices, Repair, SAME_TIME_H, Tree, Zone, first_after_h};
use crate::restoration::rule::Rule;
use smallvec::SmallVec;
use std::sync::Arc;

/// The distinct times after locating at which anything switches.
pub(super) struct Clock {
    times_h: Vec<f64>,
    momentary_h: f64,
    linear_after_h: f64,
    prices: Arc<Prices>,
    /// The locating times with which one of `times_h` ends at a knot. `None` if they are too many to list.
    knotted_h: Option<Vec<f64>>,
}

const MOST_KNOTTED: usize = 4_096;

/// How each comparison comes out for a fault.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Comparisons {
    /// The switching times that come before the repair.
    before_repair: u32,
    /// The switching times that keep it momentary; all there can be if its repair does.
    momentary: u32,
    /// If not, a seamless island gains nothing on an instant switch.
    takes_locating: bool,
    /// The knots before the repair's end, and where its locating time stands among `knotted_h`.
    knots: (u16, u64),
}

impl Clock {
    pub fn new(times_h: impl Iterator<Item = f64>, tree: &Tree) -> Self {
        let mut times_h: Vec<f64> = times_h.chain([0.0]).collect();
        times_h.sort_unstable_by(f64::total_cmp);
        times_h.dedup_by(|later, earlier| *later - *earlier <= SAME_TIME_H);
        let (prices, momentary_h) = (tree.prices.clone(), tree.momentary_h);
        let knotted_h = (prices.knots_h.len() * times_h.len() <= MOST_KNOTTED).then(|| {
            let gaps_h =
                prices.knots_h.iter().flat_map(|knot_h| times_h.iter().map(move |time_h| knot_h - time_h));
            let mut gaps_h: Vec<f64> = gaps_h.filter(|&gap_h| gap_h >= 0.0).collect();
            gaps_h.sort_unstable_by(f64::total_cmp);
            gaps_h
        });
        Self { times_h, momentary_h, linear_after_h: tree.linear_after_h(), prices, knotted_h }
    }

    /// `None` if they are many.
    pub fn few_times_h(&self) -> Option<&[f64]> {
        (self.times_h.len() <= MOST_PIECES).then_some(&self.times_h)
    }

    /// Of the times for which something holds that holds for all earlier ones too.
    #[inline(always)]
    fn count(&self, holds: impl Fn(f64) -> bool) -> u32 {
        match self.times_h[..] {
            [first_h, ..] if !holds(first_h) => 0,
            [.., last_h] if holds(last_h) => self.times_h.len() as u32,
            _ => self.times_h.partition_point(|&time_h| holds(time_h)) as u32,
        }
    }

    #[inline(always)]
    fn compare(&self, Fault { locate_h, repair, .. }: Fault) -> Comparisons {
        let repair_h = repair.longest_h;
        let is_momentary = |wait_h: f64| locate_h + wait_h <= self.momentary_h;
        Comparisons {
            before_repair: self.count(|time_h| time_h < repair_h - SAME_TIME_H),
            momentary: if is_momentary(repair_h) { u32::MAX } else { self.count(is_momentary) },
            takes_locating: locate_h > SAME_TIME_H,
            knots: if self.prices.knots_h.is_empty() { (0, 0) } else { self.among_knots(locate_h, repair_h) },
        }
    }

    #[inline]
    fn among_knots(&self, locate_h: f64, repair_h: f64) -> (u16, u64) {
        let passed = self.prices.knots_h.iter().filter(|&&knot_h| knot_h < locate_h + repair_h).count();
        let place = match &self.knotted_h {
            _ if locate_h == 0.0 => 0,
            Some(knotted_h) => knotted_h.partition_point(|&gap_h| gap_h < locate_h) as u64,
            None => locate_h.to_bits(),
        };
        (passed as u16, place)
    }
}

#[derive(Clone, Copy)]
struct Class {
    comparisons: Comparisons,
    /// With the summed rate, and the times of the first member.
    first: Fault,
    /// If so, the first member's times are exactly the mean.
    are_alike: bool,
    rate_locate_h: f64,
    rate_repair_h: f64,
}

impl Class {
    #[inline]
    fn of(first: Fault, comparisons: Comparisons) -> Self {
        let (rate_locate_h, rate_repair_h) =
            (first.rate * first.locate_h, first.rate * first.repair.longest_h);
        Self { comparisons, first, are_alike: true, rate_locate_h, rate_repair_h }
    }

    #[inline]
    fn add(&mut self, fault: Fault) {
        self.first.rate += fault.rate;
        self.are_alike &=
            (fault.locate_h, fault.repair.longest_h) == (self.first.locate_h, self.first.repair.longest_h);
        self.rate_locate_h += fault.rate * fault.locate_h;
        self.rate_repair_h += fault.rate * fault.repair.longest_h;
    }

    #[inline]
    fn mean(&self) -> Fault {
        let rate = self.first.rate;
        if self.are_alike {
            self.first
        } else {
            Fault {
                rate,
                locate_h: self.rate_locate_h / rate,
                repair: Repair::fixed(self.rate_repair_h / rate),
            }
        }
    }
}

/// Most networks have few classes, which are quicker to search than to sort.
const SEARCHED: usize = 8;

/// With more switching times than this, the pieces of random repairs would outnumber their kinds.
const MOST_PIECES: usize = if cfg!(test) { 5 } else { 16 };

/// Faults act as one under any switching times if this is equal: a longer locating time only adds its hours.
pub(super) type Likeness = ([u64; 3], u64);

pub(super) fn likeness(fault: Fault, linear_after_h: f64) -> Likeness {
    (fault.repair.key(), if fault.locate_h > linear_after_h { u64::MAX } else { fault.locate_h.to_bits() })
}

/// A class of one zone's faults.
#[derive(Clone, Copy)]
pub(super) struct Merged {
    pub zone: u32,
    /// If so, its repair never ends until it is placed.
    pub is_temporary: bool,
    pub fault: Fault,
}

impl Merged {
    /// The zone that it counts in, and what it is there. `None` for a blink.
    #[inline]
    pub fn placed(&self, part: &Part) -> Option<(u32, Fault)> {
        if !self.is_temporary {
            return Some((self.zone, self.fault));
        }
        let Zone { guard, blinks, .. } = *part.zone(self.zone);
        (blinks == NONE).then(|| (guard, self.fault.cut_short(part.zone(guard).switch_h)))
    }
}

#[derive(Clone, Default)]
pub(super) struct Classes {
    fixed: SmallVec<[Class; 2]>,
    random: Vec<(Likeness, Fault)>,
}

pub(super) fn absorb(kept: &mut Fault, other: Fault) {
    kept.rate += other.rate;
    kept.locate_h += (other.locate_h - kept.locate_h) * (other.rate / kept.rate);
}

impl Classes {
    #[inline(always)]
    pub fn add(&mut self, fault: Fault, clock: &Clock) {
        if !fault.repair.is_fixed() {
            return self.add_random(fault, clock);
        }
        let comparisons = clock.compare(fault);
        match self.fixed.iter_mut().take(SEARCHED).find(|class| class.comparisons == comparisons) {
            Some(class) => class.add(fault),
            None => self.fixed.push(Class::of(fault, comparisons)),
        }
    }

    fn add_random(&mut self, fault: Fault, clock: &Clock) {
        let likeness = likeness(fault, clock.linear_after_h);
        match self.random.iter_mut().take(SEARCHED).find(|known| known.0 == likeness) {
            Some(known) => absorb(&mut known.1, fault),
            None => self.random.push((likeness, fault)),
        }
    }

    /// For faults that will be compared with these times again and again.
    #[inline(always)]
    pub fn add_in_pieces(&mut self, fault: Fault, clock: &Clock) {
        let Some(times_h) = clock.few_times_h() else { return self.add(fault, clock) };
        let last_momentary_h =
            Rule { momentary_h: clock.momentary_h }.longest_momentary_repair_h(fault.locate_h);
        let cuts_h = || {
            let knots_h = clock.prices.knots_h.iter().map(|knot_h| knot_h - fault.locate_h);
            times_h.iter().copied().chain([last_momentary_h]).chain(knots_h)
        };
        fault.repair.pieces(
            |time_h| first_after_h(time_h, cuts_h()),
            |chance, repair_h| {
                let piece = Fault { rate: fault.rate * chance, repair: Repair::fixed(repair_h), ..fault };
                if piece.rate > 0.0 {
                    self.add(piece, clock);
                }
            },
        );
    }

    /// One fault for each class. This leaves it empty.
    #[inline]
    pub fn merged(&mut self) -> impl Iterator<Item = Fault> {
        if self.fixed.len() > SEARCHED {
            self.fixed.sort_by_key(|class| class.comparisons);
            self.fixed.dedup_by(|next, kept| {
                (next.comparisons == kept.comparisons).then(|| kept.add(next.mean())).is_some()
            });
        }
        if self.random.len() > SEARCHED {
            self.random.sort_by_key(|known| known.0);
            self.random
                .dedup_by(|next, kept| (next.0 == kept.0).then(|| absorb(&mut kept.1, next.1)).is_some());
        }
        self.fixed.drain(..).map(|class| class.mean()).chain(self.random.drain(..).map(|known| known.1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_example_above_merges_as_it_says() {
        let (clock, mut classes) = (Clock::new([1.0].into_iter(), &Tree::default()), Classes::default());
        for (rate, repair_h) in [(0.125, 4.0), (0.25, 0.5), (0.375, 8.0)] {
            classes.add(Fault { rate, locate_h: 0.0, repair: Repair::fixed(repair_h) }, &clock);
        }
        let merged: Vec<_> = classes.merged().map(|fault| (fault.rate, fault.whole_h())).collect();
        assert_eq!(merged, [(0.5, 7.0), (0.25, 0.5)]);
    }

    #[test]
    fn many_classes_are_merged_too() {
        let (clock, mut classes) =
            (Clock::new((1..=20).map(f64::from), &Tree::default()), Classes::default());
        for fraction in [0.25, 0.75] {
            (0..20).for_each(|hours| {
                classes.add(
                    Fault { rate: 1.0, locate_h: 0.0, repair: Repair::fixed(f64::from(hours) + fraction) },
                    &clock,
                )
            });
        }
        let expected = (0..20).map(|hours| Fault {
            rate: 2.0,
            locate_h: 0.0,
            repair: Repair::fixed(f64::from(hours) + 0.5),
        });
        assert!(classes.merged().eq(expected));
    }
}
