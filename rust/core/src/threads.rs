//! The thread pool. Work is always split the same way, so results do not depend on its size.

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::sync::{Arc, Mutex, PoisonError};

/// In rows.
const WORTH_HANDING_OVER: usize = 4_000;

struct Shared {
    /// Zero means one per core.
    wanted: usize,
    /// With the id of the process that made it: a forked child inherits the pool without its threads.
    pool: Option<(u32, Arc<ThreadPool>)>,
}

static SHARED: Mutex<Shared> = Mutex::new(Shared { wanted: 0, pool: None });

fn shared() -> std::sync::MutexGuard<'static, Shared> {
    let mut shared = SHARED.lock().unwrap_or_else(PoisonError::into_inner);
    // Dropping an inherited pool would signal threads that do not exist here.
    std::mem::forget(shared.pool.take_if(|(process, _)| *process != std::process::id()));
    shared
}

/// Sets the number of worker threads for the process; zero means one per core.
pub fn set_threads(count: usize) {
    let mut shared = shared();
    if shared.wanted != count {
        *shared = Shared { wanted: count, pool: None };
    }
}

/// The pool that all parallel work runs on.
pub fn pool() -> Arc<ThreadPool> {
    let mut shared = shared();
    let builder = ThreadPoolBuilder::new().num_threads(shared.wanted).thread_name(|n| format!("gridrel-{n}"));
    let start =
        || (std::process::id(), Arc::new(builder.build().expect("the system refused to start threads")));
    shared.pool.get_or_insert_with(start).1.clone()
}

fn install<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    if rayon::current_thread_index().is_some() { work() } else { pool().install(work) }
}

pub(crate) fn count() -> usize {
    install(rayon::current_num_threads)
}

/// Calls `work` with each index below `count`. It takes no type, so that the pool's code is compiled only once.
fn for_each(count: usize, work: &(dyn Fn(usize) + Sync)) {
    install(|| (0..count).into_par_iter().with_max_len(1 + count / 256).for_each(work));
}

/// Side by side, unless the work is on too few `rows` to be worth handing over.
pub(crate) fn join<A: Send, B: Send>(
    rows: usize,
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    if rows > WORTH_HANDING_OVER { install(|| rayon::join(a, b)) } else { (a(), b()) }
}

/// Hands out stretches so short that all they read can be fetched ahead.
pub(crate) fn for_each_stretch<T: Send>(items: &mut [T], work: &(dyn Fn(&mut [T]) + Sync)) {
    if items.len() <= WORTH_HANDING_OVER {
        return items.chunks_mut(64).for_each(work);
    }
    let (first, second) = items.split_at_mut(items.len() / 2);
    join(usize::MAX, || for_each_stretch(first, work), || for_each_stretch(second, work));
}

/// Maps in parallel, keeping the order. A single item stays on the calling thread.
pub(crate) fn map<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync + Send) -> Vec<R> {
    let results: Vec<Mutex<Option<R>>> = items.iter().map(|_| Mutex::new(None)).collect();
    let run = |index: usize| *results[index].lock().expect("each is locked once") = Some(work(&items[index]));
    if items.len() < 2 {
        (0..items.len()).for_each(run)
    } else {
        for_each(items.len(), &run)
    }
    results.into_iter().filter_map(|result| result.into_inner().expect("a panic has ended the map")).collect()
}

pub(crate) fn try_map<T: Sync, R: Send>(
    items: &[T],
    work: impl Fn(&T) -> crate::Result<R> + Sync + Send,
) -> crate::Result<Vec<R>> {
    map(items, work).into_iter().collect()
}
