"""A network as a workbook or a folder of CSV files."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

from ...format import ROW_TABLES, Network
from ...rows import plain
from ..files import PathLike, csv_files, file_error
from ..grids.cells import guarded
from ..output.kinds import feeder_table
from ..output.rule import Kind, Outputs
from ..output.table_files import Table, csv_bytes, workbook_bytes
from .layout import OWNERS, PAIRS, SECTOR_POINT, TABLES, is_comment, transition_columns


def _value(row: Any, column: str) -> Any:
    for name in column.split("."):
        row = row[("low", "high").index(name)] if isinstance(row, list) else row and row.get(name)
    return row


def _table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Table:
    return Table(
        list(map(guarded, header)),
        [[guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in rows],
    )


def _records(data: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    """Every table but `profiles`, as rows of named values."""
    owned = [({owner: row["id"]}, row) for owner, table in OWNERS.items() for row in data[table]]
    wind = data["weather"]["wind"] or {}
    states = data["settings"]["load_states"] or {}
    singles = {
        "settings": data["settings"]
        | {"format_version": data["format_version"], "name": data["name"] or None},
        "weather": data["weather"],
    }
    return {
        **{name: data[name] for name in ROW_TABLES},
        **{
            name: [{"field": field, "value": _value(singles[name], field)} for field in fields]
            for name, fields in PAIRS.items()
        },
        "load_states": [dict(zip(states, values, strict=True)) for values in zip_longest(*states.values())],
        "types": [row | {"id": name} for name, row in data["types"].items()],
        "shedding": [
            action | {"switch": island["switch"]}
            for island in data["islands"]
            for action in island["shedding"]
        ],
        "levels": [
            owner | {"kw": kw, "probability": probability}
            for owner, row in owned
            if row["levels"]
            for kw, probability in zip_longest(row["levels"]["kw"], row["levels"]["probability"])
        ],
        "chains": [
            owner | {"kw": kw} | dict(zip(transition_columns(len(shares or ())), shares or (), strict=True))
            for owner, row in owned
            if row["chain"]
            for kw, shares in zip_longest(row["chain"]["kw"], row["chain"]["transition"])
        ],
        "wind_histogram": [
            {"edges_m_s": edge_m_s, "hours": hours}
            for edge_m_s, hours in zip_longest(wind.get("edges_m_s") or (), wind.get("hours") or ())
        ],
        "profile_files": [
            row | {"id": name, "utc": row["utc"] or None}
            for name, row in data["profiles"].items()
            if row["file"] or row["unit"] or row["step_h"]
        ],
        "sectors": [
            ({} if number else row) | {"id": name} | dict(zip(SECTOR_POINT, point, strict=True))
            for name, row in data["sectors"].items()
            for number, point in enumerate(list(zip_longest(*map(row.get, SECTOR_POINT))) or [(None, None)])
        ],
        "assumptions": [{"assumption": line} for line in data["assumptions"]],
    }


def tables_of(network: Network) -> dict[str, Table]:
    """All the tables, even empty ones: they show what can be filled in, and replace stale files."""
    data = plain(network)
    records = _records(data)
    states = max((len(row) - 2 for row in records["chains"]), default=2)
    tables = {}
    for name, fields in TABLES.items():
        if name == "profiles":
            columns = {name: row["values"] for name, row in data[name].items() if row["values"] is not None}
            steps = [(step, *values) for step, values in enumerate(zip_longest(*columns.values()))]
            tables[name] = Table([*fields, *map(guarded, columns)], steps)
        else:
            header = [*fields, *transition_columns(states if name == "chains" else 0)]
            tables[name] = _table(
                header, ([_value(row, column) for column in header] for row in records[name])
            )
    return tables


def as_workbook(network: Network, path: PathLike) -> bytes:
    fields = [(table, name, field) for table, columns in TABLES.items() for name, field in columns.items()]
    texts = {name for _, name, field in fields if field.kind is str} - {"value"}
    choices = {(table, name): field.choices for table, name, field in fields if field.choices}
    return workbook_bytes(tables_of(network), path, texts, choices)


def folder_files(folder: PathLike) -> dict[PathLike, Kind]:
    return {Path(folder, f"{name}.csv"): feeder_table(columns) for name, columns in TABLES.items()}


def write_as_folder(network: Network, folder: PathLike, outputs: Outputs) -> None:
    files = folder_files(folder)
    referred = {Path(folder) / profile.file for profile in network.profiles.values() if profile.file}
    for other in csv_files(folder) if Path(folder).is_dir() else ():
        if other not in files and other not in referred and not is_comment(other.stem):
            raise file_error(
                other, "would be read as part of the network; move it, or write to another folder"
            )
    # Without the byte-order mark, Excel takes UTF-8 for the local code page.
    tables = zip(files.items(), tables_of(network).values(), strict=True)
    outputs.write_all({path: (kind, csv_bytes(table, path, "utf-8-sig")) for (path, kind), table in tables})
