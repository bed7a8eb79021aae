//! Applies edits together, and takes them back.

use super::reach::{Reach, keeps_tree};
use super::request::{Edit, NO_SUCH_ROW};
use crate::error::{Error, Problem, Result, refuse_any};
use crate::network::checks::electrical::check_voltages;
use crate::network::checks::islands::check_members;
use crate::network::checks::rows::{check_all, check_row, check_settings};
use crate::network::checks::topology::topology_problems;
use crate::network::compiled::Compiled;
use crate::network::fields::rows::{Settings, Weather};
use crate::network::fields::tables::{Row, Table};
use crate::network::tree::layout::{Journal, Layout};
use crate::network::tree::part::Patch;
use std::collections::{BTreeMap, BTreeSet};

/// What a transaction changed, and what it takes to go back.
#[derive(Default)]
pub(crate) struct Undo {
    /// The parts that were grown anew or are gone.
    pub regrown: BTreeSet<u32>,
    /// The parts in which failure data or demand changed.
    pub patched: BTreeMap<u32, Patch>,
    /// Each slot with what it held, and whether it kept its place in the tree.
    rows: Vec<(Table, u32, Option<Row>, bool)>,
    settings: Option<Settings>,
    weather: Option<Weather>,
    parts: Journal,
    /// Set if everything was compiled anew.
    layout: Option<Layout>,
}

impl Compiled {
    /// Applies all the edits, or, if they leave the network invalid, none.
    pub fn apply(&mut self, edits: Vec<Edit>) -> Result<Undo> {
        let mut transaction = Transaction {
            network: self,
            undo: Undo::default(),
            reach: Reach::default(),
            problems: Vec::new(),
        };
        edits.into_iter().for_each(|edit| transaction.write(edit));
        let (outcome, undo) = (transaction.compile(), transaction.undo);
        match outcome {
            Ok(()) => Ok(undo),
            Err(error) => {
                self.take_back(undo);
                Err(error)
            }
        }
    }

    pub fn take_back(&mut self, undo: Undo) {
        for (table, slot, row, is_patch) in undo.rows.into_iter().rev() {
            self.put(table, slot, row, is_patch);
            // Or else each what-if that adds a row would leave a slot behind.
            self.store.rows.release(table, slot);
        }
        let rows = &mut self.store.rows;
        undo.settings.into_iter().for_each(|settings| rows.settings = settings);
        undo.weather.into_iter().for_each(|weather| rows.weather = weather);
        undo.layout.into_iter().for_each(|layout| self.layout = layout);
        self.layout.roll_back(undo.parts);
    }

    fn put(&mut self, table: Table, slot: u32, row: Option<Row>, is_patch: bool) -> Option<Row> {
        if is_patch { self.store.rows.set(table, slot, row) } else { self.store.set(table, slot, row) }
    }
}

struct Transaction<'a> {
    network: &'a mut Compiled,
    undo: Undo,
    reach: Reach,
    problems: Vec<Problem>,
}

impl Transaction<'_> {
    fn write(&mut self, edit: Edit) {
        let store = &mut self.network.store;
        match edit {
            Edit::Request(request) => {
                request.resolve(store, &mut self.problems).into_iter().for_each(|edit| self.write(edit));
            }
            Edit::Settings(settings) => {
                self.reach.is_everything = true;
                self.undo.settings.get_or_insert(std::mem::replace(&mut store.rows.settings, settings));
                let profiles: Vec<_> =
                    store.rows.profiles.values().filter(|p| p.needs_fitting()).cloned().collect();
                profiles.into_iter().for_each(|profile| self.write(Edit::Put(Row::Profile(profile))));
            }
            Edit::Weather(weather) => {
                self.reach.is_everything = true;
                self.undo.weather.get_or_insert(std::mem::replace(&mut store.rows.weather, weather));
            }
            Edit::Put(mut row) => {
                if let Row::Profile(profile) = &mut row {
                    profile.fit_to(store.rows.settings.step_h());
                }
                let (table, id) = row.address();
                let known = store.slot(table, id);
                let is_patch = known.is_some_and(|slot| keeps_tree(store, slot, &row));
                let slot = known.unwrap_or(store.rows.slot_count(table));
                self.write_slot(table, slot, Some(row), is_patch);
            }
            Edit::Remove(table, id) => match store.slot(table, &id) {
                Some(slot) => self.write_slot(table, slot, None, false),
                None => self.problems.push(Problem::new(table.name(), &id, "", NO_SUCH_ROW)),
            },
        }
    }

    fn write_slot(&mut self, table: Table, slot: u32, row: Option<Row>, is_patch: bool) {
        let Self { network, undo, reach, .. } = self;
        if is_patch {
            reach.rows.insert((table, slot));
            reach.patched.push((table, slot));
            return undo.rows.push((table, slot, network.put(table, slot, row, true), true));
        }
        let steps_before = network.store.profile_steps();
        reach.is_everything |=
            matches!(table, Table::FailureType | Table::Sector) || (table == Table::Profile && row.is_none());
        reach.note_row(network, table, slot);
        undo.rows.push((table, slot, network.put(table, slot, row, false), false));
        reach.note_row(network, table, slot);
        reach.is_everything |= steps_before != network.store.profile_steps();
    }

    fn compile(&mut self) -> Result<()> {
        let Self { network: Compiled { store, layout }, undo, reach, problems } = self;
        // Edits that could not be written would only make the checks below mislead.
        refuse_any(std::mem::take(problems))?;
        if reach.is_everything {
            check_all(store, problems);
        } else {
            check_settings(store, problems);
            reach.rows.iter().for_each(|&(table, slot)| check_row(store, table, slot, problems));
            check_voltages(store, reach.sources.is_empty().then_some(&reach.rows), problems);
        }
        refuse_any(std::mem::take(problems))?;

        let sources = std::mem::take(&mut reach.sources);
        let keeps_trees = reach.patched.len() == undo.rows.len();
        if !reach.is_everything
            && (keeps_trees || layout.regrow(store, &reach.parts, sources, &mut undo.parts))
        {
            undo.regrown = undo.parts.iter().map(|entry| entry.0).collect();
            undo.patched = layout.patch(store, &reach.patched, &mut undo.parts);
        } else {
            layout.roll_back(std::mem::take(&mut undo.parts));
            let whole = Layout::new(store).ok_or_else(|| Error::Input(topology_problems(store)))?;
            undo.regrown = layout.numbers().chain(whole.numbers()).collect();
            undo.layout = Some(std::mem::replace(layout, whole));
        }
        let with_new_loads = undo
            .patched
            .iter()
            .filter(|(number, patch)| !patch.loads.is_empty() && !undo.regrown.contains(number));
        for &number in undo.regrown.iter().chain(with_new_loads.map(|entry| entry.0)) {
            layout.get(number).inspect(|part| check_members(store, part, problems));
        }
        refuse_any(std::mem::take(problems))
    }
}
