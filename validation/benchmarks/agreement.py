"""Whether the package's figures are a simulation's, to within its sampling error."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from validation.benchmarks.results import Target, at_most
from validation.simulator import Floats

SEASONS = 1_000_000
_SECTIONS = 40

# Student's t over the sections passes this once in 4e6. A sweep compares thousands of figures, and
# the skewed ones stray further than a t variable does.
MOST_ERRORS = 6.2

# A figure that is the same in every section, such as a layer's limit, may differ by this share.
_ROUNDING = 1e-9

Simulation = Callable[[Generator, int], ArrayLike]
"""Figures from so many random seasons."""


def standard_errors(
    found: ArrayLike, simulation: Simulation, seasons: int = SEASONS, *, counted: ArrayLike = False
) -> Floats:
    """How many standard errors each figure is from that of one simulation.

    The standard error comes from the scatter of many shorter simulations. A figure that is
    `counted` is a share of the seasons, so its error is at least one season.
    """
    rng = np.random.default_rng(1)
    whole = np.asarray(simulation(rng, seasons), float)
    sections = [simulation(rng, seasons // _SECTIONS) for _ in range(_SECTIONS)]
    error = np.std(np.array(sections), axis=0, ddof=1) / np.sqrt(_SECTIONS)
    least = _ROUNDING * np.abs(whole) + np.divide(counted, seasons) + np.finfo(float).tiny
    with np.errstate(over="ignore"):  # beside a figure that is always 0, any gap is infinite
        return np.abs(found - whole) / np.maximum(error, least)


def agrees(name: str, found: ArrayLike, simulation: Simulation, *, counted: bool = False) -> Target:
    """The target that a fast but wrong answer misses."""
    gap = np.max(standard_errors(found, simulation, counted=counted))
    return at_most(f"{name}: standard errors from 1e6 seasons", gap, MOST_ERRORS)
