//! The power flow of the normal state, by node and by branch.

use super::grid::Grid;
use super::normal::Normal;
use crate::check::{Bounds, checked};
use crate::network::{Compiled, Id, NONE};
use crate::{Problem, Result, threads};

#[derive(Clone, Debug, serde::Serialize)]
pub struct NodeVoltage {
    pub id: Id,
    pub voltage_pu: f64,
}

#[derive(Clone, Debug, serde::Serialize)]
pub struct BranchFlow {
    pub id: Id,
    /// The larger of those at its ends; `None` without a voltage.
    pub current_a: Option<f64>,
    /// As a share of its rating, if it has one.
    pub loading: Option<f64>,
    pub losses_kw: f64,
}

#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct PowerFlow {
    pub losses_kw: f64,
    /// All that are live, source by source.
    pub nodes: Vec<NodeVoltage>,
    /// Those of them that have electrical data.
    pub branches: Vec<BranchFlow>,
}

impl PowerFlow {
    /// With every load at this share of its peak.
    pub(crate) fn of(network: &Compiled, share: f64) -> Result<Self> {
        checked(|check| check.within("share", [share], Bounds(0.0, 100.0)))?;
        let (store, rows) = (&network.store, &network.store.rows);
        let substations: Vec<_> = network.layout.parts().filter(|part| part.head.is_none()).collect();
        let by_source = threads::try_map(&substations, |substation| {
            let (grid, source) = (Grid::new(network, substation, true), &rows.sources[substation.source]);
            let ((mut radial, buses), mut flow) =
                (Normal::unsolved(&grid, share).whole(&grid), Self::default());
            if !radial.solve() {
                let message = "the power flow has no solution: the load is too great for the impedances";
                return Err(Problem::new("sources", &source.node, "", message).into());
            }
            for (wire, bus) in grid.wires.iter().zip(buses) {
                if wire.node != NONE {
                    let voltage_pu = radial.volts(bus).norm() / wire.nominal_kv;
                    flow.nodes
                        .push(NodeVoltage { id: store.graph.nodes.name(wire.node).clone(), voltage_pu });
                }
                let Some(series) = wire.series else { continue };
                let [near, far] = radial.end_currents(bus).map(|current| current.norm());
                flow.branches.push(BranchFlow {
                    id: rows.branches[wire.branch].id.clone(),
                    current_a: source.voltage_kv.map(|_| near.max(far) / 3f64.sqrt()),
                    loading: series.most_current[0].is_finite().then(|| radial.loading(bus)),
                    losses_kw: radial.losses(bus).re,
                });
            }
            Ok(flow)
        })?;
        let mut all = Self::default();
        for mut flow in by_source {
            all.nodes.append(&mut flow.nodes);
            all.branches.append(&mut flow.branches);
        }
        Ok(Self { losses_kw: all.branches.iter().fold(0.0, |sum, branch| sum + branch.losses_kw), ..all })
    }
}
