// The link to the view, and the downloads. Both go by what is wanted at this moment, and not by what has been loaded.

import { reasonOf, service } from "../data/service.js";
import { byId, element, fill, say } from "../elements.js";
import { fragmentOf } from "../link.js";
import { areaOf } from "../sphere.js";
import { scaleOf } from "../units.js";
import { view } from "../view.js";

/** Further buttons of a format, each with its label and its options. */
const VARIANTS = {
  grb2: [
    ["GRIB2 in 30 kB", { grib_max_kb: 30 }],
    ["GRIB2 for XyGrib (as air temperature at 2 m)", { grib_for: "xygrib" }],
  ],
};

export function sharePanel(page) {
  const layerName = () => byId("layer").value;

  async function download(suffix, options) {
    const [min, max] = page.limits.map(scaleOf(page.supply.chart.layer, view.units).shown);
    const range = layerName() === page.supply.chart.name ? { min, max } : {};
    const query = { area: areaOf(page.map.box), units: view.units, ...range, ...(view.depthUnits && { depth_units: view.depthUnits }), ...options };
    tell("Making the file…");
    try {
      // Fetched here, and not by a link, whose failure the browser would keep to itself.
      const response = await service.fetch(`exports/${layerName()}/${view.when}.${suffix}`, query);
      const [, name] = response.headers.get("Content-Disposition").match(/filename="(.*)"/);
      const file = await response.blob();
      const href = URL.createObjectURL(file);
      element("a", { href, download: name }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
      tell(`Saved ${name} (${Math.ceil(file.size / 1000).toLocaleString("en")} kB).`);
    } catch (error) {
      tell(`No file: ${reasonOf(error)}.`, "problem");
    }
  }

  function tell(text, className = "dim") {
    Object.assign(byId("download-note"), { textContent: text, className });
  }

  function buttonsFor([suffix, { title, hint }]) {
    if (hint) return element("span", { className: "dim" }, hint);
    const button = (label, options) => element("button", { onclick: () => download(suffix, options) }, label);
    return [button(title), ...(VARIANTS[suffix] ?? []).map(([label, options]) => button(label, options))];
  }

  function showLink({ frame, when }) {
    const follows = byId("link-follows").checked;
    const isLoaded = frame && when === view.when && page.supply.isCurrent;
    // A view, and a night that is still open, can change under their names. The link then notices.
    const canChange = isLoaded && (frame.kind === "view" || frame.state === "provisional");
    const fixed = { when: isLoaded ? frame.lasting_name : view.when, seen: canChange && `${frame.end.slice(0, 16)}Z`, range: isLoaded ? page.limits : view.range };
    const link = new URL(fragmentOf({ ...view, layer: layerName(), at: page.map.at, ...(follows ? { when: "latest", seen: null } : fixed) }), location.href).href;
    if (byId("link").value !== link) [byId("link").value, byId("copy").textContent] = [link, "Copy link"];
    const isMoving = follows || fixed.when === "latest";
    say("link-note", isMoving ? `It opens on the newest data${view.range ? "" : ", with the colours fitted afresh"}.` : "It opens on this time, in these colours.");
  }

  byId("link-follows").onchange = () => page.show();
  byId("copy").onclick = async () => {
    byId("link").select();
    // The clipboard is offered only to pages on HTTPS or on this host.
    const copied = await (navigator.clipboard?.writeText(byId("link").value).then(() => true, () => false) ?? document.execCommand("copy"));
    byId("copy").textContent = copied ? "Copied" : "Copy it by hand";
  };

  return () => {
    const { chart } = page.supply;
    if (!chart) return;
    showLink(chart);
    const formats = Object.entries(chart.offered.layers[layerName()].formats);
    fill(byId("downloads"), formats, () => formats.flatMap(buttonsFor));
    const files = Object.entries(chart.frame?.files ?? {});
    byId("products").hidden = !files.length;
    fill(byId("files"), files, () => files.map(([file, href]) => element("li", {}, element("a", { href }, file))));
  };
}
