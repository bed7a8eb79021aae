//! What a study can be asked besides its indices.

use super::notes::{Notes, notes};
use super::state::Study;
use super::what_ifs::{WhatIf, assess_many};
use crate::indices::breakdown::Breakdown;
use crate::indices::compare::Comparison;
use crate::indices::explain::{Explanation, explain};
use crate::indices::outline::{Outline, outline};
use crate::indices::scenarios::{ScenarioMatrix, scenarios};
use crate::islands::Islanding;
use crate::islands::pooled_study::{IslandStudy, study_islands};
use crate::islands::survival::{Survival, survival};
use crate::network::{Edit, Network, Part, Table, cost_basis};
use crate::{Control, Result};

impl Study {
    /// The rows as they stand.
    pub fn network(&self) -> Network {
        self.network_with(Table::ALL)
    }

    /// The same with the rows of these tables only.
    pub fn network_with(&self, tables: &[Table]) -> Network {
        self.compiled.store.rows.to_network(tables)
    }

    pub fn row_count(&self, table: Table) -> usize {
        self.compiled.store.rows.row_count(table)
    }

    pub fn step_h(&self) -> f64 {
        self.compiled.store.rows.settings.step_h()
    }

    /// What to say of the money, if some of it comes from presets.
    pub fn cost_basis(&self) -> Option<String> {
        cost_basis(self.compiled.store.rows.sectors.values())
    }

    pub fn notes(&self) -> Notes {
        let mut notes = notes(&self.compiled);
        notes.warnings.append(&mut self.broken_limits());
        notes
    }

    /// Assesses each of several independent transactions, on threads. The study itself stays as it is.
    pub fn assess_many(
        &self,
        what_ifs: &[Vec<Edit>],
        loads: &[String],
        mode: Islanding,
        control: &Control,
    ) -> Result<Vec<Result<WhatIf>>> {
        assess_many(self, what_ifs, loads, mode, control)
    }

    pub fn compare(&self, control: &Control) -> Result<Comparison> {
        let system = |mode| self.assess(mode, control).map(|assessment| assessment.system);
        let full = system(Islanding::Full)?;
        Ok(Comparison::of(system(Islanding::Off)?, system(Islanding::Static)?, full))
    }

    /// `None` if the network has no temporary faults, and nothing in it can fail to work.
    pub fn breakdown(&self, mode: Islanding, control: &Control) -> Result<Option<Breakdown>> {
        let (settings, has_temporary) =
            (&self.compiled.store.rows.settings, self.compiled.has_temporary_faults());
        let can_fail = settings.remote_success().min(settings.transfer_success()) < 1.0
            || self.compiled.has_unsure_devices();
        if !(has_temporary || can_fail) {
            return Ok(None);
        }
        let system = |study: &Self| study.assess(mode, control).map(|assessment| assessment.system);
        let whole = system(self)?;
        let permanent =
            if has_temporary { system(&self.varied(Part::without_temporary_faults))? } else { whole };
        let sure = |part: &Part| part.without_temporary_faults().with_sure_devices();
        let sure = if can_fail { system(&self.varied(sure))? } else { permanent };
        Ok(Some(Breakdown::of(sure, permanent, whole)))
    }

    pub fn explain(&self, load: &str, mode: Islanding, control: &Control) -> Result<Explanation> {
        let (number, index) = self.compiled.locate_load(load)?;
        let circuit = self.circuit(number, control)?;
        Ok(explain(circuit, self.result(number, mode, control)?, index, mode))
    }

    /// Conti's Table B2, for the named zones of loads and of faults; an empty list stands for all.
    pub fn scenarios(&self, load_zones: &[String], fault_zones: &[String]) -> Result<ScenarioMatrix> {
        scenarios(&self.compiled, load_zones, fault_zones)
    }

    /// `marked` are ids of branches.
    pub fn outline(
        &self,
        mode: Islanding,
        most: usize,
        marked: &[String],
        control: &Control,
    ) -> Result<Outline> {
        Ok(outline(
            &self.compiled,
            &self.assess(mode, control)?,
            (self.binding_limits(control)?, marked),
            most,
        ))
    }

    /// Every pooled island, or the one at `switch`.
    pub fn study_islands(&self, switch: Option<&str>, control: &Control) -> Result<Vec<IslandStudy>> {
        study_islands(&self.compiled, switch, control)
    }

    /// If the microgrid at `switch` islands at the start of `step` of the profiles, how likely each of its loads
    /// is to last for up to `hours`. `state_of_charge` is a share of capacity; `None` keeps `initial_soc`.
    pub fn survival(
        &self,
        switch: &str,
        step: usize,
        state_of_charge: Option<f64>,
        hours: f64,
        control: &Control,
    ) -> Result<Survival> {
        survival(&self.compiled, switch, step, state_of_charge, hours, control)
    }
}
