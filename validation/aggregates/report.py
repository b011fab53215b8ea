"""What `natpar report` asks of a portfolio or a compound, through the public API."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import natpar_analytic as npa

Figure = tuple[str, Callable[[], Any]]

_YEARS = np.array([10.0, 20, 50, 100, 200, 500, 1000])
_CAPITAL, _PREMIUM_TVAR, _CAPITAL_RATE = 0.995, 0.7, 0.06
_POINTS, _DEPTH, _MARGIN, _BEFORE = 80, 100, 1.04, 1 - 1e-7  # as in the report's plots
_PAIRED = ("covariance", "correlation", "hedge_effectiveness", "crossover", "crossings")


def warned(book: npa.Portfolio | npa.Compound) -> list[str]:
    """The names of the figures that give an `AccuracyWarning`."""
    found = []
    for name, figure in _figures(book):
        with warnings.catch_warnings(record=True, action="always") as caught:
            figure()
        if any(each.category is npa.AccuracyWarning for each in caught):
            found.append(name)
    return found


def _figures(book: npa.Portfolio | npa.Compound) -> Iterator[Figure]:
    amounts = ["indemnity", "payout", "shortfall", "overpayment"]
    for name, extra in (("aggregate", []), ("occurrence", ["worst_overpayment"])):
        view = getattr(book, name)
        for amount in amounts + extra:
            for measure, figure in _of_amount(getattr(view, amount), view.indemnity):
                yield f"{name}.{amount}.{measure}", figure
        yield f"{name}.basis.mean", view.basis.mean
        yield f"{name}.basis.var", view.basis.var
        for measure in (*_PAIRED, "dominance_margin"):
            yield f"{name}.{measure}", getattr(view, measure)
    for amount in amounts[:2]:
        law = getattr(book.aggregate, amount)
        yield f"aggregate.{amount}.tvar_premium", partial(law.tvar, _PREMIUM_TVAR)
        yield f"aggregate.{amount}.capital_premium", partial(law.capital_premium, _CAPITAL_RATE)
    if isinstance(book, npa.Portfolio):
        yield "diversification_ratio", book.diversification_ratio
        yield "joint_extremes", book.joint_extremes
        contributions: Any = book.tvar_contributions
        for amount in amounts:
            yield f"{amount}.tvar_contributions", partial(contributions, _CAPITAL, amount)


def _of_amount(law: Any, indemnity: Any) -> Iterator[Figure]:
    yield "mean", law.mean
    yield "var", law.var
    yield "sf(0)", partial(law.sf, 0)
    yield "return_level", partial(law.return_level, _YEARS)
    yield "ppf", partial(law.ppf, _CAPITAL)
    yield "tvar", partial(law.tvar, _CAPITAL)
    yield "curve", partial(_curve, law, indemnity)


def _curve(law: Any, indemnity: Any) -> None:
    """The plotted points. Those beside jumps are found as the levels that several periods share."""
    with warnings.catch_warnings(action="ignore", category=npa.AccuracyWarning):
        years = max(_YEARS[-1], _DEPTH / (indemnity.sf(0) or 1))
        levels = law.return_level(np.geomspace(1.01, years, _POINTS))
    jumps = np.append(levels[1:][np.diff(levels) == 0], levels[-1])
    even = np.linspace(0, levels[-1], _POINTS)
    law.sf(np.unique([*even, *jumps, *_BEFORE * jumps, _MARGIN * levels[-1]]))
