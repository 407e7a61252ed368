// A night's tiles: their values, and those values as pictures.

export const SIDE = 500;
const CELLS = SIDE * SIDE;
const NO_VALUE = -32768;
const STOPS = [[4, 35, 51], [44, 51, 149], [116, 73, 146], [177, 95, 130], [235, 121, 88], [251, 180, 61], [232, 250, 91]];
const RESTORED = [0, 230, 205];

export const RAMP = Array.from({ length: 256 }, (_, step) => {
  const place = (step / 256) * (STOPS.length - 1);
  const below = Math.floor(place);
  return STOPS[below].map((value, channel) => Math.round(value + (STOPS[below + 1][channel] - value) * (place - below)));
});

export class Composite {
  tiles = new Map();
  range = null;

  /** Fetch the tiles that have changed. */
  async update(night) {
    const fresh = new Map();
    for (const { name, version } of night?.tiles ?? []) {
      const url = `api/tiles/${night.name}/${name}?v=${version}`;
      const known = this.tiles.get(name);
      fresh.set(name, known?.url === url ? known : await load(name, url));
    }
    this.tiles = fresh;
    this.range = fittedRange([...fresh.values()]);
  }

  at(lon, lat) {
    for (const tile of this.tiles.values()) {
      const row = Math.floor((tile.north - lat) * 50);
      const column = Math.floor(((((lon - tile.west) % 360) + 360) % 360) * 50);
      const cell = row * SIDE + column;
      if (row >= 0 && row < SIDE && column < SIDE && tile.sst[cell] !== NO_VALUE) {
        return { celsius: tile.sst[cell] / 100, looks: tile.looks[cell], restored: tile.restored[cell] > 50 };
      }
    }
    return null;
  }

  picture(tile, showRestored) {
    const style = `${this.range} ${showRestored}`;
    if (tile.style !== style) Object.assign(tile, { style, canvas: paint(tile, this.range, showRestored) });
    return tile.canvas;
  }
}

async function load(name, url) {
  const response = await fetch(url);
  if (!response.ok) throw new Error(response.statusText);
  const bytes = await response.arrayBuffer();
  return {
    url,
    north: 90 - 10 * Number(name.slice(1, 3)),
    west: 10 * Number(name.slice(4)) - 180,
    sst: new Int16Array(bytes, 0, CELLS),
    restored: new Int8Array(bytes, 2 * CELLS, CELLS),
    looks: new Int8Array(bytes, 3 * CELLS, CELLS),
  };
}

function fittedRange(tiles) {
  const sample = [];
  for (const { sst } of tiles) {
    for (let cell = 0; cell < CELLS; cell += 7 * tiles.length + 4) if (sst[cell] !== NO_VALUE) sample.push(sst[cell] / 100);
  }
  if (!sample.length) return [-2, 32];
  sample.sort((a, b) => a - b);
  const [low, high] = [0.005, 0.995].map((share) => Math.floor(sample[Math.floor(share * sample.length)]));
  return [low, high + 1];
}

function paint(tile, [low, high], showRestored) {
  const image = new ImageData(SIDE, SIDE);
  for (let cell = 0; cell < CELLS; cell++) {
    if (tile.sst[cell] === NO_VALUE) continue;
    const colour = RAMP[Math.max(0, Math.min(255, Math.floor(((tile.sst[cell] / 100 - low) / (high - low)) * 256)))];
    const tint = showRestored ? Math.max(0, tile.restored[cell]) / 160 : 0;
    for (let channel = 0; channel < 3; channel++) {
      image.data[4 * cell + channel] = colour[channel] + (RESTORED[channel] - colour[channel]) * tint;
    }
    image.data[4 * cell + 3] = 255;
  }
  const canvas = new OffscreenCanvas(SIDE, SIDE);
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}
