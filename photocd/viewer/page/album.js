/** The pictures, and which of them are selected. */
import { call, meant } from "./api.js";
import { distinctPart } from "./names.js";

/** @type {import("./api.js").Album} */
export const album = await call("GET", "album");
meant.album = album.key;

/** What this window had before it was loaded again. @param {string} name @param {any} otherwise */
export function recall(name, otherwise) {
  try {
    return JSON.parse(sessionStorage.getItem(`photocd ${name}`) ?? "null") ?? otherwise;
  } catch {
    return otherwise;
  }
}

/** @param {string} name @param {unknown} value */
export function remember(name, value) {
  try {
    sessionStorage.setItem(`photocd ${name}`, JSON.stringify(value));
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

/** A file's name, for a narrow space. Its neighbours have the names that are most like it. @param {number} index */
export function shortNameOf(index) {
  const neighbours = album.pictures.slice(Math.max(0, index - 1), index + 2).map(({ name }) => name);
  return distinctPart(album.pictures[index].name, neighbours);
}

/** @param {import("./api.js").Disc} disc */
export const picturesOf = ({ first, count }) => Array.from({ length: count }, (_, offset) => first + offset);

/** What a picture is known by in the next album too, in which it may have another index. @param {number} index */
export const idOf = (index) => `${discOf(index).id}/${album.pictures[index].name}`;

/** @param {string[]} ids */
export function indicesOf(ids) {
  const wanted = new Set(ids);
  return wanted.size ? [...album.pictures.keys()].filter((index) => wanted.has(idOf(index))) : [];
}

export const selected = new Set(indicesOf(recall("selected", [])));
export const selection = new EventTarget();

/** @param {Iterable<number>} indices @param {boolean} wanted */
export function setSelected(indices, wanted) {
  for (const index of indices) wanted ? selected.add(index) : selected.delete(index);
  remember("selected", [...selected].map(idOf));
  selection.dispatchEvent(new Event("change"));
}
