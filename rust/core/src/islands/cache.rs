//! Island results by the digest of their inputs, so that rebuilding a part does not rerun its islands.

use crate::islands::microgrid::{Curves, Sampled};
use crate::islands::pooled::HorizonCurve;
use crate::network::Id;
use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Versions kept of each island: a what-if does not push out the study's own.
const VERSIONS: usize = 2;

#[derive(Clone, Default)]
pub(crate) struct IslandCaches {
    pub(super) curves: IslandCache<Version>,
    /// Of microgrids with unlike batteries: the position of the best among their choices of storage.
    pub(super) storage: IslandCache<Option<usize>>,
    /// Shared with all clones.
    runs: Arc<AtomicU64>,
}

impl IslandCaches {
    pub fn retain(&self, keep: impl Fn(&Id) -> bool) {
        self.curves.lock().retain(|switch, _| keep(switch));
        self.storage.lock().retain(|switch, _| keep(switch));
    }

    pub(super) fn count_run(&self) {
        self.runs.fetch_add(1, Relaxed);
    }

    /// How often an island's chain or sampler has been run.
    pub fn runs(&self) -> u64 {
        self.runs.load(Relaxed)
    }
}

#[derive(Clone, Default)]
pub(super) struct Version {
    pub pooled: Option<Arc<HorizonCurve>>,
    /// Of a microgrid, with their battery levels.
    pub by_levels: Vec<(usize, Arc<Curves>)>,
    /// Of a microgrid, by the digest of what was asked; the most recent first.
    pub sampled: Vec<(u128, Arc<Sampled>)>,
}

/// By the island's switch: its versions with their digests, the most recent first.
type Versions<V> = HashMap<Id, Vec<(u128, V)>>;

#[derive(Default)]
pub(super) struct IslandCache<V>(Mutex<Versions<V>>);

impl<V: Clone + Default> Clone for IslandCache<V> {
    fn clone(&self) -> Self {
        Self(Mutex::new(self.lock().clone()))
    }
}

impl<V: Default> IslandCache<V> {
    fn lock(&self) -> MutexGuard<'_, Versions<V>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives access to an island's version, making it the most recent.
    pub fn with<R>(&self, switch: &Id, fingerprint: u128, access: impl FnOnce(&mut V) -> R) -> R {
        let mut islands = self.lock();
        let versions = islands.entry(switch.clone()).or_default();
        let known = versions.iter().position(|version| version.0 == fingerprint);
        let version = known.map_or_else(|| (fingerprint, V::default()), |index| versions.remove(index));
        versions.insert(0, version);
        versions.truncate(VERSIONS);
        access(&mut versions[0].1)
    }
}
