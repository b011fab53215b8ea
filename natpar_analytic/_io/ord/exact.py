"""ORD's figures from the exact laws."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from natpar_analytic._analysis.verification.subjects import AGGREGATE, OCCURRENCE
from natpar_analytic._engine.law import Law
from natpar_analytic._io.ord.layout import AMOUNTS, LARGEST, RETURN_PERIODS, EpCurve, Summary
from natpar_analytic._numerics.arrays import Floats


def exact(
    laws: Mapping[tuple[str, str], Law],
    return_periods: Sequence[float] = RETURN_PERIODS,
) -> Iterator[Summary]:
    """The summary of each amount in `laws`, which are keyed by view and amount.

    At a return period T, the level is the quantile at 1 − 1/T, and the TVaR is the mean of the
    worst 1/T of years.
    """
    years = np.array(return_periods, dtype=float)
    for amount in AMOUNTS:
        if (AGGREGATE, amount) in laws:
            total = laws[AGGREGATE, amount]
            largest = laws.get((OCCURRENCE, LARGEST.get(amount, amount)))
            aggregate = _curve(total, years)
            # With one loss a year, the largest is the total.
            occurrence = aggregate if largest is None else _curve(largest, years)
            mean, error = map(float, total.mean(error=True))
            yield Summary(amount, mean, error, float(total.std()), occurrence, aggregate)


def _curve(law: Law, years: Floats) -> EpCurve:
    levels, tvars = law.return_level(years, error=True), law.tvar(1 - 1 / years, error=True)
    error = float(np.max([levels.error, tvars.error]))
    return EpCurve(years, np.asarray(levels.value), np.asarray(tvars.value), error)
