// The table of a chart's parts. Both the loader and "keep for offline" ask for them by it.

import { Grid } from "./grid.js";

export const isTemperature = (layer) => layer.shows === "value" && layer.units === "°C";

/** Whether the temperatures under a layer are estimates everywhere. */
export const isEstimated = (layer, frame) => !layer.measured_only && (frame.values === "estimate" || frame.kind === "view");

/** A file that some of these replies or parts could not read, with the cause, or undefined. */
export const damageIn = (...replies) => replies.flatMap((reply) => Object.entries(reply?.damaged ?? {}))[0]?.join(": ");

const routeOf = (part, { name, frame }) => `api/${part}/${name}/${frame.name}`;
/** All layers of one subject have the same fronts, which are asked for by the layer that bears its name. */
const ofSubject = ({ layer, frame }) => ({ name: layer.subject, frame });
const shows = (overlay, { frame, offered }, { overlays, zoom }) => frame && overlays.includes(overlay) && zoom >= offered.least_zoom_of_fronts;

/**
 * `route` gives the request for a chart and a view, less its area, or something false if the part does not apply.
 * A part with `byZoom` has more detail at each zoom. `read` turns the reply into what is drawn.
 */
export const PARTS = {
  values: {
    route: (chart, { overlays }) => chart.frame && [routeOf("values", chart), { restored: overlays.includes("restored") && chart.layer.subject === "sst" }],
    read: ({ cells, damaged }, { layer }) => ({ grid: cells && new Grid(cells, layer.logarithmic), damaged }),
  },
  coasts: {
    route: () => ["api/coasts", {}],
    byZoom: true,
  },
  fronts: {
    route: (chart, view) => shows("fronts", chart, view) && [routeOf("fronts", ofSubject(chart)), {}],
  },
  isotherms: {
    route: (chart, view) => shows("isotherms", chart, view) && isTemperature(chart.layer) && [routeOf("isotherms", chart), { units: view.units }],
    byZoom: true,
  },
  depths: {
    route: ({ offered }, { overlays, depthUnits }) => offered.depth_units && overlays.includes("depths") && ["api/depths", { units: depthUnits ?? offered.depth_units }],
    byZoom: true,
  },
  names: {
    route: (chart, view) => shows("fronts", chart, view) && chart.layer.subject === "sst" && [routeOf("named-fronts", ofSubject(chart)), {}],
  },
};
