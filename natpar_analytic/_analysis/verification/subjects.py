"""The exact distributions that a simulation of a subject can be held against."""

from collections.abc import Collection
from typing import Any

from natpar_analytic._analysis.annual import sides_with_terms
from natpar_analytic._analysis.parameters import edited
from natpar_analytic._contracts.compound import Compound
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._contracts.subject import OCCURRENCE, Structure, Subject, structure_of
from natpar_analytic._engine.law import Law
from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.terms import GROUND_UP

# The amounts that a simulated table may have.
COLUMNS = ("loss", "indemnity", "payout")


def label(view: str, amount: str) -> str:
    """An amount as a sentence names it."""
    return "largest " * (view == OCCURRENCE) + amount.removeprefix("worst_")


def yearly(subject: Subject) -> Subject:
    """The subject as a year: an event table, or a contract on one, becomes its `Compound`."""
    checks.instance("subject", subject, Subject, "a Risk, Contract, Portfolio or Compound")
    structure = structure_of(subject)
    # The compound year is kept, since its lattices take seconds.
    return subject if structure.is_yearly else structure.derived(Compound)


def laws_of(subject: Subject, columns: Collection[str] | None = None) -> dict[tuple[str, str], Law]:
    """By view and amount, the distributions that these columns determine; by default, all."""
    year, has_payout = structure_of(yearly(subject)), structure_of(subject).has_payout
    if columns is None:
        columns = COLUMNS if has_payout else COLUMNS[:2]
    if "payout" in columns and not has_payout:
        raise InputError(
            "the table has payouts, but a risk has no design: give the contract, or leave out "
            "that column"
        )
    amounts = [name for name in COLUMNS if name in columns]
    if "indemnity" in columns and "payout" in columns:
        amounts += ["shortfall", "overpayment"]
    laws = {}
    for view, owner in year.views().items():
        for amount in amounts:
            if (view, amount) == (OCCURRENCE, "overpayment"):
                amount = "worst_overpayment"
            laws[view, amount] = _loss(year, view) if amount == "loss" else getattr(owner, amount)
    return laws


def _loss(year: Structure[Any], view: str) -> Law:
    """The ground-up loss: a single risk's own, or else the view's indemnity under no terms."""
    if risks := list(structure_of(year.views()[view]).find(Risk)):
        return risks[0][1].loss
    return structure_of(year.derived(_ground_up)).views()[view].indemnity


def _ground_up(subject: Any) -> Any:
    """The same subject with no terms on any risk or year. Members that were one are so still."""
    if isinstance(subject, Risk):
        return subject if subject.terms == GROUND_UP else subject.__replace__(terms=GROUND_UP)
    members = structure_of(subject).members()
    changes = {path: structure_of(each).derived(_ground_up) for path, each in members}
    return edited(subject, changes | {(f"{s}_terms",): None for s in sides_with_terms(subject)})
