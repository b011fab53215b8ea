"""A level given by its probability."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from natpar_analytic._model.checks import number, refusal, store, store_number
from natpar_analytic._model.distributions import describe
from natpar_analytic._model.frequency import Frequency


@dataclass(frozen=True)
class Quantile:
    """A level given as a quantile: of ground-up loss for an attachment, of the reading for a knot.

    It becomes a number when the risk or contract is built.

    Parameters
    ----------
    p : float
        The probability of being at or below the level, whichever side pays. So a 1-in-20 cold
        trigger is ``Quantile(0.05)``.

    Raises
    ------
    InputError
        If ``p`` is not above 0 and below 1.

    Examples
    --------
    >>> from scipy import stats
    >>> from natpar_analytic import Fixed, Layer, PowerDamage, Risk
    >>> risk = Risk(stats.uniform(), PowerDamage(0, 1, 1), Fixed(100), Layer(Quantile(0.9)))
    >>> round(risk.terms.attachment, 6)
    90.0
    """

    p: float

    def __post_init__(self) -> None:
        store_number(self, "p", above=0, below=1)

    def probability(self, label: str, count: Frequency | None, *, upper: bool) -> float:
        """The chance of being at or below the level. It is for the engine, and not public API."""
        return self.p


@dataclass(frozen=True, repr=False)
class ReturnPeriod:
    """A level that is passed in one year out of so many. It may stand wherever a `Quantile` may.

    An attachment is passed by a larger loss, and a knot by a reading on the side that pays. With
    three events a year, ``Quantile(0.9)`` is passed in one year out of 3.9, and not out of 10.

    Parameters
    ----------
    years : float
        The return period, above 1.
    frequency : SciPy's poisson, nbinom or binom, or float, optional
        The number of events in a year, or its Poisson mean, if the risk is that of one event. An
        `EventTable` brings its own. Any other risk is otherwise taken to be a whole year's.

    Raises
    ------
    InputError
        If events are too rare for any level to be passed so often.

    Examples
    --------
    >>> from scipy import stats
    >>> from natpar_analytic import Fixed, Layer, PowerDamage, Risk
    >>> once_in_ten = ReturnPeriod(10, stats.poisson(3))
    >>> storm = Risk(stats.uniform(), PowerDamage(0, 1, 1), Fixed(100), Layer(once_in_ten))
    >>> round(storm.terms.attachment, 3)
    96.488
    """

    years: float
    frequency: Any = None

    def __post_init__(self) -> None:
        store_number(self, "years", above=1, at_most=1e12)
        if isinstance(self.frequency, int | float | np.number):
            mean = number("ReturnPeriod: frequency", self.frequency, above=0)
            store(self, frequency=stats.poisson(mean))
        if self.frequency is not None:
            self.probability("ReturnPeriod: years", None, upper=True)

    def __repr__(self) -> str:
        frequency = "" if self.frequency is None else f", {describe(self.frequency)}"
        return f"ReturnPeriod({self.years:g}{frequency})"

    def probability(self, label: str, count: Frequency | None, *, upper: bool) -> float:
        """As `Quantile.probability`, for a level that ``upper`` values pass, or else lower ones."""
        count = count if self.frequency is None else Frequency(self.frequency, "ReturnPeriod")
        chance = 1 / self.years if count is None else count.chance_for(1 / self.years)
        if not chance < 1:
            assert count is not None
            shortest = 1 / max(float(count.any_of(np.array(1.0))), 1e-300)
            problem = f"cannot be {self.years:g} years: a year has any event only once in"
            raise refusal(label, f"{problem} {shortest:.4g}")
        return 1 - chance if upper else chance


# A level that becomes a number once it meets a distribution.
ByChance = Quantile | ReturnPeriod
