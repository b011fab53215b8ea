"""Where a payout bends, jumps or passes an amount as one reading moves and the others are held."""

from collections.abc import Callable, Mapping
from itertools import combinations
from typing import Any

import numpy as np

from validation.simulator import Floats, MultiTrigger, PayoutGrid, payout


def knots(design: Any) -> dict[str, list[float]]:
    """For each index that the design reads, the readings that it names."""
    if isinstance(design, PayoutGrid):
        return dict(zip(design.on, (list(design.rows), list(design.columns)), strict=True))
    if isinstance(design, MultiTrigger):
        found: dict[str, list[float]] = {}
        for leg in design.legs:
            for on, own in knots(leg).items():
                found[on] = sorted({*found.get(on, []), *own})
        return found
    named = [getattr(design, k, []) for k in ("trigger", "strike", "exit", "triggers", "knots")]
    return {design.on: np.hstack(named).tolist()}


def corners(
    design: Any, on: str, held: Mapping[str, Floats], ends: Floats, amounts: Floats
) -> Floats:
    """Readings of ``on``, between which the payout is linear and passes none of the ``amounts``.

    There is a row for each row of ``amounts``, and each entry of the ``held`` readings.
    """

    def reader(x: Floats) -> Callable[[str], Floats]:
        return lambda name: x if name == on else np.broadcast_to(held[name][:, None], x.shape)

    def switched(part: Any, x: Floats) -> Floats:
        if not isinstance(part, MultiTrigger):
            return x
        for leg in part.legs:
            x = switched(leg, x)
        for a, b in combinations(part.legs, 2) if part.combine != "sum" else ():
            x = _crossed(lambda x, a=a, b=b: payout(a, reader(x)) - payout(b, reader(x)), x, 0)  # type: ignore[misc]
        terms = part.terms
        bounds = {terms.attachment, terms.limit + terms.attachment * (not terms.franchise)}
        if bounds := bounds - {0, np.inf}:
            x = _crossed(lambda x: part.before_terms(reader(x)), x, np.array([[*bounds]]))
        return x

    named = np.unique(np.clip([*ends, *knots(design)[on]], *ends))
    x = switched(design, np.tile(named, (len(amounts), 1)))
    return _crossed(lambda x: payout(design, reader(x)), x, amounts)


def _crossed(f: Callable[[Floats], Floats], x: Floats, amounts: Any) -> Floats:
    """The rows of x, with the points where f, which is linear between them, passes an amount."""
    start, width = x[:, :-1], np.diff(x)
    first, second = f(start + width / 4), f(start + width * 3 / 4)
    rise = np.where(np.abs(second - first) > 1e-13 * np.abs(first), second - first, np.nan)
    found = [x]
    for amount in np.atleast_2d(amounts).T:
        share = 0.25 + (amount[:, None] - first) / rise / 2
        found.append(np.where((share > 0) & (share < 1), start + share * width, np.inf))
    joined = np.sort(np.hstack(found))
    return np.minimum(joined[:, : np.isfinite(joined).sum(axis=1).max()], x[:, -1:])
