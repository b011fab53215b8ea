"""The registry of named measures, from which every figure takes its name, wording and value.

A figure is named ``AMOUNT.MEASURE``, followed by ``:AT`` if the measure takes an argument:
``shortfall.return_level:200`` is ``contract.shortfall.return_level(200)``. Where the measure
compares the payout with the indemnity, the amount is ``contract``, as in ``contract.crossover``.
A design's parameter is named like ``design.scale``.

Scenario constraints, the results table, batches, confidence intervals and ``--figure`` all use
these names. To add a measure, write the method on `Law` or on `BasisMeasures`, and give it an entry
in `MEASURES`.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from natpar_analytic._errors import InputError
from natpar_analytic._numerics.estimate import Estimate

MeasureOwner = Literal["amount", "contract", "buyer", "portfolio"]

# Solvency II sets capital by the one-year VaR at 99.5%, which is the 200-year level.
CAPITAL_LEVEL, CAPITAL_YEARS = 0.995, 200

# What prose calls each amount that has a distribution.
AMOUNTS = {
    "loss": "ground-up loss",
    "indemnity": "indemnity",
    "payout": "payout",
    "basis": "basis",
    "shortfall": "shortfall",
    "overpayment": "overpayment",
    "worst_overpayment": "worst overpayment",
}


@dataclass(frozen=True)
class Measure:
    """One entry of the registry. Its key there is the name of the method that computes it.

    Attributes
    ----------
    owner
        Whose method it is: the distribution of an "amount", a "contract" (or a view of a portfolio
        or of a year of events), the "buyer" of a contract with one loss a season, or a
        "portfolio" as a whole.
    words
        What prose calls it.
    phrase
        What prose calls one figure of it. ``{words}`` and ``{amount}`` are filled in, and the
        argument as ``{at}`` or ``{percent}``.
    argument
        The range of its one argument, as keywords of `checks.number`; None if it takes none.
    in_years
        Whether its argument or its value is a return period, which means nothing for one event.
    takes_capital_level
        Whether it also needs the level of the VaR that a scenario's ``[premiums]`` sets.
    buyer_keys
        The keys of a scenario's ``[buyer]`` that are its arguments.
    not_finite
        Why its value can be infinite or undefined.
    """

    owner: MeasureOwner
    words: str
    phrase: str = "{words}"
    argument: Mapping[str, Any] | None = None
    in_years: bool = False
    takes_capital_level: bool = False
    buyer_keys: tuple[str, ...] = ()
    not_finite: str = "the tail is too heavy for a finite value to exist"


_SHARE, _YEARS = {"at_least": 0, "at_most": 1}, {"at_least": 1}
_OF, _AT = "{words} of the {amount}", "{words} at {at} of the {amount}"
_AT_LEVEL = "{words} {percent} of the {amount}"
_WELFARE = ("wealth", "aversion", "markup")

MEASURES = {
    "mean": Measure("amount", "mean", _OF),
    "var": Measure("amount", "variance", _OF),
    "sf": Measure("amount", "chance", "chance of the {amount} exceeding {at}", {}),
    "return_level": Measure("amount", "return level", "{at}-year {amount}", _YEARS, in_years=True),
    "ppf": Measure("amount", "VaR", _AT_LEVEL, _SHARE),
    "tvar": Measure("amount", "TVaR", _AT_LEVEL, _SHARE),
    "wang_premium": Measure("amount", "Wang premium", _AT, {"at_least": 0, "at_most": 10}),
    "capital_premium": Measure(
        "amount", "cost-of-capital premium", _AT, _SHARE, takes_capital_level=True
    ),
    "covariance": Measure("contract", "covariance"),
    "correlation": Measure("contract", "correlation"),
    "hedge_effectiveness": Measure("contract", "hedge effectiveness"),
    "hit_rate": Measure("contract", "hit rate", not_finite="the indemnity never pays"),
    "false_alarm_ratio": Measure(
        "contract", "false-alarm ratio", not_finite="the design never pays"
    ),
    "crossover": Measure(
        "contract",
        "crossover",
        in_years=True,
        not_finite="overpayment stays above shortfall however long the return period",
    ),
    "dominance_margin": Measure(
        "contract", "dominance margin", "{at}-year {words}", _YEARS, in_years=True
    ),
    "welfare_gain": Measure("buyer", "welfare gain", buyer_keys=_WELFARE),
    "relative_benefit": Measure(
        "buyer",
        "relative benefit",
        buyer_keys=_WELFARE,
        not_finite="the indemnity makes no difference to the buyer",
    ),
    "catastrophic_performance": Measure(
        "buyer",
        "catastrophic performance",
        buyer_keys=("level", "markup"),
        not_finite="no loss reaches the level, or the design never pays",
    ),
    "downside_effectiveness": Measure(
        "buyer", "downside effectiveness", not_finite="the variance of the loss is 0 or infinite"
    ),
    "diversification_ratio": Measure(
        "portfolio",
        "diversification ratio",
        not_finite="the variances of the risks' bases are all 0, or one is infinite",
    ),
    "tail_dependence": Measure("portfolio", "tail dependence"),
    "joint_extremes": Measure("portfolio", "joint extremes", "{words} ({percent})", _SHARE),
}


def measures_of(owner: MeasureOwner) -> dict[str, Measure]:
    """The entries of one kind of owner, in the registry's order."""
    return {name: measure for name, measure in MEASURES.items() if measure.owner == owner}


# A contract's measures that need no argument. Each is in every report, and may be constrained.
DIAGNOSTICS = [name for name, each in measures_of("contract").items() if each.argument is None]


class BuyerTerms(NamedTuple):
    """The arguments of the buyer's measures, named as in `Contract`. None is not given."""

    wealth: float | None = None
    aversion: float = 2
    markup: float = 0
    level: float | None = None

    def lacks(self, measure: str) -> str | None:
        """A key that this measure needs, and that is not given."""
        return next((k for k in MEASURES[measure].buyer_keys if getattr(self, k) is None), None)

    def figures(self) -> list["FigureName"]:
        """The buyer's figures that a report has: those that it can, and none with no keys."""
        names = measures_of("buyer") if (self.wealth, self.level) != (None, None) else {}
        return [FigureName("contract", name) for name in names if not self.lacks(name)]


NO_BUYER = BuyerTerms()


class FigureName(NamedTuple):
    """The name of one figure: a measure of an amount, at any argument.

    Examples
    --------
    >>> from natpar_analytic import Empirical, Fixed, PowerDamage, Risk
    >>> risk = Risk(Empirical([0, 1], [0.9, 0.1]), PowerDamage(0, 1, 1), Fixed(100))
    >>> name = FigureName("indemnity", "return_level", 200)
    >>> str(name), round(name.evaluate(risk, error=False))
    ('indemnity.return_level:200', 100)
    """

    amount: str
    measure: str
    at: Any = None

    def __str__(self) -> str:
        return f"{self.amount}.{self.measure}" + ("" if self.at is None else f":{self.at:g}")

    @property
    def parameter(self) -> str:
        """A design's own name for this parameter. `at` counts from 1, and the design from 0."""
        return self.measure if self.at is None else f"{self.measure}[{self.at - 1:g}]"

    def evaluate(
        self,
        subject: Any,
        *,
        error: bool = True,
        capital_level: float = CAPITAL_LEVEL,
        buyer: BuyerTerms = NO_BUYER,
    ) -> Any:
        """The figure of a risk, a contract, a portfolio or a view; an `Estimate` if `error`.

        An array in `at` gives arrays of its shape. A design's parameter is taken as exact.
        """
        if self.amount == "design":
            value = subject.design.parameters()[self.parameter]
            return Estimate(value, 0.0) if error else value
        measure = MEASURES[self.measure]
        owner = getattr(subject, self.amount) if measure.owner == "amount" else subject
        arguments = [] if self.at is None else [self.at]
        arguments += [capital_level] * measure.takes_capital_level
        if key := buyer.lacks(self.measure):
            raise InputError(f"{self.measure} needs the buyer's {key}; give it under [buyer]")
        arguments += [getattr(buyer, key) for key in measure.buyer_keys]
        return getattr(owner, self.measure)(*arguments, error=error)


AAL, MEAN_PAYOUT = FigureName("indemnity", "mean"), FigureName("payout", "mean")


def deep_tail(amount: str) -> FigureName:
    """The name of an amount's 200-year level."""
    return FigureName(amount, "return_level", CAPITAL_YEARS)


def parameter_name(name: str) -> str:
    """A design's parameter in prose, where lists count from 1.

    >>> parameter_name("scale"), parameter_name("triggers[0]")
    ('scale', 'trigger 1')
    >>> parameter_name("legs[1].strike"), parameter_name("fractions[0][1]")
    ('leg 2 strike', 'fraction (1, 2)')
    """
    words = []
    for part in name.split("."):
        key, places = (
            part.partition("[")[0],
            [str(int(i) + 1) for i in re.findall(r"\[(\d+)", part)],
        )
        place = places[0] if len(places) == 1 else f"({', '.join(places)})"
        words.append(f"{key.removesuffix('s')} {place}" if places else key)
    return re.sub(r"(?<=\d) leg ", ".", " ".join(words))  # a leg's leg is "leg 1.2"


def parameter_figure(name: str) -> FigureName:
    """A design's parameter as a figure. One of a leg or of a grid's table keeps its whole name.

    >>> parameter_figure("triggers[0]").at, parameter_figure("legs[0].exit").measure
    (1, 'legs[0].exit')
    """
    item = re.fullmatch(r"(\w+)\[(\d+)\]", name)
    return FigureName("design", item[1], int(item[2]) + 1) if item else FigureName("design", name)
