"""The law of the index and the damage, as intervals on each of which both are smooth."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import sympy as sp

from natpar_analytic._symbolic.exposures import normal_density, normal_tail
from natpar_analytic._symbolic.named import Definition, Expr

t, loc, onset, total, threshold, half = sp.symbols("t mu T_c T_t t_0 t_h", real=True)
D, scale, shape, exponent = sp.symbols("D sigma c eta", positive=True)
hours, night, drop_mean, drop_sd = sp.symbols("k H mu_N sigma_N", positive=True)
_z = sp.Symbol("z", real=True)

# The sign of an expression at the model's values.
Sign = Callable[[Expr], int]

# SciPy's laws in their standard form: the density, and where it starts.
HAZARDS: dict[str, tuple[Expr, Expr]] = {
    "norm": (normal_density(_z), -sp.oo),
    "logistic": ((1 / (1 + sp.exp(-_z))).diff(_z), -sp.oo),
    "gumbel_r": (sp.exp(-sp.exp(-_z)).diff(_z), -sp.oo),
    "gumbel_l": (-sp.exp(-sp.exp(_z)).diff(_z), -sp.oo),
    "lognorm": (normal_density(sp.log(_z) / shape) / (shape * _z), sp.S.Zero),
    "gamma": (_z ** (shape - 1) * sp.exp(-_z) / sp.gamma(shape), sp.S.Zero),
    "weibull_min": (-sp.exp(-(_z**shape)).diff(_z), sp.S.Zero),
}


class DamageFormula(NamedTuple):
    """A damage curve between the index of no damage and that of total damage, and its inverse."""

    damage: Definition
    index: Definition
    start: Expr
    end: Expr


class StateInterval(NamedTuple):
    """The states between two values of the index.

    Along a ``curve``, the damage is D and ``weight`` is its density. Elsewhere the damage is a
    constant, and ``weight`` is a density in t.
    """

    low: Expr
    high: Expr
    damage: Expr
    weight: Expr
    curve: DamageFormula | None = None


@cache
def _density(hazard: str) -> Expr:
    """The hazard's density at the index t, with its location and scale."""
    body, start = HAZARDS[hazard]
    return Definition("h", "h", body, (_z,), one_sided=start == 0)((t - loc) / scale) / scale


@cache
def _curve(wind: bool) -> DamageFormula:
    """The wind curve, or else the power curve, with the inverse that SymPy solves for."""
    v = sp.Dummy(positive=True)
    start, end, unit = (threshold, sp.oo, half) if wind else (onset, total, total)
    form = v**3 / (1 + v**3) if wind else v**exponent
    # Solved for the odds, the wind curve has just one positive root.
    odds = sp.Dummy(positive=True)
    (root,) = sp.solve(form - (odds / (1 + odds) if wind else D), v)
    index = start + (unit - start) * root.xreplace({odds: D / (1 - D)})
    known = {start: sp.S.Zero, end: sp.S.One}
    body = form.subs(v, (t - start) / (unit - start))
    damage = Definition("damage", r"\mathrm{damage}", body, (t,), known=known)
    inverse = {value: point for point, value in known.items()}
    back = Definition("index", r"\mathrm{index}", index, (D,), known=inverse, undoes=[damage])
    return DamageFormula(damage, back, start, end)


@cache
def _gate() -> tuple[Expr, Expr]:
    """The chances that the crop's resistance is overcome at t, and that it is not.

    The paper's condition is M ≤ BN, where M = t + N − T_c and N is normal.
    """
    drop = sp.Dummy()
    root = sp.Dummy()
    (most,) = sp.solve(t + drop - onset - root * drop, drop)
    score = (most.subs(root, sp.sqrt((night - hours) / night)) - drop_mean) / drop_sd
    tail = normal_tail()
    return (
        Definition("g", "g", tail(-score), (t,))(t),
        Definition("gbar", r"\bar{g}", tail(score), (t,))(t),
    )


@cache
def _damage_density(weight: Expr, curve: DamageFormula, direction: int) -> Expr:
    """A density in the index as one in the damage D, by the change of variable t = index(D)."""
    index = curve.index(D)
    body = weight.xreplace({t: index}) * direction * index.diff(D)
    return Definition("f_D", "f_D", body, (D,))(D)


def whole_line(hazard: str) -> StateInterval:
    """All states as one interval, for a figure that does not depend on the damage."""
    return StateInterval(loc + scale * HAZARDS[hazard][1], sp.oo, sp.S.Zero, _density(hazard))


def intervals(hazard: str, kind: str, sign: Sign, *, total_below: bool) -> list[StateInterval]:
    """The states under a ``"power"``, ``"frost"`` or ``"wind"`` curve.

    In turn they are: partial damage; total damage; an index too mild for damage; a frost that the
    crop resists; and an index beyond ``total`` that does none. Empty ones are left out.
    """
    density, curve = _density(hazard), _curve(kind == "wind")
    direction = sign(curve.end - curve.start)
    overcome, resisted = _gate() if kind == "frost" else (sp.S.One, sp.S.Zero)
    none, beyond = sp.S.Zero, direction * sp.oo
    sloped = _damage_density(density * overcome, curve, direction)
    parts = [
        StateInterval(curve.start, curve.end, D, sloped, curve),
        StateInterval(curve.end, beyond, sp.S.One, density * overcome if total_below else none),
        StateInterval(-beyond, curve.start, none, density),
        StateInterval(curve.start, beyond if total_below else curve.end, none, density * resisted),
        StateInterval(curve.end, beyond, none, none if total_below else density),
    ]
    found, first = [], whole_line(hazard).low
    for part in parts:
        low, high = (part.low, part.high)[::direction]
        if first.is_finite and sign(first - low) > 0:
            low = first
        if part.weight != 0 and low != high and sign(high - low) > 0:
            found.append(part._replace(low=low, high=high))
    return found
