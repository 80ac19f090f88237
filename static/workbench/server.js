// The page's calls. Each answers with its result, or with a `problem` in words.
import { byId } from "./dom.js";

const LOGGED_OUT = "You are logged out, or no longer an analyst. Log in in another tab and try again: your edits are still here.";

function token() {
  // Logging in again changes it.
  return document.cookie.match(/(?:^|; )csrftoken=(\w+)/)?.[1] ?? byId("desk").dataset.token;
}

export async function call(name, body) {
  try {
    const response = await fetch(`${byId("desk").dataset.calls}${name}/${location.search}`, {
      method: "POST",
      headers: { "Content-Type": "application/json", "X-CSRFToken": token() },
      body: JSON.stringify(body),
    });
    if (response.redirected || response.status === 403) return { problem: LOGGED_OUT };
    if ([413, 429].includes(response.status)) return { problem: `${(await response.json()).detail} Your edits are still here.` };
    if (!response.ok) throw new Error(`status ${response.status}`);
    return await response.json();
  } catch (error) {
    return { problem: `The server did not answer (${error.message}). Your edits are still here: try again.` };
  }
}
