"""The stored values: strict JSON, one case a line."""

import json
import math
from collections.abc import Iterable
from pathlib import Path

from .records import Case, Question

VALUES = Path(__file__).with_name("values.jsonl")


def load(path: Path = VALUES) -> list[Case]:
    """The stored cases, with ``figures`` as pairs of a question and its answer."""
    cases = [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]
    for case in cases:
        case["figures"] = [(Question(*asked), float(value)) for *asked, value in case["figures"]]
    return cases


def save(cases: Iterable[Case], path: Path = VALUES) -> None:
    """Replaces the file in one step, so that an interrupted run leaves it readable."""
    draft = path.with_suffix(".tmp")
    draft.write_text("".join(_line(case) for case in cases), encoding="utf-8")
    draft.replace(path)


def _line(case: Case) -> str:
    figures = [[*asked, "inf" if value == math.inf else value] for asked, value in case["figures"]]
    return json.dumps(case | {"figures": figures}, separators=(",", ":"), allow_nan=False) + "\n"
