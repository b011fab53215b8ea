"""The derivatives of any figure with respect to every parameter of its model.

The model is built again with one parameter moved, and `Differences` takes finite differences of the
figure. It chooses its steps from the figure's own numerical error, which `recording_errors` finds.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from natpar_analytic._analysis.annual import has_annual_terms
from natpar_analytic._analysis.parameters import Parameter, changed, reported_structure, select
from natpar_analytic._analysis.recalibration import Hold, free_parameters, recalibrated
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.subject import Subject
from natpar_analytic._engine.warm_start import KnownQuantiles, warm_starting
from natpar_analytic._errors import REFUSALS, InputError
from natpar_analytic._model import checks
from natpar_analytic._numerics.differences import Differences, Slopes
from natpar_analytic._numerics.estimate import Estimate, Result, recording_errors, source_of, warn
from natpar_analytic._pricing.optima import Price, results_of

if TYPE_CHECKING:
    import pandas as pd

FigureFunction = Callable[[Any], Any]

# Errors below this, relatively, are those of an adaptive rule. They overstate the true error by
# more the smaller they are, and most of what is left is smooth, so differences do not magnify it.
_PESSIMISTIC = 1e-7

# The least relative round-off of any figure: the rounding of a sum of many terms.
_ROUNDING = 2e-14

# A derivative warns if its error is this many times what its figure's round-off allows, and above
# the second share of the derivative and of the figure per unit of the parameter.
_ALLOWANCE, _NO_WARNING = 30, 1e-5

# A figure that is under this share of all that went into it has cancelled to nothing.
_CANCELLED = 1e-6


def sensitivities(
    subject: Subject | Price,
    figure: FigureFunction | Mapping[str, FigureFunction],
    *,
    hold: Hold = "design",
    parameters: Iterable[str] | str | None = None,
    second: bool = False,
) -> "pd.DataFrame":
    """The derivative of a figure with respect to each continuous parameter.

    Parameters
    ----------
    subject : Risk, EventTable, Contract, Portfolio, Compound or the result of `price`
        The model. A price is optimised again at each change.
    figure : callable, or dict of callables
        A function that takes such a subject and gives one number.
    hold : {"design", "neutral"}
        ``"design"`` keeps each design as written. ``"neutral"`` keeps its triggers, and solves its
        scale for E[P] = E[Y] after any terms on the year, at the starting point too.
    parameters : str or list of str, optional
        Only these: whole names, their first parts, or patterns with ``*``.
    second : bool, default False
        Whether to add the columns ``second`` and ``second_error``.

    Returns
    -------
    pandas.DataFrame
        A row for each parameter, or for each figure and parameter if ``figure`` is a dict. It has
        the parameter's ``value``, the ``derivative``, the ``elasticity`` (derivative · value /
        figure), and the derivative's ``error``. At a bound, kink or jump, ``side`` is ``"above"``
        or ``"below"`` instead of ``"both"``, and ``note`` says why. ``attrs["figure"]`` is the
        figure itself.

    Raises
    ------
    InputError
        If a parameter is unknown, or the figure is not one finite number.

    Warns
    -----
    AccuracyWarning
        If a derivative does not settle.

    Examples
    --------
    >>> from scipy import stats
    >>> from natpar_analytic import Binary, Contract, Fixed, PowerDamage, Risk
    >>> risk = Risk(stats.uniform(0, 1), PowerDamage(-1, 2, 1), Fixed(100))
    >>> contract = Contract(risk, Binary(0.75, scale=40, on="index"))
    >>> table = sensitivities(contract, lambda c: c.payout.mean(), parameters="design")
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
    with recording_errors(quiet=False) as recorded:
        base = recalibrated(subject, hold)
    figures = {
        label: _Differentiand(function, base, recorded, label) for label, function in given.items()
    }

    rows = {}
    for name in names:
        model_at = cache(partial(_model_at, base, hold, known[name]))
        for label, each in figures.items():
            rows[label, name] = each.row(name, known[name], model_at, second=second)
    keys = [(label, name) for label in figures for name in names]
    if isinstance(figure, Mapping):
        index: pd.Index = pd.MultiIndex.from_tuples(keys, names=["figure", "parameter"])
        values: Any = {label: each.centre.value for label, each in figures.items()}
    else:
        index, values = pd.Index(names, name="parameter"), figures[None].centre.value
    columns = ["value", "derivative", "elasticity", "error", *["second", "second_error"] * second]
    table = pd.DataFrame([rows[key] for key in keys], index, [*columns, "side", "note"])
    table.attrs["figure"] = values
    return table


def _model_at(base: Subject | Price, hold: Hold, parameter: Parameter, x: float) -> Any:
    """The model at this value of the parameter, with the results that went into it; or None."""
    with recording_errors(quiet=True) as recorded:
        try:
            return recalibrated(changed(base, {parameter.path: x}), hold, base), recorded
        except REFUSALS:
            return None


class _Differentiand:
    """A user's figure, evaluated on a model and its neighbours, with the round-off of each value.

    ``recorded`` has the results that went into ``base``, such as its neutral scale.
    """

    def __init__(
        self, function: FigureFunction, base: Subject | Price, recorded: list[Result], label: Any
    ) -> None:
        self._title = "figure" if label is None else f"figure {label!r}"
        if not callable(function):
            raise InputError(
                f"sensitivities: {self._title} must be a function of the subject, such as "
                f"lambda c: c.shortfall.return_level(200), not {function!r}"
            )
        self._function = function
        # A cubature reads interpolated tables, whose errors are rough and as large as they say.
        contracts = reported_structure(base).find(Contract)
        self._is_rough = any(each._engine.reads_several for _, each in contracts)
        # So are those of a lattice that a layer on the year cuts at a moving place.
        self._is_rough |= has_annual_terms(base)
        self._levels: KnownQuantiles = defaultdict(list)
        recorded = [*recorded, *results_of(base)]
        self.centre, self._size, self._relative = self._evaluate(base, recorded, quiet=False)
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
        allowed = size * max(_ALLOWANCE * differences.tolerance, _NO_WARNING)
        if math.isfinite(value) and error > allowed:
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
        self, model: Any, recorded: list[Result], *, quiet: bool
    ) -> tuple[Estimate, float, float]:
        """The figure with its round-off; its size; and its relative error."""
        with recording_errors(quiet=quiet) as own, warm_starting(self._levels):
            value = self._function(model)
        value = value.value if isinstance(value, Estimate) else value
        results = [*recorded, *own]
        source = source_of(value, results)
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        if not isinstance(value, Real):
            raise InputError(
                f"sensitivities: {self._title} must give one number, not {type(value).__name__}; "
                "for several, give a dict of functions"
            )
        size, relative = _accuracy(float(value), results, source)
        share = 1.0 if self._is_rough else min(relative / _PESSIMISTIC, 1.0)
        round_off = max(relative * share, _ROUNDING) * size
        return Estimate(float(value), round_off), size, relative


def _accuracy(value: float, results: list[Result], source: int | None) -> tuple[float, float]:
    """The size and the relative error of a figure that was made from these results.

    ``source`` is the position of the result that is the figure itself, which then gives the size.
    The relative error is the largest among the results that can have gone into the figure.
    """
    # What was computed after the figure itself cannot have gone into it.
    inputs = _scalars(results if source is None else results[: source + 1])
    if abs(value) < _CANCELLED * min((abs(one.value) for one in inputs), default=0.0):
        sizes = [one.size for one in inputs]  # it is known only to a share of what cancelled
    elif source is not None:
        sizes = [one.size for one in _scalars([results[source]])]
    else:  # a figure that the user's arithmetic made inherits the digits that its inputs lost
        sizes = [one.size * min(abs(value / one.value) if one.value else 1, 1) for one in inputs]
    return max([abs(value), *sizes]), max((one.error / one.size for one in inputs), default=0.0)


def _scalars(results: list[Result]) -> list[Result]:
    """The results number by number, without those that have no relative error."""
    scalars = []
    for result in results:
        for value, error, size in (
            [result] if type(result.value) is float else np.broadcast(*result)
        ):
            if size > 0 and math.isfinite(size + error):
                scalars.append(Result(float(value), float(error), float(size)))
    return scalars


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
