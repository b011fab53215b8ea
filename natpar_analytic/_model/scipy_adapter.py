"""All that the package knows of SciPy's distributions beyond their documented methods.

SciPy has two interfaces. In the old style a family such as ``stats.norm`` is frozen by calling it.
In the new style, from SciPy 1.15, a distribution is an instance of a class such as
``stats.Normal``. Neither tells everything in public, so the private names that are needed are read
here and nowhere else. tests/model/test_scipy_adapter.py names the one that has moved, if one does.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from scipy import stats

from natpar_analytic._numerics.arrays import Floats

LOC_AND_SCALE = ("loc", "scale")


def is_family(law: Any) -> bool:
    """Whether this is an old-style family, such as ``stats.norm`` before it has parameters."""
    return isinstance(law, stats.rv_continuous | stats.rv_discrete)


def is_new_binomial(law: Any) -> bool:
    """Whether this is a ``stats.Binomial``, a class that SciPy 1.15 does not have."""
    return isinstance(law, getattr(stats, "Binomial", ()))


def as_frozen(law: Any) -> Any:
    """The same distribution frozen in the old style, or None if it has no such form."""
    if is_family(law):
        return law()
    if isinstance(law, stats.Normal):
        return stats.norm(float(law.mean()), float(law.standard_deviation()))
    if is_new_binomial(law):
        return stats.binom(int(law.n), float(law.p))
    return law if hasattr(law, "dist") else None


def argument_defaults(family: Any) -> dict[str, Any]:
    """An old-style family's arguments in order, with their defaults. A shape has None."""
    shapes = dict.fromkeys((family.shapes or "").replace(",", " ").split())
    return shapes | ({"loc": 0, "scale": 1} if hasattr(family, "pdf") else {"loc": 0})


def arguments_of(frozen: Any) -> dict[str, Any]:
    """The shapes, ``loc`` and any ``scale`` of a frozen distribution, by name and in order."""
    defaults = argument_defaults(frozen.dist)
    return defaults | dict(zip(defaults, frozen.args, strict=False)) | frozen.kwds


def histogram_edges(family: Any) -> Any:
    """The edges of the bins of an ``rv_histogram``. Any other family has none."""
    return family._hbins if isinstance(family, stats.rv_histogram) else ()


def lacks_formulas(family: Any) -> bool:
    """Whether SciPy would run a solver or a quadrature for each quantile or probability."""
    kind, generic = type(family), stats.rv_continuous
    return kind._ppf is generic._ppf or kind._cdf is generic._cdf


def unchecked(frozen: Any, method: str) -> Callable[[Floats], Floats]:
    """A frozen continuous distribution's ``cdf``, ``sf``, ``ppf`` or ``isf``, many times as fast.

    SciPy checks the parameters on every call, which takes far longer than most formulas. This goes
    straight to the family's formula, a hook that SciPy documents for subclasses, if the argument
    is a flat array that lies strictly within the range.
    """
    family = frozen.dist
    if getattr(type(family), method) is not getattr(stats.rv_continuous, method):
        return cast(Callable[[Floats], Floats], getattr(frozen, method))
    return _Unchecked(frozen, method)


class _Unchecked:
    def __init__(self, frozen: Any, method: str) -> None:
        self._frozen, self._method, self._is_quantile = frozen, method, method in ("ppf", "isf")
        *self._shapes, self._location, self._scale = arguments_of(frozen).values()
        self._range = (0, 1) if self._is_quantile else (frozen.a, frozen.b)

    def __call__(self, given: Floats) -> Floats:
        x = given if self._is_quantile else (given - self._location) / self._scale
        if x.ndim != 1 or not (len(x) and self._range[0] < x.min() and x.max() < self._range[1]):
            return np.asarray(getattr(self._frozen, self._method)(given))
        shapes = (np.full(len(x), shape) for shape in self._shapes)
        found = np.array(getattr(self._frozen.dist, "_" + self._method)(x, *shapes), dtype=float)
        return found * self._scale + self._location if self._is_quantile else found


def whole_shapes(law: Any) -> set[str]:
    """The shapes that must be whole numbers, of a frozen or a new-style distribution."""
    family = getattr(law, "dist", None) or _made_from(law)
    # SciPy marks the negative binomial's n as whole, but takes any positive number.
    if not hasattr(family, "_shape_info") or family.name == "nbinom":
        return set()
    return {shape.name for shape in family._shape_info() if shape.integrality}


def is_new_discrete(law: Any) -> bool:
    """Whether a new-style distribution is discrete. SciPy does not export the base class."""
    return any(kind.__name__ == "DiscreteDistribution" for kind in type(law).__mro__)


def new_style_parameters(law: Any) -> dict[str, Any]:
    """The parameters of a new-style distribution, if `remade` can make it again from them.

    That is so for a plain one, and for ``scale * plain + loc``, but for no other transformation.
    """
    given = dict(getattr(law, "_original_parameters", {}))
    if type(law).__name__ != "ShiftedScaledDistribution":
        return {} if hasattr(law, "_dist") else given
    return {} if hasattr(law._dist, "_dist") else {"loc": 0.0, "scale": 1.0} | given


def remade(law: Any, parameters: dict[str, Any]) -> Any:
    """A new-style distribution of the same kind, with other `new_style_parameters`."""
    if not hasattr(law, "_dist"):
        return type(law)(**parameters)
    shapes = {name: value for name, value in parameters.items() if name not in LOC_AND_SCALE}
    return parameters["scale"] * type(law._dist)(**shapes) + parameters["loc"]


def _made_from(law: Any) -> Any:
    """The old-style family that ``make_distribution`` made this distribution of, if it did."""
    kind = type(getattr(law, "_dist", law))
    formulas = (getattr(kind, name, None) for name in ("_pdf_formula", "_pmf_formula"))
    return next(filter(None, (getattr(each, "__self__", None) for each in formulas)), None)


class _Mirrored(stats.rv_continuous):  # type: ignore[misc]
    """The distribution of −X, for the extreme-value families of minima that SciPy lacks.

    A shape above zero is a heavy lower tail. Each method is a hook that SciPy documents for
    subclasses, and calls the like hook of the original, whose public method would check every
    argument a second time.
    """

    _upper: Any
    _sign: int  # what turns this shape into SciPy's

    def _argcheck(self, shape: Any) -> Any:
        return self._upper._argcheck(self._sign * shape)

    def _get_support(self, shape: Any) -> Any:
        low, high = self._upper._get_support(self._sign * shape)
        return -high, -low

    def _pdf(self, x: Any, shape: Any) -> Any:
        return self._upper._pdf(-x, self._sign * shape)

    def _logpdf(self, x: Any, shape: Any) -> Any:
        return self._upper._logpdf(-x, self._sign * shape)

    def _cdf(self, x: Any, shape: Any) -> Any:
        return self._upper._sf(-x, self._sign * shape)

    def _sf(self, x: Any, shape: Any) -> Any:
        return self._upper._cdf(-x, self._sign * shape)

    def _ppf(self, q: Any, shape: Any) -> Any:
        return -self._upper._isf(q, self._sign * shape)

    def _isf(self, q: Any, shape: Any) -> Any:
        return -self._upper._ppf(q, self._sign * shape)

    def _stats(self, shape: Any) -> Any:
        mean, variance, skewness, kurtosis = self._upper.stats(self._sign * shape, moments="mvsk")
        return -mean, variance, -skewness, kurtosis


class _GevOfMinima(_Mirrored):
    _upper, _sign = stats.genextreme, -1


class _GpdOfMinima(_Mirrored):
    _upper, _sign = stats.genpareto, 1


gev_minima = _GevOfMinima(name="gev_minima")
gpd_minima = _GpdOfMinima(name="gpd_minima")
