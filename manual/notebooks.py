"""`python -m manual.notebooks` runs the notebooks, and stores their outputs. It needs Chromium on PATH.

A plotly figure is stored as a small picture, since GitHub draws no interactive one.
"""

import base64
import io
import os
import shutil
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image
from playwright.sync_api import Page, sync_playwright
from plotly.offline import get_plotlyjs

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
FIGURE = "application/vnd.plotly.v1+json"
DRAW = """async ({data, layout}) => {
    const figure = {data, layout: {...layout, margin: {t: 20, b: 50, l: 60, r: 20}}};
    return Plotly.toImage(figure, {format: "png", width: 760, height: 320});
}"""


def picture(page: Page, figure: dict) -> str:
    """A PNG of 32 colours, in base 64."""
    drawn = Image.open(io.BytesIO(base64.b64decode(page.evaluate(DRAW, figure).partition(",")[2])))
    drawn.convert("RGB").quantize(32, Image.Quantize.FASTOCTREE).save(small := io.BytesIO(), "PNG")
    return base64.b64encode(small.getvalue()).decode()


def store_outputs(path: Path, page: Page) -> None:
    notebook = nbformat.read(path, as_version=4)
    metadata = notebook.metadata.copy()
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(notebook, record_timing=False, resources={"metadata": {"path": folder}}).execute()
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        cell.outputs = [shown for shown in cell.outputs if shown.get("name") != "stderr"]  # it names folders
        for shown in cell.outputs:
            if FIGURE in shown.get("data", {}):
                shown.data = {"image/png": picture(page, shown.data[FIGURE])}
    notebook.metadata = metadata
    nbformat.write(notebook, path)


if __name__ == "__main__":
    os.environ["PLOTLY_RENDERER"] = "plotly_mimetype"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(offline=True)
        page.add_script_tag(content=get_plotlyjs())
        for path in [*map(Path, sys.argv[1:])] or NOTEBOOKS:
            store_outputs(path, page)
