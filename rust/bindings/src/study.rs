//! The compiled study and its results, as Python classes.

use crate::export::{Export, Object};
use crate::rows::Read;
use crate::run::{Progress, brief, watched};
use gridrel_core::{
    self as core, AllocationRequest, BatteryGoal, BatteryRequest, Control, Edit, Error, Islanding,
};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyList;
use std::sync::{Arc, Mutex, MutexGuard};

/// Readers work on a shared snapshot; an edit copies it only while a reader is still at work.
#[pyclass(frozen, module = "gridrel_rs._core")]
pub struct Study(Mutex<Arc<core::Study>>);

impl Study {
    /// Only with the GIL released, or a long edit would stall every thread.
    fn lock(&self) -> MutexGuard<'_, Arc<core::Study>> {
        self.0.lock().expect("an earlier edit of this study failed inside; build a new study")
    }

    fn snapshot(&self) -> Arc<core::Study> {
        self.lock().clone()
    }

    fn ask<'py, R: Export + Send>(
        &self,
        py: Python<'py>,
        progress: Progress,
        work: impl FnOnce(&core::Study, &Control) -> core::Result<R> + Send,
    ) -> Object<'py> {
        watched(py, progress, |control| work(&self.snapshot(), control))?.export(py)
    }
}

#[derive(FromPyObject)]
struct Placing<'py>(usize, Bound<'py, PyAny>, bool, Bound<'py, PyAny>, Option<Vec<String>>, Vec<String>);

impl Placing<'_> {
    fn request(self) -> PyResult<AllocationRequest> {
        let Self(switches, objective, remote, mode, allowed, forbidden) = self;
        Ok(AllocationRequest {
            switches,
            objective: Read::read(&objective)?,
            remote,
            islanding: Read::read(&mode)?,
            allowed,
            forbidden,
        })
    }
}

#[pymethods]
impl Study {
    #[new]
    fn new(network: &Bound<PyAny>) -> PyResult<Self> {
        let rows = Read::read(network)?;
        Ok(Self(Mutex::new(Arc::new(brief(network.py(), || core::Study::new(rows))?))))
    }

    /// A study that later edits of this one leave alone. It shares everything until then.
    fn copy(&self, py: Python) -> PyResult<Self> {
        brief(py, || Ok(Self(Mutex::new(self.snapshot()))))
    }

    fn apply(&self, edits: &Bound<PyAny>) -> PyResult<()> {
        let read = Read::read(edits)?;
        brief(edits.py(), || Arc::make_mut(&mut self.lock()).apply(read))
    }

    fn assess(&self, mode: &Bound<PyAny>, progress: Progress) -> PyResult<Assessment> {
        let (py, mode) = (mode.py(), Islanding::read(mode)?);
        let at_once = || {
            let study = self.snapshot();
            study.is_quick(mode).then(|| study.assess(mode, &Control::default())).transpose()
        };
        match brief(py, at_once)? {
            Some(assessment) => Ok(Assessment(assessment)),
            None => watched(py, progress, |control| self.snapshot().assess(mode, control)).map(Assessment),
        }
    }

    /// Each what-if's result or its problems.
    fn assess_many<'py>(
        &self,
        what_ifs: &Bound<'py, PyAny>,
        loads: Vec<String>,
        mode: &Bound<PyAny>,
        progress: Progress,
    ) -> Object<'py> {
        let (py, what_ifs, mode) = (what_ifs.py(), Vec::<Vec<Edit>>::read(what_ifs)?, Islanding::read(mode)?);
        let split = |result| match result {
            Ok(what_if) => (Some(what_if), Vec::new()),
            Err(Error::Input(problems)) => (None, problems),
            Err(Error::Cancelled) => (None, Vec::new()),
        };
        self.ask(py, progress, |study, control| {
            Ok(study
                .assess_many(&what_ifs, &loads, mode, control)?
                .into_iter()
                .map(split)
                .collect::<Vec<_>>())
        })
    }

    #[allow(clippy::type_complexity)]
    fn simulate<'py>(
        &self,
        mode: &Bound<'py, PyAny>,
        seed: u64,
        relative_error: f64,
        max_events: u64,
        progress: Progress,
    ) -> PyResult<(Assessment, Bound<'py, PyAny>, u64, f64)> {
        let (py, mode, plan) =
            (mode.py(), Islanding::read(mode)?, core::SimulationPlan { seed, relative_error, max_events });
        let run = watched(py, progress, |control| self.snapshot().simulate(mode, plan, control))?;
        Ok((
            Assessment(run.assessment),
            (run.standard_error, run.microgrid_errors).export(py)?,
            run.events,
            run.relative_error,
        ))
    }

    fn compare<'py>(&self, py: Python<'py>, progress: Progress) -> Object<'py> {
        self.ask(py, progress, core::Study::compare)
    }

    fn explain<'py>(&self, load: &str, mode: &Bound<'py, PyAny>) -> Object<'py> {
        let (py, mode) = (mode.py(), Islanding::read(mode)?);
        self.ask(py, None, |study, control| study.explain(load, mode, control))
    }

    fn scenarios<'py>(
        &self,
        py: Python<'py>,
        load_zones: Vec<String>,
        fault_zones: Vec<String>,
    ) -> Object<'py> {
        self.ask(py, None, |study, _| study.scenarios(&load_zones, &fault_zones))
    }

    fn notes<'py>(&self, py: Python<'py>) -> Object<'py> {
        brief(py, || Ok(self.snapshot().notes()))?.export(py)
    }

    fn islands<'py>(&self, py: Python<'py>, switch: Option<&str>, progress: Progress) -> Object<'py> {
        self.ask(py, progress, |study, control| Ok((study.step_h(), study.study_islands(switch, control)?)))
    }

    fn survival<'py>(
        &self,
        py: Python<'py>,
        switch: &str,
        step: usize,
        state_of_charge: Option<f64>,
        hours: f64,
    ) -> Object<'py> {
        self.ask(py, None, |study, control| study.survival(switch, step, state_of_charge, hours, control))
    }

    fn outline<'py>(&self, mode: &Bound<'py, PyAny>, most: usize) -> Object<'py> {
        let (py, mode) = (mode.py(), Islanding::read(mode)?);
        self.ask(py, None, |study, control| study.outline(mode, most, control))
    }

    fn flows<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.ask(py, None, |study, _| Ok(study.flows()))
    }

    fn allocate<'py>(&self, py: Python<'py>, placing: Placing, progress: Progress) -> Object<'py> {
        let request = placing.request()?;
        self.ask(py, progress, |study, control| study.allocate(&request, control))
    }

    /// The mixed-integer model, and the lower bound.
    fn linear_model<'py>(&self, py: Python<'py>, placing: Placing) -> Object<'py> {
        let request = placing.request()?;
        self.ask(py, None, |study, control| {
            Ok((study.linear_model(&request)?, study.lower_bound(&request, control)?))
        })
    }

    fn value_with<'py>(&self, py: Python<'py>, branches: Vec<String>, placing: Placing) -> Object<'py> {
        let request = placing.request()?;
        self.ask(py, None, |study, control| study.value_with(&branches, &request, control))
    }

    fn size_battery<'py>(
        &self,
        py: Python<'py>,
        switch: String,
        goal: (String, f64),
        costs: (f64, f64),
        most: (Option<f64>, Option<f64>),
        progress: Progress,
    ) -> Object<'py> {
        let goal = match goal.0.as_str() {
            "energy_cost" => BatteryGoal::Return { energy_cost: goal.1 },
            "target_saidi_h" => BatteryGoal::SaidiH(goal.1),
            "target_ens_kwh" => BatteryGoal::EnsKwh(goal.1),
            other => return Err(PyTypeError::new_err(format!("unknown goal '{other}'"))),
        };
        let request = BatteryRequest {
            switch,
            goal,
            capacity_cost: costs.0,
            power_cost: costs.1,
            max_kwh: most.0,
            max_kw: most.1,
        };
        self.ask(py, progress, |study, control| study.size_battery(&request, control))
    }

    fn clear_results(&self, py: Python) -> PyResult<()> {
        brief(py, || {
            Arc::make_mut(&mut self.lock()).clear_results();
            Ok(())
        })
    }

    fn work_done(&self, py: Python) -> PyResult<(u64, u64)> {
        brief(py, || Ok(self.snapshot().work_done()))
    }
}

#[pyclass(frozen, module = "gridrel_rs._core")]
pub struct Assessment(core::Assessment);

#[pymethods]
impl Assessment {
    fn system<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.0.system.export(py)
    }

    fn step_h(&self) -> f64 {
        self.0.step_h()
    }

    fn loads<'py>(&self, py: Python<'py>) -> Object<'py> {
        brief(py, || Ok(self.0.loads()))?.export(py)
    }

    /// All ids, or those at the given rising positions.
    fn load_ids<'py>(&self, py: Python<'py>, positions: Option<Vec<usize>>) -> PyResult<Bound<'py, PyList>> {
        let is_wanted =
            |position: &usize| positions.as_ref().is_none_or(|wanted| wanted.binary_search(position).is_ok());
        let ids = self.0.load_ids().enumerate().filter(|(position, _)| is_wanted(position));
        PyList::new(py, ids.map(|(_, id)| id.as_str()).collect::<Vec<_>>())
    }

    fn feeders<'py>(&self, py: Python<'py>) -> Object<'py> {
        brief(py, || Ok(self.0.feeders()))?.export(py)
    }

    fn islands<'py>(&self, py: Python<'py>) -> Object<'py> {
        brief(py, || Ok(self.0.islands()))?.export(py)
    }

    fn warnings<'py>(&self, py: Python<'py>) -> Object<'py> {
        brief(py, || Ok(self.0.warnings()))?.export(py)
    }

    fn faults<'py>(&self, py: Python<'py>, most: usize) -> Object<'py> {
        brief(py, || Ok(self.0.faults(most)))?.export(py)
    }
}
