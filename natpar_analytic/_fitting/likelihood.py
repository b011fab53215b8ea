"""A family's likelihood for a record and its maximum, in coordinates free of units and offsets.

Each value x becomes y = ±(x − threshold), with the minus sign for minima, or the logarithm of that
for a positive family. z is y less its mean, over its standard deviation. With f the family's
standard density and t the standardised year, the log-likelihood is the sum over the record of

    log f((z − location − slope · t)/spread) − log spread.

`maximise` uses the package's one Newton optimiser, `_numerics.minimise.newton`. What it adds is the
choice of coordinates. They are standard errors along uncorrelated axes, in which the log-likelihood
is close to −|u|²/2, so that no direction is badly scaled for finite differences.
"""

import math
import statistics
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from natpar_analytic._errors import InputError
from natpar_analytic._fitting.record import Observations, unfittable
from natpar_analytic._model.families import FAMILIES, ParametricFamily
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.minimise import Start, newton, run_together

# From points of shape (trials, parameters) to values of shape (trials,). It is −inf where the
# record is impossible.
LogLikelihood = Callable[[Floats], Floats]

# Differences step this many standard errors, which leaves about 1e-7 of truncation and of rounding.
STEP = 1e-3

# The axes fit the likelihood if its curvature along each is within this factor of 1.
_WELL_SCALED = 2.0

# An axis along which the likelihood is flat grows at most tenfold at a time, and all shrink by
# this factor if the differences cross an end of the support.
_LEAST_CURVATURE, _SHRINK = 1e-2, 8

# A regular likelihood needs two or three choices of axes. One with no maximum would never stop.
_MOST_RESCALINGS = 6

# Below this extreme-value shape the likelihood has no bound: the end point can close on a value.
_LOWEST_SHAPE = -1.0

# At or below this one, estimates are not asymptotically normal (Smith, 1985).
IRREGULAR_SHAPE = -0.5

# Values that differ by less than this share of their size differ only by rounding.
_ROUNDING = 1e-12


class LikelihoodMaximum(NamedTuple):
    """Where a search ended, and whether that is a local maximum.

    ``point`` has the shape (parameters,). Each column of ``axes`` is one standard error in one of
    the uncorrelated directions, so ``axes @ axes.T`` is the inverse of the observed information.
    """

    point: Floats
    log_likelihood: float
    axes: Floats
    converged: bool


def maximise(log_likelihood: LogLikelihood, start: Floats, errors: float) -> LikelihoodMaximum:
    """Search from ``start``, where the standard errors are of about the size of ``errors``.

    It rescales the axes by the observed information and runs Newton's method along them, until
    that confirms a maximum at which the axes still fit.
    """
    point, axes, ones = start, errors * np.eye(len(start)), np.ones(len(start))
    origin, confirmed = Start(0 * ones, -np.inf * ones, np.inf * ones, ones), False

    def negative(offsets: Floats) -> Floats:
        return -log_likelihood(point + offsets @ axes.T)

    for _ in range(_MOST_RESCALINGS):
        value, information = _observed_information(log_likelihood, point, axes)
        if not np.isfinite(information).all():
            axes = axes / _SHRINK
            continue
        curvatures, directions = np.linalg.eigh(information)
        axes = axes @ directions / np.sqrt(np.maximum(np.abs(curvatures), _LEAST_CURVATURE))
        if confirmed and 1 / _WELL_SCALED < curvatures[0] <= curvatures[-1] < _WELL_SCALED:
            return LikelihoodMaximum(point, value, axes, True)
        (found,) = run_together(negative, [newton(origin, floor=errors**-2)])
        point, confirmed = point + axes @ found.x, found.confirmed
    return LikelihoodMaximum(point, value, axes, False)


def _observed_information(f: LogLikelihood, point: Floats, axes: Floats) -> tuple[float, Floats]:
    """The log-likelihood, and minus its Hessian along ``axes``, by central differences."""
    size, steps = len(point), STEP * axes.T
    offsets = np.concatenate([steps, (steps[:, None] + steps[None]).reshape(-1, size)])
    values = f(np.concatenate([point[None], point + offsets, point - offsets]))
    with np.errstate(invalid="ignore"):
        second = (values[1:] - values[0]).reshape(2, -1).sum(axis=0) / STEP**2
        along, diagonal = second[:size], second[size:].reshape(size, size)
        return float(values[0]), (along[:, None] + along[None] - diagonal) / 2


class Likelihood:
    """The log-likelihood of one record under the family ``name``, as a function of a point.

    A point holds the location, then whichever apply of the log spread, the shape and the slope.
    The location and the spread are in standard deviations of the record, and the slope is per
    standard deviation of its years. There is a slope only if there is a ``target`` year.
    """

    def __init__(
        self,
        name: str,
        record: Observations,
        minima: bool,
        threshold: float | None,
        target: float | None,
    ) -> None:
        self.name, self.record = name, record
        self.family = cast(ParametricFamily, FAMILIES[name])
        self.threshold, self.trending = threshold, target is not None
        self.sign = -1 if minima and self.family.law_of_minima else 1
        y = self.sign * (record.values - (threshold or 0.0))
        y = np.log(y) if self.family.logarithmic else y
        self._centre = float(y.mean())
        self._unit = float(y.std()) if self.family.has_spread else 1.0
        self._z = (y - self._centre) / self._unit
        # What turns the log-likelihood of z into that of the values.
        self.offset = -len(y) * (math.log(self._unit) + self.family.logarithmic * self._centre)
        self._times, self._target, self._span = np.zeros(len(y)), 0.0, 1.0
        if target is not None and record.years is not None:
            middle, self._span = record.years.mean(), float(record.years.std())
            self._times = (record.years - middle) / self._span
            self._target = float(target - middle) / self._span

    def __call__(self, points: Floats) -> Floats:
        """From points of shape (trials, parameters), the log-likelihood of z at each, or −inf."""
        with np.errstate(all="ignore"):
            location, spread, shape, slope = self._unpack(points.T[..., None])
            w = (self._z - location - slope * self._times) / spread
            terms = self.family.log_density(w, spread * self._unit, shape) - np.log(spread)
            lowest = _LOWEST_SHAPE if self.family.extreme_value else -np.inf
            total = np.where(shape > lowest, terms, -np.inf).sum(axis=1)
        return np.where(np.isfinite(total), total, -np.inf)

    def maximum(self) -> LikelihoodMaximum:
        """The local maximum that is reached from the family's starting values.

        A starting shape can put a value beyond the end of the support. So if the search fails, it
        starts again with a shape of 0, and then with a wide spread as well.
        """
        slope = float(self._times @ self._z) / len(self._z)
        rest = self._z - slope * self._times
        rounding = _ROUNDING * (abs(self._centre) + self._unit)
        if self.trending and np.ptp(rest) * self._unit <= rounding:
            raise unfittable("the values lie on the trend, with no scatter to fit")
        location, spread, shape = self.family.start(rest * self._unit)
        start = np.array([location / self._unit, math.log(spread / self._unit), shape, slope])
        used = [True, self.family.has_spread, self.family.has_shape, self.trending]
        # With no end point and a spread that spans the record, no value is out of reach.
        wide = np.array([start[0], math.log(np.ptp(rest) / 4), 0.0, slope])
        for point in start[used], (start * [1, 1, 0, 1])[used], wide[used]:
            if np.isfinite(self(point[None])[0]):
                maximum = maximise(self, point, len(rest) ** -0.5)
                if maximum.converged:
                    return maximum
                point = maximum.point
        raise self._no_maximum(point)

    def parameters(self, point: Floats) -> dict[str, float]:
        """The law's parameters in the target year, then the trend in each year."""
        location, spread, shape, slope = map(float, self._unpack(point))
        location = self._centre + self._unit * (location + slope * self._target)
        sign = 1 if self.family.logarithmic else self.sign
        named = self.family.parameters(sign * location, spread * self._unit, shape)
        return named | ({"trend": sign * slope * self._unit / self._span} if self.trending else {})

    def estimates(self, maximum: LikelihoodMaximum) -> dict[str, float]:
        """The parameters at the maximum; for a plain normal law, correctly rounded."""
        if self.name == "normal" and not self.trending:
            values = self.record.values.tolist()
            return {"mean": statistics.mean(values), "sd": statistics.pstdev(values)}
        return self.parameters(maximum.point)

    def law(self, parameters: dict[str, float]) -> Any:
        """The frozen SciPy law with these parameters."""
        keys = {key: value for key, value in parameters.items() if key != "trend"}
        if self.threshold is not None:
            keys["threshold"] = self.threshold
        mirrored = self.family.law_of_minima if self.sign < 0 else None
        return (mirrored or self.family.law)(**keys)

    def _unpack(self, point: Floats) -> tuple[Any, Any, Any, Any]:
        """The location, the spread, the shape and the slope, including any that are not fitted."""
        entries = iter(point)
        location = next(entries)
        zero = 0 * location
        spread = np.exp(next(entries) if self.family.has_spread else zero)
        shape = next(entries) if self.family.has_shape else zero
        return location, spread, shape, next(entries) if self.trending else zero

    def _no_maximum(self, point: Floats) -> InputError:
        """The error for a search that failed at this point, with its likeliest cause."""
        values, counts = np.unique(self.record.values, return_counts=True)
        if self.family.extreme_value and self._unpack(point)[2] < IRREGULAR_SHAPE:
            cause = "the values end so abruptly that it keeps rising as the shape falls to -1"
        elif counts.max() > 1:
            cause = f"{counts.max()} of them are tied at {values[counts.argmax()]:g}"
        else:
            cause = "they are too few or too scattered for this family"
        return unfittable(
            f"the {self.name} likelihood of these {counts.sum()} values has no "
            f"maximum: {cause}. Choose another family"
            + (" or threshold" if self.threshold is not None else "")
        )
