"""mpmath's quadrature, made adaptive and relative to the size of the integral."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

from mpmath import mp
from mpmath.calculus.quadrature import GaussLegendre, TanhSinh

MpNumber = Any
MpFunction = Callable[..., MpNumber]

_GAUSS, _TANH_SINH = GaussLegendre(mp), TanhSinh(mp)

# The last digits of the working precision are left to rounding.
_SPARE_DIGITS = 3

# Halving a panel this often finds a peak of a millionth of its width many times over.
_MOST_SPLITS = 200

# Beyond a rule of this degree, two halves are cheaper. A hundred digits need a higher one.
_DEGREE, _DIGITS_PER_DEGREE = 5, 40

# Two coarse rules agree within this factor on any integrand that they resolve.
_UNRESOLVED = 10


class NotConvergedError(ArithmeticError):
    """An integral or a root did not converge."""


class _MpPanel(NamedTuple):
    error: MpNumber
    value: MpNumber
    size: MpNumber
    low: MpNumber
    high: MpNumber


def integrate(f: MpFunction, cuts: Sequence[MpNumber], *, rough: Sequence[MpNumber]) -> MpNumber:
    """The integral from the first cut to the last. ``f`` is smooth, except at ``rough`` points."""
    panels = [_panel(f, low, high, rough) for low, high in pairwise(cuts)]
    for _ in range(_MOST_SPLITS):
        worst = max(panels)
        if worst.error <= mp.fsum(p.size for p in panels) * mp.mpf(10) ** (_SPARE_DIGITS - mp.dps):
            return mp.fsum(panel.value for panel in panels)
        panels.remove(worst)
        middle = _middle(worst.low, worst.high, cuts)
        panels += [_panel(f, worst.low, middle, rough), _panel(f, middle, worst.high, rough)]
    raise NotConvergedError


def _middle(low: MpNumber, high: MpNumber, cuts: Sequence[MpNumber]) -> MpNumber:
    """Where to split a panel. An infinite one is cut further out each time."""
    if mp.isinf(low):
        return high - 1 - abs(high - cuts[1])
    return low + 1 + abs(low - cuts[-2]) if mp.isinf(high) else (low + high) / 2


def _coarse(f: MpFunction, low: MpNumber, high: MpNumber, rule: Any, degree: int) -> MpNumber:
    """The integral of |f| by a rule of this degree."""
    precision = mp.prec
    # With the extra bits that `mp.quad` takes, the nodes are the same as its own.
    with mp.extraprec(20):
        total = mp.fsum(w * abs(f(x)) for x, w in rule.get_nodes(low, high, degree, precision))
    # Each degree of tanh-sinh holds the nodes that it adds, with weights that lack the step.
    return total if rule is _GAUSS else total / 2 ** (degree - 1)


def _panel(f: MpFunction, low: MpNumber, high: MpNumber, rough: Sequence[MpNumber]) -> _MpPanel:
    """The integral over one panel: Gauss-Legendre if it is smooth and finite, else tanh-sinh."""
    smooth = mp.isfinite(high - low) and low not in rough and high not in rough
    rule = _GAUSS if smooth else _TANH_SINH
    once = cache(f)  # the coarse passes have some of the nodes of the fine one
    # mpmath's tolerance is absolute, so coarse passes first find the size to divide by.
    least, size = sorted(_coarse(once, low, high, rule, degree) for degree in (2, 3))
    if not mp.isfinite(least + size):
        raise NotConvergedError
    # Passes that differ this much have each seen only the flank of a peak.
    if size >= _UNRESOLVED * least:
        return _MpPanel(size, mp.zero, size, low, high)
    unit = size * 10**_SPARE_DIGITS
    degree = _DEGREE + mp.dps // _DIGITS_PER_DEGREE
    value, error = mp.quad(
        lambda x: once(x) / unit, [low, high], method=lambda _: rule, maxdegree=degree, error=True
    )
    # Its estimate is capped at 1, which a peak that the coarse passes missed would dwarf.
    error = abs(value) if abs(value) > 1 else error
    return _MpPanel(error * unit, value * unit, max(size, abs(value) * unit), low, high)
