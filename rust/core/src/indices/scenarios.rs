//! Conti's scenario letters (Table B2). They only label what the rule does.

use crate::network::{Circuit, Compiled, Device, Id, Part, Table, Telecontrol};
use crate::restoration::walk::{FaultZone, LoadWalk};
use crate::{Error, Problem, Result, limits, threads};
use std::collections::HashMap;

pub(super) const UNTOUCHED: &str = "D";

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
    is_first_remote: Option<bool>,
    has_remote: bool,
    has_breaker: bool,
    /// By zone, whether its fault side has a remote switch.
    isolators: Vec<bool>,
}

impl<'a> Letters<'a> {
    pub fn new(part: &'a Part, load_zone: u32) -> Self {
        Self {
            part,
            fork: load_zone,
            is_first_remote: None,
            has_remote: false,
            has_breaker: false,
            isolators: Vec::new(),
        }
    }

    /// If all the devices on the fault side fail, and so count as sectionalizers.
    pub fn next(&mut self, faults: &FaultZone) -> &'static str {
        if faults.fork != self.fork {
            let passed = self.part.zone(std::mem::replace(&mut self.fork, faults.fork));
            let (is_breaker, is_remote) =
                (passed.device == Device::Breaker, passed.is_remote && !passed.device.clears_faults());
            self.is_first_remote = (!is_breaker).then_some(is_remote);
            self.has_breaker |= is_breaker;
            self.has_remote = is_remote || (self.has_remote && !is_breaker);
        }
        let zone = faults.home.zone(faults.zone);
        self.isolators.resize(self.isolators.len().max(faults.home.zones.len()), false);
        let isolator =
            (faults.zone != faults.fork).then(|| zone.is_remote || self.isolators[zone.parent as usize]);
        self.isolators[faults.zone as usize] = isolator == Some(true);
        let [without_breaker, with_breaker] = match (isolator, self.is_first_remote) {
            (Some(true), _) => ["K", "J"],
            (Some(false), _) if self.has_remote => ["M", "I"],
            (Some(false), _) => ["B", "G"],
            (None, None) => ["A", "E"],
            (None, Some(true)) => ["L1", "H1"],
            (None, Some(false)) if self.has_remote => ["L2", "H2"],
            (None, Some(false)) => ["C", "F"],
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
        let (mut row, mut letters) = (vec![UNTOUCHED; columns], Letters::new(circuit.part, zone));
        let substation = circuit.outside().take(1).filter(|other| other.head.is_none()).collect();
        LoadWalk::new(circuit.part, substation, circuit.delays).fault_zones(
            zone,
            (Telecontrol::Works, 1.0),
            |faults| {
                let letter = letters.next(faults);
                let column = column_of.get(&key(faults.home, faults.zone)).filter(|_| !faults.is_guarded());
                column.inspect(|&&column: &&usize| row[column] = letter);
            },
        );
        row
    };
    let letters = threads::map(&of_loads, row);
    Ok(ScenarioMatrix {
        load_zones: of_loads.iter().map(name).collect(),
        fault_zones: of_faults.iter().map(name).collect(),
        letters,
    })
}
