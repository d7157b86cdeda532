import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import smoothcast

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
# What each one's text claims, checked in its own kernel.
CLAIMS = {
    "1": "assert len(result.forecast) == 14 and table['y'].isna().sum() == 2",
    "2": """
rmse = result.leaderboard.set_index("model")["rmse"]
assert max(rmse["nar_additive"], rmse["lstm"]) < 1.5 and min(rmse["ar"], rmse["nar"]) > 2, rmse
assert exhibit("Sensitivity to each lag").query("model == 'alpha_t'").set_index("x")["value"].idxmax() == 12
""",
    "3": """
assert rolling["raw"][-300:].mean() < 0.6 < 0.72 < rolling["calibrated"][-300:].mean()
assert parts.query("line == 'weights'")["value"].max() < parts.query("line == 'noise'")["value"].min()
assert totals.quantile(0.9) < model.predict(table)["q0.9"].sum()
""",
    "4": "assert (len(comparisons), len(models), len(errors)) == (3, 15, 12)",
}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_runs_on_the_public_api_and_its_claims_hold(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    assert set(re.findall(r"\bsmoothcast\.(\w+)", code)) <= set(smoothcast.__all__)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code"), (
        "store its outputs"
    )
    assert path.stat().st_size < 150_000
    notebook.cells.append(nbformat.v4.new_code_cell(CLAIMS[path.name[0]]))
    NotebookClient(notebook, resources={"metadata": {"path": str(tmp_path)}}).execute()
    assert list(tmp_path.iterdir()) == []
