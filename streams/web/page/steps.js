// The menus and buttons that step through nights and through single passes.

import { byId, setOptions } from "./elements.js";

const KEYS = { "[": "earlier-night", "]": "later-night", ",": "earlier-pass", ".": "later-pass" };
const isPass = (name) => /^\d{8}T/.test(name);

/** Call `go` with the name of each frame that the user asks for. */
export function listenForSteps(go) {
  for (const id of Object.values(KEYS)) byId(id).onclick = () => byId(id).value && go(byId(id).value);
  byId("night").onchange = byId("pass").onchange = ({ target }) => go(target.value || "latest");
  document.addEventListener("keydown", ({ key, target, ctrlKey, metaKey }) => {
    if (KEYS[key] && !ctrlKey && !metaKey && !target.matches("input[type=number], select")) byId(KEYS[key]).click();
  });
}

/** Show where `when` lies in a timeline, whose lists are newest first. */
export function showSteps(when, frame, { dates, passes }) {
  const listed = when === "latest" || isPass(when) || dates.includes(when) ? dates : [when, ...dates];
  const nights = [["latest", "Latest"], ...listed.map((date) => [date, date])];
  setOptions(byId("night"), isPass(when) ? [["", "–"], ...nights] : nights, isPass(when) ? "" : when);
  const singles = passes.map(({ name, title }) => [name, title.slice(5).replace(" UTC", "")]);
  setOptions(byId("pass"), [["", "Pass…"], ...singles], passes.some(({ name }) => name === when) ? when : "");
  byId("pass").disabled = !passes.length;

  // A pass or the latest view lies after the night of its own date.
  const date = !frame ? when : ["pass", "view"].includes(frame.kind) ? `${frame.day}~` : frame.name;
  offer("earlier-night", dates.find((other) => other < date));
  const later = dates.findLast((other) => other > date);
  offer("later-night", when === "latest" ? null : later && Date.parse(later.slice(0, 10)) < Date.now() + 2 * 86_400_000 ? later : "latest");
  const here = passes.findIndex(({ name }) => name === frame?.name);
  const after = ({ start }) => frame && Date.parse(start) > Date.parse(frame.end);
  offer("earlier-pass", (here < 0 ? passes.find((each) => !after(each)) : passes[here + 1])?.name);
  offer("later-pass", (here < 0 ? passes.findLast(after) : passes[here - 1])?.name);
}

/** Not `disabled`, which would drop the keyboard's focus at the end of the list. */
function offer(id, name) {
  Object.assign(byId(id), { value: name ?? "", ariaDisabled: String(!name) });
}
