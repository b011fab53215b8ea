"""Both tails of the normal and gamma laws, each to full relative precision."""

from mpmath import mp

from .records import Real

# A tail below exp(-1800) cannot reach a double, and is slow to evaluate.
NEGLIGIBLE_LOG = -1800
NEGLIGIBLE_SCORE = 60


def normal_tails(z: Real) -> tuple[Real, Real]:
    """P(Z ≤ z) and P(Z > z) for a standard normal Z."""
    distance = abs(z)
    small = mp.erfc(mp.sqrt(0.5) * distance) / 2 if distance < NEGLIGIBLE_SCORE else mp.zero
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
