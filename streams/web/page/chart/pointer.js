// Where the user points on the chart: with a mouse, a finger or the keyboard.

import { byId } from "../elements.js";

/** `hover` is given the place under the mouse or the keyboard's crosshair, or null. `pick` is given a tap's, or Enter's. */
export function listenToPointer(leaflet, { hover, pick }) {
  const container = leaflet.getContainer();
  const aim = (isAiming) => {
    byId("crosshair").hidden = !isAiming;
    if (isAiming) hover(leaflet.getCenter(), { byKeyboard: true });
  };
  // Not `mousemove`, which a browser also makes up for a tap, even one on a button of the map.
  container.addEventListener("pointermove", (event) => {
    if (event.pointerType !== "mouse" || event.target.closest(".leaflet-control")) return;
    aim(false);
    hover(leaflet.mouseEventToLatLng(event));
  });
  container.addEventListener("pointerleave", ({ pointerType }) => pointerType === "mouse" && hover(null));
  container.addEventListener("pointerdown", () => aim(false));
  container.addEventListener("keyup", ({ key, target }) => key === "Tab" && target === container && aim(true));
  container.addEventListener("blur", () => aim(false));
  container.addEventListener("keydown", ({ key, target }) => {
    if (target === container && key.startsWith("Arrow")) aim(true);
    if (target === container && key === "Enter") pick(leaflet.getCenter());
  });
  leaflet.on({ click: ({ latlng }) => pick(latlng), moveend: () => aim(!byId("crosshair").hidden) });
}
