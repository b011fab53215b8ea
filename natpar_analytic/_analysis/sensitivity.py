"""The derivatives of any figure with respect to every parameter of its model."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from natpar_analytic._analysis.parameters import Model, Parameter, changed, select
from natpar_analytic._analysis.recalibration import Hold, free_parameters, recalibrated
from natpar_analytic._engine.warm_start import KnownQuantiles, warm_starting
from natpar_analytic._errors import REFUSALS, InputError
from natpar_analytic._model import checks
from natpar_analytic._numerics.differences import Differences, Slopes
from natpar_analytic._numerics.estimate import Estimate, Result, recording_errors, warn
from natpar_analytic._pricing.optima import results_of

if TYPE_CHECKING:
    import pandas as pd

FigureFunction = Callable[[Any], Any]

# Errors below this, relatively, are those of an adaptive rule. They overstate the true error by
# more the smaller they are, and most of what is left is smooth, so differences do not magnify it.
_PESSIMISTIC = 1e-7

# The least relative noise of any figure: the rounding of a sum of many terms.
_ROUNDING = 2e-14

# A derivative warns if its error is this many times what its figure's noise allows, and above the
# second share of the derivative and of the figure per unit of the parameter.
_ALLOWANCE, _NO_WARNING = 30, 1e-5


def sensitivities(
    subject: Model,
    figure: FigureFunction | Mapping[str, FigureFunction],
    *,
    hold: Hold = "design",
    parameters: Iterable[str] | str | None = None,
    second: bool = False,
) -> "pd.DataFrame":
    """The derivative of a figure with respect to each continuous parameter.

    Args:
        subject: A risk, contract, portfolio, compound year or event table; or the result of
            `price`, whose open parameters are then optimised again at each change.
        figure: A function that takes such a subject and gives a number, or a dict of them.
        hold: ``"design"`` keeps each design as written. ``"neutral"`` keeps its triggers, and
            solves its scale for E[P] = E[Y], at the starting point too.
        parameters: Only these: whole names, their first parts, or patterns with ``*``.
        second: Whether to add the columns ``second`` and ``second_error``.

    Returns:
        A table by parameter, or by figure and parameter for a dict. It has the parameter's
        ``value``, the ``derivative``, the ``elasticity`` (derivative · value / figure), and the
        derivative's ``error``. At a bound, kink or jump, ``side`` is ``"above"`` or ``"below"``
        instead of ``"both"``, and ``note`` says why. ``attrs["figure"]`` is the figure itself.

    >>> from scipy import stats
    >>> from natpar_analytic import Binary, Contract, Fixed, PowerDamage, Risk
    >>> risk = Risk(stats.uniform(0, 1), PowerDamage(-1, 2, 1), Fixed(100))
    >>> cover = Contract(risk, Binary(0.75, scale=40, on="index"))
    >>> table = sensitivities(cover, lambda c: c.payout.mean(), parameters="design")
    >>> table["derivative"].round(7).to_dict()
    {'design.trigger': -40.0, 'design.scale': 0.25}
    """
    import pandas as pd

    known = free_parameters("sensitivities", subject, hold)
    names = list(known) if parameters is None else select(known, parameters)
    second = checks.flag("sensitivities: second", second)
    given: Mapping[Any, FigureFunction] = figure if isinstance(figure, Mapping) else {None: figure}
    if not given:
        raise InputError("sensitivities: figure must not be empty")
    with recording_errors(quiet=False) as heard:
        base = recalibrated(subject, hold)
    probes = {label: _Probe(function, base, heard, label) for label, function in given.items()}

    rows = {}
    for name in names:
        model_at = cache(partial(_model_at, base, hold, known[name]))
        for label, probe in probes.items():
            rows[label, name] = probe.row(name, known[name], model_at, second=second)
    keys = [(label, name) for label in probes for name in names]
    if isinstance(figure, Mapping):
        index: pd.Index = pd.MultiIndex.from_tuples(keys, names=["figure", "parameter"])
        values: Any = {label: probe.centre.value for label, probe in probes.items()}
    else:
        index, values = pd.Index(names, name="parameter"), probes[None].centre.value
    columns = ["value", "derivative", "elasticity", "error", *["second", "second_error"] * second]
    table = pd.DataFrame([rows[key] for key in keys], index, [*columns, "side", "note"])
    table.attrs["figure"] = values
    return table


def _model_at(base: Model, hold: Hold, parameter: Parameter, x: float) -> Any:
    """The model at this value of the parameter, with the results that went into it; or None."""
    with recording_errors(quiet=True) as heard:
        try:
            return recalibrated(changed(base, {parameter.path: x}), hold, base), heard
        except REFUSALS:
            return None


class _Probe:
    """A figure, evaluated on a model and its neighbours, with the noise of each value."""

    def __init__(
        self, function: FigureFunction, base: Model, heard: list[Result], label: Any
    ) -> None:
        self._title = "figure" if label is None else f"figure {label!r}"
        if not callable(function):
            raise InputError(
                f"sensitivities: {self._title} must be a function of the subject, such as "
                f"lambda c: c.shortfall.return_level(200), not {function!r}"
            )
        self._function = function
        self._levels: KnownQuantiles = defaultdict(list)
        heard = [*heard, *results_of(base)]
        self.centre, self._size, self._relative = self._evaluate(base, heard, quiet=False)
        if not math.isfinite(self.centre.value):
            raise InputError(
                f"sensitivities: the {self._title} is {self.centre.value}, so it has no derivative"
            )

    def row(
        self, name: str, parameter: Parameter, model_at: Callable[[float], Any], *, second: bool
    ) -> list[Any]:
        """The table's row for one parameter."""

        def function(x: float) -> Estimate | None:
            if x == parameter.value:
                return self.centre
            try:
                return (made := model_at(x)) and self._evaluate(*made, quiet=True)[0]
            except REFUSALS:
                return None

        differences = Differences(function, parameter.value, parameter.unit, self._size)
        slopes = differences.first()
        side, note = _side(slopes)
        value, error = getattr(slopes, side) or (math.nan, math.nan)
        size = abs(value) + self._size / parameter.unit
        # The smooth part of the figure's error moves with the parameter as the figure does.
        error += self._relative * abs(value) if math.isfinite(value) else 0.0
        if math.isfinite(value) and error > size * max(
            _ALLOWANCE * differences.tolerance, _NO_WARNING
        ):
            warn(
                f"the derivative of the {self._title} by {name} did not settle: "
                f"{value:.6g} has an estimated error of {error:.1e}"
            )
        figure = self.centre.value
        defined = abs(figure) > self._relative * self._size
        elasticity = value * parameter.value / figure + 0.0 if defined else math.nan
        curvature: tuple[float, ...] = ()
        if second:
            bends = differences.second()
            bend_side, bend_note = _side(bends) if side == "both" else (side, "")
            curvature = getattr(bends, bend_side) or (math.nan, math.nan)
            note = note or (bend_note and f"the second derivative is {bend_note}")
        return [parameter.value, value + 0.0, elasticity, error, *curvature, side, note]

    def _evaluate(
        self, model: Any, heard: list[Result], *, quiet: bool
    ) -> tuple[Estimate, float, float]:
        """The figure with its noise; its size; and its relative error."""
        with recording_errors(quiet=quiet) as own, warm_starting(self._levels):
            value = self._function(model)
        value = value.value if isinstance(value, Estimate) else value
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        if not isinstance(value, Real):
            raise InputError(
                f"sensitivities: {self._title} must give one number, not {type(value).__name__}; "
                "for several, give a dict of functions"
            )
        size, relative = _accuracy(float(value), [*heard, *own])
        noise = max(relative * min(relative / _PESSIMISTIC, 1.0), _ROUNDING) * size
        return Estimate(float(value), noise), size, relative


def _accuracy(value: float, results: list[Result]) -> tuple[float, float]:
    """The size and the relative error of a figure that was made from these results."""
    each = ([result] if np.ndim(result.value) == 0 else np.broadcast(*result) for result in results)
    heard = [Result(*map(float, one)) for result in each for one in result]
    heard = [one for one in heard if one.size > 0 and math.isfinite(one.size + one.error)]
    # What was computed after the figure itself cannot have gone into it.
    last = max((i for i, one in enumerate(heard) if one.value == value), default=len(heard))
    heard = heard[: last + 1]
    relative = max((one.error / one.size for one in heard), default=0.0)
    # A figure that cancels to nothing is known only to a share of what cancelled.
    cancels = abs(value) < 1e-6 * min((abs(one.value) for one in heard), default=0.0)
    return max(
        [abs(value), *(one.size for one in heard if cancels or one.value == value)]
    ), relative


def _side(slopes: Slopes) -> tuple[str, str]:
    """The side whose derivative is reported, and why it is not both."""
    if slopes.both:
        return "both", ""
    sides = {"above": slopes.above, "below": slopes.below}
    known = {side: slope.value for side, slope in sides.items() if slope}
    if not known:
        return "both", "undefined: the model does not exist on either side"
    side = min(known, key=lambda side: not math.isfinite(known[side]))
    other = "below" if side == "above" else "above"
    if other not in known:
        return side, f"one-sided, from {side}: at a bound"
    if not math.isfinite(known[other]):
        return side, f"one-sided, from {side}: the figure jumps, or is upright, just {other}"
    return side, f"one-sided, from {side}: at a kink, with {known[other]:.7g} from {other}"
