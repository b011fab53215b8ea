"""Dependence between the event tables of a portfolio, through the events that they share."""

from dataclasses import dataclass

from natpar_analytic._model.notebook import Printed


@dataclass(frozen=True)
class SharedEvents(Printed):
    """The dependence of regions that are hit by the same events.

    In a `Portfolio` of compounds on event tables, rows with the same ``event`` id are one event,
    and must have the same rate. Ids are compared as text. An event that a table leaves out costs
    that region nothing. In the occurrence view, an event's amount is its sum over the regions.

    Examples
    --------
    >>> from natpar_analytic import Compound, EventTable, Portfolio
    >>> north = Compound(EventTable(rate=[0.5, 0.2], loss=[10, 60], event=[1, 2]))
    >>> south = Compound(EventTable(rate=[0.2, 0.05], loss=[30, 200], event=[2, 3]))
    >>> book = Portfolio({"north": north, "south": south}, SharedEvents())
    >>> book.occurrence.indemnity.return_level(10)
    90.0
    """
