"""How far the amounts in a table may have been rounded.

A loss of 99.996 that is printed as 100.00 has crossed a threshold at 100. A verification allows for
that, so it needs the step of the last digit, which is found from the amounts themselves.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

_COARSEST, _CENTS, _FINEST = 9, -2, -10  # powers of ten
# Fewer different amounts than this may be round by design, as the tiers of a payout are. They are
# taken to have at least so many digits, and to be rounded to whole units at most.
_MANY_VALUES, _FEWEST_DIGITS = 50, 3
_ULPS = 2  # what storing a decimal and scaling it by a power of ten can add, in relative epsilons
# A value shows that it lies on a step only if it is stored to well within that step.
_SHARP = 0.05
_CHUNK = 1 << 14  # most steps fail on the first chunk, and no copy of a column is made


def rounding_of(values: NDArray[Any], *, single: bool = False) -> tuple[float, float]:
    """The decimal step of the amounts (0 if none), and how far any of them may have moved.

    `single` says that they were held in single precision before they were written.
    """
    step = decimal_step(values)
    if not step and values.dtype == np.float64 and _fits_single(values):
        values = values.astype(np.float32)
        step = decimal_step(values)
    if step > 10.0**_CENTS and not _varied(values):
        shown = math.floor(math.log10(values.max())) + 1 - _FEWEST_DIGITS
        step = min(step, 10.0 ** min(max(shown, _CENTS), 0))
    stored = np.finfo(np.float32 if single else values.dtype).eps
    lost = float(stored) / 2 * float(values.max(initial=0)) if stored > np.finfo(float).eps else 0
    return step, step / 2 + lost


def decimal_step(values: NDArray[Any]) -> float:
    """The largest power of ten of which every value is a multiple, or 0 if there is none."""
    for power in range(_COARSEST, _FINEST - 1, -1):
        if _lies_on(values, 10.0**power):
            return 10.0**power
    return 0.0


def _lies_on(values: NDArray[Any], step: float) -> bool:
    """Whether every value is a multiple of the step but for round-off, and some one shows it."""
    shown, tolerance = False, _ULPS * float(np.finfo(values.dtype).eps)
    for chunk in _chunks(values):
        # A value too large to show any step passes, even if scaling it overflows.
        with np.errstate(over="ignore", invalid="ignore"):
            steps = np.divide(chunk, step, dtype=float)
            off = np.rint(steps)
            off -= steps
            steps *= tolerance
            if np.any(np.abs(off, out=off) > steps):
                return False
        shown = shown or bool(np.any((chunk > 0) & (steps < _SHARP)))
    return shown


def _fits_single(values: NDArray[Any]) -> bool:
    """Whether single precision holds every value exactly."""
    if not 0 < values.max(initial=0) < float(np.finfo(np.float32).max):
        return False
    return all(np.array_equal(chunk, chunk.astype(np.float32)) for chunk in _chunks(values))


def _varied(values: NDArray[Any]) -> bool:
    """Whether there are `_MANY_VALUES` different ones."""
    seen = values[:0]
    for chunk in _chunks(values):
        seen = np.union1d(seen, chunk)
        if len(seen) >= _MANY_VALUES:
            return True
    return False


def _chunks(values: NDArray[Any]) -> list[NDArray[Any]]:
    return [values[start : start + _CHUNK] for start in range(0, len(values), _CHUNK)]
