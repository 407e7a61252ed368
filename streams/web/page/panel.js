// The panel beside the map: downloads, feeds, failures and recent granules.

import { byId, element, fill } from "./elements.js";
import { utc } from "./units.js";

export function showDownloads({ name, layer, frame, units }, area) {
  const query = new URLSearchParams({ area, units });
  const formats = frame?.bbox ? Object.entries(layer.formats) : [];
  fill(byId("downloads"), formats, () => formats.map(([, { title, hint }]) => (hint ? element("span", {}, hint) : element("a", { download: "" }, title))));
  formats.forEach(([suffix], index) => (byId("downloads").children[index].href = `exports/${name}/${frame.name}.${suffix}?${query}`));
  const files = Object.entries(frame?.files ?? {});
  byId("products").hidden = !files.length;
  fill(byId("files"), files, () => files.map(([file, href]) => element("li", {}, element("a", { href }, file))));
}

export function showFeeds(feeds) {
  byId("fed").hidden = !feeds.length;
  const line = ({ name, state, line }) => element("li", { className: ["failing", "silent", "stopped"].includes(state) ? "ailing" : "" }, name, element("small", {}, line));
  fill(byId("feeds"), feeds, () => feeds.map(line));
}

/** `choose` is called with a granule that the user wants to see. */
export function showActivity({ granules, failures, unreadable }, choose) {
  const trouble = [...failures, ...unreadable.map((file) => ({ ...file, stage: "not on the map" }))];
  byId("trouble").hidden = !trouble.length;
  fill(byId("failures"), trouble, () => trouble.map(({ subject, cause, stage }) => element("li", {}, cause, element("small", {}, `${subject} (${stage})`))));
  fill(byId("granules"), granules, () => granules.map((granule) => granuleRow(granule, choose)));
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
