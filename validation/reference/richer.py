"""The catalogue's contracts with a proxy, uncertain damage, or an exposure tied to the hazard."""

from math import sqrt

from .cases import DESIGNS, crossed, pick, rounded
from .records import Block, Case
from .sites import ORDINARY, Site

_SITES = {site.name: site for site in ORDINARY} | {
    "gev-mild": Site(
        "gev-mild", {"kind": "genextreme", "c": -0.1, "loc": 30, "scale": 6}, 35, 70, (40, 48, 58)
    ),
    "rain": Site("rain", {"kind": "gamma", "a": 20, "scale": 31}, 550, 250, (500, 420, 330)),
}
_EXPOSURES: dict[str, list[Block]] = {
    "lognormal": [{"kind": "Lognormal", "cv": cv} for cv in (0.35, 0.6, 1.2)],
    "gamma": [{"kind": "Gamma", "cv": cv} for cv in (0.4, 1)],
    "pareto": [{"kind": "Pareto", "shape": shape} for shape in (2.5, 6)],
    "fixed": [{"kind": "Fixed"}],
}

# What each contract has, its sites, and an exposure for each. The designs follow in turn. Three
# crossings would take minutes each, and are left out: a tied exposure with `sd`, and a fixed one
# under a sloping payout, either with a gamma proxy or with both a proxy and `sd`.
_CROSSINGS = {
    "proxy": "normal lognormal, gumbel-low fixed, rain lognormal, gev-mild gamma, weibull fixed, "
    "poisson lognormal, lognormal-dry pareto, normal fixed, weighted gamma, gpd-bounded lognormal, "
    "gumbel fixed, gamma gamma, gev-mild gamma",
    "sd": "rain lognormal, normal fixed, negative-binomial gamma, gev-bounded pareto, "
    "gumbel lognormal, weighted lognormal, weibull fixed",
    "proxy+sd": "gumbel lognormal, normal fixed, rain lognormal, lognormal gamma, "
    "normal lognormal, weighted pareto, poisson fixed, weibull gamma",
    "tied": "gamma lognormal, normal lognormal, poisson lognormal, gumbel-low lognormal, "
    "empirical lognormal",
    "tied+proxy": "gev-mild lognormal, normal lognormal, rain lognormal",
}


def richer_cases() -> list[Case]:
    """Each without its scale. The first part of its name says what it has."""
    found: list[Case] = []
    for group, pairs in _CROSSINGS.items():
        for pair in pairs.split(", "):
            site, exposure = pair.split()
            kind = DESIGNS[len(found) % len(DESIGNS)]
            found.append(_richer(group, _SITES[site], kind, _EXPOSURES[exposure]))
    return found


def _richer(group: str, site: Site, kind: str, exposures: list[Block]) -> Case:
    has = group.split("+")
    tables = ("table", "table", "humped", "floor") if "sd" in has else ()
    case = crossed(site._replace(name=f"{group}/{site.name}"), kind, exposures, tables)
    name = case["name"]
    if "sd" in has:
        # A share of the largest sd that each mean allows. The widest give densities with poles.
        share = pick(name, "sd", (0.1, 0.6) if case["exposure"]["kind"] == "Fixed" else (0.22, 0.3))
        means = case["vulnerability"]["damage"]
        case["vulnerability"]["sd"] = [rounded(share * sqrt(m * (1 - m)), 4) for m in means]
    if "tied" in has:
        case["exposure"]["rho"] = pick(name, "tie", (-0.6, -0.3, 0.25, 0.5))
    if "proxy" in has:
        rho = pick(name, "rho", (0.6, 0.8, 0.8, 0.9, 0.95, -0.4))
        case["index"] = {"distribution": _nearby(site.hazard), "rho": rho}
    return case


def _nearby(hazard: Block) -> Block:
    """A station's law, a little off the site's."""
    if hazard["kind"] == "Empirical":
        return hazard | {"weights": [w + 11 for w in hazard["weights"]]}
    key = "mu" if hazard["kind"] == "poisson" else "scale"
    return hazard | {key: rounded(1.07 * hazard[key])}
