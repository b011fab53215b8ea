"""The hazard kinds of a scenario file. Each function's arguments are the keys of one form."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from scipy import stats

from natpar_analytic._errors import InputError
from natpar_analytic._fitting.families import FAMILIES
from natpar_analytic._fitting.result import HazardFit
from natpar_analytic._io.scenario.cache import cached
from natpar_analytic._io.scenario.entry import Entry
from natpar_analytic._io.scenario.records import FILE_KEYS, Record, read_record
from natpar_analytic._io.text import suggestion
from natpar_analytic._model.checks import number
from natpar_analytic._model.hazard import Empirical
from natpar_analytic._model.hazard_parameters import hazard_parameters, moved, written_as

Form = Callable[..., Any]

_LARGEST_LOG = 700  # beyond this, exp leaves the range of a double


def _normal(mean: float, sd: float) -> Any:
    return stats.norm(number("mean", mean), number("sd", sd, at_least=0))


def _lognormal(meanlog: float, sdlog: float) -> Any:
    median = math.exp(number("meanlog", meanlog, above=-_LARGEST_LOG, below=_LARGEST_LOG))
    return stats.lognorm(number("sdlog", sdlog, above=0), scale=median)


def _lognormal_by_moments(mean: float, cv: float) -> Any:
    mean, cv = number("mean", mean, above=0), number("cv", cv, above=0)
    return stats.lognorm(math.sqrt(math.log1p(cv * cv)), scale=mean / math.hypot(1, cv))


def _gamma(shape: float, scale: float) -> Any:
    return stats.gamma(number("shape", shape, above=0), scale=_scale(scale))


def _gamma_by_moments(mean: float, cv: float) -> Any:
    mean, cv = number("mean", mean, above=0), number("cv", cv, above=0)
    return _gamma(1 / cv / cv, mean * cv * cv)


def _weibull(shape: float, scale: float) -> Any:
    return stats.weibull_min(number("shape", shape, above=0), scale=_scale(scale))


def _gumbel(location: float, scale: float) -> Any:
    return stats.gumbel_r(number("location", location), _scale(scale))


def _gev(location: float, scale: float, shape: float) -> Any:
    # SciPy gives the heavy tail a negative shape.
    return stats.genextreme(-number("shape", shape), number("location", location), _scale(scale))


def _gpd(threshold: float, scale: float, shape: float) -> Any:
    return stats.genpareto(number("shape", shape), number("threshold", threshold), _scale(scale))


def _scale(scale: float) -> float:
    return number("scale", scale, above=0)


_FORMS: dict[str, Sequence[Form]] = {
    "normal": [_normal],
    "lognormal": [_lognormal, _lognormal_by_moments],
    "gamma": [_gamma, _gamma_by_moments],
    "weibull": [_weibull],
    "gumbel": [_gumbel],
    "gev": [_gev],
    "gpd": [_gpd],
    "empirical": [Empirical],
}


@cached
def read_hazard(entry: Entry) -> tuple[Any, Record | None]:
    """The law that a `hazard` table describes, and the record that it is fitted to, if any."""
    if "kind" not in entry.values:
        entry.kind(_FORMS)
    kind = entry.get("kind", str)
    forms = list(_FORMS.get(kind) or [_scipy_form(entry, kind)])
    keys = [list(inspect.signature(form).parameters) for form in forms]
    if kind not in _FORMS and "file" in entry.values:
        raise entry.error(f"the kinds that can be fitted to a file are {', '.join(_FORMS)}", "kind")
    fitted = FILE_KEYS if kind in _FORMS else []
    given = entry.values.keys() - entry.resolved.keys()
    for form, known in zip(forms, keys, strict=True):
        if given.issubset(known):
            return _named(entry.build(form), kind, entry.resolved), None
    own = [key for form in keys for key in form]
    entry.allow([*own, *(fitted if given & {"file", "column"} else fitted[:2])])
    if given.issubset(fitted):
        record = read_record(entry, kind)
        return _named_fit(record.fit, entry.resolved), record
    choices = [f"({', '.join(form)})" for form in keys] + ["(file, column, ...)"]
    raise entry.error(f"give either {' or '.join(choices)}, not a mixture")


def by_keys(law: Any, form: Form, resolved: Mapping[str, Any]) -> Any:
    """The law, with the file's keys as the parameters of its sensitivities and stresses."""
    keys = inspect.signature(form).parameters
    return written_as(law, form, {k: p.annotation(resolved[k]) for k, p in keys.items()})


def _named(law: Any, kind: str, resolved: Mapping[str, Any]) -> Any:
    if isinstance(law, Empirical):
        centre, spread = hazard_parameters(law).values()

        def placed(mean: float, sd: float) -> Any:
            if not spread and sd:
                raise InputError("the values are all equal, so their sd must stay 0")
            return moved(law, mean - centre, number("sd", sd, at_least=0) / (spread or 1))

        return by_keys(law, placed, {"mean": centre, "sd": spread})
    for form in _FORMS.get(kind, ()):
        if resolved.keys() >= inspect.signature(form).parameters.keys():
            return by_keys(law, form, resolved)
    return law


def _named_fit(fit: HazardFit, resolved: Mapping[str, Any]) -> Any:
    mirrored = FAMILIES[fit.family].law_of_minima if fit.family in FAMILIES else None
    if fit.minima and mirrored:
        keys = inspect.signature(mirrored).parameters
        return written_as(fit.distribution, mirrored, {key: float(resolved[key]) for key in keys})
    return _named(fit.distribution, fit.family, resolved)


def _scipy_form(entry: Entry, kind: str) -> Form:
    """A form whose keys are SciPy's own names for the parameters of a law."""
    families: dict[str, Any] = {
        name: family
        for name, family in vars(stats).items()
        if isinstance(family, stats.rv_continuous | stats.rv_discrete)
    }
    if kind not in families:
        raise entry.error(
            f'unknown kind "{kind}".{suggestion(kind, [*_FORMS, *families])} The kinds are '
            f"{', '.join(_FORMS)} and the names of the laws in scipy.stats.",
            "kind",
        )
    family = families[kind]

    def form(**parameters: float) -> Any:
        law = family(**{key: number(key, value) for key, value in parameters.items()})
        if math.isnan(law.support()[0]):
            given = ", ".join(f"{key} = {value:g}" for key, value in parameters.items())
            raise InputError(f"scipy.stats.{kind} is not defined for {given}; see SciPy's manual")
        return law

    defaults: dict[str, Any] = dict.fromkeys(
        (family.shapes or "").replace(",", " ").split(), inspect.Parameter.empty
    )
    defaults |= {"loc": 0, "scale": 1} if isinstance(family, stats.rv_continuous) else {"loc": 0}
    form.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=value, annotation=float)
            for key, value in defaults.items()
        ]
    )
    return form
