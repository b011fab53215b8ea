"""Array types and the constants of double precision."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

EPS = float(np.finfo(np.float64).eps)

# Below this, doubles are about to lose digits to underflow, so no relative accuracy is asked.
TINY = 1e-300

# Two computed numbers this close, relatively, are one number reached by two routes: ten days of
# 0.1 mm meet a trigger of 1 mm, and 7% of 100 does not exceed 7.
TIE = 32 * EPS

# Times a step and added to some values: the values, those just below, and those just above.
AROUND = np.array([[0.0], [-1.0], [1.0]])


def clip(x: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """``np.clip`` without its argument handling, which dominates on small arrays."""
    return np.minimum(np.maximum(x, low), high)
