"""The work on a table of observed seasons: each row's payout, and how far to trust the figures.

Two things are found by leaving out each season in turn. The jackknife gives the standard error of a
figure of the contract as written. Cross-validation settles the design again each time, and pays the
season that it has not seen.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.measures import AAL, MEAN_PAYOUT, BuyerTerms, FigureName
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._contracts.season_table import SeasonTable, SeasonTableStructure, seasons_of
from natpar_analytic._errors import REFUSALS
from natpar_analytic._io.scenario.risks import SeasonBlocks
from natpar_analytic._model.design import Continuous
from natpar_analytic._model.objective import Objective
from natpar_analytic._model.quantile import ByChance
from natpar_analytic._numerics.arrays import Floats, Indices
from natpar_analytic._pricing.cross_validation import cross_validate
from natpar_analytic._pricing.price import price
from natpar_analytic._run.builder import Builder, WorkStep
from natpar_analytic._run.figures import BASIS_SUMMARY
from natpar_analytic._run.fit_findings import SeasonPayout
from natpar_analytic._run.loading import data_warnings
from natpar_analytic._run.rows import Measured

# The views of these figures in the results. In the first, a value is a standard error.
STANDARD_ERROR, HELD_OUT = "standard_error", "held_out"

# Beyond so many seasons, they are dealt in turn into groups, each of which is left out as one.
MOST_FOLDS, GROUPS = 100, 20

_RATES = ("hedge_effectiveness", "hit_rate", "false_alarm_ratio")
_OF_CONTRACTS = (MEAN_PAYOUT, *BASIS_SUMMARY[:2], *(FigureName("contract", n) for n in _RATES))


def season_steps(builder: Builder) -> Iterator[WorkStep]:
    """For each table of seasons: the risk alone, and then each design on it."""
    for scope, blocks in builder.scenario.risks.items():
        for design in ["", *builder.scenario.designs] if isinstance(blocks, SeasonBlocks) else ():
            yield f"{scope}, seasons", partial(_record, builder, scope, design)


def _record(builder: Builder, scope: str, design: str) -> None:
    results, buyer = builder.results, builder.scenario.of(scope).buyer
    table, blocks = builder.risk(scope), builder.scenario.risks[scope]
    assert isinstance(table, SeasonTable)
    assert isinstance(blocks, SeasonBlocks)
    rows, subject = seasons_of(table), builder.single(scope, design)
    names = [*_OF_CONTRACTS, *buyer.figures()] if design else [AAL]
    with results.working_on(scope, design):
        folds = _folds(rows)
        if len(np.unique(folds[rows.weights > 0])) < 2:
            why = "There is only one season, so none can be left out to judge the figures."
            results.fitted.remark(scope, "seasons", why)
            names = []
        results.record(_jackknife(rows, folds, subject, names, buyer), STANDARD_ERROR)
        # The pricing part has few figures of its own, and each standard error needs its figure.
        results.record((*name, name.evaluate(subject, buyer=buyer)) for name in names)
        if not design:
            return
        held_out = _held_out(builder, scope, design, rows, folds) if names else None
        if held_out is not None:
            # A table whose index is the payout itself has every measure of those payouts.
            paying = Contract(rows.replaced(index=held_out), Continuous(0, 1, on="index"))
            found = ((*name, _figure(name, paying, buyer)) for name in names)
            results.record(found, HELD_OUT)
            results.record(_penalty(subject, builder.scenario.objective))
            results.record(_penalty(paying, builder.scenario.objective), HELD_OUT)
    (labels, season), paid = rows.seasons, subject.design.paid(rows.readings)
    paid = np.minimum(paid, rows.losses) if subject.design.capped_at_loss else paid
    owed, _ = table._engine.loss_given_damage.indemnity(rows.losses)
    unseen = np.full(len(paid), math.nan) if held_out is None else held_out
    amounts = np.array([rows.weights, rows.losses, owed, paid, unseen]).T.tolist()
    named = "season" in blocks.seasons.columns
    results.fitted.seasons += [
        SeasonPayout(scope, design, labels[at] if named else "", place, *own)
        for at, place, own in zip(season, blocks.seasons.places, amounts, strict=True)
    ]


def _folds(rows: SeasonTableStructure) -> Indices:
    """The number of the group with which each row is left out."""
    labels, season = rows.seasons
    return season if len(labels) <= MOST_FOLDS else season % GROUPS


def _figure(name: FigureName, subject: Risk | Contract, buyer: BuyerTerms) -> tuple[float, float]:
    """A figure of a changed table, which is undefined if the buyer's wealth cannot bear it."""
    try:
        with data_warnings():  # they would be of a table that is not the user's
            value, error = name.evaluate(subject, buyer=buyer)
    except REFUSALS:
        return math.nan, math.nan
    return value, error


def _jackknife(
    rows: SeasonTableStructure,
    folds: Indices,
    subject: Risk | Contract,
    names: Sequence[FigureName],
    buyer: BuyerTerms,
) -> Iterator[Measured]:
    """The standard errors √((n − 1)/n · Σ (θᵢ − θ̄)²), where θᵢ is the figure without fold i."""
    found = []
    for fold in np.unique(folds[rows.weights > 0]) if names else ():
        rest = rows.only(folds != fold)
        fewer = Contract(rest, subject.design) if isinstance(subject, Contract) else rest
        found.append([_figure(name, fewer, buyer) for name in names])
    for name, own in zip(names, zip(*found, strict=True), strict=True):
        (values, errors), reach = np.array(own).T, math.sqrt(len(own) - 1)
        yield *name, (reach * values.std(), reach * errors.max())


def _held_out(
    builder: Builder, scope: str, name: str, rows: SeasonTableStructure, folds: Indices
) -> Floats | None:
    """Each row's payout under the design that is settled without it, if any of it is settled."""
    scenario = builder.scenario.of(scope)
    design, table = scenario.designs[name], builder.risk(scope)
    if not (design.open or any(isinstance(v, ByChance) for v in design.parameters().values())):
        return None
    if len(rows.seasons[0]) > MOST_FOLDS:
        table = rows.replaced(season=[f"group {fold + 1}" for fold in folds])
    assert isinstance(table, SeasonTable)
    constraints = builder.prices(scope).constraints_on(name)
    try:
        frame = cross_validate(table, design, scenario.objective, constraints=constraints)
    except REFUSALS as error:
        why = f'Design "{name}" has no held-out figures, as it has no contract {error}.'
        builder.results.fitted.remark(scope, "seasons", why)
        return None
    return frame["held_out_payout"].to_numpy(float)


def _penalty(contract: Contract, objective: Objective) -> Iterator[Measured]:
    """The objective without its budget, which held-out payouts need not meet."""
    try:
        evaluated = price(contract.risk, contract.design, replace(objective, budget=0))
    except REFUSALS:  # a barrier is passed
        yield "objective", "penalty", None, (math.inf, 0.0)
    else:
        yield "objective", "penalty", None, (evaluated.objective, evaluated.error)
