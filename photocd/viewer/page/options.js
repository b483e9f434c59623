/**
 * The arithmetic between the controls and the library's options. Null stands for an option's default.
 * @typedef {{ tone?: string | null, exposure?: number | null, balance?: number[] | null, mono?: boolean | null,
 *   black?: number | number[] | null, contrast?: number | number[] | null, saturation?: number | null,
 *   warmth?: number, tint?: number, description?: string | null, date?: string | null,
 *   turn?: number | null, mirror?: boolean | null, crop?: number[] | "auto" | null }} Edit
 */
import { album } from "./album.js";

export const WHOLE = [0, 0, 1, 1];

/** @param {string} wanted @returns {Edit} */
const defaults = (wanted) =>
  Object.fromEntries(
    Object.entries(album.options).flatMap(([name, group]) => (group === wanted ? [[name, null]] : [])),
  );
export const NO_LOOK = defaults("colour");
export const NO_FRAME = defaults("frame");

/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** @param {number[]} values */
export const rounded = (values) => values.map((value) => Number(value.toFixed(4)));

/** The edit's values for the options that `wanted` names. @param {Edit} edit @param {Edit} wanted @returns {Edit} */
export function picked(edit, wanted) {
  const names = /** @type {(keyof Edit)[]} */ (Object.keys(wanted));
  const values = "warmth" in wanted || "tint" in wanted ? { ...edit, ...warmthAndTint(edit) } : edit;
  return Object.fromEntries(names.map((name) => [name, values[name] ?? null]));
}

/** The edit after a change, as the server will make it. @param {Edit} edit @param {Edit} change @returns {Edit} */
export function applied(edit, { warmth, tint, ...options }) {
  if (warmth === undefined && tint === undefined) return { ...edit, ...options };
  const was = warmthAndTint(edit);
  return { ...edit, ...options, ...balanced({ warmth: warmth ?? was.warmth, tint: tint ?? was.tint }) };
}

const ONES = { contrast: 1, saturation: 1 };

/** Equal for edits that look the same. @param {Edit} edit */
export const keyOf = (edit) =>
  JSON.stringify(
    Object.entries(picked(edit, { ...NO_LOOK, ...NO_FRAME }))
      .map(([name, v]) => v ?? (name in ONES ? 1 : 0))
      .map((v) => v || 0),
  );

/** In stops: red over blue, and both over green. @param {Edit} edit */
function warmthAndTint(edit) {
  const [red, green, blue] = (edit.balance ?? [1, 1, 1]).map((gain) => Math.log2(Math.max(gain, 0.001)));
  return { warmth: red - blue, tint: (red + blue) / 2 - green };
}

/** @param {{ warmth: number, tint: number }} stops @returns {Edit} */
function balanced({ warmth, tint }) {
  const gains = rounded([tint / 3 + warmth / 2, (-2 * tint) / 3, tint / 3 - warmth / 2].map((stops) => 2 ** stops));
  return { balance: gains.every((gain) => Math.abs(gain - 1) < 0.001) ? null : gains };
}

/** The light that the slider's end makes black. It goes by the square, for a finer hand near 0. */
const DEEPEST_BLACK = 0.2;
/** A slider shows 0 for a value that is within half of its step. */
const NEARLY_ZERO = 0.026;
const three = (/** @type {number | number[]} */ value) => (Array.isArray(value) ? value : [value, value, value]);
const mean = (/** @type {number[]} */ values) => (values[0] + values[1] + values[2]) / 3;

/** Where each slider stands. @param {Edit} edit @returns {Record<string, number>} */
export function positions(edit) {
  const black = mean(three(edit.black ?? 0));
  return {
    exposure: edit.exposure ?? 0,
    blacks: -Math.sign(black) * Math.sqrt(Math.abs(black) / DEEPEST_BLACK),
    contrast: mean(three(edit.contrast ?? 1).map(Math.log2)),
    saturation: (edit.saturation ?? 1) - 1,
    ...warmthAndTint(edit),
  };
}

/** Whether a slider stands for three values, as it does after Restore colour. @param {Edit} edit @param {string} slider */
export const isByColour = (edit, slider) => Array.isArray({ blacks: edit.black, contrast: edit.contrast }[slider]);

/** The change that a slider makes. When all are back at 0, nothing is left of them. @param {Edit} edit @param {string} slider @param {number} to */
export function slid(edit, slider, to) {
  const change = SLIDERS[slider](edit, to);
  const areAllBack = Object.values(positions(applied(edit, change))).every((value) => Math.abs(value) < NEARLY_ZERO);
  const isAnyByColour = isByColour(edit, "blacks") || isByColour(edit, "contrast");
  return to === 0 && areAllBack && isAnyByColour ? { ...change, black: null, contrast: null } : change;
}

/** What differs between channels is kept, except at 0. @type {Record<string, (edit: Edit, to: number) => Edit>} */
export const SLIDERS = {
  exposure: (_, exposure) => ({ exposure }),
  blacks(edit, to) {
    if (to === 0) return { black: null };
    const [black, wanted] = [three(edit.black ?? 0), -to * Math.abs(to) * DEEPEST_BLACK];
    return { black: simplest(black.map((value) => clamp(value - mean(black) + wanted, -1, 1))) };
  },
  contrast(edit, to) {
    if (to === 0) return { contrast: null };
    const factor = 2 ** (to - positions(edit).contrast);
    return { contrast: simplest(three(edit.contrast ?? 1).map((value) => clamp(value * factor, 0.1, 10))) };
  },
  saturation: (_, to) => ({ saturation: rounded([1 + to])[0] }),
  warmth: (_, warmth) => ({ warmth }),
  tint: (_, tint) => ({ tint }),
};

/** One number, if the channels agree. @param {number[]} values */
function simplest(values) {
  const short = rounded(values);
  return new Set(short).size === 1 ? short[0] : short;
}

/** A quarter turn of what is seen, which keeps the same part. @param {Edit} edit @param {boolean} clockwise */
export function turned(edit, clockwise) {
  // The library mirrors after it turns, so a mirrored picture turns the other way.
  const turn = ((edit.turn ?? 0) + (clockwise === !edit.mirror ? 90 : 270)) % 360;
  if (!Array.isArray(edit.crop)) return { turn };
  const [left, top, right, bottom] = edit.crop;
  return { turn, crop: rounded(clockwise ? [1 - bottom, left, 1 - top, right] : [top, 1 - right, bottom, 1 - left]) };
}

/** @param {Edit} edit */
export function mirrored(edit) {
  if (!Array.isArray(edit.crop)) return { mirror: !edit.mirror };
  const [left, top, right, bottom] = edit.crop;
  return { mirror: !edit.mirror, crop: rounded([1 - right, top, 1 - left, bottom]) };
}
