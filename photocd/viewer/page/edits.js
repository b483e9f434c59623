/**
 * Edits show at once and are sent in order. One that cannot be saved waits, and says so.
 * @import { Edit } from "./options.js"
 * @typedef {{ index: number, change: Edit }} Change
 */
import { about, call, reason } from "./api.js";
import { onClicks, part } from "./dom.js";
import { notify } from "./notice.js";
import { picked } from "./options.js";

const AT_A_TIME = 200;

export const edits = new EventTarget();
/** @type {Map<number, Edit>} */
const saved = new Map();
/** `undo` is filled in as the server says what was there before. @type {{ changes: Change[], undo: Change[] }[]} */
const waiting = [];
/** @type {Change[][]} */
const undoable = [];
/** @type {Promise<unknown>} */
let queue = Promise.resolve();

const announce = () => edits.dispatchEvent(new Event("change"));
export const isKnown = (/** @type {number} */ index) => saved.has(index);
export const canUndo = () => undoable.length > 0;
export const isSaved = () => waiting.length === 0;

/** @param {number} index @returns {Edit} */
export function editOf(index) {
  const unsaved = waiting.flatMap(({ changes }) => changes.filter((item) => item.index === index));
  return Object.assign({}, saved.get(index), ...unsaved.map((item) => item.change));
}

/** Another window may have changed it. @param {number} index @param {AbortSignal} [signal] */
export async function refresh(index, signal) {
  const known = saved.get(index);
  const latest = await about(index, "edit", {}, signal);
  if (saved.get(index) === known) saved.set(index, latest);
  announce();
}

/** @param {number[]} indices @param {Edit} change */
export function changeEdits(indices, change) {
  undoable.push([]);
  waiting.push({ changes: indices.map((index) => ({ index, change })), undo: undoable[undoable.length - 1] });
  announce();
  return flush();
}

/** Resolves to the pictures that were changed back. */
export async function undo() {
  // The list may still be empty, but it is filled before its turn comes.
  const undoing = { changes: undoable.pop() ?? [], undo: /** @type {Change[]} */ ([]) };
  waiting.push(undoing);
  announce();
  await flush();
  return undoing.undo.map((item) => item.index);
}

/** Resolves to whether everything is saved. */
export function flush() {
  const done = queue.then(send);
  queue = done;
  return done;
}

async function send() {
  try {
    while (waiting.length) {
      const { changes, undo } = waiting[0];
      const batch = changes.slice(0, AT_A_TIME);
      if (!batch.length) {
        waiting.shift();
        continue;
      }
      const { changed, refused } = await call("POST", "edits", { changes: batch });
      for (const { index, before, after } of changed) {
        saved.set(index, after);
        undo.push({ index, change: picked(before, batch[0].change) });
      }
      if (refused.length) notify(`Not changed: ${refused.slice(0, 3).join("; ")}`);
      changes.splice(0, AT_A_TIME);
    }
  } catch (error) {
    part("unsaved-text").textContent = `Your latest corrections are not saved. ${reason(error)}`;
  }
  part("unsaved").hidden = isSaved();
  announce();
  return isSaved();
}

onClicks({ retry: flush });
addEventListener("beforeunload", (event) => isSaved() || event.preventDefault());
