"""Many feeder files at once, here or on a Dask cluster, resuming where an earlier run stopped."""

from collections.abc import Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path
from typing import Any

import msgspec

from .. import _core
from ..bridge import Progress, mode_of
from ..errors import InputError
from ..io.files import PathLike
from ..io.json_file import to_json
from ..io.output.kinds import result_table, signed
from ..io.output.result_files import check_result_folder
from ..io.output.rule import Outputs
from ..io.output.table_files import Table, csv_bytes
from ..io.reading import NO_OPTIONS, Reading
from ..records import Displayed, Indices, Record, Reliability
from . import executors
from .folders import feeders_in
from .job import describe, pack
from .journal import JOURNAL, Journal

_TABLE, _SUMMARY, _JOURNAL = "feeders.csv", "summary.json", "journal.jsonl"
_HEADER = ("file", "name", *Reliability.__struct_fields__, "error")
_KINDS = {
    _TABLE: result_table(_HEADER),
    _SUMMARY: signed("summary of a batch", rb'\{\s*"islanding": "\w+",\s*"total": \{'),
    _JOURNAL: JOURNAL,
}


class FileResult(Record, frozen=True):
    """One file's indices, or what was wrong with it."""

    file: str
    name: str | None = None
    system: Indices | None = None
    error: str | None = None
    warnings: list[str] = msgspec.field(default_factory=list)
    # Whether the result is that of an earlier run.
    reused: bool = False


class Fleet(Record, Displayed, frozen=True):
    """`total` is weighted by customers, over the files that did not fail."""

    islanding: str
    total: Indices
    feeders: list[FileResult]


def assess_files(
    files: Iterable[PathLike],
    output: PathLike,
    *,
    islanding: str = "full",
    scheduler: str | None = None,
    progress: Progress = None,
    force: bool = False,
) -> Fleet:
    """Assess each file, and write `feeders.csv` and `summary.json` into the folder `output`.

    A file whose content has a result there already is not assessed again. `scheduler` is a Dask address.
    A folder that is no feeder stands for the feeders in it. Files in `output` that have these names and are
    not earlier results are refused, unless `force` is given.
    """
    return run_batch(files, Path(output), mode_of(islanding), scheduler, NO_OPTIONS, progress, force=force)


def run_batch(
    files: Iterable[PathLike],
    folder: Path,
    islanding: str,
    scheduler: str | None,
    reading: Reading,
    progress: Progress,
    *,
    force: bool,
) -> Fleet:
    by_place: dict[Path, Path] = {}
    for path in (found for file in files for found in feeders_in(Path(file))):
        by_place.setdefault(path.resolve(), path)
    paths, inputs = list(by_place.values()), set(by_place)
    outputs = Outputs(inputs, force)
    check_result_folder(folder, outputs)
    outputs.check({folder / name: kind for name, kind in _KINDS.items()})
    journal = Journal(folder / _JOURNAL, outputs)
    outcomes: dict[Path, dict[str, Any]] = {}
    running: dict[Future[dict[str, Any]], tuple[Path, str]] = {}

    def collect(most_running: int) -> None:
        """Take in what has finished, waiting until no more than `most_running` are left."""
        while True:
            for future in wait(running, 0.2 if len(running) > most_running else 0, FIRST_COMPLETED).done:
                path, digest = running.pop(future)
                outcomes[path] = future.result()
                if "error" not in outcomes[path]:
                    journal.add(digest, outcomes[path])
            if progress:
                progress(len(outcomes), len(paths))
            if len(running) <= most_running:
                return

    with executors.local() if scheduler is None else executors.on_dask(scheduler) as executor:
        for path in paths:
            try:
                job, read = pack(path, islanding, reading)
            except InputError as error:
                own = (
                    problem._replace(file=None) if problem.file == str(path) else problem
                    for problem in error.problems
                )
                outcomes[path] = {"error": describe(InputError(own))}
                continue
            inputs.update(read)
            if earlier := journal.get(digest := job.digest()):
                outcomes[path] = earlier | {"reused": True}
            else:
                running[executor.submit(job)] = (path, digest)
            collect(executor.window)
        collect(0)
    rows = [msgspec.convert(outcomes[path] | {"file": _name(path)}, FileResult) for path in paths]
    systems = [msgspec.structs.asdict(row.system) for row in rows if row.system]
    fleet = Fleet(islanding, Indices(**_core.combined_indices(systems)), rows)
    _write(fleet, folder, outputs)
    return fleet


def _name(path: Path) -> str:
    return str(path).encode(errors="backslashreplace").decode()


def _write(fleet: Fleet, folder: Path, outputs: Outputs) -> None:
    cost = ("cost",) * any(row.system and row.system.cost is not None for row in fleet.feeders)
    rows = [
        [
            row.file,
            row.name,
            *(getattr(row.system, name, None) for name in Reliability.__struct_fields__),
            row.error,
            *(getattr(row.system, name, None) for name in cost),
        ]
        for row in fleet.feeders
    ]
    contents = {
        _TABLE: csv_bytes(Table(_HEADER + cost, rows), folder / _TABLE),
        _SUMMARY: msgspec.json.format(to_json(fleet)) + b"\n",
    }
    outputs.write_all({folder / name: (_KINDS[name], content) for name, content in contents.items()})
