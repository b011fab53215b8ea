"""Roots of many bracketed equations at once."""

from collections.abc import Callable

import numpy as np

from natpar_analytic._numerics.arrays import EPS, TINY, Floats, Indices, clip

# Bisection alone would cross the whole range of doubles in this many steps.
_MOST_STEPS = 2100


def roots_between(
    function: Callable[[Floats, Indices], Floats],
    low: Floats,
    high: Floats,
    *,
    at_ends: Floats | None = None,
    xrtol: float = 2 * EPS,
    xatol: float = TINY,
    fatol: float = 0.0,
    maxiter: int = _MOST_STEPS,
) -> Floats:
    """Where ``function(x, which)`` changes sign, for each of the brackets that ``which`` numbers.

    ``low``, ``high`` and the result have the shape (brackets,). The function is asked only about
    those that are not yet solved: whose bracket is wider than xrtol · |x| + xatol, and whose value
    is further from zero than ``fatol``. Its values ``at_ends`` may be given, in two lines.

    A function that is computed to a tolerance may, on a second evaluation, have one sign at both
    ends. The end at which it is smaller is then the answer.

    The method is Chandrupatla's (1997) mix of bisection and inverse quadratic interpolation, after
    one secant step. SciPy has it too, but its bookkeeping takes far longer than our functions do.

    >>> cubes = np.array([8.0, 27.0])
    >>> roots_between(lambda x, i: x**3 - cubes[i], np.zeros(2), np.full(2, 5.0)).round(12)
    array([2., 3.])
    """
    which, roots = np.arange(len(low)), np.empty(len(low))
    # `new` is the last point, `far` is across the root from it, and `old` is the one given up.
    new, far = np.asarray(low, dtype=float), np.asarray(high, dtype=float)
    at_new, at_far = (function(new, which), function(far, which)) if at_ends is None else at_ends
    old, at_old = new, at_new
    for step in range(maxiter + 1):
        nearer = np.abs(at_new) <= np.abs(at_far)
        roots[which] = best = np.where(nearer, new, far)
        width, tolerance = np.abs(far - new), xrtol * np.abs(best) + xatol
        unsolved = (width >= tolerance) & (np.sign(at_new) * np.sign(at_far) < 0)
        unsolved &= np.abs(np.where(nearer, at_new, at_far)) > fatol
        if step == maxiter or not (count := np.count_nonzero(unsolved)):
            break
        if count < len(which):
            state = np.array([new, far, old, at_new, at_far, at_old, width, tolerance])
            new, far, old, at_new, at_far, at_old, width, tolerance = state[:, unsolved]
            which = which[unsolved]

        with np.errstate(all="ignore"):
            share = at_new / (at_new - at_far)
            usable = np.isfinite(share)
            if step:
                place, rise = (new - far) / (old - far), (at_new - at_far) / (at_old - at_far)
                usable = (rise * rise < place) & ((1 - rise) ** 2 < 1 - place)  # it is monotone
                bend = (old - new) / (far - new) * at_new / (at_old - at_new)
                share = (bend * at_far + share * at_old) / (at_old - at_far)
        margin = tolerance / width / 2
        trial = new + clip(np.where(usable, share, 0.5), margin, 1 - margin) * (far - new)
        at_trial = function(trial, which)
        same = np.sign(at_trial) == np.sign(at_new)
        old, at_old = np.where(same, new, far), np.where(same, at_new, at_far)
        far, at_far = np.where(same, far, new), np.where(same, at_far, at_new)
        new, at_new = trial, at_trial
    return roots
