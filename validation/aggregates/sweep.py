"""The package's exceedance curves against the oracle's."""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import natpar_analytic as npa
from validation.aggregates.curves import Curve
from validation.aggregates.oracle import Tails
from validation.simulator import Floats

RARE = 1e-6  # of the chance of any amount: rarer probabilities are held to that absolute size
_ROUNDING = 1e-14  # a relative rise that is only in the last digits
_SHARP = 0.2  # of the tolerance: the widest interval from the oracle that still counts as sharp


class Comparison(NamedTuple):
    """One amount's `sf` at each x, with its reported error, and whether the call warned.

    ``scale`` is what the tolerance ``rtol`` is a share of.
    """

    amount: str
    x: Floats
    value: Floats
    error: Floats
    warned: bool
    oracle: Tails
    scale: Floats
    rtol: float

    @property
    def distance(self) -> Floats:
        """How far each value is outside the oracle's interval: at most its true error."""
        low, high = self.oracle.interval
        outside = np.maximum(np.maximum(low - self.value, self.value - high), 0)
        return np.where(np.isfinite(self.value), outside, np.inf)

    @property
    def silent(self) -> NDArray[np.bool_]:
        """The values that miss the tolerance though they claim to meet it."""
        claimed = ~(self.error > self.rtol * self.scale) | (not self.warned)
        return claimed & (self.distance > self.rtol * self.scale)

    @property
    def uncovered(self) -> NDArray[np.bool_]:
        """The values whose reported error is less than their distance."""
        return ~(self.distance <= self.error)

    @property
    def rising(self) -> NDArray[np.bool_]:
        """The values that are above the one before."""
        return np.diff(self.value, prepend=np.inf) > _ROUNDING * self.value

    @property
    def blunt(self) -> NDArray[np.bool_]:
        """Where the oracle's interval is so wide that a miss could hide in it."""
        low, high = self.oracle.interval
        return (high - low) / 2 > _SHARP * self.rtol * self.scale


def compare(book: npa.Portfolio | npa.Compound, curves: dict[str, Curve]) -> list[Comparison]:
    """Ask the book for each of the oracle's curves."""
    anything = {name: curve.tails.value[0] for name, curve in curves.items()}
    anything["shortfall"] = anything["overpayment"] = (
        anything["shortfall"] + anything["overpayment"]
    )
    found = []
    for name, (x, tails) in curves.items():
        with warnings.catch_warnings(record=True, action="always") as caught:
            value, error = getattr(book.aggregate, name).sf(x, error=True)
        warned = any(each.category is npa.AccuracyWarning for each in caught)
        # An amount that is always zero has nothing for a tolerance to be a share of.
        scale = np.maximum(tails.value, RARE * (anything[name] if anything[name] > 1e-12 else 1))
        found.append(Comparison(name, x, value, error, warned, tails, scale, book.rtol))
    return found
