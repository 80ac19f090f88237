// The viewer's lines as one SVG figure with one pair of axes, however many they are.

import { SMALL_FONT, gapTrace, lineTrace, markTraces, median, plain, simulatedLabel, sizeText, zigzag } from "./lines.js";

const BEAM_ROWS = 3;
const MARK_PX = 26;
const LINED_MARKS = 40;
const NAME_PX = 20;
const ROOM = 0.95; // Of its row, that a line's peak fills.

export const margins = (widthPx) => ({ l: widthPx < 600 ? 70 : 96, r: widthPx < 600 ? 26 : 104, t: 40, b: 46 });

function rank({ element, channel }) {
  return [element ?? "", channel.slice(0, -1), "ZNE12RT".indexOf(channel.slice(-1))].join("\n");
}

function runsOf(line, data) {
  if (line.runs) {
    const startMs = (text) => plots.utcMilliseconds(text) + Number(text.slice(23, 26)) / 1000;
    return line.runs.map((run) => ({ startMs: startMs(run.start), stepMs: 1000 * run.step_s, values: run.samples }));
  }
  const stepMs = 500 * data.step_s;
  return [{ startMs: plots.utcMilliseconds(data.start) + stepMs / 2, stepMs, values: zigzag(line.minimum, line.maximum) }];
}

// A channel as recorded has an offset. It is drawn around its median.
function measured(line, data, filtered) {
  const runs = runsOf(line, data);
  const known = runs.flatMap(({ values }) => values).filter((value) => value !== null);
  const sorted = filtered ? null : Float64Array.from(known).sort();
  const middle = filtered ? 0 : (sorted[sorted.length >> 2] + sorted[(3 * sorted.length) >> 2]) / 2;
  return { ...line, runs, middle, peak: known.reduce((most, value) => Math.max(most, Math.abs(value - middle)), 0) };
}

// Phases other than the coda, as far as their names have room.
function namedMarks(detections, roomMs) {
  let freeMs = -Infinity;
  return new Set(
    detections.filter(({ time, phase }) => {
      if (!phase || phase.endsWith("x") || plots.utcMilliseconds(time) < freeMs) return false;
      freeMs = plots.utcMilliseconds(time) + roomMs;
      return true;
    }),
  );
}

export function viewerFigure(data, view, widthPx) {
  const lines = data.lines.map((line) => measured(line, data, view.filtered));
  lines.sort((one, other) => rank(one).localeCompare(rank(other), "en", { numeric: true }));
  const mixed = lines.some(({ element }) => element);
  const rowsOf = ({ element }) => (mixed && !element ? BEAM_ROWS : 1);
  const rows = lines.reduce((sum, line) => sum + rowsOf(line), 0);
  const rowPx = Math.min(Math.max((innerHeight - 200) / rows, 22), 200);
  const markRows = MARK_PX / rowPx;
  const usualPeak = (unit) => median(lines.filter((one) => one.unit === unit && (one.element || !mixed)).map(({ peak }) => peak));
  const traces = [];
  const gaps = [];
  let top = 0;
  for (const line of lines) {
    const half = rowsOf(line) / 2;
    const full = ((view.scale === "common" && usualPeak(line.unit)) || line.peak || 1) / view.gain;
    line.name = plain(`${line.element ?? "Beam"} ${line.channel}`);
    line.centre = top - half;
    line.scaleText = `±${sizeText(full)} ${line.unit}`;
    top -= 2 * half;
    // A line may reach into its neighbours' rows, but no further.
    const height = (value) => line.centre + half * Math.max(-3, Math.min(3, (ROOM * (value - line.middle)) / full));
    for (const { startMs, stepMs, values } of line.runs) {
      const dotted = !line.minimum && (stepMs * widthPx) / (view.endMs - view.startMs) > 8;
      const color = line.element ? "var(--text)" : "var(--accent)";
      traces.push(
        lineTrace(startMs, stepMs, values, height, {
          name: line.name,
          mode: dotted || values.length === 1 ? "lines+markers" : "lines",
          line: { color, width: line.minimum ? 0.8 : 0.9, simplify: false },
          marker: { color, size: 3 },
          hovertemplate: `${line.name}<br>%{x} UTC<br>%{customdata} ${line.unit}<extra></extra>`,
        }),
      );
    }
    for (const pixel of line.broken ?? []) gaps.push([plots.utcMilliseconds(data.start) + 1000 * data.step_s * (pixel + 0.5), line.centre]);
  }
  const few = data.detections.length <= LINED_MARKS;
  const named = namedMarks(data.detections, (NAME_PX * (view.endMs - view.startMs)) / widthPx);
  const marks = markTraces(data.detections, ({ time }) => [plots.utcMilliseconds(time), markRows / 4], (chosen, color) => ({
    mode: "markers+text",
    text: chosen.map((one) => (named.has(one) ? plain(one.phase) : "")),
    textposition: "top center",
    textfont: { size: 11, color },
    error_y: { visible: few, type: "data", symmetric: false, array: [], arrayminus: chosen.map(() => rows + markRows), color, thickness: 0.6, width: 0 },
  }));
  return { data: [...marks, ...traces, gapTrace(gaps)], layout: layout(data, view, lines, { rows, rowPx, markRows, widthPx }) };
}

function layout(data, view, lines, { rows, rowPx, markRows, widthPx }) {
  const margin = margins(widthPx);
  const time = {
    type: "date",
    range: [view.startMs, view.endMs].map(plots.utcText),
    tickfont: SMALL_FONT,
    tickangle: 0,
    nticks: Math.max(3, Math.floor(widthPx / 130)),
    tickformatstops: [
      { dtickrange: [null, 999], value: "%H:%M:%S.%2f" },
      { dtickrange: [999, 59999], value: "%H:%M:%S" },
      { dtickrange: [59999, null], value: "%H:%M" },
    ],
    hoverformat: "%Y-%m-%d %H:%M:%S.%L",
    gridcolor: "var(--line)",
  };
  const stack = {
    range: [-rows, markRows],
    fixedrange: true,
    showgrid: false,
    zeroline: false,
    tickfont: widthPx < 600 ? { ...SMALL_FONT, size: 9 } : SMALL_FONT,
    ticklabelstandoff: 4,
    tickvals: lines.map(({ centre }) => centre),
  };
  // On a phone, each line's scale stands over its end.
  const place =
    margin.r > 50
      ? { xshift: 4, xanchor: "left", font: SMALL_FONT }
      : { xshift: margin.r - 2, xanchor: "right", yanchor: "top", yshift: rowPx / 2, borderpad: 0, bgcolor: "var(--veil)", font: { ...SMALL_FONT, size: 9 } };
  const scales = lines.map(({ centre, scaleText }) => ({ text: scaleText, xref: "paper", x: 1, y: centre, showarrow: false, ...place }));
  const corner = { xref: "paper", yref: "paper", x: 0, xshift: 8 - margin.l, y: 1, yshift: 8, xanchor: "left", yanchor: "bottom" };
  const heading = { text: plain(view.title), showarrow: false, font: { size: 12 }, ...corner };
  return {
    height: Math.round(rows * rowPx + MARK_PX + margin.t + margin.b),
    margin,
    showlegend: false,
    hovermode: "closest",
    // A finger must be able to scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    xaxis: { ...time, title: { text: `Time (UTC), from ${time.range[0].slice(0, 10)}`, font: SMALL_FONT, standoff: 6 } },
    yaxis: { ...stack, ticktext: lines.map(({ name }) => name) },
    annotations: [heading, ...scales, ...simulatedLabel(data)],
  };
}
