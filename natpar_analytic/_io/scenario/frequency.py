"""A scenario's `frequency` table: the law of the number of events in a year."""

from collections.abc import Callable
from typing import Any

from scipy import stats

from natpar_analytic._errors import InputError
from natpar_analytic._io.scenario.entry import Entry
from natpar_analytic._io.scenario.hazards import by_keys
from natpar_analytic._model.checks import number
from natpar_analytic._model.frequency import Frequency


def _poisson(mean: float) -> Any:
    return stats.poisson(number("mean", mean, above=0))


def _negative_binomial(mean: float, variance: float) -> Any:
    mean = number("mean", mean, above=0)
    if number("variance", variance) <= mean:
        raise InputError(
            f"variance must be above the mean of {mean:g}, not {variance:g}; "
            "a poisson has the two equal, and a binomial a lower variance"
        )
    return stats.nbinom(mean * mean / (variance - mean), mean / variance)


def _binomial(trials: int, probability: float) -> Any:
    number("trials", trials, at_least=1)
    return stats.binom(trials, number("probability", probability, above=0, at_most=1))


_FREQUENCIES: dict[str, Callable[..., Any]] = {
    "poisson": _poisson,
    "negative_binomial": _negative_binomial,
    "binomial": _binomial,
}


def read_frequency(entry: Entry) -> Any:
    """The law of the number of events in a year that a `frequency` table describes."""
    form = entry.kind(_FREQUENCIES)
    law = by_keys(entry.build(form), form, entry.resolved)
    with entry.blamed():
        Frequency(law)
    return law
