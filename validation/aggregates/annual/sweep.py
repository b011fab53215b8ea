"""The package's figures after terms on the year, against the oracle's."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

import natpar_analytic as npa
from validation.aggregates.oracle.years import Years, enumerated, stratified
from validation.simulator import Floats

# Each amount's tolerance, and the oracle's amount and sign behind it.
AMOUNTS = {
    "indemnity": (1e-4, "indemnity", 1),
    "payout": (1e-4, "payout", 1),
    "shortfall": (1e-3, "basis", 1),
    "overpayment": (1e-3, "basis", -1),
}
PERIODS = np.array([10.0, 50, 200])

_RARE = 1e-4  # of the chance of any amount: rarer probabilities are held to that absolute size
_REPEATS, _STANDARD_ERRORS = 8, 6.0  # Student's t passes this once in 1,800
_POWER, _YEARS = 17, 150_000  # the points of an event, and the years, in each repeat
_TIE = 1e-11  # of the largest usual amount
_JUMPS, _BESIDE = 6, np.array([-1e-2, -1e-3, -1e-6, 0, 1e-6, 1e-3, 1e-2])


class Oracle:
    """Figures as intervals: exact if the years can be listed, and else from independent repeats."""

    def __init__(self, twin: Any, effort: int = 0) -> None:
        """Each unit of ``effort`` doubles the points and the years."""
        rng, listed = np.random.default_rng(effort), enumerated(twin)
        self.is_exact = listed is not None
        sizes = _POWER + effort, _YEARS << effort
        drawn = [listed] if listed else (stratified(twin, rng, *sizes) for _ in range(_REPEATS))
        self._repeats = [_Sorted(years) for years in drawn]
        self.size = max(self._repeats[0].level(name, 1e-3) for name in AMOUNTS) or 1.0
        self.anything = min(sum(self.sf(x, np.zeros(1))[1, 0] for x in ("indemnity", "payout")), 1)

    def sf(self, name: str, x: Floats, *, closed: bool = False) -> Floats:
        """The least and the most that the chance of more than each x can be."""
        at = x + _TIE * self.size * (-1 if closed else 1)
        values = np.array([each.sf(name, at) for each in self._repeats])
        if self.is_exact:
            return _interval(values, 1e-12)
        # A few years either way may not show in the spread, and neither may a few of the points.
        return _interval(values, max(each.grain for each in self._repeats))

    def mean(self, name: str) -> Floats:
        return self._moment(lambda each: each.mean(name), self.size)

    def covariance(self) -> Floats:
        return self._moment(
            lambda each: each.product - each.mean("indemnity") * each.mean("payout"), self.size**2
        )

    def _moment(self, read: Callable[["_Sorted"], float], size: float) -> Floats:
        values = np.array([[read(each)] for each in self._repeats])
        return _interval(values, size * (1e-11 if self.is_exact else 1e-7))

    def points(self, name: str) -> Floats:
        """A grid, and amounts at and beside the heaviest jumps."""
        first = self._repeats[0]
        grid = first.level(name, 1e-3) * np.append(np.linspace(0, 1.0123, 25), [1e-4, 1e-3, 1e-2])
        return np.unique(np.append(grid, np.outer(first.jumps(name), 1 + _BESIDE)))


def _interval(values: Floats, least: float) -> Floats:
    error = values.std(axis=0, ddof=1) / len(values) ** 0.5 if len(values) > 1 else 0
    return values.mean(axis=0) + np.array([[-1], [1]]) * (_STANDARD_ERRORS * error + least)


class _Sorted:
    """One set of years, as each amount's distinct values above zero and their chances."""

    def __init__(self, years: Years) -> None:
        self.product, self.grain = years.product, 3 * float(np.median(years.weights["basis"]))
        self.grain = self.grain / _REPEATS + 2.0**-_POWER / _REPEATS
        self._laws = {}
        for name, (_, source, sign) in AMOUNTS.items():
            amounts = sign * years.amounts[source]
            values, place = np.unique(amounts[amounts > 0], return_inverse=True)
            self._laws[name] = values, np.bincount(place, years.weights[source][amounts > 0])

    def sf(self, name: str, x: Floats) -> Floats:
        values, chances = self._laws[name]
        tails = np.append(chances[::-1].cumsum()[::-1], 0)[values.searchsorted(x, "right")]
        return np.where(x < 0, 1, tails)

    def mean(self, name: str) -> float:
        return float(np.dot(*self._laws[name]))

    def level(self, name: str, share: float) -> float:
        """The amount that is passed in this share of the years that have any."""
        values, chances = self._laws[name]
        passed = chances.cumsum().searchsorted((1 - share) * chances.sum())
        return float(values[passed]) if len(values) else 0.0

    def jumps(self, name: str) -> Floats:
        values, chances = self._laws[name]
        heaviest = np.argsort(-chances)[:_JUMPS]
        return values[heaviest[chances[heaviest] > min(1e-4, 200 * self.grain)]]


class Verdict(NamedTuple):
    """One call's values at each x. ``sharp`` is where the oracle would show an error of 1e-3."""

    figure: str
    x: Floats
    value: Floats
    error: Floats
    warned: bool
    oracle: Floats
    uncovered: Any
    silent: Any
    rising: Any
    sharp: Any


def compare(book: Any, oracle: Oracle) -> Iterator[Verdict]:
    """Each amount's curve, mean and levels, and the covariance."""
    total = book.aggregate
    for name, (rtol, _, _) in AMOUNTS.items():
        law, x = getattr(total, name), oracle.points(name)
        least = _RARE * oracle.anything
        found = _judged(f"{name}.sf", x, _asked(law.sf, x), oracle.sf(name, x), rtol, least)
        yield found._replace(rising=np.diff(found.value, prepend=1) > 1e-14 * found.value)
        asked = _asked(law.mean)
        yield _judged(f"{name}.mean", x[:1], asked, oracle.mean(name), rtol, least * oracle.size)
        yield _levels(name, _asked(law.return_level, PERIODS), oracle, rtol)
    means = oracle.mean("indemnity")[1, 0] * oracle.mean("payout")[1, 0]
    yield _judged("covariance", x[:1], _asked(total.covariance), oracle.covariance(), 1e-3, means)


def _asked(figure: Any, *arguments: Any) -> tuple[Floats, Floats, bool]:
    with warnings.catch_warnings(record=True, action="always") as caught:
        value, error = map(np.atleast_1d, figure(*arguments, error=True))
    return value, error, any(each.category is npa.AccuracyWarning for each in caught)


def _judged(
    figure: str, x: Floats, asked: Any, oracle: Floats, rtol: float, least: float
) -> Verdict:
    (value, error, warned), (low, high) = asked, oracle
    distance = np.maximum(np.maximum(low - value, value - high), 0)
    size = np.maximum(abs(low + high) / 2, least)
    uncovered = ~(distance <= error)
    silent = (distance > rtol * size) & (uncovered | (not warned))
    silent &= (not warned) | (error <= rtol * size)
    sharp = (high - low) / 2 <= 1e-3 * size
    return Verdict(figure, x, value, error, warned, oracle, uncovered, silent, x < 0, sharp)


def _levels(name: str, asked: Any, oracle: Oracle, rtol: float) -> Verdict:
    """A level is judged by the oracle's curve at each end of a range around it."""
    value, error, warned = asked

    def chances(reach: Floats) -> Floats:
        above = oracle.sf(name, value + reach)[0]
        return np.array([above, oracle.sf(name, value - reach, closed=True)[1]])

    def misses(reach: Floats) -> Any:
        low, high = chances(reach)
        return ~((low <= 1 / PERIODS) & (high >= 1 / PERIODS))

    reach = np.maximum(1e-3 * value, 10 * _TIE * oracle.size)
    below, above = oracle.sf(name, value - reach)[0], oracle.sf(name, value + reach)[1]
    sharp = (below >= 1 / PERIODS) & (above <= 1 / PERIODS)
    silent = misses(np.maximum(rtol * value, error)) & (not warned)
    figure, none = f"{name}.return_level", PERIODS < 0
    return Verdict(
        figure, PERIODS, value, error, warned, chances(error), misses(error), silent, none, sharp
    )


FAULTS = ("silent", "uncovered", "rising")


def examine(book: Any, twin: Any, efforts: tuple[int, ...] = (0, 2)) -> tuple[list[Verdict], bool]:
    """The verdicts, and whether the oracle is exact. A fault is tried again on more years."""
    for effort in efforts:
        oracle = Oracle(twin, effort)
        found = list(compare(book, oracle))
        if oracle.is_exact or not any(each.uncovered.any() or each.silent.any() for each in found):
            break
    return found, oracle.is_exact
