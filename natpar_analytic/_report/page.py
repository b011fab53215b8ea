"""The report as one self-contained HTML page."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from natpar_analytic._report.digits import error_text, value_text
from natpar_analytic._report.document import Chapter
from natpar_analytic._report.results import Results
from natpar_analytic._report.sections import outline
from natpar_analytic._report.svg import svg


def page(results: Results) -> str:
    """The report's page."""
    topic = "pricing" if results.pricing_only else "basis-risk"
    return chapters_page(results.title, topic, results.version, results.inputs, outline(results))


def chapters_page(
    title: str, topic: str, version: str, inputs: Mapping[str, Any], chapters: Sequence[Chapter]
) -> str:
    """The page of any report that is made of chapters."""
    plots = itertools.count()
    return render(
        "page.html",
        title,
        inputs,
        topic=topic,
        version=version,
        chapters=chapters,
        kind=lambda block: type(block).__name__,
        svg=lambda plot: Markup(svg(plot, f"plot{next(plots)}")),
        value_text=value_text,
        error_text=error_text,
    )


def render(template: str, title: str, inputs: Mapping[str, Any], **values: object) -> str:
    """A page that ends with its inputs. All but plots, which escape their own text, is escaped."""
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template(template).render(
        title=title, inputs=_input_tables(inputs), settings=_settings, **values
    )


def _input_tables(inputs: Mapping[str, Any]) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Each table of the scenario, under the name that an error would give it."""
    for group, entries in inputs.items():
        if isinstance(entries, list):
            yield from ((f"{group}.{number}", keys) for number, keys in enumerate(entries, 1))
        elif group in ("risks", "designs", "contracts"):
            yield from ((f"{group}.{name}", keys) for name, keys in entries.items())
        elif isinstance(entries, Mapping) and entries:
            yield group, entries


def _settings(value: Any) -> str:
    """Resolved inputs in the scenario file's own notation."""
    if isinstance(value, Mapping):
        given = (f"{key} = {_settings(item)}" for key, item in value.items() if item is not None)
        return f"{{ {', '.join(given)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_settings, value))}]"
    return f'"{value}"' if isinstance(value, str) else str(value).lower()
