//! The lower bound of an allocation: the objective with a breaker on every branch.

use super::{AllocationRequest, Objective};
use crate::network::*;
use crate::restoration::Figures;
use crate::{Control, Result, Study, limits};

impl Study {
    /// The breakers are as quick as any switch and have perfect links, so that no placement can do better.
    pub fn lower_bound(&self, request: &AllocationRequest, control: &Control) -> Result<f64> {
        if !self.has_other_supply(request.islanding) {
            let total: f64 = self.parts().map(|part| self.unavoidable(part, request.objective)).sum();
            return Ok(total / self.total_weight(request.objective));
        }
        let mut network = self.network();
        network.settings.max_link_delay_ms = limits::NUMBER;
        let switch_h = Some(self.new_switch_h(request).min(network.settings.remote_switch_h));
        for (slot, _) in self.store.rows.branches.iter() {
            network.switches.push(Switch {
                kind: SwitchKind::Breaker,
                switch_h,
                ..self.new_switch(slot, true)
            });
        }
        Ok(request.objective.of(&Self::new(network)?.assess(request.islanding, control)?.system))
    }

    /// Without ties and islands, just the loads below each fault wait for its repair.
    fn unavoidable(&self, part: &Part, objective: Objective) -> f64 {
        let (rows, below) = (&self.store.rows, self.weight_below(part, objective));
        // By point: the line from its clearing device to the start of its branch, which is no longer patrolled,
        // and to the point's own far end.
        let mut lengths_km = vec![(0.0, 0.0); part.points.len()];
        for (index, point) in part.points.iter().enumerate().skip(1) {
            let (spared_km, reach_km) = lengths_km[point.parent as usize];
            let starts_branch = matches!(part.points[point.parent as usize].element, Element::Node(_));
            let spared_km = if starts_branch { reach_km } else { spared_km };
            lengths_km[index] = match point.element {
                Element::Switch(_) if part.zone(point.zone).device.clears_faults() => (0.0, 0.0),
                Element::Branch(slot) => (spared_km, reach_km + rows.branches[slot].length_km.unwrap_or(0.0)),
                _ => (spared_km, reach_km),
            };
        }
        let weighted_h = |fault: &Fault| {
            let spared_h = rows.settings.patrol_h_per_km * lengths_km[fault.point as usize].0;
            let restore_h = (fault.locate_h - spared_h).max(0.0) + fault.repair_h;
            below[fault.point as usize] * Figures::plain(fault.rate, restore_h, part.momentary_h).outage_h
        };
        part.faults.iter().map(weighted_h).fold(0.0, |sum, term| sum + term)
    }
}
