// Paint a chart, from the sea up to its labels.

import { near } from "../sphere.js";
import { changeDetector } from "../tasks.js";
import { drawFronts, frontsNear, frontsOn, labelFronts } from "./fronts.js";
import { drawGraticule } from "./graticule.js";
import { LOOKS, Labels } from "./labels.js";
import { paintSea } from "./sea.js";
import { Sheet, traced } from "./sheet.js";

export class Painter {
  /** The names of the `marks` and `strokes` that are on the screen, for the legend. */
  present = { marks: [], strokes: [] };

  #canvas = Object.assign(document.createElement("canvas"), { id: "chart", role: "img" });
  #overlay = L.svgOverlay(this.#canvas, [[0, 0], [0, 0]], { pane: "tilePane" }); // which takes any element
  #hasChanged = changeDetector();
  #sheet = null;
  #fronts = [];

  /** `bar` is the element that covers the top of the map. */
  constructor(map, bar) {
    Object.assign(this, { map, bar });
    this.#overlay.addTo(map.leaflet);
  }

  paint({ layer, offered: { style }, values, coasts, fronts, names, isotherms, depths }, limits, overlays) {
    const { leaflet } = this.map;
    const where = [leaflet.getPixelBounds().min, leaflet.getSize(), this.map.zoom, this.bar.offsetHeight, limits, overlays].join();
    if (!this.#hasChanged(where, values, coasts, fronts, names, isotherms, depths)) return;
    const sheet = (this.#sheet = new Sheet(this.#canvas, leaflet, this.bar.offsetHeight));
    const labels = new Labels(sheet);
    this.#overlay.setBounds(sheet.bounds);
    // What has not been loaded stays clear, and shows the map's own background. So it cannot pass for cloud.
    for (const part of [values, coasts].filter(Boolean)) sheet.clip(part.box);
    Object.assign(sheet.pen, { fillStyle: style.no_data }).fillRect(0, 0, sheet.width, sheet.height);
    const marks = values?.grid ? paintSea(sheet, values.grid, layer, limits, style, overlays.includes("restored")) : [];
    const depthLines = drawContours(sheet, depths, () => style.strokes.depth);
    const isothermLines = drawContours(sheet, isotherms, ({ inferred }) => style.strokes[inferred ? "inferred_isotherm" : "isotherm"]);
    drawLand(sheet, coasts.shores, style);
    if (overlays.includes("graticule")) drawGraticule(sheet, labels, style.strokes.graticule);
    this.#fronts = frontsOn(sheet, [fronts, names].flatMap((part) => part?.features ?? []), layer, style);
    this.present = { marks, strokes: drawFronts(sheet, this.#fronts, style) };
    labelFronts(sheet, labels, this.#fronts);
    for (const { label, path } of isothermLines) labels.along(label, path, LOOKS.isotherm, { apart: 260 });
    for (const { label, path } of depthLines) labels.along(label, path, LOOKS.depth, { apart: 380 });
    this.#canvas.ariaLabel = `${layer.title}. Labels: ${[...new Set(labels.texts)].join(", ")}`;
  }

  /** The properties of the drawn fronts that pass by a place. */
  frontsAt({ lat, lng }) {
    const sheet = this.#sheet;
    const found = sheet ? frontsNear(this.#fronts, [sheet.x(near(lng, sheet.lng(sheet.width / 2))), sheet.y(lat)]) : [];
    return found.map(({ facts }) => facts);
  }
}

/** Draw GeoJSON contours, and return their paths with their labels, the longest first. */
function drawContours(sheet, contours, strokeOf) {
  const lines = (contours?.features ?? []).flatMap(({ geometry, properties }) => sheet.paths(geometry.coordinates).map((path) => ({ ...properties, path })));
  for (const stroke of new Set(lines.map(strokeOf))) {
    sheet.stroke(lines.filter((line) => strokeOf(line) === stroke).map(({ path }) => path), stroke);
  }
  return lines.sort((a, b) => b.path.length - a.path.length);
}

/** The shores of lakes run the other way round, so they are holes through which the water's colours show. */
function drawLand(sheet, shores, style) {
  const { pen } = sheet;
  const outline = traced(shores.flatMap((ring) => sheet.paths(ring)));
  pen.setLineDash([]);
  // The stroke goes first, and the land covers its inner half, with any seam between two parts of a continent.
  Object.assign(pen, { strokeStyle: style.coast, lineWidth: 1.6, fillStyle: style.land }).stroke(outline);
  pen.fill(outline);
}
