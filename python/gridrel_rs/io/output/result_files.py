"""Result tables as CSV files or a workbook."""

from collections.abc import Collection, Mapping
from pathlib import Path

from ..files import PathLike, file_error
from .kinds import folder_holds_feeder, result_book
from .rule import Kind, Outputs
from .table_files import Columns, by_rows, csv_bytes, workbook_bytes


def check_result_folder(folder: PathLike, outputs: Outputs) -> None:
    """Other CSV files beside a feeder's would be read as its tables."""
    outputs.refuse_input(folder)
    if folder_holds_feeder(folder):
        outputs.refuse(folder, "holds a feeder, which results would spoil")


def _csv_paths(folder: PathLike, names: Collection[str]) -> dict[str, Path]:
    """One table alone may also be given a file's name."""
    is_file = len(names) == 1 and Path(folder).suffix.lower() == ".csv"
    return {name: Path(folder) if is_file else Path(folder, f"{name}.csv") for name in names}


def check_csv(kinds: Mapping[str, Kind], folder: PathLike, outputs: Outputs) -> None:
    paths = _csv_paths(folder, kinds)
    check_result_folder(next(iter(paths.values())).parent, outputs)
    outputs.check({path: kinds[name] for name, path in paths.items()})


def write_csv(
    tables: Mapping[str, Columns], kinds: Mapping[str, Kind], folder: PathLike, outputs: Outputs
) -> None:
    check_csv(kinds, folder, outputs)
    paths = _csv_paths(folder, kinds)
    outputs.write_all(
        {paths[name]: (kinds[name], csv_bytes(table, paths[name])) for name, table in by_rows(tables).items()}
    )


def check_xlsx(sheets: Collection[str], path: PathLike, outputs: Outputs) -> None:
    if Path(path).suffix.lower() != ".xlsx":
        raise file_error(path, "a workbook's name must end in .xlsx")
    outputs.check({path: result_book(sheets)})


def write_xlsx(tables: Mapping[str, Columns], path: PathLike, outputs: Outputs) -> None:
    check_xlsx(tables, path, outputs)
    outputs.write(path, result_book(tables), workbook_bytes(by_rows(tables), path))
