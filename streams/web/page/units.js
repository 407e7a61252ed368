// Values as people read them. The service speaks Celsius; Fahrenheit exists only here.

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

/** Round a range outward, to numbers that are round in the units shown. */
export function roundRange(range, layer, units) {
  const scale = scaleOf(layer, units);
  let [low, high] = range.map(scale.shown);
  if (layer.logarithmic) {
    const rounded = (value, way) => way(value / 10 ** Math.floor(Math.log10(value))) * 10 ** Math.floor(Math.log10(value));
    [low, high] = [rounded(Math.max(low, 0.001), Math.floor), rounded(Math.max(high, 0.001), Math.ceil)];
    return [low, Math.max(high, 2 * low)].map((limit) => +limit.toPrecision(2));
  }
  if (layer.shows !== "value") low = Math.min(low, 0);
  const steps = { value: high - low > 4 ? 1 : 0.5, gradient: high > 0.1 ? 0.05 : 0.01, age: high > 12 ? 6 : 1 };
  const step = steps[layer.shows] ?? 10 ** Math.floor(Math.log10(high || 1)) / 2;
  [low, high] = [Math.floor(low / step) * step, Math.ceil(high / step) * step];
  return [low, Math.max(high, low + step)].map((limit) => +scale.stored(limit).toFixed(5));
}

export function ago(time, now) {
  const minutes = (now - Date.parse(time)) / 60_000;
  if (minutes < -15) return "dated in the future";
  if (minutes < 90) return `${Math.max(0, Math.round(minutes))} min ago`;
  return minutes < 72 * 60 ? `${Math.round(minutes / 60)} h ago` : `${Math.round(minutes / 1440).toLocaleString("en")} days ago`;
}

export const utc = (time) => time.slice(0, 16).replace("T", " ");

export function position({ lat, lng }) {
  const degrees = (value, ends) => `${Math.abs(value).toFixed(2)}°${ends[+(value < 0)]}`;
  return `${degrees(lat, "NS")} ${degrees(lng, "EW")}`;
}
