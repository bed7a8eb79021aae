//! Progress and cancellation of long runs.

use crate::{Error, Result};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// Shared between a run and whoever watches it from another thread.
#[derive(Debug, Default)]
pub struct Control {
    cancelled: Arc<AtomicBool>,
    stopped: Arc<AtomicBool>,
    done: AtomicU64,
    total: AtomicU64,
}

impl Control {
    /// Makes the run end soon with [`Error::Cancelled`].
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
        self.stop();
    }

    /// Makes a search end soon with the best that it has found. Other runs go on.
    pub fn stop(&self) {
        self.stopped.store(true, Relaxed);
    }

    /// For a search: it counts no work, and is cancelled when this one is stopped.
    pub(crate) fn until_stopped(&self) -> Self {
        Self { cancelled: self.stopped.clone(), ..self.quiet() }
    }

    /// Units of work done, and known of so far.
    pub fn progress(&self) -> (u64, u64) {
        (self.done.load(Relaxed), self.total.load(Relaxed))
    }

    /// For a nested run that stops with this one but counts no work in it.
    pub(crate) fn quiet(&self) -> Self {
        Self { cancelled: self.cancelled.clone(), stopped: self.stopped.clone(), ..Self::default() }
    }

    pub(crate) fn expect(&self, units: usize) {
        self.total.fetch_add(units as u64, Relaxed);
    }

    pub(crate) fn advance(&self, units: usize) {
        self.done.fetch_add(units as u64, Relaxed);
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }
}
