// The menu of layers, and the panel that chooses the overlays.

import { isTemperature } from "../data/parts.js";
import { byId, setOptions } from "../elements.js";
import { OVERLAYS } from "../link.js";
import { view, want } from "../view.js";

const scaleOf = ({ shows, units }) => `${shows} ${units}`;
const isNight = (when) => /^\d{4}-\d\d-\d\d/.test(when) && !when.endsWith("-view");

export function layersPanel(page) {
  // What the user left each kind of product and each colour scale at, for the return to it.
  const [times, ranges] = [{}, {}];

  page.switchLayer = (name, when) => {
    const { offered, name: shown } = page.supply.chart;
    const [from, to] = [offered.layers[view.layer] ?? offered.layers[shown], offered.layers[name]];
    [times[from.subject], ranges[scaleOf(from)]] = [view.when, view.range];
    const sharesNights = isNight(view.when) && [from, to].every(({ subject }) => ["sst", "filled"].includes(subject));
    page.seekData();
    want({ layer: name, when: when ?? (sharesNights ? view.when : (times[to.subject] ?? "latest")), range: ranges[scaleOf(to)] ?? null });
  };

  const boxes = byId("shown-overlays").elements;
  byId("layer").onchange = ({ target }) => page.switchLayer(target.value);
  byId("shown-overlays").onchange = () => want({ overlays: OVERLAYS.filter((name) => boxes[name].checked) });
  byId("depth-units").onchange = ({ target }) => want({ depthUnits: target.value });

  return () => {
    if (!page.supply.chart) return;
    const { offered, layer, name: shown } = page.supply.chart;
    const choices = Object.entries(offered.layers).flatMap(([name, { title, stops }]) => (stops.length ? [[name, title]] : []));
    setOptions(byId("layer"), choices, choices.some(([name]) => name === view.layer) ? view.layer : shown);
    const applies = { isotherms: isTemperature(layer), depths: offered.depth_units, restored: layer.subject === "sst" };
    for (const name of OVERLAYS) Object.assign(boxes[name], { checked: view.overlays.includes(name), disabled: name in applies && !applies[name] });
    [byId("depth-choice").hidden, byId("no-depths").hidden] = [!offered.depth_units, !!offered.depth_units];
    byId("depth-units").value = view.depthUnits ?? offered.depth_units;
  };
}
