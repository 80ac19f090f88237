// What the viewer and the day plot share: fetching lines, and turning them and their detections into Plotly traces.

// These scripts run at once, so that the server works while Plotly is still loading.
export const plotlyLoaded = window.plots ? Promise.resolve() : new Promise((resume) => addEventListener("DOMContentLoaded", resume));

export const SMALL_FONT = { size: 11, color: "var(--muted)" };

const MARKS = {
  P: { symbol: "triangle-down", color: "var(--wave-p)" },
  S: { symbol: "diamond", color: "var(--wave-s)" },
  null: { symbol: "circle", color: "var(--muted)" },
};

// Plotly reads its labels as a kind of HTML, and its hover templates for %{…}.
export const plain = (text) => text.replace(/[&<>%]/g, (letter) => `&#${letter.charCodeAt(0)};`);

export const sizeText = (size) => (size >= 1e6 || size < 1e-3 ? size.toExponential(1) : `${Number(size.toPrecision(2))}`);

export async function fetchJson(url, signal) {
  const response = await fetch(url, { signal });
  if ([400, 429].includes(response.status)) throw new Error((await response.json()).detail);
  if (response.redirected) throw new Error("Your login has ended. Load the page again.");
  if (!response.ok) throw new Error(`The waveforms could not be loaded (status ${response.status}).`);
  const answer = await response.json();
  await plotlyLoaded;
  return answer;
}

// A span that takes long comes in several answers. Each time, this yields all that has come so far.
export async function* fetchLines(url, signal) {
  let whole = await fetchJson(url, signal);
  yield whole;
  while (whole.next_pixel !== null) {
    url.searchParams.set("first_pixel", whole.next_pixel);
    whole = joined(whole, await fetchJson(url, signal));
    yield whole;
  }
}

function joined(whole, part) {
  const key = (line) => JSON.stringify([line.element, line.channel, line.unit]);
  const lines = new Map(whole.lines.map((line) => [key(line), line]));
  for (const line of part.lines) {
    const before = lines.get(key(line)) ?? { minimum: [], maximum: [], broken: [] };
    const after = (name) => [...before[name], ...Array(part.first_pixel - before[name].length).fill(null), ...line[name]];
    const broken = [...before.broken, ...line.broken.map((pixel) => pixel + part.first_pixel)];
    lines.set(key(line), { ...line, minimum: after("minimum"), maximum: after("maximum"), broken });
  }
  const notes = [...new Set([...whole.notes, ...part.notes])];
  return { ...whole, lines: [...lines.values()], notes, next_pixel: part.next_pixel };
}

// One stroke down and up each pixel.
export function zigzag(minimum, maximum) {
  const values = new Array(2 * minimum.length);
  minimum.forEach((low, pixel) => {
    values[2 * pixel] = low;
    values[2 * pixel + 1] = maximum[pixel];
  });
  return values;
}

export function median(values) {
  return Float64Array.from(values).sort()[values.length >> 1];
}

export function lineTrace(startMs, stepMs, values, height, fields) {
  return {
    type: "scatter",
    mode: "lines",
    // Plotly keeps tenths of a millisecond.
    x0: `${plots.utcText(Math.floor(startMs))}${Math.floor(10 * (startMs - Math.floor(startMs)))}`,
    dx: stepMs,
    y: values.map((value) => (value === null ? null : height(value))),
    customdata: values,
    ...fields,
  };
}

export function gapTrace(points) {
  return {
    type: "scatter",
    mode: "markers",
    name: "gaps",
    x: points.map(([timeMs]) => plots.utcText(timeMs)),
    y: points.map(([, height]) => height),
    marker: { symbol: "x-thin-open", size: 7, color: "var(--epicentre)", line: { width: 1.5 } },
    hovertemplate: "Samples are missing here<extra></extra>",
  };
}

// `place` gives a detection's time on the axis, and its height.
function markTrace(detections, place, fields = {}) {
  const places = detections.map(place);
  return {
    type: "scatter",
    mode: "markers",
    name: "detections",
    x: places.map(([timeMs]) => plots.utcText(timeMs)),
    y: places.map(([, height]) => height),
    customdata: detections.map(({ url }) => url),
    hovertext: detections.map(({ time, text }) => `${time.slice(0, 22).replace("T", " ")} UTC<br>${plain(text)}`),
    hoverinfo: "text",
    cliponaxis: false,
    ...fields,
  };
}

// Themes know only single colours, so each kind of wave is a trace of its own.
export function markTraces(detections, place, fields = () => ({})) {
  return Object.entries(MARKS).map(([wave, { symbol, color }]) => {
    const chosen = detections.filter((one) => String(one.wave) === wave);
    const marker = { symbol: chosen.map(({ phase }) => (phase ? symbol : `${symbol}-open`)), color, size: 8 };
    return markTrace(chosen, place, { marker, ...fields(chosen, color) });
  });
}

export function simulatedLabel(data) {
  const place = { xref: "paper", yref: "paper", x: 1, y: 0, xanchor: "right", yanchor: "bottom" };
  return data.simulated ? [{ text: "Simulated", showarrow: false, font: SMALL_FONT, bgcolor: "var(--veil)", ...place }] : [];
}

export function onThemeChange(redraw) {
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
}

export const typing = (event) =>
  event.ctrlKey || event.metaKey || event.altKey || event.target.closest("input, select, textarea");
