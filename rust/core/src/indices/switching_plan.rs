//! One fault, as the control room sees it: what to switch when, and who is back when.

use super::limits::NamedLimit;
use crate::network::{Compiled, Device, Hold, Id, NONE, Part, Table};
use crate::restoration::sides::{Restoration, RestoredBy};
use crate::switching::Course;
use crate::{Problem, Result};

/// Times count from the fault.
#[derive(Clone, Debug, serde::Serialize)]
pub struct SwitchingStep {
    pub at_h: f64,
    pub switch: Id,
    pub open: bool,
}

#[derive(Clone, Debug, serde::Serialize)]
pub struct LoadRestoration {
    pub id: Id,
    /// When the grid is back; an island may carry it before.
    pub restored_h: f64,
    /// `repair`, `isolation`, `transfer` or `reclosing`, and the switch that does it.
    pub restored_by: &'static str,
    pub switch: Option<Id>,
    pub customers: u64,
    pub peak_kw: f64,
    /// Those that keep a tie from bringing it back sooner.
    pub limits: Vec<NamedLimit>,
}

/// For the first device clearing it and the mean repair, at peak load.
#[derive(Clone, Debug, serde::Serialize)]
pub struct SwitchingPlan {
    pub table: Table,
    pub id: Id,
    /// `None` if the source clears it.
    pub cleared_by: Option<Id>,
    pub locate_h: f64,
    pub repaired_h: f64,
    /// From the trip up to the repair. At one time, switches open before others close.
    pub steps: Vec<SwitchingStep>,
    /// Those that lose supply, the soonest back first.
    pub loads: Vec<LoadRestoration>,
}

/// The number of a component's part and its index there. Its name is that of a branch, or `table:id`.
pub(crate) fn locate_fault(Compiled { store, layout }: &Compiled, name: &str) -> Result<(u32, u32)> {
    let can_fail =
        |table: &Table| matches!(table, Table::Branch | Table::Node | Table::Source | Table::Switch);
    let addressed =
        name.split_once(':').and_then(|(table, id)| Some((Table::named(table).filter(can_fail)?, id)));
    let (table, id) =
        addressed.filter(|_| store.slot(Table::Branch, name).is_none()).unwrap_or((Table::Branch, name));
    let refusal = |field, message| Problem::new(table.name(), id, field, message);
    let hint = match table {
        Table::Branch => "no branch has this id; name another fault as sources:ID, nodes:ID or switches:ID",
        Table::Node => "no row of nodes has this id; a node needs one, with a repair_h, to have a fault",
        _ => "no row has this id",
    };
    let slot = store.slot(table, id).ok_or_else(|| refusal("", hint))?;
    let (failure, _) = store.rows.failing(table, slot).expect("the row is there");
    let place =
        layout.locate(store, table, slot).ok_or_else(|| refusal("", "is not live, so it has no faults"))?;
    let has_repair = store.failure(failure, 0.0).repair_h.is_some();
    has_repair.then_some(place).ok_or_else(|| refusal("repair_h", "is needed to plan for its fault").into())
}

impl SwitchingPlan {
    pub(crate) fn of(
        Compiled { store, layout }: &Compiled,
        (number, index): (u32, u32),
        course: Course,
    ) -> Self {
        let (rows, home) = (&store.rows, layout.part(number));
        let (component, name) = (&home.components[index], |slot: u32| rows.switches[slot].id.clone());
        let (fault, clearer) = (component.fault, home.zone(component.zone).guard);
        let step = |at_h, slot, open| SwitchingStep { at_h, switch: name(slot), open };
        let is_breaker = home.zone(clearer).device == Device::Breaker;
        let above = || home.way_up(clearer).skip(1).map(|zone| home.zone(zone));
        let slow = || above().filter(|zone| is_breaker && zone.has_slow_link);
        let tripped = [home.zone(clearer)].into_iter().chain(slow()).filter(|zone| zone.switch != NONE);
        let mut steps: Vec<_> = tripped.map(|zone| step(0.0, zone.switch, true)).collect();
        steps.extend(
            course.moves.iter().map(|&(after_h, slot, open)| step(fault.locate_h + after_h, slot, open)),
        );
        let reclosed = slow().filter(|zone| zone.switch_h < fault.whole_h());
        steps.extend(reclosed.map(|zone| step(zone.switch_h, zone.switch, false)));
        steps.sort_by(|a, b| a.at_h.total_cmp(&b.at_h));

        let mut loads = Vec::new();
        let mut add = |part: &Part, zone: u32, restored_h: f64, by: RestoredBy| {
            let is_its = |hold: &&Hold| hold.head == part.head_switch() && hold.zones.contains(&zone);
            let hold =
                course.holds.iter().find(is_its).filter(|hold| hold.unlimited_h < fault.repair.nominal_h());
            let (restored_by, switch) = by.described();
            loads.extend(part.loads.range(part.zone(zone).loads.clone()).map(|(_, load)| {
                let restoration = LoadRestoration {
                    id: rows.loads[load.slot].id.clone(),
                    restored_h,
                    restored_by,
                    switch: switch.map(name),
                    customers: load.customers as u64,
                    peak_kw: load.peak_kw,
                    limits: NamedLimit::all(store, hold.map_or(&[], |hold| &hold.limits)),
                };
                (load.slot, restoration)
            }));
        };
        let repair = Restoration { after_h: fault.repair.nominal_h(), by: RestoredBy::Repair };
        // A source clears only the faults of its substation side, which is then `home`.
        for own in [number].into_iter().chain(layout.feeders_of(home).filter(|_| clearer == 0)) {
            let (part, elsewhere) = (layout.part(own), (own != number).then_some(&course.elsewhere));
            for zone in 0..part.zones.len() as u32 {
                if let Some(&switching) = course.restorations.get(&(own, zone)).or(elsewhere) {
                    let Restoration { after_h, by } = repair.or_sooner(switching);
                    add(part, zone, fault.locate_h + after_h, by);
                } else if is_breaker
                    && home.has_slow_links
                    && let Some(fork) = home.way_up(zone).find(|&fork| home.is_at_or_below(clearer, fork))
                    && let Some(trip_h) = home.zone(fork).needless_trip_h
                {
                    add(part, zone, trip_h, RestoredBy::Reclosing);
                }
            }
        }
        loads.sort_by(|a, b| a.1.restored_h.total_cmp(&b.1.restored_h).then(a.0.cmp(&b.0)));
        Self {
            table: component.table,
            id: component.id(rows).clone(),
            cleared_by: (clearer > 0).then(|| name(home.zone(clearer).switch)),
            locate_h: fault.locate_h,
            repaired_h: fault.whole_h(),
            steps,
            loads: loads.into_iter().map(|own| own.1).collect(),
        }
    }
}
