"""The designs that a design's open parameters span, evaluated many at a time."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from natpar_analytic._contracts.readings import damage_range
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._engine.condensation import condensed
from natpar_analytic._engine.expectation import average, payout_itself
from natpar_analytic._engine.partition import Partition
from natpar_analytic._errors import DivergenceError
from natpar_analytic._model.design import Design
from natpar_analytic._model.payout import SLOPE
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.estimate import Result

# Designs are integrated in batches of this many cells, which bounds the memory that they take.
_CELLS_AT_ONCE = 8000

# From so many cells on, it pays to sum the flat ones in closed form.
_MANY_CELLS = 60

# How close, relatively, a chosen knot may come to its neighbour. One at 0 counts as 1e-3.
_LEAST_GAP = 1e-12


class DesignFamily:
    """A design on a risk, with its parameters as a vector: knots, any fractions, and the scale.

    Methods take ``vectors`` of shape (designs, parameters), and integrate one row for each design.

    Attributes
    ----------
    names, given : list of str, and array of shape (parameters,)
        The parameters, and their values. An open one is nan.
    knots : int
        How many of them are knots.
    states : Partition
        The risk's states along the design's reading, before any payout cuts them.
    """

    def __init__(self, risk: Risk, design: Design) -> None:
        self.risk, self.design = risk, design
        parameters = design.parameters()
        self.names = list(parameters)
        self.given = np.array([math.nan if v is None else v for v in parameters.values()])
        self.knots = len(design.knot_levels())
        self.states = risk._engine.states_read(design.on)

    @cached_property
    def readings(self) -> Floats:
        """Ascending readings that include each point mass, and have all other mass between them."""
        return np.unique(self.states.at(self.states.axis))

    @cached_property
    def direction(self) -> int:
        """Whether the knots rise (1) or fall (−1) in the order of the vector."""
        return self.design.direction(self.risk._engine.harm(self.design.on))

    @cached_property
    def lines(self) -> Floats:
        """The lines of one design of the family, which show what kind it is."""
        return self.design.payouts(np.arange(1.0, len(self.names) + 1)[None]).lines[:, 0]

    @property
    def uncapped(self) -> int:
        """The direction of the index in which the payout grows without end, or 0."""
        return int(np.sign(self.lines[SLOPE, -1])) if self.design.on == "index" else 0

    def room(self, knot: int) -> tuple[float, float]:
        """The interval that the given knots on either side leave for this one."""
        signed = self.direction * self.given[: self.knots]
        low = np.nanmax([-math.inf, *signed[:knot]])
        high = np.nanmin([math.inf, *signed[knot + 1 :]])
        low, high = (
            end + side * _LEAST_GAP * (abs(end) or 1e-3) if math.isfinite(end) else end
            for end, side in ((low, 1), (high, -1))
        )
        low, high = (low, high) if self.direction > 0 else (-high, -low)
        if self.design.on == "index":
            return low, high
        least, most = damage_range(self.design, knot)
        return min(max(low, least), most), max(min(high, most), least)

    def cells(self, vectors: Floats) -> Partition:
        """One row of cells for each design."""
        return self.risk._engine.partition(
            self.design.on, self.design.payouts(vectors), coarse=True
        )

    def in_batches(self, evaluate: Callable[[slice], Any], count: int) -> Any:
        """``evaluate`` on slices of ``count`` designs, with its named tuples of arrays joined."""
        step = max(1, _CELLS_AT_ONCE // (len(self.states.panel) + self.knots))
        parts = [evaluate(slice(start, start + step)) for start in range(0, count, step)]
        columns = zip(*parts, strict=True)
        return parts[0] if len(parts) == 1 else parts[0]._make(map(np.concatenate, columns))

    def mean_payout(self, vectors: Floats) -> Result:
        """E[P] for each design."""
        rtol = self.risk.rtol
        return self.in_batches(lambda at: mean_payout(self.cells(vectors[at]), rtol), len(vectors))

    def design_at(self, vector: Floats) -> Design:
        """The design with these parameters."""
        return self.design.with_parameters(dict(zip(self.names, vector.tolist(), strict=True)))


def mean_payout(cells: Partition, rtol: float) -> Result:
    """E[P] for each row. It is infinite where a payout with no cap meets a tail with no mean."""
    paying = cells.take(cells.pays().nonzero()[0])
    if len(paying.panel) > _MANY_CELLS:
        paying = condensed(paying, [])
    result = average(paying, payout_itself, rtol, growth=1)
    result.value[cells.unbounded(1) > 0] = math.inf
    return result


def require_finite_payout(mean: float) -> None:
    """Refuse a mean payout that no budget could hold."""
    if math.isinf(mean):
        raise DivergenceError(
            "the mean payout is infinite, because the design has no cap and the hazard has no "
            "mean; use a design with a cap, such as Ramp"
        )
