"""Differential evolution, on an objective of its own that takes a whole population at once.

On a table that objective is exact. On a modelled risk it is a product Gauss rule over the indices'
scores, cut at each candidate's knots, of a table of the mean penalty given the site and the payout.
"""

import math
from functools import reduce
from typing import Any

import numpy as np
from scipy import optimize, special

from validation import simulator
from validation.several.problems import Problem
from validation.simulator import Floats

_MOST_SCALE = 250.0
_KNOT_REACH, _REACH = 5.0, 5.5  # normal scores
_PAYOUT_STEP, _PAYOUTS, _CENTRES = 0.25, 1601, 441


def _penalty(objective: Any, basis: Floats) -> Floats:
    def of(penalty: Any, size: Floats) -> Floats:
        if hasattr(penalty, "delta"):
            within = np.minimum(size, penalty.delta)
            return within * (size - within / 2)
        return size**penalty.p

    short = of(objective.shortfall, np.maximum(basis, 0))
    over = of(objective.overpayment, np.maximum(-basis, 0))
    return objective.weight * short + (1 - objective.weight) * over


class Rival:
    """A leg's genes are its knots, from 0 to 1 in order of harm, and then its scale.

    Arrays have the population on their first axis.
    """

    owed: float

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._legs: Any = problem.design.legs
        self._sizes = [3 if type(leg).__name__ == "Ramp" else 2 for leg in self._legs]

    def search(self, seed: int) -> dict[str, float]:
        """The best parameters of several runs, by the package's names."""
        runs = [
            optimize.differential_evolution(
                lambda genes: self.costs(genes.T)[0],
                [(0, 1)] * sum(self._sizes),
                strategy=strategy,
                maxiter=generations,
                popsize=size,
                tol=1e-9,
                recombination=0.9,
                seed=np.random.default_rng([seed, run]),
                polish=False,
                vectorized=True,
                updating="deferred",
            )
            for run, (strategy, size, generations) in enumerate(self._runs())
        ]
        return self.parameters(min(runs, key=lambda run: run.fun).x)

    def parameters(self, genes: Floats) -> dict[str, float]:
        """One candidate's parameters, by the package's names."""
        factor = self.costs(genes[None])[1]
        found: dict[str, float] = {}
        for i, (leg, knots, scale) in enumerate(self._decoded(genes[None])):
            names = ("strike", "exit") if knots.shape[1] == 2 else ("trigger",)
            own = [*self._reading(leg, knots)[0], (scale * factor).item()]
            found |= {
                f"legs[{i}].{k}": float(v) for k, v in zip((*names, "scale"), own, strict=True)
            }
        return found

    def costs(self, genes: Floats) -> tuple[Floats, Floats]:
        """Each candidate's objective, and the factor on its scales that meets a binding budget."""
        design, objective, legs = (
            self._problem.design,
            self._problem.objective,
            self._decoded(genes),
        )
        readings, weights, penalty = self._states([knots for _, knots, _ in legs])
        paid = []
        for (leg, knots, scale), x in zip(legs, readings, strict=True):
            first, *last = self._reading(leg, knots).T.reshape(-1, len(genes), *[1] * (x.ndim - 1))
            beyond = np.maximum(first - x if leg.below else x - first, 0)
            if last:
                beyond = np.minimum(beyond / np.abs(last[0] - first), 1)
            share = beyond > 0 if type(leg).__name__ == "Binary" else beyond
            paid.append(share * scale.reshape(first.shape))
        join: Any = {"sum": np.add, "max": np.maximum, "min": np.minimum}[design.combine]
        total = np.minimum(reduce(join, paid), design.terms.limit).reshape(len(genes), -1)
        mean = (weights * total).sum(axis=1)
        if objective.budget < math.inf:
            cost = (weights * penalty(total)).sum(axis=1)
            return cost + objective.budget * np.abs(mean - self.owed), np.ones(len(genes))
        factor = self.owed / np.maximum(mean, 1e-9)
        cost = (weights * penalty(total * factor[:, None])).sum(axis=1)
        return np.where(mean > 1e-9, cost, 1e12), factor

    def _decoded(self, genes: Floats) -> list[tuple[Any, Floats, Floats]]:
        found = []
        for leg, own in zip(
            self._legs, np.split(genes, np.cumsum(self._sizes)[:-1], 1), strict=True
        ):
            knots = np.sort(own[:, :-1]) + 1e-9 * np.arange(own.shape[1] - 1)
            scale = _MOST_SCALE * own[:, -1] ** 2
            if type(leg).__name__ == "Continuous":  # its scale is for each unit of the index
                scale = 4 * scale / np.ptp(self._reading(leg, np.array([0.0, 1.0])))
            found.append((leg, knots, scale))
        return found

    def _runs(self) -> list[tuple[str, int, int]]:
        """The strategy, the population for each gene, and the most generations, of each run."""
        raise NotImplementedError

    def _reading(self, leg: Any, knots: Floats) -> Floats:
        raise NotImplementedError

    def _states(self, knots: list[Floats]) -> tuple[list[Floats], Any, Any]:
        """Each index's readings, the states' weights, and the penalty as a function of payouts."""
        raise NotImplementedError


class TableRival(Rival):
    """Knots are within the range of the readings."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._owed = problem.twin.terms.indemnity(problem.twin.loss)
        self.owed = self._owed.mean()
        self._sorted = {name: np.sort(x) for name, x in problem.twin.index.items()}

    def _runs(self) -> list[tuple[str, int, int]]:
        return [("rand1bin", 12, 600), ("best1bin", 20, 300), ("randtobest1bin", 20, 400)]

    def _reading(self, leg: Any, knots: Floats) -> Floats:
        low, high = self._sorted[leg.on][[0, -1]]
        return high - knots * (high - low) if leg.below else low + knots * (high - low)

    def _states(self, knots: list[Floats]) -> tuple[list[Floats], Any, Any]:
        problem = self._problem
        readings = [problem.twin.index[leg.on][None] for leg in self._legs]
        return readings, 1 / len(self._owed), lambda p: _penalty(problem.objective, self._owed - p)


class ModelRival(Rival):
    """Knots are within 5 standard deviations, in normal scores."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        risk, names = problem.twin, [leg.on for leg in self._legs]
        # Each score is turned so that harm rises with it.
        signs = np.array([-1 if leg.below else 1 for leg in self._legs])
        rho = np.array([risk.named[name].rho for name in names])
        between = (risk.covariance_given_site(names) + np.outer(rho, rho)) * np.outer(signs, signs)
        self._precision = np.linalg.inv(between)
        self._slopes = self._precision @ (rho * signs)
        self._rule = special.roots_legendre(15 if len(names) == 2 else 9)

        z, v = np.linspace(-7, 7, 561), np.linspace(-5.5, 5.5, 111)
        chances = np.exp(-v * v / 2) / np.exp(-v * v / 2).sum()
        variance = math.log1p(risk.exposure.cv**2)
        exposure = risk.exposure.mean * np.exp(math.sqrt(variance) * v - variance / 2)
        damage, place = np.unique(
            risk.vulnerability.curve(risk.hazard.index(z)), return_inverse=True
        )
        owed = risk.terms.indemnity(damage[:, None] * exposure)
        self.owed = np.average((owed @ chances)[place], weights=np.exp(-z * z / 2))
        payouts = _PAYOUT_STEP * np.arange(_PAYOUTS)
        given = np.array(
            [chances @ _penalty(problem.objective, y[:, None] - payouts) for y in owed]
        )
        centres = np.linspace(-_REACH, _REACH, _CENTRES)[:, None]
        kernel = np.exp(-((z - centres) ** 2) / 2 / (1 - self._slopes @ (rho * signs)))
        self._table = (kernel / kernel.sum(axis=1, keepdims=True) @ given[place]).ravel()

    def _runs(self) -> list[tuple[str, int, int]]:
        if len(self._legs) > 2:
            return [("randtobest1bin", 8, 150)]
        return [("rand1bin", 8, 300), ("randtobest1bin", 12, 120)]

    def _reading(self, leg: Any, knots: Floats) -> Floats:
        scores = _KNOT_REACH * (2 * knots - 1)
        return self._problem.twin.named[leg.on].distribution.index(-scores if leg.below else scores)

    def _states(self, knots: list[Floats]) -> tuple[list[Floats], Any, Any]:
        count, (nodes, masses) = len(knots[0]), self._rule
        scores, readings, weights = [], [], np.ones(())
        for axis, (leg, own) in enumerate(zip(self._legs, knots, strict=True)):
            cuts = _KNOT_REACH * (2 * own - 1)
            edges = np.pad(cuts, [(0, 0), (1, 1)], constant_values=(-_REACH, _REACH))[..., None]
            half, shape = np.diff(edges, axis=1) / 2, [count, *[1] * len(knots)]
            shape[1 + axis] = -1
            scores.append((edges[:, :-1] + half * (1 + nodes)).reshape(shape))
            readings.append(self._reading(leg, (scores[-1] / _KNOT_REACH + 1) / 2))
            weights = weights * (half * masses).reshape(shape)
        square: Any = 0
        for i, u in enumerate(scores):
            earlier = sum(2 * self._precision[i, j] * scores[j] for j in range(i))
            square = square + u * (earlier + self._precision[i, i] * u)
        weights = (weights * np.exp(-square / 2)).reshape(count, -1)
        centre = reduce(np.add, map(np.multiply, self._slopes, scores)).reshape(count, -1)
        down = np.clip((centre + _REACH) * ((_CENTRES - 1) / 2 / _REACH), 0, _CENTRES - 1.001)

        def penalty(paid: Floats) -> Floats:
            """Bilinear in the table, and linear beyond its last payout."""
            across = paid / _PAYOUT_STEP
            row, column = down.astype(np.intp), np.minimum(across, _PAYOUTS - 2).astype(np.intp)
            at, right = row * _PAYOUTS + column, across - column
            a, b, c, d = (self._table.take(at + k) for k in (0, 1, _PAYOUTS, _PAYOUTS + 1))
            upper = a + right * (b - a)
            return upper + (down - row) * (c + right * (d - c) - upper)

        return readings, weights / weights.sum(axis=1, keepdims=True), penalty


def rival_for(problem: Problem) -> Rival:
    """The rival for this kind of risk."""
    return (TableRival if isinstance(problem.twin, simulator.SeasonTable) else ModelRival)(problem)
