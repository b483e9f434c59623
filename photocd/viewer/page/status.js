/** Asks now and then whether the server and the disc are still there, and has the disc checked meanwhile. */
import { album } from "./album.js";
import { call, Stopped } from "./api.js";
import { onClicks, part } from "./dom.js";
import { edits, flush, isSaved, whyUnsaved } from "./edits.js";

const PAUSE = 1000;

export const status = new EventTarget();
/** @type {"there" | "stopped" | "removed" | "changed"} */
let state = "there";
let lastInput = performance.now();

function showBanner() {
  const waits = isSaved() ? "" : " Your latest corrections wait for it.";
  const kept = isSaved()
    ? "Your corrections are kept."
    : "Your latest corrections are not kept, and must be made again.";
  const text = {
    stopped: `The viewer has stopped. Start “photocd view” again, and go on in the page that it opens. ${kept}`,
    removed: `The disc has been taken out. Put the disc back, or put another in.${waits}`,
    changed: `Another disc is there now. Open it, or put the disc back.${waits}`,
    there: whyUnsaved() && `Your latest corrections are not saved. ${whyUnsaved()}`,
  }[state];
  if (part("unsaved-text").textContent !== text) part("unsaved-text").textContent = text;
  part("unsaved").hidden = !text;
  part("retry").hidden = state !== "there";
  part("open-new").hidden = state !== "changed";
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

async function poll() {
  const [before, check] = [state, performance.now() - lastInput > PAUSE];
  let left = 0;
  try {
    const now = await call("GET", "status", { check });
    state = now.key === album.key ? "there" : now.count ? "changed" : "removed";
    if (state === "there") left = showTally(now.tally);
  } catch (error) {
    if (error instanceof Stopped) state = "stopped";
  }
  if (state === "changed" && !album.pictures.length) return showAlbumAfresh();
  showBanner();
  if (state === "there" && before !== "there") flush().then(() => status.dispatchEvent(new Event("back")));
  setTimeout(poll, left && check ? 0 : PAUSE);
}

for (const type of ["pointerdown", "keydown", "input", "scroll"]) {
  addEventListener(type, noteInput, { capture: true, passive: true });
}
edits.addEventListener("change", showBanner);
onClicks({ retry: flush, "open-new": showAlbumAfresh });
poll();
