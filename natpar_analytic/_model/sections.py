"""A design as a function of one of its readings, while the others are held.

Such a *section* is piecewise linear. It bends at the knots of the curves on that reading, and at
the design's *switches*: where two legs cross, or the payout reaches an attachment or a limit.
"""

from collections.abc import Mapping

import numpy as np

from natpar_analytic._model.design import Design, Reading
from natpar_analytic._model.payout import ANCHOR, LEVEL, SLOPE, Local, Payouts, Switches
from natpar_analytic._numerics.arrays import TIE, Floats, Indices, Mask, clip

# A switch within this share of the rounded terms from the end of a piece is at that end.
_AT_THE_END = 4 * TIE

_FIRST_ROW = np.zeros((), dtype=np.intp)


class Sections:
    """The sections of a design that has this ``vector`` of parameters.

    Attributes
    ----------
    knots
        For each reading, the knots of the curves on it, ascending.
    """

    def __init__(self, design: Design, vector: Floats) -> None:
        self._design, self._vectors = design, vector[None]
        self._curves = design.curves(self._vectors)
        self.knots = {
            name: np.unique(np.concatenate([own.knots[0] for own in self._on(name)]))
            for name in design.readings
        }

    def at(
        self,
        readings: Mapping[Reading, Floats],
        along: Reading | None = None,
        switches: Switches | None = None,
    ) -> Local:
        """The payout at readings that broadcast together, with its slope ``along`` one of them."""

        def curve(on: Reading, payouts: Payouts) -> Local:
            value, slope = payouts.local(readings[on], _FIRST_ROW)
            return Local(value, None if along is None else slope if on == along else np.zeros(()))

        values = (curve(*each) for each in self._curves)
        switches = [] if switches is None else switches
        return self._design.from_curves(self._vectors, _FIRST_ROW, values, switches)

    def curves_at(self, name: Reading, reading: Floats) -> Floats:
        """The value of each curve on this reading, with a line for each."""
        return np.array([payouts.at(reading) for payouts in self._on(name)])

    def moves(self, name: Reading, reading: Floats) -> Mask:
        """Where any curve on this reading has a slope."""
        slopes = [payouts.local(reading, _FIRST_ROW).slope for payouts in self._on(name)]
        return np.asarray(np.any(np.array(slopes) != 0, axis=0))

    def jumps(self, name: Reading) -> bool:
        """Whether any curve on this reading has a jump."""
        for payouts in self._on(name):
            anchor, level, slope = payouts.lines[:, 0]
            before, after = (
                level[side] + slope[side] * (payouts.knots[0] - anchor[side])
                for side in (slice(-1), slice(1, None))
            )
            if not np.allclose(before, after, rtol=0, atol=1e-9):  # the curves have a scale of 1
                return True
        return False

    def bends(
        self, held: Mapping[Reading, Floats], along: Reading, amounts: Floats
    ) -> tuple[Indices, Floats]:
        """Where each of many sections switches, or passes one of its amounts, between knots.

        ``amounts`` has a row for each section, and the ``held`` readings an entry for each. The
        result is the section that each bend belongs to, and the reading there.

        A piece is cut at its innermost switch, on which the curves are straight, and its halves are
        then tried again.
        """
        edges = np.concatenate([[-np.inf], self.knots[along], [np.inf]])
        sloped = np.flatnonzero(self.moves(along, self._inside(along, edges[:-1], edges[1:])))
        section = np.arange(len(amounts)).repeat(len(sloped))
        low, high = (np.tile(edges[sloped + end], len(amounts)) for end in (0, 1))
        found = [(section[:0], low[:0])]
        while len(section):
            x, switches = self._inside(along, low, high), Switches()
            readings = {name: values[section] for name, values in held.items()}
            paid = self.at(readings | {along: x}, along, switches)
            switches += [(paid, Local(amount, np.zeros(()))) for amount in amounts[section].T]
            cut = np.full(len(x), np.nan)
            for first, second in reversed(switches):
                assert first.slope is not None
                assert second.slope is not None
                with np.errstate(all="ignore"):
                    run = 1 / (first.slope - second.slope)
                    root = x - (first.value - second.value) * run
                    terms = np.abs(x) + (np.abs(first.value) + np.abs(second.value)) * np.abs(run)
                    inside = np.minimum(root - low, high - root) > _AT_THE_END * terms
                cut = np.where(inside, root, cut)
            split = np.flatnonzero(~np.isnan(cut))
            found.append((section[split], cut[split]))
            section = np.tile(section[split], 2)
            low, high = np.append(low[split], cut[split]), np.append(cut[split], high[split])
        sections, cuts = zip(*found, strict=True)
        return np.concatenate(sections), np.concatenate(cuts)

    def payouts(self, along: Reading) -> Payouts:
        """The whole of a design that has only this reading.

        Legs may differ on whether a reading at a jump has passed it. So each jump is two knots, and
        the piece between them pays what the design does there.
        """
        knots = np.union1d(self.knots[along], self.bends({}, along, np.empty((1, 0)))[1])
        low, high = np.append(-np.inf, knots), np.append(knots, np.inf)
        x = self._inside(along, low, high)
        value, slope = self.at({along: x}, along)
        assert slope is not None
        # Each line is anchored at its lower end, where a payout close to zero keeps its digits.
        anchor = np.where(slope > 0, low, np.where(slope < 0, high, 0.0))
        level = value + slope * (anchor - x)
        level *= level > TIE * (value + np.abs(slope * x))
        lines = np.zeros((3, 1, 2 * len(knots) + 1))
        lines[ANCHOR, 0, ::2], lines[LEVEL, 0, ::2], lines[SLOPE, 0, ::2] = anchor, level, slope
        lines[LEVEL, 0, 1::2] = self.at({along: knots}).value
        return Payouts(knots.repeat(2)[None], lines, 1, np.tile([True, False], len(knots)))

    def _on(self, name: Reading) -> list[Payouts]:
        return [payouts for on, payouts in self._curves if on == name]

    def _inside(self, name: Reading, low: Floats, high: Floats) -> Floats:
        """A reading within each piece. In a wide one it is near the knots, to keep its digits."""
        knots = self.knots[name]
        margin = np.minimum((high - low) / 2, np.ptp(knots) + np.abs(knots).max() or 1.0)
        return clip(np.full(len(low), knots.mean()), low + margin, high - margin)
