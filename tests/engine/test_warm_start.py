import numpy as np
from scipy import stats

import natpar_analytic as npa
from natpar_analytic._engine import warm_start


def test_shared_quantiles_are_searched_for_once_and_stay_apart(monkeypatch):
    searched, search = [], warm_start.quantile

    def counted(amount, tail, *, upper):
        searched.append(len(tail))
        return search(amount, tail, upper=upper)

    monkeypatch.setattr(warm_start, "quantile", counted)
    curve = npa.PowerDamage(0, 1, 1)
    small, large = (npa.Risk(stats.uniform(), curve, npa.Fixed(size)).loss for size in (1, 100))
    with warm_start.sharing_quantiles():
        asked = [
            (small.return_level([10, 200], error=True), [0.9, 0.995]),
            (small.ppf([0.995, 0.8, 0.9], error=True), [0.995, 0.8, 0.9]),
            (small.tvar(0.995, error=True), 0.9975),
            (small.ppf(0.1, error=True), 0.1),  # the same tail, on the other side
            (large.return_level(200, error=True), 99.5),
        ]
    for (value, error), exact in asked:
        assert np.all((np.abs(value - exact) <= error) & (error < 1e-7))
    assert searched == [2, 1, 1, 1]
    small.return_level(200)
    assert len(searched) == 5
