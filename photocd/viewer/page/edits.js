/**
 * Edits show at once and are sent in order. One that cannot be saved waits, and says so.
 * @import { Edit } from "./options.js"
 * @typedef {{ index: number, change: Edit }} Change
 * @typedef {Map<number, { before: Edit, after: Edit }>} Step what the server says that one gesture did
 */
import { about, call, reason } from "./api.js";
import { notify } from "./notice.js";
import { applied, picked } from "./options.js";

const AT_A_TIME = 200;
/** Milliseconds after which the same control begins a new step. */
const GESTURE = 1500;

export const edits = new EventTarget();
/** @type {Map<number, Edit>} */
const saved = new Map();
/** @type {{ changes: Change[], step: Step }[]} */
const waiting = [];
/** @type {{ undo: Step[], redo: Step[] }} */
const steps = { undo: [], redo: [] };
let last = { gesture: "", time: 0 };
let [fault, goingBack] = ["", 0];
/** @type {Promise<unknown>[]} */
let [sending, stepping] = [Promise.resolve(), Promise.resolve()];

const announce = () => edits.dispatchEvent(new Event("change"));
const differs = (/** @type {Step} */ step) =>
  [...step.values()].some(({ before, after }) => JSON.stringify(before) !== JSON.stringify(after));
export const isKnown = (/** @type {number} */ index) => saved.has(index);
export const can = (/** @type {"undo" | "redo"} */ way) => steps[way].some(differs);
export const isSaved = () => waiting.length + goingBack === 0;
export const whyUnsaved = () => fault;

/** @param {number} index @returns {Edit} */
export function editOf(index) {
  const unsaved = waiting.flatMap(({ changes }) => changes.filter((item) => item.index === index));
  return unsaved.reduce((edit, { change }) => applied(edit, change), saved.get(index) ?? {});
}

/** Another window may have changed it. @param {number} index @param {AbortSignal} [signal] */
export async function refresh(index, signal) {
  const known = saved.get(index);
  const latest = await about(index, "edit", {}, signal);
  if (saved.get(index) === known) saved.set(index, latest);
  announce();
}

/** Changes that follow each other from one `control` are one step. @param {number[]} indices @param {Edit} change */
export function changeEdits(indices, change, control = "") {
  const now = { gesture: control && `${control} ${indices}`, time: performance.now() };
  if (!now.gesture || now.gesture !== last.gesture || now.time - last.time > GESTURE) steps.undo.push(new Map());
  [last, steps.redo] = [now, []];
  waiting.push({ changes: indices.map((index) => ({ index, change })), step: steps.undo[steps.undo.length - 1] });
  announce();
  return flush();
}

/** Resolves to the pictures that were changed. @param {"undo" | "redo"} way */
export function step(way) {
  goingBack++;
  announce();
  const done = stepping.then(async () => {
    const isClear = await flush();
    steps[way] = steps[way].filter((each) => !isClear || differs(each));
    const taken = [...((isClear && steps[way].pop()) || [])];
    /** @type {Step} */
    const inverse = new Map();
    last.gesture = "";
    steps[way === "undo" ? "redo" : "undo"].push(inverse);
    waiting.push({ changes: taken.map(([index, { before }]) => ({ index, change: before })), step: inverse });
    goingBack--;
    await flush();
    return taken.map(([index]) => index);
  });
  stepping = done;
  return done;
}

/** Resolves to whether everything has been sent. */
export function flush() {
  const done = sending.then(send);
  sending = done;
  return done;
}

async function send() {
  try {
    for (; waiting.length; waiting.shift()) {
      const { changes, step } = waiting[0];
      for (; changes.length; changes.splice(0, AT_A_TIME)) {
        const { changed, refused } = await call("POST", "edits", { changes: changes.slice(0, AT_A_TIME) });
        for (const { index, before, after } of changed) {
          const names = changes[0].change;
          saved.set(index, after);
          step.set(index, { before: step.get(index)?.before ?? picked(before, names), after: picked(after, names) });
        }
        if (refused.length) notify(`${refused.length} cannot be corrected, as too little of them can be read.`);
      }
    }
    fault = "";
  } catch (error) {
    fault = reason(error);
  }
  announce();
  return !waiting.length;
}

addEventListener("beforeunload", (event) => isSaved() || event.preventDefault());
