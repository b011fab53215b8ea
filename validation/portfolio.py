"""The paper's three regions as a book: return levels against refinement and against simulation.

Run with ``python -m validation.portfolio [SEASONS]``; the default is 1e8.
"""

import sys
import warnings

import numpy as np
from scipy import stats

import natpar_analytic as npa
from validation.simulator import Floats, mirror

YEARS = np.array([20.0, 50, 100, 200, 500, 1000])
DEPENDENCES = [
    *(npa.GaussianCopula(rho) for rho in (0, 0.3, 0.95, 0.999, 1)),
    *(npa.StudentCopula(0.3, df) for df in (2, 4, 8)),
]
# The mean and sd of the temperature, the exposure's CV, the attachment, and the damage trigger.
_REGIONS = [(25.5, 2.6, 0.6, 82, 0.6), (26.5, 2.5, 0.45, 60, 0.5), (27.5, 2.4, 0.5, 43, 0.36)]
_BATCH = 500_000


def contracts() -> list[npa.Contract]:
    """The three neutral continuous contracts."""
    curve = npa.FrostDamage(below_total="none")
    return [
        npa.calibrate(
            npa.Risk(stats.norm(mean, sd), curve, npa.Lognormal(100, cv), npa.Layer(attachment)),
            npa.Continuous(trigger),
        )
        for mean, sd, cv, attachment, trigger in _REGIONS
    ]


def levels(book: npa.Portfolio) -> Floats:
    """Values and errors of the aggregate's shortfall levels, then of its overpayment levels."""
    sides = (book.aggregate.shortfall, book.aggregate.overpayment)
    return np.concatenate([side.return_level(YEARS, error=True) for side in sides], axis=1)


def z_scores(book: npa.Portfolio, found: Floats, seasons: int) -> Floats:
    """The z-scores of the simulated counts beyond those levels, and beyond the occurrence's."""
    rng, counts = np.random.default_rng(2026), np.zeros(3 * len(YEARS))
    twin = mirror(book)
    occurrence = book.occurrence.shortfall.return_level(YEARS)
    short, over = found.reshape(2, -1)
    for _ in range(seasons // _BATCH):
        drawn = twin.draw(rng, _BATCH)
        total, worst = drawn.aggregate.basis, drawn.occurrence.basis
        for i, (amount, at) in enumerate([(total, short), (-total, over), (worst, occurrence)]):
            beyond = amount[amount > at.min()]
            counts[i * len(YEARS) : (i + 1) * len(YEARS)] += (beyond[:, None] > at).sum(axis=0)
    due = np.tile(seasons / YEARS, 3)
    return (counts - due) / np.sqrt(due * (1 - due / seasons))


def main() -> None:
    """Print a line for each dependence."""
    seasons = int(float(sys.argv[1])) if sys.argv[1:] else 10**8
    print("dependence: largest reported error, change on refinement, their ratio, largest |z|")
    for dependence in DEPENDENCES:
        book = npa.Portfolio(contracts(), dependence)
        value, error = levels(book)
        with warnings.catch_warnings():  # the finest lattice that fits, whatever it reaches
            warnings.simplefilter("ignore", npa.AccuracyWarning)
            finer, _ = levels(npa.Portfolio(contracts(), dependence, rtol=1e-6))
        change = np.abs(finer - value)
        z = np.abs(z_scores(book, value, seasons)).max()
        figures = (
            f"{(error / value).max():.1e} {(change / value).max():.1e} {(change / error).max():.2f}"
        )
        print(
            f"rho {dependence.rho}, df {dependence.degrees_of_freedom}: {figures} {z:.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
