"""The paper's formulas given the state: EP, AAL, E[B⁺], the covariance, BEP⁺ and BEP⁻.

Each function is what stands inside the paper's expectation, and `expectation.average` takes that
expectation over the states. The symbols are the paper's:

=====  =======================================================================================
d, p   the damage ratio and the payout in each state
A      the exposure, with survival function S, distribution function F and C(k) = E[(A − k)⁺]
l      the attachment, so that the indemnity is Y = (A·d − l)⁺ and the basis is B = Y − p
=====  =======================================================================================

The paper's layer has an attachment only. The other terms enter in the same way in every formula:

- With a *share* s, the insurer's part of the loss is s·A·d, and l is s times the attachment.
- A *limit* holds the loss at the layer's exhaustion point, where Y has a point mass at the cap.
- A *franchise* deducts nothing, so l = 0, but the loss must still pass the attachment.

`RandomExposureLoss` calls these functions. For a fixed exposure S and F are steps, so
`FixedExposureLoss` cuts the states at the step, and needs only the `covariance` from here.

The arrays d and p have a line for each quadrature node and a column for each cell of states, and a
threshold has an entry for each column. Each function returns values in the shape of d, and a bound
on their round-off. The three probabilities are the hottest loop of the library, so they work in
place, and overwrite d and p.
"""

# ruff: noqa: E741 (l is the paper's symbol)

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from natpar_analytic._model.exposure import PartialMoments, RandomExposure
from natpar_analytic._numerics.arrays import EPS, TIE, Floats
from natpar_analytic._numerics.quadrature import Values

# Exposures beyond this multiple of the mean have no weight, and their powers would overflow.
_FAR = 1e100

# The exposure's S or F: its values at these exposures, and their round-off if that matters.
TailFunction = Callable[[Floats], Values]


class LayerTerms(NamedTuple):
    """A layer as the formulas use it.

    Attributes
    ----------
    retention
        The formulas' l: the share times the attachment, or 0 for a franchise.
    share
        The insurer's share s.
    attachment, exhaustion
        The ground-up losses at which the layer starts and stops paying more, as numbers or with an
        entry for each column. With no limit, the second is None.
    cap
        The greatest indemnity, which is the share times the limit.
    """

    retention: float
    share: float
    attachment: Floats | float
    exhaustion: Floats | float | None
    cap: float

    def ground_up(self, amount: Floats) -> Floats:
        """In place: the loss whose insured share is ``amount``, held within the layer."""
        if self.share != 1:
            amount /= self.share
        np.maximum(amount, self.attachment, out=amount)
        if self.exhaustion is not None:
            np.minimum(amount, self.exhaustion, out=amount)
        return amount


def ep(S: TailFunction, layer: LayerTerms, x: Floats, d: Floats) -> Values:
    """EP: P(Y > x | d) = S((l + x)/d), for 0 ≤ x < cap. The paper's equation 3."""
    l = layer.retention
    loss = layer.ground_up(l + x)
    return S(np.divide(loss, d, out=d))


def bep_plus(S: TailFunction, layer: LayerTerms, y: Floats, d: Floats, p: Floats) -> Values:
    """BEP⁺: P(B > y | d, p) = S((l + y + p)/d), for 0 ≤ y + p < cap. The paper's equation 11.

    This is the chance of a shortfall above y. From the cap on it is 0, and below zero it is 1.
    The caller cuts the states where y + p passes those two, and settles such cells beforehand.
    Equations 13 and 15 are this with the continuous and the binary payout for p.
    """
    l = layer.retention
    loss = layer.ground_up(np.add(l + y, p, out=p))
    return S(np.divide(loss, d, out=d))


def bep_minus(F: TailFunction, layer: LayerTerms, y: Floats, d: Floats, p: Floats) -> Values:
    """BEP⁻: P(−B > y | d, p) = F((l − y + p)/d), for 0 < p − y ≤ cap. The paper's equation 12.

    This is the chance of an overpayment above y. The paper's factor 1{p > y} is applied by the
    caller, which drops the cells where p ≤ y. Where p − y is above the cap, the chance is 1.
    Equations 14 and 16 are this with the continuous and the binary payout for p.
    """
    l = layer.retention
    loss = layer.ground_up(np.add(l - y, p, out=p))
    return F(np.divide(loss, d, out=d))


def aal(A: RandomExposure, layer: LayerTerms, d: Floats) -> tuple[Floats, Floats]:
    """AAL: E[Y | d] = d · C(l/d). The paper's equation 4.

    With all the terms it is s·d · C(l/(s·d)) + cap · S(high), where C counts only the exposures
    from ``low`` to ``high``, at which the layer attaches and is exhausted.
    """
    l, s = layer.retention, layer.share
    within = moments_between(A, layer, 1, np.zeros(1), np.array([layer.cap]), d)
    exhausted = 0.0 if layer.exhaustion is None else layer.cap * within.beyond * (d > 0)
    C, round_off = call(A, l / (s * d), within)
    return s * d * C + exhausted, s * d * round_off


def mean_shortfall(
    A: RandomExposure, layer: LayerTerms, d: Floats, p: Floats
) -> tuple[Floats, Floats]:
    """E[B⁺ | d, p] = d · C((l + p)/d), for p ≥ 0. The paper's section 6.4.1.

    With all the terms it is s·d · C((l + p)/(s·d)) + (cap − p)⁺ · S(high), where C counts only the
    exposures from ``low`` to ``high``, at which the indemnity passes p and reaches the cap.
    """
    l, s = layer.retention, layer.share
    within = moments_between(A, layer, 1, p, np.maximum(layer.cap, p), d)
    exhausted: Floats | float = 0.0
    if layer.exhaustion is not None:
        exhausted = np.maximum(layer.cap - p, 0.0) * within.beyond * (d > 0)
    C, round_off = call(A, (l + p) / (s * d), within)
    return s * d * C + exhausted, s * d * round_off


def covariance(
    aal_given: tuple[Floats, Floats], p: Floats, mean_indemnity: float, mean_payout: float
) -> tuple[Floats, Floats]:
    """The term of Cov(Y, P): (p − E[P]) · (d · C(l/d) − E[Y]). The paper's section 6.4.1.

    ``aal_given`` is E[Y | state] and its error, which for a random exposure come from `aal`. The
    paper has E[P · D · C(l/D)] − E[P]·E[Y], for E[P] = E[Y]. Centring each factor gives the same
    number without subtracting two large terms. The paper's forms for its two designs are misprinted
    (see docs/paper.md), and this general one needs neither.
    """
    indemnity, error = aal_given
    excess = _deviation(p, mean_payout)
    value = excess * _deviation(indemnity, mean_indemnity)
    return value, np.abs(excess) * (error + EPS * indemnity)


def call(A: RandomExposure, k: Floats, within: PartialMoments) -> tuple[Floats, Floats]:
    """C(k) = E[A − k; low < A ≤ high], which is the paper's E[(A − k)⁺] if low = k, with no high.

    It is E[A; low < A ≤ high] − k · P(low < A ≤ high), from the partial moments ``within`` those.
    """
    k = np.fmin(k, _FAR * A.mean_value) + A.shift  # the partial moments are those of A + shift
    (chance, mean), (chance_round_off, mean_round_off), _ = within
    return mean - k * chance, mean_round_off + np.abs(k) * chance_round_off


def moments_between(
    A: RandomExposure, layer: LayerTerms, order: int, least: Floats, most: Floats, d: Floats
) -> PartialMoments:
    """Those of the exposures at which the indemnity is above ``least``, and short of ``most``."""
    high = None if layer.exhaustion is None else exposure_needed(A, layer, most, d)
    return A.partial_moments(order, exposure_needed(A, layer, least, d), high)


def exposure_needed(A: RandomExposure, layer: LayerTerms, x: Floats, d: Floats) -> Floats:
    """The exposure (l + x)/d beyond which the indemnity exceeds x, held within the layer."""
    return np.fmin(layer.ground_up(layer.retention + x) / d, _FAR * A.mean_value)


def _deviation(values: Floats, mean: float) -> Floats:
    """The distance from the mean. That of a constant is zero, and not its rounding."""
    return np.where(np.abs(values - mean) > TIE * mean, values - mean, 0.0)
