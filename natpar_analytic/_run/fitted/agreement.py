"""Whether a model of a site and its proxies agrees with the pairs that were observed.

A Gaussian copula can miss a tie that is close only in bad seasons. It then has a contract pay in
far fewer, or far more, of the losses than it really would have. So each design's hit rate is set
beside that of the paired rows.
"""

from collections.abc import Iterator, Mapping
from statistics import NormalDist

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._fitting.backtest import chance_owed, chance_owed_given
from natpar_analytic._fitting.pairs import FEWEST_PAIRS, hit_rate_gap
from natpar_analytic._numerics.arrays import EPS, Floats, Indices
from natpar_analytic._run.fit_findings import LEVEL, PairedHits

_LIMIT = NormalDist().inv_cdf((1 + LEVEL) / 2)


def paired_hits(
    owner: tuple[str, str],
    contract: Contract,
    site: Floats,
    readings: Mapping[str, Floats],
    payouts: Floats,
    season: Indices,
) -> Iterator[PairedHits]:
    """The comparison for one contract, unless the rows are too few or have nothing to compare.

    The arrays have an entry for each paired row. `readings` has the indices that the design reads.
    """
    risk, paid = contract.risk._engine, payouts > 0
    if len(site) < FEWEST_PAIRS or paid.all() or not paid.any():
        return
    owed, expected = chance_owed(risk, site), chance_owed_given(risk, readings)
    if min(owed.sum(), expected.sum()) <= EPS:
        return
    gap = hit_rate_gap(paid, owed, expected, season)
    at_readings, seen = (float(each[paid].sum() / each.sum()) for each in (expected, owed))
    yield PairedHits(*owner, len(site), float(contract.hit_rate()), at_readings, seen, gap)


def disagreement(hits: PairedHits) -> str:
    """The warning, if the gap is more than chance explains."""
    return (
        "The model and the record disagree by more than chance explains. The design's hit rate is "
        f"{hits.modelled:.2f} in the model, and was {hits.observed:.2f} in the {hits.pairs:,} "
        f"paired rows. That is {abs(hits.gap):.1f} standard errors from the model's "
        f"{hits.expected:.2f} at the same readings, allowing for rows that share a year. The "
        "fitted distributions or their Gaussian copula may not suit this record. To use its rows "
        "as they are, give the risk as seasons = { file = ... }."
    ) * (abs(hits.gap) > _LIMIT)
