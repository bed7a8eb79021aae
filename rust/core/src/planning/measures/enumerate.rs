//! Every plan, from the cheapest up, as far as a fixed amount of work goes.

use super::catalogue::Plan;
use super::frontier::money_key;
use super::trials::Trials;
use crate::{Control, Result};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

const BATCH: usize = 512;

/// Returns whether it has been through all plans within the budget. `work` is in the units of `Trials::work`.
pub(super) fn enumerate(trials: &mut Trials, budget: f64, work: f64, control: &Control) -> Result<bool> {
    let (catalogue, most) = (trials.catalogue, (work / trials.work) as usize);
    let entry = |plan: Plan| Reverse((money_key(catalogue.cost(&plan)), plan.len(), plan));
    let (count, mut waiting) = (catalogue.measures.len() as u32, BinaryHeap::new());
    waiting.extend((count > 0).then(|| entry(vec![0])));
    // It could not even try each measure alone.
    let (mut left, mut batch) = (if count as usize > most { 0 } else { 4 * most }, Vec::new());
    while let Some(Reverse((key, _, plan))) = waiting.pop() {
        let is_done = key > money_key(budget) + 1;
        if is_done || left < 4 {
            trials.offer(&[], batch, control)?;
            return Ok(is_done);
        }
        // Measures are in the order of their costs, so each plan is reached once, from one that costs no more.
        let (last, is_possible) = (plan[plan.len() - 1], catalogue.admits(&plan));
        if last + 1 < count {
            waiting.push(entry([&plan[..plan.len() - 1], &[last + 1]].concat()));
            waiting.extend(is_possible.then(|| entry([&plan[..], &[last + 1]].concat())));
        }
        left -= if is_possible { 4 } else { 1 };
        batch.extend(is_possible.then_some(plan));
        if batch.len() == BATCH {
            trials.offer(&[], std::mem::take(&mut batch), control)?;
        }
    }
    trials.offer(&[], batch, control).map(|_| true)
}
