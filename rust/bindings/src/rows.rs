//! Reads the core's rows from the attributes of the Python rows. A value of the wrong type is a `TypeError`.

use gridrel_core::*;
use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString, PyTuple};

pub trait Read: Sized {
    fn read(value: &Bound<PyAny>) -> PyResult<Self>;
}

macro_rules! read_plain {
    ($($type:ty),*) => { $(impl Read for $type {
        fn read(value: &Bound<PyAny>) -> PyResult<Self> { value.extract() }
    })* };
}

read_plain!(f64, u64, bool, (f64, f64));

impl Read for Id {
    fn read(value: &Bound<PyAny>) -> PyResult<Self> {
        Ok(value.cast::<PyString>()?.to_str()?.into())
    }
}

impl<T: Read> Read for Option<T> {
    fn read(value: &Bound<PyAny>) -> PyResult<Self> {
        if value.is_none() { Ok(None) } else { T::read(value).map(Some) }
    }
}

impl<T: Read> Read for Box<T> {
    fn read(value: &Bound<PyAny>) -> PyResult<Self> {
        T::read(value).map(Self::new)
    }
}

impl<T: Read> Read for Vec<T> {
    fn read(value: &Bound<PyAny>) -> PyResult<Self> {
        if !value.is_instance_of::<PyList>() && !value.is_instance_of::<PyTuple>() {
            return Err(PyTypeError::new_err("expected a list or tuple"));
        }
        let mut items = Self::with_capacity(value.len()?);
        for item in value.try_iter()? {
            items.push(T::read(&item?)?);
        }
        Ok(items)
    }
}

macro_rules! read_choice {
    ($($type:ident { $($text:literal => $variant:ident),* })*) => { $(impl Read for $type {
        fn read(value: &Bound<PyAny>) -> PyResult<Self> {
            match value.cast::<PyString>()?.to_str()? {
                $($text => Ok(Self::$variant),)*
                other => Err(PyTypeError::new_err(format!("'{other}' is not one of {}", [$($text),*].join(", ")))),
            }
        }
    })* };
}

read_choice! {
    SwitchKind { "breaker" => Breaker, "fuse" => Fuse, "sectionalizer" => Sectionalizer }
    GeneratorKind { "dispatchable" => Dispatchable, "pv" => Pv, "wind" => Wind, "other" => Other }
    CurveShape { "linear" => Linear, "quadratic" => Quadratic, "cubic" => Cubic }
    Method { "given" => Given, "static" => Static, "markov" => Markov, "microgrid" => Microgrid }
    Criterion { "share" => Share, "all_or_nothing" => AllOrNothing }
    ProfileUnit {
        "W" => W, "kW" => Kw, "MW" => Mw, "J" => J, "Wh" => Wh, "kWh" => Kwh, "MWh" => Mwh,
        "per_unit" => PerUnit, "percent" => Percent, "W/m2" => WPerM2
    }
    Islanding { "off" => Off, "static" => Static, "full" => Full }
    Objective { "ens" => Ens, "saidi" => Saidi }
}

macro_rules! field {
    ($row:ident, $name:expr) => {
        Read::read(&$row.getattr(intern!($row.py(), $name))?)?
    };
}

/// Fields after a semicolon are given as expressions of the row.
macro_rules! read_rows {
    ($row:ident: $($type:ident { $($field:ident),* $(; $($special:ident: $value:expr),*)? })*) => { $(impl Read for $type {
        fn read($row: &Bound<PyAny>) -> PyResult<Self> {
            Ok(Self { $($field: field!($row, stringify!($field)),)* $($($special: $value,)*)? })
        }
    })* };
}

read_rows! { row:
    Failure { failure_rate, failure_rate_per_km, repair_h, locate_h; type_name: field!(row, "type") }
    Source { node; failure: Read::read(row)? }
    Branch { id, to, length_km; from: field!(row, "from_"), failure: Read::read(row)? }
    Node { id, x, y; failure: Read::read(row)? }
    Switch { id, branch, kind, at, remote, switch_h, open, capacity_kw, link_delay_ms, link; failure: Read::read(row)? }
    Levels { kw, probability }
    Chain { kw, transition }
    Load { id, node, customers, average_kw, peak_kw, profile, levels, chain }
    Panel { count, v_mpp, i_mpp, noct_c, noct_ambient_c, i_sc_pct_per_c, v_oc_pct_per_c }
    Curve { cut_in_m_s, rated_m_s, cut_out_m_s, shape }
    Generator { id, node, kind, rated_kw, forced_outage_rate, mttf_h, mttr_h, profile, levels, chain, panel, curve }
    Battery { id, node, capacity_kwh, min_kwh, charge_kw, discharge_kw, charge_efficiency, discharge_efficiency, initial_soc }
    Action { load, curtail, shed }
    Island { switch, method, startup_h, losses, poa, poar, poad, criterion, levels, correlated, horizon_h, shedding, battery_levels, seamless }
    Solar { alpha, beta, sunrise_h, sunset_h, max_irradiance_w_m2, ambient_c }
    Wind { shape, scale_m_s, edges_m_s, hours }
    Weather { solar, wind }
    Network {
        settings, weather, sources, branches, nodes, switches, loads, generators, batteries, islands;
        types: named(&row.getattr("types")?, failure_type)?, profiles: named(&row.getattr("profiles")?, profile)?
    }
}

impl Read for Settings {
    fn read(row: &Bound<PyAny>) -> PyResult<Self> {
        let or =
            |name: &str, default: f64| PyResult::Ok(Option::read(&row.getattr(name)?)?.unwrap_or(default));
        let defaults = Self::default();
        Ok(Self {
            manual_switch_h: or("manual_switch_h", defaults.manual_switch_h)?,
            remote_switch_h: or("remote_switch_h", defaults.remote_switch_h)?,
            momentary_min: or("momentary_min", defaults.momentary_min)?,
            patrol_h_per_km: or("patrol_h_per_km", defaults.patrol_h_per_km)?,
            max_link_delay_ms: or("max_link_delay_ms", defaults.max_link_delay_ms)?,
            step_h: or("step_h", defaults.step_h)?,
            fault_weights: field!(row, "fault_weights"),
        })
    }
}

fn failure_type(name: Id, row: &Bound<PyAny>) -> PyResult<FailureType> {
    Ok(FailureType { name, failure: Read::read(row)? })
}

fn profile(name: Id, row: &Bound<PyAny>) -> PyResult<Profile> {
    Ok(Profile::new(name, field!(row, "values"), field!(row, "unit"), field!(row, "step_h")))
}

fn named<T>(table: &Bound<PyAny>, make: fn(Id, &Bound<PyAny>) -> PyResult<T>) -> PyResult<Vec<T>> {
    table.cast::<PyDict>()?.iter().map(|(name, row)| make(Id::read(&name)?, &row)).collect()
}

/// From `(table, id, row)`; no row removes it.
impl Read for Edit {
    fn read(value: &Bound<PyAny>) -> PyResult<Self> {
        let (name, id, row): (Bound<PyString>, Bound<PyAny>, Bound<PyAny>) = value.extract()?;
        let (name, id) = (name.to_str()?, Id::read(&id)?);
        let Some(&table) = Table::ALL.iter().find(|table| table.name() == name) else {
            return match name {
                "settings" => Read::read(&row).map(Self::Settings),
                "weather" => Read::read(&row).map(Self::Weather),
                _ => Err(PyTypeError::new_err(format!("unknown table '{name}'"))),
            };
        };
        Ok(Self::Put(match table {
            _ if row.is_none() => return Ok(Self::Remove(table, id)),
            Table::FailureType => Row::FailureType(failure_type(id, &row)?),
            Table::Profile => Row::Profile(profile(id, &row)?),
            Table::Source => Row::Source(Read::read(&row)?),
            Table::Branch => Row::Branch(Read::read(&row)?),
            Table::Node => Row::Node(Read::read(&row)?),
            Table::Switch => Row::Switch(Read::read(&row)?),
            Table::Load => Row::Load(Read::read(&row)?),
            Table::Generator => Row::Generator(Read::read(&row)?),
            Table::Battery => Row::Battery(Read::read(&row)?),
            Table::Island => Row::Island(Read::read(&row)?),
        }))
    }
}
