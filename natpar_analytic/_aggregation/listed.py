"""A member's states as a list, in each of which its amount has closed forms.

A discrete hazard and an event table are such lists. Any other risk becomes one in `Bins`, which are
approximate, but far cheaper than one integral inside another.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse

from natpar_analytic._aggregation.bins import Bins, point_masses
from natpar_analytic._aggregation.comonotonic import Segments
from natpar_analytic._engine.conditional.loss import LossGivenDamage
from natpar_analytic._numerics.arrays import Floats, Mask, clip
from natpar_analytic._numerics.atoms import SAME, Atoms, joined

# Pairs of a state and a level that are evaluated at once: few enough to stay in the cache.
_PAIRS_AT_ONCE = 40_000

# With no more nodes than this, states are summed straight to the nodes, and not first by bin.
_FEW_NODES = 3


class ListedStates:
    """The ``states`` of an amount with this conditional ``loss`` and `View.sign`.

    ``by_bin`` has the chance of each bin at each node, as a matrix that may be sparse. ``most`` is
    the greatest indemnity in each state. If the states are ``rigid``, each node has its own.

    Attributes
    ----------
    atoms
        The point masses that stay where they are as a state crosses its bin.
    moving
        Those that move, if the states are rigid. Otherwise they count in the `tails`.
    count
        How many terms each of the `tails` has.
    """

    def __init__(
        self, states: Bins, by_bin: Any, loss: LossGivenDamage, sign: int, most: Floats, rigid: bool
    ) -> None:
        self._by_bin, self._loss = by_bin, loss
        ends, chance, state = point_masses(states, loss)
        ends, fixed = sign * ends + 0.0, ends[0] == ends[1]

        def in_bins(
            state: np.ndarray, chance: Floats | float, column: np.ndarray | None = None
        ) -> Any:
            """A matrix of bins by columns, with these chances of these states."""
            column = np.arange(len(state)) if column is None else column
            shape = by_bin.shape[1], column.max(initial=-1) + 1
            return sparse.csr_array(
                (states.share[state] * chance, (states.bin[state], column)), shape
            )

        values, place = np.unique(ends[0, fixed], return_inverse=True)
        masses = by_bin @ in_bins(state[fixed], chance[fixed], place)
        atoms = Atoms(values, masses.toarray() if sparse.issparse(masses) else masses)
        nothing = Atoms(np.zeros(1), np.zeros((by_bin.shape[0], 1)))
        self.atoms = joined([atoms, nothing], SAME * np.median(np.abs(np.append(ends, 0))))

        moves, self.moving = in_bins(state[~fixed], chance[~fixed]), None
        if rigid and moves.nnz:
            own = (by_bin @ moves).tocoo()
            self.moving = Segments(own.row, own.data, ends[:, ~fixed][:, own.col])
        spread = slice(0 if rigid else None)
        self._ends, self._moves = np.sort(ends[:, ~fixed], axis=0)[:, spread], moves[:, spread]
        skew = np.broadcast_to(states.skew, states.bin.shape)[state[~fixed]][spread]
        self._skew = sign * skew if skew.any() else None
        some = np.flatnonzero((most > 0) & (not loss.is_certain))
        self._state, self._most, self._shares = (
            states.middle.take(some),
            most[some],
            in_bins(some, 1.0),
        )
        self.count = max(len(some), self._ends.shape[1])
        if by_bin.shape[0] <= _FEW_NODES:
            self._shares, self._moves, self._by_bin = (
                by_bin @ self._shares,
                by_bin @ self._moves,
                None,
            )
        with np.errstate(all="ignore"):
            self._whole = loss.continuous_tail(self._state, np.zeros(len(some)), 0)
        # The range of each state's payout, and its tail's second difference over that at each kink.
        self._sweep = sweep = np.abs(states.paid[2] - states.paid[0])[some]
        self._kinks = [
            (kink, np.diff(self._tail(kink + np.outer([-1, 0, 1], sweep)), 2, axis=0)[0])
            for kink in (np.unique(loss.kinks) if sweep.any() else ())
            if math.isfinite(kink)
        ]

    def tails(self, x: Floats, below: Mask) -> Floats:
        """`Summand.tails` at these amounts, from their left where ``below``: shape (x, nodes)."""
        # Neighbouring panels share a point, which is evaluated once.
        points, place = np.unique(x + 1j * ~below, return_inverse=True)
        x, below = points.real[:, None], points.imag[:, None] == 0
        found, (low, high), paid = [], self._ends, self._state.payout
        step = _PAIRS_AT_ONCE // self.count + 1
        for part in (slice(start, start + step) for start in range(0, len(x), step)):
            owed = x[part] + paid
            tail = self._tail(owed)
            # The payout's middle stands for its sweep, but for a kink that falls within that.
            for corner, change in self._kinks:
                near = np.flatnonzero(np.abs(owed - corner) < self._sweep / 2)
                own = near % len(paid)
                beyond = 0.5 - np.abs(owed.ravel()[near] - corner) / self._sweep[own]
                tail.ravel()[near] += change[own] * beyond**2 / 2
            tail[below[part, 0]] -= self._whole
            passed = clip((high - x[part]) / (high - low), 0.0, 1.0)
            if self._skew is not None:
                passed += self._skew * passed * (1 - passed)
            passed -= below[part]
            found.append(self._shares @ tail.T + self._moves @ passed.T)
        tails = np.hstack(found)
        return (tails if self._by_bin is None else self._by_bin @ tails).T[place]

    def _tail(self, owed: Floats) -> Floats:
        """The continuous part of P(indemnity > ``owed``), with shape (levels, states)."""
        passes = owed <= 0
        tail, within = self._whole * passes, np.flatnonzero(~passes & (owed < self._most))
        with np.errstate(all="ignore"):
            tail.ravel()[within] = self._loss.continuous_tail(
                self._state.take(within % len(self._most)), owed.ravel()[within], 0
            )
        return tail
