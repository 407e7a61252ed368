// The colours' range, with its controls.

import { byId } from "./elements.js";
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
