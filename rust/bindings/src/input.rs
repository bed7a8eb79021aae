//! Python's objects as the core's untyped values. The core knows the fields; this does not.

use crate::run::checked;
use gridrel_core::{Draft, Edit, Entries, Id, Request, Value, Verb};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyMapping, PyString, PyTuple, PyType};
use std::rc::Rc;

/// No field lies deeper, and an object may hold itself.
const DEEPEST: usize = 8;

/// A class of rows: each field's attribute, and its name in files.
pub type Attributes<'py> = Rc<[(Bound<'py, PyString>, Id)]>;

pub fn attributes<'py>(class: &Bound<'py, PyAny>) -> PyResult<Attributes<'py>> {
    let attributes: Vec<Bound<PyString>> =
        class.getattr(intern!(class.py(), "__struct_fields__"))?.extract()?;
    let names: Vec<String> = class.getattr("__struct_encode_fields__")?.extract()?;
    Ok(attributes.into_iter().zip(names.into_iter().map(Id::from)).collect())
}

#[derive(Default)]
pub struct Reader<'py> {
    /// Whether a field that is NaN, as a data frame gives a blank cell, is left out.
    pub drops_blanks: bool,
    classes: Vec<(Bound<'py, PyType>, Attributes<'py>)>,
}

impl<'py> Reader<'py> {
    pub fn draft(&mut self, network: &Bound<'py, PyAny>) -> PyResult<Draft> {
        let (mut draft, mut members) = (Draft::default(), Vec::new());
        let keep = |_: &mut Self, key, member| {
            members.push((key, member));
            Ok(())
        };
        if !self.members(network, keep)? {
            return checked(Err(Draft::refuse_whole(&self.value(network, 0)?)));
        }
        for (key, member) in members {
            match (draft.open(&key), member.cast::<PyList>()) {
                (Some(table), Ok(rows)) => {
                    for (index, row) in rows.iter().enumerate() {
                        draft.add_row(table, index, self.value(&row, 2)?);
                    }
                }
                _ => draft.set(&key, self.field(&member, 1)?),
            }
        }
        checked(draft.finish())
    }

    /// From an `Update`, `Add` or `Remove`.
    pub fn edit(&mut self, edit: &Bound<'py, PyAny>) -> PyResult<Edit> {
        let py = edit.py();
        let verb = [Verb::Update, Verb::Add, Verb::Remove]
            [edit.getattr(intern!(py, "_verb"))?.extract::<usize>()?];
        let (table, id) = (edit.getattr(intern!(py, "table"))?, edit.getattr(intern!(py, "id"))?);
        let id = if id.is_none() { Id::default() } else { self.id(&id)? };
        let fields = self.entries(&edit.getattr(intern!(py, "fields"))?, 0)?.unwrap_or_default();
        Ok(Edit::Request(Request { verb, table: self.id(&table)?, id, fields }))
    }

    /// Whatever it is, as the text of an id.
    pub fn id(&mut self, name: &Bound<'py, PyAny>) -> PyResult<Id> {
        Ok(self.value(name, DEEPEST - 1)?.into_id().unwrap_or_else(|other| other.to_string().into()))
    }

    pub fn value(&mut self, object: &Bound<'py, PyAny>, depth: usize) -> PyResult<Value> {
        let other =
            || Ok(Value::Other(object.repr().map_or(Id::from("that"), |text| text.to_string_lossy().into())));
        if let Ok(number) = object.cast_exact::<PyFloat>() {
            Ok(Value::Number(number.value()))
        } else if let Ok(text) = object.cast::<PyString>() {
            text.to_str().map_or_else(|_| other(), |text| Ok(Value::Text(text.into())))
        } else if object.is_none() {
            Ok(Value::Null)
        } else if let Ok(truth) = object.cast::<PyBool>() {
            Ok(Value::Bool(truth.is_true()))
        } else if object.is_instance_of::<PyInt>() {
            let digits =
                |_| object.str().map_or_else(|_| other(), |text| Ok(Value::Digits(text.to_str()?.into())));
            object.extract().map(Value::Count).or_else(digits)
        } else if depth > DEEPEST {
            other()
        } else if object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>() {
            object
                .try_iter()?
                .map(|entry| self.value(&entry?, depth + 1))
                .collect::<PyResult<_>>()
                .map(Value::List)
        } else if let Some(entries) = self.entries(object, depth)? {
            Ok(Value::Object(entries))
        } else if let Ok(number) = object.cast::<PyFloat>() {
            Ok(Value::Number(number.value()))
        } else if let Some(to_list) = object.getattr_opt(intern!(object.py(), "tolist"))? {
            self.value(&to_list.call0()?, depth + 1)
        } else if object.get_type().name()? == "Decimal" {
            Ok(Value::Digits(object.str()?.to_str()?.into()))
        } else {
            other()
        }
    }

    fn field(&mut self, member: &Bound<'py, PyAny>, depth: usize) -> PyResult<Value> {
        Ok(match self.value(member, depth)? {
            Value::Number(number) if self.drops_blanks && number.is_nan() => Value::Null,
            Value::Other(text) if self.drops_blanks && matches!(text.as_str(), "<NA>" | "NaT") => Value::Null,
            value => value,
        })
    }

    fn entries(&mut self, object: &Bound<'py, PyAny>, depth: usize) -> PyResult<Option<Entries>> {
        let mut entries = Entries::with_capacity(8);
        let add = |reader: &mut Self, key, member| {
            reader.field(&member, depth + 1).map(|value| entries.push((key, value)))
        };
        Ok(self.members(object, add)?.then_some(entries))
    }

    /// Visits the keys of a mapping, or the fields of a row that are not None. Returns false if it is neither.
    fn members(
        &mut self,
        object: &Bound<'py, PyAny>,
        mut visit: impl FnMut(&mut Self, Id, Bound<'py, PyAny>) -> PyResult<()>,
    ) -> PyResult<bool> {
        let mut visit_item =
            |reader: &mut Self, (key, member)| reader.id(&key).and_then(|key| visit(reader, key, member));
        if let Ok(dict) = object.cast_exact::<PyDict>() {
            dict.iter().try_for_each(|item| visit_item(self, item))?;
        } else if let Some(attributes) = self.attributes_of(object.get_type()) {
            for (attribute, name) in attributes.iter() {
                let member = object.getattr(attribute)?;
                if !member.is_none() {
                    visit(self, name.clone(), member)?;
                }
            }
        } else if let Ok(mapping) = object.cast::<PyMapping>() {
            mapping.items()?.iter().try_for_each(|item| visit_item(self, item.extract()?))?;
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn attributes_of(&mut self, class: Bound<'py, PyType>) -> Option<Attributes<'py>> {
        if let Some(known) = self.classes.iter().rfind(|known| known.0.is(&class)) {
            return Some(known.1.clone());
        }
        let found = attributes(&class).ok()?;
        self.classes.push((class, found.clone()));
        Some(found)
    }
}
