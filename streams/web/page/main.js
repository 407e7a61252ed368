// Keep the page in step with the view that the user wants, and with the store.

import { byId, element, fill, setOptions } from "./elements.js";
import { showKey, showLegend } from "./legend.js";
import { OVERLAYS, fragmentOf, rememberUnits, viewInLink } from "./link.js";
import { SeaMap } from "./map.js";
import { showActivity, showDownloads, showFeeds } from "./panel.js";
import { Readout } from "./readout.js";
import { ask, oneAtATime } from "./service.js";
import { listenForSteps, showSteps } from "./steps.js";
import { ago, roundRange, utc } from "./units.js";

const REFRESH_MS = 3000;
const WORLD = [-180, -60, 180, 70];
const NOTHING = {
  sst: "No temperatures",
  filled: "No filled field (the setting fill_regions makes them)",
  chlorophyll: "No chlorophyll",
};

const map = new SeaMap(byId("map"));
let offered; // the service's layers
let view; // what the user wants, as a link holds it; with no `at`, the map follows the data
let shown = {}; // what is on the map
let fitted = {}; // the range of the colours, and what it was fitted to
let activity = null;
let placing = false;
let wantsData = false; // the user has asked for other data, which may lie elsewhere
const readout = new Readout(map.leaflet, () => shown);

/** Move the map without counting that as the user's choice of place. */
function place(move) {
  placing = true;
  move();
  placing = false;
}

function want(changes) {
  view = { ...view, ...changes };
  refresh();
}

async function findFrame({ layer, when }) {
  // With no layer chosen, a store of chlorophyll alone opens on that.
  for (const name of layer ? [layer] : ["sst", "chlorophyll"]) {
    const reply = await ask(`api/frame/${name}/${when}`);
    if (reply?.frame) return { name, frame: reply.frame, now: Date.parse(reply.now) };
  }
  return { name: layer ?? "sst", frame: null, now: Date.now() };
}

async function limitsFor({ name, layer, frame, units }) {
  const key = [name, frame?.version, map.area, units].join();
  if (frame && fitted.key !== key) {
    const range = (await ask(`api/range/${name}/${frame.name}`, { area: map.area }))?.range;
    const limits = range ? roundRange(range, layer, units) : fitted.name === name ? fitted.limits : layer.limits;
    fitted = { key, name, limits, empty: !range };
  }
  return view.range ?? (frame ? fitted.limits : layer.limits);
}

/** The name of the layer that is drawn over another to show fronts or restored cells, if it has one. */
function overlayOf(layer, shows) {
  const suits = (other) => other.shows === shows && other.subject === layer.subject && (shows !== "fronts" || other.measured_only === layer.measured_only);
  return Object.keys(offered.layers).find((name) => suits(offered.layers[name]));
}

function showTiles({ name, layer, frame }, [min, max]) {
  const tiles = (layerName, query = {}) => frame && `tiles/${layerName}/${frame.name}/{z}/{x}/{y}.png?${new URLSearchParams({ ...query, v: frame.version })}`;
  const overlay = (shows) => {
    const found = overlayOf(layer, shows);
    byId("layers").elements[shows].disabled = !found;
    return found && view.overlays.includes(shows) && tiles(found);
  };
  map.show("data", tiles(name, { min, max }));
  map.show("land", "tiles/land/{z}/{x}/{y}.png");
  map.show("restored", overlay("restored"), { opacity: 0.5 });
  map.show("fronts", overlay("fronts"), { minZoom: offered.least_zoom_of_fronts });
}

const tooFarForFronts = () => map.leaflet.getZoom() < offered.least_zoom_of_fronts;

function notesOn({ layer, frame }) {
  const kinds = { estimate: "Colours are estimates.", measured: "Colours are measurements." };
  return [
    layer.note || (layer.shows === "value" || frame?.values === "estimate" ? kinds[frame?.values] : ""),
    fitted.empty ? "Nothing in view has a value." : "Dark sea has no data.",
    view.overlays.includes("fronts") && tooFarForFronts() && "Zoom in for fronts.",
  ].filter(Boolean);
}

function showSummary({ layer, frame, now }) {
  const parts = [frame ? frame.title[0].toUpperCase() + frame.title.slice(1) : `${NOTHING[layer.subject]} ${view.when === "latest" ? "yet" : `for ${view.when}`}`];
  if (frame?.state) parts[0] += `, ${frame.state}`;
  if (frame) parts.push(frame.kind === "pass" ? ago(frame.start, now) : `newest look ${ago(frame.end, now)} (${utc(frame.end)} UTC)`);
  if (frame?.simulated || (frame?.state === "provisional" && activity?.granules.some(({ simulated }) => simulated))) parts[0] += " · SIMULATED";
  fill(byId("summary"), parts, ([first, ...rest]) => [element("b", {}, first), " ", element("span", {}, rest.join(" · "))]);
  byId("summary").className = "";
  document.title = `${parts[0]} · Seafront`;
}

function showControls() {
  const bases = Object.entries(offered.layers).filter(([, layer]) => layer.stops.length);
  setOptions(byId("layer"), bases.map(([name, { title }]) => [name, title]), shown.name);
  for (const name of OVERLAYS) byId("layers").elements[name].checked = view.overlays.includes(name);
  history.replaceState(null, "", fragmentOf({ ...view, layer: view.layer && shown.name }));
  const link = new URL(fragmentOf({ ...view, layer: shown.name, at: map.at }), location.href).href;
  if (byId("link").value !== link) [byId("link").value, byId("copy").textContent] = [link, "Copy link"];
}

function chooseGranule({ name, quantity, griddable, bbox }) {
  if (bbox) map.fit(bbox);
  if (quantity !== "chlorophyll" && !griddable) return;
  const layer = quantity === shown.layer.subject ? shown.name : quantity;
  want({ layer, when: name, range: layer === shown.name ? view.range : null });
}

async function showMap() {
  const wanted = view;
  const found = await findFrame(wanted);
  if (wanted !== view) return; // the next round has what is wanted now
  const next = { ...found, layer: offered.layers[found.name], units: view.units };
  if (!view.at) place(() => map.fit(found.frame?.bbox ?? offered.area ?? WORLD));
  let limits = await limitsFor(next);
  if (wanted !== view) return;
  if (wantsData && fitted.empty && found.frame?.bbox && !map.sees(found.frame.bbox)) {
    map.fit(found.frame.bbox);
    limits = await limitsFor(next);
  }
  wantsData = false;
  const changed = ["name", "units"].some((key) => next[key] !== shown[key]) || next.frame?.version !== shown.frame?.version;
  shown = next;
  showTiles(shown, limits);
  showLegend(shown, limits, !view.range, notesOn(shown), (range) => want({ range }));
  showKey(shown, view.overlays.filter((name) => overlayOf(shown.layer, name) && !(name === "fronts" && tooFarForFronts())), offered.marks);
  showDownloads(shown, map.area);
  showControls();
  if (changed) readout.update();
  const timeline = await ask(`api/timeline/${shown.name}/${wanted.when}`, { area: map.area });
  showSteps(wanted.when, shown.frame, timeline ?? { dates: [], passes: [] });
  if (wanted === view) showSummary(shown);
}

/** A page on a wall must not go on looking live. */
function showLoss() {
  fill(byId("summary"), null, () => ["The service does not answer. This is the last that it said."]);
  byId("summary").className = "lost";
}

const refresh = oneAtATime(() => showMap().catch(showLoss));

async function showPanel() {
  activity = await ask("api/activity");
  showActivity(activity, chooseGranule);
  setOptions(byId("region"), [["", "Go to…"], ["data", "the data"], ...Object.keys(activity.regions).map((name) => [name, name])], byId("region").value);
  showFootprints();
  showFeeds(activity.feeds);
}

function showFootprints() {
  map.outline(view.overlays.includes("footprints") ? (activity?.granules ?? []).flatMap(({ geometry }) => geometry ?? []) : []);
}

function followLink() {
  view = viewInLink(offered.layers);
  place(() => (view.at ? (map.at = view.at) : map.fit(offered.area ?? WORLD)));
}

function listen() {
  map.leaflet.on("moveend", () => placing || want({ at: map.at }));
  new ResizeObserver(() => {
    place(() => map.leaflet.invalidateSize());
    refresh();
  }).observe(byId("map"));
  listenForSteps((when) => want({ when }));
  byId("layer").onchange = ({ target }) => {
    const [from, to] = [shown.layer, offered.layers[target.value]];
    const nights = from.subject !== "chlorophyll" && to.subject !== "chlorophyll" && /^\d{4}-/.test(view.when);
    wantsData = true;
    want({ layer: target.value, when: from.subject === to.subject || nights ? view.when : "latest", range: from.units === to.units ? view.range : null });
  };
  byId("layers").onchange = () => {
    want({ overlays: OVERLAYS.filter((name) => byId("layers").elements[name].checked) });
    showFootprints();
  };
  byId("units").onclick = () => {
    if (!shown.layer.units.startsWith("°")) return;
    want({ units: view.units === "C" ? "F" : "C" });
    rememberUnits(view.units);
  };
  byId("region").onchange = ({ target }) => {
    if (target.value === "data") want({ at: null });
    else if (target.value) map.fit(activity.regions[target.value]);
  };
  map.leaflet.on("dragend", () => (byId("region").value = ""));
  byId("copy").onclick = async () => {
    byId("link").select();
    // The clipboard is offered only to pages on HTTPS or on this host.
    const copied = await (navigator.clipboard?.writeText(byId("link").value).then(() => true, () => false) ?? document.execCommand("copy"));
    byId("copy").textContent = copied ? "Copied" : "Copy it by hand";
  };
  window.onhashchange = () => {
    followLink();
    refresh();
  };
  document.onvisibilitychange = () => document.hidden || refresh();
}

async function keepCurrent() {
  for (;;) {
    try {
      if (!offered) {
        offered = await ask("api/layers");
        followLink();
        listen();
      }
      if (!document.hidden || !activity) {
        await refresh();
        await showPanel();
      }
    } catch {
      showLoss();
    }
    await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
  }
}

keepCurrent();
