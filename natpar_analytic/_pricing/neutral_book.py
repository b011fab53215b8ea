"""The one factor on every design's scale that makes a year or a portfolio neutral."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any, TypeVar

import numpy as np

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.subject import structure_of
from natpar_analytic._contracts.views import Book
from natpar_analytic._errors import InfeasibleError, InputError
from natpar_analytic._model.design import NO_DESIGN
from natpar_analytic._numerics.arrays import TINY, Floats, Indices
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.roots import roots_between
from natpar_analytic._pricing.design_family import require_finite_payout

B = TypeVar("B", bound=Book)

# The factor is bracketed in at most so many ever longer steps, none of more than this logarithm.
_MOST_STEPS, _LONGEST_STEP = 12, 3.0

# It is found to this share of the two means' errors. Its slope is taken over the second share.
_OF_THE_ERROR, _SLOPE_STEP = 0.02, 1e-3


def neutral_factor(book: Book) -> Result:
    """The factor at which the mean total payout is the mean total indemnity, after any terms."""
    if not structure_of(book).has_design:
        raise InputError(f"calibrate: this {type(book).__name__} has no design to scale")
    target = book.aggregate.indemnity._engine.mean

    @cache
    def mean(factor: float) -> Result:
        found: Result = rescaled(book, factor).aggregate.payout._engine.mean
        require_finite_payout(found.value)
        return found

    def miss(factor: Floats, which: Indices) -> Floats:
        return np.array([mean(factor.item()).value - target.value])

    if not target.value:
        return Result(0.0, 0.0, 0.0)
    near = far = 1.0
    side = np.sign(mean(far).value - target.value)
    # The first step is exact if the payout is in proportion to the scales.
    for power in 2 ** np.arange(_MOST_STEPS):
        length = power * math.log(target.value / (mean(far).value + TINY) + TINY)
        near, far = far, far * math.exp(min(max(length, -_LONGEST_STEP), _LONGEST_STEP))
        close = _OF_THE_ERROR * (target.error + mean(far).error)
        if side * (mean(far).value - target.value) <= close:
            break
    root = roots_between(miss, np.array([near]), np.array([far]), fatol=close, maxiter=40).item()
    found = mean(root)
    error = abs(found.value - target.value) + found.error + target.error
    if (
        abs(found.value - target.value)
        > book.aggregate.payout._engine.distribution.rtol * target.size
    ):
        raise InfeasibleError(
            f"no factor on the scales gives a mean payout of {target.value:.6g} in a year: the "
            f"nearest is {found.value:.6g}. Raise the limit on the payouts, or lower the triggers"
        )
    rise = found.value - mean(root * (1 - _SLOPE_STEP)).value
    run = root * _SLOPE_STEP / rise if rise > 0 else 0.0
    return Result(root, run * error, root + 2 * run * target.value)


def rescaled(book: B, factor: float) -> B:
    """The same with every design's scale times this factor."""
    made: dict[int, Any] = {}  # a member that stands several times is still one

    def each(part: Any) -> Any:
        if isinstance(part, Mapping):
            return {name: each(member) for name, member in part.items()}
        if id(part) not in made:
            made[id(part)] = new(part)
        return made[id(part)]

    def new(part: Any) -> Any:
        structure = structure_of(part)
        if isinstance(part, Book):
            fields = {field for (field, *_), _ in structure.members()}
            return structure.replaced(**{field: each(structure.parts()[field]) for field in fields})
        if not isinstance(part, Contract) or part.design is NO_DESIGN:
            return part
        scale = factor * (part.design.scale or 0.0)
        return Contract(part.risk, part.design.with_parameters({"scale": scale}))

    changed: B = book if factor == 1 else each(book)
    return changed
