// The viewer. Its form holds the state, the address repeats it, and each change fetches the lines anew.

import { fetchLines, onThemeChange, plotlyLoaded, typing } from "./lines.js";
import { margins, viewerFigure } from "./viewer_figure.js";

const SETTLING_MS = 150; // Keys that are held down cause one request.
const MOST_GAIN = 2 ** 20;
const LISTED_MARKS = 300;
const RESIZED_PX = 20; // More than a scroll bar that comes or goes.

const plot = document.getElementById("viewer");
const form = document.getElementById("controls");
const fields = Object.fromEntries([...document.querySelectorAll("#controls [name], [form=controls]")].map((field) => [field.name, field]));
const status = plot.parentElement.querySelector(".status");
const resolution = document.getElementById("resolution");
const station = fields.station.value;
const bandWasAsked = /[?&](low|high)_hz=/.test(location.search);
const [shortestMs, longestMs] = [plot.dataset.shortestS, plot.dataset.longestS].map((seconds) => 1000 * seconds);

let request = new AbortController();
let timer = null;
let drawn = null; // The lines in the plot, and the fields that they were asked with.
let span = [fields.start, fields.end].map(({ defaultValue }) => Date.parse(`${defaultValue.replace(" ", "T")}Z`));

// Empty corners mean no filter, so they stay in the address.
function query() {
  const entries = [...new FormData(form)].filter(([name, value]) => value || name.endsWith("_hz"));
  return new URLSearchParams(entries.map(([name, value]) => [name, /^(start|end)$/.test(name) ? value.trim().replace(" ", "T") : value]));
}

function remember() {
  const search = `?${query()}`.replaceAll("%3A", ":");
  if (search !== location.search) history.pushState(Object.fromEntries(new FormData(form)), "", search);
}

function title(data, asked) {
  const steering = asked.has("velocity_km_s") ? `${asked.get("backazimuth_deg")}° ${asked.get("velocity_km_s")} km/s` : "";
  return [station, ...(data.band_hz ? [`${data.band_hz.join("–")} Hz`, steering] : ["as recorded"])].filter(Boolean).join(" · ");
}

async function draw() {
  const { data, asked } = drawn;
  if (!data.lines.length) return clear();
  const look = { scale: fields.scale.value, gain: Number(fields.gain.value) || 1, filtered: Boolean(data.band_hz) };
  const figure = viewerFigure(data, { startMs: span[0], endMs: span[1], title: title(data, asked), ...look }, plot.clientWidth);
  const fresh = !plot.data;
  plot.style.height = `${figure.layout.height}px`;
  await Plotly.react(plot, { ...plots.themed(figure), config: { displayModeBar: false, doubleClick: false, showTips: false, responsive: true } });
  if (fresh) listen();
}

function clear() {
  Plotly.purge(plot);
  plot.replaceChildren();
  plot.style.height = "";
}

function describe(data) {
  const pixel = data.step_s && `Minimum and maximum of each ${Number(data.step_s.toPrecision(2))} s`;
  const share = () => Math.floor((100_000 * data.next_pixel * data.step_s) / (span[1] - span[0]));
  resolution.textContent = data.next_pixel ? `Reading the waveforms… ${share()}%` : data.lines.length ? pixel || "Every sample" : "";
  status.textContent = data.notes.join("\n");
  const download = document.getElementById("download");
  download.hidden = !data.download;
  download.href = data.download ?? "";
  const day = document.getElementById("day-link");
  day.href = day.href.replace(/[\d-]{10}\/$/, `${plots.utcText(span[0]).slice(0, 10)}/`);
  list(data.detections);
}

function list(detections) {
  const section = document.getElementById("marked");
  const items = detections.slice(0, LISTED_MARKS).map(({ url, time, text }) => {
    const item = document.createElement("li");
    const link = Object.assign(document.createElement("a"), { href: url });
    link.append(Object.assign(document.createElement("time"), { dateTime: time, textContent: time.slice(11, 22) }));
    item.append(link, ` ${text}`);
    return item;
  });
  const more = detections.length - items.length;
  if (more) items.push(Object.assign(document.createElement("li"), { textContent: `Zoom in for ${more} more.` }));
  section.querySelector("ol").replaceChildren(...items);
  section.hidden = !items.length;
}

// Whatever is still on its way belongs to a view that nobody wants any more.
function abandon() {
  clearTimeout(timer);
  request.abort();
  request = new AbortController();
  delete plot.dataset.ready;
  resolution.textContent = "Reading the waveforms…";
  return request.signal;
}

async function load() {
  const signal = abandon();
  const asked = query();
  const margin = margins(plot.clientWidth);
  const url = new URL(`${plot.dataset.lines}?${asked}`, location.href);
  url.searchParams.set("pixels", Math.min(Math.max(plot.clientWidth - margin.l - margin.r, 100), 4000));
  try {
    for await (const data of fetchLines(url, signal)) {
      if (signal.aborted) return;
      setSpan(...data.span.map(plots.utcMilliseconds), document.activeElement);
      drawn = { data, asked };
      describe(data);
      await draw();
    }
  } catch (error) {
    await plotlyLoaded;
    if (signal.aborted) return;
    describe({ lines: [], detections: [], notes: [error.message] });
    drawn = null;
    clear();
  }
  if (!signal.aborted) plot.dataset.ready = "";
}

function setSpan(startMs, endMs, untouched = null) {
  span = [startMs, endMs];
  [fields.start, fields.end].forEach((field, end) => {
    if (field !== untouched) field.value = plots.utcText(span[end]).replace(/\.000$/, "");
  });
}

// The old lines move at once, and the new ones follow.
function moveTo(startMs, endMs) {
  const lengthMs = Math.min(Math.max(endMs - startMs, shortestMs), longestMs);
  const grainMs = lengthMs > 100_000 ? 1000 : lengthMs > 10_000 ? 100 : 1;
  const rounded = (milliseconds) => grainMs * Math.round(milliseconds / grainMs);
  const firstMs = rounded((startMs + endMs - lengthMs) / 2);
  setSpan(firstMs, firstMs + rounded(lengthMs));
  abandon();
  if (plot.data) Plotly.relayout(plot, { "xaxis.range": span.map(plots.utcText) });
  timer = setTimeout(change, SETTLING_MS);
}

function change() {
  remember();
  load();
}

function slide(startShare, endShare) {
  const lengthMs = span[1] - span[0];
  moveTo(span[0] + startShare * lengthMs, span[1] + endShare * lengthMs);
}

function amplify(factor) {
  const gain = Math.min(Math.max((Number(fields.gain.value) || 1) * factor, 1), MOST_GAIN);
  fields.gain.value = gain === 1 ? "" : gain;
  remember();
  if (drawn) draw();
}

const ACTIONS = {
  ArrowLeft: () => slide(-0.5, -0.5),
  ArrowRight: () => slide(0.5, 0.5),
  "+": () => slide(0.25, -0.25),
  "=": () => slide(0.25, -0.25),
  "-": () => slide(-0.5, 0.5),
  ".": () => amplify(2),
  ",": () => amplify(0.5),
};

function listen() {
  // Only the mouse changes the ends one by one.
  plot.on("plotly_relayout", (ends) => {
    if ("xaxis.range[0]" in ends) moveTo(...[0, 1].map((end) => plots.utcMilliseconds(ends[`xaxis.range[${end}]`])));
  });
  plot.on("plotly_doubleclick", () => slide(-1.5, 1.5));
  plot.on("plotly_click", ({ points }) => points[0].data.name === "detections" && location.assign(points[0].customdata));
}

document.addEventListener("keydown", (event) => {
  if (!window.plots || typing(event) || !ACTIONS[event.key]) return;
  event.preventDefault();
  ACTIONS[event.key]();
});
for (const button of document.querySelectorAll("[data-key]")) button.addEventListener("click", () => plotlyLoaded.then(ACTIONS[button.dataset.key]));

form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (fields.station.value === station) return change();
  // Another station has other elements and fields, and its own usual band.
  const usual = !bandWasAsked && [fields.low_hz, fields.high_hz].every((field) => field.value === field.defaultValue);
  const dropped = ["elements", "component", "show", "gain", ...(usual ? ["low_hz", "high_hz"] : [])];
  const kept = [...query()].filter(([name]) => !dropped.includes(name));
  location.search = `${new URLSearchParams(kept)}`;
});
for (const name of ["component", "show", "scale"]) fields[name]?.addEventListener("change", () => form.requestSubmit());

history.replaceState(Object.fromEntries(new FormData(form)), "");
addEventListener("popstate", ({ state }) => {
  if (!state) return;
  for (const [name, value] of Object.entries(state)) fields[name].value = value;
  load();
});

let widthPx = plot.clientWidth;
addEventListener("resize", () =>
  setTimeout(() => {
    if (Math.abs(plot.clientWidth - widthPx) < RESIZED_PX) return;
    widthPx = plot.clientWidth;
    change();
  }, 2 * SETTLING_MS),
);
onThemeChange(() => drawn && draw());
load();
