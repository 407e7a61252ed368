// Paint a grid's values in a layer's colours, with the patterns that mark inferred, doubtful and restored water.

const LEVELS = 256;

const channels = (colour) => [1, 3, 5, 7].map((start) => parseInt(`${colour}ff`.slice(start, start + 2), 16));

/** A layer's colours from low to high, as opaque pixels. */
function palette(stops) {
  const [ends, bytes] = [stops.map(channels), new Uint8ClampedArray(4 * LEVELS)];
  for (let level = 0; level < LEVELS; level++) {
    const place = ((level + 0.5) / LEVELS) * (ends.length - 1);
    const [below, above] = ends.slice(Math.floor(place));
    bytes.set(below.map((channel, index) => channel + (place % 1) * (above[index] - channel)), 4 * level);
  }
  return new Uint32Array(bytes.buffer);
}

/** For each pixel along one side: its own cell or -1, the next nearest cell, and that one's weight. */
function cellsAlong(pixels, cells, placeOf) {
  const [own, other, weight] = [new Int32Array(pixels), new Int32Array(pixels), new Float32Array(pixels)];
  for (let pixel = 0; pixel < pixels; pixel++) {
    const place = placeOf(pixel + 0.5);
    const offset = (place % 1) - 0.5;
    own[pixel] = place >= 0 && place < cells ? Math.floor(place) : -1;
    other[pixel] = Math.max(0, Math.min(cells - 1, own[pixel] + Math.sign(offset)));
    weight[pixel] = Math.abs(offset);
  }
  return { own, other, weight };
}

/** Paint the sea, and return the names of the marks that are on the screen. */
export function paintSea(sheet, grid, { stops, logarithmic }, limits, style, withRestored) {
  const image = new ImageData(sheet.width, sheet.height);
  const rows = cellsAlong(sheet.height, grid.rows, (y) => grid.row(sheet.lat(y)));
  const columns = cellsAlong(sheet.width, grid.columns, (x) => grid.column(sheet.lng(x)));
  colour(image, grid, rows, columns, palette(stops), logarithmic ? limits.map(Math.log10) : limits);
  const { filled, error, restored } = grid.bands;
  const marked = { inferred: [filled, 0.5], doubtful: [error, style.large_error_k], restored: [withRestored && restored, 0.5] };
  const present = Object.entries(marked).filter(([name, [band, least]]) => band && mark(image, sheet, style.marks[name], rows, columns, (row, column) => band[row * grid.columns + column] > least));
  const canvas = Object.assign(document.createElement("canvas"), { width: sheet.width, height: sheet.height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  sheet.pen.drawImage(canvas, 0, 0);
  return present.map(([name]) => name);
}

/** Blend between the four nearest cells that have values. A cell with no value stays empty, however small the gap. */
function colour(image, { bands: { value }, columns: width }, rows, columns, colours, [low, high]) {
  const [pixels, perUnit] = [new Uint32Array(image.data.buffer), LEVELS / (high - low)];
  for (let y = 0; y < image.height; y++) {
    if (rows.own[y] < 0) continue;
    const [ownRow, otherRow, down] = [rows.own[y] * width, rows.other[y] * width, rows.weight[y]];
    for (let x = 0; x < image.width; x++) {
      const column = columns.own[x];
      const own = column < 0 ? NaN : value[ownRow + column];
      if (Number.isNaN(own)) continue;
      const across = columns.weight[x];
      const beside = (value[ownRow + columns.other[x]] - own || 0) * across * (1 - down);
      const below = (value[otherRow + column] - own || 0) * (1 - across) * down;
      const corner = (value[otherRow + columns.other[x]] - own || 0) * across * down;
      pixels[y * image.width + x] = colours[Math.max(0, Math.min(LEVELS - 1, (own + beside + below + corner - low) * perUnit)) | 0];
    }
  }
}

/** Lay a pattern over the painted cells that `applies` picks. Return whether any of it is on the screen. */
function mark({ data, width, height }, sheet, { colour, pattern }, rows, columns, applies) {
  const [ink, side] = [channels(colour), pattern.length];
  const phase = (pixel) => ((pixel % side) + side) % side;
  let isSeen = false;
  for (let y = 0; y < height; y++) {
    if (rows.own[y] < 0) continue;
    for (const [start, dot] of [...pattern[phase(y + sheet.top)]].entries()) {
      for (let x = phase(start - sheet.left); dot === "#" && x < width; x += side) {
        const at = 4 * (y * width + x);
        if (!data[at + 3] || !applies(rows.own[y], columns.own[x])) continue;
        for (let channel = 0; channel < 3; channel++) data[at + channel] += ((ink[channel] - data[at + channel]) * ink[3]) / 255;
        isSeen ||= sheet.isOnScreen([x, y]);
      }
    }
  }
  return isSeen;
}
