"""Payout designs: what a parametric contract pays at each reading."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.kinds import Kinds
from natpar_analytic._model.notebook import Printed
from natpar_analytic._model.payout import Payouts
from natpar_analytic._model.quantile import Quantile
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.estimate import Figure

Level = float | Quantile | None
Reading = Literal["damage", "index"]


class Design(Printed, ABC):
    """A payout as a function of the damage index (``on="damage"``) or the index (``on="index"``).

    The damage index is the vulnerability curve at the observed index, never a realised loss. A
    parameter left as None is open, for `calibrate` or `price` to choose.

    Internally the parameters form one vector: the knots, then any fractions, then the scale.
    """

    on: Reading
    scale: float | None

    # The fields that hold levels of the reading.
    knot_fields: ClassVar[tuple[str, ...]]

    # The fields that hold lists.
    list_fields: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        owner = type(self).__name__
        checks.choice(f"{owner}: on", self.on, "damage", "index")
        for name in ("below", "inclusive"):
            if getattr(self, name, None) is not None:
                checks.store(self, **{name: checks.flag(f"{owner}: {name}", getattr(self, name))})
        knots, checked = self.knot_levels(), {}
        for name, value in self.parameters().items():
            if value is None or (isinstance(value, Quantile) and name in knots):
                continue
            low, high = (None, None) if name in knots else (0, None if name == "scale" else 1)
            checked[name] = checks.number(f"{owner}: {name}", value, at_least=low, at_most=high)
        checks.store(self, **self._fields(checked))
        self._order()

    def __call__(self, reading: ArrayLike) -> Figure:
        """The payout at these readings."""
        x = checks.numbers("reading", reading, infinite=True)
        paid = self.payouts(self.vector()[None]).at(x)
        return paid if x.ndim else float(paid)

    @property
    def open(self) -> tuple[str, ...]:
        """The names of the parameters that are left as None."""
        return tuple(name for name, value in self.parameters().items() if value is None)

    @abstractmethod
    def payouts(self, vectors: Floats) -> Payouts:
        """This design with each line of ``vectors`` as its parameters."""

    def knot_levels(self) -> dict[str, Level]:
        return self._flatten(self.knot_fields)

    def parameters(self) -> dict[str, Level]:
        return self._flatten([*(self.list_fields or self.knot_fields), "scale"])

    def vector(self) -> Floats:
        """The parameters of a design that has a number for each."""
        parameters = self.parameters()
        for name, value in parameters.items():
            if not isinstance(value, float):
                remedy = "give it, or use calibrate or price" if value is None else "use a Contract"
                state = "open" if value is None else "a Quantile"
                raise InputError(f"{type(self).__name__}: {name} is {state}; {remedy}")
        return np.array(list(parameters.values()))

    def with_parameters(self, values: Mapping[str, Level]) -> Self:
        """A copy with these parameters, named as in `open`, replaced."""
        block: Any = self
        copy: Self = replace(block, **self._fields(values))
        return copy

    def _order(self) -> int:
        """1 if the knots rise, −1 if they fall, and 0 if too few are numbers to tell."""
        known = [value for value in self.knot_levels().values() if isinstance(value, float)]
        signs = {(b > a) - (b < a) for a, b in pairwise(known)}
        if 0 in signs or len(signs) > 1:
            raise InputError(
                f"{type(self).__name__}: {' and '.join(self.knot_fields)} must rise or fall "
                f"strictly, not be {', '.join(f'{value:g}' for value in known)}"
            )
        return signs.pop() if signs else 0

    def direction(self, harm: int) -> int:
        """The order that open knots keep, if damage rises (1) or falls (−1) with the reading."""
        return self._order() or harm

    def _flatten(self, fields: Sequence[str]) -> dict[str, Level]:
        flat: dict[str, Level] = {}
        for name in fields:
            value = getattr(self, name)
            if name in self.list_fields:
                flat.update({f"{name}[{i}]": entry for i, entry in enumerate(value)})
            else:
                flat[name] = value
        return flat

    def _fields(self, values: Mapping[str, Level]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key, value in values.items():
            name, listed, position = key.rstrip("]").partition("[")
            if listed:
                old, i = fields.get(name, getattr(self, name)), int(position)
                fields[name] = (*old[:i], value, *old[i + 1 :])
            else:
                fields[name] = value
        return fields


DESIGNS = Kinds[Design]()


@DESIGNS.register("continuous")
@dataclass(frozen=True)
class Continuous(Design):
    """Pays scale · (x − trigger)⁺, or scale · (trigger − x)⁺ with ``below=True``.

    >>> Continuous(trigger=0.5, scale=100)([0.25, 0.75]).tolist()
    [0.0, 25.0]
    """

    trigger: Level = None
    scale: float | None = None
    _: KW_ONLY
    on: Reading = "damage"
    below: bool = False

    knot_fields = ("trigger",)

    def payouts(self, vectors: Floats) -> Payouts:
        trigger, scale = vectors[:, :1], vectors[:, 1]
        return Payouts.through(trigger, 0 * trigger, steps=True, last_slope=scale, below=self.below)


@DESIGNS.register("binary")
@dataclass(frozen=True)
class Binary(Design):
    """Pays ``scale`` when the reading is above the trigger, or below it with ``below=True``.

    A reading at the trigger pays only with ``inclusive=True``.
    """

    trigger: Level = None
    scale: float | None = None
    _: KW_ONLY
    on: Reading = "damage"
    below: bool = False
    inclusive: bool = False

    knot_fields = ("trigger",)

    def payouts(self, vectors: Floats) -> Payouts:
        return Payouts.through(
            vectors[:, :1], vectors[:, 1:], steps=True, below=self.below, inclusive=self.inclusive
        )


@DESIGNS.register("ramp")
@dataclass(frozen=True)
class Ramp(Design):
    """Pays nothing up to ``strike``, ``scale`` from ``exit`` on, and linearly in between.

    It takes its direction from the two. While either is open it runs the way that damage does,
    unless ``below`` says which way it runs.

    >>> Ramp(strike=24, exit=20, scale=80, on="index")([25, 23, 10]).tolist()
    [0.0, 20.0, 80.0]
    """

    strike: Level = None
    exit: Level = None
    scale: float | None = None
    _: KW_ONLY
    on: Reading = "damage"
    below: bool | None = None

    knot_fields = ("strike", "exit")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.below is not None and self._order() == (1 if self.below else -1):
            raise InputError(
                f"Ramp: below={self.below} contradicts strike {self.strike} and exit {self.exit}"
            )

    def direction(self, harm: int) -> int:
        return super().direction(harm if self.below is None else -1 if self.below else 1)

    def payouts(self, vectors: Floats) -> Payouts:
        return Payouts.through(vectors[:, :2], vectors[:, 2:] * [0.0, 1.0])


class _ListedDesign(Design):
    """A design with a list of knots and a fraction of the scale for each."""

    fractions: Sequence[float | None] | None
    _least_knots: ClassVar[int]

    def __post_init__(self) -> None:
        owner = type(self).__name__
        lists = {
            name: checks.entries(f"{owner}: {name}", getattr(self, name), least=self._least_knots)
            for name in self.list_fields
            if getattr(self, name) is not None
        }
        if not lists:
            raise InputError(
                f"{owner}: give {self.knot_fields[0]} or fractions, so that their number is known"
            )
        checks.same_length(owner, **lists)
        all_open = (None,) * len(next(iter(lists.values())))
        checks.store(self, **{n: lists.get(n, all_open) for n in self.list_fields})
        super().__post_init__()

    @property
    def _trend(self) -> int:
        """−1 if the last known fraction is less than the first, otherwise 1."""
        known = [fraction for fraction in self.fractions or () if fraction is not None]
        return -1 if known and known[-1] < known[0] else 1

    @staticmethod
    def _points(vectors: Floats) -> tuple[Floats, Floats]:
        count = vectors.shape[1] // 2
        return vectors[:, :count], vectors[:, count:-1] * vectors[:, -1:]


@DESIGNS.register("tiered")
@dataclass(frozen=True)
class Tiered(_ListedDesign):
    """Pays ``scale`` times the fraction of the furthest trigger that the reading has passed.

    Either list, or any entry of it, may be left open. Fractions lie between 0 and 1.

    >>> Tiered([24, 22], [0.5, 1], scale=80, on="index", below=True)([24, 23, 21]).tolist()
    [0.0, 40.0, 80.0]
    """

    triggers: Sequence[Level] | None = None
    fractions: Sequence[float | None] | None = None
    scale: float | None = None
    _: KW_ONLY
    on: Reading = "damage"
    below: bool = False
    inclusive: bool = False

    knot_fields = ("triggers",)
    list_fields = ("triggers", "fractions")
    _least_knots = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        passing = -1 if self.below else 1
        if self._order() == -passing and self._trend > 0:
            raise InputError(
                f"Tiered: with below={self.below}, triggers {self.triggers} would pay most at the "
                f"mildest reading; set below={not self.below}, or list them in the order passed"
            )

    def direction(self, harm: int) -> int:
        return super().direction((-1 if self.below else 1) * self._trend)

    def payouts(self, vectors: Floats) -> Payouts:
        return Payouts.through(
            *self._points(vectors), steps=True, below=self.below, inclusive=self.inclusive
        )


@DESIGNS.register("schedule")
@dataclass(frozen=True)
class Schedule(_ListedDesign):
    """Pays ``scale`` times a fraction that is linear between the knots and flat outside them.

    Either list, or any entry of it, may be left open. Fractions lie between 0 and 1.

    >>> Schedule([0.25, 0.5, 1], [0, 0.5, 1], scale=80)(0.75)
    60.0
    """

    knots: Sequence[Level] | None = None
    fractions: Sequence[float | None] | None = None
    scale: float | None = None
    _: KW_ONLY
    on: Reading = "damage"

    knot_fields = ("knots",)
    list_fields = ("knots", "fractions")
    _least_knots = 2

    def direction(self, harm: int) -> int:
        return super().direction(harm * self._trend)

    def payouts(self, vectors: Floats) -> Payouts:
        return Payouts.through(*self._points(vectors))
