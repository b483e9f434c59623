/** Asks now and then whether the server and the disc are still there, and has the disc checked meanwhile. */
import { album } from "./album.js";
import { Absence, call, Stopped } from "./api.js";
import { counted, onClicks, part } from "./dom.js";
import { can, edits, flush, isSaved, whyUnsaved } from "./edits.js";

const PAUSE = 1000;

/** It has the event "back" when the pictures have been read anew, and can be asked for again. */
export const status = new EventTarget();
/** How things stand: the server's key, its discs' ids, and how many pictures it has more and less than this page. */
let now = { key: album.key, revision: album.revision, discs: album.discs.map(({ id }) => id), added: 0, missing: 0 };
let hasStopped = false;
let lastInput = performance.now();

/** What has happened to the discs, and the words of the button that shows them as they are now. */
function news() {
  const gone = album.discs.filter(({ id }) => !now.discs.includes(id)).map(({ name }) => name);
  const hasNewDisc = now.discs.some((id) => !album.discs.some((disc) => disc.id === id));
  const waits = isSaved() ? "" : " Your latest corrections wait for it.";
  const [names, has] = [new Intl.ListFormat("en").format(gone), gone.length === 1 ? "has" : "have"];
  if (gone.length && hasNewDisc) {
    return [`Another disc is there now. Open it, or put ${names} back.${waits}`, "Open the new disc"];
  }
  if (gone.length) {
    const text = `${names} ${has} been taken out, moved or renamed. Put the disc back, or put another in.${waits}`;
    return [text, now.discs.length ? "Go on without it" : ""];
  }
  if (now.missing) return [`${counted(now.missing)} cannot be found any more.${waits}`, "Show what is there now"];
  return now.added ? [`There ${now.added === 1 ? "is" : "are"} ${counted(now.added)} more now.`, "Show all"] : [];
}

function showBanner() {
  const kept = isSaved()
    ? "Your corrections are kept."
    : "Your latest corrections are not kept, and must be made again.";
  const stopped = `The viewer has stopped. Start it again, and go on in the page that it opens. ${kept}`;
  const unsaved = whyUnsaved() && !now.missing && `Your latest corrections are not saved. ${whyUnsaved()}`;
  const [text = "", action = ""] = hasStopped ? [stopped] : unsaved ? [unsaved] : news();
  if (part("unsaved-text").textContent !== text) part("unsaved-text").textContent = text;
  part("unsaved").hidden = !text;
  part("unsaved").classList.toggle("good-news", Boolean(action) && !now.missing);
  part("retry").hidden = text !== unsaved;
  part("open-new").hidden = !action;
  if (part("open-new").textContent !== action) part("open-new").textContent = action;
}

/** Returns how many are still to be checked. @param {Record<string, number>} tally */
function showTally(tally) {
  const conditions = ["whole", "mended", "healed", "cut short", "lost"].filter((condition) => tally[condition]);
  const parts = conditions.map(
    (name) => `${tally[name].toLocaleString("en")} ${name === "lost" ? "unreadable" : name}`,
  );
  const left = conditions.reduce((count, name) => count - tally[name], album.pictures.length);
  part("checked").textContent = [...parts, ...(left ? [`${left.toLocaleString("en")} still to check`] : [])].join(", ");
  return left;
}

export function showAlbumAfresh() {
  history.replaceState(null, "", location.pathname);
  location.reload();
}

function noteInput() {
  lastInput = performance.now();
}

/** Whether loading the page again would take nothing away. The selection and the place outlast that. */
const isIdle = () =>
  !part("index").hidden && !document.querySelector("dialog[open]") && isSaved() && !can("undo") && !can("redo");

async function poll() {
  // Checking would take time from a saving, or from whatever else a dialog waits for.
  const [before, check] = [now, performance.now() - lastInput > PAUSE && !document.querySelector("dialog[open]")];
  let left = 0;
  try {
    const { tally, ...latest } = await call("GET", "status", { check });
    [now, hasStopped] = [latest, false];
    if (now.key === album.key) left = showTally(tally);
  } catch (error) {
    hasStopped = error instanceof Stopped;
    // So much has been opened in other windows that the server no longer knows this page's discs.
    if (error instanceof Absence && !hasStopped) now = { ...now, discs: ["other"], missing: album.pictures.length };
  }
  // While files are being copied in, it waits until no more come.
  const hasSettled = !album.pictures.length || (now.revision === before.revision && check);
  if (now.added && !now.missing && hasSettled && isIdle()) return showAlbumAfresh();
  showBanner();
  const isBack = now.revision !== before.revision && (!now.missing || now.missing < before.missing);
  if (isBack) flush().then(() => status.dispatchEvent(new Event("back")));
  setTimeout(poll, left && check ? 0 : PAUSE);
}

for (const type of ["pointerdown", "keydown", "input", "scroll"]) {
  addEventListener(type, noteInput, { capture: true, passive: true });
}
edits.addEventListener("change", showBanner);
onClicks({ retry: flush, "open-new": showAlbumAfresh });
poll();
