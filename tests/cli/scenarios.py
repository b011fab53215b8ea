"""Pieces of the scenario files that the commands' tests share."""

REGION = """[risks.{}]
hazard = {{ kind = "normal", mean = {}, sd = {} }}
vulnerability = {{ kind = "frost", below_total = "none" }}
exposure = {{ kind = "lognormal", mean = 100, cv = {} }}
terms = {{ attachment = {} }}
"""
R1 = REGION.format("R1", 25.5, 2.6, 0.6, 82)
# The indemnity is (100 U − 60)⁺ for a uniform U, so that its mean is 8 and it pays in 40% of years.
UNIFORM = """[risks.u]
hazard = { kind = "uniform" }
vulnerability = { kind = "power", onset = 0, total = 1, exponent = 1 }
exposure = { kind = "fixed", value = 100 }
terms = { attachment = 60 }
"""
BINARY, GRADED = (f'[designs.d]\nkind = "{kind}"\n' for kind in ("binary", "continuous"))
# A fair coin loses 10 on heads. The design pays 4 on tails, so the basis is 10 or -4.
COIN = """[risks.{}]
hazard = {{ kind = "empirical", values = [0, 1] }}
vulnerability = {{ kind = "power", onset = 0, total = 1, exponent = 1 }}
exposure = {{ kind = "fixed", value = 10 }}
"""
TAILS = '[designs.d]\nkind = "binary"\non = "index"\nbelow = true\ntrigger = 0.5\nscale = 4\n'
# Made-up rows in the columns of Marsabit's survey: two places in each of four seasons.
HERDS = """sublocation,year,season,mortality,zndvi
A,2008,SRSD,0.05,1.2
B,2008,SRSD,0.3,0.1
A,2009,LRLD,0.6,-2.0
B,2009,LRLD,0.1,-1.1
A,2009,SRSD,0,0.4
B,2009,SRSD,0.25,-1.0
A,2010,LRLD,0.45,-1.6
B,2010,LRLD,0.02,0.7
"""


def figures_of(run, scope=None):
    """A run's values by amount, measure and argument, if it has one design."""
    rows = (row for row in run.json["figures"] if scope in (None, row["scope"]))
    return {(row["amount"], row["measure"], row["at"]): row["value"] for row in rows}
