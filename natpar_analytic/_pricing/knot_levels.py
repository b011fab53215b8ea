"""Where on the reading it is worth putting a knot."""

from functools import cached_property

import numpy as np

from natpar_analytic._engine.expectation import State
from natpar_analytic._model.payout import SLOPE
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._pricing.design_family import DesignFamily

_POINTS_PER_SPAN = 24

# Quantiles of the indemnity's source that bound where a design is likely to belong.
_TAILS = np.array([1e-4, 1e-2, 1 - 1e-2, 1 - 1e-4])

# A knot on the index may lie this many times the range of the readings outside that range.
_OUTSIDE = 10.0

# A design that pays only beyond its trigger is kept this share of the range short of the end.
_SHORT_OF_THE_END = 1e-10


class Levels:
    """Quantiles of the reading under a blend of its own law, the indemnity's source, and damage.

    The paper's grid is of plain quantiles, which would miss a loss that comes once in 1e4 years.
    """

    def __init__(self, family: DesignFamily) -> None:
        self._family, states = family, family.states
        points = states.masses.count
        self.discrete = not (states.gate[points:].size and family.readings.size > 1)
        reading, damage, mass = states.sample(_POINTS_PER_SPAN)
        state = State(damage, np.zeros(1), event=states.masses.events)
        with np.errstate(all="ignore"):
            source = mass * family.risk._engine.loss_given_damage.mean_given(state, 1e-3)[0]
        order = np.argsort(reading)
        own = mass if self.discrete else mass * (np.arange(len(mass)) >= points)
        self._reading, own, source = reading[order], own[order], np.maximum(source[order], 0.0)
        rise = np.zeros(len(order))
        if not self.discrete:
            curve = (
                self._reading
                if family.design.on == "damage"
                else states.vulnerability.curve(self._reading)
            )
            rise[1:] = np.abs(np.diff(curve))
        self._own, self._source, self._rise = (_running_share(w) for w in (own, source, rise))

    @cached_property
    def stepped(self) -> bool:
        """Whether the objective is constant in a knot between neighbouring readings."""
        return self.discrete and not self._family.lines[SLOPE].any()

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """The range that a knot is sought in."""
        family = self._family
        first, last = family.readings[[0, -1]]
        if family.design.on == "damage":
            # With the scale given, a ramp that ends beyond total damage is a design of its own.
            beyond = family.room(family.knots - 1)[1] > 1 and family.design.scale is not None
            span, low, high = 1.0, 0.0, 1e3 if beyond else 1.0
        else:
            ends = [self._quantiles(share, np.array([1e-9, 1 - 1e-9])) for share in self._shares]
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
        readings = self._family.readings
        if self.discrete and len(readings) <= count:
            levels = np.append(readings, (readings[:-1] + readings[1:]) / 2)
            if not self.stepped and len(readings) < count // 4:
                levels = np.append(levels, np.linspace(readings[0], readings[-1], count // 4))
        else:
            blend = _running_share(
                np.diff(0.3 * self._own + 0.45 * self._source + 0.25 * self._rise, prepend=0)
            )
            levels = self._quantiles(blend, (np.arange(count) + 0.5) / count)
            if self._source[-1]:
                levels = np.append(levels, self._quantiles(self._source, _TAILS))
        if not self.discrete:
            # On either side of a point mass, the objective may be quite different.
            points = self._family.states.ends[
                self._family.states.axis, 0, : self._family.states.masses.count
            ]
            inner = points[(points > readings[0]) & (points < readings[-1])][:count]
            levels = np.concatenate([levels, inner * (1 - 1e-9), inner * (1 + 1e-9)])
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

    @property
    def _shares(self) -> list[Floats]:
        return [share for share in (self._own, self._source) if share[-1]]

    def _quantiles(self, share: Floats, p: Floats) -> Floats:
        if self.discrete:
            return self._reading[np.minimum(share.searchsorted(p), len(share) - 1)]
        return np.interp(p, share, self._reading)


def _running_share(weights: Floats) -> Floats:
    total = np.cumsum(weights)
    return total / total[-1] if total[-1] > 0 else total
