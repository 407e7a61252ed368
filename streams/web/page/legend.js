// The colours' range with its controls, and the key to the marks that are drawn over them.

import { byId, element, fill } from "./elements.js";
import { isRange } from "./link.js";
import { scaleOf } from "./units.js";

/** `limits` are those in use, and `fitted` says whether they follow the view. `change` is given a new range, or null to fit. */
export function showLegend({ layer, frame, units }, limits, fitted, notes, change) {
  byId("legend").hidden = !frame;
  const scale = scaleOf(layer, units);
  const inputs = [byId("low"), byId("high")];
  const write = (input, index) => (input.value = +scale.shown(limits[index]).toFixed(layer.shows === "value" && !layer.logarithmic ? 1 : 3));
  inputs.forEach((input, index) => {
    if (input !== document.activeElement) write(input, index);
    input.onchange = () => {
      const range = inputs.map(({ valueAsNumber }) => scale.stored(valueAsNumber));
      if (isRange(range, layer)) change(range);
    };
    // While one end is typed it may pass the other, so a range that is none is put right only on leaving both.
    input.onblur = ({ relatedTarget }) => inputs.includes(relatedTarget) || isRange(inputs.map(({ valueAsNumber }) => scale.stored(valueAsNumber)), layer) || inputs.forEach(write);
  });
  byId("ramp").style.background = `linear-gradient(to right, ${layer.stops})`;
  Object.assign(byId("units"), { textContent: scale.label, ariaDisabled: String(!layer.units.startsWith("°")) });
  Object.assign(byId("fit"), { ariaPressed: String(fitted), onclick: () => change(fitted ? limits : null) });
  byId("note").textContent = notes.join(" ");
}

/** `overlays` are the names of those on the map, and `marks` the service's colours for them. */
export function showKey({ layer, frame, units }, overlays, marks) {
  const entries = [];
  if (overlays.includes("fronts")) {
    for (const [kind, [colour, edge]] of Object.entries(marks.lines)) {
      const applies = { inferred: layer.subject !== "chlorophyll" && !layer.measured_only, unconfirmed: layer.subject === "sst" }[kind] ?? true;
      if (applies) entries.push(["line", { backgroundImage: `linear-gradient(#0000 3px, ${edge} 0 4px, ${colour} 0 7px, ${edge} 0 8px, #0000 0)` }, `front ${kind}`]);
    }
  }
  const degrees = scaleOf({ units: "°C" }, units);
  if (frame?.companions.includes("filled")) entries.push(["hatched", {}, "inferred"]);
  if (frame?.companions.includes("error")) entries.push(["faded", { color: marks.faded }, `error over ${degrees.shown(marks.large_error)} ${degrees.label}`]);
  if (overlays.includes("restored")) entries.push(["", { background: marks.restored }, "restored"]);
  fill(byId("key"), entries, () =>
    entries.map(([className, style, words]) => {
      const swatch = element("i", { className });
      Object.assign(swatch.style, style);
      return element("li", {}, swatch, words);
    }),
  );
}
