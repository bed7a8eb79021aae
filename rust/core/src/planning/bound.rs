//! The lower bound of an allocation: the objective with a breaker on every branch.

use super::request::{
    AllocationRequest, Objective, needs_whole_model, new_switch, new_switch_h, total_weight, weight_below,
};
use crate::network::{Compiled, Component, Element, Fault, Part, Switch, SwitchKind, Transfers};
use crate::restoration::rule::Rule;
use crate::study::Study;
use crate::{Control, Result, limits};

/// The breakers are as quick as any switch, have perfect links, never fail, reclose and save fuses, so that no
/// placement can do better.
pub fn lower_bound(study: &Study, request: &AllocationRequest, control: &Control) -> Result<f64> {
    if !needs_whole_model(&study.compiled, request.objective, request.islanding)
        && !study.compiled.has_temporary_faults()
    {
        let total: f64 = study
            .compiled
            .layout
            .parts()
            .map(|part| unavoidable(&study.compiled, part, request.objective))
            .sum();
        return Ok(total / total_weight(&study.compiled, request.objective));
    }
    with_every_breaker(study, request, control)
}

pub(super) fn with_every_breaker(
    study: &Study,
    request: &AllocationRequest,
    control: &Control,
) -> Result<f64> {
    let mut network = study.network();
    network.settings.max_link_delay_ms = Some(limits::NUMBER);
    // A plan is found by search, so only transfers without limits are sure to be no worse than any.
    if network.settings.transfers() == Transfers::Checked {
        network.settings.transfers = Some(Transfers::Unlimited);
    }
    // Blinks have a price, so for costs there are no temporary faults, and no fuses are saved.
    let is_priced = request.objective == Objective::Cost;
    let switch_h = Some(new_switch_h(&study.compiled, request).min(network.settings.remote_switch_h()));
    for (slot, _) in study.compiled.store.rows.branches.iter() {
        network.switches.push(Switch {
            kind: SwitchKind::Breaker,
            switch_h,
            recloses: true,
            fuse_saving: !is_priced,
            ..new_switch(&study.compiled, slot, true)
        });
    }
    let ideal = Study::new(network)?;
    let ideal = if is_priced { ideal.varied(Part::without_temporary_faults) } else { ideal };
    Ok(request.objective.of(&ideal.assess(request.islanding, control)?.system))
}

/// An accelerator for networks without ties and islands, where just the loads below each fault wait for its repair.
fn unavoidable(network: &Compiled, part: &Part, objective: Objective) -> f64 {
    let (rows, below) = (&network.store.rows, weight_below(network, part, objective));
    // By point: the line from its clearing device to the start of its branch, which is no longer patrolled,
    // and to the point's own far end.
    let mut lengths_km = vec![(0.0, 0.0); part.points.len()];
    for (index, point) in part.points.iter().enumerate().skip(1) {
        let (spared_km, reach_km) = lengths_km[point.parent as usize];
        let starts_branch = matches!(part.points[point.parent as usize].element, Element::Node(_));
        let spared_km = if starts_branch { reach_km } else { spared_km };
        lengths_km[index] = match point.element {
            Element::Switch(_) if part.zone(point.zone).device.clears_faults() => (0.0, 0.0),
            Element::Branch(slot) => (spared_km, reach_km + rows.branches[slot].length_km()),
            _ => (spared_km, reach_km),
        };
    }
    let weighted_h = |(_, &Component { fault, point, .. })| {
        let spared_h = rows.settings.patrol_h_per_km() * lengths_km[point as usize].0;
        below[point as usize]
            * Rule::of(part)
                .unaided(Fault { locate_h: (fault.locate_h - spared_h).max(0.0), ..fault })
                .outage_h
    };
    part.all_failing().map(weighted_h).fold(0.0, |sum, term| sum + term)
}
