"""Rewrite the tables in docs/ from benchmarks/results/.

A table stands between `<!-- results: PATTERN -->` and `<!-- end -->`, and joins the files that match.
"""

import re

import pandas as pd

from benchmarks.runs import RESULTS, ROOT

BLOCK = re.compile(r"(<!-- results: (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)


def markdown(pattern: str) -> str:
    files = sorted(RESULTS.glob(f"{pattern}.csv"))
    table = pd.concat(pd.read_csv(path, dtype=str, keep_default_na=False) for path in files).fillna("")
    rows = [list(table), ["---"] * table.shape[1], *table.to_numpy().tolist()]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def filled(text: str) -> str:
    return BLOCK.sub(lambda found: found[1] + markdown(found[2]) + found[3], text)


if __name__ == "__main__":
    for page in (ROOT / "docs").rglob("*.md"):
        page.write_text(filled(page.read_text(encoding="utf-8")), encoding="utf-8")
