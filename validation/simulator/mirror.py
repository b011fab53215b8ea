"""The simulator's twin of one of the package's objects, made from its public fields alone."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

from validation.simulator import blocks, books, designs, risks

_TWINS = {
    name: kind
    for module in (blocks, designs, risks, books)
    for name, kind in vars(module).items()
    if isinstance(kind, type) and is_dataclass(kind)
}


def mirror(block: Any) -> Any:
    """The twin of a risk, contract, portfolio, compound or any of their blocks.

    A table does not keep its columns, so build its twin from the same arguments.
    """
    name = type(block).__name__
    if name in ("EventTable", "SeasonTable"):
        raise TypeError(f"build the simulator's {name} from the table's own columns")
    if name == "Risk":
        parts = (block.vulnerability, block.exposure, block.terms)
        risk = risks.Risk(_hazard(block.hazard), *map(mirror, parts))
        if isinstance(block.index, Mapping):
            named = {name: mirror(proxy) for name, proxy in block.index.items()}
            return replace(risk, named=named, correlation=block.correlation or {})
        return replace(risk, index=mirror(block.index)) if block.index else risk
    if name == "Proxy":
        return blocks.Proxy(_hazard(block.distribution), block.rho)
    if name == "MultiTrigger":
        legs = [mirror(leg) for leg in block.legs]
        rest = block.combine, mirror(block.terms), block.scale
        return designs.MultiTrigger(legs, *rest, capped_at_loss=block.capped_at_loss)
    if name == "Portfolio":
        return _portfolio(block)
    if name == "Compound":
        contract = mirror(block.contract)
        return books.Compound(contract, block.frequency, annual_terms(block, contract))
    twin = _TWINS[name]
    values = {field.name: getattr(block, field.name) for field in fields(twin)}
    return twin(**{k: mirror(v) if type(v).__name__ in _TWINS else v for k, v in values.items()})


def _hazard(law: Any) -> Any:
    if type(law).__name__ in _TWINS and is_dataclass(law):
        return mirror(law)
    if getattr(getattr(law, "dist", None), "name", None) == "norm":
        return blocks.Normal(law.mean(), law.std())
    return blocks.SciPyLaw(law)


def _portfolio(book: Any) -> books.Portfolio:
    copula = mirror(book.dependence) if book.dependence else books.GaussianCopula()
    if isinstance(copula.loadings, Mapping):
        copula = replace(copula, loadings=[copula.loadings[name] for name in book.contracts])
    return books.Portfolio(
        [mirror(each) for each in book.contracts.values()], copula, annual_terms(book)
    )


def annual_terms(book: Any, event: Any = None) -> books.AnnualTerms:
    """The twin of a book's terms on the year. Reinstatements need the twin of its ``event``."""
    layers = []
    for amount in ("indemnity", "payout"):
        terms = getattr(book, f"{amount}_terms")
        terms = blocks.Layer() if terms is None else mirror(terms)
        if isinstance(terms, books.Reinstatements):
            terms = terms.layer(event_limit(event, amount))
        layers.append(terms)
    return books.AnnualTerms(*layers)


def event_limit(contract: Any, amount: str) -> float:
    """The most that one event is paid, under a layer or a design on one reading."""
    if amount == "indemnity":
        return contract.risk.terms.share * contract.risk.terms.limit
    return contract.design.scale * max(getattr(contract.design, "fractions", [1]))
