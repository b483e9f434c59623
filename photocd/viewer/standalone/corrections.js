/** Saves the corrections as a file, and loads such a file. */
import { counted } from "../page/dom.js";
import { download } from "./downloads.js";
import { run } from "./python.js";
import { keepEdits, keptEdits } from "./storage.js";

const LARGEST_FILE = 16 << 20;
const NONE = JSON.stringify({ format: "photocd edits", version: 1, pictures: [] });

export const saveCorrections = () => download("edits.json", keptEdits() || NONE);

/** Resolves to what is to be said. A file that cannot be read changes nothing. */
export async function loadCorrections(file) {
  const loaded = file.size > LARGEST_FILE ? "" : await file.text().catch(() => "");
  const { fault, text, pictures, discs, replaced, others } = await run("mergeEdits", { kept: keptEdits(), loaded });
  if (fault === "later")
    return `${file.name} is from a later photocd, so nothing was loaded. Get a newer copy of this page.`;
  if (fault) {
    return `${file.name} is damaged, or is not a file of corrections, so nothing was loaded. Choose another copy. The corrections that this browser has are kept.`;
  }
  if (!(pictures || discs)) return `${file.name} holds no corrections, so nothing has changed.`;
  keepEdits(text);
  const sentences = [
    `Loaded the corrections of ${counted(pictures)}${discs ? ` and the dates of ${counted(discs, "disc")}` : ""}.`,
    replaced && `For ${replaced} of them, they replace other corrections.`,
    others && `Those of ${counted(others, "other picture")} are kept.`,
  ];
  return sentences.filter(Boolean).join(" ");
}

/** Kept corrections that cannot be read would block all saving. They are handed to the user, and make way. */
export async function setAsideIfUnreadable() {
  const kept = keptEdits();
  if (!kept || !(await run("mergeEdits", { kept: "", loaded: kept })).fault) return "";
  download("edits (unreadable).json", kept);
  keepEdits("");
  return "The corrections that this browser had cannot be read. They are now in your downloads, as edits (unreadable).json. Load a good copy, if you have one.";
}
