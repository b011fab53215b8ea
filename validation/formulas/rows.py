"""What the table is made of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, is_dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from natpar_analytic import Estimate
from validation.formulas import measures
from validation.formulas.measures import Reading, Statistic

# A sample from a case's draws: a function of them, or a path such as "aggregate.basis".
Pick = str | Callable[[Any], Any]

# The tolerance of a case that asks for no looser one: the widest of the package's defaults.
_RTOL = 1e-4


@dataclass(frozen=True)
class Row:
    """An exact value, and how to measure the same figure on the draws.

    ``covers`` names the public figure that it checks, or the paper's equation.
    """

    name: str
    covers: str
    exact: Estimate
    measure: Callable[[Estimate, Any], Reading]
    misprint: bool = False


@dataclass(frozen=True)
class Case:
    """Rows that share the draws of one simulated ``twin``. ``uses`` are the package's objects."""

    name: str
    twin: Any
    rows: Sequence[Row]
    uses: Sequence[Any] = ()

    def covered(self) -> set[str]:
        """The figures that have a row, and the classes of the blocks behind them."""
        return {row.covers for row in self.rows} | _classes(tuple(self.uses))

    def credited(self, exact: Estimate) -> Estimate:
        """A figure with only as much of its reported error as the case's tolerance allows.

        A gap within that error counts as none, so a larger one would excuse any value.
        """
        rtol = max([_RTOL, *(getattr(each, "rtol", 0) for each in self.uses)])
        return Estimate(exact.value, float(np.fmin(exact.error, rtol * abs(exact.value))))


def estimate(statistic: Statistic, *picks: Pick) -> Callable[[Estimate, Any], Reading]:
    return lambda exact, draws: measures.estimate(
        exact, statistic, *(pick_from(draws, pick) for pick in picks)
    )


def chance(happened: Callable[[Any], Any]) -> Callable[[Estimate, Any], Reading]:
    return lambda exact, draws: measures.chance(exact, happened(draws))


def exceeds(pick: Pick, x: float) -> Callable[[Estimate, Any], Reading]:
    return chance(lambda draws: pick_from(draws, pick) > x)


def level(pick: Pick, p: float) -> Callable[[Estimate, Any], Reading]:
    return lambda exact, draws: measures.level(exact, pick_from(draws, pick), p)


def pick_from(draws: Any, pick: Pick) -> Any:
    return attrgetter(pick)(draws) if isinstance(pick, str) else pick(draws)


def _classes(thing: Any) -> set[str]:
    if isinstance(thing, dict):
        thing = tuple(thing.values())
    if isinstance(thing, tuple):
        return set().union(*map(_classes, thing))
    if not is_dataclass(thing):
        return set()
    public = (getattr(thing, f.name) for f in fields(thing) if not f.name.startswith("_"))
    return {type(thing).__name__} | _classes(tuple(public))
