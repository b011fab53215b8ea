"""The financial terms that turn ground-up loss into indemnity."""

import math
from dataclasses import KW_ONLY, dataclass

from natpar_analytic._model.checks import flag, store, store_number
from natpar_analytic._model.notebook import Printed
from natpar_analytic._model.quantile import ByChance


@dataclass(frozen=True)
class Layer(Printed):
    """The indemnity Y = share · min((L − attachment)⁺, limit) on a ground-up loss L.

    Parameters
    ----------
    attachment : float, Quantile or ReturnPeriod, default 0
        The deductible: an amount, or a level of the ground-up loss.
    limit : float, default inf
        The most that the layer pays, before the share is taken.
    share : float, default 1
        The part of the layer that is covered, above 0 and at most 1.
    franchise : bool, default False
        Deduct nothing: Y = share · min(L, limit) once L exceeds the attachment, and 0 before.

    Raises
    ------
    InputError
        If a parameter is outside its range.

    Examples
    --------
    >>> from natpar_analytic import Empirical, Fixed, PowerDamage, Risk
    >>> terms = Layer(attachment=20, limit=50, share=0.5)
    >>> Risk(Empirical([0, 1]), PowerDamage(0, 1, 1), Fixed(100), terms).indemnity.mean()
    12.5
    """

    attachment: float | ByChance = 0.0
    limit: float = math.inf
    share: float = 1.0
    _: KW_ONLY
    franchise: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.attachment, ByChance):
            store_number(self, "attachment", at_least=0)
        store_number(self, "limit", above=0, infinite=True)
        store_number(self, "share", above=0, at_most=1)
        store(self, franchise=flag("Layer: franchise", self.franchise))


# The terms under which the indemnity is the whole loss.
GROUND_UP = Layer()
