// Draws each .plot from the Plotly figure that the server made: in the page (data-figure) or to fetch (data-source).
"use strict";

const OUTLINES_URL = new URL(".", new URL(document.currentScript.dataset.outlines, location.href)).pathname;
const NARROW_PX = 420;
const CIRCUMFERENCE_KM = 40030;

// Plotly is given times as UTC text without a zone, and gives them back so. A number or a Date would be shifted.
const utcText = (milliseconds) => new Date(milliseconds).toISOString().slice(0, 23).replace("T", " ");
function utcMilliseconds(text) {
  const [day, clock = "00:00"] = text.replace(/Z$/, "").split(/[ T]/);
  return Date.parse(`${day}T${clock.includes(":") ? clock.slice(0, 12) : `${clock}:00`}Z`);
}

function themed(figure) {
  const style = getComputedStyle(document.body);
  const layout = {
    paper_bgcolor: "var(--card)",
    plot_bgcolor: "var(--card)",
    font: { family: style.fontFamily, color: "var(--text)" },
    hoverlabel: { bgcolor: "var(--card)", bordercolor: "var(--faint)", font: { color: "var(--text)" } },
    modebar: { bgcolor: "var(--veil)", color: "var(--muted)", activecolor: "var(--accent)" },
    ...figure.layout,
  };
  // Plotly knows the quotation mark only by its number.
  return JSON.parse(JSON.stringify({ data: figure.data, layout }).replaceAll("&quot;", "&#34;"), (key, value) =>
    /color$/.test(key) && /^var\(/.test(value) ? style.getPropertyValue(value.slice(4, -1)).trim() : value,
  );
}

function draw(plot, figure) {
  const buttons = figure.layout.geo ? ["zoomInGeo", "zoomOutGeo", "resetGeo"] : ["zoom2d", "pan2d", "resetScale2d"];
  const config = {
    topojsonURL: OUTLINES_URL,
    responsive: true,
    displaylogo: false,
    scrollZoom: false,
    showTips: false,
    doubleClick: "reset",
    modeBarButtons: [[...buttons, "toImage"]],
  };
  plot.figure = figure;
  return Plotly.react(plot, { ...themed(figure), config });
}

function followMarkers(plot) {
  plot.on("plotly_click", ({ points }) => points[0].customdata && location.assign(points[0].customdata));
}

// A marker and a table row belong together when they lead to the same page.
function linkToRows(plot) {
  const rows = new Map([...document.querySelectorAll("tr[data-place]")].map((row) => [row.dataset.place, row]));
  plot.on("plotly_hover", ({ points }) => rows.get(points[0].customdata)?.classList.add("pointed"));
  plot.on("plotly_unhover", () => rows.forEach((row) => row.classList.remove("pointed")));
  plot.data.forEach((trace, curveNumber) =>
    trace.customdata?.forEach((place, pointNumber) => {
      const row = rows.get(place);
      const point = () => Plotly.Fx.hover(plot, [{ curveNumber, pointNumber }], "geo");
      for (const name of ["mouseenter", "focusin"]) row?.addEventListener(name, point);
      for (const name of ["mouseleave", "focusout"]) row?.addEventListener(name, () => Plotly.Fx.unhover(plot));
    }),
  );
}

// At a scale of 1, the map is as wide as the Earth's circumference. The bar is true at the middle of the map.
function keepScaleBar(plot) {
  const bar = plot.parentElement.querySelector(".scale-bar");
  const update = () => {
    const widthKm = CIRCUMFERENCE_KM / plot.layout.geo.projection.scale;
    const decade = 10 ** Math.floor(Math.log10(widthKm / 4));
    const lengthKm = decade * [5, 2, 1].find((step) => step === 1 || step * decade <= widthKm / 4);
    bar.style.width = `${(100 * lengthKm) / widthKm}%`;
    bar.textContent = `${Number(lengthKm.toPrecision(1))} km`;
    bar.hidden = false;
  };
  update();
  plot.on("plotly_relayout", update);
  plot.on("plotly_react", update);
}

// A map opens on all its points, or with its button pressed on the epicentre.
function drawMap(plot, figure) {
  const close = plot.parentElement.querySelector(".close-up")?.ariaPressed === "true" && figure.layout.meta?.close_up;
  plot.wholeFigure = figure;
  return draw(plot, { ...figure, layout: { ...figure.layout, geo: close || figure.layout.geo } });
}

function offerCloseUp(plot, figure) {
  plot.parentElement.querySelector(".close-up")?.addEventListener("click", ({ target: button }) => {
    button.ariaPressed = String(button.ariaPressed !== "true");
    drawMap(plot, plot.wholeFigure ?? figure);
  });
}

// After a zoom in time, each beam fills its panel again: a weak P stays readable beside a strong Lg.
function rescaleOnZoom(plot) {
  plot.on("plotly_relayout", (change) => {
    if (!Object.keys(change).some((key) => key.startsWith("xaxis"))) return;
    const [from, to] = plot.layout.xaxis.range.map(utcMilliseconds);
    const ranges = {};
    for (const beam of plot.data.filter((trace) => trace.x0)) {
      const index = (time) => Math.max(0, Math.round((time - utcMilliseconds(beam.x0)) / beam.dx));
      const peak = beam.y.slice(index(from), index(to) + 1).reduce((most, y) => Math.max(most, Math.abs(y)), 0);
      if (peak) ranges[`yaxis${beam.yaxis.slice(1)}.range`] = plot.layout.meta.peak_range.map((end) => end * peak);
    }
    Plotly.relayout(plot, ranges);
  });
}

async function loadFigure(plot) {
  if (plot.dataset.figure) return JSON.parse(document.getElementById(plot.dataset.figure).textContent);
  const status = plot.parentElement.querySelector(".status");
  try {
    const response = await fetch(plot.dataset.source);
    if (response.status === 429) {
      status.textContent = (await response.json()).detail;
      return null;
    }
    if (!response.ok) throw new Error(`status ${response.status}`);
    const { figure, notes } = await response.json();
    status.textContent = notes.join("\n");
    return figure;
  } catch (error) {
    status.textContent = `The figure could not be loaded (${error.message}). The server's standard error may tell why.`;
    return null;
  }
}

async function show(plot) {
  const figure = await loadFigure(plot);
  if (figure) {
    if (plot.clientWidth < NARROW_PX) figure.layout.annotations?.forEach(({ font }) => (font.size -= 1));
    if (figure.layout.height) plot.style.height = `${figure.layout.height}px`;
    await draw(plot, figure);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => draw(plot, plot.figure));
    if (figure.layout.geo || figure.layout.meta?.linked) followMarkers(plot);
    if (figure.layout.geo) {
      linkToRows(plot);
      keepScaleBar(plot);
      offerCloseUp(plot, figure);
    }
    if (figure.layout.meta?.peak_range) rescaleOnZoom(plot);
  }
  plot.dataset.ready = "";
}

window.plots = { themed, draw, drawMap, show, utcText, utcMilliseconds };
document.querySelectorAll(".plot[data-figure], .plot[data-source]").forEach(show);
