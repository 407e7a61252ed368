// Positions as sailors write them. They are read here, and not by the service, so that it works offline.

import { wrapped } from "./sphere.js";

/** Degrees and decimal minutes, such as 35°13.2'N 75°31.8'W. */
export function position({ lat, lng }) {
  return `${angle(lat, "NS")} ${angle(wrapped(lng), "EW")}`;
}

/** One angle. A grid line needs no `decimals`, and leaves out minutes that are zero. */
export function angle(degrees, ends, decimals = 1) {
  const minutes = +(Math.abs(degrees) * 60).toFixed(decimals);
  const rest = (minutes % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  return `${Math.floor(minutes / 60)}°${rest === "00" ? "" : `${rest}'`}${ends[+(degrees < 0)]}`;
}

/** The place of a text such as "35.22, -75.53", "35 13.2 N 75 31.8 W" or "W75°31'48 N35°13'12", or null. */
export function placeIn(text) {
  const plain = text.toUpperCase().replaceAll("−", "-").replace(/[°º˚'’′"”″:]/g, " ").trim();
  const angles = /[^\d\s.,;/+\-NSEW]/.test(plain) ? [] : halvesOf(plain).map(angleIn);
  if (angles.length !== 2 || angles.includes(null)) return null;
  const [lat, lng] = /[EW]/.test(angles[0].end) ? angles.reverse() : angles;
  const inOrder = !/[EW]/.test(lat.end) && !/[NS]/.test(lng.end);
  return inOrder && Math.abs(lat.degrees) <= 90 && Math.abs(lng.degrees) <= 360 ? { lat: lat.degrees, lng: wrapped(lng.degrees) } : null;
}

/** Cut a position in two: by its letters, or else at its comma, or else in the middle. */
function halvesOf(text) {
  const lettered = text.match(/^([NSEW][^NSEW]+)([NSEW][^NSEW]+)$/) ?? text.match(/^([^NSEW]+[NSEW])([^NSEW]+[NSEW])$/);
  if (lettered) return lettered.slice(1).map((half) => half.replace(/(\d),(\d)/g, "$1.$2").replace(/[,;/]/g, " "));
  if (/[,;/]/.test(text)) return text.split(/[,;/]/);
  const words = text.split(/\s+/);
  return words.length % 2 ? [] : [words.slice(0, words.length / 2).join(" "), words.slice(words.length / 2).join(" ")];
}

function angleIn(text) {
  const end = text.trim().match(/^[NSEW]|[NSEW]$/)?.[0] ?? "";
  const [, sign, digits] = text.replace(end, "").trim().match(/^([+-]?)(.*)$/s);
  const parts = digits.split(/\s+/).map((word) => (/^\d+\.?\d*$|^\.\d+$/.test(word) ? Number(word) : NaN));
  const sound = parts.every((part, index) => part < (index ? 60 : 361) && (index === parts.length - 1 || Number.isInteger(part)));
  if (!sound || parts.length > 3 || (sign && end)) return null;
  const size = parts.reduce((sum, part, index) => sum + part / 60 ** index, 0);
  return { degrees: sign === "-" || /[SW]/.test(end) ? -size : size, end };
}
