/**
 * The dialog that saves pictures.
 * @typedef {{ state: string, folder: string, messages: string[], details: string[], total: number, done: number, saved: number,
 *   there: number, damaged: number }} Progress
 */
import { album, recall, remember, selected } from "./album.js";
import { call, reason } from "./api.js";
import { keepDates, loadDates, showDates } from "./dates.js";
import { counted, dialog, fillList, input, onClicks, part, showDetails } from "./dom.js";
import { flush } from "./edits.js";
import { choosePath } from "./paths.js";

/** @type {number | null} */
let current = null;
let isRunning = false;

const radios = (/** @type {string} */ name) =>
  [...dialog("save").querySelectorAll("input")].filter((i) => i.name === name);
const chosen = (/** @type {string} */ name) => radios(name).find((radio) => radio.checked)?.value;

/** @param {number | null} picture the one that is open */
export function openSaving(picture) {
  current = picture;
  part("scope-selected").textContent = `The ${selected.size.toLocaleString("en")} selected`;
  part("scope-all").textContent = `All ${counted(album.pictures.length)}`;
  const offered = [picture !== null, selected.size > 0, album.pictures.length > 1 || picture === null];
  const kept = recall("saving", {});
  const scope = kept.offered === String(offered) ? kept.scope : radios("scope")[offered.indexOf(true)].value;
  remember("saving", { ...kept, offered: String(offered) });
  radios("scope").forEach((radio, at) => {
    radio.parentElement?.toggleAttribute("hidden", !offered[at]);
    radio.checked = radio.value === scope;
  });
  loadDates();
  showForm();
  dialog("save").showModal();
}

function showForm() {
  part("save-title").textContent = "Save pictures";
  part("save-error").textContent = "";
  part("save-form").hidden = false;
  part("save-report").hidden = true;
  radios("purpose")
    .find((radio) => radio.checked)
    ?.focus();
  describeChoices();
}

const pictures = () => ({ one: [current ?? 0], selected: [...selected] })[chosen("scope") ?? ""];

function describeChoices() {
  const choices = { scope: chosen("scope"), purpose: chosen("purpose"), hdr: input("hdr").checked };
  remember("saving", { ...recall("saving", {}), ...choices, folder: input("folder").value });
  showDates(pictures());
  input("hdr").disabled = chosen("purpose") !== "share";
  const separator = album.folder.includes("\\") ? "\\" : "/";
  part("folder-hint").textContent = `They go in ${album.folder}${separator}${input("folder").value.trim()}`;
}

async function start() {
  try {
    if (!(await flush())) throw new Error("Your latest corrections could not be kept, so the files would lack them.");
    const purpose = chosen("purpose") === "share" && input("hdr").checked ? "share-hdr" : chosen("purpose");
    await keepDates();
    follow(await call("POST", "export", { pictures: pictures(), purpose, folder: input("folder").value.trim() }));
  } catch (error) {
    part("save-error").textContent = reason(error);
  }
}

/** @param {Progress} progress */
function outcome({ total, saved, there, damaged }) {
  const missing = total - saved - there;
  const were = (/** @type {number} */ count) => `${count.toLocaleString("en")} ${count === 1 ? "was" : "were"}`;
  const sentences = [
    (saved || !there) && `${counted(saved)} saved.`,
    there && `${were(there)} there already.`,
    damaged && `Of these, ${were(damaged)} damaged on the disc.`,
    missing && `${were(missing)} not saved.`,
  ];
  return sentences.filter(Boolean).join(" ");
}

/** @param {Progress} progress */
function heading({ state, total, saved, there, messages }) {
  if (state !== "finished") return state === "running" ? "Saving…" : "Stopped";
  if (saved + there < total) return saved + there ? "Not all were saved" : "Nothing was saved";
  return messages.length ? "Saved, with notes" : "Saved";
}

/** @param {Progress} progress */
async function follow(progress) {
  isRunning = progress.state === "running";
  part("save-form").hidden = true;
  part("save-report").hidden = false;
  part("save-title").textContent = heading(progress);
  Object.assign(part("progress"), { max: progress.total, value: progress.done });
  part("save-status").textContent = isRunning ? `${progress.done} of ${counted(progress.total)}` : outcome(progress);
  part("save-folder").textContent = progress.folder;
  fillList(part("save-messages"), progress.messages);
  showDetails("save-details", progress.details);
  part("progress").hidden = part("save-stop").hidden = !isRunning;
  part("save-close").hidden = part("save-back").hidden = isRunning;
  if (!dialog("save").open) dialog("save").showModal();
  part(isRunning ? "save-stop" : "save-close").focus();
  if (!isRunning) return;
  const pause = new Promise((resolve) => setTimeout(resolve, 200));
  const next = call("GET", "export").catch((error) => ({ ...progress, state: "lost", messages: [reason(error)] }));
  await pause;
  follow(await next);
}

async function chooseFolder() {
  album.folder = (await choosePath("folder", album.folder))?.folder ?? album.folder;
  showForm();
}

const before = recall("saving", {});
input("folder").value = before.folder ?? (album.discs.length === 1 ? album.discs[0].name : "My discs");
input("hdr").checked = Boolean(before.hdr);
for (const radio of radios("purpose")) radio.checked = radio.value === (before.purpose ?? "share");
part("save-form").addEventListener("input", describeChoices);
part("save-form").addEventListener("submit", (event) => {
  event.preventDefault();
  start();
});
dialog("save").addEventListener("cancel", (event) => isRunning && event.preventDefault());
onClicks({
  "save-cancel": () => dialog("save").close(),
  "save-close": () => dialog("save").close(),
  "save-back": showForm,
  "save-elsewhere": chooseFolder,
  "save-stop": () => call("DELETE", "export").catch(() => {}),
});
// The page may have been loaded again while pictures were being saved.
call("GET", "export").then((progress) => {
  if (progress.state !== "running") return;
  openSaving(null);
  follow(progress);
});
