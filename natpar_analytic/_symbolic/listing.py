"""The names of the formulas, and the place of each in the paper."""

from typing import NamedTuple


class FormulaTitle(NamedTuple):
    """What a formula gives, and where the paper has it."""

    title: str
    place: str = ""


_FUNCTIONALS = {
    "density": "f(a), the exposure's density",
    "survival": "P(A > a)",
    "call": "E[(A - a)+]",
    "partial_moment": "E[A^order; A > a]",
}

# The letter of each amount.
LETTERS = {"indemnity": "Y", "payout": "P", "basis": "B", "shortfall": "B+", "overpayment": "B-"}

# Each measure of an amount: its title, and the argument that it takes.
MEASURES = {
    "mean": ("E[{}]", None),
    "var": ("Var({})", None),
    "sf": ("P({} > x)", "x"),
    "stop_loss": ("E[({} - x)+]", "x"),
    "return_level": ("the return level of {}", "years"),
    "tvar": ("the TVaR of {}", "p"),
}

FUNCTIONALS = {
    f"{family}.{name}": FormulaTitle(title, "sections 6.1 and 7.1" * (family == "lognormal"))
    for family in ("lognormal", "gamma", "pareto")
    for name, title in _FUNCTIONALS.items()
}

FIGURES = {
    f"{law}.{measure}": FormulaTitle(title.format(letter))
    for law, letter in LETTERS.items()
    for measure, (title, _) in MEASURES.items()
} | {
    "covariance": FormulaTitle("Cov(Y, P)"),
    "scale": FormulaTitle("the scale at which E[P] = E[Y]"),
}

_PLACES = {
    "indemnity.sf": "equation 3",
    "indemnity.mean": "equation 4",
    "continuous.scale": "equation 7",
    "continuous.payout.sf": "equation 8",
    "continuous.payout.var": "section 6.4.1",
    "continuous.covariance": "section 6.4.1, corrected: (1 - d/D)+ is not squared",
    "continuous.shortfall.mean": "section 6.4.1",
    "continuous.shortfall.sf": "equations 11 and 13",
    "continuous.overpayment.sf": "equations 12 and 14",
    "binary.scale": "equation 10",
    "binary.payout.sf": "section 6.3.2, corrected: 0 at x = q",
    "binary.payout.var": "section 6.4.1",
    "binary.covariance": "section 6.4.1, corrected: only over D > d",
    "binary.shortfall.mean": "section 6.4.1",
    "binary.shortfall.sf": "equations 11 and 15",
    "binary.overpayment.sf": "equations 12 and 16",
}

_OF_DESIGNS = {
    f"{design}.{name}": entry
    for design in ("continuous", "binary")
    for name, entry in FIGURES.items()
    if not name.startswith("indemnity")
}

ENTRIES = {
    name: FormulaTitle(entry.title, _PLACES.get(name, entry.place))
    for name, entry in (FUNCTIONALS | FIGURES | _OF_DESIGNS).items()
}

PAPER = {name: ENTRIES[name] for name in _PLACES}
