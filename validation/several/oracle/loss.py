"""The loss L = A · D and the indemnity Y, given the site's normal score."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from validation.several.oracle.lines import Lines
from validation.several.oracle.margins import Margin
from validation.simulator import Fixed, Floats, FrostDamage, Gamma, Lognormal, Risk

# Amounts that agree to this share are equal, as they would be on paper.
TIE = 1e-13


class GivenSite:
    """The loss at each of the scores z. The methods take ``at``, which picks one for each amount.

    Where no closed form exists, the exposure and a beta damage each get so many Hermite ``nodes``.
    """

    def __init__(self, risk: Risk, hazard: Margin, z: Floats, nodes: int) -> None:
        self._z, self._terms, index = z, risk.terms, hazard.index(z)
        self._exposure: Any = risk.exposure
        curve: Any = risk.vulnerability
        self._mean, self._gate = curve.curve(index), np.ones(len(z))
        self._sd = np.zeros(len(z))
        if isinstance(curve, FrostDamage):
            early = math.sqrt(1 - curve.resistance_hours / curve.night_hours)
            drop = (curve.onset - index) / (1 - early)
            self._gate = special.ndtr((drop - curve.drop_mean) / curve.drop_sd)
        if getattr(curve, "sd", None):
            self._sd = curve._between(index, np.where(np.isin(curve.damage, [0, 1]), 0.0, curve.sd))
        self._scattered = (self._sd > 1e-14) & (self._mean < 1 - 1e-14)
        self._is_fixed = isinstance(risk.exposure, Fixed)
        self._scores, weights = special.roots_hermitenorm(nodes)
        self._weights = weights / weights.sum()

    def loss_breaks(self) -> Floats:
        """For each score, the losses at which the distribution is not smooth."""
        if not self._is_fixed:
            return np.zeros((len(self._z), 1))
        top = np.where(self._scattered, 1.0, self._mean)
        return self._exposure.value * np.column_stack([0 * top, top])

    def indemnity_breaks(self) -> Floats:
        terms = self._terms
        fixed = [terms.limit] * (terms.limit < np.inf) + [terms.attachment] * terms.franchise
        own = terms.indemnity(self.loss_breaks())
        return np.hstack([own, terms.share * np.tile(fixed, (len(own), 1))])

    def moment(self, k: int, at: Lines, x: Any) -> Floats:
        """E[Lᵏ; L > x], for a finite x."""
        x = np.broadcast_to(x, at.shape)
        floor = np.maximum(x, 0)
        if self._is_fixed:
            found = self._fixed_moment(k, at, floor)
        else:
            found = np.zeros(len(at))
            for weight, damage in self._damages:
                d = damage[at]
                some = np.flatnonzero(d > 0)
                d = d[some]
                found[some] += weight * d**k * self._exposure_moment(k, at[some], floor[some] / d)
        return np.where((x < 0) & (k == 0), 1.0, self._gate[at] * found)

    def owes_more(self, at: Lines, y: Floats) -> Floats:
        """P(Y > y)."""
        chance = self.moment(0, at, self._loss_for(y))
        return np.where(y < 0, 1.0, chance * (y < self._terms.share * self._terms.limit))

    def stop_loss(self, at: Lines, y: Floats) -> Floats:
        """E[(Y − y)⁺], for y of at least 0."""

        def beyond(y: Any) -> Floats:
            loss = self._loss_for(y)
            kept = y / terms.share + terms.attachment * (not terms.franchise)
            return self.moment(1, at, loss) - kept * self.moment(0, at, loss)

        terms = self._terms
        most = terms.share * terms.limit
        return terms.share * (beyond(np.minimum(y, most)) - (beyond(most) if most < np.inf else 0))

    @cached_property
    def kept(self) -> list[tuple[Any, Floats]]:
        """The outcomes of A − L, each as its chance and its value at each score."""
        every = np.arange(len(self._z))
        exposures = [(1.0, self.exposure(every, 0 * self._z))]
        if not self._is_fixed:
            nodes = zip(self._weights, self._scores, strict=True)
            exposures = [(w, self.exposure(every, np.array([v]))) for w, v in nodes if w > 1e-17]
        return [(w * chance, a * (1 - d)) for w, a in exposures for chance, d in self.outcomes]

    @cached_property
    def outcomes(self) -> list[tuple[Floats, Floats]]:
        """The outcomes of the damage, each as its chance and its value at each score."""
        spared = [(1 - self._gate, 0 * self._mean)] if (self._gate < 1).any() else []
        return [*spared, *((w * self._gate, d) for w, d in self._damages)]

    def exposure(self, at: Lines, v: Floats) -> Floats:
        """The exposure whose own normal score, given the site, is v."""
        a = self._exposure
        if self._is_fixed:
            return np.full(len(at), float(a.value))
        if isinstance(a, Lognormal):
            centre, spread = self._log_exposure(at)
            return np.exp(centre + spread * v)
        if isinstance(a, Gamma):
            return a.mean * a.cv**2 * special.gammainccinv(a.cv**-2, special.ndtr(-v))
        return a.mean * (a.shape - 1) * np.expm1(-special.log_ndtr(-v) / a.shape)

    def _loss_for(self, y: Any) -> Floats:
        """The loss above which the indemnity, but for its limit, is above y."""
        terms = self._terms
        own = np.maximum(y, 0) / terms.share
        return np.maximum(own, terms.attachment) if terms.franchise else own + terms.attachment

    def _shapes(self, at: Any) -> tuple[Floats, Floats]:
        mean = self._mean[at]
        size = mean * (1 - mean) / self._sd[at] ** 2 - 1
        return mean * size, (1 - mean) * size

    @cached_property
    def _damages(self) -> list[tuple[float, Floats]]:
        if not self._scattered.any():
            return [(1.0, self._mean)]
        damages = np.tile(self._mean, (len(self._scores), 1))
        chances = special.ndtr(self._scores)[:, None]
        damages[:, self._scattered] = special.betaincinv(*self._shapes(self._scattered), chances)
        pairs = zip(self._weights, damages, strict=True)
        return [(w, d) for w, d in pairs if w > 1e-17]

    def _fixed_moment(self, k: int, at: Lines, x: Floats) -> Floats:
        value = self._exposure.value
        loss = value * self._mean[at]
        found = loss**k * (loss > x * (1 + TIE / 4))
        some = np.flatnonzero(self._scattered[at])
        a, b = self._shapes(at[some])
        beyond = special.betainc(b, a + k, np.maximum(1 - x[some] / value, 0))
        found[some] = value**k * special.poch(a, k) / special.poch(a + b, k) * beyond
        return found

    def _log_exposure(self, at: Lines) -> tuple[Floats, float]:
        a = self._exposure
        sigma, rho = math.sqrt(math.log1p(a.cv**2)), a.rho or 0.0
        centre = math.log(a.mean) - sigma**2 / 2 + rho * sigma * self._z[at]
        return centre, sigma * math.sqrt(1 - rho**2)

    def _exposure_moment(self, k: int, at: Lines, x: Floats) -> Floats:
        """E[Aᵏ; A > x]."""
        a = self._exposure
        if isinstance(a, Lognormal):
            centre, spread = self._log_exposure(at)
            beyond = special.ndtr((centre - np.log(x + 1e-300)) / spread + k * spread)
            return np.exp(k * centre + (k * spread) ** 2 / 2) * beyond if k else beyond
        if isinstance(a, Gamma):
            shape, scale = a.cv**-2, a.mean * a.cv**2
            return scale**k * special.poch(shape, k) * special.gammaincc(shape + k, x / scale)
        # Beyond x, a Lomax variable exceeds it by another, whose scale is greater by x.
        theta = a.mean * (a.shape - 1)
        excess = (theta + x) / (a.shape - 1)
        square = x * x + 2 * x * excess + 2 * excess * (theta + x) / (a.shape - 2) if k == 2 else 0
        return (1 + x / theta) ** -a.shape * (1, x + excess, square)[k]
