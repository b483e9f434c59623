/**
 * The controls that correct the open picture.
 * @import { Edit } from "./options.js"
 */
import { discOf, picturesOf, selected, selection } from "./album.js";
import { about, call, image, reason } from "./api.js";
import { button, counted, input, onClicks, part, select } from "./dom.js";
import { can, changeEdits, editOf, edits, flush, isSaved, reportChange } from "./edits.js";
import { shownCrop } from "./loader.js";
import { notify } from "./notice.js";
import {
  applied,
  isByColour,
  keyOf,
  mirrored,
  NO_FRAME,
  NO_LOOK,
  picked,
  positions,
  SLIDERS,
  slid,
  turned,
  WHOLE,
} from "./options.js";
import { withoutLoss } from "./question.js";
import { wanted, zoomTo } from "./stage.js";
import { chooseCrop, chooseSpot, concludeTool, finishTool, isUsingTool } from "./tools.js";

export const adjusting = new EventTarget();
/** @type {number | null} */
let index = null;
/** What is shown but not to be saved: a slider in mid-drag, the picture before, or the picture uncropped. @type {Edit} */
let trial = {};

const edit = () => (index === null ? {} : editOf(index));
const others = () => [...selected].filter((other) => other !== index);
export const shownEdit = () => ({ ...applied(edit(), trial), description: undefined, date: undefined });

function update() {
  const now = shownEdit();
  for (const [id, value] of Object.entries(positions(now))) {
    input(id).valueAsNumber = value;
    const text = Math.abs(value) < 0.005 ? "0" : `${value > 0 ? "+" : "−"}${Math.abs(value).toFixed(2)}`;
    input(id).previousElementSibling?.replaceChildren(isByColour(now, id) ? `${text}, differs by colour` : text);
  }
  select("tone").value = now.tone ?? "auto";
  input("mono").checked = Boolean(now.mono);
  part("mirror").ariaPressed = String(Boolean(now.mirror));
  // Not `disabled`, which would take the keyboard's focus away.
  part("undo").ariaDisabled = String(!can("undo"));
  part("redo").ariaDisabled = String(!can("redo"));
  part("reset").ariaDisabled = part("compare").ariaDisabled = String(keyOf(edit()) === keyOf({}));
  part("copy").textContent = others().length ? `Copy to ${others().length} selected` : "Copy to selected";
  part("copy").ariaDisabled = String(!others().length);
  part("kept").textContent = isSaved() && !isBusy ? "Corrections are kept as you go. The originals never change." : "";
  adjusting.dispatchEvent(new Event("change"));
}

/** @param {Edit} change */
function tryOut(change) {
  trial = change;
  update();
}

/** @param {Edit} change */
function commit(change, control = "") {
  trial = {};
  if (index !== null && keyOf(applied(edit(), change)) !== keyOf(edit())) changeEdits([index], change, control);
  else update();
}

/** @param {number | null} picture null while there is none that could be corrected */
export function adjust(picture) {
  concludeTool();
  index = picture;
  tryOut({});
}

/** The frame stays if there are colours to compare, so that the picture does not jump. @param {boolean} isHeld */
export function compare(isHeld) {
  const hasLook = keyOf({ ...edit(), ...NO_FRAME }) !== keyOf({});
  if (!isUsingTool()) tryOut(!isHeld ? {} : hasLook ? NO_LOOK : NO_FRAME);
}

export const turn = (/** @type {boolean} */ clockwise) => commit(turned(edit(), clockwise));
export const mirror = () => commit(mirrored(edit()));

export async function crop() {
  const [picture, before] = [index, edit().crop];
  if (picture === null) return;
  const start = Array.isArray(before) ? before : shownCrop();
  const choice = chooseCrop(start);
  zoomTo(0);
  tryOut({ crop: null });
  const chosen = await choice;
  trial = {};
  // The user may have left the picture, which keeps the crop that was drawn.
  if (chosen !== undefined && String(chosen ?? WHOLE) !== String(start)) changeEdits([picture], { crop: chosen });
  update();
  zoomTo(0);
}

async function trimBorder() {
  if (index === null) return;
  const asked = { box: WHOLE, side: 1, edit: { ...shownEdit(), crop: "auto" } };
  const found = await image(index, asked, new AbortController().signal).catch((error) => notify(reason(error)));
  if (found && String(found.crop) === String(WHOLE)) notify("This picture has no flat border to trim.");
  else if (found) finishTool("auto");
}

/** The last grey that was picked, while nothing else has changed. @type {{ state: string, at: number[] } | null} */
let grey = null;

/** @param {"grey" | "black"} shade */
export async function pick(shade) {
  const picture = index;
  if (picture === null) return;
  part("picker-hint").textContent = `Click something that should be ${shade === "grey" ? "grey or white" : "black"}.`;
  const at = await chooseSpot(wanted().box);
  if (!at) return;
  const [before, state] = [editOf(picture), () => `${picture} ${keyOf(editOf(picture))}`];
  try {
    const change = await about(picture, shade, { at, edit: before });
    // A new black would tint that grey again, so the order of the two clicks must not matter.
    if (shade === "black" && grey?.state === state()) {
      const again = about(picture, "grey", { at: grey.at, edit: { ...before, ...change } });
      Object.assign(change, await again.catch(() => ({})));
    }
    changeEdits([picture], change);
    if (shade === "grey") grey = { state: state(), at };
  } catch (error) {
    notify(reason(error));
    if (picture === index) pick(shade);
  }
}

/**
 * Changes several pictures, after asking about those that would lose a correction, and says what was done.
 * @param {number[]} pictures @param {Edit} change @param {string} verb
 */
async function changeWithoutLoss(pictures, change, verb, preface = "") {
  await flush();
  const own = await call("POST", "corrected", { pictures, change });
  notify("");
  const agreed = await withoutLoss(pictures, own.pictures, "other corrections");
  if (agreed) await reportChange(changeEdits(agreed, change), verb, preface);
}

async function restore() {
  if (index === null) return;
  const pictures =
    { one: [index], selected: [...selected] }[select("restore-scope").value] ?? picturesOf(discOf(index));
  if (!pictures.length) return notify("First select the pictures that are to be restored.");
  notify(`Looking at ${counted(pictures.length)}…`);
  const { change, trust } = await call("POST", "estimate", { pictures });
  const doubt = "It is doubtful whether the film has faded, since the colour may be that of the subject.";
  if (!trust) return notify(`${doubt} Nothing was changed. Try it with more varied pictures, or use the sliders.`);
  await changeWithoutLoss(pictures, change, trust < 1 ? "Restored, only in part," : "Restored", trust < 1 ? doubt : "");
}

async function copy() {
  if (index === null) return;
  if (!others().length) return notify("First select the pictures that are to get these corrections.");
  const change = picked(edit(), input("copy-frame").checked ? { ...NO_LOOK, ...NO_FRAME } : NO_LOOK);
  await changeWithoutLoss(others(), change, "Copied to");
}

/** Whether a change to several pictures is under way. A second click must not start it again. */
let isBusy = false;

/** @param {() => Promise<unknown>} work */
async function oneAtATime(work) {
  if (isBusy) return;
  isBusy = true;
  part("kept").textContent = "";
  await work().catch((error) => notify(reason(error)));
  isBusy = false;
  update();
}

for (const id of Object.keys(SLIDERS)) {
  const change = (/** @type {number} */ to) => slid(edit(), id, to);
  input(id).addEventListener("input", () => tryOut(change(input(id).valueAsNumber)));
  input(id).addEventListener("change", () => commit(change(input(id).valueAsNumber), id));
  // A drag that ends where it began has no change event.
  input(id).addEventListener("pointerup", () => setTimeout(tryOut, 0, {}));
  input(id).addEventListener("dblclick", () => commit(change(0), id));
}
select("tone").addEventListener("change", () => commit({ tone: select("tone").value }, "tone"));
input("mono").addEventListener("change", () => commit({ mono: input("mono").checked }));
button("compare").addEventListener("pointerdown", () => compare(true));
button("compare").addEventListener("keydown", ({ key }) => (key === " " || key === "Enter") && compare(true));
for (const type of ["pointerup", "pointerleave", "keyup", "blur"]) {
  button("compare").addEventListener(type, () => compare(false));
}
addEventListener("blur", () => compare(false));
onClicks({
  "crop-auto": trimBorder,
  "turn-left": () => turn(false),
  "turn-right": () => turn(true),
  "pick-grey": () => pick("grey"),
  "pick-black": () => pick("black"),
  restore: () => oneAtATime(restore),
  reset: () => commit({ ...NO_LOOK, ...NO_FRAME }),
  mirror,
  crop,
  copy: () => oneAtATime(copy),
});
edits.addEventListener("change", update);
selection.addEventListener("change", update);
