// The Leaflet map, with tile layers that change without a flash.

const PANES = { land: 210, data: 220, restored: 230, fronts: 240 };
const RETRIES = 3;

export class SeaMap {
  #layers = {};
  #footprints = L.layerGroup();
  #outlines = "";

  constructor(container) {
    // Animations are off, because each of their steps would ask for tiles and for a new range.
    this.leaflet = L.map(container, { minZoom: 0, maxZoom: 13, worldCopyJump: true, trackResize: false, fadeAnimation: false, zoomAnimation: false });
    for (const [name, zIndex] of Object.entries(PANES)) this.leaflet.createPane(name).style.zIndex = zIndex;
    this.leaflet.attributionControl.setPrefix("Leaflet | Coasts: GSHHG");
    L.control.scale().addTo(this.leaflet);
    this.#footprints.addTo(this.leaflet);
  }

  /** Show a box of west, south, east and north, whose east is less than its west across the date line. */
  fit([west, south, east, north]) {
    const box = L.latLngBounds([Math.max(south, -70), west], [Math.min(north, 75), east < west ? east + 360 : east]);
    this.leaflet.fitBounds(box, { maxZoom: 10, animate: false });
  }

  /** Whether any of such a box is in view. */
  sees([west, south, east, north]) {
    const shifted = (turn) => [[south, west + turn], [north, (east < west ? east + 360 : east) + turn]];
    return [-360, 0, 360].some((turn) => this.leaflet.getBounds().intersects(shifted(turn)));
  }

  /** The centre and the zoom, as a link holds them. */
  get at() {
    const { lat, lng } = this.leaflet.getCenter().wrap();
    return [+lat.toFixed(4), +lng.toFixed(4), this.leaflet.getZoom()];
  }

  set at([lat, lng, zoom]) {
    this.leaflet.setView([lat, lng], Math.round(zoom), { animate: false });
  }

  /** What is in view, as the service takes an area. */
  get area() {
    const box = this.leaflet.getBounds();
    const sides = box.getEast() - box.getWest() > 359.9 ? [-180, 180] : [box.getSouthWest().wrap().lng, box.getSouthEast().wrap().lng];
    return [sides[0], box.getSouth(), sides[1], box.getNorth()].map((edge) => +edge.toFixed(3)).join();
  }

  /** Show the tiles of an address in a pane, or none. The old ones stay until the new have come. */
  show(pane, url, options = {}) {
    const layers = (this.#layers[pane] ??= []);
    if (url && layers.at(-1)?.url === url) return;
    const dropAllBut = (kept) => layers.splice(0, layers.length, ...kept).forEach((old) => kept.includes(old) || old.remove());
    if (!url) return dropAllBut([]);
    const layer = Object.assign(L.tileLayer(url, { pane, ...options, opacity: layers.length ? 0 : (options.opacity ?? 1) }), { url });
    dropAllBut([...layers.slice(0, 1), layer]);
    const reveal = () => {
      if (layers.at(-1) !== layer) return;
      layer.setOpacity(options.opacity ?? 1);
      dropAllBut([layer]);
    };
    layer.on({ load: reveal, tileerror: retry }).addTo(this.leaflet);
    if (!layer.isLoading()) reveal();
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

/** A busy service turns tiles away, and a hole would pass for cloud. */
function retry({ tile }) {
  tile.tries = (tile.tries ?? 0) + 1;
  if (tile.tries <= RETRIES) setTimeout(() => tile.isConnected && tile.setAttribute("src", tile.src), 2000 * tile.tries);
}
