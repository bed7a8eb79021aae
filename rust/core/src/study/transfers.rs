//! What a study can be asked about its wires: power flows, one fault's plan, and what the limits cost.

use super::state::Study;
use crate::indices::breakdown::Contribution;
use crate::indices::limits::{BindingLimit, LimitCosts, NamedLimit, Tally};
use crate::indices::switching_plan::{SwitchingPlan, locate_fault};
use crate::islands::Islanding;
use crate::network::{Id, Limit, Part, Telecontrol, Transfers};
use crate::powerflow::PowerFlow;
use crate::restoration::rule::Rule;
use crate::switching::{Course, Region, Wired, exchanges};
use crate::{Control, Problem, Result, threads};

impl Study {
    fn is_checked(&self) -> bool {
        self.compiled.store.rows.settings.transfers() == Transfers::Checked
    }

    /// Of the normal state, with every load at this share of its peak.
    pub fn power_flow(&self, share: f64) -> Result<PowerFlow> {
        PowerFlow::of(&self.compiled, share)
    }

    /// `fault` is the id of a branch, or `table:id`.
    pub fn switching_plan(&self, fault: &str) -> Result<SwitchingPlan> {
        let (network, (number, index)) = (&self.compiled, locate_fault(&self.compiled, fault)?);
        let region = Region::new(network, number, Telecontrol::Works);
        let wired =
            self.is_checked().then(|| Wired::new(&region, |number| self.plans.wiring(network, number)));
        let component = &network.layout.part(number).components[index];
        let course = Course::of(&region, wired.as_ref(), component.zone, component.fault.repair.nominal_h());
        Ok(SwitchingPlan::of(network, (number, index), course))
    }

    /// `None` unless transfers are `checked`.
    pub fn limit_costs(&self, mode: Islanding, control: &Control) -> Result<Option<LimitCosts>> {
        if !self.is_checked() {
            return Ok(None);
        }
        let limited = self.assess(mode, control)?.system;
        let unlimited = self.varied(Part::without_limits).assess(mode, control)?.system;
        let (added, binding) = (Contribution::between(unlimited, limited), self.binding_limits(control)?);
        Ok(Some(LimitCosts { unlimited, added, binding }))
    }

    pub(super) fn binding_limits(&self, control: &Control) -> Result<Vec<BindingLimit>> {
        let (network, layout, mut tally) = (&self.compiled, &self.compiled.layout, Tally::default());
        let origins = self.plans.origins_of_all(layout, layout.numbers());
        for number in layout.numbers().filter(|number| origins.contains(number)) {
            let part = layout.part(number);
            self.plans.of_part(network, number, control, |zone, telecontrol, contingencies| {
                if contingencies.is_empty() {
                    return;
                }
                for (_, fault) in part.faults_under(zone, telecontrol) {
                    contingencies
                        .iter()
                        .for_each(|contingency| tally.add(Rule::of(part), fault, contingency));
                }
            })?;
        }
        Ok(tally.ranked(&network.store))
    }

    /// One warning for each kind of limit that the normal state breaks at the highest load, which names the worst.
    pub(super) fn broken_limits(&self) -> Vec<Problem> {
        let (network, rows) = (&self.compiled, &self.compiled.store.rows);
        let share = rows.settings.load_shares().into_iter().map(|state| state.0).fold(0.0, f64::max);
        let numbers = network.layout.numbers().filter(|_| self.is_checked());
        let numbers: Vec<u32> =
            numbers.filter(|&number| self.plans.wired_with(network, number) == number).collect();
        let states = threads::map(&numbers, |&number| self.plans.wiring(network, number).at(share).broken());
        let load =
            if share == 1.0 { "peak load".into() } else { format!("{:.0}% of peak load", 100.0 * share) };
        let mut warnings = Vec::new();
        let mut warn = |table: &str, id: &str, count: usize, message: String| {
            warnings.push(Problem::new(table, id, "", message).and_more(count - 1));
        };
        let unsolved: Vec<_> =
            numbers.iter().zip(&states).filter(|own| own.1.is_none()).map(|own| *own.0).collect();
        if let Some(part) = unsolved.first().map(|&number| network.layout.part(number)) {
            let (table, zone) = if part.head.is_some() { ("switches", 1) } else { ("sources", 0) };
            let message = format!(
                "the power flow behind it has no solution at {load}, so it takes no transfers; are the impedances \
                 in ohms, and do the voltages of the source and the windings agree?"
            );
            warn(table, part.zone_name(rows, zone), unsolved.len(), message);
        }
        let all = || states.iter().flatten().flat_map(|broken| broken.iter());
        for kind in [(false, true), (true, false), (true, true)] {
            let is_of_kind = |own: &&(Limit, f64)| (matches!(own.0, Limit::Voltage(_)), own.1 > 1.0) == kind;
            let worst =
                all().filter(is_of_kind).max_by(|a, b| (a.1 - 1.0).abs().total_cmp(&(b.1 - 1.0).abs()));
            let Some(&(limit, value)) = worst else { continue };
            let NamedLimit { table, id, .. } = NamedLimit::of(&network.store, limit);
            let (state, no_worse) =
                (format!("in the normal state at {load}"), "no transfer may make that worse");
            let message = match kind {
                (false, _) => format!("carries {:.0}% of its rating {state}; {no_worse}", 100.0 * value),
                (true, false) => format!("is at {value:.3} pu {state}, below min_voltage_pu; {no_worse}"),
                (true, true) => {
                    format!("is at {value:.2} pu {state}; are from_kv, to_kv and tap_pu above it right?")
                }
            };
            warn(table.name(), &id, all().filter(is_of_kind).count(), message);
        }
        warnings
    }

    /// For benchmarks: each switch with each tie that can feed what lies below it, and the lowest voltage then.
    #[doc(hidden)]
    pub fn exchanges(&self) -> Vec<(Id, Id, Option<f64>)> {
        let network = &self.compiled;
        let of_part = |number| {
            let region = Region::new(network, number, Telecontrol::Works);
            exchanges(&Wired::new(&region, |number| self.plans.wiring(network, number)))
        };
        let name = |slot: u32| network.store.rows.switches[slot].id.clone();
        let tied = network.layout.numbers().filter(|&number| network.layout.part(number).is_planned());
        tied.flat_map(of_part).map(|(switch, tie, lowest_pu)| (name(switch), name(tie), lowest_pu)).collect()
    }
}
