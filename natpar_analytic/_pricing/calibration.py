"""AAL-neutral calibration: the one open parameter that makes E[P] = E[Y]."""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.plausibility import check_contract
from natpar_analytic._contracts.readings import require_damage_units, resolve
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._engine.basis_measures import ratio
from natpar_analytic._errors import InfeasibleError, InputError
from natpar_analytic._model.design import Design
from natpar_analytic._numerics.arrays import AROUND, EPS, TIE, TINY, Floats
from natpar_analytic._numerics.estimate import Estimate, Result
from natpar_analytic._pricing.design_family import DesignFamily, require_finite_payout
from natpar_analytic._warn import called_by_user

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
    contract = solve_neutral(risk, design).contract
    if called_by_user():
        check_contract(contract._engine)
    return contract


def solve_neutral(risk: Risk, design: Design) -> Calibration:
    """`calibrate`, with the error of the parameter."""
    design = resolve("calibrate", risk, design)
    if len(design.open) != 1:
        found = f"has {len(design.open)} ({', '.join(design.open)})" if design.open else "has none"
        remedy = (
            "give all but one, or use price"
            if design.open
            else "leave one as None, or use Contract"
        )
        raise InputError(
            f"calibrate solves for one open parameter, but {type(design).__name__} {found}; "
            f"{remedy}"
        )
    (name,) = design.open
    result = solve_for_mean(DesignFamily(risk, design), risk.indemnity._engine.mean)
    estimate = result.deliver(f"the neutral {name}", risk.rtol, True)
    return Calibration(
        Contract(risk, design.with_parameters({name: estimate.value})), name, estimate
    )


def solve_for_mean(family: DesignFamily, target: Result) -> Result:
    """The value of the family's one open parameter at which the mean payout is ``target``."""
    (name,) = family.design.open
    return _scale(family, target) if name == "scale" else _parameter(family, name, target)


def _scale(family: DesignFamily, target: Result) -> Result:
    unit = family.mean_payout(np.append(family.given[:-1], 1.0)[None]).item()
    require_finite_payout(unit.value)
    if unit.value < TINY:
        design, (low, high) = family.design, family.readings[[0, -1]]
        hint = "; to read the index itself, set on='index'" if design.on == "damage" else ""
        raise InfeasibleError(
            f"{design} never pays, so its mean payout is 0 at any scale, against a target "
            f"of {target.value:.6g}. The {design.on} runs from {low:.6g} to {high:.6g}{hint}"
        )
    require_damage_units(family.design)
    return ratio(target, unit)


def _parameter(family: DesignFamily, name: str, target: Result) -> Result:
    require_damage_units(family.design)
    position, allowed = family.names.index(name), family.risk.rtol * target.value

    def excess(values: Floats) -> tuple[Floats, Floats]:
        vectors = np.tile(family.given, (len(values), 1))
        vectors[:, position] = values
        mean, error, _ = family.mean_payout(vectors)
        require_finite_payout(mean.max())
        return mean - target.value, error + target.error

    def refuse(attainable: str) -> InfeasibleError:
        return InfeasibleError(
            f"no {name} gives {family.design} a mean payout of {target.value:.6g}: "
            f"its mean payout {attainable}. Change the scale, or leave it open"
        )

    values = _candidates(family, position)
    ends = values[[0, -1]]
    while True:
        probes = np.unique(np.linspace(0, len(values) - 1, _PROBES).astype(int))
        miss, doubt = excess(values[probes])
        neutral = values[probes[np.abs(miss) <= np.minimum(doubt, allowed)]]
        crossed = np.flatnonzero(np.sign(miss[:-1]) != np.sign(miss[1:]))
        if len(neutral):
            # A whole stretch may be neutral between point masses; stay clear of its ends.
            root = neutral[len(neutral) // 2]
            width = np.partition(np.abs(values - root), 1)[1]
            break
        if not len(crossed):
            low, high = miss.min() + target.value, miss.max() + target.value
            raise refuse(f"runs from {low:.6g} to {high:.6g}")
        values = values[probes[crossed[0]] : probes[crossed[0] + 1] + 1]
        if len(values) == 2:
            root = optimize.brentq(
                lambda v: excess(np.array([v]))[0][0], *values, xtol=TINY, maxiter=3000
            )
            width = values[1] - values[0]
            break

    step = max(1e-7 * min(width, abs(root) or width), 4 * TIE * abs(root))
    miss, doubt = excess(np.clip(root + step * AROUND[:, 0], *ends))
    slopes = np.abs(miss[1:] - miss[0]) / step
    # The solver also converges on a jump across the target, which is steep on one side only.
    if abs(miss[0]) > allowed + 8 * EPS * abs(root) * slopes.min():
        low, high = np.sort(miss[1:]) + target.value
        raise refuse(f"jumps from {low:.6g} to {high:.6g} at {root:.6g}")
    run = 1 / slopes.max() if slopes.max() * step > doubt[0] else 0.0
    error = run * (abs(miss[0]) + doubt[0]) + EPS * abs(root)
    return Result(root, error, abs(root) + 2 * run * target.value)


def _candidates(family: DesignFamily, position: int) -> Floats:
    """Ascending values that span what the parameter may be."""
    if position >= family.knots:
        return np.array([0.0, 1.0])
    readings = family.readings
    reach = (readings[-1] - readings[0] or abs(readings[0]) or 1.0) * _OUTSIDE
    between = (readings[:-1] + readings[1:]) / 2
    values = np.concatenate([readings, between, readings[0] - reach, readings[-1] + reach])
    low, high = family.room(position)
    return np.unique(np.clip(values, low, high))
