"""The numbers of a fit, from which its notes, its plot and `HazardFit`'s methods all work."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from natpar_analytic._fitting.interval import LikelihoodRegion
from natpar_analytic._fitting.likelihood import Likelihood, LikelihoodMaximum
from natpar_analytic._numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class FitEngine:
    """What a fit keeps for its own use. The empirical family has no likelihood and no maximum."""

    detrended: Floats  # the values, moved along the trend to the target year
    notes: tuple[str, ...]  # on the record, and on how it was used
    code_warnings: tuple[str, ...]  # those of the notes that are on codes for missing values
    likelihood: Likelihood | None
    maximum: LikelihoodMaximum | None
    # A cache, by the confidence level and by whether the event rate is a parameter too.
    regions: dict[tuple[float, bool], LikelihoodRegion] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FitEstimates:
    """The fields of a `HazardFit`, which describes them."""

    family: str
    distribution: Any
    parameters: dict[str, float]
    covariance: Floats
    log_likelihood: float
    values: Floats
    years: Floats | None
    minima: bool
    target_year: float | None
    threshold: float | None = None
    record_years: float | None = None
    _engine: FitEngine

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each parameter, by name, from the observed information.

        They are nan if the likelihood is irregular: for a GEV or GPD shape of −0.5 or less.

        Examples
        --------
        >>> from natpar_analytic import fit_hazard
        >>> round(fit_hazard([22, 22, 28, 28], "normal").standard_errors["mean"], 4)
        1.5
        """
        return dict(zip(self.parameters, np.sqrt(self.covariance.diagonal()).tolist(), strict=True))
