//! The exact switch allocation on a tree.
//!
//! All new switches are equally quick, so what a fault saves depends only on the nearest one above it. For each
//! candidate, a table gives the best saving in its subtree by number of switches and by the depth of the nearest
//! new switch above. Only the column "a switch here" is kept; placements are recovered from it.

use super::candidates::CandidateTree;
use crate::network::NONE;
use crate::simd;
use crate::{Control, Error, Result, limits};
use pulp::{Simd, WithSimd};
use std::ops::Range;

/// Rows are padded to whole blocks, which the compiler turns into the vector instructions chosen at run time.
const BLOCK: usize = 8;

/// Rows by number of switches, each with one saving for every depth. A table one wide holds for every depth.
struct Savings {
    width: usize,
    rows: usize,
    values: Vec<f64>,
}

#[inline(always)]
pub(super) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// Raises each row of `best` to the best split of its switches between the `rows` and the single `column`.
#[inline(always)]
pub(super) fn raise_to_best_splits(best: &mut [f64], rows: &[f64], width: usize, column: &[f64]) {
    for (start, term) in (0..best.len()).step_by(width).zip(column) {
        for (best, value) in best[start..].iter_mut().zip(rows) {
            *best = larger(value + term, *best);
        }
    }
}

impl Savings {
    /// The best split of at most `most` switches between two subtrees.
    #[inline(always)]
    fn merged(&self, other: &Self, most: usize) -> Self {
        let (wide, narrow) = if self.width >= other.width { (self, other) } else { (other, self) };
        let (width, rows) = (wide.width, (self.rows + other.rows - 1).min(most + 1));
        let mut values = vec![0.0; rows * width];
        if narrow.width == 1 {
            raise_to_best_splits(&mut values, &wide.values, width, &narrow.values);
            return Self { width, rows, values };
        }
        let (first, second) = (wide.values.as_chunks::<BLOCK>().0, narrow.values.as_chunks::<BLOCK>().0);
        let blocks = width / BLOCK;
        for (total, row) in values.as_chunks_mut::<BLOCK>().0.chunks_exact_mut(blocks).enumerate() {
            let splits = (total + 1).saturating_sub(narrow.rows)..wide.rows.min(total + 1);
            for (block, target) in row.iter_mut().enumerate() {
                let mut best = [0.0; BLOCK];
                for share in splits.clone() {
                    let (a, b) = (first[share * blocks + block], second[(total - share) * blocks + block]);
                    for lane in 0..BLOCK {
                        best[lane] = larger(a[lane] + b[lane], best[lane]);
                    }
                }
                *target = best;
            }
        }
        Self { width, rows, values }
    }

    /// Drops the columns of depths that are left behind, or spreads a single column.
    #[inline(always)]
    fn set_width(&mut self, width: usize) {
        if width < self.width {
            for row in 1..self.rows {
                self.values.copy_within(row * self.width..row * self.width + width, row * width);
            }
            self.values.truncate(self.rows * width);
        } else if width > self.width {
            let mut values = Vec::with_capacity((self.rows + 4) * width);
            self.values.iter().for_each(|&saving| values.resize(values.len() + width, saving));
            self.values = values;
        }
        self.width = width;
    }
}

pub(super) struct Optimum<'a> {
    pub tree: &'a CandidateTree,
    most: usize,
    columns: Vec<f64>,
    /// By candidate, its place in `columns`.
    spans: Vec<Range<usize>>,
}

struct Solve<'a, 'b>(&'b mut Optimum<'a>, &'b Control);

impl WithSimd for Solve<'_, '_> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Result<()> {
        let Self(optimum, control) = self;
        let (tree, most) = (optimum.tree, optimum.most);
        // Sites on the way down, each with its next child and the merge of the children so far.
        let mut open: Vec<(u32, usize, Option<Savings>)> = vec![(0, 0, None)];
        let (mut shielded, mut own) = (vec![0.0], Vec::new());
        while let Some((candidate, next, merged)) = open.last_mut() {
            if let Some(&child) = tree.candidates[*candidate as usize].children.get(*next) {
                *next += 1;
                open.push((child, 0, None));
                shielded.push(tree.candidates[child as usize].shielded);
                continue;
            }
            control.check()?;
            control.advance(usize::from(tree.candidates[*candidate as usize].branch != NONE));
            tree.savings(*candidate, &shielded, &mut own);
            let table = optimum.close(*candidate, &mut own, merged.take());
            open.pop();
            shielded.pop();
            if let Some((_, _, siblings)) = open.last_mut() {
                *siblings = Some(match siblings {
                    Some(siblings) => siblings.merged(&table, most),
                    None => table,
                });
            }
        }
        Ok(())
    }
}

impl<'a> Optimum<'a> {
    pub fn solve(tree: &'a CandidateTree, most: usize, control: &Control) -> Result<Self> {
        let candidates = &tree.candidates;
        let rows = |size: u32| (size as usize).min(most) + 1;
        let kept: usize = candidates.iter().map(|candidate| rows(candidate.size)).sum();
        let largest = candidates
            .iter()
            .map(|candidate| rows(candidate.size) * (candidate.depth as usize + BLOCK))
            .max()
            .unwrap_or(0);
        // Recovery holds about two more columns a candidate; at most one table waits for each halving of the tree.
        let bytes = 8 * (3 * kept + largest * (3 + candidates.len().ilog2() as usize));
        if bytes > limits::ALLOCATION_BYTES {
            let message = format!(
                "the programme would need {} MB; the limit is {} MB. Ask for fewer switches, or allow fewer branches",
                bytes / 1_000_000,
                limits::ALLOCATION_BYTES / 1_000_000
            );
            return Err(Error::argument("switches", message));
        }
        control.expect(candidates[0].size as usize);
        let mut optimum =
            Self { tree, most, columns: Vec::with_capacity(kept), spans: vec![0..0; candidates.len()] };
        simd::dispatch(Solve(&mut optimum, control))?;
        Ok(optimum)
    }

    /// Adds a candidate's `own` savings to its children's table, and chooses between a switch there and none.
    #[inline(always)]
    fn close(&mut self, candidate: u32, own: &mut Vec<f64>, children: Option<Savings>) -> Savings {
        let (depth, start) = (own.len() - 1, self.columns.len());
        let mut table = children.unwrap_or_else(|| Savings { width: 1, rows: 1, values: vec![0.0] });
        let (column, own_h) = (depth.min(table.width - 1), own[depth]);
        self.columns.extend((0..table.rows).map(|row| table.values[row * table.width + column] + own_h));
        self.spans[candidate as usize] = start..self.columns.len();
        let cut_here = &self.columns[start..];
        if depth == 0 {
            return Savings { width: 1, rows: table.rows, values: cut_here.to_vec() };
        }
        table.set_width(depth.next_multiple_of(BLOCK));
        if table.rows <= self.most {
            table.values.extend_from_within(table.values.len() - table.width..);
            table.rows += 1;
        }
        own.resize(table.width, 0.0);
        let own = own.as_chunks::<BLOCK>().0;
        for (switches, row) in table.values.as_chunks_mut::<BLOCK>().0.chunks_exact_mut(own.len()).enumerate()
        {
            let cut = if switches == 0 { 0.0 } else { cut_here[switches - 1] };
            for (block, own) in row.iter_mut().zip(own) {
                let (mut best, own) = (*block, *own);
                for lane in 0..BLOCK {
                    best[lane] = larger(own[lane] + best[lane], cut);
                }
                *block = best;
            }
        }
        if depth == 1 {
            table.set_width(1);
        }
        table
    }

    /// The best saving with a switch or device at a candidate, by the number of further switches below.
    pub fn cut_here(&self, candidate: u32) -> &[f64] {
        &self.columns[self.spans[candidate as usize].clone()]
    }

    /// The best saving with at most this many switches.
    pub fn saving(&self, switches: usize) -> f64 {
        at_most(self.cut_here(0), switches)
    }
}

pub(super) fn at_most(by_count: &[f64], count: usize) -> f64 {
    by_count[count.min(by_count.len() - 1)]
}
