// Keep the chart in step with the view and with the store, and fall back on the kept copy while there is no answer.

import { covers, overlaps } from "../sphere.js";
import { sleep } from "../tasks.js";
import { view } from "../view.js";
import { KeptChart } from "./kept.js";
import { Loader } from "./loader.js";
import { damageIn } from "./parts.js";
import { Refusal, reasonOf, service } from "./service.js";

const LINES = ["fronts", "isotherms", "depths", "names"];
/** How long a silence lasts before it counts as an outage. With nothing yet on the screen, the wait is shorter. */
const [PATIENCE_MS, FIRST_PATIENCE_MS] = [8000, 2500];
const LINES_WAIT_MS = 120;

export class Supply {
  /** What is on the map: `Loader.frame`, each of `PARTS`, and under `failed` why any lines are missing. */
  chart = null;
  /** While the service gives no chart: `since` when, and its `reason` if it gave one. */
  outage = null;
  kept = null;

  #live = new Loader(service);
  #offline = null;
  #opening = KeptChart.open().then((kept) => this.use(kept), () => null);
  #rounds = 0;
  #current = null;

  /** `map` gives the box in view. `place` may move it once a chart's frame is known, and `show` is called after any change. */
  constructor(map, { place, show }) {
    Object.assign(this, { map, place, show });
  }

  use(kept) {
    [this.kept, this.#offline] = [kept, kept && new Loader(kept)];
  }

  /** Whether the chart is of the layer and time that are wanted. */
  get isCurrent() {
    return this.chart?.wanted === wanted();
  }

  /** Look for new data, and try again whatever has failed. */
  poll() {
    this.#live.forget("frame");
    if (damageIn(this.chart?.values, this.chart?.fronts, this.chart?.names)) for (const slot of ["values", ...LINES]) this.#live.forget(slot);
    this.refresh();
    return this.settled();
  }

  /** Load what the view wants. This overtakes any earlier call. */
  refresh() {
    const round = ++this.#rounds;
    this.#current = this.#round(() => round === this.#rounds);
  }

  /** Wait until the newest view has been loaded, or has failed to. */
  async settled() {
    for (let awaited; awaited !== this.#current; ) await (awaited = this.#current);
  }

  async #round(isCurrent) {
    let [isAnswered, isDone] = [false, false];
    const isOpen = () => isCurrent() && !isAnswered;
    if (this.outage) this.#fallBack(isOpen);
    else this.#watchForSilence(() => isCurrent() && !isDone, isOpen);
    try {
      await this.#load(this.#live, isCurrent, () => ([isAnswered, this.outage] = [true, null]));
    } catch (error) {
      if (!isCurrent()) return;
      if (isAnswered) throw error; // a fault of the page, and not of the service
      this.#live.forget(); // it may come back with other settings
      this.outage = { since: this.outage?.since ?? service.answeredAt, reason: error instanceof Refusal && error.message };
      await this.#fallBack(isOpen);
    } finally {
      isDone = true;
    }
  }

  async #watchForSilence(isWaiting, isOpen) {
    await this.#opening;
    const patience = this.kept && !this.chart ? FIRST_PATIENCE_MS : PATIENCE_MS;
    do await sleep(patience / 2);
    while (isWaiting() && Date.now() - service.answeredAt < patience);
    if (!isWaiting()) return;
    this.outage ??= { since: service.answeredAt };
    this.show();
    await this.#fallBack(isOpen);
  }

  /** Show the kept chart, unless the live one still has all that is wanted, or the kept one lies elsewhere. */
  async #fallBack(isOpen) {
    await this.#opening;
    const { chart, kept, map } = this;
    const isWhole = chart?.source === service && this.isCurrent && covers(chart.coasts.box, map.box) && covers((chart.values ?? chart.coasts).box, map.box);
    if (kept && !isWhole && (chart?.source !== service || overlaps(kept.box, map.box))) await this.#load(this.#offline, isOpen, () => {});
    else if (isOpen()) this.show();
  }

  /** The sea and the coasts are shown together, or not at all. The lines follow, so that they never delay those. */
  async #load(loader, isCurrent, onAnswer) {
    const found = { ...(await loader.frame(view)), wanted: wanted() };
    if (!isCurrent()) return;
    this.place(found);
    const part = (slot) => loader.part(slot, found, { ...view, box: this.map.box, zoom: this.map.zoom });
    const base = Promise.all([part("values"), part("coasts")]);
    // Until they come, the same frame keeps the lines that it had.
    const isSame = this.chart?.name === found.name && this.chart.frame?.version === found.frame?.version;
    const lines = Object.fromEntries(LINES.map((slot) => [slot, isSame || slot === "depths" ? this.chart?.[slot] : null]));
    const failed = { ...this.chart?.failed };
    const drawn = LINES.map(async (slot) => {
      [lines[slot], failed[slot]] = await part(slot).then((reply) => [reply, null], (error) => [null, reasonOf(error)]);
    });
    const [values, coasts] = await base;
    if (!coasts || (found.frame && !values)) throw new Refusal("the chart has just left the store");
    for (const step of [Promise.race([Promise.all(drawn), sleep(LINES_WAIT_MS)]), ...drawn]) {
      await step;
      if (!isCurrent()) return;
      onAnswer();
      this.chart = { ...found, values, coasts, ...lines, failed: { ...failed } };
      this.show();
    }
  }
}

const wanted = () => `${view.layer}/${view.when}`;
