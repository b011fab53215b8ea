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
    """weight · E[shortfall(B⁺)] + (1 − weight) · E[overpayment(B⁻)] + budget · |E[P] − target|.

    The target is E[Y] + ``load``, so the load is an amount of money, as in the paper. The default
    ``budget`` is infinite, which holds E[P] to the target exactly; 0 leaves the mean payout free.

    Each penalty is a `Power`, `Huber`, `Exponential` or `Barrier`, or any increasing function of
    the size of the mismatch. A function that takes arrays is far faster than one that does not.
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
    """A limit on any figure of the contract. ``figure`` takes a `Contract` and gives a number.

    Give ``at_most``, ``at_least`` or both, or else ``equal``.

    >>> cap = Constraint(lambda contract: contract.shortfall.return_level(200), at_most=70)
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
        if self.equal is not None:
            return self.equal, self.equal
        low = -math.inf if self.at_least is None else self.at_least
        return low, math.inf if self.at_most is None else self.at_most
