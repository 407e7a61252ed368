// Going to a typed position or a region, the home port, and the boat.

import { byId, say, setOptions } from "../elements.js";
import { placeIn, position } from "../positions.js";
import { miles, utc } from "../units.js";
import { view, want } from "../view.js";

const CLOSE_ZOOM = 8;

export function placesPanel(page) {
  const [markPort, markBoat] = [page.map.marker("port", "H"), page.map.marker("boat")];
  let watch = null;

  page.goTo = ({ lat, lng }) => want({ at: [+lat.toFixed(4), +lng.toFixed(4), Math.max(page.map.zoom, CLOSE_ZOOM)] });

  byId("go").onsubmit = (event) => {
    event.preventDefault();
    const place = placeIn(byId("typed-position").value);
    say("go-problem", place ? "" : "That is not a position. Give the latitude and then the longitude, as in 35.22, -75.53 or 35 13.2 N 75 31.8 W.");
    if (!place) return;
    page.goTo(place);
    page.pin(place);
    page.drawer.open(null);
  };
  byId("region").onchange = ({ target }) => {
    if (target.value === "data") want({ at: null });
    else if (target.value) page.map.fit(page.activity.regions[target.value]);
  };
  page.map.leaflet.on("dragend", () => (byId("region").value = ""));
  byId("go-to-port").onclick = () => page.goTo(view.port);
  byId("forget-port").onclick = () => want({ port: null });

  /** A fix that has been lost is taken off the chart, or it would pass for the present position. */
  function setBoat(boat, words) {
    page.boat = boat;
    say("boat-position", words);
    page.show();
  }
  byId("follow-boat").onclick = () => {
    if (watch !== null) {
      navigator.geolocation.clearWatch(watch);
      watch = null;
      return setBoat(null, "");
    }
    if (!isSecureContext) return setBoat(null, "A browser gives its position only to a page on HTTPS or on localhost. The manual's page on the chart says how to get that.");
    let isFirst = true;
    const found = ({ coords, timestamp }) => {
      const boat = { lat: coords.latitude, lng: coords.longitude };
      const accuracy = coords.accuracy < 500 ? `${Math.round(coords.accuracy)} m` : miles(coords.accuracy / 1000);
      setBoat(boat, `${position(boat)}, to ${accuracy}, at ${utc(timestamp)}`);
      if (isFirst) page.goTo(boat);
      isFirst = false;
    };
    const lost = (error) => setBoat(null, error.code === error.PERMISSION_DENIED ? "The browser does not allow this page to know its position." : "There is no fix.");
    watch = navigator.geolocation.watchPosition(found, lost, { enableHighAccuracy: true });
    setBoat(null, "Waiting for a fix…");
  };

  return () => {
    const regions = Object.keys(page.activity?.regions ?? {}).map((name) => [name, name.replaceAll("-", " ")]);
    setOptions(byId("region"), [["", "A region…"], ["data", "all the data"], ...regions], byId("region").value);
    say("port-position", view.port ? position(view.port) : "Tap the chart or type a position, and then choose Set as port.");
    byId("go-to-port").hidden = byId("forget-port").hidden = !view.port;
    byId("follow-boat").ariaPressed = String(watch !== null);
    markPort(view.port);
    markBoat(page.boat);
  };
}
