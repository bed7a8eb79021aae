//! Recovers a best placement from the columns that the programme keeps.
//!
//! Below each switch, the one column in which it is the nearest is redone and followed down to the next switches.

use super::optimum::{Optimum, at_most, larger, raise_to_best_splits};
use crate::network::NONE;
use crate::{Control, Result};
use std::ops::Range;

/// A candidate below the nearest switch. Its savings by number of switches lie in `Column::values`.
#[derive(Clone, Default)]
struct Entry {
    candidate: u32,
    children: Range<usize>,
    /// What its own faults save if it gets no switch.
    own: f64,
    best: Range<usize>,
    /// The best for it and its earlier siblings together.
    with_siblings: Range<usize>,
}

#[derive(Default)]
struct Column {
    /// Breadth first, so that siblings are neighbours.
    entries: Vec<Entry>,
    values: Vec<f64>,
}

/// The place of the savings of no candidates at all.
const NOTHING: Range<usize> = 0..1;

impl Optimum<'_> {
    /// The branches of a best placement, with no switch that saves nothing.
    pub fn placement(&self, switches: usize, control: &Control) -> Result<Vec<u32>> {
        let enough =
            self.cut_here(0).partition_point(|&saving| saving < self.saving(switches) * (1.0 - 1e-13));
        let (mut branches, mut column) = (Vec::new(), Column::default());
        let mut pending = vec![(0, enough.min(switches))];
        while let Some((top, budget)) = pending.pop() {
            control.check()?;
            branches.extend(Some(self.tree.candidates[top as usize].branch).filter(|&branch| branch != NONE));
            if budget > 0 {
                column.redo(self, top, budget);
                column.find_next_cuts(self, budget, &mut pending);
            }
        }
        Ok(branches)
    }
}

impl Column {
    fn redo(&mut self, optimum: &Optimum, top: u32, budget: usize) {
        let (tree, entry) = (optimum.tree, |&candidate: &u32| Entry { candidate, ..Entry::default() });
        self.entries.splice(.., [entry(&top)]);
        self.values.splice(.., [0.0]);
        let mut next = 0;
        while let Some(parent) = self.entries.get(next) {
            let (candidate, first) = (&tree.candidates[parent.candidate as usize], self.entries.len());
            // Below a device, `top` makes no difference.
            if next == 0 || candidate.branch != NONE {
                self.entries.extend(candidate.children.iter().map(entry));
            }
            self.entries[next].children = first..self.entries.len();
            next += 1;
        }
        for position in (0..self.entries.len()).rev() {
            let Entry { candidate, children, .. } = self.entries[position].clone();
            let mut merged = NOTHING;
            for child in children {
                merged = self.merge(merged, self.entries[child].best.clone(), budget);
                self.entries[child].with_siblings = merged.clone();
            }
            let (cut_here, start) = (optimum.cut_here(candidate), self.values.len());
            if tree.candidates[candidate as usize].branch == NONE || position == 0 {
                self.values.extend(cut_here.iter().take(budget + 1));
            } else {
                let own = tree.saving_below(candidate, top);
                self.entries[position].own = own;
                for switches in 0..=merged.len().min(budget) {
                    let cut = switches.checked_sub(1).map_or(0.0, |others| at_most(cut_here, others));
                    self.values.push(larger(cut, own + self.at_most(&merged, switches)));
                }
            }
            self.entries[position].best = start..self.values.len();
        }
    }

    fn merge(&mut self, first: Range<usize>, second: Range<usize>, budget: usize) -> Range<usize> {
        if first == NOTHING {
            return second;
        }
        let start = self.values.len();
        self.values.resize(start + (first.len() + second.len() - 1).min(budget + 1), 0.0);
        let (known, merged) = self.values.split_at_mut(start);
        raise_to_best_splits(merged, &known[first], 1, &known[second]);
        start..self.values.len()
    }

    fn at_most(&self, span: &Range<usize>, count: usize) -> f64 {
        at_most(&self.values[span.clone()], count)
    }

    /// Adds each next switch or device to `cuts`, with the number of switches that go below it.
    fn find_next_cuts(&self, optimum: &Optimum, budget: usize, cuts: &mut Vec<(u32, usize)>) {
        let together = |siblings: Range<usize>, count: usize| {
            siblings.last().map_or(0.0, |last| self.at_most(&self.entries[last].with_siblings, count))
        };
        let mut open = vec![(0, budget)];
        while let Some((position, mut left)) = open.pop() {
            let siblings = self.entries[position].children.clone();
            for child in siblings.clone().rev() {
                let entry = &self.entries[child];
                let best = &self.values[entry.best.clone()];
                let worth = |share: usize| best[share] + together(siblings.start..child, left - share);
                let share = (0..=left.min(best.len() - 1))
                    .reduce(|a, b| if worth(b) > worth(a) { b } else { a })
                    .unwrap_or(0);
                left -= share;
                let uncut = entry.own + together(entry.children.clone(), share);
                match share {
                    0 => {}
                    _ if optimum.tree.candidates[entry.candidate as usize].branch == NONE => {
                        cuts.push((entry.candidate, share))
                    }
                    _ if best[share] > uncut => cuts.push((entry.candidate, share - 1)),
                    _ => open.push((child, share)),
                }
            }
        }
    }
}
