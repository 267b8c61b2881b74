"use strict";
// Draws the charts that packing.py packed. Names reach the page only as text nodes.
const packed = JSON.parse(document.getElementById("packed").textContent);
const WHOLE = "Whole period";
const CONFIG = { displayModeBar: false };
// Below the first width, panels go one under another. A saved chart and a printed page have the others.
const [NARROW_PX, SAVED_PX, PRINTED_PX] = [860, 1000, 680];

function inflate(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("deflate")));
}

async function wholeNumbers(place) {
  const planes = new Uint8Array(await inflate(packed.series[place]).arrayBuffer());
  const n = planes.length / 4;
  let value = 0;
  return Array.from({ length: n }, (_, i) => {
    const folded = planes[i] | (planes[n + i] << 8) | (planes[2 * n + i] << 16) | (planes[3 * n + i] << 24);
    return (value += (folded >>> 1) ^ -(folded & 1));
  });
}

async function samples({ parts, step }) {
  const columns = await Promise.all(parts.map(wholeNumbers));
  return columns[0].map((_, i) => columns.reduce((sum, column) => sum + column[i], 0) * step);
}

async function cut(trace, [start, stop]) {
  if (!trace.x.parts) return trace;
  const [x, y] = await Promise.all([samples(trace.x), samples(trace.y)]);
  const kept = (_, i) => start <= x[i] && x[i] < stop;
  // As text, a time stays on the market's clock whatever the reader's time zone.
  const times = x.filter(kept).map((ms) => new Date(ms).toISOString().slice(0, 16));
  return { ...trace, x: times, y: y.filter(kept) };
}

function addSelector(box, name) {
  const label = box.appendChild(document.createElement("label"));
  label.append(name);
  const select = label.appendChild(document.createElement("select"));
  select.name = name;
  return select;
}

function offer(select, choices) {
  const [before, distinct] = [select.value, [...new Set(choices)]];
  select.replaceChildren(...distinct.map((choice) => new Option(choice, choice)));
  if (distinct.includes(before)) select.value = before;
  return select.value;
}

// The rows of chart_data in drawing.py.
function rowsOf(data) {
  return data.filter((trace) => trace.meta).flatMap(({ meta, x, y }) => {
    const [at, values] = meta.at ? [meta.at, x] : [x, y];
    return at.map((_, i) => ({
      panel: meta.panel,
      series: meta.series,
      measure: meta.measure,
      at: at[i],
      value: values[i],
      ...Object.fromEntries(Object.entries(meta.more).map(([name, column]) => [name, column[i]])),
    }));
  });
}

function csv(rows) {
  const names = [...new Set(rows.flatMap(Object.keys))];
  const cell = (value) => {
    if (typeof value === "number") return Number(value.toPrecision(12));
    // The apostrophe keeps a spreadsheet from running a name as a formula.
    return `"${(value ?? "").replace(/^(?=\s*[=+@-])/, "'").replaceAll('"', '""')}"`;
  };
  return [names, ...rows.map((row) => names.map((name) => cell(row[name])))].join("\n") + "\n";
}

async function fileOf(figure, format) {
  if (format === "csv") return `data:text/csv;charset=utf-8,${encodeURIComponent(csv(rowsOf(figure.data)))}`;
  const size = { width: SAVED_PX, height: figure.layout.height, scale: format === "png" ? 3 : 1 };
  return Plotly.toImage(figure, { format, ...size });
}

function setUp(element) {
  const view = packed.views[element.id];
  const [box, target] = [element.querySelector(".selectors"), element.querySelector(".chart")];
  const selects = view.selectors.map((name) => addSelector(box, name));
  const week = view.charts[0].weeks.length ? addSelector(box, "Week") : null;
  let drawnPx = element.clientWidth || SAVED_PX;

  async function chosen(layout) {
    let charts = view.charts;
    selects.forEach((select, i) => {
      const choice = offer(select, charts.map((chart) => chart.choices[i]));
      charts = charts.filter((chart) => chart.choices[i] === choice);
    });
    const weeks = new Map(charts[0].weeks);
    if (weeks.size > 1) weeks.set(WHOLE, [-Infinity, Infinity]);
    const span = week ? weeks.get(offer(week, weeks.keys())) : [];
    const chart = (await inflate(charts[0].chart).json())[layout];
    const data = await Promise.all(chart.data.map((trace) => cut(trace, span)));
    return { data, layout: { ...structuredClone(packed.style), ...chart.layout } };
  }

  async function draw() {
    const width = drawnPx;
    const { data, layout } = await chosen(width < NARROW_PX ? "narrow" : "wide");
    Object.assign(target.style, { width: `${width}px`, height: `${layout.height}px` });
    target.style.setProperty("--print-zoom", Math.min(1, PRINTED_PX / width));
    await Plotly.newPlot(target, data, { ...layout, width }, CONFIG);
  }

  // One drawing at a time, so that the last choice is the one that stays.
  const redraw = () => (element.drawn = Promise.resolve(element.drawn).then(draw).catch(console.error));
  box.addEventListener("change", redraw);
  new ResizeObserver(() => {
    const width = element.clientWidth;
    if (width && width !== drawnPx && !matchMedia("print").matches) {
      drawnPx = width;
      redraw();
    }
  }).observe(element);
  redraw();

  for (const [format, words] of [["svg", "SVG"], ["png", "PNG"], ["csv", "Data"]]) {
    const button = element.querySelector(".saving").appendChild(document.createElement("button"));
    button.append(words);
    button.name = format;
    button.addEventListener("click", async () => {
      const href = await fileOf(await chosen("wide"), format);
      Object.assign(document.createElement("a"), { href, download: `${element.id}.${format}` }).click();
    });
  }
}

document.querySelectorAll(".view").forEach(setUp);
addEventListener("beforeprint", () => document.querySelectorAll(".box details").forEach((it) => (it.open = true)));
