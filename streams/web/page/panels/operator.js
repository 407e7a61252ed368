// The operator's panel: feeds, failures and recent granules.

import { byId, element, fill, say } from "../elements.js";
import { count, utc } from "../units.js";
import { view } from "../view.js";

const isAiling = ({ state }) => ["failing", "silent", "stopped"].includes(state);

export function operatorPanel(page) {
  function choose({ name, quantity, griddable, bbox }) {
    if (bbox) page.map.fit(bbox);
    const { layer, name: shown } = page.supply.chart;
    if (quantity === "chlorophyll" || griddable) page.switchLayer(quantity === layer.subject ? shown : quantity, name);
  }

  return () => {
    if (!page.activity) return;
    const { feeds, granules, failures, unreadable } = page.activity;
    const trouble = [...failures.filter(({ gone }) => !gone), ...unreadable.map((file) => ({ ...file, stage: "not on the map" }))];
    const gone = failures.filter((failure) => failure.gone).length;
    byId("fed").hidden = !feeds.length;
    byId("trouble").hidden = !trouble.length && !gone;
    byId("tools").lastElementChild.classList.toggle("ailing", trouble.length > 0 || feeds.some(isAiling));
    fill(byId("feeds"), feeds, () => feeds.map((feed) => element("li", { className: isAiling(feed) ? "ailing" : "" }, feed.name, element("small", {}, feed.line))));
    fill(byId("failures"), trouble, () => trouble.map(({ subject, cause, stage, time }) => element("li", {}, cause, element("small", {}, `${utc(time)} · ${subject} (${stage})`))));
    say("gone", gone > 0 && `Left out: ${count(gone, "failure")} whose file is not there. The command seafront status lists all.`);
    fill(byId("granules"), granules, () => granules.map((granule) => granuleRow(granule, choose)));
    page.map.outline(view.overlays.includes("footprints") ? granules.flatMap(({ geometry }) => geometry ?? []) : []);
  };
}

function granuleRow(granule, choose) {
  const gain = granule.restored_percent === null ? "–" : `+${granule.restored_percent.toFixed(1)}%`;
  const links = Object.entries(granule.downloads).flatMap(([name, href]) => [element("a", { href }, name), " "]);
  const seenBy = granule.instrument.replaceAll(/\bother\b/g, "").trim() || "Unknown sensor";
  const button = element("button", { title: granule.source, onclick: () => choose(granule) }, seenBy, element("small", {}, utc(granule.time)));
  return element(
    "tr",
    {},
    element("td", {}, button),
    element("td", {}, `${granule.latency_s.toFixed(1)}\u00a0s`),
    element("td", { title: granule.restoral }, gain),
    element("td", {}, ...links),
  );
}
