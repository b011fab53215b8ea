"""What the printing of a loss table has lost: the last digits of its amounts and of its weights.

A loss of 99.996 that is printed as 100.00 has crossed a threshold at 100. A verification allows for
that, so it needs the step of the last digit, which `amount_error` finds from the amounts.

Oasis prints six decimals, so the weight of one period in 300,000 is 0.000003, which is a tenth too
low. `probabilities` takes a weight that prints as 1/periods would to be exactly that. Any other
keeps an error of half its last digit.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from natpar_analytic._analysis.verification.years import GIVE_PERIODS
from natpar_analytic._errors import InputError, Option
from natpar_analytic._numerics.arrays import Floats

_COARSEST, _CENTS, _FINEST = 9, -2, -10  # powers of ten
# Fewer different amounts than this may be round by design, as the tiers of a payout are. They are
# taken to have at least so many digits, and to be rounded to whole units at most.
_MANY_VALUES, _FEWEST_DIGITS = 50, 3
_ULPS = 2  # what storing a decimal and scaling it by a power of ten can add, in relative epsilons
# A value shows that it lies on a step only if it is stored to well within that step.
_SHARP = 0.05
_CHUNK = 1 << 14  # most steps fail on the first chunk, and no copy of a column is made

SAME = 1e-6  # weights this close, relatively, are one weight: they may have been single precision
ORD_STEP = 1e-6  # Oasis prints six decimals
# Rounding that could move a figure by this share is told. Six decimals of 0.0001 just cannot.
MATERIAL = 0.005
_DIGITS = 6  # later digits cannot matter, and single precision does not keep them
# A few round weights, such as 0.1 and 0.3, were more likely chosen than cut short. Weights on a
# step up to each of these are taken as rounded if there are so many different ones.
_ROUNDED_FROM = {1e-5: 1, 1e-4: 3, 0.1: 10}
_UP_TO = 1.5  # steps are powers of ten, so this compares them without regard to round-off
_TWO_DIGITS = 9.5  # steps; a weight above this is printed with two digits or more
_LEAST_POWER = -300  # of ten, so that the step of a tiny weight does not underflow
_SLIP = 10  # equal weights this many times 1/periods mean that periods has a digit too many


def amount_error(name: str, values: NDArray[Any], notes: list[str], *, splt: bool) -> float:
    """How far rounding may have moved one row's amount. A note says so, if it may have.

    Oasis computes the amounts of an `splt` in single precision.
    """
    step = _decimal_step(values)
    if not step and values.dtype == np.float64 and _fits_single(values):
        values = values.astype(np.float32)
        step = _decimal_step(values)
    if step > 10.0**_CENTS and not _varied(values):
        shown = math.floor(math.log10(values.max())) + 1 - _FEWEST_DIGITS
        step = min(step, 10.0 ** min(max(shown, _CENTS), 0))
    stored = np.finfo(np.float32 if splt else values.dtype).eps
    lost = float(stored) / 2 * float(values.max(initial=0)) if stored > np.finfo(float).eps else 0
    moved = step / 2 + lost
    causes = [f"in steps of {step:g}"] * (step > 0) + ["of single precision"] * (moved > step / 2)
    if causes:
        notes.append(f"The {name} is {' and '.join(causes)}, so a row may be off by {moved:.3g}.")
    return moved


def _decimal_step(values: NDArray[Any]) -> float:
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


class PeriodWeights(NamedTuple):
    """The probability of each listed period, or None if all periods are alike.

    `error` is how far rounding may have moved each, where it may have.
    """

    values: Floats | None
    note: str
    error: Floats | None = None
    warning: str | None = None

    def rounding_warning(self, totals: Mapping[str, Floats], *, relative: bool) -> str | None:
        """A warning, if the rounding of the weights could move a mean or a spread materially.

        A weighted mean Σwx moves by at most Σδ·x, where δ is the error in w. Weights that are
        `relative` are scaled to sum to 1, which makes it Σδ·|x − mean|. The root mean square stands
        for the spread and the tail, which may hang on a few light periods.
        """
        if self.values is None or self.error is None:
            return None
        moves = [(0.0, "")]
        for name, amounts in totals.items():
            scaled = amounts / (amounts.max() or 1.0)
            for power, figure in ((1, "mean"), (2, "root mean square")):
                by_period = (scaled**power).mean(axis=1)
                mean = float(self.values @ by_period)
                move = float(self.error @ np.abs(by_period - mean * relative))
                if move and (share := move / (mean + move) / power) > MATERIAL:
                    moves.append((share, f"{figure} {name}"))
                    break
        share, figure = max(moves)
        if not share:
            return None
        return (
            f"The weights have so few digits that their rounding could move the {figure} by "
            f"{100 * share:.2g}%, and the return periods with it. Unless they are exact, write "
            "them with more digits."
        )


def printed_steps(values: Floats, *, oasis: bool) -> Floats:
    """The place of each value's last digit, had all been printed in one format.

    The format keeps either a number of decimals or a number of significant digits.
    """
    positive = values[values > 0]
    if not len(positive):
        return np.full(len(values), ORD_STEP)
    last = 10.0 ** np.maximum(np.floor(np.log10(positive)) + 1 - _DIGITS, _LEAST_POWER)
    digits = np.rint(positive / last).astype(np.int64)
    zeros = sum((digits % 10**power == 0).astype(int) for power in range(1, _DIGITS + 1))
    step = float(np.min(last * 10.0**zeros))
    if oasis and step > ORD_STEP / 2:
        return np.full(len(values), ORD_STEP)
    steps = np.full(len(values), step)
    steps[values > 0] = np.maximum(step, last * 10.0 ** np.min(zeros))
    return steps


def probabilities(
    place: str, weights: Floats, periods: int, *, splt: bool, counted: bool, last: int
) -> PeriodWeights:
    """Read the weights of the listed periods.

    `counted` says that the user gave `periods`, and `last` is the highest number of a period.

    `weights` has the shape (listed,). If every period is listed they are relative, and are scaled
    to sum to 1. Otherwise they are probabilities, and the empty periods share the rest. `place`
    names the column in messages.
    """
    top, empty, share = float(weights.max()), periods - len(weights), 1 / periods
    equal = top - weights.min() <= SAME * top
    steps = printed_steps(weights, oasis=splt)
    alike = PeriodWeights(None, "The weights are all the same, so every period is equally likely.")
    # Where most weights print as 1/periods would, that is what they are. But one of a single
    # digit, such as 0.001, is as likely to be exact, unless it has the six decimals of Oasis.
    even = np.abs(weights - share) <= steps / 2 + SAME * share
    mostly_even = 2 * even.sum() > len(weights)
    sure = even & ((steps < _UP_TO * ORD_STEP) | (weights > _TWO_DIGITS * steps)) & mostly_even
    if sure.all() and not top:
        lost = "Every weight is 0, as 1/periods is to six decimals. All periods are taken as "
        return alike._replace(warning=f"{lost}equally likely, since rounding hides any difference.")
    if equal and (top == 1 or sure.all()):
        return alike
    if top == 0:
        raise InputError(f"{place}: every weight is 0; if they were rounded, print more digits")
    if equal and splt:
        _check_count(place, top, periods, empty, last)
    exact = even & (np.abs(weights - share) <= SAME * share)
    # A few round weights are used as they stand, and are taken as exact if they sum to 1.
    if not (rounded := splt or _look_rounded(weights, steps)):
        sure = exact
        mostly_even &= bool(empty) or top > 1 or abs(weights.sum() - 1) > SAME
    weights = np.where(sure, share, weights)
    total, total_error = top * float((weights / top).sum()), float(steps.sum()) / 2
    short = None
    if not empty and (splt or not counted) and total + min(total_error, total) < 1 - MATERIAL:
        short = (
            f"The weights sum to only {total:.6g}, and are scaled up to 1. If periods without "
            "loss were left out, every figure is too high: " + GIVE_PERIODS
        )
    if equal and not empty:
        return alike._replace(warning=short)
    rounded = rounded or (mostly_even and bool(np.any(even & ~exact)))
    rounded = rounded or (not empty and SAME < abs(total - 1) <= total_error and top < 1)
    error = np.where(exact, 0.0, steps / 2) if rounded else None
    if not empty:
        note = f"The weights sum to {total:.6g}, and are taken as relative."
        shares = weights / top
        error = None if error is None else error / total
        return PeriodWeights(shares / shares.sum(), note, error, short)
    if total >= 1 - SAME:
        cut = ", with more digits" * (rounded and total - total_error < 1)
        raise InputError(
            f"{place}: the weights of the {len(weights):,} listed periods sum to {total:.6g}, "
            f"which leaves no probability for the {empty:,} empty ones; give each period's "
            f"probability as its weight{cut}, or list the empty periods with their weights"
        )
    note = f"The weights are probabilities, and the empty periods share {1 - total:.6g}."
    if np.any(sure & ~exact):
        note += f" Those that are {share:.6g} as far as they are printed are taken to be that."
    return PeriodWeights(weights, note, error)


def _check_count(place: str, weight: float, periods: int, empty: int, last: int) -> None:
    """Refuse an SPLT whose equal weights show that `periods` is not the model's number."""
    count = max(round(1 / weight), 1)
    # Only a weight with enough digits tells the count.
    known = abs(weight - 1 / count) <= ORD_STEP / 2 < 1 / count**2 / 2 and last <= count
    if not empty or (known and periods >= _SLIP * count):
        about = f", which suggests about {count:,} periods" * known
        given = Option("periods") + f" is {periods:,}"
        raise InputError(f"every weight is {weight:g}{about}, but " + given, place=place)


def _look_rounded(weights: Floats, steps: Floats) -> bool:
    """Whether there are too many different weights on this step for all to have been chosen."""
    step, different = float(steps.min()), len(np.unique(weights))
    return any(step < _UP_TO * most and different >= least for most, least in _ROUNDED_FROM.items())
