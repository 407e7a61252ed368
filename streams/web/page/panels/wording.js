// A cell and a front in words. Each function gives a list of texts and elements.

import { ringName } from "../chart/fronts.js";
import { element } from "../elements.js";
import { DIFFERENCE, TEMPERATURE, ago, count, heading, miles, number, quantity, scaleOf, utc } from "../units.js";

const QUALITY = { 5: "best", 4: "acceptable", 3: "low", 2: "worst" };
const POINTS = ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"];

const isKnown = (value) => value !== null && value !== undefined;
const bold = (text) => element("b", {}, text);
const small = (...parts) => element("small", {}, parts.filter(Boolean).join(" · "));
const percent = (share) => `${Math.max(1, Math.round(100 * share))}%`;
const towards = (degrees) => POINTS[Math.round(degrees / 45) % 8];

/** The layer's own value comes first, in the legend's unit. Then come the estimate and the measurement, kept apart. */
export function cellWords(cell, layer, units, now) {
  const sea = layer.subject === "chlorophyll" ? { units: "mg/m³", logarithmic: true } : TEMPERATURE;
  const isOwn = layer.shows === "value";
  const headline = (value) => (isOwn ? bold(quantity(value, sea, units)) : quantity(value, sea, units));
  const seen = isKnown(cell.seen) ? `${ago(cell.seen, now)} (${utc(cell.seen)})` : "";
  const quality = cell.quality_level && `quality ${cell.quality_level} (${QUALITY[cell.quality_level] ?? "bad"})`;
  const rest = [quality, cell.looks > 1 && `${cell.looks} looks`, ...cell.notes];
  const own = isOwn ? [] : [isKnown(cell.layer_value) ? bold(quantity(cell.layer_value, layer, units)) : "no value", " "];
  const lead = isOwn ? "" : "· ";
  if (isKnown(cell.estimate)) {
    const error = isKnown(cell.error) ? ` ± ${Math.max(0.1, scaleOf(DIFFERENCE, units).shown(cell.error)).toFixed(1)}` : "";
    const measured = isKnown(cell.measured) ? `measured ${number(cell.measured, sea, units)}, ${seen}` : cell.inferred && "inferred, not measured";
    return [...own, lead, headline(cell.estimate), `${error} estimate `, small(measured, ...rest)];
  }
  if (isKnown(cell.measured)) return [...own, lead, headline(cell.measured), " measured ", small(seen && `seen ${seen}`, ...rest)];
  return [...own, small(cell.inferred && layer.shows === "gradient" && "inferred across a narrow gap", ...rest)];
}

/** The two sides of a front or a break, such as "18.2 to 22.4 °C". */
export function sidesOf({ cold_c, warm_c, low_mg_m3, high_mg_m3 }, units) {
  if (isKnown(low_mg_m3)) return `${low_mg_m3.toPrecision(2)} to ${high_mg_m3.toPrecision(2)} mg/m³`;
  return isKnown(cold_c) && `${number(cold_c, TEMPERATURE, units)} to ${quantity(warm_c, TEMPERATURE, units)}`;
}

/** How far a front can be trusted: how old its water is, how long it has lasted, and how much of it was not seen. */
export function standingOf(facts, now) {
  return [
    facts.water_time && `water seen ${ago(facts.water_time, now)}`,
    isKnown(facts.age_days) && (facts.age_days ? `has lasted ${count(facts.age_days, "day")}` : "new"),
    facts.inferred_share > 0 && `${percent(facts.inferred_share)} inferred`,
    (facts.unconfirmed || facts.unconfirmed_share > 0) && "partly unconfirmed",
    facts.chlorophyll_front && "also a colour change",
  ];
}

export function frontWords(facts, units, now) {
  if (facts.title) {
    const moved = isKnown(facts.moved_km) && `moved ${miles(facts.moved_km)}`;
    return [bold(facts.title), " ", small(`on ${facts.date}`, moved, facts.inferred_spans?.length && "dashed stretches were not seen that day")];
  }
  const size = isKnown(facts.ratio) ? `×${facts.ratio.toFixed(1)}` : isKnown(facts.step_k) ? quantity(facts.step_k, DIFFERENCE, units) : "";
  const side = facts.warm_side_deg ?? facts.high_side_deg;
  const shape = [
    facts.ring_core ? `${miles(2 * facts.ring_radius_km)} across` : `mean over ${miles(facts.length_km)}`,
    isKnown(side) && `${isKnown(facts.ratio) ? "greener" : "warmer"} to the ${towards(side)}`,
    isKnown(facts.width_km) && `${miles(facts.width_km)} wide`,
  ];
  const moved = facts.displacement_km > 0 && `moved ${miles(facts.displacement_km)}${isKnown(facts.displacement_deg) ? ` ${heading(facts.displacement_deg)}` : ""}`;
  const history = facts.history?.length > 1 ? facts.history.slice(-5).map(({ date, step_k }) => `${date.slice(5)}: ${isKnown(step_k) ? number(step_k, DIFFERENCE, units) : "?"}°`) : [];
  const name = facts.ring_core ? `${ringName(facts)} ${size}` : `${size} break`;
  return [bold(name.trim()), ` ${sidesOf(facts, units) || ""} `, small(...shape), " ", small(...standingOf(facts, now), moved), " ", small(...history)];
}
