"""AAL-neutral calibration: the one open parameter that makes E[P] = E[Y]."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from natpar_analytic._analysis.family import Family
from natpar_analytic._errors import DivergenceError, InfeasibleError, InputError
from natpar_analytic._laws.contract import Contract
from natpar_analytic._laws.pair import ratio
from natpar_analytic._laws.readings import require_damage_units, resolve
from natpar_analytic._laws.risk import Risk
from natpar_analytic._model.design import Design
from natpar_analytic._numerics.arrays import EPS, TIE, TINY, Floats
from natpar_analytic._numerics.estimate import Estimate, Result

# How many values of the parameter each round of the search tries.
_PROBES = 64

# Multiples of the readings' range by which an open knot may lie outside it.
_OUTSIDE = 16.0 ** np.arange(-1, 11)


class Calibration(NamedTuple):
    """A neutral contract, with the parameter that was solved for and the error of its value."""

    contract: Contract
    parameter: str
    estimate: Estimate


def calibrate(risk: Risk, design: Design) -> Contract:
    """The contract whose one open parameter makes the mean payout equal the mean indemnity.

    The parameter is usually the scale, but may be a trigger or a fraction. If no value is neutral,
    `InfeasibleError` gives the mean payouts that can be reached.

    >>> from scipy import stats
    >>> from natpar_analytic import Binary, Fixed, PowerDamage
    >>> risk = Risk(stats.uniform(0, 1), PowerDamage(0, 1, 1), Fixed(100))
    >>> round(calibrate(risk, Binary(trigger=0.75)).design.scale, 9)
    200.0
    >>> round(calibrate(risk, Binary(scale=200)).design.trigger, 9)
    0.75
    """
    return solve_neutral(risk, design).contract


def solve_neutral(risk: Risk, design: Design) -> Calibration:
    """`calibrate`, with the error of the parameter."""
    design = resolve("calibrate", risk, design)
    if len(design.open) != 1:
        found = f"has {len(design.open)} ({', '.join(design.open)})" if design.open else "has none"
        remedy = "give all but one" if design.open else "leave one as None, or use Contract"
        raise InputError(
            f"calibrate solves for one open parameter, but {type(design).__name__} {found}; {remedy}"
        )
    (name,) = design.open
    family, target = Family(risk, design), risk.indemnity._mean
    result = _scale(family, target) if name == "scale" else _parameter(family, name, target)
    estimate = result.deliver(f"the neutral {name}", risk.rtol, True)
    return Calibration(Contract(risk, design._with({name: estimate.value})), name, estimate)


def _scale(family: Family, target: Result) -> Result:
    unit = family.mean_payout(np.append(family.given[:-1], 1.0)[None])
    unit = Result(*(float(a[0]) for a in unit))
    _require_finite(unit.value)
    if unit.value < TINY:
        design, (low, high) = family.design, family.readings[[0, -1]]
        hint = "; to read the index itself, set on='index'" if design.on == "damage" else ""
        raise InfeasibleError(
            f"{design} never pays, so its mean payout is 0 at any scale, against a mean indemnity "
            f"of {target.value:.6g}. The {design.on} runs from {low:.6g} to {high:.6g}{hint}"
        )
    require_damage_units(family.design)
    return ratio(target, unit)


def _parameter(family: Family, name: str, target: Result) -> Result:
    position = family.names.index(name)

    def excess(values: Floats) -> tuple[Floats, Floats]:
        vectors = np.tile(family.given, (len(values), 1))
        vectors[:, position] = values
        mean, error, _ = family.mean_payout(vectors)
        _require_finite(mean.max())
        return mean - target.value, error + target.error

    def refuse(attainable: str) -> InfeasibleError:
        return InfeasibleError(
            f"no {name} makes {family.design} neutral: the mean indemnity is {target.value:.6g}, "
            f"and the mean payout {attainable}. Change the scale, or leave it open"
        )

    values = _candidates(family, position)
    while True:
        probes = np.unique(np.linspace(0, len(values) - 1, _PROBES).astype(int))
        miss, doubt = excess(values[probes])
        crossed = np.flatnonzero(np.sign(miss[:-1]) != np.sign(miss[1:]))
        if (np.abs(miss) <= doubt).any():
            root = values[probes[np.abs(miss) <= doubt]]
            # A whole stretch is neutral between point masses; stay clear of its ends.
            return Result(root[len(root) // 2], 0.0, 0.0)
        if not len(crossed):
            low, high = miss.min() + target.value, miss.max() + target.value
            raise refuse(f"runs from {low:.6g} to {high:.6g}")
        values = values[probes[crossed[0]] : probes[crossed[0] + 1] + 1]
        if len(values) == 2:
            break

    width = values[1] - values[0]
    root = optimize.brentq(
        lambda v: excess(np.array([v]))[0][0], *values, xtol=TINY, rtol=4 * EPS, maxiter=2000
    )
    return _check_root(excess, root, width, values, target, refuse)


def _check_root(
    excess: Callable[[Floats], tuple[Floats, Floats]],
    root: float,
    width: float,
    bracket: Floats,
    target: Result,
    refuse: Callable[[str], InfeasibleError],
) -> Result:
    """The root with its error, unless it is only a jump across the target."""
    step = max(1e-7 * min(width, abs(root) or width), 4 * TIE * abs(root))
    around = np.clip(root + np.array([0, -step, step]), *bracket)
    miss, doubt = excess(around)
    rise = abs(miss[2] - miss[1])
    if abs(miss[0]) > doubt[0] + rise / 16:
        low, high = np.sort(miss[1:]) + target.value
        raise refuse(f"jumps from {low:.6g} to {high:.6g} at {root:.6g}")
    run = (around[2] - around[1]) / (rise + TINY)
    error = run * (abs(miss[0]) + doubt[0]) + EPS * abs(root)
    return Result(root, error, abs(root) + 2 * run * target.value)


def _candidates(family: Family, position: int) -> Floats:
    """Ascending values that span what the parameter may be."""
    if position >= family.knots:
        return np.array([0.0, 1.0])
    readings = family.readings
    reach = (readings[-1] - readings[0] or abs(readings[0]) or 1.0) * _OUTSIDE
    between = (readings[:-1] + readings[1:]) / 2
    values = np.concatenate([readings, between, readings[0] - reach, readings[-1] + reach])
    low, high = family.room(position)
    if family.design.on == "damage" and family.knots == 1:
        values = np.clip(values, 0.0, 1.0)
    inner = (
        np.nextafter(end + np.copysign(TIE * end, to), to)
        for end, to in ((low, math.inf), (high, -math.inf))
        if math.isfinite(end)
    )
    return np.unique([*values[(values > low) & (values < high)], *inner])


def _require_finite(mean: float) -> None:
    if math.isinf(mean):
        raise DivergenceError(
            "the mean payout is infinite, because the design has no cap and the hazard has no "
            "mean; use a design with a cap, such as Ramp"
        )
