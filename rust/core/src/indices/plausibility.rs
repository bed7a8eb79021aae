//! Results not to be trusted: those that no real network has, with the rows to blame, and those that miss their accuracy.

use super::assessment::Assessment;
use super::losses::losses_by_component;
use crate::limits::HOURS_PER_YEAR;
use crate::network::{Component, Id, Table};
use crate::restoration::Figures;
use std::collections::BTreeMap;

/// Beyond these, faults would also overlap too often to be taken one at a time.
pub const IMPLAUSIBLE_SAIDI_H: f64 = 100.0;
pub const IMPLAUSIBLE_SAIFI: f64 = 100.0;
const IMPLAUSIBLE_MAIFI: f64 = 400.0;
/// Failures a year of one km, far above any real line's.
pub(crate) const IMPLAUSIBLE_RATE_PER_KM: f64 = 5.0;
const CAUSES_NAMED: usize = 3;

/// Rows that share a type are to blame together, and so is their type.
#[derive(Default)]
struct Blame<'a> {
    weight: f64,
    rows: usize,
    /// The row that weighs most, with its weight.
    worst: Option<(f64, &'a Component)>,
}

impl Assessment {
    pub fn warnings(&self) -> Vec<String> {
        self.implausibility().into_iter().chain(self.missed_accuracy()).collect()
    }

    fn missed_accuracy(&self) -> Option<String> {
        let errors = self.parts.iter().flat_map(|result| {
            result.part.islands.iter().zip(&result.islands).filter_map(|(site, solved)| {
                Some((
                    solved.run.as_ref()?.solved.precision.error,
                    result.part.zone_name(&self.rows, site.zone),
                ))
            })
        });
        let missed: Vec<(f64, &Id)> =
            errors.filter(|found| found.0 > self.rows.settings.accuracy()).collect();
        let (error, switch) = missed.iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
        let others =
            if missed.len() > 1 { format!(", and {} more by less", missed.len() - 1) } else { String::new() };
        Some(format!(
            "microgrid '{switch}' may be off by {:.2}%{others}; check it with `simulate`",
            100.0 * error
        ))
    }

    fn implausibility(&self) -> Option<String> {
        let (saidi_h, saifi) = (self.system.saidi_h.unwrap_or(0.0), self.system.saifi.unwrap_or(0.0));
        let loads = self.parts.iter().flat_map(|result| {
            let loads = result.part.loads.iter();
            loads.map(|(index, demand)| (result.load(index).outage_h, demand.slot))
        });
        let (longest_h, slot) =
            loads.fold((0.0, 0), |worst, load| if load.0 > worst.0 { load } else { worst });
        let finding = if saidi_h > HOURS_PER_YEAR {
            format!("a SAIDI of {saidi_h:.0} h is impossible: a year has 8760 h, and ASAI is below 0")
        } else if saidi_h > IMPLAUSIBLE_SAIDI_H {
            format!("a SAIDI of {saidi_h:.0} h a year is implausible")
        } else if saifi > IMPLAUSIBLE_SAIFI {
            format!("a SAIFI of {saifi:.0} a year is implausible")
        } else if let Some(maifi) = self.system.maifi.filter(|&maifi| maifi > IMPLAUSIBLE_MAIFI) {
            format!("a MAIFI of {maifi:.0} a year is implausible")
        } else if longest_h > HOURS_PER_YEAR {
            format!(
                "an outage of {longest_h:.0} h a year, of load '{}', is impossible",
                self.rows.loads[slot].id
            )
        } else {
            return None;
        };
        let by_saidi = saidi_h > IMPLAUSIBLE_SAIDI_H;
        let weight = |lost: Figures, own: &Component| match (by_saidi, saifi > IMPLAUSIBLE_SAIFI) {
            (true, _) => lost.outage_h,
            (_, true) => lost.interruptions,
            // A temporary fault that does not clear itself takes about an hour.
            _ => own.fault.rate * own.fault.whole_h() + own.temporary_rate,
        };
        Some(format!("{finding}. Check the failure data of {}", self.causes(weight).join("; ")))
    }

    fn causes(&self, weight: impl Fn(Figures, &Component) -> f64) -> Vec<String> {
        let mut blames: BTreeMap<(Table, &Id), Blame> = BTreeMap::new();
        for (lost, component) in losses_by_component(self) {
            let type_name =
                self.rows.failing(component.table, component.slot).and_then(|row| row.0.type_name.as_ref());
            let key = type_name
                .map_or((component.table, component.id(&self.rows)), |name| (Table::FailureType, name));
            let (blame, weight) = (blames.entry(key).or_default(), weight(lost, component));
            (blame.weight, blame.rows) = (blame.weight + weight, blame.rows + 1);
            blame.worst = blame.worst.filter(|worst| worst.0 >= weight).or(Some((weight, component)));
        }
        let total: f64 = blames.values().map(|blame| blame.weight).sum();
        let mut ranked: Vec<_> = blames.into_iter().collect();
        ranked.sort_by(|a, b| b.1.weight.total_cmp(&a.1.weight));
        let least = ranked.first().map_or(0.0, |first| 0.02 * first.1.weight);
        let describe = |((table, name), blame): &((Table, &Id), Blame)| {
            let (component, share) = (blame.worst?.1, 100.0 * blame.weight / total);
            let (rate, hours) = (component.fault.rate, component.fault.whole_h());
            let mut row = format!(
                "{} '{}', with {rate:.2} faults a year of {hours:.1} h",
                component.table.name(),
                component.id(&self.rows)
            );
            let length_km = self.rows.failing(component.table, component.slot)?.1.filter(|&km| km > 0.0);
            if let Some(per_km) =
                length_km.map(|km| rate / km).filter(|&per_km| per_km > IMPLAUSIBLE_RATE_PER_KM)
            {
                row += &format!(", or {per_km:.1} per km");
            }
            if component.temporary_rate > 0.0 {
                row += &format!(", and {:.2} temporary ones", component.temporary_rate);
            }
            Some(match table {
                Table::FailureType if blame.rows == 1 => format!("type '{name}' ({share:.0}%), in {row}"),
                Table::FailureType => {
                    format!("the {} rows of type '{name}' ({share:.0}%), such as {row}", blame.rows)
                }
                _ => format!("{row} ({share:.0}%)"),
            })
        };
        ranked
            .iter()
            .take(CAUSES_NAMED)
            .filter(|cause| cause.1.weight >= least)
            .filter_map(describe)
            .collect()
    }
}
