"""An index that is measured away from the site."""

import math
from dataclasses import dataclass, field
from typing import Any

from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.distributions import describe, hazard_law
from natpar_analytic._model.hazard import HazardLaw
from natpar_analytic._model.notebook import Printed


@dataclass(frozen=True, repr=False)
class Proxy(Printed):
    """The index that a design reads, such as a station's, when it is not the site's own hazard.

    A Gaussian copula ties it to the hazard. A design on damage reads the damage curve at this
    index, without the frost gate.

    Parameters
    ----------
    distribution : SciPy distribution or Empirical
        The distribution of the index, of any kind that a hazard may be.
    rho : float
        The correlation of its normal score with the hazard's, from −1 to 1.

    Raises
    ------
    InputError
        If the distribution could not be a hazard, or ``rho`` is outside its range.

    Examples
    --------
    >>> from scipy import stats
    >>> from natpar_analytic import Binary, Contract, Fixed, PowerDamage, Risk
    >>> station = Proxy(stats.norm(26, 2), rho=0.8)
    >>> risk = Risk(stats.norm(25, 2), PowerDamage(28, 20, 1), Fixed(100), index=station)
    >>> round(Contract(risk, Binary(26, 10, on="index", below=True)).payout.mean(), 6)
    5.0
    """

    distribution: Any
    rho: float
    law: HazardLaw = field(init=False, compare=False)

    def __post_init__(self) -> None:
        try:
            checks.store(self, law=hazard_law(self.distribution))
        except InputError as error:
            raise InputError(str(error).replace("Risk: hazard", "Proxy: distribution")) from None
        checks.store_number(self, "rho", at_least=-1, at_most=1)

    def __repr__(self) -> str:
        return f"Proxy({describe(self.distribution)}, rho={self.rho})"

    @property
    def residual_sd(self) -> float:
        """The standard deviation of either normal score, given the other."""
        return math.sqrt((1 - self.rho) * (1 + self.rho))
