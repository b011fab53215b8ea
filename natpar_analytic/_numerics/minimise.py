"""Local minimisation in a box, for a function that is cheapest to evaluate many points at a time.

Each search is a generator that yields points, of shape (points, coordinates), and is sent their
values, of shape (points,). `run_together` advances several at once, so that one call of the
function serves them all. Pricing and maximum likelihood both use `newton`.
"""

import itertools
import math
from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from natpar_analytic._numerics.arrays import EPS, Floats, clip

# Differences are taken over this share of a coordinate's length, and over less where the
# function bends sharply, down to the point at which it counts as having a kink.
_FIRST_STEP, _LEAST_STEP = 1e-2, 5e-5

# A step or a bracket shrinks by this factor at a time.
_SHRINK = 8

# A smooth function settles in a few rounds. One that takes this many is left to `contract_around`.
_NEWTON_ROUNDS = 50

# A rough search ends after so many rounds, or when it expects to gain less than this, relatively.
_ROUGH_ROUNDS, _ROUGHLY_SETTLED = 10, 1e-7

# Newton's move is cut to this many lengths, and then tried at these multiples. The cut is eased
# whenever a longer move does better.
_TRUSTED_LENGTHS = 4.0
_LINE_SEARCH = np.array([1, 0.5, 0.2, 0.03, 2.5, 8])[:, None]

# Relative to the value: what a search no longer tries to gain, and what is only rounding.
_SETTLED, _ROUND_OFF = 1e-11, 1e-13

# A coordinate is on a bound if it is within this share of a step from it.
_ON_BOUND = 1e-6

# A function is smooth if its curvatures over one step and over two agree to this share. It may
# bend down by the second share of its greatest curvature, which is the error of the differences.
_SAME_CURVATURE, _CURVATURE_ERROR = 0.01, 1e-4

# A floor on the relative curvature, so that a flat direction gives a finite move.
_LEAST_CURVATURE = 1e-10

# A search is on the trail of another within this share of a length.
_ON_THE_TRAIL = 0.25

# A search in one dimension tries these multiples of its radius, spaced at 1/`_SHRINK`.
_ZOOM = np.linspace(-1, 1, 2 * _SHRINK + 1)[:, None]

# A search ends when its radius is rounding: of the point, or near zero of this share of a length.
_NEAR_ZERO = 1e-3

# The evolution ends when its cloud is this share of the lengths, or after this many generations.
# Its shape learns at the given rate: faster would be unstable with so few points.
_LEAST_CLOUD, _GENERATIONS, _LEARNING_RATE = 1e-14, 250, 0.4


class Start(NamedTuple):
    """Where a search starts. Each array has one entry for each coordinate.

    ``low`` and ``high`` bound the box, and may be infinite. ``length`` is a change in the
    coordinate over which the function changes noticeably.
    """

    x: Floats
    low: Floats
    high: Floats
    length: Floats


class Minimum(NamedTuple):
    """The best point found, and its value.

    The rows of ``axes`` are its numerical error: they span the points that it cannot be told from.
    ``confirmed`` says whether the search took it for a local minimum, and did not just give up.
    """

    x: Floats
    value: float
    axes: Floats
    confirmed: bool


Search = Generator[Floats, Floats, Minimum]


def run_together(
    function: Callable[[Floats], Floats],
    searches: Sequence[Search],
    gives_up: Callable[[int, Floats, Floats], bool] | None = None,
) -> list[Minimum]:
    """Run the searches to their ends.

    ``gives_up(search, points, values)`` may end one early, which then has no finite value.
    """
    found: dict[int, Minimum] = {}
    asked = {i: next(search) for i, search in enumerate(searches)}
    while asked:
        values = function(np.concatenate(list(asked.values())))
        for i, points in list(asked.items()):
            own, values = values[: len(points)], values[len(points) :]
            try:
                if gives_up and gives_up(i, points, own):
                    raise StopIteration(Minimum(points[0], math.inf, points[:0], False))
                with np.errstate(all="ignore"):  # values may be huge at a barrier
                    asked[i] = searches[i].send(own)
            except StopIteration as end:
                found[i] = end.value
                del asked[i]
    return [found[i] for i in range(len(searches))]


class Trails:
    """For `run_together`: ends a search that comes close to where another has been, and no lower.

    From there it would only follow the other.
    """

    def __init__(self, starts: Sequence[Start]) -> None:
        self._near = [_ON_THE_TRAIL * start.length for start in starts]
        self._trails: dict[int, list[tuple[Floats, float]]] = {}

    def __call__(self, search: int, points: Floats, values: Floats) -> bool:
        x, value, own = points[values.argmin()], values.min(), self._trails.pop(search, [])
        for other, lower in itertools.chain(*self._trails.values()):
            if lower <= value and (np.abs(other - x) < self._near[search]).all():
                return True
        self._trails[search] = [*own, (x, value)]
        return False


def newton(start: Start, floor: float, *, roughly: bool = False) -> Search:
    """Newton's method with finite differences and a line search.

    Each round asks at once for the trial points along the last move, and for the differences
    around the first of them. It confirms a minimum only where the function is smooth, and gives
    up at a kink. Tolerances are relative to |value| + ``floor``, so that they hold at a value of 0.

    If ``roughly``, the values need have few digits, and it only finds a start for an exact search.
    """
    _, low, high, length = start
    trials, step = start.x[None], _FIRST_STEP
    x, value, trust = start.x, math.inf, _TRUSTED_LENGTHS
    for _ in range(_ROUGH_ROUNDS if roughly else _NEWTON_ROUNDS):
        stencil = _Stencil(start._replace(x=trials[0]), step)
        points = np.concatenate([trials, stencil.inward, stencil.points])
        values = yield points
        count = len(points) - len(stencil.points)
        best = int(values[:count].argmin())
        size = abs(values[best]) + floor
        # The differences are around the first trial, so it is kept unless it is clearly outdone.
        margin = 0.5 * (value - values[0]) if best < len(trials) and len(trials) > 1 else 0.0
        if values[0] - values[best] > max(margin, 0.0) + _ROUND_OFF * size and values[best] < value:
            trust *= max(_LINE_SEARCH[best, 0], 1.0) if best < len(trials) else 1.0
            x, value, trials = points[best], values[best], points[best][None]
            continue
        if values[0] > value + _ROUND_OFF * size:
            step, trials = step / _SHRINK, x[None]
        else:
            x, value = trials[0], values[0]
            move, gain, axes, smooth = stencil.model(value, values[count:], size, trust)
            if roughly and gain <= _ROUGHLY_SETTLED * size:
                return Minimum(clip(x + smooth * move, low, high), value, axes, False)
            if gain <= _SETTLED * size and smooth:
                return Minimum(clip(x + move, low, high), value - gain, axes, True)
            if gain <= _SETTLED * size or (not smooth and (np.abs(move) < 4 * step * length).all()):
                step /= _SHRINK
            trials = clip(x + _LINE_SEARCH * move, low, high)
        if step < (_FIRST_STEP if roughly else _LEAST_STEP):
            break
    return Minimum(x, value, np.diag(length), False)


class _Stencil:
    """Points around one, from which its derivatives follow. Coordinates on a bound stay there."""

    def __init__(self, start: Start, step: float) -> None:
        x, low, high, length = start
        room = np.minimum(x - low, high - x)
        free = room > _ON_BOUND * step * length
        self._units = np.diag(length)[free]
        self._h = np.minimum(step, room / length / 2)[free]
        moves = self._units * self._h[:, None]
        self._pairs = list(itertools.combinations(range(len(moves)), 2))
        corners = np.reshape([moves[i] + moves[j] for i, j in self._pairs], (-1, len(x)))
        self.points = x + np.concatenate([moves, -moves, 2 * moves, -2 * moves, corners, -corners])
        away = np.diag(np.where(x - low < high - x, step, -step) * length)[~free]
        self.inward = clip(x + np.concatenate([away, away / 100]), low, high)

    def model(
        self, value: float, values: Floats, size: float, trust: float
    ) -> tuple[Floats, float, Floats, bool]:
        """The quadratic model of the function, from its ``values`` at `points`.

        It gives Newton's move of at most ``trust`` lengths, the gain that it predicts, the axes of
        the minimum's error, and whether the function is smooth enough for the model to hold. The
        gradient and the Hessian's diagonal are fourth-order differences. A negative curvature is
        reversed, to go downhill.
        """
        h, count = self._h, len(self._h)
        if not count:
            return np.zeros(self._units.shape[1]), 0.0, self._units, True
        rises = (values - value) / size
        up, down, far_up, far_down = rises[: 4 * count].reshape(4, count)
        near, far = up + down, (far_up + far_down) / 4
        gradient = (8 * (up - down) - (far_up - far_down)) / (12 * h)
        hessian = np.diag((4 * near - far) / (3 * h * h))
        both_ways = rises[4 * count :].reshape(2, -1).sum(axis=0)
        for (i, j), bend in zip(self._pairs, both_ways, strict=True):
            hessian[i, j] = hessian[j, i] = (bend - near[i] - near[j]) / (2 * h[i] * h[j])
        if not np.isfinite(hessian).all():
            return np.zeros(self._units.shape[1]), 0.0, self._units, False

        curvatures, directions = np.linalg.eigh(hessian)
        # Over two steps a kink bends half as much as over one, and a smooth function the same.
        smooth = (np.abs(near - far) <= _SAME_CURVATURE * np.abs(near) + _ROUND_OFF).all()
        smooth &= (
            curvatures[0] > -_CURVATURE_ERROR * abs(curvatures[-1]) - _ROUND_OFF / h.min() ** 2
        )
        curvatures = np.maximum(np.abs(curvatures), _LEAST_CURVATURE)
        slopes = gradient @ directions
        move = -slopes / curvatures
        gain = -float(slopes @ move) / 2
        move *= min(1.0, trust / (np.abs(move).max() + EPS))
        error = np.minimum(np.sqrt(2 * _ROUND_OFF / curvatures), 1.0)
        axes = (directions * error).T @ self._units
        return directions @ move @ self._units, gain * size, axes, bool(smooth)


def contract_around(start: Start, floor: float, generations: int = _GENERATIONS) -> Search:
    """A search that compares values only, for kinks, steps and barriers."""
    return _zoom(start, floor) if len(start.x) == 1 else _evolve(start, floor, generations)


def _zoom(start: Start, floor: float) -> Search:
    """Search one coordinate on a grid, which narrows around its best point or widens at an end."""
    x, low, high, radius = start
    for _ in range(_GENERATIONS):
        points = clip(x + radius * _ZOOM, low, high)
        values = yield points
        middle, best = len(_ZOOM) // 2, int(values.argmin())
        best = middle if values[middle] <= values[best] else best
        x, value = points[best], values[best]
        if best in (0, len(_ZOOM) - 1) and low < x < high:
            radius = 2 * radius
            continue
        flat = np.ptp(values) <= _ROUND_OFF * (abs(value) + floor)
        if flat or radius < _ROUND_OFF * (abs(x) + _NEAR_ZERO * start.length):
            break
        radius = radius / _SHRINK
    return Minimum(x, value, np.diag(radius), True)


def _evolve(start: Start, floor: float, generations: int) -> Search:
    """Exponential natural evolution (Glasmachers and others, 2010), on Halton points.

    The cloud of points learns the direction of a ridge, on which a simplex would stall.
    """
    centre, low, high, length = start
    dimension, pairs = len(centre), 8 + 6 * len(centre)
    halton = stats.qmc.Halton(dimension, scramble=False).fast_forward(1)
    normal = special.ndtri(halton.random(pairs * generations)).reshape(-1, pairs, dimension)
    utility = np.maximum(0.0, math.log(pairs) - np.log(np.arange(1, 2 * pairs + 1)))
    utility = utility / utility.sum() - 1 / (2 * pairs)
    axes, best, value = np.diag(length) / 2, centre, math.inf
    for half in normal:
        z = np.concatenate([half, -half])
        wanted = centre + z @ axes
        points = np.concatenate([clip(wanted, low, high), best[None]])
        values = yield points
        best, value = points[values.argmin()], values.min()
        size = abs(value) + floor
        collapsed = (np.abs(axes) < _LEAST_CLOUD * length).all()
        if collapsed or np.median(values) - value <= _SETTLED * size:
            break
        # Outside the box every point has the value of the bound, so the cloud is drawn back to it.
        outside = (((wanted - points[:-1]) / length) ** 2).sum(axis=1)
        ranked = values[:-1] + np.ptp(np.sort(values)[:pairs]) / 3 * outside
        z = z[np.argsort(ranked, kind="stable")]
        centre = centre + utility @ z @ axes
        rates, directions = np.linalg.eigh((z.T * utility) @ z)
        axes = (directions * np.exp(_LEARNING_RATE * rates)) @ directions.T @ axes
    return Minimum(best, value, axes, True)
