"""Paired records of a site and its indices: their correlation, and a check of the fitted copula.

Rows may be pooled, with several sites in a season. Such rows share their weather, and count for
less than as many seasons would.
"""

import math

import numpy as np
from scipy import special, stats

from natpar_analytic._errors import InputError
from natpar_analytic._numerics.arrays import Floats, Indices, Mask

# With fewer, the standard error of a correlation is over a third.
FEWEST_PAIRS = 10

# Where a model leaves next to no doubt, one row that goes against it is not yet a finding.
_LEAST_VARIANCE = 0.3


def normal_scores(values: Floats) -> Floats:
    """Van der Waerden's scores Φ⁻¹(rank / (n + 1)). Ties share the mean of their ranks."""
    return np.asarray(special.ndtri(stats.rankdata(values) / (len(values) + 1)))


def score_correlation(first: Floats, second: Floats) -> float:
    """The Gaussian copula's correlation. It is from ranks, so the fitted families play no part.

    >>> round(score_correlation(np.array([1.0, 2, 3]), np.array([1.0, 900, 20])), 9)
    0.5
    """
    if not (np.ptp(first) and np.ptp(second)):
        raise InputError("one of the records is constant where they overlap")
    return float(np.corrcoef(normal_scores(first), normal_scores(second))[0, 1])


def hit_rate_gap(paid: Mask, owed: Floats, expected: Floats, season: Indices) -> float:
    """The observed hit rate less the model's at the same readings, in standard errors.

    Each array has an entry for each row. ``owed`` is the chance of an indemnity given the site's
    value, which is often 0 or 1, and ``expected`` is that chance given the readings alone. If h is
    the model's hit rate, the gap is in proportion to Σ (paid − h)(owed − expected), whose mean is 0
    under the model. Its variance is that of trials with the ``expected`` chances, of which any two
    in a season have one correlation. That is estimated from the residuals, as in Liang and Zeger's
    estimating equations with an exchangeable structure.
    """

    def within_seasons(x: Floats) -> float:
        """Σ xᵢ xⱼ over the pairs of different rows in a season."""
        return float(np.sum(np.bincount(season, x) ** 2) - x @ x)

    weights = paid - expected[paid].sum() / expected.sum()
    residuals, spreads = owed - expected, np.sqrt(expected * (1 - expected))
    pooled = np.bincount(season).max() > 1 and within_seasons(spreads) > 0
    shared = within_seasons(residuals) / within_seasons(spreads) if pooled else 0.0
    each = weights * spreads
    variance = each @ each + min(max(shared, 0.0), 1.0) * max(within_seasons(each), 0.0)
    return float(weights @ residuals) / math.sqrt(max(variance, _LEAST_VARIANCE))
