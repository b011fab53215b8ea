"""The continuous parameters of a hazard or frequency as the user gave it, and changes to them.

Sensitivities and stresses work through these. A distribution from a scenario file has the file's
keys as its parameters, and any other has SciPy's.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import stats

from natpar_analytic._model import scipy_adapter
from natpar_analytic._model.checks import store
from natpar_analytic._model.distributions import hazard_law
from natpar_analytic._model.hazard import (
    ContinuousHazard,
    DiscreteHazard,
    Empirical,
    HazardLaw,
    computed_law,
)
from natpar_analytic._model.scipy_adapter import LOC_AND_SCALE, arguments_of, as_frozen

# One frozen distribution of each family that `freeze` has been given, for it to copy.
_FROZEN: dict[Any, Any] = {}


def freeze(family: Any, *args: float, **kwds: float) -> Any:
    """``family(*args, **kwds)``, for a family of SciPy's in the old style.

    SciPy builds the family anew each time, down to its docstrings, which takes longer than a whole
    figure. This has it do so only once.
    """
    if family not in _FROZEN:
        _FROZEN[family] = family(*args, **kwds)
    return _refrozen(_FROZEN[family], args, kwds)


def _refrozen(frozen: Any, args: tuple[Any, ...], kwds: dict[str, Any]) -> Any:
    """A copy with other arguments. It has its own family, since that holds the random state."""
    new, family = object.__new__(type(frozen)), object.__new__(type(frozen.dist))
    vars(family).update(vars(frozen.dist))  # `copy.copy` would compile its methods again
    vars(new).update(vars(frozen), dist=family, args=args, kwds=kwds)
    if family.numargs:
        shapes = {name: v for name, v in arguments_of(new).items() if name not in LOC_AND_SCALE}
        new.a, new.b = family.support(**shapes)
    return new


def written_as(law: Any, form: Callable[..., Any], arguments: Mapping[str, Any]) -> Any:
    """Mark a new law as ``form(**arguments)``, so that these count as its parameters."""
    store(law, natpar_form=(form, arguments))
    return law


def hazard_parameters(hazard: Any) -> dict[str, float]:
    """SciPy's shapes, ``loc`` and ``scale``, without any that must be whole numbers.

    A law that has no location and scale of its own is given its `centre_and_spread` as these.
    """
    if written := getattr(hazard, "natpar_form", None):
        return {name: v for name, v in written[1].items() if isinstance(v, float)}
    frozen = as_frozen(hazard)
    whole = scipy_adapter.whole_shapes(frozen or hazard)
    given = _flat(arguments_of(frozen)) if frozen else scipy_adapter.new_style_parameters(hazard)
    own = {name: float(v) for name, v in given.items() if name not in whole}
    placed = {} if "loc" in own else zip(LOC_AND_SCALE, _centre_and_spread(hazard), strict=True)
    return own | dict(placed)


def hazard_with(hazard: Any, values: Mapping[str, float]) -> Any:
    """The same kind of law with some of its `hazard_parameters` changed."""
    if written := getattr(hazard, "natpar_form", None):
        form, arguments = written[0], {**written[1], **values}
        return written_as(form(**arguments), form, arguments)
    if frozen := as_frozen(hazard):
        return _refrozen(frozen, (), _replaced(arguments_of(frozen), values))
    own = scipy_adapter.new_style_parameters(hazard)
    placed = {name: v for name, v in values.items() if name not in own}
    if placed:
        centre, spread = _centre_and_spread(hazard)
    if len(placed) < len(values):
        hazard = scipy_adapter.remade(hazard, own | {k: v for k, v in values.items() if k in own})
    if not placed:
        return hazard
    factor = placed.get("scale", spread) / spread if spread else 1.0
    return _affine(hazard, factor, placed.get("loc", centre) - factor * centre)


def moved(hazard: Any, shift: float, widen: float) -> Any:
    """The law of the index after it is stretched about its centre, then shifted."""
    centre, _ = _centre_and_spread(hazard)
    offset, frozen = shift + (1 - widen) * centre, as_frozen(hazard)
    if frozen and ("scale" in (old := arguments_of(frozen)) or widen == 1):
        scale = {"scale": widen * old["scale"]} if "scale" in old else {}
        return frozen.dist(**old | {"loc": widen * old["loc"] + offset, **scale})
    return _affine(hazard, widen, offset)


def centre_and_spread(law: HazardLaw) -> tuple[float, float]:
    """The mean and the standard deviation of a discrete law, or their like for a continuous one.

    A continuous law may have no moments. So it gives its median and half the range of its middle
    68%, which are the same two if it is normal.
    """
    if isinstance(law, DiscreteHazard):
        mean = float(law.masses @ law.values)
        return mean, float(np.sqrt(law.masses @ (law.values - mean) ** 2))
    assert isinstance(law, ContinuousHazard)
    low, median, high = law.index(np.array([-1.0, 0.0, 1.0])).tolist()
    return median, (high - low) / 2


def _centre_and_spread(hazard: Any) -> tuple[float, float]:
    return centre_and_spread(hazard_law(hazard))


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


def _affine(hazard: Any, factor: float, offset: float) -> Any:
    """The distribution of factor · index + offset."""
    if isinstance(hazard, Empirical):
        return computed_law(factor * np.array(hazard.values) + offset, hazard.weights)
    if isinstance(law := hazard_law(hazard), DiscreteHazard):
        return computed_law(factor * law.values + offset, law.masses.tolist())
    if isinstance(hazard, stats.Mixture):
        parts = [factor * part + offset for part in hazard.components]
        return stats.Mixture(parts, weights=hazard.weights)
    return factor * hazard + offset
