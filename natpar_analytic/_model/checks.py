"""Argument checks whose messages name the field, the value and what is allowed.

Each takes a `label`, which is "field" or "Owner: field", and which the error keeps as data.
"""

import math
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from natpar_analytic._errors import InputError, Option
from natpar_analytic._numerics.arrays import Floats, as_written

_SHORT = frozenset([np.float16, np.float32])  # precisions that are widened digit for digit
LONGEST_ECHO = 60  # characters of a bad value, so that a message stays readable


def refusal(label: str, problem: str) -> InputError:
    """The error for the field that has this label, given a problem such as "must be above 0"."""
    owner, _, field = label.rpartition(": ")
    return InputError(Option(field) + " " + problem, place=owner)


def number(
    label: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    infinite: bool = False,
) -> float:
    """``value`` as a float within the given bounds, and finite unless ``infinite``."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, bool) or not isinstance(value, (float, int, Real, Decimal)):
        raise refusal(label, f"must be a number, not {value!r}")
    try:
        x = _as_float(value)
    except OverflowError:
        raise refusal(label, f"must be a number below 1e308, not {_brief(value)}") from None
    if math.isnan(x) or (math.isinf(x) and not infinite):
        raise refusal(label, f"must be a {'' if infinite else 'finite '}number, not {x}")
    if (
        (above is not None and x <= above)
        or (at_least is not None and x < at_least)
        or (below is not None and x >= below)
        or (at_most is not None and x > at_most)
    ):
        bounds = {"above": above, "at least": at_least, "below": below, "at most": at_most}
        allowed = " and ".join(f"{word} {b:g}" for word, b in bounds.items() if b is not None)
        raise refusal(label, f"must be {allowed}, not {value}")
    return x


def numbers(
    label: str,
    values: Any,
    *,
    at_least: float = -math.inf,
    at_most: float = math.inf,
    infinite: bool = False,
) -> Floats:
    """``values`` as an array of floats of any shape, each as `number` would accept it."""
    try:
        raw = np.asarray(values)
        if raw.dtype.kind not in "iufO" or np.ma.is_masked(values):
            raise TypeError
        # A list that mixes precisions would be widened as a whole.
        entries: Any = raw.ravel() if raw.dtype.kind == "O" else values
        loose = raw.dtype.kind == "O" or isinstance(values, list | tuple)
        if loose and not _SHORT.isdisjoint(map(type, entries)):
            raw = np.reshape(list(map(_as_float, entries)), raw.shape)
        x = as_written(raw)
    except (TypeError, ValueError):
        shown = values.tolist() if hasattr(values, "tolist") else values
        raise refusal(label, f"must be numbers, not {_brief(shown)}") from None
    good = (x >= at_least) & (x <= at_most)
    if not infinite:
        good &= np.isfinite(x)
    if not good.all():
        first = int(np.argmin(good))
        number(
            f"{label}[{first}]" if x.ndim else label,
            raw.flat[first],
            at_least=at_least if math.isfinite(at_least) else None,
            at_most=at_most if math.isfinite(at_most) else None,
            infinite=infinite,
        )
        raise refusal(label, f"must be numbers, not {_brief(values)}")
    return x


def entries(label: str, values: Any, *, least: int = 1) -> tuple[Any, ...]:
    """The entries of a list, of which there must be ``least`` or more."""
    try:
        if isinstance(values, str | bytes | Mapping | set):
            raise TypeError
        items = tuple(values)
    except TypeError:
        raise refusal(label, f"must be a list of numbers, not {_brief(values)}") from None
    if len(items) < least:
        needed = "1 entry" if least == 1 else f"{least} entries"
        raise refusal(label, f"must have at least {needed}, not {len(items)}")
    return items


def column(label: str, values: Any, *, least: int = 1, **bounds: Any) -> tuple[float, ...]:
    """A flat list of numbers, as a tuple."""
    if not (isinstance(values, np.ndarray) and values.ndim and len(values) >= least):
        entries(label, values, least=least)
    x = numbers(label, values, **bounds)
    if x.ndim != 1:
        raise refusal(label, f"must be a flat list of numbers, not one of shape {x.shape}")
    return tuple(x.tolist())


def same_length(owner: str, **lists: tuple[Any, ...]) -> None:
    """Require lists that pair up entry by entry."""
    if len({len(items) for items in lists.values()}) > 1:
        lengths = " and ".join(str(len(items)) for items in lists.values())
        raise InputError(f"{' and '.join(lists)} must be of one length, not {lengths}", place=owner)


def flag(label: str, value: object) -> bool:
    """``value``, which must be True or False."""
    if not isinstance(value, bool | np.bool_):
        raise refusal(label, f"must be True or False, not {value!r}")
    return bool(value)


def choice(label: str, value: object, *allowed: str) -> None:
    """Require one of a few words."""
    if not isinstance(value, str) or value not in allowed:
        raise refusal(label, f"must be {' or '.join(map(repr, allowed))}, not {value!r}")


def instance(label: str, value: object, kind: Any, example: str) -> None:
    """Require a block of the right kind."""
    if not isinstance(value, kind):
        raise refusal(label, f"must be {example}, not {_brief(value)}")


def store(block: object, **fields: object) -> None:
    """Set the checked fields of a frozen dataclass."""
    for name, value in fields.items():
        object.__setattr__(block, name, value)


def store_number(block: object, name: str, **bounds: Any) -> None:
    """Check one field of a frozen dataclass with `number`, and keep it as a float."""
    value = number(f"{type(block).__name__}: {name}", getattr(block, name), **bounds)
    object.__setattr__(block, name, value)


def _as_float(value: Any) -> float:
    return float(as_written(np.asarray(value)) if type(value) in _SHORT else value)


def _brief(value: object) -> str:
    text = repr(value)
    return text if len(text) <= LONGEST_ECHO else text[: LONGEST_ECHO - 3] + "..."
