/** The dialog that chooses a disc to open, or the folder to save below. The server lists only names. */
import { call, reason } from "./api.js";
import { dialog, input, make, onClicks, part } from "./dom.js";

/** @type {"open" | "folder"} */
let purpose = "open";
/** @type {(answer?: any) => void} */
let finish = () => {};

/** Resolves to the server's answer, or to undefined if it is given up. @param {"open" | "folder"} wanted */
export function choosePath(wanted, start = "") {
  purpose = wanted;
  part("paths-title").textContent = wanted === "open" ? "Open a folder or a disc image" : "Choose where to save";
  part("paths-done").textContent = wanted === "open" ? "Open" : "Save here";
  dialog("paths").showModal();
  browse(start);
  return new Promise((resolve) => {
    finish = resolve;
  });
}

/** @param {() => Promise<unknown>} work */
async function attempt(work) {
  part("paths-error").textContent = "";
  await work().catch((error) => {
    part("paths-error").textContent = reason(error);
  });
}

const entry = (/** @type {string} */ text, /** @type {() => unknown} */ onclick) =>
  make("li", {}, make("button", { type: "button", className: "plain", onclick }, text));

/** @param {string} wanted */
function browse(wanted) {
  const typed = input("path").value;
  return attempt(async () => {
    /** @type {{ path: string, parent: string, separator: string, folders: string[], files: string[] }} */
    const { path, parent, separator, folders, files } = await call("POST", "listing", { path: wanted });
    const within = (/** @type {string} */ name) => (path.endsWith(separator) ? path : path + separator) + name;
    if (input("path").value === typed) input("path").value = path;
    part("paths-list").replaceChildren(
      entry("Up one folder", () => browse(parent)),
      ...folders.map((name) => entry(name + separator, () => browse(within(name)))),
      ...(purpose === "open" ? files : []).map((name) => entry(name, () => take(within(name)))),
    );
  });
}

const take = (/** @type {string} */ path) =>
  attempt(async () => {
    finish(await call("POST", purpose, { path }));
    dialog("paths").close();
  });

part("paths-form").addEventListener("submit", (event) => {
  event.preventDefault();
  take(input("path").value);
});
dialog("paths").addEventListener("close", () => finish());
onClicks({ "paths-cancel": () => dialog("paths").close() });
