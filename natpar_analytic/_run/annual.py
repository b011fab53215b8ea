"""The figures of terms on the year: where each layer lies, and how often it is reached."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from natpar_analytic._analysis.annual import layer_on, sides_with_terms
from natpar_analytic._model.reinstatements import Reinstatements
from natpar_analytic._run.rows import Measured


def annual_figures(year: Any, design: str) -> Iterator[Measured]:
    """Those of the payout's terms under a design, and else of the indemnity's; none without any.

    A limit is exhausted in a year whose total reaches it, even if it goes no further.
    """
    side = "payout" if design else "indemnity"
    if side not in sides_with_terms(year):
        return
    name, layer = f"{side}_terms", layer_on(year, side)
    before = layer.total.mean(signed=False)
    yield name, "attachment", None, (layer.attachment, 0.0)
    yield name, "mean_before", None, before.deliver("the mean before the terms", layer.rtol, True)
    yield name, "attachment_chance", None, getattr(year.aggregate, side).sf(0, error=True)
    if math.isfinite(layer.cap):
        chance = layer.probability(np.array([layer.cap]), layer.rtol, closed=True).item()
        yield name, "limit", None, (layer.terms.limit, 0.0)
        yield name, "exhaustion_chance", None, chance.deliver("exhaustion", layer.rtol, True)
    if isinstance(getattr(year, name), Reinstatements):
        yield name, "initial_premium", None, year.initial_premium(side, error=True)
