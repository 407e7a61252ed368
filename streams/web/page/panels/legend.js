// The colours' range with its controls, the key to the marks that are on the screen, and the scale.

import { strokeOn, traced } from "../chart/sheet.js";
import { damageIn } from "../data/parts.js";
import { byId, element, fill, say } from "../elements.js";
import { distanceKm } from "../sphere.js";
import { changeDetector } from "../tasks.js";
import { DIFFERENCE, KM_PER_NM, isRange, scaleOf, ticks } from "../units.js";
import { view, want } from "../view.js";

const KINDS = { estimate: "Colours are estimates.", measured: "Colours are measurements." };
const [SWATCH_WIDTH, SWATCH_HEIGHT, SWATCH_SEA] = [20, 12, "#19cfd6"];
const [SCALE_PX, TICK_PX] = [110, 26];

export function legendPanel(page) {
  const inputs = [byId("low"), byId("high")];
  const isOtherScale = changeDetector();
  let isDraft = false; // what is typed stays until it is a range, or is given up

  function endDraft(problem = "") {
    isDraft = !!problem;
    say("range-problem", problem);
    for (const input of inputs) input.ariaInvalid = String(isDraft);
  }

  for (const input of inputs) {
    input.oninput = () => (isDraft = true);
    input.onchange = () => {
      const { layer } = page.supply.chart;
      const range = inputs.map(({ valueAsNumber }) => scaleOf(layer, view.units).stored(valueAsNumber));
      endDraft(isRange(range, layer) ? "" : problemWith(range, layer));
      if (!isDraft) want({ range });
    };
    input.addEventListener("keydown", ({ key }) => key === "Escape" && (endDraft(), page.show()));
  }
  byId("units").onclick = () => page.supply.chart.layer.units.startsWith("°") && want({ units: view.units === "C" ? "F" : "C" });
  byId("fit").onclick = () => (endDraft(), want({ range: view.range ? null : page.limits }));

  return () => {
    const { chart } = page.supply;
    showScale(page.map.leaflet);
    byId("legend").hidden = !chart?.frame;
    if (!chart) return;
    const scale = scaleOf(chart.layer, view.units);
    const [low, high] = page.limits.map(scale.shown);
    if (isOtherScale(chart.name, view.units)) endDraft();
    for (const [index, limit] of isDraft ? [] : [low, high].entries()) {
      if (inputs[index].valueAsNumber !== +limit.toFixed(3)) inputs[index].value = +limit.toFixed(3);
    }
    showRamp(chart.layer, low, high);
    Object.assign(byId("units"), { textContent: scale.label, ariaDisabled: String(!chart.layer.units.startsWith("°")) });
    byId("fit").ariaPressed = String(!view.range);
    showKey(chart, page);
  };
}

function problemWith([low, high], layer) {
  if (!(Math.abs(low) < 1e5 && Math.abs(high) < 1e5)) return "Give a number for each end.";
  return layer.logarithmic && low <= 1e-5 ? "The low end must be above 0." : "The high end must be above the low end.";
}

function showRamp({ stops, logarithmic }, low, high) {
  const along = logarithmic ? Math.log : (value) => value;
  const width = byId("ramp").clientWidth;
  const placed = (most) => ticks(low, high, most, logarithmic).map((value) => [value, (100 * (along(value) - along(low))) / (along(high) - along(low))]);
  byId("ramp").style.background = `linear-gradient(to right, ${stops})`;
  const marks = placed(Math.max(2, Math.floor(width / (high < 5 ? 1.3 * TICK_PX : TICK_PX)) + 1));
  fill(byId("ramp"), marks, () => marks.map(([value, percent]) => element("span", { style: { left: `${percent}%` } }, String(value))));
}

function showKey(chart, { painter: { present }, isEmpty, map }) {
  const { layer, frame, values, offered } = chart;
  const { strokes, marks, large_error_k } = offered.style;
  const degrees = scaleOf(DIFFERENCE, view.units);
  const words = { seen: "front, bolder if bigger", doubtful: `error over ${degrees.shown(large_error_k)} ${degrees.label}` };
  const notes = [
    layer.note || (layer.shows === "value" || frame?.values === "estimate" ? KINDS[frame?.values] : ""),
    frame && !damageIn(values) && (isEmpty ? "Nothing in view has a value." : "Grey sea has no data."),
    view.overlays.includes("fronts") && map.zoom < offered.least_zoom_of_fronts && "Zoom in for fronts.",
  ].filter(Boolean);
  fill(byId("key"), [present, notes, words], () => [
    ...Object.entries(strokes).map(([name, stroke]) => present.strokes.includes(name) && entry(words[name] ?? stroke.label, (pen) => strokeOn(pen, traced([[[1, 6], [19, 6]]]), stroke))),
    ...present.marks.map((name) => entry(words[name] ?? marks[name].label, (pen) => drawPattern(pen, marks[name]))),
    element("li", {}, notes.join(" ")),
  ]);
}

function entry(label, draw) {
  const swatch = element("canvas", { width: 2 * SWATCH_WIDTH, height: 2 * SWATCH_HEIGHT });
  const pen = Object.assign(swatch.getContext("2d"), { fillStyle: SWATCH_SEA });
  pen.scale(2, 2);
  pen.fillRect(0, 0, SWATCH_WIDTH, SWATCH_HEIGHT);
  draw(pen);
  return element("li", {}, swatch, label);
}

function drawPattern(pen, { colour, pattern }) {
  pen.fillStyle = colour;
  for (let y = 0; y < SWATCH_HEIGHT; y++) {
    for (let x = 0; x < SWATCH_WIDTH; x++) if (pattern[y % pattern.length][x % pattern.length] === "#") pen.fillRect(x, y, 1, 1);
  }
}

/** A round number of nautical miles, at the latitude of the map's centre. */
function showScale(leaflet) {
  const centre = leaflet.getSize().divideBy(2);
  const nmPerPx = distanceKm(leaflet.containerPointToLatLng(centre), leaflet.containerPointToLatLng(centre.add([1, 0]))) / KM_PER_NM;
  const unit = 10 ** Math.floor(Math.log10(nmPerPx * SCALE_PX));
  const nm = [5, 2, 1].map((first) => +(first * unit).toPrecision(1)).find((length) => length <= nmPerPx * SCALE_PX);
  say("scale", `${nm} nm`);
  byId("scale").style.width = `${nm / nmPerPx}px`;
}
