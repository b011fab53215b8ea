"""The two totals of independent perils together: the product of their transforms."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from natpar_analytic._aggregation.annual.layered import Layered
from natpar_analytic._aggregation.annual.outcomes import AfterTerms
from natpar_analytic._aggregation.pairs.axis import WRAPPED, Complexes, LatticeAxis
from natpar_analytic._aggregation.pairs.pair import PairAtoms, masses_of, transforms
from natpar_analytic._aggregation.pairs.totals import PairSum, Transformed
from natpar_analytic._numerics.arrays import Floats, Mask
from natpar_analytic._numerics.atoms import SAME

# The most sums that one convolution of two perils' lists may form.
MOST_SUMS = 1_000_000

# A peril's own lattice, which must span its deductible too, has at most so many times the nodes.
_MOST_STRETCH = 3

# The tolerance of the chance that a total wraps around that lattice.
_ROUGH = 0.1

# Mass that is shared among nodes both before a layer and after it errs irregularly with the step,
# so the rules may agree by chance. Against exact sums, such errors reach about this size.
_SHARED_TWICE = 8e-4


class IndependentPairs(PairSum):
    """The totals of independent ``parts``. A year is listed if it is in each part's list."""

    def __init__(self, parts: Sequence[PairSum], most: Floats) -> None:
        self._parts, self.lost = parts, sum(part.lost for part in parts)
        self.work = sum(part.work[0] for part in parts), sum(part.work[1] for part in parts)
        self.least_error = max(part.least_error for part in parts)
        self.is_sharp = any(part.is_sharp for part in parts)
        self._lists = [self._enumerated(rule, most) for rule in range(3)]
        self.has_list = all(each is not None for each in self._lists)

    def flats(self, side: int) -> list[tuple[Floats, Floats, bool]]:
        return [each for part in self._parts for each in part.flats(side)]

    def listed(self, rule: int) -> PairAtoms:
        found = self._lists[rule] if self.has_list else None
        return found or PairAtoms(np.zeros((2, 0)), np.zeros((1, 0)))

    def transformed(self, rule: int, axes: tuple[LatticeAxis, LatticeAxis]) -> Transformed:
        whole, listed = np.ones(1, complex), np.full(1, self.has_list, complex)
        is_misplaced = np.zeros(2, dtype=bool)
        for part in self._parts:
            own = part.transformed(rule, axes)
            whole, listed = whole * own.whole, listed * own.listed
            is_misplaced |= own.is_misplaced
        self.lost = sum(part.lost for part in self._parts)
        return Transformed(whole, listed, is_misplaced)

    def _enumerated(self, rule: int, most: Floats) -> PairAtoms | None:
        sums = PairAtoms.zero()
        for part in self._parts:
            own = part.listed(rule).merged()
            if not 0 < sums.values.shape[1] * own.values.shape[1] <= MOST_SUMS:
                return None
            sums = sums.convolved(own, most)
        return sums


class LayeredPairs(PairSum):
    """The ``totals`` of one peril, after a layer on each of its ``sides``.

    They are found on a lattice of the peril's own, whose nodes then go through the layers.
    """

    def __init__(self, totals: PairSum, sides: tuple[Layered, Layered]) -> None:
        self._totals, self._sides, self.is_sharp = totals, sides, totals.is_sharp
        self._is_listed = 1 - totals.listed(0).masses.sum() < SAME
        self.lost, self.least_error = totals.lost, _SHARED_TWICE * (not self._is_listed)
        self.work = totals.work[0] + 2, totals.work[1]

    def flats(self, side: int) -> list[tuple[Floats, Floats, bool]]:
        layer, listed = self._sides[side], self.listed(0)
        found = [(listed.values[side], listed.masses[0], self._is_listed)]
        if self._is_listed:
            return found
        # A limit is a point mass. A deductible on a node moves the others from node to node.
        corners = np.array([layer.cap, layer.share * layer.attachment])
        own = [
            (layer.share * values, masses, False) for values, masses, _ in self._totals.flats(side)
        ]
        return [*own, (corners, np.array([3.0, 2.0]), False)]

    def listed(self, rule: int) -> PairAtoms:
        values, masses = self._totals.listed(rule)
        return PairAtoms(np.array(list(map(Layered.paid, self._sides, values))), masses).merged()

    def transformed(self, rule: int, axes: tuple[LatticeAxis, LatticeAxis]) -> Transformed:
        values, (chances,) = self.listed(rule)
        (y, y_is_off), (p, p_is_off) = (
            _onto(axis, own, np.ones(len(own), dtype=bool))
            for axis, own in zip(axes, values, strict=True)
        )
        listed = _transforms((y @ sparse.diags_array(chances) @ p.T).toarray(), axes)
        is_misplaced = np.array([y_is_off, p_is_off])
        if self._is_listed:
            return Transformed(listed, listed, is_misplaced)
        (owed, y, y_is_off), (paid, p, p_is_off) = map(_through, self._sides, axes)
        own = self._totals.transformed(rule, (owed, paid))
        for side, axis in zip(self._sides, (owed, paid), strict=True):
            wraps = side.total.probability(2 * axis.nodes[-1:], _ROUGH).value.item()
            self.lost = max(self.lost, self._totals.lost + 2 * WRAPPED * wraps)
        kinds = masses_of(own.whole - own.listed, (owed, paid))
        rest = (p @ (y @ np.block([[kinds[0], kinds[1]], [kinds[2], kinds[3]]])).T).T
        is_misplaced |= own.is_misplaced | [y_is_off, p_is_off]
        return Transformed(listed + _transforms(rest, axes), listed, is_misplaced)


def _through(layer: Layered, axis: LatticeAxis) -> tuple[LatticeAxis, sparse.csr_array, bool]:
    """An axis for a total, the matrix from its nodes through the layer, and `_onto`'s flag."""
    most = min(layer.exhaustion, layer.attachment + axis.nodes[-1] / layer.share)
    step = axis.step / layer.share
    step *= math.ceil(most / (_MOST_STRETCH * axis.count * step))
    own = LatticeAxis(step, math.ceil(most / step) + 2)
    after = AfterTerms.of(layer, own, most)
    placed, _ = _onto(axis, after.middles, np.arange(len(after.middles)) < len(after.points))
    return own, placed @ after.shares, not axis.shares(after.points)[2].all()


def _onto(axis: LatticeAxis, values: Floats, is_point: Mask) -> tuple[sparse.csr_array, bool]:
    """Each value's shares of the exact nodes and then the spread, and whether any is off them."""
    below, above, is_on = axis.shares(values)
    line = below + (axis.count + 1) * ~(is_point & is_on)
    places = np.append(line, line + 1), np.tile(np.arange(len(values)), 2)
    shape = 2 * (axis.count + 1), len(values)
    return sparse.csr_array((np.append(1 - above, above), places), shape), not is_on.all()


def _transforms(blocks: Floats, axes: tuple[LatticeAxis, LatticeAxis]) -> Complexes:
    """`transforms`, from the four kinds of mass as the blocks of one matrix."""
    rows, columns = (axis.count + 1 for axis in axes)
    kinds = blocks.reshape(2, rows, 2, columns).swapaxes(1, 2)
    return transforms(kinds.reshape(4, rows, columns), axes)
