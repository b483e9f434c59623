/**
 * Edits show at once and are sent in order. One that cannot be saved waits, and says so.
 * @import { Edit } from "./options.js"
 * @typedef {{ index: number, change: Edit, was?: Edit }} Change it is made only if the values in `was` still hold
 * @typedef {Map<number, { before: Edit, after: Edit }>} Step what the server says that one gesture did
 * @typedef {{ asked: number, changed: number, isKept: boolean }} Result
 */
import { about, call, reason } from "./api.js";
import { counted } from "./dom.js";
import { notify } from "./notice.js";
import { applied, picked } from "./options.js";

const AT_A_TIME = 200;
/** Milliseconds after which the same control begins a new step. */
const GESTURE = 1500;
const UNREADABLE = "too little can be read. Clean the disc, or try another drive.";

/** It has the event "change", and "outdated" with the index of a picture whose edit was not as the page thought. */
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
/** @type {number | null} */
let onShow = null;

const announce = () => edits.dispatchEvent(new Event("change"));
const differs = (/** @type {Step} */ step) =>
  [...step.values()].some(({ before, after }) => JSON.stringify(before) !== JSON.stringify(after));
export const isKnown = (/** @type {number} */ index) => saved.has(index);
export const can = (/** @type {"undo" | "redo"} */ way) => steps[way].some(differs);
export const isSaved = () => waiting.length + goingBack === 0;
export const whyUnsaved = () => fault;

/** The edit of this picture is kept up to date. @param {number | null} index */
export function watchEdit(index) {
  onShow = index;
}

/** @param {number} index @returns {Edit} */
export function editOf(index) {
  const unsaved = waiting.flatMap(({ changes }) => changes.filter((item) => item.index === index));
  return unsaved.reduce((edit, { change }) => applied(edit, change), saved.get(index) ?? {});
}

/** Another window may have changed it. @param {number} index @param {AbortSignal} [signal] */
export async function refresh(index, signal) {
  const known = saved.get(index);
  const latest = await about(index, "edit", {}, signal);
  if (saved.get(index) === known || !saved.has(index)) saved.set(index, latest);
  announce();
}

/**
 * Changes that follow each other from one `control` are one step.
 * @param {number[]} indices @param {Edit} change @param {Edit} [was] @returns {Promise<Result>}
 */
export async function changeEdits(indices, change, control = "", was = undefined) {
  const now = { gesture: control && `${control} ${indices}`, time: performance.now() };
  if (!now.gesture || now.gesture !== last.gesture || now.time - last.time > GESTURE) steps.undo.push(new Map());
  [last, steps.redo] = [now, []];
  const step = steps.undo[steps.undo.length - 1];
  waiting.push({ changes: indices.map((index) => ({ index, change, was })), step });
  announce();
  const isKept = await flush();
  return { asked: indices.length, changed: step.size, isKept };
}

/** Says how many pictures a change has really reached. @param {Promise<Result>} result @param {string} verb */
export async function reportChange(result, verb, preface = "") {
  const { asked, changed, isKept } = await result;
  if (!isKept) return notify("That could not be kept yet. The red line at the top says why.");
  const done = changed ? `${verb} ${counted(changed)}. Undo takes it back.` : "Nothing was changed.";
  notify([preface, done, changed < asked && `Of ${counted(asked - changed)}, ${UNREADABLE}`].filter(Boolean).join(" "));
}

/** A caption or a date that another window has changed since is not taken back. @param {Edit} after */
const wordsIn = (after) =>
  Object.fromEntries(Object.entries(after).filter(([name]) => /^(description|date)$/.test(name)));

/** Resolves to the pictures that were changed. @param {"undo" | "redo"} way */
export function step(way) {
  goingBack++;
  announce();
  const done = stepping.then(async () => {
    const isClear = await flush();
    steps[way] = steps[way].filter((each) => !isClear || differs(each));
    // From the last, since one picture may be on two discs, and only the first of those knows how it was before.
    const taken = [...((isClear && steps[way].pop()) || [])].reverse();
    /** @type {Step} */
    const inverse = new Map();
    last.gesture = "";
    steps[way === "undo" ? "redo" : "undo"].push(inverse);
    const changes = taken.map(([index, { before, after }]) => ({ index, change: before, was: wordsIn(after) }));
    waiting.push({ changes, step: inverse });
    goingBack--;
    await flush();
    return [...inverse.keys()];
  });
  stepping = done;
  return done;
}

/** Has `flush` wait for work that may yet make a change. @param {Promise<unknown>} work */
export function sendLater(work) {
  sending = Promise.allSettled([sending, work]);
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
      for (; changes.length; changes.splice(0, AT_A_TIME)) await sendSome(changes.slice(0, AT_A_TIME), step);
    }
    fault = "";
  } catch (error) {
    fault = reason(error);
  }
  announce();
  return !waiting.length;
}

/** @param {Change[]} changes @param {Step} step */
async function sendSome(changes, step) {
  const { changed, outdated, unreadable } = await call("POST", "edits", { changes });
  // The same picture may be on another disc too, so what is known of the others no longer holds.
  for (const index of saved.keys()) if (index !== onShow) saved.delete(index);
  for (const { index, before, after } of changed) {
    const names = changes.find((change) => change.index === index)?.change ?? {};
    saved.set(index, after);
    step.set(index, { before: step.get(index)?.before ?? picked(before, names), after: picked(after, names) });
  }
  for (const { index, edit } of outdated) {
    saved.set(index, edit);
    edits.dispatchEvent(new CustomEvent("outdated", { detail: index }));
  }
  if (unreadable.length) notify(`That cannot be kept. Of ${counted(unreadable.length)}, ${UNREADABLE}`);
  if (onShow !== null && !changes.some(({ index }) => index === onShow)) refresh(onShow).catch(() => {});
}

addEventListener("beforeunload", (event) => isSaved() || event.preventDefault());
