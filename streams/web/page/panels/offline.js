// Installing the page, and keeping the area in view for use with no signal.

import { KeptChart } from "../data/kept.js";
import { Refusal, reasonOf } from "../data/service.js";
import { byId, say } from "../elements.js";
import { position } from "../positions.js";
import { grown } from "../sphere.js";
import { ago, utc } from "../units.js";
import { view } from "../view.js";
import { breaksRequest } from "./breaks.js";

function whyImpossible() {
  if (!isSecureContext) return "A browser keeps a page for offline use only if it came over HTTPS or from localhost, and this one came over plain HTTP. The manual's page on the chart shows a safe way to reach it.";
  return navigator.serviceWorker && globalThis.caches && globalThis.CompressionStream ? "" : "This browser cannot keep a page for offline use. A private window often cannot.";
}

/** Have the browser keep the page's own files, and wait until it has them all. */
async function keepPage() {
  const registration = await navigator.serviceWorker.register("service-worker.js");
  const worker = registration.active ?? registration.waiting ?? registration.installing;
  while (!["activated", "redundant"].includes(worker.state)) await new Promise((resolve) => worker.addEventListener("statechange", resolve, { once: true }));
  if (worker.state === "redundant") throw new RangeError("the browser could not store the page itself");
}

export function offlinePanel(page) {
  const { supply } = page;
  const tell = (textContent, className = "") => Object.assign(byId("keep-note"), { textContent, className });
  let isKeeping = false;

  byId("keep").onclick = async () => {
    if (isKeeping) return;
    isKeeping = true;
    tell("Keeping…");
    try {
      await supply.settled();
      if (supply.outage) throw new Refusal(supply.outage.reason || "the service does not answer");
      await keepPage();
      const report = (share) => tell(`Keeping… ${Math.round(100 * share)}%`);
      supply.use(await KeptChart.keep(supply.chart, grown(page.map.box, 0.02), [breaksRequest(view)].filter(Boolean), report));
      navigator.storage?.persist?.(); // or the browser may drop it when space is short
      tell("Kept. This page now opens with no signal.");
    } catch (error) {
      const reason = error instanceof RangeError || error.name === "QuotaExceededError" || error.name === "SecurityError" ? error.message : reasonOf(error);
      tell(`Nothing new was kept: ${reason}.`, "problem");
    }
    isKeeping = false;
    page.show();
  };
  byId("show-kept").onclick = () => page.map.fit(supply.kept.box);
  byId("drop-kept").onclick = async () => {
    await KeptChart.drop();
    supply.use(null);
    tell("");
    page.show();
  };
  addEventListener("beforeinstallprompt", (offer) => {
    offer.preventDefault();
    [byId("install").hidden, byId("install-note").hidden] = [false, true];
    byId("install").onclick = () => offer.prompt().finally(() => (byId("install").hidden = true));
  });

  if (whyImpossible()) {
    byId("keep").disabled = byId("install-note").hidden = true;
    tell(whyImpossible(), "problem");
  } else {
    addEventListener("appinstalled", keepPage);
    // If the kept files opened this page and the service has newer ones, start again with those.
    if (navigator.serviceWorker.controller) navigator.serviceWorker.oncontrollerchange = () => location.reload();
  }

  return () => {
    byId("show-kept").hidden = byId("drop-kept").hidden = !supply.kept;
    say("kept", supply.kept ? describe(supply.kept, page.now) : "Keep every layer of the area in view on this device, with its fronts, its depths and the breaks near your port.");
  };
}

function describe({ keptAt, box: [west, south, east, north], bytes, frame }, now) {
  const corners = `${position({ lat: south, lng: west })} to ${position({ lat: north, lng: east })}`;
  return `Kept ${ago(keptAt, Date.now())}: ${corners}, ${(bytes / 1e6).toFixed(2)} MB. Its newest look was ${ago(frame.end, now)} (${utc(frame.end)}).`;
}
