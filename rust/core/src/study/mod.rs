//! A checked, compiled network that remembers what it has computed.

mod assessment;
mod cache;
mod compare;
mod edit;
mod evaluate;
mod explain;
mod islands;
mod microgrids;
mod notes;
mod outline;
mod plausibility;
mod ranking;
mod slips;
mod step_check;

pub use assessment::{Assessment, FeederResult, Indices, IslandResult, LoadColumns, MicrogridResult};
pub(crate) use assessment::{PartResult, Totals};
pub use compare::{Comparison, Improvement};
pub use edit::{Edit, WhatIf};
pub(crate) use evaluate::{Inputs, finish};
pub use explain::{Cause, Explanation, ScenarioMatrix, StageUse};
pub use islands::IslandStudy;
pub(crate) use microgrids::ConnectedMicrogrid;
pub use microgrids::Survival;
pub use notes::{Notes, SlowBreaker};
pub use outline::{Outline, Vertex};
pub use plausibility::{IMPLAUSIBLE_SAIDI_H, IMPLAUSIBLE_SAIFI};
pub use ranking::FaultShare;

use crate::error::refuse_any;
use crate::network::members::check_members;
use crate::network::{Id, Layout, Network, Part, Store};
use crate::restoration::sweep::Upstream;
use crate::{Control, Result, threads};
use cache::IslandCache;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

/// Conti's cases I, II and III.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Islanding {
    /// Ignores every island.
    Off,
    /// Freezes each island in its first step.
    Static,
    #[default]
    Full,
}

/// What is known of one part.
#[derive(Clone, Default)]
struct PartState {
    /// Of a substation.
    upstream: Option<Arc<Upstream>>,
    /// By mode; a part without islands uses only the first.
    results: [OnceLock<Arc<PartResult>>; 3],
}

/// How much work a study and its clones have done, to show what an edit costs.
#[derive(Debug, Default)]
struct Counters {
    parts: AtomicU64,
    island_runs: AtomicU64,
}

#[derive(Clone)]
pub struct Study {
    pub(crate) store: Store,
    pub(crate) layout: Layout,
    states: Vec<PartState>,
    cache: IslandCache,
    /// Of microgrids with unlike batteries: the position of the best among their choices of storage.
    storage_cache: IslandCache<Option<usize>>,
    counters: Arc<Counters>,
}

impl Study {
    /// Checks and compiles a network, or lists all that is wrong with it.
    pub fn new(network: Network) -> Result<Self> {
        let (store, mut problems) = Store::new(network);
        let is_large = store.rows.branches.live() > 5_000;
        let mut check = || store.check_all(&mut problems);
        let ((layout, misshapen), ()) = if is_large {
            threads::join(|| Layout::new(&store), check)
        } else {
            (Layout::new(&store), check())
        };
        if misshapen.is_empty() {
            layout.numbers().for_each(|number| check_members(&store, layout.part(number), &mut problems));
        }
        problems.extend(misshapen);
        refuse_any(problems)?;
        let states = vec![PartState::default(); layout.capacity()];
        let mut study = Self {
            store,
            layout,
            states,
            cache: IslandCache::default(),
            storage_cache: IslandCache::default(),
            counters: Arc::default(),
        };
        for number in study.layout.numbers() {
            study.states[number as usize] = PartState::new(study.layout.part(number));
        }
        Ok(study)
    }

    /// The rows as they stand.
    pub fn network(&self) -> Network {
        self.store.rows.to_network()
    }

    pub fn step_h(&self) -> f64 {
        self.store.rows.settings.step_h
    }

    /// Computes the indices, redoing only the parts that edits have reached since the last time.
    pub fn assess(&self, mode: Islanding, control: &Control) -> Result<Assessment> {
        let stale: Vec<u32> = self.stale(mode).collect();
        let islands =
            |&number: &u32| if mode == Islanding::Off { 0 } else { self.layout.part(number).islands.len() };
        control.expect(stale.iter().map(islands).sum());
        let evaluate = |&number: &u32| {
            let result = Arc::new(self.evaluate(number, mode, control)?);
            self.counters.parts.fetch_add(1, Relaxed);
            self.result_cell(number, mode).get_or_init(|| result);
            Ok(())
        };
        if self.is_quick(mode) {
            stale.iter().try_for_each(evaluate)?;
        } else {
            threads::try_map(&stale, evaluate)?;
        }
        let result = |number| self.result_cell(number, mode).get().expect("just evaluated").clone();
        Ok(Assessment::new(self.store.rows.clone(), mode, self.layout.numbers().map(result).collect()))
    }

    /// Whether `assess` has so little left to do that handing it to other threads would cost more.
    pub fn is_quick(&self, mode: Islanding) -> bool {
        let mut points = 0;
        self.stale(mode).map(|number| self.layout.part(number)).all(|part| {
            points += part.points.len() + 10 * part.ties.len().min(1) * part.zones.len();
            points < 30_000
                && (mode == Islanding::Off
                    || part.islands.iter().all(|site| site.method == crate::Method::Given))
        })
    }

    /// Forgets all results, so that the next `assess` does the whole work.
    pub fn clear_results(&mut self) {
        (self.cache, self.storage_cache) = Default::default();
        for number in self.layout.numbers() {
            self.states[number as usize] = PartState::new(self.layout.part(number));
        }
    }

    /// Parts evaluated, and runs of an island's chain or programme, so far.
    pub fn work_done(&self) -> (u64, u64) {
        (self.counters.parts.load(Relaxed), self.counters.island_runs.load(Relaxed))
    }

    fn stale(&self, mode: Islanding) -> impl Iterator<Item = u32> {
        self.layout.numbers().filter(move |&number| self.result_cell(number, mode).get().is_none())
    }

    fn result_cell(&self, number: u32, mode: Islanding) -> &OnceLock<Arc<PartResult>> {
        let index = if self.layout.part(number).islands.is_empty() { 0 } else { mode as usize };
        &self.states[number as usize].results[index]
    }

    pub(crate) fn substation(&self, part: &Part) -> &Arc<Part> {
        self.layout.part(self.layout.substation_of(part))
    }

    /// What a feeder's substation means to it; `None` for a substation.
    pub(crate) fn upstream(&self, part: &Part) -> Option<&Upstream> {
        part.head.and_then(|_| self.states[self.layout.substation_of(part) as usize].upstream.as_deref())
    }

    pub(crate) fn parts(&self) -> impl Iterator<Item = &Arc<Part>> {
        self.layout.numbers().map(|number| self.layout.part(number))
    }
}

impl PartState {
    fn new(part: &Part) -> Self {
        Self { upstream: part.head.is_none().then(|| Arc::new(Upstream::of(part))), ..Self::default() }
    }
}

/// A zone is named by its switch, or by its source's node.
pub(crate) fn zone_name<'a>(rows: &'a crate::network::Rows, part: &Part, zone: u32) -> &'a Id {
    if zone == 0 { &rows.sources[part.source].node } else { &rows.switches[part.zone(zone).switch].id }
}
