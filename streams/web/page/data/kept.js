// The chart that is kept in the browser for offline use: the service's replies for one area, in one gzipped file.

import { areaOf, boxOf, overlaps } from "../sphere.js";
import { Grid } from "./grid.js";
import { PARTS, damageIn } from "./parts.js";
import { service } from "./service.js";

/** Its name changes with its form, so that a page never misreads what another release kept. */
const [CACHE, FILE] = ["seafront-chart", "kept-chart-1.json.gz"];
/** The zoom whose detail is kept for an area of 5 degrees. A wider area has less. */
const ZOOMS = { coasts: 11, isotherms: 8, depths: 9 };

/** A reply is found by its route and by those of its arguments that matter. A frame is found whatever its time. */
const keyOf = (route, { units = "", near = "", within = "" } = {}) => [route.replace(/^(api\/frame\/[^/]+).*/, "$1"), units, near, within].join(" ").trim();

/** A source of charts that answers as the service did. */
export class KeptChart {
  #grids = {};

  constructor({ keptAt, box, replies }, bytes) {
    Object.assign(this, { keptAt, box, replies, bytes });
  }

  async ask(route, query) {
    return this.replies[keyOf(route, query)] ?? null;
  }

  /** The grid of a layer of temperatures, or null. */
  grid(name) {
    const frame = this.replies[keyOf(`api/frame/${name}`)]?.frame;
    const cells = frame && this.replies[keyOf(`api/values/${name}/${frame.name}`)]?.cells;
    return (this.#grids[name] ??= cells ? new Grid(cells, false) : null);
  }

  /** Its newest temperatures, or else any of its frames. */
  get frame() {
    return Object.values(this.replies).find((reply) => reply?.frame)?.frame;
  }

  /** The one in this browser, or null. */
  static async open() {
    const file = await globalThis.caches?.match(FILE, { cacheName: CACHE });
    if (!file) return null;
    const packed = await file.blob();
    return new KeptChart(await new Response(packed.stream().pipeThrough(new DecompressionStream("gzip"))).json(), packed.size);
  }

  static async drop() {
    await caches.delete(CACHE);
  }

  /** Keep every layer in a box. The earlier copy is replaced only once all has come. `report` is told the share done. */
  static async keep(chart, box, extras, report) {
    const replies = { [keyOf("api/layers")]: chart.offered };
    const charts = await chartsIn(chart, box, replies);
    if (!charts.length) throw new RangeError("there is no data in this area");
    const requests = [...requestsFor(charts, box), ...extras];
    for (const [index, [route, query]] of requests.entries()) {
      report(index / requests.length);
      const reply = (replies[keyOf(route, query)] = await service.ask(route, query));
      // Any other layer is kept with its damage, which the page then reports as it does online.
      if (route.includes(`/${chart.name}/`) && damageIn(reply)) throw new RangeError(damageIn(reply));
    }
    // A pass may have come in meanwhile, and its values would be kept under the time of the one before.
    for (const { name, frame } of charts) {
      if ((await service.ask(`api/frame/${name}/${frame.name}`))?.frame?.version !== frame.version) return KeptChart.keep(chart, box, extras, report);
    }
    const contents = { keptAt: Date.now(), box, replies };
    const packed = await new Response(new Blob([JSON.stringify(contents)]).stream().pipeThrough(new CompressionStream("gzip"))).blob();
    await (await caches.open(CACHE)).put(FILE, new Response(packed));
    return new KeptChart(contents, packed.size);
  }
}

/** Each layer that has data in a box: at the shown time if it is of the same kind, or else at its latest. */
async function chartsIn({ offered, layer: shown, when }, box, replies) {
  const layers = Object.entries(offered.layers).filter(([, layer]) => layer.stops.length);
  const charts = layers.map(async ([name, layer]) => {
    const route = `api/frame/${name}/${layer.subject === shown.subject ? when : "latest"}`;
    const frame = (await service.ask(route))?.frame;
    return frame?.bbox && overlaps(boxOf(frame.bbox), box) ? { route, name, layer, frame, offered } : null;
  });
  const found = (await Promise.all(charts)).filter(Boolean);
  for (const { route, frame } of found) replies[keyOf(route)] = { frame };
  return found;
}

/** Every request that the page can make of these charts, whatever its units and overlays. */
function requestsFor(charts, box) {
  const [requests, wider] = [new Map(), Math.round(Math.log2(Math.max(box[2] - box[0], box[3] - box[1]) / 5))];
  const overlays = wider < 3 ? [...Object.keys(PARTS), "restored"] : [];
  for (const [slot, part] of Object.entries(PARTS)) {
    const detail = { area: areaOf(box), ...(part.byZoom && { zoom: Math.max(0, ZOOMS[slot] - Math.max(wider, -2)) }) };
    for (const chart of charts) {
      for (const [units, depthUnits] of [["C", "m"], ["F", "fathoms"]]) {
        const [route, query] = part.route(chart, { overlays, units, depthUnits, zoom: Infinity }) || [];
        if (route) requests.set(keyOf(route, query), [route, { ...query, ...detail }]);
      }
    }
  }
  return requests.values();
}
