// Labels that keep clear of each other. Those that are placed first win.

const FONT = "system-ui, sans-serif";
export const LOOKS = {
  isotherm: { font: `600 11px ${FONT}`, colour: "#0c0e12", halo: "#ffffffb0" },
  depth: { font: `italic 11px ${FONT}`, colour: "#ffffff", halo: "#0c0e1280" },
  graticule: { font: `11px ${FONT}`, colour: "#0c0e12", halo: "#ffffffd0" },
  name: { font: `700 13px ${FONT}`, colour: "#ffffff", halo: "#0c0e12" },
};
const [HEIGHT_PX, CLEARANCE_PX, TRIAL_PX] = [14, 8, 12];

export class Labels {
  #taken = [];

  constructor(sheet) {
    this.sheet = sheet;
  }

  widthOf(text, look) {
    return Object.assign(this.sheet.pen, { font: look.font }).measureText(text).width;
  }

  /** Write a text around a pixel, if there is room, and if the same text is not within `apart` pixels. */
  put(text, [x, y], look, { turn = 0, apart = 0 } = {}) {
    const [width, cos, sin] = [this.widthOf(text, look), Math.abs(Math.cos(turn)), Math.abs(Math.sin(turn))];
    const label = { text, x, y, across: width * cos + HEIGHT_PX * sin + CLEARANCE_PX, down: width * sin + HEIGHT_PX * cos + CLEARANCE_PX };
    const clashes = (other) =>
      (2 * Math.abs(other.x - x) < other.across + label.across && 2 * Math.abs(other.y - y) < other.down + label.down) ||
      (other.text === text && Math.hypot(other.x - x, other.y - y) < apart);
    if (this.#taken.some(clashes)) return false;
    this.#taken.push(label);
    const { pen } = this.sheet;
    pen.save();
    pen.translate(x, y);
    pen.rotate(turn);
    pen.setLineDash([]);
    Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineWidth: 3, strokeStyle: look.halo, fillStyle: look.colour });
    pen.strokeText(text, 0, 0);
    pen.fillText(text, 0, 0);
    pen.restore();
    return true;
  }

  /** Write a text along the straight stretches of a path, upright, and `lift` pixels above it. */
  along(text, path, look, { apart, lift = 0, straightness = 0.92 }) {
    const reach = Math.ceil(this.widthOf(text, look) / 2 / TRIAL_PX);
    const trials = evenlySpaced(path, TRIAL_PX);
    const order = [...trials.keys()].slice(reach + 1, -reach - 1).sort((a, b) => Math.abs(a - trials.length / 2) - Math.abs(b - trials.length / 2));
    for (const index of order) {
      const [from, [x, y], to] = [trials[index - reach], trials[index], trials[index + reach]];
      const [right, down] = [to[0] - from[0], to[1] - from[1]];
      if (Math.hypot(right, down) < straightness * 2 * reach * TRIAL_PX || ![from, to].every((end) => this.sheet.isOnScreen(end, 14))) continue;
      const turn = Math.atan(down / right);
      this.put(text, [x + lift * Math.sin(turn), y - lift * Math.cos(turn)], look, { turn, apart });
    }
  }

  get texts() {
    return this.#taken.map(({ text }) => text);
  }
}

function evenlySpaced(path, gap) {
  const points = [];
  for (let index = 1, next = 0; index < path.length; index++) {
    const [[x, y], [toX, toY]] = [path[index - 1], path[index]];
    const length = Math.hypot(toX - x, toY - y);
    for (; next < length; next += gap) points.push([x + ((toX - x) * next) / length, y + ((toY - y) * next) / length]);
    next -= length;
  }
  return points;
}
