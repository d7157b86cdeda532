"""The report: one HTML page that needs nothing else."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from smoothcast.evaluation.results import Results
from smoothcast.report.elements import Explorer, Figure, Section
from smoothcast.report.sections import (
    anomalies,
    answer,
    bands,
    champion,
    diagnostics,
    effects,
    explanations,
    fans,
    leaderboard,
    noise,
    panel,
    periods,
    protocol,
    series,
    sources,
    steps,
    totals,
    training,
)

ASSETS = Path(__file__).parent / "assets"

# In the page's order. A section with no elements is left out.
SECTIONS: list[Callable[[Results], Section]] = [
    panel.section,
    answer.section,
    periods.section,
    series.section,
    totals.section,
    effects.section,
    anomalies.section,
    champion.section,
    protocol.section,
    sources.data_section,
    leaderboard.section,
    noise.section,
    fans.section,
    steps.section,
    bands.section,
    diagnostics.section,
    explanations.section,
    training.section,
    sources.provenance_section,
]


def page(results: Results) -> str:
    sections = [section for build in SECTIONS if (section := build(results)).elements]
    return render(results.data.name, answer.headline(results), sections)


def render(name: str, headline: str, sections: list[Section], stale_from: str = "") -> str:
    """From the ISO time `stale_from`, the browser says that the page is stale, in place of its headline."""
    from plotly.offline import get_plotlyjs

    templates = Environment(
        loader=FileSystemLoader(ASSETS), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.filters |= {"kind": lambda element: type(element).__name__, "packed": _packed}
    explores = any(isinstance(element, Explorer) for section in sections for element in section.elements)
    styles = ["tabulator/tabulator_simple.min.css"] * explores + ["page.css"]
    scripts = ["tabulator/tabulator.min.js", "series.js"] * explores + ["page.js"]
    return templates.get_template("page.html").render(
        name=name,
        headline=headline,
        stale_from=stale_from,
        sections=sections,
        style="\n".join((ASSETS / name).read_text(encoding="utf-8") for name in styles),
        scripts=[get_plotlyjs(), *((ASSETS / name).read_text(encoding="utf-8") for name in scripts)],
    )


def _packed(figure: Figure) -> dict[str, Any]:
    """Most traces share their x values, so each distinct list is stored once."""
    xs: dict[tuple[Any, ...], int] = {}
    traces = [trace | {"x": xs.setdefault(tuple(trace["x"]), len(xs))} for trace in figure.traces]
    return {"traces": traces, "xs": list(xs), "layout": figure.layout}
