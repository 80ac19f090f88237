// Selecting beams, and following a trial.
"use strict";

const POLL_MS = 1500;

function keepSelection(form) {
  const all = form.elements.all;
  const boxes = [...form.querySelectorAll("[name=ticked]")];
  let last = null;
  const update = () => {
    const count = boxes.filter((box) => box.checked).length;
    form.querySelector("output").textContent = all.checked ? "" : count ? `${count} ticked` : "Tick beams first. Shift ticks a run.";
    form.querySelectorAll("button").forEach((button) => (button.disabled = !count));
  };
  all.addEventListener("change", () => boxes.forEach((box) => (box.checked = all.checked)));
  boxes.forEach((box, number) =>
    box.addEventListener("click", ({ shiftKey }) => {
      const [from, to] = shiftKey && last !== null ? [Math.min(last, number), Math.max(last, number)] : [number, number];
      boxes.slice(from, to + 1).forEach((other) => (other.checked = box.checked));
      all.checked = false;
      last = number;
    }),
  );
  form.addEventListener("change", update);
  addEventListener("pageshow", update);
  update();
}

async function followTrial(bar) {
  try {
    const response = await fetch(bar.dataset.address);
    const progress = response.ok && !response.redirected ? await response.json() : null;
    if (!progress?.unfinished) return location.reload();
    bar.value = progress.steps_done;
  } catch {
    // The server may be restarting.
  }
  setTimeout(followTrial, POLL_MS, bar);
}

document.querySelectorAll("#selection:has([name=all])").forEach(keepSelection);
document.querySelectorAll("#progress").forEach(followTrial);
