"""A value with its numerical error, and how the error follows the value out to the user.

Inside the package a figure is a `Result`. `Result.deliver` turns it into the plain float that users
get, and warns if it misses its tolerance.

`sensitivities` and `stress` call a user's function, and need the error of the float that comes
back. So they run it within `recording_errors`, which keeps each delivered object beside its error.
`error_of` then looks that object up by identity, and never by value. This also holds for a solved
parameter, since a design keeps the very float that it is given.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from natpar_analytic._errors import AccuracyWarning
from natpar_analytic._numerics.arrays import TINY
from natpar_analytic._warn import warn_user

# What a public method returns: a float, an array of floats, or with ``error=True`` an Estimate.
Numeric = Any


class Estimate(NamedTuple):
    """A figure and an estimate of its absolute numerical error, as ``error=True`` gives them.

    The error counts quadrature, root finding and rounding. It is an estimate and not a proof, and
    it says nothing of how well the model fits the world.

    Attributes
    ----------
    value, error : float, or arrays of one shape

    Examples
    --------
    >>> from scipy import stats
    >>> from natpar_analytic import Fixed, PowerDamage, Risk
    >>> risk = Risk(stats.uniform(), PowerDamage(0, 1, 2), Fixed(90))
    >>> value, error = risk.loss.mean(error=True)
    >>> abs(value - 30) <= error < 1e-8
    True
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

    def deliver(self, what: str, rtol: float, error: bool) -> Numeric:
        """The figure as users get it, with an `AccuracyWarning` if it misses ``rtol``.

        ``what`` names it in the warning. With ``error`` it is an `Estimate`, and else its value.
        """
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
        record_error(Result(estimate.value, self.error, self.size))
        return estimate if error else estimate.value


class _Recording(NamedTuple):
    """The state of the innermost `recording_errors`."""

    results: list[Result]
    quiet: bool


_RECORDING: ContextVar[_Recording | None] = ContextVar("recording", default=None)


@contextmanager
def recording_errors(*, quiet: bool) -> Iterator[list[Result]]:
    """Collect the results that are delivered within, in order.

    If ``quiet``, they give no `AccuracyWarning`, and the caller answers for their accuracy. An
    inner recording keeps its results from an outer one, and is quiet if that one is.
    """
    outer = _RECORDING.get()
    recording = _Recording([], quiet or bool(outer and outer.quiet))
    token = _RECORDING.set(recording)
    try:
        yield recording.results
    finally:
        _RECORDING.reset(token)


def record_error(result: Result) -> None:
    """Add a result to the recording, if there is one. Its value must be the object handed out."""
    if recording := _RECORDING.get():
        recording.results.append(result)


def source_of(figure: object, recorded: Sequence[Result]) -> int | None:
    """The position of the result that delivered this very object, or None if none did.

    Figures are told apart by identity. Another figure of the same value is another object, and so
    is anything that arithmetic makes of this one.
    """
    return next((i for i in reversed(range(len(recorded))) if recorded[i].value is figure), None)


def error_of(figure: object, recorded: Sequence[Result], default: float) -> float:
    """The error with which this figure was delivered, or ``default`` if it has no `source_of`."""
    source = source_of(figure, recorded)
    return default if source is None else float(recorded[source].error)


def warn(message: str) -> None:
    """Issue an `AccuracyWarning` that points at the first caller outside the package."""
    if not ((recording := _RECORDING.get()) and recording.quiet):
        warn_user(message, AccuracyWarning)
