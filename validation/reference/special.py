"""Both tails of the normal, gamma and beta laws, each to full relative precision."""

from functools import cache

from mpmath import mp

from .records import Real

# A tail below exp(-1800) cannot reach a double, and is slow to evaluate.
NEGLIGIBLE_LOG = -1800
NEGLIGIBLE_SCORE = 60


@cache
def _root_half(bits: int) -> Real:
    return mp.sqrt(0.5, prec=bits)


def normal_tails(z: Real) -> tuple[Real, Real]:
    """P(Z ≤ z) and P(Z > z) for a standard normal Z."""
    distance = abs(z)
    small = mp.erfc(_root_half(mp.prec) * distance) / 2 if distance < NEGLIGIBLE_SCORE else mp.zero
    return (1 - small, small) if z > 0 else (small, 1 - small)


def gamma_tails(shape: Real, x: Real) -> tuple[Real, Real]:
    """P(G ≤ x) and P(G > x) for a gamma variable G of unit scale.

    ``mp.gammainc`` is too slow at shapes in the thousands, so this takes Kummer's series around
    and below the mode and Legendre's continued fraction above it.
    """
    # The series branch subtracts from 1, which costs up to 20 digits at the edge of its range.
    with mp.extradps(20):
        log_front = shape * mp.log(x) - x - mp.loggamma(shape)
        if log_front < NEGLIGIBLE_LOG:
            return (mp.one, mp.zero) if x > shape else (mp.zero, mp.one)
        if x < shape or log_front > -35:
            lower = mp.exp(log_front) / shape * mp.hyp1f1(1, shape + 1, x, maxterms=10**6)
            return lower, 1 - lower
    upper = mp.exp(log_front) / _legendre_fraction(shape, x)
    return 1 - upper, upper


def log_beta(a: Real, b: Real) -> Real:
    """ln B(a, b), whose terms cancel to many digits if one shape is huge."""
    with mp.extradps(25):
        return mp.loggamma(a) + mp.loggamma(b) - mp.loggamma(a + b)


def beta_tails(a: Real, b: Real, x: Real) -> tuple[Real, Real]:
    """P(D ≤ x) and P(D > x) for a beta variable D.

    The tail away from the mean is xᵃ(1 − x)ᵇ/(a·B(a, b)) · ₂F₁(a + b, 1; a + 1; x), or its mirror
    image. ``mp.betainc`` is too slow at huge shapes, so the series is taken as Gauss's fraction.
    """
    if x >= 1:
        return mp.one, mp.zero
    log_front = a * mp.log(x) + b * mp.log1p(-x) - log_beta(a, b)
    mirrored = x > (a + 1) / (a + b + 2)
    p, q, y = (b, a, 1 - x) if mirrored else (a, b, x)
    tail = (
        mp.exp(log_front) / p / _gauss_fraction(p, q, y) if log_front > NEGLIGIBLE_LOG else mp.zero
    )
    return (1 - tail, tail) if mirrored else (tail, 1 - tail)


def _gauss_fraction(a: Real, b: Real, x: Real) -> Real:
    """1 / ₂F₁(a + b, 1; a + 1; x), as the limit of the ratio of two three-term recurrences."""
    top, last_top, bottom, last_bottom = mp.one, mp.one, mp.one, mp.zero
    value, tolerance, n = mp.one, 1e4 * mp.eps, 0
    while True:
        odd = -(a + n) * (a + b + n) / ((a + 2 * n) * (a + 2 * n + 1))
        n += 1
        even = n * (b - n) / ((a + 2 * n - 1) * (a + 2 * n))
        for link in (odd * x, even * x):
            top, last_top = top + link * last_top, top
            bottom, last_bottom = bottom + link * last_bottom, bottom
        value, previous = top / bottom, value
        if abs(value - previous) <= tolerance * value:
            return value


def _legendre_fraction(shape: Real, x: Real) -> Real:
    """xᵃe⁻ˣ / Γ(a, x), as the limit of the ratio of two three-term recurrences."""
    diagonal = x + 1 - shape
    top, last_top, bottom, last_bottom = diagonal, mp.one, mp.one, mp.zero
    value, tolerance, n = diagonal, 1000 * mp.eps, 0
    while True:
        for _ in range(4):
            n += 1
            diagonal += 2
            link = n * (shape - n)
            top, last_top = diagonal * top + link * last_top, top
            bottom, last_bottom = diagonal * bottom + link * last_bottom, bottom
        value, previous = top / bottom, value
        if abs(value - previous) <= tolerance * value:
            return value
