import pytest


def test_the_list_gives_each_place_in_the_paper(natpar):
    lines = {line.partition(" ")[0]: line for line in natpar("formulas").out.splitlines()}
    assert lines["indemnity.mean"].endswith("equation 4")
    assert "corrected" in lines["binary.covariance"]


def test_a_formula_is_printed_as_the_paper_has_it(natpar):
    out = natpar("formulas", "indemnity.mean", "binary.overpayment.sf").out
    assert "indemnity.mean = Integral(D*C_A(l/D)*f_D(D), (D, 0, 1))" in out
    assert "Integral(F_A((l + q - x)/D)*f_D(D), (D, d, 1))" in out


def test_a_derivative_in_latex_with_its_value(natpar):
    out = natpar("formulas", "lognormal.call", "--by=a", "--latex", "--at=a=0", "--digits=3").out
    assert r"\partial_{a} \mathrm{lognormal.call} &= - \overline{F}_A\left(a\right)" in out
    assert out.endswith("% Value: -1.00\n")


def test_latex_alone_prints_all_of_the_paper(natpar):
    out = natpar("formulas", "--latex").out
    assert out.count(r"\begin{aligned}") == 20
    assert out.count("{") == out.count("}")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["aal"], "no formula 'aal'"),
        (["--by", "hazard.loc"], "name a formula"),
        (["scale", "--by", "mean"], "no parameter 'mean'"),
        (["scale", "--at", "exposure.cv=wide"], "--at must be"),
        (["shortfall.sf", "--digits", "5"], "needs a value for x"),
    ],
)
def test_bad_input(natpar, arguments, message):
    status, out, err = natpar("formulas", *arguments)
    assert (status, out) == (2, "")
    assert message in err
