//! A profile's values, shared, with the summaries that every user of them needs.

use super::types::{FieldType, Kind, check_entries};
use super::value::Value;
use crate::check::Bounds;
use crate::error::Problem;

#[derive(Clone, Default)]
pub struct Series {
    pub(crate) values: std::sync::Arc<[f64]>,
    pub(crate) mean: f64,
    pub(crate) max: f64,
    fingerprint: u128,
}

impl From<Vec<f64>> for Series {
    fn from(values: Vec<f64>) -> Self {
        Self {
            mean: values.iter().sum::<f64>() / values.len().max(1) as f64,
            max: values.iter().copied().fold(0.0, f64::max),
            fingerprint: crate::fingerprint::of_numbers(&values),
            values: values.into(),
        }
    }
}

impl PartialEq for Series {
    fn eq(&self, other: &Self) -> bool {
        self.fingerprint == other.fingerprint
    }
}

impl std::fmt::Debug for Series {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "Series({:x})", self.fingerprint)
    }
}

impl FieldType for Series {
    fn kind() -> Kind {
        Vec::<f64>::kind()
    }

    fn read(value: Value, problems: &mut Vec<Problem>) -> Option<Self> {
        Vec::read(value, problems).map(Self::from)
    }

    fn to_value(&self) -> Value {
        Value::List(self.values.iter().map(f64::to_value).collect())
    }

    fn check(&self, bounds: Bounds, problems: &mut Vec<Problem>) {
        check_entries(&self.values, bounds, problems);
    }
}
