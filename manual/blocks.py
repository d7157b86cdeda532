"""A generated block stands between `<!-- SOURCE: NAME -->` and `<!-- end -->`.

The source `results` joins the files of benchmarks/results/ that match NAME, and `reference` reads the code.
"""

import re

import pandas as pd

from benchmarks.runs import RESULTS, ROOT
from manual import commands, functions, settings
from manual.markdown import table

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(<!-- (results|reference): (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)
REFERENCES = {"commands": commands.reference, "settings": settings.reference, "python": functions.reference}


def results(pattern: str) -> str:
    files = sorted(RESULTS.glob(f"{pattern}.csv"))
    joined = pd.concat(pd.read_csv(path, dtype=str, keep_default_na=False) for path in files).fillna("")
    return table(list(joined), joined.to_numpy().tolist())


def filled(text: str) -> str:
    def block(found: re.Match[str]) -> str:
        opening, source, name, closing = found.groups()
        content = results(name) if source == "results" else REFERENCES[name]()
        return f"{opening}\n{content}\n\n{closing}"

    return BLOCK.sub(block, text)
