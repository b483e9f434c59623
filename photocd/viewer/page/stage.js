/**
 * Draws what has arrived of a picture, and zooms and pans. It changes no colour.
 * @typedef {import("./api.js").ImageFacts & { bitmap: ImageBitmap }} Layer
 */
import { canvas, onClicks, part } from "./dom.js";
import { clamp } from "./options.js";

const MOST_ZOOM = 8;
const SWIPE = 50; // pixels
const SHARP_ENOUGH = 0.85; // of the screen's pixels; the next level has four times as many to render

const surface = canvas("canvas");
export const stage = new EventTarget();
/** @type {Layer[]} */
let layers = [];
/** The screen's pixels for each of the picture's, or 0 to fit. */
let zoom = 0;
let centre = [0.5, 0.5];

const room = () => [surface.width, surface.height];
const size = () => layers[0]?.size ?? [3, 2];
export const isZoomed = () => zoom > 0;

function fittingZoom() {
  const margins = getComputedStyle(part("stage")).getPropertyValue("--margins").trim().split(" ");
  const space = room().map((length, axis) => Math.max(1, length - 2 * Number(margins[axis]) * devicePixelRatio));
  return Math.min(space[0] / size()[0], space[1] / size()[1]);
}

/** Where the whole picture lies, in the screen's pixels. */
function extent() {
  const lengths = size().map((length) => Math.round(length * (zoom || fittingZoom())));
  centre = centre.map((value, axis) => {
    const half = Math.min(0.5, room()[axis] / lengths[axis] / 2);
    return clamp(value, half, 1 - half);
  });
  return { lengths, origin: lengths.map((length, axis) => Math.round(room()[axis] / 2 - centre[axis] * length)) };
}

/** The part that can be seen, and how many pixels the picture's longer side needs for it. */
export function wanted() {
  const { lengths, origin } = extent();
  const box = [0, 0, ...room()].map((edge, at) => clamp((edge - origin[at % 2]) / lengths[at % 2], 0, 1));
  return { box, side: Math.round(Math.min(Math.max(...lengths) * SHARP_ENOUGH, Math.max(...size()))) };
}

function draw() {
  const context = surface.getContext("2d");
  if (!context) return;
  const { lengths, origin } = extent();
  context.clearRect(0, 0, surface.width, surface.height);
  for (const { bitmap, box } of layers) {
    const [left, top, right, bottom] = box.map((edge, at) => Math.round(origin[at % 2] + edge * lengths[at % 2]));
    const isFullSize = bitmap.width >= Math.round((box[2] - box[0]) * size()[0]);
    context.imageSmoothingEnabled = !(isFullSize && zoom >= 3);
    context.drawImage(bitmap, left, top, right - left, bottom - top);
  }
  const [left, top, width, height] = [...origin, ...lengths].map((pixels) => `${pixels / devicePixelRatio}px`);
  Object.assign(part("frame").style, { left, top, width, height });
  part("zoom-toggle").textContent = zoom ? `${Math.round(100 * zoom)}%` : "Fit";
  surface.classList.toggle("zoomed", isZoomed());
  surface.dataset.level = layers.at(-1)?.level ?? "";
}

/** @param {Layer[]} shown from the coarsest @param {boolean} refit */
export function showLayers(shown, refit) {
  layers = shown;
  if (refit) zoom = 0;
  draw();
}

function moved() {
  draw();
  stage.dispatchEvent(new Event("moved"));
}

/** @param {number} target @param {MouseEvent} [pointer] what is under it stays there */
export function zoomTo(target, pointer) {
  const before = extent();
  const at = pointer ? [pointer.offsetX, pointer.offsetY].map((v) => v * devicePixelRatio) : room().map((v) => v / 2);
  zoom = target > fittingZoom() * 1.001 ? Math.min(target, Math.max(MOST_ZOOM, 2 * fittingZoom())) : 0;
  const { lengths } = extent();
  centre = at.map(
    (v, axis) => (v - before.origin[axis]) / before.lengths[axis] + (room()[axis] / 2 - v) / lengths[axis],
  );
  moved();
}

/** @param {number} factor @param {MouseEvent} [pointer] */
export const zoomBy = (factor, pointer) => zoomTo((zoom || fittingZoom()) * factor, pointer);

/** @param {MouseEvent} [pointer] */
export const toggleZoom = (pointer) => zoomTo(zoom ? 0 : fittingZoom() < 0.99 ? 1 : 2 * fittingZoom(), pointer);

/** @param {number[]} pixels of the page */
export function pan(pixels) {
  const { lengths } = extent();
  centre = centre.map((value, axis) => value + (pixels[axis] * devicePixelRatio) / lengths[axis]);
  moved();
}

export function resize() {
  if (!surface.clientWidth) return;
  surface.width = Math.round(surface.clientWidth * devicePixelRatio);
  surface.height = Math.round(surface.clientHeight * devicePixelRatio);
  moved();
}

/** @param {number[]} point as fractions of the picture */
export function bringIntoView(point) {
  const { box } = wanted();
  if (point.every((value, axis) => box[axis] <= value && value <= box[axis + 2])) return;
  centre = point;
  moved();
}

/** Where each finger, or the mouse, last was. @type {Map<number, PointerEvent>} */
const pointers = new Map();
/** Where a touch began that may yet be a swipe. @type {PointerEvent | null} */
let swipe = null;
const apart = (/** @type {PointerEvent[]} */ [a, b]) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);

surface.addEventListener("pointerdown", (event) => {
  swipe = pointers.size || isZoomed() || event.pointerType === "mouse" ? null : event;
  pointers.set(event.pointerId, event);
  surface.setPointerCapture(event.pointerId);
});
surface.addEventListener("pointermove", (event) => {
  const [last, before] = [pointers.get(event.pointerId), [...pointers.values()]];
  if (!last) return;
  pointers.set(event.pointerId, event);
  if (pointers.size === 1) return pan([last.clientX - event.clientX, last.clientY - event.clientY]);
  // The other finger holds its part of the picture.
  const other = before.find((pointer) => pointer !== last);
  zoomBy(apart([...pointers.values()]) / Math.max(1, apart(before)), other);
});
surface.addEventListener("pointerup", ({ clientX, clientY }) => {
  const [across, down] = swipe ? [swipe.clientX - clientX, swipe.clientY - clientY] : [0, 0];
  if (Math.abs(across) < Math.max(SWIPE, 2 * Math.abs(down))) return;
  stage.dispatchEvent(new Event(across > 0 ? "next" : "previous"));
});
surface.addEventListener("lostpointercapture", ({ pointerId }) => pointers.delete(pointerId));
surface.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoomBy(2 ** (-clamp(event.deltaY * (event.ctrlKey ? 5 : 1), -120, 120) / 300), event);
});
// A double click that began on a tile of the index print only opens the picture.
let firstClickWasHere = false;
addEventListener("mousedown", ({ detail, target }) => {
  if (detail === 1) firstClickWasHere = target === surface;
});
surface.addEventListener("dblclick", (event) => firstClickWasHere && toggleZoom(event));
onClicks({ "zoom-in": () => zoomBy(1.5), "zoom-out": () => zoomBy(1 / 1.5), "zoom-toggle": toggleZoom });
new ResizeObserver(resize).observe(surface);
