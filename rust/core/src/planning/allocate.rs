//! The best places for new sectionalizers (Usberti et al. 2013, sections 6 and 7).

use super::candidates::CandidateTree;
use super::optimum::Optimum;
use super::search::Search;
use crate::network::check::checked;
use crate::network::*;
use crate::{Control, Edit, Error, Indices, Islanding, Result, Study, limits};
use std::collections::HashSet;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Objective {
    #[default]
    Ens,
    Saidi,
}

impl Objective {
    pub(super) fn of(self, indices: &Indices) -> f64 {
        if self == Self::Ens { indices.ens_kwh } else { indices.saidi_h.unwrap_or(0.0) }
    }
}

#[derive(Clone, Debug, Default)]
pub struct AllocationRequest {
    pub switches: usize,
    pub objective: Objective,
    pub remote: bool,
    pub islanding: Islanding,
    /// Branch ids; `None` allows all.
    pub allowed: Option<Vec<String>>,
    pub forbidden: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Allocation {
    /// In the order of their branches' rows. Fewer than asked for if more would save nothing.
    pub switches: Vec<Switch>,
    /// The objective with at most 0, 1, ... new switches.
    pub curve: Vec<f64>,
    /// The objective with a breaker on every branch.
    pub lower_bound: f64,
    /// False if ties or islands made it a search.
    pub optimal: bool,
}

impl Study {
    pub fn allocate(&self, request: &AllocationRequest, control: &Control) -> Result<Allocation> {
        let (tree, quiet) = (self.candidate_tree(request)?, control.quiet());
        let optimum = Optimum::solve(&tree, request.switches, control)?;
        let is_exact = !self.has_other_supply(request.islanding);
        let (mut branches, curve) = if is_exact {
            let base = request.objective.of(&self.assess(request.islanding, &quiet)?.system);
            let weight = self.total_weight(request.objective);
            let curve = (0..=request.switches).map(|count| (base - optimum.saving(count) / weight).max(0.0));
            (optimum.placement(request.switches, control)?, curve.collect())
        } else {
            Search::new(self, request, &tree, control).run(&optimum)?
        };
        branches.sort_unstable();
        let switches = branches.iter().map(|&branch| self.new_switch(branch, request.remote)).collect();
        Ok(Allocation { switches, curve, lower_bound: self.lower_bound(request, &quiet)?, optimal: is_exact })
    }

    /// Whether a tie or an island can supply a load.
    pub(super) fn has_other_supply(&self, islanding: Islanding) -> bool {
        let has_islands = self.store.slot(Table::Island, EVERY_SWITCH).is_some()
            || self.parts().any(|part| !part.islands.is_empty());
        (has_islands && islanding != Islanding::Off)
            || self.parts().any(|part| part.ties.iter().any(|tie| tie.far != FarEnd::Dead))
    }

    /// What weighted hours are divided by to give the objective.
    pub(super) fn total_weight(&self, objective: Objective) -> f64 {
        match objective {
            Objective::Ens => 1.0,
            Objective::Saidi => {
                self.parts().flat_map(|part| &part.zones).map(|zone| zone.customers).sum::<f64>().max(1.0)
            }
        }
    }

    pub(super) fn candidate_tree(&self, request: &AllocationRequest) -> Result<CandidateTree> {
        if request.switches > limits::NEW_SWITCHES {
            return Err(Error::argument("switches", format!("must be at most {}", limits::NEW_SWITCHES)));
        }
        let slots = |ids: &[String]| {
            ids.iter().map(|id| self.store.require(Table::Branch, id)).collect::<Result<HashSet<u32>>>()
        };
        let (allowed, forbidden) =
            (request.allowed.as_deref().map(slots).transpose()?, slots(&request.forbidden)?);
        let is_allowed = |branch: u32| {
            allowed.as_ref().is_none_or(|allowed| allowed.contains(&branch)) && !forbidden.contains(&branch)
        };
        Ok(CandidateTree::new(self, request.objective, self.new_switch_h(request), is_allowed))
    }

    pub(super) fn new_switch_h(&self, request: &AllocationRequest) -> f64 {
        Switch { remote: Some(request.remote), ..Switch::default() }.time_h(&self.store.rows.settings)
    }

    /// A sectionalizer at a branch's upstream end, with an id that is not taken.
    pub(super) fn new_switch(&self, branch: u32, remote: bool) -> Switch {
        let branch = self.store.rows.branches[branch].id.clone();
        let mut id = Id::from(format!("new-{branch}"));
        // The mark goes in front, so that no two branches can end up with the same id.
        while self.store.slot(Table::Switch, &id).is_some() {
            id.insert(0, '_');
        }
        Switch { id, branch, remote: Some(remote), ..Switch::default() }
    }

    /// The objective with the given new switches, on the whole model.
    pub fn value_with(
        &self,
        branches: &[String],
        request: &AllocationRequest,
        control: &Control,
    ) -> Result<(Vec<Switch>, f64)> {
        let slots =
            branches.iter().map(|id| self.store.require(Table::Branch, id)).collect::<Result<Vec<u32>>>()?;
        let switches: Vec<Switch> =
            slots.iter().map(|&branch| self.new_switch(branch, request.remote)).collect();
        let edits = switches.iter().map(|switch| Edit::Put(Row::Switch(switch.clone()))).collect();
        let system =
            self.clone().what_if(edits, |study| Ok(study.assess(request.islanding, control)?.system))?;
        Ok((switches, request.objective.of(&system)))
    }
}

/// The yearly money of each number of switches.
#[derive(Clone, Debug)]
pub struct Economics {
    pub cost: Vec<f64>,
    pub saving: Vec<f64>,
    pub net_return: Vec<f64>,
    pub best_count: usize,
    /// The largest count whose return is above zero and whose last switch saves anything; 0 if there is none.
    pub last_paying_count: usize,
}

/// From an ENS curve, the yearly cost of a switch, and the cost of a kWh not supplied.
pub fn economics(curve_kwh: &[f64], switch_cost: f64, energy_cost: f64) -> Result<Economics> {
    checked(|check| {
        check.amount("switch_cost", [switch_cost]);
        check.amount("energy_cost", [energy_cost]);
    })?;
    let cost: Vec<f64> = (0..curve_kwh.len()).map(|count| count as f64 * switch_cost).collect();
    let saving: Vec<f64> = curve_kwh.iter().map(|ens_kwh| (curve_kwh[0] - ens_kwh) * energy_cost).collect();
    let net_return: Vec<f64> = saving.iter().zip(&cost).map(|(saving, cost)| saving - cost).collect();
    let best_count =
        (0..net_return.len()).reduce(|a, b| if net_return[b] > net_return[a] { b } else { a }).unwrap_or(0);
    let last_paying_count = (1..saving.len())
        .rfind(|&count| net_return[count] > 0.0 && saving[count] > saving[count - 1] * (1.0 + 1e-12))
        .unwrap_or(0);
    Ok(Economics { cost, saving, net_return, best_count, last_paying_count })
}
