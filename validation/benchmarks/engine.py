"""Build the paper's R1, calibrate Continuous(0.6), and draw 200 points of each of BEP⁺ and BEP⁻."""

from collections.abc import Iterator

import numpy as np

import natpar_analytic as npa
from validation.benchmarks import curves, peers, region
from validation.benchmarks.contest import OURS, Methods, Sampled, contest
from validation.benchmarks.results import Result, at_least, at_most, duration, errors, within
from validation.benchmarks.timing import BUDGET, alone, best_times
from validation.simulator import Floats

LOOP = "`scipy.integrate.quad` loop"
_LOOP_ERROR = 1e-9  # the loop misses its own tolerance of 1e-10 at some points


def contract() -> npa.Contract:
    """R1 with its neutral continuous design."""
    return npa.calibrate(region.risk(), npa.Continuous(region.TRIGGER))


def library() -> Floats:
    """Both curves, by natpar_analytic."""
    built = contract()
    sides = built.shortfall.sf(curves.SHORTFALLS), built.overpayment.sf(curves.OVERPAYMENTS)
    return np.concatenate(sides)


def exact(every: int = 1) -> Floats:
    """Both curves by mpmath, at every point or at every so many."""
    design = {"kind": "Continuous", "trigger": region.TRIGGER, "scale": 1.0}
    scale = region.reference(region.case(design))("contract", "neutral_scale")
    figures = region.reference(region.case(design | {"scale": float(scale)}))
    points = [("shortfall", x) for x in curves.SHORTFALLS]
    points += [("overpayment", x) for x in curves.OVERPAYMENTS]
    return np.array([float(figures(side, "sf", float(x))) for side, x in points[::every]])


def long_curve() -> None:
    """A million points of BEP⁺."""
    contract().shortfall.sf(np.linspace(0, 300, 1_000_000))


def run() -> Iterator[Result]:
    """The time beside the loop's, and the largest difference between the two."""
    ours, theirs = best_times({OURS: library, LOOP: curves.quad_loop}).values()
    yield f"The package takes {duration(ours)}, and the loop {duration(theirs)}."
    yield at_least("R1's 400 points: speed over the `quad` loop", theirs / ours, 25)
    gap = errors(library(), curves.quad_loop()).max()
    yield within("R1's 400 points: relative difference from the loop", gap, _LOOP_ERROR)


def details() -> Iterator[Result]:
    """Each method's time and error, and the memory of a very long curve."""
    methods: Methods = {
        OURS: library,
        LOOP: curves.quad_loop,
        "NumPy Monte Carlo, 1e6 seasons": Sampled(curves.monte_carlo),
        "Sobol points, 2²⁰ seasons": Sampled(curves.sobol_seasons),
        "Sobol points, 2¹⁰ in each integral": Sampled(curves.sobol_integrals),
    }
    if absent := peers.absence("openturns"):
        yield absent
    else:
        methods["OpenTURNS, Gauss–Kronrod"] = peers.openturns_curves
    methods["Bare Gauss rule, with no error control"] = curves.bare_gauss
    yield contest(methods, exact(), LOOP, 5 * BUDGET)[0]

    _, cost = alone(long_curve)
    yield f"A curve of a million points takes {duration(cost.seconds)}."
    yield at_most("A curve of a million points: peak memory", cost.megabytes, 500, " MB")
