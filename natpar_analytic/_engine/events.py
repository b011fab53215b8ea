"""A table of events or seasons as the engine sees it: a risk whose states are point masses."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from natpar_analytic._engine.conditional.beta import Beta
from natpar_analytic._engine.conditional.beta_events import BetaEventLoss, BetaShares
from natpar_analytic._engine.conditional.loss import LossGivenDamage
from natpar_analytic._engine.law import Law
from natpar_analytic._engine.partition import D, Partition, PointMasses
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._engine.states import damage_states, listed_states
from natpar_analytic._errors import InputError
from natpar_analytic._model.design import NO_DESIGN, Design
from natpar_analytic._model.exposure import Exposure, Fixed
from natpar_analytic._model.frequency import Frequency
from natpar_analytic._model.hazard import DiscreteHazard
from natpar_analytic._model.indices import name_read
from natpar_analytic._model.terms import Layer
from natpar_analytic._model.vulnerability import PowerDamage
from natpar_analytic._numerics.arrays import Floats


class TableEngine(RiskEngine):
    """The risk of one event or one season, with the ``arguments`` of a `RiskEngine`.

    ``rows`` has three lines: the first index, the damage ratio and the probability. ``columns`` has
    the indices by name, if they have names. Events have a ``count`` in a year, and seasons none.
    """

    has_curve = False

    def __init__(
        self,
        *arguments: Any,
        rows: Floats,
        columns: dict[str, Floats],
        has_index: bool,
        count: Frequency | None,
    ) -> None:
        self.rows, self.columns, self.has_index = rows, columns, has_index
        self.count, self.is_yearly = count, count is None
        self._kind = "a SeasonTable" if self.is_yearly else "an EventTable"
        super().__init__(*arguments)

    @cached_property
    def damage(self) -> Law:
        """A table has losses, and no damage ratio."""
        raise InputError(f"{self._kind} has no damage ratio; use its loss")

    @property
    def names(self) -> list[str]:
        return list(self.columns)

    def readings_of(self, design: Design) -> dict[str, Floats]:
        """The column that each of the design's readings stands for."""
        return {on: self.columns.get(on, self.rows[0]) for on in design.readings}

    @cached_property
    def index_states(self) -> Partition:
        x, damage, mass = self.rows
        events = np.arange(len(mass)) if self.exposure.log_sd else None
        masses = PointMasses.exact(mass, events)
        return listed_states(self.hazard, self.vulnerability, x, damage, masses)

    @cached_property
    def damage_states(self) -> Partition:
        """Events with the same mean loss are one state, unless each has a spread of its own."""
        if self.exposure.log_sd:
            return self.index_states._replace(axis=D)
        return damage_states(self.index_states, self.rtol)

    def require_readable(self, design: Design) -> None:
        if design is NO_DESIGN:
            return
        if design.scale != 0 and (not self.has_index or "damage" in design.readings):
            names = " or ".join(f"on={name!r}" for name in self.names or ["index"])
            raise InputError(
                f"{type(design).__name__} on {self._kind} needs {names}"
                + ", and the table needs an index for each event" * (not self.is_yearly)
            )
        for on in design.readings:
            name_read(on, self.names, type(design).__name__)

    def _with_index(self, name: str) -> "TableEngine":
        x, (_, damage, mass) = self.columns[name], self.rows
        blocks = DiscreteHazard(x, mass), trend(x, damage, mass), self.exposure, self.terms
        rows = np.array([x, damage, mass])
        return TableEngine(
            *blocks, self.rtol, rows=rows, columns={}, has_index=True, count=self.count
        )

    def _loss_under(self, terms: Layer) -> LossGivenDamage:
        if isinstance(self.exposure, BetaShares):
            return BetaEventLoss(self.exposure, terms)
        return super()._loss_under(terms)


def trend(x: Floats, damage: Floats, weights: Floats) -> PowerDamage:
    """A table has no damage curve. This one only says which way its losses run with the index."""
    falls = np.cov(x, damage, aweights=weights, ddof=0)[0, 1] < 0
    return PowerDamage(1, 0, 1) if falls else PowerDamage(0, 1, 1)


def as_damage(columns: dict[str, Floats]) -> tuple[Floats, Exposure]:
    """Each event's damage ratio, and the exposure that makes its loss of it.

    ``columns`` has "loss", and may have "sd" and "exposure". The damage ratio is the mean loss in a
    unit above the largest one. The exposure is that unit, or with an sd has that unit for its mean.
    """
    loss = columns["loss"]
    # A power of two, so that each loss comes back exactly.
    unit = math.ldexp(1.0, math.frexp(loss.max())[1] + 1)
    damage = loss / unit
    if not columns.get("sd", np.zeros(1)).any():
        return damage, Fixed(unit)
    sd, exposure = columns["sd"], columns["exposure"]
    uncertain = (sd > 0) & (damage > 0)
    most = np.divide(exposure, damage, out=np.full(len(loss), unit), where=uncertain)
    distribution = Beta.from_moments(loss, sd, uncertain, exposure)
    return damage, BetaShares(unit, most, distribution, uncertain)
