"""A year's total of a Poisson number of gamma losses: return levels and TVaRs.

Given the count the total is gamma too, so a series gives the exact answer. No method is told so.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import optimize, stats

import natpar_analytic as npa
from validation.benchmarks import peers
from validation.benchmarks.contest import OURS, Methods, Sampled, contest
from validation.benchmarks.results import Result
from validation.simulator import Floats

RATE, MEAN, CV = 3, 100, 0.6
SHAPE, SCALE = 1 / CV**2, MEAN * CV**2
PROGRAM = f"agg Year {RATE} claims sev gamma {MEAN} cv {CV} poisson"
YEARS = np.array([10.0, 50, 200, 1000])
LEVELS = 1 - 1 / YEARS


def library() -> Floats:
    """The return levels, then the TVaRs, by natpar_analytic."""
    event = npa.Risk(npa.Empirical([1]), npa.PowerDamage(0, 1, 1), npa.Gamma(MEAN, CV))
    total = npa.Compound(event, stats.poisson(RATE)).aggregate.indemnity
    return np.concatenate([total.return_level(YEARS), total.tvar(LEVELS)])


def monte_carlo(seed: int, count: int = 1_000_000) -> Floats:
    """The same from simulated years."""
    rng = np.random.default_rng(seed)
    year = np.repeat(np.arange(count), rng.poisson(RATE, count))
    totals = np.sort(np.bincount(year, rng.gamma(SHAPE, SCALE, len(year)), count))
    tails = [totals[-round(count / years) :] for years in YEARS]
    return np.array([tail[0] for tail in tails] + [tail.mean() for tail in tails])


def exact() -> Floats:
    """The same from the series."""
    counts = np.arange(1, 50)  # more events have a probability under 1e-40
    chances, shapes = stats.poisson.pmf(counts, RATE), counts * SHAPE

    def level(years: float) -> float:
        def gap(x: float) -> float:
            return chances @ stats.gamma.sf(x, shapes, scale=SCALE) - 1 / years

        return optimize.brentq(gap, 0, 100 * MEAN)

    levels = np.array([level(years) for years in YEARS])
    beyond = stats.gamma.sf(levels[:, None], shapes + 1, scale=SCALE) @ (chances * counts * MEAN)
    return np.concatenate([levels, beyond * YEARS])


def run() -> Iterator[Result]:
    """Each method's time and error."""
    simulation = "NumPy Monte Carlo, 1e6 years"
    methods: Methods = {OURS: library, simulation: Sampled(monte_carlo)}
    if absent := peers.absence("aggregate"):
        yield absent
    else:
        theirs = partial(peers.aggregate_tail, PROGRAM, LEVELS)
        methods["`aggregate`, on its own lattice"] = theirs
        methods["`aggregate`, 2¹³ steps of 1/2"] = partial(theirs, log2=13, bs=1 / 2)
        methods["`aggregate`, 2¹⁸ steps of 1/64"] = partial(theirs, log2=18, bs=1 / 64)
    yield contest(methods, exact(), simulation)[0]
