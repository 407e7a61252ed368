// Put the page together. The user changes the `view`, the `Supply` loads its chart, and the painter and panels show it.

import { SeaMap } from "./chart/map.js";
import { Painter } from "./chart/painter.js";
import { listenToPointer } from "./chart/pointer.js";
import { service } from "./data/service.js";
import { Supply } from "./data/supply.js";
import { byId } from "./elements.js";
import { breaksPanel } from "./panels/breaks.js";
import { Drawer } from "./panels/drawer.js";
import { layersPanel } from "./panels/layers.js";
import { legendPanel } from "./panels/legend.js";
import { measurePanel } from "./panels/measure.js";
import { offlinePanel } from "./panels/offline.js";
import { operatorPanel } from "./panels/operator.js";
import { placesPanel } from "./panels/places.js";
import { readoutPanel } from "./panels/readout.js";
import { seriesPanel } from "./panels/series.js";
import { sharePanel } from "./panels/share.js";
import { statusPanel } from "./panels/status.js";
import { stepsPanel } from "./panels/steps.js";
import { boxOf, overlaps } from "./sphere.js";
import { oneAtATime, sleep } from "./tasks.js";
import { isRange, roundRange } from "./units.js";
import { onChange, view, want } from "./view.js";

const POLL_MS = 3000;
const WORLD = [-180, -60, 180, 70];
/** Each is given the page, listens to its own controls, and returns the function that brings it up to date. */
const PANELS = [statusPanel, layersPanel, legendPanel, stepsPanel, readoutPanel, measurePanel, seriesPanel, placesPanel, breaksPanel, sharePanel, offlinePanel, operatorPanel];

/** What the panels share. Some of them add an action for the others, such as `goTo` and `pin`. */
class Page {
  /** The range of the colours, and whether nothing in view has a value. */
  limits = [0, 1];
  isEmpty = false;
  /** The reply of /api/activity, the boat's place, and how often the service has been polled. */
  activity = null;
  boat = null;
  polls = 0;

  #seeksData = false;
  #fittedLayer = null;

  constructor() {
    this.map = new SeaMap(byId("map"), { onMove: () => want({ at: this.map.at }), onResize: () => this.#follow({}) });
    this.painter = new Painter(this.map, byId("top"));
    this.supply = new Supply(this.map, { place: (chart) => this.#place(chart), show: () => this.show() });
    this.drawer = new Drawer(() => this.show());
    this.panels = PANELS.map((panel) => panel(this));
    listenToPointer(this.map.leaflet, { hover: this.hover, pick: (place) => this.#pick(place) });
    onChange((changes) => this.#follow(changes));
    this.#follow(view);
  }

  /** The time by the service's clock, which is trusted over the device's. */
  get now() {
    return Date.now() + (this.supply.chart?.clockError ?? 0);
  }

  /** It changes when ages such as "5 min ago" must be written again. */
  get minute() {
    return Math.floor(Date.now() / 60_000);
  }

  /** The user has asked for other data. If all of it lies out of view, the map will go there. */
  seekData() {
    this.#seeksData = true;
  }

  show() {
    const { chart } = this.supply;
    if (chart) {
      this.#chooseLimits(chart);
      this.painter.paint(chart, this.limits, view.overlays);
    }
    for (const showPanel of this.panels) showPanel();
  }

  #chooseLimits({ name, layer, values }) {
    const found = values?.grid?.rangeIn(this.map.box);
    const isShown = (view.layer ?? name) === name; // or else the range is that of a layer which is still to come
    this.isEmpty = !found;
    if (view.range && isShown && isRange(view.range, layer)) this.limits = view.range;
    else if (found && isShown) this.limits = roundRange(found, layer, view.units);
    else if (this.#fittedLayer !== name) this.limits = found ? roundRange(found, layer, view.units) : layer.limits;
    this.#fittedLayer = name;
  }

  #follow({ at, layer, when }) {
    // The map follows the data only until the user steps, or it would jump with each pass.
    if (!view.at && (layer || when) && this.supply.chart?.frame) return want({ at: this.map.at });
    if (at) this.map.place(() => (this.map.at = at));
    this.supply.refresh();
    this.show();
    byId("map").ariaBusy = "true";
    this.supply.settled().then(() => (byId("map").ariaBusy = "false"));
  }

  #place({ name, frame, offered, source }) {
    if (view.layer && view.layer !== name) return want({ layer: null }, { replace: true }); // the link named no layer of ours
    const box = frame?.bbox && boxOf(frame.bbox);
    const isAway = this.#seeksData && box && !overlaps(box, this.map.box);
    this.#seeksData = false;
    if (!view.at) this.map.place(() => this.map.fit(source.box ?? box ?? offered.area ?? WORLD, { fill: true }));
    else if (isAway) this.map.fit(box, { fill: true });
  }

  #pick(place) {
    if (this.drawer.panel === "measure") return this.measureTo(place);
    this.pin(place);
    if (this.drawer.panel === "series") this.showSeries(place);
    else if (getComputedStyle(byId("dock")).visibility === "hidden") this.drawer.open(null); // it covers the reading
  }
}

const page = new Page();

const loadActivity = oneAtATime(async () => {
  // If this fails, so does the next poll, which reports it.
  page.activity = await service.ask("api/activity").catch(() => page.activity);
  page.show();
});

const poll = oneAtATime(async () => {
  await page.supply.poll();
  page.polls += 1;
  if (!page.supply.outage) loadActivity();
});

document.addEventListener("visibilitychange", () => document.hidden || poll());
addEventListener("online", poll);
for (await page.supply.settled(); ; await sleep(POLL_MS)) if (!document.hidden || !page.activity) await poll();
