"""Payout designs: what a parametric contract pays at each reading.

A design names its parameters, and turns any values of them into one common form, the
piecewise-linear `Payouts`. The engine and the search for a price see only that form. The designs
here have one reading each, and those of `combined` are made of them.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.kinds import Kinds
from natpar_analytic._model.notebook import Printed
from natpar_analytic._model.payout import Local, Payouts, Switches
from natpar_analytic._model.quantile import ByChance
from natpar_analytic._numerics.arrays import TIE, TINY, Floats, Indices, as_on_paper
from natpar_analytic._numerics.estimate import Numeric

Level = float | ByChance | None
# "damage", "index", or the name of one of a risk's indices.
Reading = str


class UnitCurve(NamedTuple):
    """A part of a design that has one reading, at a scale of 1."""

    on: Reading
    payouts: Payouts


@dataclass(frozen=True, repr=False)
class _Cappable(Printed):
    """The field that every design has. It is printed last, and only if it is set."""

    capped_at_loss: bool = field(default=False, kw_only=True)

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "__repr__" not in vars(cls):  # or else `dataclass` would write one with every field
            cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        shown = {each.name for each in fields(self) if each.repr}
        arguments = (f"{k}={v!r}" for k, v in self._arguments().items() if k in shown)
        return f"{type(self).__qualname__}({', '.join(arguments)})"

    def _arguments(self) -> dict[str, Any]:
        arguments = super()._arguments()
        is_capped = arguments.pop("capped_at_loss")
        return arguments | ({"capped_at_loss": True} if is_capped else {})


class Design(_Cappable, ABC):
    """A payout as a function of the damage index (``on="damage"``) or the index (``on="index"``).

    The damage index is the vulnerability curve at the observed index, never a realised loss. Where
    a risk has named indices, ``on`` is one of the names. A parameter left as None is open, for
    `calibrate` or `price` to choose. A knot is a reading at which the payout jumps or bends.

    Calling a design and `open` are public. The other members declared here are for the engine, and
    are not public API. To it the parameters are one vector: the knots, any fractions, the scale.

    To add a design, write a frozen dataclass whose fields are the knots, ``scale`` and ``on``. Set
    `knot_fields`, define `payouts`, and decorate it with ``@DESIGNS.register("name")``.
    """

    on: Any  # a `Reading`, or several
    scale: float | None

    # The fields that hold levels of the reading.
    knot_fields: ClassVar[tuple[str, ...]]

    # The fields that hold lists.
    list_fields: ClassVar[tuple[str, ...]] = ()

    # Whether a knot may be given twice, for a jump.
    _may_jump: ClassVar[bool] = False

    def __post_init__(self) -> None:
        owner = type(self).__name__
        require_reading(f"{owner}: on", self.on)
        for name in ("below", "inclusive"):
            if getattr(self, name, None) is not None:
                checks.store(self, **{name: checks.flag(f"{owner}: {name}", getattr(self, name))})
        self._check_cap()
        knots, checked = self.knot_levels(), {}
        for name, value in self.parameters().items():
            if value is None or (isinstance(value, ByChance) and name in knots):
                continue
            low, high = (None, None) if name in knots else (0, None if name == "scale" else 1)
            checked[name] = checks.number(f"{owner}: {name}", value, at_least=low, at_most=high)
        checks.store(self, **self._fields(checked))
        self._order()

    def __call__(self, reading: ArrayLike | Mapping[str, ArrayLike]) -> Numeric:
        """The payout at these readings.

        Parameters
        ----------
        reading : float or array_like, or a mapping or DataFrame of them
            Damage ratios or values of the index, as ``on`` says. A design on several indices takes
            them by name.

        Returns
        -------
        float or ndarray
            The payouts, in the shape of ``reading``. They are before any cap at the loss.

        Raises
        ------
        InputError
            If a parameter is still open or a `Quantile`, or a reading is missing.

        Examples
        --------
        >>> Binary(trigger=0.5, scale=100)(0.75)
        100.0
        """
        named: Any = reading
        if not (isinstance(reading, Mapping) or hasattr(reading, "columns")):
            named = {self.readings[0]: reading} if len(self.readings) == 1 else {}
        if any(name not in named for name in self.readings):
            raise InputError(
                f"{type(self).__name__} reads {' and '.join(map(repr, self.readings))}; "
                "give the readings under those names, in a mapping or a DataFrame"
            )
        x = {name: checks.numbers("reading", named[name], infinite=True) for name in self.readings}
        try:
            np.broadcast_shapes(*(values.shape for values in x.values()))
        except ValueError:
            shapes = " and ".join(str(values.shape) for values in x.values())
            raise InputError(f"the readings must be of one shape, not {shapes}") from None
        paid = self.paid(x)
        return paid if paid.ndim else float(paid)

    @property
    def open(self) -> tuple[str, ...]:
        """The names of the parameters that are left as None.

        Examples
        --------
        >>> Ramp(strike=0.2).open
        ('exit', 'scale')
        """
        return tuple(name for name, value in self.parameters().items() if value is None)

    @abstractmethod
    def payouts(self, vectors: Floats) -> Payouts:
        """This design with each row of ``vectors`` as its parameters.

        ``vectors`` has the shape (candidates, parameters), in the order of `parameters`. The payout
        must never be negative, and must be proportional to the scale, as calibration assumes.
        """

    @property
    def readings(self) -> tuple[Reading, ...]:
        """What the design reads, each once."""
        return (self.on,)

    def simple_parts(self) -> dict[str, "Design"]:
        """The designs of one reading that it is made of, by the prefix of their parameters."""
        return {"": self}

    def curves(self, vectors: Floats) -> list[UnitCurve]:
        """The `simple_parts`, with each row of ``vectors`` as the parameters but for the scales."""
        unit = np.column_stack([vectors[:, :-1], np.ones(len(vectors))])
        return [UnitCurve(self.on, self.payouts(unit))]

    def from_curves(
        self, vectors: Floats, row: Indices, curves: Iterator[Local], switches: Switches
    ) -> Local:
        """The payout, from the values of its `curves` in turn, which broadcast with ``row``.

        It adds to ``switches`` each comparison that it makes, the innermost first.
        """
        return next(curves).times(vectors[row, -1])

    def paid(self, readings: Mapping[Reading, Floats]) -> Floats:
        """The payout at these readings, which broadcast together."""
        vectors, row = self.vector()[None], np.zeros((), dtype=np.intp)
        values = (Local(payouts.at(readings[on])) for on, payouts in self.curves(vectors))
        with np.errstate(invalid="ignore"):  # a scale of 0 pays nothing at an infinite reading
            paid = self.from_curves(vectors, row, values, []).value
        return as_on_paper(np.fmax(paid, 0.0))

    def greatest_payout(self) -> float:
        """The most that it pays at any readings, which is infinite if it has no cap."""
        sections = {on: [-np.inf, np.inf] for on in self.readings}
        for on, payouts in self.curves(self.vector()[None]):
            knots = payouts.knots[0]
            beside = 4 * TIE * np.abs(knots) + TINY
            sections[on] += [*knots, *knots - beside, *knots + beside]
        if self.readings == ("damage",):
            sections["damage"] = np.clip(sections["damage"], 0.0, 1.0).tolist()
        grids = np.meshgrid(*map(np.unique, sections.values()), sparse=True)
        return float(self.paid(dict(zip(sections, grids, strict=True))).max())

    def paying_side(self, harm: int) -> int:
        """Whether it pays on high readings (1) or low ones (−1), if damage runs with ``harm``."""
        below = getattr(self, "below", None)
        return self.direction(harm) if below is None else -1 if below else 1

    def knot_levels(self) -> dict[str, Level]:
        """The knots by name. One in a list has a name such as ``triggers[0]``."""
        return self._flatten(self.knot_fields)

    def knot_readings(self) -> dict[str, Reading]:
        """The reading that each knot is a level of."""
        each = (part.on for part in self.simple_parts().values() for _ in part.knot_levels())
        return dict(zip(self.knot_levels(), each, strict=True))

    def parameters(self) -> dict[str, Level]:
        """Every parameter by name, in the order of the vector."""
        return self._flatten([*(self.list_fields or self.knot_fields), "scale"])

    def vector(self) -> Floats:
        """The parameters of a design that has a number for each."""
        parameters = self.parameters()
        for name, value in parameters.items():
            if not isinstance(value, float):
                remedy = "give it, or use calibrate or price" if value is None else "use a Contract"
                state = "open" if value is None else f"a {type(value).__name__}"
                raise InputError(f"{type(self).__name__}: {name} is {state}; {remedy}")
        return np.array(list(parameters.values()))

    def with_parameters(self, values: Mapping[str, Level]) -> Self:
        """A copy with these parameters, named as in `open`, replaced."""
        block: Any = self
        copy: Self = replace(block, **self._fields(values))
        return copy

    def _check_cap(self) -> None:
        label = f"{type(self).__name__}: capped_at_loss"
        checks.store(self, capped_at_loss=checks.flag(label, self.capped_at_loss))

    def _order(self) -> int:
        """1 if the knots rise, −1 if they fall, and 0 if too few are numbers to tell."""
        known = [value for value in self.knot_levels().values() if isinstance(value, float)]
        signs = {(b > a) - (b < a) for a, b in pairwise(known)}
        levels = list(self.knot_levels().values())
        if self._may_jump and all(_is_jump(levels, a) for a, b in pairwise(known) if a == b):
            signs.discard(0)
        if 0 in signs or len(signs) > 1:
            raise InputError(
                f"{type(self).__name__}: {' and '.join(self.knot_fields)} must rise or fall "
                f"strictly, not be {', '.join(f'{value:g}' for value in known)}"
                + ". For a jump, give one knot twice in a row"
                * self._may_jump
            )
        return signs.pop() if signs else 0

    def direction(self, harm: int) -> int:
        """The order that open knots keep, if damage rises (1) or falls (−1) with the reading."""
        return self._order() or harm

    def _flatten(self, fields: Sequence[str]) -> dict[str, Level]:
        """The values of these fields, with each entry of a list under a name of its own."""
        flat: dict[str, Level] = {}
        for name in fields:
            value = getattr(self, name)
            if name in self.list_fields:
                flat.update({f"{name}[{i}]": entry for i, entry in enumerate(value)})
            else:
                flat[name] = value
        return flat

    def _fields(self, values: Mapping[str, Level]) -> dict[str, Any]:
        """The inverse of `_flatten`: the fields that result when these parameters are replaced."""
        fields: dict[str, Any] = {}
        for key, value in values.items():
            name, listed, position = key.rstrip("]").partition("[")
            if listed:
                old, i = fields.get(name, getattr(self, name)), int(position)
                fields[name] = (*old[:i], value, *old[i + 1 :])
            else:
                fields[name] = value
        return fields


def require_reading(label: str, on: object) -> None:
    """Refuse what cannot name a reading. Whether a risk has it shows when the two meet."""
    if not (isinstance(on, str) and on):
        problem = f"must be 'damage', 'index' or the name of an index, not {on!r}"
        raise checks.refusal(label, problem)


def _is_jump(levels: list[Level], level: float) -> bool:
    """Whether a level is given just twice, and in a row."""
    return levels.count(level) == 2 and levels[levels.index(level) + 1] == level


DESIGNS = Kinds[type[Design]]()


@DESIGNS.register("continuous")
@dataclass(frozen=True)
class Continuous(Design):
    """Pays in proportion to how far the reading x has passed a trigger, with no cap.

    The payout is scale · (x − trigger)⁺. On damage, this is the paper's continuous design.

    Parameters
    ----------
    trigger : float or Quantile, optional
        The reading at which the payout starts. Left out, it is open for `price` to choose.
    scale : float, optional
        The money paid for each unit of the reading, at least 0. It too may be left open.
    on : str, default "damage"
        What the design reads: "damage" for the damage curve at the observed index, "index" for the
        index itself, or the name of one of the risk's indices.
    below : bool, default False
        Pay scale · (trigger − x)⁺ instead, for a reading that is harmful when low.
    capped_at_loss : bool, default False
        Pay no more than the ground-up loss, as where proof of loss is required.

    Raises
    ------
    InputError
        If a parameter is not a finite number, or the scale is negative.

    Examples
    --------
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
    """Pays a fixed amount when the reading is above a trigger, and otherwise nothing.

    Parameters
    ----------
    trigger : float or Quantile, optional
        The reading that must be passed. Left out, it is open for `price` to choose.
    scale : float, optional
        The amount that is paid, at least 0. It too may be left open.
    on : str, default "damage"
        What the design reads: "damage" for the damage curve at the observed index, "index" for the
        index itself, or the name of one of the risk's indices.
    below : bool, default False
        Pay when the reading is below the trigger instead.
    inclusive : bool, default False
        Whether a reading exactly at the trigger pays.
    capped_at_loss : bool, default False
        Pay no more than the ground-up loss, as where proof of loss is required.

    Raises
    ------
    InputError
        If a parameter is not a finite number, or the scale is negative.

    Examples
    --------
    >>> Binary(trigger=24, scale=80, on="index", below=True)([25, 24, 23]).tolist()
    [0.0, 0.0, 80.0]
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


# The design that a compound year or a portfolio gives to a bare risk. It is known by its identity.
NO_DESIGN = Binary(0.0, 0.0, on="index")


@DESIGNS.register("ramp")
@dataclass(frozen=True)
class Ramp(Design):
    """Pays nothing up to ``strike``, ``scale`` from ``exit`` on, and linearly in between.

    Parameters
    ----------
    strike, exit : float or Quantile, optional
        The readings at which the payout starts and is full. Their order gives the direction.
        Either may be left open for `price` to choose.
    scale : float, optional
        The full payout, at least 0. It too may be left open.
    on : str, default "damage"
        What the design reads: "damage" for the damage curve at the observed index, "index" for the
        index itself, or the name of one of the risk's indices.
    below : bool, optional
        Whether low readings pay. It matters only while the strike or the exit is open; by default
        the ramp then runs the way that damage does.
    capped_at_loss : bool, default False
        Pay no more than the ground-up loss, as where proof of loss is required.

    Raises
    ------
    InputError
        If the strike equals the exit, or their order contradicts ``below``.

    Examples
    --------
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
        """The knots and the payout at each, both of shape (candidates, knots)."""
        count = vectors.shape[1] // 2
        levels = vectors[:, count:-1] * vectors[:, -1:]
        return vectors[:, :count], as_on_paper(levels) if len(vectors) == 1 else levels


@DESIGNS.register("tiered")
@dataclass(frozen=True)
class Tiered(_ListedDesign):
    """Pays ``scale`` times the fraction of the furthest trigger that the reading has passed.

    Either list, or any entry of it, may be left open as None, for `price` to choose.

    Parameters
    ----------
    triggers : sequence of float or Quantile, optional
        The readings at which the payout steps. They must rise or fall strictly.
    fractions : sequence of float, optional
        The share of the scale that each trigger pays, from 0 to 1.
    scale : float, optional
        The payout at a fraction of 1. It too may be left open.
    on : str, default "damage"
        What the design reads: "damage" for the damage curve at the observed index, "index" for the
        index itself, or the name of one of the risk's indices.
    below : bool, default False
        Whether a trigger is passed by a reading below it.
    inclusive : bool, default False
        Whether a reading exactly at a trigger has passed it.
    capped_at_loss : bool, default False
        Pay no more than the ground-up loss, as where proof of loss is required.

    Raises
    ------
    InputError
        If neither list is given, their lengths differ, or the triggers are out of order.

    Examples
    --------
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

    Either list, or any entry of it, may be left open as None, for `price` to choose.

    Parameters
    ----------
    knots : sequence of float or Quantile, optional
        Two or more readings, which must rise or fall. At one that is given twice the payout jumps,
        from the first of its two fractions to the second.
    fractions : sequence of float, optional
        The share of the scale that is paid at each knot, from 0 to 1.
    scale : float, optional
        The payout at a fraction of 1. It too may be left open.
    on : str, default "damage"
        What the design reads: "damage" for the damage curve at the observed index, "index" for the
        index itself, or the name of one of the risk's indices.
    inclusive : bool, default False
        Whether a reading exactly at a jump pays the second fraction.
    capped_at_loss : bool, default False
        Pay no more than the ground-up loss, as where proof of loss is required.

    Raises
    ------
    InputError
        If neither list is given, their lengths differ, or the knots are out of order.

    Examples
    --------
    >>> Schedule([0.25, 0.5, 1], [0, 0.5, 1], scale=80)(0.75)
    60.0

    A minimum payment of a tenth, from the trigger on:

    >>> Schedule([30, 30, 50], [0, 0.1, 1], 100, on="index", inclusive=True)([29, 30]).tolist()
    [0.0, 10.0]
    """

    knots: Sequence[Level] | None = None
    fractions: Sequence[float | None] | None = None
    scale: float | None = None
    _: KW_ONLY
    on: Reading = "damage"
    inclusive: bool = False

    knot_fields = ("knots",)
    list_fields = ("knots", "fractions")
    _least_knots = 2
    _may_jump = True

    def direction(self, harm: int) -> int:
        return super().direction(harm * self._trend)

    def paying_side(self, harm: int) -> int:
        return self.direction(harm) * self._trend

    def payouts(self, vectors: Floats) -> Payouts:
        knots, levels = self._points(vectors)
        # A jump is passed in the order in which the knots are listed.
        below = bool((knots[:, 0] > knots[:, -1]).any() and not np.diff(knots).all())
        return Payouts.through(knots, levels, below=below, inclusive=self.inclusive)
