"""Local minima under constraints, by sequential quadratic programming (SciPy's SLSQP).

That method needs a smooth objective, and would zigzag across a ridge for hundreds of designs. So a
descent that meets a ridge goes on among the designs that are on it. The minimum there counts if no
step off the ridge, to either side, gains while it keeps the constraints.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy import optimize

from natpar_analytic._numerics.arrays import TINY, Floats, Indices, clip
from natpar_analytic._numerics.minimise import Minimum, Start
from natpar_analytic._pricing.bounds import HUGE
from natpar_analytic._pricing.objective import LEAST_SIZE, RULED_OUT
from natpar_analytic._pricing.ridge import Ridges, is_in_the_basin
from natpar_analytic._pricing.trials import INSIDE, Trial, Trials

# Each figure may take tens of milliseconds, so a descent gets only so many rounds.
_ROUNDS = 40

# Differences are taken over this share of a coordinate's length, far above the figures' errors.
_STEP = 1e-4

# They are one-sided while the moves are longer than this share, and central from then on.
_FAR = 3e-2

# The objective is multiplied by this, because the solver's first guess at its curvature is one.
_MAGNIFIED = 100

# A descent has arrived at a known minimum within this share of each length.
_ARRIVED = 0.2

# It is outdone if it trails a known one by this many times what its last three points differ by,
# and none of those misses a bound by more than the second number.
_HOPELESS, _NEARLY_KEPT = 10, 0.02

# A ridge is left if two rounds on it do not cut the miss of a bound to this share.
_PROGRESS = 0.9

# A bound holds a minimum back if its margin is below this.
_ACTIVE = 1e-6


class _EndedError(Exception):
    """A descent need not go on."""


class Descents:
    """Descents from one start after another.

    Unless ``thorough``, one is given up once it has all but settled above a known minimum.
    """

    def __init__(self, trials: Trials, *, thorough: bool) -> None:
        self._trials, self._thorough, self._ridges = trials, thorough, Ridges(trials.space)
        self._found: list[Minimum] = []
        self._on_ridges: list[Minimum] = []

    def from_each(self, starts: list[Start]) -> list[Minimum]:
        """The minima. A start on a ridge goes first, since it may save the others most work."""

        def is_off_ridges(start: Start) -> bool:
            scale = self._trials(start.x).scale
            return self._ridges.met_by(scale, np.array([scale])) is None

        for start in sorted(starts, key=is_off_ridges):
            self._descend(start)
        return self._found

    def _descend(self, start: Start) -> None:
        """Descend from here, unless that would only find again what an earlier descent has."""
        path, followed = list[Trial](), set[float]()

        def watch(trial: Trial) -> None:
            path.append(trial)
            known = list(filter(self._trials.keeps, self._found))
            if any((np.abs(m.x - trial.x) < _ARRIVED * start.length).all() for m in known):
                raise _EndedError
            if known and not self._thorough and _is_outdone(path, min(m.value for m in known)):
                raise _EndedError
            ridge = self._ridges.met_by(trial.scale, np.array([t.scale for t in path[-2:]]))
            if ridge is None:
                return
            if any(is_in_the_basin(trial.x, m, start.length) for m in self._on_ridges):
                raise _EndedError
            if ridge not in followed:
                followed.add(ridge)
                if minimum := self._follow(ridge, start._replace(x=trial.x)):
                    self._on_ridges.append(minimum)
                    self._found.append(minimum)
                    raise _EndedError

        descent = _Descent(self._trials, start)
        with suppress(_EndedError):
            watch(self._trials(start.x))
            self._found.append(descent.run(watch))

    def _follow(self, scale: float, start: Start) -> Minimum | None:
        """The minimum on the ridge of this scale, if it is also one of the whole space."""
        ridge = self._ridges.along(scale, start)
        if ridge is None:
            return None
        (along, begin), misses = ridge, list[float]()

        def watch(trial: Trial) -> None:
            """It may be that no design on the ridge keeps the constraints, or meets the budget."""
            misses.append(trial.violation)
            is_stuck = len(misses) > 2 and misses[-1] > max(_NEARLY_KEPT, _PROGRESS * misses[-3])
            if is_stuck or trial.value >= RULED_OUT:
                raise _EndedError

        try:
            best = _Descent(self._trials.within(along), begin).run(watch)
        except _EndedError:
            return None
        found = self._ridges.lifted(along, best, start)
        if found is None:
            return None
        there = _Descent(self._trials, start._replace(x=found.x))
        if not self._trials.keeps(found) or there.gains_aside():
            return None
        return found._replace(value=self._trials(found.x).value)  # so that it ties with that trial


def _is_outdone(path: list[Trial], least: float) -> bool:
    """Whether a descent with this path has all but settled, well above the ``least`` objective."""
    values = [trial.value for trial in path[-3:] if trial.violation < _NEARLY_KEPT]
    return len(values) == 3 and min(values) - least > _HOPELESS * (max(values) - min(values))


class _Descent:
    """One descent, in coordinates y that are 0 at its start, and have unit length."""

    def __init__(self, trials: Trials, start: Start) -> None:
        self._trials, (self._origin, low, high, self._length) = trials, start
        self._low, self._high = ((end - self._origin) / self._length for end in (low, high))
        self._path = [np.zeros(len(self._origin))]
        self._is_far = True
        self._size = float(self._foreseen(self._path[0]).value) + LEAST_SIZE

    def run(self, watch: Callable[[Trial], None]) -> Minimum:
        """The minimum. ``watch`` sees each design on the way, and may end it by an exception."""
        path = self._path

        def slopes(y: Floats) -> Floats:
            """The solver asks for these at each design that it moves to."""
            if (y != path[-1]).any():
                path.append(y.copy())
                watch(self._trial(y))
            return self._slopes(y)

        def condition(kind: str, rows: Indices) -> dict[str, object]:
            return {
                "type": kind,
                "fun": lambda y: self._outputs(y)[rows],
                "jac": lambda y: slopes(y)[rows],
            }

        # The solver takes no more equalities than coordinates.
        exact = self._trials.exact
        kinds = {"eq": np.flatnonzero(exact)[: len(self._origin)], "ineq": np.flatnonzero(~exact)}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")  # by one rounding
            solved = optimize.minimize(
                lambda y: _MAGNIFIED * self._outputs(y)[0],
                path[0],
                jac=lambda y: _MAGNIFIED * slopes(y)[0],
                method="SLSQP",
                bounds=optimize.Bounds(self._low, self._high),
                constraints=[condition(k, 1 + rows) for k, rows in kinds.items() if len(rows)],
                options={"ftol": INSIDE, "maxiter": _ROUNDS},
            )
        end = solved.x
        # The error is the last move, and no less than the differences can resolve.
        last_move = np.abs(end - next((y for y in path[::-1] if (y != end).any()), end))
        minimum = self._trial(end).as_minimum(self._length * (last_move + 1e-6))
        return minimum._replace(confirmed=bool(solved.success))

    def gains_aside(self) -> bool:
        """Whether it gains to change the scale at the start, with the binding margins held."""
        y, here = self._path[0], self._trial(self._path[0])
        ups, downs = self._neighbours(y)
        up, down = (np.array([self._trial(at).scale for at in side]) for side in (ups, downs))
        of_scale = (up - down) / np.maximum((ups - downs).diagonal(), TINY)
        binding = self._slopes(y)[1:][self._trials.exact | (here.margins < _ACTIVE)]
        held = np.minimum(y - self._low, self._high - y) < _STEP
        rows = np.concatenate([[of_scale], binding, np.eye(len(y))[held]])
        rows /= np.linalg.norm(rows, axis=1, keepdims=True) + TINY
        if len(rows) > len(y):  # a bound would have to be let go, and which is not known
            return True
        move = np.linalg.pinv(rows)[:, 0]
        points = self._points(np.outer([-1, 1], move) * _STEP / (np.abs(move).max() + TINY))
        space = self._trials.space
        return bool(space.values(clip(points, space.low, space.high)).min() <= here.value)

    def _points(self, y: Floats) -> Floats:
        return self._origin + self._length * y

    def _trial(self, y: Floats) -> Trial:
        return self._trials(self._points(y))

    def _foreseen(self, y: Floats) -> Trial:
        """`_trial`, priced together with the neighbours whose differences are likely to follow."""
        steps = _STEP * np.eye(len(y))
        around = np.minimum(y + steps, self._high), np.maximum(y - steps, self._low)
        self._trials.foresee(self._points(np.concatenate([y[None], *around])))
        return self._trial(y)

    def _outputs(self, y: Floats) -> Floats:
        """The objective relative to the start's, then each margin."""
        return self._relative(self._foreseen(y))

    def _relative(self, trial: Trial) -> Floats:
        return np.append(min(trial.value / self._size, HUGE), trial.margins)

    def _neighbours(self, y: Floats) -> tuple[Floats, Floats]:
        """The points between which differences are taken, with a line for each coordinate."""
        if len(self._path) > 1:
            self._is_far &= bool(np.abs(y - self._path[-2]).max() >= _FAR)
        steps = _STEP * np.eye(len(y))
        back = steps * (y + _STEP > self._high) if self._is_far else steps
        return np.minimum(y + steps, self._high), np.maximum(y - back, self._low)

    def _slopes(self, y: Floats) -> Floats:
        """Differences of the `_outputs`, of shape (outputs, coordinates)."""
        ups, downs = self._neighbours(y)
        up, down = (
            np.array([self._relative(t) for t in self._trials.each(self._points(side))])
            for side in (ups, downs)
        )
        return np.ascontiguousarray((up - down).T / np.maximum((ups - downs).diagonal(), TINY))
