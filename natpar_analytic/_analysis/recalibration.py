"""What is held while a subject's parameters move, in `sensitivities` and `stress`.

With ``hold="design"`` each contract stays as written. With ``"neutral"`` it keeps its triggers, and
its scale is calibrated again, so that the mean payout equals the mean indemnity. That is after any
terms on the year. A portfolio's members are each made neutral, and if it has such terms of its
own, one factor on all their scales then makes it neutral too.
"""

from typing import Any, Literal

from natpar_analytic._analysis.annual import sides_with_terms
from natpar_analytic._analysis.parameters import Parameter, edited, parameters_of
from natpar_analytic._contracts.compound import Compound
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.subject import Subject, structure_of
from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.design import NO_DESIGN
from natpar_analytic._pricing.calibration import calibrate
from natpar_analytic._pricing.optima import Price

Hold = Literal["design", "neutral"]


def free_parameters(owner: str, subject: Subject | Price, hold: Hold) -> dict[str, Parameter]:
    """Check the arguments of ``owner``, and list the parameters that ``hold`` leaves to choose."""
    kinds = "a Risk, Contract, Portfolio, Compound or the result of price"
    checks.instance(f"{owner}: subject", subject, Subject | Price, kinds)
    checks.choice(f"{owner}: hold", hold, "design", "neutral")
    known = parameters_of(subject)
    if hold == "design":
        return known
    if isinstance(subject, Price):
        raise InputError(
            f"{owner}: a price is found again at each change, under its own budget; "
            "for hold='neutral' give its contract"
        )
    return {name: each for name, each in known.items() if each.path[-2:] != ("design", "scale")}


def recalibrated(subject: Any, hold: Hold, original: Any = None) -> Any:
    """The subject, with each contract's scale solved for E[P] = E[Y] if ``hold`` is "neutral".

    Members that it shares with the ``original``, which is neutral already, are left alone.
    """
    if hold == "design" or subject is original:
        return subject
    if isinstance(subject, Contract):
        if subject.design is NO_DESIGN:
            return subject
        return calibrate(subject.risk, subject.design.with_parameters({"scale": None}))
    structure = structure_of(subject)
    has_terms = bool(sides_with_terms(subject)) and structure.has_design
    if has_terms and isinstance(subject, Compound):
        return calibrate(subject)
    # Under a portfolio's terms, the original's members have its factor on their scales.
    neutral = {} if has_terms else dict(structure_of(original).members())
    members = {
        path: new
        for path, member in structure.members()
        if (new := recalibrated(member, hold, neutral.get(path))) is not member
    }
    subject = edited(subject, members)
    return calibrate(subject) if has_terms else subject
