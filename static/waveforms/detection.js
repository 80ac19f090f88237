// A detection's panels. One answer brings them all, and those over time zoom together.

import { fetchJson, median, onThemeChange, sizeText, typing } from "./lines.js";

const holder = document.getElementById("panels");
const notes = document.getElementById("notes");

function tell(lines) {
  notes.textContent = lines.join("\n");
  notes.hidden = !lines.length;
}

function peakWithin(trace, range) {
  const [first, last] = range.map((time) => Math.round((plots.utcMilliseconds(time) - plots.utcMilliseconds(trace.x0)) / trace.dx));
  const values = (trace.customdata ?? trace.y).slice(Math.max(first, 0), Math.max(last + 1, 0));
  return values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
}

// The figure over another span, with its traces scaled to what is then in view.
function zoomed(whole, range) {
  const figure = structuredClone(whole);
  const { data, layout } = figure;
  layout.xaxis.range = range;
  const peaks = layout.meta?.rescale ? data.map((trace) => peakWithin(trace, range)) : [];
  if (!peaks.some(Boolean)) return figure;
  const spacing = Number((1.5 * median(peaks.filter(Boolean))).toPrecision(2));
  data.forEach((trace, row) => {
    if (layout.meta.rescale === "rows") {
      trace.y = trace.customdata.map((value) => (value === null ? null : Math.max(-1, Math.min(1, value / spacing)) - row));
    } else {
      const axis = layout[`yaxis${trace.yaxis.slice(1)}`];
      const peak = layout.meta.rescale === "each" ? peaks[row] : Math.max(...peaks);
      if (peak) axis.range = [-1.1 * peak, 1.6 * peak];
    }
  });
  for (const note of layout.annotations) if (note.name === "spacing") note.text = note.text.replace(/^\S+/, sizeText(spacing));
  return figure;
}

// Each plot has the figure that the server made. Without a range, they go back to those.
function zoomTogether(figures) {
  let range = null;
  const draw = () => figures.forEach((figure, plot) => plots.draw(plot, range && plot.matches(".timed") ? zoomed(figure, range) : figure));
  for (const [plot, figure] of [...figures].filter(([one]) => one.matches(".timed"))) {
    plot.on("plotly_relayout", (change) => {
      if (!Object.keys(change).some((key) => key.startsWith("xaxis"))) return;
      const asked = [...plot.layout.xaxis.range];
      const back = change["xaxis.autorange"] || `${asked.map(plots.utcMilliseconds)}` === `${figure.layout.xaxis.range.map(plots.utcMilliseconds)}`;
      range = back ? null : asked;
      draw();
    });
    plot.on("plotly_doubleclick", () => setTimeout(() => ((range = null), draw())));
  }
  onThemeChange(draw);
}

async function show() {
  let answer = { panels: {} };
  try {
    answer = await fetchJson(holder.dataset.figures);
    tell(answer.notes);
  } catch (error) {
    tell([error.message]);
  }
  const drawn = Object.keys(answer.panels).length > 0;
  for (const section of holder.querySelectorAll("[data-panel]")) section.hidden = !drawn;
  const all = [...holder.querySelectorAll(".plot")];
  const figures = new Map();
  for (const plot of all) {
    const { figure, caption } = answer.panels[plot.id] ?? {};
    plot.nextElementSibling.textContent = caption;
    if (!figure) continue;
    if (figure.layout.height) plot.style.height = `${figure.layout.height}px`;
    if (matchMedia("(pointer: coarse)").matches) figure.layout.dragmode = false; // A finger must be able to scroll.
    await plots.draw(plot, figure);
    figures.set(plot, figure);
    await new Promise((resume) => setTimeout(resume)); // The first panels show while the others are drawn.
  }
  zoomTogether(figures);
  for (const plot of all) plot.dataset.ready = "";
}

document.addEventListener("keydown", (event) => {
  const link = { p: "prev", n: "next" }[event.key];
  if (link && !typing(event)) document.querySelector(`.heading a[rel=${link}]`)?.click();
});
show();
