"""`Compound` beside Stephen Mildenhall's ``aggregate`` package, on cases that both can express.

Install that package first, then run ``python -m validation.peer``.
"""

from importlib.metadata import version

import aggregate
import numpy as np
from scipy import stats

import natpar_analytic as npa

LEVELS = np.array([0.5, 0.9, 0.99, 0.999])

# Three events a year, each a lognormal loss under a layer of 400 in excess of 50.
PROGRAM = "agg Year 3 claims 400 xs 50 sev lognorm 100 cv 0.6 ! {}"
FREQUENCIES = {"poisson": stats.poisson(3), "mixed gamma 0.5": stats.nbinom(4, 4 / 7)}


def main() -> None:
    """Print the largest relative differences in the mean, the sd, the quantiles and the TVaR."""
    event = npa.Risk(
        npa.Empirical([1]), npa.PowerDamage(0, 1, 1), npa.Lognormal(100, 0.6), npa.Layer(50, 400)
    )
    print("aggregate", version("aggregate"))
    for words, frequency in FREQUENCIES.items():
        theirs = aggregate.build(PROGRAM.format(words), bs=1 / 256, log2=21)
        ours = npa.Compound(event, frequency).aggregate.indemnity
        pairs = {
            "mean": (ours.mean(), theirs.est_m),
            "sd": (ours.std(), theirs.est_sd),
            "quantiles": (ours.ppf(LEVELS), theirs.q(LEVELS)),
            "TVaR": (ours.tvar(LEVELS), theirs.tvar(LEVELS)),
        }
        gaps = (
            f"{name} {np.max(np.abs(a / np.asarray(b) - 1)):.1e}" for name, (a, b) in pairs.items()
        )
        print(f"{words}: {', '.join(gaps)}")


if __name__ == "__main__":
    main()
