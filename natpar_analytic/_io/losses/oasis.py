"""The tables of the Oasis platform, known by their headers.

They are those of the Open Results Data standard (ORD), in both its versions, and the older ones
of ktools. Many have a column of losses, but few have a row for each loss of each simulated year.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

from natpar_analytic._errors import InputError
from natpar_analytic._io.losses.columns import key


class OasisTable(NamedTuple):
    """A kind of table.

    Attributes
    ----------
    name : str
        What messages call it.
    marks : str
        Columns that, together, no table after it in the list has. "|" parts alternatives.
    row : str
        What one of its rows is.
    holds : str
        "years" if its rows can be summed by period; "events" if they can once each event has been
        given a year; "statistics" for other figures by event; and else "other".
    """

    name: str
    marks: str
    row: str
    holds: Literal["years", "events", "statistics", "other"] = "other"


_POINT, _AVERAGE = "a point of a curve", "a mean over all years"
_DRAW, _MEAN = "one sample of an event's loss", "an event's mean loss"
_QUANTILE, _EXPOSURE = "a quantile of an event's loss", "a part of the exposure"
_RP, _GROUP = "returnperiod|rp|eptype", "groupmethod|groupsetid"

SPLT = OasisTable(
    "sample period loss table (SPLT)", "period eventid summaryid sampleid loss", _DRAW, "years"
)
_RESULTS = (
    OasisTable("group exceedance probability table (GEPT)", f"{_GROUP} {_RP}", _POINT),
    OasisTable(
        "group period loss table (GPLT)", f"{_GROUP} groupperiod|period", "an event's loss", "years"
    ),
    OasisTable("group average loss table (GALT)", f"{_GROUP} meanloss|mean", _AVERAGE),
    OasisTable("per-sample exceedance probability table (PSEPT)", "eptype sampleid", _POINT),
    OasisTable("exceedance probability table (EPT)", "eptype summaryid|epcalc|epmethod", _POINT),
    SPLT,
    OasisTable("moment period loss table (MPLT)", "summaryid period meanloss", _MEAN, "statistics"),
    OasisTable(
        "quantile period loss table (QPLT)", "summaryid period quantile", _QUANTILE, "statistics"
    ),
    OasisTable("moment event loss table (MELT)", "summaryid eventid meanloss", _MEAN, "events"),
    OasisTable(
        "quantile event loss table (QELT)", "summaryid eventid quantile", _QUANTILE, "events"
    ),
    OasisTable("sample event loss table (SELT)", "summaryid eventid sampleid", _DRAW, "events"),
    OasisTable("average loss convergence table (ALCT)", "summaryid meanloss samplesize", _AVERAGE),
    OasisTable(
        "average loss table (ALT)", "summaryid meanloss sampletype|losstype|lossmethod", _AVERAGE
    ),
    OasisTable("pltcalc table", "periodno eventid mean type|standarddeviation", _MEAN, "years"),
    OasisTable("eltcalc table", "summaryid eventid mean", _MEAN, "events"),
    OasisTable("gulcalc item table", "eventid itemid sidx", _DRAW, "events"),
    OasisTable("gulcalc coverage table", "eventid coverageid sidx", _DRAW, "events"),
    OasisTable("fmcalc table", "eventid outputid sidx", _DRAW, "events"),
    OasisTable("summarycalc table", "eventid summaryid sidx", _DRAW, "events"),
    OasisTable("leccalc wheatsheaf table", "summaryid returnperiod sidx", _POINT),
    OasisTable("leccalc table", "summaryid returnperiod", _POINT),
    OasisTable("aalcalc table", "summaryid type mean standarddeviation|meansquared", _AVERAGE),
    OasisTable("aalcalcmeanonly table", "summaryid type mean", _AVERAGE),
)
# These have no losses. Once a user has joined some to one of them, it is a table like any other.
_INPUTS = (
    OasisTable("occurrence file", "eventid periodno occyear|occdateid", "the date of an event"),
    OasisTable("periods file", "periodno weighting", "the weight of a period"),
    OasisTable("getmodel table", "eventid binindex probto", "a point of a damage distribution"),
    OasisTable("footprint file", "eventid areaperilid intensitybinid", "the chance of a hazard"),
    OasisTable("vulnerability file", "vulnerabilityid damagebinid", "the chance of a damage"),
    OasisTable("damage bin dictionary", "binindex binfrom binto", "a range of damage"),
    OasisTable("items file", "itemid coverageid areaperilid", _EXPOSURE),
    OasisTable("coverages file", "coverageid tiv", _EXPOSURE),
    OasisTable("summary-info file", "summaryid tiv", _EXPOSURE),
    OasisTable("error log (ELOG)", "locnumber errormessage", "a location that was not modelled"),
    OasisTable("table of rejected exposure (REJEXP)", "summaryid errormessage", _EXPOSURE),
    OasisTable("table of modelled exposure (DOMEXP)", "summaryid domainexposure", _EXPOSURE),
)
_LOSS = re.compile("loss|indemnity|payout|gross|net|claim|amount|gul?$")

_PERIODS = ("groupperiod", "period", "periodno")
# The roles that Oasis's own columns can play. One that a user has added can play any.
_PLAYS = {
    "loss mean meanloss": "loss indemnity payout",
    "groupperiod period periodno year occyear": "year",
    "eventid": "event",
    "sampleid sidx": "sample",
    "periodweight": "weight rate",
    "eventrate": "rate",
}
_ROLES = {name: roles.split() for names, roles in _PLAYS.items() for name in names.split()}
_OTHER_FIELDS = (
    "month day hour minute occmonth occday occdateid dateid chanceofloss sdloss sdlossind "
    "sdlosscor maxloss exposurevalue impactedexposure impactednumlocs footprintexposure "
    "footprintnumlocs meanimpactedexposure meanimpactednumlocs maximpactedexposure "
    "maximpactednumlocs outputsetid groupeventsetid"
)
_FIELDS = {
    *_ROLES,
    *_OTHER_FIELDS.split(),
    *(name for table in _RESULTS for name in table.marks.replace("|", " ").split()),
}

GIVE_SPLT = "for the simulated years give the sample period loss table (SPLT)"
GIVE_MELT = "for each event's rate and loss give the moment event loss table (MELT)"


def refusal(source: str, oasis: OasisTable | None, problem: str) -> InputError:
    """The error for a whole table, which names it if it is one of Oasis's."""
    kind = f"this is Oasis's {oasis.name}, in which a row is {oasis.row}; " if oasis else ""
    return InputError(kind + problem, place=source)


def identify(header: Iterable[str], amounts: Iterable[str] = ()) -> OasisTable | None:
    """Which of Oasis's tables has this header, if any. `amounts` are the columns read as losses."""
    keys = set(map(key, header))

    def fits(table: OasisTable) -> bool:
        if table.row == _POINT and "eventid" in keys:  # a curve has no events
            return False
        return all(keys.intersection(mark.split("|")) for mark in table.marks.split())

    joined = any(key(name) in keys and _LOSS.search(key(name)) for name in amounts)
    return next(filter(fits, _RESULTS if joined else _RESULTS + _INPUTS), None)


def require_years(
    source: str, oasis: OasisTable, header: Iterable[str], roles: Mapping[str, str] | None
) -> None:
    """Refuse a table whose rows cannot be summed by year, with its columns in these `roles`.

    They are None if they could not be told, and then only an SPLT is worth the user's trouble.
    """
    if roles is None:
        if oasis != SPLT:
            raise refusal(source, oasis, GIVE_SPLT) from None
        return
    unplaced = "year" not in roles and (oasis.holds == "events" or period_column(header))
    if unplaced or oasis.holds in ("statistics", "other"):
        raise refusal(source, oasis, GIVE_SPLT)
    if fault := misplaced(roles):
        raise refusal(source, oasis, fault)


def period_column(header: Iterable[str]) -> str | None:
    """The column that numbers the periods of an Oasis table. Its Year is only part of a date."""
    named = {key(name): name for name in header}
    return next((named[name] for name in _PERIODS if name in named), None)


def misplaced(roles: Mapping[str, str]) -> str | None:
    """What is wrong, if one of Oasis's columns has been given a role that it cannot play."""
    for role, name in roles.items():
        # Any column can choose the rows to read, as the summary does.
        if role != "summary" and key(name) in _FIELDS and role not in _ROLES.get(key(name), ()):
            return f'its column "{name}" is not the {role}'
    return None
