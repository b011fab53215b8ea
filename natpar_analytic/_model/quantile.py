"""A level given by its probability."""

from dataclasses import dataclass

from natpar_analytic._model.checks import store_number


@dataclass(frozen=True)
class Quantile:
    """A level given as a quantile: of ground-up loss for an attachment, of the reading for a knot.

    It becomes a number when the risk or contract is built.

    Parameters
    ----------
    p : float
        The probability of being at or below the level, whichever side pays. So a 1-in-20 cold
        trigger is ``Quantile(0.05)``.

    Raises
    ------
    InputError
        If ``p`` is not above 0 and below 1.

    Examples
    --------
    >>> from scipy import stats
    >>> from natpar_analytic import Fixed, Layer, PowerDamage, Risk
    >>> risk = Risk(stats.uniform(), PowerDamage(0, 1, 1), Fixed(100), Layer(Quantile(0.9)))
    >>> round(risk.terms.attachment, 6)
    90.0
    """

    p: float

    def __post_init__(self) -> None:
        store_number(self, "p", above=0, below=1)
