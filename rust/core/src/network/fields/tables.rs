//! The tables of a network, and a row of any of them.

use super::declare::{Declared, Given, set_fields, set_given};
use super::rows::*;
use super::types::FieldType;
use super::value::{Entries, Id, Value};
use crate::error::Problem;

/// Calls a macro with each table's class of rows, its name, and the field that identifies a row.
macro_rules! with_tables {
    ($macro:ident) => {
        $macro!(
            FailureType types name, Profile profiles name, Source sources node, Branch branches id, Node nodes id,
            Switch switches id, Load loads id, Generator generators id, Battery batteries id, Island islands switch,
            Sector sectors name
        );
    };
}
pub(crate) use with_tables;

macro_rules! tables {
    ($($class:ident $table:ident $key:ident),*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Table { $($class),* }

        #[derive(Clone, Debug)]
        pub enum Row { $($class($class)),* }

        impl Table {
            pub const ALL: &[Self] = &[$(Self::$class),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$class => stringify!($table)),* }
            }

            pub fn key_field(self) -> &'static str {
                match self { $(Self::$class => stringify!($key)),* }
            }

            /// A row with nothing but its id.
            pub(crate) fn blank_row(self, id: Id) -> Row {
                match self { $(Self::$class => Row::$class($class { $key: id, ..$class::default() })),* }
            }
        }

        impl Row {
            pub fn address(&self) -> (Table, &Id) {
                match self { $(Self::$class(row) => (Table::$class, &row.$key)),* }
            }

            pub(crate) fn to_value(&self) -> Value {
                match self { $(Self::$class(row) => row.to_value()),* }
            }

            /// Returns false if a required field is left without a value. Problems name only their field.
            pub(crate) fn set_fields(&mut self, fields: Entries, is_new: bool, problems: &mut Vec<Problem>) -> bool {
                match self { $(Self::$class(row) => set_fields(row, fields, is_new, problems)),* }
            }
        }

        impl Network {
            /// Reads a row to the end of its table, unless it cannot stand. Only a table by name gives its `id` apart.
            pub(super) fn read_row(&mut self, table: Table, id: Id, given: &mut impl Given, problems: &mut Vec<Problem>) {
                let found_before = problems.len();
                match table { $(Table::$class => {
                    self.$table.push($class { $key: id, ..$class::default() });
                    let row = self.$table.last_mut().expect("just pushed");
                    let is_whole = set_given(row, given, true, problems);
                    problems[found_before..].iter_mut().for_each(|problem| problem.id = row.$key.to_string());
                    if !is_whole {
                        self.$table.pop();
                    }
                }),* }
            }

            pub(super) fn append(&mut self, table: Table, other: &mut Self) {
                match table { $(Table::$class => self.$table.append(&mut other.$table)),* }
            }

            /// Takes a table's rows out, each with its id.
            pub fn take_rows(&mut self, table: Table) -> Box<dyn Iterator<Item = (Id, Value)>> {
                match table { $(Table::$class => {
                    Box::new(std::mem::take(&mut self.$table).into_iter().map(|row| (row.$key.clone(), row.to_value())))
                }),* }
            }
        }
    };
}

with_tables!(tables);

impl Table {
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|table| table.name() == name)
    }

    /// Whether a file has it as an object with a row for each name, not as a list.
    pub fn is_by_name(self) -> bool {
        self.key_field() == "name"
    }
}

impl serde::Serialize for Table {
    fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(self.name())
    }
}

impl Network {
    /// The names of its tables, and of the rows that stand alone.
    pub(crate) fn editable() -> impl Iterator<Item = &'static str> {
        Self::names()
            .into_iter()
            .filter(|&name| Table::named(name).is_some() || matches!(name, "settings" | "weather"))
    }
}
