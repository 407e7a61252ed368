// What the user wants to see. It changes at once, however slow the service is, and the browser's history follows it.

import { fragmentOf, viewInLink } from "./link.js";

const STORED = "seafront-preferences";
const PREFERENCES = ["units", "depthUnits", "port", "reachNm"];
/** What Back undoes. The place and the overlays stay as they are. */
const UNDONE = ["layer", "when", "seen", "range"];

const pick = (from, keys) => Object.fromEntries(keys.map((key) => [key, from[key]]));
const listeners = [];

function preferences() {
  try {
    return { units: localStorage.getItem("seafront-units"), ...JSON.parse(localStorage.getItem(STORED)) };
  } catch {
    return {}; // storage is turned off
  }
}

/**
 * What a link holds, and the user's `port` and `reachNm`. With no `at` the map follows the data, and with no `range`
 * the colours do. `seen` is the time of the newest look when a shared link was made.
 */
export let view = { port: null, reachNm: 60, ...preferences(), ...viewInLink(preferences()) };

export const onChange = (listener) => listeners.push(listener);

/** Change the view. Another layer or time is a new entry in the history, unless it is to `replace` the present one. */
export function want(changes, { replace = false } = {}) {
  const isStep = ["layer", "when"].some((key) => key in changes && changes[key] !== view[key]);
  view = { ...view, ...(isStep && { seen: null }), ...changes };
  try {
    history[isStep && !replace ? "pushState" : "replaceState"](pick(view, UNDONE), "", fragmentOf(view));
    const chosen = pick(changes, PREFERENCES.filter((key) => key in changes));
    if (Object.keys(chosen).length) localStorage.setItem(STORED, JSON.stringify({ ...preferences(), ...chosen }));
  } catch {
    // Storage may be turned off, and Safari limits changes of the history. The chart works without both.
  }
  for (const listener of listeners) listener(changes);
}

// An entry with no state is a link that the user has just pasted.
addEventListener("popstate", ({ state }) => {
  view = { ...view, ...(state ?? viewInLink(view)) };
  want(state ? {} : { at: view.at });
});
want({});
