"""The third-party rivals, which come with the ``bench`` extra."""

from importlib.util import find_spec

import numpy as np

from validation.benchmarks import curves
from validation.benchmarks.region import RTOL
from validation.simulator import Floats


def absence(package: str) -> str | None:
    """A line to print in place of the package's results, if it is not installed."""
    if find_spec(package):
        return None
    return f'Skipped `{package}`, which is not installed: `pip install -e ".[bench]"` adds it.'


def openturns_curves() -> Floats:
    """R1's curves by adaptive Gauss–Kronrod, a whole curve as one function of many outputs.

    A symbolic function for each point is over ten times as slow, and no other rule is faster.
    """
    import openturns as ot

    # Its tolerance is absolute, yet this one gives every point to a relative RTOL.
    algorithm = ot.GaussKronrod(100, RTOL, ot.GaussKronrodRule(ot.GaussKronrodRule.G15K31))

    def integral(integrand: curves.Integrand, outputs: int) -> Floats:
        def on_sample(points: object) -> Floats:
            return np.ascontiguousarray(integrand(np.asarray(points)[:, 0]).T)

        function = ot.PythonFunction(1, outputs, func_sample=on_sample)
        return np.asarray(algorithm.integrate(function, ot.Interval(0, 1)))

    return curves.by_integrator(integral)


def aggregate_tail(program: str, levels: Floats, **lattice: float) -> Floats:
    """Quantiles, then TVaRs, of a program in its language. It picks a lattice if given none."""
    import aggregate

    year = aggregate.build(program, **lattice)
    return np.concatenate([year.q(levels), year.tvar(levels)])
