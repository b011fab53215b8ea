"""The user's constraints on a combined design, and every design that has been tried on them."""

import numpy as np

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._errors import InfeasibleError
from natpar_analytic._model.objective import Constraint
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._pricing.bounds import Bounds
from natpar_analytic._pricing.combined.coordinates import Coordinates
from natpar_analytic._pricing.objective import RULED_OUT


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
        self._coordinates, self._tolerance = coordinates, tolerance
        self._bounds = Bounds(constraints)
        self.exact = self._bounds.exact
        self._seen: dict[bytes, Floats] = {}

    def __call__(self, vector: Floats) -> Floats:
        if (key := vector.tobytes()) not in self._seen:
            contract = Contract(self._coordinates.risk, self._coordinates.design_at(vector))
            self._seen[key] = self._bounds.figures(contract)
        inside = self._tolerance * ~self.exact * (self._bounds.values != 0)
        return np.asarray(self._bounds.margins(self._seen[key]) - inside)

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
        nearest = min(self._seen, key=lambda key: self.violation(np.frombuffer(key)))
        attained = self._bounds.attained(list(self._seen.values()), self._seen[nearest])
        designs = "no design" + " on the budget" * on_budget
        return InfeasibleError(f"{designs} was found that keeps the constraints. {attained}")
