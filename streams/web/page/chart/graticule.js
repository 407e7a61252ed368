// The lines of latitude and longitude, labelled along the top and the left of the screen.

import { angle } from "../positions.js";
import { wrapped } from "../sphere.js";
import { LOOKS } from "./labels.js";

const STEPS_IN_MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1200, 1800, 3600];
const LEAST_GAP_PX = 110;

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

export function drawGraticule(sheet, labels, stroke) {
  const step = (STEPS_IN_MINUTES.find((minutes) => (minutes / 60 / 360) * sheet.world >= LEAST_GAP_PX) ?? 5400) / 60;
  const lats = multiples(step, sheet.lat(sheet.height), sheet.lat(0));
  const lngs = multiples(step, sheet.lng(0), sheet.lng(sheet.width));
  const parallels = lats.map((lat) => [[0, sheet.y(lat)], [sheet.width, sheet.y(lat)]]);
  sheet.stroke([...parallels, ...lngs.map((lng) => [[sheet.x(lng), 0], [sheet.x(lng), sheet.height]])], stroke);
  const [left, top] = sheet.screen;
  for (const lng of lngs) labels.put(angle(wrapped(lng), Math.abs(lng) % 180 ? "EW" : ["", ""], 0), [sheet.x(lng), top + 10], LOOKS.graticule);
  for (const lat of lats) {
    const text = angle(lat, lat ? "NS" : [""], 0);
    labels.put(text, [left + 5 + labels.widthOf(text, LOOKS.graticule) / 2, sheet.y(lat)], LOOKS.graticule);
  }
}
