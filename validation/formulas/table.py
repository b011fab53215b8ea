"""The table: every row measured on its case's draws, and judged together."""

import zlib
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from validation.formulas import (
    annual,
    capped,
    definitions,
    derivatives,
    models,
    paper,
    pricing,
    quantiles,
    richer,
    several,
    stress,
)
from validation.formulas.rows import Case

# The chance that a table of correct formulas has any failing row.
FALSE_ALARM_RATE = 0.01

SEED = 2026
DRAWS, QUICK_DRAWS = 4_000_000, 200_000


def cases(*, quick: bool) -> list[Case]:
    """Every case, with its exact values. The quick table leaves out the slowest books."""
    return [
        *paper.cases(),
        *definitions.cases(),
        *models.contract_cases(quick=quick),
        *quantiles.cases(),
        *pricing.cases(),
        *derivatives.cases(),
        *stress.cases(),
        *richer.cases(quick=quick),
        *several.cases(quick=quick),
        *capped.cases(quick=quick),
        *annual.cases(quick=quick),
        *models.portfolio_cases(quick=quick),
        *models.event_cases(quick=quick),
    ]


def critical_z(rows: int) -> float:
    """Bonferroni's bound, which holds however the rows depend on each other."""
    return -float(special.ndtri(FALSE_ALARM_RATE / rows / 2))


def measure(chosen: Sequence[Case], count: int, seed: int = SEED) -> pd.DataFrame:
    """The table from this many draws. ``as_expected`` is false where the verdict is wrong."""
    lines = []
    for case in chosen:
        # Each case has its own stream, so that a new one leaves the others as they were.
        draws = case.twin.draw(np.random.default_rng([seed, zlib.crc32(case.name.encode())]), count)
        lines += [
            {
                "case": case.name,
                "figure": row.name,
                "quadrature": row.exact.value,
                "error": row.exact.error,
                **row.measure(case.credited(row.exact), draws)._asdict(),
                "misprint": row.misprint,
            }
            for row in case.rows
        ]
    table = pd.DataFrame(lines)
    passed = table["z"].abs() <= critical_z(len(table))  # a z of nan fails
    return table.assign(
        verdict=np.where(passed, "pass", "fail"), as_expected=passed != table["misprint"]
    )
