"""mpmath's quadrature, made adaptive and relative to the size of the integral."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from mpmath import mp

Real = Any

# The last digits of the working precision are left to rounding.
_SPARE_DIGITS = 3

# Halving a panel this often finds a peak of a millionth of its width many times over.
_MOST_SPLITS = 200

# Beyond a rule of this degree, two halves are cheaper. A hundred digits need a higher one.
_DEGREE, _DIGITS_PER_DEGREE = 5, 40


class Unsettled(ArithmeticError):
    """An integral or a root did not converge."""


class _Panel(NamedTuple):
    error: Real
    value: Real
    size: Real
    low: Real
    high: Real


def integrate(f: Callable[[Real], Real], cuts: Sequence[Real], *, rough: Sequence[Real]) -> Real:
    """The integral from the first cut to the last. ``f`` is smooth, except at ``rough`` points."""
    panels = [_panel(f, low, high, rough) for low, high in pairwise(cuts)]
    for _ in range(_MOST_SPLITS):
        worst = max(panels)
        if worst.error <= mp.fsum(p.size for p in panels) * mp.mpf(10) ** (_SPARE_DIGITS - mp.dps):
            return mp.fsum(panel.value for panel in panels)
        panels.remove(worst)
        middle = _middle(worst.low, worst.high, cuts)
        panels += [_panel(f, worst.low, middle, rough), _panel(f, middle, worst.high, rough)]
    raise Unsettled


def _middle(low: Real, high: Real, cuts: Sequence[Real]) -> Real:
    if mp.isinf(low):
        return high - 1 - abs(high - cuts[1])
    return low + 1 + abs(low - cuts[-2]) if mp.isinf(high) else (low + high) / 2


def _panel(f: Callable[[Real], Real], low: Real, high: Real, rough: Sequence[Real]) -> _Panel:
    smooth = mp.isfinite(high - low) and low not in rough and high not in rough
    method = "gauss-legendre" if smooth else "tanh-sinh"
    seen: dict[Real, Real] = {}

    def once(x: Real) -> Real:
        if (value := seen.get(x)) is None:
            value = seen[x] = f(x)
        return value

    # mpmath's tolerance is absolute, so a coarse pass first finds the size to divide by.
    size = mp.quad(lambda x: abs(once(x)), [low, high], method=method, maxdegree=2)
    if not mp.isfinite(size):
        raise Unsettled
    if not size:
        return _Panel(size, size, size, low, high)
    unit = size * 10**_SPARE_DIGITS
    degree = _DEGREE + mp.dps // _DIGITS_PER_DEGREE
    value, error = mp.quad(
        lambda x: once(x) / unit, [low, high], method=method, maxdegree=degree, error=True
    )
    # Its estimate is capped at 1, which a peak that the coarse pass missed would dwarf.
    error = abs(value) if abs(value) > 1 else error
    return _Panel(error * unit, value * unit, max(size, abs(value) * unit), low, high)
