//! Local search on the whole model, for networks whose ties, islands or failing devices the programme does not see.
//!
//! Each count starts from the better of the programme's placement and the previous count's plus the best
//! further switch, and moves one switch at a time while that helps. Small networks also start from the best
//! further pair, since the switches on both sides of a fault may pay only together.

use super::candidates::CandidateTree;
use super::optimum::Optimum;
use super::request::{AllocationRequest, new_switch};
use crate::network::{Edit, NONE, Row, Table};
use crate::study::Study;
use crate::{Control, Result};
use std::collections::{BTreeMap, BTreeSet};

/// Up to this many (switch, place) pairs every move is tried, from every start; beyond it only short moves.
const FULL_MOVES: usize = 1_000;
/// Places up to which every pair is tried.
const PAIRED_PLACES: usize = 32;
/// Changes below this share of the objective are rounding.
const NOISE: f64 = 1e-12;

pub(super) struct Search<'a> {
    original: &'a Study,
    /// With the switches of `placed`.
    study: Study,
    placed: BTreeSet<u32>,
    value: f64,
    request: &'a AllocationRequest,
    /// By candidate branch: the candidates next to it, and the part it lies in.
    neighbours: BTreeMap<u32, (Vec<u32>, u32)>,
    /// By part: the switches in it when its best further switch was found, and that switch.
    best_additions: BTreeMap<u32, (Vec<u32>, Option<Addition>)>,
    control: &'a Control,
}

/// A branch, and the gain from a switch on it.
type Addition = (u32, f64);

impl<'a> Search<'a> {
    pub fn new(
        study: &'a Study,
        request: &'a AllocationRequest,
        tree: &CandidateTree,
        control: &'a Control,
    ) -> Self {
        let candidates = &tree.candidates;
        let mut neighbours = BTreeMap::new();
        for candidate in candidates.iter().filter(|candidate| candidate.branch != NONE) {
            let parent = &candidates[candidate.parent as usize];
            let near = [candidate.parent]
                .into_iter()
                .chain(candidate.children.iter().copied().take(8))
                .chain(parent.children.iter().copied().take(8));
            let near = near
                .map(|other| candidates[other as usize].branch)
                .filter(|&branch| branch != NONE && branch != candidate.branch);
            neighbours.insert(candidate.branch, (near.collect(), candidate.part));
        }
        let (placed, best_additions) = Default::default();
        Self {
            original: study,
            study: study.clone(),
            placed,
            value: 0.0,
            request,
            neighbours,
            best_additions,
            control,
        }
    }

    /// The placement for the full count, and the value for each count.
    pub fn run(mut self, optimum: &Optimum) -> Result<(Vec<u32>, Vec<f64>)> {
        self.value = self.value_of(&BTreeSet::new())?;
        let mut curve = vec![self.value];
        let most = self.request.switches.min(self.neighbours.len());
        self.control.expect(most);
        let mut two_fewer = None;
        for count in 1..=most {
            let is_thorough = count * self.neighbours.len() <= FULL_MOVES;
            let mut best = (self.placed.clone(), self.value);
            let grown = self.best_addition()?.into_iter().chain(self.placed.iter().copied()).collect();
            let mut starts = Vec::new();
            let paired = match two_fewer.replace(self.placed.clone()) {
                Some(base) if self.neighbours.len() <= PAIRED_PLACES => self.with_best_pair(&base)?,
                _ => None,
            };
            for start in [grown, optimum.placement(count, self.control)?.into_iter().collect()]
                .into_iter()
                .chain(paired)
            {
                starts.push((self.value_of(&start)?, start));
            }
            starts.sort_by(|a, b| a.0.total_cmp(&b.0));
            starts.dedup_by(|a, b| a.1 == b.1);
            for (value, start) in starts.into_iter().take(if is_thorough { 3 } else { 1 }) {
                self.go_to(start, value)?;
                while self.improve(is_thorough)? {}
                if self.value < best.1 * (1.0 - NOISE) {
                    best = (self.placed.clone(), self.value);
                }
            }
            self.go_to(best.0, best.1)?;
            curve.push(self.value);
            self.control.advance(1);
        }
        curve.resize(self.request.switches + 1, self.value);
        Ok((self.placed.into_iter().collect(), curve))
    }

    fn edits_to(&self, placement: &BTreeSet<u32>) -> Vec<Edit> {
        let switch = |&branch: &u32| new_switch(&self.original.compiled, branch, self.request.remote);
        let removed =
            self.placed.difference(placement).map(|branch| Edit::Remove(Table::Switch, switch(branch).id));
        removed
            .chain(placement.difference(&self.placed).map(|branch| Edit::Put(Row::Switch(switch(branch)))))
            .collect()
    }

    fn value_of(&mut self, placement: &BTreeSet<u32>) -> Result<f64> {
        let (edits, request, quiet) = (self.edits_to(placement), self.request, self.control.quiet());
        quiet.check()?;
        self.study.what_if(edits, |study| {
            Ok(request.objective.of(&study.assess(request.islanding, &quiet)?.system))
        })
    }

    fn go_to(&mut self, placement: BTreeSet<u32>, value: f64) -> Result<()> {
        self.study.apply(self.edits_to(&placement))?;
        self.study.assess(self.request.islanding, &self.control.quiet())?;
        (self.placed, self.value) = (placement, value);
        Ok(())
    }

    /// The best of the placements that differ from the present one by taking `removed` out and one place in.
    fn best_move(&mut self, removed: Option<u32>, places: Vec<u32>) -> Result<Option<(u32, f64)>> {
        let mut best = None;
        for place in places {
            if !self.placed.contains(&place) {
                let placement = self
                    .placed
                    .iter()
                    .copied()
                    .filter(|&branch| Some(branch) != removed)
                    .chain([place])
                    .collect();
                let value = self.value_of(&placement)?;
                if value < best.map_or(self.value, |(_, value)| value) * (1.0 - NOISE) {
                    best = Some((place, value));
                }
            }
        }
        Ok(best)
    }

    fn with_best_pair(&mut self, base: &BTreeSet<u32>) -> Result<Option<BTreeSet<u32>>> {
        let free: Vec<u32> = self.neighbours.keys().copied().filter(|place| !base.contains(place)).collect();
        let (mut best, mut least) = (None, self.value);
        for (index, &first) in free.iter().enumerate() {
            for &second in &free[..index] {
                let placement = base.iter().copied().chain([first, second]).collect();
                let value = self.value_of(&placement)?;
                if value < least * (1.0 - NOISE) {
                    (best, least) = (Some(placement), value);
                }
            }
        }
        Ok(best)
    }

    /// Parts hardly affect each other, so a part is searched again only when its own switches have changed.
    fn best_addition(&mut self) -> Result<Option<u32>> {
        let mut by_part: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
        self.neighbours
            .iter()
            .for_each(|(&branch, (_, part))| by_part.entry(*part).or_default().push(branch));
        for (part, places) in by_part {
            let placed: Vec<u32> =
                places.iter().copied().filter(|branch| self.placed.contains(branch)).collect();
            if self.best_additions.get(&part).is_none_or(|known| known.0 != placed) {
                let best = self.best_move(None, places)?.map(|(place, value)| (place, self.value - value));
                self.best_additions.insert(part, (placed, best));
            }
        }
        Ok(self
            .best_additions
            .values()
            .filter_map(|known| known.1)
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map(|best| best.0))
    }

    /// Moves each switch to its best place. Returns whether any moved.
    fn improve(&mut self, is_thorough: bool) -> Result<bool> {
        let mut has_moved = false;
        for branch in self.placed.clone() {
            let places = if is_thorough {
                self.neighbours.keys().copied().collect()
            } else {
                self.neighbours[&branch].0.clone()
            };
            if let Some((place, value)) = self.best_move(Some(branch), places)? {
                self.go_to(
                    self.placed.iter().copied().filter(|&other| other != branch).chain([place]).collect(),
                    value,
                )?;
                has_moved = true;
            }
        }
        Ok(has_moved)
    }
}
