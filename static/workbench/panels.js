// A P and an S panel for each station: its beam, the picks, the predicted times and the detections that could join.
import { bearing, byId, clock, fixed, isoTime, make, refill, velocity } from "./dom.js";
import { announce, choose, chosenReading, desk, join, movePick, timeOf, watch, waveOf } from "./state.js";
import { beamRequest, fetchBeam, outline } from "./traces.js";
import { keepInView, shareOf, show, ticks, view, viewLength, zoom } from "./view.js";

const CAPTION_PX = 18;
const SLOWEST_P_S_PER_KM = 0.18;
const NAME_PX = 30;
const LEAST_DRAG_PX = 3;
const panels = new Map();
// The beams of a large network are fetched as they scroll into sight.
const sight = new IntersectionObserver((entries) => {
  for (const { target } of entries.filter((entry) => entry.isIntersecting)) target.panel.seen = true;
  panels.forEach(load);
}, { root: byId("panels"), rootMargin: "300px" });
const sizes = new ResizeObserver(() => requestAnimationFrame(() => announce("view")));

export const panelOf = (reading) => panels.get(`${reading.station} ${waveOf(reading.phase)}`);
export const addPick = (station, milliseconds) => join({ reading: { station, phase: "Px", time: isoTime(milliseconds) } });

function arrange() {
  const wanted = desk.stations.flatMap(({ code }) => ["P", "S"].map((wave) => panels.get(`${code} ${wave}`) ?? makePanel(code, wave)));
  for (const [name, panel] of panels) if (!wanted.includes(panel)) panels.delete(name);
  const [parent, elements] = [byId("panels"), wanted.map(({ element }) => element)];
  if (elements.length !== parent.children.length || elements.some((one, at) => parent.children[at] !== one)) parent.replaceChildren(...elements);
}

function makePanel(station, wave) {
  const element = make("div", { className: "panel", role: "group", "data-station": station, "data-wave": wave, "aria-label": `${station}, ${wave} beam` });
  element.innerHTML = '<svg aria-hidden="true"><path class="grid"/><path class="trace"/></svg><div class="caption"></div><div class="marks"></div>';
  const panel = (element.panel = { station, wave, element, followed: null, seen: false, asked: null, beam: null });
  element.onpointerdown = (event) => event.button === 0 && !event.target.closest(".free") && startDrag(panel, event);
  element.ondblclick = (event) => !panel.pressedPick && !event.target.closest("button") && addPick(station, timeAt(panel, event));
  element.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    zoom(Math.exp(Math.max(-0.5, Math.min(0.5, event.deltaY / 100))), timeAt(panel, event));
  }, { passive: false });
  panels.set(`${station} ${wave}`, panel);
  sight.observe(element);
  sizes.observe(element);
  return panel;
}

function timeAt({ element }, { clientX }) {
  const { left, width } = element.getBoundingClientRect();
  return view.span[0] + ((clientX - left) / width) * viewLength();
}

// A drag moves a pick, marks an f-k window with Shift, and otherwise pans.
function startDrag(panel, down) {
  const { element } = panel;
  const reading = desk.draft.readings.find(({ key }) => String(key) === down.target.closest(".pick")?.dataset.reading && !down.shiftKey);
  const [pressed, [from], pickTime] = [timeAt(panel, down), view.span, reading && timeOf(reading)];
  let moved = false;
  panel.pressedPick = Boolean(reading);
  element.setPointerCapture(down.pointerId);
  if (reading) choose(reading.key);
  element.onpointermove = (event) => {
    if (!(moved ||= Math.abs(event.clientX - down.clientX) >= LEAST_DRAG_PX)) return;
    const shift = ((event.clientX - down.clientX) / element.clientWidth) * viewLength();
    if (reading) movePick(reading.key, Math.min(Math.max(pickTime + shift, view.span[0]), view.span[1]), `drag ${down.timeStamp}`);
    else if (!down.shiftKey) show(from - shift, viewLength());
    else {
      view.window = { station: panel.station, wave: panel.wave, span: [pressed, pressed + shift].sort((a, b) => a - b) };
      announce("view");
    }
  };
  element.onlostpointercapture = () => {
    element.onpointermove = null;
    if (moved && down.shiftKey) announce("window", panel);
  };
}

async function load(panel) {
  const request = beamRequest(panel);
  const name = JSON.stringify(request);
  if (!panel.seen || panel.asked === name) return;
  panel.asked = name;
  panel.element.ariaBusy = "true";
  const beam = await fetchBeam(request);
  if (panel.asked !== name) return;
  [panel.beam, panel.element.ariaBusy] = [beam, "false"];
  drawTrace(panel);
}

function drawTrace({ station, element, beam }) {
  element.classList.toggle("empty", beam?.runs.length === 0);
  const { clientWidth: width, clientHeight: height } = element;
  const { path, peak } = outline(beam?.runs ?? [], view.span, width, (height + CAPTION_PX) / 2, (height - CAPTION_PX) / 2 - 3);
  element.querySelector(".trace").setAttribute("d", path);
  element.querySelector(".grid").setAttribute("d", ticks(width).times.map((time) => `M${Math.round(shareOf(time) * width) + 0.5} 0V${height}`).join(""));
  const parts = [desk.predictions[station] && `${fixed(desk.predictions[station].distance_km)} km`, beam?.problem];
  if (beam?.runs.length) {
    const { backazimuth_deg, slowness_s_per_km } = beam.recipe;
    parts.push(`${beam.component} ${beam.band_hz.map((hz) => Number(hz.toPrecision(3))).join("-")} Hz`);
    parts.push(slowness_s_per_km && `${bearing(backazimuth_deg)}° ${velocity(slowness_s_per_km)} km/s`, `±${Number(peak.toPrecision(2))} ${beam.unit}`);
  }
  element.querySelector(".caption").replaceChildren(make("strong", {}, `${station} ${element.dataset.wave} `), parts.filter(Boolean).join(" · "));
}

function drawMarks({ station, wave, element }) {
  const at = (milliseconds) => `left: ${100 * shareOf(milliseconds)}%`;
  const inView = (milliseconds) => shareOf(milliseconds) >= 0 && shareOf(milliseconds) <= 1;
  const own = desk.draft.readings.filter((one) => one.station === station && waveOf(one.phase) === wave);
  const prediction = desk.predictions[station];
  const phases = [...new Set([...(prediction?.expected ?? []), ...own.map(({ phase }) => phase)])];
  const predicted = phases.filter((phase) => waveOf(phase) === wave && inView(prediction?.times[phase]));
  const held = new Set(desk.draft.readings.map(({ detection }) => detection));
  const free = Object.values(desk.detections).filter((one) => one.station === station && !held.has(one.id) && likelyWave(one) === wave && inView(one.time));
  // Names are kept apart: the first stands left of its pick, and a predicted time close to its pick has none.
  const [first] = own.toSorted((a, b) => timeOf(a) - timeOf(b));
  const apartPx = (reading) => (Math.abs(timeOf(reading) - prediction.times[reading.phase]) / viewLength()) * element.clientWidth;
  const unexplained = (phase) => !own.some((one) => one.phase === phase && apartPx(one) < NAME_PX);
  const span = view.window?.station === station && view.window.wave === wave && view.window.span;
  refill(element.querySelector(".marks"), [
    ...(span ? [make("div", { className: "window", style: `${at(span[0])}; width: ${(100 * (span[1] - span[0])) / viewLength()}%` })] : []),
    ...predicted.map((phase) => make("div", { className: "predicted", style: at(prediction.times[phase]) }, make("span", {}, unexplained(phase) ? phase : ""))),
    ...own.filter((one) => inView(timeOf(one))).map((one) => pickMark(one, at(timeOf(one)), one === first)),
    ...free.map((one) => freeMark(one, at(one.time))),
  ]);
  element.classList.toggle("chosen", own.some(({ key }) => key === desk.chosen));
}

function likelyWave({ slowness_s_per_km, phase_class }) {
  return (slowness_s_per_km ? slowness_s_per_km > SLOWEST_P_S_PER_KM : /_s$|rg|lr/.test(phase_class)) ? "S" : "P";
}

function pickMark(reading, style, isFirst) {
  const { key, phase, station, defining, parted } = reading;
  return make("button", {
    className: ["pick", !defining && "idle", phase.endsWith("x") && "coda", parted && "parted", isFirst && "first"].filter(Boolean).join(" "),
    style,
    ariaPressed: String(key === desk.chosen),
    ariaLabel: `${station} ${phase} at ${clock(timeOf(reading), 2)}`,
    "data-reading": key,
    "data-name": `pick-${key}`,
    onclick: () => choose(key),
  }, make("span", {}, phase));
}

function freeMark(detection, style) {
  const { id, station, time, snr, backazimuth_deg, slowness_s_per_km, phase_class, event } = detection;
  const elsewhere = event && event !== desk.event;
  const facts = [snr && `SNR ${fixed(snr, 1)}`, bearing(backazimuth_deg) && `${bearing(backazimuth_deg)}°`, slowness_s_per_km && `${velocity(slowness_s_per_km)} km/s`, phase_class.replace("_", " "), elsewhere && `in event ${event}`];
  const title = `Add the ${station} detection at ${clock(time, 2)}: ${facts.filter(Boolean).join(", ")}`;
  return make("button", { className: "free", style, title, ariaLabel: title, "data-name": `free-${id}`, onclick: () => join({ reading: { detection: id, phase: "Px" } }) }, elsewhere ? "△" : "▲");
}

function drawAxis() {
  const { step, times } = ticks(byId("panels").clientWidth);
  const whole = times.filter((time) => shareOf(time) > 0.02 && shareOf(time) < 0.97);
  byId("axis").replaceChildren(...whole.map((time) => make("span", { style: `left: ${100 * shareOf(time)}%` }, clock(time, step < 1000 ? 1 : 0))));
}

function followChoice(scroll) {
  const reading = chosenReading();
  if (!reading) return;
  const panel = panelOf(reading);
  panel.followed = reading.key;
  if (!scroll) return;
  const [parent, { top, bottom }] = [byId("panels"), panel.element.getBoundingClientRect()];
  const frame = parent.getBoundingClientRect();
  parent.scrollTop += Math.min(top - frame.top, 0) + Math.max(bottom - frame.bottom, 0);
  keepInView(timeOf(reading));
}

watch((what) => {
  if (what === "trouble" || what === "window") return;
  if (what !== "view") {
    arrange();
    followChoice(what === "chosen");
    panels.forEach(load);
  }
  if (what !== "draft" && what !== "chosen") {
    drawAxis();
    panels.forEach(drawTrace);
  }
  panels.forEach(drawMarks);
});
