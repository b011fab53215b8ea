"""The designs that have been tried against the constraints, each of which is tried only once."""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._model.objective import Constraint
from natpar_analytic._numerics.arrays import Floats, clip
from natpar_analytic._numerics.minimise import Minimum
from natpar_analytic._pricing.bounds import Bounds
from natpar_analytic._pricing.objective import RULED_OUT
from natpar_analytic._pricing.space import Space

# A constraint is kept if it is missed by less than this, relative to its bound.
TOLERANCE = 1e-9

# A search aims this far inside a limit, so that its answer is on the right side of it.
INSIDE = 1e-11


class Trial(NamedTuple):
    """A design that was tried, at the point ``x``, with its scale, objective and ``figures``.

    ``margins`` has an entry for each bound: how far inside it the figure is, relatively, beyond
    what a search aims for. ``violation`` is the most by which any bound is missed.
    """

    x: Floats
    scale: float
    value: float
    figures: Floats
    margins: Floats
    violation: float

    def as_minimum(self, errors: Floats) -> Minimum:
        """The design as a search's result, with this error in each coordinate."""
        return Minimum(self.x, self.value, np.diag(errors), True)


class Trials:
    """Every design of a space that has been tried against the constraints.

    Call it with a point to try one. ``exact`` says which bounds are equalities.
    """

    def __init__(
        self, space: Space, constraints: Sequence[Constraint], bounds: Bounds | None = None
    ) -> None:
        self.space, self.constraints = space, constraints
        self._priced: dict[bytes, tuple[Floats, float]] = {}
        self.seen: dict[bytes, Trial] = {}
        self.bounds = bounds or Bounds(constraints)
        self.exact = self.bounds.exact

    def __call__(self, point: Floats | list[float]) -> Trial:
        return self.each(np.array([point], dtype=float))[0]

    def each(self, points: Floats) -> list[Trial]:
        """Try several designs, whose objectives are then computed together."""
        points = clip(points, self.space.low, self.space.high)
        self.foresee(points)
        for x in points:
            if (key := x.tobytes()) not in self.seen:
                self.seen[key] = self._try(x, *self._priced[key])
        return [self.seen[x.tobytes()] for x in points]

    def foresee(self, points: Floats) -> None:
        """Compute together the objectives of designs that may be tried. Their figures can wait."""
        points = clip(points, self.space.low, self.space.high)
        if new := {key: x for x in points if (key := x.tobytes()) not in self._priced}:
            vectors, _, values, _ = self.space.costs(np.array(list(new.values())))
            self._priced.update(zip(new, zip(vectors, values.tolist(), strict=True), strict=True))

    def within(self, space: Space) -> "Trials":
        """The same bounds, measured in the same way, for the designs of another space."""
        return Trials(space, self.constraints, self.bounds)

    def best_allowed(self) -> float:
        """The least objective of a design that keeps every constraint, so far."""
        return min((t.value for t in self.finite() if t.violation <= TOLERANCE), default=math.inf)

    def keeps(self, minimum: Minimum) -> bool:
        """Whether this design keeps every constraint."""
        return self(minimum.x).violation <= TOLERANCE

    def finite(self) -> list[Trial]:
        """The designs tried so far that are not ruled out."""
        return [trial for trial in self.seen.values() if trial.value < RULED_OUT]

    def inside(self) -> list[Trial]:
        """Those of them that miss no bound at all, the best first."""
        return sorted((t for t in self.finite() if not t.violation), key=attrgetter("value"))

    def _try(self, x: Floats, vector: Floats, value: float) -> Trial:
        family = self.space.family
        figures = np.full(len(self.constraints), math.nan)
        if value < RULED_OUT:
            contract = Contract(family.risk, family.design_at(vector))
            figures = self.bounds.figures(contract)
        margins = self.bounds.margins(figures)
        violation = max(float(np.where(self.exact, np.abs(margins), -margins).max()), 0.0)
        return Trial(x, vector[-1], value, figures, margins - INSIDE * ~self.exact, violation)
