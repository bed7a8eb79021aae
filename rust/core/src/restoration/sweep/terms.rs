//! The figures of many weighted load sides, as a short sum of terms in a fault's times.

use crate::network::{Fault, SAME_TIME_H, Start, first_after_h};
use crate::restoration::cover::Cover;
use crate::restoration::figures::Figures;
use crate::restoration::rule::{Onset, Rule, counted};
use crate::restoration::sides::{IslandStart, LoadSide};

/// Stands for the delay of a seamless island.
const AT_ONCE: f64 = -1.0;

/// A wait of at most `cap_h` decides whether the fault is momentary.
#[derive(Clone, Copy)]
struct Term {
    cap_h: f64,
    until_h: f64,
    /// `None`: it adds `per_fault` interruptions, and `per_wait * min(repair, until_h) + per_locate * locate` hours.
    /// With the delay of a first island: that spares `per_fault` interruptions if the wait outlasts `until_h`.
    first_h: Option<f64>,
    /// Whether it holds only for faults that take time to locate, or only for the others.
    takes_locating: Option<bool>,
    per_fault: f64,
    per_wait: f64,
    per_locate: f64,
}

impl Term {
    const NOTHING: Self = Self {
        cap_h: 0.0,
        until_h: 0.0,
        first_h: None,
        takes_locating: None,
        per_fault: 0.0,
        per_wait: 0.0,
        per_locate: 0.0,
    };

    fn times(self, factor: f64) -> Self {
        let (per_fault, per_wait, per_locate) =
            (self.per_fault * factor, self.per_wait * factor, self.per_locate * factor);
        Self { per_fault, per_wait, per_locate, ..self }
    }

    fn cut_short(self, wait_h: f64) -> Option<Self> {
        let cap_h = self.cap_h.min(wait_h);
        match self.first_h {
            None => Some(Self { cap_h, until_h: self.until_h.min(wait_h), ..self }),
            Some(_) => (self.until_h < wait_h - SAME_TIME_H).then_some(Self { cap_h, ..self }),
        }
    }

    #[inline]
    fn figures(&self, locate_h: f64, repair_h: f64, rule: Rule) -> Figures {
        let wait_h = repair_h.min(self.cap_h);
        let is_momentary = locate_h + wait_h <= rule.momentary_h;
        let onset = match self.first_h {
            None => {
                let hours = self.per_wait * repair_h.min(self.until_h) + self.per_locate * locate_h;
                return counted(is_momentary, self.per_fault, hours);
            }
            _ if self.takes_locating == Some(locate_h <= SAME_TIME_H) => Onset::Slow,
            _ if wait_h <= self.until_h + SAME_TIME_H || locate_h + wait_h <= SAME_TIME_H => Onset::Slow,
            Some(AT_ONCE) => Onset::Seamless,
            Some(first_h) if locate_h + first_h <= rule.momentary_h && !is_momentary => Onset::Quick,
            Some(_) => Onset::Slow,
        };
        onset.on_failure(is_momentary) * -self.per_fault
    }
}

#[derive(Clone, Default)]
pub(super) struct Terms(Vec<Term>);

impl Terms {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add(&mut self, other: &Self, factor: f64) {
        self.0.extend(other.0.iter().map(|term| term.times(factor)));
    }

    /// For the faults behind a switch, which get past it with this chance.
    pub fn pass(&mut self, chance: f64, wait_h: f64) {
        self.0.retain_mut(|term| {
            term.times(chance).cut_short(wait_h).map(|cut| *term = cut).is_some() && chance > 0.0
        });
    }

    /// Its hours are a staircase in time, with a term for each step in the share of loads that is dark. So is the
    /// chance that its islands carry a load through.
    pub fn add_load_side(&mut self, load_side: LoadSide, weight: f64, covers: &[Cover], rule: Rule) {
        let cap_h = load_side.transfer.after_h;
        let capped = Term { cap_h, ..Term::NOTHING };
        self.0.push(Term { per_fault: weight, ..capped });
        match load_side.islands {
            // Without locating, a seamless island gains nothing on one behind an instant switch.
            [outer @ .., last]
                if last.start == Start::Seamless
                    && outer.last().is_some_and(|next| next.start.time_h(0.0) <= SAME_TIME_H) =>
            {
                for (islands, takes_locating) in [(load_side.islands, Some(true)), (outer, Some(false))] {
                    self.add_spared(islands, Term { takes_locating, ..capped }, weight, covers, rule);
                }
            }
            islands => self.add_spared(islands, capped, weight, covers, rule),
        }
        let (mut until_h, mut dark_after) = (cap_h, 0.0);
        for island in load_side.islands {
            let (dark, delay_h) = (covers[island.island as usize].dark_share(), island.start.delay_h());
            let per_locate = if delay_h.is_none() { weight * dark } else { 0.0 };
            self.0.push(Term { until_h, per_wait: weight * (dark - dark_after), per_locate, ..capped });
            let Some(delay_h) = delay_h else { return };
            (dark_after, until_h) = (dark, delay_h.min(cap_h));
        }
        self.0.push(Term { until_h, per_wait: -weight * dark_after, ..capped });
        self.0.push(Term { cap_h: until_h, until_h, per_wait: weight, per_locate: weight, ..Term::NOTHING });
    }

    /// The interruptions that islands spare, if the first is quick enough for that.
    fn add_spared(&mut self, islands: &[IslandStart], base: Term, weight: f64, covers: &[Cover], rule: Rule) {
        let delays_h = islands.iter().map(|own| (own.island, own.start.delay_h().unwrap_or(AT_ONCE))).rev();
        let first_h =
            delays_h.clone().next().map(|first| first.1).filter(|&first_h| first_h <= rule.momentary_h);
        let (mut before, mut carried) = (0.0, weight);
        for (island, until_h) in
            delays_h.take_while(|own| first_h.is_some() && own.1 < base.cap_h - SAME_TIME_H)
        {
            carried *= covers[island as usize].over(0.0).0;
            self.0.push(Term { until_h, first_h, per_fault: carried - before, ..base });
            before = carried;
        }
    }

    pub fn merge(&mut self, rule: Rule) {
        let terms = &mut self.0;
        terms
            .iter_mut()
            .filter(|term| term.cap_h > rule.momentary_h)
            .for_each(|term| term.cap_h = f64::INFINITY);
        let key = |term: &Term| {
            (
                [term.cap_h, term.until_h, term.first_h.unwrap_or(f64::INFINITY)].map(f64::to_bits),
                term.takes_locating,
            )
        };
        terms.sort_by_key(key);
        terms.dedup_by(|next, kept| {
            let is_same = key(next) == key(kept);
            if is_same {
                kept.per_fault += next.per_fault;
                kept.per_wait += next.per_wait;
                kept.per_locate += next.per_locate;
            }
            is_same
        });
        terms.retain(|term| term.per_fault != 0.0 || term.per_wait != 0.0 || term.per_locate != 0.0);
    }

    pub fn figures(&self, Fault { rate, locate_h, repair }: Fault, rule: Rule) -> Figures {
        let mut sum = Figures::default();
        for term in &self.0 {
            let next_cut_h =
                |time_h| first_after_h(time_h, [rule.longest_momentary_repair_h(locate_h), term.until_h]);
            repair.pieces(next_cut_h, |chance, repair_h| {
                sum += term.figures(locate_h, repair_h, rule) * chance
            });
        }
        sum * rate
    }
}
