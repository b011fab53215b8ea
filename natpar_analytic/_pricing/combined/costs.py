"""The mean payout and the mean penalty of many combined designs: exactly, or on a list of states.

The states of a table are exact. Those of a modelled risk are Sobol points of its indices, with the
site's part of the penalty still taken exactly, so that a few hundred show where the minima lie.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from natpar_analytic._engine.capped.nested import capped_given_damage
from natpar_analytic._engine.capped.several import capped_site
from natpar_analytic._engine.conditional.loss import ClipBounds, ConditionalLoss
from natpar_analytic._engine.engines import engine_for
from natpar_analytic._engine.events import TableEngine
from natpar_analytic._engine.expectation import State
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._engine.several.contract import ordered, site_given
from natpar_analytic._engine.several.cubature import sobol_states
from natpar_analytic._errors import InputError
from natpar_analytic._model.design import Design, Reading
from natpar_analytic._model.objective import Objective
from natpar_analytic._model.payout import Local
from natpar_analytic._model.penalty import Shape, Term, apply_shape
from natpar_analytic._numerics.arrays import Floats, Indices
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._pricing.combined.coordinates import Coordinates
from natpar_analytic._pricing.objective import clip_bounds_of, coefficient_of

# The number of Sobol points, as a power of two.
_SOBOL_POWER = 15

# The site's part of their penalty has this tolerance, and its score at least this spread.
_RTOL, _LEAST_SD = 1e-4, 0.06

# Each span of a risk with one index gives so many states.
_POINTS_PER_SPAN = 200

# So many designs times states are taken at once, which keeps the arrays in the cache.
_AT_ONCE = 30_000

# `moment(shape, bounds, paid)`: for each design and state, as `ConditionalLoss.moment_given`.
Moment = Callable[[Shape, ClipBounds, Floats], Floats]


class DesignCosts(ABC):
    """Figures of the designs that ``coordinates`` span, whose ``vectors`` have a row for each."""

    def __init__(self, coordinates: Coordinates, objective: Objective) -> None:
        self.coordinates, self.objective = coordinates, objective
        # A table of the site knows a penalty's curve by its identity, so each is made only once.
        self._side_terms = [side.penalty.terms for side in objective.sides]
        self._is_linear = self._side_terms == [[Term(1.0, 1)]] * 2

    @abstractmethod
    def means(self, vectors: Floats) -> Floats:
        """E[P]."""

    @abstractmethod
    def __call__(self, vectors: Floats) -> tuple[Floats, Floats]:
        """E[P], and the objective without its budget."""

    def means_by_scale(self, vectors: Floats) -> Callable[[Floats, Indices], Floats]:
        """`means` of designs that differ only in their scales from the numbered ones of these."""
        return lambda scaled, which: self.means(scaled)

    def _terms(self, *, overpayment: bool = True) -> list[tuple[float, Shape, ClipBounds]]:
        """The weighted penalties as factors on moments of the basis."""
        return [
            (
                side.weight * coefficient_of(term, side.sign),
                term.shape,
                clip_bounds_of(term, side.sign, np.zeros(1)),
            )
            for side, terms in zip(self.objective.sides, self._side_terms, strict=True)
            for term in terms
            if overpayment or side.sign > 0
        ]

    @property
    def _offset(self) -> float:
        return sum(side.weight * side.penalty.offset for side in self.objective.sides)


class ExactCosts(DesignCosts):
    """By the engine, a design at a time."""

    def means(self, vectors: Floats) -> Floats:
        return np.array([self.mean(vector).value for vector in vectors])

    def __call__(self, vectors: Floats) -> tuple[Floats, Floats]:
        found = [self.of(vector, by_difference=self._is_linear) for vector in vectors]
        means, penalties = np.array([[mean.value, penalty.value] for mean, penalty in found]).T
        return means, penalties

    def mean(self, vector: Floats) -> Result:
        """E[P] of one design, with its error."""
        design = self.coordinates.design_at(vector)
        return engine_for(self.coordinates.risk._engine, design).payout._engine.mean

    def of(self, vector: Floats, *, by_difference: bool = False) -> tuple[Result, Result]:
        """Both figures of one design. With linear penalties, E[B⁻] may come ``by_difference``."""
        contract = engine_for(self.coordinates.risk._engine, self.coordinates.design_at(vector))
        mean, total = contract.payout._engine.mean, Result(self._offset, 0.0, self._offset)
        for factor, shape, bounds in self._terms(overpayment=not by_difference):
            value, error, size = contract.mean_of(shape, bounds, total.size / abs(factor)).item()
            total = total.plus(Result(factor * value, abs(factor) * error, abs(factor) * size))
        if by_difference:
            weight, owed = self.objective.weight, contract.indemnity._engine.mean.value
            total = total._replace(value=total.value / weight + (1 - weight) * (mean.value - owed))
        return mean, total


class ListOfStates(NamedTuple):
    """States of a risk: their ``readings``, their ``weights``, and what is left to chance in each.

    ``moment_in(which)`` is the `Moment` of the states that it numbers, and ``places`` has the
    numbers of these. If the design is capped at the loss, ``payout_in`` is the same of minus the
    payout.
    """

    readings: dict[Reading, Floats]
    weights: Floats
    places: Indices
    moment_in: Callable[[Indices], Moment]
    payout_in: Callable[[Indices], Moment] | None = None

    @property
    def owed(self) -> Floats:
        """The mean indemnity in each."""
        nothing = np.zeros((1, len(self.places)))
        return self.moment_in(self.places)(1, ClipBounds(np.zeros(1)), nothing)[0]

    def thinned(self, count: int) -> "ListOfStates":
        """At most so many, taken at even steps. Half of the steps go by the share of the AAL."""
        if len(self.weights) <= count:
            return self
        owed = np.maximum(self.owed, 0.0)
        order = np.argsort(owed, kind="stable")
        chance = (self.weights * (1 + owed / (self.weights @ owed or 1.0)))[order]
        steps = (np.arange(count) + 0.5) * chance.sum() / count
        taken, times = np.unique(chance.cumsum().searchsorted(steps), return_counts=True)
        weights, taken = times / chance[taken] * self.weights[order[taken]], order[taken]
        readings = {name: values[taken] for name, values in self.readings.items()}
        return ListOfStates(readings, weights / weights.sum(), self.places[taken], *self[3:])


def states_of(risk: RiskEngine, design: Design, objective: Objective) -> ListOfStates:
    """A table's rows, or states that stand in for a modelled risk."""
    if isinstance(risk, TableEngine):
        _, damage, weights = risk.rows
        return _given_damage(risk, design, risk.readings_of(design), damage, weights)
    if len(design.readings) == 1 and not (own := risk.reading(design.on)).is_nested:
        states = own.states_read(design.on)
        reading, damage, weights = states.sample(_POINTS_PER_SPAN)
        return _given_damage(own, design, {design.on: reading}, damage, weights)
    if any(math.isfinite(side.penalty.barrier) for side in objective.sides):
        raise InputError(
            f"a Barrier cannot price a {type(design).__name__} on this risk. Use another penalty, "
            "with a Constraint on shortfall.ppf(1) or overpayment.ppf(1)"
        )
    return _sobol_states(risk, design)


def _given_damage(
    risk: RiskEngine,
    design: Design,
    readings: dict[Reading, Floats],
    damage: Floats,
    weights: Floats,
) -> ListOfStates:
    plain = risk.loss_given_damage
    owed = plain.indemnity(plain.typical * damage)[0]

    def moment(
        loss: ConditionalLoss, which: Indices, shape: Shape, bounds: ClipBounds, paid: Floats
    ) -> Floats:
        if loss is plain and loss.is_certain:  # with no errors to track, this is far quicker
            return apply_shape(shape, bounds.hold(owed[which] - paid) - bounds.centre)
        events = risk.index_states.masses.events_of(which)
        state = State(np.broadcast_to(damage[which], paid.shape), paid, event=events)
        return loss.moment_given(state, shape, bounds, _RTOL)[0]

    places = np.flatnonzero(weights > 1e-14 * weights.max())
    readings = {name: values[places] for name, values in readings.items()}
    weights = weights[places] / weights[places].sum()
    losses: list[ConditionalLoss] = [risk.loss_given_damage]
    if design.capped_at_loss:
        losses = [capped_given_damage(risk, owed=owed) for owed in (True, False)]
    return ListOfStates(readings, weights, places, *(partial(partial, moment, x) for x in losses))


def _sobol_states(risk: RiskEngine, design: Design) -> ListOfStates:
    if len(design.readings) > 1:
        assert risk.indices is not None
        names = ordered(risk, design)
        loadings = risk.indices.loadings(names)
    else:
        names, proxy = [design.on], risk.reading(design.on).proxy
        loadings = np.array([[1.0, 0.0], [proxy.rho, proxy.residual_sd] if proxy else [1.0, 0.0]])
    observed = [risk.reading(name).observed for name in names]
    values, means, weights = sobol_states(
        [each.hazard for each in observed], loadings, _SOBOL_POWER
    )
    readings = dict(zip(names, values, strict=True))
    if design.on == "damage":
        readings = {"damage": observed[0].vulnerability(values[0])}
    sd, places = max(float(loadings[-1, -1]), _LEAST_SD), np.arange(len(weights))
    site = site_given(risk, sd, _RTOL)

    def moment(which: Indices, shape: Shape, bounds: ClipBounds, paid: Floats) -> Floats:
        floor, ceiling = (None if b is None else (b - bounds.centre).item() for b in bounds[1:])
        return site.moment(shape, floor, ceiling)(means[which], paid + bounds.centre)[0]

    def capped(
        owed: bool, which: Indices, shape: Shape, bounds: ClipBounds, paid: Floats
    ) -> Floats:
        function, _ = capped_site(risk, sd, _RTOL, owed=owed).moment_of(shape, bounds)
        return function(means[which], paid)[0]

    if design.capped_at_loss:
        moments = (partial(partial, capped, owed) for owed in (True, False))
        return ListOfStates(readings, weights, places, *moments)
    return ListOfStates(readings, weights, places, lambda i: partial(moment, i))


class ListedCosts(DesignCosts):
    """As sums over ``states``, for many designs at once.

    Attributes
    ----------
    aal
        The mean indemnity over those states.
    """

    def __init__(
        self, coordinates: Coordinates, objective: Objective, states: ListOfStates
    ) -> None:
        super().__init__(coordinates, objective)
        self.states, self._moment = states, states.moment_in(states.places)
        with np.errstate(all="ignore"):
            self.aal = float(states.weights @ states.owed)

    def means(self, vectors: Floats) -> Floats:
        return np.concatenate([self.mean_of(self.paid(part)) for part in self.parts(vectors)])

    def mean_of(self, paid: Floats) -> Floats:
        """E[P] of designs with these amounts, of shape (designs, states), before any cap."""
        states = self.states
        if states.payout_in is not None:
            with np.errstate(all="ignore"):
                paid = -states.payout_in(states.places)(1, ClipBounds(np.zeros(1)), paid)
        return paid @ states.weights

    def __call__(self, vectors: Floats) -> tuple[Floats, Floats]:
        means, penalties = np.concatenate(list(map(self._figures, self.parts(vectors))), axis=1)
        if self._is_linear:  # E[B⁻] = E[B⁺] + E[P] − E[Y]
            weight = self.objective.weight
            penalties = penalties / weight + (1 - weight) * (means - self.aal)
        return means, penalties + self._offset

    def means_by_scale(self, vectors: Floats) -> Callable[[Floats, Indices], Floats]:
        curves = self._curves(vectors)

        def means(scaled: Floats, which: Indices) -> Floats:
            own = curves if len(which) == len(vectors) else [values[which] for values in curves]
            return self.mean_of(self.paid(scaled, own))

        return means

    def parts(self, vectors: Floats) -> list[Floats]:
        """The designs, so many at a time."""
        step = max(_AT_ONCE // len(self.states.weights), 1)
        return [vectors[start : start + step] for start in range(0, len(vectors), step)]

    def _figures(self, vectors: Floats) -> Floats:
        paid, weights = self.paid(vectors), self.states.weights
        terms = self._terms(overpayment=not self._is_linear)
        penalty = sum(factor * self._moment(shape, bounds, paid) for factor, shape, bounds in terms)
        return np.array([self.mean_of(paid), penalty @ weights])

    def _curves(self, vectors: Floats) -> list[Floats]:
        row, readings = np.arange(len(vectors))[:, None], self.states.readings
        curves = self.coordinates.design.curves(vectors)
        return [payouts.local(readings[on], row).value for on, payouts in curves]

    def paid(self, vectors: Floats, curves: list[Floats] | None = None) -> Floats:
        """What each design pays in each state, before any cap at the loss."""
        values, row = map(Local, curves or self._curves(vectors)), np.arange(len(vectors))[:, None]
        return self.coordinates.design.from_curves(vectors, row, values, []).value
