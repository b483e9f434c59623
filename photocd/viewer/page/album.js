/** The pictures, and which of them are selected. */
import { call, meant } from "./api.js";

/** @type {import("./api.js").Album} */
export const album = await call("GET", "album");
meant.album = album.key;

/** What this window had for this album before it was loaded again. @param {string} name @param {any} otherwise */
export function recall(name, otherwise) {
  try {
    return JSON.parse(sessionStorage.getItem(`${album.key} ${name}`) ?? "null") ?? otherwise;
  } catch {
    return otherwise;
  }
}

/** @param {string} name @param {unknown} value */
export function remember(name, value) {
  try {
    sessionStorage.setItem(`${album.key} ${name}`, JSON.stringify(value));
  } catch {
    // Without storage, only a reload loses it.
  }
}

/** @param {number} index */
export const discOf = (index) => album.discs.findLast((disc) => disc.first <= index) ?? album.discs[0];

/** @param {number} index */
export function nameOf(index) {
  const { number, name } = album.pictures[index];
  return number ? `Picture ${number}` : name;
}

/** @type {Set<number>} */
export const selected = new Set(recall("selected", []));
export const selection = new EventTarget();

/** @param {Iterable<number>} indices @param {boolean} wanted */
export function setSelected(indices, wanted) {
  for (const index of indices) wanted ? selected.add(index) : selected.delete(index);
  remember("selected", [...selected]);
  selection.dispatchEvent(new Event("change"));
}
