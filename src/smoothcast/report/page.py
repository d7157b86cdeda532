"""The report: one HTML page that needs nothing else."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from smoothcast.evaluation.results import Results
from smoothcast.report.elements import Figure, Section
from smoothcast.report.sections import (
    anomalies,
    answer,
    bands,
    diagnostics,
    effects,
    explanations,
    fans,
    leaderboard,
    noise,
    panel,
    protocol,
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
    totals.section,
    effects.section,
    anomalies.section,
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
    return templates.get_template("page.html").render(
        name=name,
        headline=headline,
        stale_from=stale_from,
        sections=sections,
        style=(ASSETS / "page.css").read_text(encoding="utf-8"),
        scripts=[get_plotlyjs(), (ASSETS / "page.js").read_text(encoding="utf-8")],
    )


def _packed(figure: Figure) -> dict[str, Any]:
    """Most traces share their x values, so each distinct list is stored once."""
    xs: dict[tuple[Any, ...], int] = {}
    traces = [trace | {"x": xs.setdefault(tuple(trace["x"]), len(xs))} for trace in figure.traces]
    return {"traces": traces, "xs": list(xs), "layout": figure.layout}
