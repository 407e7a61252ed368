// Draw fronts, as heavy as their step and dashed where they are inferred, and find the one under a finger.

import { near } from "../sphere.js";
import { LOOKS } from "./labels.js";

const REACH_PX = 14;
const joined = new WeakMap();

/** All of a feature's points in order. One that was cut at the date line runs on past it. */
function lineOf({ geometry }) {
  if (geometry.type === "LineString") return geometry.coordinates;
  if (!joined.has(geometry)) {
    let last = geometry.coordinates[0][0][0];
    joined.set(geometry, geometry.coordinates.flat().map(([lng, lat]) => [(last = near(lng, last)), lat]));
  }
  return joined.get(geometry);
}

function classOf({ step_k, ratio }, { front_classes: classes, unknown_step }) {
  if ((ratio ?? step_k ?? null) === null) return unknown_step;
  return classes.find((each) => (ratio ? ratio >= each.least_ratio : step_k >= each.least_step_k)) ?? classes.at(-1);
}

/** Cut a path into stretches, each with the name of its stroke. */
function stretchesOf(path, { inferred_spans, unconfirmed_spans }) {
  const within = (spans, link) => spans?.some(([first, last]) => first <= link && link < last);
  const stretches = [];
  for (let link = 0; link < path.length - 1; link++) {
    const kind = within(inferred_spans, link) ? "inferred" : within(unconfirmed_spans, link) ? "unconfirmed" : "seen";
    if (stretches.at(-1)?.kind !== kind) stretches.push({ kind, points: [path[link]] });
    stretches.at(-1).points.push(path[link + 1]);
  }
  return stretches;
}

/** The fronts that a sheet's zoom shows, the weakest first, each with its `path`, `width_px` and `stretches`. */
export function frontsOn(sheet, features, layer, style) {
  const fronts = features.flatMap((feature) => {
    const facts = feature.properties;
    const { width_px, least_zoom } = facts.title ? { ...style.strokes.named, least_zoom: 0 } : classOf(facts, style);
    const paths = Math.round(sheet.zoom) >= least_zoom || facts.ring_core ? sheet.paths(lineOf(feature)) : [];
    const shown = ({ kind }) => !(layer.measured_only && kind === "inferred");
    return paths.map((path) => ({ facts, path, width_px, stretches: stretchesOf(path, facts).filter(shown) }));
  });
  return fronts.sort((a, b) => !!b.facts.title - !!a.facts.title || a.width_px - b.width_px);
}

/** Draw them, and return the names of the strokes that are on the screen. A named front lies under those that it follows. */
export function drawFronts(sheet, fronts, { strokes }) {
  const present = new Set();
  for (const { facts, width_px, stretches } of fronts) {
    for (const { kind, points } of stretches) {
      sheet.stroke([points], facts.title ? { ...strokes.named, dash_px: strokes[kind].dash_px } : { ...strokes[kind], width_px });
      if (points.some((point) => sheet.isOnScreen(point))) present.add(facts.title ? "named" : kind);
    }
  }
  return [...present];
}

export function labelFronts(sheet, labels, fronts) {
  for (const { facts, path } of fronts) {
    if (facts.title) labels.along(facts.title, path, LOOKS.name, { apart: 900, lift: -15, straightness: 0.75 });
    if (!facts.ring_core) continue;
    const middle = [sheet.x(near(facts.ring_lon, sheet.lng(path[0][0]))), sheet.y(facts.ring_lat)];
    const isLarge = Math.hypot(path[0][0] - middle[0], path[0][1] - middle[1]) > 12;
    if (isLarge && sheet.isOnScreen(middle, 40)) labels.put(ringName(facts), middle, LOOKS.name);
  }
}

export const ringName = ({ ring_core }) => `${{ warm: "Warm", cold: "Cold", high: "Green", low: "Blue" }[ring_core]} ring`;

/** The fronts within reach of a pixel: the nearest that has a name, and the nearest that has none. */
export function frontsNear(fronts, pixel) {
  const distanceTo = ({ stretches }) => Math.min(...stretches.map(({ points }) => distanceToPath(pixel, points)));
  const reached = fronts.map((front) => [distanceTo(front), front]).filter(([distance]) => distance <= REACH_PX);
  const inOrder = reached.sort(([a], [b]) => a - b).map(([, front]) => front);
  return [inOrder.find(({ facts }) => facts.title), inOrder.find(({ facts }) => !facts.title)].filter(Boolean);
}

function distanceToPath([x, y], points) {
  return points.slice(1).reduce((least, [toX, toY], index) => {
    const [fromX, fromY] = points[index];
    const [right, down] = [toX - fromX, toY - fromY];
    const share = Math.max(0, Math.min(1, ((x - fromX) * right + (y - fromY) * down) / (right ** 2 + down ** 2) || 0));
    return Math.min(least, Math.hypot(fromX + share * right - x, fromY + share * down - y));
  }, Infinity);
}
