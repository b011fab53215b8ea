"""The user's constraints on a combined design, and every design that has been tried on them."""

import math

import numpy as np

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._errors import InfeasibleError
from natpar_analytic._model.objective import Constraint
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._pricing.combined.coordinates import Coordinates
from natpar_analytic._pricing.objective import RULED_OUT
from natpar_analytic._pricing.trials import _evaluate as figure_of
from natpar_analytic._pricing.trials import bounds_of

# An infinite or undefined figure misses its bound by this, which a solver can still subtract.
_HUGE = 1e6


class ConstraintMargins:
    """Call it with a design's vector, for how far inside each bound it is, relatively.

    A search aims ``tolerance`` inside a bound, and may miss an equality by as much.

    Attributes
    ----------
    exact
        Which bounds are equalities.
    """

    def __init__(
        self, coordinates: Coordinates, constraints: tuple[Constraint, ...], tolerance: float
    ) -> None:
        self._coordinates, self._constraints, self._tolerance = coordinates, constraints, tolerance
        bounds = [
            (i, -1 if words == "at most " else 1, bound, constraint.equal is not None)
            for i, constraint in enumerate(constraints)
            for words, bound in bounds_of(constraint).items()
        ]
        self._figure, self._sign, self._bound, self.exact = map(np.array, zip(*bounds, strict=True))
        self._size = np.abs(self._bound)
        self._seen: dict[bytes, Floats] = {}

    def __call__(self, vector: Floats) -> Floats:
        if (key := vector.tobytes()) not in self._seen:
            contract = Contract(self._coordinates.risk, self._coordinates.design_at(vector))
            figures = [figure_of(i, each, contract) for i, each in enumerate(self._constraints, 1)]
            self._seen[key] = np.array(figures)
        bounded = self._seen[key][self._figure]
        # A bound of zero is measured against the first figure that is not.
        self._size += (self._size == 0) * np.abs(np.nan_to_num(bounded, posinf=0, neginf=0))
        margins = self._sign * (bounded - self._bound) / np.where(self._size, self._size, 1)
        margins = np.nan_to_num(margins, nan=-_HUGE, posinf=_HUGE, neginf=-_HUGE)
        return np.asarray(margins - self._tolerance * ~self.exact * (self._bound != 0))

    def violation(self, vector: Floats) -> float:
        """The most by which the design misses any bound, or 0 if it keeps them all."""
        margins = self(vector)
        missed = np.where(self.exact, np.abs(margins), -margins) - self._tolerance
        return max(float(missed.max()), 0.0)

    def ranked(self, vectors: Floats, values: Floats) -> Floats:
        """For an evolution, whose course only its best quarter decides. The rest are not tried."""
        values, wanted = values.copy(), len(values) // 4
        for i in np.argsort(values):
            violation = self.violation(vectors[i]) if wanted and values[i] < RULED_OUT else 0.0
            values[i] += RULED_OUT * min(violation, 1.0)
            wanted -= bool(wanted and not violation)
        return values

    def refusal(self, *, on_budget: bool) -> InfeasibleError:
        """The error for constraints that no design was found to keep."""
        lines = []
        for position, limit in enumerate(self._constraints):
            name = getattr(limit.figure, "__name__", "<lambda>")
            name = f"constraint {position + 1}" if name == "<lambda>" else name
            wanted = " and ".join(f"{words}{x:.6g}" for words, x in bounds_of(limit).items())
            found = [x[position] for x in self._seen.values() if not math.isnan(x[position])]
            reached = f"runs from {min(found):.6g} to {max(found):.6g}" if found else "is undefined"
            lines.append(f"{name} must be {wanted}, and {reached}")
        return InfeasibleError(
            f"no design {'on the budget ' * on_budget}was found that keeps the constraints. "
            f"Among the designs tried, {'; '.join(lines)}"
        )
