import math
from types import SimpleNamespace

import pytest

from natpar_analytic._report.parts.verdict import verdict
from natpar_analytic._report.selection import Selection
from natpar_analytic._run.results import Results
from natpar_analytic._run.rows import ResultRow, ResultRows


def say(crossover, crossings=(), premium=2.0, short=0.04, over=0.07, aal=2.0, far=math.inf):
    rows = [
        ("", "indemnity", "mean", None, aal),
        ("d", "payout", "mean", None, premium),
        ("d", "basis", "mean", None, aal - premium),
        ("d", "shortfall", "sf", 0, short),
        ("d", "overpayment", "sf", 0, over),
        ("d", "contract", "crossover", None, crossover),
        *(("d", "contract", "crossings", i, years) for i, years in enumerate(crossings, 1)),
    ]
    figures = ResultRows(
        ResultRow("r", *row, 10 * far if row[-1] == far < math.inf else 1e-9) for row in rows
    )
    return verdict(Selection(Results(SimpleNamespace(inputs={}), figures=figures), "r", "d"))


@pytest.mark.parametrize(
    ("text", "phrases"),
    [
        (
            say(66.24, [66.24]),
            ["neither side gains", "66.2 years the buyer", "crossover, the insurer"],
        ),
        (say(1), ["At every return period the insurer is ahead"]),
        (say(math.inf), ["no crossover", "At every return period the buyer is ahead"]),
        (say(math.inf, [30]), ["30.0 years the insurer", "no crossover", "30.0 years the buyer"]),
        (say(math.inf, [9, 30]), ["2 times", "no crossover", "Beyond 30.0 years the buyer"]),
        (say(90, [12, 40, 90]), ["3 times", "12.0, 40.0 and 90.0", "at 90.0 years the insurer"]),
        (say(90, [12]), ["changes once", "Beyond the crossover at 90.0 years the insurer"]),
        (say(19, range(10, 20)), ["10 times, between return periods of 10.0 and 19.0"]),
        (say(8e14, [12, 8e14], far=8e14), ["changes once", "12.0", "no crossover is found"]),
        (say(1, premium=1.5), ["not AAL-neutral", "0.500 a year less"]),
        (say(1, premium=2.5), ["not AAL-neutral", "0.500 a year more"]),
        (say(math.inf, premium=math.inf), ["the mean payout is infinite"]),
        (say(1, short=0, over=0), ["no basis"]),
        (say(1, aal=0, premium=0, short=0, over=0), ["never reached", "pays nothing either"]),
        (say(math.inf, aal=0, short=0), ["never reached", "7.00%", "average is 2.00"]),
    ],
    ids=lambda value: "" if isinstance(value, str) else value[0],
)
def test_each_case(text, phrases):
    assert [phrase for phrase in phrases if phrase not in text] == []
