"""What a design that is priced on past seasons would have paid in a season that it had not seen."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from natpar_analytic._contracts.readings import resolve
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._contracts.season_table import SeasonTable, seasons_of
from natpar_analytic._errors import DivergenceError, InfeasibleError, InputError
from natpar_analytic._model import checks
from natpar_analytic._model.design import Design
from natpar_analytic._model.objective import Constraint, Objective
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._pricing.price import DEFAULT_OBJECTIVE, as_constraints, price

if TYPE_CHECKING:
    import pandas


def cross_validate(
    table: SeasonTable,
    design: Design,
    objective: Objective = DEFAULT_OBJECTIVE,
    *,
    constraints: Iterable[Constraint] = (),
) -> "pandas.DataFrame":
    """Price a design without each season in turn, and see what it pays in that season.

    A trigger that is tuned on a few seasons fits their accidents too. The held-out payouts show
    how it would do in a new season, and figures made of them are the fairer ones.

    Parameters
    ----------
    table : SeasonTable
        Rows with the same ``season`` are left out together. The terms stay as they are.
    design : design
        Its open parameters, and any level given as a `Quantile`, are found again each time.
    objective : Objective, optional
        As for `price`.
    constraints : Constraint or iterable of Constraint, optional
        As for `price`.

    Returns
    -------
    pandas.DataFrame
        For each row of the table, in order: its ``indemnity``, its ``payout`` under the design that
        is priced on all the seasons, and its ``held_out_payout``.

    Raises
    ------
    InputError
        If the table has fewer than two seasons.
    InfeasibleError, DivergenceError
        As for `price`, with the season that was left out.

    Examples
    --------
    >>> from natpar_analytic import Binary
    >>> seasons = SeasonTable(loss=[0, 0, 30, 90], index=[1, 2, 8, 9])
    >>> cross_validate(seasons, Binary(5, on="index")).round(6)
       indemnity  payout  held_out_payout
    0        0.0     0.0              0.0
    1        0.0     0.0              0.0
    2       30.0    60.0             90.0
    3       90.0    60.0             30.0
    """
    import pandas

    checks.instance("cross_validate: table", table, SeasonTable, "a SeasonTable")
    rows, limits = seasons_of(table), as_constraints(constraints)
    (labels, season), readings = rows.seasons, rows.readings
    used = np.unique(season[rows.weights > 0])
    if len(used) < 2:
        raise InputError("cross_validate needs at least two seasons, to leave one out")

    def payouts(seen: Risk) -> Floats:
        given = resolve("cross_validate", seen, design)
        best = (
            price(seen, given, objective, constraints=limits).contract.design
            if given.open
            else given
        )
        paid = best.paid(readings)
        return np.minimum(paid, rows.losses) if best.capped_at_loss else paid

    paid = payouts(table)
    held_out = paid.copy()
    for left_out in used:
        own = season == left_out
        try:
            held_out[own] = payouts(rows.only(~own))[own]
        except (DivergenceError, InfeasibleError, InputError) as error:
            raise type(error)(f"without season {labels[left_out]}: {error}") from None
    owed, _ = table._engine.loss_given_damage.indemnity(rows.losses)
    return pandas.DataFrame({"indemnity": owed, "payout": paid, "held_out_payout": held_out})
