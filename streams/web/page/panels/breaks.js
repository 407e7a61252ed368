// The breaks in reach of the home port, the biggest first, as a list and as numbers on the chart.

import { reasonOf, service } from "../data/service.js";
import { byId, element, fill, say } from "../elements.js";
import { position } from "../positions.js";
import { changeDetector, oneAtATime } from "../tasks.js";
import { DIFFERENCE, count, heading, miles, quantity } from "../units.js";
import { view, want } from "../view.js";
import { sidesOf, standingOf } from "./wording.js";

const MOST = 12;

/** The route and the query of the list, or null with no port. */
export const breaksRequest = ({ port, reachNm }) => port && ["api/breaks", { near: `${port.lat.toFixed(4)},${port.lng.toFixed(4)}`, within: `${reachNm}nm` }];

export function breaksPanel(page) {
  const marks = Array.from({ length: MOST }, (_, index) => page.map.marker("numbered", index + 1));
  const isStale = changeDetector();
  let [breaks, note] = [[], ""];

  const load = oneAtATime(async () => {
    const [request, { kept, outage }] = [breaksRequest(view), page.supply];
    const source = outage && kept ? kept : service;
    const reply = request && (await source.ask(...request).catch((error) => ({ summary: `No list: ${reasonOf(error)}.` })));
    breaks = reply?.rows ?? [];
    const found = breaks.length ? `${count(breaks.length, "break")}${breaks.length > MOST ? ", of which these are the biggest" : ""}. ` : "";
    if (!request) note = "Set a home port first: tap the chart, and choose Set as port.";
    else note = reply ? found + reply.summary : "No list was kept for this port and range.";
    show();
  });

  function row(each, index) {
    const facts = [sidesOf(each, view.units), ...standingOf(each, page.now)].filter(Boolean).join(" · ");
    const place = { lat: each.lat, lng: each.lon };
    const words = [element("b", {}, quantity(each.step_k, DIFFERENCE, view.units)), ` at ${miles(each.range_km)} ${heading(each.bearing_deg)} `, element("small", {}, position(place)), " ", element("small", {}, facts)];
    const onclick = () => (page.goTo(place), page.pin(place));
    return element("li", {}, element("button", { onclick }, element("span", { className: "marker numbered" }, String(index + 1)), " ", element("span", {}, ...words)));
  }

  function show() {
    const isOpen = page.drawer.panel === "breaks";
    const { chart, outage } = page.supply;
    if (isStale(isOpen, view.port, view.reachNm, !outage, chart?.frame?.version) && isOpen) load();
    byId("reach").value = view.reachNm;
    say("breaks-note", note);
    fill(byId("break-list"), [breaks, view.units, page.minute], () => breaks.slice(0, MOST).map(row));
    marks.forEach((mark, index) => mark(isOpen && breaks[index] && { lat: breaks[index].lat, lng: breaks[index].lon }));
  }

  byId("reach").onchange = ({ target }) => want({ reachNm: +target.value });
  return show;
}
