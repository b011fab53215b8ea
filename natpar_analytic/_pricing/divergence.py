"""Objectives that are infinite whatever the design, found from the tails and not by integrating.

A quadrature of such an objective would stop where its density underflows, and give a finite number.
"""

import math

import numpy as np
from scipy import special

from natpar_analytic._contracts.risk import Risk
from natpar_analytic._engine.partition import D
from natpar_analytic._errors import DivergenceError
from natpar_analytic._model.hazard import ContinuousHazard, DiscreteHazard, HazardLaw
from natpar_analytic._model.objective import Objective
from natpar_analytic._model.penalty import Penalty, PenaltyCurve, growth_of

# A tail's measured index or rate is within this share of a penalty's, if the two are equal.
_BORDERLINE = 1 - 1e-9

# Closer to divergence than this share, a mean's weight lies beyond the probabilities of doubles.
_LARGEST_SHARE = 0.935

# A tail is heavier than exponential if its scale grows by this factor between two far stretches.
_GROWING_SCALE = 1.02


def growth(penalty: Penalty) -> tuple[float, float]:
    """The power p and the rate κ for which the penalty grows like z^p · exp(κz)."""
    shapes = [term.shape for term in penalty.terms if term.stop is None]
    rate = max(shape.rate if isinstance(shape, PenaltyCurve) else 0.0 for shape in shapes)
    return max(map(growth_of, shapes)), rate


def require_finite_shortfall(risk: Risk, objective: Objective) -> None:
    """Refuse a shortfall penalty that outgrows the exposure's tail, which no payout can follow."""
    side, loss = objective.sides[0], risk._engine.loss_given_reading
    if side.sign < 0 or math.isfinite(risk.indemnity._engine.distribution.support[1]):
        return
    worst = 1.0 if risk.vulnerability.is_uncertain else risk._engine.damage_states.at(D).max()
    power, rate = growth(side.penalty)
    if math.isfinite(side.penalty.barrier):
        cause = "has no upper bound, so any design can fall short by more than the barrier"
    elif power >= loss.tail_index:
        cause = f"has no moment of order {loss.tail_index:g} or above"
    elif rate and not loss.tail_rate:
        cause = "has no exponential moment"
    elif rate and rate * worst >= loss.tail_rate * _BORDERLINE:
        cause = f"has an exponential moment only for kappa below {loss.tail_rate / worst:.6g}"
    else:
        return
    raise DivergenceError(
        f"the shortfall penalty {side.penalty} has an infinite mean for every design: the exposure "
        f"{risk.exposure} {cause}. Give the layer a limit, or use a penalty that grows more slowly"
    )


def steepest_payout(hazard: HazardLaw, direction: int, objective: Objective) -> float:
    """The slope below which a payout has a finite overpayment penalty.

    The payout grows without end in this ``direction`` of the index, which is 0 if it has a cap. A
    penalty like exp(κz) on a tail like exp(−x/θ) has a finite mean for slopes below 1/(κθ).
    """
    side = objective.sides[-1]
    if side.sign > 0 or not direction or math.isfinite(hazard.support[direction > 0]):
        return math.inf
    power, rate = growth(side.penalty)
    indices = (rest.tail_index for rest in hazard.remainders if rest.side == direction)
    index = min(indices, default=math.inf)
    scale = _exponential_scale(hazard, direction) if rate else 0.0
    if math.isfinite(side.penalty.barrier) or power >= index * _BORDERLINE or math.isinf(scale):
        raise DivergenceError(
            f"the overpayment penalty {side.penalty} has an infinite mean for every design that "
            "pays at all: the payout has no cap, and the hazard's tail is too heavy for it. Use a "
            "design with a cap, such as Ramp, or a penalty that grows more slowly"
        )
    return _LARGEST_SHARE / (rate * scale) if rate * scale else math.inf


def _exponential_scale(hazard: HazardLaw, direction: int) -> float:
    """θ in a far tail that falls like exp(−x/θ), or infinity if it falls more slowly than that.

    It is the slope of x against −ln(probability), which is measured between three far points.
    """
    if isinstance(hazard, DiscreteHazard):
        outward = slice(None, None, direction)
        tail = hazard.masses[outward]
        far = np.flatnonzero(tail > 1e-290)[-1]  # the last mass that has all of its digits
        picks = tail.argmax() + (far - tail.argmax()) * np.array([2, 3, 4]) // 4
        x, depth = hazard.values[outward][picks], -np.log(tail[picks])
    else:
        assert isinstance(hazard, ContinuousHazard)
        z = hazard.scores[::direction][-3:]
        x, depth = hazard.index(z), -special.log_ndtr(-np.abs(z))
    inner, outer = np.abs(np.diff(x)) / np.diff(depth)
    return math.inf if outer > _GROWING_SCALE * inner else float(outer)
