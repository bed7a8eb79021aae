//! The restoration rule: Conti et al. (2016), Appendix A, in the general form of docs/model.md.

use super::cover::Cover;
use super::figures::Figures;
use super::sides::{FaultSide, IslandStart, LoadSide, Restoration, RestoredBy};
use crate::network::{Fault, Repair, SAME_TIME_H, Start, Tree, first_after_h};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Rule {
    /// The longest outage that is momentary.
    pub momentary_h: f64,
}

impl Rule {
    pub fn of(tree: &Tree) -> Self {
        Self { momentary_h: tree.momentary_h }
    }

    /// Without the margin for rounding, which a random repair would fall into now and then.
    #[inline]
    pub fn longest_momentary_repair_h(self, locate_h: f64) -> f64 {
        self.momentary_h - SAME_TIME_H - locate_h
    }

    /// The ways in which a fault takes a load's supply, each weighted by how often it does so.
    #[inline]
    pub fn outcomes(
        self,
        fault: Fault,
        fault_side: FaultSide,
        load_side: LoadSide,
    ) -> impl Iterator<Item = Outcome> {
        let reaching = (fault_side.passes > 0.0)
            .then(|| self.reaching(fault.share(fault_side.passes), fault_side.isolation, load_side));
        let trip_h = load_side.needless_trip_h.filter(|_| fault_side.signals > 0.0);
        reaching
            .into_iter()
            .chain(trip_h.map(|trip_h| self.needless_trip(fault.rate * fault_side.signals, trip_h)))
    }

    /// Of a fault that no device on the fault side clears.
    #[inline]
    pub fn reaching<'a>(self, fault: Fault, isolation: Restoration, load_side: LoadSide<'a>) -> Outcome<'a> {
        let repair = Restoration { after_h: fault.repair.nominal_h(), by: RestoredBy::Repair };
        let switching = load_side.transfer.or_sooner(isolation);
        let (fault, restored_by) = (fault.cut_short(switching.after_h), repair.or_sooner(switching).by);
        Outcome { fault, restored_by, islands: load_side.islands, rule: self }
    }

    /// Of a load with no switch towards the fault, and no tie or island.
    #[inline]
    pub fn unswitched(self, fault: Fault) -> Outcome<'static> {
        self.reaching(fault, Restoration::NEVER, LoadSide::EMPTY)
    }

    #[inline]
    pub fn unaided(self, fault: Fault) -> Figures {
        self.unswitched(fault).without_islands()
    }

    /// Of a load behind slow links, from faults at this rate that a breaker elsewhere clears.
    pub fn needless_trip(self, rate: f64, trip_h: f64) -> Outcome<'static> {
        let fault = Fault { rate, locate_h: 0.0, repair: Repair::fixed(trip_h) };
        Outcome { fault, restored_by: RestoredBy::Reclosing, islands: &[], rule: self }
    }

    /// Of a load below a recloser that opens and closes again.
    pub fn blink(self, rate: f64) -> Outcome<'static> {
        Outcome { restored_by: RestoredBy::Blink, ..self.needless_trip(rate, 0.0) }
    }
}

/// One way in which a fault goes for a load. Times count from the fault. If the repair is random, they are those
/// of its mean, but figures and rates are expectations.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcome<'a> {
    /// At the outcome's own rate, and cut short by switching.
    pub fault: Fault,
    pub restored_by: RestoredBy,
    pub islands: &'a [IslandStart],
    pub rule: Rule,
}

/// A stretch of an outcome that the load spends in one island.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stage {
    pub island: u32,
    pub start_h: f64,
    pub end_h: f64,
    /// What the wait for it means, if it is the first.
    pub onset: Onset,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Onset {
    /// Nothing.
    Seamless,
    /// A momentary interruption, which becomes a sustained one if the island then fails.
    Quick,
    /// An interruption.
    Slow,
}

impl Outcome<'_> {
    /// When the grid is back.
    #[inline]
    pub fn restored_h(&self) -> f64 {
        self.fault.whole_h()
    }

    #[inline]
    pub fn is_momentary(&self) -> bool {
        self.restored_h() <= self.rule.momentary_h
    }

    /// The latest first: from the fork down, each island that starts before the grid is back, and before the last
    /// one kept.
    #[inline]
    pub fn stages(&self) -> impl Iterator<Item = Stage> {
        let mut end_h = self.restored_h();
        self.islands.iter().filter_map(move |&IslandStart { island, start }| {
            let start_h = start.time_h(self.fault.locate_h);
            let onset = match start {
                Start::Seamless => Onset::Seamless,
                _ if start_h <= self.rule.momentary_h && !self.is_momentary() => Onset::Quick,
                _ => Onset::Slow,
            };
            let is_kept = start_h < end_h - SAME_TIME_H;
            is_kept.then(|| Stage { island, start_h, end_h: std::mem::replace(&mut end_h, start_h), onset })
        })
    }

    pub fn first_stage(&self) -> Option<Stage> {
        self.stages().last()
    }

    /// Those of it, with this chance, whose repair takes this long.
    #[inline]
    pub fn with_repair(&self, chance: f64, repair_h: f64) -> Self {
        Self { fault: Fault { repair: Repair::fixed(repair_h), ..self.fault.share(chance) }, ..*self }
    }

    /// The rule is linear in the repair time between the momentary limit, the starts of islands and their steps. This
    /// is the first of those after `time_h`. `steps_of` gives an island's step and how many it has.
    #[inline]
    pub fn next_cut_h(&self, time_h: f64, steps_of: impl Fn(u32) -> Option<(f64, usize)>) -> f64 {
        let locate_h = self.fault.locate_h;
        let start_h = |island: &IslandStart| island.start.time_h(locate_h) - locate_h;
        let in_force = self.islands.iter().find(|island| start_h(island) <= time_h);
        let step_end_h = in_force.and_then(|island| {
            let (step_h, steps) = steps_of(island.island)?;
            let next = ((time_h - start_h(island)) / step_h + 1e-6).floor() + 1.0;
            (next < steps as f64).then(|| start_h(island) + next * step_h)
        });
        let starts_h = self.islands.iter().map(start_h);
        first_after_h(
            time_h,
            starts_h.chain(step_end_h).chain([self.rule.longest_momentary_repair_h(locate_h)]),
        )
    }

    /// Visits outcomes with fixed repairs that together have the same figures.
    #[inline]
    pub fn by_repair(&self, steps_of: impl Fn(u32) -> Option<(f64, usize)>, mut visit: impl FnMut(&Self)) {
        self.fault.repair.pieces(
            |time_h| self.next_cut_h(time_h, &steps_of),
            |chance, repair_h| visit(&self.with_repair(chance, repair_h)),
        );
    }

    /// How often an island is its first stage.
    pub fn forming_rate(&self, island: u32) -> f64 {
        let mut rate = 0.0;
        self.by_repair(
            |_| None,
            |fixed| {
                let forms = fixed.first_stage().is_some_and(|first| first.island == island);
                rate += if forms { fixed.fault.rate } else { 0.0 };
            },
        );
        rate
    }

    #[inline]
    pub fn without_islands(&self) -> Figures {
        self.figures(&[])
    }

    #[inline(always)]
    pub fn with_islands_of(&self, covers: &[Cover]) -> Self {
        if covers.is_empty() { Self { islands: &[], ..*self } } else { *self }
    }

    /// With pooled islands. `covers` is by island, or empty to ignore them all.
    #[inline(always)]
    pub fn figures(&self, covers: &[Cover]) -> Figures {
        let outcome = self.with_islands_of(covers);
        if self.fault.repair.is_fixed() {
            outcome.interruptions(covers).figures() * self.fault.rate
        } else {
            outcome.expected_figures(covers)
        }
    }

    fn expected_figures(&self, covers: &[Cover]) -> Figures {
        let mut sum = Figures::default();
        self.by_repair(
            |island| covers[island as usize].steps(),
            |fixed| sum += fixed.interruptions(covers).figures() * fixed.fault.rate,
        );
        sum
    }

    /// Of one fault with a fixed repair. `covers` has all its islands.
    #[inline(always)]
    pub fn interruptions(&self, covers: &[Cover]) -> Interruptions {
        let (mut first, mut dark_h, mut carried) = (None, 0.0, 1.0);
        for stage in self.stages() {
            let (poar, stage_dark_h) = covers[stage.island as usize].over(stage.end_h - stage.start_h);
            (first, dark_h, carried) = (Some(stage), dark_h + stage_dark_h, carried * poar);
        }
        let (count, hours, blinks) = match first {
            None => (1.0, self.restored_h(), 0.0),
            Some(Stage { onset: Onset::Seamless, .. }) => (1.0 - carried, dark_h, 0.0),
            Some(Stage { onset: Onset::Quick, .. }) => (1.0 - carried, dark_h, carried),
            Some(Stage { start_h, .. }) => (1.0, start_h + dark_h, 0.0),
        };
        Interruptions { count, hours, blinks, are_momentary: self.is_momentary() }
    }
}

/// What a load can expect of one fault, before the momentary rule.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Interruptions {
    pub count: f64,
    pub hours: f64,
    /// Besides: those that a quick island ends.
    pub blinks: f64,
    pub are_momentary: bool,
}

impl Interruptions {
    #[inline(always)]
    pub fn figures(self) -> Figures {
        let figures = counted(self.are_momentary, self.count, self.hours);
        if self.blinks > 0.0 { figures + Figures::blinks(self.blinks) } else { figures }
    }
}

impl Onset {
    /// Of one fault, whatever the island does.
    pub fn certain(self, start_h: f64, is_momentary: bool) -> Figures {
        match self {
            Self::Seamless => Figures::default(),
            Self::Quick => counted(true, 1.0, start_h),
            Self::Slow => counted(is_momentary, 1.0, start_h),
        }
    }

    /// What the island's failure changes in the count of one fault's interruptions.
    pub fn on_failure(self, is_momentary: bool) -> Figures {
        match self {
            Self::Seamless => counted(is_momentary, 1.0, 0.0),
            Self::Quick => Figures { interruptions: 1.0, momentary: -1.0, ..Figures::default() },
            Self::Slow => Figures::default(),
        }
    }
}

/// Momentary interruptions count apart, and add no hours.
#[inline]
pub(crate) fn counted(is_momentary: bool, interruptions: f64, outage_h: f64) -> Figures {
    if is_momentary {
        Figures { momentary: interruptions, ..Figures::default() }
    } else {
        Figures { interruptions, outage_h, ..Figures::default() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RULE: Rule = Rule { momentary_h: 0.125 };
    const FAULT: Fault = Fault { rate: 2.0, locate_h: 0.5, repair: Repair::fixed(4.0) };

    fn cover(poar: f64, poad: f64) -> Cover {
        Cover::constant(crate::restoration::Adequacy { poa: 1.0, poar, poad }, 1.0)
    }

    fn after(after_h: f64, by: RestoredBy) -> Restoration {
        Restoration { after_h, by }
    }

    fn only(fault: Fault, fault_side: FaultSide, load_side: LoadSide) -> Outcome {
        let [outcome] = RULE.outcomes(fault, fault_side, load_side).collect::<Vec<_>>()[..] else {
            panic!("not one")
        };
        outcome
    }

    #[test]
    fn the_soonest_of_repair_isolation_and_transfer_brings_the_grid_back() {
        for (isolation_h, transfer_h, expected) in [
            (9.0, 9.0, (4.5, RestoredBy::Repair)),
            (1.0, 2.0, (1.5, RestoredBy::Isolation(7))),
            (3.0, 2.0, (2.5, RestoredBy::Transfer(8))),
        ] {
            let load_side =
                LoadSide { transfer: after(transfer_h, RestoredBy::Transfer(8)), ..LoadSide::EMPTY };
            let outcome = only(
                FAULT,
                FaultSide { isolation: after(isolation_h, RestoredBy::Isolation(7)), ..FaultSide::EMPTY },
                load_side,
            );
            assert_eq!((outcome.restored_h(), outcome.restored_by), expected);
        }
    }

    #[test]
    fn a_cleared_fault_reaches_only_loads_behind_slow_links_and_only_from_a_breaker() {
        let by_fuse = FaultSide { passes: 0.0, ..FaultSide::EMPTY };
        let by_breaker = FaultSide { signals: 1.0, ..by_fuse };
        let slow = LoadSide { needless_trip_h: Some(1.0), ..LoadSide::EMPTY };
        assert_eq!(RULE.outcomes(FAULT, by_breaker, LoadSide::EMPTY).count(), 0);
        assert_eq!(RULE.outcomes(FAULT, by_fuse, slow).count(), 0);
        assert_eq!(only(FAULT, by_breaker, slow).restored_h(), 1.0);
    }

    #[test]
    fn an_island_grows_in_stages() {
        // The middle one starts after the one above it, and so is no stage.
        let starts = [Start::Switched { delay_h: 1.0 }, Start::Switched { delay_h: 2.0 }, Start::Seamless];
        let islands = [0, 1, 2].map(|island| IslandStart { island, start: starts[island as usize] });
        let covers = [(0.5, 0.75), (0.0, 0.0), (0.25, 0.5)].map(|(poar, poad)| cover(poar, poad));
        let figures =
            only(FAULT, FaultSide::EMPTY, LoadSide { islands: &islands, ..LoadSide::EMPTY }).figures(&covers);
        assert_eq!(
            (figures.interruptions, figures.outage_h),
            (2.0 * (1.0 - 0.125), 2.0 * (0.5 * 1.5 + 0.25 * 3.0))
        );
    }

    #[test]
    fn a_quick_island_makes_the_interruption_momentary_unless_it_fails() {
        let islands = [IslandStart { island: 0, start: Start::Standby { startup_h: 0.125 } }];
        let outcome = only(FAULT, FaultSide::EMPTY, LoadSide { islands: &islands, ..LoadSide::EMPTY });
        let figures = outcome.figures(&[cover(0.75, 1.0)]);
        assert_eq!((figures.interruptions, figures.momentary, figures.outage_h), (0.5, 1.5, 0.0));
    }
}
