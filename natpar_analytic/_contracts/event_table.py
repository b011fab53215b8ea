"""An event loss table, as the risk of one event."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from natpar_analytic._contracts.event_names import EventNames
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._engine.events import EventEngine, as_damage
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.codes import accepted, codes_in, require_real
from natpar_analytic._model.hazard import Empirical, HazardLaw
from natpar_analytic._model.terms import GROUND_UP, Layer
from natpar_analytic._model.vulnerability import PowerDamage
from natpar_analytic._numerics.arrays import Floats


class EventTable(Risk):
    """Events with their yearly ``rate`` and mean ``loss``. Pass it to `Compound` for a year.

    With ``sd`` and ``exposure``, each loss is the exposure times a beta variable with that mean and
    standard deviation. With an ``index`` for each event, a design with ``on="index"`` can be
    calibrated or priced on it. ``event`` gives the names that messages use. Each row is one
    whole event, so no name may repeat. An index such as -999 is refused as a code for a missing
    value, unless ``accept`` lists it.

    It is a `Risk` whose ``loss`` and ``indemnity`` are those of one event, drawn in proportion to
    the rates, and ``terms`` apply to each event. ``frequency`` is the Poisson law of their number.

    >>> from natpar_analytic import Compound
    >>> table = EventTable(rate=[0.001, 0.001, 0.001], loss=[100, 10, 1])
    >>> Compound(table).occurrence.indemnity.return_level([50, 400, 10_000]).tolist()
    [0.0, 1.0, 100.0]
    """

    frequency: Any
    _events: Floats  # lines of index, damage ratio and probability
    _has_index: bool
    _given: dict[str, Any]  # the arguments

    def __init__(
        self,
        rate: ArrayLike,
        loss: ArrayLike,
        *,
        sd: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
        index: ArrayLike | None = None,
        event: Any = None,
        terms: Layer = GROUND_UP,
        rtol: float = 1e-10,
        accept: Sequence[float] = (),
    ) -> None:
        given = {"rate": rate, "loss": loss, "sd": sd, "exposure": exposure, "index": index}
        lists = {
            name: checks.column(
                f"EventTable: {name}", values, at_least=-math.inf if name == "index" else 0
            )
            for name, values in given.items()
            if values is not None or name in ("rate", "loss")
        }
        names: Any = event
        if event is not None and not isinstance(event, EventNames):
            names = EventNames(checks.entries("EventTable: event", event))
        checks.same_length("EventTable", **lists, **({} if names is None else {"event": names}))
        columns = {name: np.array(values) for name, values in lists.items()}
        if not columns["rate"].any():
            raise InputError("EventTable: rate must be above 0 for some event")
        if sd is not None and exposure is None:
            raise InputError("EventTable: sd needs exposure, the most that each event can lose")
        if exposure is not None:
            _check_moments(
                names,
                columns["loss"],
                columns.get("sd", 0 * columns["loss"]),
                columns["exposure"],
                columns["rate"] > 0,
            )

        real = accepted("EventTable", index, accept)
        if index is not None:
            require_real("EventTable: index", columns["index"], real)

        columns = {name: values[columns["rate"] > 0] for name, values in columns.items()}
        rates = columns["rate"]
        damage, amounts = as_damage(columns)
        x = columns.get("index", np.zeros(len(rates)))
        checks.store(
            self,
            frequency=stats.poisson(math.fsum(rates)),
            _events=np.array([x, damage, rates / math.fsum(rates)]),
            _has_index=index is not None,
            _given={**lists, "event": names, "rtol": rtol},
        )
        # The curve only says which way losses run with the index.
        falls = np.cov(x, damage, aweights=rates, ddof=0)[0, 1] < 0
        curve = PowerDamage(1, 0, 1) if falls else PowerDamage(0, 1, 1)
        hazard = Empirical(x.tolist(), rates.tolist(), accept=real)
        super().__init__(hazard, curve, amounts, terms, rtol=rtol)

    def __repr__(self) -> str:
        return f"EventTable(<{self._events.shape[1]} events>, terms={self.terms})"

    def _arguments(self) -> dict[str, Any]:
        return {**self._given, "event": None, "terms": self.terms}

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __replace__(self, /, **blocks: Any) -> "EventTable":
        if not blocks:
            return self
        given = {**self._given, "terms": self.terms, **blocks}
        return EventTable(**given, accept=codes_in(given.get("index", ())))

    def _scaled(
        self, rate: float = 1.0, loss: float = 1.0, sd: float = 1.0, index: float = 0.0
    ) -> "EventTable":
        """With factors on the rates, on all money and on the sd alone, and the index shifted."""
        factors = {"rate": rate, "loss": loss, "exposure": loss, "sd": loss * sd}
        given = self._given
        new = {k: np.multiply(given[k], by) for k, by in factors.items() if k in given and by != 1}
        return self.__replace__(
            **new, **({"index": np.add(given["index"], index)} if index else {})
        )

    def _make_engine(self, hazard: HazardLaw) -> RiskEngine:
        blocks = self.vulnerability, self.exposure, self.terms
        return EventEngine(hazard, *blocks, self.rtol, self._events, has_index=self._has_index)


def _check_moments(
    names: EventNames | None, loss: Floats, sd: Floats, exposure: Floats, used: Any
) -> None:
    greatest = np.sqrt(loss * np.maximum(exposure - loss, 0.0))
    faults = np.flatnonzero(((loss > exposure) | ((sd > 0) & (sd >= greatest))) & used)
    if len(faults):
        i = faults[0]
        first, *rest = (names.label(j) if names else str(j + 1) for j in faults[:11])
        fault = (
            f"its loss of {loss[i]:.6g} is above its exposure of {exposure[i]:.6g}"
            if loss[i] > exposure[i]
            else f"no beta law has its sd of {sd[i]:.6g}; with a mean of {loss[i]:.6g} on an "
            f"exposure of {exposure[i]:.6g}, the sd must be below {greatest[i]:.6g}"
        )
        others = ", ".join(rest) + ", ..." * (len(faults) > 11)
        raise InputError(
            f"EventTable: event {first}: {fault}" + f". So too for {others}" * bool(others)
        )
