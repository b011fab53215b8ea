"""Names for the values that pass between the modules of the reference."""

from typing import Any, NamedTuple, TypeAlias

Real: TypeAlias = Any
"""An mpmath number, for which mpmath publishes no type."""

Block: TypeAlias = dict[str, Any]
"""Keyword arguments of a SciPy law or of one of the package's classes, named under ``kind``."""

Case: TypeAlias = dict[str, Any]
"""A ``name``, the five blocks of a contract and any proxy as its ``index``.

Once solved it has ``figures``, and a richer one the relative ``accuracy`` that they all have.
"""

BLOCKS = ("hazard", "vulnerability", "exposure", "terms", "design")


def is_richer(case: Case) -> bool:
    """Whether it has a proxy, uncertain damage, or an exposure that is tied to the hazard."""
    return "index" in case or "sd" in case["vulnerability"] or "rho" in case["exposure"]


class Question(NamedTuple):
    """A method of one of a contract's laws, or of the ``contract`` itself, and its argument."""

    amount: str
    measure: str
    at: float | None = None
