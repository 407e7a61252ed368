// A latitude-longitude map on a canvas, which can be panned and zoomed.

const SEA = "#1a2430", LAND = "#3b4148", COAST = "#8d98a3";
const GRATICULE_STEPS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60];

export class SeaMap {
  lon = 0;
  lat = 0;
  scale = 3; // pixels to a degree of latitude
  layers = {};
  fronts = [];
  footprints = [];
  onMove = () => {};
  onPoint = () => {};
  #shores = [];
  #shoreBox = null;
  #frame = null;

  constructor(canvas, composite) {
    Object.assign(this, { canvas, composite });
    new ResizeObserver(() => this.redraw()).observe(canvas);
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      canvas.onpointermove(event);
    };
    canvas.onpointermove = (event) => {
      if (event.buttons) this.pan(-event.movementX, -event.movementY);
      this.onPoint(this.place(event.offsetX, event.offsetY));
    };
    canvas.onpointerleave = (event) => event.pointerType === "mouse" && this.onPoint(null);
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY / 400), event.offsetX, event.offsetY);
    };
    canvas.onkeydown = ({ key }) => {
      const step = { ArrowLeft: [-60, 0], ArrowRight: [60, 0], ArrowUp: [0, -60], ArrowDown: [0, 60] }[key];
      if (step) this.pan(...step);
      if (key === "+" || key === "-") this.zoom(key === "+" ? 1.5 : 1 / 1.5);
    };
  }

  get width() { return this.canvas.clientWidth; }
  get height() { return this.canvas.clientHeight; }
  get lonScale() { return this.scale * Math.max(0.3, Math.cos((this.lat * Math.PI) / 180)); }

  place(x, y) {
    return [this.lon + (x - this.width / 2) / this.lonScale, this.lat - (y - this.height / 2) / this.scale];
  }

  fit([west, south, east, north]) {
    const span = east < west ? east + 360 - west : east - west;
    Object.assign(this, { lon: west + span / 2, lat: (south + north) / 2, scale: 1 });
    this.scale = 0.92 * Math.min(this.height / Math.max(north - south, 1), this.width / this.lonScale / Math.max(span, 1));
    this.redraw();
  }

  pan(x, y) {
    if (!x && !y) return;
    const [lon, lat] = this.place(this.width / 2 + x, this.height / 2 + y);
    Object.assign(this, { lon: ((lon + 540) % 360) - 180, lat: Math.max(-89, Math.min(89, lat)) });
    this.onMove();
    this.redraw();
  }

  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const applied = Math.max(2, Math.min(2000, this.scale * factor)) / this.scale;
    this.scale *= applied;
    this.pan((x - this.width / 2) * (applied - 1), (y - this.height / 2) * (applied - 1));
    this.onMove();
    this.redraw();
  }

  redraw() {
    this.#frame ??= requestAnimationFrame(() => {
      this.#frame = null;
      this.#draw();
      this.#fetchShores().catch(() => (this.#shoreBox = null));
    });
  }

  #draw() {
    const { canvas, width, height, lonScale, scale } = this;
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { fillStyle: SEA, imageSmoothingEnabled: scale < 50, lineJoin: "round" });
    pen.fillRect(0, 0, width, height);
    const x = (lon) => width / 2 + (lon - this.lon) * lonScale;
    const y = (lat) => height / 2 - (lat - this.lat) * scale;
    const trace = (flat, turn = 0) => {
      pen.beginPath();
      for (let index = 0; index < flat.length; index += 2) pen.lineTo(x(flat[index] + turn), y(flat[index + 1]));
    };
    const outline = (lines, colour, lineWidth, turn) => {
      Object.assign(pen, { strokeStyle: colour, lineWidth });
      for (const line of lines) { trace(line, turn); pen.stroke(); }
    };

    for (const [isLand, ring] of this.#shores) { pen.fillStyle = isLand ? LAND : SEA; trace(ring); pen.fill(); }
    for (const turn of [-360, 0, 360].filter((turn) => x(turn + 180) > 0 && x(turn - 180) < width)) {
      for (const tile of this.composite.tiles.values()) {
        const [left, top] = [x(tile.west + turn), y(tile.north)].map(Math.round);
        const [right, bottom] = [x(tile.west + turn + 10), y(tile.north - 10)].map(Math.round);
        if (right < 0 || left > width || bottom < 0 || top > height) continue;
        pen.drawImage(this.composite.picture(tile, this.layers.restored), left, top, right - left, bottom - top);
      }
      if (this.layers.fronts) outline(this.fronts, "#ffffffd0", 1.2, turn);
      if (this.layers.footprints) outline(this.footprints, "#8fc7ff", 1, turn);
    }
    outline(this.#shores.map(([, ring]) => ring), COAST, 0.7, 0);

    const [west, north] = this.place(0, 0), [east, south] = this.place(width, height);
    const step = GRATICULE_STEPS.find((degrees) => degrees * lonScale > 80) ?? 90;
    Object.assign(pen, { fillStyle: "#c4cdd6", font: "11px system-ui, sans-serif" });
    for (let lon = Math.ceil(west / step) * step; lon < east; lon += step) {
      outline([[lon, -90, lon, 90]], "#ffffff1c", 1, 0);
      pen.fillText(degrees(lon, "EW", step < 1 ? 1 : 0), x(lon) + 4, height - 6);
    }
    for (let lat = Math.ceil(Math.max(south, -90) / step) * step; lat < Math.min(north, 90); lat += step) {
      outline([[west, lat, east, lat]], "#ffffff1c", 1, 0);
      pen.fillText(degrees(lat, "NS", step < 1 ? 1 : 0), 6, y(lat) - 4);
    }
  }

  /** In steps of ten degrees, so that most moves need no request. */
  async #fetchShores() {
    const [west, north] = this.place(0, 0), [east, south] = this.place(this.width, this.height);
    const box = [Math.floor(west / 10), Math.floor(south / 10), Math.ceil(east / 10), Math.ceil(north / 10)].map((n) => n * 10).join();
    if (box === this.#shoreBox) return;
    this.#shoreBox = box;
    const shores = await (await fetch(`api/shores/${box}`)).json();
    if (box !== this.#shoreBox) return;
    this.#shores = shores;
    this.redraw();
  }
}

export function degrees(value, ends, digits) {
  const wrapped = ((((value + 180) % 360) + 360) % 360) - 180;
  return `${Math.abs(wrapped).toFixed(digits)}°${ends[Number(wrapped < 0)]}`;
}
