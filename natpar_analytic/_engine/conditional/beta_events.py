"""The indemnity of events whose losses are each a beta share of their own exposure.

An event's damage ratio stands for its mean loss. What is left to chance is treated as a random
exposure that differs from event to event, so the paper's formulas serve unchanged.
"""

from dataclasses import dataclass

import numpy as np

from natpar_analytic._engine.conditional.beta import Beta
from natpar_analytic._engine.conditional.loss import ClipBounds
from natpar_analytic._engine.conditional.random_exposure import RandomExposureLoss
from natpar_analytic._engine.expectation import State
from natpar_analytic._engine.partition import D, Partition
from natpar_analytic._errors import InputError
from natpar_analytic._model.exposure import RandomExposure
from natpar_analytic._model.penalty import Shape
from natpar_analytic._model.terms import Layer
from natpar_analytic._numerics.arrays import EPS, TIE, Floats, Indices, Mask, clip


@dataclass(frozen=True, eq=False)
class BetaShares(RandomExposure):
    """For each event, its loss over its damage ratio: ``most`` times a beta variable.

    The arrays have an entry for each event. One that is not ``uncertain`` has ``most`` for certain.
    Every event has the same ``mean``.
    """

    mean: float
    most: Floats
    distribution: Beta
    uncertain: Mask

    # The incomplete beta function is less accurate than the other exposures' tails.
    _precision = 200 * EPS

    @property
    def log_sd(self) -> float:
        return 1.0

    def of(self, event: Indices | None) -> "BetaShares":
        """The distributions of these events."""
        assert event is not None
        distribution = self.distribution.take(event)
        return BetaShares(self.mean, self.most[event], distribution, self.uncertain[event])

    def among(self, chosen: Mask) -> "BetaShares":
        return self.of(chosen.nonzero()[-1])

    def tail(self, a: Floats, upper: bool, order: int = 0) -> Floats:
        x = a / self.most
        tail = self.distribution.tail(clip(x, 0.0, 1.0), upper, order)
        return self.most**order * np.where(self.uncertain, tail, (x < 1 - TIE) == upper)

    def log_density(self, u: Floats) -> Floats:
        raise _no_quadrature()

    def log_quantiles(self) -> Floats:
        raise _no_quadrature()


class BetaEventLoss(RandomExposureLoss):
    """Closed forms only, since each event has a distribution of its own."""

    def __init__(self, shares: BetaShares, terms: Layer) -> None:
        super().__init__(shares, terms)
        self._shares = shares

    def exposure_in(self, event: Indices | None) -> BetaShares:
        return self._shares.of(event)

    def point_masses(self, state: State, ends: Floats) -> tuple[Floats, Floats, Floats]:
        """An event with no sd has its whole probability at its own indemnity."""
        uncertain = self.exposure_in(state.event).uncertain
        corners, _, chances = super().point_masses(state, ends)
        owed, terms = self.indemnity(self.typical * state.damage)
        values, sizes = (np.vstack([corners + 0 * owed, own]) for own in (owed, terms))
        return values, sizes, np.vstack([chances * uncertain, ~uncertain])

    def continuous_tail(self, state: State, owed: Floats, order: int) -> Floats:
        return super().continuous_tail(state, owed, order) * self.exposure_in(state.event).uncertain

    def breakpoints(self, partition: Partition) -> Floats:
        owed: list[Floats | float] = [
            *self.corners,
            self.indemnity(self.typical * partition.at(D))[0],
            self.reach(partition)[1],
        ]
        return np.concatenate([(amount - partition.paid()[0]).ravel() for amount in owed])

    def reach(self, partition: Partition) -> tuple[Floats, Floats]:
        shares = self.exposure_in(partition.masses.events_of(partition.panel))
        most, _ = self.indemnity(partition.at(D) * shares.most)
        return most * ~shares.uncertain, most

    def _moment_given(
        self,
        state: State,
        shape: Shape,
        bounds: ClipBounds,
        inner_rtol: float | None,
        known: Floats | float = 0.0,
    ) -> tuple[Floats, Floats]:
        if not isinstance(shape, int):
            raise _no_quadrature()
        return super()._moment_given(state, shape, bounds, None)


def _no_quadrature() -> InputError:
    return InputError("on an event table with sd, a penalty must be Huber or a whole power up to 8")
