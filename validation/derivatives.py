"""`sensitivities` against the symbolic derivatives, evaluated in mpmath.

Run with ``python -m validation.derivatives [FILE.csv]``; the file gets every row.
"""

import math
import sys
import time
from collections.abc import Iterable, Iterator
from functools import partial
from operator import attrgetter
from typing import Any, Literal, NamedTuple

import pandas as pd
from scipy import stats

import natpar_analytic as npa
from natpar_analytic import symbolic

TARGET = 1e-7

# A derivative is tiny if, times its parameter, it is below this share of the figure. Differences
# of double-precision figures cannot then be expected to keep seven of its digits.
TINY = 1e-4

# More than any error that `sensitivities` reports.
_DIGITS = 14

_R1 = npa.Risk(
    stats.norm(25.5, 2.6),
    npa.FrostDamage(below_total="none"),
    npa.Lognormal(100, 0.6),
    npa.Layer(82),
)
_FROST = npa.Risk(
    stats.gumbel_l(27, 2), npa.FrostDamage(), npa.Pareto(100, 3.5), npa.Layer(30, 200, 0.8)
)
_WIND = npa.Risk(
    stats.weibull_min(2.2, scale=30), npa.WindDamage(25, 60), npa.Pareto(5e6, 4), npa.Layer(4e5)
)
_FLOOD = npa.Risk(
    stats.lognorm(0.5, scale=2),
    npa.PowerDamage(2, 7, 0.8),
    npa.Lognormal(1000, 1.2),
    npa.Layer(150, 2500, 0.9, franchise=True),
)
_HEAT = npa.Risk(
    stats.gumbel_r(34, 2), npa.PowerDamage(36, 44, 2), npa.Gamma(50, 0.45), npa.Layer(5, 60)
)
_DROUGHT = npa.Risk(
    stats.gamma(6, scale=50), npa.PowerDamage(250, 80, 1), npa.Gamma(10, 0.8), npa.Layer(1)
)

CONTRACTS = {
    "R1, continuous": npa.Contract(_R1, npa.Continuous(0.6, 136.4)),
    "R1, binary": npa.Contract(_R1, npa.Binary(0.7, 34.4)),
    "R1, ramp on the index": npa.Contract(_R1, npa.Ramp(23, 20.5, 40, on="index")),
    "frost, tiers": npa.Contract(_FROST, npa.Tiered([0.3, 0.7], [0.4, 1], 60)),
    "frost, binary on the index": npa.Contract(_FROST, npa.Binary(22, 45, on="index", below=True)),
    "wind, ramp": npa.Contract(_WIND, npa.Ramp(0.1, 0.6, 2.5e6)),
    "wind, continuous on the index": npa.Contract(_WIND, npa.Continuous(45, 1e5, on="index")),
    "flood, tiers on the index": npa.Contract(
        _FLOOD, npa.Tiered([3, 4.5, 6], [0.3, 0.6, 0.9], 900, on="index")
    ),
    "flood, schedule": npa.Contract(_FLOOD, npa.Schedule([0.1, 0.4, 0.9], [0.05, 0.3, 0.95], 900)),
    "heat, continuous": npa.Contract(_HEAT, npa.Continuous(0.15, 45)),
    "drought, binary on the index": npa.Contract(
        _DROUGHT, npa.Binary(170, 5, on="index", below=True)
    ),
}


class Case(NamedTuple):
    """A figure of a contract, at its argument if it takes one."""

    contract: str
    figure: str
    at: float | None = None
    hold: Literal["design", "neutral"] = "design"
    second: bool = False


CASES = [
    Case("R1, continuous", "indemnity.mean", second=True),
    Case("R1, continuous", "shortfall.return_level", 200, second=True),
    Case("R1, continuous", "overpayment.sf", 25),
    Case("R1, continuous", "covariance"),
    Case("R1, continuous", "scale", hold="neutral"),
    Case("R1, continuous", "shortfall.tvar", 0.995, "neutral"),
    Case("R1, binary", "shortfall.mean", second=True),
    Case("R1, binary", "shortfall.sf", 1000),
    Case("R1, binary", "payout.var", hold="neutral"),
    Case("R1, binary", "overpayment.return_level", 200, "neutral"),
    Case("R1, ramp on the index", "overpayment.sf", 10),
    Case("R1, ramp on the index", "shortfall.mean", hold="neutral"),
    Case("frost, tiers", "shortfall.sf", 20),
    Case("frost, tiers", "basis.var"),
    Case("frost, tiers", "indemnity.tvar", 0.99),
    Case("frost, binary on the index", "overpayment.mean"),
    Case("frost, binary on the index", "shortfall.return_level", 50, "neutral"),
    Case("wind, ramp", "shortfall.sf", 1e6, "neutral", second=True),
    Case("wind, ramp", "overpayment.return_level", 100),
    Case("wind, ramp", "indemnity.var"),
    Case("wind, continuous on the index", "covariance"),
    Case("wind, continuous on the index", "payout.tvar", 0.99),
    Case("wind, continuous on the index", "overpayment.sf", 5e5, second=True),
    Case("flood, tiers on the index", "shortfall.sf", 100),
    Case("flood, tiers on the index", "overpayment.mean", hold="neutral"),
    Case("flood, schedule", "shortfall.stop_loss", 200),
    Case("flood, schedule", "overpayment.tvar", 0.98),
    Case("heat, continuous", "shortfall.mean"),
    Case("heat, continuous", "overpayment.return_level", 100),
    Case("drought, binary on the index", "shortfall.sf", 2, "neutral"),
    Case("drought, binary on the index", "covariance"),
]

_ARGUMENTS = {"sf": "x", "stop_loss": "x", "return_level": "years", "tvar": "p"}


def engine_figure(name: str, at: float | None, contract: npa.Contract) -> Any:
    """The engine's value of the figure that has this name among the formulas."""
    if name == "scale":
        return contract.design.scale
    return attrgetter(name)(contract)(*[at] * (at is not None))


def rows(case: Case, parameters: Iterable[str] | None = None) -> Iterator[dict[str, Any]]:
    """A row for each derivative of the case, by every parameter unless some are named."""
    contract = CONTRACTS[case.contract]
    figure = partial(engine_figure, case.figure, case.at)
    table = npa.sensitivities(
        contract, figure, hold=case.hold, parameters=parameters, second=case.second
    )
    values = {} if case.at is None else {_ARGUMENTS[case.figure.partition(".")[2]]: case.at}
    formula = symbolic.formula(case.figure, contract, values, hold=case.hold)
    size = abs(table.attrs["figure"])
    columns = [("derivative", "error"), ("second", "second_error")][: 1 + case.second]
    for name, row in table.iterrows():
        for order, (found, reported) in enumerate(columns, 1):
            exact = formula.diff(*[str(name)] * order).evaluate(_DIGITS)
            error = float(abs(exact - row[found]))
            yield case._asdict() | {
                "parameter": name,
                "order": order,
                "side": row["side"],
                "found": row[found],
                "exact": float(exact),
                "reported": row[reported],
                "error": error,
                "relative": error / abs(float(exact)) if exact else math.nan,
                "elasticity": abs(float(exact)) * (abs(row["value"]) or 1) ** order / size,
                "scaled": error * (abs(row["value"]) or 1) ** order / size,
            }


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """By order and size of derivative: the worst errors, the misses, and the errors covered.

    The scaled error is the error times the parameter, over the figure.
    """
    size = pd.cut(table["elasticity"], [-1, 0, TINY, math.inf], labels=["zero", "tiny", "ordinary"])
    marked = table.assign(
        size=size, missed=table["relative"] > TARGET, covered=table["error"] <= table["reported"]
    )
    return marked.groupby(["order", "size"], observed=True).agg(
        derivatives=("error", "size"),
        worst_relative=("relative", "max"),
        worst_scaled=("scaled", "max"),
        missed=("missed", "sum"),
        covered=("covered", "sum"),
    )


def main() -> None:
    """Print the summary, and each derivative that misses the target or its reported error."""
    start = time.process_time()
    table = pd.DataFrame([row for case in CASES for row in rows(case)])
    if sys.argv[1:]:
        table.to_csv(sys.argv[1], index=False)
    print(f"{len(CASES)} figures in {time.process_time() - start:.0f} s of CPU")
    print(summary(table).to_string(float_format="{:.1e}".format))
    short = table[(table["relative"] > TARGET) | ~(table["error"] <= table["reported"])]
    print(short.drop(columns=["second", "scaled"]).to_string(index=False))


if __name__ == "__main__":
    main()
