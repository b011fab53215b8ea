"""Dependence between the indices of a portfolio's risks, through one common factor.

Given the factor the risks are independent, which is what `_aggregation` relies on. This module
describes the model, and maps a risk's normal score to its latent variable.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from scipy import special

from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.notebook import Printed
from natpar_analytic._numerics.arrays import Floats

Loadings = Sequence[float] | Mapping[str, float] | None

# Beyond this, the t law differs from the normal by less than any tolerance.
_AS_GOOD_AS_NORMAL = 1e13

# Where ln|x| passes ln(1 + df) by this much, the t tail is a pure power to rounding.
_POWER_TAIL_FROM = 20


class Copula(Printed):
    """Risk r has the latent variable (aᵣF + √(1 − aᵣ²) εᵣ)/S, and its index rises with that.

    aᵣ is its loading. The common factor F and the ε are independent and standard normal. S is 1
    for the Gaussian copula. For Student's it is √(χ²/df), and is common to the risks too.
    Exposures, and frost gates given the index, are independent between risks.

    The methods declared here are for the engine, and are not public API.
    """

    rho: float | None
    loadings: Loadings

    @property
    def degrees_of_freedom(self) -> float:
        """Those of the latent variable's t distribution: infinite if it is normal."""
        return math.inf

    def __post_init__(self) -> None:
        owner = type(self).__name__
        if (self.rho is None) == (self.loadings is None):
            raise InputError(f"{owner}: give either rho or loadings")
        label = f"{owner}: loadings"
        if self.rho is not None:
            checks.store_number(self, "rho", at_least=0, at_most=1)
        elif isinstance(self.loadings, Mapping):
            named = {
                k: checks.number(f"{label}[{k!r}]", v, at_least=-1, at_most=1)
                for k, v in self.loadings.items()
            }
            checks.store(self, loadings=named)
        else:
            checks.store(self, loadings=checks.column(label, self.loadings, at_least=-1, at_most=1))

    def loadings_of(self, names: Sequence[Any]) -> Floats:
        """The loading of each of these risks."""
        if self.loadings is None:
            return np.full(len(names), math.sqrt(self.rho or 0.0))
        owner = f"{type(self).__name__}: loadings"
        if isinstance(self.loadings, Mapping):
            if set(self.loadings) != set(names):
                odd = sorted(map(str, set(self.loadings) ^ set(names)))
                raise InputError(
                    f"{owner} must name exactly the risks, but differ in {', '.join(odd)}"
                )
            return np.array([self.loadings[name] for name in names])
        if len(self.loadings) != len(names):
            raise InputError(
                f"{owner} must be one for each of {len(names)} risks, not {len(self.loadings)}"
            )
        return np.array(self.loadings)

    def log_latent(self, z: Floats) -> Floats:
        """ln|x| for the latent x with normal score z. With few degrees of freedom, x overflows."""
        df = self.degrees_of_freedom
        with np.errstate(divide="ignore"):
            if math.isinf(df):
                return np.log(np.abs(z))
            log_tail = special.log_ndtr(-np.abs(z))
            # Far out, the tail is that of a pure power.
            far = (self._log_peak() + (df - 1) / 2 * math.log(df) - log_tail) / df
            near = np.log(np.abs(special.stdtrit(df, np.exp(log_tail))))
        return np.where(far > _POWER_TAIL_FROM + math.log1p(df), far, near)

    def log_stretch(self, z: Floats, log_latent: Floats) -> Floats:
        """ln(dx/dz): the log of the normal density at z over the t density at the latent x."""
        df = self.degrees_of_freedom
        if math.isinf(df):
            return np.zeros(z.shape)
        log_density = self._log_peak() - (df + 1) / 2 * np.logaddexp(
            0, 2 * log_latent - math.log(df)
        )
        return -z * z / 2 - math.log(2 * math.pi) / 2 - log_density

    def _log_peak(self) -> float:
        """The logarithm of the t density at zero."""
        return math.log(
            special.poch(self.degrees_of_freedom / 2, 0.5)
            / math.sqrt(math.pi * self.degrees_of_freedom)
        )


@dataclass(frozen=True)
class GaussianCopula(Copula):
    """Dependence between the indices of a portfolio's risks, through one Gaussian factor.

    It ties the indices and not the losses: for frost to come with storms, give the two loadings
    of opposite signs.

    Parameters
    ----------
    rho : float, optional
        The correlation between the normal scores of any two risks' indices, from 0 to 1.
    loadings : sequence or mapping of float, optional
        In place of ``rho``, each risk's correlation with the factor, from −1 to 1, in order or by
        name. Two risks then have the product of theirs.

    Raises
    ------
    InputError
        If both or neither are given, or one is outside its range.

    Examples
    --------
    >>> GaussianCopula(loadings={"frost": -0.6, "storm": 0.5})
    GaussianCopula(rho=None, loadings={'frost': -0.6, 'storm': 0.5})
    """

    rho: float | None = None
    _: KW_ONLY
    loadings: Loadings = None


@dataclass(frozen=True)
class StudentCopula(Copula):
    """As `GaussianCopula`, with a common random scale as well, so that extremes come together.

    Even with ``rho=0`` the risks are not independent.

    Parameters
    ----------
    rho : float, optional
        The correlation between any two risks' latent variables, from 0 to 1.
    df : float
        The degrees of freedom, above 0. Fewer tie the tails more closely; infinity is Gaussian.
    loadings : sequence or mapping of float, optional
        In place of ``rho``, a loading for each risk, as in `GaussianCopula`.

    Raises
    ------
    InputError
        If ``df`` is missing, both or neither of the others are given, or one is outside its range.

    Examples
    --------
    >>> StudentCopula(rho=0.3, df=4)
    StudentCopula(rho=0.3, df=4.0, loadings=None)
    """

    rho: float | None = None
    df: float | None = None
    _: KW_ONLY
    loadings: Loadings = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.store_number(self, "df", above=0, infinite=True)

    @property
    def degrees_of_freedom(self) -> float:
        return self.df if self.df and self.df < _AS_GOOD_AS_NORMAL else math.inf
