"""The range of a plot's axis, its ticks, and where a value falls on it."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._report.document import Axis

_MARGIN = 0.05  # of the range, left clear at each end of an axis that fits its lines
_LEVEL = 1e-12  # values that differ by less, relatively, differ by rounding and are drawn level
_LEAST = 1e-300  # stands for 0 on a log axis
_FEW_DECADES = 3.3  # a log axis that spans fewer needs ticks between the powers of ten
_TICK_ROOM = 36  # characters of tick labels, and the spaces between them, that fit across a plot


@dataclass(frozen=True)
class AxisScale:
    """An axis with its two ends, which on a log axis are powers of ten given by their exponents."""

    axis: Axis
    low: float
    high: float

    @classmethod
    def fitting(cls, axis: Axis, values: ArrayLike) -> "AxisScale":
        """The axis within its own limits, or else around the finite values and its own ticks."""
        if axis.limits and axis.limits[0] < axis.limits[1]:
            return cls(axis, *_straightened(axis, axis.limits).tolist())
        shown = _straightened(axis, np.append(values, axis.ticks))
        shown = shown[np.isfinite(shown)]
        low, high = (float(shown.min()), float(shown.max())) if len(shown) else (0.0, 1.0)
        span = high - low if high - low > _LEVEL * abs(high) else abs(high) or 1.0
        return cls(axis, low - _MARGIN * span, high + _MARGIN * span)

    def share(self, values: ArrayLike) -> Floats:
        """How far along the axis each value is, from 0 at its low end to 1 at its high end."""
        return (_straightened(self.axis, values) - self.low) / (self.high - self.low)

    def ticks(self, *, across: bool) -> dict[float, str]:
        """Round values with their labels. An axis `across` the page has only as many as fit.

        >>> AxisScale(Axis(""), -1, 2200).ticks(across=True)
        {0.0: '0', 500.0: '500', 1000.0: '1,000', 1500.0: '1,500', 2000.0: '2,000'}
        >>> list(AxisScale(Axis("", "log"), -6.5, -5).ticks(across=False).values())
        ['1e−6', '3e−6', '1e−5']
        """
        for values in [self.axis.ticks] if self.axis.ticks else self._choices():
            labels = [f"{v:.0f}" for v in values] if self.axis.years else _labels(values)
            if not across or sum(len(label) + 1 for label in labels) <= _TICK_ROOM:
                break
        return dict(zip(values, labels, strict=True))

    def _choices(self) -> Iterator[list[float]]:
        """Sets of round values within the axis, the fullest first."""
        low, high = self.low, self.high
        if self.axis.scale == "linear":
            for most in 6, 4, 3, 2:
                least = max((high - low) / most, 1.0 if self.axis.years else 0.0)
                power = 10.0 ** math.floor(math.log10(least))
                step = next(n * power for n in (1, 2, 5, 10) if n * power >= least)
                yield _multiples(step, low, high)
            return
        if high - low < _FEW_DECADES:
            powers = range(math.floor(low), math.floor(high) + 1)
            yield [n * 10.0**p for p in powers for n in (1, 3) if low <= p + math.log10(n) <= high]
        for most in 8, 5, 3:
            yield [10.0**p for p in _multiples(math.ceil((high - low) / most), low, high)]


def _straightened(axis: Axis, values: ArrayLike) -> Floats:
    """The values in the measure that is even along the axis."""
    given = np.asarray(values, float)
    return np.log10(np.maximum(given, _LEAST)) if axis.scale == "log" else given


def _multiples(step: float, low: float, high: float) -> list[float]:
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _labels(values: Sequence[float]) -> list[str]:
    """Numbers with the digits that tell them apart, a short exponent and a true minus sign."""
    for digits in range(6, 17):
        labels = [f"{value:,.{digits}g}" for value in values]
        if len(set(labels)) == len(set(values)):
            break
    return [re.sub(r"e\+?(-?)0*", r"e\1", label).replace("-", "−") for label in labels]
