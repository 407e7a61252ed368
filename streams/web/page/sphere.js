// Distances, bearings and boxes. A place is {lat, lng}. A box is [west, south, east, north], and its east may pass 180.

const EARTH_KM = 6371.0088;
const RADIANS = Math.PI / 180;
const [sin, cos] = [(degrees) => Math.sin(degrees * RADIANS), (degrees) => Math.cos(degrees * RADIANS)];

export const wrapped = (lng) => lng - 360 * Math.floor((lng + 180) / 360);

/** The same longitude, within half a turn of another. */
export const near = (lng, other) => other + wrapped(lng - other);

export function distanceKm(from, to) {
  const half = sin((to.lat - from.lat) / 2) ** 2 + cos(from.lat) * cos(to.lat) * sin((to.lng - from.lng) / 2) ** 2;
  return 2 * EARTH_KM * Math.asin(Math.min(1, Math.sqrt(half)));
}

/** The true bearing on which the great circle sets out. */
export function bearing(from, to) {
  const east = sin(to.lng - from.lng) * cos(to.lat);
  const north = cos(from.lat) * sin(to.lat) - sin(from.lat) * cos(to.lat) * cos(to.lng - from.lng);
  return (Math.atan2(east, north) / RADIANS + 360) % 360;
}

/** Evenly spaced places on the great circle between two, each with its `km` from the first. */
export function placesAlong(from, to, count) {
  const [heading, length] = [bearing(from, to), distanceKm(from, to)];
  return Array.from({ length: count }, (_, index) => {
    const km = (length * index) / (count - 1);
    const arc = km / EARTH_KM / RADIANS;
    const up = sin(from.lat) * cos(arc) + cos(from.lat) * sin(arc) * cos(heading);
    const turn = Math.atan2(sin(heading) * sin(arc) * cos(from.lat), cos(arc) - sin(from.lat) * up);
    return { lat: Math.asin(up) / RADIANS, lng: from.lng + turn / RADIANS, km };
  });
}

/** A box whose west is from -180 to 180. In the one given, east may be less than west across the date line. */
export function boxOf([west, south, east, north]) {
  const width = east < west ? east + 360 - west : east - west;
  const sides = width > 359.9 ? [-180, 180] : [wrapped(west), wrapped(west) + width];
  return [sides[0], Math.max(south, -90), sides[1], Math.min(north, 90)];
}

export function boxAround(places, margin) {
  const [lats, lngs] = [places.map(({ lat }) => lat), places.map(({ lng }) => lng)];
  return boxOf([Math.min(...lngs) - margin, Math.min(...lats) - margin, Math.max(...lngs) + margin, Math.max(...lats) + margin]);
}

/** A box that is wider on each side by a share of its size. */
export function grown([west, south, east, north], share) {
  const [across, up] = [(east - west) * share, (north - south) * share];
  return boxOf([west - across, south - up, east + across, north + up]);
}

const TURNS = [-360, 0, 360];

export function covers([west, south, east, north], inner) {
  const inLongitude = east - west >= 360 || TURNS.some((turn) => west <= inner[0] + turn && inner[2] + turn <= east);
  return inLongitude && south <= inner[1] && inner[3] <= north;
}

export function overlaps([west, south, east, north], other) {
  return TURNS.some((turn) => west < other[2] + turn && other[0] + turn < east) && south < other[3] && other[1] < north;
}

export const holds = (box, { lat, lng }) => covers(box, [wrapped(lng), lat, wrapped(lng), lat]);

/** A box as the service takes an area. */
export const areaOf = ([west, south, east, north]) => [west, south, east > 180 ? east - 360 : east, north].map((edge) => +edge.toFixed(4)).join();
