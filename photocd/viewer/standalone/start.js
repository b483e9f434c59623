/** The first screen of the page that stands alone: takes a disc while Python starts, and then shows the viewer. */
import { dialog, onClicks, part } from "../page/dom.js";
import { notify } from "../page/notice.js";
import { ask } from "../page/question.js";
import { loadCorrections, saveCorrections, setAsideIfUnreadable } from "./corrections.js";
import { download } from "./downloads.js";
import { filesBelow } from "./folder.js";
import { TooLarge } from "./holding.js";
import { openFiles, startPython, unpacked } from "./python.js";
import { send } from "./transport.js";

const CANNOT_RUN = "This browser cannot run photocd. Try a recent Chrome, Edge or Firefox.";
const EMPTY = "Choose the disc itself, a folder with .PCD files, or a copy of a disc, such as an .iso file.";
/** @type {"waiting" | "opening" | "open" | "unusable"} */
let state = "waiting";

function say(headline, advice = "") {
  part("start-status").textContent = advice ? `${headline}. ${advice}` : headline;
}

/** The first screen stays until there is a picture to show. */
async function open(files) {
  if (state === "unusable") return;
  if (state === "opening") return notify("A disc is being opened. Wait for that first.");
  if (!files.length) return say("That folder is empty", EMPTY);
  state = "opening";
  say("Opening…");
  try {
    await openFiles(files);
    const { emptiness, error } = await (await send("album?", {})).json();
    if (error) say(error);
    else if (emptiness) say(emptiness.headline, emptiness.advice);
    else return await showViewer();
  } catch (error) {
    if (state === "unusable") return;
    say(
      error instanceof TooLarge
        ? error.message
        : "That could not be read. Check that it is still there, and choose it again.",
    );
  }
  state = "waiting";
}

async function showViewer() {
  state = "open";
  part("start").hidden = true;
  part("index").hidden = false;
  await import("../page/main.js");
}

/** The viewer has one set of discs for as long as the page is loaded. */
async function offerToClose() {
  if (document.querySelector("dialog[open]")) {
    return alert("A disc is open already. Finish what you are doing here, and then drop the other disc again.");
  }
  const text = "A disc is open already. Close it, and then drop the other disc again. Your corrections are kept.";
  if (!(await ask(text, { close: "Close this disc" }))) return;
  history.replaceState(null, "", location.pathname);
  location.reload();
}

async function filesOfEntry(entry) {
  if (entry.isFile) return [{ name: entry.fullPath.slice(1), data: await new Promise(entry.file.bind(entry)) }];
  const [reader, found] = [entry.createReader(), []];
  for (;;) {
    const some = await new Promise(reader.readEntries.bind(reader));
    if (!some.length) return found;
    for (const child of some) found.push(...(await filesOfEntry(child)));
  }
}

/** Chromium cannot read an entry on a page from a file, and Firefox has no handles. */
async function dropped(item) {
  const entry = item.webkitGetAsEntry();
  if (!entry?.isDirectory) return [{ name: (entry ?? item.getAsFile()).name, data: item.getAsFile() }];
  const handle = await item.getAsFileSystemHandle?.();
  return handle ? filesBelow(handle) : filesOfEntry(entry);
}

async function onDrop(event) {
  event.preventDefault();
  const items = [...event.dataTransfer.items].filter(({ kind }) => kind === "file");
  if (!items.length) return;
  if (state === "open") return offerToClose();
  await Promise.all(items.map(dropped)).then(
    (found) => open(found.flat()),
    () => say("What you dropped could not be read", "Try choosing it with a button."),
  );
}

/** The same file may be chosen twice, which is no change unless the input has been emptied. */
function onChoice(id, take) {
  part(id).addEventListener("click", ({ target }) => {
    target.value = "";
  });
  part(id).addEventListener("change", ({ target }) => take([...target.files]));
}

for (const id of ["start-folder", "start-files"]) {
  onChoice(id, (files) => open(files.map((data) => ({ name: data.webkitRelativePath || data.name, data }))));
}
// A browser gives the same event for an empty folder as for Cancel.
part("start-folder").addEventListener(
  "cancel",
  () => state === "waiting" && say("No folder was chosen, or it is empty", EMPTY),
);
onChoice("start-edits", async ([file]) => file && say(await loadCorrections(file)));
onChoice("load-edits", async ([file]) => {
  part("corrections-status").textContent = file ? await loadCorrections(file) : "";
  dispatchEvent(new Event("focus")); // on which the viewer looks for changes that were made elsewhere
});
for (const button of document.querySelectorAll(".save-edits")) button.addEventListener("click", saveCorrections);
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", onDrop);
part("index-open").after(part("show-corrections"));
onClicks({
  "show-corrections": () => dialog("corrections").showModal(),
  "corrections-close": () => dialog("corrections").close(),
  "save-source": async () => download("pycdlib-source.zip", await unpacked(part("pycdlib-source"))),
});
part("save-elsewhere").hidden = !globalThis.showDirectoryPicker;
part("hdr").parentElement.hidden = true;
say("");
startPython().then(
  () => setAsideIfUnreadable().then((words) => words && notify(words)),
  () => {
    state = "unusable";
    say(CANNOT_RUN);
  },
);
