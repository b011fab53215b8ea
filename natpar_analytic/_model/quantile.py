"""A level given by its probability."""

from dataclasses import dataclass

from natpar_analytic._model.checks import store_number


@dataclass(frozen=True)
class Quantile:
    """The ``p`` quantile: of ground-up loss for an attachment, of the reading for a trigger.

    It becomes a number when the risk or contract is built. ``p`` is always the probability of
    being at or below the level, so a 1-in-20 cold trigger is ``Quantile(0.05)``.
    """

    p: float

    def __post_init__(self) -> None:
        store_number(self, "p", above=0, below=1)
