"""Each figure as a mean over the site and the payout. Money is of the order of 100."""

import math
from functools import cached_property

import numpy as np

from validation.several.oracle import lines
from validation.several.oracle.lines import Lines
from validation.several.oracle.loss import TIE, GivenSite
from validation.several.oracle.states import States
from validation.simulator import Fixed, Floats

_MONEY, _CHANCE = 10.0, 0.1  # the usual sizes of a mean amount and of a probability


def _smooth(site: GivenSite) -> Floats:
    return site.loss_breaks()[:, :0]


def _at_zero(site: GivenSite) -> Floats:
    return site.loss_breaks()[:, :1]


def _sum(p: Floats, x: float) -> Floats:
    """p + x, which is zero if it would be on paper."""
    return np.where(np.abs(p + x) <= TIE * abs(x), 0.0, p + x)


class Oracle:
    """A contract's figures, with the names of the package's."""

    def __init__(self, states: States) -> None:
        self._states, self._mean = states, states.mean
        self._gains: dict[tuple[float, float, float], float] = {}

    def mean(self, amount: str) -> float:
        if amount == "overpayment":
            return self._shortfall - self._owed + self._paid
        return self._paid if amount == "payout" else self._shortfall

    def sf(self, amount: str, x: float) -> float:
        """For x of at least 0."""

        def passes(site: GivenSite, at: Lines, p: Floats) -> Floats:
            if amount == "payout":
                return np.where(p > x * (1 + TIE), 1.0, 0.0)
            if amount == "shortfall":
                return site.owes_more(at, (p + x) * (1 + TIE))
            room = _sum(p, -x)
            return (room > 0) * (1 - site.owes_more(at, room * (1 - TIE)))

        def breaks(site: GivenSite) -> Floats:
            own = _at_zero(site) if amount == "payout" else site.indemnity_breaks()
            return own + (-x if amount == "shortfall" else x)

        return self._mean(passes, breaks, _CHANCE)

    def covariance(self) -> float:
        def product(site: GivenSite, at: Lines, p: Floats) -> Floats:
            return p * site.stop_loss(np.arange(at.max(initial=0) + 1), np.zeros(()))[at]

        return self._mean(product, _smooth, _MONEY**2) - self._owed * self._paid

    def hit_rate(self) -> float:
        hits = self._mean(lambda s, at, p: (p > 0) * s.owes_more(at, 0 * p), _at_zero, _CHANCE)
        return hits / self._states.of_site(
            lambda s, at: s.owes_more(at, np.zeros(len(at))), _CHANCE
        )

    def catastrophic_performance(self, level: float, markup: float) -> float:
        def struck(site: GivenSite, at: Lines) -> Floats:
            return site.moment(0, at, level * (1 - TIE))

        paid = self._mean(
            lambda site, at, p: p * struck(site, at), _smooth, _MONEY * _CHANCE, level
        )
        return paid / self._states.of_site(struck, _CHANCE) / ((1 + markup) * self._paid)

    def downside_effectiveness(self) -> float:
        def square(site: GivenSite, at: Lines, x: Floats | float) -> Floats:
            """E[((L − x)⁺)²]."""
            return (
                site.moment(2, at, x)
                - 2 * x * site.moment(1, at, x)
                + x * x * site.moment(0, at, x)
            )

        loss = self._states.of_site(lambda site, at: site.moment(1, at, 0), _MONEY)
        net = loss - self._paid
        left = self._mean(
            lambda site, at, p: square(site, at, p + net),
            lambda s: s.loss_breaks() - net,
            _MONEY**2,
        )
        return 1 - left / self._states.of_site(lambda s, at: square(s, at, loss), _MONEY**2)

    def welfare_gain(self, wealth: float, aversion: float, markup: float) -> float:
        def utility(site: GivenSite, at: Lines, net: Floats) -> Floats:
            total = np.zeros(len(at))
            for chance, kept in site.kept:
                total += chance[at] * _utility((rest + kept[at] + net) / wealth, aversion)
            return total

        def gained(site: GivenSite, at: Lines, p: Floats) -> Floats:
            """The change alone is integrated, since it is far smaller than the utility."""
            every = np.arange(at.max(initial=0) + 1)
            return utility(site, at, p - premium) - utility(site, every, np.zeros(len(every)))[at]

        key, rest = (wealth, aversion, markup), wealth - self._mean_exposure
        if key not in self._gains:
            premium = (1 + markup) * self._paid
            bare = self._states.of_site(lambda site, at: utility(site, at, np.zeros(len(at))), 1)
            change = self._mean(gained, _smooth, 0.01)
            self._gains[key] = wealth * (_sure(bare + change, aversion) - _sure(bare, aversion))
        return self._gains[key]

    def relative_benefit(self, wealth: float, aversion: float, markup: float) -> float:
        """Not for a beta damage, whose nodes are not cut at the layer's ends."""
        terms, rest = self._states.risk.terms, wealth - self._mean_exposure

        def sure(share: float) -> float:
            def utility(site: GivenSite, at: Lines) -> Floats:
                def given(line: Lines, v: Floats) -> Floats:
                    a, total = site.exposure(line, v), np.zeros(len(line))
                    for chance, damage in site.outcomes:
                        loss = a * damage[line]
                        net = share * (terms.indemnity(loss) - (1 + markup) * self._owed)
                        total += chance[line] * _utility((rest + a - loss + net) / wealth, aversion)
                    return total

                whole = lines.pieces(np.zeros((len(at), 0)))
                return lines.integrate(given, *whole, np.full(len(at), 1e-13))

            return wealth * _sure(self._states.of_site(utility, 10), aversion)

        return self.welfare_gain(wealth, aversion, markup) / (sure(1) - sure(0))

    @property
    def _mean_exposure(self) -> float:
        exposure = self._states.risk.exposure
        return exposure.value if isinstance(exposure, Fixed) else vars(exposure)["mean"]

    @cached_property
    def _paid(self) -> float:
        return self._mean(lambda site, at, p: p, _smooth, _MONEY)

    @cached_property
    def _owed(self) -> float:
        return self._states.of_site(lambda site, at: site.stop_loss(at, np.zeros(len(at))), _MONEY)

    @cached_property
    def _shortfall(self) -> float:
        return self._mean(GivenSite.stop_loss, GivenSite.indemnity_breaks, _MONEY)


def _utility(wealth: Floats, aversion: float) -> Floats:
    return np.log(wealth) if aversion == 1 else wealth ** (1 - aversion)


def _sure(utility: float, aversion: float) -> float:
    return math.exp(utility) if aversion == 1 else utility ** (1 / (1 - aversion))
