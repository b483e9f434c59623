/**
 * The dialog that gives a date and a caption to a disc, or to the selected pictures. Nothing changes before Done.
 * @import { Caption, Disc } from "./api.js"
 * @typedef {Record<keyof Caption, Record<string, string>>} OwnCaptions what single pictures have, by their indices
 */
import { picturesOf } from "./album.js";
import { call } from "./api.js";
import { attemptIn } from "./attempt.js";
import { captionOfDisc, refreshDiscCaptions } from "./disc-captions.js";
import { button, counted, dialog, input, onClicks, part } from "./dom.js";
import { changeEdits, flush, reportChange } from "./edits.js";
import { withoutLoss } from "./question.js";

/** @type {(keyof Caption)[]} */
const FIELDS = ["date", "description"];
const NOUNS = { date: "another date", description: "another caption" };
const field = (/** @type {string} */ name) => input(`describe-${name}`);

/** @type {{ pictures: number[], disc?: Disc }} */
let subject = { pictures: [] };
/** The fields that the user has typed in. @type {Set<keyof Caption>} */
const touched = new Set();
let work = new AbortController();

/** Resolves when the dialog has closed. @param {Disc} disc */
export const describeDisc = (disc) => describe({ pictures: picturesOf(disc), disc }, disc.name);

/** @param {number[]} pictures */
export const describePictures = (pictures) => describe({ pictures }, `${counted(pictures.length)} selected`);

/** @param {typeof subject} wanted @param {string} title */
function describe(wanted, title) {
  subject = wanted;
  work = new AbortController();
  touched.clear();
  part("describe-title").textContent = `Date and caption: ${title}`;
  for (const name of FIELDS) Object.assign(field(name), { value: "", placeholder: "" });
  dialog("describe").showModal();
  attempt(fill);
  return new Promise((resolve) => dialog("describe").addEventListener("close", resolve, { once: true }));
}

/** @param {(signal: AbortSignal) => Promise<unknown>} step */
const attempt = (step) => attemptIn("describe", "Reading the disc…", work.signal, step);

/** @param {AbortSignal} signal @returns {Promise<OwnCaptions>} */
const ownCaptions = (signal) =>
  flush().then(() => call("POST", "own-captions", { pictures: subject.pictures }, signal));

/** Shows what the disc has, or what all the pictures have in common. @param {AbortSignal} signal */
async function fill(signal) {
  const { disc, pictures } = subject;
  const own = disc ? await refreshDiscCaptions() : await ownCaptions(signal);
  signal.throwIfAborted();
  for (const name of FIELDS.filter((name) => !touched.has(name))) {
    const values = new Set(disc ? [captionOfDisc(disc)[name]] : pictures.map((index) => own?.[name][index]));
    if (values.size === 1) field(name).value = [...values][0] ?? "";
    else field(name).placeholder = "They differ, and stay as they are";
  }
}

/** @param {AbortSignal} signal */
async function apply(signal) {
  const { disc, pictures } = subject;
  /** @type {Caption} */
  const change = Object.fromEntries([...touched].map((name) => [name, field(name).value.trim()]));
  if (change.date) change.date = (await call("POST", "date", { date: change.date }, signal)).date;
  const own = await ownCaptions(signal);
  /** The pictures whose own field is to change. @type {Map<keyof Caption, number[]>} */
  const changing = new Map();
  for (const name of touched) {
    const having = Object.keys(own[name]).map(Number);
    const differing = having.filter((index) => own[name][index] !== change[name]);
    // A text that all the selected pictures have was in the field, so the user knows what is replaced.
    const wasShown = !disc && having.length === pictures.length && new Set(Object.values(own[name])).size === 1;
    const agreed = await withoutLoss(pictures, wasShown ? [] : differing, NOUNS[name]);
    if (!agreed) return;
    changing.set(name, disc ? agreed.filter((index) => index in own[name]) : agreed);
  }
  if (disc && touched.size) await keepForDisc(disc, change);
  for (const [name, indices] of changing) {
    if (!indices.length) continue;
    const done = changeEdits(indices, { [name]: disc ? null : change[name] });
    if (!disc) reportChange(done, "Changed");
  }
  dialog("describe").close();
}

/** This reads every picture and cannot be taken back half way, so Cancel waits. @param {Disc} disc @param {Caption} change */
async function keepForDisc(disc, change) {
  button("describe-cancel").disabled = true;
  try {
    await call("POST", "disc-captions", { disc: disc.id, change });
    await refreshDiscCaptions();
  } finally {
    button("describe-cancel").disabled = false;
  }
}

for (const name of FIELDS) field(name).addEventListener("input", () => touched.add(name));
part("describe-form").addEventListener("submit", async (event) => {
  event.preventDefault();
  button("describe-done").disabled = true;
  await attempt(apply);
  button("describe-done").disabled = false;
});
dialog("describe").addEventListener("cancel", (event) => button("describe-cancel").disabled && event.preventDefault());
dialog("describe").addEventListener("close", () => work.abort());
onClicks({ "describe-cancel": () => dialog("describe").close() });
