// The keyboard. A control with data-key is pressed by that key, and the other keys act on the chosen reading.
import { byId } from "./dom.js";
import { addPick } from "./panels.js";
import { LOCATING_PHASES, changeReading, choose, chosenReading, desk, movePick, orderedReadings, remove, rename, timeOf, waveOf } from "./state.js";
import { keepInView, pan, view, viewLength } from "./view.js";

function step(by) {
  const readings = orderedReadings();
  const at = readings.findIndex(({ key }) => key === desk.chosen);
  if (readings.length) choose(readings.at((Math.max(at, by < 0 ? 0 : -1) + by) % readings.length).key);
}

function nudge(reading, pixels) {
  const time = timeOf(reading) + Math.sign(pixels) * Math.max(1, Math.abs((pixels * viewLength()) / byId("panels").clientWidth));
  movePick(reading.key, time, `nudge ${reading.key}`);
  keepInView(time);
}

function removeAndStep({ key }) {
  step(1);
  remove(key);
}

const ANY_TIME = {
  j: () => step(1),
  k: () => step(-1),
  ",": () => pan(-0.25),
  ".": () => pan(0.25),
  "=": () => byId("zoom-in").click(),
  c: () => byId("choices").elements.comment.focus(),
};
const ON_READING = {
  arrowleft: (reading, { shiftKey }) => nudge(reading, shiftKey ? -10 : -1),
  arrowright: (reading, { shiftKey }) => nudge(reading, shiftKey ? 10 : 1),
  d: ({ key, phase, defining }) => changeReading(key, { defining: !defining && LOCATING_PHASES.includes(phase) }),
  x: removeAndStep,
  delete: removeAndStep,
  i: ({ station }) => addPick(station, view.span[0] + viewLength() / 2),
  0: ({ key, phase }) => rename(key, `${waveOf(phase)}x`),
  ...Object.fromEntries(LOCATING_PHASES.slice(0, 6).map((phase, index) => [index + 1, ({ key }) => rename(key, phase)])),
};

document.addEventListener("keydown", (event) => {
  const [key, dialog] = [event.key?.toLowerCase(), document.querySelector("dialog[open]")];
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.target.matches("input:not([type=checkbox]), select, textarea")) {
    if (key === "escape") event.target.blur();
    return;
  }
  const control = [...(dialog ?? document).querySelectorAll("[data-key]")].find((one) => one.dataset.key === key && one.checkVisibility());
  if (control) {
    // A key that is held down must not accept one event after another.
    if (!event.repeat || "+-".includes(key)) control.click();
  } else if (!dialog && Object.hasOwn(ANY_TIME, key)) ANY_TIME[key]();
  else if (!dialog && Object.hasOwn(ON_READING, key) && chosenReading()) ON_READING[key](chosenReading(), event);
  else return;
  event.preventDefault();
});
