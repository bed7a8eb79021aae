//! Faults merged into classes that no switch, tie or island of a part can tell apart.

use super::sweep::Arrival;
use super::walker::Outlook;
use super::{Adequacy, Figures};
use crate::network::{Part, SAME_TIME_H};
use std::ops::Range;

/// The distinct times at which anything switches in a part. A *tick* is an index into them.
pub(super) struct Clock {
    times_h: Vec<f64>,
    momentary_h: f64,
}

impl Clock {
    pub fn of(part: &Part) -> Self {
        let switches = part.zones.iter().map(|zone| zone.switch_h);
        let ties = part.ties.iter().map(|tie| tie.switch_h);
        let mut times_h: Vec<f64> =
            switches.chain(ties).chain(part.islands.iter().filter_map(|i| i.start.delay_h())).collect();
        times_h.sort_unstable_by(f64::total_cmp);
        times_h.dedup_by(|later, earlier| *later - *earlier <= SAME_TIME_H);
        times_h.push(f64::INFINITY);
        Self { times_h, momentary_h: part.momentary_h }
    }

    /// The first tick that is not before the time.
    pub fn tick(&self, time_h: f64) -> u32 {
        self.times_h.partition_point(|&tick_h| tick_h < time_h - SAME_TIME_H) as u32
    }

    pub fn never(&self) -> u32 {
        self.times_h.len() as u32 - 1
    }

    pub fn time_h(&self, tick: u32) -> f64 {
        self.times_h[tick as usize]
    }

    /// Whether an island that starts at this tick is quick in some fault.
    pub fn can_be_quick(&self, tick: u32) -> bool {
        self.time_h(tick) <= self.momentary_h
    }

    /// A fault is momentary under a cap before this tick.
    pub fn sustained_from(&self, locate_h: f64, wait_h: f64) -> u32 {
        if locate_h + wait_h <= self.momentary_h {
            return ALWAYS_MOMENTARY;
        }
        self.times_h.partition_point(|&tick_h| locate_h + tick_h <= self.momentary_h) as u32
    }
}

const ALWAYS_MOMENTARY: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct Class {
    sustained_from: u32,
    /// Whether locating takes any time. If not, a seamless island gains nothing on an instant switch.
    takes_locating: bool,
    wait: u32,
    rate: f64,
    rate_locate_h: f64,
    rate_wait_h: f64,
}

impl Class {
    pub fn of(arrival: Arrival, clock: &Clock) -> Self {
        let Arrival { rate, locate_h, wait_h } = arrival;
        Self {
            sustained_from: clock.sustained_from(locate_h, wait_h),
            takes_locating: locate_h > SAME_TIME_H,
            wait: clock.tick(wait_h),
            rate,
            rate_locate_h: rate * locate_h,
            rate_wait_h: rate * wait_h,
        }
    }

    /// As met from beyond a switch that is open by tick `cap`.
    pub fn capped(mut self, cap: u32, clock: &Clock) -> Self {
        if self.wait > cap {
            (self.wait, self.rate_wait_h) = (cap, self.rate * clock.time_h(cap));
        }
        if cap < self.sustained_from {
            self.sustained_from = ALWAYS_MOMENTARY;
        }
        self
    }

    fn group(&self) -> (u32, bool) {
        (self.sustained_from, self.takes_locating)
    }

    fn absorb(&mut self, other: &Self) {
        self.rate += other.rate;
        self.rate_locate_h += other.rate_locate_h;
        self.rate_wait_h += other.rate_wait_h;
    }
}

pub(super) fn merge(classes: &mut Vec<Class>) {
    classes.sort_by_key(|class| (class.group(), class.wait));
    classes.dedup_by(|next, kept| {
        let is_same = (next.group(), next.wait) == (kept.group(), kept.wait);
        if is_same {
            kept.absorb(next);
        }
        is_same
    });
}

/// Merged classes as running sums, so that their effect on a load takes a few binary searches.
#[derive(Default)]
pub(super) struct Ledger {
    running: Vec<Class>,
    groups: Vec<Range<usize>>,
}

impl Ledger {
    pub fn fill(&mut self, merged: &[Class]) {
        self.running.clear();
        self.groups.clear();
        for group in merged.chunk_by(|a, b| a.group() == b.group()) {
            let start = self.running.len();
            for &(mut class) in group {
                self.running[start..].last().inspect(|before| class.absorb(before));
                self.running.push(class);
            }
            self.groups.push(start..self.running.len());
        }
    }

    /// The figures of a load with this outlook, and the rate of the faults that use its earliest stage.
    pub fn effect(&self, outlook: Outlook, adequacy: &[Adequacy], clock: &Clock) -> (Figures, f64) {
        let effects = self
            .groups
            .iter()
            .map(|range| group_effect(&self.running[range.clone()], outlook, adequacy, clock));
        effects.fold(Default::default(), |sum, effect| (sum.0 + effect.0, sum.1 + effect.1))
    }
}

fn group_effect(running: &[Class], outlook: Outlook, adequacy: &[Adequacy], clock: &Clock) -> (Figures, f64) {
    let all = running[running.len() - 1];
    // The rate of the faults still waiting after a tick, and the hours waited by all until then.
    let at = |tick: u32| {
        let (tick, is_over) = (tick.min(outlook.cap), tick >= outlook.cap);
        let over = running[..running.partition_point(|class| class.wait <= tick)].last();
        let (over_rate, over_h) = over.map_or((0.0, 0.0), |class| (class.rate, class.rate_wait_h));
        let waiting = all.rate - over_rate;
        let waited_h = if tick == clock.never() { over_h } else { over_h + waiting * clock.time_h(tick) };
        (if is_over { 0.0 } else { waiting }, waited_h)
    };
    let mut stages = outlook.stages;
    let is_overtaken = !all.takes_locating
        && matches!(stages, [.., next, first] if first.start.is_none() && next.start == Some(0));
    if is_overtaken {
        stages = &stages[..stages.len() - 1];
    }
    let start_of = |start: Option<u32>| match start {
        None if all.takes_locating => (all.rate, -all.rate_locate_h),
        _ => at(start.unwrap_or(0)),
    };
    let end = at(clock.never());
    let mut from = stages.last().map_or(end, |first| start_of(first.start));
    let is_momentary = outlook.cap < all.sustained_from;
    let first_start = stages.last().map(|first| first.start);
    let is_quick = !is_momentary && first_start.flatten().is_some_and(|tick| tick < all.sustained_from);
    let mut interruptions = all.rate;
    let mut outage_h = if is_quick { end.1 - from.1 } else { all.rate_locate_h + end.1 };
    let mut carried = if is_quick || first_start == Some(None) { 1.0 } else { 0.0 };
    let first_stage_rate = if is_overtaken { 0.0 } else { from.0 };
    for (position, stage) in stages.iter().enumerate().rev() {
        let until = position.checked_sub(1).map_or(end, |next| start_of(stages[next].start));
        let Adequacy { poar, poad, .. } = adequacy[stage.island as usize];
        carried *= poar;
        interruptions -= carried * (from.0 - until.0);
        outage_h -= poad * (until.1 - from.1);
        from = until;
    }
    let mut figures = Figures::counted(is_momentary, interruptions, outage_h);
    if is_quick {
        figures.momentary = all.rate - interruptions;
    }
    (figures, first_stage_rate)
}
