"""Where new sectionalizers should go, and the way in to a budget's measures."""

from collections.abc import Iterable
from typing import Any, overload

import msgspec

from .. import _core
from ..bridge import Progress, choice, core_errors, expected, mode_of, typed
from ..edits import Add
from ..errors import InputError, Problem
from ..records import Array, Displayed, Record
from ..study import Study, ids_of
from .investment import Investment, Options, invest

OBJECTIVES = ("ens", "saidi", "saifi", "cost")
TIME_LIMIT_S = 600.0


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


@overload
def allocate(study: Study, switches: int, **keywords: Any) -> Allocation: ...
@overload
def allocate(study: Study, *, options: Options, budget: float, **keywords: Any) -> Investment: ...
def allocate(  # type: ignore[misc]
    study: Study,
    switches: int | None = None,
    *,
    options: Options | None = None,
    budget: float | None = None,
    objective: str = "ens",
    remote: bool = False,
    allowed: Iterable[object] | None = None,
    forbidden: Iterable[object] = (),
    islanding: str = "full",
    switch_cost: float | None = None,
    energy_cost: float | None = None,
    method: str = "tree",
    time_limit_s: float = TIME_LIMIT_S,
    progress: Progress = None,
) -> Allocation | Investment:
    """Lower the `objective`: "ens", "saidi", "saifi" or "cost".

    Either place at most `switches` new sectionalizers. With the yearly `switch_cost`, and for ENS the
    `energy_cost` of a kWh, also work out what each count returns. `time_limit_s` is for the method "milp".

    Or choose among `options` for at most a yearly `budget`. Ctrl-C then gives the best plan so far.
    """
    expected("study", study, Study)
    request: dict[str, Any] = {
        "objective": choice("objective", objective, *OBJECTIVES),
        "islanding": mode_of(islanding),
        "allowed": None if allowed is None else ids_of(allowed),
        "forbidden": ids_of(forbidden),
    }
    if (switches is None) == (options is None):
        raise InputError("give either a number of switches, or options and a budget")
    if (options is None) != (budget is None):
        raise InputError(
            Problem("is needed with options" if budget is None else "needs options", field="budget")
        )
    if options is not None:
        unused = {"remote": remote, "switch_cost": switch_cost is not None, "method": method != "tree"}
        for name, is_given in (unused | {"time_limit_s": time_limit_s != TIME_LIMIT_S}).items():
            if is_given:
                raise InputError(Problem("applies to a number of switches, not to options", field=name))
        return invest(study, options, request | {"budget": budget, "energy_cost": energy_cost}, progress)
    if switches is None or switches < 0:
        raise InputError(Problem(f"must not be negative, not {switches}", field="switches"))
    if objective == "cost" and energy_cost is None:
        # The curve is money already.
        energy_cost = None if switch_cost is None else 1.0
    elif (switch_cost is None) != (energy_cost is None):
        raise InputError("economics need both the switch cost and the energy cost")
    elif switch_cost is not None and objective != "ens":
        raise InputError("economics put a price on energy, so they need the objective ens")
    if method == "milp" and objective not in OBJECTIVES[:2]:
        raise InputError("the method milp sums hours, so it needs the objective ens or saidi")
    request |= {"switches": switches, "remote": bool(remote)}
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
