//! The best places for new sectionalizers (Usberti et al. 2013, sections 6 and 7).

use super::bound::lower_bound;
use super::candidates::CandidateTree;
use super::measures::best_sectionalizers;
use super::optimum::Optimum;
use super::request::{AllocationRequest, needs_whole_model, new_switch, total_weight};
use crate::network::fields::types::written;
use crate::network::{Edit, Row, Switch, Table};
use crate::study::Study;
use crate::{Control, Result};

#[derive(Clone, Debug, serde::Serialize)]
pub struct Allocation {
    /// In the order of their branches' rows. Fewer than asked for if more would save nothing.
    #[serde(serialize_with = "written")]
    pub switches: Vec<Switch>,
    /// The objective with at most 0, 1, ... new switches.
    pub curve: Vec<f64>,
    /// The objective with a breaker on every branch.
    pub lower_bound: f64,
    /// False if the objective, ties, islands or devices that fail made it a search.
    pub optimal: bool,
}

pub fn allocate(study: &Study, request: &AllocationRequest, control: &Control) -> Result<Allocation> {
    request.objective.check(&study.compiled)?;
    let (tree, quiet) = (CandidateTree::new(&study.compiled, request)?, control.quiet());
    let optimum = Optimum::solve(&tree, request.switches, control)?;
    let is_exact = !needs_whole_model(&study.compiled, request.objective, request.islanding);
    let (mut branches, curve) = if is_exact {
        let base = request.objective.of(&study.assess(request.islanding, &quiet)?.system);
        let weight = total_weight(&study.compiled, request.objective);
        let curve = (0..=request.switches).map(|count| (base - optimum.saving(count) / weight).max(0.0));
        (optimum.placement(request.switches, control)?, curve.collect())
    } else {
        best_sectionalizers(study, request, &optimum, control)?
    };
    branches.sort_unstable();
    let switches =
        branches.iter().map(|&branch| new_switch(&study.compiled, branch, request.remote)).collect();
    Ok(Allocation { switches, curve, lower_bound: lower_bound(study, request, &quiet)?, optimal: is_exact })
}

/// The objective with the given new switches, on the whole model.
pub fn value_with(
    study: &Study,
    branches: &[String],
    request: &AllocationRequest,
    control: &Control,
) -> Result<(Vec<Switch>, f64)> {
    let slots = branches
        .iter()
        .map(|id| study.compiled.store.require(Table::Branch, id))
        .collect::<Result<Vec<u32>>>()?;
    let switches: Vec<Switch> =
        slots.iter().map(|&branch| new_switch(&study.compiled, branch, request.remote)).collect();
    let edits = switches.iter().map(|switch| Edit::Put(Row::Switch(switch.clone()))).collect();
    let system =
        study.clone().what_if(edits, |study| Ok(study.assess(request.islanding, control)?.system))?;
    Ok((switches, request.objective.of(&system)))
}
