"""A plain simulation, written from the paper's definitions, that imports nothing from the package.

Each block has the name and the fields of the package's, so that `mirror` can make one from the
other. To add a block, write a dataclass in `blocks` or `designs` and list it here.

>>> import numpy as np
>>> seasons = REGIONS["R1"].draw(np.random.default_rng(1), 20_000)
>>> seasons.damage.shape, seasons.basis.shape
((20000,), (20000,))
"""

from validation.simulator.blocks import (
    Empirical,
    Fixed,
    FrostDamage,
    Gamma,
    Layer,
    Lognormal,
    Normal,
    Pareto,
    PowerDamage,
    Proxy,
    SciPyLaw,
    TabulatedDamage,
    WindDamage,
)
from validation.simulator.books import (
    AnnualTerms,
    Book,
    Compound,
    Events,
    GaussianCopula,
    Perils,
    Portfolio,
    Reinstatements,
    SharedRegions,
    StudentCopula,
    View,
)
from validation.simulator.designs import (
    Binary,
    Continuous,
    MultiTrigger,
    PayoutGrid,
    Ramp,
    Schedule,
    Tiered,
    payout,
)
from validation.simulator.mirror import annual_terms, event_limit, mirror
from validation.simulator.regions import REGIONS
from validation.simulator.risks import Contract, EventTable, Risk, Seasons, SeasonTable
from validation.simulator.roles import Floats

__all__ = [
    "REGIONS",
    "AnnualTerms",
    "Binary",
    "Book",
    "Compound",
    "Continuous",
    "Contract",
    "Empirical",
    "EventTable",
    "Events",
    "Fixed",
    "Floats",
    "FrostDamage",
    "Gamma",
    "GaussianCopula",
    "Layer",
    "Lognormal",
    "MultiTrigger",
    "Normal",
    "Pareto",
    "PayoutGrid",
    "Perils",
    "Portfolio",
    "PowerDamage",
    "Proxy",
    "Ramp",
    "Reinstatements",
    "Risk",
    "Schedule",
    "SciPyLaw",
    "SeasonTable",
    "Seasons",
    "SharedRegions",
    "StudentCopula",
    "TabulatedDamage",
    "Tiered",
    "View",
    "WindDamage",
    "annual_terms",
    "event_limit",
    "mirror",
    "payout",
]
