"""The best design that keeps the user's constraints, or why there is none.

A constraint can be any figure of a contract, so it is evaluated sparingly, a design at a time. Part
of the grid is scanned. Then the search follows the constraint: by root finding with one
coordinate, and by `Descents` with more.
"""

import itertools
import math
from functools import partial
from operator import attrgetter

import numpy as np
from scipy import optimize

from natpar_analytic._errors import InfeasibleError
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.minimise import Minimum, contract_around, run_together
from natpar_analytic._pricing.descent import Descents
from natpar_analytic._pricing.objective import LEAST_SIZE, RULED_OUT
from natpar_analytic._pricing.search import GridSearch
from natpar_analytic._pricing.trials import INSIDE, TOLERANCE, Trial, Trials

__all__ = ["TOLERANCE", "constrained_search", "explain_constraints"]

# Each figure may take tens of milliseconds. So only this many points of the grid are scanned, and
# a search by comparison gets only so many rounds.
_SCANNED, _GENERATIONS = 120, 50

# Starts are the best few by objective plus a cost on violation: each cost, and how many it picks.
# They run from designs that keep the constraints to the one that is best without them.
_STARTS = {1e9: 3, 10.0: 2, 0.3: 1, 0.0: 1}

# A descent has settled if no allowed design that was tried is better by this share.
_SETTLED = 1e-6

# So many points of the grid are priced at a time.
_AT_ONCE = 12


def constrained_search(grid: GridSearch, trials: Trials, *, thorough: bool) -> list[Minimum]:
    """Local minima at which the constraints bind, and the best design that was met on the way.

    Unless ``thorough``, it leaves out those that the grid shows to be worse than one it has found.
    """
    space = trials.space
    if not len(space.columns):
        return []
    points, values = map(np.concatenate, zip(*grid.tried, strict=True))
    order = np.argsort(values, kind="stable")[: np.count_nonzero(values < RULED_OUT)]
    # Half of the scan is the best designs, and half is spread over the rest.
    half = _SCANNED * (4 if space.levels.discrete else 1) // 2
    spread = np.linspace(0, len(order) - 1, half if len(order) else 0).astype(int)
    scanned = order[np.union1d(np.arange(len(order))[:half], spread)]
    thorough |= space.levels.discrete

    if len(space.columns) == 1:
        found = _along_a_line(trials, points[scanned, 0], values[scanned], thorough)
    else:
        for i, point in enumerate(points[scanned]):
            if not thorough and len(trials.inside()) >= _STARTS[1e9]:
                break
            if not i % _AT_ONCE:
                trials.foresee(points[scanned[i : i + _AT_ONCE]])
            trials(point)
        starts = [grid.start_at(trial.x) for trial in _promising(trials)]
        found = Descents(trials, thorough=thorough).from_each(starts)
        # Slopes mislead where a figure jumps, and then no descent settles on the best design.
        settled = [m.value for m in found if m.confirmed and trials.keeps(m)]
        is_short = min(settled, default=math.inf) > trials.best_allowed() * (1 + _SETTLED)
        stepped = space.levels.discrete or is_short or not any(map(trials.keeps, found))
        found += _without_slopes(grid, trials) if stepped and not trials.exact.any() else []
    found += [trial.as_minimum(np.zeros(len(trial.x))) for trial in trials.inside()[:1]]
    return list(filter(trials.keeps, found))


def _along_a_line(trials: Trials, grid: Floats, values: Floats, thorough: bool) -> list[Minimum]:
    """With one coordinate, a constrained minimum is a free one or lies where a bound is met.

    The stretches between the points of the ``grid`` and the free minima are taken in the order of
    their objective, which is at least the lesser of those at their two ends.
    """
    line = dict(zip(grid.tolist(), values.tolist(), strict=True))
    line |= {float(trial.x[0]): trial.value for trial in trials.finite()}
    if thorough:
        trials.each(grid[:, None])
    found = []
    for a, b in sorted(
        itertools.pairwise(sorted(line)), key=lambda ab: min(map(line.__getitem__, ab))
    ):
        if thorough or min(line[a], line[b]) < trials.best_allowed():
            found += _bounds_met(trials, a, b)
    tried = sorted(trial.x[0] for trial in trials.finite())
    if len(tried) > 1 and not (found or trials.inside()):
        # A narrow window may lie between two points of the grid.
        nearest = int(np.argmin([trials([x]).violation for x in tried]))
        low, high = tried[max(nearest - 1, 0)], tried[min(nearest + 1, len(tried) - 1)]
        fine = {"xatol": 1e-7 * (high - low)}  # about as closely as a minimum can be located
        optimize.minimize_scalar(lambda x: trials([x]).violation, bounds=(low, high), options=fine)
        for a, b in itertools.pairwise(sorted(trial.x[0] for trial in trials.finite())):
            found += _bounds_met(trials, a, b)
    return found


def _bounds_met(trials: Trials, a: float, b: float) -> list[Minimum]:
    """The designs between these two that meet a bound and keep the others."""

    def margin(bound: int, x: float) -> float:
        """Zero once it is inside the bound and as close to it as a search aims."""
        inside = float(trials([x]).margins[bound])
        return inside * (abs(inside) > INSIDE)

    first, last = trials.each(np.array([[a], [b]]))
    found, precision = [], 1e-14 * (abs(a) + abs(b))  # some tens of roundings
    for bound in np.flatnonzero(first.margins * last.margins <= 0).tolist():
        root = optimize.brentq(partial(margin, bound), a, b, xtol=precision, maxiter=200)
        # At a jump, only one side of the root keeps the bound.
        steps = (0, -4, 4) if margin(bound, root) else (0,)
        best = min((trials([root + k * precision]) for k in steps), key=attrgetter("violation"))
        found.append(best.as_minimum(np.array([TOLERANCE * (b - a)])))
    return list(filter(trials.keeps, found))


def _without_slopes(grid: GridSearch, trials: Trials) -> list[Minimum]:
    """A search by comparison, for figures that move in steps. It starts from allowed designs."""

    def ranked(points: Floats) -> Floats:
        """Only the best quarter decide where the search goes, so the rest are not tried."""
        values, wanted = trials.space.values(points), len(points) // 4
        for i in np.argsort(values):
            violation = trials(points[i]).violation if wanted else 0.0
            values[i] += RULED_OUT * violation
            wanted -= bool(wanted and not violation)
        return values

    found, allowed = [], trials.inside()
    for trial in allowed[:1] + allowed[3::5][:2]:  # the best, and two that are not its neighbours
        floor = 1e-4 * trial.value  # as in `search`, in case the hedge becomes perfect
        search = contract_around(grid.start_at(trial.x), floor, _GENERATIONS)
        (minimum,) = run_together(ranked, [search])
        found.append(trials(minimum.x).as_minimum(np.abs(minimum.axes).max(axis=0)))
    return found


def _promising(trials: Trials) -> list[Trial]:
    """The best designs that keep the constraints, and those that trade them off best."""
    tried = trials.finite()
    size = min((t.value for t in tried), default=1.0) + LEAST_SIZE
    chosen: dict[bytes, Trial] = {}
    for cost, count in _STARTS.items():
        for trial in sorted(tried, key=lambda t: t.value / size + cost * t.violation)[:count]:
            chosen[trial.x.tobytes()] = trial
    return list(chosen.values())


def explain_constraints(searches: list[Trials]) -> InfeasibleError:
    """The error for constraints that no design was found to keep, with what each figure reached."""
    space, constraints = searches[-1].space, searches[-1].constraints
    tried = [t for s in searches for t in s.seen.values() if not np.isnan(t.figures).all()]
    names = space.family.design.open
    exact = sum(c.equal is not None for c in constraints) + space.binding
    opening = f"no design {'on the budget ' * space.binding}was found that keeps the constraints"
    if exact > len(names):
        opening = (
            f"there are {exact} exact conditions{', counting the budget,' * space.binding} but "
            f"only {len(names)} open parameter{'s' * (len(names) > 1)} ({', '.join(names)}); open "
            "another, or make a condition a limit"
        )
    if not tried:
        return InfeasibleError(f"{opening}: their figures are undefined for every design tried")

    nearest = min(tried, key=attrgetter("violation")).figures
    attained = searches[-1].bounds.attained([trial.figures for trial in tried], nearest)
    return InfeasibleError(f"{opening}. {attained}")
