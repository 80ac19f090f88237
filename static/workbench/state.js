// The event as the analyst has it so far. Every edit goes through `edit`, and every view listens with `watch`.
import { byId, isoTime, known } from "./dom.js";
import { call } from "./server.js";

const PREVIEW_DELAY_MS = 120;

const { proposal, preview: firstPreview, ...start } = JSON.parse(byId("desk-start").textContent);
export const LOCATING_PHASES = start.locating_phases;
let lastKey = 0;
const keyed = (reading) => ({ ...reading, key: ++lastKey, parted: false });

// `draft` is what an edit changes. `residuals` (by a reading's key) and `predictions` come from its preview.
export const desk = {
  ...start,
  draft: { ...proposal, readings: proposal.readings.map(keyed) },
  chosen: null,
  residuals: new Map(),
  predictions: {},
  earlier: [],
};
const original = JSON.stringify(desk.draft);
const watchers = [];
let [previewTimer, previewsAsked, lastEditName] = [0, 0, null];

export const watch = (watcher) => watchers.push(watcher);
export const announce = (what, detail) => watchers.forEach((watcher) => watcher(what, detail));
export const isEdited = () => JSON.stringify(desk.draft) !== original;
export const readingsAreEdited = () => JSON.stringify(desk.draft.readings) !== JSON.stringify(JSON.parse(original).readings);
export const chosenReading = () => desk.draft.readings.find(({ key }) => key === desk.chosen);
export const detectionOf = (reading) => desk.detections[reading.detection] ?? {};
export const timeOf = (reading) => (reading.time ? Date.parse(reading.time) : detectionOf(reading).time);
export const directionOf = (reading) => reading.direction ?? detectionOf(reading);
// By the last leg of the phase. Surface waves count as S.
export const waveOf = (phase) => phase.match(/([PS])[^PS]*$/)?.[1] ?? "S";

export function orderedReadings() {
  const rank = (reading) => desk.stations.findIndex(({ code }) => code === reading.station);
  return desk.draft.readings.toSorted((one, other) => rank(one) - rank(other) || timeOf(one) - timeOf(other));
}

export function request() {
  const { readings, ...choices } = desk.draft;
  const part = (wanted) => readings.filter(({ parted }) => parted === wanted).map(({ key, parted, ...reading }) => reading);
  return { event: desk.event, proposal: { ...choices, readings: part(false), split_off: part(true) } };
}

// Edits in a row with the same name, as the nudges of one pick, are undone as one.
export function edit(change, name = null) {
  const before = JSON.stringify(desk.draft);
  change(desk.draft);
  if (JSON.stringify(desk.draft) === before) return;
  if (name === null || name !== lastEditName) desk.earlier.push(before);
  lastEditName = name;
  changed();
}

export function undoEdit() {
  if (!desk.earlier.length) return;
  [desk.draft, lastEditName] = [JSON.parse(desk.earlier.pop()), null];
  changed();
}

export function choose(key) {
  if (desk.chosen === key) return;
  desk.chosen = key;
  announce("chosen");
}

export function changeReading(key, changes, name = null) {
  edit(({ readings }) => Object.assign(readings.find((one) => one.key === key), changes), name);
}

export const movePick = (key, milliseconds, name = null) => changeReading(key, { time: isoTime(milliseconds) }, name);
export const rename = (key, phase) => changeReading(key, { phase, defining: LOCATING_PHASES.includes(phase) });
export const remove = (key) => edit((draft) => (draft.readings = draft.readings.filter((one) => one.key !== key)));

// The server names what joins: a detection or a new pick (`reading`), or all of another event (`other`).
export async function join(newcomer) {
  const answer = await call("join", { ...request(), ...newcomer });
  if (answer.problem) return announce("trouble", answer);
  Object.assign(desk.detections, answer.detections);
  const held = new Set(desk.draft.readings.map(({ detection }) => detection).filter(known));
  const readings = answer.readings.filter(({ detection }) => !held.has(detection)).map(keyed);
  for (const { station } of readings) {
    if (!desk.stations.some(({ code }) => code === station)) desk.stations.push({ code: station, array: true });
  }
  desk.chosen = readings[0]?.key ?? desk.chosen;
  edit((draft) => {
    draft.readings.push(...readings);
    draft.event_type ||= answer.event_type;
    if (answer.merged) draft.merged = [...draft.merged.filter(({ event }) => event !== answer.merged.event), answer.merged];
  });
}

export async function changeSpan([from, to]) {
  const answer = await call("surroundings", { ...request(), start: isoTime(from), end: isoTime(to) });
  if (answer.problem) return announce("trouble", answer);
  Object.assign(desk, answer, { detections: { ...desk.detections, ...answer.detections } });
  announce("span");
}

function changed() {
  announce("draft");
  previewsAsked += 1; // An answer on its way is for an older draft.
  clearTimeout(previewTimer);
  previewTimer = setTimeout(preview, PREVIEW_DELAY_MS);
}

async function preview() {
  const number = previewsAsked;
  const answer = await call("preview", request());
  if (number === previewsAsked) takePreview(answer);
}

function takePreview(answer) {
  const { readings } = desk.draft;
  const keys = [...readings.filter(({ parted }) => !parted), ...readings.filter(({ parted }) => parted)].map(({ key }) => key);
  desk.residuals = new Map(answer.residuals?.map((residuals, index) => [keys[index], residuals]));
  desk.predictions = answer.predictions ?? desk.predictions;
  announce("preview", answer);
}

export function begin() {
  [desk.chosen, desk.predictions] = [orderedReadings()[0]?.key ?? null, firstPreview.predictions];
  announce("start");
  takePreview(firstPreview);
}
