"""A hazard as a function of its normal score, to which a proxy or an exposure is tied."""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from mpmath import mp

from .hazards import Atoms, hazard
from .records import Block, Real
from .roots import find_root
from .special import gamma_tails, normal_tails

# The mass beyond this score is 8e-24. No payout or exposure here grows fast enough to show it.
REACH = 10


class Scored(NamedTuple):
    """The index at each score. A discrete one is constant between its ``jumps``."""

    at: Callable[[Real], Real]
    jumps: list[Real]


def scored(block: Block) -> Scored:
    """The hazard that a stored block describes."""
    law, kind = hazard(block), block["kind"]
    if isinstance(law, Atoms):
        return _discrete(sorted(law.masses))

    def variable(z: Real) -> Real:
        """The u of `hazards` at the score z."""
        match kind:
            case "norm" | "lognorm":
                return z
            case "weibull_min" | "gumbel_l" | "genpareto":
                return _log_exponential(z)
            case "gumbel_r" | "genextreme":  # these fall as u rises
                return _log_exponential(-z)
            case "gamma":
                return _log_gamma(mp.mpf(block["a"]), z)
        raise ValueError(f"no normal score for {kind}")

    return Scored(cache(lambda z: law.index(variable(z))), [])


def _log_odds(tails: tuple[Real, Real]) -> Real:
    return mp.log(tails[0]) - mp.log(tails[1])


def _log_exponential(z: Real) -> Real:
    """The logarithm of a unit exponential variable with the score z."""
    lower, upper = normal_tails(z)
    return mp.log(-mp.log1p(-lower) if z < 0 else -mp.log(upper))


def _log_gamma(shape: Real, z: Real) -> Real:
    """The logarithm of a gamma variable of unit scale with the score z."""
    wanted, origin = _log_odds(normal_tails(z)), 100 / shape + 10

    def excess(v: Real) -> Real:
        return _log_odds(gamma_tails(shape, mp.exp(v - origin))) - wanted

    # The search is in a variable that is never 0, since its tolerance is relative.
    middle, step = origin + mp.log(shape), 1 / mp.sqrt(shape)
    side = 1 if excess(middle) < 0 else -1
    while side * excess(middle + side * step) < 0:
        middle += side * step
    return find_root(excess, middle, middle + side * step, 16 * mp.eps) - origin


def _discrete(masses: list[tuple[Real, Real]]) -> Scored:
    values, jumps = [masses[0][0]], []
    for k, (x, _) in enumerate(masses):
        if x == values[-1]:
            continue
        below, above = (mp.fsum(mass for _, mass in part) for part in (masses[:k], masses[k:]))
        if above < normal_tails(mp.mpf(REACH))[1]:
            break
        with mp.extradps(40):
            score = mp.sqrt(2) * mp.erfinv(1 - 2 * min(below, above) / (below + above))
        values.append(x)
        jumps.append(score if below > above else -score)
    return Scored(lambda z: values[bisect_left(jumps, z)], jumps)
