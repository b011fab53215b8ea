"""The hazards of the catalogue, each with the stretch of its index where damage is done."""

from typing import NamedTuple

from .records import Block


class Site(NamedTuple):
    """``levels`` are three index values, in order of severity, at which designs are set."""

    name: str
    hazard: Block
    onset: float
    total: float
    levels: tuple[float, float, float]


def _law(kind: str, **arguments: object) -> Block:
    return {"kind": kind, **arguments}


_NIGHTS = [round(18.3 + 14 * (k * k * 7 % 37) / 37 + k / 25, 1) for k in range(34)] + [26, 24, 22]
_GUSTS = [12.5, 21, 30, 34, 38.5, 42, 47.25, 55, 71]
_GUST_WEIGHTS = [410, 260, 150, 90, 47, 23, 9, 2, 0.3]

ORDINARY = [
    Site("normal", _law("norm", loc=25.5, scale=2.6), 28, 20, (25, 23, 21.5)),
    Site("normal-rising", _law("norm", loc=-3, scale=4), -1, 12, (1, 4.5, 8)),
    Site("lognormal", _law("lognorm", s=0.45, scale=28), 30, 75, (38, 49, 62)),
    Site("lognormal-dry", _law("lognorm", s=0.35, scale=420), 350, 120, (300, 240, 180)),
    Site("gamma", _law("gamma", a=2.5, scale=30), 110, 320, (140, 190, 260)),
    Site("gamma-pole", _law("gamma", a=0.4, scale=90), 24, 0, (17, 9, 3)),
    Site("weibull", _law("weibull_min", c=2.1, scale=24), 26, 62, (32, 41, 52)),
    Site("weibull-pole", _law("weibull_min", c=0.7, scale=11), 0, 140, (15, 45, 95)),
    Site("gumbel", _law("gumbel_r", loc=31, scale=6.5), 36, 78, (43, 52, 66)),
    Site("gumbel-low", _law("gumbel_l", loc=28.5, scale=2.1), 28, 20, (25.5, 23.5, 21.5)),
    Site("gev-bounded", _law("genextreme", c=0.25, loc=35, scale=5), 37, 58, (40, 44, 48)),
    Site("gpd-bounded", _law("genpareto", c=-0.3, loc=20, scale=12), 25, 58, (30, 37, 45)),
    Site("beta-top", _law("beta", a=0.5, b=0.05), 0, 1, (0.35, 0.7, 0.9)),
    Site("beta-bottom", _law("beta", a=0.15, b=2.5, scale=40), 16, 0, (11, 6, 2)),
    Site("uniform", _law("uniform", loc=17.3, scale=15.9), 28, 20, (25.5, 23.5, 21.5)),
    Site("poisson", _law("poisson", mu=4.2), 3, 14, (5, 8, 11)),
    Site("negative-binomial", _law("nbinom", n=3, p=0.55), 2, 19, (4, 8, 13)),
    Site("binomial", _law("binom", n=30, p=0.42), 12, 3, (10, 8, 5)),
    Site("empirical", _law("Empirical", values=_NIGHTS), 28, 20, (26, 24, 22)),
    Site("weighted", _law("Empirical", values=_GUSTS, weights=_GUST_WEIGHTS), 25, 60, (34, 42, 55)),
]

HEAVY = [
    Site("gev", _law("genextreme", c=-0.2, loc=50, scale=10), 60, 150, (75, 95, 125)),
    Site("gev-wild", _law("genextreme", c=-0.6, loc=50, scale=10), 60, 400, (90, 170, 300)),
    Site("gpd", _law("genpareto", c=0.35, loc=10, scale=8), 10, 160, (30, 65, 120)),
    Site("gpd-wild", _law("genpareto", c=0.7, scale=5), 15, 300, (40, 110, 220)),
    Site("student", _law("t", df=3, loc=27, scale=2), 28, 20, (25.5, 23.5, 21.5)),
    Site("student-wild", _law("t", df=1.5, loc=29, scale=1.2), 28, 20, (25.5, 23.5, 21.5)),
    Site("lognormal-wide", _law("lognorm", s=1.8, scale=3), 10, 900, (60, 250, 600)),
]

# Each passes its onset about once in 1e10 years.
RARE = [
    Site("rare-normal", _law("norm", loc=44.6, scale=2.6), 28, 20, (27.7, 27.1, 26.2)),
    Site("rare-lognormal", _law("lognorm", s=0.2, scale=10), 35.8, 60, (36.5, 38, 41)),
    Site("rare-gumbel", _law("gumbel_r", loc=20, scale=2), 66.1, 90, (67.5, 70, 75)),
    Site("rare-weibull", _law("weibull_min", c=2, scale=10), 48, 70, (48.8, 50, 53)),
    Site("rare-gamma", _law("gamma", a=3, scale=4), 117, 180, (120, 126, 135)),
    Site("rare-gpd", _law("genpareto", c=0.25, scale=1), 1270, 4000, (1500, 2100, 3200)),
    Site("rare-student", _law("t", df=6, loc=112, scale=1), 28, 20, (26, 24, 21.5)),
    Site("rare-poisson", _law("poisson", mu=1.3), 13, 22, (14, 16, 18)),
]

# The levels lie inside the mass.
NARROW = [
    Site("narrow-normal", _law("norm", loc=24, scale=0.0024), 28, 20, (24.002, 23.999, 23.996)),
    Site("narrow-lognormal", _law("lognorm", s=0.01, scale=5e7), 2e7, 9e7, (4.96e7, 5.02e7, 5.1e7)),
    Site("needle-lognormal", _law("lognorm", s=1e-4, scale=50), 30, 70, (49.996, 50.001, 50.008)),
    Site("narrow-gumbel", _law("gumbel_r", loc=50, scale=0.004), 30, 70, (49.999, 50.004, 50.012)),
    Site("narrow-weibull", _law("weibull_min", c=4e3, scale=45), 30, 70, (44.98, 44.996, 45.008)),
    Site("narrow-gamma", _law("gamma", a=1e4, scale=0.005), 30, 70, (49.6, 50.1, 50.8)),
]

# The levels lie many thousands of standard deviations from the mass.
POINTLIKE = [
    Site("point-6", _law("norm", loc=23.3, scale=2.5e-5), 28, 20, (25.5, 24.2, 21.5)),
    Site("point-9", _law("lognorm", s=1e-9, scale=52.7), 30, 70, (39, 47, 61)),
    Site("point-12", _law("norm", loc=23.3, scale=2.5e-11), 28, 20, (25.5, 24.2, 21.5)),
]
