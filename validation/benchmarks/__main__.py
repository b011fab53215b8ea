"""Time and accuracy beside other methods, as Markdown: ``python -m validation.benchmarks``."""

import argparse
import os
import platform
from collections.abc import Callable, Iterator
from importlib.metadata import distributions
from itertools import chain

from validation.benchmarks import (
    annual,
    catalogue,
    clusters,
    engine,
    events,
    harder_prices,
    hazards,
    portfolio,
    priced_site,
    pricing,
    ramp_curves,
    ramp_prices,
    sensitivities,
    several,
    sites,
    sizes,
    startup,
    tables,
)
from validation.benchmarks.results import Result, Target, verdicts
from validation.benchmarks.sweep import run as sweep

Part = tuple[str, Callable[[], Iterator[Result]]]

USUAL: dict[str, Part] = {
    "engine": ("One contract", engine.run),
    "ramp-curves": ("A station, and rain", ramp_curves.run),
    "hazards": ("Other hazards", hazards.run),
    "events": ("An event set", events.run),
    "catalogue": ("An event catalogue", catalogue.run),
    "annual": ("Terms on the year", annual.run),
    "clusters": ("Clustered counts", clusters.run),
    "several": ("Several indices", several.run),
    "pricing": ("Pricing", pricing.run),
    "ramp-prices": ("Pricing a ramp", ramp_prices.run),
    "harder-prices": ("Constraints and real exponents", harder_prices.run),
    "harder-ramps": ("The same for a ramp", harder_prices.run_ramp),
    "site": ("A site of a batch", priced_site.run),
    "portfolio": ("Portfolios", portfolio.run),
    "sensitivities": ("Sensitivities", sensitivities.run),
    "startup": ("Start-up", startup.run),
}
SLOW: dict[str, Part] = {
    "sweep": ("Seeded models", sweep.run),
    "sizes": ("Long records and long curves", sizes.run),
    "large-book": ("A large book", portfolio.run_large),
    "large-catalogue": ("A large catalogue", catalogue.run_large),
    "long-table": ("A long table of seasons", several.run_table),
    "csv": ("A million rows of CSV", tables.run_csv),
    "tables": ("Large tables", tables.run),
    "batch": ("Many sites", sites.run),
}
PARTS = USUAL | SLOW
# What these parts add after their times, unless the run is a quick one.
DETAILS = {
    "engine": engine.details,
    "pricing": pricing.details,
    "sensitivities": sensitivities.details,
}
_PACKAGES = ("numpy", "scipy", "openturns", "aggregate")


def setting() -> str:
    """The machine, and the versions that matter."""
    installed = {package.name.lower(): package.version for package in distributions()}
    versions = ", ".join(f"{name} {installed[name]}" for name in _PACKAGES if name in installed)
    machine = f"{platform.system()} on {platform.machine()}, {os.cpu_count()} cores"
    return f"{machine}; Python {platform.python_version()}, {versions}."


def main(arguments: list[str] | None = None) -> None:
    """Print each part as it ends, then the targets."""
    parser = argparse.ArgumentParser(
        prog="python -m validation.benchmarks",
        description="Time and accuracy beside other methods, as Markdown.",
    )
    choices = f"{', '.join(USUAL)} (the default); {', '.join(SLOW)} (slow); or all"
    parser.add_argument("parts", nargs="*", metavar="PART", help=choices)
    parser.add_argument(
        "--quick", action="store_true", help="leave out the slow tables of each method's error"
    )
    options = parser.parse_args(arguments)
    names = options.parts or list(USUAL)
    if unknown := [name for name in names if name not in (*PARTS, "all")]:
        parser.error(f"there is no part {unknown[0]!r}; choose from {choices}")

    print(setting())
    targets = []
    for name in PARTS if "all" in names else dict.fromkeys(names):
        title, run = PARTS[name]
        print(f"\n## {title}", flush=True)
        details = DETAILS[name]() if name in DETAILS and not options.quick else ()
        for result in chain(run(), details):
            if isinstance(result, Target):
                targets.append(result)
            else:
                print(f"\n{result}", flush=True)
    if targets:
        print(f"\n## Targets\n\n{verdicts(targets)}")


if __name__ == "__main__":
    main()
