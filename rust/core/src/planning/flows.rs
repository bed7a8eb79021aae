//! Interruption time flows (Usberti et al. 2013, sections 3 and 4).
//!
//! The paper puts all faults on nodes, so a node's own times here include the branch above it and that
//! branch's switches. Its symbols: self time θ, downstream time θ~, flow f, residue F, interruption time u.

use super::request::{Objective, weight_below};
use crate::network::{Compiled, Element, Fault, Id, Part, Point, Table, Zone};
use crate::restoration::rule::Rule;
use crate::study::Study;

/// Times are hours a year. Nodes come in depth-first order.
#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct NodeFlows {
    pub id: Vec<Id>,
    pub self_locate_h: Vec<f64>,
    pub self_repair_h: Vec<f64>,
    pub downstream_repair_h: Vec<f64>,
    pub downstream_h: Vec<f64>,
    pub residue_h: Vec<f64>,
    pub outage_h: Vec<f64>,
    pub downstream_kw: Vec<f64>,
}

/// What flows up each closed branch, from `to` to `from`.
#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct BranchFlows {
    pub id: Vec<Id>,
    pub from: Vec<Id>,
    pub to: Vec<Id>,
    pub locate_flow_h: Vec<f64>,
    pub repair_flow_h: Vec<f64>,
    pub flow_h: Vec<f64>,
}

#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct Flows {
    pub nodes: NodeFlows,
    pub branches: BranchFlows,
    /// Equation 12, and the bounds of equation 13 with each feeder's head breaker kept.
    pub ens_kwh: f64,
    pub lower_bound_kwh: f64,
    pub upper_bound_kwh: f64,
    /// Features of the network that flows leave out, so that `report` differs.
    pub left_out: Vec<&'static str>,
}

/// By point: locating and repair hours of its own faults, of those that reach it, and of those that it passes up.
pub(super) struct PointFlows {
    pub own: Vec<[f64; 2]>,
    downstream: Vec<[f64; 2]>,
    passed: Vec<[f64; 2]>,
}

impl PointFlows {
    pub fn of(part: &Part) -> Self {
        let mut own = vec![[0.0; 2]; part.points.len()];
        for (_, component) in part.all_failing() {
            let (fault, own) = (component.fault, &mut own[component.point as usize]);
            *own = add(*own, yearly_h(fault));
        }
        let (mut downstream, mut passed) = (own.clone(), own.clone());
        for (index, point) in part.points.iter().enumerate().skip(1).rev() {
            passed[index] = passing(part, point, downstream[index]);
            downstream[point.parent as usize] = add(downstream[point.parent as usize], passed[index]);
        }
        Self { own, downstream, passed }
    }
}

/// What goes on up through a point, of the locating and repair hours that reach it. This is the restoration rule
/// as the paper has it, where switching takes no time.
pub(super) fn passing(part: &Part, point: &Point, [locate_h, repair_h]: [f64; 2]) -> [f64; 2] {
    match point.element {
        Element::Switch(_) if part.zone(point.zone).device.clears_faults() => [0.0; 2],
        Element::Switch(_) => [locate_h, 0.0],
        _ => [locate_h, repair_h],
    }
}

/// Of locating, and of repair.
fn yearly_h(fault: Fault) -> [f64; 2] {
    [fault.rate * fault.locate_h, fault.rate * fault.repair.nominal_h()]
}

pub(super) fn add(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0] + b[0], a[1] + b[1]]
}

fn total(times: [f64; 2]) -> f64 {
    times[0] + times[1]
}

pub fn flows(study: &Study) -> Flows {
    let mut flows = Flows { left_out: left_out_of_flows(&study.compiled, None), ..Flows::default() };
    for substation in study.compiled.layout.parts().filter(|part| part.head.is_none()) {
        let feeders: Vec<_> = study
            .compiled
            .layout
            .feeders_of(substation)
            .map(|number| study.compiled.layout.part(number))
            .collect();
        let source_h = add_flows(&study.compiled, substation, 0.0, &mut flows);
        for feeder in feeders {
            add_flows(&study.compiled, feeder, source_h, &mut flows);
        }
    }
    flows
}

/// Returns the interruption time of the part's first point.
fn add_flows(network: &Compiled, part: &Part, inherited_h: f64, flows: &mut Flows) -> f64 {
    let (store, times) = (&network.store, PointFlows::of(part));
    let below_kw = weight_below(network, part, Objective::Ens);
    let mut outage_h = vec![inherited_h + total(times.downstream[0]); part.points.len()];
    for (index, point) in part.points.iter().enumerate() {
        if index > 0 {
            outage_h[index] =
                outage_h[point.parent as usize] + total(times.downstream[index]) - total(times.passed[index]);
        }
        flows.lower_bound_kwh += below_kw[index] * total(times.own[index]);
        flows.upper_bound_kwh += below_kw[0] * total(times.own[index]);
        let Element::Node(node) = point.element else { continue };
        let is_on_branch =
            |&at: &usize| !matches!(part.points[at].element, Element::Node(_) | Element::Substation);
        let above = |&at: &usize| (at > 0).then(|| part.points[at].parent as usize);
        let way: Vec<usize> = std::iter::successors(above(&index), above).take_while(is_on_branch).collect();
        let on_way = way.iter().fold([0.0; 2], |sum, &at| add(sum, times.own[at]));
        let (own, downstream) = (add(times.own[index], on_way), add(times.downstream[index], on_way));
        let nodes = &mut flows.nodes;
        nodes.id.push(store.graph.nodes.name(node).clone());
        nodes.self_locate_h.push(own[0]);
        nodes.self_repair_h.push(own[1]);
        nodes.downstream_repair_h.push(downstream[1]);
        nodes.downstream_h.push(total(downstream));
        nodes.residue_h.push(
            outage_h[index] - way.last().map_or(0.0, |&top| outage_h[part.points[top].parent as usize]),
        );
        nodes.outage_h.push(outage_h[index]);
        nodes.downstream_kw.push(below_kw[index]);
        let Some(&top) = way.last() else { continue };
        let on_branch = |&at: &usize| {
            if let Element::Branch(slot) = part.points[at].element { Some(slot) } else { None }
        };
        // A head breaker at a branch's far end leaves the branch itself, and its flow, in the substation.
        let (slot, passed) = match (way.iter().find_map(on_branch), part.head) {
            (Some(slot), _) => (slot, times.passed[top]),
            (None, head) => {
                let (slot, substation) = (
                    head.expect("a node hangs from a branch").branch,
                    network.layout.part(network.layout.substation_of(part)),
                );
                let own =
                    substation.index_of(Table::Branch, slot).map(|index| substation.components[index].fault);
                (slot, own.map_or([0.0; 2], yearly_h))
            }
        };
        let (branches, ends) = (&mut flows.branches, store.graph.ends[slot as usize]);
        branches.id.push(store.rows.branches[slot].id.clone());
        branches.from.push(store.graph.nodes.name(ends[usize::from(ends[0] == node)]).clone());
        branches.to.push(store.graph.nodes.name(node).clone());
        branches.locate_flow_h.push(passed[0]);
        branches.repair_flow_h.push(passed[1]);
        branches.flow_h.push(total(passed));
    }
    flows.ens_kwh +=
        part.loads.values().map(|load| load.average_kw * outage_h[load.point as usize]).sum::<f64>();
    outage_h[0]
}

/// With new sectionalizers of `new_switch_h`, if given.
pub(super) fn left_out_of_flows(network: &Compiled, new_switch_h: Option<f64>) -> Vec<&'static str> {
    let any_zone = |test: fn(&Zone) -> bool| network.layout.parts().any(|part| part.zones.iter().any(test));
    let can_be_momentary = |part: &Part| {
        let sectionalizers = part.zones.iter().filter(|zone| !zone.device.clears_faults());
        let quickest_h =
            sectionalizers.map(|zone| zone.switch_h).chain(new_switch_h).fold(f64::INFINITY, f64::min);
        let mut faults = part
            .all_failing()
            .flat_map(|(_, component)| [component.fault, component.fault.cut_short(quickest_h)]);
        faults.any(|fault| fault.whole_h() > 0.0 && Rule::of(part).unaided(fault).momentary > 0.0)
    };
    let features = [
        (
            "switching times",
            new_switch_h > Some(0.0) || any_zone(|zone| !zone.device.clears_faults() && zone.switch_h > 0.0),
        ),
        ("ties", network.layout.parts().any(|part| !part.ties.is_empty())),
        ("islands", network.layout.parts().any(|part| !part.islands.is_empty())),
        ("slow links", any_zone(|zone| zone.needless_trip_h.is_some())),
        ("temporary faults", network.has_temporary_faults()),
        ("devices that fail", network.has_unsure_devices()),
        ("telecontrol that fails", network.store.rows.settings.remote_success() < 1.0),
        ("momentary interruptions", network.layout.parts().any(|part| can_be_momentary(part))),
    ];
    features.into_iter().filter(|feature| feature.1).map(|feature| feature.0).collect()
}
