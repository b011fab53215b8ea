"""`verify` on years simulated by GEMAct, a third-party actuarial package.

Install ``gemact`` first, then run ``python -m validation.peer_simulation``.
"""

import math
import sys
from importlib.metadata import version
from typing import Any

import numpy as np
from gemact.lossmodel import Frequency, Layer, LossModel, PolicyStructure, Severity
from scipy import stats

import natpar_analytic as npa
from validation.simulator import Floats

YEARS = 200_000
MEAN, CV, ATTACHMENT, LIMIT = 100.0, 0.6, 50.0, 400.0

# Each frequency as GEMAct names it, and as SciPy does.
FREQUENCIES: list[tuple[str, dict[str, float], Any]] = [
    ("poisson", {"mu": 3}, stats.poisson(3)),
    ("nbinom", {"n": 4, "p": 4 / 7}, stats.nbinom(4, 4 / 7)),
]


def simulate(name: str, parameters: dict[str, float], attachment: float) -> Floats:
    """GEMAct's annual totals of lognormal losses under a layer."""
    sigma = math.sqrt(math.log1p(CV**2))
    model = LossModel(
        frequency=Frequency(dist=name, par=dict(parameters)),
        severity=Severity("lognormal", {"shape": sigma, "scale": MEAN / math.hypot(1, CV)}),
        policystructure=PolicyStructure(Layer(deductible=attachment, cover=LIMIT)),
        aggr_loss_dist_method="mc",
        n_sim=YEARS,
        random_state=1,
    )
    # It keeps the empirical distribution function, from which the years come back in order.
    law = model.dist[0]
    counts = np.diff(np.rint(np.asarray(law.cumprobs) * YEARS).astype(int), prepend=0)
    return np.repeat(law.nodes, counts)


def main() -> bool:
    """Print the verdicts. Its simulation of our model must pass, and that of another must not."""
    terms = npa.Layer(ATTACHMENT, LIMIT)
    event = npa.Risk(npa.Empirical([1]), npa.PowerDamage(0, 1, 1), npa.Lognormal(MEAN, CV), terms)
    print("GEMAct", version("gemact"))
    good = True
    for name, parameters, frequency in FREQUENCIES:
        year = npa.Compound(event, frequency)
        for attachment in (ATTACHMENT, 1.05 * ATTACHMENT):
            result = npa.verify(year, {"indemnity": simulate(name, parameters, attachment)})
            print(f"\n{name}, attachment {attachment:g}: {result}")
            good &= result.passed == (attachment == ATTACHMENT)
    return good


if __name__ == "__main__":
    sys.exit(not main())
