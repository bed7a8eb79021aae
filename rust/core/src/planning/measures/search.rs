//! Local search along the frontier, from the cheapest plan up.
//!
//! From each plan it tries the most promising additions of each kind and price, and does the same with each of the
//! plan's measures taken out, which moves and replaces them. Whatever beats all that costs no more joins the frontier,
//! and has its own turn. In a small network, what is left of a turn goes to pairs of additions. Plans that cost nearly
//! the same share a turn. How much is tried depends on the size of the network and on the turns so far, never on the
//! budget or the clock.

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
/// Where a trial is no more work than this, each turn moves up to so many measures near the newest, however late it is.
const LIGHT_WORK: f64 = 5_000.0;
const MOST_NEIGHBOURS: usize = 4;
/// For each turn that goes further, so many may go back to a cheaper plan that has just been found.
const RETURNS: usize = 2;
/// Plans within this share of each other take one turn in the largest networks, and while they cost less than a usual measure.
const MOST_GRAIN: f64 = 0.1;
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
    least_grain: f64,
    is_rough: bool,
    /// What the best addition last gained for its money.
    worth_of_money: f64,
    control: &'b Control,
}

impl<'a, 'b> Search<'a, 'b> {
    /// If it `takes_every_plan`, none shares its turn.
    pub fn new(trials: &'b mut Trials<'a>, takes_every_plan: bool, control: &'b Control) -> Self {
        let grain = if takes_every_plan { 0.0 } else { (trials.work / 40_000.0).clamp(0.01, MOST_GRAIN) };
        let (prospects, extended) = Default::default();
        let is_rough = trials.catalogue.network.layout.parts().any(|part| is_rough(part, trials.mode));
        Self {
            trials,
            prospects,
            extended,
            grain,
            least_grain: grain,
            is_rough,
            worth_of_money: 0.0,
            control,
        }
    }

    /// Until the next plan costs more than `reach`.
    pub fn run(&mut self, reach: f64, progress: &Control) -> Result<()> {
        progress.expect(PROGRESS_UNITS);
        let measures = &self.trials.catalogue.measures;
        let usual_cost = measures.get(measures.len() / 2).map_or(0.0, |median| median.cost);
        let (mut shown, mut turn, mut furthest, mut returns_left) = (0, 0, -1.0, 0);
        while let plans = self.next_plans()
            && let Some(spent) = plans.first().map(|own| own.spent).filter(|&spent| spent <= reach)
        {
            let effort = (TURN_WORK / self.trials.work / (1.0 + turn as f64 / HALVING_TURNS)) as usize;
            let net = |own: &&Assessed| own.value + self.worth_of_money * own.spent;
            let chosen = plans.iter().min_by(|a, b| net(a).total_cmp(&net(b))).expect("there is a first");
            if chosen.spent > furthest || self.trials.frontier.is_exhausted() {
                (furthest, returns_left) = (chosen.spent, returns_left + RETURNS);
            } else if returns_left > 0 {
                returns_left -= 1;
            } else if self.least_grain > 0.0 && !self.can_try_all(effort) {
                continue;
            }
            self.take_turn(chosen, effort, turn)?;
            self.grain =
                if spent < usual_cost && self.least_grain > 0.0 { MOST_GRAIN } else { self.least_grain };
            turn += 1;
            let done = ((PROGRESS_UNITS as f64 * spent / reach) as usize).max(shown);
            progress.advance(done - std::mem::replace(&mut shown, done));
        }
        progress.advance(PROGRESS_UNITS - shown);
        Ok(())
    }

    /// Those that share the next turn. The dearest plan of all has one of its own before the search ends.
    fn next_plans(&mut self) -> Vec<Assessed> {
        let plans = self.trials.frontier.take_next(self.grain);
        let last = self
            .trials
            .frontier
            .within(f64::MAX)
            .next_back()
            .filter(|own| !self.extended.contains(&own.plan));
        if plans.is_empty() { last.into_iter().cloned().collect() } else { plans }
    }

    fn can_try_all(&self, effort: usize) -> bool {
        self.trials.catalogue.measures.len() <= effort / 2
    }

    fn take_turn(&mut self, from: &Assessed, effort: usize, turn: usize) -> Result<()> {
        let (catalogue, count_before) = (self.trials.catalogue, self.trials.count);
        let (pairs, effort) =
            (effort / 3, if self.is_rough { (ROUGH_WORK * effort as f64) as usize } else { effort });
        let allowance = if self.can_try_all(effort) { usize::MAX } else { (effort / 8).max(FEWEST_TRIALS) };
        let is_thorough = self.is_rough
            && self.grain == 0.0
            && catalogue.measures.len() as f64 * self.trials.work <= THOROUGH_WORK;
        let mut tried =
            self.extend(&from.plan, from.value, if is_thorough { usize::MAX } else { allowance })?;
        tried.sort_by(|a, b| b.worth.total_cmp(&a.worth));
        let priced = tried.iter().find(|own| catalogue.cost(&own.plan) > from.spent);
        self.worth_of_money = priced.map_or(self.worth_of_money, |best| best.worth);
        // The newest measure has moved the best places for the others in its part. After those, each turn starts with
        // another, in case there is not the time for all.
        let (first, mut moves) = (turn.wrapping_mul(7_919) % from.plan.len().max(1), 1);
        let others =
            (first..from.plan.len()).chain(0..first).filter(|&at| Some(from.plan[at]) != from.newest);
        let home = from.newest.map(|newest| catalogue.home(newest));
        let (near, far): (Vec<_>, Vec<_>) =
            others.partition(|&at| Some(catalogue.home(from.plan[at])) == home);
        let least = if self.trials.work <= LIGHT_WORK {
            near.len().min(MOST_NEIGHBOURS)
        } else {
            usize::from(turn.is_multiple_of(4))
        };
        for at in near.into_iter().chain(far) {
            // Moving to a plan and screening it cost about as much as two trials.
            if moves > least && (self.trials.count - count_before) as usize + 2 * moves > effort {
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
