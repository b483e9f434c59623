/** The pictures, and which of them are selected. */
import { call } from "./api.js";

/** @type {import("./api.js").Album} */
export const album = await call("GET", "album");

/** @param {number} index */
export const discOf = (index) => album.discs.findLast((disc) => disc.first <= index) ?? album.discs[0];

/** @param {number} index */
export function nameOf(index) {
  const { number, name } = album.pictures[index];
  return number ? `Picture ${number}` : name;
}

/** @type {Set<number>} */
export const selected = new Set();
export const selection = new EventTarget();

/** @param {Iterable<number>} indices @param {boolean} wanted */
export function setSelected(indices, wanted) {
  for (const index of indices) wanted ? selected.add(index) : selected.delete(index);
  selection.dispatchEvent(new Event("change"));
}
