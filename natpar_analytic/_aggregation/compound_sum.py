"""The sum of a random number of independent events.

With G the count's generating function, the law of the sum is G(X), where X is the law of one event
and a product is a convolution. Events that come to nothing are first thinned out of the count. With
X = A + C as in `decomposition`, the point masses are G(A) and the shifted curves C · G′(A), each to
as many terms as can be enumerated. The remainder is evaluated on the Fourier transform.
"""

import heapq
import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft

from natpar_analytic._aggregation.book import BookEngine
from natpar_analytic._aggregation.decomposition import Comb, ExactPart, ShiftedCurve, spacing_of
from natpar_analytic._aggregation.member import View
from natpar_analytic._aggregation.summand import Summand
from natpar_analytic._aggregation.sums import LARGE, Extent, Resolution, Sum, passed_by
from natpar_analytic._model.frequency import Frequency
from natpar_analytic._numerics.arrays import EPS, TINY, Floats
from natpar_analytic._numerics.atoms import SAME, Atoms, AtomSums, joined
from natpar_analytic._numerics.lattice import Grid, Lattice

# The pairs of point masses that are enumerated: at first, and from this level of the lattice on.
FIRST_PAIRS, _MOST_PAIRS, _FINE_LEVEL = 20_000, 1_500_000, 6

# The most events in an enumerated year, and the most shifts of a curve.
_MOST_EVENTS, _MOST_SHIFTS = 40, 400

# So few point masses are all common. Of more, so many at most are, if they have this many times the
# mean weight.
_FEW, _COMMON = 16, 3.0

# The sums of more point masses than this are irregular, unless those of a sample of so many are
# regular. Multiples of the golden ratio spread the sample evenly.
_MANY, _SAMPLED, _GOLDEN = 1000, 150, (math.sqrt(5) - 1) / 2

# A probability that is left out of an enumeration, or beyond the ends of a transform.
_NEGLIGIBLE = 1e-16

# Where not all point masses can be enumerated, lighter ones than this are not worth it.
_SLIGHT = 1e-11

# Point masses that are all multiples of one unit are summed exactly on that unit's own lattice, if
# it has no more points than this.
_MOST_MULTIPLES = 2**21

# A transform is this many times as long as its lattice, and is damped by e to this power along its
# length. What wraps around is then 2e-12 of itself, and round-off grows at most e⁹ times.
_PADDING, _DAMPING = 3, 27.0

# Chernoff's bound is tried at these rates, over the largest amount of an event.
_RATES = 2.0 ** np.arange(-14, 8, 0.5)


class CompoundSum(Sum):
    """One amount of a book's one member, summed over the ``count`` of its events."""

    def __init__(self, book: BookEngine, view: View, count: Frequency) -> None:
        super().__init__(book, view, repeats={book.members[0]: count.mean})
        self._count = count
        self._years: dict[tuple[int, tuple[int, bool]], tuple[list[EventYear], ExactPart]] = {}

    @cached_property
    def support(self) -> tuple[float, float]:
        each = self.members[0].amount(self.view).support
        ends = [n * end if n and end else 0.0 for n in self._count.support for end in each]
        return min(ends), max(ends)

    @cached_property
    def extent(self) -> Extent:
        (outline,), count = self.outlines, self._count
        large = passed_by(outline, 1, LARGE / max(count.mean, 1))
        values, masses = np.clip(outline.values, -large, large), outline.masses[0]
        mean = masses @ np.minimum(outline.values, large)
        variance = count.mean * (masses @ values**2) + (count.variance - count.mean) * mean**2
        reach = max(large, count.mean * mean + 4 * math.sqrt(max(variance, 0.0)))
        depth = min(year_bound(outline, count, -1, 1e-13), -self.support[0]) if self.signed else 0.0
        return self.sized(reach, depth, count.mean * masses @ (outline.values != 0))

    def ends(self, window: int) -> tuple[float, float]:
        """So high that other events cannot bring what is gathered at the top into the window."""
        low, high = super().ends(window)
        return low, high - low

    def exact_part(self, resolution: Resolution) -> ExactPart:
        return self._enumerated(resolution)[1]

    def remainder(self, resolution: Resolution) -> tuple[Lattice, float]:
        years, grid = self._enumerated(resolution)[0], self.grid(resolution)
        if all(year.is_exact for year in years):
            return Lattice(0, np.zeros((len(years) + 1, 0))), 4 * EPS
        masses, count, chance = (
            [year.remainder(grid) for year in years],
            self._count,
            years[0].chance,
        )
        masses.append(masses[0] * chance * count.many(1e-3))  # the sharings of a bad year
        return Lattice(grid.bottom, np.array(masses)), round_off_of(chance * count.mean)

    def _enumerated(self, resolution: Resolution) -> tuple[list["EventYear"], ExactPart]:
        """A year for each rule, and their exact parts as one."""
        _, level, stage = resolution
        effort = _MOST_PAIRS if level >= _FINE_LEVEL else FIRST_PAIRS, level > 0
        if (stage, effort) not in self._years:
            summand, rules = self.summands(stage)[self.members[0]], self.conditioning(stage).weights
            atoms, tails = summand.atoms, summand.tails
            years, parts, curves = [], [], []
            for rule in rules[:, None]:
                event = Summand(
                    atoms._replace(masses=rule @ atoms.masses), tails and tails.combined(rule)
                )
                years.append(year := EventYear(event, self._count, self.tolerance, *effort))
                parts.append(year.atoms.scaled(rule.T))
                curves += [ShiftedCurve(event, year.shifts, rule.T / year.chance)] if tails else []
            unlisted = {rule: year.unlisted for rule, year in enumerate(years) if year.unlisted}
            exact = ExactPart(
                joined(parts, self.tolerance), curves, self.tolerance, years[0].comb, unlisted
            )
            self._years[stage, effort] = years, exact
        return self._years[stage, effort]


class EventYear:
    """The sum of a ``count`` of one kind of ``event``, with about so many ``pairs`` enumerated.

    The event's point masses are common or rare, by their weight. The years that are enumerated have
    j common and k rare ones, for as many (j, k) as the pairs allow. If it is to go ``further``, so
    are those with one more rare event, which are not listed.

    Attributes
    ----------
    chance
        That an event's amount is not zero.
    atoms, unlisted
        The point masses of those years.
    comb
        Those of the other years.
    shifts
        The common point masses of the years with a single event from the continuous part.
    """

    def __init__(
        self, event: Summand, count: Frequency, tolerance: float, pairs: int, further: bool
    ) -> None:
        self._event, self._count, (values, masses) = event, count, event.atoms
        self.chance = float(np.clip(masses[0] @ (values != 0) + event.continuous_mass[0], TINY, 1))
        own = Atoms(values, masses / self.chance).take((values != 0) & (masses[0] > 0))
        masses, kinds = own.masses[0], len(own.values)
        is_common = np.argsort(np.argsort(-masses)) < _FEW
        is_common &= (kinds <= _FEW) | (masses * kinds > _COMMON * masses.sum())
        self._classes = common, rare = own.take(is_common), own.take(~is_common)
        chances = count.thinned(self.chance, np.arange(_MOST_EVENTS + 2))

        def term(j: int, k: int, power: Atoms) -> Atoms:
            """These sums with the chance of j common and k rare events, which is then counted."""
            self._terms[j, k] = chances[j + k] * math.comb(j + k, k)
            return power.scaled(self._terms[j, k])

        self._terms = np.zeros((len(chances),) * 2)
        powers = _likeliest_years(common, rare, chances, pairs + 3 * kinds, tolerance)
        self.atoms = joined([term(j, k, power) for (j, k), power in powers.items()], tolerance)
        left = self._generating(masses.sum()[None])[0] - self.atoms.masses.sum()
        self._is_complete, self.unlisted = not kinds or left < 10 * _NEGLIGIBLE, None
        if not self._is_complete and (multiples := self._on_their_own_lattice(own)):
            self.atoms, self._is_complete = multiples, True
        if further and len(rare.values) and not self._is_complete:
            last = [
                term(j, k + 1, power)
                for (j, k), power in powers.items()
                if (j, k + 1) not in powers
            ]
            self.unlisted = AtomSums(first := joined(last, tolerance), rare)
            left -= first.masses.sum() * rare.masses.sum()
        self.comb = (
            Comb(0.0, 0.0) if self._is_complete else Comb(abs(left), _spacing(own, tolerance))
        )

        shifts = [power for (_, k), power in sorted(powers.items()) if not k]
        sizes = np.cumsum([len(power.values) for power in shifts])
        self._slopes = (np.arange(len(chances)) * chances)[1 : sizes.searchsorted(_MOST_SHIFTS) + 1]
        self.shifts = joined(list(map(Atoms.scaled, shifts, self._slopes)), tolerance)

    @property
    def is_exact(self) -> bool:
        """Whether there is no remainder."""
        return self._is_complete and self._event.tails is None

    def remainder(self, grid: Grid) -> Floats:
        """The masses of the other years, at the points of the grid."""

        def unenumerated(common: Any, rare: Any, curve: Any) -> Any:
            rest = self._generating(common + rare + curve) - curve * _polynomial(
                common, self._slopes
            )
            if self._is_complete:
                return rest - self._generating(common + rare)
            for k in np.flatnonzero(self._terms.any(axis=0)):
                rest -= _polynomial(common, np.trim_zeros(self._terms[:, k], "b")) * rare**k
            return rest

        start, masses = self._event.continuous_on(grid, slice(None))
        parts = [
            *(Lattice.of_atoms(atoms, grid) for atoms in self._classes),
            Lattice(start, masses / self.chance),
        ]
        return _transformed(unenumerated, parts, grid, _PADDING, _DAMPING)

    def _generating(self, s: Any) -> Any:
        """The generating function of the number of events that are not zero."""
        return self._count.none_of(self.chance * (1 - s))

    def _on_their_own_lattice(self, atoms: Atoms) -> Atoms | None:
        """G(A), if the point masses are multiples of one unit, and that is not too small."""
        outline = atoms.scaled(self.chance)
        least, parts = np.abs(atoms.values).min(), 1
        low, high = (
            year_bound(outline, self._count, side, _NEGLIGIBLE) / least for side in (-1, 1)
        )
        while (low + high) * parts < _MOST_MULTIPLES:
            multiples = atoms.values / least * parts
            misfit = np.abs(multiples - np.rint(multiples)) > 4 * SAME * np.abs(multiples)
            if not misfit.any():
                grid = Grid(1.0, -math.ceil(low * parts), math.ceil(high * parts))
                event = Lattice.of_atoms(atoms._replace(values=np.rint(multiples)), grid)
                masses = _transformed(self._generating, [event], grid, 1, 0.0)
                points = np.arange(grid.bottom, grid.top + 1) * least / parts
                return Atoms(points, masses[None]).take(masses > _NEGLIGIBLE / 10)
            parts *= max(
                Fraction(multiples[misfit][0]).limit_denominator(_MOST_MULTIPLES).denominator, 2
            )
        return None


def round_off_of(events: float) -> float:
    """What the transforms leave in a probability of a year with so many events on average."""
    return EPS * math.exp(_DAMPING / _PADDING) * math.sqrt(events + 1) / 4


def _likeliest_years(
    common: Atoms, rare: Atoms, chances: Floats, pairs: int, tolerance: float
) -> dict[tuple[int, int], Atoms]:
    """The sums of j common and k rare events, by (j, k), for as long as so many ``pairs`` last.

    Those with the largest point masses come first, given the ``chances`` of each number of events.
    """
    nothing, powers = Atoms.zero(), {}
    queue, least = [(0.0, 0, 0, nothing, nothing)], _SLIGHT if len(rare.values) else _NEGLIGIBLE**2
    while queue:
        _, j, k, before, last = heapq.heappop(queue)
        if len(before.values) * len(last.values) > pairs:
            continue
        pairs -= len(before.values) * len(last.values)
        powers[j, k] = power = before.convolved(last, tolerance)
        for more, other, event in [(j + 1, k, common), *[(j, k + 1, rare)] * (j == 0)]:
            weight = chances[more + other :].max(initial=0.0) * math.comb(more + other, other)
            weight *= power.masses.max() * event.masses.max(initial=0.0)
            if weight > least and more + other <= _MOST_EVENTS:
                heapq.heappush(queue, (-weight, more, other, power, event))
    return powers


def _spacing(atoms: Atoms, tolerance: float) -> float:
    """`Comb.spacing` for sums of these point masses, from those of two in an even sample of them.

    Sums that lie on a comb tie with each other, and the more so the wider it is.
    """
    if len(atoms.values) <= _MANY:
        return math.inf
    place = (np.arange(_SAMPLED) * _GOLDEN % 1) * atoms.masses.sum()
    sample = atoms.take(np.unique(np.cumsum(atoms.masses[0])[:-1].searchsorted(place)))
    sums, count = sample.convolved(sample, tolerance).values, len(sample.values)
    ties = count * (count + 1) / 2 - len(sums)
    return spacing_of(sums) * min(2 * (ties + 1) / len(sums), 1.0)


def _polynomial(x: Any, coefficients: Floats) -> Any:
    """By Horner's rule in place, which on long transforms is several times as fast as NumPy's."""
    value = np.full_like(x, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        value *= x
        value += coefficient
    return value


def year_bound(outline: Atoms, count: Frequency, side: int, chance: float) -> float:
    """A distance from zero that a year's amounts on one side pass with less than this chance.

    By Chernoff's bound, P(S > x) ≤ G(E[exp(θX)]) · exp(−θx) for every θ > 0.
    """
    largest = passed_by(outline.take(np.argsort(outline.values)), side, chance / max(count.mean, 1))
    if not largest:
        return 0.0
    # Rounding each amount up to a 64th of the largest leaves few to sum.
    share = np.ceil(np.clip(side * outline.values / largest, 0, 1) * 64).astype(np.intp)
    masses = np.bincount(share, outline.masses[0], 65)
    with np.errstate(all="ignore"):
        growth = count.log_none(-np.expm1(np.outer(_RATES, np.arange(65) / 64)) @ masses)
    return largest * float(max(np.nanmin((growth - math.log(chance)) / _RATES), 1))


def _transformed(
    function: Callable[..., Any], parts: list[Lattice], grid: Grid, padding: int, damping: float
) -> Floats:
    """A function of measures in which products are convolutions, by their Fourier transforms.

    The masses are damped exponentially first, so that little of what passes the end wraps around.
    """
    count = grid.top - grid.bottom + 1
    size = fft.next_fast_len(padding * count, real=True)
    rate, transforms = damping / size, []
    for start, masses in parts:
        points = start + np.arange(masses.shape[1])
        line = np.bincount(points % size, masses[0] * np.exp(-rate * points), size)
        transforms.append(fft.rfft(line) if masses.size else np.zeros(1))
    points = np.arange(grid.bottom, grid.top + 1)
    masses = fft.irfft(function(*transforms), size)[points] * np.exp(rate * points)
    if damping:  # what lies beyond the top is gathered there
        masses[-1] += function(*(part.masses.sum(axis=1) for part in parts))[0] - masses.sum()
    return masses
