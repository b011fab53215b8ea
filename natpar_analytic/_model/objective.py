"""What a price minimises, and the limits that it must keep."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.custom_penalty import CustomPenalty
from natpar_analytic._model.notebook import Printed
from natpar_analytic._model.penalty import Penalty, Power

_LINEAR = Power(1)


@dataclass(frozen=True)
class Objective(Printed):
    """What `price` minimises: the mean penalty on the basis B = Y − P, with a budget on the payout.

    It is weight · E[shortfall(B⁺)] + (1 − weight) · E[overpayment(B⁻)] + budget · |E[P] − target|,
    where Y is the indemnity, P is the payout, and the target is E[Y] + ``load``.

    Parameters
    ----------
    weight : float, default 0.5
        The weight on shortfall, from 0 to 1. The rest is on overpayment.
    shortfall, overpayment : penalty or callable, default Power(1)
        A `Power`, `Huber`, `Exponential` or `Barrier`, or any increasing function of the size of
        the mismatch. A function that takes arrays is far faster than one that does not.
    budget : float, default inf
        The cost of each unit by which E[P] misses its target. Infinity holds it there exactly, and
        0 leaves it free.
    load : float, default 0
        What the target adds to E[Y]. It is an amount of money, as in the paper.

    Raises
    ------
    InputError
        If a number is outside its range, or a function is negative or falls.

    Examples
    --------
    With a weight of 0.75 on shortfall, the best fixed payout is the loss's upper quartile.

    >>> from scipy import stats
    >>> from natpar_analytic import Binary, Fixed, PowerDamage, Risk, price
    >>> risk = Risk(stats.uniform(), PowerDamage(0, 1, 1), Fixed(100))
    >>> best = price(risk, Binary(trigger=0), Objective(weight=0.75, budget=0))
    >>> round(best.contract.design.scale, 3)
    75.0
    """

    weight: float = 0.5
    shortfall: Penalty | Callable[[Any], Any] = _LINEAR
    overpayment: Penalty | Callable[[Any], Any] = _LINEAR
    budget: float = math.inf
    load: float = 0.0
    sides: tuple["Side", ...] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        checks.store_number(self, "weight", at_least=0, at_most=1)
        checks.store_number(self, "budget", at_least=0, infinite=True)
        checks.store_number(self, "load")
        sides = []
        for name, sign, weight in (
            ("shortfall", 1, self.weight),
            ("overpayment", -1, 1 - self.weight),
        ):
            penalty = getattr(self, name)
            if isinstance(penalty, type) or not callable(penalty):
                raise InputError(
                    f"Objective: {name} must be a penalty such as Power(2), or a function, "
                    f"not {penalty!r}"
                )
            if not isinstance(penalty, Penalty):
                penalty = CustomPenalty(f"Objective: {name}", penalty)
            if weight:
                sides.append(Side(name, sign, weight, penalty))
        checks.store(self, sides=tuple(sides))


@dataclass(frozen=True)
class Side:
    """One side of the basis, sign · B, with its weight and penalty."""

    name: str
    sign: int
    weight: float
    penalty: Penalty


@dataclass(frozen=True)
class Constraint(Printed):
    """A limit that `price` must keep on any figure of the contract.

    Parameters
    ----------
    figure : callable
        Takes a `Contract` and gives a number.
    at_most, at_least : float, optional
        Bounds on that number. Give either or both, or else ``equal``.
    equal : float, optional
        The value that it must have.

    Raises
    ------
    InputError
        If ``figure`` is not a function, or the bounds are missing or contradict each other.

    Examples
    --------
    >>> cap = Constraint(lambda contract: contract.shortfall.return_level(200), at_most=70)
    >>> cap.at_most
    70.0
    """

    figure: Callable[[Any], float]
    _: KW_ONLY
    at_most: float | None = None
    at_least: float | None = None
    equal: float | None = None

    def __post_init__(self) -> None:
        if not callable(self.figure):
            raise InputError(
                "Constraint: figure must be a function of the contract, such as "
                f"lambda c: c.shortfall.return_level(200), not {self.figure!r}"
            )
        given = [n for n in ("at_most", "at_least", "equal") if getattr(self, n) is not None]
        for name in given:
            checks.store_number(self, name)
        if not given or ("equal" in given and len(given) > 1):
            raise InputError("Constraint: give at_most, at_least or both, or else equal")
        low, high = self.bounds
        if low > high:
            raise InputError(f"Constraint: at_least ({low:g}) must not be above at_most ({high:g})")

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest value allowed. It is for the search, and is not public API."""
        if self.equal is not None:
            return self.equal, self.equal
        low = -math.inf if self.at_least is None else self.at_least
        return low, math.inf if self.at_most is None else self.at_most
