"""The indemnity given the hazard, when a known exposure suffers a beta damage ratio.

The loss is then a beta variable itself, like an event's with an sd, and has the same closed forms.
Where those would lose digits, the quadrature of `LossGivenHazard` takes over.
"""

import numpy as np

from natpar_analytic._engine.conditional.beta import beta_damage
from natpar_analytic._engine.conditional.beta_events import BetaEventLoss, BetaShares
from natpar_analytic._engine.conditional.given_hazard import LossGivenHazard, mended
from natpar_analytic._engine.conditional.loss import ClipBounds
from natpar_analytic._engine.expectation import State, average
from natpar_analytic._engine.partition import LEAST_DAMAGE, D, PointMasses
from natpar_analytic._engine.states import listed_states
from natpar_analytic._model.payout import LEVEL
from natpar_analytic._model.penalty import Shape
from natpar_analytic._numerics.arrays import Floats, Mask
from natpar_analytic._numerics.estimate import Result

# A tail amplifies the rounding of its argument if the two shapes add up to more than the first
# number, or if the damage ratio in question is within the second of 1.
_NARROW, _NEARLY_TOTAL = 1e4, 1e-3


class BetaDamageLoss(LossGivenHazard):
    """For a fixed exposure. Its methods take the flat arrays of one chunk of states."""

    effort_of_beta = 10

    def inner_probability(self, state: State, level: Floats, rtol: float, **sides: bool) -> Result:
        loss, mean, usable = self._closed_form(state)
        ratio = (self.deductible + (level + state.payout) / self.share) / self.typical
        usable &= (np.abs(ratio - 1) > _NEARLY_TOTAL) | (mean == 0)
        events = PointMasses.exact(np.ones(len(mean)), np.arange(len(mean)))
        points = listed_states(self._hazard, self._vulnerability, mean, mean, events)
        points = points._replace(axis=D, row=points.panel, rows=len(mean))
        points.line[LEVEL] = state.payout
        found = average(*loss.exceedance(points, level, **sides), rtol)
        quadrature = super().inner_probability
        return mended(found, usable, lambda i: quadrature(state.take(i), level[i], rtol, **sides))

    def inner_moment(self, state: State, shape: Shape, bounds: ClipBounds, rtol: float) -> Result:
        quadrature = super().inner_moment
        if not isinstance(shape, int):
            return quadrature(state, shape, bounds, rtol)
        loss, mean, usable = self._closed_form(state)
        events = State(mean, state.payout, event=np.arange(len(mean)))
        with np.errstate(all="ignore"):
            value, error = loss.moment_given(events, shape, bounds, rtol)
        size = np.abs(value)
        usable &= error <= rtol * (size + (state.slack.beside(size) if state.slack else 0.0))
        found = Result(value, error, size)
        return mended(
            found, usable, lambda i: quadrature(state.take(i), shape, bounds.take(i), rtol)
        )

    def _closed_form(self, state: State) -> tuple[BetaEventLoss, Floats, Mask]:
        """The states as events: their loss, their mean damage, and which of them it serves."""
        mean, sd = self._damage_moments(state)
        distribution, uncertain = beta_damage(mean, sd)
        most = self.typical / np.where(uncertain, np.maximum(mean, LEAST_DAMAGE), 1.0)
        loss = BetaEventLoss(BetaShares(self.typical, most, distribution, uncertain), self.terms)
        return loss, mean, (uncertain & (sum(distribution) < _NARROW)) | (mean == 0)
