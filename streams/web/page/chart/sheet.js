// The canvas on which the chart is painted: where places lie on it, and how a line is drawn.

const RADIANS = Math.PI / 180;
/** It reaches beyond the screen by this share on each side, so that a drag does not show its edge at once. */
const MARGIN = 0.15;

const across = (lng) => (lng + 180) / 360;
const down = (lat) => 0.5 - Math.asinh(Math.tan(Math.max(-89, Math.min(89, lat)) * RADIANS)) / (2 * Math.PI);
const projected = new WeakMap();

/** A line's points and box in web Mercator, on a world one unit wide. It is worked out once. */
function inWorld(coordinates) {
  if (!projected.has(coordinates)) {
    const points = coordinates.map(([lng, lat]) => [across(lng), down(lat)]);
    const extreme = (way, axis) => points.reduce((most, point) => way(most, point[axis]), points[0][axis]);
    projected.set(coordinates, { points, box: [extreme(Math.min, 0), extreme(Math.min, 1), extreme(Math.max, 0), extreme(Math.max, 1)] });
  }
  return projected.get(coordinates);
}

export class Sheet {
  /** Lay a canvas over a Leaflet map as it is now, and clear it. `inset` is how much of the map's top is covered. */
  constructor(canvas, leaflet, inset) {
    const size = leaflet.getSize();
    const margin = size.multiplyBy(MARGIN).round();
    const corner = leaflet.getPixelBounds().min.subtract(margin);
    const sharpness = Math.min(2, devicePixelRatio);
    this.zoom = leaflet.getZoom();
    [this.world, this.left, this.top] = [256 * 2 ** this.zoom, corner.x, corner.y];
    [this.width, this.height] = [size.x + 2 * margin.x, size.y + 2 * margin.y];
    this.bounds = L.latLngBounds(leaflet.unproject(corner), leaflet.unproject(corner.add([this.width, this.height])));
    /** The part that is on the screen: left, top, right and bottom. */
    this.screen = [margin.x, margin.y + inset, margin.x + size.x, margin.y + size.y];
    [canvas.width, canvas.height] = [Math.round(this.width * sharpness), Math.round(this.height * sharpness)];
    this.pen = canvas.getContext("2d");
    this.pen.scale(canvas.width / this.width, canvas.height / this.height);
    this.pen.lineJoin = "round";
  }

  x = (lng) => across(lng) * this.world - this.left;
  y = (lat) => down(lat) * this.world - this.top;
  lng = (x) => ((x + this.left) / this.world) * 360 - 180;
  lat = (y) => Math.atan(Math.sinh(Math.PI * (1 - (2 * (y + this.top)) / this.world))) / RADIANS;

  isOnScreen([x, y], clearance = 0) {
    const [left, top, right, bottom] = this.screen;
    return x >= left + clearance && x <= right - clearance && y >= top + clearance && y <= bottom - clearance;
  }

  /** The pixels of a line of [lng, lat], once for each copy of the world in which it reaches the canvas. */
  paths(coordinates) {
    const { points, box } = inWorld(coordinates);
    const { world, left, top } = this;
    const paths = [];
    if (box[3] * world < top || box[1] * world > top + this.height) return paths;
    for (let turn = Math.ceil(left / world - box[2]); turn <= (left + this.width) / world - box[0]; turn++) {
      paths.push(points.map(([x, y]) => [(x + turn) * world - left, y * world - top]));
    }
    return paths;
  }

  /** Keep all later drawing inside a box of degrees. Labels then stay inside it too. */
  clip([west, south, east, north]) {
    const copies = this.paths([[west, south], [east + 1e-3, south], [east + 1e-3, north], [west, north]]);
    this.pen.clip(traced(copies));
    if (copies.length !== 1) return;
    const [[left, bottom], , [right, top]] = copies[0];
    this.screen = [left, top, right, bottom].map((edge, side) => (side < 2 ? Math.max : Math.min)(edge, this.screen[side]));
  }

  /** Draw paths in one of the chart's strokes, with their corners rounded. */
  stroke(paths, stroke) {
    strokeOn(this.pen, curved(paths), stroke);
  }
}

export function traced(paths) {
  const traces = new Path2D();
  for (const path of paths) path.forEach(([x, y], index) => (index ? traces.lineTo(x, y) : traces.moveTo(x, y)));
  return traces;
}

/** Curves that keep each path's ends, and pass through the middle of each of its links. */
function curved(paths) {
  const traces = new Path2D();
  for (const path of paths) {
    traces.moveTo(...path[0]);
    for (let index = 1; index < path.length - 1; index++) {
      const [[x, y], [nextX, nextY]] = [path[index], path[index + 1]];
      traces.quadraticCurveTo(x, y, (x + nextX) / 2, (y + nextY) / 2);
    }
    traces.lineTo(...path.at(-1));
  }
  return traces;
}

export function strokeOn(pen, traces, { colour, width_px, dash_px = [], edge }) {
  pen.setLineDash(dash_px);
  pen.lineCap = dash_px.length ? "butt" : "round";
  for (const [strokeStyle, lineWidth] of [[edge, width_px + 2], [colour, width_px]]) {
    if (strokeStyle) Object.assign(pen, { strokeStyle, lineWidth }).stroke(traces);
  }
}
