"""The closed forms and their derivatives, derived by SymPy and evaluated by mpmath.

They are derived from the definitions, apart from the numerical engine, and so check it.

Examples
--------
>>> aal = formula("indemnity.mean")  # of the paper's region R1
>>> aal.evaluate(14), aal.diff("hazard.loc").evaluate(9)
(1.8690693631723, -1.04366594)
"""

from natpar_analytic._symbolic.formula import Formula, formula
from natpar_analytic._symbolic.listing import ENTRIES

__all__ = ["Formula", "formula", "names"]


def names() -> list[str]:
    """Every name that `formula` takes.

    Returns
    -------
    list of str
        The functionals of each exposure, then the figures of a contract.

    Examples
    --------
    >>> names()[:3]
    ['lognormal.density', 'lognormal.survival', 'lognormal.call']
    """
    return list(ENTRIES)
