//! The additions that promise most in each part, kept for as long as the part stays as it is.

use super::catalogue::{Catalogue, Plan, joined};
use super::screen::{Addition, screen, weight_of};
use super::trials::Trials;
use crate::network::{Id, Part};
use crate::planning::request::{Objective, total_weight};
use crate::study::Study;
use crate::{Control, Result, threads};
use foldhash::HashMap;
use std::collections::{BTreeMap, BinaryHeap};

/// Of each class, the additions kept for each part.
const KEPT: usize = 24;

/// Additions of the same options, whose costs are within a factor of two.
type Class = (u32, u32, u64);

pub(super) struct Prospect {
    pub addition: Addition,
    pub cost: f64,
    /// Whether its gain comes from a trial, or only from the screen.
    pub is_tried: bool,
}

/// A gain for its money. What is free comes first.
pub(super) fn worth(gain: f64, cost: f64) -> f64 {
    gain / cost.max(f64::MIN_POSITIVE.sqrt())
}

impl Prospect {
    pub fn worth(&self) -> f64 {
        worth(self.addition.gain, self.cost)
    }
}

/// A part by its source and head, with the measures that lie in it. Others hardly change what its additions gain.
type PartState = (Id, Option<Id>, Plan);

/// The number of a list, and a position in it.
pub(super) type Pick = (usize, usize);

#[derive(Default)]
pub(super) struct Prospects {
    /// Each of one class in one state of a part, the best first; and the number of that state.
    lists: Vec<(Vec<Prospect>, usize)>,
    states: HashMap<PartState, Vec<(Class, usize)>>,
    /// The lists whose order trials have upset.
    upset: Vec<usize>,
}

/// The prospects of one class in all parts, the best first.
#[derive(Clone)]
pub(super) struct Queue(BinaryHeap<(u64, std::cmp::Reverse<Pick>)>);

impl Queue {
    pub fn peek(&self) -> Option<Pick> {
        self.0.peek().map(|own| own.1.0)
    }

    pub fn pop(&mut self, prospects: &Prospects) -> Option<Pick> {
        let (list, at) = self.0.pop()?.1.0;
        self.0.extend(prospects.ranked((list, at + 1)));
        Some((list, at))
    }
}

impl Prospects {
    pub fn get(&self, (list, at): Pick) -> &Prospect {
        &self.lists[list].0[at]
    }

    /// Tells parts apart.
    pub fn part_of(&self, (list, _): Pick) -> usize {
        self.lists[list].1
    }

    fn ranked(&self, pick: Pick) -> Option<(u64, std::cmp::Reverse<Pick>)> {
        let own = self.lists[pick.0].0.get(pick.1)?;
        Some((own.worth().max(0.0).to_bits(), std::cmp::Reverse(pick)))
    }

    pub fn record(&mut self, (list, at): Pick, gain: f64) {
        let own = &mut self.lists[list].0[at];
        (own.addition.gain, own.is_tried) = (gain.max(0.0), true);
        self.upset.push(list);
    }

    /// A queue for each class, in the network with this plan. Unless it `keeps_all`, only the most promising are in it.
    pub fn queues(
        &mut self,
        trials: &mut Trials,
        plan: &[u32],
        keeps_all: bool,
        control: &Control,
    ) -> Result<Vec<Queue>> {
        self.upset.dedup();
        for list in self.upset.drain(..) {
            self.lists[list].0.sort_by(|a, b| b.worth().total_cmp(&a.worth()));
        }
        let Trials { catalogue, objective, mode, .. } = *trials;
        let study = trials.study_with(plan, control)?;
        let (layout, states) = (&study.compiled.layout, part_states(catalogue, study, plan));
        let new = Vec::from_iter(states.iter().filter(|own| !self.states.contains_key(&own.1)));
        let scale = if new.is_empty() { 1.0 } else { 1.0 / total_weight(&study.compiled, objective) };
        let weights = source_weights(study, new.iter().map(|own| &**layout.part(own.0)), objective);
        let screened = threads::try_map(&new, |(number, (.., inside))| {
            let (result, source) = (study.result(*number, mode, control)?, layout.part(*number).source);
            let additions =
                screen(catalogue, &study.compiled, result, objective, |sector| weights[&(source, sector)]);
            Ok(shortlists(catalogue, inside, additions, scale, keeps_all))
        })?;
        for ((_, state), classes) in new.into_iter().zip(screened) {
            let (first, number) = (self.lists.len(), self.states.len());
            self.states.insert(state.clone(), classes.keys().copied().zip(first..).collect());
            self.lists.extend(classes.into_values().map(|list| (list, number)));
        }
        let mut firsts: BTreeMap<Class, Vec<_>> = BTreeMap::new();
        for &(class, list) in states.iter().flat_map(|own| &self.states[&own.1]) {
            firsts.entry(class).or_default().extend(self.ranked((list, 0)));
        }
        Ok(firsts.into_values().map(|own| Queue(own.into())).collect())
    }
}

/// Each with the number of its part.
fn part_states(catalogue: &Catalogue, study: &Study, plan: &[u32]) -> Vec<(u32, PartState)> {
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
            (store.rows.sources[part.source].node.clone(), head, inside.remove(&number).unwrap_or_default()),
        )
    };
    layout.numbers().map(state).collect()
}

/// The best of each class, among those that a part with these measures `inside` admits.
fn shortlists(
    catalogue: &Catalogue,
    inside: &[u32],
    additions: Vec<Addition>,
    scale: f64,
    keeps_all: bool,
) -> BTreeMap<Class, Vec<Prospect>> {
    // Each with the worth that is needed to get in, once it is full.
    let mut classes: BTreeMap<Class, (Vec<Prospect>, f64)> = BTreeMap::new();
    let trim = |list: &mut Vec<Prospect>| {
        list.sort_by(|a, b| b.worth().total_cmp(&a.worth()));
        list.truncate(if keeps_all { usize::MAX } else { KEPT });
    };
    // Each new tie is an option of its own, but they are one class.
    let is_new_tie = |measure: u32| catalogue.option(measure).from.is_some();
    let option =
        |measure: u32| if is_new_tie(measure) { u32::MAX } else { catalogue.measure(measure).option };
    for Addition { measures, gain } in additions {
        // Only a trial sees the limits that a new tie may lift.
        let gain = if measures.len() == 1 && is_new_tie(measures[0]) { f64::MAX } else { gain * scale };
        if gain <= 0.0 && !keeps_all {
            continue;
        }
        let (cost, last) =
            (catalogue.cost(&measures), measures[1..].last().map_or(u32::MAX, |&own| option(own)));
        let class = (option(measures[0]), last, cost.to_bits() >> 52);
        let (list, needed) = classes.entry(class).or_insert((Vec::new(), f64::NEG_INFINITY));
        if worth(gain, cost) >= *needed && catalogue.admits(&joined(inside, &measures)) {
            list.push(Prospect { addition: Addition { measures, gain }, cost, is_tried: false });
            if list.len() == 4 * KEPT && !keeps_all {
                trim(list);
                *needed = list[KEPT - 1].worth();
            }
        }
    }
    classes.values_mut().for_each(|own| trim(&mut own.0));
    classes.into_iter().map(|(class, own)| (class, own.0)).collect()
}

/// By the source of those parts whose faults get past their heads, and by sector: the weight of all its loads.
fn source_weights<'a>(
    study: &Study,
    parts: impl Iterator<Item = &'a Part>,
    objective: Objective,
) -> HashMap<(u32, Option<u32>), f64> {
    let (layout, mut weights) = (&study.compiled.layout, HashMap::default());
    for part in parts.filter(|part| part.head.is_some() && part.reaches_source()) {
        for sector in objective.sectors(&study.compiled) {
            let loads = layout.parts_at_source(part).flat_map(|number| layout.part(number).loads.values());
            weights
                .entry((part.source, sector))
                .or_insert_with(|| loads.map(|load| weight_of(load, objective, sector)).sum());
        }
    }
    weights
}
