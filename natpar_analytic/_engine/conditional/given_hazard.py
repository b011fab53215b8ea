"""The indemnity given the hazard, when damage is uncertain or the exposure moves with it."""

from collections.abc import Callable, Sequence
from typing import cast

import numpy as np
from scipy import special

from natpar_analytic._engine.conditional.beta import LogOddsDensity, beta_damage
from natpar_analytic._engine.conditional.beta_average import beta_average
from natpar_analytic._engine.conditional.loss import ClipBounds, LossGivenDamage
from natpar_analytic._engine.conditional.nested import (
    NestedLoss,
    inner_rtol,
    payout_inside,
    score_of,
)
from natpar_analytic._engine.conditional.random_exposure import RandomExposureLoss
from natpar_analytic._engine.expectation import Kernel, State, average
from natpar_analytic._engine.partition import (
    HUGE,
    LEAST_DAMAGE,
    ChangeOfVariable,
    D,
    Partition,
    PointMasses,
    X,
    Z,
)
from natpar_analytic._model.exposure import Exposure, RandomExposure
from natpar_analytic._model.hazard import ContinuousHazard, NormalHazard, StepHazard
from natpar_analytic._model.penalty import Shape
from natpar_analytic._model.vulnerability import Minus, Vulnerability
from natpar_analytic._numerics.arrays import TIE, TINY, Floats, Indices, Mask
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import ROUNDING, Values

# Beyond these log-odds, a damage ratio rounds to 0 or to 1.
_LOG_ODDS_RANGE = -1e3, 40.0

# The usual number of cells in an average over the beta damage ratio.
_INNER_CELLS = 6


class _LogOdds(Vulnerability):
    """The damage ratio as a function of its log-odds, in which a beta density is smooth."""

    def curve(self, x: Floats, minus: Minus = np.subtract) -> Floats:
        return special.expit(x)

    def breakpoints(self) -> Sequence[float]:
        return [0.0]

    def inverse(self, damage: Floats, near: Floats) -> Floats:
        return np.clip(special.logit(damage), *_LOG_ODDS_RANGE)


# The inner partition's "index" is the log-odds, which are also its variable of integration.
_IDENTITY, _LOG_ODDS = NormalHazard(0.0, 1.0), _LogOdds()


class LossGivenHazard(NestedLoss):
    """Given the hazard's normal score, ``inner`` is averaged over the beta damage ratio.

    ``inner`` has the exposure as it is given the hazard, ``exposure`` is as it is over all seasons,
    and ``states`` are the site's. Where damage is certain, the inner average has one term, and if
    it is so everywhere, ``inner`` is averaged over the states directly.
    """

    # The `effort` where damage is uncertain.
    effort_of_beta = 150

    def __init__(
        self, inner: LossGivenDamage, states: Partition, exposure: Exposure, rtol: float
    ) -> None:
        super().__init__(inner, rtol)
        self._hazard, self._exposure = cast(ContinuousHazard, states.hazard), exposure
        self._vulnerability, self._greatest = states.vulnerability, inner.greatest
        self.kinks = sorted({*self.corners, inner.greatest} - {np.inf})
        if self._vulnerability.is_uncertain:
            self.effort, self.inner_cells = self.effort_of_beta, _INNER_CELLS
        if exposure.log_sd:
            most = 1.0 if self._vulnerability.is_uncertain else states.at(D).max()
            with np.errstate(over="ignore"):
                sizes = most * np.exp(cast(RandomExposure, exposure).log_quantiles())
        else:
            sizes = np.unique(states.at(D))
        owed, _ = self.indemnity(np.fmin(self.typical * sizes, HUGE))
        self.indemnity_breakpoints = np.union1d(self.kinks, owed)

    def partition_given(self, state: State) -> Partition:
        # Several thresholds tend to be asked of one state, and share its panels and its density.
        # As complex numbers, pairs are sorted many times as fast as the rows of an array.
        mean, sd = self._damage_moments(state)
        moments, kind = np.unique(mean + 1j * sd, return_inverse=True)
        mean, sd = moments.real, moments.imag
        distribution, uncertain = beta_damage(mean, sd)
        certain, rows = np.flatnonzero(~uncertain), np.flatnonzero(uncertain)
        points = np.zeros((4, 2, len(certain)))
        points[D] = mean[certain]
        spans, change = np.empty((4, 2, 0)), ChangeOfVariable()
        if len(rows):
            log_odds, owner = distribution.take(rows).log_odds_spans()
            spans = np.zeros((4, *log_odds.shape))
            spans[Z] = spans[X] = log_odds
            spans[D] = np.maximum(special.expit(log_odds), LEAST_DAMAGE)
            rows, change = rows[owner], ChangeOfVariable(LogOddsDensity(distribution), kind=kind)
        if self._exposure.is_tied:
            tilt = self._exposure.tilt(score_of(state) * (state.damage > 0))
            change = change._replace(tilt=lambda u, row: tilt[row])
        row = np.concatenate([certain, rows])
        partition = Partition(
            hazard=_IDENTITY,
            vulnerability=_LOG_ODDS,
            axis=D,
            ends=np.concatenate([points, spans], axis=2),
            gate=np.zeros(len(row)),
            masses=PointMasses.exact(np.ones(len(certain))),
            panel=np.arange(len(row)),
            row=row,
            line=np.zeros((3, len(row))),
            rows=len(mean),
            change=change,
        )
        return self.inner.prepare(partition).copy_rows(kind)

    def prepare(self, partition: Partition) -> Partition:
        return super().prepare(self.inner.prepare(partition))

    def conditions(self, partition: Partition) -> list[Floats]:
        tied = [partition.at(Z)] if self._exposure.is_tied else []
        return [partition.at(D), self._vulnerability.sd_at(partition.at(X)), *tied]

    def exceedance(
        self, partition: Partition, level: Floats, *, closed: bool, complement: bool
    ) -> tuple[Partition, Kernel]:
        if self._vulnerability.is_uncertain:
            return super().exceedance(partition, level, closed=closed, complement=complement)
        partition = self._tilted(partition)
        return self.inner.exceedance(partition, level, closed=closed, complement=complement)

    def moment(
        self,
        partition: Partition,
        shape: Shape,
        bounds: ClipBounds,
        rtol: float,
        known: Floats | float = 0.0,
    ) -> Result:
        if self._vulnerability.is_uncertain:
            return super().moment(partition, shape, bounds, rtol, known)
        return self.inner.moment(self._tilted(partition), shape, bounds, rtol, known)

    def cut(self, partition: Partition, level: Floats) -> Partition:
        """Also where the mean damage passes the level: a step, wherever damage is certain."""
        partition = super().cut(partition, level)
        return self.cut_typical(partition, level) if self.sharp else partition

    def reach(self, partition: Partition) -> tuple[Floats, Floats]:
        low, high = self.inner.reach(partition)
        uncertain = self._vulnerability.sd_at(partition.at(X)).any(axis=0) & partition.damaged()
        return low * ~uncertain, np.where(uncertain, self._greatest, high)

    def probability_given(
        self, state: State, level: Floats, *, closed: bool, complement: bool
    ) -> tuple[Floats, Floats]:
        inner = self.inner
        if isinstance(inner, RandomExposureLoss) and not (
            self._vulnerability.is_uncertain or self.sharp
        ):
            damage = state.damage * self._exposure.tilt(score_of(state) * (state.damage > 0))
            state = state._replace(damage=damage)
            value = inner.probability_given(state, level, closed=closed, complement=complement)
            return value, np.zeros(value.shape)
        # A discrete hazard has one value all through a cell, so one node serves for the rest.
        is_step = isinstance(self._hazard, StepHazard) and not self._exposure.is_tied
        if is_step and state.damage.ndim == 2 and not np.ptp(state.payout, axis=0).any():
            fields = state.damage, state.payout, score_of(state)
            damage, payout, score = (field[len(field) // 2, None] for field in fields)
            state = State(damage, payout, score)
        return super().probability_given(state, level, closed=closed, complement=complement)

    def inner_probability(self, state: State, level: Floats, rtol: float, **sides: bool) -> Result:
        inner, quadrature = self.inner, super().inner_probability
        if self.sharp or not isinstance(inner, RandomExposureLoss):
            return quadrature(state, level, rtol, **sides)
        tied = np.abs(level + state.payout) <= TIE * state.payout
        exact = np.where(tied, -state.payout, level)

        def probability(given: State, which: Indices) -> Values:
            return inner.probability_given(given, exact[which], **sides), None

        found, usable = self._smooth_average(state, probability, [exact], rtol)
        return mended(found, usable, lambda i: quadrature(state.take(i), level[i], rtol, **sides))

    def inner_moment(self, state: State, shape: Shape, bounds: ClipBounds, rtol: float) -> Result:
        quadrature = super().inner_moment
        if self.sharp or not isinstance(shape, int):
            return quadrature(state, shape, bounds, rtol)

        def moment(given: State, which: Indices) -> Values:
            return self.inner.moment_given(given, shape, bounds.take(which), rtol)

        found, usable = self._smooth_average(state, moment, [bounds.centre, *bounds.levels], rtol)
        return mended(
            found, usable, lambda i: quadrature(state.take(i), shape, bounds.take(i), rtol)
        )

    def probability_over(
        self,
        payouts: Partition,
        state: State,
        level: Floats,
        rtol: float,
        known: float,
        **sides: bool,
    ) -> Result:
        """`probability_given` in each state, averaged over a payout that is still random.

        A portfolio needs this, since it conditions on the site and the payout reads a proxy.
        ``state`` and ``level`` are flat, with an entry for each row of ``payouts``.
        """
        typical, _ = self.indemnity(self.typical * self._damage_moments(state)[0])
        payouts = payouts.cut_at_basis([*self.kinks, *[typical] * self.sharp], level)
        inside = payout_inside(payouts)

        def probability_given_both(reading: State, cell: Indices) -> Values:
            row = payouts.row[cell]
            both = state.take(row)._replace(payout=inside(reading.payout, cell))
            return self.probability_given(both, level[row], **sides)

        return average(payouts, probability_given_both, inner_rtol(rtol), known=known)

    def _smooth_average(
        self, state: State, kernel: Kernel, arguments: list[Floats], rtol: float
    ) -> tuple[Result, Mask]:
        """Each state's mean of a kernel over the damage ratio, and which meet the tolerance.

        The exposure must vary enough to make the kernel smooth in the damage ratio. Besides the
        state, the kernel may depend only on each state's entries in ``arguments``.
        """
        mean, sd = self._damage_moments(state)
        distribution, uncertain = beta_damage(mean, sd)
        tilt = np.ones(len(mean)) * self._exposure.tilt(score_of(state) * (state.damage > 0))
        found = np.zeros((3, len(mean)))

        def given(damage: Floats, which: Indices) -> Values:
            return kernel(State(damage * tilt[which], state.payout[None, which]), which)

        def allowed(size: Floats) -> Floats:
            return rtol * (size + (state.slack.beside(size) if state.slack else 0.0))

        def allowed_if_uncertain(size: Floats) -> Floats:
            found[2, rows] = size
            return allowed(found[2])[rows]

        with np.errstate(all="ignore"):
            if len(rows := np.flatnonzero(~uncertain)):
                value, round_off = given(mean[None, rows], rows)
                error = ROUNDING * np.abs(value) + (0.0 if round_off is None else round_off)
                found[:, rows] = np.concatenate([value, error, np.abs(value)])
            if len(rows := np.flatnonzero(uncertain)):
                found[:, rows] = beta_average(
                    distribution.take(rows),
                    lambda d, i: given(d, rows[i]),
                    [line[rows] for line in (tilt, state.payout, *arguments)],
                    allowed_if_uncertain,
                )
            found[2] = np.nan_to_num(found[2], posinf=0.0)
            return Result(*found), found[1] <= allowed(found[2]) + TINY

    def _tilted(self, partition: Partition) -> Partition:
        """With the exposure moving with the score, which is all there is to do without an sd."""
        if not self._exposure.is_tied:
            return partition
        change = partition.change._replace(tilt=lambda z, row: self._exposure.tilt(z))
        return partition._replace(change=change)

    def _damage_moments(self, state: State) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of the damage ratio in these states."""
        damaged = state.damage > 0
        x = self._hazard.index(score_of(state) * damaged)
        mean = np.maximum(self._vulnerability(x), LEAST_DAMAGE)
        return mean * damaged, self._vulnerability.sd_at(x) * damaged


def mended(found: Result, usable: Mask, compute: Callable[[Indices], Result]) -> Result:
    """``found``, with the entries that are not ``usable`` computed afresh."""
    result = np.array(found)
    if len(redo := np.flatnonzero(~usable)):
        result[:, redo] = compute(redo)
    return Result(*result)
