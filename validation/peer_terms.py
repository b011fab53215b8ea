"""Annual deductibles, limits and paid reinstatements beside GEMAct, an actuarial package.

Install ``gemact`` first, then run ``python -m validation.peer_terms``.
"""

import math
import sys
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import natpar_analytic as npa

RTOL = 1e-4

# GEMAct's lattice has so many steps to the limit for one event, and so many nodes in all.
_STEPS, _NODES = 2000, 2**17

# Each as GEMAct names it, and as the package does.
_COUNTS: dict[str, tuple[str, dict[str, float], Any]] = {
    "Poisson 0.5": ("poisson", {"mu": 0.5}, stats.poisson(0.5)),
    "Poisson 3": ("poisson", {"mu": 3}, stats.poisson(3)),
    "negative binomial": ("nbinom", {"n": 4, "p": 4 / 7}, stats.nbinom(4, 4 / 7)),
    "binomial": ("binom", {"n": 6, "p": 0.3}, stats.binom(6, 0.3)),
}
_LOSSES: dict[str, tuple[str, dict[str, float], Any]] = {
    "Lomax": ("genpareto", {"c": 1 / 1.2, "scale": 100 / 1.2}, npa.Pareto(500, 1.2)),
    "gamma": ("gamma", {"a": 4, "scale": 25}, npa.Gamma(100, 0.5)),
    "lognormal": (
        "lognormal",
        {"shape": math.sqrt(math.log(2)), "scale": 100 / math.sqrt(2)},
        npa.Lognormal(100, 1),
    ),
}


class Treaty(NamedTuple):
    """A layer on each loss, and terms on the year."""

    frequency: str
    loss: str
    attachment: float
    limit: float
    annual: npa.Layer | npa.Reinstatements


TREATIES = [
    Treaty("Poisson 0.5", "Lomax", 0, 100, npa.Reinstatements(2, 1, 100)),
    Treaty("Poisson 0.5", "Lomax", 100, 100, npa.Layer(0, 200)),
    Treaty("Poisson 3", "Lomax", 200, 500, npa.Reinstatements(1, 1)),
    Treaty("Poisson 3", "gamma", 50, 100, npa.Reinstatements(3, [1, 0.5, 0.25], 50)),
    Treaty("Poisson 3", "gamma", 0, 200, npa.Layer(300, 400)),
    Treaty("Poisson 3", "lognormal", 50, 400, npa.Layer(120)),
    Treaty("Poisson 3", "lognormal", 100, 200, npa.Reinstatements(0, 1, 40)),
    Treaty("negative binomial", "lognormal", 50, 250, npa.Reinstatements(2, 0.5, 100)),
    Treaty("negative binomial", "gamma", 80, 50, npa.Reinstatements(4, 1)),
    Treaty("negative binomial", "Lomax", 50, 200, npa.Layer(150, 450)),
    Treaty("binomial", "lognormal", 20, 100, npa.Reinstatements(2, [0, 1], 25)),
    Treaty("binomial", "gamma", 60, 80, npa.Reinstatements(1, 0.75, 80)),
]


def ours(treaty: Treaty) -> list[float]:
    """The initial premium, and the mean and standard deviation of the year's total."""
    terms = npa.Layer(treaty.attachment, treaty.limit)
    event = npa.Risk(npa.Empirical([1]), npa.PowerDamage(0, 1, 1), _LOSSES[treaty.loss][2], terms)
    year: Any = npa.Compound(event, _COUNTS[treaty.frequency][2], indemnity_terms=treaty.annual)
    return [year.initial_premium(), year.aggregate.indemnity.mean(), year.aggregate.indemnity.std()]


def theirs(treaty: Treaty) -> list[float]:
    """The same from GEMAct's fast Fourier transform."""
    from gemact.lossmodel import Frequency, Layer, LossModel, PolicyStructure, Severity

    annual = treaty.annual
    terms: dict[str, Any]
    if isinstance(annual, npa.Layer):
        terms = {"aggr_deductible": annual.attachment, "aggr_cover": annual.limit}
    else:
        rate = annual.rate if isinstance(annual.rate, float) else np.array(annual.rate)
        terms = {"aggr_deductible": annual.deductible, "n_reinst": annual.count}
        terms["reinst_percentage"] = rate
    (count, of_count, _), (loss, of_loss, _) = _COUNTS[treaty.frequency], _LOSSES[treaty.loss]
    layer = Layer(deductible=treaty.attachment, cover=treaty.limit, **terms)
    model = LossModel(
        frequency=Frequency(dist=count, par=dict(of_count)),
        severity=Severity(loss, dict(of_loss)),
        policystructure=PolicyStructure(layer),
        aggr_loss_dist_method="fft",
        sev_discr_method="massdispersal",
        sev_discr_step=treaty.limit / _STEPS,
        n_sev_discr_nodes=_STEPS + 1,
        n_aggr_dist_nodes=_NODES,
    )
    return [float(x) for x in (model.pure_premium_dist[0], model.mean(), model.std())]


def main() -> bool:
    """Print each premium and the relative differences, and say whether all are within `RTOL`."""
    if not find_spec("gemact"):
        print("Skipped: gemact is not installed.")
        return True
    print("GEMAct", version("gemact"))
    worst = np.zeros(3)
    for treaty in TREATIES:
        found = ours(treaty)
        gaps = np.abs(np.divide(found, theirs(treaty)) - 1)
        worst = np.maximum(worst, gaps)
        print(
            f"{treaty.frequency}, {treaty.loss}, {treaty.limit:g} xs {treaty.attachment:g}, "
            f"{treaty.annual}: premium {found[0]:.6f}; gaps {', '.join(f'{x:.1e}' for x in gaps)}"
        )
    print("Largest gaps: premium {:.1e}, mean {:.1e}, standard deviation {:.1e}".format(*worst))
    return bool((worst <= RTOL).all())


if __name__ == "__main__":
    sys.exit(not main())
