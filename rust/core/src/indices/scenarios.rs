//! Conti's scenario letters (Table B2). They only label what the rule does.

use crate::network::{Circuit, Compiled, Device, Id, Part, Table};
use crate::restoration::walk::{FaultZone, LoadWalk};
use crate::{Error, Problem, Result, limits, threads};
use std::collections::HashMap;

const UNTOUCHED: &str = "D";

#[derive(Clone, Debug, serde::Serialize)]
pub struct ScenarioMatrix {
    pub load_zones: Vec<Id>,
    pub fault_zones: Vec<Id>,
    /// By load zone, then fault zone.
    pub letters: Vec<Vec<&'static str>>,
}

/// Labels the zones of one walk, in the order of that walk.
pub(super) struct Letters<'a> {
    part: &'a Part,
    fork: u32,
    /// The load side is read only up to its first breaker.
    first: Option<Device>,
    has_remote: bool,
    has_breaker: bool,
    /// By zone, the best sectionalizer on its fault side.
    isolators: Vec<Option<Device>>,
}

impl<'a> Letters<'a> {
    pub fn new(Circuit { part, substation, .. }: Circuit<'a>, load_zone: u32) -> Self {
        let isolators = vec![None; part.zones.len().max(substation.zones.len())];
        Self { part, fork: load_zone, first: None, has_remote: false, has_breaker: false, isolators }
    }

    pub fn next(&mut self, faults: &FaultZone) -> &'static str {
        if faults.fork != self.fork {
            let passed = self.part.zone(std::mem::replace(&mut self.fork, faults.fork)).device;
            self.first = Some(passed);
            self.has_breaker |= passed == Device::Breaker;
            self.has_remote = passed == Device::Remote || (self.has_remote && passed != Device::Breaker);
        }
        let zone = faults.part.zone(faults.zone);
        let best = || {
            self.isolators[zone.parent as usize].filter(|&best| best == Device::Remote).unwrap_or(zone.device)
        };
        let isolator = (faults.zone != faults.fork).then(best);
        self.isolators[faults.zone as usize] = isolator;
        let [without_breaker, with_breaker] = match (isolator, self.first) {
            _ if faults.fault_side.longest_wait_h().is_none() => [UNTOUCHED; 2],
            (Some(Device::Remote), _) => ["K", "J"],
            (Some(_), _) if self.has_remote => ["M", "I"],
            (Some(_), _) => ["B", "G"],
            (None, None | Some(Device::Breaker)) => ["A", "E"],
            (None, Some(Device::Remote)) => ["L1", "H1"],
            (None, _) if self.has_remote => ["L2", "H2"],
            (None, _) => ["C", "F"],
        };
        if self.has_breaker { with_breaker } else { without_breaker }
    }
}

/// For the named zones of loads and of faults; an empty list stands for all.
pub(crate) fn scenarios(
    network: &Compiled,
    load_zones: &[String],
    fault_zones: &[String],
) -> Result<ScenarioMatrix> {
    let mut all: Vec<(Circuit, u32)> = network
        .circuits()
        .flat_map(|circuit| {
            (u32::from(circuit.part.head.is_some())..circuit.part.zones.len() as u32)
                .map(move |zone| (circuit, zone))
        })
        .collect();
    all.sort_by_key(|&(circuit, zone)| circuit.part.zone(zone).switch.wrapping_add(1));
    let name = |&(circuit, zone): &(Circuit, u32)| match circuit.zone_name(zone) {
        node if zone == 0 && network.store.slot(Table::Switch, node).is_some() => {
            format!("{node} (source)").into()
        }
        name => name.clone(),
    };
    let select = |wanted: &[String]| -> Result<Vec<(Circuit, u32)>> {
        if wanted.is_empty() {
            return Ok(all.clone());
        }
        let by_name: HashMap<Id, _> = all.iter().map(|zone| (name(zone), *zone)).collect();
        let message = "no zone has this name; a zone is named by its closed switch or its source's node";
        let find = |id: &String| {
            by_name.get(id.as_str()).copied().ok_or_else(|| Problem::new("", id, "zone", message).into())
        };
        wanted.iter().map(find).collect()
    };
    let (of_loads, of_faults) = (select(load_zones)?, select(fault_zones)?);
    let (rows, columns, most) = (of_loads.len(), of_faults.len(), limits::SCENARIO_CELLS);
    if rows.saturating_mul(columns) > most {
        let message = format!(
            "the scenario matrix of {rows} x {columns} zones has more than {most} cells; filter the zones"
        );
        return Err(Error::argument("", message));
    }
    let key = |part: &Part, zone: u32| (part.source, part.zone(zone).switch);
    let column_of: HashMap<_, _> =
        of_faults.iter().map(|&(circuit, zone)| key(circuit.part, zone)).zip(0..).collect();
    let row = |&(circuit, zone): &(Circuit, u32)| {
        let (mut row, mut letters) = (vec![UNTOUCHED; columns], Letters::new(circuit, zone));
        LoadWalk::new(circuit.part, circuit.substation).fault_zones(zone, |faults| {
            let letter = letters.next(faults);
            column_of.get(&key(faults.part, faults.zone)).inspect(|&&column: &&usize| row[column] = letter);
        });
        row
    };
    let letters = threads::map(&of_loads, row);
    Ok(ScenarioMatrix {
        load_zones: of_loads.iter().map(name).collect(),
        fault_zones: of_faults.iter().map(name).collect(),
        letters,
    })
}
