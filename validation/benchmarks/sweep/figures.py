"""Which figures the sweep asks for, and the package's answers."""

from typing import NamedTuple

import numpy as np

import natpar_analytic as npa
from validation.simulator import Floats


class Asked(NamedTuple):
    """A measure of an amount, or of the ``contract``, and the arguments that it is read at."""

    amount: str
    measure: str
    at: tuple[float, ...] = ()

    def names(self) -> list[str]:
        """A name for each of its numbers."""
        return [f"{self.amount}.{self.measure}({at})" for at in self.at or [""]]

    def of(self, contract: npa.Contract) -> Floats:
        """The package's answer."""
        subject = contract if self.amount == "contract" else getattr(contract, self.amount)
        method = getattr(subject, self.measure)
        return method(self.at) if self.at else np.array([method()])


_AMOUNTS = ("indemnity", "payout", "shortfall", "overpayment")
_YEARS = (10, 20, 50, 100, 200, 500, 1000)

# What a report calls the headline figures of a risk and its contract.
HEADLINES = (
    *(Asked(amount, "mean") for amount in _AMOUNTS),
    *(Asked(amount, "return_level", (200,)) for amount in _AMOUNTS if amount != "payout"),
    Asked("contract", "hedge_effectiveness"),
)

# A report's tables of means, tails, basis and capital. A sample cannot place a far crossover.
FULL = (
    *(
        Asked(amount, *measure)
        for amount in _AMOUNTS
        for measure in [
            ("mean", ()),
            ("var", ()),
            ("sf", (0,)),
            ("return_level", _YEARS),
            ("tvar", (0.995,)),
        ]
    ),
    *(
        Asked("contract", measure)
        for measure in ("correlation", "hedge_effectiveness", "hit_rate", "false_alarm_ratio")
    ),
)
