/**
 * Fetches what the stage lacks, first quickly and then sharply. There is one request at a time, always for the latest
 * state, so the positions that a slider passed through meanwhile are never rendered.
 * @import { Edit } from "./options.js"
 * @typedef {import("./stage.js").Layer & { asked: number, quick: boolean }} Layer
 */
import { Absence, image, Refusal, reason } from "./api.js";
import { part } from "./dom.js";
import { showHistogram } from "./histogram.js";
import { keyOf, NO_LOOK, WHOLE } from "./options.js";
import { showLayers, stage, wanted } from "./stage.js";

const QUICK_SIDE = 700;
/** Milliseconds after a change of look, in which the next is likely. */
const PAUSE = 100;

/** @type {{ index: number, edit: Edit, upcoming: number } | null} */
let target = null;
/** @type {{ index: number, edit: Edit, layers: Layer[] }} */
let shown = { index: -1, edit: {}, layers: [] };
/** @type {{ abort: AbortController, isUrgent: boolean } | null} */
let underWay = null;
let prepared = -1;
let changedAt = 0;

const frameOf = (/** @type {Edit} */ edit) => keyOf({ ...edit, ...NO_LOOK });
const isSameFrame = () => target?.index === shown.index && frameOf(target.edit) === frameOf(shown.edit);
const isSameLook = () => target?.index === shown.index && keyOf(target.edit) === keyOf(shown.edit);

/** @param {Layer} layer @param {number[]} box */
const covers = (layer, box) => box.every((edge, at) => (at < 2 ? layer.box[at] - edge : edge - layer.box[at]) < 1e-6);

const area = (/** @type {number[]} */ [left, top, right, bottom]) => (right - left) * (bottom - top);

/**
 * For a very large part the server gives less than was asked, and asking again helps only for a smaller one.
 * @param {Layer} layer @param {number[]} box @param {number} side
 */
const isSharp = (layer, box, side) =>
  !layer.quick && (layer.side >= side || (layer.asked >= side && area(box) > 0.7 * area(layer.box)));

/** The crop as numbers, also where it is automatic. */
export const shownCrop = () => (isSameFrame() ? shown.layers[0].crop : WHOLE);

function nextPass() {
  if (!isSameFrame()) return { box: WHOLE, side: QUICK_SIDE, quick: true };
  const { box, side } = wanted();
  const share = Math.max(box[2] - box[0], box[3] - box[1]);
  if (!isSameLook()) return { box, side: Math.min(side, Math.round(QUICK_SIDE / share)), quick: true };
  if (!shown.layers.some((layer) => isSharp(layer, box, side) && covers(layer, box)))
    return { box, side, quick: false };
  return shown.layers.some((layer) => covers(layer, WHOLE)) ? null : { box: WHOLE, side: QUICK_SIDE, quick: true };
}

/** @param {number} index @param {Edit} edit @param {Layer} layer */
function accept(index, edit, layer) {
  const isAddition = index === shown.index && keyOf(edit) === keyOf(shown.edit);
  const refit = index !== shown.index || frameOf(edit) !== frameOf(shown.edit);
  const hadWhole = shown.layers.some((old) => covers(old, WHOLE));
  // One layer of the whole picture is kept, and at most one of a part.
  const isOtherKind = (/** @type {Layer} */ old) => covers(old, WHOLE) !== covers(layer, WHOLE);
  const kept = shown.layers.filter((old) => isAddition && isOtherKind(old));
  for (const old of shown.layers) if (!kept.includes(old)) old.bitmap.close();
  if (!isAddition && !refit) changedAt = performance.now();
  shown = { index, edit, layers: [...kept, layer].sort((a, b) => a.side - b.side) };
  part("failure").hidden = true;
  showLayers(shown.layers, refit);
  const isFirstOfWhole = covers(layer, WHOLE) && !hadWhole;
  if (!isAddition || isFirstOfWhole) requestAnimationFrame(() => setTimeout(redrawHistogram)); // the picture goes first
}

/** It is that of the whole picture. That of a zoomed part stands in only until the whole has come. */
export function redrawHistogram() {
  const layer = shown.layers.find((each) => covers(each, WHOLE)) ?? shown.layers[0];
  if (layer) showHistogram(layer.bitmap);
}

/** @param {number} milliseconds @param {AbortSignal} signal */
function pause(milliseconds, signal) {
  return new Promise((resolve) => {
    setTimeout(resolve, milliseconds);
    signal.addEventListener("abort", resolve);
  });
}

async function work() {
  if (underWay || !target) return;
  const { index, edit, upcoming } = target;
  const pass = nextPass();
  part("canvas").ariaBusy = String(Boolean(pass));
  if (isSameFrame()) stage.dispatchEvent(new Event("shown"));
  if (!pass && prepared === upcoming) return;
  underWay = { abort: new AbortController(), isUrgent: !isSameLook() };
  const { signal } = underWay.abort;
  try {
    if (pass) {
      if (isSameLook()) await pause(changedAt + PAUSE - performance.now(), signal);
      const facts = await image(index, { ...pass, edit }, signal);
      const bitmap = await createImageBitmap(facts.blob);
      if (!signal.aborted) accept(index, edit, { ...facts, bitmap, asked: pass.side, quick: pass.quick });
    } else {
      // A disc is slow, so the server reads the next picture while this one is looked at.
      prepared = upcoming;
      await image(upcoming, { box: WHOLE, side: 1 }, signal).catch(() => {});
    }
  } catch (error) {
    if (!signal.aborted) showFailure(error);
  }
  underWay = null;
  work();
}

/** @param {unknown} error */
export function showFailure(error) {
  if (error instanceof Absence && target?.index === shown.index) return stopFetching(); // the banner says why
  stopShowing();
  part("failure-text").textContent = reason(error);
  part("failure-advice").textContent = error instanceof Refusal ? error.advice : "";
  part("stage").classList.remove("waiting");
  part("failure").hidden = false;
  part("canvas").ariaBusy = "false";
}

/** What is on the stage stays until the next picture comes. */
export function stopFetching() {
  underWay?.abort.abort();
  target = null;
}

export function stopShowing() {
  stopFetching();
  for (const layer of shown.layers) layer.bitmap.close();
  shown = { index: -1, edit: {}, layers: [] };
  part("failure").hidden = true;
  showLayers([], true);
}

/** @param {number} index @param {Edit} edit @param {number} upcoming the picture that is likely to be next */
export function show(index, edit, upcoming) {
  // A first look at an older edit is still worth showing, or a slider in motion would show nothing.
  if (target && !underWay?.isUrgent && keyOf(edit) !== keyOf(target.edit)) underWay?.abort.abort();
  target = { index, edit, upcoming };
  if (!isSameLook()) part("canvas").ariaBusy = "true";
  work();
}

stage.addEventListener("moved", work);
