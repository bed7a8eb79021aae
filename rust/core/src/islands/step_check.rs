//! Whether the step is fine enough for a microgrid, which is dispatched in whole steps.

use super::connected::storage_choices;
use super::microgrid::{Microgrid, Storage};
use super::separation::{Event, Separation};
use crate::network::{Circuit, IslandSite, Members, SAME_TIME_H};
use crate::restoration::walk::LoadWalk;
use crate::supply::{Shape, Unit};
use std::cmp::Ordering;

/// The share by which whole steps may lengthen the outages, or, where output varies, the events.
const MOST_ROUNDING: f64 = 0.2;
/// A battery that outlasts the events this many times over does not depend on the step.
const AMPLE: f64 = 3.0;
const USUAL_STEPS_H: [f64; 8] = [1.0, 0.5, 0.25, 0.1, 0.05, 0.025, 0.01, 0.005];

/// What is wrong with the step, if anything, and a finer one to try.
pub(crate) fn step_warning(
    circuit @ Circuit { store, part, .. }: Circuit,
    site: &IslandSite,
    members: &Members,
) -> Option<String> {
    let batteries = members.battery_rows(&store.rows, part);
    let separations = Separation::all(&LoadWalk::of(circuit), site.zone, part.zone(site.zone).island);
    let mut events: Vec<Event> = separations.iter().filter_map(Separation::with_mean_repair).collect();
    events.retain(|event| !event.is_momentary);
    if batteries.is_empty() || events.is_empty() {
        return None;
    }
    let (model, _) = Microgrid::of(store, part, site, members);
    let is_firm = |unit: &&Unit| unit.shape == Shape::Firm;
    let firm_kw: f64 = model.units.iter().filter(is_firm).map(|unit| unit.size).sum();
    let peak_kw = (model.peak_kw() - firm_kw).max(0.0);
    let is_steady = model.units.iter().all(|unit| is_firm(&unit));
    let strongest = storage_choices(store, &model, &batteries).into_iter().max_by(|a, b| {
        let merits = |s: &Storage| (s.discharge_kw.min(peak_kw), s.usable_kwh);
        merits(a).partial_cmp(&merits(b)).unwrap_or(Ordering::Equal)
    });
    let storage = strongest.filter(|_| peak_kw > 0.0)?;
    let [life_h, first_life_h] =
        [storage.usable_kwh, storage.initial_kwh.1].map(|kwh| kwh / storage.discharge_kw.min(peak_kw));
    let mean = |value: &dyn Fn(&Event) -> f64| {
        events.iter().map(|event| event.rate * value(event)).sum::<f64>()
            / events.iter().map(|event| event.rate).sum::<f64>()
    };
    let mean_h = mean(&|event| event.restore_h - event.start_h);
    let outage_h = |life_h: f64| mean(&|event| (event.restore_h - event.start_h - life_h).max(0.0));
    let fault_of = |step_h: f64| {
        let stepped_h = mean(&|event| event.steps(step_h) as f64 * step_h);
        // What is left in the battery after its last whole step is never used.
        let used_h = (first_life_h / step_h + 1e-9).floor() * step_h;
        let wastes =
            is_steady && outage_h(used_h) > (1.0 + MOST_ROUNDING) * outage_h(first_life_h) + SAME_TIME_H;
        if wastes || life_h < step_h - SAME_TIME_H {
            Some(format!("its battery, which lasts {life_h:.2} h at the peak, in events of {mean_h:.2} h"))
        } else if stepped_h > (1.0 + MOST_ROUNDING) * mean_h && life_h < AMPLE * stepped_h && !is_steady {
            Some(format!(
                "its events, which last {mean_h:.2} h on average but {stepped_h:.2} h in whole steps"
            ))
        } else {
            None
        }
    };
    let (step_h, fault) = (model.step_h, fault_of(model.step_h)?);
    let finer_h = USUAL_STEPS_H.into_iter().find(|&finer_h| finer_h < step_h && fault_of(finer_h).is_none());
    let finer_h = finer_h.unwrap_or(step_h / 10.0);
    Some(format!(
        "the step of {step_h} h is too coarse for {fault}, so its figures may be off; try --step-h {finer_h} (step_h)"
    ))
}
