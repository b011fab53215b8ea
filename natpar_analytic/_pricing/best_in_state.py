"""In each state, the payout p that minimises the expected penalty plus a price ν times p."""

from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np

from natpar_analytic._contracts.risk import Risk
from natpar_analytic._engine.expectation import State, average
from natpar_analytic._engine.partition import Partition
from natpar_analytic._errors import DivergenceError
from natpar_analytic._model.hazard import ContinuousHazard
from natpar_analytic._model.objective import Objective, Side
from natpar_analytic._model.penalty import Term
from natpar_analytic._numerics.arrays import TIE, Floats, Indices
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import Values
from natpar_analytic._numerics.roots import roots_between
from natpar_analytic._numerics.special import normal_cdf
from natpar_analytic._pricing.objective import coefficient_of, window_of

# Payouts that bracket the best one, as multiples of the state's typical loss.
_LADDER = np.array([0.1, 0.5, 2.0, 16.0, 1e3])[:, None]

# Where paying more is always better, the payout stops at this multiple of the mean exposure.
_MOST = 1e6


class BestInState:
    """Works on a `State`, and the chance that its damage occurs given the reading."""

    def __init__(self, risk: Risk, objective: Objective, on: str, target: float) -> None:
        self._risk, self._cover, self._sides, self._on = (
            risk,
            risk._engine.loss_given_reading,
            objective.sides,
            on,
        )
        self._slopes = [side.penalty.slope for side in self._sides]
        self._most = _MOST * (self._cover.typical + target)
        self._gated = on == "index" and risk._engine.observed.vulnerability.is_gated
        self._by_index = self._gated or risk._engine.is_nested
        cells = risk._engine.index_states if self._by_index else risk._engine.damage_states
        self._cells = self._cover.prepare(
            risk._engine.scored_readings if risk._engine.is_nested else cells
        )

    @property
    def typical_slope(self) -> float:
        """The size of the penalty's derivative, which is the scale of ν."""
        size = min(self._cover.typical / 10, *(side.penalty.barrier / 2 for side in self._sides))
        return min(side.weight * side.penalty(size) / size for side in self._sides) or 1.0

    def state(self, reading: Floats) -> tuple[State, Floats]:
        """The state at these readings, with no payout yet, and the chance of its damage."""
        if self._on == "damage":
            return State(reading, 0 * reading), np.ones(reading.shape)
        vulnerability, score = self._risk.vulnerability, None
        if self._risk._engine.is_nested:
            hazard = cast(ContinuousHazard, self._cells.hazard)
            score = np.clip(hazard.score(reading), *hazard.scores[[0, -1]])
        gate = vulnerability.gate_score(reading) if self._gated else np.full(reading.shape, np.inf)
        return State(vulnerability(reading), np.zeros(reading.shape), score), normal_cdf(gate)

    def payout(self, state: State, chance: Floats, nu: float) -> Floats:
        """The best payout in each of these states."""
        # The slope jumps where the indemnity has a point mass, so both sides of each are tried.
        corners = self._corners(state)
        rungs = np.concatenate([corners * (1 - 2 * TIE), corners, self._size(state) * _LADDER])
        rungs = np.sort(
            np.vstack([np.minimum(rungs, self._most), np.full(len(chance), self._most)]), axis=0
        )
        rising = self._slope(state, chance, rungs, nu) >= 0
        first, each = rising.argmax(axis=0), np.arange(len(chance))
        low, paid = (
            rungs[first - 1, each],
            np.where(rising.any(axis=0), rungs[first, each], self._most),
        )
        todo = np.flatnonzero((first > 0) & (paid - low > 4 * TIE * paid))
        if len(todo):
            paid[todo] = roots_between(
                lambda p, i: self._slope(state.take(todo[i]), chance[todo[i]], p, nu),
                low[todo],
                paid[todo],
                xrtol=1e-13,
                xatol=1e-14 * self._cover.typical,
            )
        return paid

    def mean(self, nu: float, rtol: float) -> float:
        """The mean of the best payout."""
        return float(
            self._average(
                nu,
                rtol,
                lambda state, _, paid: (paid, 1e-12 * (paid + self._size(state) * (paid > 0))),
            ).value
        )

    def lagrangian(self, nu: float, rtol: float) -> Result:
        """The mean of the least penalty plus ν times the payout."""

        def least(state: State, chance: Floats, paid: Floats) -> Values:
            total = np.array([nu * paid, abs(nu) * paid * 1e-13])
            for side in self._sides:
                total += side.weight * self._mixed(
                    state, chance, partial(self._terms, side, side.penalty.terms, paid=paid)
                )
            return total[0], total[1]

        result = self._average(nu, rtol, least)
        if not np.isfinite(result.value):
            raise DivergenceError(
                "the objective is infinite or overflows for every payout. Raise the barrier's cap, "
                "lower the layer's limit, or use a penalty that grows more slowly"
            )
        return result

    def _average(
        self, nu: float, rtol: float, figure: Callable[[State, Floats, Floats], Values]
    ) -> Result:
        cells = self._cut(nu)
        # A payout of slope one hands the kernel the reading.
        start = cells.at(cells.axis)[0]
        cells = cells._replace(line=np.array([start, 0 * start, 0 * start + 1]))

        def figure_at_best_payout(given: State, cell: Indices) -> Values:
            damage, shape = given.damage, given.damage.shape
            reading = given.payout + start[cell] if self._by_index else damage * (damage > 1e-280)
            state, chance = self._state_of(reading.ravel())
            value, noise = figure(state, chance, self.payout(state, chance, nu))
            return value.reshape(shape), None if noise is None else noise.reshape(shape)

        return average(cells, figure_at_best_payout, rtol).item()

    def _state_of(self, reading: Floats) -> tuple[State, Floats]:
        if self._by_index:
            return self.state(reading)
        return State(reading, 0 * reading), np.ones(reading.shape)

    def _cut(self, nu: float) -> Partition:
        """Cut where the best payout reaches or leaves a point mass of the indemnity."""
        cells = self._cells

        def slope(corner: int, nudge: float, reading: Floats, _: object = None) -> Floats:
            state, chance = self._state_of(reading)
            return self._slope(state, chance, nudge * self._corners(state)[corner], nu)

        for corner in range(len(self._corners(State(np.zeros(1), np.zeros(1))))):
            for nudge in (1.0, 1 - 2 * TIE) if corner else (1.0,):
                at_corner = partial(slope, corner, nudge)
                low, high = np.sort(cells.at(cells.axis), axis=0)
                low, high = low + 1e-13 * (high - low), high - 1e-13 * (high - low)
                which = np.flatnonzero((at_corner(low) >= 0) != (at_corner(high) >= 0))
                if len(which):
                    root = roots_between(
                        at_corner, low[which], high[which], xrtol=1e-14, maxiter=100
                    )
                    cells = cells.cut(which, cells.axis, root, 0.0)
        return cells

    def _size(self, state: State) -> Floats:
        """A loss that is typical of each state."""
        risk, damage = self._risk._engine, state.damage
        if risk.is_nested:
            damage = ((damage > 0) | (risk.proxy is not None)) / 4
        return self._cover.typical * damage

    def _corners(self, state: State) -> Floats:
        """The point masses of the indemnity in each state, zero first."""
        cover, damage = self._cover, state.damage
        if self._risk.exposure.log_sd or self._risk._engine.is_nested:
            return np.multiply.outer(cover.corners, np.ones(damage.shape))
        return np.array([0 * damage, cover.indemnity(cover.typical * damage)[0]])

    def _slope(self, state: State, chance: Floats, paid: Floats, nu: float) -> Floats:
        """The derivative from the right in the payout, squashed so that it is always finite."""
        damage, chance, paid = np.broadcast_arrays(state.damage, chance, paid)
        state = state._replace(damage=damage, payout=paid)

        def slope(state: State) -> Floats:
            total = np.zeros(paid.shape)
            for side, (initial, terms) in zip(self._sides, self._slopes, strict=True):
                rise = self._terms(side, terms, state, paid)[0]
                if initial:
                    short = self._cover.chance_given(state)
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
        total = np.zeros((2, *paid.shape))
        for term in terms:
            window = window_of(term, side.sign, paid)
            value, noise = self._cover.moment_given(
                state._replace(payout=paid), term.shape, window, self._risk.rtol
            )
            total += coefficient_of(term, side.sign) * value, abs(term.coefficient) * noise
        return total
