"""The best combined design, and the neutral one."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.readings import as_only_index, require_damage_units
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._engine.basis_measures import ratio
from natpar_analytic._engine.engines import engine_for
from natpar_analytic._engine.events import TableEngine
from natpar_analytic._errors import DivergenceError, InfeasibleError, InputError
from natpar_analytic._model.combined import MultiTrigger
from natpar_analytic._model.design import Design
from natpar_analytic._model.objective import Objective
from natpar_analytic._numerics.arrays import EPS, TINY, Floats
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._pricing.combined.budget import on_budget
from natpar_analytic._pricing.combined.coordinates import Coordinates
from natpar_analytic._pricing.combined.costs import DesignCosts, ExactCosts, ListedCosts, states_of
from natpar_analytic._pricing.combined.descent import descend, parameter_errors
from natpar_analytic._pricing.combined.limits import ConstraintMargins
from natpar_analytic._pricing.combined.search import (
    BUDGET_TOLERANCE,
    ListedObjective,
    evolved,
    explore,
    least_generous,
    leeway,
    swept,
)
from natpar_analytic._pricing.design_family import DesignFamily, require_finite_payout
from natpar_analytic._pricing.divergence import require_finite_shortfall, steepest_payout
from natpar_analytic._pricing.objective import RULED_OUT, budget_target
from natpar_analytic._pricing.optima import Optimum, Price, Problem

# The whole space is searched on at most so many states, and to this share of the budget.
_FEW_STATES, _ROUGHLY = 600, 1e-4

# The best designs then descend on so many, and a few are refined if within this share of the best.
_MORE_STATES, _CONTENDING, _MOST_CONTENDERS = 4000, 0.01, 3

# The step of differences: on exact figures that are smooth, and on a list or on few digits.
_SMOOTH_STEP, _WIDE_STEP = 1e-6, 0.03

# A descent ends at this relative gain, on exact figures and on a list.
_SMOOTH_ACCURACY, _LISTED_ACCURACY = 1e-9, 1e-6

# From this tolerance on, figures are too dear for a search, and Sobol points are as good.
_FEW_DIGITS = 1e-5

# On a long list an evolution gets this many generations times states, or none if that is so few.
_EVOLVED_STATES, _FEWEST_GENERATIONS = 60_000, 25

# A scale is near a ridge within the first share, and is then tried the second share to either side.
_NEAR_A_RIDGE, _ASIDE = 0.03, 1e-4

# Optima differ if their objectives do by this share.
_SAME_VALUE = 1e-6

# With up to so many legs, each is left out in turn for a start. With more, only the last is.
_FEW_LEGS = 3


def is_long_table(risk: Risk) -> bool:
    """Whether it has so many seasons that any design is best priced as a combined one is."""
    engine = risk._engine
    return (
        isinstance(engine, TableEngine) and engine.is_yearly and engine.rows.shape[1] > _MORE_STATES
    )


def best_combined(problem: Problem, simple: Callable[[Problem], Price]) -> Price:
    """`price`, for a design that is made of others. ``simple`` prices one that is not."""
    return _Pricing(problem, simple, {}).price()


class _Pricing:
    """One problem. ``known`` holds the best designs of the problems with fewer legs."""

    def __init__(
        self, problem: Problem, simple: Callable[[Problem], Price], known: dict[Design, Design]
    ) -> None:
        self._problem, self._simple, self._known = problem, simple, known
        risk, design, objective = problem.risk, problem.design, problem.objective
        require_damage_units(design)
        self._target = budget_target(risk, objective)
        self._coordinates = coordinates = Coordinates(risk, design)
        any_design = coordinates.design_at(
            coordinates.vectors(np.full((1, len(design.open)), 0.5))[0]
        )
        contract = engine_for(risk._engine, any_design)
        require_finite_shortfall(risk, objective)
        require_finite_payout(contract.payout._engine.mean.value)
        if math.isinf(contract.payout._engine.distribution.support[1]) and math.isinf(
            contract.basis._engine.distribution.support[0]
        ):
            _require_finite_overpayment(risk, design, objective)
        self._rtol, self._exact = contract.rtol, ExactCosts(coordinates, objective)
        self._listed = ListedCosts(
            coordinates, objective, states_of(risk._engine, design, objective)
        )
        self._is_table = isinstance(risk._engine, TableEngine)
        self._is_smooth = not self._is_table and self._rtol < _FEW_DIGITS and not coordinates.steps
        self._fine: DesignCosts = self._exact if self._is_smooth else self._listed
        self._on_the_list = ListedObjective(self._listed, self._target.value, BUDGET_TOLERANCE / 10)

    def price(self) -> Price:
        """The best design, within any constraints."""
        problem, found = self._problem, self._minima()
        if problem.constraints:
            found = self._constrained(found)
        coordinates, (best, *others) = self._coordinates, found
        optima = [self._optimum(best)]
        for vector in others:
            if self._objective(vector).value > optima[-1].objective * (1 + _SAME_VALUE):
                optima.append(self._optimum(vector))
        value, error = self._objective(best).deliver("the objective", self._rtol, True)
        room = np.minimum(best - coordinates.low, coordinates.high - best)[coordinates.open]
        stopped = coordinates.open[room <= 1e-7 * coordinates.lengths(best)]
        at_bound = tuple(coordinates.names[i] for i in stopped)
        contract = Contract(problem.risk, optima[0].design)
        return Price(contract, value, error, optima[0].errors, tuple(optima), at_bound, problem)

    def _minima(self) -> list[Floats]:
        """The local minima without the constraints, the best first."""
        coordinates, seeds = self._coordinates, self._seeds()
        if not len(coordinates.open):
            return self._in_order([coordinates.given])
        is_calibration = len(coordinates.open) == len(coordinates.scales) == 1
        if is_calibration and math.isinf(self._problem.objective.budget):
            return self._in_order(coordinates.vectors(np.full((1, 1), 0.5)))
        states = self._listed.states.thinned(_FEW_STATES)
        if self._is_table and states is self._listed.states:
            return self._in_order(explore(self._on_the_list, seeds, exhaustive=True))
        objective = self._problem.objective
        few = ListedCosts(coordinates, objective, states)
        # A mean payout that moves in steps can only be near a budget on a list.
        near = _ROUGHLY if coordinates.scales else 3 / _FEW_STATES**0.5
        rough = ListedObjective(few, self._target.value, near)
        starts = explore(rough, seeds, exhaustive=False)
        more = ListedCosts(coordinates, objective, self._listed.states.thinned(_MORE_STATES))
        target = self._target.value
        ends = np.array([descend(more, x, target, _WIDE_STEP, _ROUGHLY / 10) for x in starts])
        values = ListedObjective(self._listed, target, near)(ends)[1]
        order = np.argsort(values)
        is_new = np.append(True, np.diff(values[order]) > _ROUGHLY * values[order[:-1]])
        contending = order[is_new & (values[order] <= values.min() * (1 + _CONTENDING))]
        found = [self._refined(ends[i]) for i in contending[:_MOST_CONTENDERS]]
        return self._in_order(found, seeds)

    def _seeds(self) -> Floats:
        """The best designs with one leg fewer, each with that leg back but changing nothing.

        So a leg that is added and left open can never make the objective worse.
        """
        problem, coordinates, seeds = self._problem, self._coordinates, []
        design, given = problem.design, coordinates.given
        legs = design.legs if isinstance(design, MultiTrigger) else []
        for i in range(len(legs)) if len(legs) <= _FEW_LEGS else [len(legs) - 1]:
            assert isinstance(design, MultiTrigger)
            if len(legs) == 1 or legs[i].scale is not None:
                continue
            with suppress(InfeasibleError, DivergenceError):
                rest = self._best_of(design.without(i)).vector()
                own = np.char.startswith(coordinates.names, f"legs[{i}].")
                is_scale = np.char.endswith(coordinates.names, "scale")
                ends = coordinates.vectors(np.outer([0, 1, 0.5], np.ones(len(coordinates.open))))
                shapes = ends[2], coordinates.low, coordinates.high
                trials = np.array([np.where(is_scale, *each) for each in product(ends[:2], shapes)])
                trials = coordinates.tidy(trials)
                trials[:, ~own] = rest
                with np.errstate(all="ignore"):
                    paid = np.abs(self._listed.means(trials) - self._without(i, rest))
                seeds.append(trials[np.nan_to_num(paid, nan=math.inf).argmin()])
        return np.reshape(seeds, (-1, len(given)))

    def _without(self, leg: int, rest: Floats) -> float:
        """The mean payout on the list, of a design that lacks a leg and has these parameters."""
        design, states = self._problem.design, self._listed.states
        assert isinstance(design, MultiTrigger)
        fewer = design.without(leg)
        fewer = fewer.with_parameters(dict(zip(fewer.parameters(), rest.tolist(), strict=True)))
        return float(self._listed.mean_of(fewer.paid(states.readings)[None])[0])

    def _best_of(self, design: MultiTrigger) -> Design:
        if design not in self._known:
            problem = replace(self._problem, design=design, constraints=())
            if design.is_one_leg:
                leg = self._simple(replace(problem, design=design.legs[0])).contract.design
                self._known[design] = replace(design, legs=[leg])
            else:
                pricing = _Pricing(problem, self._simple, self._known)
                self._known[design] = pricing.best()
        return self._known[design]

    def best(self) -> Design:
        """The best design without the constraints."""
        return self._coordinates.design_at(self._minima()[0])

    def _descended(
        self, costs: DesignCosts, start: Floats, limits: ConstraintMargins | None = None
    ) -> Floats:
        is_smooth = costs is self._exact and self._is_smooth
        step = _SMOOTH_STEP if is_smooth else _WIDE_STEP
        accuracy = _SMOOTH_ACCURACY if is_smooth else _LISTED_ACCURACY
        margins = None if limits is None else (limits, limits.exact)
        return descend(costs, start, self._target.value, step, accuracy, margins)

    def _refined(self, start: Floats) -> Floats:
        """The minimum near one that was found on the whole list of states."""
        if self._is_smooth:
            return self._along_ridges(start)
        start = self._descended(self._listed, start)
        if not self._coordinates.steps:
            return start
        # The longer a list, the less its kinks matter, and the more each design costs.
        generations = _EVOLVED_STATES // len(self._listed.states.weights)
        if generations > _FEWEST_GENERATIONS:
            return swept(self._on_the_list, start, generations, self._coordinates.open)
        start = descend(self._listed, start, self._target.value, _WIDE_STEP / 10, _SMOOTH_ACCURACY)
        return swept(self._on_the_list, start, 0, self._coordinates.stepped)

    def _along_ridges(self, start: Floats) -> Floats:
        """The exact descent. A scale near the greatest indemnity is also tried at just that.

        The objective has a kink there, across which a descent would zigzag; see `ridge`.
        """
        coordinates = self._coordinates
        greatest = self._problem.risk._engine.loss_given_damage.greatest
        held = [i for i in coordinates.scales if abs(start[i] / greatest - 1) < _NEAR_A_RIDGE]
        if not held:
            return self._descended(self._exact, start)
        start = start.copy()
        start[held] = greatest
        target, step, accuracy = self._target.value, _SMOOTH_STEP, _SMOOTH_ACCURACY
        on_ridge = descend(self._exact, start, target, step, accuracy, held=held)
        aside = np.tile(on_ridge, (2 * len(held), 1))
        aside[range(len(aside)), held * 2] *= np.repeat([1 - _ASIDE, 1 + _ASIDE], len(held))
        means, penalties = self._exact(np.array([on_ridge, *aside]))
        gains = (
            penalties[0]
            - penalties[1:]
            + self._budget_slope(on_ridge, held) * (means[1:] - means[0])
        )
        is_left = gains.max() > accuracy * penalties[0]
        return self._descended(self._exact, aside[gains.argmax()]) if is_left else on_ridge

    def _budget_slope(self, minimum: Floats, held: list[int]) -> float:
        """What the penalty gains for each unit of mean payout, by the parameters not held."""
        free = ~np.isin(self._coordinates.open, held)
        steps = np.zeros((np.count_nonzero(free) + 1, len(minimum)))
        lengths = self._coordinates.lengths(minimum)
        steps[range(1, len(steps)), self._coordinates.open[free]] = _SMOOTH_STEP * lengths[free]
        means, penalties = (x[1:] - x[0] for x in self._exact(minimum + steps))
        return float(means @ penalties / (means @ means + TINY))

    def _constrained(self, free: list[Floats]) -> list[Floats]:
        """The minima that keep the constraints, the best first."""
        problem = self._problem
        limits = ConstraintMargins(
            self._coordinates, problem.constraints, max(self._rtol / 3, 3e-10)
        )
        found = [vector for vector in free if not limits.violation(vector)]
        if (not found or found[0] is not free[0]) and len(self._coordinates.open):
            costs = self._listed if self._is_table else self._exact
            ends = [self._settled(self._descended(costs, start, limits)) for start in free[:2]]
            if self._coordinates.steps or all(map(limits.violation, ends)):
                start = min([*ends, *free], key=limits.violation)
                ends.append(self._settled(evolved(self._on_the_list, start, 40, limits.ranked)))
                ends.append(self._settled(self._descended(costs, ends[-1], limits)))
            found += [end for end in ends if not limits.violation(end) and self._is_allowed(end)]
        if not found:
            raise limits.refusal(on_budget=math.isinf(problem.objective.budget))
        return sorted(found, key=lambda vector: self._objective(vector).value)

    def _settled(self, vector: Floats) -> Floats:
        """The design exactly on the budget, if it must be or that is better."""
        budget, vector = self._problem.objective.budget, self._coordinates.settled(vector)
        if self._is_table:
            vector = least_generous(self._listed, vector)
        if not budget:
            return vector
        rtol = max(self._rtol / 100, 1e-13)
        (moved,) = on_budget(self._exact, vector[None], self._target.value, rtol, reach=0.1)
        if math.isinf(budget):
            return moved
        return min(moved, vector, key=lambda each: self._objective(each).value)

    def _is_allowed(self, vector: Floats) -> bool:
        miss = abs(self._exact.mean(vector).value - self._target.value)
        is_met = miss <= max(BUDGET_TOLERANCE, self._rtol) * self._target.size
        is_soft = math.isfinite(self._problem.objective.budget)
        return (is_met or is_soft) and self._objective(vector).value < RULED_OUT

    def _in_order(self, vectors: Iterable[Floats], seeds: Iterable[Floats] = ()) -> list[Floats]:
        """Those of these designs that are allowed once they are settled, the best first.

        A seed is no minimum, and counts only if nothing else does as well.
        """
        settled = list(map(self._settled, vectors))
        allowed = filter(self._is_allowed, [*settled, *map(self._settled, seeds)])
        if ranked := sorted(allowed, key=lambda vector: self._objective(vector).value):
            return [x for x in ranked if x is ranked[0] or any(x is own for own in settled)]
        design, target = self._problem.design, self._target.value
        nearest = min(self._exact.means(np.array(settled)), key=lambda mean: abs(mean - target))
        if math.isfinite(self._problem.objective.budget) or math.isclose(nearest, target):
            raise DivergenceError(
                f"the objective is infinite or too large for every design of the form {design}. "
                "Raise the barrier's cap, or use a penalty that grows more slowly"
            )
        raise InfeasibleError(
            f"no design of the form {design} was found with a mean payout of {target:.6g}; the "
            f"nearest has {nearest:.10g}. Leave a scale open, or make the budget soft"
        )

    def _objective(self, vector: Floats) -> Result:
        """The whole objective of one design, with its error."""
        with np.errstate(all="ignore"):
            mean, penalty = self._exact.of(vector)
        # What is left of a perfect hedge is judged against a share of the penalty on the AAL.
        sides, (target, error, size) = self._problem.objective.sides, self._target
        least = 1e-4 * max(min(side.penalty(size), RULED_OUT) for side in sides)
        total = penalty._replace(size=2 * (penalty.size + least))
        if 0 < (budget := self._problem.objective.budget) < math.inf:
            miss = Result(abs(mean.value - target), mean.error + error, 2 * size)
            total = total.plus(Result(*(budget * part for part in miss)))
        return total

    def _optimum(self, vector: Floats) -> Optimum:
        coordinates, errors = self._coordinates, np.empty(0)
        if len(coordinates.open) and self._is_table:
            errors = leeway(self._on_the_list, vector) + self._rtol * np.abs(
                vector[coordinates.open]
            )
        elif len(coordinates.open):
            accuracy = _SMOOTH_ACCURACY if self._is_smooth else max(_LISTED_ACCURACY, self._rtol)
            errors = parameter_errors(self._fine, vector, self._target.value, accuracy)
            errors += self._rtol * np.abs(vector[coordinates.open])
        named = dict(zip(coordinates.design.open, errors.tolist(), strict=True))
        return Optimum(coordinates.design_at(vector), self._objective(vector).value, named)


def _require_finite_overpayment(risk: Risk, design: Design, objective: Objective) -> None:
    """Refuse an overpayment penalty that may outgrow the tail of a leg with no cap."""
    for part in design.simple_parts().values():
        family = DesignFamily(*as_only_index(risk, part))
        if math.isfinite(steepest_payout(family.states.hazard, family.uncapped, objective)):
            raise InputError(
                f"an exponential overpayment penalty is infinite for some scales of {part}, which "
                f"has no cap. Give the {type(design).__name__} a limit"
            )


def neutral_combined(risk: Risk, design: Design, target: Result) -> Result:
    """The value of a combined design's one open parameter at which its mean payout is this."""
    require_damage_units(design)
    (name,) = design.open
    if name == "scale" and not design.capped_at_loss:
        unit = engine_for(risk._engine, design.with_parameters({name: 1.0})).payout._engine.mean
        require_finite_payout(unit.value)
        if unit.value < TINY:
            raise InfeasibleError(
                f"{design} never pays, so its mean payout is 0 at any scale, against a target of "
                f"{target.value:.6g}"
            )
        return ratio(target, unit)
    coordinates = Coordinates(risk, design)
    costs, (column,) = ExactCosts(coordinates, Objective()), coordinates.open
    start = coordinates.vectors(np.full((1, 1), 0.5))
    rtol = engine_for(risk._engine, coordinates.design_at(start[0])).rtol
    require_finite_payout(costs.mean(start[0]).value)
    vector = coordinates.settled(on_budget(costs, start, target.value, max(rtol / 1e3, 1e-15))[0])
    step = max(1e-7, rtol**0.5) * coordinates.lengths(vector)[0] * np.eye(len(vector))[column]
    mean, beside = (
        costs.mean(vector),
        costs.means(coordinates.tidy(vector + np.array([-step, step]))),
    )
    miss = abs(mean.value - target.value)
    if miss > rtol * target.size and name == "scale":
        raise InfeasibleError(
            f"no scale gives {design} a mean payout of {target.value:.6g}: the whole loss of each "
            f"season in which it pays comes to {abs(mean.value):.6g}. Let it pay in more seasons"
        )
    if miss > rtol * target.size:
        raise InfeasibleError(
            f"no {name} gives {design} a mean payout of {target.value:.6g}: the nearest is "
            f"{mean.value:.6g}, at {vector[column]:.6g}. Change what is given"
        )
    rise, error = np.abs(beside - mean.value).max(), miss + mean.error + target.error
    run, root = step[column] / rise if rise > 4 * EPS * mean.value else 0.0, float(vector[column])
    return Result(root, run * error + EPS * abs(root), abs(root) + 2 * run * target.value)
