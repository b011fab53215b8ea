"""The buyer's expected utility, with a cover and without.

The buyer ends a season with W = wealth + (A − E[A]) − A·D, plus what a cover pays less its premium.
Given the damage ratio that is linear in the exposure A, or piecewise so under the indemnity. Its
utility has no closed form, so it is integrated over A, then averaged over the states as any figure.
"""

import math
from functools import partial

import numpy as np

from natpar_analytic._engine.capped.nested import capped_given_site
from natpar_analytic._engine.capped.several import capped_site
from natpar_analytic._engine.conditional.exposure_quadrature import average_between
from natpar_analytic._engine.conditional.nested import (
    damage_inside,
    in_chunks,
    inner_rtol,
    score_of,
)
from natpar_analytic._engine.contract import ContractEngine
from natpar_analytic._engine.expectation import Kernel, State, average
from natpar_analytic._engine.partition import D, Partition
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._engine.several.contract import SeveralIndicesEngine, site_given
from natpar_analytic._engine.several.cubature import Question
from natpar_analytic._model.exposure import RandomExposure
from natpar_analytic._model.penalty import PenaltyCurve
from natpar_analytic._numerics.arrays import EPS, Floats, Indices
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import Values

# A mean utility is accurate beside this share of the AAL over the wealth, which is its usual size.
_OF_THE_AAL = 0.1


class Buyer:
    """The holder of a ``risk``, with this mean ``wealth`` and relative risk ``aversion``.

    Each certainty equivalent is given less the wealth, so that the difference of two keeps its
    digits. The caller must see to it that the final wealth stays above zero.
    """

    def __init__(self, risk: RiskEngine, wealth: float, aversion: float) -> None:
        self._risk, self._wealth, self._power = risk, wealth, 1 - aversion
        self._loss, self._base = risk.loss_given_damage, wealth - risk.exposure.mean_value
        self._known = _OF_THE_AAL * risk.loss._engine.mean.value / wealth
        self._shape = PenaltyCurve(self._utility, growth=max(self._power, 0.0))

    def uninsured(self) -> Result:
        """With no cover."""
        return self._at_the_site(self._base, indemnified=False)

    def indemnified(self, premium: Result) -> Result:
        """With the indemnity itself for a cover, at this premium."""
        found = self._at_the_site(self._base - premium.value, indemnified=True)
        return self._with_error_of(premium, found, worst_uncovered(self._risk, indemnified=True))

    def insured(self, contract: ContractEngine, premium: Result, worst: float) -> Result:
        """With a contract at this premium, which leaves a fall in wealth of at most ``worst``."""
        base, rtol, proxy = self._base - premium.value, contract.rtol, contract.risk.proxy
        if contract.is_capped:
            mean = self._capped(contract.uncapped, base)
            return self._with_error_of(premium, self._equivalent(mean), worst)
        if isinstance(contract, SeveralIndicesEngine):
            site = contract.site
        elif proxy is not None:
            site = site_given(self._risk, proxy.residual_sd, rtol)
        else:
            mean = self._averaged(contract.partition, base, rtol, indemnified=False)
            return self._with_error_of(premium, self._equivalent(mean), worst)

        def question(states: Partition, amount: Floats) -> tuple[Partition, Kernel]:
            return states, self._kernel(states, amount, rtol, indemnified=False)

        ruin = worst_uncovered(self._risk) - self._risk.exposure.mean_value
        utility = site.function((Buyer, self._wealth, self._power), question, [ruin])
        if isinstance(contract, SeveralIndicesEngine):
            given = Question(lambda m, paid, row: utility(m, base + paid), np.empty((1, 0)))
            mean = contract.cubature.average(given, rtol, self._known)
        else:
            rho, states = proxy.rho if proxy else 0.0, contract.partition._replace(scored=True)

            def given_proxy(state: State, cell: Indices) -> Values:
                return utility(rho * score_of(state), base + state.payout)

            mean = average(states, given_proxy, rtol, growth=self._shape.growth, known=self._known)
        return self._with_error_of(premium, self._equivalent(mean), worst)

    def _capped(self, contract: ContractEngine, base: float) -> Result:
        """The mean utility when this contract's payout is capped at the loss."""
        risk, rtol, proxy = self._risk, contract.rtol, contract.risk.proxy
        loss = capped_given_site(risk, owed=False)

        def question(states: Partition, amount: Floats) -> tuple[Partition, Kernel]:
            states = loss.cut_at_cap(states.paying_flat(amount))
            return states, self._kernel(states, base + 0 * amount, rtol, capped=True)

        if isinstance(contract, SeveralIndicesEngine):
            site = capped_site(risk, contract.site.sd, rtol, owed=False)
            utility, kinks = site.function(None, question, site.loss.bends), site.loss.bends
            given = Question(lambda m, paid, row: utility(m, paid), np.array([kinks]))
            return contract.cubature.average(given, rtol, self._known)
        if proxy is None:
            states = loss.prepare(contract.partition)
            kernel = self._kernel(states, np.array([base]), rtol, capped=True)
            return average(states, kernel, rtol, known=self._known)
        site = capped_site(risk, proxy.residual_sd, rtol, owed=False)
        utility = site.function(None, question, site.loss.bends)

        def given_proxy(state: State, cell: Indices) -> Values:
            return utility(proxy.rho * score_of(state), state.payout + 0 * state.damage)

        return average(site.loss.prepare(contract.partition), given_proxy, rtol, known=self._known)

    def _utility(self, final: Floats) -> Floats:
        """((W/wealth)^(1 − r) − 1)/(1 − r), or at r = 1 its limit, the logarithm."""
        logarithm = np.log(final / self._wealth)
        return np.expm1(self._power * logarithm) / self._power if self._power else logarithm

    def _equivalent(self, mean: Result) -> Result:
        """The sure wealth with this mean utility, less the buyer's own."""
        value, error, size = mean.item()
        error += 4 * EPS  # a final wealth is rounded, and with it each utility
        logarithm = (
            math.log1p(max(self._power * value, EPS - 1)) / self._power if self._power else value
        )
        slope = self._wealth * math.exp((1 - self._power) * logarithm)
        size += self._known + 1e-4
        # Far above the wealth a utility is all but flat, and its lost digits are to be warned of.
        gain = self._wealth * math.expm1(logarithm)
        return Result(gain, slope * error, min(2 * slope * size, 10 * (self._wealth + abs(gain))))

    def _with_error_of(self, premium: Result, found: Result, worst: float) -> Result:
        """A change in every season's wealth moves the equivalent by at most CE over the least."""
        least = self._wealth - worst - premium.value
        factor = min((self._wealth + found.value) / least, 10.0)
        return found.plus(Result(0.0, factor * premium.error, factor * premium.size))

    def _at_the_site(self, base: float, *, indemnified: bool) -> Result:
        risk = self._risk
        states = risk.site_states if risk.is_uncertain else risk.damage_states
        return self._equivalent(self._averaged(states, base, risk.rtol, indemnified=indemnified))

    def _averaged(
        self, states: Partition, base: float, rtol: float, *, indemnified: bool
    ) -> Result:
        """The mean utility over one row of states, each with its payout."""
        states = self._loss.prepare(states)._replace(scored=self._risk.is_uncertain)
        kernel = self._kernel(states, np.array([base]), rtol, indemnified=indemnified)
        return average(states, kernel, rtol, growth=self._shape.growth, known=self._known)

    def _kernel(
        self,
        states: Partition,
        base: Floats,
        rtol: float,
        *,
        indemnified: bool = False,
        capped: bool = False,
    ) -> Kernel:
        """The mean utility given the site's state, for rows that start from these amounts.

        If ``capped``, what the states pay is held to the loss.
        """
        risk, damaged, inside = self._risk, states.damaged(), damage_inside(states)
        given_damage = partial(self._given_damage, inner_rtol(rtol), indemnified)

        def over_damage(state: State, amount: Floats, tilt: Floats) -> Result:
            ratios = risk.loss_given_hazard.partition_given(state)
            ratios = ratios._replace(change=ratios.change._replace(tilt=None))
            if capped and self._loss.sharp:
                ratios = ratios.cut_at(D, state.payout[ratios.row] / self._loss.typical)
            within = damage_inside(ratios)

            def kernel(ratio: State, cell: Indices) -> Values:
                row = ratios.row[cell]
                most = state.payout[row] if capped else None
                return given_damage(within(ratio.damage, cell), amount[row], tilt[row], most)

            return average(ratios, kernel, inner_rtol(rtol), known=self._known)

        def utility_given_state(state: State, cell: Indices) -> Values:
            amount, tilt = base[states.row[cell]] + state.payout * (not capped), np.ones(1)
            if risk.exposure.is_tied:
                tilt = risk.exposure.tilt(score_of(state))
            if risk.vulnerability.is_uncertain:
                state = state.where(damaged[cell])._replace(slack=None)
                return in_chunks(over_damage, state, amount, tilt)
            most = state.payout if capped else None
            return given_damage(inside(state.damage, cell), amount, tilt, most)

        return utility_given_state

    def _given_damage(
        self,
        rtol: float,
        indemnified: bool,
        damage: Floats,
        amount: Floats,
        tilt: Floats,
        most: Floats | None,
    ) -> tuple[Floats, Floats]:
        """The mean utility of amount + A·(1 − D), and of the indemnity too if ``indemnified``.

        With ``most``, the loss is made good up to that much.
        """
        loss, exposure = self._loss, self._risk.exposure.given_hazard
        kept, lost = tilt * (1 - damage), tilt * damage
        if not exposure.log_sd:
            owed = loss.indemnity(loss.typical * lost)[0] if indemnified else 0.0
            if most is not None:
                owed = np.minimum(loss.typical * lost, most)
            final = amount + loss.typical * kept + owed
            rounding = EPS * (np.abs(amount) + loss.typical) / final
            return self._utility(final), rounding * (final / self._wealth) ** self._power

        assert isinstance(exposure, RandomExposure)
        # Each piece is slope · A + intercept, between two exposures.
        pieces: list[tuple[Floats, Floats, Floats | float, Floats | float]]
        pieces = [(kept, amount, 0.0, math.inf)]
        if indemnified:
            attaches, exhausts = (
                loss.attachment / (lost + 1e-300),
                loss.exhaustion / (lost + 1e-300),
            )
            within = kept + loss.share * lost, amount - loss.share * loss.deductible
            pieces = [(kept, amount, 0.0, attaches), (*within, attaches, exhausts)]
            pieces += [(kept, amount + loss.cap, exhausts, math.inf)] * math.isfinite(loss.cap)
        if most is not None:
            binds = most / (lost + 1e-300)
            pieces = [(tilt, amount, 0.0, binds), (kept, amount + most, binds, math.inf)]
        shape = np.broadcast_shapes(kept.shape, amount.shape)
        found = np.zeros((2, *shape))
        for slope, intercept, low, high in pieces:
            lines = slope, -intercept, low, high, self._known
            states = np.array([np.broadcast_to(line, shape).ravel("F") for line in lines])
            # Where damage is flat, a state repeats the one at the node before it in its cell.
            is_new = np.ones(states.shape[1], dtype=bool)
            is_new[1:] = (states[:, 1:] != states[:, :-1]).any(axis=0)
            means = average_between(exposure, self._shape, rtol, states[:, is_new])
            found += means[:, is_new.cumsum() - 1].reshape(2, *shape[::-1]).swapaxes(1, -1)
        return found[0], found[1]


def worst_uncovered(risk: RiskEngine, *, indemnified: bool = False) -> float:
    """The most by which the wealth can fall in a season, before any premium.

    A random exposure may be next to nothing, and then its whole mean is gone.
    """
    loss, most = risk.loss_given_damage, risk.loss._engine.distribution.support[1]
    if risk.exposure.log_sd or not indemnified:
        return risk.exposure.mean_value if risk.exposure.log_sd else most
    states = loss.prepare(risk.damage_states)
    left = (loss.typical * states.at(D) - loss.reach(states)[0]).max()
    below = min(loss.attachment, most) * risk.vulnerability.is_uncertain
    return float(max(left, below, most - loss.indemnity(np.array(most))[0]))
