"""Usberti's mixed-integer model, solved by HiGHS. The core builds the model; this hands it over."""

import time
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from ..bridge import Progress
from ..errors import InputError, Problem
from ..extras import require

_LARGEST_COST = 1e3
# How far a placement's true value may lie above the solver's, as a share, for the solver's proof to hold.
_SAME_VALUE = 1e-6


class Solution(NamedTuple):
    branches: list[str]
    gap: float | None
    is_optimal: bool
    # The solver's own value of the placement.
    value: float | None = None


def _run_interruptibly(solver: Any) -> None:
    """highspy's own handling of Ctrl-C prints to standard output, and may swallow it."""
    solver.HandleUserInterrupt = True
    thread = solver.startSolve()
    try:
        while not solver.wait(0.1)[0]:
            pass
    except KeyboardInterrupt:
        solver.cancelSolve()
        thread.join()
        raise


def run_highs(model: dict[str, Any], switches: int, time_limit_s: float) -> Solution:
    highspy = require("highspy", "milp")
    columns, binaries = len(model["cost"]), len(model["branches"])
    if not binaries or not switches:
        return Solution([], 0.0, True)
    lp = highspy.HighsLp()
    # The solver's tolerances are absolute.
    unit = max(model["cost"]) / _LARGEST_COST or 1.0
    lp.num_col_, lp.num_row_, lp.offset_ = columns, len(model["row_lower"]), model["offset"] / unit
    lp.col_cost_, lp.col_lower_ = [cost / unit for cost in model["cost"]], [0.0] * columns
    lp.col_upper_ = [1.0] * binaries + [np.inf] * (columns - binaries)
    lp.row_lower_, lp.row_upper_ = [-switches, *model["row_lower"][1:]], [np.inf] * lp.num_row_
    lp.integrality_ = [highspy.HighsVarType.kInteger] * binaries + [highspy.HighsVarType.kContinuous] * (
        columns - binaries
    )
    matrix = lp.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_ = [*model["row_starts"], len(model["columns"])]
    matrix.index_, matrix.value_ = model["columns"], model["values"]
    solver = highspy.Highs()
    for option, value in {
        "output_flag": False,
        "time_limit": float(time_limit_s),
        "mip_rel_gap": 1e-9,
    }.items():
        solver.setOptionValue(option, value)
    solver.passModel(lp)
    _run_interruptibly(solver)
    solution, gap = solver.getSolution(), solver.getInfo().mip_gap
    chosen = zip(model["branches"], solution.col_value if solution.value_valid else [], strict=False)
    is_optimal = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Solution(
        [branch for branch, value in chosen if value > 0.5],
        gap if np.isfinite(gap) else None,
        is_optimal,
        solver.getInfo().objective_function_value * unit,
    )


def solve(
    study: _core.Study, request: dict[str, Any], time_limit_s: float, progress: Progress
) -> dict[str, Any]:
    """One solve for each count, within one time limit. Values are those of the whole model."""
    if not time_limit_s > 0:
        raise InputError(Problem(f"must be above 0, not {time_limit_s}", field="time_limit_s"))
    model, lower_bound = study.linear_model(request)
    most = min(request["switches"], len(model["branches"]))
    deadline = time.monotonic() + time_limit_s
    solutions = {}
    # The full count comes first and may take half the time; the others share what is left.
    for count in range(most, -1, -1):
        left_s = max(deadline - time.monotonic(), 1e-3)
        solutions[count] = run_highs(
            model, count, left_s / (min(count, 2) if count == most else count) if count else left_s
        )
        if progress:
            progress(most + 1 - count, most + 1)
    curve: list[float] = []
    best: list[dict[str, Any]] = []
    is_optimal = all(solution.is_optimal for solution in solutions.values())
    for count in range(most + 1):
        switches, value = study.value_with(solutions[count].branches, request)
        claimed = solutions[count].value
        is_optimal &= claimed is None or value <= claimed * (1 + _SAME_VALUE)
        if not curve or value < curve[-1]:
            best = switches
        curve.append(min([value, *curve[-1:]]))
    return {
        "switches": best,
        "curve": curve + curve[-1:] * (request["switches"] - most),
        "lower_bound": lower_bound,
        "optimal": is_optimal,
        "gap": solutions[most].gap,
    }
