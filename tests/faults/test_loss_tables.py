"""Loss tables and event tables whose rows are not what a sum takes them for."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import natpar_analytic as npa
from natpar_analytic._io.scenario.read import read_scenario

DATA = Path(__file__).parent / "data"
DATED = "Period,PeriodWeight,EventId,Year,Month,Day,Hour,Minute,SummaryId"
MOMENTS = "ChanceOfLoss,MeanLoss,SDLoss,MaxLoss,FootprintExposure,MeanImpactedExposure"
SPLT = f"{DATED},SampleId,Loss,ImpactedExposure"
MELT = f"EventId,SummaryId,SampleType,EventRate,{MOMENTS},MaxImpactedExposure"
PLT = "type,summary_id,period_no,event_id,mean,standard_deviation,exposure_value"
GPLT = (
    "groupset_id,outputset_id,groupeventset_id,SummaryId,GroupPeriod,Period,EventId,LossType,Loss"
)
# The headers in the ORD schema, in ktools' manual, and as oasislmf and ods-tools write them.
PUBLISHED = [
    ("(SELT)", "EventId,SummaryId,SampleId,Loss,ImpactedExposure,ImpactedNumLocs"),
    ("(MELT)", MELT),
    ("(QELT)", "EventId,SummaryId,Quantile,Loss"),
    ("(MPLT)", f"{DATED},SampleType,{MOMENTS},MaxImpactedExposure"),
    ("(QPLT)", f"{DATED},Quantile,Loss"),
    ("(EPT)", "SummaryId,EPCalc,EPType,ReturnPeriod,Loss"),
    ("(EPT)", "SummaryId,EPMethod,EPType,ReturnPeriod,Loss,SDLoss,MaxLoss"),
    ("(PSEPT)", "SummaryId,SampleId,EPType,ReturnPeriod,Loss"),
    ("(ALT)", "SummaryId,SampleType,MeanLoss,SDLoss,SourceExposure,SourceNumLocs"),
    ("(ALT)", "SummaryId,SampleType,MeanLoss"),
    ("(ALT)", "SummaryId,LossMethod,MeanLoss,SDLoss"),
    ("(ALCT)", "SummaryId,MeanLoss,SDLoss,SampleSize,LowerCI,UpperCI,StandardError,RelativeError"),
    ("(GPLT)", GPLT),
    ("(GALT)", "groupset_id,SummaryId,LossType,MeanLoss,SDLoss"),
    ("(GEPT)", "groupset_id,SummaryId,EPCalc,EPType,ReturnPeriod,Loss"),
    ("(GEPT)", "SummaryId,GroupMethod,EPType,ReturnPeriod,Loss"),
    ("(ELOG)", "PortNumber,AccNumber,LocNumber,Coverage,PerilCode,ErrorMessage"),
    ("(DOMEXP)", "SummaryId,SourceExposure,SourceNumLocs,DomainExposure,DomainNumLocs"),
    ("(REJEXP)", "SummaryId,ErrorMessage,SourceExposure,SourceNumLocs"),
    ("summary-info", "summary_id,LocNumber,tiv"),
    ("gulcalc item", "event_id,item_id,sidx,loss"),
    ("gulcalc coverage", "event_id,coverage_id,sidx,loss"),
    ("fmcalc", "event_id,output_id,sidx,loss"),
    ("summarycalc", "event_id,summary_id,sidx,loss"),
    ("eltcalc", "summary_id,type,event_id,mean,standard_deviation,exposure_value"),
    ("pltcalc", f"{PLT},occ_year,occ_month,occ_day"),
    ("pltcalc", f"{PLT},date_id"),
    ("aalcalc table", "summary_id,type,mean,standard_deviation,exposure_value"),
    ("aalcalc table", "summary_id,type,mean,mean_squared,max_exposure_value"),
    ("aalcalcmeanonly", "summary_id,type,mean"),
    ("leccalc", "summary_id,return_period,loss"),
    ("leccalc", "summary_id,type,return_period,loss"),
    ("leccalc wheatsheaf", "summary_id,sidx,return_period,loss"),
    ("getmodel", "event_id,areaperil_id,vulnerability_id,bin_index,prob_to,bin_mean"),
    ("occurrence", "event_id,period_no,occ_year,occ_month,occ_day"),
    ("occurrence", "event_id,period_no,occ_date_id"),
    ("periods", "period_no,weighting"),
    ("footprint", "event_id,areaperil_id,intensity_bin_id,probability"),
    ("vulnerability", "vulnerability_id,intensity_bin_id,damage_bin_id,probability"),
    ("damage bin", "bin_index,bin_from,bin_to,interpolation,damage_type"),
    ("items", "item_id,coverage_id,areaperil_id,vulnerability_id,group_id"),
    ("coverages", "coverage_id,tiv"),
]
VERSIONS = {"type", "sampletype", "losstype", "sampleid", "sidx", "quantile", "eptype"}
RISK = npa.Risk(npa.Empirical([0, 1], [0.9, 0.1]), npa.PowerDamage(0, 1, 1), npa.Fixed(1e6))


def aal(table, **options):
    return npa.ord_tables(table, **options).alt["MeanLoss"][0]


def two_versions(header):
    """One event of one period, in two rows that differ in their type, sample or quantile."""
    names = header.split(",")
    return pd.DataFrame({name: [1, 1 + (name.lower() in VERSIONS)] for name in names})


def saved(frame, folder, **options):
    frame.to_csv(folder / "t.csv", index=False, **options)
    return folder / "t.csv"


def events(frame, folder, keys='rate = "rate", loss = "loss"'):
    saved(frame, folder)
    (folder / "s.toml").write_text(f'format = 1\n[risks.a]\nevents = {{ file = "t.csv", {keys} }}')
    return read_scenario(folder / "s.toml").risks["a"].build()


def yearly_mean(table):
    return table.frequency.mean() * table.loss.mean()


def splt(periods, weights, losses=1e6):
    frame = pd.DataFrame(dict.fromkeys(SPLT.split(","), 1), index=range(len(periods)))
    return frame.assign(Period=periods, EventId=periods, PeriodWeight=weights, Loss=losses)


@pytest.mark.parametrize(("name", "header"), PUBLISHED)
def test_oasis_tables_without_years_are_refused_by_name(name, header, tmp_path):
    plain = two_versions(header)
    altered = plain.iloc[:, ::-1].rename(columns=str.upper).assign(note="x")
    for frame in (plain, altered):
        mappings = [{}, *({"loss": column} for column in plain)]
        amount = next((c for c in plain if c.lower() in ("loss", "mean", "meanloss")), None)
        for role in ("year", "sample", "weight", "event") if amount else ():
            mappings += [{"loss": amount, role: column} for column in [*plain, None]]
        for table in (frame, saved(frame, tmp_path)):
            for columns in mappings:
                with pytest.raises(npa.InputError, match=f"Oasis's [^,]*{re.escape(name)}") as e:
                    aal(table, periods=10, columns=columns)
                assert "columns =" not in str(e.value)


def test_an_splt_is_read_rightly_or_refused_whatever_the_columns():
    table = splt([1, 1, 1, 2], 0.25, [999, 10, 30, 80]).assign(SampleId=[-1, 1, 2, 1])
    assert aal(table.iloc[:, ::-1].rename(columns=str.lower), periods=4) == 120 / 8
    slips = {"sample": None}, {"year": "Year"}, {"year": "EventId"}, {"loss": "ImpactedExposure"}
    for columns in slips:
        with pytest.raises(npa.InputError, match=r"\(SPLT\)"):
            aal(table, periods=4, columns=columns)


def test_pltcalc_is_read_one_type_at_a_time():
    with pytest.raises(npa.InputError, match=r'pltcalc.*"type" holds 1, 2'):
        aal(DATA / "pltcalc.csv", periods=10, columns={"loss": "mean"})
    sampled = pd.read_csv(DATA / "pltcalc.csv").query("type == 2")
    with pytest.warns(npa.DataWarning, match="lack the uncertainty"):
        assert aal(sampled, periods=10, columns={"loss": "mean"}) == 250


def test_a_group_s_years_are_its_own_periods():
    table = two_versions(GPLT).assign(LossType=2, GroupPeriod=[1, 3], Loss=[10, 30])
    top = npa.ord_tables(table, periods=4, return_periods=[4])
    assert (top.alt["MeanLoss"][0], top.ept["Loss"].max()) == (10, 30)


LOSSES = [10, 50, 100, 200]
TWICE = {"year": [1, 1, 2, 2], "loss": LOSSES}


@pytest.mark.parametrize(
    ("table", "columns", "message"),
    [
        ({"Return Period (years)": [10, 50, 100, 250]}, {}, "point of a curve"),
        ({"RP": ["1 in 10", "1 in 50", "1 in 100", "1 in 250"]}, {}, "point of a curve"),
        ({"rp": [1, 2, 3, 4]}, {"year": "rp"}, "point of a curve"),
        ({"AEP %": [10, 2, 1, 0.4]}, {}, "point of a curve"),
        ({"exceedance": [0.1, 0.02, 0.01, 0.004]}, {"weight": "exceedance"}, "point of a curve"),
        ({"probability": [0.1, 0.02, 0.01, 0.004]}, {}, "point of a curve"),
        ({"percentile": [90, 95, 99, 99.5]}, {}, "point of a curve"),
        ({"rate": [0.1] * 4}, {}, "an event with its rate"),
        ({"rate": [0.1] * 4}, {"weight": "rate"}, "an event with its rate"),
        ({"statistic": ["p5", "p50", "p90", "p99"]}, {}, "versions of the same"),
        (TWICE | {"Perspective": ["GU", "GR"] * 2}, {}, "GU, GR, which are versions"),
        (TWICE | {"quantile": [0.5, 0.9] * 2}, {}, "point of a curve"),
        (TWICE | {"sidx": [1, 2] * 2}, {}, '"sample": "sidx"'),
        (TWICE | {"event": [7, 7, 8, 8], "type": ["gross", "net"] * 2}, {}, "versions"),
        (TWICE | {"event": ["a", "Total", "b", "Total"]}, {}, "summary row"),
        ({"label": ["a", "b", "c", "Total"]}, {}, "summary row"),
    ],
)
def test_other_tables_without_years_are_refused(table, columns, message, tmp_path):
    frame = pd.DataFrame({"loss": LOSSES} | table)
    frame.to_parquet(tmp_path / "t.parquet")
    for form in (frame, saved(frame, tmp_path), tmp_path / "t.parquet"):
        with pytest.raises(npa.InputError, match=message):
            aal(form, columns=columns)


@pytest.mark.parametrize(
    ("table", "mean", "message"),
    [
        (TWICE | {"type": ["flood", "wind"] * 2}, 180, 'differ in "type"'),
        (TWICE | {"event": [7, 7, 8, 9]}, 180, 'again in 1 of the 4 rows, first for "7"'),
        (TWICE | {"event": ["a", "b", "c", "c"]}, 180, 'first for "c"'),
        ({"return_period": [1, 1.33, 2, 4]}, 90, "points of a curve"),
        ({"SimYear": [1, 1, 2, 2]}, 90, 'share a "SimYear"'),
        ({"event_id": [1, 2, 3, 4]}, 90, "makes it an event"),
        ({"year": [1, 2, 3, 4], "prob": [0.7, 0.1, 0.1, 0.1]}, 90, '"prob" is not used'),
        ({"year": [1, 2, 3, 4], "weight": [5e-4] * 4}, 90, "sum to only 0.002"),
        (TWICE | {"sample": [1, 5, 1, 5]}, 36, "samples is taken as 5"),
    ],
)
def test_a_doubtful_table_is_read_with_a_warning(table, mean, message):
    with pytest.warns(npa.DataWarning, match=message):
        assert aal({"loss": LOSSES} | table) == pytest.approx(mean)


@pytest.mark.parametrize(
    ("table", "mean"),
    [
        (TWICE | {"event": [1, 2, 3, 4], "type": ["flood", "wind"] * 2, "rate": [0.1] * 4}, 180),
        (TWICE | {"event": [1, 2, 1, 3], "quantile": [0.3, 0.9, 0.1, 0.5]}, 180),
        (TWICE | {"event": [1, 1, 2, 3], "day": [5, 200, 9, 9], "perspective": ["GU"] * 4}, 180),
        ({"year": [1, 2, 3, 4], "return_period": [1, 1.33, 2, 4]}, 90),
        ({"frequency": [1, 3, 2, 5], "probability": [0.25] * 4}, 90),
    ],
)
def test_an_annotated_table_is_read_in_silence(table, mean):
    assert aal({"loss": LOSSES} | table) == mean


def test_weights_that_print_as_an_even_share_are_that(tmp_path):
    weights = np.r_[1.5, 0.5, np.ones(9998)] * 1.25e-5
    file = saved(splt(np.arange(1, 10_001), weights), tmp_path, float_format="%.6f")
    assert "0.000013" in file.read_text()
    with pytest.warns(npa.DataWarning, match="rounding could move the mean loss by 3.8%"):
        assert aal(file, periods=80_000) == pytest.approx(125_000)
    with pytest.warns(npa.DataWarning, match="rounding could move"):
        assert "rounding could move" in npa.verify(RISK, file, periods=80_000).notes[0]


@pytest.mark.parametrize("weight", [1e-4, 5e-4, 2e-3, 5e-3])
def test_equal_weights_need_not_be_an_even_share(weight):
    assert aal(splt(np.arange(1, 101), weight), periods=1000) == pytest.approx(weight * 1e8)


def test_weights_printed_as_zero():
    with pytest.warns(npa.DataWarning, match="Every weight is 0"):
        assert aal(splt([1, 2], 0.0), periods=4_000_000) == pytest.approx(0.5)
    with pytest.warns(npa.DataWarning, match="rounding could move"):
        aal(splt([1, 2], [0.001, 0.0], [1, 1e6]), periods=1000)
    with pytest.raises(npa.InputError, match="more digits"):
        aal(splt([1, 2], 0.0), periods=1000)


@pytest.mark.parametrize("form", ["%.4f", "%.5f", "%.6f", "%.8f", "%.2g", "%.3g", "%.17g"])
@pytest.mark.parametrize("periods", [3000, 7000, 30_000, 80_000, 700_000])
@pytest.mark.parametrize("spread", [0, 0.5])
def test_rounded_weights_give_the_mean_or_a_warning(form, periods, spread):
    rng = np.random.default_rng(periods)
    exact = np.r_[1.5, 0.5, rng.lognormal(0, spread, 298)] / periods
    printed, loss = np.char.mod(form, exact).astype(float), rng.lognormal(5, 1, 300)
    years = np.arange(1, 301)
    tables = [{"year": years, "weight": printed, "loss": loss}]
    for table in tables + [splt(years, printed, loss)] * (form == "%.6f"):
        if not printed.any():
            with pytest.raises(npa.InputError, match="every weight is 0"):
                aal(table, periods=periods)
            continue
        mean, told = outcome(lambda table=table: aal(table, periods=periods))
        assert told or mean == pytest.approx(exact @ loss, rel=0.005)
        assert not (told and form == "%.17g")


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["a", "a"], r'row 1 \(counted from 0\): event "a" is also on row 0'),
        (np.array([7, 7]), 'event "7" is also'),
        (["a", "a "], 'event "a" is also'),
        (["a", "Total"], "summary row"),
    ],
)
def test_each_row_of_an_event_table_is_one_event(names, message):
    with pytest.raises(npa.InputError, match=message):
        npa.EventTable([0.1, 0.1], [30, 70], event=names)


@pytest.mark.parametrize(("name", "header"), PUBLISHED)
def test_no_oasis_table_is_doubled_as_events(name, header, tmp_path):
    frame = two_versions(header).assign(rate=0.1)
    loss = next((c for c in frame if c.lower() in ("loss", "mean", "meanloss")), frame.columns[0])
    with pytest.raises(npa.InputError, match=f"Oasis's [^,]*{re.escape(name)}"):
        events(frame, tmp_path, f'rate = "rate", loss = "{loss}"')


def test_a_melt_is_read_by_type_and_summary(tmp_path):
    both = two_versions(MELT).assign(EventRate=0.1, MeanLoss=[30, 40])
    frame = pd.concat([both, both.assign(SummaryId=2)])
    keys = 'rate = "EventRate", loss = "MeanLoss"'
    with pytest.raises(npa.InputError, match='"SummaryId" holds 1, 2'):
        events(frame, tmp_path, keys + ", where = { SampleType = 2 }")
    keys += ", where = { SampleType = 2, SummaryId = 1 }"
    assert yearly_mean(events(frame, tmp_path, keys)) == pytest.approx(4)
    with pytest.warns(npa.DataWarning, match="only six decimals"):
        events(frame.assign(EventRate=0.000013), tmp_path, keys)


def test_a_curve_is_not_read_as_events_in_silence(tmp_path):
    curve = pd.DataFrame({"RP": [10, 50, 100], "rate": [0.1, 0.02, 0.01], "loss": [10, 50, 100]})
    with pytest.raises(npa.InputError, match="not the rate of one event"):
        events(curve.rename(columns={"rate": "AEP"}), tmp_path, 'rate = "AEP", loss = "loss"')
    with pytest.warns(npa.DataWarning, match="may be an exceedance curve"):
        events(curve, tmp_path)
    steps = curve.assign(rate=[0.08, 0.01, 0.01])
    assert yearly_mean(events(steps, tmp_path)) == pytest.approx(2.3)
    with pytest.warns(npa.DataWarning, match="comes again in 1 of the 3 rows"):
        events(steps.assign(EventID=[1, 2, 2]), tmp_path)


def outcome(work):
    """The figures or the refusal, and the warnings."""
    with warnings.catch_warnings(record=True, action="always") as heard:
        try:
            result = work()
        except npa.InputError as error:
            result = error
    return result, [str(warning.message) for warning in heard]


def damaged(frame, rng, damage):
    """The table, and the position of the row at fault."""
    row = int(rng.integers(1, len(frame)))
    if damage == "copy":
        return pd.concat([frame, frame.iloc[[row]]], ignore_index=True), len(frame)
    if damage == "versions":
        return pd.concat([frame.assign(perspective=p) for p in "AB"], ignore_index=True), None
    if damage:
        column, cell = damage
        frame = frame.assign(**{column: frame[column].where(frame.index != row, cell)})
    return frame, row


FAULTS = [None, "copy", ("loss", -1.0), ("loss", np.nan), ("loss", np.inf), ("event", "Total")]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("damage", [*FAULTS, "versions", ("year", 2.5), ("weight", -0.1)])
def test_a_loss_table_is_the_same_by_file_frame_and_arrays(seed, damage, tmp_path):
    rng = np.random.default_rng(seed)
    year, weights = rng.integers(1, 30, 40), rng.uniform(1e-5, 0.02 if seed < 2 else 9e-5, 30)
    ids = np.arange(40) if seed % 2 else [f"storm {chr(65 + k)}" for k in range(40)]
    sound = {"year": year, "event": ids, "weight": weights[year].round(6)}
    frame, row = damaged(pd.DataFrame(sound | {"loss": rng.lognormal(5, 1, 40)}), rng, damage)
    forms = saved(frame, tmp_path), frame, {name: frame[name].to_numpy() for name in frame}
    file, *others = (outcome(lambda t=t: npa.ord_tables(t, periods=100)) for t in forms)
    assert isinstance(file[0], npa.InputError) == (damage not in (None, "copy"))
    for result, told in others:
        assert told == file[1]
        if damage in (None, "copy"):
            assert all(ours.equals(theirs) for ours, theirs in zip(result, file[0], strict=True))
            assert result.alt["MeanLoss"][0] == pytest.approx(frame["weight"] @ frame["loss"])
            assert len(told) == (damage == "copy") + (seed >= 2)
        elif row is None:
            assert str(result).partition(": ")[2] == str(file[0]).partition(": ")[2]
        else:
            assert f"line {row + 2}" in str(file[0])
            assert f"row {row} " in str(result)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("damage", [*FAULTS, ("rate", -0.1), ("sd", 1e6), ("exposure", 0.5)])
def test_an_event_table_is_the_same_by_file_frame_and_arrays(seed, damage, tmp_path):
    rng = np.random.default_rng(seed)
    loss, names = rng.uniform(10, 500, 8), list("abcdefgh")
    sound = {"event": names, "rate": rng.random(8), "loss": loss, "sd": loss / 4, "exposure": 1e3}
    frame, row = damaged(pd.DataFrame(sound), rng, damage)
    keys = ", ".join(f'{name} = "{name}"' for name in frame)
    file, told = outcome(lambda: yearly_mean(events(frame, tmp_path, keys)))
    for columns in (dict(frame.items()), {name: frame[name].to_numpy() for name in frame}):
        result, heard = outcome(lambda given=columns: yearly_mean(npa.EventTable(**given)))
        assert told == heard == []
        if damage is None:
            assert result == file == pytest.approx(frame["rate"] @ frame["loss"])
        else:
            assert f"line {row + 2}" in str(file)
            assert re.search(rf"\[{row}\]|row {row} |event {frame['event'][row]}:", str(result))
