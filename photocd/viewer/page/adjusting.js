/**
 * The controls that correct the open picture.
 * @import { Edit } from "./options.js"
 */
import { discOf, selected, selection } from "./album.js";
import { about, call, image, reason } from "./api.js";
import { button, counted, input, onClicks, part, select } from "./dom.js";
import { can, changeEdits, editOf, edits, isSaved } from "./edits.js";
import { shownCrop } from "./loader.js";
import { notify } from "./notice.js";
import { applied, keyOf, mirrored, NO_FRAME, NO_LOOK, picked, positions, SLIDERS, turned, WHOLE } from "./options.js";
import { wanted, zoomTo } from "./stage.js";
import { cancelTool, chooseCrop, chooseSpot, finishTool, isUsingTool } from "./tools.js";

export const adjusting = new EventTarget();
/** @type {number | null} */
let index = null;
/** What is shown but not to be saved: a slider in mid-drag, the picture before, or the picture uncropped. @type {Edit} */
let trial = {};

const edit = () => (index === null ? {} : editOf(index));
const others = () => [...selected].filter((other) => other !== index);
export const shownEdit = () => ({ ...applied(edit(), trial), description: undefined });

function update() {
  const now = shownEdit();
  for (const [id, value] of Object.entries(positions(now))) {
    input(id).valueAsNumber = value;
    const text = Math.abs(value) < 0.005 ? "0" : `${value > 0 ? "+" : "−"}${Math.abs(value).toFixed(2)}`;
    input(id).previousElementSibling?.replaceChildren(text);
  }
  select("tone").value = now.tone ?? "auto";
  input("mono").checked = Boolean(now.mono);
  part("mirror").ariaPressed = String(Boolean(now.mirror));
  // Not `disabled`, which would take the keyboard's focus away.
  part("undo").ariaDisabled = String(!can("undo"));
  part("redo").ariaDisabled = String(!can("redo"));
  if (document.activeElement !== input("caption")) input("caption").value = edit().description ?? "";
  part("reset").ariaDisabled = part("compare").ariaDisabled = String(keyOf(edit()) === keyOf({}));
  part("copy").textContent = others().length ? `Copy to ${others().length} selected` : "Copy to selected";
  part("copy").ariaDisabled = String(!others().length);
  part("kept").textContent = isSaved() ? "Corrections are kept as you go. The originals never change." : "";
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
  cancelTool();
  input("caption").blur();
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
  const before = edit().crop;
  if (index === null) return;
  const choice = chooseCrop(Array.isArray(before) ? before : shownCrop());
  zoomTo(0);
  tryOut({ crop: null });
  const chosen = await choice;
  commit(chosen === undefined ? {} : { crop: chosen });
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

async function restore() {
  if (index === null) return;
  const { first, count } = discOf(index);
  const disc = Array.from({ length: count }, (_, at) => first + at);
  const pictures = { one: [index], selected: [...selected] }[select("restore-scope").value] ?? disc;
  if (!pictures.length) return notify("First select the pictures that are to be restored.");
  notify(`Looking at ${counted(pictures.length)}…`);
  try {
    const { change, trust } = await call("POST", "estimate", { pictures });
    const doubt = "It is doubtful whether the film has faded, since the colour may be that of the subject.";
    if (!trust) return notify(`${doubt} Nothing was changed. Try it with more varied pictures, or use the sliders.`);
    await changeEdits(pictures, change);
    const done = `Restored ${counted(pictures.length)}${trust < 1 ? " only in part" : ""}. Undo takes it back.`;
    notify(trust < 1 ? `${doubt} ${done}` : done);
  } catch (error) {
    notify(reason(error));
  }
}

function copy() {
  if (index === null) return;
  if (!others().length) return notify("First select the pictures that are to get these corrections.");
  notify(`Copying to ${counted(others().length)}. Undo takes it back.`);
  changeEdits(others(), picked(edit(), input("copy-frame").checked ? { ...NO_LOOK, ...NO_FRAME } : NO_LOOK));
}

for (const [id, slide] of Object.entries(SLIDERS)) {
  const change = (/** @type {number} */ to) => slide(edit(), to);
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
input("caption").addEventListener("input", () => {
  if (index !== null) changeEdits([index], { description: input("caption").value }, "caption");
});
onClicks({
  "crop-auto": trimBorder,
  "turn-left": () => turn(false),
  "turn-right": () => turn(true),
  "pick-grey": () => pick("grey"),
  "pick-black": () => pick("black"),
  restore,
  reset: () => commit({ ...NO_LOOK, ...NO_FRAME }),
  mirror,
  crop,
  copy,
});
edits.addEventListener("change", update);
selection.addEventListener("change", update);
