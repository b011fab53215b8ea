"""A damage curve that is given as a table, with or without uncertainty around it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.vulnerability import VULNERABILITIES, Minus, Vulnerability
from natpar_analytic._numerics.arrays import TIE, Floats, clip


@VULNERABILITIES.register("tabulated")
@dataclass(frozen=True, repr=False)
class TabulatedDamage(Vulnerability):
    """Damage that is linear between the points of a table and flat outside it.

    Parameters
    ----------
    index : sequence of float
        Two or more values of the index, which must rise or fall throughout.
    damage : sequence of float
        The damage ratio at each, from 0 to 1. It need not be monotone.
    sd : float or sequence of float, optional
        Secondary uncertainty: the damage ratio is then a beta variable with the curve as its mean.
        Give a standard deviation for each point, which is linear between them too, or one for all
        the points at which damage is neither 0 nor 1. A design on damage reads the curve itself.

    Raises
    ------
    InputError
        If the lists differ in length, the index is out of order, or an sd is too great for a beta
        variable with that mean.

    Examples
    --------
    >>> TabulatedDamage(index=[0, 1, 3], damage=[0, 0.5, 1])(2)
    0.75
    """

    index: Sequence[float]
    damage: Sequence[float]
    sd: Sequence[float] | float | None = None

    def __post_init__(self) -> None:
        index = checks.column("TabulatedDamage: index", self.index, least=2)
        damage = checks.column("TabulatedDamage: damage", self.damage, at_least=0, at_most=1)
        checks.same_length("TabulatedDamage", index=index, damage=damage)
        wrong = np.flatnonzero(np.diff(index) * np.sign(index[1] - index[0]) <= 0)
        if len(wrong):
            raise InputError(
                "TabulatedDamage: index must rise or fall throughout, "
                f"but {index[wrong[0]]:g} is followed by {index[wrong[0] + 1]:g}"
            )
        checks.store(self, index=index, damage=damage)
        if self.sd is not None:
            self._check_sd()

    def __repr__(self) -> str:
        sd = "" if self.sd is None else f", sd={self.sd}"
        return f"TabulatedDamage(index={self.index}, damage={self.damage}{sd})"

    def _check_sd(self) -> None:
        if isinstance(self.sd, Iterable) and getattr(self.sd, "shape", None) != ():
            sd = checks.column("TabulatedDamage: sd", self.sd, at_least=0)
            checks.same_length("TabulatedDamage", index=tuple(self.index), sd=sd)
            checks.store(self, sd=sd)
        else:
            checks.store_number(self, "sd", at_least=0)
            if self.sd and not self.is_uncertain:
                raise InputError(
                    "TabulatedDamage: sd needs a point with a damage between 0 and 1, since there "
                    "can be no spread at either"
                )
        # The greatest sd is concave in the mean, so what holds at the points holds between them.
        for x, mean, spread in zip(*self._table, self._sd_table, strict=True):
            if spread and spread >= (most := math.sqrt(mean * (1 - mean))) * (1 - TIE):
                allowed = f"below {most:.6g}" if most else "0"
                raise InputError(
                    f"TabulatedDamage: no beta law has a mean of {mean:g} and an sd of {spread:g}, "
                    f"as at index {x:g}; there the sd must be {allowed}"
                )

    @cached_property
    def _sd_table(self) -> Floats:
        if isinstance(self.sd, tuple):
            return np.array(self.sd)[np.argsort(self.index)]
        return np.where((self._table[1] > 0) & (self._table[1] < 1), self.sd or 0.0, 0.0)

    @property
    def is_uncertain(self) -> bool:
        return self.sd is not None and bool(self._sd_table.any())

    def sd_at(self, x: Floats) -> Floats:
        return np.interp(x, self._table[0], self._sd_table)

    @cached_property
    def _table(self) -> Floats:
        """The index and the damage, of shape (2, points), with the index ascending."""
        return np.array([self.index, self.damage])[:, np.argsort(self.index)]

    def _segment(self, x: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Index and damage at the two ends of the segment, the less damaged end first.

        Measuring from that end keeps the digits of a damage that is close to zero.
        """
        index, damage = self._table
        right = np.clip(np.searchsorted(index, x), 1, len(index) - 1)
        falls = damage[right] < damage[right - 1]
        low, high = right - 1 + falls, right - falls
        return index[low], damage[low], index[high], damage[high]

    def curve(self, x: Floats, minus: Minus = np.subtract) -> Floats:
        x0, d0, x1, d1 = self._segment(x)
        along = clip(minus(x, x0) / minus(x1, x0), 0.0, 1.0)
        return np.where(along == 1, d1, d0 + (d1 - d0) * along)

    def breakpoints(self) -> Sequence[float]:
        return self.index

    def inverse(self, damage: Floats, near: Floats) -> Floats:
        x0, d0, x1, d1 = self._segment(near)
        return x0 + (x1 - x0) * (damage - d0) / (d1 - d0)
