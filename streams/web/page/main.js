// Ask the service for its overview every few seconds, and show it. Text goes in as text, never as markup.

import { Composite, RAMP } from "./composite.js";
import { SeaMap, degrees } from "./map.js";

const REFRESH_MS = 2000;
const byId = (id) => document.getElementById(id);
const composite = new Composite();
const map = new SeaMap(byId("map"), composite);
let shown = { text: null, overview: null };
let lineFiles = new Map();
let followData = true;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function setOptions(select, first, names) {
  if (select.dataset.names === names.join()) return;
  const chosen = select.value;
  select.replaceChildren(new Option(first, ""), ...names.map((name) => new Option(name, name)));
  select.value = names.includes(chosen) ? chosen : "";
  select.dataset.names = names.join();
}

/** Every line or ring of a GeoJSON geometry, each as a flat list of coordinates. */
function paths({ type, coordinates }) {
  const depth = { LineString: -1, MultiLineString: 0, Polygon: 0, MultiPolygon: 1 }[type];
  return (depth < 0 ? [coordinates] : coordinates.flat(depth)).map((points) => points.flat());
}

async function loadFronts(urls) {
  const loaded = new Map();
  for (const url of urls) {
    const features = async () => (await (await fetch(url)).json()).features;
    loaded.set(url, lineFiles.get(url) ?? (await features()).flatMap((feature) => paths(feature.geometry)));
  }
  lineFiles = loaded;
  return [...loaded.values()].flat();
}

function showTheData() {
  const { night, granules } = shown.overview;
  const boxes = (night?.tiles.length ? night.tiles : granules.slice(0, 1)).map(({ bbox }) => bbox).filter(Boolean);
  const edge = (pick, index) => pick(...boxes.map((box) => box[index]));
  map.fit(boxes.length ? [edge(Math.min, 0), edge(Math.min, 1), edge(Math.max, 2), edge(Math.max, 3)] : [-180, -70, 180, 80]);
}

function showSummary({ night, granules, open_windows: open }) {
  const parts = night
    ? [`Night of ${night.name}, ${night.state}`, `${night.granules.length} granule(s)`, `${night.cells.toLocaleString("en")} cells`]
    : ["No composite yet"];
  if (open) parts.push(`${open} open window(s)`);
  if (granules.some(({ simulated }) => simulated)) parts.push("SIMULATED DATA");
  byId("summary").replaceChildren(parts.join(" · "));
  if (night?.download) byId("summary").append(" · ", element("a", { href: night.download }, "L3S file"));
}

function granuleRow(granule) {
  const show = () => {
    followData = false;
    if (granule.bbox) map.fit(granule.bbox);
  };
  const time = element("small", {}, granule.time.slice(0, 16).replace("T", " "));
  const gain = granule.restored_percent === null ? "–" : `+${granule.restored_percent.toFixed(1)}%`;
  const links = Object.entries(granule.downloads).flatMap(([name, href]) => [element("a", { href }, name), " "]);
  return element(
    "tr",
    {},
    element("td", {}, element("button", { title: granule.source, onclick: show }, granule.instrument, time)),
    element("td", {}, `${granule.latency_s.toFixed(1)} s`),
    element("td", { title: granule.restoral }, gain),
    element("td", {}, ...links),
  );
}

async function refresh() {
  const night = byId("night").value;
  const response = await fetch(`api/overview?night=${encodeURIComponent(night)}`);
  if (!response.ok) throw new Error(response.statusText);
  const text = await response.text();
  if (text === shown.text) return;
  const overview = JSON.parse(text);
  await composite.update(overview.night);
  map.fronts = await loadFronts(overview.night?.fronts ?? []);
  map.footprints = overview.granules.filter(({ geometry }) => geometry).flatMap(({ geometry }) => paths(geometry));
  shown = { text, overview };

  setOptions(byId("night"), "latest", overview.nights);
  setOptions(byId("region"), "the data", Object.keys(overview.regions));
  showSummary(overview);
  byId("granules").replaceChildren(...overview.granules.map(granuleRow));
  byId("trouble").hidden = !overview.failures.length;
  byId("failures").replaceChildren(
    ...overview.failures.map(({ subject, cause, stage }) => element("li", {}, cause, element("small", {}, `${subject} (${stage})`))),
  );
  byId("legend").hidden = !composite.tiles.size;
  [byId("low").textContent, byId("high").textContent] = composite.range.map((celsius) => `${celsius} °C`);
  if (followData) showTheData();
  map.redraw();
}

let wake = () => {};
async function keepCurrent() {
  for (;;) {
    try {
      await refresh();
      byId("summary").className = "";
    } catch {
      // A page on a wall must not go on looking live.
      shown.text = null;
      Object.assign(byId("summary"), { className: "lost", textContent: "The service does not answer. This is the last that it said." });
    }
    await new Promise((resolve) => setTimeout((wake = resolve), REFRESH_MS));
  }
}

map.onMove = () => (followData = false);
map.onPoint = (place) => {
  const cell = place && composite.at(...place);
  const value = cell ? [`${cell.celsius.toFixed(2)} °C`, `${cell.looks} look(s)`, ...(cell.restored ? ["restored"] : [])] : [];
  byId("readout").textContent = place ? [`${degrees(place[1], "NS", 2)} ${degrees(place[0], "EW", 2)}`, ...value].join(" · ") : "";
};
byId("layers").onchange = () => {
  for (const { name, checked } of byId("layers").elements) map.layers[name] = checked;
  map.redraw();
};
byId("night").onchange = () => {
  followData = !byId("region").value;
  wake();
};
byId("region").onchange = ({ target }) => {
  followData = !target.value;
  if (followData) showTheData();
  else map.fit(shown.overview.regions[target.value]);
};
byId("in").onclick = () => map.zoom(1.5);
byId("out").onclick = () => map.zoom(1 / 1.5);
byId("ramp").getContext("2d").putImageData(new ImageData(Uint8ClampedArray.from(RAMP.flatMap((rgb) => [...rgb, 255])), 256), 0, 0);
byId("layers").onchange();
keepCurrent();
