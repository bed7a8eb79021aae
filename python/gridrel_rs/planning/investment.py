"""What a budget should buy."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from ..bridge import Progress, core_errors, typed
from ..edits import Add, Update
from ..errors import InputError
from ..format import ROW_TABLES, MeasureOption, MeasureOptions
from ..io import json_file
from ..io.files import PathLike
from ..records import Array, Displayed, Indices, Record
from ..rows import fields_of
from ..study import Study

# An options file, what it holds, or only its list.
Options = PathLike | MeasureOptions | Mapping[str, Any] | Sequence[MeasureOption | Mapping[str, Any]]


class ChangedRow(Record, frozen=True):
    """A row as the feeder file has it once a measure is taken."""

    table: str
    is_new: bool
    fields: dict[str, Any]


class Measure(Record, frozen=True):
    kind: str
    # A branch; for "automate" a switch.
    at: str
    cost: float
    # What it takes off the objective, given the measures before it, and what is then left.
    gain: float
    value: float
    # Its row among the options, from 1.
    option: int
    rows: list[ChangedRow]


class BudgetCurve(Record, frozen=True):
    """The best plans found up to the budget, the cheapest first. The first is to do nothing."""

    spent: Array
    value: Array
    # The cost of outages that each saves, less its own; None unless outages are priced.
    net_return: Array | None


class BestBudget(Record, frozen=True):
    """The point of the curve with the highest return."""

    budget: float
    net_return: float


class Investment(Record, Displayed, frozen=True):
    """The best plan found for a budget, with its `measures` in order of worth. Money is yearly."""

    objective: str
    budget: float
    spent: float
    value: float
    measures: list[Measure]
    before: Indices
    after: Indices
    curve: BudgetCurve
    best_budget: BestBudget | None
    # No plan gets below it, and so none is better by more than the share `gap`. None where no bound is known.
    lower_bound: float | None
    gap: float | None
    optimal: bool
    # Whether Ctrl-C cut the search short.
    interrupted: bool
    # The most breakers and fuses on any way through a new one.
    in_series: int
    plans_assessed: int
    # Of options that have no place in this network.
    warnings: list[str]

    def edits(self) -> list[Add | Update]:
        """The edits that take its measures, for `Study.apply`."""

        def edit(row: ChangedRow) -> Add | Update:
            if row.is_new:
                return Add(row.table, **row.fields)
            blank = dict.fromkeys(fields_of(ROW_TABLES[row.table][0]))
            return Update(row.table, row.fields["id"], **blank | row.fields)

        return [edit(row) for measure in self.measures for row in measure.rows]


def invest(study: Study, options: Options, request: dict[str, Any], progress: Progress) -> Investment:
    file = os.fspath(options) if isinstance(options, str | os.PathLike) else None
    given = json_file.read_text(file) if file is not None else options
    try:
        with core_errors:
            record = study._core.invest(
                {"options": given} if isinstance(given, list | tuple) else given, request, progress
            )
    except InputError as error:
        raise InputError(
            p._replace(file=file) if p.table == "options" else p for p in error.problems
        ) from None
    return typed(record | {"objective": request["objective"], "budget": float(request["budget"])}, Investment)
