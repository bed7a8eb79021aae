//! The paper's mixed-integer model (Usberti et al. 2013, equations 15 to 18), for any solver.

use super::candidates::CandidateTree;
use super::flows::{PointFlows, add, left_out_of_flows, passing};
use super::request::{AllocationRequest, new_switch_h, total_weight, weight_below};
use crate::islands::Islanding;
use crate::network::{Element, Id, NONE};
use crate::study::Study;
use crate::{Error, Result};
use std::collections::HashMap;

/// Minimize `cost . x + offset` with `x >= 0` and each row's sum at least `row_lower`.
///
/// The first columns are binary: a switch on each of `branches`. Row 0 limits their number. The others
/// are flows, each as a share of the most that it can be, so that a solver's tolerances suit any size of rates.
#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct LinearModel {
    pub branches: Vec<Id>,
    pub cost: Vec<f64>,
    pub offset: f64,
    pub row_lower: Vec<f64>,
    /// The matrix, row by row.
    pub row_starts: Vec<u32>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
}

impl LinearModel {
    fn add_row(&mut self, entries: impl Iterator<Item = (u32, f64)>, lower: f64) {
        self.row_starts.push(self.columns.len() as u32);
        entries.for_each(|(column, value)| {
            self.columns.push(column);
            self.values.push(value);
        });
        self.row_lower.push(lower);
    }
}

/// A branch or switch with the node below it. Pairs are yearly hours of locating and of repair.
#[derive(Default)]
struct FlowArc {
    own: [f64; 2],
    /// All that can flow up into it, its own too.
    below: [f64; 2],
    /// The arcs just below: the first of each one's two columns, and the most that it can carry.
    inner: Vec<(u32, [f64; 2])>,
}

/// Refused for a network with features that flows leave out, since the optimum would be of another problem.
pub fn linear_model(study: &Study, request: &AllocationRequest) -> Result<LinearModel> {
    let mut left_out = left_out_of_flows(&study.compiled, Some(new_switch_h(&study.compiled, request)));
    left_out.retain(|&feature| feature != "islands" || request.islanding != Islanding::Off);
    if !left_out.is_empty() {
        let message = format!(
            "the paper's model has no {}; use the default method, or a network without them",
            left_out.join(" or ")
        );
        return Err(Error::argument("method", message));
    }
    let tree = CandidateTree::new(&study.compiled, request)?;
    let switch_columns: HashMap<u32, u32> = tree
        .candidates
        .iter()
        .map(|candidate| candidate.branch)
        .filter(|&branch| branch != NONE)
        .zip(0..)
        .collect();
    let branches = tree
        .candidates
        .iter()
        .filter_map(|candidate| study.compiled.store.rows.branches.get(candidate.branch))
        .map(|branch| branch.id.clone());
    let mut model = LinearModel {
        branches: branches.collect(),
        cost: vec![0.0; switch_columns.len()],
        ..LinearModel::default()
    };
    model.add_row((0..switch_columns.len() as u32).map(|column| (column, -1.0)), -(request.switches as f64));
    let scale = 1.0 / total_weight(&study.compiled, request.objective);
    for part in study.compiled.layout.parts() {
        let (own, below) = (PointFlows::of(part).own, weight_below(&study.compiled, part, request.objective));
        let mut arcs: Vec<FlowArc> =
            own.iter().map(|&own| FlowArc { own, below: own, inner: Vec::new() }).collect();
        for (index, point) in part.points.iter().enumerate().rev() {
            model.offset += scale * below[index] * (own[index][0] + own[index][1]);
            let arc = std::mem::take(&mut arcs[index]);
            let Some(parent) = arcs.get_mut(point.parent as usize) else { continue };
            if matches!(point.element, Element::Node(_) | Element::Substation) {
                (parent.own, parent.below) = (add(parent.own, arc.own), add(parent.below, arc.below));
                parent.inner.extend(arc.inner);
                continue;
            }
            let switch =
                if let Element::Branch(branch) = point.element { switch_columns.get(&branch) } else { None };
            let most_h = passing(part, point, arc.below);
            if most_h == [0.0; 2] {
                continue;
            }
            let (first, weight) = (model.cost.len() as u32, below[point.parent as usize] - below[index]);
            model.cost.extend(most_h.map(|hours| scale * weight * hours));
            for kind in (0..2).filter(|&kind| most_h[kind] > 0.0) {
                let inflows = arc.inner.iter().filter(|(_, hours)| hours[kind] > 0.0);
                let inflows =
                    inflows.map(|(column, hours)| (column + kind as u32, -hours[kind] / most_h[kind]));
                let stop = switch.filter(|_| kind == 1).map(|&column| (column, 1.0));
                let entries = [(first + kind as u32, 1.0)].into_iter().chain(inflows).chain(stop);
                model.add_row(entries, arc.own[kind] / most_h[kind]);
            }
            parent.below = add(parent.below, most_h);
            parent.inner.push((first, most_h));
        }
    }
    Ok(model)
}
