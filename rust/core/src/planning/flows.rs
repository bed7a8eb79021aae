//! Interruption time flows (Usberti et al. 2013, sections 3 and 4).
//!
//! The paper puts all faults on nodes, so a node's own times here include the branch above it and that
//! branch's switches. Its symbols: self time θ, downstream time θ~, flow f, residue F, interruption time u.

use crate::network::{Device, Element, Id, Part};
use crate::{Objective, Study};

/// Times are hours a year. Nodes come in depth-first order.
#[derive(Clone, Debug, Default)]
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
#[derive(Clone, Debug, Default)]
pub struct BranchFlows {
    pub id: Vec<Id>,
    pub from: Vec<Id>,
    pub to: Vec<Id>,
    pub locate_flow_h: Vec<f64>,
    pub repair_flow_h: Vec<f64>,
    pub flow_h: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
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
        for fault in &part.faults {
            own[fault.point as usize][0] += fault.rate * fault.locate_h;
            own[fault.point as usize][1] += fault.rate * fault.repair_h;
        }
        let (mut downstream, mut passed) = (own.clone(), own.clone());
        for (index, point) in part.points.iter().enumerate().skip(1).rev() {
            passed[index] = match (point.element, part.zone(point.zone).device) {
                (Element::Switch(_), Device::Remote | Device::Manual) => [downstream[index][0], 0.0],
                (Element::Switch(_), _) => [0.0; 2],
                _ => downstream[index],
            };
            downstream[point.parent as usize] = add(downstream[point.parent as usize], passed[index]);
        }
        Self { own, downstream, passed }
    }
}

fn add(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0] + b[0], a[1] + b[1]]
}

fn total(times: [f64; 2]) -> f64 {
    times[0] + times[1]
}

impl Study {
    pub fn flows(&self) -> Flows {
        let mut flows = Flows { left_out: self.left_out_of_flows(None), ..Flows::default() };
        for substation in self.parts().filter(|part| part.head.is_none()) {
            let feeders: Vec<_> =
                self.layout.feeders_of(substation).map(|number| self.layout.part(number)).collect();
            let source_h = self.add_flows(substation, 0.0, &mut flows);
            for feeder in feeders {
                self.add_flows(feeder, source_h, &mut flows);
            }
        }
        flows
    }

    /// Returns the interruption time of the part's first point.
    fn add_flows(&self, part: &Part, inherited_h: f64, flows: &mut Flows) -> f64 {
        let (store, times) = (&self.store, PointFlows::of(part));
        let below_kw = self.weight_below(part, Objective::Ens);
        let mut outage_h = vec![inherited_h + total(times.downstream[0]); part.points.len()];
        for (index, point) in part.points.iter().enumerate() {
            if index > 0 {
                outage_h[index] = outage_h[point.parent as usize] + total(times.downstream[index])
                    - total(times.passed[index]);
            }
            flows.lower_bound_kwh += below_kw[index] * total(times.own[index]);
            flows.upper_bound_kwh += below_kw[0] * total(times.own[index]);
            let Element::Node(node) = point.element else { continue };
            let is_on_branch =
                |&at: &usize| !matches!(part.points[at].element, Element::Node(_) | Element::Substation);
            let above = |&at: &usize| (at > 0).then(|| part.points[at].parent as usize);
            let way: Vec<usize> =
                std::iter::successors(above(&index), above).take_while(is_on_branch).collect();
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
                    let (slot, substation) =
                        (head.expect("a node hangs from a branch").branch, self.substation(part));
                    let at =
                        substation.points.iter().position(|point| point.element == Element::Branch(slot));
                    let faults = substation.faults.iter().filter(|fault| Some(fault.point as usize) == at);
                    (
                        slot,
                        faults.fold([0.0; 2], |sum, f| add(sum, [f.rate * f.locate_h, f.rate * f.repair_h])),
                    )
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
            part.loads.iter().map(|load| load.average_kw * outage_h[load.point as usize]).sum::<f64>();
        outage_h[0]
    }

    /// With new sectionalizers of `new_switch_h`, if given.
    pub(super) fn left_out_of_flows(&self, new_switch_h: Option<f64>) -> Vec<&'static str> {
        let any_zone =
            |test: fn(&crate::network::Zone) -> bool| self.parts().any(|part| part.zones.iter().any(test));
        let can_be_momentary = |part: &Part| {
            let sectionalizers = part.zones.iter().filter(|zone| !zone.device.clears_faults());
            let quickest_h =
                sectionalizers.map(|zone| zone.switch_h).chain(new_switch_h).fold(f64::INFINITY, f64::min);
            part.faults
                .iter()
                .flat_map(|f| [f.repair_h, quickest_h].map(|wait_h| f.locate_h + wait_h))
                .any(|out_h| out_h > 0.0 && out_h <= part.momentary_h)
        };
        let features = [
            (
                "switching times",
                new_switch_h > Some(0.0)
                    || any_zone(|zone| !zone.device.clears_faults() && zone.switch_h > 0.0),
            ),
            ("ties", self.parts().any(|part| !part.ties.is_empty())),
            ("islands", self.parts().any(|part| !part.islands.is_empty())),
            ("slow links", any_zone(|zone| zone.needless_trip_h.is_some())),
            ("momentary interruptions", self.parts().any(|part| can_be_momentary(part))),
        ];
        features.into_iter().filter(|feature| feature.1).map(|feature| feature.0).collect()
    }
}
