//! The faults that leave loads to an island, and how long they do so.

use crate::limits;
use crate::network::{Fault, Repair, SAME_TIME_H, Start};
use crate::restoration::Figures;
use crate::restoration::rule::{Onset, Outcome, Rule, Stage, counted};
use crate::restoration::sides::{IslandStart, RestoredBy};
use crate::restoration::walk::{Encounter, LoadWalk};
use crate::supply::steps_in;

/// Faults of one kind, cut short by switching, in which an island can form.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Separation {
    pub fault: Fault,
    /// If so, no repair decides how long they last.
    pub are_temporary: bool,
    start: Start,
    rule: Rule,
}

/// Those of them that take one time to repair, and in which it does.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Event {
    pub rate: f64,
    pub start_h: f64,
    pub restore_h: f64,
    pub onset: Onset,
    pub is_momentary: bool,
}

impl Event {
    pub fn steps(&self, step_h: f64) -> usize {
        steps_in(self.restore_h - self.start_h, step_h)
    }

    /// Its figures with no island.
    pub fn plain(&self) -> Figures {
        counted(self.is_momentary, self.rate, self.rate * self.restore_h)
    }
}

impl Separation {
    pub fn of(&Encounter { ref outcome, is_temporary, .. }: &Encounter, island: u32) -> Option<Self> {
        let start = outcome.islands.iter().find(|start| start.island == island)?.start;
        Some(Self { fault: outcome.fault, are_temporary: is_temporary, start, rule: outcome.rule })
            .filter(|own| own.longest_h() > SAME_TIME_H)
    }

    /// In the island from the first moment.
    pub fn lasting(rate: f64, length_h: f64) -> Self {
        let fault = Fault { rate, locate_h: 0.0, repair: Repair::fixed(length_h) };
        Self { fault, are_temporary: false, start: Start::Seamless, rule: Rule { momentary_h: 0.0 } }
    }

    /// The distinct ones of the loads in a zone.
    pub fn all(walk: &LoadWalk, zone: u32, island: u32) -> Vec<Self> {
        let mut all = Vec::new();
        walk.outcomes(zone, |encounter| all.extend(Self::of(encounter, island)));
        // Times that are not negative sort as their bits do.
        let likeness = |&Self { fault, start, .. }: &Self| {
            let random = (!fault.repair.is_fixed()).then(|| (fault.repair.key(), fault.locate_h.to_bits()));
            (fault.whole_h().to_bits(), start.time_h(fault.locate_h).to_bits(), random)
        };
        all.sort_by_key(likeness);
        all.dedup_by(|next, kept| {
            let is_same = likeness(next) == likeness(kept);
            kept.fault.rate += if is_same { next.fault.rate } else { 0.0 };
            kept.are_temporary &= !is_same || next.are_temporary;
            is_same
        });
        all
    }

    /// How long after locating the island starts.
    fn delay_h(&self) -> f64 {
        self.start.time_h(self.fault.locate_h) - self.fault.locate_h
    }

    /// In the island.
    pub fn longest_h(&self) -> f64 {
        self.fault.repair.longest_h - self.delay_h()
    }

    /// The event with a repair of this length, if the island then forms.
    pub fn with_repair(&self, repair_h: f64) -> Option<Event> {
        let (fixed, mut found) = (Fault { repair: Repair::fixed(repair_h), ..self.fault }, None);
        Self { fault: fixed, ..*self }.events(1.0, 1, |event| found = Some(event));
        found
    }

    pub fn with_mean_repair(&self) -> Option<Event> {
        self.with_repair(self.fault.repair.nominal_h())
    }

    /// Its island has the index 0 there.
    pub fn as_outcome<R>(&self, read: impl FnOnce(&Outcome) -> R) -> R {
        let islands = &[IslandStart { island: 0, start: self.start }];
        read(&Outcome { fault: self.fault, restored_by: RestoredBy::Repair, islands, rule: self.rule })
    }

    /// Events that together cost what it does, if the island changes only in its first `steps` steps.
    pub fn events(&self, step_h: f64, steps: usize, mut visit: impl FnMut(Event)) {
        let forming = |fixed: &Outcome| {
            if let Some(Stage { start_h, end_h, onset, .. }) = fixed.first_stage() {
                let (rate, is_momentary) = (fixed.fault.rate, fixed.is_momentary());
                visit(Event { rate, start_h, restore_h: end_h, onset, is_momentary });
            }
        };
        self.as_outcome(|outcome| outcome.by_repair(|_| Some((step_h, steps)), forming));
    }
}

/// How often a year the island gets older than `age_h`, and the hours that it then spends.
pub(crate) fn outlasting(separations: &[Separation], age_h: f64) -> (f64, f64) {
    separations.iter().fold((0.0, 0.0), |(rate, hours), own| {
        let (chance, beyond_h) = own.fault.repair.outlasting(own.delay_h() + age_h + SAME_TIME_H);
        (rate + own.fault.rate * chance, hours + own.fault.rate * beyond_h)
    })
}

/// How long some separations last, so coarsely rounded that few edits change it.
#[derive(Clone, Debug)]
pub(crate) struct Lengths {
    /// That the island is followed for. It is taken to stay as it is from then on.
    pub steps: usize,
    /// Of the longest fixed repair.
    pub fixed_steps: usize,
    /// Rising numbers of steps, each with how often the rate has halved by then.
    marks: Vec<(usize, i32)>,
}

impl Lengths {
    pub fn exactly(steps: usize) -> Self {
        Self { steps, fixed_steps: steps, marks: Vec::new() }
    }

    /// Long enough that at most `cut_share` of the hours in the island come later, and of the events end later.
    pub fn of(separations: &[Separation], step_h: f64, cut_share: f64) -> Self {
        let longest = |counts: fn(&Separation) -> bool| {
            let steps =
                separations.iter().filter(|own| counts(own)).map(|own| steps_in(own.longest_h(), step_h));
            steps.fold(1, usize::max).min(limits::HORIZON_STEPS)
        };
        let (fixed_steps, most) = (longest(|own| own.fault.repair.is_fixed()), longest(|_| true));
        let (all_rate, all_h) = outlasting(separations, 0.0);
        let (mut steps, mut marks) = (1, Vec::new());
        while steps < most {
            let (rate, hours) = outlasting(separations, steps as f64 * step_h);
            if steps >= fixed_steps && hours <= cut_share * all_h && rate <= cut_share * all_rate {
                break;
            }
            marks.push((steps, (all_rate / rate).log2().round() as i32));
            // 1, 2, 3, 4, 6, 8, 12 and so on.
            steps += (1 << steps.ilog2() >> 1).max(1);
        }
        Self { steps: steps.min(most), fixed_steps, marks }
    }

    /// One a year, that last about as long.
    pub fn typical(&self, step_h: f64) -> Vec<Separation> {
        let (mut before, mut left, mut all) = (0, 1.0, Vec::new());
        for &(steps, halvings) in &self.marks {
            let going_on = 0.5f64.powi(halvings);
            all.push(Separation::lasting(left - going_on, (before + steps).div_ceil(2) as f64 * step_h));
            (before, left) = (steps, going_on);
        }
        all.push(Separation::lasting(left, self.steps as f64 * step_h));
        all
    }
}
