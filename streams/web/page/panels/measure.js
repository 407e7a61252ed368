// Range and bearing between two places, with the temperature along the way.

import { Grid } from "../data/grid.js";
import { damageIn, isEstimated } from "../data/parts.js";
import { reasonOf, service } from "../data/service.js";
import { byId, element } from "../elements.js";
import { position } from "../positions.js";
import { areaOf, bearing, boxAround, distanceKm, near, placesAlong } from "../sphere.js";
import { changeDetector, oneAtATime } from "../tasks.js";
import { KM_PER_NM, heading, miles, scaleOf, ticks } from "../units.js";
import { view } from "../view.js";
import { plot } from "./plot.js";

/** Samples closer than the cells would show as stairs. */
const [MOST_SAMPLES, SAMPLE_KM] = [200, 2.5];

export function measurePanel(page) {
  const marks = ["A", "B"].map((letter) => page.map.marker("numbered", letter));
  const lines = [["#0c0e12", 5], ["#ffffff", 2]].map(([color, weight]) => L.polyline([], { color, weight, interactive: false }).addTo(page.map.leaflet));
  const hasChanged = changeDetector();
  let ends = [];

  function setEnds(places) {
    ends = places;
    show();
  }
  page.measureTo = (place) => setEnds(ends.length === 1 ? [ends[0], place] : [place]);
  page.measureFrom = (place) => {
    page.pin(null);
    ends = [place];
    page.drawer.open("measure");
  };

  const showProfile = oneAtATime(async () => {
    const [course, { chart }] = [ends, page.supply];
    const shown = course.length === 2 && chart?.frame ? await profileOf(course, chart, page.supply.outage).catch((error) => [`No values: ${reasonOf(error)}.`]) : [];
    if (course === ends) byId("profile").replaceChildren(...shown);
  });

  function show() {
    const { chart, outage } = page.supply;
    const [from, to] = page.drawer.panel === "measure" ? ends : [];
    marks.forEach((mark, index) => mark([from, to][index]));
    const way = to ? placesAlong({ ...from, lng: near(from.lng, page.map.leaflet.getCenter().lng) }, to, 30) : [];
    for (const line of lines) line.setLatLngs(way);
    [byId("from-port").hidden, byId("from-boat").hidden, byId("clear-course").hidden] = [!view.port, !page.boat, !from];
    if (!hasChanged(from, to, chart?.name, chart?.frame?.version, !outage, view.units)) return;
    const words = to
      ? [element("b", {}, `${miles(distanceKm(from, to))} · ${heading(bearing(from, to))}`), " ", element("small", {}, `${position(from)} to ${position(to)}; back ${heading(bearing(to, from))}`)]
      : [`Tap the chart at the ${from ? "end" : "start"}, or press Enter on it.`];
    byId("course").replaceChildren(...words);
    byId("profile").replaceChildren();
    if (to) showProfile();
  }

  byId("from-port").onclick = () => setEnds([view.port, ...ends.slice(1)]);
  byId("from-boat").onclick = () => setEnds([page.boat, ...ends.slice(1)]);
  byId("clear-course").onclick = () => setEnds([]);
  return show;
}

/** The plot of the shown layer along a course. A layer that is derived from the temperature gives that instead. */
async function profileOf([from, to], chart, outage) {
  const name = chart.layer.subject === "sst" && chart.layer.shows !== "value" ? "sst" : chart.name;
  const layer = chart.offered.layers[name];
  const places = placesAlong(from, to, Math.min(MOST_SAMPLES, 2 + Math.floor(distanceKm(from, to) / SAMPLE_KM)));
  const isOnScreen = outage && chart.source === service && name === chart.name;
  const reply = isOnScreen ? null : await chart.source.ask(`api/values/${name}/${chart.frame.name}`, { area: areaOf(boxAround(places, 0.05)) });
  if (damageIn(reply)) return [`No values: ${damageIn(reply)}.`];
  const grid = isOnScreen ? chart.values.grid : reply?.cells && new Grid(reply.cells, layer.logarithmic);
  const scale = scaleOf(layer, view.units);
  const points = places.map((place) => {
    const value = grid?.at(place) ?? null;
    const isEstimate = isEstimated(layer, chart.frame) || grid?.at(place, "filled") === 1;
    return { x: place.km / KM_PER_NM, y: value === null ? null : scale.shown(value), isEstimate };
  });
  const labels = points.at(-1).x > 0 ? ticks(0, points.at(-1).x, 6).map((nm) => [nm, nm ? nm : "0 nm"]) : [];
  const shown = plot(points, labels, scale.label);
  return shown.length ? shown : ["There is no data along this course."];
}
