"""The options that take a risk beyond the plain model. A reader must be told of each."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from natpar_analytic._report.document import Paragraph
from natpar_analytic._run.digits import typed
from natpar_analytic._run.results import Subject


class Options(NamedTuple):
    """What a risk's inputs ask for."""

    proxy_rho: float | None
    uncertain_damage: bool
    exposure_rho: float
    gated: bool

    @property
    def proxy(self) -> bool:
        """Whether designs read an index apart from the site's hazard."""
        return self.proxy_rho is not None

    @property
    def plain(self) -> bool:
        """Whether the reading decides the damage, and tells nothing of the exposure."""
        return not (self.proxy or self.uncertain_damage or self.exposure_rho)


def options(risk: Subject) -> Options:
    """Those of this subject's risk. An event table has none of the blocks that hold them."""
    keys = risk.results.inputs["risks"][risk.scope]
    index, curve, exposure = (keys.get(k) or {} for k in ("index", "vulnerability", "exposure"))
    spreads = curve.get("points", curve).get("sd")  # beside a file, `sd` only names a column
    return Options(
        proxy_rho=index.get("rho"),
        uncertain_damage=spreads is not None and bool(np.any(spreads)),
        exposure_rho=exposure.get("rho") or 0.0,
        gated=curve.get("kind") == "frost",
    )


def described(risk: Subject) -> Iterator[Paragraph]:
    """A paragraph for each option in use."""
    given = options(risk)
    if given.proxy_rho is not None:
        yield Paragraph(
            "Designs read a proxy, such as a station's reading, and not the hazard at the site. A "
            f"Gaussian copula ties the two, with a correlation (rho) of {typed(given.proxy_rho)}. "
            "The loss and the indemnity follow the site. A design on damage reads the damage curve "
            "at the proxy's value.",
            "Proxy index.",
        )
    if given.uncertain_damage:
        yield Paragraph(
            "The damage ratio is a beta variable, whose mean is the damage curve. A design on "
            "damage reads that mean, and not the damage that is done.",
            "Uncertain damage.",
        )
    if rho := given.exposure_rho:
        yield Paragraph(
            f"The exposure tends to be larger when the hazard is {'high' if rho > 0 else 'low'}. "
            f"Its logarithm has a correlation (rho) of {typed(rho)} with the hazard's normal "
            "score.",
            "Tied exposure.",
        )
