"""An event loss table, as the risk of one event.

Each row becomes a point mass among the states, so the engine treats a table as it does any risk.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from natpar_analytic._contracts.event_names import EventNames
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._contracts.subject import PartPath
from natpar_analytic._contracts.table import TableIndices, TableRisk, TableStructure
from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.terms import GROUND_UP, Layer
from natpar_analytic._numerics.arrays import Floats

# A message names the first faulty event and ten more, which is as many as anyone reads.
_MOST_NAMED = 11


class EventTable(TableRisk):
    """Events with their yearly rates and mean losses. Pass it to `Compound` for a year.

    It is a `Risk` whose ``loss`` and ``indemnity`` are those of one event, drawn in proportion to
    the rates. Its ``frequency`` is the Poisson distribution of the number of events in a year.

    Parameters
    ----------
    rate, loss : array_like of shape (events,)
        How often each event occurs in a year on average, and its mean loss.
    sd, exposure : array_like of shape (events,), optional
        With both, each loss is the exposure times a beta variable, with that mean and this
        standard deviation.
    index : array_like of shape (events,), or a mapping or DataFrame of them, optional
        What a design reads in each event: one column for ``on="index"``, or named ones.
    event : sequence, optional
        The names that messages use. Each row is one whole event, so no name may repeat.
    terms : Layer, optional
        They apply to each event.
    rtol : float, default 1e-10
        The relative tolerance of the figures of one event.
    accept : sequence of float, optional
        Values of the index, such as -999, that are real though they look like codes for a gap.

    Raises
    ------
    InputError
        If the columns differ in length, a name repeats, or no beta variable has an event's moments.

    Examples
    --------
    >>> from natpar_analytic import Compound
    >>> table = EventTable(rate=[0.001, 0.001, 0.001], loss=[100, 10, 1])
    >>> Compound(table).occurrence.indemnity.return_level([50, 400, 10_000]).tolist()
    [0.0, 1.0, 100.0]
    """

    frequency: Any

    def __init__(
        self,
        rate: ArrayLike,
        loss: ArrayLike,
        *,
        sd: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
        index: Any = None,
        event: Any = None,
        terms: Layer = GROUND_UP,
        rtol: float = 1e-10,
        accept: Sequence[float] = (),
    ) -> None:
        given = {"rate": rate, "loss": loss, "sd": sd, "exposure": exposure}
        lists = {
            name: checks.column(f"EventTable: {name}", values, at_least=0)
            for name, values in given.items()
            if values is not None or name in ("rate", "loss")
        }
        indices = TableIndices("EventTable", index, accept)
        names: Any = event
        if event is not None and not isinstance(event, EventNames):
            names = EventNames(checks.entries("EventTable: event", event))
        named = {} if names is None else {"event": names}
        checks.same_length("EventTable", **lists, **indices.labelled, **named)
        columns = {name: np.array(values) for name, values in lists.items()}
        if not columns["rate"].any():
            raise checks.refusal("EventTable: rate", "must be above 0 for some event")
        if sd is not None and exposure is None:
            problem = "needs exposure, the most that each event can lose"
            raise checks.refusal("EventTable: sd", problem)
        if exposure is not None:
            _check_moments(names, columns)

        rates, read = columns.pop("rate"), {} if index is None else {"index": indices.argument}
        checks.store(
            self,
            frequency=stats.poisson(math.fsum(lists["rate"])),
            _given={**lists, **read, "event": names, "rtol": rtol},
        )
        self._list(rates, columns, indices, terms, rtol)

    def __repr__(self) -> str:
        return f"EventTable(<{self._rows.shape[1]} events>, terms={self.terms})"

    def _arguments(self) -> dict[str, Any]:
        return {**self._given, "event": None, "terms": self.terms}

    @cached_property
    def _structure(self) -> "EventTableStructure":
        factors = ["rate", "loss", *["sd"] * any(self._given.get("sd", ()))]
        return EventTableStructure(self, self._given, factors)


class EventTableStructure(TableStructure):
    """The structure of an event table, with factors on ``rate``, ``loss`` and any ``sd``."""

    rows = "events"

    @property
    def events(self) -> tuple[Sequence[float], EventNames | None]:
        """Each row's rate, and the names of the rows if they have any."""
        return self._given["rate"], self._given["event"]

    def unsettable(self) -> dict[PartPath, str]:
        return {
            ("events", "rate"): "a factor on every rate changes nothing unless the rates give the "
            "number of events in a year; change the frequency instead of events.rate"
        }

    def stressed(self, shift: float, widen: float, grow: float, fatten: float) -> Risk:
        if (shift, widen) != (0, 1):
            raise InputError(
                "an event table's losses do not follow its index, so it cannot shift or widen; "
                "give a factor as events.rate or grow, or move the index alone with events.index"
            )
        if fatten != 1 and "sd" not in self._factors:
            raise InputError("fatten multiplies each event's sd, and this table has none")
        return self.replaced(events={"loss": grow, "sd": fatten})


def _check_moments(names: EventNames | None, columns: dict[str, Floats]) -> None:
    """Refuse moments that no beta variable has: it needs sd² < loss · (exposure − loss)."""
    loss, exposure, used = columns["loss"], columns["exposure"], columns["rate"] > 0
    sd = columns.get("sd", 0 * loss)
    greatest = np.sqrt(loss * np.maximum(exposure - loss, 0.0))
    faults = np.flatnonzero(((loss > exposure) | ((sd > 0) & (sd >= greatest))) & used)
    if len(faults):
        i = faults[0]
        first, *rest = (names.label(j) if names else str(j + 1) for j in faults[:_MOST_NAMED])
        fault = (
            f"its loss of {loss[i]:.6g} is above its exposure of {exposure[i]:.6g}"
            if loss[i] > exposure[i]
            else f"no beta law has its sd of {sd[i]:.6g}; with a mean of {loss[i]:.6g} on an "
            f"exposure of {exposure[i]:.6g}, the sd must be below {greatest[i]:.6g}"
        )
        others = ", ".join(rest) + ", ..." * (len(faults) > _MOST_NAMED)
        fault += f". So too for {others}" * bool(others)
        raise InputError(f"event {first}: {fault}", place="EventTable")
