"use strict";
// The table of all series, and the chart of the one that is picked. `pipeline/run/drawings.py` packs the charts.
(() => {
  const root = document.querySelector(".explorer");
  const { labels, scores, rows, charts, axes, decimals, layout, colours } = JSON.parse(root.querySelector("script").textContent);
  const [search, plot, title] = ["input", ".drawing", ".picked"].map((selector) => root.querySelector(selector));
  const GAP = 4095;

  function unpack([place, low, high, ...lines], times) {
    const grade = (text, at) => (text.charCodeAt(2 * at) - 63) * 64 + text.charCodeAt(2 * at + 1) - 63;
    const value = (own) => (own === GAP ? null : low + (own / (GAP - 1)) * (high - low));
    const ys = lines.map((text) => Array.from({ length: text.length / 2 }, (_, at) => value(grade(text, at))));
    return [times.slice(place, place + ys[0].length), ...ys];
  }

  const line = (name, x, y, color, dash) => ({ name, x, y, mode: x.length > 1 ? "lines" : "markers", line: { color, dash } });

  function fan(name, packed, times, color, fillcolor, showlegend) {
    const [x, low, median, high, adjusted] = unpack(packed, times);
    const edges = { x: [...x, ...x.toReversed()], y: [...low, ...high.toReversed()] };
    return [
      { ...edges, name: `${name}, 80%`, mode: "lines", line: { width: 0 }, fill: "toself", fillcolor, hoverinfo: "skip", showlegend: false },
      { ...line(name, x, median, color), showlegend },
      ...(adjusted ? [line("adjusted", x, adjusted, color, "dot")] : []),
    ];
  }

  function show(at) {
    const chart = charts[at];
    title.textContent = chart ? rows[at][0] : `${rows[at][0]}: the page had no room for this chart`;
    if (!chart) return Plotly.purge(plot);
    const times = axes[chart.axis];
    const [x, y] = unpack(chart.y, times);
    const marked = chart.odd.map(([place]) => place);
    const traces = [
      ...chart.tests.flatMap((test, n) => fan("backtest", test, times, colours.test, `${colours.test}26`, !n)),
      ...(chart.ahead ? fan("forecast", chart.ahead, times, colours.forecast, colours.band, true) : []),
      { ...line("actual", x, y, colours.actual), line: { color: colours.actual, width: 1.4 } },
      {
        name: "anomalies", mode: "markers", marker: { symbol: "x", size: 9, color: colours.test },
        x: marked.map((place) => times[place]), y: marked.map((place) => y[place - chart.y[0]]),
        text: chart.odd.map(([, action]) => action),
      },
      ...chart.effects.map(([name, packed], n) => {
        const [x, y] = unpack(packed, times);
        return { type: "bar", name: `effect of ${name}`, x, y, marker: { color: colours.effects[n] } };
      }),
    ];
    const yaxis = { ...layout.yaxis, hoverformat: `,.${Math.max(decimals, 1)}~f` };
    const size = { width: plot.clientWidth, height: plot.clientHeight, dragmode: false, barmode: "relative" };
    return Plotly.react(plot, traces, structuredClone({ ...layout, yaxis, ...size }), { displayModeBar: false });
  }

  const shown = (options) => (cell) => cell.getValue()?.toLocaleString("en", options) ?? "";
  const share = { style: "percent", minimumFractionDigits: 1 };
  const signed = { ...share, signDisplay: "exceptZero" };
  const formats = [{ maximumFractionDigits: decimals }, share, signed, share, signed];
  const table = new Tabulator(root.querySelector(".rows"), {
    data: rows.map((row, id) => ({ id, ...Object.fromEntries(row.map((value, at) => [`c${at}`, value])) })),
    columns: [
      { title: "Series", field: "c0", sorter: "alphanum", minWidth: 110, widthGrow: 2, frozen: true },
      ...scores.map((title, at) => ({
        title, field: `c${labels.length + at}`, formatter: shown(formats[at]), minWidth: 92, hozAlign: "right",
        headerHozAlign: "right", sorter: "number", sorterParams: { alignEmptyValues: "bottom" },
      })),
    ],
    layout: "fitColumns", maxHeight: 330, selectableRows: 1, placeholder: "No series matches.",
  });

  // Menus are built by hand, since the library's would read a label as HTML.
  const menus = labels.slice(1).map((name, column) => {
    const texts = [...new Set(rows.map((row) => row[column + 1]))].sort(new Intl.Collator("en", { numeric: true }).compare);
    const [menu, holder] = ["select", "label"].map((tag) => document.createElement(tag));
    menu.append(...["All", ...texts].map((text) => new Option(text)));
    holder.append(`${name} `, menu);
    root.querySelector(".bar").append(holder);
    return (row) => !menu.selectedIndex || row[column + 1] === texts[menu.selectedIndex - 1];
  });
  const words = rows.map((row) => row.slice(0, labels.length).join(" ").toLowerCase());
  root.querySelector(".bar").addEventListener("input", () => {
    const asked = search.value.toLowerCase().split(/\s+/);
    table.setFilter(({ id }) => asked.every((word) => words[id].includes(word)) && menus.every((fits) => fits(rows[id])));
  });

  let picked = 0;
  table.on("rowClick", (_, row) => show((picked = row.getIndex())));
  table.on("tableBuilt", () => {
    root.dataset.built = "true";
    new ResizeObserver(() => show(picked)).observe(plot);
  });
})();
