// Load the chart of a view from a source, which is the service or the copy that was kept for offline use.

import { areaOf, covers, grown } from "../sphere.js";
import { PARTS } from "./parts.js";

/** So much more than the view is asked for on each side, so that a short pan needs nothing new. */
const MARGIN = 0.25;

export class Loader {
  #requests = new Map();

  constructor(source) {
    this.source = source;
  }

  /** Ask again for one thing the next time, or for everything. */
  forget(slot) {
    if (slot) this.#requests.delete(slot);
    else this.#requests.clear();
  }

  /** A chart with no parts yet: its layer, and the frame that `when` stands for now, if there is one. */
  async frame({ layer, when }) {
    const offered = await this.#request("layers", "", () => this.source.ask("api/layers")).reply;
    // With no layer chosen, a store of chlorophyll alone opens on that.
    const names = offered.layers[layer]?.stops?.length ? [layer] : ["sst", "chlorophyll"];
    const find = async (signal) => {
      for (const name of names) {
        const reply = await this.source.ask(`api/frame/${name}/${when}`, {}, signal);
        // The service's clock is trusted over the device's.
        if (reply?.frame) return { name, frame: reply.frame, clockError: reply.now ? Date.parse(reply.now) - Date.now() : 0 };
      }
      return { name: names[0], frame: null, clockError: 0 };
    };
    const found = await this.#request("frame", `${names}/${when}`, find).reply;
    return { ...found, source: this.source, offered, layer: offered.layers[found.name], when };
  }

  /** One of `PARTS` for a view with its `box` and `zoom`, with the `box` that the part covers. Null if there is none. */
  async part(slot, chart, view) {
    const { route, byZoom, read = (reply) => reply } = PARTS[slot];
    const [path, query] = route(chart, view) || [];
    if (!path) return null;
    const [box, zoom] = [this.source.box ?? grown(view.box, MARGIN), Math.round(view.zoom)];
    const key = JSON.stringify([path, query, path.endsWith(`/${chart.frame?.name}`) && chart.frame.version]);
    const held = this.#requests.get(slot);
    const lacksDetail = held?.zoom !== zoom && (byZoom || held?.isThinned);
    if (held && !this.source.box && (lacksDetail || !covers(held.box, view.box))) held.key = null;
    const request = this.#request(slot, key, async (signal) => {
      const reply = await this.source.ask(path, { ...query, area: areaOf(box), ...(byZoom && { zoom }) }, signal);
      request.isThinned = reply?.cells?.thinned;
      return reply && { ...read(reply, chart), box };
    }, { box, zoom });
    return request.reply;
  }

  /** The request that a slot holds if it has the same key, or else a new one in its place. One that fails is dropped. */
  #request(slot, key, ask, facts = {}) {
    const held = this.#requests.get(slot);
    if (held?.key === key) return held;
    held?.controller.abort();
    const controller = new AbortController();
    const request = { ...facts, key, controller, reply: ask(controller.signal) };
    request.reply.catch(() => this.#requests.get(slot) === request && this.forget(slot));
    this.#requests.set(slot, request);
    return request;
  }
}
