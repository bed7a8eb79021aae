//! Local search along the frontier, from the cheapest plan up.
//!
//! From each plan it tries the most promising additions of each kind and price, and does the same with each of the
//! plan's measures taken out, which moves and replaces them. Whatever beats all that costs no more joins the frontier,
//! and has its own turn. Plans that cost nearly the same share a turn. How much is tried depends on the size of the
//! network and on the turns so far, never on the budget or the clock.

use super::catalogue::{Catalogue, Plan};
use super::frontier::{Assessed, is_better};
use super::screen::{Addition, screen, weight_of};
use super::trials::Trials;
use crate::network::{Id, Part};
use crate::planning::request::{Objective, total_weight};
use crate::study::Study;
use crate::{Control, Result, threads};
use foldhash::{HashMap, HashSet};
use std::collections::BTreeMap;

/// The work of the first turns, in the units of `Trials::work`, and the turns after which it has halved.
const TURN_WORK: f64 = 200_000.0;
const HALVING_TURNS: f64 = 25.0;
const FEWEST_TRIALS: usize = 4;
/// An estimate is tried if this many times its gain would do.
const OPTIMISM: f64 = 1.4;
/// Of each kind and price, the additions kept for each part.
const KEPT: usize = 24;
const PROGRESS_UNITS: usize = 1_000;

/// Additions of the same options, whose costs are within a factor of two.
type Class = (u32, u32, u64);

#[derive(Clone)]
struct Prospect {
    addition: Addition,
    cost: f64,
    class: Class,
    /// Whether its gain comes from a trial, or only from the screen.
    is_tried: bool,
}

impl Prospect {
    fn worth(&self) -> f64 {
        self.addition.gain / self.cost.max(f64::MIN_POSITIVE.sqrt())
    }
}

/// A part by its source and head, with the measures that lie in it. Others hardly change what its additions gain.
type PartState = (Id, Option<Id>, Plan);

pub(super) struct Search<'a, 'b> {
    trials: &'b mut Trials<'a>,
    /// The prospects of each state, and the index of its list.
    prospects: Vec<Vec<Prospect>>,
    states: HashMap<PartState, usize>,
    extended: HashSet<Plan>,
    /// Plans within this share of each other's cost take one turn.
    grain: f64,
    /// What the best addition last gained for its money.
    worth_of_money: f64,
    control: &'b Control,
}

pub(super) fn joined(plan: &[u32], more: impl IntoIterator<Item = u32>) -> Plan {
    let mut all: Plan = plan.iter().copied().chain(more).collect();
    all.sort_unstable();
    all
}

impl<'a, 'b> Search<'a, 'b> {
    /// If it `takes_every_plan`, none shares its turn.
    pub fn new(trials: &'b mut Trials<'a>, takes_every_plan: bool, control: &'b Control) -> Self {
        let grain = if takes_every_plan { 0.0 } else { (trials.work / 40_000.0).clamp(0.01, 0.1) };
        let (prospects, states, extended) = Default::default();
        Self { trials, prospects, states, extended, grain, worth_of_money: 0.0, control }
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
        let allowance =
            if catalogue.measures.len() <= effort / 2 { usize::MAX } else { (effort / 8).max(FEWEST_TRIALS) };
        self.worth_of_money = self.extend(&from.plan, from.value, allowance)?.unwrap_or(self.worth_of_money);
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
        Ok(())
    }

    /// The indices into `prospects` for the parts of the network with this plan.
    fn screened(&mut self, plan: &[u32], keeps_all: bool) -> Result<Vec<usize>> {
        let Trials { catalogue, objective, mode, .. } = *self.trials;
        let study = self.trials.study_with(plan, self.control)?;
        let (store, layout) = (&study.compiled.store, &study.compiled.layout);
        let mut inside: HashMap<u32, Plan> = HashMap::default();
        for &measure in plan {
            let mut owners =
                catalogue.ends(measure).map(|node| layout.owner(store.graph.nodes.find(node)?)).to_vec();
            owners.dedup();
            owners.into_iter().flatten().for_each(|number| inside.entry(number).or_default().push(measure));
        }
        let state = |number: u32| {
            let part = layout.part(number);
            let head = part.head_switch().map(|slot| store.rows.switches[slot].id.clone());
            (
                number,
                (
                    store.rows.sources[part.source].node.clone(),
                    head,
                    inside.get(&number).cloned().unwrap_or_default(),
                ),
            )
        };
        let (known, new): (Vec<_>, Vec<_>) =
            layout.numbers().map(state).partition(|own| self.states.contains_key(&own.1));
        let scale = if new.is_empty() { 1.0 } else { 1.0 / total_weight(&study.compiled, objective) };
        let weights = source_weights(study, new.iter().map(|own| &**layout.part(own.0)), objective);
        let lists = threads::try_map(&new, |(number, (.., own))| {
            let (result, source) = (study.result(*number, mode, self.control)?, layout.part(*number).source);
            let additions =
                screen(catalogue, &study.compiled, result, objective, |sector| weights[&(source, sector)]);
            Ok(shortlist(catalogue, own, additions, scale, if keeps_all { usize::MAX } else { KEPT }))
        })?;
        let mut indices: Vec<usize> = known.iter().map(|own| self.states[&own.1]).collect();
        for ((_, state), list) in new.into_iter().zip(lists) {
            indices.push(self.prospects.len());
            self.states.insert(state, self.prospects.len());
            self.prospects.push(list);
        }
        Ok(indices)
    }

    /// Tries additions to a plan of this value. Returns what the best gained for its money.
    fn extend(&mut self, plan: &[u32], value: f64, allowance: usize) -> Result<Option<f64>> {
        if !self.extended.insert(plan.to_vec()) {
            return Ok(None);
        }
        let (catalogue, tries_all) = (self.trials.catalogue, allowance == usize::MAX);
        let (lists, spent) = (self.screened(plan, tries_all)?, catalogue.cost(plan));
        let mut classes: BTreeMap<Class, Vec<(usize, usize)>> = BTreeMap::new();
        for list in lists {
            for (at, own) in
                self.prospects[list].iter().enumerate().filter(|own| tries_all || own.1.addition.gain > 0.0)
            {
                classes.entry(own.class).or_default().push((list, at));
            }
        }
        // The best last.
        let worth = |&(list, at): &(usize, usize)| self.prospects[list][at].worth();
        let mut classes: Vec<Vec<(usize, usize)>> = classes.into_values().collect();
        for class in &mut classes {
            let rest = class.len().saturating_sub(allowance.saturating_mul(4).saturating_add(KEPT));
            class.select_nth_unstable_by(rest, |a, b| worth(a).total_cmp(&worth(b)));
            class.drain(..rest);
            class.sort_by(|a, b| worth(a).total_cmp(&worth(b)));
        }
        let mut has_improved = !tries_all && self.try_bundle(plan, spent, &mut classes)?;
        let (mut tried, mut best, mut seen) = (0, None::<f64>, HashSet::default());
        // A plan that has found no way on gets more tries, since the search would end with it.
        while tried < if has_improved { allowance } else { allowance.saturating_mul(3) } {
            let each = (allowance / (3 * classes.len().max(1))).max(1);
            let mut batch: Vec<((usize, usize), Plan)> = Vec::new();
            for class in &mut classes {
                let picks = std::iter::from_fn(|| class.pop()).filter_map(|(list, at)| {
                    let own = &self.prospects[list][at];
                    let needed = value - self.trials.frontier.value_for(spent + own.cost);
                    let hope = own.addition.gain * if own.is_tried { 1.0 } else { OPTIMISM };
                    let new = (tries_all || is_better(needed, hope))
                        .then(|| joined(plan, own.addition.measures.clone()))?;
                    (catalogue.admits(&new) && seen.insert(own.addition.measures.clone()))
                        .then_some(((list, at), new))
                });
                batch.extend(picks.take(each));
            }
            if batch.is_empty() {
                break;
            }
            let (picks, plans): (Vec<_>, Vec<_>) = batch.into_iter().unzip();
            tried += picks.len();
            for ((list, at), (new, is_taken)) in
                picks.into_iter().zip(self.trials.offer(plan, plans, self.control)?)
            {
                let own = &mut self.prospects[list][at];
                (own.addition.gain, own.is_tried, has_improved) =
                    ((value - new).max(0.0), true, has_improved || is_taken);
                best = best.into_iter().chain((own.cost > 0.0).then(|| own.worth())).reduce(f64::max);
            }
        }
        Ok(best)
    }

    /// Additions that cost too little to matter one at a time are tried together. Returns whether that paid.
    fn try_bundle(&mut self, plan: &[u32], spent: f64, classes: &mut [Vec<(usize, usize)>]) -> Result<bool> {
        let (catalogue, width) = (self.trials.catalogue, self.grain * spent);
        let prospect = |&(list, at): &(usize, usize)| &self.prospects[list][at];
        let is_small =
            |class: &Vec<(usize, usize)>| class.last().is_some_and(|own| prospect(own).cost < 0.5 * width);
        let mut small: Vec<(usize, usize)> =
            classes.iter().filter(|class| is_small(class)).flatten().copied().collect();
        small.sort_by(|a, b| prospect(b).worth().total_cmp(&prospect(a).worth()));
        // Two switches in one part take from each other's gain.
        let (mut bundle, mut lists) = (plan.to_vec(), HashSet::default());
        let least_worth = small.first().map_or(0.0, |best| 0.5 * prospect(best).worth());
        for own in small.iter().take_while(|own| prospect(own).worth() >= least_worth) {
            let measures = &prospect(own).addition.measures;
            let is_apart = catalogue.option(measures[0]).type_name.is_some() || lists.insert(own.0);
            let larger = joined(&bundle, measures.clone());
            if catalogue.cost(&bundle) >= spent + width {
                break;
            } else if is_apart && catalogue.admits(&larger) {
                bundle = larger;
            }
        }
        let has_paid =
            bundle.len() > plan.len() + 1 && self.trials.offer(plan, vec![bundle], self.control)?[0].1;
        let emptied: Vec<bool> = classes.iter().map(|class| has_paid && is_small(class)).collect();
        classes.iter_mut().zip(emptied).filter(|own| own.1).for_each(|own| own.0.clear());
        Ok(has_paid)
    }
}

/// The best of each class among those that a part with these measures `inside` admits.
fn shortlist(
    catalogue: &Catalogue,
    inside: &[u32],
    additions: Vec<Addition>,
    scale: f64,
    most: usize,
) -> Vec<Prospect> {
    let mut classes: BTreeMap<Class, Vec<Prospect>> = BTreeMap::new();
    for mut addition in additions {
        let (cost, first) = (catalogue.cost(&addition.measures), addition.measures[0]);
        // Each new tie is an option of its own, and only a trial sees the limits that it may lift.
        let is_new_tie = catalogue.option(first).from.is_some();
        let option = |measure: u32| {
            if catalogue.option(measure).from.is_some() {
                u32::MAX
            } else {
                catalogue.measure(measure).option
            }
        };
        let class = (
            option(first),
            addition.measures[1..].last().map_or(u32::MAX, |&own| option(own)),
            cost.to_bits() >> 52,
        );
        addition.gain =
            if is_new_tie && addition.measures.len() == 1 { f64::MAX } else { addition.gain * scale };
        if most == usize::MAX || addition.gain > 0.0 {
            classes.entry(class).or_default().push(Prospect { addition, cost, class, is_tried: false });
        }
    }
    let best = |mut class: Vec<Prospect>| {
        class.sort_by(|a, b| b.worth().total_cmp(&a.worth()));
        let is_admitted = |own: &Prospect| catalogue.admits(&joined(inside, own.addition.measures.clone()));
        class.into_iter().filter(is_admitted).take(most)
    };
    classes.into_values().flat_map(best).collect()
}

/// By the source of those parts whose faults get past their heads, and by sector: the weight of all its loads.
fn source_weights<'a>(
    study: &Study,
    parts: impl Iterator<Item = &'a Part>,
    objective: Objective,
) -> HashMap<(u32, Option<u32>), f64> {
    let (layout, mut weights) = (&study.compiled.layout, HashMap::default());
    for part in parts.filter(|part| part.head.is_some() && part.reaches_source()) {
        let sectors = (0..study.compiled.store.rows.sectors.live() as u32).map(Some);
        for sector in sectors.chain([None]) {
            let loads = layout.parts_at_source(part).flat_map(|number| layout.part(number).loads.values());
            weights
                .entry((part.source, sector))
                .or_insert_with(|| loads.map(|load| weight_of(load, objective, sector)).sum());
        }
    }
    weights
}
