"""AAL-neutral calibration: the one open parameter that makes E[P] = E[Y].

This is the paper's equation 6. `neutral_scale` solves it for the scale, by one division, and
`_neutral_parameter` for a knot or a fraction, by root finding.
"""

from typing import Any, NamedTuple, TypeVar, overload

import numpy as np
from scipy import optimize

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.plausibility import check_contract
from natpar_analytic._contracts.readings import as_only_index, require_damage_units, resolve
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._contracts.views import Book
from natpar_analytic._engine.basis_measures import ratio
from natpar_analytic._engine.several.contract import tolerance_for
from natpar_analytic._errors import InfeasibleError, InputError
from natpar_analytic._model.combined import CombinedDesign
from natpar_analytic._model.design import Design
from natpar_analytic._numerics.arrays import AROUND, EPS, TIE, TINY, Floats
from natpar_analytic._numerics.estimate import Estimate, Result
from natpar_analytic._pricing.combined.solve import neutral_combined
from natpar_analytic._pricing.design_family import DesignFamily, require_finite_payout
from natpar_analytic._pricing.neutral_book import neutral_factor, rescaled
from natpar_analytic._warn import called_by_user

# How many values each round of the search tries. One call takes them for little more than one.
_PROBES = 64

# Multiples of the readings' range by which an open knot may lie outside it.
_OUTSIDE = 16.0 ** np.arange(-1, 11)

# The slope at a root is taken over this share of its bracket: about the root of the precision.
_SLOPE_STEP = 1e-7

B = TypeVar("B", bound=Book)


class Calibration(NamedTuple):
    """A neutral contract, with the parameter that was solved for and the error of its value."""

    contract: Contract
    parameter: str
    estimate: Estimate


@overload
def calibrate(risk: Risk, design: Design) -> Contract: ...
@overload
def calibrate(risk: B) -> B: ...
def calibrate(risk: Any, design: Any = None) -> Any:
    """The contract whose one open parameter makes the mean payout equal the mean indemnity.

    This is the paper's AAL-neutral calibration (equation 6). For the scale it is
    E[Y] / E[P at a scale of 1], as in equations 7 and 10. Any other parameter is a root, and
    so is the scale of a design that is capped at the loss.

    Given a `Compound` or a `Portfolio` alone, it multiplies every design's scale by the one factor
    that makes the year neutral, after any terms on the year.

    Parameters
    ----------
    risk : Risk, SeasonTable or EventTable; or Compound or Portfolio
        What is to be hedged.
    design : design
        A design with exactly one parameter left as None: the scale, a knot or a fraction.

    Returns
    -------
    Contract, Compound or Portfolio
        The risk with the neutral design, or the year with the neutral scales.

    Raises
    ------
    InputError
        If the design has no open parameter, or several.
    InfeasibleError
        If no value is neutral. It gives the mean payouts that can be reached.
    DivergenceError
        If the mean payout is infinite.

    See Also
    --------
    price : Choose several parameters, by an objective.

    Examples
    --------
    >>> from scipy import stats
    >>> from natpar_analytic import Binary, Fixed, PowerDamage
    >>> risk = Risk(stats.uniform(0, 1), PowerDamage(0, 1, 1), Fixed(100))
    >>> round(calibrate(risk, Binary(trigger=0.75)).design.scale, 9)
    200.0
    >>> round(calibrate(risk, Binary(scale=200)).design.trigger, 9)
    0.75
    """
    if isinstance(risk, Book):
        if design is not None:
            raise InputError(
                f"calibrate scales the designs that a {type(risk).__name__} has; give it alone"
            )
        rtol = risk.aggregate.payout._engine.distribution.rtol
        return rescaled(risk, neutral_factor(risk).deliver("the neutral factor", rtol, False))
    contract = solve_neutral(risk, design).contract
    if called_by_user():
        check_contract(contract._engine)
    return contract


def solve_neutral(risk: Risk, design: Design) -> Calibration:
    """`calibrate`, with the error of the parameter."""
    design = resolve("calibrate", risk, design)
    if len(design.open) != 1:
        several = f"{len(design.open)} ({', '.join(design.open)}); give all but one, or use price"
        found = several if design.open else "none; leave one as None, or use Contract"
        kind = type(design).__name__
        raise InputError(f"calibrate solves for one open parameter, but {kind} has {found}")
    (name,) = design.open
    aal, rtol = risk.indemnity._engine.mean, tolerance_for(risk._engine, design)
    if isinstance(design, CombinedDesign) or design.capped_at_loss:
        result = neutral_combined(risk, design, aal)
    else:
        result = solve_for_mean(DesignFamily(*as_only_index(risk, design)), aal)
    estimate = result.deliver(f"the neutral {name}", rtol, True)
    contract = Contract(risk, design.with_parameters({name: estimate.value}))
    return Calibration(contract, name, estimate)


def solve_for_mean(family: DesignFamily, target: Result) -> Result:
    """The value of the family's one open parameter at which the mean payout is ``target``."""
    solve = neutral_scale if family.design.scale is None else _neutral_parameter
    return solve(family, target)


def neutral_scale(family: DesignFamily, target: Result) -> Result:
    """The scale q = E[Y] / E[P₁], where ``target`` is E[Y] and P₁ is the payout at a scale of 1.

    Every payout is proportional to its scale, so E[P] = q · E[P₁] = E[Y]. With the damage ratio D
    and the trigger t, E[P₁] is E[(D − t)⁺] for the continuous design and P(D > t) for the binary
    one: the paper's equations 7 and 10. `DesignFamily.mean_payout` averages it over the states.
    """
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


def _neutral_parameter(family: DesignFamily, target: Result) -> Result:
    """The knot or fraction at which the mean payout is ``target``.

    The mean payout may be flat or jump, where the reading has point masses. So the candidates are
    narrowed to two neighbours that straddle the target, before Brent's method runs between them.
    The root's error is that of the mean payout over its slope.
    """
    require_damage_units(family.design)
    (name,) = family.design.open
    position, allowed = family.names.index(name), family.risk.rtol * target.value

    def excess(values: Floats) -> tuple[Floats, Floats]:
        """The mean payout less the target at each value, and the error of that."""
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
        miss, errors = excess(values[probes])
        neutral = values[probes[np.abs(miss) <= np.minimum(errors, allowed)]]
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

    step = max(_SLOPE_STEP * min(width, abs(root) or width), 4 * TIE * abs(root))
    miss, errors = excess(np.clip(root + step * AROUND[:, 0], *ends))
    slopes = np.abs(miss[1:] - miss[0]) / step
    # The solver also converges on a jump across the target, which is steep on one side only.
    if abs(miss[0]) > allowed + 8 * EPS * abs(root) * slopes.min():
        low, high = np.sort(miss[1:]) + target.value
        raise refuse(f"jumps from {low:.6g} to {high:.6g} at {root:.6g}")
    run = 1 / slopes.max() if slopes.max() * step > errors[0] else 0.0
    error = run * (abs(miss[0]) + errors[0]) + EPS * abs(root)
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
