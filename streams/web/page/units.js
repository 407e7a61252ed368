// Values as people read them. The service speaks Celsius and kilometres.

export const KM_PER_NM = 1.852;
export const TEMPERATURE = { units: "°C", shows: "value" };
export const DIFFERENCE = { units: "°C" };

/** How a layer's values are shown in some units: its label, and conversions there and back. */
export function scaleOf(layer, units) {
  const fahrenheit = units === "F" && layer.units.startsWith("°C");
  const [factor, offset] = fahrenheit ? [1.8, layer.shows === "value" ? 32 : 0] : [1, 0];
  return {
    label: fahrenheit ? layer.units.replace("C", "F") : layer.units,
    shown: (value) => value * factor + offset,
    stored: (value) => (value - offset) / factor,
  };
}

/** A value of a layer, to as many digits as mean something. */
export function number(value, layer, units) {
  const shown = scaleOf(layer, units).shown(value);
  if (layer.logarithmic || layer.shows === "gradient") return shown.toPrecision(2 + layer.logarithmic);
  if (layer.units === "°C") return (layer.limits?.[0] < 0 && layer.shows !== "value" && shown >= 0.05 ? "+" : "") + shown.toFixed(1);
  return String(+shown.toFixed(layer.units ? 0 : 2));
}

export const quantity = (value, layer, units) => `${number(value, layer, units)} ${scaleOf(layer, units).label}`.trim();

export const miles = (km) => `${(km / KM_PER_NM).toFixed(km < 100 * KM_PER_NM ? 1 : 0)} nm`;

export const heading = (degrees) => `${String(Math.round(degrees) % 360).padStart(3, "0")}°T`;

export const count = (amount, noun) => `${amount} ${noun}${amount === 1 ? "" : "s"}`;

export const isRange = ([low, high], layer) => high - low > 1e-4 && Math.max(-low, high) < 1e5 && (low > 1e-5 || !layer.logarithmic);

/** Round a range outward, to numbers that are round in the units shown. */
export function roundRange(range, layer, units) {
  const scale = scaleOf(layer, units);
  let [low, high] = range.map(scale.shown);
  if (layer.logarithmic) {
    const rounded = (value, way) => way(value / 10 ** Math.floor(Math.log10(value))) * 10 ** Math.floor(Math.log10(value));
    [low, high] = [rounded(Math.max(low, 0.001), Math.floor), rounded(Math.max(high, 0.001), Math.ceil)];
    return [low, Math.max(high, 2 * low)].map((limit) => +limit.toPrecision(2));
  }
  if (layer.limits[0] === -layer.limits[1]) high = Math.max(-low, high); // zero must keep the middle colour
  if (layer.shows !== "value") low = layer.limits[0] < 0 ? -high : 0;
  const steps = { value: high - low > 4 ? 1 : 0.5, gradient: high > 0.1 ? 0.05 : 0.01, age: high > 12 ? 6 : 1 };
  const step = steps[layer.shows] ?? 10 ** Math.floor(Math.log10(high || 1)) / 2;
  [low, high] = [Math.floor(low / step) * step, Math.ceil(high / step) * step];
  return [low, Math.max(high, low + step)].map((limit) => +scale.stored(limit).toFixed(5));
}

/** At most `most` round numbers from low to high. */
export function ticks(low, high, most, logarithmic = false) {
  const within = (values) => values.map((value) => +value.toPrecision(10)).filter((value) => value >= low - 1e-6 && value <= high + 1e-6);
  const multiples = (step) => Array.from({ length: (high - low) / step + 2 }, (_, index) => (Math.floor(low / step) + index) * step);
  const decades = (firsts) => [-3, -2, -1, 0, 1, 2, 3].flatMap((power) => firsts.map((first) => first * 10 ** power));
  const unit = 10 ** Math.floor(Math.log10((high - low) / most));
  const choices = logarithmic ? [[1, 2, 5], [1, 3], [1]].map(decades) : [1, 2, 5, 10, 20].map((step) => multiples(step * unit));
  return choices.map(within).find((values) => values.length <= most) ?? [];
}

export function ago(time, now) {
  const minutes = (now - new Date(time)) / 60_000;
  if (minutes < -15) return "dated in the future";
  if (minutes < 90) return `${Math.max(0, Math.round(minutes))} min ago`;
  return minutes < 72 * 60 ? `${Math.round(minutes / 60)} h ago` : `${Math.round(minutes / 1440).toLocaleString("en")} days ago`;
}

export const utc = (time) => `${new Date(time).toISOString().slice(0, 16).replace("T", " ")} UTC`;
