"""Each figure's definition applied to a sample, along its last axis."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from validation.simulator import Floats


def mean(x: Floats) -> Floats:
    return x.mean(axis=-1)


def var(x: Floats) -> Floats:
    return x.var(axis=-1, ddof=1)


def std(x: Floats) -> Floats:
    return np.sqrt(var(x))


def quantile(x: Floats, p: float) -> Floats:
    rank = math.ceil(round(p * x.shape[-1], 6)) - 1
    return np.sort(x)[..., rank]


def tvar(x: Floats, p: float) -> Floats:
    """The mean of the largest 1 − p of the draws, which must be a whole number of them."""
    return mean(np.sort(x)[..., round(p * x.shape[-1]) :])


def wang_premium(x: Floats, shift: float) -> Floats:
    return np.sort(x) @ _wang_weights(x.shape[-1], shift)


@lru_cache(maxsize=2)
def _wang_weights(count: int, shift: float) -> Floats:
    return -np.diff(special.ndtr(special.ndtri(np.linspace(1, 0, count + 1)) + shift))


def capital_premium(x: Floats, rate: float, p: float) -> Floats:
    return mean(x) + rate * np.maximum(quantile(x, p) - mean(x), 0)


def covariance(x: Floats, y: Floats) -> Floats:
    return (mean(x * y) - mean(x) * mean(y)) * x.shape[-1] / (x.shape[-1] - 1)


def correlation(x: Floats, y: Floats) -> Floats:
    return covariance(x, y) / (std(x) * std(y))


def ratio(x: Floats, y: Floats) -> Floats:
    return mean(x) / mean(y)


def hedge_effectiveness(indemnity: Floats, basis: Floats) -> Floats:
    return 1 - var(basis) / var(indemnity)


def dominance_margin(basis: Floats, years: float) -> Floats:
    short, over = (np.maximum(quantile(side, 1 - 1 / years), 0) for side in (basis, -basis))
    return short - over


def crossover(basis: Floats) -> Floats:
    """The longest return period at which the overpayment's level is above the shortfall's."""
    ordered = np.sort(basis)
    overpaid = -ordered > np.maximum(ordered[..., ::-1], 0)
    rank = np.where(overpaid.any(axis=-1), overpaid.argmax(axis=-1) + 1, basis.shape[-1])
    return basis.shape[-1] / rank


def diversification_ratio(*bases: Floats) -> Floats:
    return var(np.sum(bases, axis=0)) / sum(map(var, bases))


def tvar_contribution(part: Floats, total: Floats, p: float) -> Floats:
    """For a total with no point mass at its p-quantile."""
    beyond = total > np.expand_dims(quantile(total, p), -1)
    return ratio(part * beyond, beyond.astype(np.float64))


def certainty_equivalent(wealth: Floats, aversion: float) -> Floats:
    if aversion == 1:
        return np.exp(mean(np.log(wealth)))
    return mean(wealth ** (1 - aversion)) ** (1 / (1 - aversion))


def welfare_gain(wealth: Floats, paid: Floats, aversion: float, markup: float) -> Floats:
    """``wealth`` is what the buyer ends with when there is no cover."""
    covered = wealth + paid - (1 + markup) * mean(paid)[..., None]
    return certainty_equivalent(covered, aversion) - certainty_equivalent(wealth, aversion)


def relative_benefit(
    wealth: Floats, paid: Floats, owed: Floats, aversion: float, markup: float
) -> Floats:
    gain, best = (welfare_gain(wealth, cover, aversion, markup) for cover in (paid, owed))
    return gain / best


def catastrophic_performance(loss: Floats, paid: Floats, level: float, markup: float) -> Floats:
    struck = (loss >= level).astype(np.float64)
    return ratio(paid * struck, struck) / ((1 + markup) * mean(paid))


def downside_effectiveness(loss: Floats, paid: Floats) -> Floats:
    left, whole = (np.maximum(x - mean(x)[..., None], 0) ** 2 for x in (loss - paid, loss))
    return 1 - ratio(left, whole)
