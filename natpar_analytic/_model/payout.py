"""The one form that every design takes: a piecewise-linear function of a reading."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from natpar_analytic._numerics.arrays import TIE, Floats, Indices, Mask

ANCHOR, LEVEL, SLOPE = range(3)


class Local(NamedTuple):
    """A payout at some readings, and its slope along one of the readings, if that is wanted."""

    value: Floats
    slope: Floats | None = None

    def times(self, factor: Floats | float) -> "Local":
        """The payout multiplied by a factor."""
        return Local(self.value * factor, None if self.slope is None else self.slope * factor)


# Pairs of payouts. Wherever the two of a pair are equal, a design that combines them may bend.
Switches = list[tuple[Local, Local]]


@dataclass(frozen=True)
class Payouts:
    """Piecewise-linear payouts, one in each row, so that many can be integrated in one call.

    Attributes
    ----------
    knots : ndarray, shape (rows, knots)
        In the order in which a reading that moves in ``direction`` passes them.
    lines : ndarray, shape (3, rows, knots + 1)
        The `ANCHOR`, `LEVEL` and `SLOPE` of the piece before the first knot and after each. A
        piece pays level + slope · (reading − anchor).
    direction : int
        1 if a knot is passed by a reading above it, and −1 if by one below it.
    inclusive : bool, or one for each knot
        Whether a reading exactly at a knot has passed it.
    """

    knots: Floats  # row, knot
    lines: Floats  # (anchor, level, slope), row, piece
    direction: int
    inclusive: bool | Mask

    @classmethod
    def through(
        cls,
        knots: Floats,
        levels: Floats,
        *,
        steps: bool = False,
        last_slope: Floats | float = 0.0,
        below: bool = False,
        inclusive: bool = False,
    ) -> Self:
        """Join the points (knot, level) by straight lines, or by ``steps`` that start from zero.

        ``knots`` and ``levels`` have the shape (rows, knots). After the last knot the payout rises
        by ``last_slope`` for each unit of the reading. ``below`` says that low readings pass a
        knot.
        """
        direction = -1 if below else 1
        if knots.shape[1] > 1:
            order = np.argsort(direction * knots, axis=1, kind="stable")
            knots, levels = (np.take_along_axis(a, order, axis=1) for a in (knots, levels))
        lines = np.zeros((3, len(knots), knots.shape[1] + 1))
        lines[ANCHOR, :, 1:], lines[LEVEL, :, 1:] = knots, levels
        lines[SLOPE, :, -1] = direction * last_slope
        if not steps:
            rise, run = np.diff(levels), np.diff(knots)
            lines[LEVEL, :, 0] = levels[:, 0]
            lines[SLOPE, :, 1:-1] = rise / np.where(run == 0, np.inf, run)
            # Anchor each line at its lower end, where a payout close to zero keeps its digits.
            lines[ANCHOR, :, 1:-1] = np.where(rise < 0, knots[:, 1:], knots[:, :-1])
            lines[LEVEL, :, 1:-1] = np.minimum(levels[:, 1:], levels[:, :-1])
        return cls(knots, lines, direction, inclusive)

    def line(
        self, reading: Floats, row: Indices, can_tie: Mask | bool, side: Floats | None = None
    ) -> Floats:
        """The line that each reading lies on. One that ties with a knot pays only if inclusive.

        ``side`` is 1 for a reading that is truly a little above its rounded value, −1 for one a
        little below, and 0 for the others. It settles a tie, whether or not that is inclusive.

        The arguments have one entry for each reading, and the result has the shape (3, readings).
        ``can_tie`` marks the readings that tie with a knot if they are within rounding of it.
        """
        knots = self.knots.T.take(row, axis=1)  # NumPy is slow along a short last axis
        beyond, margin = self.direction * (reading - knots), TIE * np.abs(knots) * can_tie
        passed = np.where(np.reshape(self.inclusive, (-1, 1)), beyond >= -margin, beyond > margin)
        if side is not None:
            ties = (np.abs(beyond) <= 2 * TIE * np.abs(knots)) & (side != 0)
            passed = np.where(ties, self.direction * side > 0, passed)
        return self.lines[:, row, passed.sum(axis=0)]

    def at(self, reading: Floats) -> Floats:
        """The first row's payout at these readings, which may be infinite."""
        return self.local(reading, np.zeros((), dtype=np.intp)).value

    def local(self, reading: Floats, row: Indices) -> Local:
        """The payout and its slope, for readings and rows that broadcast together."""
        piece = row * self.lines.shape[2]
        signed, knots = self.direction * reading, self.direction * self.knots
        margin = TIE * np.abs(knots)
        # The last reading that has not passed each knot.
        edges = np.where(self.inclusive, np.nextafter(knots - margin, -np.inf), knots + margin)
        for edge in edges.T:
            piece = piece + (signed > edge[row])
        anchor, level, slope = (line.take(piece) for line in self.lines)
        with np.errstate(invalid="ignore"):  # a flat piece may reach to infinity
            paid = np.fmax(slope * (reading - anchor) + level, np.where(slope == 0, level, 0.0))
        return Local(np.asarray(paid), slope)
