// The table of readings, and that of the events around.
import { bearing, byId, clock, fixed, make, refill, signed, velocity } from "./dom.js";
import {
  LOCATING_PHASES, changeReading, choose, desk, detectionOf, directionOf, join, movePick, orderedReadings, remove, rename, timeOf, watch,
} from "./state.js";

const PHASES = [...LOCATING_PHASES, "Px", "Sx", "PKP", "LR"];
const USES = { all: "defining", time: "time only", none: "not used" };
const DAY_MS = 86_400_000;
const body = byId("readings").tBodies[0];
const rows = new Map();

const number = (className = "") => make("td", { className: `number ${className}` });
const readingOf = (key) => desk.draft.readings.find((one) => one.key === key);

// The time of day is taken on the day that puts it nearest to the pick, which may lie beside midnight.
function typeTime(key, input) {
  const [now, typed] = [timeOf(readingOf(key)), Date.parse(`1970-01-01T${input.value.trim()}Z`)];
  if (Number.isFinite(typed)) movePick(key, typed + DAY_MS * Math.round((now - typed) / DAY_MS));
  input.value = clock(timeOf(readingOf(key)), 3);
}

// A row is made once and then updated, so that an open list or a half-typed time survives a preview.
function makeRow({ key, station, phase, detection }) {
  const options = (entries) => entries.map(([value, label]) => make("option", { value }, label));
  const controls = {
    phase: make("select", { ariaLabel: "Phase", onchange: ({ target }) => rename(key, target.value) }, ...options([...new Set([...PHASES, phase])].map((name) => [name, name]))),
    time: make("input", { ariaLabel: "Onset", onchange: ({ target }) => typeTime(key, target) }),
    use: make("select", { ariaLabel: "Use", onchange: ({ target }) => changeReading(key, { defining: target.value !== "none", direction_defining: target.value !== "time" }) }, ...options(Object.entries(USES))),
    parted: make("input", { type: "checkbox", ariaLabel: "Split off", onchange: ({ target }) => changeReading(key, { parted: target.checked }) }),
    reset: make("button", { title: "Back to the detector's onset and direction", ariaLabel: "Reset", onclick: () => changeReading(key, { time: null, direction: null }) }, "↺"),
  };
  const values = Array.from({ length: 6 }, () => number());
  const element = make(
    "tr",
    { onclick: () => readingOf(key) && choose(key) },
    make("td", {}, detection ? make("a", { href: `/detections/${detection}/`, target: "_blank", title: "The detection's page" }, station) : station),
    ...[controls.phase, controls.time, controls.use].map((control) => make("td", {}, control)),
    ...values,
    make("td", {}, controls.parted),
    make("td", {}, make("button", { title: "Remove", ariaLabel: "Remove", onclick: () => remove(key) }, "✕"), controls.reset),
  );
  element.addEventListener("focusin", () => choose(key));
  return { element, controls, values };
}

function updateRow(reading, what) {
  const { element, controls, values } = rows.get(reading.key);
  const [direction, residuals] = [directionOf(reading), desk.residuals.get(reading.key) ?? {}];
  element.ariaCurrent = reading.key === desk.chosen ? "true" : null;
  if (what === "draft" || document.activeElement !== controls.time || !controls.time.value) controls.time.value = clock(timeOf(reading), 3);
  controls.time.classList.toggle("edited", Boolean(reading.time));
  controls.phase.value = reading.phase;
  controls.use.value = !reading.defining ? "none" : reading.direction_defining ? "all" : "time";
  controls.use.disabled = !LOCATING_PHASES.includes(reading.phase);
  controls.parted.checked = reading.parted;
  controls.reset.style.display = reading.detection && (reading.time || reading.direction) ? "" : "none";
  [
    fixed(residuals.distance_km), signed(residuals.time_residual_s, 2), bearing(direction.backazimuth_deg),
    signed(residuals.backazimuth_residual_deg, 1), velocity(direction.slowness_s_per_km), fixed(detectionOf(reading).snr, 1),
  ].forEach((text, column) => (values[column].textContent = text));
  for (const column of [2, 4]) values[column].classList.toggle("edited", Boolean(reading.direction));
}

function drawReadings(what) {
  const readings = orderedReadings();
  for (const reading of readings) {
    if (!rows.has(reading.key)) rows.set(reading.key, makeRow(reading));
    updateRow(reading, what);
  }
  const elements = readings.map(({ key }) => rows.get(key).element);
  if (elements.length === body.children.length && elements.every((one, at) => body.children[at] === one)) return;
  const focused = document.activeElement;
  body.replaceChildren(...elements);
  if (body.contains(focused)) focused.focus({ preventScroll: true });
}

function drawNeighbours() {
  const others = desk.neighbours.filter(({ id }) => id !== desk.event);
  byId("neighbours").hidden = !others.length;
  refill(byId("neighbours").querySelector("tbody"), others.map((other) => {
    const merged = desk.draft.merged.some(({ event }) => event === other.id);
    return make(
      "tr",
      {},
      make("td", {}, make("a", { href: other.url, target: "_blank" }, other.time)),
      make("td", {}, other.region),
      make("td", { className: "number" }, fixed(other.distance_km)),
      make("td", {}, other.grade ? make("span", { className: `grade grade-${other.grade.toLowerCase()}` }, other.grade) : ""),
      make("td", {}, make("span", { className: `badge badge-${other.status}` }, other.status)),
      make("td", { className: "wrap" }, other.stations.join(", ")),
      make("td", {}, make("button", { disabled: merged, "data-name": `merge-${other.id}`, onclick: () => join({ other: other.id }) }, merged ? "Merged on saving" : `Merge event ${other.id}`)),
    );
  }));
}

watch((what) => {
  if (["start", "draft", "span"].includes(what)) drawNeighbours();
  if (["start", "draft", "span", "chosen", "preview"].includes(what)) drawReadings(what);
});
