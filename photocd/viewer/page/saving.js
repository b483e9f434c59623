/**
 * The dialog that saves pictures.
 * @typedef {{ state: string, folder: string, messages: string[], total: number, done: number, saved: number,
 *   there: number, damaged: number }} Progress
 */
import { album, selected } from "./album.js";
import { call, reason } from "./api.js";
import { counted, dialog, fillList, input, onClicks, part } from "./dom.js";
import { flush } from "./edits.js";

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
  radios("scope").forEach((radio, at) => {
    radio.parentElement?.toggleAttribute("hidden", !offered[at]);
    radio.checked = at === offered.indexOf(true);
  });
  showForm();
  dialog("save").showModal();
}

function showForm() {
  part("save-title").textContent = "Save pictures";
  part("save-error").textContent = "";
  part("save-form").hidden = false;
  part("save-report").hidden = true;
  input("replace").checked = false;
  radios("purpose")
    .find((radio) => radio.checked)
    ?.focus();
  describeChoices();
}

function describeChoices() {
  input("hdr").disabled = chosen("purpose") !== "share";
  const separator = album.folder.includes("\\") ? "\\" : "/";
  part("folder-hint").textContent = `They go in ${album.folder}${separator}${input("folder").value.trim()}`;
}

async function start() {
  try {
    if (!(await flush())) throw new Error("Your latest corrections could not be kept, so the files would lack them.");
    const purpose = chosen("purpose") === "share" && input("hdr").checked ? "share-hdr" : chosen("purpose");
    const pictures = { one: [current], selected: [...selected] }[chosen("scope") ?? ""];
    const [folder, date, replace] = [input("folder").value.trim(), input("date").value, input("replace").checked];
    follow(await call("POST", "export", { pictures, purpose, folder, date, replace }));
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
    damaged && `${were(damaged)} damaged on the disc.`,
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
  part("progress").hidden = part("save-stop").hidden = !isRunning;
  part("save-close").hidden = part("save-back").hidden = isRunning;
  if (!dialog("save").open) dialog("save").showModal();
  part(isRunning ? "save-stop" : "save-close").focus();
  if (!isRunning) return;
  await new Promise((resolve) => setTimeout(resolve, 200));
  follow(await call("GET", "export").catch((error) => ({ ...progress, state: "lost", messages: [reason(error)] })));
}

input("folder").value = album.discs.length === 1 ? album.discs[0].name : "My discs";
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
  "save-stop": () => call("DELETE", "export").catch(() => {}),
});
// The page may have been loaded again while pictures were being saved.
call("GET", "export").then((progress) => {
  if (progress.state !== "running") return;
  openSaving(null);
  follow(progress);
});
