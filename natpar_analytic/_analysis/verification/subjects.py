"""The exact laws that a simulation of a risk, contract or book can be held against."""

from collections.abc import Collection

from natpar_analytic._contracts.compound import Compound
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.portfolio import Portfolio
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._engine.law import Law
from natpar_analytic._errors import InputError
from natpar_analytic._model import checks

Subject = Risk | Contract | Portfolio | Compound

AGGREGATE, OCCURRENCE = "aggregate", "occurrence"
COLUMNS = ("loss", "indemnity", "payout")

# A compound year has more events than `parts_of_year` says with at most this probability.
_TOO_MANY = 1e-9


def yearly(subject: Subject) -> Subject:
    """The subject as a year: an event table, or a contract on one, becomes its `Compound`."""
    checks.instance("subject", subject, Subject, "a Risk, Contract, Portfolio or Compound")
    risk = subject.risk if isinstance(subject, Contract) else subject
    if not isinstance(risk, Risk) or risk._engine.is_yearly:
        return subject
    if "_year" not in vars(subject):  # kept, since its lattices take seconds
        checks.store(subject, _year=Compound(subject))
    return vars(subject)["_year"]


def laws_of(subject: Subject, columns: Collection[str] | None = None) -> dict[tuple[str, str], Law]:
    """By view and amount, the laws that these columns determine; by default, all that it has.

    A risk or a contract has one amount in a year, so it has only the aggregate view.
    """
    designed = not isinstance(subject, Risk)
    subject = yearly(subject)
    if columns is None:
        columns = COLUMNS if designed else COLUMNS[:2]
    if "payout" in columns and not designed:
        raise InputError(
            "the table has payouts, but a risk has no design: give the contract, or leave out "
            "that column"
        )
    amounts = [name for name in COLUMNS if name in columns]
    if "indemnity" in columns and "payout" in columns:
        amounts += ["shortfall", "overpayment"]
    if isinstance(subject, Risk | Contract):
        risk = subject.risk if isinstance(subject, Contract) else subject
        return {(AGGREGATE, a): risk.loss if a == "loss" else getattr(subject, a) for a in amounts}
    laws = {}
    for view in (AGGREGATE, OCCURRENCE):
        for amount in amounts:
            if (view, amount) == (OCCURRENCE, "overpayment"):
                amount = "worst_overpayment"
            book, name = (
                (subject._ground_up, "indemnity") if amount == "loss" else (subject, amount)
            )
            laws[view, amount] = getattr(getattr(book, view), name)
    return laws


def parts_of_year(subject: Subject) -> float:
    """How many amounts, each perhaps rounded, can make up a year's total."""
    if isinstance(subject, Portfolio):
        return len(subject.contracts)
    return max(subject._engine.count.many(_TOO_MANY), 1) if isinstance(subject, Compound) else 1
