"""What tables of events and of seasons share: each row is a point mass among the states."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, cast

import numpy as np

from natpar_analytic._contracts.risk import Risk, RiskStructure
from natpar_analytic._engine.events import TableEngine, as_damage, trend
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._model import checks
from natpar_analytic._model.codes import accepted, codes_in, require_real
from natpar_analytic._model.frequency import Frequency
from natpar_analytic._model.hazard import Empirical, HazardLaw
from natpar_analytic._model.indices import require_names
from natpar_analytic._model.terms import Layer
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._warn import called_by_user, warn_of_data

Column = tuple[float, ...]


class TableIndices:
    """The ``index`` of a table: nothing, one column, or named columns.

    Attributes
    ----------
    columns
        By name, which is "index" for a column that has none.
    real
        The values that look like codes for a gap, and are to be taken as readings.
    """

    def __init__(self, owner: str, index: Any, accept: Sequence[float]) -> None:
        self._owner, self.is_named = owner, isinstance(index, Mapping) or hasattr(index, "columns")
        given = {} if index is None else {"index": index}
        if self.is_named:
            require_names(f"{owner}: index", index)
            given = {name: index[name] for name in index}
        self.columns = {
            name: checks.column(f"{owner}: {self._label(name)}", values)
            for name, values in given.items()
        }
        self.real = [
            x for values in given.values() or [()] for x in accepted(owner, values, accept)
        ]

    @property
    def labelled(self) -> dict[str, Column]:
        """The columns, under the labels that messages give them."""
        return {self._label(name): values for name, values in self.columns.items()}

    @property
    def argument(self) -> Any:
        """The columns in the form in which they were given."""
        return self.columns if self.is_named else self.columns.get("index")

    def require_real(self) -> None:
        """Refuse the codes for gaps. The first column's doubts are left to its hazard."""
        doubts = [
            require_real(f"{self._owner}: {label}", np.array(values), self.real)
            for label, values in self.labelled.items()
        ]
        if called_by_user():
            warn_of_data([doubt for own in doubts[1:] for doubt in own])

    def _label(self, name: str) -> str:
        return f"index[{name!r}]" if self.is_named else name


class TableRisk(Risk):
    """A risk whose states are listed. Its first index stands for its hazard."""

    _rows: Floats  # shape (3, rows): the first index, the damage ratio and the probability
    _named: dict[str, Floats]
    _given: dict[str, Any]  # the arguments

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def _list(
        self,
        weights: Floats,
        losses: dict[str, Floats],
        indices: TableIndices,
        terms: Layer,
        rtol: float,
    ) -> None:
        """Make the risk of the rows that have any weight. ``losses`` is as for `as_damage`."""
        indices.require_real()
        used = weights > 0
        weights = weights[used]
        columns = {name: np.array(values)[used] for name, values in indices.columns.items()}
        damage, amounts = as_damage({name: values[used] for name, values in losses.items()})
        x = next(iter(columns.values()), np.zeros(len(weights)))
        checks.store(
            self,
            _rows=np.array([x, damage, weights / math.fsum(weights.tolist())]),
            _named=columns if indices.is_named else {},
        )
        hazard = Empirical(cast(Any, x), cast(Any, weights), accept=indices.real)
        super().__init__(hazard, trend(x, damage, weights), amounts, terms, rtol=rtol)

    def _make_engine(self, hazard: HazardLaw) -> RiskEngine:
        return TableEngine(
            *(hazard, self.vulnerability, self.exposure, self.terms, self.rtol),
            rows=self._rows,
            columns=self._named,
            has_index=self._given.get("index") is not None,
            count=Frequency(self.frequency) if hasattr(self, "frequency") else None,
        )


class TableStructure(RiskStructure):
    """The structure of a table, which was made from the arguments ``given``.

    Its columns are too long to be parameters entry by entry. So it has one part with a factor on
    the whole of each of some columns, and a shift of each index.
    """

    # The name of that part.
    rows: ClassVar[str]

    def __init__(self, table: TableRisk, given: dict[str, Any], factors: Sequence[str]) -> None:
        super().__init__(table)
        self._given, self._factors = given, factors

    def parts(self) -> dict[str, Any]:
        index = self._given.get("index")
        rows: dict[str, Any] = dict.fromkeys(self._factors, 1.0)
        if index is not None:
            rows["index"] = dict.fromkeys(index, 0.0) if isinstance(index, Mapping) else 0.0
        return {self.rows: rows, "terms": self.subject.terms}

    def replaced(self, **parts: Any) -> Risk:
        changes = self._scaled(**parts.pop(self.rows, {})) | parts
        if not changes:
            return self.subject
        given = {**self._given, "terms": self.subject.terms, **changes}
        real = [code for column in self._screened(given) for code in codes_in(column)]
        table: Any = type(self.subject)
        made: Risk = table(**given, accept=real)
        return made

    def with_one_index(self, name: str) -> Risk:
        return self.replaced(index=self._given["index"][name])

    @property
    def curve_width(self) -> float:
        return 0.0

    def _screened(self, given: dict[str, Any]) -> list[Any]:
        """The columns in which a new table would look for codes, though all are real by now."""
        index = given.get("index")
        return list(index.values()) if isinstance(index, Mapping) else [index] * (index is not None)

    def _scaled(
        self, rate: float = 1.0, loss: float = 1.0, sd: float = 1.0, index: Any = 0.0
    ) -> dict[str, Any]:
        """The columns that these factors and shifts change. Other money goes with the loss."""
        given = self._given
        factors = {"rate": rate, "loss": loss, "exposure": loss, "sd": loss * sd}
        new: dict[str, Any]
        new = {k: np.multiply(given[k], by) for k, by in factors.items() if k in given and by != 1}
        if not isinstance(index, Mapping):
            return new | ({"index": np.add(given["index"], index)} if index else {})
        shifted = {name: np.add(given["index"][name], by) for name, by in index.items()}
        return new | ({"index": shifted} if any(index.values()) else {})
