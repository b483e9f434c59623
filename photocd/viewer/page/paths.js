/**
 * The dialog that chooses a disc to open, or the folder to save below. The server lists only names.
 * @typedef {{ name: string, path: string, isDisc: boolean }} Place
 * @typedef {{ path: string, parent: string, separator: string, places: Place[], folders: string[], files: string[] }} Listing
 */
import { album } from "./album.js";
import { call } from "./api.js";
import { attemptIn } from "./attempt.js";
import { dialog, input, make, onClicks, part } from "./dom.js";

let forOpening = true;
/** @type {(answer?: any) => void} */
let finish = () => {};
/** The request that is under way. The next one, or Cancel, gives it up. */
let underWay = new AbortController();

/** Resolves to whether a disc was opened. */
export const chooseDisc = () => choose(true, undefined).then(Boolean);

/** Resolves to the path of a folder, or to undefined. @param {string} start @returns {Promise<string | undefined>} */
export const choosePlace = (start) => choose(false, start).then((answer) => answer?.path);

/** @param {boolean} isForOpening @param {string | undefined} start where the user last looked for a disc, if undefined */
function choose(isForOpening, start) {
  forOpening = isForOpening;
  part("paths-title").textContent = forOpening ? "Open a folder or a disc image" : "Choose where to save";
  part("paths-done").textContent = forOpening ? "Open" : "Save here";
  part("paths-adding").hidden = !forOpening || !album.pictures.length;
  input("paths-add").checked = false;
  dialog("paths").showModal();
  browse(start);
  return new Promise((resolve) => {
    finish = resolve;
  });
}

/** @param {string} doing @param {(signal: AbortSignal) => Promise<unknown>} work */
function attempt(doing, work) {
  underWay.abort();
  underWay = new AbortController();
  return attemptIn("paths", doing, underWay.signal, work);
}

/** The second click of a double click is left out, since the list has changed under it. @param {string} text @param {() => unknown} action */
function choice(text, action, className = "") {
  const onclick = (/** @type {MouseEvent} */ { detail }) => detail > 1 || action();
  return make("button", { type: "button", className, onclick }, text);
}

const entry = (/** @type {string} */ text, /** @type {() => unknown} */ action) =>
  make("li", {}, choice(text, action, "plain"));

/** @param {string | undefined} wanted */
function browse(wanted) {
  const typed = input("path").value;
  return attempt("", async (signal) => {
    /** @type {Listing} */
    const listing = await call("POST", "listing", { path: wanted, forOpening }, signal);
    const { path, separator } = listing;
    const within = (/** @type {string} */ name) => (path.endsWith(separator) ? path : path + separator) + name;
    if (input("path").value === typed) input("path").value = path;
    const places = listing.places.filter(({ isDisc }) => forOpening || !isDisc);
    part("paths-places").replaceChildren(
      ...places.map(({ name, path, isDisc }) =>
        isDisc ? choice(`Photo CD ${name}`, () => take(path)) : choice(name, () => browse(path)),
      ),
    );
    part("paths-list").replaceChildren(
      entry("Up one folder", () => browse(listing.parent)),
      ...listing.folders.map((name) => entry(name + separator, () => browse(within(name)))),
      ...(forOpening ? listing.files : []).map((name) => entry(name, () => take(within(name)))),
    );
  });
}

const take = (/** @type {string} */ path) =>
  attempt(forOpening ? "Opening… A large disc may take a minute." : "", async (signal) => {
    finish(await call("POST", forOpening ? "open" : "place", { path, add: input("paths-add").checked }, signal));
    dialog("paths").close();
  });

part("paths-form").addEventListener("submit", (event) => {
  event.preventDefault();
  take(input("path").value);
});
dialog("paths").addEventListener("close", () => {
  underWay.abort();
  finish();
});
onClicks({ "paths-cancel": () => dialog("paths").close() });
