"""An event loss table as the engine sees it: a risk whose states are all point masses."""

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
from natpar_analytic._model.design import Design
from natpar_analytic._model.exposure import Exposure, Fixed
from natpar_analytic._model.terms import Layer
from natpar_analytic._numerics.arrays import Floats


class EventEngine(RiskEngine):
    """The risk of one event, with the ``arguments`` of a `RiskEngine`.

    ``events`` has three rows: index, damage ratio and probability.
    """

    is_yearly = False

    def __init__(self, *arguments: Any, events: Floats, has_index: bool) -> None:
        self._events, self.has_index = events, has_index
        super().__init__(*arguments)

    @cached_property
    def damage(self) -> Law:
        """An event table has losses, and no damage ratio."""
        raise InputError("an EventTable has no damage ratio; use its loss")

    @cached_property
    def index_states(self) -> Partition:
        x, damage, mass = self._events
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
        if design.scale != 0 and not (self.has_index and design.on == "index"):
            raise InputError(
                f"{type(design).__name__} on an EventTable needs on='index', and the table needs "
                "an index for each event"
            )

    def _loss_under(self, terms: Layer) -> LossGivenDamage:
        if isinstance(self.exposure, BetaShares):
            return BetaEventLoss(self.exposure, terms)
        return super()._loss_under(terms)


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
