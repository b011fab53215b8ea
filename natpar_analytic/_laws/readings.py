"""What a design reads on a risk: its quantiles, and the triggers that are given by them."""

from typing import TypeVar, cast

import numpy as np
from scipy import special

from natpar_analytic._errors import InputError
from natpar_analytic._laws.risk import Risk
from natpar_analytic._model import checks
from natpar_analytic._model.design import Design
from natpar_analytic._model.hazard import ContinuousHazard, DiscreteHazard
from natpar_analytic._model.quantile import Quantile
from natpar_analytic._numerics.arrays import EPS, Floats, clip

AnyDesign = TypeVar("AnyDesign", bound=Design)


def resolve(owner: str, risk: Risk, design: AnyDesign) -> AnyDesign:
    """Check the two arguments of ``owner``, and turn the design's quantiles into numbers."""
    checks.instance(f"{owner}: risk", risk, Risk, "a Risk")
    checks.instance(f"{owner}: design", design, Design, "a design such as Continuous(0.6)")
    wanted = {name: v.p for name, v in design._knots().items() if isinstance(v, Quantile)}
    if not wanted:
        return design
    p = np.array(list(wanted.values()))
    levels = risk.damage.ppf(p) if design.on == "damage" else _index_quantiles(risk, p)
    try:
        return design._with(dict(zip(wanted, levels.tolist(), strict=True)))
    except InputError as error:
        raise InputError(f"{error} (the quantiles {p.tolist()} of the {design.on})") from None


def require_damage_units(design: Design) -> None:
    """Refuse a design on damage whose levels can only have been meant for the index."""
    knots = [value for value in design._knots().values() if isinstance(value, float)]
    complete = len(knots) == len(design._knots())
    if design.on == "damage" and complete and (min(knots) > 1 or max(knots) < 0):
        raise InputError(
            f"{type(design).__name__}: damage lies between 0 and 1, and never reaches "
            f"{', '.join(f'{knot:g}' for knot in knots)}; to read the index itself, set on='index'"
        )


def _index_quantiles(risk: Risk, p: Floats) -> Floats:
    hazard = risk._hazard
    if isinstance(hazard, DiscreteHazard):
        # The running sum is rounded at each step, and 19 of 20 equal masses must make 0.95.
        reached = np.cumsum(hazard.masses) * (1 + EPS * (len(hazard.masses) + 4))
        return hazard.values[np.minimum(np.searchsorted(reached, p), len(reached) - 1)]
    continuous = cast(ContinuousHazard, hazard)
    return continuous.index(clip(special.ndtri(p), continuous.scores[0], continuous.scores[-1]))
