"""The expectation of an amount that is made of the indemnity Y and the payout P.

Given the state, the amount is a piecewise polynomial in the exposure A, and so a sum of the
exposure's functionals. That is integrated over the states, between limits that are expressions.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cmp_to_key
from itertools import groupby, pairwise
from typing import NamedTuple

import sympy as sp

from natpar_analytic._symbolic.exposures import A, SymbolicExposure
from natpar_analytic._symbolic.named import Expr
from natpar_analytic._symbolic.payouts import PayoutPiece, SymbolicPayout
from natpar_analytic._symbolic.states import D, Sign, StateInterval, t

Y, P = sp.symbols("Y P")
attachment, limit, share = sp.symbols("l m r", positive=True)

_ZERO = sp.S.Zero


class PartialMoment(NamedTuple):
    """E[Xᵏ] for the ``amount`` X, or E[(X − x)ᵏ; X > x] if there is a threshold x."""

    amount: Expr
    order: int
    threshold: Expr = None


class LayerBand(NamedTuple):
    """The ground-up losses from ``loss`` on, over which Y runs from ``first`` to ``last``."""

    loss: Expr
    first: Expr
    last: Expr


def bands(part: Expr, sign: Sign, *, limited: bool, franchise: bool) -> list[LayerBand]:
    """The layer. ``part`` is the share of it that is paid."""
    top = part * limit if limited else sp.oo
    found = [LayerBand(_ZERO, _ZERO, _ZERO)]
    if franchise and limited and sign(limit - attachment) <= 0:
        return [*found, LayerBand(attachment, top, top)]
    found.append(LayerBand(attachment, part * attachment if franchise else _ZERO, top))
    return found + [LayerBand(limit if franchise else attachment + limit, top, top)] * limited


@dataclass(frozen=True)
class SymbolicContract:
    """A contract in symbols. ``sign`` says which case of each definition applies."""

    intervals: list[StateInterval]
    whole_line: StateInterval
    family: SymbolicExposure
    bands: list[LayerBand]
    share: Expr
    payout: SymbolicPayout | None
    sign: Sign

    def expect(self, moment: PartialMoment) -> Expr:
        """A sum of integrals over the states."""
        on_index = self.payout and self.payout.on == "index" and not moment.amount.has(Y)
        intervals = [self.whole_line] if on_index else self.intervals
        return sp.Add(*(term for each in intervals for term in self._integrals(moment, each)))

    def breakpoints(self, amount: Expr) -> Iterator[Expr]:
        """The values at which the law of an amount may have a point mass, or a gap may end."""
        paid = [_ZERO]
        if self.payout:
            paid += self.payout.amounts
            if self.payout.on == "damage":
                paid += [self.payout.around(end).at(end) for end in (_ZERO, sp.S.One)]
        for owed in self._levels():
            yield from (amount.xreplace({Y: owed, P: each}) for each in paid)

    def _levels(self) -> list[Expr]:
        """The indemnity at the start of each band of the layer."""
        return list(dict.fromkeys(band.first for band in self.bands))

    def _integrals(self, moment: PartialMoment, interval: StateInterval) -> Iterator[Expr]:
        """The integrals over one interval: one for each run of pieces with the same integrand.

        Where the damage varies they are over the damage D, and elsewhere over the index t.
        """
        curve, sign = interval.curve, self.sign
        payout = self.payout if moment.amount.has(P) else None
        variable, reading, ends = t, t, [interval.low, interval.high]
        on_index = payout is not None and payout.on == "index"
        if curve:
            variable, reading = D, curve.index(D) if on_index else D
            ends = ends if on_index else self._sorted([curve.damage(end) for end in ends])
        if payout and (curve or on_index):
            pieces = list(self._pieces(moment, payout, *ends))
        else:
            paid = payout.around(interval.damage).at(interval.damage) if payout else _ZERO
            pieces = [(ends[0], ends[1], PayoutPiece(paid))]

        def kernel(piece: tuple[Expr, Expr, PayoutPiece]) -> Expr:
            low, high, line = piece
            typical = line.at(_inside(low, high))
            return self._given(moment, interval.damage, line.at(reading), typical)

        for given, group in groupby(pieces, kernel):
            run = list(group)
            limits = [run[0][0], run[-1][1]]
            if curve and on_index:
                limits = [curve.damage(end) for end in limits][:: sign(curve.end - curve.start)]
            if given != 0:
                yield sp.Integral(given * interval.weight, (variable, *limits))

    def _pieces(
        self, moment: PartialMoment, payout: SymbolicPayout, low: Expr, high: Expr
    ) -> Iterator[tuple[Expr, Expr, PayoutPiece]]:
        """Cut the readings at the knots, and where the payout lets the amount pass a threshold."""
        for start, end in self._between(low, high, payout.knots):
            line, cuts = payout.around(_inside(start, end)), []
            if moment.threshold is not None and line.slope != 0:
                for owed in self._levels():
                    gap = moment.amount.xreplace({Y: owed}) - moment.threshold
                    cuts.append(line.reaches(_root(gap, P)))
            yield from ((*part, line) for part in self._between(start, end, cuts))

    def _between(self, low: Expr, high: Expr, cuts: list[Expr]) -> Iterator[tuple[Expr, Expr]]:
        """The parts into which the cuts divide an interval, in order, without empty ones."""
        inner = [cut for cut in cuts if self.sign(cut - low) > 0 and self.sign(high - cut) > 0]
        parts = pairwise([low, *self._sorted(inner), high])
        return ((start, end) for start, end in parts if self.sign(end - start) > 0)

    def _sorted(self, points: list[Expr]) -> list[Expr]:
        def compare(one: Expr, other: Expr) -> int:
            return self.sign(one - other)

        return sorted(points, key=cmp_to_key(compare))

    def _given(self, moment: PartialMoment, damage: Expr, paid: Expr, typical: Expr) -> Expr:
        """The expectation over A in one state. ``typical`` is a payout of the same case.

        A piecewise polynomial is its first piece, plus at each break a the Taylor series of the
        change there. Each term of that has the mean E[(A − a)ᵏ; A > a], which the exposure gives.
        """
        pieces = list(self._polynomials(moment, damage, typical))
        # An amount that falls with the loss lives in the lower tail.
        upper = moment.threshold is None or moment.amount.coeff(Y) != -1
        side = 1 if upper else -1
        total = pieces[0 if upper else -1][1]
        for (_, before), (loss, after) in pairwise(pieces):
            # The change at each break is a sum of powers of the distance from it.
            change = side * (after - before)
            for order in range(sp.degree(change, A) + 1 if change != 0 else 0):
                factor = sp.factor(change.diff(A, order).xreplace({A: loss / damage}))
                if factor != 0:
                    functional = self.family.excess(order, upper)(loss / damage)
                    total += side**order * factor / sp.factorial(order) * functional
        return total.xreplace({P: paid})

    def _polynomials(
        self, moment: PartialMoment, damage: Expr, typical: Expr
    ) -> Iterator[tuple[Expr, Expr]]:
        """Each loss at which the amount takes a new form, with that form in A and P."""
        amount, order, threshold = moment
        gap = amount if threshold is None else amount - threshold

        def counts(owed: Expr) -> bool:
            return threshold is None or self.sign(gap.xreplace({Y: owed, P: typical})) > 0

        loss = sp.Dummy()
        for band in self.bands if damage != 0 and amount.has(Y) else self.bands[:1]:
            owed = band.first + (self.share * (loss - band.loss) if band.last != band.first else 0)
            line = gap.xreplace({Y: owed})
            form = line.xreplace({loss: A * damage}) ** order
            first, last = counts(band.first), counts(band.last)
            yield band.loss, form if first else _ZERO
            if first != last:
                yield _root(line, loss), form if last else _ZERO


def _root(line: Expr, variable: sp.Symbol) -> Expr:
    """The value of the variable at which a linear expression is 0."""
    return sp.expand(-line.xreplace({variable: _ZERO}) / line.diff(variable))


def _inside(low: Expr, high: Expr) -> Expr:
    """Some point strictly between two ends, of which either may be infinite."""
    if low == -sp.oo:
        return _ZERO if high == sp.oo else high - 1
    return low + 1 if high == sp.oo else (low + high) / 2
