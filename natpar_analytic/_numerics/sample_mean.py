"""The distribution of the mean of independent draws, by convolution with the FFT.

Verification tests a simulated mean against it. The normal approximation fails for losses: most
years have none, and the rest are skewed.
"""

import math

import numpy as np
from scipy import fft

from natpar_analytic._numerics.arrays import Floats

# The lattice spans this many standard deviations of the sum on each side, and this many of the
# largest value beyond, which leaves less than about 1e-10 to wrap around.
_DEVIATIONS, _LARGEST = 9.0, 6.0

# A step of this share of a draw's spread adds under 0.4% to the variance. Draws that hardly
# vary get the second share of their mean instead.
_STEP, _LEAST_STEP = 0.15, 1e-3

# Fewer points would save no time, and more would take too much memory.
_FEWEST_POINTS, _MOST_POINTS = 2**13, 2**21


class SampleMean:
    """The distribution of the mean of ``count`` independent draws.

    One draw is put on a lattice, and its discrete Fourier transform is raised to the power
    ``count``. The lattice covers only the range in which the sum can lie, and wraps around.

    Parameters
    ----------
    values, masses : arrays of shape (points,)
        What one draw can be, none negative and some positive, and the probability of each.

    Attributes
    ----------
    step : float
        The spacing of the lattice on which the mean lies.
    """

    def __init__(self, values: Floats, masses: Floats, count: int) -> None:
        top, mean = values.max(), masses @ values
        spread = math.sqrt(masses @ (values - mean) ** 2)
        reach = _DEVIATIONS * spread * math.sqrt(count) + _LARGEST * top
        low = max(count * mean - reach, 0.0)
        width = count * mean + reach - low
        fine = max(_STEP * spread / math.sqrt(masses[values > 0].sum()), _LEAST_STEP * mean)
        step = min(max(fine, width / _MOST_POINTS), width / _FEWEST_POINTS)
        step = top / math.ceil(top / step)
        size = fft.next_fast_len(math.ceil(width / step) + 2, real=True)

        # Each mass is shared between its two neighbours, which keeps the mean.
        below, share = np.divmod(values / step, 1.0)
        points = np.concatenate([below, below + 1]).astype(np.intp)
        one = np.bincount(points, np.concatenate([masses * (1 - share), masses * share]), size)
        spectrum = fft.rfft(one)
        first = math.floor(low / step)
        total = np.roll(fft.irfft((spectrum / spectrum[0]) ** count, size), -first)
        self.step = step / count
        self._points = (first + np.arange(size)) * self.step
        self._at_most = np.maximum.accumulate(np.append(0.0, total.cumsum()))
        self._at_least = np.maximum.accumulate(np.append(0.0, total[::-1].cumsum()))

    def at_most(self, x: float) -> float:
        """P(mean ≤ x)."""
        return float(self._at_most[self._points.searchsorted(x, "right")])

    def at_least(self, x: float) -> float:
        """P(mean ≥ x)."""
        return float(self._at_least[len(self._points) - self._points.searchsorted(x)])

    def interval(self, tail: float) -> tuple[float, float]:
        """The narrowest limits with at most the probability ``tail`` beyond each."""
        low = self._at_most.searchsorted(tail, "right") - 1
        high = -self._at_least.searchsorted(tail, "right")
        return float(self._points[low]), float(self._points[high])
