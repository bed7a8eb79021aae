"""Writing a network in the form that the path asks for."""

import os
from pathlib import Path

from ..format import Network
from . import json_file
from .files import PathLike, file_error
from .output.kinds import FEEDER
from .output.rule import Outputs
from .tables.write import as_workbook, folder_files, write_as_folder


def _is_folder(path: PathLike) -> bool:
    """Whether a feeder written here becomes a folder of CSV files."""
    suffix = Path(path).suffix.lower()
    if suffix in (".csv", ".xls", ".xlsm", ".xlsb", ".ods"):
        raise file_error(path, "a feeder is written as .json, as .xlsx, or as a folder of CSV files")
    return not suffix or (names_folder(path) and suffix not in (".json", ".xlsx"))


def names_folder(path: PathLike) -> bool:
    return os.path.isdir(path) or os.fspath(path).endswith(("/", os.sep))  # noqa: PTH112


def check_feeder_output(path: PathLike, outputs: Outputs) -> None:
    outputs.refuse_input(path)
    outputs.check(folder_files(path) if _is_folder(path) else {path: FEEDER})


def write_feeder(network: Network, path: PathLike, outputs: Outputs) -> None:
    if _is_folder(path):
        write_as_folder(network, path, outputs)
    elif Path(path).suffix.lower() == ".xlsx":
        outputs.write(path, FEEDER, as_workbook(network, path))
    else:
        outputs.write(path, FEEDER, json_file.encode(network))
