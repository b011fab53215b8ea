"""The rows of a law, of an indemnity beside a payout, and of a portfolio."""

from collections.abc import Iterator
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np
from scipy import special

import natpar_analytic as npa
from validation.formulas import samples
from validation.formulas.rows import Row, chance, estimate, exceeds, level, pick_from
from validation.simulator import Book, Portfolio

AMOUNTS = ("indemnity", "payout", "basis", "shortfall", "overpayment")

# Even one section of the quick sample has tens of draws beyond these.
_TAIL, _YEARS = 0.98, 200
_WANG_SHIFT, _CAPITAL_RATE = 0.25, 0.06


def law_rows(model: Any, path: str) -> Iterator[Row]:
    """Every method of the law at this path, which is also the path of its draws."""
    law = attrgetter(path)(model)
    # An amount that is passed often enough to count, whatever the law's size and shape.
    x = (law.mean() + law.tvar(_TAIL)) / 2

    def row(method: str, measure: Any, *arguments: float) -> Row:
        name = f"{path}.{method}({', '.join(f'{a:.6g}' for a in arguments)})"
        return Row(name, f"Law.{method}", getattr(law, method)(*arguments, error=True), measure)

    for moment in ("mean", "var", "std"):
        yield row(moment, estimate(getattr(samples, moment), path))
    yield row("sf", exceeds(path, 0), 0)
    yield row("sf", exceeds(path, x), x)
    yield row("cdf", chance(lambda draws: pick_from(draws, path) <= x / 2), x / 2)
    yield row("ppf", level(path, _TAIL), _TAIL)
    yield row("return_level", level(path, 1 - 1 / _YEARS), _YEARS)
    yield row("tvar", estimate(partial(samples.tvar, p=_TAIL), path), _TAIL)
    yield row("stop_loss", estimate(lambda s: samples.mean(np.maximum(s - x, 0)), path), x)
    wang = partial(samples.wang_premium, shift=_WANG_SHIFT)
    yield row("wang_premium", estimate(wang, path), _WANG_SHIFT)
    capital = partial(samples.capital_premium, rate=_CAPITAL_RATE, p=_TAIL)
    yield row("capital_premium", estimate(capital, path), _CAPITAL_RATE, _TAIL)


def pair_rows(model: Any, view: str = "", *, crosses: bool = False) -> Iterator[Row]:
    """The figures that compare indemnity and payout. ``crosses`` if there is one clear crossing."""
    pair, at = (getattr(model, view), f"{view}.") if view else (model, "")
    owed, paid, basis = (at + amount for amount in AMOUNTS[:3])
    measures = {
        "covariance": estimate(samples.covariance, owed, paid),
        "correlation": estimate(samples.correlation, owed, paid),
        "hedge_effectiveness": estimate(samples.hedge_effectiveness, owed, basis),
        "dominance_margin": estimate(partial(samples.dominance_margin, years=200), basis),
    }
    if crosses:
        measures["crossover"] = estimate(samples.crossover, basis)
        last = pair.crossings(error=True)[-1]
        yield Row(f"{at}crossings()[-1]", "BasisMeasures.crossings", last, measures["crossover"])
    for name, measure in measures.items():
        yield Row(
            f"{at}{name}()", f"BasisMeasures.{name}", getattr(pair, name)(error=True), measure
        )


def contract_rows(contract: Any, *, crosses: bool = False) -> Iterator[Row]:
    """Every figure of a contract and of its risk."""
    is_table = isinstance(contract.risk, npa.EventTable | npa.SeasonTable)
    for amount in ("loss",) if is_table else ("damage", "loss"):
        yield from law_rows(contract.risk, amount)
    for amount in AMOUNTS:
        yield from law_rows(contract, amount)
    yield from pair_rows(contract, crosses=crosses)
    for name, measure in {
        "hit_rate": chance(lambda s: s.payout[s.indemnity > 0] > 0),
        "false_alarm_ratio": chance(lambda s: s.indemnity[s.payout > 0] == 0),
    }.items():
        yield Row(f"{name}()", f"Contract.{name}", getattr(contract, name)(error=True), measure)


def mean_rows(contract: Any) -> Iterator[Row]:
    """Two cheap figures that between them depend on every block of a contract."""
    for amount in ("indemnity", "shortfall"):
        exact = getattr(contract, amount).mean(error=True)
        yield Row(f"{amount}.mean()", "Law.mean", exact, estimate(samples.mean, amount))


def view_rows(book: Any, *, crosses: bool = False) -> Iterator[Row]:
    """Every figure of the aggregate and occurrence views."""
    for view in ("aggregate", "occurrence"):
        for amount in AMOUNTS:
            yield from law_rows(book, f"{view}.{amount}")
        yield from pair_rows(book, view, crosses=crosses and view == "aggregate")
    yield from law_rows(book, "occurrence.worst_overpayment")


def headline_rows(book: Any) -> Iterator[Row]:
    """A few figures of each view, for a book that is too slow for all of them."""
    x = book.aggregate.indemnity.mean()
    for path in ("aggregate.indemnity", "aggregate.basis"):
        exact = attrgetter(path)(book).var(error=True)
        yield Row(f"{path}.var()", "Law.var", exact, estimate(samples.var, path))
    for view in ("aggregate", "occurrence"):
        for path in (f"{view}.{amount}" for amount in AMOUNTS[:3]):
            for at in (x / 4, 2 * x):
                exact = attrgetter(path)(book).sf(at, error=True)
                yield Row(f"{path}.sf({at:.6g})", "Law.sf", exact, exceeds(path, at))
    for path in ("aggregate.shortfall", "aggregate.overpayment"):
        exact = attrgetter(path)(book).ppf(_TAIL, error=True)
        yield Row(f"{path}.ppf({_TAIL})", "Law.ppf", exact, level(path, _TAIL))


def portfolio_rows(book: Any, twin: Portfolio) -> Iterator[Row]:
    """The figures that only a portfolio has."""

    def member(i: int, amount: str) -> Any:
        return lambda draws: getattr(draws.risks[i], amount)

    def lowest(draws: Book, p: float) -> list[Any]:
        members: Any = twin.contracts
        edges = (each.risk.hazard.index(special.ndtri([p])) for each in members)
        return [risk.index <= edge for risk, edge in zip(draws.risks, edges, strict=True)]

    def row(method: str, shown: str, exact: npa.Estimate, measure: Any) -> Row:
        return Row(method + shown, f"Portfolio.{method}", exact, measure)

    bases = [member(i, "basis") for i in range(len(book.contracts))]
    spread = estimate(samples.diversification_ratio, *bases)
    yield row("diversification_ratio", "()", book.diversification_ratio(error=True), spread)
    together = chance(lambda draws: np.all(lowest(draws, 0.2), axis=0))
    yield row("joint_extremes", "(0.2)", book.joint_extremes(0.2, error=True), together)

    share = partial(samples.tvar_contribution, p=0.99)
    for amount, of in (("shortfall", "basis"), ("indemnity", "indemnity")):
        shares = book.tvar_contributions(0.99, amount, error=True)
        for i, (name, exact) in enumerate(shares.items()):
            measure = estimate(share, member(i, of), f"aggregate.{of}")
            yield row("tvar_contributions", f"(0.99, {amount!r})[{name!r}]", exact, measure)

    def follows(draws: Book) -> Any:
        first, second, *_ = lowest(draws, len(draws.risks[0].index) ** -0.5)
        return second[first]

    # The coefficient is a limit as p falls. Its remainder is of the order p^(2/df), so only with
    # few degrees of freedom is it far below the noise at a p that a simulation can reach.
    if getattr(book.dependence, "df", np.inf) <= 2:
        exact = book.tail_dependence(*list(book.contracts)[:2], error=True)
        yield row("tail_dependence", "()", exact, chance(follows))
