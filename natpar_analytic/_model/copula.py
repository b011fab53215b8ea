"""Dependence between the indices of a portfolio's risks, through one common factor."""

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


class Copula(Printed):
    """Risk r has the latent variable (aᵣF + √(1 − aᵣ²) εᵣ)/S, and its index rises with that.

    F and the ε are standard normal. S is 1 for the Gaussian copula, and √(χ²/df) for Student's.
    Exposures, and frost gates given the index, are independent between risks.
    """

    rho: float | None
    loadings: Loadings

    @property
    def degrees_of_freedom(self) -> float:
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
        return np.where(far > 20 + math.log1p(df), far, near)

    def log_stretch(self, z: Floats, log_latent: Floats) -> Floats:
        """ln(dx/dz)."""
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
    """One Gaussian factor. Any two risks have the latent correlation ``rho``, from 0 to 1.

    Or give each risk a loading from −1 to 1, by name or in order; two risks then have the product
    of theirs. It ties the indices and not the losses: for frost to come with storms, give the two
    opposite signs.
    """

    rho: float | None = None
    _: KW_ONLY
    loadings: Loadings = None


@dataclass(frozen=True)
class StudentCopula(Copula):
    """As `GaussianCopula`, with ``df`` degrees of freedom, so that extremes come together.

    Even with ``rho=0`` the risks are not independent.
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
