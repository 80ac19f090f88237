// The day plot: one channel, an hour to the line, with its detections.

import { SMALL_FONT, fetchLines, gapTrace, lineTrace, markTraces, median, onThemeChange, plain, simulatedLabel, sizeText, zigzag } from "./lines.js";

const HOUR_MS = 3_600_000;
const LINES_PX = 675;
const MOST_LINE_PX = 64;
const MARGIN = { l: 46, r: 14, t: 30, b: 42 };
const NOISE_SHARE = 0.1; // Of the room between lines, that the usual pixel reaches to each side.
const CLIPPED_LINES = 2;
const OPENED_MS = 300_000;

const plot = document.getElementById("day-plot");
const status = plot.parentElement.querySelector(".status");
const midnightMs = Date.parse(`${plot.dataset.day}T00:00Z`);
const clock = (hour) => `${String(hour).padStart(2, "0")}:`;

// Every hour is drawn over the day's first.
function place(timeMs, lift = 0) {
  const hour = Math.min(Math.max(Math.floor((timeMs - midnightMs) / HOUR_MS), 0), 23);
  return [timeMs - hour * HOUR_MS, lift - hour];
}

// From the first hour with anything in it to the last.
function shownHours({ lines, detections, step_s, next_pixel }) {
  const pixels = lines.flatMap(({ minimum }) => [minimum.findIndex((low) => low !== null), minimum.findLastIndex((low) => low !== null)]);
  const timesMs = [...pixels.map((pixel) => midnightMs + 1000 * step_s * pixel), ...detections.map(({ time }) => plots.utcMilliseconds(time))];
  const hours = timesMs.map((timeMs) => -place(timeMs)[1]);
  const [first, last] = [Math.min(...hours), next_pixel ? 23 : Math.max(...hours)];
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}

function hourTraces(line, data, spacing, hours) {
  const perHour = 3600 / data.step_s;
  return hours.map((hour) => {
    const [low, high] = [line.minimum, line.maximum].map((values) => values.slice(hour * perHour, (hour + 1) * perHour));
    const middles = low.flatMap((value, pixel) => (value === null ? [] : [(value + high[pixel]) / 2]));
    const middle = data.band_hz ? 0 : median(middles);
    const height = (value) => Math.max(-CLIPPED_LINES, Math.min(CLIPPED_LINES, (value - middle) / spacing)) - hour;
    return lineTrace(midnightMs + 250 * data.step_s, 500 * data.step_s, zigzag(low, high), height, {
      meta: { hour },
      line: { color: hour % 2 ? "var(--muted)" : "var(--text)", width: 0.8, simplify: false },
      hovertemplate: `${plot.dataset.day} ${clock(hour)}%{x|%M:%S} UTC<br>%{customdata} ${line.unit}<extra></extra>`,
    });
  });
}

function dayFigure(data) {
  const swings = (line) => line.minimum.flatMap((low, pixel) => (low === null ? [] : [(line.maximum[pixel] - low) / 2]));
  const scaled = data.lines.map((line) => ({ line, spacing: Number(((median(swings(line)) || 1) / NOISE_SHARE).toPrecision(2)) }));
  const gaps = data.lines.flatMap(({ broken }) => broken.map((pixel) => place(midnightMs + 1000 * data.step_s * (pixel + 0.5))));
  const band = data.band_hz ? `${data.band_hz.join("–")} Hz` : "as recorded";
  const names = scaled.map(({ line, spacing }) => `<b>${plain(`${line.element} ${line.channel}`)}</b> ${band} · ${sizeText(spacing)} ${line.unit} between lines`);
  const hours = shownHours(data);
  const heading = { xref: "paper", yref: "paper", x: 0, xshift: 8 - MARGIN.l, y: 1, yshift: 4, xanchor: "left", yanchor: "bottom", showarrow: false };
  return {
    data: [
      ...scaled.flatMap(({ line, spacing }) => hourTraces(line, data, spacing, hours)),
      gapTrace(gaps),
      ...markTraces(data.detections, ({ time }) => place(plots.utcMilliseconds(time), 0.45)),
    ],
    layout: {
      height: (hours.length + 1) * Math.min(Math.floor(LINES_PX / (hours.length + 1)), MOST_LINE_PX) + MARGIN.t + MARGIN.b,
      margin: MARGIN,
      showlegend: false,
      hovermode: "closest",
      dragmode: false,
      xaxis: {
        type: "date",
        range: [midnightMs, midnightMs + HOUR_MS].map(plots.utcText),
        fixedrange: true,
        tickvals: [0, 10, 20, 30, 40, 50, 60].map((minute) => plots.utcText(midnightMs + 60_000 * minute)),
        ticktext: ["0", "10", "20", "30", "40", "50", "60"],
        tickfont: SMALL_FONT,
        gridcolor: "var(--line)",
        title: { text: `Minutes after the hour (UTC), ${plot.dataset.day}`, font: SMALL_FONT, standoff: 6 },
      },
      yaxis: {
        range: [-1 - hours.at(-1), 1 - hours[0]],
        fixedrange: true,
        showgrid: false,
        zeroline: false,
        tickvals: hours.map((hour) => -hour),
        ticktext: hours.map((hour) => `${clock(hour)}00 `),
        tickfont: SMALL_FONT,
      },
      annotations: [{ text: names.join("; "), font: SMALL_FONT, ...heading }, ...simulatedLabel(data)],
    },
  };
}

function open(point, data) {
  if (point.data.name === "detections") return location.assign(point.customdata);
  const timeMs = plots.utcMilliseconds(point.x) + HOUR_MS * (point.data.meta?.hour ?? Math.round(-point.y));
  const [start, end] = [-0.5, 0.5].map((share) => plots.utcText(timeMs + share * OPENED_MS).slice(0, 19).replace(" ", "T"));
  const [low_hz, high_hz] = data.band_hz ?? ["", ""];
  location.assign(`${plot.dataset.viewer}?${new URLSearchParams({ station: plot.dataset.station, start, end, low_hz, high_hz })}`);
}

// The server chooses the band unless the address names one. The fields then say which it took.
function showBand(data) {
  const fields = document.getElementById("day-controls")?.elements;
  if (fields && data.band_hz && !fields.low_hz.value && !fields.high_hz.value) [fields.low_hz.value, fields.high_hz.value] = data.band_hz;
}

async function show() {
  const url = new URL(plot.dataset.lines, location.href);
  url.searchParams.set("pixels", Math.min(Math.max(Math.round(1.2 * (plot.clientWidth - MARGIN.l - MARGIN.r)), 100), 3600));
  let data, figure;
  const draw = () => Plotly.react(plot, { ...plots.themed(figure), config: { displayModeBar: false, responsive: true } });
  try {
    for await (data of fetchLines(url)) {
      status.textContent = data.notes.join("\n");
      showBand(data);
      if (!data.lines.length) continue;
      figure = dayFigure(data);
      plot.style.height = `${figure.layout.height}px`;
      await draw();
    }
  } catch (error) {
    status.textContent = error.message;
  }
  if (figure) {
    plot.on("plotly_click", ({ points }) => open(points[0], data));
    onThemeChange(draw);
  }
  plot.dataset.ready = "";
}

show();
