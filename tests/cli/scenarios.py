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
