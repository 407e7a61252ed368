// The view as the fragment of the page's address, so that a link restores it.

export const OVERLAYS = ["fronts", "restored", "footprints"];

function numbers(text, count) {
  const found = (text ?? "").split(",").map(parseFloat);
  return found.length === count && found.every((number) => Math.abs(number) < 1e5) ? found : null;
}

function rememberedUnits() {
  try {
    return localStorage.getItem("seafront-units");
  } catch {
    return null; // storage is turned off
  }
}

export function rememberUnits(units) {
  try {
    localStorage.setItem("seafront-units", units);
  } catch {
    // The link still holds them.
  }
}

/** The view that the address asks for. What is absent or makes no sense takes its default. */
export function viewInLink(layers) {
  const given = new URLSearchParams(location.hash.slice(1));
  const layer = Object.keys(layers).find((name) => name === given.get("layer") && layers[name].stops.length);
  const [at, range] = [numbers(given.get("at"), 3), numbers(given.get("range"), 2)];
  return {
    layer: layer ?? null,
    when: /^\d{4}[A-Za-z0-9-]{6,136}$/.test(given.get("when")) ? given.get("when") : "latest",
    at: at && Math.abs(at[0]) <= 90 ? at : null,
    units: (given.get("units") ?? rememberedUnits()) === "F" ? "F" : "C",
    range: range && isRange(range, layers[layer ?? "sst"]) ? range : null,
    overlays: OVERLAYS.filter((name) => (given.get("show") ?? "fronts").split(",").includes(name)),
  };
}

export const isRange = ([low, high], layer) => high - low > 1e-4 && Math.max(-low, high) < 1e5 && (low > 1e-5 || !layer.logarithmic);

export function fragmentOf({ layer, when, at, units, range, overlays }) {
  const parts = { layer, when, at, units, range: range?.map((limit) => +limit.toFixed(5)), show: overlays };
  return `#${Object.entries(parts).flatMap(([key, value]) => (value ? [`${key}=${value}`] : [])).join("&")}`;
}
