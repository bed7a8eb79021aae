//! Local search along the frontier, from the cheapest plan up.
//!
//! From each plan it tries the most promising additions of each kind and price, and does the same with each of the
//! plan's measures taken out, which moves and replaces them. Whatever beats all that costs no more joins the frontier,
//! and has its own turn. In a small network, what is left of a turn goes to pairs of additions. Plans that cost nearly the same share a turn. How much is tried depends on the size of the
//! network and on the turns so far, never on the budget or the clock.

use super::catalogue::{Plan, joined};
use super::frontier::{Assessed, is_better};
use super::prospects::{Pick, Prospects, Queue};
use super::screen::is_rough;
use super::trials::Trials;
use crate::{Control, Result};
use foldhash::HashSet;

/// The work of the first turns, in the units of `Trials::work`, and the turns after which it has halved.
const TURN_WORK: f64 = 200_000.0;
const HALVING_TURNS: f64 = 25.0;
const FEWEST_TRIALS: usize = 4;
/// An estimate is tried if this many times its gain would do.
const OPTIMISM: f64 = 1.4;
/// Where the screen is rough, turns get this many times the work; and unless trials are dear, estimates the optimism.
const ROUGH_WORK: f64 = 8.0;
const ROUGH_OPTIMISM: f64 = 3.0;
/// There, a search that takes every plan has few turns, and tries every addition if that is no more work than this.
const THOROUGH_WORK: f64 = 4e6;
/// A class is given up after this many in a row that would not do.
const MOST_HOPELESS: usize = 16;
const PROGRESS_UNITS: usize = 1_000;

/// A plan with one addition, and what that gained for its money.
struct Tried {
    plan: Plan,
    value: f64,
    worth: f64,
}

pub(super) struct Search<'a, 'b> {
    trials: &'b mut Trials<'a>,
    prospects: Prospects,
    extended: HashSet<Plan>,
    /// Plans within this share of each other's cost take one turn.
    grain: f64,
    is_rough: bool,
    /// What the best addition last gained for its money.
    worth_of_money: f64,
    control: &'b Control,
}

impl<'a, 'b> Search<'a, 'b> {
    /// If it `takes_every_plan`, none shares its turn.
    pub fn new(trials: &'b mut Trials<'a>, takes_every_plan: bool, control: &'b Control) -> Self {
        let grain = if takes_every_plan { 0.0 } else { (trials.work / 40_000.0).clamp(0.01, 0.1) };
        let (prospects, extended) = Default::default();
        let is_rough = trials.catalogue.network.layout.parts().any(|part| is_rough(part, trials.mode));
        Self { trials, prospects, extended, grain, is_rough, worth_of_money: 0.0, control }
    }

    /// Until the next plan costs more than `reach`.
    pub fn run(&mut self, reach: f64, progress: &Control) -> Result<()> {
        progress.expect(PROGRESS_UNITS);
        let mut shown = 0;
        for turn in 0.. {
            let plans = self.trials.frontier.take_next(self.grain);
            let Some(spent) = plans.first().map(|own| own.spent).filter(|&spent| spent <= reach) else {
                break;
            };
            let net = |own: &&Assessed| own.value + self.worth_of_money * own.spent;
            let chosen = plans.iter().min_by(|a, b| net(a).total_cmp(&net(b))).expect("there is a first");
            let effort = TURN_WORK / self.trials.work / (1.0 + f64::from(turn) / HALVING_TURNS);
            self.take_turn(chosen, effort as usize, turn as usize)?;
            let done = ((PROGRESS_UNITS as f64 * spent / reach) as usize).max(shown);
            progress.advance(done - std::mem::replace(&mut shown, done));
        }
        progress.advance(PROGRESS_UNITS - shown);
        Ok(())
    }

    fn take_turn(&mut self, from: &Assessed, effort: usize, turn: usize) -> Result<()> {
        let (catalogue, count_before) = (self.trials.catalogue, self.trials.count);
        let (pairs, effort) =
            (effort / 3, if self.is_rough { (ROUGH_WORK * effort as f64) as usize } else { effort });
        let allowance =
            if catalogue.measures.len() <= effort / 2 { usize::MAX } else { (effort / 8).max(FEWEST_TRIALS) };
        let is_thorough = self.is_rough
            && self.grain == 0.0
            && catalogue.measures.len() as f64 * self.trials.work <= THOROUGH_WORK;
        let mut tried =
            self.extend(&from.plan, from.value, if is_thorough { usize::MAX } else { allowance })?;
        tried.sort_by(|a, b| b.worth.total_cmp(&a.worth));
        let priced = tried.iter().find(|own| catalogue.cost(&own.plan) > from.spent);
        self.worth_of_money = priced.map_or(self.worth_of_money, |best| best.worth);
        // Each turn starts with another measure, in case there is not the time for all.
        let (first, mut moves) = (turn.wrapping_mul(7_919) % from.plan.len().max(1), 1);
        for at in (first..from.plan.len()).chain(0..first) {
            // Moving to a plan and screening it cost about as much as two trials.
            if (self.trials.count - count_before) as usize + 2 * moves
                > effort.max(if turn % 4 == 0 { 3 * FEWEST_TRIALS } else { 0 })
            {
                break;
            }
            let fewer = [&from.plan[..at], &from.plan[at + 1..]].concat();
            if !self.extended.contains(&fewer)
                && let [(value, _)] = self.trials.offer(&from.plan, vec![fewer.clone()], self.control)?[..]
                && value.is_finite()
            {
                self.extend(&fewer, value, allowance)?;
                moves += 1;
            }
        }
        for Tried { plan, value, .. } in
            tried.iter().filter(|own| allowance == usize::MAX && own.value.is_finite())
        {
            if (self.trials.count - count_before) as usize > pairs {
                break;
            }
            self.extend(plan, *value, allowance)?;
        }
        Ok(())
    }

    /// Tries additions to a plan of this value.
    fn extend(&mut self, plan: &[u32], value: f64, allowance: usize) -> Result<Vec<Tried>> {
        if !self.extended.insert(plan.to_vec()) {
            return Ok(Vec::new());
        }
        let (catalogue, tries_all) = (self.trials.catalogue, allowance == usize::MAX);
        let (mut queues, spent) =
            (self.prospects.queues(self.trials, plan, tries_all, self.control)?, catalogue.cost(plan));
        let optimism =
            OPTIMISM * if self.is_rough && allowance > FEWEST_TRIALS { ROUGH_OPTIMISM } else { 1.0 };
        let mut has_improved = !tries_all && self.try_bundle(plan, &mut queues)?;
        let (mut tried, mut seen) = (Vec::new(), HashSet::default());
        // A plan that has found no way on gets more tries, since the search would end with it.
        while tried.len() < if has_improved { allowance } else { allowance.saturating_mul(3) } {
            let (each, mut batch) =
                ((allowance / (3 * queues.len().max(1))).max(1), Vec::<(Pick, Plan)>::new());
            queues.retain_mut(|queue| {
                let (mut taken, mut hopeless) = (0, 0);
                while taken < each {
                    let Some(pick) = queue.pop(&self.prospects).filter(|_| hopeless < MOST_HOPELESS) else {
                        return false;
                    };
                    let own = self.prospects.get(pick);
                    let needed = (value - self.trials.frontier.value_for(spent + own.cost)).max(0.0);
                    if !(tries_all
                        || is_better(needed, own.addition.gain * if own.is_tried { 1.0 } else { optimism }))
                    {
                        hopeless += 1;
                    } else if let new = joined(plan, &own.addition.measures)
                        && catalogue.admits(&new)
                        && seen.insert(own.addition.measures.clone())
                    {
                        batch.push((pick, new));
                        taken += 1;
                    }
                }
                true
            });
            if batch.is_empty() {
                break;
            }
            let values =
                self.trials.offer(plan, batch.iter().map(|own| own.1.clone()).collect(), self.control)?;
            for ((pick, plan), (new, is_taken)) in batch.into_iter().zip(values) {
                self.prospects.record(pick, value - new);
                tried.push(Tried { plan, value: new, worth: self.prospects.get(pick).worth() });
                has_improved |= is_taken;
            }
        }
        Ok(tried)
    }

    /// Additions that cost too little to matter one at a time are tried together. If that pays, their queues go.
    fn try_bundle(&mut self, plan: &[u32], queues: &mut Vec<Queue>) -> Result<bool> {
        let (catalogue, prospects) = (self.trials.catalogue, &self.prospects);
        let (mut bundle, mut room) = (plan.to_vec(), self.grain * catalogue.cost(plan));
        let most_cost = 0.5 * room;
        let is_small = |queue: &Queue| queue.peek().is_some_and(|pick| prospects.get(pick).cost < most_cost);
        let mut small: Vec<Queue> = queues.iter().filter(|queue| is_small(queue)).cloned().collect();
        let (mut parts, mut least_worth) = (HashSet::default(), None);
        let next_worth = |queue: &Queue| queue.peek().map_or(0.0, |pick| prospects.get(pick).worth());
        while let Some(queue) = small.iter_mut().max_by(|a, b| next_worth(a).total_cmp(&next_worth(b)))
            && next_worth(queue) > *least_worth.get_or_insert(0.5 * next_worth(queue))
            && let Some(pick) = queue.pop(prospects).filter(|_| room > 0.0)
        {
            let own = prospects.get(pick);
            // Two switches in one part take from each other's gain.
            let is_apart = catalogue.option(own.addition.measures[0]).type_name.is_some()
                || parts.insert(prospects.part_of(pick));
            if let Some(larger) =
                is_apart.then(|| joined(&bundle, &own.addition.measures)).filter(|own| catalogue.admits(own))
            {
                (bundle, room) = (larger, room - own.cost);
            }
        }
        let has_paid =
            bundle.len() > plan.len() + 1 && self.trials.offer(plan, vec![bundle], self.control)?[0].1;
        queues.retain(|queue| !(has_paid && is_small(queue)));
        Ok(has_paid)
    }
}
