// Which beam each panel shows, fetching it, and its outline.
import { isoTime, known } from "./dom.js";
import { call } from "./server.js";
import { desk, detectionOf, directionOf, timeOf, waveOf } from "./state.js";

const USUAL_BAND_HZ = [2, 8];
const MOST_KEPT = 60;
const beams = new Map();

// What the analyst has set for all panels.
export const overrides = { band: null, component: "" };

// A panel shows its beam as the reading last chosen in it was measured, or else its first. Without any it is steered as predicted.
export function recipeOf({ station, wave, followed }) {
  const own = desk.draft.readings.filter((one) => one.station === station && waveOf(one.phase) === wave);
  const lead = own.find(({ key }) => key === followed) ?? own.toSorted((a, b) => b.defining - a.defining || timeOf(a) - timeOf(b))[0];
  const [detection, measured, prediction] = [lead ? detectionOf(lead) : {}, lead ? directionOf(lead) : {}, desk.predictions[station]];
  const { array: isArray, band_hz } = desk.stations.find(({ code }) => code === station);
  const predictedPhase = prediction?.expected.find((phase) => waveOf(phase) === wave) ?? wave;
  const steering = known(measured.slowness_s_per_km) && lead.direction_defining ? measured : {
    backazimuth_deg: Math.round((prediction?.backazimuth_deg ?? measured.backazimuth_deg ?? 0) / 5) * 5,
    slowness_s_per_km: isArray && prediction ? Number((prediction.slownesses_s_per_km[lead?.phase] ?? prediction.slownesses_s_per_km[predictedPhase]).toFixed(2)) : 0,
  };
  const [low_hz, high_hz] = overrides.band ?? (detection.low_hz ? [detection.low_hz, detection.high_hz] : band_hz ?? USUAL_BAND_HZ);
  const component = overrides.component || detection.component || (wave === "S" && !isArray ? "transverse" : "vertical");
  return {
    low_hz,
    high_hz,
    component: component === "horizontal" ? "transverse" : component,
    backazimuth_deg: steering.backazimuth_deg ?? 0,
    slowness_s_per_km: steering.slowness_s_per_km,
  };
}

export function beamRequest(panel) {
  return { station: panel.station, recipe: recipeOf(panel), start: isoTime(desk.span[0]), end: isoTime(desk.span[1]) };
}

export function fetchBeam(request) {
  const name = JSON.stringify(request);
  if (!beams.has(name)) {
    if (beams.size >= MOST_KEPT) beams.delete(beams.keys().next().value);
    beams.set(name, call("beam", request).then((beam) => {
      if (!beam.runs) beams.delete(name); // A failure is tried again.
      return { ...beam, recipe: request.recipe, runs: (beam.runs ?? []).map(decoded) };
    }));
  }
  return beams.get(name);
}

function decoded(run) {
  return { ...run, samples: new Float32Array(Uint8Array.from(atob(run.samples), (letter) => letter.charCodeAt(0)).buffer) };
}

// An SVG path of what lies between two times, scaled to its peak. Where samples crowd, a pixel has their least and greatest.
export function outline(runs, [from, to], width, middle, reach) {
  const lines = runs.map(({ start, sampling_rate_hz, samples }) => {
    const stepMs = 1000 / sampling_rate_hz;
    const first = Math.max(0, Math.floor((from - start) / stepMs));
    const stop = Math.min(samples.length, Math.ceil((to - start) / stepMs) + 1);
    const each = Math.max(1, Math.floor((to - from) / stepMs / width));
    const points = [];
    for (let at = first; at < stop; at += each) {
      const some = samples.subarray(at, Math.min(at + each, stop));
      const x = ((start + (at + (some.length - 1) / 2) * stepMs - from) / (to - from)) * width;
      const [least, most] = [Math.min(...some), Math.max(...some)];
      const inTurn = some.indexOf(least) < some.indexOf(most) ? [least, most] : [most, least];
      points.push(...inTurn.slice(0, each).map((value) => [x, value]));
    }
    return points;
  });
  const peak = lines.flat().reduce((most, [, value]) => Math.max(most, Math.abs(value)), 0);
  const place = ([x, value]) => `${x.toFixed(1)} ${(middle - (reach * value) / (peak || 1)).toFixed(1)}`;
  return { peak, path: lines.filter((points) => points.length).map((points) => `M${points.map(place).join("L")}`).join("") };
}
