"""The law of the indemnity when the damage ratio is a beta variable."""

from functools import cache
from itertools import count

from mpmath import mp

from .exposures import Exposure
from .records import Real
from .special import beta_tails, log_beta

# The lattice ends where what lies beyond could move an average by no more than this.
NEGLIGIBLE = 1e-20


def shapes(mean: Real, sd: Real) -> tuple[Real, Real]:
    """Those of the beta law with this mean and standard deviation."""
    size = mean * (1 - mean) / sd**2 - 1
    return mean * size, (1 - mean) * size


def beta_ratio(a: Real, b: Real) -> Exposure:
    """The ratio through its partial moments. With a fixed exposure it takes the exposure's part."""
    moments = [mp.one, a / (a + b), a * (a + 1) / ((a + b) * (a + b + 1))]

    def split(k: int, x: Real) -> tuple[Real, Real]:
        lower, upper = beta_tails(a + k, b, x)
        return moments[k] * lower, moments[k] * upper

    return Exposure(moments, split)


class Lattice:
    """The trapezoid rule in the ratio's log-odds, whose nodes are the same for every beta law."""

    def __init__(self, step: float) -> None:
        self._step = mp.mpf(step)
        self._node = cache(self._place)

    def rule(self, a: Real, b: Real) -> list[tuple[Real, Real]]:
        """Pairs of a weight and a ratio."""
        constant = mp.log(self._step) - log_beta(a, b)
        mode = int(mp.nint(mp.log(a / b) / self._step))

        def pair(k: int) -> tuple[Real, Real]:
            ratio, log_ratio, log_rest = self._node(k)
            return mp.exp(a * log_ratio + b * log_rest + constant), ratio

        pairs = [pair(mode)]
        while pairs[-1][0] > NEGLIGIBLE:
            pairs.append(pair(mode + len(pairs)))
        for k in count(mode - 1, -1):
            weight, ratio = pair(k)
            if weight * ratio < NEGLIGIBLE:
                break
            pairs.append((weight, ratio))
        # Ratios this small all give the same indemnity, so the last takes the mass of the rest.
        return [*pairs, (1 - mp.fsum(weight for weight, _ in pairs), ratio)]

    def _place(self, k: int) -> tuple[Real, Real, Real]:
        u = k * self._step
        return 1 / (1 + mp.exp(-u)), -mp.log1p(mp.exp(-u)), -mp.log1p(mp.exp(u))
