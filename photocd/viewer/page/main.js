/** Shows the index print, or the picture that the address names, and hands the keys to whichever it is. */
import { album, nameOf } from "./album.js";
import { counted, dialog, onClicks, part } from "./dom.js";
import { flush, refresh, step } from "./edits.js";
import { indexKey, refreshTiles, showIndex } from "./index-print.js";
import { notify } from "./notice.js";
import { chooseDisc } from "./paths.js";
import { openSaving } from "./saving.js";
import { showAlbumAfresh, status } from "./status.js";

/** The view of one picture is loaded later, so that the index print has the browser to itself. */
let picture = /** @type {typeof import("./picture.js") | null} */ (null);
const current = () => picture?.current ?? null;

async function route() {
  if (location.hash) picture ??= await import("./picture.js");
  const wanted = Number(location.hash.slice(1)) - 1;
  const [index, before] = [album.pictures[wanted] ? wanted : null, current()];
  part("index").hidden = index !== null;
  part("picture").hidden = index === null;
  picture?.openPicture(index);
  if (index !== null || before === null) return;
  showIndex(before);
  flush().then(refreshTiles);
}

/** While a tool is open, Undo only gives that up. @param {"undo" | "redo"} way */
async function goBack(way) {
  if (picture?.isUsingTool()) return picture.cancelTool();
  const changed = await step(way);
  if (changed.some((index) => index !== current())) {
    notify(
      `${way === "undo" ? "Undone" : "Redone"} for ${changed.length > 1 ? counted(changed.length) : nameOf(changed[0])}.`,
    );
  }
  refreshTiles();
}

function save() {
  picture?.concludeTool();
  if (album.pictures.length) openSaving(current());
}

const openAnother = () => chooseDisc().then((isOpened) => isOpened && showAlbumAfresh());

/** @param {KeyboardEvent} event */
function sharedKey({ key, ctrlKey, metaKey, shiftKey, target }) {
  const command = ctrlKey || metaKey ? key.toLowerCase() : "";
  if (command === "s") save();
  else if (target instanceof Element && target.matches("[type=text]")) return false;
  else if (command === "z" || command === "y") goBack(command === "y" || shiftKey ? "redo" : "undo");
  else if (key === "?") dialog("help").showModal();
  else return false;
  return true;
}

addEventListener("keydown", (event) => {
  if (event.defaultPrevented || event.altKey || document.querySelector("dialog[open]")) return;
  if (sharedKey(event) || (current() === null ? indexKey(event) : picture?.pictureKey(event))) event.preventDefault();
});
// Another window may have changed the edits meanwhile.
addEventListener("focus", () => {
  const index = current();
  if (index === null) refreshTiles();
  else refresh(index).catch(() => {});
});
addEventListener("hashchange", route);
status.addEventListener("back", () => {
  if (current() === null) refreshTiles();
  else if (!picture?.isUsingTool()) route();
});
onClicks({
  undo: () => goBack("undo"),
  redo: () => goBack("redo"),
  "index-open": openAnother,
  "empty-open": openAnother,
  "index-save": save,
  "picture-save": save,
  "index-help": () => dialog("help").showModal(),
  "help-close": () => dialog("help").close(),
});
if (album.discs.length === 1) document.title = `${album.discs[0].name} · Photo CD`;
route();
setTimeout(() => import("./picture.js").catch(() => {}), 1500);
