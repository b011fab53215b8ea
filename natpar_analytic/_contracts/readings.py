"""What a design reads on a risk: its quantiles, and the triggers that are given by them.

A design's *reading* is the index or the damage ratio, and its *knots* are the levels of the reading
at which its payout jumps or bends. `Contract`, `calibrate` and `price` all start with `resolve`.
"""

import math
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar, cast

import numpy as np
from scipy import special

from natpar_analytic._contracts.risk import Risk, RiskStructure
from natpar_analytic._contracts.subject import structure_of
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.design import Design, Ramp, Schedule
from natpar_analytic._model.hazard import ContinuousHazard, DiscreteHazard
from natpar_analytic._model.indices import name_read
from natpar_analytic._model.quantile import ByChance, ReturnPeriod
from natpar_analytic._numerics.arrays import EPS, TIE, Floats, clip

AnyDesign = TypeVar("AnyDesign", bound=Design)

# A probability times one plus this is clear of a tie with it.
_JUST_OVER = 1e-9


def resolve(owner: str, risk: Risk, design: AnyDesign) -> AnyDesign:
    """Check the two arguments of ``owner``, and turn the design's quantiles into numbers."""
    checks.instance(f"{owner}: risk", risk, Risk, "a Risk")
    checks.instance(f"{owner}: design", design, Design, "a design such as Continuous(0.6)")
    risk._engine.require_readable(design)
    return _without_quantiles(risk._engine, design)


def _without_quantiles(risk: RiskEngine, design: AnyDesign) -> AnyDesign:
    if not any(isinstance(level, ByChance) for level in design.knot_levels().values()):
        return design
    names, wanted, levels = iter(design.knot_levels()), dict[str, float](), dict[str, float]()
    for part in design.simple_parts().values():
        read = risk.reading(part.on)
        upper, observed = part.paying_side(read.harm(part.on)) > 0, read.observed
        own = {next(names): level for level in part.knot_levels().values()}
        chances = {
            name: level.probability(f"{type(design).__name__}: {name}", risk.count, upper=upper)
            for name, level in own.items()
            if isinstance(level, ByChance)
        }
        p = np.array(list(chances.values()))
        if not upper and isinstance(observed.hazard, DiscreteHazard):
            # A low level is passed by the values below it, so a tie with the chance counts.
            p *= [1 + _JUST_OVER * isinstance(own[name], ReturnPeriod) for name in chances]
        found = observed.damage.ppf(p) if part.on == "damage" else index_quantiles(observed, p)
        levels.update(zip(chances, found.tolist(), strict=True))
        wanted |= chances
    given = list(design.knot_levels().items())
    try:
        for (first, before), (second, after) in pairwise(given):
            is_tie = levels.get(first, before) == levels.get(second, after) and before != after
            if is_tie and first.rpartition("[")[0] == second.rpartition("[")[0] != "":
                both = f"{first} and {second} are both {levels.get(first, before):g}"
                raise InputError(f"{type(design).__name__}: must rise or fall strictly, but {both}")
        return design.with_parameters(levels)
    except InputError as error:
        on = " and ".join(design.readings)
        raise InputError(f"{error} (the quantiles {list(wanted.values())} of the {on})") from None


def as_only_index(risk: Risk, design: AnyDesign) -> tuple[Risk, AnyDesign]:
    """A design with one reading and its risk, as they would be if that index had no name."""
    name = name_read(design.on, risk._engine.names, type(design).__name__)
    if name is None:
        return risk, design
    structure, block = cast(RiskStructure, structure_of(risk)), cast(Any, design)
    only = risk._engine.kept((Risk, name), partial(structure.with_one_index, name))
    return only, replace(block, on="damage" if design.on == "damage" else "index")


def require_damage_units(design: Design) -> None:
    """Refuse a design on damage whose levels can only have been meant for the index."""
    if design.on != "damage":
        return
    for part in design.simple_parts().values():
        _require_ratios(part)


def _require_ratios(design: Design) -> None:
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
