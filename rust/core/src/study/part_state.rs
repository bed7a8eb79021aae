//! What a study knows of each part, and how parts of one source bear on each other.

use crate::indices::means::PartResult;
use crate::islands::service::Service;
use crate::network::{Circuit, Compiled, FarEnd, Part, Patch, Zone};
use crate::restoration::gauge::Unaided;
use crate::restoration::sweep::{Leak, Sweep, Upstream};
use std::sync::{Arc, OnceLock};

/// With more changed components than this, merging all of a part's faults again is the quicker.
const MOST_PATCHES: usize = 8;

/// What gets past the head of one feeder, or of all those of a source.
struct Leaks {
    unaided: Unaided,
    /// By the state of telecontrol: no head takes longer to open.
    longest_h: [f64; 2],
    /// The faults themselves, once a part with ties or islands has asked.
    faults: OnceLock<Arc<Leak>>,
}

#[derive(Clone, Default)]
pub(super) struct PartState {
    /// Of a substation side.
    pub upstream: Option<Arc<Upstream>>,
    /// Of a feeder whose head can fail: its source.
    pub leaks_to: Option<u32>,
    sweep: OnceLock<Arc<Sweep>>,
    /// A feeder's own; a substation side holds those of all its feeders.
    leaks: OnceLock<Arc<Leaks>>,
    /// Without the leaks of other feeders, where those are the same for all its loads.
    alone: OnceLock<Arc<PartResult>>,
    /// By mode; a part without islands uses only the first.
    pub results: [OnceLock<Arc<PartResult>>; 3],
}

/// Never waits for another thread, which may have taken on this one's work while it waited itself.
fn cached<T>(cell: &OnceLock<Arc<T>>, make: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let made = Arc::new(make());
        cell.get_or_init(|| made)
    })
}

impl PartState {
    pub fn new(part: &Part) -> Self {
        let upstream = part.head.is_none().then(|| Arc::new(Upstream::of(part)));
        let leaks_to = (part.head.is_some() && part.reaches_source()).then_some(part.source);
        Self { upstream, leaks_to, ..Self::default() }
    }

    pub fn patched(&self, part: &Part, patch: &Patch) -> Self {
        let known = self.sweep.get().filter(|_| patch.components.len() <= MOST_PATCHES);
        let patched = |sweep: &Arc<Sweep>| {
            let step = |sweep: Arc<Sweep>, &index| Arc::new(sweep.patched(part, index));
            OnceLock::from(patch.components.iter().fold(sweep.clone(), step))
        };
        let leaks = if patch.components.is_empty() { self.leaks.clone() } else { OnceLock::new() };
        Self { sweep: known.map(patched).unwrap_or_default(), leaks, ..Self::new(part) }
    }

    /// After its substation side, or the plans for it, have come to mean something else.
    pub fn forget_upstream(&mut self) {
        (self.alone, self.results) = Default::default();
    }

    /// After another feeder of its source has come to leak something else.
    pub fn forget_neighbours(&mut self) {
        self.results = Default::default();
        if self.upstream.is_some() {
            self.leaks.take();
        }
    }

    /// Whether its result needs only the leaks of other feeders added.
    pub fn is_known_alone(&self) -> bool {
        self.alone.get().is_some()
    }

    /// Roughly, in zones.
    pub fn work_left(&self, part: &Part) -> usize {
        let merging = if self.sweep.get().is_some() { 0 } else { part.points.len() };
        if self.is_known_alone() { 2 } else { part.zones.len() + part.ties.len() * 20 + merging }
    }
}

/// The states of a network's parts, by their numbers.
#[derive(Clone, Copy)]
pub(super) struct States<'a>(pub &'a Compiled, pub &'a [PartState]);

impl<'a> States<'a> {
    fn get(self, number: u32) -> (&'a Arc<Part>, &'a PartState) {
        (self.0.layout.part(number), &self.1[number as usize])
    }

    fn sweep(self, number: u32) -> &'a Sweep {
        let (part, state) = self.get(number);
        cached(&state.sweep, || Sweep::new(part))
    }

    /// Works out what the other parts of its source need of a feeder.
    pub fn prepare(self, number: u32) {
        self.1[number as usize].leaks_to.inspect(|_| _ = self.leaks(number));
    }

    fn leaks(self, number: u32) -> &'a Leaks {
        let (part, state) = self.get(number);
        cached(&state.leaks, || {
            let (mut unaided, mut longest_h) = (Unaided::default(), [0.0f64; 2]);
            if part.head.is_some() {
                let Zone { switch_h, by_hand_h, .. } = *part.zone(1);
                (unaided, longest_h) = (self.sweep(number).leaked(part), [switch_h, by_hand_h]);
            }
            for own in self.0.layout.leaking_feeders(part).map(|feeder| self.leaks(feeder)) {
                unaided.add_all(&own.unaided);
                longest_h = [0, 1].map(|state| longest_h[state].max(own.longest_h[state]));
            }
            Leaks { unaided, longest_h, faults: OnceLock::new() }
        })
    }

    fn leaked_faults(self, number: u32) -> &'a Leak {
        let part = self.get(number).0;
        cached(&self.leaks(number).faults, || {
            let mut leak = if part.head.is_some() { Leak::of(part) } else { Leak::default() };
            self.0.layout.leaking_feeders(part).for_each(|feeder| leak.add(self.leaked_faults(feeder)));
            leak
        })
    }

    /// A part's result, given what its islands serve.
    pub fn result(self, number: u32, circuit: Circuit, service: Service) -> PartResult {
        let (part, state) = self.get(number);
        let substation = self.0.layout.substation_of(part);
        let upstream = part.head.and_then(|_| self.1[substation as usize].upstream.as_deref());
        let with = |upstream| PartResult::new(circuit, self.sweep(number), upstream, service);
        let own = state.leaks_to.map(|_| number);
        if circuit.substation.unsure_heads.len() == usize::from(own.is_some()) {
            return with(upstream);
        }
        let all = self.leaks(substation);
        let mut to_other_sources = part.ties.iter().filter(|tie| tie.far == FarEnd::OtherSource);
        let has_quick_tie = to_other_sources.any(|tie| {
            part.telecontrols().any(|(state, _)| {
                [tie.switch_h, tie.by_hand_h][state as usize] < all.longest_h[state as usize]
            })
        });
        if has_quick_tie || !part.islands.is_empty() {
            let (all, own) = (self.leaked_faults(substation), own.map(|own| self.leaked_faults(own)));
            return with(Some(&upstream.cloned().unwrap_or_default().with_leaks(all, own, part)));
        }
        let shared =
            own.map_or_else(|| all.unaided.clone(), |own| all.unaided.less(&self.leaks(own).unaided));
        cached(&state.alone, || with(upstream)).with_shared(shared)
    }
}
