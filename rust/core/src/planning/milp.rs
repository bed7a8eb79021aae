//! The paper's mixed-integer model (Usberti et al. 2013, equations 15 to 18), for any solver.

use super::AllocationRequest;
use super::flows::PointFlows;
use crate::network::table::NONE;
use crate::network::{Element, Id};
use crate::{Error, Objective, Result, Study};
use std::collections::HashMap;

/// Minimize `cost . x + offset` with `x >= 0` and each row's sum at least `row_lower`.
///
/// The first columns are binary: a switch on each of `branches`. Row 0 limits their number. The others
/// are flows, each as a share of the most that it can be, so that a solver's tolerances suit any size of rates.
#[derive(Clone, Debug, Default)]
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
struct Arc {
    own: [f64; 2],
    /// All that can flow up into it, its own too.
    below: [f64; 2],
    /// The arcs just below: the first of each one's two columns, and the most that it can carry.
    inner: Vec<(u32, [f64; 2])>,
}

fn sum(one: [f64; 2], other: [f64; 2]) -> [f64; 2] {
    [one[0] + other[0], one[1] + other[1]]
}

impl Study {
    /// Refused for a network with features that flows leave out, since the optimum would be of another problem.
    pub fn linear_model(&self, request: &AllocationRequest) -> Result<LinearModel> {
        let mut left_out = self.left_out_of_flows(Some(self.new_switch_h(request)));
        left_out.retain(|&feature| feature != "islands" || request.islanding != crate::Islanding::Off);
        if !left_out.is_empty() {
            let message = format!(
                "the paper's model has no {}; use the default method, or a network without them",
                left_out.join(" or ")
            );
            return Err(Error::argument("method", message));
        }
        let tree = self.candidate_tree(request)?;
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
            .filter_map(|candidate| self.store.rows.branches.get(candidate.branch))
            .map(|branch| branch.id.clone());
        let mut model = LinearModel {
            branches: branches.collect(),
            cost: vec![0.0; switch_columns.len()],
            ..LinearModel::default()
        };
        model.add_row(
            (0..switch_columns.len() as u32).map(|column| (column, -1.0)),
            -(request.switches as f64),
        );
        let customers: f64 = self.parts().flat_map(|part| &part.loads).map(|load| load.customers).sum();
        let scale = if request.objective == Objective::Ens { 1.0 } else { 1.0 / customers.max(1.0) };
        for part in self.parts() {
            let (own, below) = (PointFlows::of(part).own, self.weight_below(part, request.objective));
            let mut arcs: Vec<Arc> =
                own.iter().map(|&own| Arc { own, below: own, inner: Vec::new() }).collect();
            for (index, point) in part.points.iter().enumerate().rev() {
                model.offset += scale * below[index] * (own[index][0] + own[index][1]);
                let arc = std::mem::take(&mut arcs[index]);
                let Some(parent) = arcs.get_mut(point.parent as usize) else { continue };
                let switch = match point.element {
                    Element::Node(_) | Element::Substation => {
                        (parent.own, parent.below) = (sum(parent.own, arc.own), sum(parent.below, arc.below));
                        parent.inner.extend(arc.inner);
                        continue;
                    }
                    Element::Switch(_) if part.zone(point.zone).device.clears_faults() => continue,
                    Element::Switch(_) => None,
                    Element::Branch(branch) => Some(switch_columns.get(&branch)),
                };
                // An existing sectionalizer stops the repair flow.
                let most_h = [arc.below[0], if switch.is_some() { arc.below[1] } else { 0.0 }];
                let (first, weight) = (model.cost.len() as u32, below[point.parent as usize] - below[index]);
                model.cost.extend(most_h.map(|hours| scale * weight * hours));
                for kind in (0..2).filter(|&kind| most_h[kind] > 0.0) {
                    let inflows = arc.inner.iter().filter(|(_, hours)| hours[kind] > 0.0);
                    let inflows =
                        inflows.map(|(column, hours)| (column + kind as u32, -hours[kind] / most_h[kind]));
                    let stop = switch.flatten().filter(|_| kind == 1).map(|&column| (column, 1.0));
                    let entries = [(first + kind as u32, 1.0)].into_iter().chain(inflows).chain(stop);
                    model.add_row(entries, arc.own[kind] / most_h[kind]);
                }
                parent.below = sum(parent.below, most_h);
                parent.inner.push((first, most_h));
            }
        }
        Ok(model)
    }
}
