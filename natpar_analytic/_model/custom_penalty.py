"""A user's own penalty. How it grows decides whether its mean exists, so that is measured."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from natpar_analytic._errors import InputError
from natpar_analytic._model.penalty import Penalty, PenaltyCurve, Term
from natpar_analytic._numerics.arrays import TINY, Floats

# The function is tabulated at 0, and at four sizes to each doubling from 1e-12 to 1e90.
_PER_OCTAVE = 4
_SIZES = np.append(0.0, 2.0 ** np.arange(-40, 300, 1 / _PER_OCTAVE))

# Its growth is measured over the last doubling and one two before, which needs this many sizes.
_FEWEST_SIZES = 4 * _PER_OCTAVE

# A formula that cancels near zero may be out by this share of its value at a mismatch of one, and
# by a few roundings of 1 even if that value is tiny.
_ROUND_OFF, _LEAST_ROUND_OFF = 1e-9, 1e-15

# A difference of two values keeps about this relative accuracy.
_SLOPE_ERROR = 1e-6

# It outgrows every power if its exponent rises by the first factor, and every exponential if its
# rate rises by the second.
_RISING_EXPONENT, _RISING_RATE = 1.1, 1.001

# The relative step of a derivative, about the cube root of the precision; and the step at zero.
_STEP, _STEP_AT_ZERO = 1e-5, 1e-9

# A function that has passed this was about to overflow, and has no barrier.
_NEAR_OVERFLOW = 1e200


class CustomPenalty(Penalty):
    """A plain function as a `Penalty`. ``label`` names it in errors.

    It is tabulated at sizes that rise geometrically, up to where it overflows or becomes infinite.
    The table shows whether it ever falls, and whether it grows like a power, grows like an
    exponential or has a barrier.
    """

    def __init__(self, label: str, function: Callable[[Any], Any]) -> None:
        self._label, self._given, self._function = label, function, function
        try:
            values = self._evaluate(_SIZES)
        except (TypeError, ValueError, OverflowError):  # written for one number at a time
            self._function = np.vectorize(self._one, otypes=[float])
            values = self._evaluate(_SIZES)
        finite = int(np.argmin(np.append(np.isfinite(values), False)))
        at_one = abs(values[min(int(_SIZES.searchsorted(1.0)), finite - 1)])
        self._round_off = _ROUND_OFF * at_one + _LEAST_ROUND_OFF
        allowed = _ROUND_OFF * np.abs(values[1:finite]) + self._round_off
        falls = np.flatnonzero(np.diff(values[:finite]) < -allowed)
        if finite < _FEWEST_SIZES or values[0] < -self._round_off or len(falls):
            at = falls[0] + 1 if len(falls) else finite if finite < _FEWEST_SIZES else 0
            raise InputError(
                f"{label} must be a finite function of the mismatch that is never negative and "
                f"never falls, but is {values[at]:.6g} at {_SIZES[at]:.6g}"
            )
        self.offset = float(values[0])
        self._sizes, self._values = _SIZES[:finite], np.maximum(values[:finite] - values[0], 0.0)
        self._has_barrier = finite < len(_SIZES) and not self._overflows(_SIZES[finite])

        self._logs = np.log(self._values + TINY)
        exponents = (self._logs[_PER_OCTAVE:] - self._logs[:-_PER_OCTAVE]) / math.log(2)
        last, earlier = exponents[-1], exponents[-1 - 2 * _PER_OCTAVE]
        self._growth, self._rate = 0.0, 0.0
        if self._has_barrier:
            return
        if last > _RISING_EXPONENT * earlier + _SLOPE_ERROR:
            rates = np.diff(self._logs[-3:]) / np.diff(self._sizes[-3:])
            self._rate = math.inf if rates[1] > _RISING_RATE * rates[0] else rates[1]
        else:  # rounding up to hundredths errs toward calling a borderline mean infinite
            self._growth = math.ceil(100 * (last - _SLOPE_ERROR)) / 100

    def __repr__(self) -> str:
        return getattr(self._given, "__name__", repr(self._given))

    @property
    def terms(self) -> list[Term]:
        scaled = self._scaled if 0 < self._rate < math.inf else None
        return [Term(1.0, PenaltyCurve(self._above_offset, self._growth, self._rate, scaled))]

    @property
    def slope(self) -> tuple[float, list[Term]]:
        widths = np.diff(self._sizes)
        chords = np.diff(self._values) / widths
        if (np.diff(chords) < -_SLOPE_ERROR * chords[1:] - 4 * self._round_off / widths[:-1]).any():
            raise InputError(f"{self._label} must be convex for the ideal payout to be found")

        def slope(z: Floats) -> Floats:
            low, high = z * (1 - _STEP), z * (1 + _STEP) + _STEP_AT_ZERO
            return (self._evaluate(high) - self._evaluate(low)) / (high - low)

        first = float(slope(np.zeros(1))[0])
        rise = PenaltyCurve(lambda z: slope(z) - first, max(self._growth - 1, 0.0), self._rate)
        return first, [Term(1.0, rise)]

    @property
    def barrier(self) -> float:
        return self._first_infinite if self._has_barrier else math.inf

    @cached_property
    def _first_infinite(self) -> float:
        """The barrier, found by narrowing the gap after the last finite value of the table."""
        low, high = _SIZES[len(self._sizes) - 1 : len(self._sizes) + 1]
        for _ in range(10):  # each narrows it 32-fold, so that all 50 bits are found
            grid = np.linspace(low, high, 33)
            first = int(np.argmin(np.isfinite(self._evaluate(grid))))
            low, high = grid[first - 1], grid[first]
        return float(high)

    def _scaled(self, z: Floats, log_weight: Floats) -> Floats:
        """An exponential goes on at its last rate beyond where it overflows."""
        beyond = self._logs[-1] + self._rate * (z - self._sizes[-1])
        logs = np.where(z > self._sizes[-1], beyond, np.log(np.maximum(self._above_offset(z), 0.0)))
        return np.exp(logs + log_weight)

    def _above_offset(self, z: Floats) -> Floats:
        return self._evaluate(z) - self.offset

    def _overflows(self, z: float) -> bool:
        """Whether the function is infinite here by accident of arithmetic, and not by design."""
        try:
            with np.errstate(all="ignore", over="raise"):
                self._given(np.float64(z))
        except (FloatingPointError, OverflowError):
            return True
        except (TypeError, ValueError, ZeroDivisionError):
            pass
        return bool(self._values[-1] > _NEAR_OVERFLOW)

    def _evaluate(self, z: Floats) -> Floats:
        """The function at an array of sizes. Where it is undefined, it counts as infinite."""
        with np.errstate(all="ignore"):
            values = np.asarray(self._function(z), dtype=float)
        if values.shape != z.shape:
            raise TypeError
        return np.where(np.isnan(values), np.inf, values)

    def _one(self, z: float) -> float:
        try:
            return float(self._given(float(z)))
        except (OverflowError, ValueError, ZeroDivisionError):
            return math.inf
        except TypeError as error:
            raise InputError(f"{self._label} must take one number and give one: {error}") from None
