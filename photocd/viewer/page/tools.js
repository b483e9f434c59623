/** The two tools that work on the picture itself. Each resolves to what was chosen, or to undefined if it is given up. */
import { ARROWS, input, onClicks, part, placeBox } from "./dom.js";
import { clamp, rounded, WHOLE } from "./options.js";
import { bringIntoView } from "./stage.js";

const SMALLEST = 0.02;
const KEY_STEP = 0.01;

/** @type {{ finish: (chosen?: any) => void } | null} */
let active = null;
let box = WHOLE;
let spot = [0.5, 0.5];

export const isUsingTool = () => active !== null;
export const cancelTool = () => active?.finish();
export const finishTool = (/** @type {unknown} */ chosen) => active?.finish(chosen);

/** A crop that is being drawn is meant, and a spot that has not been clicked is not. */
export const concludeTool = () => (part("crop-box").hidden ? cancelTool() : finishCrop());

/** @param {string[]} ids what the tool shows @param {HTMLElement} focus */
function use(ids, focus) {
  const opener = document.activeElement;
  const setShown = (/** @type {boolean} */ isShown) => {
    for (const id of ids) part(id).hidden = !isShown;
    part("stage").classList.toggle("with-tool", isShown);
    part("adjust").inert = isShown;
  };
  setShown(true);
  focus.focus({ preventScroll: true });
  return new Promise((resolve) => {
    active = {
      finish(chosen) {
        active = null;
        setShown(false);
        if (opener instanceof HTMLElement) opener.focus();
        resolve(chosen);
      },
    };
  });
}

/** @param {MouseEvent} event */
function pointOf({ clientX, clientY }) {
  const { left, top, width, height } = part("frame").getBoundingClientRect();
  return [(clientX - left) / width, (clientY - top) / height];
}

/** @param {HTMLElement} element @param {(step: number[], target: EventTarget | null) => void} move */
function onArrows(element, move) {
  element.addEventListener("keydown", (event) => {
    const step = ARROWS[event.key]?.map((sign) => sign * KEY_STEP * (event.shiftKey ? 5 : 1));
    if (!step) return;
    event.preventDefault();
    move(step, event.target);
  });
}

/** @param {number[]} start @returns {Promise<number[] | "auto" | null | undefined>} null for the whole picture */
export function chooseCrop(start) {
  setBox(start);
  return use(["crop-area", "crop-box", "crop-tools"], part("crop-box"));
}

/** @param {number[]} edges */
function setBox(edges) {
  box = edges;
  placeBox(part("crop-box"), box);
}

/** The box with a corner or an edge moved, or else all of it. @param {number[]} from @param {number[]} step @param {EventTarget | null} held */
function dragged(from, step, held) {
  const corner = held instanceof HTMLElement && held.dataset.corner?.split(" ").map(Number);
  if (!corner) return from.map((edge, at) => edge + clamp(step[at % 2], -from[at % 2], 1 - from[(at % 2) + 2]));
  if (corner.length === 2) return withCorner(from, step, corner);
  const axis = corner[0] % 2;
  return axis ? withCorner(from, [0, step[1]], [2, corner[0]]) : withCorner(from, [step[0], 0], [corner[0], 3]);
}

/** @param {number[]} from @param {number[]} step @param {number[]} corner the two edges that move */
function withCorner(from, step, corner) {
  const signs = corner.map((at) => (at < 2 ? -1 : 1));
  const fixed = corner.map((at) => from[(at + 2) % 4]);
  const most = fixed.map((edge, axis) => (signs[axis] < 0 ? edge : 1 - edge));
  let lengths = corner.map((at, axis) =>
    clamp(signs[axis] * (from[at] + step[axis] - fixed[axis]), SMALLEST, most[axis]),
  );
  if (input("crop-shape").checked) {
    const length = Math.min(lengths[Math.abs(step[0]) >= Math.abs(step[1]) ? 0 : 1], ...most);
    lengths = [length, length];
  }
  return from.map((edge, at) => (corner.includes(at) ? fixed[at % 2] + signs[at % 2] * lengths[at % 2] : edge));
}

function finishCrop() {
  const chosen = rounded(box);
  active?.finish(chosen.every((edge, at) => edge === WHOLE[at]) ? null : chosen);
}

/** A new box, from a point to wherever the pointer has gone. @param {number[]} start @param {number[]} step */
function drawn(start, step) {
  const [x, y] = start.map((value) => clamp(value, SMALLEST, 1 - SMALLEST));
  return withCorner([x, y, x, y], step, [step[0] < 0 ? 0 : 2, step[1] < 0 ? 1 : 3]);
}

part("crop-area").addEventListener("pointerdown", (down) => {
  const [area, from, start, held] = [part("crop-area"), box, pointOf(down), down.target];
  const isNew = held === area || (held === part("crop-box") && String(box) === String(WHOLE));
  area.setPointerCapture(down.pointerId);
  area.onpointermove = (event) => {
    const step = pointOf(event).map((value, axis) => value - start[axis]);
    if (!area.hasPointerCapture(event.pointerId) || (isNew && Math.hypot(...step) < SMALLEST)) return;
    setBox(isNew ? drawn(start, step) : dragged(from, step, held));
  };
  area.onpointerup = () => held === area && part("crop-box").focus({ preventScroll: true });
});
input("crop-shape").addEventListener("change", () => {
  const half = Math.min(box[2] - box[0], box[3] - box[1]) / 2;
  const shaped = box.map((_, at) => (box[at % 2] + box[(at % 2) + 2]) / 2 + (at < 2 ? -half : half));
  if (input("crop-shape").checked) setBox(shaped.map((edge) => clamp(edge, 0, 1)));
});
part("crop-box").addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  finishCrop();
});
onArrows(part("crop-box"), (step, held) => setBox(dragged(box, step, held)));

/** @param {number[]} seen the part of the picture on the screen @returns {Promise<number[] | undefined>} */
export function chooseSpot([left, top, right, bottom]) {
  setSpot([(left + right) / 2, (top + bottom) / 2]);
  return use(["picker", "picker-tools"], part("crosshair"));
}

/** @param {number[]} point */
function setSpot(point) {
  spot = point.map((value) => clamp(value, 0, 1));
  Object.assign(part("crosshair").style, { left: `${100 * spot[0]}%`, top: `${100 * spot[1]}%` });
}

part("picker").addEventListener("pointermove", (event) => setSpot(pointOf(event)));
part("picker").addEventListener("pointerdown", (event) => setSpot(pointOf(event)));
onArrows(part("picker"), (step) => {
  setSpot(spot.map((value, axis) => value + step[axis]));
  bringIntoView(spot);
});
onClicks({
  picker: () => active?.finish(spot),
  "picker-cancel": cancelTool,
  "crop-cancel": cancelTool,
  "crop-done": finishCrop,
  "crop-none": () => setBox(WHOLE),
});
