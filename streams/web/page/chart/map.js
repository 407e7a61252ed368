// The Leaflet map, which pans and zooms and carries markers. The chart itself is painted on one canvas.

import { boxOf, near } from "../sphere.js";

export class SeaMap {
  #footprints = L.layerGroup();
  #outlines = "";
  #placing = false;

  /** `onMove` is called after any move but those that are made through `place`. */
  constructor(container, { onMove, onResize }) {
    const options = { minZoom: 0, maxZoom: 14, zoomSnap: 0.25, worldCopyJump: true, trackResize: false, zoomAnimation: false, attributionControl: false };
    this.leaflet = L.map(container, options).setView([0, 0], 2);
    this.#footprints.addTo(this.leaflet);
    this.leaflet.on("moveend", () => this.#placing || onMove());
    new ResizeObserver(() => {
      if (this.leaflet.getSize().equals([container.clientWidth, container.clientHeight])) return;
      this.place(() => this.leaflet.invalidateSize());
      onResize();
    }).observe(container);
  }

  /** Move the map without counting that as the user's choice of place. */
  place(move) {
    this.#placing = true;
    move();
    this.#placing = false;
  }

  /** Show a box. To `fill` the screen, a little of a box of another shape is cut off. */
  fit(bbox, { fill = false } = {}) {
    const [west, south, east, north] = boxOf(bbox);
    const box = L.latLngBounds([Math.max(south, -70), west], [Math.min(north, 75), east]);
    const [whole, inside] = [false, true].map((within) => this.leaflet.getBoundsZoom(box, within));
    const zoom = fill && whole > 4 ? Math.min(whole + 1, Math.round(2 * (whole + inside)) / 4) : whole;
    const middle = this.leaflet.project(box.getSouthWest()).add(this.leaflet.project(box.getNorthEast())).divideBy(2);
    const { lat, lng } = this.leaflet.unproject(middle).wrap();
    this.at = [+lat.toFixed(4), +lng.toFixed(4), Math.min(zoom, 10)];
  }

  /** The centre and the zoom, as a link holds them. */
  get at() {
    const { lat, lng } = this.leaflet.getCenter().wrap();
    return [+lat.toFixed(4), +lng.toFixed(4), +this.zoom.toFixed(2)];
  }

  set at([lat, lng, zoom]) {
    if (String(this.at) !== String([lat, lng, zoom])) this.leaflet.setView([lat, lng], zoom, { reset: true });
  }

  get zoom() {
    return this.leaflet.getZoom();
  }

  /** What is in view. */
  get box() {
    const box = this.leaflet.getBounds();
    return boxOf([box.getWest(), box.getSouth(), box.getEast(), box.getNorth()]);
  }

  /** A place in the copy of the world that is in view. */
  inView({ lat, lng }) {
    return L.latLng(lat, near(lng, this.leaflet.getCenter().lng));
  }

  /** Pan so that a place which lies under an element shows above it. */
  lift(place, cover) {
    const [{ x, y }, { left, right, top, bottom }] = [this.leaflet.latLngToContainerPoint(this.inView(place)), cover.getBoundingClientRect()];
    if (x > left && x < right && y > top && y < bottom) this.leaflet.panBy([0, y - top + 30], { animate: false });
  }

  /** A function that puts a marker of a CSS class at a place, or takes it away. */
  marker(className, text = "") {
    const html = Object.assign(document.createElement("span"), { textContent: text });
    const marker = L.marker([0, 0], { icon: L.divIcon({ className: `marker ${className}`, html, iconSize: [22, 22] }), interactive: false, keyboard: false });
    let place = null;
    const put = () => (place ? marker.setLatLng(this.inView(place)).addTo(this.leaflet) : marker.remove());
    this.leaflet.on("moveend", put);
    return (where) => {
      place = where;
      put();
    };
  }

  /** Outline some GeoJSON geometries, also in the copies of the world on either side. */
  outline(geometries) {
    if (this.#outlines === (this.#outlines = JSON.stringify(geometries))) return;
    this.#footprints.clearLayers();
    const style = { color: "#ffffff", weight: 1.5, dashArray: "5 4", fill: false };
    for (const turn of [-360, 0, 360]) {
      L.geoJSON(geometries, { style, interactive: false, coordsToLatLng: ([lng, lat]) => L.latLng(lat, lng + turn) }).addTo(this.#footprints);
    }
  }
}
