"""A subject's figures in each of several changed worlds.

`changes.with_changes` makes each scenario's model. This module settles its design and tabulates it.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from natpar_analytic._analysis.changes import with_changes
from natpar_analytic._analysis.parameters import parameters_of, reported_structure
from natpar_analytic._analysis.recalibration import Hold, free_parameters, recalibrated
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.subject import (
    AGGREGATE,
    OCCURRENCE,
    Structure,
    Subject,
    structure_of,
)
from natpar_analytic._engine.law import Law
from natpar_analytic._errors import REFUSALS, InputError
from natpar_analytic._model import checks
from natpar_analytic._numerics.estimate import Estimate, Result, error_of, recording_errors
from natpar_analytic._pricing.optima import Price, results_of

if TYPE_CHECKING:
    import pandas as pd

RETURN_PERIODS = (50, 200)

NamedEstimates = Iterator[tuple[str, Estimate]]


def stress(
    subject: Subject | Price,
    scenarios: Mapping[Any, Mapping[str, float]],
    *,
    hold: Hold = "design",
    return_periods: Iterable[float] = RETURN_PERIODS,
    figures: Mapping[str, Callable[[Any], Any]] | None = None,
) -> "pd.DataFrame":
    """The figures of a subject under each of several sets of changes.

    Parameters
    ----------
    subject : Risk, Contract, Portfolio, Compound or the result of `price`
        The model. A price is optimised again in each scenario.
    scenarios : dict of dicts
        The changes for each name or year, always from the subject as given. ``shift`` adds to the
        index, and ``widen`` stretches it about its centre. ``grow`` multiplies the exposure, and
        ``fatten`` its CV. A parameter's name, as in `sensitivities`, sets its value. In a
        portfolio, ``"north.shift"`` is for one risk. Terms keep their amounts.
    hold : {"design", "neutral"}
        ``"design"`` keeps each design as written. ``"neutral"`` keeps its triggers, and solves its
        scale for E[P] = E[Y], after any terms on the year.
    return_periods : list of float, default (50, 200)
        Those of the shortfall and overpayment levels.
    figures : dict of callables, optional
        Functions of the stressed subject by name, in place of the usual columns. A function that
        does arithmetic on figures has an error of ``nan``, unless it gives an `Estimate`.

    Returns
    -------
    pandas.DataFrame
        A row for each scenario, with ``aal``, ``payout``, ``mispricing`` (payout − AAL), the
        design's parameters, levels such as ``shortfall_200``, and ``crossover``. Each has an
        ``_error`` column. Where there is no neutral or optimal design, ``note`` says why.

    Raises
    ------
    InputError
        If a change is unknown or impossible. Every scenario is checked before any is computed.

    Examples
    --------
    >>> from scipy import stats
    >>> from natpar_analytic import Binary, Contract, Fixed, PowerDamage, Risk
    >>> risk = Risk(stats.uniform(0, 1), PowerDamage(0, 1, 1), Fixed(100))
    >>> binary = Contract(risk, Binary(0.75, scale=200))
    >>> stress(binary, {2030: {}, 2050: {"grow": 1.5}})["mispricing"].round(7).abs().to_dict()
    {2030: 0.0, 2050: 25.0}
    """
    import pandas as pd

    years = periods("stress: return_periods", return_periods)
    if figures is not None:
        _check_figures(figures)
    models = _models(subject, scenarios, hold)
    if not (figures or structure_of(subject).is_yearly):
        raise InputError("stress: an event table describes one event; for a year, give a Compound")
    rows, notes, wanted = [], [], (figures or {}).items()
    for model in models:
        try:
            with recording_errors(quiet=False) as recorded:
                settled = recalibrated(structure_of(model).solved(), hold)
        except REFUSALS as error:
            rows.append({} if figures else dict(without_contract(model)))
            notes.append(str(error))
        else:
            own = {name: _own(name, each, settled, recorded) for name, each in wanted}
            rows.append(own or dict(default_columns(settled, recorded, years)))
            notes.append("")
    # The columns do not depend on which scenarios have a contract.
    names = list(figures or _columns(reported_structure(subject), years))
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


def default_columns(subject: Any, solved: list[Result], years: Sequence[float]) -> NamedEstimates:
    """The default columns of `stress`. ``solved`` has the results that gave the design."""
    solved, structure = [*solved, *results_of(subject)], reported_structure(subject)
    year = structure.views()[AGGREGATE]
    yield from without_contract(subject)
    if structure.has_design:
        yield "payout", year.payout.mean(error=True)
        basis = year.basis.mean(error=True)
        yield "mispricing", Estimate(0.0 - basis.value, basis.error)
    for name, value in _design(structure).items():
        yield name, Estimate(value, error_of(value, solved, 0.0))
    for name, law in _levels(structure).items():
        values, errors = law.return_level(np.array(years), error=True)
        for at, value, error in zip(years, values.tolist(), errors.tolist(), strict=True):
            yield _level_name(name, at), Estimate(value, error)
    if structure.has_design:
        yield "crossover", year.crossover(error=True)


def without_contract(subject: Any) -> NamedEstimates:
    """What can be said of a scenario whatever becomes of its design."""
    yield "aal", reported_structure(subject).views()[AGGREGATE].indemnity.mean(error=True)


def _models(subject: Subject | Price, scenarios: Any, hold: Hold) -> list[Any]:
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
            models.append(with_changes(subject, changes, free))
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


def _own(name: str, function: Callable[[Any], Any], model: Any, solved: list[Result]) -> Estimate:
    """One of the user's own figures, with the error that it was delivered with."""
    with recording_errors(quiet=False) as recorded:
        found = function(model)
    value, error = found if isinstance(found, Estimate) else (found, None)
    if not isinstance(value, Real):
        kind = type(value).__name__
        raise InputError(f"stress: figure {name!r} must give one number, not {kind}")
    known = [*solved, *results_of(model), *recorded]
    return Estimate(value, error_of(value, known, math.nan) if error is None else error)


def _columns(structure: Structure[Any], years: Sequence[float]) -> list[str]:
    """The names of the `default_columns`, without computing them."""
    levels = [_level_name(name, at) for name in _levels(structure) for at in years]
    if not structure.has_design:
        return ["aal", *levels]
    return ["aal", "payout", "mispricing", *_design(structure), *levels, "crossover"]


def _level_name(amount: str, years: float) -> str:
    return f"{amount}_{years:.15g}"


def _levels(structure: Structure[Any]) -> dict[str, Law]:
    """The distributions whose return levels are reported, by the start of their columns' names."""
    names = ("shortfall", "overpayment") if structure.has_design else ("indemnity",)
    views = structure.views()
    laws = {name: getattr(views[AGGREGATE], name) for name in names}
    if OCCURRENCE in views:
        laws[f"occurrence_{names[0]}"] = getattr(views[OCCURRENCE], names[0])
    return laws


def _design(structure: Structure[Any]) -> dict[str, float]:
    """The parameters of every design."""
    designs = [(*path, "design") for path, _ in structure.find(Contract)]
    return {
        name: each.value
        for name, each in parameters_of(structure.subject).items()
        if any(each.path[: len(path)] == path for path in designs)
    }
