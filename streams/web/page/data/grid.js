// A layer's values on a grid, as /api/values packs them.

import { wrapped } from "../sphere.js";

const RANGE_SAMPLES = 160;
const RANGE_QUANTILES = [0.01, 0.99];

function unpacked({ least, step, differences }) {
  const bytes = atob(differences);
  const values = new Float32Array(bytes.length / 2);
  for (let index = 0, level = 0; index < values.length; index++) {
    level = (level + bytes.charCodeAt(2 * index) + 256 * bytes.charCodeAt(2 * index + 1)) & 0xffff;
    values[index] = level ? least + (level - 1) * step : NaN;
  }
  return values;
}

export class Grid {
  /** Its `bands` are images, north first, with NaN for no value. If it is `logarithmic`, `value` holds logarithms. */
  constructor({ bands, ...shape }, logarithmic) {
    Object.assign(this, shape, { logarithmic });
    this.bands = Object.fromEntries(Object.entries(bands).map(([name, band]) => [name, unpacked(band)]));
  }

  /** How far down a latitude lies, in cells from the northern edge. */
  row(lat) {
    return (this.north - lat) / this.step;
  }

  /** How far across a longitude lies, in cells from the western edge, going east. */
  column(lng) {
    return (wrapped(lng - this.west - 180) + 180) / this.step;
  }

  /** The value of the cell at a place, or null. */
  at({ lat, lng }, band = "value") {
    const [row, column] = [Math.floor(this.row(lat)), Math.floor(this.column(lng))];
    const value = column < this.columns ? this.bands[band]?.[row * this.columns + column] : NaN;
    if (!Number.isFinite(value)) return null;
    return band === "value" && this.logarithmic ? 10 ** value : value;
  }

  /** The range of nearly all the values in a box, or null if it has none. */
  rangeIn([west, south, east, north]) {
    const rows = sparse(this.rows, (row) => this.north - (row + 0.5) * this.step, south - this.step / 2, north + this.step / 2);
    const start = west - this.step / 2;
    const columns = sparse(this.columns, (column) => wrapped(this.west + (column + 0.5) * this.step - start - 180) + 180, 0, east - west + this.step);
    const sample = rows.flatMap((row) => columns.map((column) => this.bands.value[row * this.columns + column]));
    const values = Float32Array.from(sample.filter(Number.isFinite)).sort();
    if (!values.length) return null;
    return RANGE_QUANTILES.map((share) => values[Math.round(share * (values.length - 1))]).map((value) => (this.logarithmic ? 10 ** value : value));
  }
}

/** Some evenly spread indices among those whose places lie from low to high. */
function sparse(count, placeOf, low, high) {
  const inside = [...Array(count).keys()].filter((index) => placeOf(index) >= low && placeOf(index) <= high);
  const stride = Math.ceil(inside.length / RANGE_SAMPLES);
  return inside.filter((_, index) => index % stride === 0);
}
