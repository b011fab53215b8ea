"""python -m validation.paper OUT [--quick]"""

import argparse
from pathlib import Path

from validation.paper import run

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Reproduce the paper's tables and figures.")
    parser.add_argument("out", type=Path, help="the folder for the page, the CSV and the figures")
    parser.add_argument("--quick", action="store_true", help="fewer repeats, and no portfolios")
    arguments = parser.parse_args()
    raise SystemExit(0 if run(arguments.out, arguments.quick) else 1)
