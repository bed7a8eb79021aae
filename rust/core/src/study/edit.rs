//! Transactions of edits, and what-ifs that are taken back.

use super::{Indices, Islanding, PartState, Study};
use crate::error::refuse_any;
use crate::network::members::check_members;
use crate::network::*;
use crate::{Control, Error, Problem, Result, threads};
use std::collections::BTreeSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

#[derive(Clone, Debug)]
pub enum Edit {
    /// Replaces the row with the same id, or adds one at the end of its table.
    Put(Row),
    Remove(Table, Id),
    Settings(Settings),
    Weather(Weather),
}

#[derive(Clone, Debug)]
pub struct WhatIf {
    pub system: Indices,
    /// Of the loads that were asked for; `None` where the what-if removes one.
    pub loads: Vec<Option<crate::Figures>>,
}

/// What it takes to go back.
#[derive(Default)]
pub(crate) struct Undo {
    rows: Vec<(Table, u32, Option<Row>)>,
    settings: Option<Settings>,
    weather: Option<Weather>,
    parts: Journal,
    states: Vec<(u32, PartState)>,
    /// Set if everything was compiled anew.
    whole: Option<(Layout, Vec<PartState>)>,
}

/// What the edits of a transaction touch.
#[derive(Default)]
struct Reach {
    parts: BTreeSet<u32>,
    sources: BTreeSet<u32>,
    /// Rows to check again.
    rows: BTreeSet<(Table, u32)>,
    is_everything: bool,
}

impl Study {
    /// Applies all the edits, or, if they leave the network invalid, none.
    pub fn apply(&mut self, edits: Vec<Edit>) -> Result<()> {
        let outcome = self.try_edits(edits).map(drop);
        if self.store.is_cluttered() {
            let Self { store, layout, states, .. } = Self::new(self.network())?;
            let is_live = |switch: &Id| store.slot(Table::Switch, switch).is_some();
            self.cache.retain(is_live);
            self.storage_cache.retain(is_live);
            (self.store, self.layout, self.states) = (store, layout, states);
        }
        outcome
    }

    /// Assesses each of several independent transactions, on threads. The study itself stays as it is.
    pub fn assess_many(
        &self,
        what_ifs: &[Vec<Edit>],
        loads: &[String],
        mode: Islanding,
        control: &Control,
    ) -> Result<Vec<Result<WhatIf>>> {
        loads.iter().try_for_each(|load| self.store.require(Table::Load, load).map(drop))?;
        self.map_what_ifs(what_ifs, mode, control, |study, assessment| {
            let figures = |load: &String| {
                let (number, index) = study.locate_load(load).ok()?;
                Some(study.result_cell(number, mode).get()?.load(index))
            };
            Ok(WhatIf { system: assessment.system, loads: loads.iter().map(figures).collect() })
        })
    }

    pub(crate) fn map_what_ifs<R: Send>(
        &self,
        what_ifs: &[Vec<Edit>],
        mode: Islanding,
        control: &Control,
        read: impl Fn(&Self, &super::Assessment) -> Result<R> + Sync,
    ) -> Result<Vec<Result<R>>> {
        let quiet = control.quiet();
        control.expect(what_ifs.len());
        // Every what-if starts from these results. If they cannot be had, the what-ifs may still be sound.
        if let Err(Error::Cancelled) = self.assess(mode, &quiet) {
            return Err(Error::Cancelled);
        }
        let (next, results) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
        threads::map(&vec![(); threads::count().min(what_ifs.len())], |()| {
            let mut copy = None;
            while let (index, Ok(())) = (next.fetch_add(1, Relaxed), control.check()) {
                let Some(edits) = what_ifs.get(index) else { break };
                let study: &mut Self = copy.get_or_insert_with(|| self.clone());
                let result = study.what_if(edits.clone(), |study| read(study, &study.assess(mode, &quiet)?));
                results.lock().expect("no holder of this lock can panic").push((index, result));
                control.advance(1);
            }
        });
        control.check()?;
        let mut results = results.into_inner().expect("no holder of this lock can panic");
        results.sort_by_key(|entry| entry.0);
        Ok(results.into_iter().map(|entry| entry.1).collect())
    }

    pub(crate) fn what_if<R>(
        &mut self,
        edits: Vec<Edit>,
        read: impl FnOnce(&Self) -> Result<R>,
    ) -> Result<R> {
        let undo = self.try_edits(edits)?;
        let result = read(self);
        self.take_back(undo);
        result
    }

    fn try_edits(&mut self, edits: Vec<Edit>) -> Result<Undo> {
        let mut undo = Undo::default();
        match self.write_and_compile(edits, &mut undo) {
            Ok(()) => Ok(undo),
            Err(error) => {
                self.take_back(undo);
                Err(error)
            }
        }
    }

    fn take_back(&mut self, undo: Undo) {
        for (table, slot, row) in undo.rows.into_iter().rev() {
            self.store.set(table, slot, row);
        }
        let rows = &mut self.store.rows;
        undo.settings.into_iter().for_each(|settings| rows.settings = settings);
        undo.weather.into_iter().for_each(|weather| rows.weather = weather);
        undo.whole.into_iter().for_each(|whole| (self.layout, self.states) = whole);
        self.layout.roll_back(undo.parts);
        undo.states.into_iter().rev().for_each(|(number, state)| self.states[number as usize] = state);
    }

    fn write_and_compile(&mut self, edits: Vec<Edit>, undo: &mut Undo) -> Result<()> {
        let (mut reach, mut problems) = (Reach::default(), Vec::new());
        for edit in edits {
            self.write(edit, undo, &mut reach, &mut problems);
        }
        if reach.is_everything {
            self.store.check_all(&mut problems);
        } else {
            self.store.check_settings(&mut problems);
            reach.rows.iter().for_each(|&(table, slot)| self.store.check_row(table, slot, &mut problems));
        }
        refuse_any(std::mem::take(&mut problems))?;

        let changed: BTreeSet<u32> = if !reach.is_everything
            && self.layout.regrow(&self.store, &reach.parts, reach.sources, &mut undo.parts)
        {
            undo.parts.iter().map(|entry| entry.0).collect()
        } else {
            self.layout.roll_back(std::mem::take(&mut undo.parts));
            let (layout, misshapen) = Layout::new(&self.store);
            refuse_any(misshapen)?;
            undo.whole =
                Some((std::mem::replace(&mut self.layout, layout), std::mem::take(&mut self.states)));
            self.layout.numbers().collect()
        };
        self.states.resize(self.layout.capacity().max(self.states.len()), PartState::default());
        let former_states = self.reset_states(&changed);
        if undo.whole.is_none() {
            undo.states = former_states;
        }
        for part in changed.iter().filter_map(|&number| self.layout.get(number)) {
            check_members(&self.store, part, &mut problems);
        }
        refuse_any(problems)
    }

    /// Forgets the results of the changed parts, and of the feeders whose substation now means something else.
    fn reset_states(&mut self, changed: &BTreeSet<u32>) -> Vec<(u32, PartState)> {
        let mut former = Vec::new();
        let mut reached = BTreeSet::new();
        for &number in changed {
            let part = self.layout.get(number);
            let state = part.map(|part| PartState::new(part)).unwrap_or_default();
            if state.upstream != self.states[number as usize].upstream {
                reached.extend(part.into_iter().flat_map(|part| self.layout.feeders_of(part)));
            }
            former.push((number, std::mem::replace(&mut self.states[number as usize], state)));
        }
        for &number in reached.difference(changed) {
            former.push((number, std::mem::take(&mut self.states[number as usize])));
        }
        former
    }

    fn write(&mut self, edit: Edit, undo: &mut Undo, reach: &mut Reach, problems: &mut Vec<Problem>) {
        let (table, slot, row) = match edit {
            Edit::Settings(settings) => {
                reach.is_everything = true;
                let old = std::mem::replace(&mut self.store.rows.settings, settings);
                undo.settings.get_or_insert(old);
                let profiles = self.store.rows.profiles.values().filter(|profile| profile.needs_fitting());
                for profile in profiles.cloned().collect::<Vec<_>>() {
                    self.write(Edit::Put(Row::Profile(profile)), undo, reach, problems);
                }
                return;
            }
            Edit::Weather(weather) => {
                reach.is_everything = true;
                let old = std::mem::replace(&mut self.store.rows.weather, weather);
                undo.weather.get_or_insert(old);
                return;
            }
            Edit::Put(mut row) => {
                if let Row::Profile(profile) = &mut row {
                    profile.fit_to(self.store.rows.settings.step_h);
                }
                let (table, id) = row.address();
                (table, self.store.slot(table, id).unwrap_or(self.store.rows.slot_count(table)), Some(row))
            }
            Edit::Remove(table, id) => match self.store.slot(table, &id) {
                Some(slot) => (table, slot, None),
                None => return problems.push(Problem::new(table.name(), &id, "", "no row has this id")),
            },
        };
        let steps_before = self.store.profile_steps();
        reach.is_everything |= table == Table::FailureType || (table == Table::Profile && row.is_none());
        self.note_reach(table, slot, reach);
        undo.rows.push((table, slot, self.store.set(table, slot, row)));
        self.note_reach(table, slot, reach);
        reach.is_everything |= steps_before != self.store.profile_steps();
    }

    /// Notes the parts and rows that depend on the row in a slot.
    fn note_reach(&self, table: Table, slot: u32, reach: &mut Reach) {
        let (store, rows) = (&self.store, &self.store.rows);
        let Some(id) = rows.id(table, slot) else { return };
        reach.rows.insert((table, slot));
        let node_name = match table {
            Table::FailureType => return,
            Table::Profile => return self.note_profile(slot, reach),
            Table::Branch => return self.note_branch(slot, reach),
            Table::Island if id == EVERY_SWITCH => return reach.is_everything = true,
            Table::Island | Table::Switch => {
                reach.rows.extend(store.slot(Table::Island, id).map(|island| (Table::Island, island)));
                let switch = store.slot(Table::Switch, id);
                reach.parts.extend(switch.and_then(|switch| self.layout.feeder_behind(switch)));
                let branch =
                    switch.and_then(|switch| store.slot(Table::Branch, &rows.switches[switch].branch));
                return branch.into_iter().for_each(|branch| self.note_branch(branch, reach));
            }
            Table::Source => {
                reach.sources.insert(slot);
                id
            }
            Table::Node => id,
            Table::Load => {
                let naming = rows
                    .islands
                    .iter()
                    .filter(|(_, island)| island.shedding.iter().any(|action| action.load == *id));
                reach.rows.extend(naming.map(|(island, _)| (Table::Island, island)));
                &rows.loads[slot].node
            }
            Table::Generator => &rows.generators[slot].node,
            Table::Battery => &rows.batteries[slot].node,
        };
        store.graph.nodes.find(node_name).into_iter().for_each(|node| self.note_node(node, reach));
    }

    fn note_node(&self, node: u32, reach: &mut Reach) {
        reach.parts.extend(self.layout.owner(node));
        reach.rows.extend(self.store.graph.attached(node));
    }

    fn note_branch(&self, branch: u32, reach: &mut Reach) {
        self.store.graph.ends[branch as usize].into_iter().for_each(|node| self.note_node(node, reach));
        for switch in self.store.switches_on(branch) {
            reach.rows.insert((Table::Switch, switch));
            reach.parts.extend(self.layout.feeder_behind(switch));
        }
    }

    fn note_profile(&self, profile: u32, reach: &mut Reach) {
        let rows = &self.store.rows;
        let name = Some(&rows.profiles[profile].name);
        reach.is_everything |= rows.settings.fault_weights.as_ref() == name;
        for number in self
            .layout
            .numbers()
            .filter(|&number| self.layout.part(number).profiles.binary_search(&profile).is_ok())
        {
            reach.parts.insert(number);
            let users = self
                .layout
                .part(number)
                .loads
                .iter()
                .filter(|demand| rows.loads.get(demand.slot).is_some_and(|l| l.profile.as_ref() == name));
            reach.rows.extend(users.map(|demand| (Table::Load, demand.slot)));
        }
    }
}
