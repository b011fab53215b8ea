"""A scenario's distributions: its `hazard`, `index` and `frequency` tables.

A hazard's kind is a family of `_model/families.py`, with its parameters or with a file to fit, or
else any distribution of SciPy's. A form is a function whose arguments are the keys of a table.
"""

import math
from collections.abc import Mapping
from typing import Any

from scipy import stats

from natpar_analytic._errors import InputError
from natpar_analytic._io.scenario.entry import REQUIRED, Entry, cached, keys_of
from natpar_analytic._io.scenario.records import FILE_KEYS, Record, read_record
from natpar_analytic._io.text import suggestion
from natpar_analytic._model.checks import number
from natpar_analytic._model.families import FAMILIES, LawFromKeys
from natpar_analytic._model.frequency import Frequency
from natpar_analytic._model.hazard import Empirical
from natpar_analytic._model.hazard_parameters import freeze, hazard_parameters, moved, written_as
from natpar_analytic._model.scipy_adapter import argument_defaults, is_family


@cached
def read_hazard(entry: Entry) -> tuple[Any, Record | None]:
    """The law that a `hazard` table describes, and the record that it is fitted to, if any."""
    if "kind" not in entry.values:
        entry.kind(FAMILIES)
    kind = entry.get("kind", str)
    if kind not in FAMILIES:
        return _read_scipy(entry, kind), None
    family = FAMILIES[kind]
    forms = [form for form in (family.law, family.law_by_moments) if form]
    keys = [list(keys_of(form)) for form in forms]
    given = entry.values.keys() - entry.resolved.keys()
    for form, known in zip(forms, keys, strict=True):
        if given.issubset(known):
            return _named(entry.build(form), form, entry.resolved), None
    own = [key for form in keys for key in form]
    entry.allow([*own, *(FILE_KEYS if given & {"file", "column"} else ["file", "column"])])
    if given.issubset(FILE_KEYS):
        record = read_record(entry, kind)
        mirrored = family.law_of_minima if record.fit.minima else None
        return _named(record.fit.distribution, mirrored or forms[0], entry.resolved), record
    choices = [f"({', '.join(form)})" for form in keys] + ["(file, column, ...)"]
    raise entry.error(f"give either {' or '.join(choices)}, not a mixture")


def _by_keys(law: Any, form: LawFromKeys, resolved: Mapping[str, Any]) -> Any:
    """The law, with the file's keys as the parameters of its sensitivities and stresses."""
    keys = keys_of(form)
    return written_as(law, form, {k: p.annotation(resolved[k]) for k, p in keys.items()})


def _named(law: Any, form: LawFromKeys, resolved: Mapping[str, Any]) -> Any:
    """The law with its parameters named: by the keys of its form, or as a mean and an sd."""
    if isinstance(law, Empirical):
        centre, spread = hazard_parameters(law).values()

        def placed(mean: float, sd: float) -> Any:
            if not spread and sd:
                raise InputError("the values are all equal, so their sd must stay 0")
            return moved(law, mean - centre, number("sd", sd, at_least=0) / (spread or 1))

        return _by_keys(law, placed, {"mean": centre, "sd": spread})
    return _by_keys(law, form, resolved)


def _read_scipy(entry: Entry, kind: str) -> Any:
    """Any distribution of SciPy's, whose keys are SciPy's own names for its parameters."""
    if not is_family(family := vars(stats).get(kind)):
        families = [name for name, each in vars(stats).items() if is_family(each)]
        raise entry.error(
            f'unknown kind "{kind}".{suggestion(kind, [*FAMILIES, *families])} The kinds are '
            f"{', '.join(FAMILIES)} and the names of the laws in scipy.stats.",
            "kind",
        )
    if "file" in entry.values:
        problem = f"the kinds that can be fitted to a file are {', '.join(FAMILIES)}"
        raise entry.error(problem, "kind")
    defaults = argument_defaults(family)
    entry.allow(defaults)
    given = {k: entry.get(k, float, REQUIRED if v is None else v) for k, v in defaults.items()}
    with entry.blamed():
        law = freeze(family, **{key: number(key, value) for key, value in given.items()})
    if math.isnan(law.support()[0]):
        values = ", ".join(f"{key} = {value:g}" for key, value in given.items())
        raise entry.error(f"scipy.stats.{kind} is not defined for {values}; see SciPy's manual")
    return law


def _poisson(mean: float) -> Any:
    return freeze(stats.poisson, number("mean", mean, above=0))


def _negative_binomial(mean: float, variance: float) -> Any:
    """A count that varies more than a Poisson one, by its moments."""
    mean = number("mean", mean, above=0)
    if number("variance", variance) <= mean:
        raise InputError(
            f"variance must be above the mean of {mean:g}, not {variance:g}; "
            "a poisson has the two equal, and a binomial a lower variance"
        )
    return freeze(stats.nbinom, mean * mean / (variance - mean), mean / variance)


def _binomial(trials: int, probability: float) -> Any:
    number("trials", trials, at_least=1)
    return freeze(stats.binom, trials, number("probability", probability, above=0, at_most=1))


_FREQUENCIES: dict[str, LawFromKeys] = {
    "poisson": _poisson,
    "negative_binomial": _negative_binomial,
    "binomial": _binomial,
}


def read_frequency(entry: Entry) -> Any:
    """The law of the number of events in a year that a `frequency` table describes."""
    form = entry.kind(_FREQUENCIES)
    law = _by_keys(entry.build(form), form, entry.resolved)
    with entry.blamed():
        Frequency(law)
    return law
