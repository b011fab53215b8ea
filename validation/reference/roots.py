"""A bracketing root finder whose stopping rule is relative."""

from collections.abc import Callable

from mpmath import mp

from .records import Real

MOST_STEPS = 600


def find_root(f: Callable[[Real], Real], a: Real, b: Real, rtol: Real) -> Real:
    """A point between a and b where f changes sign.

    Takes secant steps, and bisects when one would leave the bracket or is not shrinking fast.
    f may be infinite at an end.
    """
    fa, fb = f(a), f(b)
    if not fa or not fb:
        return b if fa else a
    last, f_last, x, fx = a, fa, b, fb
    older_step = step = 4 * abs(b - a)
    for _ in range(MOST_STEPS):
        guess = (a + b) / 2
        if fx != f_last and mp.isfinite(fx - f_last):
            secant = x - fx * (x - last) / (fx - f_last)
            if abs(secant - x) <= rtol * abs(x) and abs(x - last) <= mp.cbrt(rtol) * abs(x):
                return secant
            if min(a, b) < secant < max(a, b) and abs(secant - x) < older_step / 2:
                guess = secant
        older_step, step = step, abs(guess - x)
        last, f_last, x, fx = x, fx, guess, f(guess)
        if (fx > 0) == (fa > 0):
            a = x
        else:
            b = x
        if not fx or abs(b - a) <= rtol * abs(x):
            return x
    raise ArithmeticError(f"no root found between {a} and {b}")
