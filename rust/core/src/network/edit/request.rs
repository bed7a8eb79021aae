//! Edits, and how one that names fields becomes whole rows.

use crate::check::close_match;
use crate::error::Problem;
use crate::network::fields::declare::set_fields;
use crate::network::fields::rows::{Network, Settings, Weather};
use crate::network::fields::tables::{Row, Table};
use crate::network::fields::types::inside;
use crate::network::fields::value::{Entries, Id, Value};
use crate::network::store::indexed::Store;
use smallvec::{SmallVec, smallvec};

#[derive(Clone, Debug)]
pub enum Edit {
    /// Replaces the row with the same id, or adds one at the end of its table.
    Put(Row),
    Remove(Table, Id),
    Settings(Settings),
    Weather(Weather),
    Request(Request),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    Update,
    Add,
    Remove,
}

/// An edit in the words of the feeder file. A field that is null gets its default back.
#[derive(Clone, Debug)]
pub struct Request {
    pub verb: Verb,
    pub table: Id,
    /// A new row may have its id among its fields instead. In `weather`, it may name `solar` or `wind`.
    pub id: Id,
    pub fields: Entries,
}

type Edits = SmallVec<[Edit; 1]>;

impl Request {
    /// The edits of whole rows that it comes to, as the store stands; none if it has problems.
    pub(super) fn resolve(mut self, store: &Store, problems: &mut Vec<Problem>) -> Edits {
        let (found_before, name) = (problems.len(), std::mem::take(&mut self.table));
        let mut id = Id::default();
        let edits = match (Table::named(&name), name.as_str()) {
            (Some(table), _) => {
                self.take_new_id(table);
                id = self.id.clone();
                self.of_row(table, store, problems)
            }
            (None, "settings" | "weather") if self.verb != Verb::Update => {
                refuse("can only be updated", problems)
            }
            (None, "settings") => {
                let mut settings = store.rows.settings.clone();
                set_fields(&mut settings, self.fields, false, problems);
                smallvec![Edit::Settings(settings)]
            }
            (None, "weather") => {
                smallvec![Edit::Weather(self.of_weather(store.rows.weather.clone(), problems))]
            }
            (None, other) => {
                let guess = close_match(other, Network::editable(), 0.0).unwrap_or_default();
                refuse(&format!("unknown table; did you mean '{guess}'?"), problems)
            }
        };
        for problem in &mut problems[found_before..] {
            (problem.table, problem.id) = (name.to_string(), id.to_string());
        }
        if problems.len() == found_before { edits } else { Edits::new() }
    }

    fn take_new_id(&mut self, table: Table) {
        if self.verb == Verb::Add && !table.is_by_name() {
            match self.fields.iter().find(|field| field.0 == table.key_field()) {
                Some(field) => self.id = field.1.clone().into_id().unwrap_or_default(),
                None if self.id.is_empty() => {}
                None => self.fields.push((table.key_field().into(), Value::Text(self.id.clone()))),
            }
        }
    }

    fn of_row(self, table: Table, store: &Store, problems: &mut Vec<Problem>) -> Edits {
        let Self { verb, id, fields, .. } = self;
        let mut row = match (verb, store.slot(table, &id)) {
            (Verb::Remove, _) => return smallvec![Edit::Remove(table, id)],
            (Verb::Add, Some(_)) => return refuse("duplicate id: a row has it already", problems),
            (Verb::Add, None) => table.blank_row(id.clone()),
            (Verb::Update, None) => return refuse(NO_SUCH_ROW, problems),
            (Verb::Update, Some(slot)) => store.rows.row(table, slot),
        };
        row.set_fields(fields, verb == Verb::Add, problems);
        match row.address().1 {
            same if *same == id => smallvec![Edit::Put(row)],
            taken if store.slot(table, taken).is_some() => {
                refuse(&format!("duplicate id: a row has '{taken}' already"), problems)
            }
            _ => smallvec![Edit::Remove(table, id), Edit::Put(row)],
        }
    }

    fn of_weather(self, mut weather: Weather, problems: &mut Vec<Problem>) -> Weather {
        let Self { id, fields, .. } = self;
        match (id.as_str(), &mut weather.solar, &mut weather.wind) {
            ("", ..) => set_fields(&mut weather, fields, false, problems),
            ("solar", Some(solar), _) => {
                inside(&id, problems, |problems| set_fields(solar, fields, false, problems))
            }
            ("wind", _, Some(wind)) => {
                inside(&id, problems, |problems| set_fields(wind, fields, false, problems))
            }
            _ => set_fields(&mut weather, vec![(id, Value::Object(fields))], false, problems),
        };
        weather
    }
}

pub(super) const NO_SUCH_ROW: &str = "no row has this id";

fn refuse(message: &str, problems: &mut Vec<Problem>) -> Edits {
    problems.push(Problem::new("", "", "", message));
    Edits::new()
}
