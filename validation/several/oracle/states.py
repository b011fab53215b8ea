"""Two ways to average a function of the site and the payout."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy import special
from scipy.stats import qmc

from validation.several.oracle import lines
from validation.several.oracle.corners import corners, knots
from validation.several.oracle.lines import REACH, Lines
from validation.several.oracle.loss import GivenSite
from validation.several.oracle.margins import Margin
from validation.simulator import Fixed, Floats, Risk, payout

Integrand = Callable[[GivenSite, Lines, Floats], Floats]
"""A conditional mean, given the site at some of its scores and the payout at each."""

Breaks = Callable[[GivenSite], Floats]
"""For each score of the site, the payouts at which an integrand is not smooth."""

# A variance this small is a rounded zero.
_NONE = 1e-13


class States:
    """The site, and the indices that a design reads.

    An index's score is rho · z plus its row of ``loadings`` times independent normal variables.
    """

    def __init__(self, risk: Risk, design: Any, nodes: int) -> None:
        self.risk, self.design, self._nodes = risk, design, nodes
        self._hazard, self._knots = Margin(risk.hazard), knots(design)
        self._margins = {name: Margin(risk.named[name].distribution) for name in self._knots}
        self._rho = {name: risk.named[name].rho for name in self._knots}
        # One that the site decides comes first. A discrete one is cheapest when it comes last.
        self._names = sorted(
            self._rho, key=lambda k: (abs(self._rho[k]) < 1, self._margins[k].is_discrete)
        )
        rest, columns = risk.covariance_given_site(self._names), []
        for j in range(len(rest)):
            if rest[j, j] > _NONE:
                columns.append(rest[j] / np.sqrt(rest[j, j]))
                rest = rest - np.outer(columns[-1], columns[-1])
        self._loadings = dict(zip(self._names, np.reshape(columns, (-1, len(rest))).T, strict=True))
        self._rank = len(columns)

    def mean(self, h: Integrand, breaks: Breaks, size: float, loss: float = 0) -> float:
        """The mean of h, which is of the order of ``size``. It may break at that ``loss``."""
        raise NotImplementedError

    def of_site(self, h: Callable[[GivenSite, Lines], Floats], size: float) -> float:
        """The mean of what does not depend on the payout."""

        def at(_: Lines, z: Floats) -> Floats:
            return h(self._site(z), np.arange(len(z)))

        cuts = lines.pieces(self._site_cuts(0)[None])
        return float(lines.integrate(at, *cuts, np.array([1e-13 * size]))[0])

    def _site(self, z: Floats) -> GivenSite:
        return GivenSite(self.risk, self._hazard, z, self._nodes)

    def _paid(self, scores: Mapping[str, Floats]) -> Floats:
        readings = {name: self._margins[name].index(u) for name, u in scores.items()}
        return payout(self.design, readings.__getitem__)

    def _site_cuts(self, loss: float) -> Floats:
        curve, terms = self.risk.vulnerability, self.risk.terms
        named = np.hstack([getattr(curve, k, []) for k in ("onset", "total", "threshold", "index")])
        cuts = self._hazard.cuts(named[None])[0]
        if isinstance(self.risk.exposure, Fixed):
            top = terms.limit + terms.attachment * (not terms.franchise)
            damages = np.array([terms.attachment, top, loss]) / self.risk.exposure.value
            grid = np.tile(_grid(cuts[None], 400), (len(damages), 1))
            passed = lines.roots(lambda i, z: curve.curve(self._hazard.index(z)) - damages[i], grid)
            cuts = np.r_[cuts, passed.ravel()]
        return cuts


def _grid(cuts: Floats, steps: int) -> Floats:
    """Even points, and one to each side of each cut, with a row for each line."""
    even = np.tile(np.linspace(-REACH, REACH, steps), (len(cuts), 1))
    beside = [cuts + gap for gap in (-1e-6, -lines.NUDGE, lines.NUDGE, 1e-6)]
    return np.sort(np.clip(np.hstack([even, *beside]), -REACH, REACH))


class Sampled(States):
    """For any number of indices, by one scrambling of 2^``bits`` Sobol points."""

    def __init__(self, risk: Risk, design: Any, seed: int, bits: int) -> None:
        super().__init__(risk, design, nodes=16)
        points = qmc.Sobol(1 + self._rank, bits=52, seed=seed).random_base2(bits)
        z, *w = special.ndtri(points.T)
        self._given = self._site(z)
        self._payouts = self._paid({k: self._rho[k] * z + self._loadings[k] @ w for k in self._rho})

    def mean(self, h: Integrand, breaks: Breaks, size: float, loss: float = 0) -> float:
        return float(h(self._given, np.arange(len(self._payouts)), self._payouts).mean())


class Nested(States):
    """For two indices, by one adaptive integral inside another, each cut where it is not smooth."""

    def __init__(self, risk: Risk, design: Any, tolerance: float, nodes: int) -> None:
        super().__init__(risk, design, nodes)
        self._tolerance = tolerance

    def mean(self, h: Integrand, breaks: Breaks, size: float, loss: float = 0) -> float:
        def given_site(_: Lines, z: Floats) -> Floats:
            site, scores = self._site(z), {name: rho * z for name, rho in self._rho.items()}
            inner = (self._no_line, self._last_line, self._first_line)[self._rank]
            within = tolerance / 4 / lines.density(z)
            return inner(partial(h, site), np.arange(len(z)), scores, breaks(site), within)

        tolerance = self._tolerance * size
        cuts = lines.pieces(self._outer_cuts(breaks, loss)[None])
        return float(lines.integrate(given_site, *cuts, np.array([tolerance]))[0])

    def _ends(self, name: str) -> Floats:
        return self._margins[name].index(np.array([-9.0, 9.0]))

    def _landmarks(self, name: str) -> Floats:
        """The readings on whose lines the payout's corners lie."""
        if self._margins[name].is_discrete:
            return self._margins[name].atoms
        named = np.array(self._knots[name])
        beside = 1e-14 * np.abs(named).max()
        return np.unique(
            np.clip(np.r_[-np.inf, named - beside, named + beside, np.inf], *self._ends(name))
        )

    def _knot_cuts(self, name: str) -> Floats:
        return self._margins[name].cuts(np.array([self._knots[name]]))[0]

    def _outer_cuts(self, breaks: Breaks, loss: float) -> Floats:
        """Where the site's own figures break, and where such a break meets a payout's corner."""
        decided = [name for name in self._names if abs(self._rho[name]) == 1]
        free = [name for name in self._names if name not in decided]
        cuts = np.hstack(
            [self._site_cuts(loss), *(self._knot_cuts(k) * self._rho[k] for k in decided)]
        )
        held = np.array(list(product(*map(self._landmarks, free))))
        if not decided:  # only the distinct payouts matter
            paid = payout(self.design, dict(zip(free, held.T, strict=True)).__getitem__)
            held = held[np.unique(paid.round(9), return_index=True)[1]]
        width = breaks(self._site(np.zeros(1))).shape[1]

        def gap(line: Lines, z: Floats) -> Floats:
            readings = dict(zip(free, held[line // width].T, strict=True))
            readings |= {k: self._margins[k].index(self._rho[k] * z) for k in decided}
            amounts = breaks(self._site(z))[np.arange(len(z)), line % width]
            return payout(self.design, readings.__getitem__) - amounts

        if not width or not (decided or isinstance(self.risk.exposure, Fixed)):
            return cuts
        grid = np.tile(_grid(cuts[None], 400), (len(held) * width, 1))
        return np.unique(np.r_[cuts, lines.roots(gap, grid).ravel()].round(13))

    # Each of the next four averages h over what is still random, on many lines at once. A line has
    # an entry in ``at``, in each of the ``scores`` so far, in ``amounts`` and in ``within``.

    def _no_line(self, h: Any, at: Lines, scores: Any, amounts: Floats, within: Floats) -> Floats:
        return h(at, self._paid(scores))

    def _first_line(
        self, h: Any, at: Lines, scores: Any, amounts: Floats, within: Floats
    ) -> Floats:
        def rest(line: Lines, w: Floats) -> Floats:
            moved = {k: u[line] + self._loadings[k][0] * w for k, u in scores.items()}
            closer = within[line] / 4 / lines.density(w)
            return self._last_line(h, at[line], moved, amounts[line], closer)

        first, second = self._names
        readings = np.zeros((len(at), 0))
        if not self._margins[first].is_discrete:
            along = partial(corners, self.design, first, ends=self._ends(first), amounts=amounts)
            readings = np.hstack(
                [along({second: np.full(len(at), x)}) for x in self._landmarks(second)]
            )
        cuts = self._margins[first].cuts(readings).round(12) - scores[first][:, None]
        return lines.integrate(rest, *lines.pieces(cuts / self._loadings[first][0]), within)

    def _last_line(self, h: Any, at: Lines, scores: Any, amounts: Floats, within: Floats) -> Floats:
        slopes = {k: own[-1] for k, own in self._loadings.items() if abs(own[-1]) > _NONE}
        if len(slopes) > 1:
            return self._slanted_line(h, at, scores, amounts, within)
        ((name, slope),) = slopes.items()
        margin = self._margins[name]
        held = {k: self._margins[k].index(u) for k, u in scores.items() if k != name}

        def paid(line: Lines, w: Floats) -> Floats:
            readings = {k: x[line] for k, x in held.items()}
            readings[name] = margin.index(scores[name][line] + slope * w)
            return payout(self.design, readings.__getitem__)

        x = (
            amounts
            if margin.is_discrete
            else corners(self.design, name, held, self._ends(name), amounts)
        )
        line, low, high = lines.pieces((margin.cuts(x) - scores[name][:, None]) / slope)
        first = paid(line, 0.7 * low + 0.3 * high)
        flat = first == (first if margin.is_discrete else paid(line, 0.3 * low + 0.7 * high))
        masses = special.ndtr(high[flat]) - special.ndtr(low[flat])
        level = np.bincount(line[flat], masses * h(at[line[flat]], first[flat]), len(at))
        sloping = line[~flat], low[~flat], high[~flat]
        return level + lines.integrate(lambda i, w: h(at[i], paid(i, w)), *sloping, within)

    def _slanted_line(
        self, h: Any, at: Lines, scores: Any, amounts: Floats, within: Floats
    ) -> Floats:
        """Both indices move together, so the payout is not linear and may turn."""

        def paid(line: Lines, w: Floats) -> Floats:
            return self._paid({k: u[line] + self._loadings[k][0] * w for k, u in scores.items()})

        cuts = np.hstack(
            [(self._knot_cuts(k) - u[:, None]) / self._loadings[k][0] for k, u in scores.items()]
        )
        grid = _grid(cuts, 60)
        turning = lines.turns(paid, grid)
        grid = np.sort(np.hstack([grid, turning]))
        passes = [lines.roots(lambda i, w, a=a: paid(i, w) - a[i], grid) for a in amounts.T]  # type: ignore[misc]
        pieces = lines.pieces(np.hstack([cuts, turning, *passes]))
        return lines.integrate(lambda i, w: h(at[i], paid(i, w)), *pieces, within)
