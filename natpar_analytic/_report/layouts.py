"""The files that each command can write. No two share a name, so all can share a folder.

The headers are those that were released, by which tables are known where no page has their digests.
"""

from collections.abc import Iterator

from natpar_analytic._io.folder import Layout
from natpar_analytic._io.scenario.read import Scenario
from natpar_analytic._io.scenario.risks import ModelBlocks, SeasonBlocks

_FIGURES = "scope,design,amount,measure,at,value,error"
_FITS = "scope,record,family,measure,at,value,standard_error,low,high"


def _ord(prefix: str) -> dict[str, str]:
    return {
        f"{prefix}_ept.csv": "SummaryId,EPCalc,EPType,ReturnPeriod,Loss",
        f"{prefix}_alt.csv": "SummaryId,SampleType,MeanLoss,SDLoss",
        f"{prefix}_summary.csv": "SummaryId,scope,design,amount,mean_error,ept_error",
    }


REPORT = Layout(
    "report.html",
    {
        "figures.csv": _FIGURES,
        "curves.csv": _FIGURES,
        **_ord("ord"),
        "fits.csv": _FITS,
        "intervals.csv": "scope,design,amount,measure,at,value,low,high,level,record",
        "backtest.csv": "scope,design,season,reading,site,events,expected_indemnity,payout",
        "season_payouts.csv": "scope,design,season,site,weight,loss,indemnity,payout,"
        "held_out_payout",
    },
)
VERIFICATION = Layout(
    "verify.html",
    {
        "verify_checks.csv": "view,amount,check,at,level,expected,observed,lower,upper,bias,"
        "detectable,p_value,passed",
        "verify_curves.csv": "view,amount,level,expected,observed,lower,upper",
        **_ord("exact"),
        **_ord("simulated"),
    },
)
SENSITIVITIES = Layout(
    "sensitivities.html",
    {
        "sensitivities.csv": "figure,parameter,value,derivative,elasticity,error,"
        "(second,second_error,)?side,note,step,effect"
    },
)
FIT = Layout("fit.html", {"fit.csv": _FITS})


def report_tables(scenario: Scenario, *, pricing_only: bool) -> Iterator[str]:
    """The tables that this scenario's report will have, as far as is known before the work."""
    models = [blocks for blocks in scenario.risks.values() if isinstance(blocks, ModelBlocks)]
    families = {record.family for blocks in models for record in blocks.records.values()}
    yield from ("figures.csv", "curves.csv")
    if families:
        yield "fits.csv"
    if scenario.designs and any(isinstance(b, SeasonBlocks) for b in scenario.risks.values()):
        yield "season_payouts.csv"
    if not pricing_only:
        yield from _ord("ord")
        if families:
            yield "backtest.csv"
        if families - {"empirical"}:
            yield "intervals.csv"
