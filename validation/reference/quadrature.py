"""Tanh-sinh quadrature over panels, to a tolerance relative to the whole integral."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Generic, TypeVar

from mpmath import mp

from .records import Real

T = TypeVar("T")

# The outermost nodes lie within 1e-21 of a panel's ends. Every integrand here is bounded there.
REACH = 3.5
# Past this many halvings of the step, splitting the panel is the cheaper way to gain digits.
DEEPEST_LEVEL = 5
MOST_PANELS = 400
# A panel is left at its coarsest level only if it is this far below the tolerance.
SKIPPING_MARGIN = 1e-6


def tanh_sinh_rule(step: Real, *, odd_only: bool = False) -> list[tuple[Real, Real]]:
    """Nodes on (0, 1) and their weights. The odd ones are those that twice the step lacks."""
    step, rule = mp.mpf(step), []
    count = int(REACH / step)
    for k in range(-count, count + 1):
        if k % 2 or not odd_only:
            odds = mp.exp(mp.pi * mp.sinh(k * step))
            slope = mp.pi * mp.cosh(k * step) * odds / (1 + odds) ** 2
            rule.append((odds / (1 + odds), step * slope))
    return rule


def gauss_rule(points: int) -> list[tuple[Real, Real]]:
    """The Gauss–Legendre nodes on (0, 1), and their weights."""
    nodes, weights = mp.gauss_quadrature(points, "legendre01")
    return list(zip(nodes, weights, strict=True))


@dataclass
class _Panel:
    low: Real
    high: Real
    level: int = -1
    value: Real = 0
    size: Real = 0
    error: Real = 0


class Quadrature(Generic[T]):
    """Integrates many functions of one costly ``sample``, which is evaluated once at each node.

    ``sample(u)`` returns the density at u and whatever the integrands need to know there.
    """

    def __init__(self, sample: Callable[[Real], tuple[Real, T]], step: float, rtol: float) -> None:
        self._sample = sample
        self._step = step
        self.rtol = rtol
        self._rules: dict[int, list[tuple[Real, Real]]] = {}
        self._nodes: dict[tuple[Real, Real, int], list[tuple[Real, T]]] = {}

    def integrate(self, f: Callable[[T], Real], cuts: Iterable[Real]) -> Real:
        """The integral of density × f from the first cut to the last."""
        panels = [self._start(f, low, high) for low, high in pairwise(cuts)]
        while len(panels) < MOST_PANELS:
            allowed = self.rtol * mp.fsum(panel.size for panel in panels)
            worst = max(panels, key=lambda panel: panel.error)
            if worst.error <= allowed:
                return mp.fsum(panel.value for panel in panels)
            if worst.level < DEEPEST_LEVEL:
                self._refine(f, worst)
            else:
                middle = (worst.low + worst.high) / 2
                panels.remove(worst)
                panels += [self._start(f, worst.low, middle), self._start(f, middle, worst.high)]
        raise ArithmeticError("the integral did not converge")

    def _start(self, f: Callable[[T], Real], low: Real, high: Real) -> _Panel:
        panel = _Panel(low, high)
        self._refine(f, panel)
        self._refine(f, panel)
        panel.error = panel.size / SKIPPING_MARGIN
        return panel

    def _refine(self, f: Callable[[T], Real], panel: _Panel) -> None:
        panel.level += 1
        terms = [weight * value for weight, point in self._level(panel) if (value := f(point))]
        value = panel.value / 2 + mp.fsum(terms)
        change = abs(value - panel.value)
        panel.value = value
        panel.size = panel.size / 2 + mp.fsum(terms, absolute=True)
        # Halving the step doubles the correct digits at best; count on half of that gain.
        panel.error = change * mp.sqrt(change / panel.size) if change else 0

    def _level(self, panel: _Panel) -> list[tuple[Real, T]]:
        key = (panel.low, panel.high, panel.level)
        if key not in self._nodes:
            width = panel.high - panel.low
            nodes = self._nodes[key] = []
            for position, weight in self._rule(panel.level):
                density, point = self._sample(panel.low + width * position)
                nodes.append((width * weight * density, point))
        return self._nodes[key]

    def _rule(self, level: int) -> list[tuple[Real, Real]]:
        """The nodes on (0, 1) that a level adds to the coarser ones, with their weights."""
        if level not in self._rules:
            step = mp.mpf(self._step) / 2**level
            self._rules[level] = tanh_sinh_rule(step, odd_only=level > 0)
        return self._rules[level]
