"""A model's figures in each of several changed worlds."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from natpar_analytic._analysis.changes import under
from natpar_analytic._analysis.parameters import Model, parameters_of, solved
from natpar_analytic._analysis.recalibration import Hold, free_parameters, recalibrated
from natpar_analytic._contracts.compound import NO_DESIGN, Compound
from natpar_analytic._contracts.event_table import EventTable
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._contracts.views import Book
from natpar_analytic._engine.law import Law
from natpar_analytic._errors import REFUSALS, InputError
from natpar_analytic._model import checks
from natpar_analytic._numerics.estimate import Estimate, Result, error_of, recording_errors
from natpar_analytic._pricing.optima import Price, Problem, results_of

if TYPE_CHECKING:
    import pandas as pd

RETURN_PERIODS = (50, 200)

Tracked = Iterator[tuple[str, Estimate]]


def stress(
    subject: Model,
    scenarios: Mapping[Any, Mapping[str, float]],
    *,
    hold: Hold = "design",
    return_periods: Iterable[float] = RETURN_PERIODS,
    figures: Mapping[str, Callable[[Any], Any]] | None = None,
) -> "pd.DataFrame":
    """The figures of a subject under each of several sets of changes.

    Args:
        subject: A risk, contract, portfolio or compound year; or the result of `price`, which is
            then priced again in each scenario.
        scenarios: The changes for each name or year, always from the subject as given. ``shift``
            adds to the index, and ``widen`` stretches it about its centre. ``grow`` multiplies the
            exposure, and ``fatten`` its CV. A parameter's name, as in `sensitivities`, sets its
            value. In a portfolio, ``"north.shift"`` is for one risk. Terms keep their amounts.
        hold: ``"design"`` keeps each design as written. ``"neutral"`` keeps its triggers, and
            solves its scale for E[P] = E[Y].
        return_periods: Those of the shortfall and overpayment levels.
        figures: Functions of the stressed subject by name, in place of the usual columns.

    Returns:
        A table by scenario, with ``aal``, ``payout``, ``mispricing`` (payout − AAL), the design's
        parameters, levels such as ``shortfall_200``, and ``crossover``. Each has an ``_error``
        column. Where there is no neutral or optimal design, ``note`` says why.

    >>> from scipy import stats
    >>> from natpar_analytic import Binary, Contract, Fixed, PowerDamage, Risk
    >>> risk = Risk(stats.uniform(0, 1), PowerDamage(0, 1, 1), Fixed(100))
    >>> cover = Contract(risk, Binary(0.75, scale=200))
    >>> stress(cover, {2030: {}, 2050: {"grow": 1.5}})["mispricing"].round(7).abs().to_dict()
    {2030: 0.0, 2050: 25.0}
    """
    import pandas as pd

    years = periods("stress: return_periods", return_periods)
    if figures is not None:
        _check_figures(figures)
    models = _models(subject, scenarios, hold)
    single = _reported(subject)
    if not figures and isinstance(getattr(single, "risk", single), EventTable):
        raise InputError("stress: an event table describes one event; for a year, give a Compound")
    rows, notes = [], []
    for model in models:
        try:
            with recording_errors(quiet=False) as heard:
                settled = recalibrated(solved(model), hold)
        except REFUSALS as error:
            rows.append({} if figures else dict(without_contract(model)))
            notes.append(str(error))
        else:
            rows.append(dict(_own(settled, figures) if figures else usual(settled, heard, years)))
            notes.append("")
    # The columns do not depend on which scenarios have a contract.
    names = list(figures or _columns(subject, years))
    index = pd.Index(list(scenarios), name="scenario", tupleize_cols=False)
    parts = {
        name + suffix: [row[name][part] if name in row else math.nan for row in rows]
        for part, suffix in enumerate(["", "_error"])
        for name in names
    }
    return pd.DataFrame({**parts, "note": notes}, index)


def periods(label: str, given: Iterable[float]) -> list[float]:
    """Checked return periods, in order."""
    return sorted(set(checks.column(label, checks.entries(label, given), at_least=1)))


def usual(model: Model, heard: Sequence[Result], years: Sequence[float]) -> Tracked:
    """The usual figures of a model. ``heard`` has the results that solved for its design."""
    heard, model = [*heard, *results_of(model)], _reported(model)
    yield from without_contract(model)
    if _has_design(model):
        pair = _year(model)
        yield "payout", pair.payout.mean(error=True)
        basis = pair.basis.mean(error=True)
        yield "mispricing", Estimate(0.0 - basis.value, basis.error)
    for name, value in _design(model).items():
        yield name, Estimate(value, error_of(value, heard, 0.0))
    for name, law in _levels(model).items():
        values, errors = law.return_level(np.array(years), error=True)
        for at, value, error in zip(years, values.tolist(), errors.tolist(), strict=True):
            yield _level_name(name, at), Estimate(value, error)
    if _has_design(model):
        yield "crossover", _year(model).crossover(error=True)


def without_contract(model: Any) -> Tracked:
    """What can be said of a scenario whatever becomes of its design."""
    model = model.risk if isinstance(model, Problem) else model
    yield "aal", _year(model).indemnity.mean(error=True)


def _models(subject: Model, scenarios: Any, hold: Hold) -> list[Any]:
    """Every scenario's model, so that bad input is refused before any long work."""
    free = free_parameters("stress", subject, hold)
    example = 'such as {"warm": {"shift": 1}}'
    checks.instance("stress: scenarios", scenarios, Mapping, f"a dict {example}")
    if not scenarios:
        raise InputError(f"stress: scenarios must not be empty; give a dict {example}")
    models = []
    for label, changes in scenarios.items():
        owner = f"stress: scenario {label!r}"
        checks.instance(owner, changes, Mapping, 'a dict of changes, such as {"shift": 1}')
        try:
            models.append(under(subject, changes, free))
        except InputError as error:
            raise InputError(f"{owner}: {error}") from None
    return models


def _check_figures(figures: Any) -> None:
    wanted = "a dict of functions, such as {'hits': lambda c: c.hit_rate()}"
    checks.instance("stress: figures", figures, Mapping, wanted)
    if not figures or not all(isinstance(k, str) and callable(f) for k, f in figures.items()):
        raise InputError(f"stress: figures must be {wanted}")
    if taken := set(figures) & {"note", *(f"{name}_error" for name in figures)}:
        raise InputError(f"stress: figures: the table has its own column {min(taken)!r}")


def _own(model: Model, figures: Mapping[str, Callable[[Any], Any]]) -> Tracked:
    for name, function in figures.items():
        with recording_errors(quiet=False) as heard:
            found = function(model)
        value, error = found if isinstance(found, Estimate) else (found, None)
        if not isinstance(value, Real):
            raise InputError(
                f"stress: figure {name!r} must give one number, not {type(value).__name__}"
            )
        known = [*results_of(model), *heard]
        yield name, Estimate(value, error_of(value, known, math.nan) if error is None else error)


def _columns(model: Model, years: Sequence[float]) -> list[str]:
    model = _reported(model)
    levels = [_level_name(name, at) for name in _levels(model) for at in years]
    if not _has_design(model):
        return ["aal", *levels]
    return ["aal", "payout", "mispricing", *_design(model), *levels, "crossover"]


def _level_name(amount: str, years: float) -> str:
    return f"{amount}_{years:.15g}"


def _levels(model: Any) -> dict[str, Law]:
    names = ("shortfall", "overpayment") if _has_design(model) else ("indemnity",)
    laws = {name: getattr(_year(model), name) for name in names}
    if isinstance(model, Book):
        laws[f"occurrence_{names[0]}"] = getattr(model.occurrence, names[0])
    return laws


def _design(model: Model) -> dict[str, float]:
    return {
        name: each.value
        for name, each in parameters_of(model).items()
        if each.path[-3 if isinstance(each.path[-1], int) else -2] == "design"
    }


def _reported(model: Model) -> Model:
    return model.contract if isinstance(model, Price) else model


def _year(model: Any) -> Any:
    return model.aggregate if isinstance(model, Book) else model


def _has_design(model: Any) -> bool:
    bare = isinstance(model, Compound) and model.contract.design is NO_DESIGN
    return not (bare or isinstance(model, Risk))
