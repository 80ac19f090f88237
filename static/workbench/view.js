// The stretch of time that the panels show.
import { announce, changeSpan, desk } from "./state.js";

const SHORTEST_MS = 500;
const LONGEST_SPAN_MS = 1_800_000;
const AROUND_PICK_MS = 6000;
const TICK_STEPS_MS = [100, 200, 500, 1000, 2000, 5000, 10_000, 15_000, 30_000, 60_000, 120_000, 300_000, 600_000];
const TICK_ROOM_PX = 85;

// `window` is that of the f-k analysis: its station, its wave and its span.
export const view = { span: [...desk.span], window: null };
export const viewLength = () => view.span[1] - view.span[0];
export const shareOf = (milliseconds) => (milliseconds - view.span[0]) / viewLength();

export function show(from, length) {
  length = Math.min(Math.max(length, SHORTEST_MS), desk.span[1] - desk.span[0]);
  from = Math.min(Math.max(from, desk.span[0]), desk.span[1] - length);
  view.span = [from, from + length];
  announce("view");
}

export const showAll = () => show(desk.span[0], Infinity);
export const showAround = (milliseconds, length = 2 * AROUND_PICK_MS) => show(milliseconds - length / 2, length);
export const pan = (share) => show(view.span[0] + share * viewLength(), viewLength());

export function zoom(factor, anchor = view.span[0] + viewLength() / 2) {
  const length = Math.max(viewLength() * factor, SHORTEST_MS);
  show(anchor - shareOf(anchor) * length, length);
}

export function keepInView(milliseconds) {
  if (shareOf(milliseconds) < 0.02 || shareOf(milliseconds) > 0.98) showAround(milliseconds, viewLength());
}

export async function lengthen() {
  const [from, to] = desk.span;
  const more = Math.min(to - from, LONGEST_SPAN_MS - (to - from));
  if (more >= 1) await changeSpan([from - more / 4, to + (3 * more) / 4]);
  showAll();
}

export function ticks(widthPx) {
  const step = TICK_STEPS_MS.find((one) => (one / viewLength()) * widthPx >= TICK_ROOM_PX) ?? TICK_STEPS_MS.at(-1);
  const first = Math.ceil(view.span[0] / step);
  return { step, times: Array.from({ length: Math.floor(view.span[1] / step) - first + 1 }, (_, index) => (first + index) * step) };
}
