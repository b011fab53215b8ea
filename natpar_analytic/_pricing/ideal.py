"""The best payout of any shape, which bounds what a design can reach.

With a price ν on the mean payout, the objective separates: in each state the payout p minimises
the expected penalty plus νp. That is a conditional quantile for linear penalties and a conditional
mean for equal quadratic ones. ν is then set to meet the budget, but no further than ±budget. The
bound is the Lagrangian dual, so an error in ν can only lower it.
"""

import math
from dataclasses import dataclass, field
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from natpar_analytic._contracts.risk import Risk
from natpar_analytic._errors import InfeasibleError, InputError
from natpar_analytic._model import checks
from natpar_analytic._model.hazard import DiscreteHazard
from natpar_analytic._model.notebook import Printed
from natpar_analytic._model.objective import Objective
from natpar_analytic._numerics.estimate import Numeric, Result
from natpar_analytic._pricing.best_in_state import BestInState
from natpar_analytic._pricing.divergence import require_finite_shortfall
from natpar_analytic._pricing.objective import budget_target
from natpar_analytic._pricing.price import DEFAULT_OBJECTIVE

# The dual is flat at its top, so ν and the mean payout need only half of the digits.
_MEAN_RTOL = 1e-9


@dataclass(frozen=True)
class IdealPayout(Printed):
    """The least ``objective`` that any payout on this reading can reach, and its ``error``.

    ``mean`` is the mean payout. Call it with readings for the payout itself.
    """

    objective: float
    error: float
    mean: float
    on: str
    _best: BestInState = field(repr=False, compare=False)
    _blend: tuple[tuple[float, float], ...] = field(repr=False, compare=False)

    def __call__(self, reading: ArrayLike) -> Numeric:
        """The ideal payout at these readings."""
        bounds = {"at_least": 0.0, "at_most": 1.0} if self.on == "damage" else {}
        x = checks.numbers("reading", reading, infinite=False, **bounds)
        state = self._best.state(x.ravel())
        paid = sum(share * self._best.payout(*state, nu) for nu, share in self._blend if share)
        return np.reshape(paid, x.shape) if x.ndim else float(np.squeeze(paid))


def ideal_payout(
    risk: Risk,
    objective: Objective = DEFAULT_OBJECTIVE,
    *,
    on: Literal["damage", "index"] = "damage",
) -> IdealPayout:
    """The payout that minimises the objective among all functions of the reading.

    No design on the same reading can do better. What a priced design loses against it is due to
    its shape, and what is left is due to the index. The two readings differ only under the frost
    gate, which the damage index sees and the temperature does not. Penalties must be convex.

    >>> from scipy import stats
    >>> from natpar_analytic import Lognormal, Power, PowerDamage
    >>> risk = Risk(stats.uniform(0, 1), PowerDamage(0, 1, 1), Lognormal(100, 0.6))
    >>> ideal = ideal_payout(risk, Objective(shortfall=Power(2), overpayment=Power(2)))
    >>> round(ideal(0.25), 6), round(ideal.objective, 6)
    (25.0, 600.0)
    """
    checks.instance("ideal_payout: risk", risk, Risk, "a Risk")
    checks.instance("ideal_payout: objective", objective, Objective, "an Objective")
    checks.choice("ideal_payout: on", on, "damage", "index")
    if reason := why_no_ideal(risk, on):
        raise InputError(f"ideal_payout {reason}")
    for side in objective.sides:
        if side.sign > 0:
            require_finite_shortfall(risk, side)
    target = budget_target(risk, objective)
    best = BestInState(risk, objective, on, target.value)
    blend, mean = _meet_budget(best, objective.budget, target.value)

    nu = blend[0][0]
    least = best.lagrangian(nu, risk.rtol).plus(
        Result(-nu * target.value, abs(nu) * target.error, abs(nu) * target.value)
    )
    offset = sum(side.weight * side.penalty.offset for side in objective.sides)
    # A bound is rounded down, so that a design which reaches it does not seem to pass it.
    bound = max(least.value - least.error / 2, 0.0) + offset
    least = Result(
        bound, 1.5 * least.error, 3 * least.size + offset + 1e-9 * best.typical_slope * target.value
    )
    value, error = least.deliver("the ideal objective", risk.rtol, True)
    return IdealPayout(value, error, mean, on, best, blend)


def why_no_ideal(risk: Risk, on: str) -> str:
    """Why `ideal_payout` cannot serve this risk and reading, or nothing if it can."""
    if not risk._engine.is_yearly:
        return "needs a damage curve, which an EventTable does not have"
    kinds = "a proxy, an uncertain damage ratio or an exposure that moves with the hazard"
    if risk._engine.is_nested and isinstance(risk._engine.observed.hazard, DiscreteHazard):
        return f"needs a continuous index for a risk with {kinds}"
    return (
        f"needs on='index' for a risk with {kinds}"
        if risk._engine.is_nested and on != "index"
        else ""
    )


def _meet_budget(
    best: BestInState, budget: float, target: float
) -> tuple[tuple[tuple[float, float], ...], float]:
    """Prices ν with the share that each has in the payout, the highest first; and its mean.

    Where the penalty is straight, the mean payout jumps at one price, and the payouts on its two
    sides are equally good. A blend of them meets the budget.
    """
    seen: dict[float, float] = {}

    @cache
    def excess(nu: float) -> float:
        seen[nu] = best.mean(nu, _MEAN_RTOL)
        miss = (seen[nu] - target) / (seen[nu] + target + 1e-300)
        return miss if abs(miss) > _MEAN_RTOL else 0.0

    direction = np.sign(excess(0.0))
    if not direction or not budget:
        return ((0.0, 1.0),), seen[0.0]
    near, far = 0.0, best.typical_slope / 4
    while np.sign(excess(nu := float(direction * min(far, budget)))) == direction:
        if far >= budget:
            return ((nu, 1.0),), seen[nu]
        if far > 1e30 * best.typical_slope:
            raise InfeasibleError(
                f"no payout with a finite objective has a mean of {target:.6g}; the nearest is "
                f"{seen[nu]:.6g}. Raise the barrier's cap, or make the budget soft"
            )
        near, far = nu, 4 * far
    root = optimize.brentq(excess, near, nu, xtol=1e-13 * abs(nu), rtol=1e-12, maxiter=200)
    if not excess(root):
        return ((root, 1.0),), seen[root]
    high = min((nu for nu in seen if seen[nu] < target), default=math.nan)
    low = max((nu for nu in seen if seen[nu] > target), default=math.nan)
    share = (target - seen[high]) / (seen[low] - seen[high])
    return ((high, 1 - share), (low, share)), target
