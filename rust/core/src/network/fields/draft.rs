//! Reads a network piece by piece, so that only one row at a time is held without its type.

use super::declare::{DUPLICATE_KEY, Given, Listed, set_fields};
use super::rows::{FORMAT_VERSION, Network};
use super::tables::Table;
use super::value::{Id, Value};
use crate::error::{Error, Problem, Result};
use std::collections::HashSet;

/// As much of a network as its input gives, and all that is wrong with that input.
#[derive(Debug, Default)]
pub struct Draft {
    pub network: Network,
    pub problems: Vec<Problem>,
    keys: HashSet<Id>,
    newer_version: Option<Value>,
}

impl Draft {
    /// Starts a key of the file. Gives its table if that is a list, whose rows can go to `add_row` one by one.
    pub fn open(&mut self, key: &str) -> Option<Table> {
        if !self.keys.insert(key.into()) {
            self.problems.push(Problem::new(key, "", "", DUPLICATE_KEY));
        }
        Table::named(key).filter(|table| !table.is_by_name())
    }

    /// Takes the whole value of the key that was opened.
    pub fn set(&mut self, key: &str, value: Value) {
        match (Table::named(key), value) {
            (Some(_), Value::Null) => {}
            (Some(table), Value::List(rows)) if !table.is_by_name() => {
                rows.into_iter().enumerate().for_each(|(index, row)| self.add_row(table, index, row));
            }
            (Some(table), Value::Object(rows)) if table.is_by_name() => {
                let mut names = HashSet::new();
                for (name, row) in rows {
                    if names.insert(name.clone()) {
                        self.add_value(table, name, None, row);
                    } else {
                        self.problems.push(Problem::new(key, &name, "", DUPLICATE_KEY));
                    }
                }
            }
            (Some(table), other) => {
                let shape = if table.is_by_name() { "an object of named rows" } else { "a list of rows" };
                self.problems.push(Problem::new(key, "", "", format!("must be {shape}, not {other}")));
            }
            (None, value) if key == "format_version" && value.number() > Some(FORMAT_VERSION as f64) => {
                self.newer_version = Some(value);
            }
            (None, value) => self.set_other(key, value),
        }
    }

    #[inline]
    pub fn add_row(&mut self, table: Table, index: usize, row: Value) {
        self.add_value(table, Id::default(), Some(index + 1), row);
    }

    /// Refuses a later format outright, since its other problems would mislead.
    pub fn finish(self) -> Result<Self> {
        let Some(version) = &self.newer_version else { return Ok(self) };
        let message = format!(
            "is {version}, newer than the {FORMAT_VERSION} that this gridrel-rs reads; upgrade gridrel-rs"
        );
        Err(Error::argument("format_version", message))
    }

    pub fn refuse_whole(value: &Value) -> Error {
        Error::argument("", format!("a feeder file is an object with tables, not {value}"))
    }

    fn add_value(&mut self, table: Table, name: Id, number: Option<usize>, value: Value) {
        let fields = match value {
            Value::Object(fields) => fields,
            other => {
                let problem = Problem::new(
                    table.name(),
                    &name,
                    "",
                    format!("must be an object with fields, not {other}"),
                );
                self.problems.push(Problem { row: number, ..problem });
                // A named row is kept without its fields, so that those which name it are not blamed too.
                if table.is_by_name() { Vec::new() } else { return }
            }
        };
        self.add_given(table, name, number, &mut Listed::from(fields));
    }

    #[inline]
    pub(super) fn add_given(
        &mut self,
        table: Table,
        name: Id,
        number: Option<usize>,
        given: &mut impl Given,
    ) {
        let found_before = self.problems.len();
        self.network.read_row(table, name, given, &mut self.problems);
        for problem in &mut self.problems[found_before..] {
            (problem.table, problem.row) = (table.name().into(), number);
        }
    }

    /// Takes the rows of a table that were read apart, and came after `rows_before` others.
    pub(super) fn append(&mut self, table: Table, later: &mut Self, rows_before: usize) {
        self.network.append(table, &mut later.network);
        let renumbered =
            |problem: Problem| Problem { row: problem.row.map(|row| rows_before + row), ..problem };
        self.problems.extend(later.problems.drain(..).map(renumbered));
    }

    /// Problems inside `settings` and `weather` name those as their table.
    fn set_other(&mut self, key: &str, value: Value) {
        let found_before = self.problems.len();
        set_fields(&mut self.network, vec![(key.into(), value)], false, &mut self.problems);
        if Network::editable().any(|name| name == key) {
            for problem in &mut self.problems[found_before..] {
                (problem.table, problem.field) =
                    (key.into(), problem.field[key.len()..].trim_start_matches('.').into());
            }
        }
    }
}
