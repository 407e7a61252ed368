// The bar: what is on the chart, how old it is, and whatever the user must know before trusting it.

import { damageIn } from "../data/parts.js";
import { service } from "../data/service.js";
import { byId, element, fill } from "../elements.js";
import { ago, utc } from "../units.js";
import { view } from "../view.js";

const NOTHING = {
  sst: "No temperatures",
  filled: "No filled field (the setting fill_regions makes them)",
  chlorophyll: "No chlorophyll",
};

export function statusPanel(page) {
  new ResizeObserver(() => {
    document.documentElement.style.setProperty("--top", `${byId("top").offsetHeight}px`);
    page.show();
  }).observe(byId("top"));

  return () => {
    const { chart } = page.supply;
    const alerts = [...aboutOutage(page.supply, page.now), ...(chart ? aboutChart(chart) : [])];
    fill(byId("alerts"), alerts, () => alerts.map((text) => element("p", {}, text)));
    if (!chart) return;
    const lines = summaryOf(chart, page);
    fill(byId("summary"), lines, ([title, lead, age]) => [element("b", {}, title), " ", element("span", {}, element("i", {}, lead), age)]);
    document.title = `${lines[0]} · Seafront`;
  };
}

/** The title, some words that a phone has no room for, and the age. */
function summaryOf({ layer, frame, when, source }, { now, activity }) {
  if (!frame) return [source === service ? `${NOTHING[layer.subject]} ${when === "latest" ? "yet" : `for ${when}`}` : "This layer was not kept"];
  const isSimulated = frame.simulated || (frame.state === "provisional" && activity?.granules.some(({ simulated }) => simulated));
  const title = frame.title.replace(/^latest/, source === service ? "latest" : "kept");
  const first = [title[0].toUpperCase() + title.slice(1), frame.state].filter(Boolean).join(", ");
  const age = frame.kind === "pass" ? ["seen ", ago(frame.start, now)] : ["newest look ", [ago(frame.end, now), utc(frame.end), ...frame.daily_maps].join(" · ")];
  return [`${isSimulated ? "SIMULATED · " : ""}${first}`, ...age];
}

function aboutOutage({ outage, chart, kept }, now) {
  if (!outage) return [];
  const silence = `No ${outage.reason ? "chart" : "answer"} from the service since ${utc(outage.since)}${outage.reason ? `: ${outage.reason}` : ""}.`;
  if (!chart) return [silence];
  if (chart.source === service) return [`${silence} This is the last that it sent. Chequered sea was not loaded.`];
  const age = chart.frame ? ` Its newest look was ${ago(chart.frame.end, now)}.` : "";
  return [`Offline: this chart was kept ${ago(kept.keptAt, Date.now())}.${age} ${silence}`];
}

function aboutChart({ frame, values, fronts, names, failed, source, when }) {
  const damage = damageIn(values, fronts, names);
  const isReplaced = view.seen && frame && source === service && when === view.when && utc(view.seen) !== utc(frame.end);
  return [
    damage && `Part of this chart cannot be shown, so empty sea may not be cloud. ${damage}`,
    ...Object.entries(failed).map(([slot, reason]) => reason && `The ${slot === "names" ? "named fronts" : slot} are missing: ${reason}.`),
    isReplaced && `When this link was made, the newest look was of ${utc(view.seen)}. The chart has been updated since.`,
  ].filter(Boolean);
}
