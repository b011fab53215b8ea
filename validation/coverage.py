"""How often a fit's 95% confidence intervals hold the true figure, on simulated 40-year records.

    python -m validation.coverage [RECORDS]

Each record is fitted with its true family. A contract is calibrated on the fit, as in a report, and
the true shortfall is that same contract's under the true law.
"""

import math
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import natpar_analytic as npa

YEARS = 40
FIGURES = ("100-year index", "AAL", "Neutral scale", "200-year shortfall")

_RTOL = 1e-4  # far below any interval's width


class Case(NamedTuple):
    """A true law, in the target year if it has a trend, and how its records are fitted."""

    law: Any
    family: str
    minima: bool = False
    trend: float = 0.0


CASES = {
    "Normal": Case(stats.norm(25.5, 2.6), "normal", minima=True),
    "Normal with a trend": Case(stats.norm(25.5, 2.6), "normal", minima=True, trend=0.04),
    "Gamma, shape 8": Case(stats.gamma(8, scale=100), "gamma", minima=True),
    "Weibull, shape 2": Case(stats.weibull_min(2, scale=30), "weibull"),
    "GEV, shape +0.1": Case(stats.genextreme(-0.1, 50, 10), "gev"),
    "GEV, shape −0.2": Case(stats.genextreme(0.2, 50, 10), "gev"),
}


def outcomes(case: Case, random: np.random.Generator) -> Iterator[tuple[str, str]]:
    """For one record, whether each figure's truth is "held", "above", "below" or has "none"."""
    years = np.arange(-YEARS, 0)
    values = case.law.rvs(YEARS, random_state=random) + case.trend * years
    trend: dict[str, Any] = {"years": years, "target_year": 0} if case.trend else {}
    try:
        fit = npa.fit_hazard(values, case.family, minima=case.minima, **trend)
        intervals = [(figure(case.law), fit.interval(figure)) for figure in _figures(case, fit)]
    except (npa.InputError, npa.InfeasibleError):  # an irregular shape, or a cover that never pays
        yield from ((name, "none") for name in FIGURES)
        return
    for name, (truth, (_, low, high)) in zip(FIGURES, intervals, strict=True):
        if math.isnan(low) or math.isnan(high):
            yield name, "none"
        else:
            yield name, "above" if truth > high else "below" if truth < low else "held"


def _figures(case: Case, fit: Any) -> list[Callable[[Any], float]]:
    """Damage starts at the true 3-year index and is total at the 100-year one."""
    side = "ppf" if case.minima else "isf"
    onset, strike, total = getattr(case.law, side)([1 / 3, 1 / 8, 1 / 100])
    damage, design = npa.PowerDamage(onset, total, 1.5), npa.Ramp(strike, total, on="index")

    def risk(law: Any) -> npa.Risk:
        return npa.Risk(law, damage, npa.Lognormal(100, 0.6), npa.Layer(20), rtol=_RTOL)

    written = npa.calibrate(risk(fit.distribution), design).design
    return [
        lambda law: getattr(law, side)(1 / 100),
        lambda law: risk(law).indemnity.mean(),
        lambda law: npa.calibrate(risk(law), design).design.scale or 0.0,
        lambda law: npa.Contract(risk(law), written).shortfall.return_level(200),
    ]


def row(name: str, counts: Counter[tuple[str, str]]) -> str:
    """The share held of the intervals given, then the counts above, below and without one."""
    cells = []
    for figure in FIGURES:
        held, above, below, none = (counts[figure, k] for k in ("held", "above", "below", "none"))
        cells.append(f"{held / max(held + above + below, 1):.1%} ({above}, {below}, {none})")
    return f"| {name} | {' | '.join(cells)} |"


def main(records: int = 100) -> None:
    """Print the table."""
    print(f"| True law | {' | '.join(FIGURES)} |\n|{' --- |' * (1 + len(FIGURES))}")
    total: Counter[tuple[str, str]] = Counter()
    for seed, (name, case) in enumerate(CASES.items()):
        random = np.random.default_rng(seed)
        counts = Counter(each for _ in range(records) for each in outcomes(case, random))
        total += counts
        print(row(name, counts), flush=True)
    print(row("All", total))
    print(f"\n{records} records of each law, in {time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
