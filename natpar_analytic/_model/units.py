"""The unit in which a hazard or a damage curve is declared, so that a mismatch can be refused.

The model itself has no units. A block has one only if its record or its table stated it.
"""

from typing import TypeVar

from natpar_analytic._model.checks import store

T = TypeVar("T")

# The units as the readers spell them. Any other is a user's own label, which may have synonyms.
_KNOWN = frozenset(["°C", "°F", "K", "mm", "cm", "m", "in", "ft", "m/s", "km/h", "mph", "knots"])


def declared_in(block: T, unit: object) -> T:
    """Mark a new hazard or curve as being in this unit, if that is a known one."""
    if isinstance(unit, str) and unit in _KNOWN:
        store(block, natpar_unit=unit)
    return block


def unit_of(block: object) -> str | None:
    """The unit that a hazard or curve is declared in, if any."""
    return getattr(block, "natpar_unit", None)


def disagreement(name: str, law: object, curve: object) -> str | None:
    """Words for it, if the law that has this name is declared in another unit than the curve."""
    ours, theirs = unit_of(law), unit_of(curve)
    if not (ours and theirs) or ours == theirs:
        return None
    return (
        f"the {name}'s record is in {ours}, but the damage curve is in {theirs}; convert the "
        f'record (for a daily one give to = "{theirs}"), or give the curve in {ours}'
    )
