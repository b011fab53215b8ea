"""Where on the reading it is worth putting a knot."""

from functools import cached_property

import numpy as np

from natpar_analytic._engine.expectation import State
from natpar_analytic._model.payout import SLOPE
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._pricing.design_family import DesignFamily

# The states are sampled at this many points of each panel, which is plenty to place a grid.
_POINTS_PER_SPAN = 24

# The source of the AAL only places levels, so it needs few digits.
_SOURCE_RTOL = 1e-3

# The blend's weights on probability, on the source of the AAL, and on the rise of the damage curve.
_OF_MASS, _OF_AAL, _OF_RISE = 0.3, 0.45, 0.25

# Quantiles of the indemnity's source that bound where a design is likely to belong.
_TAILS = np.array([1e-4, 1e-2, 1 - 1e-2, 1 - 1e-4])

# Quantiles that stand for the ends of an index, which may have none.
_ENDS = np.array([1e-9, 1 - 1e-9])

# A knot on the index may lie this many times the range of the readings outside that range.
_OUTSIDE = 10.0

# A ramp on damage may end this far out, where it is all but a straight line with no cap.
_FURTHEST_EXIT = 1e3

# Levels are put this far to each side of a point mass, relatively: well clear of a tie with it.
_BESIDE = 1e-9

# A design that pays only beyond its trigger is kept this share of the range short of the end.
_SHORT_OF_THE_END = 1e-10


class KnotLevels:
    """Quantiles of the reading, under a blend of three distributions.

    They are its own, its share of the AAL (the indemnity's *source*), and the damage curve's rise.

    The paper's grid is of plain quantiles, which would miss a loss that comes once in 1e4 years.
    ``discrete`` says whether the reading has only point masses.
    """

    def __init__(self, family: DesignFamily) -> None:
        self._family, states = family, family.states
        points = states.masses.count
        self.discrete = not (states.gate[points:].size and family.readings.size > 1)
        reading, damage, mass = states.sample(_POINTS_PER_SPAN)
        state = State(damage, np.zeros(1), event=states.masses.events)
        with np.errstate(all="ignore"):
            source = mass * family.risk._engine.loss_given_damage.mean_given(state, _SOURCE_RTOL)[0]
        order = np.argsort(reading)
        own = mass if self.discrete else mass * (np.arange(len(mass)) >= points)
        self._reading, own, source = reading[order], own[order], np.maximum(source[order], 0.0)
        rise = np.zeros(len(order))
        if not self.discrete:
            on_damage = family.design.on == "damage"
            curve = self._reading if on_damage else states.vulnerability.curve(self._reading)
            rise[1:] = np.abs(np.diff(curve))
        self._own, self._source, rise = map(_running_share, (own, source, rise))
        blend = _OF_MASS * self._own + _OF_AAL * self._source + _OF_RISE * rise
        self._blend = _running_share(np.diff(blend, prepend=0))
        # Whether the objective is constant in a knot between neighbouring readings.
        self.stepped = self.discrete and not family.lines[SLOPE].any()

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """The range that a knot is sought in."""
        family = self._family
        first, last = family.readings[[0, -1]]
        if family.design.on == "damage":
            # With the scale given, a ramp that ends beyond total damage is a design of its own.
            beyond = family.room(family.knots - 1)[1] > 1 and family.design.scale is not None
            span, low, high = 1.0, 0.0, _FURTHEST_EXIT if beyond else 1.0
        else:
            shares = [share for share in (self._own, self._source) if share[-1]]
            ends = [self._quantiles(share, _ENDS) for share in shares]
            low, high = (first, last) if self.discrete else (np.min(ends), np.max(ends))
            span = high - low or abs(high) or 1.0
            low, high = low - _OUTSIDE * span, high + _OUTSIDE * span
        if family.knots == 1 and family.design.scale is None and not self.stepped:
            gap = _SHORT_OF_THE_END * span
            if getattr(family.design, "below", False):
                low = min(max(low, first + gap), high)
            else:
                high = max(min(high, last - gap), low)
        return float(low), float(high)

    def grid(self, count: int) -> Floats:
        """About ``count`` ascending levels. A discrete reading gets all of its own, if they fit."""
        readings, states = self._family.readings, self._family.states
        if self.discrete and len(readings) <= count:
            levels = np.append(readings, (readings[:-1] + readings[1:]) / 2)
            if not self.stepped and len(readings) < count // 4:
                levels = np.append(levels, np.linspace(readings[0], readings[-1], count // 4))
        else:
            levels = self._quantiles(self._blend, (np.arange(count) + 0.5) / count)
            if self._source[-1]:
                levels = np.append(levels, self._quantiles(self._source, _TAILS))
        if not self.discrete:
            # On either side of a point mass, the objective may be quite different.
            points = states.ends[states.axis, 0, : states.masses.count]
            inner = points[(points > readings[0]) & (points < readings[-1])][:count]
            levels = np.concatenate([levels, inner * (1 - _BESIDE), inner * (1 + _BESIDE)])
        low, high = self.bounds
        reach = (levels.max() - levels.min()) / 2
        levels = np.append(levels, [levels.min() - reach, levels.max() + reach, low, high])
        return np.unique(self.snap(np.clip(levels, low, high)))

    def snap(self, knots: Floats) -> Floats:
        """On a stepped objective, the middle of the stretch that each knot lies in."""
        if not self.stepped:
            return knots
        readings, design = self._family.readings, self._family.design
        reach = np.diff(readings).mean() if len(readings) > 1 else abs(readings[0]) or 1.0
        edges = np.concatenate([[readings[0] - reach], readings, [readings[-1] + reach]])
        # A knot on a reading acts like the stretch on the side that it leaves that reading to.
        upward = getattr(design, "below", False) == getattr(design, "inclusive", False)
        stretch = np.searchsorted(readings, knots, side="right" if upward else "left")
        return np.clip((edges[stretch] + edges[stretch + 1]) / 2, *self.bounds)

    def _quantiles(self, share: Floats, p: Floats) -> Floats:
        """The readings at which a running share reaches ``p``."""
        if self.discrete:
            return self._reading[np.minimum(share.searchsorted(p), len(share) - 1)]
        return np.interp(p, share, self._reading)


def _running_share(weights: Floats) -> Floats:
    """The cumulative weights as shares of their total, or zeros if there are none."""
    total = np.cumsum(weights)
    return total / total[-1] if total[-1] > 0 else total
