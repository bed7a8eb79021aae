//! The faults behind one load's figures.

use super::means::PartResult;
use super::scenarios::Letters;
use crate::islands::Islanding;
use crate::islands::separation::Separation;
use crate::network::{Circuit, Component, Id, Table};
use crate::restoration::Figures;
use crate::restoration::rule::{Outcome, RestoredBy};
use crate::restoration::walk::LoadWalk;

#[derive(Clone, Debug, serde::Serialize)]
pub struct StageUse {
    pub switch: Id,
    pub start_h: f64,
}

/// One fault, as one load meets it.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Cause {
    pub table: Table,
    pub id: Id,
    pub scenario: &'static str,
    pub rate: f64,
    pub locate_h: f64,
    pub stages: Vec<StageUse>,
    /// With the mean repair, as are the stages. The figures are expectations.
    pub restore_h: f64,
    /// `repair`, `isolation`, `transfer` or `reclosing`, and the switch that does it.
    pub restored_by: &'static str,
    pub switch: Option<Id>,
    #[serde(flatten)]
    pub figures: Figures,
    /// Of the load's outage hours.
    pub share: f64,
}

#[derive(Clone, Debug, serde::Serialize)]
pub struct Explanation {
    pub load: Id,
    pub zone: Id,
    #[serde(flatten)]
    pub figures: Figures,
    /// Longest yearly outage first.
    #[serde(rename = "faults")]
    pub causes: Vec<Cause>,
}

/// `index` is the load's in its part.
pub(crate) fn explain(circuit: Circuit, result: &PartResult, index: u32, mode: Islanding) -> Explanation {
    let (rows, part, covers) = (&circuit.store.rows, circuit.part, result.covers());
    let (demand, total) = (&part.loads[index], result.load(index));
    let own = part.zone(demand.zone).microgrid;
    let microgrid = result.islands.get(own as usize).and_then(|solved| {
        Some((solved.run.as_ref()?, solved.loads.iter().position(|&load| load == index)?))
    });
    let cause = |component: &Component, outcome: Outcome, scenario| {
        let figures = match microgrid.zip(Separation::of(&outcome, own)) {
            Some(((run, consumer), separation)) => {
                let exposure = run.exposure_to(&[separation]);
                let unislanded = outcome.without_islands().changed_by(exposure.plain * -1.0);
                unislanded.with_demand(demand.average_kw) + run.figures(&exposure, consumer)
            }
            None => outcome.figures(&covers).with_demand(demand.average_kw),
        };
        let (restored_by, switch) = match outcome.restored_by {
            RestoredBy::Repair => ("repair", None),
            RestoredBy::Isolation(switch) => ("isolation", Some(switch)),
            RestoredBy::Transfer(tie) => ("transfer", Some(tie)),
            RestoredBy::Reclosing => ("reclosing", None),
        };
        let stages = outcome.stages().filter(|_| mode != Islanding::Off);
        let mut stages: Vec<StageUse> = stages
            .map(|stage| StageUse {
                switch: circuit.island_name(stage.island as usize).clone(),
                start_h: stage.start_h,
            })
            .collect();
        stages.reverse();
        Cause {
            table: component.table,
            id: component.id(rows).clone(),
            scenario,
            rate: outcome.fault.rate,
            locate_h: outcome.fault.locate_h,
            stages,
            restore_h: outcome.restored_h(),
            restored_by,
            switch: switch.map(|slot| rows.switches[slot].id.clone()),
            figures,
            share: if total.outage_h > 0.0 { figures.outage_h / total.outage_h } else { 0.0 },
        }
    };
    let (mut causes, mut letters) = (Vec::new(), Letters::new(circuit, demand.zone));
    LoadWalk::new(part, circuit.substation).fault_zones(demand.zone, |zone| {
        let letter = letters.next(zone);
        causes.extend(zone.outcomes().map(|(_, component, outcome)| cause(component, outcome, letter)));
    });
    causes.sort_by(|a, b| {
        b.figures
            .outage_h
            .total_cmp(&a.figures.outage_h)
            .then_with(|| (a.table, &a.id).cmp(&(b.table, &b.id)))
    });
    Explanation {
        load: rows.loads[demand.slot].id.clone(),
        zone: circuit.zone_name(demand.zone).clone(),
        figures: total,
        causes,
    }
}
