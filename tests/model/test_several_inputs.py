"""Bad input to named indices, combined designs, tables of seasons and the buyer's measures."""

import math

import pytest
from scipy import stats

import natpar_analytic as npa

SITE = stats.norm(5, 2), npa.PowerDamage(4, 10, 1), npa.Fixed(100)
LEG = npa.Ramp(4, 8, 10, on="a")
TABLE = npa.SeasonTable([0, 10, 60], {"a": [1, 5, 9], "b": [2, 4, 8]})
COVER = npa.Contract(TABLE, LEG)


def risk(names="ab", rho=0.8, **options):
    return npa.Risk(*SITE, index={k: npa.Proxy(stats.norm(5, 2), rho) for k in names}, **options)


def grid(rows=(1, 2), columns=(3,), fractions=((0.5,), (1,)), scale=1, on=("a", "b"), **options):
    return npa.PayoutGrid(rows, columns, fractions, scale, on=on, **options)


def on_all(names):
    return npa.MultiTrigger([npa.Ramp(4, 8, 10, on=name) for name in names])


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: risk([]), "at least one index"),
        (lambda: risk(["index"]), "other than 'index' and 'damage'"),
        (lambda: risk(["a", "damage"]), "other than 'index' and 'damage'"),
        (lambda: risk([3]), "named by text"),
        (lambda: npa.Risk(*SITE, index={"a": stats.norm()}), r"index\['a'\].*Proxy"),
        (lambda: npa.Risk(*SITE, correlation={("a", "b"): 0.3}), "between named indices"),
        (lambda: risk(correlation={("a", "c"): 0.3}), r"not by \('a', 'c'\)"),
        (lambda: risk(correlation={("a", "a"): 1}), "different indices"),
        (lambda: risk(correlation={("a", "b"): 0.5, ("b", "a"): 0.6}), "twice"),
        (lambda: risk(correlation={("a", "b"): 1.2}), "'a' and 'b'"),
        (lambda: risk(correlation={("a", "b"): math.nan}), "'a' and 'b'"),
        (lambda: risk(correlation=0.3), "mapping"),
        # Given the site, each has the variance 0.36, so the range is 0.64 ± 0.36.
        (lambda: risk(correlation={("a", "b"): 0.2}), "'a' and 'b'.*from 0.28 to 1"),
        (lambda: risk("abc", correlation={("a", "b"): 0.6, ("b", "c"): 0}), "'b' and 'c'"),
        (lambda: npa.Contract(risk(), npa.Ramp(4, 8, 10, on="c")), "'a' or 'b', not 'c'"),
        (lambda: npa.Contract(risk(), npa.Ramp(4, 8, 10, on="index")), "'a' or 'b'"),
        (lambda: npa.Contract(npa.Risk(*SITE), LEG), "no named index"),
        (lambda: npa.Contract(TABLE, on_all("ac")), "not 'c'"),
        (lambda: npa.Contract(risk("abcde"), on_all("abcde")), "SeasonTable"),
        (lambda: npa.Contract(TABLE, npa.MultiTrigger([LEG, npa.Ramp(4, on="b")])), r"legs\[1\]"),
        (lambda: npa.MultiTrigger([]), "legs"),
        (lambda: npa.MultiTrigger(LEG), "a list of designs"),
        (lambda: npa.MultiTrigger([LEG, 3]), r"legs\[1\]"),
        (lambda: npa.MultiTrigger([LEG], "mean"), "combine"),
        (lambda: npa.MultiTrigger([LEG], terms=50), "terms"),
        (lambda: npa.MultiTrigger([LEG], terms=npa.Layer(npa.Quantile(0.5))), "Quantile"),
        (lambda: npa.MultiTrigger([LEG], scale=-1), "scale"),
        (lambda: npa.MultiTrigger([LEG, npa.Ramp(0.1, 0.5, 10)]), "name an index"),
        (lambda: on_all("ab")({"a": [1.0]}), "'b'"),
        (lambda: grid(rows=(2, 1)), "rows.*rise"),
        (lambda: grid(below=(True, False)), "rows.*fall"),
        (lambda: grid(rows=(1, math.nan)), r"rows\[1\]"),
        (lambda: grid(fractions=((0.5, 1),)), "2 lists"),
        (lambda: grid(fractions=((0.5,), (40,))), r"fractions\[1\]\[0\]"),
        (lambda: grid(on="ab"), "on.*pair"),
        (lambda: grid(on=("a", "a")), "two indices"),
        (lambda: grid(below=True), "below.*pair"),
        (lambda: grid(scale=-1), "scale"),
        (lambda: npa.Schedule([1, 2, 2, 2], [0, 0.2, 0.5, 1], 1), "knots"),
        (lambda: npa.Schedule([1, 2, 2, 1], [0, 0.2, 0.5, 1], 1), "knots"),
        (lambda: npa.TabulatedDamage([1, 2, 2, 2], [0, 0.2, 0.5, 1]), "index"),
        (lambda: npa.SeasonTable([], []), "loss"),
        (lambda: npa.SeasonTable([1, 2], None), "index"),
        (lambda: npa.SeasonTable([1, -2], [1, 2]), "loss"),
        (lambda: npa.SeasonTable([1, math.nan], [1, 2]), "loss"),
        (lambda: npa.SeasonTable([1, 2], {"a": [1, math.nan]}), "'a'"),
        (lambda: npa.SeasonTable([1, 2], {"a": [1, 2], "b": [1]}), "'b'"),
        (lambda: npa.SeasonTable([1, 2], {"damage": [1, 2]}), "other than"),
        (lambda: npa.SeasonTable([1, 2, 3], [10, 12, -999]), "-999"),
        (lambda: npa.SeasonTable([1, 2], [1, 2], weights=[0, 0]), "all be 0"),
        (lambda: npa.SeasonTable([1, 2], [1, 2], weights=[1, -1]), "weights"),
        (lambda: npa.SeasonTable([1, 2], [1, 2], season=[2001]), "season"),
        (lambda: npa.SeasonTable([1, 2], [1, 2], season=[2001, None]), r"season\[1\]"),
        (lambda: npa.EventTable([1, 1], [1, 2], index={"a": [1]}), "'a'"),
        (lambda: COVER.welfare_gain(60), "above 60"),
        (lambda: COVER.welfare_gain(62, markup=2), "above 62.5"),
        (lambda: COVER.welfare_gain(100, aversion=-1), "aversion"),
        (lambda: COVER.relative_benefit(math.inf), "wealth"),
        (lambda: COVER.relative_benefit(100, markup=-2), "markup"),
        (lambda: COVER.catastrophic_performance(-1), "level"),
        (lambda: COVER.catastrophic_performance(10, markup=-1), "markup"),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, cause):
    with pytest.raises(npa.InputError, match=cause):
        make()


def test_a_wealth_is_not_that_of_one_event():
    events = npa.EventTable([1, 1], [1, 20], index={"a": [1, 9]})
    with pytest.raises(npa.InputError, match="single events"):
        npa.Contract(events, LEG).welfare_gain(100)


def test_a_catastrophe_that_never_comes_has_no_performance():
    assert math.isnan(COVER.catastrophic_performance(61))


def test_a_table_takes_any_number_of_indices():
    seasons = npa.SeasonTable([0, 50], {name: [4, 6] for name in "abcdefg"})
    assert npa.Contract(seasons, on_all("abcdefg")).payout.mean() == pytest.approx(17.5)
