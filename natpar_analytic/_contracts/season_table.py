"""Observed or modelled seasons, each with its loss and its indices, as a risk."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from natpar_analytic._contracts.risk import Risk
from natpar_analytic._contracts.subject import structure_of
from natpar_analytic._contracts.table import TableIndices, TableRisk, TableStructure
from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.codes import require_real
from natpar_analytic._model.terms import GROUND_UP, Layer
from natpar_analytic._numerics.arrays import Floats, Indices, Mask
from natpar_analytic._warn import called_by_user, warn_of_data


class SeasonTable(TableRisk):
    """Seasons with their losses and their indices. One season is one row, drawn by its weight.

    Nothing is fitted, so every figure is an exact sum over the rows: a burn analysis. It keeps
    whatever dependence the rows have, and knows of no season worse than its worst.

    Parameters
    ----------
    loss : array_like of shape (rows,)
        The ground-up loss of each row, at least 0.
    index : array_like of shape (rows,), or a mapping or DataFrame of them
        What a design reads: one column for ``on="index"``, or named ones for ``on="name"``.
    weights : array_like of shape (rows,), optional
        The relative chance of each row. By default all are equal.
    season : sequence or DataFrame, optional
        A label for each row. Rows with the same label, such as several sites in one year, are left
        out together by `cross_validate`. By default each row is a season of its own.
    terms : Layer, optional
        They apply to each row's loss.
    rtol : float, default 1e-10
        The relative tolerance of the figures.
    accept : sequence of float, optional
        Values such as -999 that are real, though they look like codes for a gap.

    Raises
    ------
    InputError
        If the columns differ in length, a value or a label is missing, or no row has any weight.

    Examples
    --------
    >>> from natpar_analytic import Binary, Contract
    >>> seasons = SeasonTable(loss=[0, 10, 80, 40], index={"rain": [620, 540, 300, 560]})
    >>> Contract(seasons, Binary(550, 60, on="rain", below=True)).shortfall.mean()
    15.0
    """

    def __init__(
        self,
        loss: ArrayLike,
        index: Any,
        *,
        weights: ArrayLike | None = None,
        season: Any = None,
        terms: Layer = GROUND_UP,
        rtol: float = 1e-10,
        accept: Sequence[float] = (),
    ) -> None:
        if index is None:
            raise checks.refusal("SeasonTable: index", "must be a column, or named columns")
        _require_aligned(loss=loss, index=index, weights=weights, season=season)
        lists: dict[str, Any] = {"loss": checks.column("SeasonTable: loss", loss, at_least=0)}
        indices = TableIndices("SeasonTable", index, accept)
        if weights is not None:
            lists["weights"] = checks.column("SeasonTable: weights", weights, at_least=0)
            if not any(lists["weights"]):
                raise checks.refusal("SeasonTable: weights", "must not all be 0")
        if season is not None:
            lists["season"] = _labels(season)
        checks.same_length("SeasonTable", **lists, **indices.labelled)
        losses = np.array(lists["loss"])
        doubts = require_real("SeasonTable: loss", losses, indices.real)
        if called_by_user():
            warn_of_data(doubts)
        checks.store(self, _given={**lists, "index": indices.argument, "rtol": rtol})
        chances = np.array(lists.get("weights", np.ones(len(losses))))
        self._list(chances, {"loss": losses}, indices, terms, rtol)

    def __repr__(self) -> str:
        return f"SeasonTable(<{self._rows.shape[1]} rows>, terms={self.terms})"

    def _arguments(self) -> dict[str, Any]:
        return {**self._given, "season": None, "terms": self.terms}

    @cached_property
    def _structure(self) -> "SeasonTableStructure":
        return SeasonTableStructure(self, self._given, ["loss"])


class SeasonTableStructure(TableStructure):
    """The structure of a table of seasons. Its arrays have an entry for each row given."""

    rows = "seasons"

    @property
    def losses(self) -> Floats:
        """The ground-up losses."""
        return np.array(self._given["loss"])

    @property
    def weights(self) -> Floats:
        """The relative chances."""
        return np.array(self._given.get("weights", np.ones(len(self._given["loss"]))))

    @property
    def readings(self) -> dict[str, Floats]:
        """The columns by name, with the only one also as "index"."""
        index = self._given["index"]
        columns = {k: np.array(v) for k, v in index.items()} if isinstance(index, dict) else {}
        only = {"index": np.array(*columns.values() or [index])} if len(columns) < 2 else {}
        return columns | only

    @cached_property
    def seasons(self) -> tuple[list[Any], Indices]:
        """The seasons' labels in order of appearance, and the place of each row's among them."""
        labels = self._given.get("season", range(len(self._given["loss"])))
        places = {label: i for i, label in enumerate(dict.fromkeys(labels))}
        return list(places), np.array([places[label] for label in labels])

    def only(self, kept: Mask) -> Risk:
        """The table of these rows alone, with the same terms."""
        return self.replaced(weights=self.weights * kept)

    def stressed(self, shift: float, widen: float, grow: float, fatten: float) -> Risk:
        if (shift, widen, fatten) != (0, 1, 1):
            raise InputError(
                "a season table's losses do not follow its index and have no spread of their own, "
                "so it cannot shift, widen or fatten; give a factor as grow, or move an index "
                "alone with seasons.index"
            )
        return self.replaced(seasons={"loss": grow})

    def _screened(self, given: dict[str, Any]) -> list[Any]:
        return [*super()._screened(given), given["loss"]]


def seasons_of(table: SeasonTable) -> SeasonTableStructure:
    """The rows of a table."""
    structure = structure_of(table)
    assert isinstance(structure, SeasonTableStructure)
    return structure


def _labels(season: Any) -> tuple[Any, ...]:
    """Labels that can be compared, none of which is missing."""
    if hasattr(season, "columns"):  # several columns make one label
        season = [None if row.isna().any() else tuple(row) for _, row in season.iterrows()]
    labels = checks.entries("SeasonTable: season", season)
    for i, label in enumerate(labels):
        try:
            is_label = hash(label) is not None and label is not None and bool(label == label)
        except TypeError:  # a list has no hash, and pandas's missing value no truth
            is_label = False
        if not is_label:
            raise checks.refusal(f"SeasonTable: season[{i}]", f"must be a label, not {label!r}")
    return labels


def _require_aligned(**columns: Any) -> None:
    """Refuse pandas objects whose rows are labelled differently, since rows pair by position."""
    index = columns.pop("index")
    columns |= dict(index) if isinstance(index, dict) else {"index": index}
    labels = {name: x.index for name, x in columns.items() if hasattr(x, "iloc")}
    for name, own in labels.items():
        first, theirs = next(iter(labels.items()))
        if len(own) != len(theirs) or own.equals(theirs):
            continue
        is_counted = any(list(each) == list(range(len(each))) for each in (own, theirs))
        if not is_counted or set(own) == set(theirs):
            raise InputError(
                f"{first} and {name} have different labels on their rows, which are paired by "
                "position. Join them in one DataFrame first, or pass plain arrays",
                place="SeasonTable",
            )
