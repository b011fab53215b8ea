"""The loss given the hazard, when damage is uncertain or the exposure moves with the hazard."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np
from scipy import special

from natpar_analytic._engine.conditional.loss import ConditionalLoss
from natpar_analytic._engine.conditional.nested import OFFSET, NestedLoss
from natpar_analytic._engine.conditional.random_exposure import RandomExposureLoss
from natpar_analytic._engine.panels import LEAST_DAMAGE, ChangeOfVariable, D, Masses, X, Z
from natpar_analytic._engine.partition import Partition
from natpar_analytic._model.exposure import Exposure, RandomExposure
from natpar_analytic._model.hazard import ContinuousHazard, NormalHazard
from natpar_analytic._model.vulnerability import Minus, Vulnerability
from natpar_analytic._numerics.arrays import Floats, Indices, Mask
from natpar_analytic._numerics.special import log_gamma_peak

# A damage ratio whose sd is below this share of its distance from 0 or 1 is certain. A narrower
# density would be lost in the rounding of its argument, and moves a smooth figure by under 1e-10.
_CERTAIN = 1e-5

# This close to the mode, five terms of a series keep the digits that the formula would cancel.
_NEAR = 2e-3

# The log-odds of a beta variable are cut where its density has fallen about as far as a normal
# one has at these scores.
_SCORES = np.array([-38.0, -9, -3.5, 0, 3.5, 9, 38])[:, None]

# A U-shaped law has long tails, and all its detail between these log-odds.
_MIDDLE = np.array([-36.0, -5, 5, 36])[:, None]


class _LogOdds(Vulnerability):
    """The damage ratio as a function of its log-odds, in which a beta density is smooth."""

    def curve(self, x: Floats, minus: Minus = np.subtract) -> Floats:
        return special.expit(x)

    def breakpoints(self) -> Sequence[float]:
        return [0.0]

    def inverse(self, damage: Floats, near: Floats) -> Floats:
        return np.clip(special.logit(damage), -1e3, 40.0)


_ITSELF, _LOG_ODDS = NormalHazard(0.0, 1.0), _LogOdds()


def beta_shapes(mean: Floats, sd: Floats) -> tuple[Floats, Floats, Mask]:
    """α and β for these moments, and where there is any spread. Elsewhere they are both 1."""
    spread = (sd > _CERTAIN * np.minimum(mean, 1 - mean)) & (mean > LEAST_DAMAGE**0.4) & (mean < 1)
    total = mean * (1 - mean) / np.where(spread, sd, 1.0) ** 2 - 1
    return np.where(spread, mean * total, 1.0), np.where(spread, (1 - mean) * total, 1.0), spread


class LossGivenHazard(NestedLoss):
    """A state is the hazard's normal score, and the inner cells are the damage ratio's.

    ``inner`` has the exposure as it is given the hazard, and ``states`` are the site's.
    """

    def __init__(
        self, inner: ConditionalLoss, states: Partition, exposure: Exposure, rtol: float
    ) -> None:
        super().__init__(inner, rtol)
        self._hazard, self._exposure = cast(ContinuousHazard, states.hazard), exposure
        self._vulnerability = states.vulnerability
        self.kinks = np.array(self.corners)
        if isinstance(inner, RandomExposureLoss):
            most = 1.0 if self._vulnerability.is_uncertain else states.at(D).max()
            with np.errstate(over="ignore"):
                sizes = most * np.exp(cast(RandomExposure, exposure).log_quantiles())
        else:
            self.kinks = np.union1d(self.kinks, self.indemnity(np.array(self.typical))[0])
            sizes = np.unique(states.at(D))
        self.marks = np.union1d(self.kinks, self.indemnity(np.fmin(self.typical * sizes, 1e300))[0])

    def damage_at(self, state: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of the damage ratio in these states."""
        damaged = state > 0
        x = self._hazard.index((state - OFFSET) * damaged)
        mean = np.maximum(self._vulnerability(x), LEAST_DAMAGE)
        return mean * damaged, self._vulnerability.sd_at(x) * damaged

    def cells_given(self, state: Floats) -> Partition:
        mean, sd = self.damage_at(state)
        alpha, beta, spread = beta_shapes(mean, sd)
        certain, rows = np.flatnonzero(~spread), np.flatnonzero(spread)
        points = np.zeros((4, 2, len(certain)))
        points[D] = mean[certain]
        spans, span_row, change = np.empty((4, 2, 0)), rows, ChangeOfVariable()
        if len(rows):
            spans, own = _spans(alpha[rows], beta[rows])
            span_row, change = rows[own], ChangeOfVariable(density=_BetaDensity(alpha, beta))
        if self._exposure.is_tied:
            tilt = self._exposure.tilt((state - OFFSET) * (state > 0))
            change = change._replace(state=lambda z, damage, row: damage * tilt[row])
        row = np.concatenate([certain, span_row])
        cells = Partition(
            hazard=_ITSELF,
            vulnerability=_LOG_ODDS,
            axis=D,
            ends=np.concatenate([points, spans], axis=2),
            gate=np.zeros(len(row)),
            masses=Masses.exact(np.ones(len(certain))),
            panel=np.arange(len(row)),
            row=row,
            line=np.zeros((3, len(row))),
            rows=len(state),
            change=change,
        )
        return self.inner.prepare(cells)

    def prepare(self, cells: Partition) -> Partition:
        return super().prepare(self.inner.prepare(cells))

    def cut(self, cells: Partition, level: Floats) -> Partition:
        """Also where the mean damage passes the level: a step, wherever damage is certain."""
        cells = super().cut(cells, level)
        return self.cut_typical(cells, level) if self.sharp else cells

    def reach(self, cells: Partition) -> tuple[Floats, Floats]:
        low, high = self.inner.reach(cells)
        if isinstance(self.inner, RandomExposureLoss):
            return low, high
        spread = self._vulnerability.sd_at(cells.at(X)).any(axis=0)
        return low * ~spread, np.where(spread, self.indemnity(np.array(self.typical))[0], high)


def _spans(alpha: Floats, beta: Floats) -> tuple[Floats, Indices]:
    """Spans of the log-odds that hold each law, and the law that each belongs to."""
    mode, sd = np.log(alpha / beta), np.sqrt(1 / (alpha + 1) + 1 / (beta + 1))
    # The density is like a normal one near its mode, and falls at the rate α or β beyond.
    tails = _SCORES**2 / 2 * np.where(_SCORES < 0, -1 / alpha, 1 / beta)
    edges = mode + _SCORES * sd + tails
    middle = np.where(np.minimum(alpha, beta) < 0.5, np.clip(_MIDDLE, *edges[[0, -1]]), mode)
    edges = np.sort(np.concatenate([edges, middle]), axis=0)
    step, law = np.nonzero(edges[1:] > edges[:-1])
    spans = np.zeros((4, 2, len(law)))
    spans[Z] = spans[X] = edges[[step, step + 1], law]
    spans[D] = np.maximum(special.expit(spans[X]), LEAST_DAMAGE)
    return spans, law


class _BetaDensity:
    """The density of the log-odds, measured from its mode so that large shapes do not cancel."""

    def __init__(self, alpha: Floats, beta: Floats) -> None:
        # With the smaller shape first, the mean is at most a half.
        self._sign = np.where(alpha <= beta, 1.0, -1.0)
        self._mode, self._total = np.log(alpha / beta), alpha + beta
        self._shape = np.minimum(alpha, beta)
        self._peak = log_gamma_peak(alpha) + log_gamma_peak(beta) - log_gamma_peak(self._total)

    def __call__(self, u: Floats, row: Indices) -> Floats:
        shape, total = self._shape[row], self._total[row]
        t = (u - self._mode[row]) * self._sign[row]
        near = np.minimum(t, math.log(1e300))
        rise = np.log1p(shape / total * np.expm1(near)) + (t - near)
        fall = total * rise - shape * t
        if (close := np.abs(t) < _NEAR).any():
            mean = shape / total
            variance, skew = mean * (1 - mean), 1 - 2 * mean
            series = (1 - 6 * variance) / 24 + t * skew * (1 - 12 * variance) / 120
            series = total * variance * t * t * (1 / 2 + t * (skew / 6 + t * series))
            fall = np.where(close, series, fall)
        return np.exp(self._peak[row] - fall)
