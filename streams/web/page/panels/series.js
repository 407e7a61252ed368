// The temperature at one place, night by night.

import { reasonOf, service } from "../data/service.js";
import { byId, say } from "../elements.js";
import { position } from "../positions.js";
import { changeDetector } from "../tasks.js";
import { TEMPERATURE, count, scaleOf } from "../units.js";
import { view } from "../view.js";
import { plot } from "./plot.js";

export function seriesPanel(page) {
  const hasChanged = changeDetector();
  let [asked, nights] = [null, []];

  page.showSeries = async (place) => {
    [asked, nights] = [place, []];
    say("series-note", `${position(place)}: loading…`);
    page.drawer.open("series");
    const reply = await service.ask("api/series", { lat: place.lat, lon: place.lng }).catch((error) => ({ empty: reasonOf(error) }));
    if (asked !== place) return;
    nights = Array.isArray(reply) ? reply : [];
    const valued = nights.filter(({ sst_c }) => sst_c !== null).length;
    const why = reply?.empty ?? nights.at(-1)?.why_empty ?? "the store has no night";
    say("series-note", `${position(place)}: ${valued ? `values on ${valued} of ${count(nights.length, "night")}` : why}`);
    show();
  };

  function show() {
    if (!hasChanged(nights, view.units)) return;
    const scale = scaleOf(TEMPERATURE, view.units);
    const points = nights.map(({ night, sst_c, sst_kind }) => ({ x: Date.parse(night.slice(0, 10)), y: sst_c === null ? null : scale.shown(sst_c), isEstimate: sst_kind !== "measured" }));
    const labelled = new Set(points.length ? [0, 0.5, 1].map((share) => Math.floor(share * (points.length - 1))) : []);
    byId("series-plot").replaceChildren(...plot(points, [...labelled].map((index) => [points[index].x, nights[index].night]), scale.label, { withDots: true }));
  }
  return show;
}
