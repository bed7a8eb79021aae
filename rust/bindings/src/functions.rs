//! The core's free functions.

use crate::export::{Export, Object};
use crate::rows::Read;
use crate::run::{brief, watched};
use gridrel_core::{self as core, Indices, adequacy, wind};
use pyo3::prelude::*;

type Matrix = Vec<Vec<f64>>;

#[pyfunction]
pub fn set_threads(count: usize) {
    core::threads::set_threads(count);
}

#[pyfunction]
pub fn set_simd(enabled: bool) {
    core::simd::set_enabled(enabled);
}

#[pyfunction]
pub fn kernel_rates(levels: usize) -> (f64, f64) {
    core::kernel_rates(levels)
}

#[pyfunction]
pub fn links(py: Python<'_>) -> Object<'_> {
    Vec::from(core::LINKS).export(py)
}

/// From each network's SAIFI, SAIDI, MAIFI, ENS and customers.
#[pyfunction]
#[allow(clippy::type_complexity)]
pub fn combined_indices(
    py: Python<'_>,
    rows: Vec<(Option<f64>, Option<f64>, Option<f64>, f64, u128)>,
) -> Object<'_> {
    let indices = |(saifi, saidi_h, maifi, ens_kwh, customers)| Indices {
        saifi,
        saidi_h,
        maifi,
        ens_kwh,
        customers,
        ..Indices::default()
    };
    Indices::combined(&rows.into_iter().map(indices).collect::<Vec<_>>()).export(py)
}

#[pyfunction]
pub fn fitted_profile<'py>(
    values: Vec<f64>,
    unit: &Bound<'py, PyAny>,
    own_step_h: f64,
    step_h: f64,
) -> Object<'py> {
    let (py, unit) = (unit.py(), Read::read(unit)?);
    brief(py, || core::fitted_profile(&values, unit, own_step_h, step_h))?.export(py)
}

#[pyfunction]
pub fn economics(py: Python<'_>, curve_kwh: Vec<f64>, switch_cost: f64, energy_cost: f64) -> Object<'_> {
    brief(py, || core::economics(&curve_kwh, switch_cost, energy_cost))?.export(py)
}

#[pyfunction]
pub fn fit_chain(
    py: Python<'_>,
    demand_kw: Option<Vec<f64>>,
    supply_kw: Option<Vec<f64>>,
    levels: usize,
) -> Object<'_> {
    brief(py, || adequacy::fit_chain(demand_kw.as_deref(), supply_kw.as_deref(), levels))?.export(py)
}

#[pyfunction]
pub fn stationary_distribution(py: Python<'_>, transition: Matrix) -> Object<'_> {
    brief(py, || adequacy::stationary_distribution(&transition))?.export(py)
}

#[pyfunction]
pub fn kronecker_step(py: Python<'_>, transitions: Vec<Matrix>, state: Vec<f64>) -> Object<'_> {
    brief(py, || adequacy::kronecker_step(&transitions, &state))?.export(py)
}

#[pyfunction]
pub fn horizon_curve(py: Python<'_>, transitions: Vec<Matrix>, share: Vec<f64>, steps: usize) -> Object<'_> {
    watched(py, None, |control| adequacy::horizon_curve(&transitions, &share, steps, control))?.export(py)
}

#[pyfunction]
pub fn class_shares(py: Python<'_>, speeds_m_s: Vec<f64>) -> Object<'_> {
    wind::class_shares(&speeds_m_s).export(py)
}

#[pyfunction]
pub fn weibull_class_shares(py: Python<'_>, speeds_m_s: Vec<f64>) -> Object<'_> {
    brief(py, || Ok(wind::weibull_class_shares(&speeds_m_s)))?.export(py)
}

#[pyfunction]
pub fn grey_error(py: Python<'_>, history: Matrix, unknowns: Vec<f64>) -> Object<'_> {
    brief(py, || wind::grey_error(&history, &unknowns))?.export(py)
}

#[pyfunction]
pub fn absolute_error(forecast_h: Vec<f64>, actual_h: Vec<f64>) -> f64 {
    wind::absolute_error(&forecast_h, &actual_h)
}
