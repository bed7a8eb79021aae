"""Where jobs run: on this machine's threads, or on a Dask cluster."""

import logging
import os
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple

from ..errors import InputError, InputWarning, Problem
from ..extras import require
from .job import Job, work

_CONNECT_TIMEOUT_S = 15
_FETCH_TIMEOUT_S = 60
_LOST = "lost the Dask scheduler; run the command again to resume"


class Executor(NamedTuple):
    submit: Callable[[Job], "Future[dict[str, Any]]"]
    # How many jobs to keep in flight, so that workers stay busy and memory stays small.
    window: int


@contextmanager
def local() -> Iterator[Executor]:
    """Threads suffice, because the core releases the GIL."""
    stopped, cores = threading.Event(), os.cpu_count() or 1

    def stop_if_asked(done: int, total: int) -> None:
        if stopped.is_set():
            raise CancelledError

    pool = ThreadPoolExecutor(cores)
    try:
        yield Executor(lambda job: pool.submit(work, job, stop_if_asked), 2 * cores)
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)


@contextmanager
def _quiet_client() -> Iterator[None]:
    """It logs a traceback for each try at a lost scheduler, of which we say one line."""
    logger = logging.getLogger("distributed.client")

    def is_wanted(record: logging.LogRecord) -> bool:
        return record.levelno < logging.ERROR

    logger.addFilter(is_wanted)
    try:
        yield
    finally:
        logger.removeFilter(is_wanted)


@contextmanager
def _needing_scheduler() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # A client that has lost it raises plain exceptions too.
        raise RuntimeError(_LOST) from error


@contextmanager
def on_dask(address: str) -> Iterator[Executor]:
    """The scheduler reruns the jobs of a worker that it loses."""
    distributed = require("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            Problem(f"no Dask scheduler answers at '{address}': {error}", field="scheduler")
        ) from None

    def on_worker(*fields: Any) -> dict[str, Any]:
        """A local function travels as its code, so the scheduler does not need this package."""
        from gridrel_rs.batch import job

        return job.work(job.Job(*fields))

    def submit(job: Job) -> "Future[dict[str, Any]]":
        outcome: Future[dict[str, Any]] = Future()

        def finish(task: Any) -> None:
            try:
                # Without a limit it can wait for a client that has closed, and keep the process alive.
                outcome.set_result(task.result(timeout=_FETCH_TIMEOUT_S))
            except (CancelledError, OSError):
                outcome.set_exception(RuntimeError(_LOST))
            except Exception as error:  # Whatever a remote worker raises is this one file's failure.
                outcome.set_result({"error": f"failed on the cluster: {type(error).__name__}: {error}"})
            task.release()

        with warnings.catch_warnings(), _needing_scheduler():
            warnings.filterwarnings("ignore", "Sending large graph")
            client.submit(on_worker, *job, pure=False).add_done_callback(finish)
        return outcome

    with _quiet_client(), client:
        with _needing_scheduler():
            threads = sum(client.nthreads().values())
        if not threads:
            warnings.warn(InputWarning("the cluster has no workers yet; waiting for some"), stacklevel=1)
        yield Executor(submit, max(4 * threads, 32))
