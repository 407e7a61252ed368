// A small plot of values along an axis, in which estimates look different from measurements and gaps stay gaps.

import { element } from "../elements.js";
import { ticks } from "../units.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [360, 140, 34, 350, 8, 120];

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** `points` have an ascending `x`, a `y` that is null in a gap, and `isEstimate`. `xLabels` are pairs of x and text. */
export function plot(points, xLabels, unit, { withDots = false } = {}) {
  const known = points.filter(({ y }) => y !== null);
  if (!known.length) return [];
  const [least, most] = [Math.min, Math.max].map((way) => way(...known.map(({ y }) => y)));
  const margin = Math.max(0.08 * (most - least), 0.01 * Math.abs(most), 1e-3);
  const span = points.at(-1).x - points[0].x;
  const across = (x) => LEFT + (RIGHT - LEFT) * (span ? (x - points[0].x) / span : 0.5);
  const down = (y) => BOTTOM - ((BOTTOM - TOP) * (y - least + margin)) / (most - least + 2 * margin);
  const at = ({ x, y }) => `${across(x).toFixed(1)} ${down(y).toFixed(1)}`;

  const [lines, dots] = [{ measured: "", estimated: "" }, { measured: "", estimated: "" }];
  const kindOf = (...ends) => (ends.some(({ isEstimate }) => isEstimate) ? "estimated" : "measured");
  points.forEach((point, index) => {
    const before = points[index - 1];
    if (point.y !== null && withDots) dots[kindOf(point)] += `M${at(point)}h0`;
    if (point.y === null || !before || before.y === null) return;
    const kind = kindOf(before, point);
    lines[kind] += `${lines[kind].endsWith(at(before)) ? "" : `M${at(before)}`}L${at(point)}`;
  });

  const levels = ticks(least - margin, most + margin, 5);
  const summary = `From ${+least.toPrecision(3)} to ${+most.toPrecision(3)} ${unit}.`;
  const picture = shape(
    "svg",
    { class: "plot", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": summary },
    shape("path", { class: "rules", d: levels.map((level) => `M${LEFT} ${down(level)}H${RIGHT}`).join("") }),
    ...levels.map((level) => shape("text", { x: LEFT - 5, y: down(level) + 4, "text-anchor": "end" }, level)),
    ...xLabels.map(([x, text]) => shape("text", { x: across(x), y: HEIGHT - 4, "text-anchor": across(x) > RIGHT - 25 ? "end" : "middle" }, text)),
    ...Object.entries(lines).map(([kind, d]) => shape("path", { class: kind, d })),
    ...Object.entries(dots).map(([kind, d]) => shape("path", { class: `${kind} dots`, d })),
  );
  const notes = [summary, known.some(({ isEstimate }) => isEstimate) && "Yellow is estimated.", known.length < points.length && "Gaps have no data."];
  return [picture, element("p", { className: "dim" }, notes.filter(Boolean).join(" "))];
}
