"""Penalties on the size z ≥ 0 of a shortfall or an overpayment.

A penalty is a sum of terms, each a power or a curve of z between two bounds. The mean of a whole
power is a closed form in the exposure's partial moments. That of a curve needs a quadrature.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from natpar_analytic._model import checks
from natpar_analytic._model.kinds import Kinds
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.estimate import Numeric

# Above this order, the binomial expansion into partial moments cancels or overflows.
_HIGHEST_CLOSED_FORM = 8


class PenaltyCurve(NamedTuple):
    """A function of z that is 0 at 0 and has no closed-form mean.

    It grows like z^``growth`` · exp(``rate`` · z). ``scaled`` gives it times exp(w), for a
    function that would overflow where a density has underflowed.
    """

    function: Callable[[Floats], Floats]
    growth: float = 0.0
    rate: float = 0.0
    scaled: Callable[[Floats, Floats], Floats] | None = None


# A whole power of a signed amount, or a curve of its absolute value.
Shape = int | PenaltyCurve


def apply_shape(shape: Shape, amount: Floats) -> Floats:
    """The shape's values."""
    if not isinstance(shape, int):
        return shape.function(np.abs(amount))
    # A general power, above all of a negative number, takes many times as long as a product.
    return amount**shape if shape < 3 else math.prod([amount] * (shape - 1), start=amount)


def growth_of(shape: Shape) -> float:
    """The power with which the shape grows."""
    return shape if isinstance(shape, int) else shape.growth


class Term(NamedTuple):
    """coefficient · shape(z − start), with z first held between ``start`` and ``stop``."""

    coefficient: float
    shape: Shape
    start: float = 0.0
    stop: float | None = None


class Penalty(ABC):
    """An increasing function of the size of a mismatch, as a sum of terms.

    Calling a penalty is public. The other members declared here are for the engine, and are not
    public API.

    To add a penalty, write a frozen dataclass that defines `terms` and `slope`, and decorate it
    with ``@PENALTIES.register("name")``.
    """

    # The penalty of no mismatch.
    offset = 0.0

    def __call__(self, z: ArrayLike) -> Numeric:
        """The penalty on mismatches of these sizes.

        Parameters
        ----------
        z : float or array_like
            Amounts of money, at least 0.

        Returns
        -------
        float or ndarray
            The penalties, in the shape of ``z``.

        Examples
        --------
        >>> Power(2)(3)
        9.0
        """
        size = checks.numbers("z", z, at_least=0)
        total = np.full(size.shape, self.offset)
        with np.errstate(all="ignore"):
            for coefficient, shape, start, stop in self.terms:
                total += coefficient * apply_shape(shape, np.clip(size, start, stop) - start)
        return total if size.ndim else float(total)

    @property
    @abstractmethod
    def terms(self) -> list[Term]:
        """The terms whose sum is the penalty, less its `offset`."""

    @property
    @abstractmethod
    def slope(self) -> tuple[float, list[Term]]:
        """The derivative just above zero, and the terms by which it rises from there."""

    @property
    def steepest_slope(self) -> float:
        """The greatest derivative."""
        return math.inf

    @property
    def barrier(self) -> float:
        """The size from which the penalty is infinite."""
        return math.inf


PENALTIES = Kinds[type[Penalty]]()


@lru_cache(64)  # so that a table of one exponent's curve is found again
def _power(exponent: float) -> Shape:
    if exponent == round(exponent) <= _HIGHEST_CLOSED_FORM:
        return round(exponent)
    return PenaltyCurve(lambda z: z**exponent, growth=exponent)


@PENALTIES.register("power")
@dataclass(frozen=True)
class Power(Penalty):
    """The penalty z^p on a mismatch of size z.

    Parameters
    ----------
    p : float
        The exponent. The higher it is, the more a large mismatch counts. Whole exponents up to 8
        have closed forms, and are much faster.

    Raises
    ------
    InputError
        If ``p`` is below 1.

    Examples
    --------
    >>> Power(1.5)([4, 9]).tolist()
    [8.0, 27.0]
    """

    p: float

    def __post_init__(self) -> None:
        checks.store_number(self, "p", at_least=1)

    @property
    def terms(self) -> list[Term]:
        return [Term(1.0, _power(self.p))]

    @property
    def slope(self) -> tuple[float, list[Term]]:
        return (1.0, []) if self.p == 1 else (0.0, [Term(self.p, _power(self.p - 1))])

    @property
    def steepest_slope(self) -> float:
        return 1.0 if self.p == 1 else math.inf


@PENALTIES.register("huber")
@dataclass(frozen=True)
class Huber(Penalty):
    """The penalty z²/2 up to ``delta``, and delta · (z − delta/2) beyond.

    It is quadratic for a small mismatch and linear for a large one, so the tail does not dominate.

    Parameters
    ----------
    delta : float
        The size of mismatch, in money, at which it turns linear.

    Raises
    ------
    InputError
        If ``delta`` is not above 0.

    Examples
    --------
    >>> Huber(10)([4, 20]).tolist()
    [8.0, 150.0]
    """

    delta: float

    def __post_init__(self) -> None:
        checks.store_number(self, "delta", above=0)

    @property
    def terms(self) -> list[Term]:
        return [Term(0.5, 2, stop=self.delta), Term(self.delta, 1, start=self.delta)]

    @property
    def slope(self) -> tuple[float, list[Term]]:
        return 0.0, [Term(1.0, 1, stop=self.delta)]

    @property
    def steepest_slope(self) -> float:
        return self.delta


@PENALTIES.register("exponential")
@dataclass(frozen=True)
class Exponential(Penalty):
    """The penalty exp(kappa · z) − 1 on a mismatch of size z.

    A lognormal or Pareto exposure has no exponential moment, so on the shortfall of such a risk
    it needs a layer with a limit.

    Parameters
    ----------
    kappa : float
        The aversion to a mismatch, for each unit of money.

    Raises
    ------
    InputError
        If ``kappa`` is not above 0.

    Examples
    --------
    >>> round(Exponential(0.1)(10), 6)
    1.718282
    """

    kappa: float

    def __post_init__(self) -> None:
        checks.store_number(self, "kappa", above=0)

    @property
    def _curve(self) -> PenaltyCurve:
        kappa = self.kappa
        return PenaltyCurve(
            lambda z: np.expm1(kappa * z),
            rate=kappa,
            scaled=lambda z, w: -np.expm1(-kappa * z) * np.exp(kappa * z + w),
        )

    @property
    def terms(self) -> list[Term]:
        return [Term(1.0, self._curve)]

    @property
    def slope(self) -> tuple[float, list[Term]]:
        return self.kappa, [Term(self.kappa, self._curve)]


@PENALTIES.register("barrier")
@dataclass(frozen=True)
class Barrier(Penalty):
    """The penalty −ln(1 − z/cap), which rules out any design whose mismatch z can reach ``cap``.

    Parameters
    ----------
    cap : float
        The size of mismatch, in money, from which the penalty is infinite.

    Raises
    ------
    InputError
        If ``cap`` is not above 0.

    Examples
    --------
    >>> Barrier(100)([50, 100]).round(6).tolist()
    [0.693147, inf]
    """

    cap: float

    def __post_init__(self) -> None:
        checks.store_number(self, "cap", above=0)

    @property
    def terms(self) -> list[Term]:
        return [Term(1.0, PenaltyCurve(lambda z: -np.log1p(-np.minimum(z / self.cap, 1.0))))]

    @property
    def slope(self) -> tuple[float, list[Term]]:
        rise = PenaltyCurve(lambda z: z / np.maximum(self.cap - z, 0.0))
        return 1 / self.cap, [Term(1 / self.cap, rise)]

    @property
    def barrier(self) -> float:
        return self.cap
