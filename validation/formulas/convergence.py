"""The simulation's error against its number of seasons, which should fall as N^(−1/2)."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from validation.formulas import samples
from validation.portfolio import contracts
from validation.simulator import mirror

# A fitted slope scatters by about 0.02, and by 0.03 in the quick run. Against a wrong value the
# error levels off, and the slope rises towards 0.
SLOPE_TOLERANCE = 0.1


def errors(*, quick: bool, seed: int) -> pd.DataFrame:
    """The root mean square relative error of five figures of R1, by the number of seasons."""
    contract = contracts()[0]
    short = contract.shortfall
    figures: dict[str, tuple[Any, Any]] = {
        "AAL": (contract.indemnity.mean(), lambda s: s.indemnity.mean()),
        "BEP⁺(50)": (short.sf(50), lambda s: (s.shortfall > 50).mean()),
        "200-year shortfall": (short.ppf(0.995), lambda s: samples.quantile(s.shortfall, 0.995)),
        "99% TVaR of shortfall": (short.tvar(0.99), lambda s: samples.tvar(s.shortfall, 0.99)),
        "Cov(Y, P)": (contract.covariance(), lambda s: samples.covariance(s.indemnity, s.payout)),
    }
    sizes = [1000 * 4**k for k in range(4 if quick else 6)]
    draw = partial(mirror(contract).draw, np.random.default_rng(seed))
    found = []
    for size in sizes:
        runs = (draw(size) for _ in range(60 if quick else 100))
        misses = [[of(run) / exact - 1 for exact, of in figures.values()] for run in runs]
        found.append(np.sqrt(np.mean(np.square(misses), axis=0)))
    return pd.DataFrame(found, index=pd.Index(sizes, name="seasons"), columns=list(figures))


def slopes(table: pd.DataFrame) -> dict[str, float]:
    """The least-squares slope of each figure's error, on logarithmic scales."""
    fitted = np.polyfit(np.log(table.index.to_numpy()), np.log(table.to_numpy()), 1)[0]
    return dict(zip(table.columns, fitted.tolist(), strict=True))


def plot(table: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    ax, sizes = figure.subplots(), table.index.to_numpy()
    for (name, slope), marker in zip(slopes(table).items(), "os^vD", strict=True):
        label = f"{name}: slope " + f"{slope:.3f}".replace("-", "−")
        ax.loglog(sizes, table[name], marker=marker, markersize=4, linewidth=1, label=label)
    guide = 0.6 * table.iloc[0].min() * np.sqrt(sizes[0] / sizes)
    ax.loglog(sizes, guide, "--", color="grey", linewidth=1, label="slope −1/2")
    ax.set(
        title="The simulation closes in on the quadrature",
        xlabel="Simulated seasons, N",
        ylabel="Root mean square relative error",
    )
    ax.legend(frameon=False, fontsize="small")
    figure.savefig(path, dpi=100)
