"""Where new sectionalizers should go."""

from collections.abc import Iterable
from typing import Any

import msgspec

from .. import _core
from ..bridge import Progress, choice, core_errors, expected, mode_of, typed
from ..edits import Add
from ..errors import InputError, Problem
from ..records import Array, Displayed, Record
from ..study import Study, ids_of


class Economics(Record, frozen=True):
    """Yearly money by number of new switches."""

    cost: Array
    saving: Array
    net_return: Array
    best_count: int
    last_paying_count: int


class NewSwitch(Record, frozen=True):
    id: str
    branch: str
    remote: bool


class Allocation(Record, Displayed, frozen=True):
    """The best placement found. `curve` is the objective with at most 0, 1, ... new switches."""

    objective: str
    method: str
    branches: list[str]
    switches: list[NewSwitch]
    curve: Array
    lower_bound: float
    optimal: bool
    # Of the method "milp": the solver's relative gap for the full count.
    gap: float | None = None
    economics: Economics | None = None

    def edits(self) -> list[Add]:
        """The edits that install the new switches, for `Study.apply`."""
        return [
            Add("switches", kind="sectionalizer", **msgspec.structs.asdict(switch))
            for switch in self.switches
        ]


def allocate(
    study: Study,
    switches: int,
    *,
    objective: str = "ens",
    remote: bool = False,
    allowed: Iterable[object] | None = None,
    forbidden: Iterable[object] = (),
    islanding: str = "full",
    switch_cost: float | None = None,
    energy_cost: float | None = None,
    method: str = "tree",
    time_limit_s: float = 600.0,
    progress: Progress = None,
) -> Allocation:
    """Place at most `switches` new sectionalizers so that ENS or SAIDI is least.

    With the yearly `switch_cost` and the `energy_cost` of a kWh not supplied, also work out what each count
    returns. `time_limit_s` applies to the method "milp".
    """
    expected("study", study, Study)
    if switches < 0:
        raise InputError(Problem(f"must not be negative, not {switches}", field="switches"))
    if (switch_cost is None) != (energy_cost is None):
        raise InputError("economics need both the switch cost and the energy cost")
    if switch_cost is not None and choice("objective", objective, "ens", "saidi") != "ens":
        raise InputError("economics put a price on energy, so they need the objective ens")
    request = {
        "switches": switches,
        "objective": choice("objective", objective, "ens", "saidi"),
        "remote": bool(remote),
        "islanding": mode_of(islanding),
        "allowed": None if allowed is None else ids_of(allowed),
        "forbidden": ids_of(forbidden),
    }
    record: dict[str, Any]
    with core_errors:
        if choice("method", method, "tree", "milp") == "milp":
            from .milp import solve

            record = solve(study._core.copy(), request, time_limit_s, progress)
        else:
            record = study._core.allocate(request, progress)
        if switch_cost is not None and energy_cost is not None:
            record["economics"] = _core.economics(record["curve"], switch_cost, energy_cost)
    record |= {
        "objective": objective,
        "method": method,
        "branches": [s["branch"] for s in record["switches"]],
    }
    return typed(record, Allocation)
