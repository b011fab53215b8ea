"""Which checks a simulated table gets, and the verdict on them all.

Each amount is tested by its mean, its chance of being above zero, its chances of exceeding return
levels, its whole curve, and its tail mean. The false-alarm rate is shared equally among the checks.
"""

import math
from collections.abc import Iterator

import numpy as np

from natpar_analytic._analysis.verification.findings import findings
from natpar_analytic._analysis.verification.grid import PRECISION, ExceedanceGrid, grid_for
from natpar_analytic._analysis.verification.result import Check, Verification
from natpar_analytic._analysis.verification.sample import SimulatedAmount
from natpar_analytic._analysis.verification.statistics import (
    CountTest,
    CurveTest,
    HypothesisTest,
    MeanTest,
)
from natpar_analytic._analysis.verification.subjects import laws_of, yearly
from natpar_analytic._analysis.verification.terms import after_terms
from natpar_analytic._analysis.verification.years import GIVE_PERIODS, Years
from natpar_analytic._contracts.subject import AGGREGATE, OCCURRENCE, Subject, structure_of
from natpar_analytic._errors import Option
from natpar_analytic._model.checks import number
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.estimate import Result

# The tail mean is taken at this return period, or the longest below it whose tail should hold
# so many of the simulated years.
_TAIL_PERIOD, _TAIL_YEARS = 200, 10

# A note warns of rounding beyond this share of a typical amount, and of a period with this many
# times the mean weight.
_BLUNT, _HEAVY = 0.02, 300

# Rounding moves an amount by half a step. The excess over 2 keeps a power of ten from slipping.
_STEP_PER_ROUNDING = 2.001

_PAIR = ("indemnity", "payout")

_CheckName = tuple[str, str, str, float]  # the view, the amount, the check and any return period


def check_years(subject: Subject, years: Years, alpha: float) -> Verification:
    """Test simulated years. A correct simulation fails with a chance of at most ``alpha``."""
    import pandas as pd

    alpha = number("alpha", alpha, at_least=1e-6, at_most=0.5)
    laws, structure = laws_of(subject, years.totals), structure_of(yearly(subject))
    years, count = after_terms(subject, years), years.periods * years.samples
    grids = {
        key: grid_for(law, count)
        for key, law in laws.items()
        if key[0] == AGGREGATE or years.largest
    }
    notes = [*years.notes, *_weight_notes(years)]
    parts = max(years.most_rows, structure.most_amounts)
    tolerances = {
        name: _tolerance(name, grids[AGGREGATE, name], years.rounding.get(name, 0.0), parts, notes)
        for name in years.totals
    }

    plan: dict[_CheckName, HypothesisTest] = {}
    for (view, amount), grid in grids.items():
        tolerance = sum(tolerances[name] for name in ([amount] if amount in tolerances else _PAIR))
        sample = SimulatedAmount(_values(years, view, amount), years)
        averaged = view == AGGREGATE and math.isfinite(grid.stop_loss(0.0).value)
        if view == AGGREGATE and not averaged:
            notes.append(f"The {amount} has an infinite mean, so only its curve is checked.")
        tests = _tests(grid, sample, tolerance, count, averaged=averaged)
        plan |= {(view, amount, check, at): test for check, at, test in tests}
    if all(name in tolerances for name in _PAIR) and (joint := structure.chance_of_both()):
        both = _both(joint, years, {name: grids[AGGREGATE, name] for name in _PAIR}, tolerances)
        plan[AGGREGATE, "both", "above_zero", math.nan] = both

    each = alpha / len(plan)
    checks = [_judged(name, test, alpha, len(plan)) for name, test in plan.items()]
    curves = [
        pd.DataFrame({"view": view, "amount": amount, **test.points(each)})
        for (view, amount, *_), test in plan.items()
        if isinstance(test, CurveTest)
    ]
    return Verification(
        alpha=alpha,
        periods=years.periods,
        samples=years.samples,
        checks=pd.DataFrame(checks),
        curves=pd.concat(curves, ignore_index=True),
        findings=findings(checks),
        notes=tuple(notes),
    )


def _tolerance(
    name: str, grid: ExceedanceGrid, rounding: float, parts: float, notes: list[str]
) -> float:
    """How far a recorded total may be from the true one, besides the relative `PRECISION`."""
    if rounding and grid.lies_on(10.0 ** math.floor(math.log10(_STEP_PER_ROUNDING * rounding))):
        rounding = 0.0  # the amounts are round by design
    if parts * rounding > _BLUNT * grid.typical > 0:
        notes.append(
            f"Rounding could move a year's {name} by {parts * rounding:.3g}, which blunts its "
            "checks. If the amounts are exact, give " + Option("rounding") + " as 0."
        )
    return parts * rounding + PRECISION * grid.typical


def _weight_notes(years: Years) -> list[str]:
    if years.weights is None or (heaviest := years.weights.max()) * years.periods < _HEAVY:
        return []
    return [
        f"One period has {100 * heaviest:.3g}% of the weight, which blunts every check. If rows "
        "with no loss stand for many years, leave them out and " + GIVE_PERIODS
    ]


def _values(years: Years, view: str, amount: str) -> Floats:
    """One simulated amount, in an array of shape (periods, samples)."""
    if view == OCCURRENCE:
        return years.largest[amount]
    if amount in years.totals:
        return years.totals[amount]
    more, less = _PAIR if amount == "shortfall" else _PAIR[::-1]
    difference = years.totals[more] - years.totals[less]
    return np.maximum(difference, 0.0, out=difference)


def _tests(
    grid: ExceedanceGrid, sample: SimulatedAmount, tolerance: float, count: int, *, averaged: bool
) -> Iterator[tuple[str, float, HypothesisTest]]:
    """The checks of one amount. Maxima are not ``averaged``, nor is an amount with no mean."""
    curve, top = CurveTest(grid, sample, tolerance), len(grid.levels) - 1
    if averaged and top:
        yield "mean", math.nan, MeanTest(grid, sample, tolerance)
    yield "above_zero", math.nan, curve.counts.only(0)
    # Return periods that share a point mass have one count between them.
    shortest = {position: period for period, position in reversed(grid.returns.items())}
    for position, period in sorted(shortest.items()):
        if position and period <= count:
            yield "exceedance", period, curve.counts.only(position)
    yield "curve", math.nan, curve
    tails = [
        (period, position)
        for period, position in grid.returns.items()
        if period <= min(_TAIL_PERIOD, count / _TAIL_YEARS) and 0 < position < top
    ]
    if averaged and tails:
        period, position = tails[-1]
        yield "tail_mean", period, MeanTest(grid, sample, tolerance, position, 1 / period)


def _both(
    joint: Result, years: Years, grids: dict[str, ExceedanceGrid], tolerances: dict[str, float]
) -> CountTest:
    """The share of years with both an indemnity and a payout."""
    chance, error, _ = joint
    # Either amount may be so small that it is recorded as nothing.
    hidden = sum(np.ptp(grids[name].bounds(tolerances[name])[:, 0]) for name in _PAIR)
    owed, paid = (years.totals[name] > tolerances[name] for name in _PAIR)
    zero, expected = np.zeros(1), np.array([chance])
    least, most = np.maximum(expected - error - hidden, 0.0), np.minimum(expected + error, 1.0)
    sample = SimulatedAmount((owed & paid).astype(float), years)
    return CountTest(zero, expected, least, most, *sample.exceeding(zero, expected))


def _judged(name: _CheckName, test: HypothesisTest, alpha: float, tests: int) -> Check:
    """By Bonferroni's rule, which holds however the tests depend on one another."""
    judgement = test.judge(alpha / tests)
    level, expected, observed, lower, upper, detectable, p_value = map(float, judgement)
    bias = observed / expected - 1 if expected else math.inf if observed else 0.0
    p_value = min(p_value * tests, 1.0)
    figures = (level, expected, observed, lower, upper, bias, detectable, p_value)
    return Check(*name, *figures, p_value > alpha)
