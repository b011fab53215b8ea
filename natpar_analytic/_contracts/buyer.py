"""The measures of a contract that ask whether its buyer is better off."""

import math
from typing import Any

import numpy as np

from natpar_analytic._contracts.risk import Risk
from natpar_analytic._contracts.subject import structure_of
from natpar_analytic._engine.basis_measures import UNDEFINED, ratio
from natpar_analytic._engine.contract import ContractEngine
from natpar_analytic._engine.engines import engine_for
from natpar_analytic._engine.welfare import Buyer, worst_uncovered
from natpar_analytic._errors import DivergenceError, InputError
from natpar_analytic._model import checks
from natpar_analytic._model.design import Design
from natpar_analytic._model.terms import GROUND_UP, Layer
from natpar_analytic._numerics.arrays import TIE
from natpar_analytic._numerics.estimate import Numeric, Result
from natpar_analytic._warn import warn_of_data

# Beyond this aversion, a power of a small wealth would overflow.
_MOST_AVERSION = 20

_NO_YARDSTICK = (
    "the indemnity itself leaves this buyer worse off by {:.4g}, so a ratio above zero means a "
    "loss, and one below zero a gain. Judge the contract by its welfare_gain."
)


class BuyerMeasures:
    """What a contract does for its buyer, who bears the whole loss L and not only the indemnity.

    The buyer ends a season with W = wealth + (A − E[A]) − L. Here A is the exposure, and
    ``wealth`` is the mean wealth in a season with no loss, the exposed value included. A cover adds
    its payout P and takes the premium (1 + markup) · E[P]. The certainty equivalent of W is the
    sure wealth that is as good: E[W^(1 − r)]^(1/(1 − r)) at the aversion r, or exp E[ln W] at 1.

    The examples have ten equally likely losses, and a cover of the part above 550.
    """

    risk: Risk
    design: Design
    _engine: ContractEngine

    def welfare_gain(
        self, wealth: float, aversion: float = 2, markup: float = 0, *, error: bool = False
    ) -> Numeric:
        """The buyer's certainty equivalent with the contract, less that without it.

        Above zero, the contract passes Carter and Chiu's minimum quality standard.

        Parameters
        ----------
        wealth : float
            The buyer's mean wealth in a season with no loss, the exposed value included.
        aversion : float, default 2
            The relative risk aversion r, from 0 to 20.
        markup : float, default 0
            The premium is 1 + markup times the mean payout. Below 0 it is a subsidy.
        error : bool, default False
            Whether to give an `Estimate`, which has the numerical error too.

        Returns
        -------
        float or Estimate
            An amount of money.

        Raises
        ------
        InputError
            If the wealth can fall to zero, in which case it says how much is needed; or if the risk
            is that of one event and not of a season.

        Examples
        --------
        >>> from natpar_analytic import Continuous, Contract, SeasonTable
        >>> losses = range(0, 1000, 100)
        >>> contract = Contract(SeasonTable(losses, losses), Continuous(550, 1, on="index"))
        >>> round(contract.welfare_gain(1000, aversion=1.5, markup=0.25), 2)
        84.59
        """
        (gain,) = self._gains("welfare_gain", wealth, aversion, markup, indemnity=False)
        return gain.deliver("welfare_gain", self._engine.rtol, error)

    def relative_benefit(
        self, wealth: float, aversion: float = 2, markup: float = 0, *, error: bool = False
    ) -> Numeric:
        """The contract's `welfare_gain`, over that of the indemnity itself at the same markup.

        This is the relative insurance benefit of Kenduiywo and others (2021). At 1 the contract
        does as much for the buyer as the indemnity would, and below 0 it does harm.

        Parameters
        ----------
        wealth, aversion, markup : float
            As for `welfare_gain`.
        error : bool, default False
            Whether to give an `Estimate`, which has the numerical error too.

        Returns
        -------
        float or Estimate
            It is ``nan`` if the indemnity makes no difference to the buyer.

        Raises
        ------
        InputError
            As for `welfare_gain`.

        Warns
        -----
        DataWarning
            If the indemnity itself leaves the buyer worse off, which turns the ratio's sign.

        Examples
        --------
        >>> from natpar_analytic import Continuous, Contract, SeasonTable
        >>> losses = range(0, 1000, 100)
        >>> contract = Contract(SeasonTable(losses, losses), Continuous(550, 1, on="index"))
        >>> round(contract.relative_benefit(1000, aversion=1.5), 3)
        0.693
        """
        gain, best = self._gains("relative_benefit", wealth, aversion, markup, indemnity=True)
        if best.value < -best.error:
            warn_of_data([f"relative_benefit: {_NO_YARDSTICK.format(-best.value)}"])
            gain, best = (each._replace(value=-each.value) for each in (gain, best))
        share = ratio(gain, best) if best.value > best.error else UNDEFINED
        if math.isfinite(share.value):  # the divisor is a difference too
            share = share._replace(size=share.size + abs(share.value) * best.size / best.value)
        return share.deliver("relative_benefit", self._engine.rtol, error)

    def catastrophic_performance(
        self, level: float, markup: float = 0, *, error: bool = False
    ) -> Numeric:
        """E[P | L ≥ level] over the premium: what each unit of premium brings in a catastrophe.

        This is the catastrophic performance ratio of Morsink, Clarke and Mapfumo.

        Parameters
        ----------
        level : float
            The ground-up loss from which a season is a catastrophe.
        markup : float, default 0
            The premium is 1 + markup times the mean payout.
        error : bool, default False
            Whether to give an `Estimate`, which has the numerical error too.

        Returns
        -------
        float or Estimate
            It is ``nan`` if there is never such a loss, or the contract never pays.

        Examples
        --------
        >>> from natpar_analytic import Continuous, Contract, SeasonTable
        >>> losses = range(0, 1000, 100)
        >>> contract = Contract(SeasonTable(losses, losses), Continuous(550, 1, on="index"))
        >>> round(contract.catastrophic_performance(800), 9)
        3.75
        """
        what = "catastrophic_performance"
        level = checks.number(f"{what}: level", level, at_least=0)
        loading = 1 + checks.number(f"{what}: markup", markup, above=-1)
        paid = self._engine.payout._engine.mean
        given = paid
        loss = self.risk.loss._engine.distribution
        chance = loss.probability(np.array([level]), loss.rtol, closed=True).value[0]
        # At the greatest loss, only a point mass is more than the width of a tie.
        if chance <= 1e3 * TIE * (level >= loss.support[1]):
            given = UNDEFINED
        elif level:
            # This layer pays one amount in a catastrophe, and nothing otherwise.
            marked = self._under(Layer(level * (1 - 4 * TIE), level / 2, franchise=True))
            given = paid.plus(ratio(marked.covariance, marked.indemnity._engine.mean))
        performance = ratio(given, Result(*(loading * part for part in paid)))
        if performance.value < 0:  # by rounding
            performance = performance._replace(value=0.0)
        return performance.deliver(what, self._engine.rtol, error)

    def downside_effectiveness(self, *, error: bool = False) -> Numeric:
        """The share of the loss's upper semivariance that the payout removes.

        It is 1 − E[((L − P − E[L − P])⁺)²] / E[((L − E[L])⁺)²]. Unlike `hedge_effectiveness`, it
        does not hold a payout in a good season against the contract, beyond what that costs.

        Parameters
        ----------
        error : bool, default False
            Whether to give an `Estimate`, which has the numerical error too.

        Returns
        -------
        float or Estimate
            At most 1. It is ``nan`` if the loss's variance is zero or infinite.

        Examples
        --------
        >>> from natpar_analytic import Continuous, Contract, SeasonTable
        >>> losses = range(0, 1000, 100)
        >>> contract = Contract(SeasonTable(losses, losses), Continuous(550, 1, on="index"))
        >>> round(contract.downside_effectiveness(), 4)
        0.6427
        """
        whole = self._under(GROUND_UP)
        loss, paid = whole.indemnity._engine.mean, self._engine.payout._engine.mean
        net = loss.plus(paid._replace(value=-paid.value))
        left = UNDEFINED
        if math.isfinite(net.value):
            left = ratio(_semivariance(whole.basis, net), _semivariance(whole.indemnity, loss))
        removed = Result(1 - left.value, left.error, 1 + 2 * left.size)
        return removed.deliver("downside_effectiveness", self._engine.rtol, error)

    def _under(self, terms: Layer) -> ContractEngine:
        """The same design on the same risk, with other terms."""
        if terms == self.risk.terms:
            return self._engine
        structure = structure_of(self.risk)
        risk = self.risk._engine.kept(terms, lambda: structure.replaced(terms=terms))
        return engine_for(risk._engine, self.design)

    def _gains(
        self, what: str, wealth: Any, aversion: Any, markup: Any, *, indemnity: bool
    ) -> list[Result]:
        """The contract's gain in the certainty equivalent, and if asked for, the indemnity's."""
        wealth = checks.number(f"{what}: wealth", wealth)
        aversion = checks.number(f"{what}: aversion", aversion, at_least=0, at_most=_MOST_AVERSION)
        loading = 1 + checks.number(f"{what}: markup", markup, at_least=-1)
        risk, contract = self.risk._engine, self._engine
        if not risk.is_yearly:
            raise InputError(f"{what} is of a season's wealth, and an EventTable has single events")
        premium, of_indemnity = (
            Result(*(loading * part for part in law._engine.mean))
            for law in (contract.payout, contract.indemnity)
        )
        if not math.isfinite(premium.value):
            raise DivergenceError(f"{what}: the mean payout is infinite, and so is the premium")
        if risk.exposure.log_sd:
            worst = worst_uncovered(risk) - contract.payout._engine.distribution.support[0]
        else:
            worst = self._under(GROUND_UP).basis._engine.distribution.support[1]
        falls = [worst_uncovered(risk), worst + premium.value]
        falls += [worst_uncovered(risk, indemnified=True) + of_indemnity.value] * indemnity
        if wealth <= max(*falls, 0.0) * (1 + TIE):
            cause = "the worst loss and the premium"
            if risk.exposure.log_sd:
                cause = "the premium, and the mean of an exposure that may be next to nothing"
            raise checks.refusal(
                f"{what}: wealth",
                f"must be above {max(*falls, 0.0):.6g}, not {wealth:g}, or it could fall to zero. "
                f"It includes the exposed value, and must bear {cause}",
            )
        buyer = Buyer(risk, wealth, aversion)
        bare = risk.kept((Buyer, wealth, aversion), buyer.uninsured)
        covered = [buyer.insured(contract, premium, worst)]
        covered += [buyer.indemnified(of_indemnity)] if indemnity else []
        return [each.plus(bare._replace(value=-bare.value)) for each in covered]


def _semivariance(law: Any, mean: Result) -> Result:
    """E[((X − E[X])⁺)²]. Its slope in the mean is at most twice its square root."""
    centre = np.array([mean.value])
    value, error, size = law._engine.distribution.moment(2, centre, floor=centre).item()
    slope = 2 * math.sqrt(value) if math.isfinite(value) else 0.0
    return Result(value, error + slope * mean.error, size + slope * mean.size)
