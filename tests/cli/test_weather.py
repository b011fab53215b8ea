import math
import re
import shutil
from pathlib import Path

import pytest
from scipy import integrate, stats

PAGE = (Path(__file__).parents[2] / "docs" / "weather.md").read_text(encoding="utf-8")
MERCED, PUNE = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)


def figure(result, amount, measure):
    rows = (r for r in result["figures"] if (r["amount"], r["measure"]) == (amount, measure))
    return next(rows)["value"]


def priced(report, data, text):
    shutil.copy(data / "weather" / re.search(r'file = "(.*)"', text)[1], ".")
    result = report(text, "--json").json
    (design,), (risk,) = (result["inputs"][key].values() for key in ("designs", "risks"))
    assert design["method"] == "priced"
    assert figure(result, "payout", "mean") == pytest.approx(figure(result, "indemnity", "mean"))
    return result, risk["hazard"]


def test_merced_from_the_daily_file_to_a_price(report, data):
    _, hazard = priced(report, data, MERCED)
    assert (hazard["mean"], hazard["sd"]) == pytest.approx((24.44783, 3.25366), abs=5e-6)
    for fact in ("1975 (", "1987 (", "1989 (", "1998-08-01", "2003-05-23"):
        assert fact in " ".join(hazard["notes"])


def test_pune_from_the_daily_file_to_a_price(report, data):
    result, hazard = priced(report, data, PUNE)
    law = stats.gamma(hazard["shape"], scale=hazard["scale"])
    assert (hazard["observations"], law.mean()) == (40, pytest.approx(1460.53, abs=0.005))
    # By parts, the mean damage is the integral of the cdf against the curve's fall.
    falls = [(600, 900, 0.6), (900, 1200, 0.4)]
    damage = math.fsum(fall / 300 * integrate.quad(law.cdf, a, b)[0] for a, b, fall in falls)
    assert figure(result, "indemnity", "mean") == pytest.approx(100 * damage, rel=1e-8)


def test_the_drought_example_is_neutral(natpar):
    result = natpar("price", "--example", "drought", "--json").json
    assert list(result["inputs"]["designs"]) == ["ramp", "steps"]
    assert figure(result, "payout", "mean") == pytest.approx(figure(result, "indemnity", "mean"))
