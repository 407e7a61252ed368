// The view as the fragment of the page's address, so that a link restores it.

export const OVERLAYS = ["fronts", "isotherms", "depths", "graticule", "restored", "footprints"];
const USUAL_OVERLAYS = "fronts,isotherms,depths,graticule";

function numbers(text, count) {
  const found = (text ?? "").split(",").map(parseFloat);
  return found.length === count && found.every((number) => Math.abs(number) < 1e5) ? found : null;
}

/** What the address asks for. Whatever is absent or makes no sense takes its default, and units those given. */
export function viewInLink({ units, depthUnits }) {
  const given = new URLSearchParams(location.hash.slice(1));
  const matching = (key, pattern) => given.get(key)?.match(pattern)?.[0];
  const at = numbers(given.get("at"), 3);
  return {
    layer: matching("layer", /^[a-z-]{1,40}$/) ?? null,
    when: matching("when", /^\d{4}[A-Za-z0-9-]{6,136}$/) ?? "latest",
    seen: matching("seen", /^\d{4}-\d\d-\d\dT\d\d:\d\dZ$/) ?? null,
    at: at && Math.abs(at[0]) <= 90 ? at : null,
    units: matching("units", /^[CF]$/) ?? units ?? "C",
    depthUnits: matching("depths", /^(m|fathoms)$/) ?? depthUnits ?? null,
    range: numbers(given.get("range"), 2),
    overlays: OVERLAYS.filter((name) => (given.get("show") ?? USUAL_OVERLAYS).split(",").includes(name)),
  };
}

export function fragmentOf({ layer, when, seen, at, units, depthUnits, range, overlays }) {
  const parts = { layer, when, seen, at, units, depths: depthUnits, range: range?.map((limit) => +limit.toFixed(5)), show: overlays };
  return `#${Object.entries(parts).flatMap(([key, value]) => (value ? [`${key}=${value}`] : [])).join("&")}`;
}
