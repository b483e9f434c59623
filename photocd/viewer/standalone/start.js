/** The first screen of the page that stands alone: takes a disc while Python starts, and then shows the viewer. */
import { download } from "./delivery.js";
import { openFiles, startPython } from "./python.js";
import { keepEdits, keptEdits } from "./storage.js";

const part = (id) => document.getElementById(id);
const DESCRIPTORS = /\.(cue|toc|ccd|mds)$/i;
const TRACKS = /\.(bin|img|sub|mdf)$/i;
let isOpening = false;

function say(text) {
  part("start-status").textContent = text;
}

async function open(files) {
  if (isOpening || !files.length) return;
  isOpening = true;
  say("Opening…");
  const tops = [...new Set(files.map(({ name }) => name.split("/")[0]))];
  const sources = tops.some((name) => DESCRIPTORS.test(name)) ? tops.filter((name) => !TRACKS.test(name)) : tops;
  try {
    await openFiles(files, sources);
    part("start").hidden = true;
    part("index").hidden = false;
    await import("../page/main.js");
    part("trouble").open = !part("empty").hidden;
  } catch (error) {
    say(`That could not be opened. Load this page again to try another. (${error.message})`);
  }
}

async function filesBelow(entry) {
  if (entry.isFile) return [{ name: entry.fullPath.slice(1), data: await new Promise(entry.file.bind(entry)) }];
  const [reader, found] = [entry.createReader(), []];
  for (;;) {
    const some = await new Promise(reader.readEntries.bind(reader));
    if (!some.length) return found;
    for (const child of some) found.push(...(await filesBelow(child)));
  }
}

async function filesIn(handle, name = handle.name) {
  if (handle.kind === "file") return [{ name, data: await handle.getFile() }];
  const found = [];
  for await (const child of handle.values()) found.push(...(await filesIn(child, `${name}/${child.name}`)));
  return found;
}

/** Chromium cannot read an entry on a page from a file, and Firefox has no handles. */
async function dropped(item) {
  const entry = item.webkitGetAsEntry();
  if (!entry?.isDirectory) return [{ name: (entry ?? item.getAsFile()).name, data: item.getAsFile() }];
  const handle = await item.getAsFileSystemHandle?.();
  return handle ? filesIn(handle) : filesBelow(entry);
}

async function loadEdits(file) {
  const text = await file.text();
  if (!/"format":\s*"photocd edits"/.test(text)) return say(`${file.name} is not a file of corrections.`);
  if (keptEdits() && !confirm("These take the place of the corrections that this browser has. Go on?")) return;
  keepEdits(text);
  say("The corrections are loaded. Now choose the disc.");
}

const saveEdits = () =>
  download("edits.json", keptEdits() || JSON.stringify({ format: "photocd edits", version: 1, pictures: [] }));

for (const id of ["start-folder", "start-files"]) {
  part(id).addEventListener("change", ({ target }) =>
    open([...target.files].map((data) => ({ name: data.webkitRelativePath || data.name, data }))),
  );
}
part("start-edits").addEventListener("change", ({ target }) => target.files[0] && loadEdits(target.files[0]));
for (const button of document.querySelectorAll(".save-edits")) button.addEventListener("click", saveEdits);
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", async (event) => {
  event.preventDefault();
  const items = [...event.dataTransfer.items].filter(({ kind }) => kind === "file");
  try {
    open((await Promise.all(items.map(dropped))).flat());
  } catch (error) {
    say(`What you dropped could not be read. Try choosing it with a button. (${error.message})`);
  }
});
part("index").hidden = true;
part("save-elsewhere").hidden = !globalThis.showDirectoryPicker;
part("hdr").parentElement.hidden = true;
part("empty").querySelector("h2").textContent = "No picture could be opened";
part("empty").querySelector("p").hidden = true;
say("");
startPython().catch((error) =>
  say(`This browser cannot run photocd. Try a recent Chrome, Edge or Firefox. (${error.message})`),
);
