//! What is asked of an allocation, and what its methods all need to know of the network.

use crate::Result;
use crate::check::checked;
use crate::indices::system::{Indices, NEEDS_SECTORS};
use crate::islands::Islanding;
use crate::network::{Compiled, Demand, EVERY_SWITCH, FarEnd, Id, Part, Switch, Table};
use std::collections::HashSet;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Objective {
    #[default]
    Ens,
    Saidi,
    Saifi,
    Cost,
}

impl Objective {
    pub(super) fn of(self, indices: &Indices) -> f64 {
        [Some(indices.ens_kwh), indices.saidi_h, indices.saifi, indices.cost][self as usize].unwrap_or(0.0)
    }

    fn is_by_customer(self) -> bool {
        matches!(self, Self::Saidi | Self::Saifi)
    }

    pub(super) fn weight(self, load: &Demand) -> f64 {
        if self.is_by_customer() { load.customers } else { load.average_kw }
    }

    /// Those whose loads it prices each in their own way, or `None` for all loads.
    pub(super) fn sectors(self, network: &Compiled) -> Vec<Option<u32>> {
        let all = (0..network.store.rows.sectors.live() as u32).map(Some);
        if self == Self::Cost { all.collect() } else { vec![None] }
    }

    /// Whether it is a weighted sum of hours.
    pub(super) fn is_in_hours(self) -> bool {
        matches!(self, Self::Ens | Self::Saidi)
    }

    pub(super) fn check(self, network: &Compiled) -> Result<()> {
        checked(|check| {
            check.need(self != Self::Cost || !network.store.prices.is_empty(), "objective", NEEDS_SECTORS)
        })
    }
}

/// The branches that may be changed.
#[derive(Default)]
pub(super) struct Places {
    allowed: Option<HashSet<u32>>,
    forbidden: HashSet<u32>,
}

impl Places {
    pub fn new(network: &Compiled, allowed: Option<&[String]>, forbidden: &[String]) -> Result<Self> {
        let slots = |ids: &[String]| {
            ids.iter().map(|id| network.store.require(Table::Branch, id)).collect::<Result<_>>()
        };
        Ok(Self { allowed: allowed.map(slots).transpose()?, forbidden: slots(forbidden)? })
    }

    pub fn allows(&self, branch: u32) -> bool {
        self.allowed.as_ref().is_none_or(|allowed| allowed.contains(&branch))
            && !self.forbidden.contains(&branch)
    }
}

#[derive(Clone, Debug, Default, serde::Deserialize)]
pub struct AllocationRequest {
    pub switches: usize,
    pub objective: Objective,
    pub remote: bool,
    pub islanding: Islanding,
    /// Branch ids; `None` allows all.
    pub allowed: Option<Vec<String>>,
    pub forbidden: Vec<String>,
}

/// Whether a switch can do more than the programme sees: hours are not all that counts, a tie or an island can supply a load, or a device or its
/// telecontrol can fail. Temporary faults alone are no reason, since they count at the device that clears them.
pub(super) fn needs_whole_model(network: &Compiled, objective: Objective, islanding: Islanding) -> bool {
    let has_islands = network.store.slot(Table::Island, EVERY_SWITCH).is_some()
        || network.layout.parts().any(|part| !part.islands.is_empty());
    !objective.is_in_hours()
        || (has_islands && islanding != Islanding::Off)
        || network.has_unsure_devices()
        || network.store.rows.settings.remote_success() < 1.0
        || network.layout.parts().any(|part| part.ties.iter().any(|tie| tie.far != FarEnd::Dead))
}

/// What weighted hours are divided by to give the objective.
pub(super) fn total_weight(network: &Compiled, objective: Objective) -> f64 {
    let zones = network.layout.parts().flat_map(|part| part.demand.iter());
    if objective.is_by_customer() { zones.map(|zone| zone.customers).sum::<f64>().max(1.0) } else { 1.0 }
}

pub(super) fn new_switch_h(network: &Compiled, request: &AllocationRequest) -> f64 {
    Switch { remote: Some(request.remote), ..Switch::default() }.time_h(&network.store.rows.settings)
}

/// A sectionalizer at a branch's upstream end, with an id that is not taken.
pub(super) fn new_switch(network: &Compiled, branch: u32, remote: bool) -> Switch {
    let branch = network.store.rows.branches[branch].id.clone();
    let mut id = Id::from(format!("new-{branch}"));
    // The mark goes in front, so that no two branches can end up with the same id.
    while network.store.slot(Table::Switch, &id).is_some() {
        id.insert(0, '_');
    }
    Switch { id, branch, remote: Some(remote), ..Switch::default() }
}

/// By point, the customers or average kW at and below it.
pub(super) fn weight_below(network: &Compiled, part: &Part, objective: Objective) -> Vec<f64> {
    let mut below = own_weights(network, part, |load| objective.weight(load));
    for (index, point) in part.points.iter().enumerate().skip(1).rev() {
        below[point.parent as usize] += below[index];
    }
    below
}

/// By point, the weight of its loads; a substation's include the feeders that hang there.
pub(super) fn own_weights(network: &Compiled, part: &Part, weight: impl Fn(&Demand) -> f64) -> Vec<f64> {
    let mut own = vec![0.0; part.points.len()];
    part.loads.values().for_each(|load| own[load.point as usize] += weight(load));
    if !part.outlets.is_empty() {
        let point_of: std::collections::HashMap<_, _> =
            part.points.iter().enumerate().map(|(index, point)| (point.element, index)).collect();
        for feeder in network.layout.feeders_of(part).map(|number| network.layout.part(number)) {
            let at = point_of[&feeder.tapping(&network.store, |element| point_of.contains_key(element))];
            own[at] += feeder.loads.values().map(&weight).sum::<f64>();
        }
    }
    own
}
