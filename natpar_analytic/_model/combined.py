"""Designs that are made of others, and so may read several indices.

Each is a function of a few curves, which have one reading each. So it is still piecewise linear,
and `sections` finds where it bends along one reading while the others are held.
"""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial, reduce
from typing import Any, ClassVar, Literal, Self

import numpy as np

from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.design import (
    DESIGNS,
    Design,
    Level,
    Reading,
    Tiered,
    UnitCurve,
    require_reading,
)
from natpar_analytic._model.payout import Local, Payouts, Switches
from natpar_analytic._model.quantile import ByChance
from natpar_analytic._model.sections import Sections
from natpar_analytic._model.terms import GROUND_UP, Layer
from natpar_analytic._numerics.arrays import TIE, Floats, Indices, Mask


class CombinedDesign(Design):
    """A design with `simple_parts` other than itself. Its last parameter is its own scale."""

    knot_fields: ClassVar[tuple[str, ...]] = ()

    @property
    def readings(self) -> tuple[Reading, ...]:
        return tuple(dict.fromkeys(part.on for part in self.simple_parts().values()))

    @abstractmethod
    def knot_levels(self) -> dict[str, Level]:
        """The knots of all the `simple_parts` in turn, under this design's names for them."""

    def payouts(self, vectors: Floats) -> Payouts:
        """For one row of parameters, and only if all the parts have the same reading."""
        (vector,), (on,) = vectors, self.readings
        return Sections(self, vector).payouts(on)

    def _check_scale(self) -> None:
        self._check_cap()
        if self.scale is not None:
            checks.store_number(self, "scale", at_least=0)


@DESIGNS.register("multi_trigger")
@dataclass(frozen=True)
class MultiTrigger(CombinedDesign):
    """Pays scale · terms(the sum, the largest or the smallest of what its legs pay).

    The phases of a season are a ``"sum"``, "either of" is a ``"max"``, and "both of" is a
    ``"min"``. A leg's parameters have names such as ``legs[0].strike``, and any may be left open.

    Parameters
    ----------
    legs : sequence of designs
        They may read the same index or different ones, and may have legs themselves.
    combine : {"sum", "max", "min"}, default "sum"
        How their payouts make one.
    terms : Layer, optional
        A deductible, a limit or a share, on that one payout.
    scale : float, default 1
        A factor on the result. None leaves it open, for `calibrate` or `price` to choose.
    capped_at_loss : bool, default False
        Pay no more than the ground-up loss, as where proof of loss is required.

    Raises
    ------
    InputError
        If a leg is no design, or some legs read damage and others an index.

    Examples
    --------
    >>> from natpar_analytic import Ramp
    >>> legs = [Ramp(70, 20, 30, on="sowing"), Ramp(180, 80, 60, on="flowering")]
    >>> cover = MultiTrigger(legs, terms=Layer(limit=80))
    >>> cover({"sowing": [45, 10], "flowering": [200, 50]}).tolist()
    [15.0, 80.0]
    """

    legs: Sequence[Design]
    combine: Literal["sum", "max", "min"] = "sum"
    terms: Layer = GROUND_UP
    scale: float | None = 1.0

    def __post_init__(self) -> None:
        checks.instance("MultiTrigger: legs", self.legs, list | tuple, "a list of designs")
        checks.store(self, legs=checks.entries("MultiTrigger: legs", self.legs))
        for i, leg in enumerate(self.legs):
            checks.instance(f"MultiTrigger: legs[{i}]", leg, Design, "a design such as a Ramp")
            if leg.capped_at_loss:
                problem = "cannot have capped_at_loss; set it on the MultiTrigger, to cap the whole"
                raise checks.refusal(f"MultiTrigger: legs[{i}]", problem)
        checks.choice("MultiTrigger: combine", self.combine, "sum", "max", "min")
        checks.instance("MultiTrigger: terms", self.terms, Layer, "a Layer")
        if isinstance(self.terms.attachment, ByChance):
            raise checks.refusal(
                "MultiTrigger: terms", "must attach at an amount, not a Quantile or a ReturnPeriod"
            )
        self._check_scale()
        unnamed = [on for on in ("damage", "index") if on in self.readings]
        if unnamed and len(self.readings) > 1:
            other = next(on for on in self.readings if on != unnamed[0])
            raise InputError(
                f"one leg reads {other!r} and another {unnamed[0]!r}. Legs that differ in what "
                "they read must each name an index with on=, which by default is 'damage'",
                place="MultiTrigger",
            )

    @property
    def on(self) -> Any:
        """What the legs read: one name, or if they differ, a tuple of names.

        Examples
        --------
        >>> from natpar_analytic import Binary
        >>> MultiTrigger([Binary(3, 10, on="a"), Binary(5, 10, on="b")]).on
        ('a', 'b')
        """
        return self.readings if len(self.readings) > 1 else self.readings[0]

    def simple_parts(self) -> dict[str, Design]:
        return self._of_legs("simple_parts")

    def knot_levels(self) -> dict[str, Level]:
        return self._of_legs("knot_levels")

    def parameters(self) -> dict[str, Level]:
        return self._of_legs("parameters") | {"scale": self.scale}

    def with_parameters(self, values: Mapping[str, Level]) -> Self:
        legs = []
        for i, leg in enumerate(self.legs):
            prefix = f"legs[{i}]."
            own = {k.removeprefix(prefix): v for k, v in values.items() if k.startswith(prefix)}
            legs.append(leg.with_parameters(own) if own else leg)
        scale: Any = values.get("scale", self.scale)
        return replace(self, legs=legs, scale=scale)

    @property
    def is_one_leg(self) -> bool:
        """Whether it only wraps another design. It is for the engine, and is not public API."""
        changes = self.terms != GROUND_UP or self.scale != 1 or self.capped_at_loss
        return len(self.legs) == 1 and not changes

    def without(self, leg: int) -> Self:
        """The same design with one leg fewer. It is for the engine, and is not public API."""
        return replace(self, legs=[*self.legs[:leg], *self.legs[leg + 1 :]])

    def curves(self, vectors: Floats) -> list[UnitCurve]:
        return [curve for leg, own in self._columns for curve in leg.curves(vectors[:, own])]

    def from_curves(
        self, vectors: Floats, row: Indices, curves: Iterator[Local], switches: Switches
    ) -> Local:
        legs = [
            leg.from_curves(vectors[:, own], row, curves, switches) for leg, own in self._columns
        ]
        paid = reduce(partial(_joined, self.combine, switches), legs)
        return _within(self.terms, paid, switches).times(self.terms.share * vectors[row, -1])

    @cached_property
    def _columns(self) -> list[tuple[Design, slice]]:
        """Each leg, and where its parameters are in the vector."""
        ends = np.cumsum([0, *(len(leg.parameters()) for leg in self.legs)]).tolist()
        return list(zip(self.legs, map(slice, ends[:-1], ends[1:]), strict=True))

    def _of_legs(self, method: str) -> dict[str, Any]:
        """What a method of each leg gives by name, with the leg's place before the names."""
        return {
            f"legs[{i}].{name}": value
            for i, leg in enumerate(self.legs)
            for name, value in getattr(leg, method)().items()
        }


def _joined(how: str, switches: Switches, first: Local, second: Local) -> Local:
    """The sum, the larger or the smaller of two payouts."""
    if how == "sum":
        slope = None if first.slope is None or second.slope is None else first.slope + second.slope
        return Local(first.value + second.value, slope)
    switches.append((first, second))
    return _chosen((first.value > second.value) == (how == "max"), first, second)


def _within(terms: Layer, paid: Local, switches: Switches) -> Local:
    """The payout after a layer's attachment and limit."""

    def flat(amount: Any) -> Local:
        return Local(np.array(amount), None if paid.slope is None else np.zeros(()))

    if attachment := flat(terms.attachment).value:
        switches.append((paid, flat(attachment)))
        above = Local(paid.value - attachment * (not terms.franchise), paid.slope)
        paid = _chosen(paid.value > attachment * (1 + TIE), above, flat(0.0))
    return _joined("min", switches, paid, flat(terms.limit)) if terms.limit < np.inf else paid


def _chosen(is_first: Mask, first: Local, second: Local) -> Local:
    value = np.where(is_first, first.value, second.value)
    if first.slope is None or second.slope is None:
        return Local(value)
    return Local(value, np.where(is_first, first.slope, second.slope))


@DESIGNS.register("payout_grid")
@dataclass(frozen=True)
class PayoutGrid(CombinedDesign):
    """Pays by a table of two indices, such as a cyclone's strength and its distance.

    It pays ``scale`` times the fraction at the furthest row trigger and the furthest column trigger
    that have been passed, and nothing unless the first of each has been. Any trigger, fraction or
    the scale may be left open as None.

    Parameters
    ----------
    rows, columns : sequence of float or Quantile
        The triggers on the first index and on the second, in the order in which they are passed.
    fractions : sequence of sequences of float
        A list for each row, with the share of the scale that is paid in each column, from 0 to 1.
    scale : float, optional
        The payout at a fraction of 1.
    on : pair of str
        The names of the two indices.
    below : pair of bool, default (False, False)
        For each index, whether a trigger is passed by a reading below it.
    inclusive : bool, default False
        Whether a reading exactly at a trigger has passed it.
    capped_at_loss : bool, default False
        Pay no more than the ground-up loss, as where proof of loss is required.

    Raises
    ------
    InputError
        If the fractions do not fill the table, or triggers run against ``below``.

    Examples
    --------
    >>> grid = PayoutGrid(
    ...     [111, 130], [50, 20], [[0.1, 0.25], [0.4, 1]], 1000,
    ...     on=("wind", "distance"), below=(False, True),
    ... )
    >>> grid({"wind": [120, 140, 140], "distance": [10, 30, 80]}).tolist()
    [250.0, 400.0, 0.0]
    """

    rows: Sequence[Level]
    columns: Sequence[Level]
    fractions: Sequence[Sequence[float | None]]
    scale: float | None = None
    _: KW_ONLY
    on: tuple[Reading, Reading]
    below: tuple[bool, bool] = (False, False)
    inclusive: bool = False

    knot_fields = ("rows", "columns")
    list_fields = ("rows", "columns")

    def __post_init__(self) -> None:
        for name, kind in (("on", "names"), ("below", "True or False")):
            pair = getattr(self, name)
            if not (isinstance(pair, list | tuple) and len(pair) == 2):
                problem = f"must be a pair of {kind}, one for each index, not {pair!r}"
                raise checks.refusal(f"PayoutGrid: {name}", problem)
        for name in self.on:
            require_reading("PayoutGrid: on", name)
        if self.on[0] == self.on[1] or {"index", "damage"} & set(self.on):
            raise checks.refusal("PayoutGrid: on", f"must name two indices, not {self.on!r}")
        checks.store(
            self,
            on=tuple(self.on),
            below=tuple(checks.flag("PayoutGrid: below", each) for each in self.below),
            inclusive=checks.flag("PayoutGrid: inclusive", self.inclusive),
        )
        checks.store(self, rows=self._triggers("rows", 0), columns=self._triggers("columns", 1))
        checks.store(self, fractions=self._table())
        self._check_scale()

    def _triggers(self, name: str, axis: int) -> tuple[Level, ...]:
        label, below = f"PayoutGrid: {name}", self.below[axis]
        levels = tuple(
            x if x is None or isinstance(x, ByChance) else checks.number(f"{label}[{i}]", x)
            for i, x in enumerate(checks.entries(label, getattr(self, name)))
        )
        known = [x for x in levels if isinstance(x, float)]
        if (np.diff(known) * (-1 if below else 1) <= 0).any():
            raise checks.refusal(
                label,
                f"must {'fall' if below else 'rise'} strictly, since below is {below} for "
                f"{self.on[axis]!r}, not be {', '.join(f'{x:g}' for x in known)}",
            )
        return levels

    def _table(self) -> tuple[tuple[float | None, ...], ...]:
        label, shape = "PayoutGrid: fractions", (len(self.rows), len(self.columns))
        given = [[None] * shape[1]] * shape[0] if self.fractions is None else self.fractions
        lines = [
            checks.entries(f"{label}[{i}]", x) for i, x in enumerate(checks.entries(label, given))
        ]
        if [len(line) for line in lines] != [shape[1]] * shape[0]:
            problem = f"must be {shape[0]} lists, one for each row, of {shape[1]} fractions each"
            raise checks.refusal(label, problem)
        return tuple(
            tuple(
                x if x is None else checks.number(f"{label}[{i}][{j}]", x, at_least=0, at_most=1)
                for j, x in enumerate(line)
            )
            for i, line in enumerate(lines)
        )

    def simple_parts(self) -> dict[str, Design]:
        """Steps on each index. They only count the triggers, and are no part of the payout."""
        return {
            name: Tiered(levels, [1] * len(levels), 1, on=on, below=below, inclusive=self.inclusive)
            for name, levels, on, below in zip(
                self.list_fields, (self.rows, self.columns), self.on, self.below, strict=True
            )
        }

    def knot_levels(self) -> dict[str, Level]:
        return self._flatten(self.list_fields)

    def parameters(self) -> dict[str, Level]:
        cells = {
            f"fractions[{i}][{j}]": fraction
            for i, line in enumerate(self.fractions)
            for j, fraction in enumerate(line)
        }
        return self.knot_levels() | cells | {"scale": self.scale}

    def with_parameters(self, values: Mapping[str, Level]) -> Self:
        flat: list[Any] = list((self.parameters() | dict(values)).values())
        rows, width = len(self.rows), len(self.columns)
        cells = flat[rows + width : -1]
        table = [cells[start : start + width] for start in range(0, len(cells), width)]
        columns = flat[rows : rows + width]
        return replace(self, rows=flat[:rows], columns=columns, fractions=table, scale=flat[-1])

    def curves(self, vectors: Floats) -> list[UnitCurve]:
        """The number of triggers that each index has passed."""
        triggers = np.split(vectors[:, : len(self.knot_levels())], [len(self.rows)], axis=1)
        steps = partial(Payouts.through, steps=True, inclusive=self.inclusive)
        return [
            UnitCurve(on, steps(knots, np.ones(knots.shape).cumsum(axis=1), below=below))
            for on, knots, below in zip(self.on, triggers, self.below, strict=True)
        ]

    def from_curves(
        self, vectors: Floats, row: Indices, curves: Iterator[Local], switches: Switches
    ) -> Local:
        down, across = next(curves), next(curves)
        rows, columns = len(self.rows), len(self.columns)
        table = np.zeros((len(vectors), rows + 1, columns + 1))
        cells = vectors[:, rows + columns : -1] * vectors[:, -1:]
        table[:, 1:, 1:] = cells.reshape(-1, rows, columns)
        value = np.asarray(table[row, down.value.astype(np.intp), across.value.astype(np.intp)])
        return Local(value, None if down.slope is None else np.zeros(value.shape))
