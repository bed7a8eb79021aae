//! The faults behind one load's figures.

use super::limits::NamedLimit;
use super::means::PartResult;
use super::scenarios::{Letters, UNTOUCHED};
use crate::islands::Islanding;
use crate::islands::separation::Separation;
use crate::network::{BySector, Circuit, Id, NONE, Part, Table, Telecontrol, of_sector};
use crate::restoration::Figures;
use crate::restoration::sides::{RestoredBy, passing};
use crate::restoration::walk::{Encounter, LoadWalk};

const FAILED_DEVICES_NAMED: usize = 10;

#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct StageUse {
    pub switch: Id,
    pub start_h: f64,
}

/// One way in which a fault goes for one load.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Cause {
    pub table: Table,
    pub id: Id,
    pub scenario: &'static str,
    /// Of this outcome.
    pub rate: f64,
    pub locate_h: f64,
    pub stages: Vec<StageUse>,
    /// With the mean repair, as are the stages. The figures are expectations.
    pub restore_h: f64,
    /// `repair`, `isolation`, `transfer`, `reclosing` or `blink`, and the switch that does it.
    pub restored_by: &'static str,
    pub switch: Option<Id>,
    #[serde(flatten)]
    pub figures: Figures,
    /// Of the load's outage hours.
    pub share: f64,
    pub temporary: bool,
    /// That a fault of its kind, permanent or temporary, goes this way.
    pub probability: f64,
    /// The devices that did not clear it, from the fault up.
    pub failed: Vec<Id>,
    /// `telecontrol` or `transfers`, or both with `and` or `or`.
    pub unavailable: Option<&'static str>,
    /// Those that keep a tie from bringing the load back sooner.
    pub limits: Vec<NamedLimit>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost: Option<f64>,
}

/// A set of the four networks that a fault can find.
#[derive(Clone, Copy)]
struct Conditions(u8);

impl Conditions {
    fn of(encounter: &Encounter) -> Self {
        let is_down = encounter.at.telecontrol.0 == Telecontrol::Down;
        let has_no_ties = encounter.ties.is_some_and(|case| case.luck.is_none());
        Self(1 << (u8::from(is_down) + 2 * u8::from(has_no_ties)))
    }

    fn unavailable(self) -> Option<&'static str> {
        match self.0 {
            0b1000 => Some("telecontrol and transfers"),
            0b0010 | 0b1010 => Some("telecontrol"),
            0b0100 | 0b1100 => Some("transfers"),
            0b0110 | 0b1110 => Some("telecontrol or transfers"),
            _ => None,
        }
    }
}

impl Cause {
    fn fault(&self) -> (Table, &Id, bool) {
        (self.table, &self.id, self.temporary)
    }

    fn course(&self) -> (u64, &str, &Option<Id>) {
        (self.restore_h.to_bits(), self.restored_by, &self.switch)
    }
}

/// The slots of the devices that an outcome needs to fail: those of the fault side, and those that make a tie late.
fn failed_devices(part: &Part, Encounter { at, ties, .. }: &Encounter) -> Vec<u32> {
    let fault_side =
        at.home.way_up(at.zone).take_while(|&zone| zone != at.fork).map(|zone| at.home.zone(zone));
    let (least, mut chance) = (ties.map_or(1.0, |case| case.lateness), 1.0);
    let above = part.way_up(at.fork).map(|zone| part.zone(zone)).take_while(|zone| {
        chance = passing(chance, zone);
        least < 1.0 && chance >= least
    });
    let devices = fault_side.chain(above).filter(|zone| zone.device.clears_faults());
    let can_fail = ties.is_some_and(|case| case.lateness < 1.0) || at.is_guarded();
    devices.take(if can_fail { FAILED_DEVICES_NAMED } else { 0 }).map(|zone| zone.switch).collect()
}

/// Outcomes of one fault that look alike to the load become one.
fn merged(mut causes: Vec<(Cause, Conditions)>) -> Vec<Cause> {
    causes.sort_by(|(a, _), (b, _)| {
        (a.fault(), a.course(), a.failed.len()).cmp(&(b.fault(), b.course(), b.failed.len()))
    });
    causes.dedup_by(|(next, more), (kept, conditions)| {
        let is_same =
            (next.fault(), next.course(), &next.stages) == (kept.fault(), kept.course(), &kept.stages);
        if is_same {
            (kept.rate, kept.probability) = (kept.rate + next.rate, kept.probability + next.probability);
            (kept.figures, kept.share) = (kept.figures + next.figures, kept.share + next.share);
            kept.cost = kept.cost.zip(next.cost).map(|(one, other)| one + other);
            conditions.0 |= more.0;
            next.limits.retain(|limit| !kept.limits.contains(limit));
            kept.limits.append(&mut next.limits);
        }
        is_same
    });
    causes
        .into_iter()
        .map(|(cause, conditions)| Cause { unavailable: conditions.unavailable(), ..cause })
        .collect()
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
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost: Option<f64>,
}

/// `index` is the load's in its part.
pub(crate) fn explain(circuit: Circuit, result: &PartResult, index: u32, mode: Islanding) -> Explanation {
    let (rows, part, covers) = (&circuit.store.rows, circuit.part, result.covers());
    let (demand, total) = (&part.loads[index], result.load(index));
    let own = part.zone(demand.zone).microgrid;
    let microgrid = result.islands.get(own as usize).and_then(|solved| {
        Some((solved.run.as_ref()?, solved.loads.iter().position(|&load| load == index)?))
    });
    let supply = microgrid.map(|(run, consumer)| [run.supply_cover(consumer)]);
    let cost = |encounter: &Encounter| {
        let of_group = |curves| match supply.as_ref().zip(Separation::of(encounter, own)) {
            Some((supply, separation)) => separation.as_outcome(|outcome| outcome.costs(supply, curves)),
            None if supply.is_some() => encounter.outcome.costs(&[], curves),
            None => encounter.outcome.costs(covers.under(encounter.at.telecontrol.0), curves),
        };
        demand.average_kw
            * of_sector(&part.prices.groups.iter().map(of_group).collect::<BySector>(), demand.sector)
    };
    let cause = |encounter: &Encounter, letter| {
        let Encounter { at, outcome, is_temporary, .. } = *encounter;
        let component = &at.home.components[encounter.index];
        let is_reached = !matches!(outcome.restored_by, RestoredBy::Reclosing | RestoredBy::Blink);
        let failed = if is_reached { failed_devices(part, encounter) } else { Vec::new() };
        let figures = match microgrid.zip(Separation::of(encounter, own)) {
            Some(((run, consumer), separation)) => {
                let exposure = run.exposure_to(&[separation]);
                let unislanded = outcome.without_islands().changed_by(exposure.plain * -1.0);
                unislanded.with_demand(demand.average_kw) + run.figures(&exposure, consumer)
            }
            None => outcome.figures(covers.under(at.telecontrol.0)).with_demand(demand.average_kw),
        };
        let (restored_by, switch) = outcome.restored_by.described();
        let recloser = || at.home.zone(at.home.zone(at.zone).blinks).switch;
        let switch =
            switch.or((outcome.restored_by == RestoredBy::Blink).then(recloser)).filter(|&slot| slot != NONE);
        let hold =
            encounter.hold.filter(|hold| is_reached && hold.unlimited_h < outcome.fault.repair.longest_h);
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
            scenario: if is_reached || !at.is_guarded() { letter } else { UNTOUCHED },
            rate: outcome.fault.rate,
            locate_h: outcome.fault.locate_h,
            stages,
            restore_h: outcome.restored_h(),
            restored_by,
            switch: switch.map(|slot| rows.switches[slot].id.clone()),
            figures,
            share: if total.outage_h > 0.0 { figures.outage_h / total.outage_h } else { 0.0 },
            temporary: is_temporary,
            probability: outcome.fault.rate
                / if is_temporary { component.temporary_rate } else { component.fault.rate },
            failed: failed.into_iter().map(|slot| rows.switches[slot].id.clone()).collect(),
            unavailable: None,
            limits: NamedLimit::all(circuit.store, hold.map_or(&[], |hold| &hold.limits)),
            cost: result.is_priced().then(|| cost(encounter)),
        }
    };
    let (mut causes, walk) = (Vec::new(), LoadWalk::of(circuit));
    for telecontrol in part.telecontrols() {
        let mut letters = Letters::new(part, demand.zone);
        walk.fault_zones(demand.zone, telecontrol, |zone| {
            let letter = letters.next(zone);
            zone.outcomes(|encounter| causes.push((cause(encounter, letter), Conditions::of(encounter))));
        });
    }
    let mut causes = merged(causes);
    causes.sort_by(|a, b| b.figures.outage_h.total_cmp(&a.figures.outage_h));
    Explanation {
        load: rows.loads[demand.slot].id.clone(),
        zone: circuit.zone_name(demand.zone).clone(),
        figures: total,
        causes,
        cost: result.is_priced().then_some(total.cost),
    }
}
