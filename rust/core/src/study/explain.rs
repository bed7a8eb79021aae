//! The faults behind one load's figures, and the matrix of scenario letters.

use super::{Islanding, Study, zone_name};
use crate::islands::microgrid::{Exposure, islanding_of};
use crate::network::{Fault, Id, Part, Table};
use crate::restoration::Figures;
use crate::restoration::trace::{IslandStage, Remedy, Threat, threats};
use crate::{Control, Error, Problem, Result, limits};
use std::collections::HashMap;

#[derive(Clone, Debug)]
pub struct StageUse {
    pub switch: Id,
    pub start_h: f64,
}

/// One fault, as one load meets it.
#[derive(Clone, Debug)]
pub struct Cause {
    pub table: Table,
    pub id: Id,
    pub scenario: &'static str,
    pub rate: f64,
    pub locate_h: f64,
    pub stages: Vec<StageUse>,
    pub restore_h: f64,
    /// `repair`, `isolation`, `transfer` or `reclosing`, and the switch that does it.
    pub restored_by: &'static str,
    pub switch: Option<Id>,
    pub figures: Figures,
    /// Of the load's outage hours.
    pub share: f64,
}

#[derive(Clone, Debug)]
pub struct Explanation {
    pub load: Id,
    pub zone: Id,
    pub figures: Figures,
    /// Longest yearly outage first.
    pub causes: Vec<Cause>,
}

#[derive(Clone, Debug)]
pub struct ScenarioMatrix {
    pub load_zones: Vec<Id>,
    pub fault_zones: Vec<Id>,
    /// By load zone, then fault zone.
    pub letters: Vec<Vec<&'static str>>,
}

impl Study {
    /// The number of a load's part, and its index there.
    pub(super) fn locate_load(&self, load: &str) -> Result<(u32, u32)> {
        let slot = self.store.require(Table::Load, load)?;
        let number =
            self.layout.owner(self.store.graph.load_nodes[slot as usize]).expect("every load is reached");
        let index = self.layout.part(number).loads.iter().position(|demand| demand.slot == slot);
        Ok((number, index.expect("the part owns the load") as u32))
    }

    pub fn explain(&self, load: &str, mode: Islanding, control: &Control) -> Result<Explanation> {
        let (rows, (number, index)) = (&self.store.rows, self.locate_load(load)?);
        let result = match self.result_cell(number, mode).get() {
            Some(result) => result.clone(),
            None => self.evaluate(number, mode, control)?.into(),
        };
        let (part, adequacy) = (&result.part, result.adequacy());
        let (demand, figures) = (&part.loads[index as usize], result.load(index));
        let microgrid = result.islands.get(part.zone(demand.zone).microgrid as usize);
        let microgrid = microgrid.and_then(|outcome| {
            Some((outcome.run.as_ref()?, outcome.loads.iter().position(|&other| other == index)?))
        });
        let cause = |threat: &Threat, fault: &Fault| {
            let own = match microgrid.zip(islanding_of(threat, fault)) {
                Some(((run, consumer), event)) => Exposure::of(
                    &[event],
                    run.model.step_h,
                    mode != Islanding::Full,
                )
                .figures(&run.model, &run.curves, consumer),
                None => threat.staged(fault, &adequacy).with_demand(demand.average_kw),
            };
            let (restore_h, remedy) = threat.restoration(fault);
            let (restored_by, switch) = match remedy {
                Remedy::Repair => ("repair", None),
                Remedy::Isolate(switch) => ("isolation", Some(switch)),
                Remedy::Transfer(tie) => ("transfer", Some(tie)),
                Remedy::Reclose => ("reclosing", None),
            };
            let stage = |IslandStage { island, start_h, .. }| StageUse {
                switch: zone_name(rows, part, part.islands[island as usize].zone).clone(),
                start_h,
            };
            Cause {
                table: fault.table,
                id: rows.id(fault.table, fault.slot).expect("faults are of live rows").clone(),
                scenario: threat.letter,
                rate: fault.rate,
                locate_h: if remedy == Remedy::Reclose { 0.0 } else { fault.locate_h },
                stages: threat
                    .stages(fault)
                    .into_iter()
                    .filter(|_| mode != Islanding::Off)
                    .map(stage)
                    .collect(),
                restore_h,
                restored_by,
                switch: switch.map(|slot| rows.switches[slot].id.clone()),
                figures: own,
                share: if figures.outage_h > 0.0 { own.outage_h / figures.outage_h } else { 0.0 },
            }
        };
        let mut causes = Vec::new();
        threats(part, self.substation(part), demand.zone, |threat| {
            causes.extend(threat.part.faults_in(threat.zone).iter().map(|f| cause(threat, f)))
        });
        causes.sort_by(|a, b| {
            b.figures
                .outage_h
                .total_cmp(&a.figures.outage_h)
                .then_with(|| (a.table, &a.id).cmp(&(b.table, &b.id)))
        });
        Ok(Explanation {
            load: load.into(),
            zone: zone_name(rows, part, demand.zone).clone(),
            figures,
            causes,
        })
    }

    /// Conti's Table B2, for the named zones of loads and of faults; an empty list stands for all.
    pub fn scenarios(&self, load_zones: &[String], fault_zones: &[String]) -> Result<ScenarioMatrix> {
        let rows = &self.store.rows;
        let mut all: Vec<(&Part, u32)> = self
            .parts()
            .flat_map(|part| {
                (u32::from(part.head.is_some())..part.zones.len() as u32).map(move |zone| (&**part, zone))
            })
            .collect();
        all.sort_by_key(|&(part, zone)| part.zone(zone).switch.wrapping_add(1));
        let name = |&(part, zone): &(&Part, u32)| match zone_name(rows, part, zone) {
            node if zone == 0 && self.store.slot(Table::Switch, node).is_some() => {
                format!("{node} (source)").into()
            }
            name => name.clone(),
        };
        let select = |wanted: &[String]| -> Result<Vec<(&Part, u32)>> {
            if wanted.is_empty() {
                return Ok(all.clone());
            }
            let by_name: HashMap<Id, _> = all.iter().map(|zone| (name(zone), *zone)).collect();
            let unknown = |id: &String| {
                Problem::new(
                    "",
                    id,
                    "zone",
                    "no zone has this name; a zone is named by its closed switch or its source's node",
                )
            };
            wanted
                .iter()
                .map(|id| by_name.get(id.as_str()).copied().ok_or_else(|| unknown(id).into()))
                .collect()
        };
        let (of_loads, of_faults) = (select(load_zones)?, select(fault_zones)?);
        if of_loads.len().saturating_mul(of_faults.len()) > limits::SCENARIO_CELLS {
            let size = format!("{} x {} zones", of_loads.len(), of_faults.len());
            return Err(Error::argument(
                "",
                format!(
                    "the scenario matrix of {size} has more than {} cells; filter the zones",
                    limits::SCENARIO_CELLS
                ),
            ));
        }
        let key = |part: &Part, zone: u32| (part.source, part.zone(zone).switch);
        let columns: HashMap<_, _> =
            of_faults.iter().enumerate().map(|(column, &(part, zone))| (key(part, zone), column)).collect();
        let row = |&(part, zone): &(&Part, u32)| {
            let mut letters = vec!["D"; of_faults.len()];
            threats(part, self.substation(part), zone, |threat| {
                columns
                    .get(&key(threat.part, threat.zone))
                    .inspect(|&&column| letters[column] = threat.letter);
            });
            letters
        };
        let letters = crate::threads::map(&of_loads, row);
        Ok(ScenarioMatrix {
            load_zones: of_loads.iter().map(name).collect(),
            fault_zones: of_faults.iter().map(name).collect(),
            letters,
        })
    }
}
