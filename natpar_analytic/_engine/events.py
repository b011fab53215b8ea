"""An event loss table as the engine sees it: a risk whose states are all point masses."""

import math
from functools import cached_property

import numpy as np

from natpar_analytic._engine.conditional.beta_events import BetaEventLoss, BetaShares
from natpar_analytic._engine.conditional.loss import ConditionalLoss
from natpar_analytic._engine.law import Law
from natpar_analytic._engine.partition import Partition
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._engine.states import listed_states
from natpar_analytic._errors import InputError
from natpar_analytic._model.design import Design
from natpar_analytic._model.exposure import Exposure, Fixed
from natpar_analytic._model.hazard import HazardLaw
from natpar_analytic._model.terms import Layer
from natpar_analytic._model.vulnerability import Vulnerability
from natpar_analytic._numerics.arrays import EPS, Floats


class EventEngine(RiskEngine):
    """The risk of one event. ``events`` has three rows: index, damage ratio and probability."""

    is_yearly = False

    def __init__(
        self,
        hazard: HazardLaw,
        vulnerability: Vulnerability,
        exposure: Exposure,
        terms: Layer,
        rtol: float,
        events: Floats,
        *,
        has_index: bool,
    ) -> None:
        self._events, self.has_index = events, has_index
        super().__init__(hazard, vulnerability, exposure, terms, rtol)

    @cached_property
    def damage(self) -> Law:
        """An event table has losses, and no damage ratio."""
        raise InputError("an EventTable has no damage ratio; use its loss")

    @cached_property
    def index_states(self) -> Partition:
        return listed_states(self.hazard, self.vulnerability, *self._events)

    def require_readable(self, design: Design) -> None:
        if design.scale != 0 and not (self.has_index and design.on == "index"):
            raise InputError(
                f"{type(design).__name__} on an EventTable needs on='index', and the table needs "
                "an index for each event"
            )

    def _loss_under(self, terms: Layer) -> ConditionalLoss:
        if isinstance(self.exposure, BetaShares):
            return BetaEventLoss(self.exposure, terms)
        return super()._loss_under(terms)


def as_damage(columns: dict[str, Floats]) -> tuple[Floats, Exposure]:
    """Damage ratios, and the exposure that makes the losses of them."""
    loss = columns["loss"]
    # A power of two, so that each loss comes back exactly.
    unit = math.ldexp(1.0, math.frexp(loss.max())[1] + 1)
    damage = loss / unit
    if not columns.get("sd", np.zeros(1)).any():
        return damage, Fixed(unit)
    order = np.argsort(damage, kind="stable")
    damage[order] *= 1 + 2 * EPS * (
        np.arange(len(loss)) - damage[order].searchsorted(damage[order])
    )
    while not (np.diff(damage[order][damage[order] > 0]) > 0).all():  # losses a rounding apart
        damage[order] *= 1 + 2 * EPS * np.arange(len(loss))
    order = order[damage[order] > 0]
    loss, sd, exposure = (columns[name][order] for name in ("loss", "sd", "exposure"))
    spread = sd > 0
    total = np.where(spread, loss * (exposure - loss) / np.where(spread, sd, 1) ** 2 - 1, 0.0)
    most = np.where(spread, exposure, loss) / damage[order]
    return damage, BetaShares(
        unit, damage[order], most, total * loss / exposure, total * (1 - loss / exposure)
    )
