"""What a design reads on a risk: its quantiles, and the triggers that are given by them.

A design's *reading* is the index or the damage ratio, and its *knots* are the levels of the reading
at which its payout jumps or bends. `Contract`, `calibrate` and `price` all start with `resolve`.
"""

import math
from typing import TypeVar, cast

import numpy as np
from scipy import special

from natpar_analytic._contracts.risk import Risk
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.design import Design, Ramp, Schedule
from natpar_analytic._model.hazard import ContinuousHazard, DiscreteHazard
from natpar_analytic._model.quantile import Quantile
from natpar_analytic._numerics.arrays import EPS, TIE, Floats, clip

AnyDesign = TypeVar("AnyDesign", bound=Design)


def resolve(owner: str, risk: Risk, design: AnyDesign) -> AnyDesign:
    """Check the two arguments of ``owner``, and turn the design's quantiles into numbers."""
    checks.instance(f"{owner}: risk", risk, Risk, "a Risk")
    checks.instance(f"{owner}: design", design, Design, "a design such as Continuous(0.6)")
    risk._engine.require_readable(design)
    wanted = {name: v.p for name, v in design.knot_levels().items() if isinstance(v, Quantile)}
    if not wanted:
        return design
    p = np.array(list(wanted.values()))
    read = risk._engine.observed
    levels = read.damage.ppf(p) if design.on == "damage" else index_quantiles(read, p)
    try:
        return design.with_parameters(dict(zip(wanted, levels.tolist(), strict=True)))
    except InputError as error:
        raise InputError(f"{error} (the quantiles {p.tolist()} of the {design.on})") from None


def require_damage_units(design: Design) -> None:
    """Refuse a design on damage whose levels can only have been meant for the index."""
    if design.on != "damage":
        return
    for position, (name, knot) in enumerate(design.knot_levels().items()):
        low, high = damage_range(design, position)
        if isinstance(knot, float) and not low <= knot <= high:
            raise InputError(
                f"{type(design).__name__}: {name} must be a damage ratio between 0 and 1, not "
                f"{knot:g}; to read the index itself, set on='index'"
            )


def damage_range(design: Design, knot: int) -> tuple[float, float]:
    """Where a knot on damage may lie. A slope may end beyond 1, and so never pay in full."""
    last = isinstance(design, Ramp | Schedule) and knot == len(design.knot_levels()) - 1
    return 0.0, math.inf if last else 1.0


def index_quantiles(risk: RiskEngine, p: Floats) -> Floats:
    """The least index x with P(index ≤ x) ≥ p, for each entry of the flat array ``p``."""
    hazard = risk.hazard
    if isinstance(hazard, DiscreteHazard):
        # The running sum is rounded at each step, and 19 of 20 equal masses must make 0.95.
        reached = np.cumsum(hazard.masses) * (1 + EPS * (len(hazard.masses) + 4))
        return hazard.values[np.minimum(np.searchsorted(reached, p), len(reached) - 1)]
    continuous = cast(ContinuousHazard, hazard)
    z = clip(special.ndtri(p), continuous.scores[0], continuous.scores[-1])
    # Across a gap in the law, SciPy may give either end. The quantile is the lower.
    breaks = np.array(continuous.breaks)[:, None]
    reached = continuous.score(breaks) >= z - TIE * (1 + np.abs(z))
    return np.minimum(
        continuous.index(z), np.where(reached, breaks, np.inf).min(axis=0, initial=np.inf)
    )
