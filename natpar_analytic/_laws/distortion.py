"""The mean of an amount under Wang's distortion of its exceedance curve."""

import numpy as np
from scipy import special

from natpar_analytic._laws.amount import Amount
from natpar_analytic._numerics.arrays import EPS, TINY, Floats, Indices, clip
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import ROUNDING, Values, integrate
from natpar_analytic._numerics.special import normal_cdf

# Of the landmarks at which the curve does not jump, this many are enough to show where it falls.
_SMOOTH_CUTS = 64


def wang_mean(amount: Amount, shift: float) -> Result:
    """∫ Φ(Φ⁻¹(P(X > x)) + shift) dx, for an amount that is never negative."""
    rtol = max(amount.rtol / 10, 1e-12)

    def distorted(x: Floats, closed: bool = False) -> tuple[Floats, Floats]:
        value, error, _ = amount.probability(x.ravel(), rtol, closed=closed)
        moved = np.array([value, value - error, value + error])
        value, low, high = normal_cdf(special.ndtri(clip(moved, 0.0, 1.0)) + shift)
        return value.reshape(x.shape), ((high - low) / 2).reshape(x.shape)

    marks = np.union1d(amount.landmarks, 0.0)
    (after, error), (before, _) = distorted(marks), distorted(marks, closed=True)
    keep = before - after > 2 * error
    keep[:: len(marks) // _SMOOTH_CUTS + 1] = keep[-1] = True
    marks, after, before, error = (a[keep] for a in (marks, after, before, error))

    width, level = np.diff(marks), after[:-1]
    flat = level - before[1:] <= EPS * level
    steps = float(width @ (level * flat))
    result = Result(steps, float(width @ (error[:-1] * flat)) + ROUNDING * steps, steps)
    start = np.flatnonzero(~flat & (level > TINY))
    low, high = marks[start], marks[start + 1]
    # The variable is ln(1 + (x − low)/scale), since a heavy tail's panels span many powers of ten.
    scale = np.where(low > 0, np.minimum(low, high - low), high)

    def integrand(t: Floats, panel: Indices, pick: Indices, cell: Indices) -> Values:
        x = low[panel] + scale[panel] * np.expm1(t)
        value, noise = distorted(x)
        value = np.maximum(value, before[start + 1][panel])  # the jump at the end is not yet made
        stretch = scale[panel] * np.exp(t)
        return (value * stretch)[:, pick], (noise * stretch)[:, pick]

    bounds = np.array([0 * low, np.log1p((high - low) / scale)])
    each = np.arange(len(start))
    smooth = integrate(integrand, bounds, each, 0 * each, 1, rtol=amount.rtol / 2, known=steps)
    result = result.plus(smooth.item())
    if np.isinf(amount.support[1]):
        # What lies beyond the last probability that can be computed is not known.
        last = np.flatnonzero(before > 0)[-1]
        result = result._replace(error=result.error + 100 * marks[last] * before[last] * (last > 0))
    return result
