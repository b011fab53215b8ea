"""The designs, from their definitions: what each pays around a given reading."""

from itertools import pairwise
from typing import Any, NamedTuple

import sympy as sp

from natpar_analytic._errors import InputError
from natpar_analytic._model.design import Binary, Continuous, Design, Ramp, Schedule, Tiered
from natpar_analytic._symbolic.named import Expr
from natpar_analytic._symbolic.states import Sign

q = sp.Symbol("q", positive=True)

# The designs that `SymbolicPayout` defines, by exact class: a subclass may pay something else.
_DEFINED = (Continuous, Binary, Ramp, Tiered, Schedule)

_LETTERS = {"trigger": "d", "strike": "s", "exit": "e", "triggers": "d", "knots": "d"}
_FRACTIONS: dict[type, list[Expr]] = {Ramp: [0, 1], Binary: [1]}


def design_symbols(design: Design) -> dict[str, sp.Symbol]:
    """A symbol for each of the design's parameters. Fractions are w.

    Every formula of a contract starts here, so this is where any other design is refused.
    """
    if type(design) not in _DEFINED:
        names = ", ".join(kind.__name__ for kind in _DEFINED)
        raise InputError(f"formula: the design must be one of {names}, not {design}")
    if design.capped_at_loss:
        raise InputError(
            f"formula: there are no formulas for a design with capped_at_loss: {design}"
        )
    if len(set(design.knot_levels().values())) < len(design.knot_levels()):
        raise InputError(f"formula: there are no formulas for a Schedule with a jump: {design}")
    symbols = {}
    for name in design.parameters():
        field, _, position = name.rstrip("]").partition("[")
        letter = _LETTERS.get(field, "w") + (position and f"_{position}")
        symbols[name] = q if name == "scale" else sp.Symbol(letter, real=True)
    return symbols


class PayoutPiece(NamedTuple):
    """A straight piece of a payout: value + slope · (reading − anchor)."""

    value: Expr
    slope: Expr = sp.S.Zero
    anchor: Expr = sp.S.Zero

    def at(self, reading: Expr) -> Expr:
        return self.value + self.slope * (reading - self.anchor)

    def reaches(self, amount: Expr) -> Expr:
        """The reading at which it pays this amount."""
        return self.anchor + (amount - self.value) / self.slope


class SymbolicPayout:
    """A design in symbols: its ``knots``, and the ``amounts`` that it pays at them.

    It is written from the designs' definitions and not from their `payouts`, so as to check those.
    """

    def __init__(self, design: Any, sign: Sign) -> None:
        symbols = design_symbols(design)
        self.on: str = design.on
        self.knots = [symbols[name] for name in design.knot_levels()]
        fractions = [each for name, each in symbols.items() if name.startswith("fractions")]
        self.amounts = [q * fraction for fraction in _FRACTIONS.get(type(design), fractions)]
        self._design, self._sign = design, sign

    def around(self, reading: Expr) -> PayoutPiece:
        """The straight piece of the payout on which this reading lies."""
        design, sign = self._design, self._sign
        points = list(zip(self.knots, self.amounts, strict=False))
        if isinstance(design, Ramp | Schedule):
            direction = sign(self.knots[1] - self.knots[0])
            if direction * sign(reading - self.knots[0]) <= 0:
                return PayoutPiece(self.amounts[0])
            for (start, first), (end, last) in pairwise(points):
                if direction * sign(reading - end) < 0:
                    return PayoutPiece(first, (last - first) / (end - start), start)
            return PayoutPiece(self.amounts[-1])
        direction = -1 if design.below else 1
        if isinstance(design, Continuous):
            passed = direction * sign(reading - self.knots[0]) > 0
            return PayoutPiece(sp.S.Zero, direction * q if passed else sp.S.Zero, self.knots[0])
        furthest, amount = None, sp.S.Zero
        for knot, paid in points:
            passed = direction * sign(reading - knot) >= (0 if design.inclusive else 1)
            if passed and (furthest is None or direction * sign(knot - furthest) > 0):
                furthest, amount = knot, paid
        return PayoutPiece(amount)
