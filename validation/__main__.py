"""Check every formula against simulation, and reproduce the paper: ``python -m validation``."""

import argparse
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from validation import formulas, paper

# Each writes its files into a folder, and says whether every verdict is as it should be.
PARTS: dict[str, Callable[[Path, bool], bool]] = {"formulas": formulas.run, "paper": paper.run}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the chosen parts. The exit code is 1 if any has a wrong verdict."""
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("--only", choices=PARTS, help="run this part alone")
    parser.add_argument("--quick", action="store_true", help="fewer draws and fewer cases")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("validation-results"),
        metavar="DIR",
        help="the folder that gets a folder for each part (default: %(default)s)",
    )
    options = parser.parse_args(arguments)
    folders = {name: options.out / name for name in PARTS if options.only in (None, name)}
    try:
        for folder in folders.values():
            folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"--out: cannot make {error.filename}: {error.strerror}")
    failed = [name for name, folder in folders.items() if not PARTS[name](folder, options.quick)]
    print(f"Failed: {', '.join(failed)}." if failed else "Passed.", f"See {options.out}.")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
