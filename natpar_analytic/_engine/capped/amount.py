"""The basis Y − min(p, L) as a function of the loss L, and where it makes a figure jump or bend.

It is the larger of Y − p, which is the basis with no cap, and Y − L, which is minus what the buyer
retains under the indemnity. The second is never above zero, so the cap changes no shortfall. With
no indemnity, the basis is minus the payout.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from natpar_analytic._engine.conditional.loss import ConditionalLoss
from natpar_analytic._engine.partition import HUGE, D, Partition
from natpar_analytic._numerics.arrays import TIE, Floats, Mask, clip

# An amount beyond this stands for an infinite one, though it may have been multiplied by a share.
_ENDLESS = 1e-20 * HUGE


class LossStretch(NamedTuple):
    """Losses from ``low`` to ``high``, on which the indemnity is slope · L + intercept."""

    low: float
    high: float
    slope: float
    intercept: float


class CappedAmount(ConditionalLoss):
    """What the conditional losses of a capped design share, however much is left to chance.

    Attributes
    ----------
    plain, ground
        The indemnity Y and the loss L given the same states. The first may be `NO_LOSS`.
    means
        If these are E[Y] and E[P], its first moment is the covariance, and it has no other figure.
    """

    plain: ConditionalLoss
    ground: ConditionalLoss
    means: tuple[float, float] | None

    # Whether the damage ratio of a partition's states is that of the site.
    knows_damage = True

    @cached_property
    def stretches(self) -> list[LossStretch]:
        """Below the layer, within it and above it, as far as there are such losses."""
        plain = self.plain
        if not plain.typical:
            return [LossStretch(0.0, math.inf, 0.0, 0.0)]
        within = plain.share, -plain.share * plain.deductible
        each = [
            LossStretch(0.0, plain.attachment, 0.0, 0.0),
            LossStretch(plain.attachment, plain.exhaustion, *within),
            LossStretch(plain.exhaustion, math.inf, 0.0, plain.cap),
        ]
        return [stretch for stretch in each if stretch.high > stretch.low]

    def less_loss(self, loss: Floats, attached: Mask | None = None) -> Floats:
        """Y − L. Where that is flat it is exact, since no loss is added and taken off again."""
        if attached is None:
            attached = loss > self.plain.attachment * (1 + TIE)
        # A loss that has not attached may yet have been rounded to a little above the attachment.
        found = -np.minimum(loss, self.plain.attachment if self.plain.typical else math.inf)
        for low, _, slope, intercept in self.stretches:
            within = attached & ((loss > low) | (low == self.plain.attachment))
            found = np.where(
                within & bool(slope or intercept), (slope - 1) * loss + intercept, found
            )
        return found

    def turns(self, level: Floats) -> list[Floats]:
        """For each stretch, the loss from which Y − L is below ``level``, if it slopes there."""
        return [
            clip((intercept - level) / (1 - slope), low, high)
            for low, high, slope, intercept in self.stretches
            if slope < 1
        ]

    @cached_property
    def bends(self) -> list[float]:
        """The amounts p at which a moment may bend, whatever its bounds."""
        return sorted({*self.ground.kinks, *(stretch.low for stretch in self.stretches)})

    def amounts_at(self, level: float) -> list[float]:
        """The amounts p at which the chance of a basis above ``level`` may jump or bend."""
        turns = [turn.item() for turn in self.turns(np.array([level]))]
        return [p for p in (*(kink - level for kink in self.plain.kinks), *turns) if p >= 0]

    def cut(self, partition: Partition, level: Floats) -> Partition:
        """Cut at the `amounts_at` each row's level, and where the typical basis passes that."""
        partition = partition.cut_at_basis(self.plain.kinks, level)
        partition = partition.cut_at_basis(self.turns(level), 0 * level)
        if not (self.sharp and self.knows_damage):
            return partition
        partition = self.plain.cut_typical(partition, level)
        loss = self.typical * partition.at(D)
        ends = self.less_loss(loss, self.plain.attached(partition))
        return partition.cut_where(D, ends, loss, level[partition.row])

    def cut_at_cap(self, partition: Partition) -> Partition:
        """Cut a prepared partition at the `bends`, and where the typical loss passes p."""
        zero = np.zeros(partition.rows)
        partition = partition.cut_at_basis(self.bends, zero)
        if self.sharp and self.knows_damage:
            return self.ground.cut_typical(partition, zero)
        return partition

    def reach(self, partition: Partition) -> tuple[Floats, Floats]:
        return self.plain.reach(partition)

    def extremes(self, partition: Partition, paid: Floats) -> Floats:
        return self.extremes_between(self.ground.reach(partition), self.reach(partition), paid)

    def extremes_between(
        self, losses: tuple[Floats, Floats], owed: tuple[Floats, Floats], paid: Floats
    ) -> Floats:
        """The least and the greatest basis over ranges of the loss, whose ends have this indemnity.

        Between its ends the basis turns only at p, and at a franchise's attachment.
        """
        (low, high), paid = np.minimum(losses, HUGE), np.minimum(paid, HUGE)
        attachment, found = np.array(self.plain.attachment), []
        points = [(low, owed[0] > 0), (high, owed[1] > 0), (paid, paid > attachment * (1 + TIE))]
        points += [(attachment, np.array(side)) for side in (False, True)]
        for loss, attached in points:
            attached = np.where(loss >= high, owed[1] > 0, attached)
            attached = np.where(loss <= low, owed[0] > 0, attached)
            loss = clip(loss, low, high)
            indemnity = self.plain.indemnity(loss * bool(self.plain.typical), attached)[0]
            found.append(np.maximum(self.less_loss(loss, attached), indemnity - paid))
        least, most = np.min(found, axis=0), np.max(found, axis=0)
        most = np.where(np.isinf(owed[1]), math.inf, most)
        return np.array([np.where(least < -_ENDLESS, -math.inf, least), most])

    def levels_of(self, losses: Floats | list[float]) -> Floats:
        """Y − L at these losses, and at both ends of each stretch."""
        ends = [
            (slope - 1) * end + intercept
            for low, high, slope, intercept in self.stretches
            for end in (low, high)
            if end < math.inf
        ]
        return np.append(ends, self.less_loss(np.minimum(np.ravel(losses), HUGE)))
