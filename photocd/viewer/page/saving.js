/**
 * The dialog that saves pictures. It asks the server what would happen, shows that, and has the server hold to it.
 * @typedef {{ path: string, count: number, hasEarlierFiles: boolean }} Folder
 * @typedef {{ place: string, name: string, folders: Folder[], promise: string[], remark?: string }} Forecast
 */
import { album, recall, remember, selected } from "./album.js";
import { call, reason } from "./api.js";
import { counted, dialog, fillList, input, onClicks, part } from "./dom.js";
import { flush } from "./edits.js";
import { choosePlace } from "./paths.js";
import { follow, isRunning } from "./saving-report.js";

/** @type {number | null} */
let current = null;
/** What the user has chosen in place of what the server proposes. @type {{ place?: string, name?: string }} */
let own = {};
/** What is shown, or is about to be, for the choices as they stand. @type {Promise<Forecast | null>} */
let forecast = Promise.resolve(null);
let asking = new AbortController();
/** The request of the last saving, and the pictures of it whose files the user has changed. */
let last = { wishes: {}, usersOwn: /** @type {number[]} */ ([]) };
let [shownPlace, isStarting] = ["", false];

const radios = (/** @type {string} */ name) =>
  [...dialog("save").querySelectorAll("input")].filter((i) => i.name === name);
const chosen = (/** @type {string} */ name) => radios(name).find((radio) => radio.checked)?.value;

/** It opens on the open picture, or else on the selection, or else on all. @param {number | null} picture */
export function openSaving(picture) {
  [current, own] = [picture, {}];
  part("scope-selected").textContent = `The ${selected.size.toLocaleString("en")} selected`;
  part("scope-all").textContent = `All ${counted(album.pictures.length)}`;
  const offered = [picture !== null, selected.size > 0, album.pictures.length > 1 || picture === null];
  radios("scope").forEach((radio, at) => {
    radio.parentElement?.toggleAttribute("hidden", !offered[at]);
    radio.checked = at === offered.indexOf(true);
  });
  showForm();
  dialog("save").showModal();
}

function showForm() {
  part("save-title").textContent = "Save pictures";
  part("save-form").hidden = false;
  part("save-report").hidden = true;
  radios("purpose")
    .find((radio) => radio.checked)
    ?.focus();
  noteChoices();
}

function wishes() {
  const pictures = { one: [current ?? 0], selected: [...selected] }[chosen("scope") ?? ""];
  const purpose = chosen("purpose") === "share" && input("hdr").checked ? "share-hdr" : chosen("purpose");
  return { pictures, purpose, ...own };
}

function noteChoices() {
  remember("saving", { purpose: chosen("purpose"), hdr: input("hdr").checked });
  input("hdr").disabled = chosen("purpose") !== "share";
  part("save-error").textContent = "";
  fillList(part("folder-hint"), ["Looking at the folder…"]);
  asking.abort();
  asking = new AbortController();
  forecast = showForecast(asking.signal);
}

/** @param {AbortSignal} signal @returns {Promise<Forecast | null>} */
async function showForecast(signal) {
  try {
    /** @type {Forecast} */
    const answer = await call("POST", "destinations", wishes(), signal);
    signal.throwIfAborted();
    shownPlace = answer.place;
    if (own.name === undefined) input("folder").value = answer.name;
    const lines = answer.folders.map(
      ({ path, count }) => `${counted(count)} ${count === 1 ? "goes" : "go"} in ${path}`,
    );
    if (answer.folders.some((folder) => folder.hasEarlierFiles)) {
      lines.push("Files that were saved there before are brought up to date. Any that you have changed are kept.");
    }
    fillList(part("folder-hint"), answer.remark ? [...lines, answer.remark] : lines);
    return answer;
  } catch (error) {
    if (signal.aborted) return null;
    fillList(part("folder-hint"), []);
    part("save-error").textContent = reason(error);
    return null;
  }
}

/** @param {object} wishes */
async function save(wishes) {
  try {
    if (!(await flush())) {
      throw new Error("Your latest corrections could not be kept, so the files would lack them. Cancel to see why.");
    }
    const started = await call("POST", "export", wishes);
    last = { wishes, usersOwn: (await follow(started)).usersOwn };
  } catch (error) {
    showForm();
    await forecast;
    part("save-error").textContent = reason(error);
  }
}

async function submit() {
  if (isStarting) return;
  isStarting = true;
  const [asked, shown] = [forecast, await forecast];
  if (!shown && asked === forecast) noteChoices();
  else if (shown && dialog("save").open) await save({ ...wishes(), promise: shown.promise });
  isStarting = false;
}

/** Saves the pictures again whose files the user has changed, under new names in the same folders. */
const keepBoth = () => save({ ...last.wishes, promise: undefined, pictures: last.usersOwn, keepBoth: true });

async function chooseElsewhere() {
  const place = await choosePlace(shownPlace);
  if (place !== undefined) own.place = place;
  showForm();
}

const before = recall("saving", {});
input("hdr").checked = Boolean(before.hdr);
for (const radio of radios("purpose")) radio.checked = radio.value === (before.purpose ?? "share");
part("save-form").addEventListener("input", ({ target }) => {
  if (target === input("folder")) own.name = input("folder").value.trim();
  noteChoices();
});
part("save-form").addEventListener("submit", (event) => {
  event.preventDefault();
  submit();
});
dialog("save").addEventListener("cancel", (event) => isRunning() && event.preventDefault());
onClicks({
  "save-cancel": () => dialog("save").close(),
  "save-close": () => dialog("save").close(),
  "save-back": showForm,
  "save-both": keepBoth,
  "save-elsewhere": chooseElsewhere,
});
// The page may have been loaded again while pictures were being saved.
call("GET", "export").then((progress) => {
  if (progress.state !== "running" || !album.pictures.length) return;
  openSaving(null);
  follow(progress, false);
});
