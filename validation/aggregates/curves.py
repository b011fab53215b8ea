"""The oracle's exceedance curves of a model, on a grid and around its jumps."""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from validation.aggregates.oracle import Tails, Total
from validation.simulator import Floats

AMOUNTS = ("indemnity", "payout", "shortfall", "overpayment")

_VERSION = 2  # of what a cache holds: raise it when the oracle or the choice of points changes
_DEEPEST, _USUAL = 1e-8, 1e-3  # where the geometric grid ends, and the even one
_GRID = 50  # points in each
_HEAVIEST, _OTHERS = 60, 30  # of a curve with more jumps, these many and these many at random
_BESIDE = np.array([-1e-2, -1e-3, -1e-6, 0, 1e-6, 1e-3, 1e-2])  # as shares of the amount


class Curve(NamedTuple):
    """The chance that an amount exceeds each x, which starts at 0 and ascends."""

    x: Floats
    tails: Tails


def curves(twin: Any, cache: Path | None = None) -> dict[str, Curve]:
    """The four curves of one of the simulator's books, kept in the folder `cache` if given."""
    if cache is None:
        return _computed(twin)
    file = cache / f"{_fingerprint(twin)}.npz"
    if not file.exists():
        cache.mkdir(parents=True, exist_ok=True)
        arrays: Any = {name: np.array([x, *tails]) for name, (x, tails) in _computed(twin).items()}
        np.savez(partial := file.with_suffix(".part.npz"), **arrays)
        partial.replace(file)
    with np.load(file) as stored:
        return {name: Curve(stored[name][0], Tails(*stored[name][1:])) for name in AMOUNTS}


def _fingerprint(twin: Any) -> str:
    """A name that changes with the model: a hash of a few thousand simulated years."""
    years = twin.draw(np.random.default_rng(0), 5000).aggregate
    text = f"{_VERSION} {years.indemnity.sum():.10g} {years.payout.sum():.10g}"
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _computed(twin: Any) -> dict[str, Curve]:
    found = {}
    for name in AMOUNTS[:2]:
        total = Total(twin, name)
        x = _points(total, 1)
        found[name] = Curve(x, total.above(x))
    total = Total(twin, "basis")
    short, over = _points(total, 1), _points(total, -1)
    below = np.arange(len(short) + len(over)) >= len(short)
    both = np.array(total.tails(np.append(short, -over), below))
    found["shortfall"] = Curve(short, Tails(*both[:, ~below]))
    found["overpayment"] = Curve(over, Tails(*both[:, below]))
    return found


def _points(total: Total, sign: int) -> Floats:
    """Amounts at which to read the tail of the total, or with a `sign` of −1 of minus the total."""
    top = max(sign * end for end in total.sum.span(np.inf))
    if top <= 1e5 * total.sum.tie:
        return np.array([0.0, 1.0])
    ends = []
    for depth in (_DEEPEST, _USUAL):
        for _ in range(2):  # a heavy tail needs a second look
            trial = top * np.geomspace(1e-3, 1, 60)
            beyond = total.rough(sign * trial, np.full(len(trial), sign < 0))
            top = trial[min(int((beyond > depth).sum()), len(trial) - 1)]
        ends.append(top * 1.0123456789)  # so that no point is all but a round number
    grid = [np.geomspace(1e-4 * ends[1], ends[0], _GRID), np.linspace(0, ends[1], _GRID)]
    places, weights = total.jumps()
    seen = (sign * places > 0) & (sign * places <= ends[0]) & (weights > _DEEPEST / 10)
    jumps = sign * places[seen][np.argsort(-weights[seen])]
    others = np.random.default_rng(0).permutation(jumps[_HEAVIEST:])[:_OTHERS]
    beside = np.outer(np.append(jumps[:_HEAVIEST], others), 1 + _BESIDE)
    return np.unique(np.concatenate([*grid, beside.ravel()]))
