// Accepting, rejecting and undoing, and what happens when someone else was first.
import { byId, make } from "./dom.js";
import { call } from "./server.js";
import { desk, isEdited, readingsAreEdited, request, watch } from "./state.js";

let [sending, leaving] = [false, false];

function leave(address) {
  leaving = true;
  location.assign(address);
}

// `body` is a function, so that a second try sends the draft and the versions as they are by then.
async function decide(name, body) {
  if (sending || leaving) return;
  sending = true;
  const answer = await call(name, body());
  sending = false;
  if (answer.address) leave(answer.address);
  else showTrouble(answer, name === "undo" ? null : () => decide(name, body));
}

function showTrouble({ problem, conflict }, again) {
  const [box, choices] = [byId("trouble"), []];
  if (conflict) {
    choices.push(make("a", { className: "button", href: `/events/${conflict.event}/`, target: "_blank" }, "Look at it"));
    if (conflict.version && again) choices.push(make("button", { onclick: () => overrule(conflict, again) }, "Save mine over it"));
    choices.push(make("button", { onclick: () => leave(location.href) }, "Drop my edits and reload"));
  }
  choices.push(make("button", { onclick: () => (box.hidden = true) }, "Close"));
  box.replaceChildren(problem, conflict && isEdited() ? " Your edits are still on this page." : "", ...choices);
  box.hidden = false;
}

function overrule({ event, version }, again) {
  if (event === desk.event) desk.version = version;
  for (const merged of desk.draft.merged) if (merged.event === event) merged.version = version;
  again();
}

function accept(stay) {
  if (byId("choices").reportValidity()) decide("save", () => ({ ...request(), version: desk.version, stay }));
}

const decided = () => ({ event: desk.event, version: desk.version });
const onClick = (id, action) => byId(id)?.addEventListener("click", action);

onClick("accept", () => accept(false));
onClick("save", () => accept(true));
onClick("reject", () => {
  byId("unsaved").hidden = !readingsAreEdited();
  byId("rejection").showModal();
});
onClick("undo-save", () => (!isEdited() || confirm("Your edits on this page will be lost too. Undo the last save?")) && decide("undo", decided));
byId("rejection").addEventListener("submit", ({ submitter: { value: reason } }) => {
  if (reason) decide("reject", () => ({ ...decided(), reason, comment: desk.draft.comment, event_type: desk.draft.event_type }));
});
addEventListener("beforeunload", (event) => isEdited() && !leaving && event.preventDefault());
watch((what, answer) => {
  if (what === "trouble") showTrouble(answer, null);
  if (what === "draft") byId("trouble").hidden = true;
});
