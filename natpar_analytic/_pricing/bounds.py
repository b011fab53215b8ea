"""The bounds that a price's constraints set on a contract's figures."""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._errors import AccuracyWarning, InputError
from natpar_analytic._model.checks import number
from natpar_analytic._model.objective import Constraint
from natpar_analytic._numerics.arrays import Floats

# An infinite or undefined ratio counts as this, which a solver can still subtract.
HUGE = 1e6


class Bounds:
    """Each bound of these constraints. ``exact`` says which of them are equalities."""

    def __init__(self, constraints: Sequence[Constraint]) -> None:
        self._constraints = constraints
        bounds = [
            (i, -1 if words == "at most " else 1, bound, constraint.equal is not None)
            for i, constraint in enumerate(constraints)
            for words, bound in _bounds_of(constraint).items()
        ]
        self._figure, self._sign, self.values, self.exact = map(np.array, zip(*bounds, strict=True))
        self._size = np.abs(self.values)

    def figures(self, contract: Contract) -> Floats:
        """The figure of each constraint."""
        return np.array([_evaluate(i, c, contract) for i, c in enumerate(self._constraints, 1)])

    def margins(self, figures: Floats) -> Floats:
        """How far inside each bound the figures are, relatively."""
        # A bound of zero is measured against the first figure that is not.
        bounded = figures[self._figure]
        self._size += (self._size == 0) * np.abs(np.nan_to_num(bounded, posinf=0, neginf=0))
        margins = self._sign * (bounded - self.values) / np.where(self._size, self._size, 1)
        return np.asarray(np.nan_to_num(margins, nan=-HUGE, posinf=HUGE, neginf=-HUGE))

    def attained(self, tried: Sequence[Floats], nearest: Floats) -> str:
        """What each constraint wants, and the range of its figure among the designs ``tried``."""
        lines = []
        for position, limit in enumerate(self._constraints):
            name = getattr(limit.figure, "__name__", "<lambda>")
            name = f"constraint {position + 1}" if name == "<lambda>" else name
            wanted = " and ".join(f"{words}{x:.6g}" for words, x in _bounds_of(limit).items())
            figures = [each[position] for each in tried if not math.isnan(each[position])]
            low, high = min(figures, default=math.nan), max(figures, default=math.nan)
            attainable = f"is {low:.6g}" if low == high else f"runs from {low:.6g} to {high:.6g}"
            if len(self._constraints) > 1 and low != high:
                attainable += f", and is {nearest[position]:.6g} in the closest design"
            lines.append(f"{name} must be {wanted}, and {attainable}")
        return f"Among the designs tried, {'; '.join(lines)}"


def _bounds_of(limit: Constraint) -> dict[str, float]:
    """The bounds that a constraint has, by the words that go before each in a message."""
    bounds = {"": limit.equal, "at least ": limit.at_least, "at most ": limit.at_most}
    return {words: bound for words, bound in bounds.items() if bound is not None}


def _evaluate(position: int, constraint: Constraint, contract: Contract) -> float:
    """A constraint's figure. A design on the way may be too extreme to meet its tolerance."""
    quietly = warnings.catch_warnings(action="ignore", category=AccuracyWarning)
    try:
        with quietly, np.errstate(all="ignore"):
            figure = constraint.figure(contract)
    except ZeroDivisionError:  # a ratio, on a design that pays nothing
        return math.nan
    try:
        return figure if isinstance(figure, float) else number("", figure)
    except InputError:
        problem = f"figure must give one number, not {figure!r}"
        raise InputError(f"constraint {position}: {problem}") from None
