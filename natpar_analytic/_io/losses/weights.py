"""The weights of a loss table's periods, as probabilities."""

import numpy as np

from natpar_analytic._errors import InputError
from natpar_analytic._io.losses.rounding import decimal_step
from natpar_analytic._numerics.arrays import Floats

SAME = 1e-6  # weights this close, relatively, are one weight: they may have been single precision
_ORD_STEP = 1e-6  # Oasis prints six decimals


def probabilities(
    place: str, weights: Floats, periods: int, *, splt: bool
) -> tuple[Floats | None, str]:
    """The probability of each listed period, or None if all periods are alike; and a note."""
    top, empty = float(weights.max()), periods - len(weights)
    equal = top - weights.min() <= SAME * top
    if equal and (top == 1 or _is_share(top, periods, splt=splt) or (top and not (empty or splt))):
        return None, "The weights are all the same, so every period is equally likely."
    if equal and splt:
        about = f", which suggests about {1 / top:,.0f} periods" if top else ""
        raise InputError(f"{place}: every weight is {top:g}{about}, but periods is {periods:,}")
    if top == 0:
        raise InputError(f"{place}: every weight is 0")
    shares = weights / top
    total = top * float(shares.sum())
    if not empty:
        return shares / shares.sum(), f"The weights sum to {total:.6g}, and are taken as relative."
    if total >= 1 - SAME:
        raise InputError(
            f"{place}: the weights of the {len(weights):,} listed periods sum to {total:.6g}, "
            f"which leaves no probability for the {empty:,} empty ones; give each period's "
            "probability as its weight, or list the empty periods with their weights"
        )
    return weights, f"The weights are probabilities, and the empty periods share {1 - total:.6g}."


def _is_share(weight: float, periods: int, *, splt: bool) -> bool:
    """Whether the weight is 1/periods, as far as it was printed."""
    step = decimal_step(np.array([weight]))
    # A weight of one digit, such as 0.001, is more likely exact than cut short.
    if splt or weight < 9.5 * step or not weight:
        step = min(step or _ORD_STEP, _ORD_STEP)
    return abs(weight - 1 / periods) <= step / 2 + SAME / periods
