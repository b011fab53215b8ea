"""Terms on the year that are stated as a number of reinstatements."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.notebook import Printed
from natpar_analytic._model.terms import Layer


@dataclass(frozen=True)
class Reinstatements(Printed):
    """An annual limit of ``count`` + 1 times the most that one event can be paid.

    Each time the cover is used it is restored, for a premium in proportion to the amount, until it
    has been restored ``count`` times in full. It stands in place of a `Layer` on a year's total.

    Parameters
    ----------
    count : int
        The number of reinstatements, which may be 0.
    rate : float or sequence of float, default 1
        The premium for a whole reinstatement, as a share of the initial premium: one number, or one
        for each in turn. At 0 it is free. It matters only to `Compound.initial_premium`.
    deductible : float, default 0
        The annual deductible, which the year's total must pass before anything is paid.

    Raises
    ------
    InputError
        If a number is negative, ``count`` is not whole, or the rates are not one for each.

    Examples
    --------
    >>> from scipy import stats
    >>> from natpar_analytic import Compound, EventTable, Layer
    >>> table = EventTable(rate=[1], loss=[60], terms=Layer(20, 30))
    >>> year = Compound(table, indemnity_terms=Reinstatements(1, rate=0))
    >>> year.aggregate.indemnity.return_level(200)
    60.0
    """

    count: int
    rate: float | Sequence[float] = 1.0
    deductible: float = 0.0

    def __post_init__(self) -> None:
        count = checks.number("Reinstatements: count", self.count, at_least=0, at_most=1000)
        if count != round(count):
            raise checks.refusal("Reinstatements: count", f"must be a whole number, not {count:g}")
        checks.store(self, count=round(count))
        checks.store_number(self, "deductible", at_least=0)
        if not isinstance(self.rate, Iterable) or getattr(self.rate, "shape", None) == ():
            checks.store_number(self, "rate", at_least=0)
            return
        rates = checks.column("Reinstatements: rate", self.rate, least=0, at_least=0)
        if len(rates) != self.count:
            problem = f"must be one number, or one for each of {self.count}, not {len(rates)}"
            raise checks.refusal("Reinstatements: rate", problem)
        checks.store(self, rate=rates)

    @property
    def rates(self) -> Sequence[float]:
        """The rate of each in turn. It is for the engine, and is not public API."""
        return self.rate if isinstance(self.rate, Sequence) else [self.rate] * self.count

    def layer(self, label: str, most: float) -> Layer:
        """The layer on the year, if one event is paid at ``most`` this. It is not public API."""
        if not 0 < most < float("inf"):
            raise InputError(
                f"{label} is Reinstatements, which need a limit for one event, and this amount has "
                "none. Give the event a limit, or the year a Layer"
            )
        return Layer(self.deductible, (self.count + 1) * most)
