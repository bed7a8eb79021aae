//! Turns the core's results into dicts, lists and NumPy arrays.

use gridrel_core::adequacy::{FittedChain, HorizonCurve};
use gridrel_core::*;
use numpy::{IntoPyArray, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};
use pyo3::{IntoPyObjectExt, intern};

pub type Object<'py> = PyResult<Bound<'py, PyAny>>;

pub trait Export: Sized {
    fn export(self, py: Python<'_>) -> Object<'_>;

    /// A list, unless the type has an array for it.
    fn export_all(items: Vec<Self>, py: Python<'_>) -> Object<'_> {
        Ok(PyList::new(py, items.into_iter().map(|item| item.export(py)).collect::<PyResult<Vec<_>>>()?)?
            .into_any())
    }
}

macro_rules! export_as {
    ($value:ident: $($($type:ty)|+ => $plain:expr),*) => { $($(impl Export for $type {
        fn export(self, py: Python<'_>) -> Object<'_> {
            let $value = self;
            $plain.into_bound_py_any(py)
        }
    })+)* };
}

export_as!(value: bool | u64 | u128 | usize | String | &str => value, Id => value.as_str(), Table | Method => value.name());

macro_rules! export_numbers {
    ($($type:ty),*) => { $(impl Export for $type {
        fn export(self, py: Python<'_>) -> Object<'_> {
            self.into_bound_py_any(py)
        }

        fn export_all(items: Vec<Self>, py: Python<'_>) -> Object<'_> {
            let array = items.into_pyarray(py);
            array.readwrite().make_nonwriteable();
            Ok(array.into_any())
        }
    })* };
}

export_numbers!(f64, u32);

impl<T: Export> Export for Vec<T> {
    fn export(self, py: Python<'_>) -> Object<'_> {
        T::export_all(self, py)
    }
}

impl<T: Export> Export for Option<T> {
    fn export(self, py: Python<'_>) -> Object<'_> {
        self.map_or_else(|| Ok(py.None().into_bound(py)), |value| value.export(py))
    }
}

impl<A: Export, B: Export> Export for (A, B) {
    fn export(self, py: Python<'_>) -> Object<'_> {
        (self.0.export(py)?, self.1.export(py)?).into_bound_py_any(py)
    }
}

impl<A: Export, B: Export, C: Export> Export for (A, B, C) {
    fn export(self, py: Python<'_>) -> Object<'_> {
        (self.0.export(py)?, self.1.export(py)?, self.2.export(py)?).into_bound_py_any(py)
    }
}

/// A dict of the fields. The fields of those after a semicolon are merged in.
macro_rules! export_records {
    ($($type:ident { $($field:ident $(as $key:literal)?),* $(; $($merged:ident),*)? })*) => { $(impl Export for $type {
        fn export(self, py: Python<'_>) -> Object<'_> {
            let record = PyDict::new(py);
            $(record.set_item(intern!(py, [$($key,)? stringify!($field)][0]), self.$field.export(py)?)?;)*
            $($(if let Ok(inner) = self.$merged.export(py)?.cast::<PyDict>() {
                record.update(inner.as_mapping())?;
            })*)?
            Ok(record.into_any())
        }
    })* };
}

export_records! {
    Problem { table, id, field, message }
    Figures { interruptions, outage_h, momentary, ens_kwh }
    Adequacy { poa, poar, poad }
    Indices { saifi, saidi_h, caidi_h, asai, maifi, ens_kwh, customers }
    LoadColumns { interruptions, outage_h, ens_kwh, momentary }
    FeederResult { id; indices }
    FaultShare { table, id, rate, saidi_h, ens_kwh }
    IslandResult { switch, method, events, error_bound, poar_curve, poad_curve, microgrid; adequacy }
    MicrogridResult { battery_levels, discretization_error, dropped_probability, lumped_kw, survival, outage_by_start_h; indices }
    Survival { duration_h, loads, probability }
    Improvement { frozen as "static", full, overestimate }
    Comparison { off, frozen as "static", full, saifi, saidi_h, ens_kwh }
    StageUse { switch, start_h }
    Cause { table, id, scenario, rate, locate_h, stages, restore_h, restored_by, switch, share; figures }
    Explanation { load, zone, causes as "faults"; figures }
    ScenarioMatrix { load_zones, fault_zones, letters }
    SlowBreaker { switch, link, delay_ms, caveat }
    Notes { warnings, slow_breakers, settings_used }
    FittedChain { name, demand_kw, supply_kw, transition, stationary }
    IslandStudy {
        switch, method, horizon_h, error_bound, uncorrelated, correlated, rate_overestimate, duration_overestimate,
        p_island, p_success, poar_curve, poad_curve, chains; adequacy
    }
    Vertex {
        id, parent, branch, switches, island, x, y, loads, customers, average_kw, interruptions, outage_h, generators,
        batteries
    }
    Outline { detail, vertices, ties }
    NodeFlows { id, self_locate_h, self_repair_h, downstream_repair_h, downstream_h, residue_h, outage_h, downstream_kw }
    BranchFlows { id, from, to, locate_flow_h, repair_flow_h, flow_h }
    Flows { nodes, branches, ens_kwh, lower_bound_kwh, upper_bound_kwh, left_out }
    Switch { id, branch, remote }
    Allocation { switches, curve, lower_bound, optimal }
    Economics { cost, saving, net_return, best_count, last_paying_count }
    LinearModel { branches, cost, offset, row_lower, row_starts, columns, values }
    Battery { id, node, capacity_kwh, min_kwh, charge_kw, discharge_kw, charge_efficiency, discharge_efficiency, initial_soc }
    BatteryOption { capacity_kwh, power_kw, cost, net_return; indices }
    BatterySizing { best, battery, replaces, installed, options }
    WhatIf { system, loads }
    Link { name, delay_ms, caveat }
}

impl Export for HorizonCurve {
    fn export(self, py: Python<'_>) -> Object<'_> {
        let poad = self.poad();
        (self.poar, poad, self.error_bound).export(py)
    }
}
