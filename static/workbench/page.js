// The review page: wires up its controls, and shows each preview.
import "./deciding.js";
import "./fk.js";
import "./keys.js";
import "./tables.js";
import { byId, make } from "./dom.js";
import { announce, begin, chosenReading, desk, edit, timeOf, undoEdit, watch } from "./state.js";
import { overrides } from "./traces.js";
import { lengthen, shareOf, showAll, showAround, zoom } from "./view.js";

const choices = byId("choices").elements;
const NUMBERS = ["depth_km", "held_origin"];
// Drawing the coasts holds up the page, so the map waits for a pause in the editing.
const MAP_DELAY_MS = 600;
let mapTimer = 0;

function pickInView() {
  const time = chosenReading() && timeOf(chosenReading());
  return shareOf(time) >= 0 && shareOf(time) <= 1 ? time : undefined;
}

byId("zoom-in").onclick = () => zoom(0.5, pickInView());
byId("zoom-out").onclick = () => zoom(2, pickInView());
byId("zoom-pick").onclick = () => chosenReading() && showAround(timeOf(chosenReading()));
byId("zoom-all").onclick = showAll;
byId("widen").onclick = lengthen;
byId("undo-edit").onclick = undoEdit;
byId("help").onclick = () => byId("keys").showModal();
for (const id of ["view", "choices"]) byId(id).onsubmit = (event) => event.preventDefault();

byId("view").onchange = ({ currentTarget: form }) => {
  if (!form.reportValidity()) return;
  overrides.band = form.elements.band.value.match(/[\d.]+/g)?.map(Number) ?? null;
  overrides.component = form.elements.component.value;
  announce("recipe");
};

byId("choices").oninput = ({ target: { name, value, validity } }) => {
  if (validity.valid) edit((draft) => (draft[name] = !NUMBERS.includes(name) ? value : value === "" ? null : Number(value)), name);
};

function showChoices() {
  for (const field of [...choices]) {
    if (field !== document.activeElement) field.value = desk.draft[field.name] ?? "";
  }
  choices.depth_km.disabled = desk.draft.held_origin !== null;
  byId("undo-edit").disabled = !desk.earlier.length;
}

function showPreview({ summary, problem, map, key }) {
  if (summary) byId("solution").innerHTML = summary; // The server has rendered and escaped it.
  else byId("solution").replaceChildren(make("p", { className: "notice", role: "alert" }, problem));
  if (map) mapTimer = setTimeout(() => drawMap(map, key), MAP_DELAY_MS);
  byId("desk").ariaBusy = "false";
}

function drawMap(map, key) {
  const plot = byId("map");
  plot.closest("figure").querySelector(".key").innerHTML = key;
  window.plots.drawMap(plot, map);
}

watch((what, answer) => {
  if (what === "start" || what === "draft") {
    byId("desk").ariaBusy = "true";
    clearTimeout(mapTimer);
    showChoices();
  }
  if (what === "preview") showPreview(answer);
});

begin();
