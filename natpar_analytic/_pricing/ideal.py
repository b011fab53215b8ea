"""The best payout of any shape, which bounds what a design can reach.

With a price ν on the mean payout, the objective separates: in each state the payout p minimises
the expected penalty plus νp. That is a conditional quantile for linear penalties and a conditional
mean for equal quadratic ones. ν is then set to meet the budget, but no further than ±budget. The
bound is the Lagrangian dual, so an error in ν can only lower it.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from natpar_analytic._contracts.risk import Risk
from natpar_analytic._contracts.subject import structure_of
from natpar_analytic._engine.expectation import State, average
from natpar_analytic._engine.partition import Partition
from natpar_analytic._errors import DivergenceError, InfeasibleError, InputError
from natpar_analytic._model import checks
from natpar_analytic._model.hazard import ContinuousHazard, DiscreteHazard
from natpar_analytic._model.indices import BlendedIndex, name_read
from natpar_analytic._model.notebook import Printed
from natpar_analytic._model.objective import Objective, Side
from natpar_analytic._model.penalty import Term
from natpar_analytic._numerics.arrays import TIE, TINY, Floats, Indices
from natpar_analytic._numerics.estimate import Numeric, Result
from natpar_analytic._numerics.quadrature import Values
from natpar_analytic._numerics.roots import roots_between
from natpar_analytic._numerics.special import normal_cdf
from natpar_analytic._pricing.divergence import require_finite_shortfall
from natpar_analytic._pricing.objective import budget_target, clip_bounds_of, coefficient_of
from natpar_analytic._pricing.price import DEFAULT_OBJECTIVE

# Prices ν, each with the share that its best payout has in the whole.
Blend = tuple[tuple[float, float], ...]

# The dual is flat at its top, so ν and the mean payout need only half of the digits.
_MEAN_RTOL = 1e-9

# Roots are found to this relative tolerance, which is the rounding of the formulas that they solve.
_ROOT_RTOL = 1e-13

# A price ν of this many typical slopes has outweighed any penalty that is finite.
_HIGHEST_PRICE = 1e30

# Payouts that bracket the best one, as multiples of the state's typical loss.
_LADDER = np.array([0.1, 0.5, 2.0, 16.0, 1e3])[:, None]

# Where paying more is always better, the payout stops at this multiple of the mean exposure.
_MOST = 1e6


@dataclass(frozen=True)
class IdealPayout(Printed):
    """The best payout of any shape, as `ideal_payout` gives it. Call it for the payout itself.

    Attributes
    ----------
    objective, error : float
        The least objective that any payout on this reading can reach, and its numerical error.
    mean : float
        The mean payout.
    on : str or sequence of str
        The reading, or the named indices, that it is a function of.

    Examples
    --------
    >>> from scipy import stats
    >>> from natpar_analytic import Gamma, PowerDamage
    >>> risk = Risk(stats.uniform(0, 1), PowerDamage(0, 1, 1), Gamma(100, 1))
    >>> round(ideal_payout(risk).mean, 4)
    50.0
    """

    objective: float
    error: float
    mean: float
    on: Any
    _best: "BestInState" = field(repr=False, compare=False)
    _blend: Blend = field(repr=False, compare=False)
    _blended: BlendedIndex | None = field(default=None, repr=False, compare=False)

    def __call__(self, reading: ArrayLike | Mapping[str, ArrayLike]) -> Numeric:
        """The ideal payout at these readings.

        Parameters
        ----------
        reading : float or array_like
            Damage ratios or values of the index, as ``on`` says. Several indices are given by name,
            in a mapping or a DataFrame.

        Returns
        -------
        float or ndarray
            The payouts, in the shape of ``reading``.

        Examples
        --------
        With a fixed exposure, the indemnity itself can be paid.

        >>> from scipy import stats
        >>> from natpar_analytic import Fixed, PowerDamage
        >>> ideal = ideal_payout(Risk(stats.uniform(0, 1), PowerDamage(0, 1, 1), Fixed(100)))
        >>> ideal([0.25, 0.5]).round(6).tolist()
        [25.0, 50.0]
        """
        bounds = {"at_least": 0.0, "at_most": 1.0} if self.on == "damage" else {}
        given: Any = self._blended.at(reading) if self._blended else reading
        x = checks.numbers("reading", given, infinite=False, **bounds)
        state = self._best.state(x.ravel(), self.on != "damage")
        paid = sum(share * self._best.payout(*state, nu) for nu, share in self._blend if share)
        return np.reshape(paid, x.shape) if x.ndim else float(np.squeeze(paid))


def ideal_payout(
    risk: Risk,
    objective: Objective = DEFAULT_OBJECTIVE,
    *,
    on: str | Sequence[str] = "damage",
) -> IdealPayout:
    """The payout that minimises the objective among all functions of the reading.

    No design on the same reading can do better. What a priced design loses against it is due to
    its shape, and what is left is due to the index.

    Parameters
    ----------
    risk : Risk
        What is to be hedged.
    objective : Objective, optional
        As for `price`. Its penalties must be convex.
    on : str or sequence of str, default "damage"
        The reading. The two differ under the frost gate, which the damage index sees and the
        temperature does not. A proxy, uncertain damage or a tied exposure needs "index". Where
        indices have names, it is one or several of those.

    Returns
    -------
    IdealPayout
        The least objective and the mean payout. Call it with readings for the payout.

    Raises
    ------
    InputError
        If the risk is a table or does not suit ``on``, or a penalty is not convex.
    DivergenceError
        If the objective is infinite for every payout.
    InfeasibleError
        If no payout with a finite objective meets the budget.

    Examples
    --------
    Under equal squares, it is the mean indemnity given the reading.

    >>> from scipy import stats
    >>> from natpar_analytic import Lognormal, Power, PowerDamage
    >>> risk = Risk(stats.uniform(0, 1), PowerDamage(0, 1, 1), Lognormal(100, 0.6))
    >>> ideal = ideal_payout(risk, Objective(shortfall=Power(2), overpayment=Power(2)))
    >>> round(ideal(0.25), 6), round(ideal.objective, 6)
    (25.0, 600.0)
    """
    checks.instance("ideal_payout: risk", risk, Risk, "a Risk")
    checks.instance("ideal_payout: objective", objective, Objective, "an Objective")
    if risk._engine.has_curve and (risk._engine.names or on not in ("damage", "index")):
        only, reading, blended = _on_one_index(risk, on)
        if reason := why_no_ideal(risk, on):
            raise InputError(f"ideal_payout {reason}")
        return replace(ideal_payout(only, objective, on=reading), on=on, _blended=blended)
    if reason := why_no_ideal(risk, on):
        raise InputError(f"ideal_payout {reason}")
    require_finite_shortfall(risk, objective)
    target = budget_target(risk, objective)
    best = BestInState(risk, objective, str(on), target.value)
    blend, mean = _meet_budget(best, objective.budget, target.value)

    nu = blend[0][0]
    refund = Result(-nu * target.value, abs(nu) * target.error, abs(nu) * target.value)
    least = best.lagrangian(nu, risk.rtol).plus(refund)
    offset = sum(side.weight * side.penalty.offset for side in objective.sides)
    # A bound is rounded down, so that a design which reaches it does not seem to pass it.
    bound = max(least.value - least.error / 2, 0.0) + offset
    size = 3 * least.size + offset + _MEAN_RTOL * best.typical_slope * target.value
    least = Result(bound, 1.5 * least.error, size)
    value, error = least.deliver("the ideal objective", risk.rtol, True)
    return IdealPayout(value, error, mean, on, best, blend)


def why_no_ideal(risk: Risk, on: Any) -> str:
    """Why `ideal_payout` cannot serve this risk and reading, or nothing if it can."""
    if not risk._engine.has_curve:
        kind = "a SeasonTable" if risk._engine.is_yearly else "an EventTable"
        return f"needs a damage curve, which {kind} does not have"
    if (indices := risk._engine.indices) is not None:
        if not isinstance(on, str) and any(
            isinstance(indices.proxies[n].law, DiscreteHazard) for n in on
        ):
            return "needs continuous indices, to read several"
        return why_no_ideal(*_on_one_index(risk, on)[:2])
    if not risk._engine.is_nested:
        return ""
    kinds = "a proxy, an uncertain damage ratio or an exposure that moves with the hazard"
    if isinstance(risk._engine.observed.hazard, DiscreteHazard):
        return f"needs a continuous index for a risk with {kinds}"
    return "" if on == "index" else f"needs on='index' for a risk with {kinds}"


def _on_one_index(risk: Risk, on: Any) -> tuple[Risk, str, BlendedIndex | None]:
    """The risk with one index that tells as much as those named, and the reading that is it."""
    names = [on] if isinstance(on, str) else checks.entries("ideal_payout: on", on)
    read = list(
        dict.fromkeys(name_read(each, risk._engine.names, "ideal_payout") for each in names)
    )
    if (indices := risk._engine.indices) is None:
        return risk, names[0], None
    blended = BlendedIndex(indices, cast(list[str], read)) if len(read) > 1 else None
    proxy = blended.proxy if blended else indices.proxies[str(read[0])]
    only = structure_of(risk).replaced(index=proxy, correlation=None)
    return only, "damage" if on == "damage" else "index", blended


def _meet_budget(best: "BestInState", budget: float, target: float) -> tuple[Blend, float]:
    """Prices ν with the share that each has in the payout, the highest first; and its mean.

    Where the penalty is straight, the mean payout jumps at one price, and the payouts on its two
    sides are equally good. A blend of them meets the budget.
    """
    seen: dict[float, float] = {}

    @cache
    def excess(nu: float) -> float:
        seen[nu] = best.mean(nu, _MEAN_RTOL)
        miss = (seen[nu] - target) / (seen[nu] + target + TINY)
        return miss if abs(miss) > _MEAN_RTOL else 0.0

    direction = np.sign(excess(0.0))
    if not direction or not budget:
        return ((0.0, 1.0),), seen[0.0]
    # The root is bracketed by prices that grow fourfold, up to the budget's own cost.
    near, far = 0.0, best.typical_slope / 4
    while np.sign(excess(nu := float(direction * min(far, budget)))) == direction:
        if far >= budget:
            return ((nu, 1.0),), seen[nu]
        if far > _HIGHEST_PRICE * best.typical_slope:
            raise InfeasibleError(
                f"no payout with a finite objective has a mean of {target:.6g}; the nearest is "
                f"{seen[nu]:.6g}. Raise the barrier's cap, or make the budget soft"
            )
        near, far = nu, 4 * far
    root = optimize.brentq(excess, near, nu, xtol=_ROOT_RTOL * abs(nu), rtol=1e-12, maxiter=200)
    if not excess(root):
        return ((root, 1.0),), seen[root]
    high = min((nu for nu in seen if seen[nu] < target), default=math.nan)
    low = max((nu for nu in seen if seen[nu] > target), default=math.nan)
    share = (target - seen[high]) / (seen[low] - seen[high])
    return ((high, 1 - share), (low, share)), target


class BestInState:
    """In each state, the payout p that minimises the expected penalty plus a price ν times p.

    The penalty is convex, so p is where its derivative turns from negative. Methods take a flat
    `State`, and the ``chance`` that its damage occurs, which is below 1 only under a frost gate.
    ``typical_slope`` is the size of the penalty's derivative, and so the scale of ν.
    """

    def __init__(self, risk: Risk, objective: Objective, on: str, target: float) -> None:
        engine, sides = risk._engine, objective.sides
        self._risk, self._loss, self._sides = risk, engine.loss_given_reading, sides
        self._slopes = [side.penalty.slope for side in sides]
        self._most = _MOST * (self._loss.typical + target)
        self._nested = engine.is_nested
        self._gated = on == "index" and engine.observed.vulnerability.is_gated
        self._by_index = self._gated or self._nested  # or else the damage says all that matters
        cells = engine.index_states if self._by_index else engine.damage_states
        self._cells = self._loss.prepare(engine.scored_readings if self._nested else cells)
        size = min(self._loss.typical / 10, *(side.penalty.barrier / 2 for side in sides))
        self.typical_slope = min(side.weight * side.penalty(size) / size for side in sides) or 1.0

    def state(self, reading: Floats, is_index: bool) -> tuple[State, Floats]:
        """The state at these indices or damage ratios, with no payout yet, and its chance."""
        if not is_index:
            return State(reading, 0 * reading), np.ones(reading.shape)
        vulnerability, score = self._risk.vulnerability, None
        if self._nested:
            hazard = cast(ContinuousHazard, self._cells.hazard)
            score = np.clip(hazard.score(reading), *hazard.scores[[0, -1]])
        gate = vulnerability.gate_score(reading) if self._gated else np.full(reading.shape, np.inf)
        return State(vulnerability(reading), np.zeros(reading.shape), score), normal_cdf(gate)

    def payout(self, state: State, chance: Floats, nu: float) -> Floats:
        """The best payout in each state: bracketed on a ladder of payouts, then solved for."""
        # The slope jumps where the indemnity has a point mass, so both sides of each are tried.
        corners = self._corners(state)
        rungs = np.concatenate([corners * (1 - 2 * TIE), corners, self._size(state) * _LADDER])
        most = np.full(len(chance), self._most)
        rungs = np.sort(np.vstack([np.minimum(rungs, most), most]), axis=0)
        rising = self._slope(state, chance, rungs, nu) >= 0
        first, each = rising.argmax(axis=0), np.arange(len(chance))
        low, paid = rungs[first - 1, each], np.where(rising.any(axis=0), rungs[first, each], most)
        todo = np.flatnonzero((first > 0) & (paid - low > 4 * TIE * paid))
        if len(todo):
            paid[todo] = roots_between(
                lambda p, i: self._slope(state.take(todo[i]), chance[todo[i]], p, nu),
                low[todo],
                paid[todo],
                xrtol=_ROOT_RTOL,
                xatol=1e-14 * self._loss.typical,
            )
        return paid

    def mean(self, nu: float, rtol: float) -> float:
        """The mean of the best payout."""

        def with_error(state: State, _: Floats, paid: Floats) -> Values:
            """The payout, and ten times the tolerance to which it was solved."""
            return paid, 1e-12 * (paid + self._size(state) * (paid > 0))

        return float(self._average(nu, rtol, with_error).value)

    def lagrangian(self, nu: float, rtol: float) -> Result:
        """The mean of the least penalty plus ν times the payout."""

        def least(state: State, chance: Floats, paid: Floats) -> Values:
            total = np.array([nu * paid, abs(nu) * paid * _ROOT_RTOL])
            for side in self._sides:
                penalty = partial(self._terms, side, side.penalty.terms, paid=paid)
                total += side.weight * self._mixed(state, chance, penalty)
            return total[0], total[1]

        result = self._average(nu, rtol, least)
        if not np.isfinite(result.value):
            raise DivergenceError(
                "the objective is infinite or overflows for every payout. Raise the barrier's cap, "
                "lower the layer's limit, or use a penalty that grows more slowly"
            )
        return result

    def _average(self, nu: float, rtol: float, figure: Callable[..., Values]) -> Result:
        """The mean over states of ``figure(state, chance, best payout)``."""
        cells = self._cut(nu)
        # A payout of slope one hands the kernel the reading.
        start = cells.at(cells.axis)[0]
        cells = cells._replace(line=np.array([start, 0 * start, 0 * start + 1]))

        def figure_at_best_payout(given: State, cell: Indices) -> Values:
            damage, shape = given.damage, given.damage.shape
            # A damage that is about to underflow counts as none.
            reading = given.payout + start[cell] if self._by_index else damage * (damage > 1e-280)
            state, chance = self.state(reading.ravel(), self._by_index)
            value, round_off = figure(state, chance, self.payout(state, chance, nu))
            return value.reshape(shape), None if round_off is None else round_off.reshape(shape)

        return average(cells, figure_at_best_payout, rtol).item()

    def _cut(self, nu: float) -> Partition:
        """Cut where the best payout reaches or leaves a point mass of the indemnity."""
        cells = self._cells

        def slope(corner: int, nudge: float, reading: Floats, _: object = None) -> Floats:
            state, chance = self.state(reading, self._by_index)
            return self._slope(state, chance, nudge * self._corners(state)[corner], nu)

        for corner in range(len(self._corners(State(np.zeros(1), np.zeros(1))))):
            for nudge in (1.0, 1 - 2 * TIE) if corner else (1.0,):
                at_corner = partial(slope, corner, nudge)
                low, high = np.sort(cells.at(cells.axis), axis=0)
                margin = _ROOT_RTOL * (high - low)  # an end may itself be a cut, with either sign
                low, high = low + margin, high - margin
                which = np.flatnonzero((at_corner(low) >= 0) != (at_corner(high) >= 0))
                if len(which):
                    ends = low[which], high[which]
                    root = roots_between(at_corner, *ends, xrtol=1e-14, maxiter=100)
                    cells = cells.cut(which, cells.axis, root, 0.0)
        return cells

    def _size(self, state: State) -> Floats:
        """A loss that is typical of each state."""
        damage = state.damage
        if self._nested:  # the site's damage is not known, so take a middling one
            damage = ((damage > 0) | (self._risk._engine.proxy is not None)) / 4
        return self._loss.typical * damage

    def _corners(self, state: State) -> Floats:
        """The point masses of the indemnity in each state, zero first."""
        loss, damage = self._loss, state.damage
        if self._risk.exposure.log_sd or self._nested:
            return np.multiply.outer(loss.corners, np.ones(damage.shape))
        return np.array([0 * damage, loss.indemnity(loss.typical * damage)[0]])

    def _slope(self, state: State, chance: Floats, paid: Floats, nu: float) -> Floats:
        """The derivative from the right in the payout, squashed so that it is always finite."""
        damage, chance, paid = np.broadcast_arrays(state.damage, chance, paid)
        state = state._replace(damage=damage, payout=paid)

        def slope(state: State) -> Floats:
            total = np.zeros(paid.shape)
            short = self._loss.chance_given(state) if any(s[0] for s in self._slopes) else total
            for side, (initial, terms) in zip(self._sides, self._slopes, strict=True):
                rise = self._terms(side, terms, state, paid)[0]
                if initial:
                    rise = rise + initial * (short if side.sign > 0 else 1 - short)
                total -= side.sign * side.weight * np.nan_to_num(rise, nan=1e300, posinf=1e300)
            return total

        with np.errstate(all="ignore"):
            return np.arcsinh((self._mixed(state, chance, slope) + nu) / self.typical_slope)

    def _mixed(self, state: State, chance: Floats, figure: Callable[[State], Floats]) -> Floats:
        """A figure of the damage, over whether or not the damage occurs."""
        if not self._gated:
            return figure(state)
        return chance * figure(state) + (1 - chance) * figure(state.where(False))

    def _terms(self, side: Side, terms: list[Term], state: State, paid: Floats) -> Floats:
        """The mean of these terms in each state, and its round-off: of shape (2, states)."""
        state, total = state._replace(payout=paid), np.zeros((2, *paid.shape))
        for term in terms:
            bounds = clip_bounds_of(term, side.sign, paid)
            value, round_off = self._loss.moment_given(state, term.shape, bounds, self._risk.rtol)
            total += coefficient_of(term, side.sign) * value, abs(term.coefficient) * round_off
        return total
