// The value under the pointer, under a tap, or at the centre of the map when it is moved by keyboard.

import { byId, element } from "./elements.js";
import { ask, oneAtATime } from "./service.js";
import { ago, position, scaleOf, utc } from "./units.js";

const QUALITY = { 5: "best", 4: "acceptable", 3: "low", 2: "worst" };

export class Readout {
  #place = null;
  #shown;

  /** `shown` gives the layer, frame, units and time that the page has now. */
  constructor(map, shown) {
    this.#shown = shown;
    const marker = L.circleMarker([0, 0], { radius: 7, color: "#ffffff", weight: 2, fill: false, interactive: false });
    const container = map.getContainer();
    const point = (place, { centred = false, marked = false } = {}) => {
      byId("crosshair").hidden = !centred;
      if (marked) marker.setLatLng(place).addTo(map);
      else marker.remove();
      this.#place = place?.wrap();
      this.update();
    };
    const centre = () => point(map.getCenter(), { centred: true });
    map.on({
      mousemove: ({ latlng }) => point(latlng),
      mouseout: () => map.hasLayer(marker) || point(null),
      click: ({ latlng }) => point(latlng, { marked: true }),
      keydown: ({ originalEvent }) => originalEvent.key.startsWith("Arrow") && centre(),
      moveend: () => byId("crosshair").hidden || centre(),
    });
    container.addEventListener("focus", () => container.matches(":focus-visible") && centre());
  }

  update = oneAtATime(async () => {
    const [place, shown] = [this.#place, this.#shown()];
    if (!place || Math.abs(place.lat) > 90) return byId("readout").replaceChildren();
    let words;
    try {
      const reply = shown.frame && (await ask(`api/point/${shown.name}/${shown.frame.name}`, { lat: place.lat, lon: place.lng }));
      words = reply?.cell ? describe(reply.cell, shown) : ["no data"];
    } catch {
      words = ["no answer"];
    }
    byId("readout").replaceChildren(position(place), ...words.flatMap((word) => [" · ", word].flat()));
  });
}

/** The parts of the readout. Each is a text, or a list of texts and elements. */
function describe(cell, { layer, units, now }) {
  const isChlorophyll = layer.subject === "chlorophyll";
  const scale = scaleOf({ units: isChlorophyll ? "mg/m³" : "°C", shows: "value" }, units);
  const number = (value, decimals) => (isChlorophyll ? value.toPrecision(3) : scale.shown(value).toFixed(decimals));
  const words = [];
  if (cell.estimate !== null) {
    const error = cell.error === null ? "" : ` ± ${Math.max(0.1, scale.shown(cell.error) - scale.shown(0)).toFixed(1)}`;
    const measured = cell.measured === null ? "inferred, not measured" : `measured ${number(cell.measured, 1)}, ${ago(cell.seen, now)} (${utc(cell.seen)} UTC)`;
    words.push(["estimate ", element("b", {}, number(cell.estimate, 1)), `${error} ${scale.label}; ${measured}`]);
  } else if (cell.measured !== null) {
    words.push(["measured ", element("b", {}, `${number(cell.measured, 2)} ${scale.label}`)], `seen ${ago(cell.seen, now)} (${utc(cell.seen)} UTC)`);
  } else {
    words.push("inferred across a narrow gap");
  }
  if (cell.layer_value !== null && !["value", "age", "error"].includes(layer.shows)) {
    words.push(`${+scaleOf(layer, units).shown(cell.layer_value).toFixed(3)} ${scaleOf(layer, units).label}`);
  }
  if (cell.quality_level) words.push(`quality ${cell.quality_level} (${QUALITY[cell.quality_level] ?? "bad"})`);
  if (cell.looks > 1) words.push(`${cell.looks} looks`);
  return [...words, ...cell.notes];
}
