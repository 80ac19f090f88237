// f-k analysis of a window at a pick.
import { bearing, byId, fixed, isoTime, velocity } from "./dom.js";
import { panelOf } from "./panels.js";
import { call } from "./server.js";
import { announce, changeReading, choose, chosenReading, desk, timeOf, watch, waveOf } from "./state.js";
import { recipeOf } from "./traces.js";
import { view } from "./view.js";

const USUAL_WINDOW_S = [-0.5, 3];
const form = byId("fk").querySelector("form");
let [analysis, asked] = [{}, 0];

async function analyse(reading, offsetS, lengthS) {
  const [number, panel, start] = [++asked, panelOf(reading), timeOf(reading) + 1000 * offsetS];
  view.window = { station: panel.station, wave: panel.wave, span: [start, start + 1000 * lengthS] };
  announce("view");
  [form.elements.offset.value, form.elements.length_s.value] = [fixed(offsetS, 2), fixed(lengthS, 2)];
  [analysis, byId("fk").hidden, byId("take-direction").disabled] = [{ key: reading.key }, false, true];
  byId("fk-result").textContent = "Analysing…";
  const recipe = { ...recipeOf(panel), ...(panel.beam?.component && { component: panel.beam.component }) };
  const answer = await call("fk", { station: panel.station, recipe, start: isoTime(start), end: isoTime(view.window.span[1]) });
  if (number !== asked) return;
  byId("fk-plane").hidden = Boolean(answer.problem);
  if (!answer.problem) await window.plots.draw(byId("fk-plane"), answer.figure);
  analysis.direction = answer.direction;
  byId("take-direction").disabled = !answer.direction;
  byId("fk-result").textContent = `${reading.station} ${reading.phase}: ${answer.problem ?? inWords(answer, recipe.component)}`;
}

function inWords({ direction, relative_power, traces, band_hz, doubts }, component) {
  const { backazimuth_deg, backazimuth_uncertainty_deg, slowness_s_per_km } = direction;
  const wave = slowness_s_per_km ? `${bearing(backazimuth_deg)}° ± ${fixed(backazimuth_uncertainty_deg, 1)}°, ${velocity(slowness_s_per_km)} km/s` : "vertical incidence";
  const band = band_hz.map((hz) => Number(hz.toPrecision(3))).join("-");
  return `${wave}, relative power ${fixed(relative_power, 2)}, from ${traces} ${component} traces at ${band} Hz. ${doubts.join(" ")}`;
}

function close() {
  [asked, analysis, view.window, byId("fk").hidden, byId("take-direction").disabled] = [asked + 1, {}, null, true, true];
  announce("view");
}

const analysed = () => desk.draft.readings.find(({ key }) => key === analysis.key);

byId("analyse").onclick = () => chosenReading() && analyse(chosenReading(), ...USUAL_WINDOW_S);
byId("close-fk").onclick = close;
byId("take-direction").onclick = () => analysis.direction && changeReading(analysis.key, { direction: analysis.direction, direction_defining: true });
form.onsubmit = (event) => {
  event.preventDefault();
  analyse(analysed(), form.elements.offset.valueAsNumber, form.elements.length_s.valueAsNumber);
};

// A window that is drawn on a panel belongs to its nearest pick.
watch((what, panel) => {
  if (what === "draft" && analysis.key && !analysed()) close();
  if (what !== "window") return;
  const [from, to] = view.window.span;
  const own = desk.draft.readings.filter((one) => one.station === panel.station && waveOf(one.phase) === panel.wave);
  const [nearest] = own.sort((a, b) => Math.abs(timeOf(a) - from) - Math.abs(timeOf(b) - from));
  if (!nearest) {
    close();
    return announce("trouble", { problem: "An f-k result belongs to a pick. Make one on this panel first, with a double-click." });
  }
  choose(nearest.key);
  analyse(nearest, (from - timeOf(nearest)) / 1000, (to - from) / 1000);
});
