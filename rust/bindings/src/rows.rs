//! A network that the core has read, and Python's rows, which are made from it only when asked for.

use crate::input::{Attributes, Reader, attributes};
use crate::run::{Object, brief, plain};
use gridrel_core::{self as core, FieldType, Network, Table, Value};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyTuple};

/// It gives up its rows to the first study or call of `network`.
#[pyclass(module = "gridrel_rs._core")]
pub struct Rows(pub Network);

type WithProblems<'py> = PyResult<(Rows, Bound<'py, PyAny>)>;

/// From a `Network`, or from the feeder file's structure.
#[pyfunction]
pub fn read<'py>(network: &Bound<'py, PyAny>, drops_blanks: bool) -> WithProblems<'py> {
    let mut reader = Reader::default();
    reader.drops_blanks = drops_blanks;
    let draft = reader.draft(network)?;
    Ok((Rows(draft.network), plain(network.py(), &draft.problems)?))
}

#[pyfunction]
pub fn read_json<'py>(py: Python<'py>, text: &[u8]) -> WithProblems<'py> {
    let draft = brief(py, || core::read_json(text))?;
    Ok((Rows(draft.network), plain(py, &draft.problems)?))
}

#[pyfunction]
pub fn id_text(name: &Bound<PyAny>) -> PyResult<String> {
    Ok(Reader::default().id(name)?.into())
}

/// The classes of rows; and each table's name, key, and whether it is by name.
#[pyfunction]
pub fn declaration(py: Python<'_>) -> Object<'_> {
    let tables: Vec<_> =
        Table::ALL.iter().map(|table| (table.name(), table.key_field(), table.is_by_name())).collect();
    plain(py, &([core::row_classes(), core::option_classes()].concat(), tables))
}

#[pymethods]
impl Rows {
    fn has_unread_profiles(&self) -> bool {
        self.0.profiles.iter().any(|profile| !profile.is_read())
    }

    /// `classes` has each class of rows as an attribute.
    fn network<'py>(&mut self, classes: &Bound<'py, PyAny>) -> Object<'py> {
        let (py, mut network) = (classes.py(), std::mem::take(&mut self.0));
        let (mut maker, mut tables) = (Maker { classes, known: Vec::new() }, Vec::new());
        for &table in Table::ALL {
            let rows = network.take_rows(table).map(|(id, row)| PyResult::Ok((id, maker.object(row)?)));
            tables.push(if table.is_by_name() {
                let by_name = PyDict::new(py);
                rows.into_iter()
                    .try_for_each(|row| row.and_then(|(id, row)| by_name.set_item(id.as_str(), row)))?;
                by_name.into_any()
            } else {
                PyList::new(py, rows.map(|row| Ok(row?.1)).collect::<PyResult<Vec<_>>>()?)?.into_any()
            });
        }
        let assumptions = std::mem::take(&mut network.assumptions);
        let made = maker.object(network.to_value())?;
        made.setattr("assumptions", assumptions)?;
        Table::ALL.iter().zip(tables).try_for_each(|(table, rows)| made.setattr(table.name(), rows))?;
        Ok(made)
    }
}

struct Maker<'a, 'py> {
    classes: &'a Bound<'py, PyAny>,
    known: Vec<(&'static str, Bound<'py, PyAny>, Attributes<'py>)>,
}

impl<'py> Maker<'_, 'py> {
    fn object(&mut self, value: Value) -> Object<'py> {
        let py = self.classes.py();
        match value {
            Value::Number(number) => number.into_bound_py_any(py),
            Value::Text(text) => text.as_str().into_bound_py_any(py),
            Value::List(entries) => {
                let entries = entries.into_iter().map(|entry| self.object(entry));
                Ok(PyTuple::new(py, entries.collect::<PyResult<Vec<_>>>()?)?.into_any())
            }
            Value::Row(name, fields) => {
                let ((class, attributes), keywords) = (self.class(name)?, PyDict::new(py));
                for (field, value) in fields {
                    let attribute = attributes.iter().find(|known| known.1 == field).map(|known| &known.0);
                    keywords.set_item(attribute, self.object(value)?)?;
                }
                class.call((), Some(&keywords))
            }
            other => plain(py, &other),
        }
    }

    fn class(&mut self, name: &'static str) -> PyResult<(Bound<'py, PyAny>, Attributes<'py>)> {
        if let Some((_, class, attributes)) = self.known.iter().rfind(|known| known.0 == name) {
            return Ok((class.clone(), attributes.clone()));
        }
        let class = self.classes.getattr(name)?;
        self.known.push((name, class.clone(), attributes(&class)?));
        self.class(name)
    }
}
