"""A network from a workbook or a folder of CSV files."""

from pathlib import Path
from typing import Any

from ...errors import InputError, Problem
from ...format import ROW_TABLES, Network
from ...rows import network_of, read_rows, refuse
from ..grids.grid import Grid
from ..grids.openers import Opener
from ..reading import Reading
from ..series.profiles import read_profiles
from .layout import NUMBER, OWNERS, PAIRS, SECTOR_POINT, TABLES, transition_columns
from .rows import TableRow, keys_of, read_cells, recognized, typed_rows
from .sources import TableSource

_CHAIN_COLUMNS = dict.fromkeys(transition_columns(1000), NUMBER)
_KEYS = {name: key for name, (_, key) in ROW_TABLES.items()} | {
    "types": "id",
    "profile_files": "id",
    "sectors": "id",
}


def _nested(values: dict[str, Any]) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for name, value in values.items():
        outer, dot, inner = name.partition(".")
        if dot:
            row.setdefault(outer, {})[inner] = value
        else:
            row[name] = value
    if shares := row.get("initial_soc"):
        # One share alone is a state of charge that is known.
        row["initial_soc"] = [shares.get("low", shares.get("high")), shares.get("high", shares.get("low"))]
    return row


class _Assembly:
    """Builds the feeder file's structure, and remembers where each part of it stood."""

    def __init__(self) -> None:
        self.data: dict[str, Any] = {}
        self.problems: list[Problem] = []
        self._grids: dict[str, Grid] = {}
        self._rows: dict[str, list[TableRow]] = {}
        # By table, id and field, any of which may be None.
        self._places: dict[tuple[str | None, str | None, str | None], Problem] = {}

    def read(self, table: str, opener: Opener) -> None:
        fields = TABLES[table] | (_CHAIN_COLUMNS if table == "chains" else {})
        try:
            grid = self._grids[table] = opener(keys_of(fields))
            rows = read_cells(grid, fields, self.problems)
        except InputError as error:
            self.problems += error.problems
            return
        self._places[table, None, None] = grid.problem("")
        if table in PAIRS:
            fields, rows = PAIRS[table], self._pairs(table, rows)
        self._rows[table] = typed_rows(grid, rows, fields, _KEYS.get(table), self.problems)

    def _fail(self, table: str, row: TableRow, field: str | None, message: str) -> None:
        self.problems.append(self._grids[table].problem(message, row.number, field))

    def _pairs(self, table: str, rows: list[TableRow]) -> list[TableRow]:
        pairs, taken = [], set[str]()
        for row in rows:
            name = str(row.values.get("field", "")).strip()
            if name.startswith("#"):
                continue
            field, complaint = recognized(name, keys_of(PAIRS[table]), "field", taken)
            if complaint:
                self._fail(table, row, name or "field", complaint if name else "is missing")
            if field:
                taken.add(field)
                self._places[table, None, field] = self._grids[table].problem("", row.number)
                pairs.append(
                    TableRow(row.number, {field: row.values["value"]} if "value" in row.values else {})
                )
        return pairs

    def _complete(self, table: str) -> list[TableRow]:
        """The rows that have all that they need."""
        needed = {name for name, field in TABLES[table].items() if field.is_required}
        for row in self._rows.get(table, []):
            for name in sorted(needed - row.values.keys()):
                self._fail(table, row, name, "is missing")
        return [row for row in self._rows.get(table, []) if needed <= row.values.keys()]

    def named(self, table: str, into: str) -> dict[str, dict[str, Any]]:
        rows: dict[str, dict[str, Any]] = {}
        for row in self._complete(table):
            if (name := row.values.pop("id")) in rows:
                self._fail(table, row, "id", f"'{name}' stands twice")
            rows[name] = row.values
            self._places[into, name, None] = self._grids[table].problem("", row.number)
        self.data[into] = rows
        return rows

    def assemble(self) -> None:
        for table in ROW_TABLES:
            self.data[table] = [_nested(row.values) for row in self._rows.get(table, [])]
            for row in self._rows.get(table, []):
                self._places[table, row.values.get(_KEYS[table]), None] = self._grids[table].problem(
                    "", row.number
                )
        for table in PAIRS:
            self.data[table] = _nested(
                {k: v for row in self._rows.get(table, []) for k, v in row.values.items()}
            )
        for name in {"format_version", "name"} & self.data["settings"].keys():
            self.data[name] = self.data["settings"].pop(name)
            self._places[None, None, name] = self._places["settings", None, name]
        self.named("types", "types")
        self.data["assumptions"] = [row.values["assumption"] for row in self._complete("assumptions")]
        for row in self._rows.get("wind_histogram", []):
            for name, value in row.values.items():
                self.data["weather"].setdefault("wind", {}).setdefault(name, []).append(value)
                self._places["weather", None, f"wind.{name}"] = self._places["wind_histogram", None, None]
        for row in self._complete("load_states"):
            for name, value in row.values.items():
                self.data["settings"].setdefault("load_states", {}).setdefault(name, []).append(value)
                self._places["settings", None, "load_states"] = self._places["load_states", None, None]
        self._attach_lists()
        self._gather_sectors()

    def _gather_sectors(self) -> None:
        """Each row adds a point to its sector's curve. Its other fields may stand on any of them."""
        sectors = self.data["sectors"] = {}
        for row in self._complete("sectors"):
            name, place = row.values.pop("id"), self._grids["sectors"].problem("", row.number)
            sector = sectors.setdefault(name, {})
            self._places.setdefault(("sectors", name, None), place)
            if not row.values.keys().isdisjoint(SECTOR_POINT):
                for field in SECTOR_POINT:
                    if field not in row.values:
                        self._fail("sectors", row, field, "is missing")
                    points = sector.setdefault(field, [])
                    self._places["sectors", name, f"{field}[{len(points)}]"] = place
                    points.append(row.values.pop(field, points[-1] + 1 if points else 0.0))
            for field, value in row.values.items():
                if sector.setdefault(field, value) != value:
                    self._fail("sectors", row, field, f"differs from that of an earlier row of '{name}'")
                self._places["sectors", name, field] = place

    def _attach_lists(self) -> None:
        """Give each row of `levels`, `chains` and `shedding` to the row that it belongs to."""
        for table, field, owners in (
            ("levels", "levels", OWNERS),
            ("chains", "chain", OWNERS),
            ("shedding", "shedding", {"switch": "islands"}),
        ):
            rows = self._complete(table)
            homes = {
                (column, home.get(_KEYS[name])): home
                for column, name in owners.items()
                for home in (self.data[name] if rows else ())
            }
            for row in rows:
                named = [(column, row.values.pop(column)) for column in owners if column in row.values]
                if len(named) != 1:
                    self._fail(table, row, None, "needs either a load or a generator")
                elif named[0] not in homes:
                    self._fail(table, row, named[0][0], f"'{named[0][1]}' is not in '{owners[named[0][0]]}'")
                else:
                    owner, place = (
                        (owners[named[0][0]], named[0][1]),
                        self._grids[table].problem("", row.number),
                    )
                    self._places.setdefault((*owner, field), place)
                    for part in self._append(table, row, homes[named[0]]):
                        self._places[*owner, part] = place

    def _append(self, table: str, row: TableRow, home: dict[str, Any]) -> list[str]:
        """Return what problems call the entries that the row became."""
        if table == "shedding":
            home.setdefault("shedding", []).append(row.values)
            return [f"shedding[{len(home['shedding']) - 1}]"]
        field, values = "levels", row.values
        if table == "chains":
            states = max((int(name[3:]) for name in values if name != "kw"), default=0)
            columns = transition_columns(states)
            for name in (name for name in columns if name not in values):
                self._fail(table, row, name, "is missing")
            field, values = "chain", {"kw": values["kw"], "transition": [values.get(n, 0.0) for n in columns]}
        model = home.setdefault(field, {})
        for name, value in values.items():
            model.setdefault(name, []).append(value)
        return [f"{field}[{len(model['kw']) - 1}]"]

    def located(self, problem: Problem) -> Problem:
        """A problem with the structure, at the place where the user sees it."""
        table, field = problem.table, problem.field or ""
        if problem.file:
            return problem
        root = field.partition(".")[0]
        entry = problem.message.removeprefix("entry ").partition("]")[0] + "]"
        for name in (root + entry, field, root):
            if name and (place := self._places.get((table, problem.id, name))):
                return problem._replace(file=place.file, table=place.table, row=place.row)
        if table in ROW_TABLES and problem.row:
            place = self._grids[table].problem("", self._rows[table][problem.row - 1].number)
        else:
            place = self._places.get((table, problem.id, None)) or self._places.get((table, None, None))
        return problem._replace(file=place.file, table=place.table, row=place.row) if place else problem


def _without_echoes(problems: list[Problem]) -> list[Problem]:
    """A cell that could not be read, or a column that is not there, is not also missing from its rows."""
    told = {
        (p.file, p.table, None if p.message == "this column is missing" else p.row, p.field)
        for p in problems
        if p.message != "is missing"
    }
    return [
        p
        for p in problems
        if p.message != "is missing" or not told & {(p.file, p.table, row, p.field) for row in (p.row, None)}
    ]


def read_tables(path: Path, data: bytes | None, reading: Reading) -> tuple[Network, list[Path]]:
    """The network in a workbook's `data`, or in a folder, and the files read.

    It is checked as a whole at once, because only here are the rows known that problems should name.
    """
    source, assembly = TableSource(path, data, reading), _Assembly()
    problems = assembly.problems
    if opener := source.named("profile_files"):
        assembly.read("profile_files", opener)
    described = assembly.named("profile_files", "profiles").values()
    referred = [source.folder / row["file"] for row in described if "file" in row]
    tables = source.tables(referred, problems)
    for table, opener in tables.items():
        if table not in ("profiles", "profile_files"):
            assembly.read(table, opener)
    assembly.assemble()
    network = network_of(read_rows(assembly.data, problems))
    inputs = [
        *source.files,
        *read_profiles(network, source.folder, problems, reading, tables.get("profiles")),
    ]
    if found := refuse(network, problems).problems:
        raise InputError(_without_echoes([assembly.located(problem) for problem in found]))
    return network, inputs
