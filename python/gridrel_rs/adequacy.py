"""The steps of the `markov` method, on plain arrays (Conti et al. 2016, sections 4 and 5)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from .bridge import core_errors, frozen, typed
from .errors import InputError, Problem
from .records import Array, FittedChain, Record

__all__ = ["HorizonCurve", "fit_chain", "horizon_curve", "kronecker_step", "stationary"]


class HorizonCurve(Record, frozen=True):
    """PoAR and PoAD for horizons of one step and up; the first of each is PoA."""

    poar: Array
    poad: Array
    error_bound: float


def _numbers(name: str, values: ArrayLike, dimensions: int | None) -> Any:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(Problem("must be a regular array of numbers", field=name)) from None
    if dimensions not in (None, array.ndim):
        raise InputError(Problem(f"must have {dimensions} dimension(s), not {array.ndim}", field=name))
    return (array.ravel() if dimensions is None else array).tolist()


def fit_chain(
    demand_kw: ArrayLike | None = None, supply_kw: ArrayLike | None = None, *, levels: int = 10
) -> FittedChain:
    """Quantize one trace, or two jointly, and count the transitions. Levels that never occur are left out."""
    traces = {"demand_kw": demand_kw, "supply_kw": supply_kw}
    demand, supply = (None if trace is None else _numbers(name, trace, 1) for name, trace in traces.items())
    with core_errors:
        return typed(_core.fit_chain(demand, supply, levels), FittedChain)


def stationary(transition: ArrayLike) -> Array:
    """The stationary distribution of a chain with one closed class."""
    with core_errors:
        return frozen(_core.stationary_distribution(_numbers("transition", transition, 2)))


def kronecker_step(transitions: Sequence[ArrayLike], state: ArrayLike) -> Array:
    """`state @ kron(*transitions)`, without forming the product."""
    with core_errors:
        return frozen(
            _core.kronecker_step(
                [_numbers("transitions", t, 2) for t in transitions], _numbers("state", state, None)
            )
        )


def horizon_curve(transitions: Sequence[ArrayLike], share: ArrayLike, steps: int) -> HorizonCurve:
    """The expected running minimum of `share`, which has one value for each state of the chains' product."""
    matrices = [_numbers("transitions", matrix, 2) for matrix in transitions]
    with core_errors:
        poad, poar, error_bound = _core.horizon_curve(matrices, _numbers("share", share, None), steps)
    return HorizonCurve(frozen(poar), frozen(poad), error_bound)
