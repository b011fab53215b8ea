"""The continuous parameters of a hazard or frequency as the user gave it, and changes to them."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import stats

from natpar_analytic._model.checks import store
from natpar_analytic._model.distributions import hazard_law
from natpar_analytic._model.hazard import (
    ContinuousHazard,
    DiscreteHazard,
    Empirical,
    HazardLaw,
    computed_law,
)

_PLACE = ("loc", "scale")


def written_as(law: Any, form: Callable[..., Any], arguments: Mapping[str, Any]) -> Any:
    """Mark a new law as ``form(**arguments)``, so that these count as its parameters."""
    store(law, _written=(form, arguments))
    return law


def hazard_parameters(hazard: Any) -> dict[str, float]:
    """SciPy's shapes, ``loc`` and ``scale``, without any that must be whole numbers.

    A law that has no location and scale of its own is given its `centre_and_spread` as these.
    """
    if written := getattr(hazard, "_written", None):
        return {name: v for name, v in written[1].items() if isinstance(v, float)}
    if frozen := _frozen(hazard):
        whole = _whole_shapes(frozen.dist)
        return {
            name: float(v) for name, v in _flat(_arguments(frozen)).items() if name not in whole
        }
    whole = _whole_shapes(_made_from(hazard))
    own = {name: float(v) for name, v in _own(hazard).items() if name not in whole}
    return own | ({} if "loc" in own else dict(zip(_PLACE, _place(hazard), strict=True)))


def hazard_with(hazard: Any, values: Mapping[str, float]) -> Any:
    """The same kind of law with some of its `hazard_parameters` changed."""
    if written := getattr(hazard, "_written", None):
        form, arguments = written[0], {**written[1], **values}
        return written_as(form(**arguments), form, arguments)
    if frozen := _frozen(hazard):
        arguments = _replaced(_arguments(frozen), values)
        if set(values) - set(_PLACE):
            return frozen.dist(**arguments)
        changed = copy.copy(frozen)  # freezing a law anew takes longer than a whole figure
        changed.args, changed.kwds = (), arguments
        return changed
    own = _own(hazard)
    placed = {name: v for name, v in values.items() if name not in own}
    if placed:
        centre, spread = _place(hazard)
    if len(placed) < len(values):
        hazard = _remade(hazard, own | {k: v for k, v in values.items() if k in own})
    if not placed:
        return hazard
    factor = placed.get("scale", spread) / spread if spread else 1.0
    return _affine(hazard, factor, placed.get("loc", centre) - factor * centre)


def moved(hazard: Any, shift: float, widen: float) -> Any:
    """The law of the index after it is stretched about its centre, then shifted."""
    centre, _ = _place(hazard)
    offset, frozen = shift + (1 - widen) * centre, _frozen(hazard)
    if frozen and ("scale" in (old := _arguments(frozen)) or widen == 1):
        scale = {"scale": widen * old["scale"]} if "scale" in old else {}
        return frozen.dist(**old | {"loc": widen * old["loc"] + offset, **scale})
    return _affine(hazard, widen, offset)


def centre_and_spread(law: HazardLaw) -> tuple[float, float]:
    """The mean and sd of a discrete law. For a continuous one, which may have neither, the median
    and half the range of the middle 68%: the same two, if it is normal."""
    if isinstance(law, DiscreteHazard):
        mean = float(law.masses @ law.values)
        return mean, float(np.sqrt(law.masses @ (law.values - mean) ** 2))
    assert isinstance(law, ContinuousHazard)
    low, median, high = law.index(np.array([-1.0, 0.0, 1.0])).tolist()
    return median, (high - low) / 2


def _place(hazard: Any) -> tuple[float, float]:
    return centre_and_spread(hazard_law(hazard))


def _frozen(hazard: Any) -> Any:
    """The hazard as an old-style frozen law, or None if it is of another kind."""
    if isinstance(hazard, stats.rv_continuous | stats.rv_discrete):
        return hazard()
    if isinstance(hazard, stats.Normal):
        return stats.norm(float(hazard.mean()), float(hazard.standard_deviation()))
    if type(hazard).__name__ == "Binomial":
        return stats.binom(int(hazard.n), float(hazard.p))
    return hazard if hasattr(hazard, "dist") else None


def _arguments(frozen: Any) -> dict[str, Any]:
    """The shapes, ``loc`` and any ``scale`` of a frozen law, by name and in SciPy's order."""
    family = frozen.dist
    defaults = {"loc": 0, "scale": 1} if hasattr(family, "pdf") else {"loc": 0}
    names = [*(family.shapes or "").replace(",", " ").split(), *defaults]
    given = defaults | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    return {name: given[name] for name in names}


def _flat(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments, with a list such as the ``p`` of ``poisson_binom`` as p[0], p[1] and so on."""
    return {
        f"{name}[{position}]" if np.ndim(value) else name: entry
        for name, value in arguments.items()
        for position, entry in enumerate(np.ravel(value))
    }


def _replaced(arguments: Mapping[str, Any], values: Mapping[str, float]) -> dict[str, Any]:
    """The arguments with new ``values``, which are named as `_flat` names them."""
    return {
        name: [values.get(f"{name}[{position}]", entry) for position, entry in enumerate(old)]
        if np.ndim(old)
        else values.get(name, old)
        for name, old in arguments.items()
    }


def _made_from(hazard: Any) -> Any:
    """The old-style family that ``make_distribution`` made this law of, if it did."""
    kind = type(getattr(hazard, "_dist", hazard))
    formulas = (getattr(kind, name, None) for name in ("_pdf_formula", "_pmf_formula"))
    return next(filter(None, (getattr(each, "__self__", None) for each in formulas)), None)


def _whole_shapes(family: Any) -> set[str]:
    # SciPy marks the negative binomial's n as whole, but takes any positive number.
    if not hasattr(family, "_shape_info") or family.name == "nbinom":
        return set()
    return {shape.name for shape in family._shape_info() if shape.integrality}


def _own(hazard: Any) -> dict[str, Any]:
    """The parameters with which a new-style law was made, if it can be made again from them."""
    given = dict(getattr(hazard, "_original_parameters", {}))
    if type(hazard).__name__ != "ShiftedScaledDistribution":
        return {} if hasattr(hazard, "_dist") else given
    return {} if hasattr(hazard._dist, "_dist") else {"loc": 0.0, "scale": 1.0} | given


def _remade(hazard: Any, own: dict[str, Any]) -> Any:
    if not hasattr(hazard, "_dist"):
        return type(hazard)(**own)
    shapes = {name: value for name, value in own.items() if name not in _PLACE}
    return own["scale"] * type(hazard._dist)(**shapes) + own["loc"]


def _affine(hazard: Any, factor: float, offset: float) -> Any:
    if isinstance(hazard, Empirical):
        return computed_law(factor * np.array(hazard.values) + offset, hazard.weights)
    if isinstance(law := hazard_law(hazard), DiscreteHazard):
        return computed_law(factor * law.values + offset, law.masses.tolist())
    if isinstance(hazard, stats.Mixture):
        parts = [factor * part + offset for part in hazard.components]
        return stats.Mixture(parts, weights=hazard.weights)
    return factor * hazard + offset
