//! Runs core work with the GIL released. Errors and panics become Python exceptions; Ctrl-C cancels.

use gridrel_core::{Control, Error, threads};
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

pyo3::create_exception!(_core, CoreError, PyValueError, "Bad input, as a list of problems.");

const POLL: Duration = Duration::from_millis(50);

/// Called with the units of work done and known of.
pub type Progress = Option<Py<PyAny>>;

pub type Object<'py> = PyResult<Bound<'py, PyAny>>;

/// A result of the core as dicts and lists.
pub fn plain<'py>(py: Python<'py>, result: &impl serde::Serialize) -> Object<'py> {
    Ok(pythonize::pythonize(py, result)?)
}

/// The core's errors as Python's.
pub fn checked<R>(result: gridrel_core::Result<R>) -> PyResult<R> {
    result.map_err(raised)
}

fn raised(error: Error) -> PyErr {
    match error {
        Error::Cancelled => PyKeyboardInterrupt::new_err(()),
        Error::Input(problems) => Python::attach(|py| {
            plain(py, &problems).map_or_else(|error| error, |records| CoreError::new_err((records.unbind(),)))
        }),
    }
}

fn guarded(work: &mut dyn FnMut()) -> PyResult<()> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        PyRuntimeError::new_err(format!("internal error in gridrel-rs: {}", text.unwrap_or("no message")))
    })
}

/// Runs `work` by a `runner` that is compiled once, not for every type of result.
fn through<R: Send>(
    work: impl FnOnce(&Control) -> gridrel_core::Result<R> + Send,
    runner: impl FnOnce(&mut (dyn FnMut(&Control) + Send)) -> PyResult<()>,
) -> PyResult<R> {
    let (mut work, mut result) = (Some(work), None);
    runner(&mut |control| result = work.take().map(|work| work(control)))?;
    checked(result.expect("the work has run"))
}

/// For work that ends soon by itself: runs on the calling thread.
pub fn brief<R: Send>(py: Python, work: impl FnOnce() -> gridrel_core::Result<R> + Send) -> PyResult<R> {
    through(|_| work(), |work| py.detach(|| guarded(&mut || work(&Control::default()))))
}

/// Runs on the pool, while the calling thread reports progress and looks for signals.
pub fn watched<R: Send>(
    py: Python,
    progress: Progress,
    work: impl FnOnce(&Control) -> gridrel_core::Result<R> + Send,
) -> PyResult<R> {
    through(work, |work| watch(py, progress, false, work))
}

/// The same for a search, which the first Ctrl-C only stops, so that it gives the best that it has found.
pub fn stoppable<R: Send>(
    py: Python,
    progress: Progress,
    work: impl FnOnce(&Control) -> gridrel_core::Result<R> + Send,
) -> PyResult<R> {
    through(work, |work| watch(py, progress, true, work))
}

fn watch(
    py: Python,
    progress: Progress,
    mut can_stop: bool,
    work: &mut (dyn FnMut(&Control) + Send),
) -> PyResult<()> {
    let control = &Control::default();
    let report = |py: Python| {
        progress.iter().try_for_each(|callback| callback.call1(py, control.progress()).map(drop))
    };
    py.detach(|| {
        let ((sender, receiver), mut pool) = (channel(), None);
        guarded(&mut || pool = Some(threads::pool()))?;
        pool.expect("the pool has started").in_place_scope(|scope| {
            scope.spawn(move |_| drop(sender.send(guarded(&mut || work(control)))));
            loop {
                match receiver.recv_timeout(POLL) {
                    Ok(result) => return result,
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(PyRuntimeError::new_err("the worker ended without a result"));
                    }
                    Err(RecvTimeoutError::Timeout) => {
                        Python::attach(|py| match py.check_signals().and_then(|()| report(py)) {
                            Err(error)
                                if error.is_instance_of::<PyKeyboardInterrupt>(py)
                                    && std::mem::take(&mut can_stop) =>
                            {
                                control.stop();
                                Ok(())
                            }
                            other => other.inspect_err(|_| control.cancel()),
                        })?
                    }
                }
            }
        })
    })?;
    report(py)
}
