//! What a study knows of each part's switching plans, and what an edit leaves of that.
//!
//! Plans do not depend on failure data, so only edits of loads, wires and switches make them stale.

use crate::network::{Compiled, Contingency, Delays, Layout, Part, Telecontrol, Transfers, Undo};
use crate::powerflow::{Grid, Wiring};
use crate::switching::{Region, Wired, contingencies, outage_h};
use crate::{Control, Result, threads};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

/// By zone, and by the state of telecontrol. Only zones with faults get any.
type ZonePlans = [[OnceLock<Arc<[Contingency]>>; 2]];

#[derive(Clone, Default)]
pub(super) struct PlanState {
    /// How soon another source can feed the part, and how long its faults can darken its neighbours.
    backup_h: f64,
    outage_h: f64,
    /// Of a substation side. If it is not, its wiring is that of its feeders too.
    is_stiff: OnceLock<bool>,
    wiring: OnceLock<Arc<Wiring>>,
    zones: OnceLock<Arc<ZonePlans>>,
    delays: OnceLock<Arc<Delays>>,
}

/// How much of a part's state an edit makes stale; each includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stale {
    Delays,
    Plans,
    Wiring,
}

impl PlanState {
    fn new(part: &Part) -> Self {
        Self { backup_h: part.quickest_backup_h(), outage_h: outage_h(part), ..Self::default() }
    }

    fn forget(&mut self, stale: Stale) {
        self.delays.take();
        if stale >= Stale::Plans {
            self.zones.take();
        }
        if stale == Stale::Wiring {
            self.wiring.take();
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Plans {
    /// By the number of the part.
    states: Vec<PlanState>,
    /// How many zones have been planned for; shared with all clones.
    made: Arc<AtomicU64>,
}

impl Plans {
    pub fn forget_all(&mut self, layout: &Layout) {
        let state = |number| layout.get(number).map(|part| PlanState::new(part)).unwrap_or_default();
        self.states = (0..layout.capacity() as u32).map(state).collect();
    }

    pub fn made(&self) -> u64 {
        self.made.load(Relaxed)
    }

    fn state(&self, number: u32) -> &PlanState {
        &self.states[number as usize]
    }

    /// Whether a part's faults are yet to be planned for.
    pub fn is_due(&self, part: &Part, number: u32) -> bool {
        part.is_planned() && self.state(number).zones.get().is_none()
    }

    /// The part whose wiring holds this one's.
    pub fn wired_with(&self, network: &Compiled, number: u32) -> u32 {
        let substation = network.layout.substation_of(network.layout.part(number));
        let is_stiff = || Grid::is_stiff(&network.store, network.layout.part(substation));
        if *self.state(substation).is_stiff.get_or_init(is_stiff) { number } else { substation }
    }

    pub fn wiring(&self, network: &Compiled, number: u32) -> &Wiring {
        let number = self.wired_with(network, number);
        self.state(number).wiring.get_or_init(|| {
            let with_feeders = self.state(number).is_stiff.get() == Some(&false);
            let shares = network.store.rows.settings.load_shares().into_iter().map(|state| state.0);
            Arc::new(Wiring::new(Grid::new(network, network.layout.part(number), with_feeders), shares))
        })
    }

    /// The parts whose plans can hold this one's loads back, itself too.
    fn origins(&self, layout: &Layout, number: u32) -> impl Iterator<Item = u32> {
        let (part, backup_h) = (layout.part(number), self.state(number).backup_h);
        let others = backup_h.is_finite().then(|| layout.reaching_source(part)).into_iter().flatten();
        let others = others.filter(move |&other| other != number && backup_h < self.state(other).outage_h);
        [number].into_iter().chain(others).filter(move |_| part.is_planned())
    }

    pub fn origins_of_all(&self, layout: &Layout, numbers: impl Iterator<Item = u32>) -> BTreeSet<u32> {
        numbers.flat_map(|number| self.origins(layout, number)).collect()
    }

    /// Visits the plans for each zone of a part that has faults, making those that are missing.
    pub fn of_part(
        &self,
        network: &Compiled,
        number: u32,
        control: &Control,
        mut visit: impl FnMut(u32, Telecontrol, &Arc<[Contingency]>),
    ) -> Result<()> {
        let part = network.layout.part(number);
        let cells =
            self.state(number).zones.get_or_init(|| part.zones.iter().map(|_| Default::default()).collect());
        let faulty: Vec<u32> =
            (0..part.zones.len() as u32).filter(|&zone| part.faults_at(zone).next().is_some()).collect();
        for (telecontrol, _) in part.telecontrols() {
            let cell = |zone: u32| &cells[zone as usize][telecontrol as usize];
            let missing: Vec<u32> =
                faulty.iter().copied().filter(|&zone| cell(zone).get().is_none()).collect();
            if !missing.is_empty() {
                let region = Region::new(network, number, telecontrol);
                let wired = Wired::new(&region, |number| self.wiring(network, number));
                threads::try_map(&missing, |&zone| {
                    control.check()?;
                    cell(zone).get_or_init(|| {
                        self.made.fetch_add(1, Relaxed);
                        contingencies(&wired, zone).into()
                    });
                    Ok(())
                })?;
            }
            faulty.iter().for_each(|&zone| visit(zone, telecontrol, cell(zone).get().expect("just made")));
        }
        Ok(())
    }

    pub fn delays(&self, network: &Compiled, number: u32, control: &Control) -> Result<&Arc<Delays>> {
        let (layout, cell) = (&network.layout, &self.state(number).delays);
        if !layout.part(number).is_planned() {
            return Ok(Delays::none());
        }
        if let Some(known) = cell.get() {
            return Ok(known);
        }
        let mut delays = Delays::default();
        for origin in self.origins(layout, number) {
            self.of_part(network, origin, control, |zone, telecontrol, contingencies| {
                delays.add(layout.part(number), layout.part(origin), (zone, telecontrol), contingencies);
            })?;
        }
        Ok(cell.get_or_init(|| Arc::new(delays)))
    }

    /// Forgets what a transaction made stale. Returns the former state of each part whose figures that can change.
    pub fn follow(&mut self, network: &Compiled, undo: &Undo) -> Vec<(u32, PlanState)> {
        let layout = &network.layout;
        self.states.resize(layout.capacity().max(self.states.len()), PlanState::default());
        let mut former = BTreeMap::new();
        for &number in &undo.regrown {
            let new = layout.get(number).map(|part| PlanState::new(part)).unwrap_or_default();
            former.insert(number, std::mem::replace(&mut self.states[number as usize], new));
        }
        for (number, stale) in self.stale(network, undo, &former) {
            former.entry(number).or_insert_with(|| self.state(number).clone());
            self.states[number as usize].forget(stale);
        }
        former.into_iter().collect()
    }

    pub fn take_back(&mut self, former: Vec<(u32, PlanState)>) {
        former.into_iter().for_each(|(number, state)| self.states[number as usize] = state);
    }

    fn stale(
        &self,
        network: &Compiled,
        undo: &Undo,
        former: &BTreeMap<u32, PlanState>,
    ) -> BTreeMap<u32, Stale> {
        if network.store.rows.settings.transfers() != Transfers::Checked {
            return BTreeMap::new();
        }
        let layout = &network.layout;
        let reloaded = undo.patched.iter().filter(|(_, patch)| !patch.loads.is_empty()).map(|own| own.0);
        let changed =
            undo.regrown.iter().chain(reloaded).copied().filter(|&number| layout.get(number).is_some());
        let (mut rewired, mut sources) = (BTreeSet::new(), BTreeSet::new());
        for number in changed {
            let part = layout.part(number);
            rewired.insert(number);
            let is_shared = self.wired_with(network, number) != number || part.head.is_none();
            if is_shared && sources.insert(part.source) {
                rewired.extend(layout.parts_at_source(part));
            }
        }
        let ties = rewired.iter().flat_map(|&number| &layout.part(number).ties);
        let mut replanned: BTreeSet<u32> =
            ties.flat_map(|tie| layout.parts_beyond(tie)).chain(rewired.clone()).collect();
        // Before the edit or after it, whichever reaches further.
        let both = |number: u32| [self.state(number)].into_iter().chain(former.get(&number));
        let backup_h = |number: u32| both(number).map(|own| own.backup_h).fold(f64::INFINITY, f64::min);
        let outage_h = |number: u32| both(number).map(|own| own.outage_h).fold(0.0, f64::max);
        let by_source = |numbers: &mut dyn Iterator<Item = u32>,
                         time_h: &dyn Fn(u32) -> f64,
                         most: fn(f64, f64) -> f64| {
            let mut times_h = BTreeMap::new();
            for number in numbers {
                let known =
                    times_h.entry(layout.substation_of(layout.part(number))).or_insert(time_h(number));
                *known = most(*known, time_h(number));
            }
            times_h
        };
        let backups_h = by_source(&mut replanned.iter().copied(), &backup_h, f64::min);
        for (substation, soonest_h) in backups_h.into_iter().filter(|own| own.1.is_finite()) {
            replanned.extend(
                layout.reaching_source(layout.part(substation)).filter(|&own| soonest_h < outage_h(own)),
            );
        }
        let has_plans = |&number: &u32| {
            let mut zones =
                both(number).filter_map(|own| own.zones.get()).flat_map(|zones| zones.as_flattened());
            undo.regrown.contains(&number) || zones.any(|cell| cell.get().is_some())
        };
        let mut origins = replanned.iter().copied().filter(has_plans).chain(undo.patched.keys().copied());
        let mut stale: BTreeMap<u32, Stale> =
            undo.patched.keys().map(|&number| (number, Stale::Delays)).collect();
        for (substation, longest_h) in
            by_source(&mut origins, &outage_h, f64::max).into_iter().filter(|own| own.1 > 0.0)
        {
            let held =
                layout.parts_at_source(layout.part(substation)).filter(|&own| backup_h(own) < longest_h);
            stale.extend(held.map(|number| (number, Stale::Delays)));
        }
        stale.extend(replanned.into_iter().map(|number| (number, Stale::Plans)));
        stale.extend(rewired.into_iter().map(|number| (number, Stale::Wiring)));
        stale
    }
}
