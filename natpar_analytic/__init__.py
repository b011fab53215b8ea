"""Basis risk of parametric insurance by quadrature, with an error estimate on every number.

The method is Hirbod Assa's, in "NatPar: Natural Parametric Modeling".
"""

from importlib import import_module as _import
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from natpar_analytic._public import *  # noqa: F403
else:
    # The names load on first use, so that `natpar --help` need not wait for SciPy.

    def _load() -> dict[str, object]:
        public = _import("natpar_analytic._public")
        globals().update({name: getattr(public, name) for name in [*public.__all__, "__all__"]})
        return globals()

    def __getattr__(name: str) -> object:
        if (name == "__all__" or not name.startswith("_")) and name in _load():
            return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(_load())
