// The reading at the place that the user points at. A tap pins it, and offers what can be done with that place.

import { damageIn, isEstimated } from "../data/parts.js";
import { service } from "../data/service.js";
import { byId, element } from "../elements.js";
import { position } from "../positions.js";
import { bearing, distanceKm, holds, wrapped } from "../sphere.js";
import { changeDetector, oneAtATime } from "../tasks.js";
import { heading, miles } from "../units.js";
import { view, want } from "../view.js";
import { cellWords, frontWords } from "./wording.js";

export function readoutPanel(page) {
  const [mark, hasChanged, isNewPin] = [page.map.marker("pin"), changeDetector(), changeDetector()];
  let [place, isPinned] = [null, false];

  function pointAt(where, pinned) {
    [place, isPinned] = [where && Math.abs(where.lat) <= 90 ? { lat: where.lat, lng: wrapped(where.lng) } : null, pinned && !!where];
    mark(isPinned ? place : null);
    show();
  }
  page.pin = (where) => pointAt(where, true);
  page.hover = (where, { byKeyboard } = {}) => (byKeyboard || !isPinned) && pointAt(where, false);

  const read = oneAtATime(async () => {
    const [at, { chart }] = [place, page.supply];
    if (!at || !chart) return;
    const words = await wordsAt(at, chart, page);
    const fronts = page.painter.frontsAt(at).map((facts) => element("p", { className: "front" }, ...frontWords(facts, view.units, page.now)));
    byId("readout").replaceChildren(element("p", { className: "dim" }, whereIs(at, page.boat)), element("p", {}, ...words), ...fronts);
    byId("reading").hidden = !place;
    if (isPinned && at === place && isNewPin(at)) page.map.lift(at, byId("reading"));
  });

  function show() {
    const { chart, outage } = page.supply;
    byId("point-actions").hidden = !isPinned;
    if (!place) byId("reading").hidden = true;
    if (hasChanged(place, chart?.name, chart?.frame?.version, chart?.values, chart?.fronts, chart?.names, !outage, view.units, view.port, page.boat, page.minute)) read();
  }

  byId("close-reading").onclick = () => pointAt(null);
  byId("reading").addEventListener("keydown", ({ key }) => key === "Escape" && pointAt(null));
  byId("point-port").onclick = () => want({ port: place });
  byId("point-measure").onclick = () => page.measureFrom(place);
  byId("point-series").onclick = () => page.showSeries(place);
  return show;
}

function whereIs(place, boat) {
  const [from, name] = boat ? [boat, "the boat"] : [view.port, "port"];
  const isAway = from && distanceKm(from, place) > 0.05;
  return position(place) + (isAway ? ` · ${miles(distanceKm(from, place))} ${heading(bearing(from, place))} from ${name}` : "");
}

const whyEmpty = (reply) => [damageIn(reply) ? "cannot be read: a file is damaged" : "no data"];

async function wordsAt(place, chart, { supply, now }) {
  if (!chart.frame) return ["no data"];
  if (chart.source === service && !supply.outage) {
    const reply = await service.ask(`api/point/${chart.name}/${chart.frame.name}`, { lat: place.lat, lon: place.lng }).catch(() => null);
    if (reply?.cell) return cellWords(reply.cell, chart.layer, view.units, now);
    if (reply) return whyEmpty(reply);
  }
  if (!holds(chart.values.box, place)) return [chart.source === service ? "not loaded" : "outside the kept area"];
  const cell = await cellOnDevice(place, chart);
  return cell ? cellWords(cell, chart.layer, view.units, now) : whyEmpty(chart.values);
}

/** As much of the service's reply for a point as can be told from the chart's grid, and from those kept with it. */
async function cellOnDevice(place, { layer, frame, values: { grid }, source }) {
  const shown = grid?.at(place) ?? null;
  if (shown === null) return null;
  const kept = (name) => (layer.subject === "sst" && source !== service ? (source.grid(name)?.at(place) ?? null) : null);
  const [value, hours] = [layer.shows === "value" ? shown : kept("sst"), kept("age")];
  const inferred = grid.at(place, "filled") === 1;
  const isEstimate = inferred || isEstimated(layer, frame);
  return {
    layer_value: shown,
    estimate: isEstimate ? value : null,
    error: grid.at(place, "error"),
    measured: isEstimate ? kept("measured") : value,
    inferred,
    seen: hours === null ? null : Date.parse(frame.end) - hours * 3_600_000,
    notes: grid.thinned ? ["from a thinned grid"] : [],
  };
}
