"""The README's plot. ``python -m validation.readme_plot`` draws it again."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter
from scipy import stats

import natpar_analytic as npa


def main() -> None:
    """Each side of the basis by return period, for the README's contract."""
    risk = npa.Risk(
        stats.norm(25.5, 2.6), npa.FrostDamage(), npa.Lognormal(100, 0.6), npa.Layer(82)
    )
    contract = npa.calibrate(risk, npa.Continuous(trigger=0.6))
    years, crossover = np.geomspace(5, 1000, 300), contract.crossover()
    figure = Figure(figsize=(7, 3.4), layout="constrained")
    ax = figure.subplots()
    short, over = (side.return_level(years) for side in (contract.shortfall, contract.overpayment))
    ax.plot(years, short, color="#d55e00", label="Shortfall: loss that the contract leaves unpaid")
    ax.plot(years, over, "--", color="#0072b2", label="Overpayment: payout beyond the loss")
    level = contract.shortfall.return_level(crossover)
    ax.plot(crossover, level, "o", color="black")
    ax.annotate(f"Crossover at {crossover:.0f} years", (crossover * 1.1, level - 10))
    ax.set(xscale="log", xlabel="Return period, years", ylabel="Amount, on an exposure of 100")
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, loc="upper left")
    figure.savefig(Path(__file__).parents[1] / "docs/images/basis.png", dpi=110)


if __name__ == "__main__":
    main()
