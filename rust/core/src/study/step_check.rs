//! Whether the step is fine enough for a microgrid, which is dispatched in whole steps.

use super::microgrids::storage_choices;
use super::slips::Slips;
use super::{Study, zone_name};
use crate::Problem;
use crate::islands::microgrid::{Event, Exposure, Microgrid, Storage};
use crate::network::members::Members;
use crate::network::{IslandSite, Part, SAME_TIME_H};
use crate::supply::{Shape, Unit};
use std::cmp::Ordering;

/// The share by which whole steps may lengthen the outages, or, where output varies, the events.
const MOST_ROUNDING: f64 = 0.2;
/// A battery that outlasts the events this many times over does not depend on the step.
const AMPLE: f64 = 3.0;
const USUAL_STEPS_H: [f64; 8] = [1.0, 0.5, 0.25, 0.1, 0.05, 0.025, 0.01, 0.005];

impl Study {
    pub(super) fn check_step(&self, part: &Part, site: &IslandSite, members: &Members, slips: &mut Slips) {
        let batteries = members.battery_rows(&self.store.rows, part);
        let mut events = Exposure::events(part, self.substation(part), site.zone);
        events.retain(|event| !event.is_momentary);
        if batteries.is_empty() || events.is_empty() {
            return;
        }
        let (model, _) = Microgrid::of(&self.store, part, site, members);
        let is_firm = |unit: &&Unit| unit.shape == Shape::Firm;
        let firm_kw: f64 = model.units.iter().filter(is_firm).map(|unit| unit.size).sum();
        let peak_kw = (model.peak_kw() - firm_kw).max(0.0);
        let is_steady = model.units.iter().all(|unit| is_firm(&unit));
        let strongest = storage_choices(&model, &batteries).into_iter().max_by(|a, b| {
            let merits = |s: &Storage| (s.discharge_kw.min(peak_kw), s.usable_kwh);
            merits(a).partial_cmp(&merits(b)).unwrap_or(Ordering::Equal)
        });
        let Some(storage) = strongest.filter(|_| peak_kw > 0.0) else { return };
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
                Some(format!(
                    "its battery, which lasts {life_h:.2} h at the peak, in events of {mean_h:.2} h"
                ))
            } else if stepped_h > (1.0 + MOST_ROUNDING) * mean_h && life_h < AMPLE * stepped_h && !is_steady {
                Some(format!(
                    "its events, which last {mean_h:.2} h on average but {stepped_h:.2} h in whole steps"
                ))
            } else {
                None
            }
        };
        let Some(fault) = fault_of(model.step_h) else { return };
        slips.add_kind("step", || {
            let finer_h = USUAL_STEPS_H.into_iter().find(|&step_h| step_h < model.step_h && fault_of(step_h).is_none());
            let message = format!(
                "the step of {} h is too coarse for {fault}, so its figures may be off; try --step-h {} (step_h)",
                model.step_h,
                finer_h.unwrap_or(model.step_h / 10.0)
            );
            Problem::new("islands", zone_name(&self.store.rows, part, site.zone), "", message)
        });
    }
}
