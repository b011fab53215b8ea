"""The cover of events whose losses are each a beta share of their own exposure."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from natpar_analytic._engine.conditional.loss import ClipBounds
from natpar_analytic._engine.conditional.random_exposure import RandomExposureLoss
from natpar_analytic._engine.panels import D
from natpar_analytic._engine.partition import Partition
from natpar_analytic._errors import InputError
from natpar_analytic._model.exposure import RandomExposure
from natpar_analytic._model.penalty import Shape
from natpar_analytic._model.terms import Layer
from natpar_analytic._numerics.arrays import EPS, TIE, Floats, clip


@dataclass(frozen=True, eq=False)
class BetaShares(RandomExposure):
    """For each event, its loss over its damage ratio: ``most`` times a beta variable.

    Every event has a damage ratio of its own, by which it is found. With no ``alpha`` the loss is
    ``most`` for certain.
    """

    mean: float
    damage: Floats
    most: Floats
    alpha: Floats
    beta: Floats

    _precision = 200 * EPS

    @property
    def log_sd(self) -> float:
        return 1.0

    def of(self, damage: Floats) -> "BetaShares":
        """The laws of the events with these damage ratios."""
        i = np.minimum(self.damage.searchsorted(damage), len(self.damage) - 1)
        return BetaShares(self.mean, self.damage[i], self.most[i], self.alpha[i], self.beta[i])

    def tail(self, a: Floats, upper: bool, order: int = 0) -> Floats:
        x, alpha, beta = a / self.most, self.alpha, self.beta
        moment = math.prod(((alpha + j) / (alpha + beta + j) for j in range(order)), start=1.0)
        tail = (special.betaincc if upper else special.betainc)(
            alpha + order, beta, clip(x, 0.0, 1.0)
        )
        return self.most**order * np.where(alpha > 0, moment * tail, (x < 1 - TIE) == upper)

    def log_density(self, u: Floats) -> Floats:
        raise _no_quadrature()

    def log_quantiles(self) -> Floats:
        raise _no_quadrature()


class BetaEventLoss(RandomExposureLoss):
    """Closed forms only, since each state has a law of its own."""

    smooth_tail = False

    def __init__(self, shares: BetaShares, terms: Layer) -> None:
        super().__init__(shares, terms)
        self._shares = shares

    def high_exposure(self, damage: Floats) -> Floats | float:
        return np.minimum(self._law(damage).most / self.typical, 5.0)

    def highest(self, damage: Floats) -> float:
        """The most that these events can cost."""
        return float(self.indemnity(damage * self._law(damage).most)[0].max())

    def breakpoints(self, cells: Partition) -> Floats:
        owed: list[Floats | float] = [
            *self.corners,
            self.indemnity(self.typical * cells.at(D))[0],
            self.reach(cells)[1],
        ]
        return np.concatenate([(amount - cells.paid()[0]).ravel() for amount in owed])

    def reach(self, cells: Partition) -> tuple[Floats, Floats]:
        law = self._law(cells.at(D))
        most = self.indemnity(cells.at(D) * law.most)[0]
        return most * (law.alpha == 0), most

    def _law(self, damage: Floats) -> BetaShares:
        return self._shares.of(damage)

    def _given(
        self,
        damage: Floats,
        paid: Floats,
        shape: Shape,
        window: ClipBounds,
        inner_rtol: float | None,
        known: Floats | float = 0.0,
    ) -> tuple[Floats, Floats]:
        if not isinstance(shape, int):
            raise _no_quadrature()
        return super()._given(damage, paid, shape, window, None)


def _no_quadrature() -> InputError:
    return InputError("on an event table with sd, a penalty must be Huber or a whole power up to 8")
