//! The plans that no other beats for the same money or less.

use super::catalogue::Plan;
use std::collections::BTreeMap;

/// Changes below this share of the objective are rounding.
const NOISE: f64 = 1e-11;

#[derive(Clone, Debug)]
pub(super) struct Assessed {
    pub plan: Plan,
    /// One that the plan which it came from does not have.
    pub newest: Option<u32>,
    pub spent: f64,
    pub value: f64,
    pub outage_cost: Option<f64>,
}

/// By the money spent, each with whether the search has gone on from it.
#[derive(Default)]
pub(super) struct Frontier(BTreeMap<u64, (Assessed, bool)>);

/// In the order of the amounts, and equal for those that differ only by the rounding of a sum.
pub(super) fn money_key(amount: f64) -> u64 {
    (amount.to_bits() + (1 << 9)) >> 10
}

pub(super) fn is_better(value: f64, than: f64) -> bool {
    value < than * (1.0 - NOISE)
}

impl Frontier {
    /// The cheapest first. The first is always there, once the empty plan has been offered.
    pub fn within(&self, budget: f64) -> impl DoubleEndedIterator<Item = &Assessed> {
        self.0.range(..=money_key(budget) + 1).map(|own| &own.1.0)
    }

    pub fn value_for(&self, budget: f64) -> f64 {
        self.0.range(..=money_key(budget)).next_back().map_or(f64::INFINITY, |own| own.1.0.value)
    }

    /// Returns whether it was taken.
    pub fn offer(&mut self, new: &Assessed) -> bool {
        let key = money_key(new.spent);
        let is_leaner =
            |(old, _): &(Assessed, bool)| new.plan.len() < old.plan.len() && new.value <= old.value;
        if !is_better(new.value, self.value_for(new.spent)) && !self.0.get(&key).is_some_and(is_leaner) {
            return false;
        }
        let beaten = self.0.range(key..).take_while(|own| !is_better(own.1.0.value, new.value));
        Vec::from_iter(beaten.map(|own| *own.0)).iter().for_each(|key| drop(self.0.remove(key)));
        self.0.insert(key, (new.clone(), false));
        true
    }

    /// Whether the search has gone on from all its plans.
    pub fn is_exhausted(&self) -> bool {
        self.0.values().rev().all(|own| own.1)
    }

    /// The cheapest plan that the search has not gone on from, and those that cost at most this share more. They then
    /// count as gone on from.
    pub fn take_next(&mut self, share: f64) -> Vec<Assessed> {
        let mut waiting = self.0.values_mut().filter(|own| !own.1).peekable();
        let most = waiting.peek().map_or(0.0, |first| first.0.spent * (1.0 + share));
        let take = |(own, is_taken): &mut (Assessed, bool)| {
            *is_taken = true;
            own.clone()
        };
        waiting.take_while(|own| own.0.spent <= most).map(take).collect()
    }
}
