//! A study's result, as a Python class.

use crate::run::{Object, brief, plain};
use gridrel_core::{self as core, Figures};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};

/// In the order of Python's `load_columns`.
pub fn columns(figures: Figures) -> [f64; 5] {
    [figures.interruptions, figures.outage_h, figures.ens_kwh, figures.momentary, figures.cost]
}

#[pyclass(frozen, module = "gridrel_rs._core")]
pub struct Assessment(pub core::Assessment);

#[pymethods]
impl Assessment {
    fn system<'py>(&self, py: Python<'py>) -> Object<'py> {
        plain(py, &self.0.system)
    }

    fn step_h(&self) -> f64 {
        self.0.step_h()
    }

    /// The numbers of one column after another, for NumPy to take as they are.
    fn load_columns<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let (count, width) = (self.0.load_count(), 4 + usize::from(self.0.system.cost.is_some()));
        PyBytes::new_with(py, width * count * size_of::<f64>(), |bytes| {
            let cells = bytes.as_chunks_mut().0;
            let write = |at: usize, figures| {
                columns(figures)[..width]
                    .iter()
                    .enumerate()
                    .for_each(|(column, value)| cells[column * count + at] = value.to_ne_bytes());
            };
            brief(py, || {
                self.0.for_each_load(write);
                Ok(())
            })
        })
    }

    /// All ids, or those at the given rising positions.
    fn load_ids<'py>(&self, py: Python<'py>, positions: Option<Vec<usize>>) -> PyResult<Bound<'py, PyList>> {
        let is_wanted =
            |position: &usize| positions.as_ref().is_none_or(|wanted| wanted.binary_search(position).is_ok());
        let ids = self.0.load_ids().enumerate().filter(|(position, _)| is_wanted(position));
        PyList::new(py, ids.map(|(_, id)| id.as_str()).collect::<Vec<_>>())
    }

    fn feeders<'py>(&self, py: Python<'py>) -> Object<'py> {
        plain(py, &brief(py, || Ok(self.0.feeders()))?)
    }

    fn islands<'py>(&self, py: Python<'py>) -> Object<'py> {
        plain(py, &brief(py, || Ok(self.0.islands()))?)
    }

    fn cost_basis(&self) -> Option<String> {
        self.0.cost_basis()
    }

    fn warnings(&self, py: Python) -> PyResult<Vec<String>> {
        brief(py, || Ok(self.0.warnings()))
    }

    fn faults<'py>(&self, most: usize, by: &Bound<'py, PyAny>) -> Object<'py> {
        let (py, by) = (by.py(), pythonize::depythonize(by)?);
        plain(py, &brief(py, || Ok(self.0.faults(most, by)))?)
    }
}
