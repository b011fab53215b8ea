"""The two views of a year with many amounts: their total, and the largest of them.

A `Portfolio` has an amount for each contract, and a `Compound` one for each event.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from natpar_analytic._aggregation.annual.engine import AnnualEngine
from natpar_analytic._aggregation.book import BookEngine, Kind, YearEngine
from natpar_analytic._aggregation.member import BASIS, EXCESS, INDEMNITY, PAYOUT, View
from natpar_analytic._contracts.subject import (
    AGGREGATE,
    OCCURRENCE,
    Structure,
    Subject,
    structure_of,
)
from natpar_analytic._engine.basis_measures import BasisMeasures
from natpar_analytic._engine.distribution import PositivePart
from natpar_analytic._engine.law import Law
from natpar_analytic._engine.quantiles import quantile
from natpar_analytic._model import checks
from natpar_analytic._model.reinstatements import Reinstatements
from natpar_analytic._model.terms import GROUND_UP, Layer
from natpar_analytic._numerics.estimate import Result


class Book(Subject):
    """A subject with many amounts in one year, whose figures are under one of two views."""

    rtol: float
    indemnity_terms: Layer | Reinstatements | None
    payout_terms: Layer | Reinstatements | None
    _engine: BookEngine

    @cached_property
    def aggregate(self) -> "Aggregate":
        """The year's totals, after any terms on the year. Its curves are the paper's AEP and BAEP±.

        Examples
        --------
        >>> from natpar_analytic import Compound, EventTable
        >>> year = Compound(EventTable(rate=[0.5], loss=[100]))
        >>> round(year.aggregate.indemnity.mean(), 6)
        50.0
        """
        return Aggregate(self)

    @cached_property
    def occurrence(self) -> "Occurrence":
        """The year's largest indemnity, payout and basis: the paper's OEP and BOEP±.

        They are those of single events or risks, before any terms on the year.

        Examples
        --------
        >>> from natpar_analytic import Compound, EventTable
        >>> year = Compound(EventTable(rate=[0.5], loss=[100]))
        >>> round(year.occurrence.indemnity.sf(0), 4)  # 1 − exp(−0.5)
        0.3935
        """
        return Occurrence(self)

    @cached_property
    def _structure(self) -> "ViewedStructure[Any]":
        return ViewedStructure(self)

    def _apply_terms(self) -> None:
        """Check the terms on the year, and give them to the engine."""
        owed, paid = self._layer_of("indemnity", INDEMNITY), self._layer_of("payout", PAYOUT)
        if owed != GROUND_UP or paid != GROUND_UP:
            self._engine.after_terms = AnnualEngine(self._engine, owed, paid)

    def _layer_of(self, amount: str, view: View) -> Layer:
        """One side's terms as a layer whose attachment is a number."""
        name = f"{amount}_terms"
        label, terms = f"{type(self).__name__}: {name}", getattr(self, name)
        checks.instance(label, terms, Layer | Reinstatements | None, "a Layer or Reinstatements")
        if isinstance(terms, Reinstatements):
            return terms.layer(label, self._limit_of_one(label, view))
        if terms is None or isinstance(terms.attachment, float):
            return terms or GROUND_UP
        tail = 1 - terms.attachment.probability(label, None, upper=True)
        total = self._engine.amount("aggregate", view)
        level = (
            quantile(total, np.array([tail]), upper=True).item().deliver(label, total.rtol, False)
        )
        checks.store(self, **{name: (layer := replace(terms, attachment=level))})
        return cast(Layer, layer)

    def _limit_of_one(self, label: str, view: View) -> float:
        """The most that one event can be paid."""
        raise checks.refusal(label, "must be a Layer: reinstatements belong to a Compound's events")

    @property
    def _terms_text(self) -> str:
        """The terms on the year as further arguments, for a repr."""
        given = {name: getattr(self, name) for name in ("indemnity_terms", "payout_terms")}
        return "".join(f", {name}={terms}" for name, terms in given.items() if terms)


B = TypeVar("B", bound=Book)


class ViewedStructure(Structure[B]):
    """The structure of a subject that has many amounts in a year, and so has both views."""

    def views(self) -> dict[str, Any]:
        return {AGGREGATE: self.subject.aggregate, OCCURRENCE: self.subject.occurrence}

    @property
    def has_design(self) -> bool:
        return any(structure_of(member).has_design for _, member in self.members())

    @property
    def is_yearly(self) -> bool:
        return True


class _YearView(BasisMeasures):
    """The measures of a contract, for the sum or the largest of a subject's amounts."""

    _kind: Kind

    def __init__(self, subject: Book) -> None:
        self._subject = subject

    def __repr__(self) -> str:
        when = ""
        if self._subject._engine.after_terms is not self._subject._engine:
            when = f", {'after' if self._kind == AGGREGATE else 'before'} the terms on the year"
        return f"<{self._kind} view of a {type(self._subject).__name__}{when}>"

    @property
    def _engine(self) -> YearEngine:
        return self._subject._engine

    @cached_property
    def indemnity(self) -> Law:
        """The distribution of the year's total indemnity, or of its largest.

        Examples
        --------
        >>> from natpar_analytic import Binary, Compound, Contract, EventTable
        >>> table = EventTable(rate=[0.5, 0.5], loss=[10, 100], index=[1, 2])
        >>> year = Compound(Contract(table, Binary(1.5, scale=120, on="index")))
        >>> round(year.aggregate.indemnity.mean(), 6)
        55.0
        """
        return Law(self._engine.amount(self._kind, INDEMNITY), "indemnity")

    @cached_property
    def payout(self) -> Law:
        """The distribution of the year's total payout, or of its largest.

        Examples
        --------
        >>> from natpar_analytic import Binary, Compound, Contract, EventTable
        >>> table = EventTable(rate=[0.5, 0.5], loss=[10, 100], index=[1, 2])
        >>> year = Compound(Contract(table, Binary(1.5, scale=120, on="index")))
        >>> round(year.aggregate.payout.mean(), 6)
        60.0
        """
        return Law(self._engine.amount(self._kind, PAYOUT), "payout")

    @cached_property
    def basis(self) -> Law:
        """The distribution of the year's total basis, or of its largest.

        Examples
        --------
        >>> from natpar_analytic import Binary, Compound, Contract, EventTable
        >>> table = EventTable(rate=[0.5, 0.5], loss=[10, 100], index=[1, 2])
        >>> year = Compound(Contract(table, Binary(1.5, scale=120, on="index")))
        >>> round(year.aggregate.basis.mean(), 6)
        -5.0
        """
        return Law(self._engine.amount(self._kind, BASIS), "basis", signed=True)

    @cached_property
    def _covariance(self) -> Result:
        if math.isinf(self.payout._engine.mean.value):
            return Result(math.nan, 0.0, 0.0)
        return self._engine.covariance(self._kind)

    @property
    def _pair_rtol(self) -> float:
        return self._engine.rtol


class Aggregate(_YearView):
    """The sums of the indemnities, the payouts and the bases over a year.

    The shortfall is that of the sums, so one contract's overpayment offsets another's shortfall.

    Examples
    --------
    >>> from natpar_analytic import Binary, Compound, Contract, EventTable
    >>> table = EventTable(rate=[0.5, 0.5], loss=[10, 100], index=[1, 2])
    >>> year = Compound(Contract(table, Binary(1.5, scale=120, on="index")))
    >>> round(year.aggregate.payout.sf(0), 4)  # 1 − exp(−0.5)
    0.3935
    """

    _kind = "aggregate"

    @property
    def _engine(self) -> YearEngine:
        return self._subject._engine.after_terms


class Occurrence(_YearView):
    """The largest indemnity, payout and basis of a year.

    Each is its own maximum, so the basis is not the difference of the other two. ``overpayment``
    follows the paper: it is above zero only if every risk is overpaid at once.

    Examples
    --------
    >>> from natpar_analytic import Binary, Compound, Contract, EventTable
    >>> table = EventTable(rate=[0.5, 0.5], loss=[10, 100], index=[1, 2])
    >>> year = Compound(Contract(table, Binary(1.5, scale=120, on="index")))
    >>> year.occurrence.shortfall.return_level(100)
    10.0
    """

    _kind = "occurrence"

    @cached_property
    def worst_overpayment(self) -> Law:
        """The distribution of the largest single overpayment.

        Examples
        --------
        >>> from natpar_analytic import Binary, Compound, Contract, EventTable
        >>> table = EventTable(rate=[0.5, 0.5], loss=[10, 100], index=[1, 2])
        >>> year = Compound(Contract(table, Binary(1.5, scale=120, on="index")))
        >>> year.occurrence.worst_overpayment.return_level(100)
        20.0
        """
        return Law(PositivePart(self._engine.amount(self._kind, EXCESS)), "worst_overpayment")

    @property
    def _variance_removed(self) -> Result:
        whole, left = self.indemnity._engine.variance, self.basis._engine.variance
        with np.errstate(invalid="ignore"):
            return whole.plus(left._replace(value=-left.value))
