"""The financial terms that turn ground-up loss into indemnity."""

import math
from dataclasses import KW_ONLY, dataclass

from natpar_analytic._model.checks import flag, store, store_number
from natpar_analytic._model.notebook import Printed
from natpar_analytic._model.quantile import Quantile


@dataclass(frozen=True)
class Layer(Printed):
    """The indemnity Y = share · min((L − attachment)⁺, limit) on a ground-up loss L.

    With ``franchise=True`` nothing is deducted: Y = share · min(L, limit) once L exceeds the
    attachment, and nothing before.
    """

    attachment: float | Quantile = 0.0
    limit: float = math.inf
    share: float = 1.0
    _: KW_ONLY
    franchise: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.attachment, Quantile):
            store_number(self, "attachment", at_least=0)
        store_number(self, "limit", above=0, infinite=True)
        store_number(self, "share", above=0, at_most=1)
        store(self, franchise=flag("Layer: franchise", self.franchise))


# The terms under which the indemnity is the whole loss.
GROUND_UP = Layer()
