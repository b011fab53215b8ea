"""A value with its numerical error, and the warning for one that misses its tolerance."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from natpar_analytic._errors import AccuracyWarning
from natpar_analytic._numerics.arrays import TINY
from natpar_analytic._warn import warn_user

# A float, an array of floats, or with ``error=True`` an Estimate of either.
Figure = Any


class Estimate(NamedTuple):
    """A figure and an estimate of its absolute numerical error: floats, or arrays of one shape.

    The error counts quadrature, root finding and rounding. It is an estimate and not a proof, and
    it says nothing of how well the model fits the world.
    """

    value: Any
    error: Any


class Result(NamedTuple):
    """An estimate, with the ``size`` against which its relative error is judged.

    The size adds up the absolute values of its parts, so that a sum which rightly cancels to
    nothing is not asked for digits that it cannot have.
    """

    value: Any
    error: Any
    size: Any

    def plus(self, other: "Result") -> "Result":
        """The sum of two results."""
        return Result(self.value + other.value, self.error + other.error, self.size + other.size)

    def item(self) -> "Result":
        """A result of one number, as floats."""
        return Result(self.value.item(), self.error.item(), self.size.item())

    def misses(self, rtol: float) -> Any:
        """Where the tolerance was not reached. An infinite figure is exact."""
        return ~(np.asarray(self.error) <= rtol * self.size + TINY) & (self.error != 0)

    def deliver(self, what: str, rtol: float, error: bool) -> Figure:
        """The figure as users get it, with an `AccuracyWarning` if it misses ``rtol``."""
        record_error(self)
        missed = self.misses(rtol)
        if np.count_nonzero(missed):
            value, reached, size = (np.broadcast_to(a, missed.shape)[missed] for a in self)
            worst = np.argmax(reached / (size + TINY))
            count = f" at {missed.sum()} of {missed.size} points" if missed.size > 1 else ""
            warn(
                f"{what} did not reach rtol={rtol:g}{count}: "
                f"{value[worst]:.12g} has an estimated error of {reached[worst]:.1e}"
            )
        if np.ndim(self.value) == 0:
            estimate = Estimate(float(self.value) + 0.0, float(self.error))
        else:
            estimate = Estimate(self.value + 0.0, self.error)  # adding zero clears a minus zero
        return estimate if error else estimate.value


_LISTENER: ContextVar[tuple[list[Result], bool] | None] = ContextVar("listener", default=None)


@contextmanager
def recording_errors(*, quiet: bool) -> Iterator[list[Result]]:
    """Collect the results that are delivered within, for the errors of a user's own function.

    If ``quiet``, they do not warn: the listener answers for them.
    """
    heard: list[Result] = []
    outer = _LISTENER.get()
    token = _LISTENER.set((heard, quiet or bool(outer and outer[1])))
    try:
        yield heard
    finally:
        _LISTENER.reset(token)


def error_of(value: Any, heard: Iterable[Result], default: float) -> float:
    """The error with which this very number was computed, if it is among the results heard."""
    same = (r.error for r in heard if np.ndim(r.value) == 0 and r.value == value)
    return float(max(same, default=default))


def record_error(result: Result) -> None:
    """Tell whoever is `recording_errors`."""
    if listener := _LISTENER.get():
        listener[0].append(result)


def warn(message: str) -> None:
    """Issue an `AccuracyWarning` that points at the first caller outside the package."""
    if (listener := _LISTENER.get()) and listener[1]:
        return
    warn_user(message, AccuracyWarning)
