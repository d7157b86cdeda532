"use strict";
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const touch = matchMedia("(pointer: coarse)").matches;

function draw(figure) {
  const { traces, xs, layout } = JSON.parse(figure.querySelector("script").textContent);
  const picked = Object.fromEntries(all("select", figure).map((select) => [select.name, select.selectedIndex]));
  const shown = traces
    .filter(({ when = {} }) => Object.entries(when).every(([name, position]) => picked[name] === position))
    .map((trace) => ({ ...trace, x: xs[trace.x] }));
  if (touch) layout.dragmode = false; // a swipe scrolls the page
  const plot = figure.querySelector(".plot");
  const size = { width: plot.clientWidth, height: plot.clientHeight };
  return Plotly.react(plot, shown, { ...layout, ...size }, { displayModeBar: false });
}

function pick({ target }) {
  for (const select of all("figure select").filter(({ name }) => name === target.name)) {
    select.selectedIndex = target.selectedIndex;
    draw(select.closest("figure"));
  }
}

// Rows with nothing in the column stay last, whichever way it is sorted.
function sortBy(heading) {
  const table = heading.closest("table");
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  const rows = [...table.tBodies[0].rows];
  const cell = (row) => row.cells[heading.cellIndex];
  const numeric = rows.some((row) => cell(row)?.dataset.value);
  const filled = rows.filter((row) => (numeric ? cell(row)?.dataset.value : cell(row)));
  const order = numeric
    ? (a, b) => a.dataset.value - b.dataset.value
    : (a, b) => a.textContent.localeCompare(b.textContent, "en", { numeric: true });
  filled.sort((a, b) => sign * order(cell(a), cell(b)));
  table.tBodies[0].prepend(...filled);
  for (const other of all("th", table)) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
}

// At once, not on a timer: printing does not wait.
function fit() {
  for (const plot of all(".plot").filter(({ layout }) => layout)) {
    const { width, height } = plot.layout;
    if (width !== plot.clientWidth || height !== plot.clientHeight) draw(plot.closest("figure"));
  }
}

for (const select of all("figure select")) select.addEventListener("change", pick);
for (const heading of all("th")) heading.addEventListener("click", () => sortBy(heading));
new ResizeObserver(fit).observe(document.querySelector("main"));
matchMedia("print").addEventListener("change", fit);
addEventListener("beforeprint", () => all("details").forEach((details) => (details.open = true)));
// One at a time, so that the top of the page answers while the rest is drawn.
(async () => {
  for (const figure of all("figure")) {
    await new Promise((resume) => setTimeout(resume));
    await draw(figure);
  }
  document.body.dataset.drawn = "true";
})();

for (const notice of all("[data-stale-from]").filter((each) => Date.now() > Date.parse(each.dataset.staleFrom))) {
  notice.hidden = false;
  document.querySelector("h1").textContent = "Stale";
}
