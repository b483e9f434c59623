/** The index print. Only the tiles in and near the window exist, so the number of pictures costs nothing. */
import { album, discOf, idOf, indicesOf, recall, remember, selected, selection, setSelected } from "./album.js";
import { captionOfDisc, discCaptions, inWords, refreshDiscCaptions } from "./disc-captions.js";
import { ARROWS, counted, make, onClicks, part, showDetails } from "./dom.js";
import { flush } from "./edits.js";
import { clamp } from "./options.js";
import { Tile } from "./tile.js";

const CAPTION = 48;
const FETCHES = 6;
const FETCHES_IN_MOTION = 1; // more would cost the scrolling its frames

const scroller = part("scroller");
const sections = album.discs.map((disc) => ({
  disc,
  words: make("span", { className: "words" }),
  list: make("ul", { className: "tiles" }),
  top: 0,
}));
/** @type {Map<number, Tile>} */
const tiles = new Map();
let [columns, side, current, fetching, scrollTimer] = [1, 1, 0, 0, 0];
/** Where a range starts, once something has been ticked. @type {number | undefined} */
let anchor;
let visible = { first: 0, last: 0 };

const rowsOf = (/** @type {number} */ count) => Math.ceil(count / columns);
const isShown = () => !part("index").hidden && album.pictures.length > 0;

function layOut() {
  if (!isShown()) return;
  const width = part("discs").clientWidth;
  columns = Math.max(2, Math.round(width / 240));
  side = Math.floor(width / columns);
  part("discs").style.setProperty("--side", `${side}px`);
  for (const { disc, list } of sections) list.style.height = `${rowsOf(disc.count) * (side + CAPTION)}px`;
  for (const section of sections) section.top = section.list.offsetTop;
  for (const tile of tiles.values()) position(tile);
  fill();
}

/** The first picture of the row at this height. @param {number} y */
function indexAt(y) {
  const { disc, top } = sections.findLast((section) => section.top <= y) ?? sections[0];
  return disc.first + clamp(Math.floor((y - top) / (side + CAPTION)) * columns, 0, disc.count);
}

/** @param {Tile} tile */
function position({ index, element }) {
  const place = index - discOf(index).first;
  element.style.left = `${(place % columns) * side}px`;
  element.style.top = `${Math.floor(place / columns) * (side + CAPTION)}px`;
}

/** @param {number} index */
function addTile(index) {
  const tile = new Tile(index);
  const { list } = sections[album.discs.indexOf(discOf(index))];
  const later = [...list.children].find((other) => Number(other.getAttribute("data-index")) > index);
  position(tile);
  list.insertBefore(tile.element, later ?? null);
  tiles.set(index, tile);
}

function fill() {
  if (!isShown()) return;
  const { scrollTop, clientHeight } = scroller;
  visible = { first: indexAt(scrollTop), last: indexAt(scrollTop + clientHeight) + columns };
  const first = Math.max(0, visible.first - 2 * columns);
  const last = Math.min(album.pictures.length, visible.last + 2 * columns);
  const wanted = new Set([current, ...Array.from({ length: last - first }, (_, offset) => first + offset)]);
  for (const [index, tile] of tiles) {
    if (wanted.has(index)) continue;
    tile.remove();
    tiles.delete(index);
  }
  for (const index of wanted) if (!tiles.has(index)) addTile(index);
  for (const tile of tiles.values()) tile.update(tile.index === current);
  fetchMore();
}

/** What can be seen comes first. Looking for damage reads the whole file, so it comes last, and one at a time. */
function fetchMore() {
  const isOutOfSight = (/** @type {Tile} */ { index }) => Number(index < visible.first || index >= visible.last);
  const idle = [...tiles.values()].filter((tile) => tile.needs && !tile.isBusy);
  idle.sort((a, b) => isOutOfSight(a) - isOutOfSight(b) || a.index - b.index);
  const images = idle.filter((tile) => tile.needs === "image");
  const due = images.length ? images : fetching || scrollTimer ? [] : idle.slice(0, 1);
  for (const tile of due) {
    if (!isShown() || fetching >= (scrollTimer ? FETCHES_IN_MOTION : FETCHES)) return;
    fetching++;
    tile.fetchNext(side).then(() => {
      fetching--;
      fetchMore();
    });
  }
}

function onScroll() {
  clearTimeout(scrollTimer);
  scrollTimer = setTimeout(() => {
    scrollTimer = 0;
    fetchMore();
  }, 80);
  fill();
}

/** @param {number} index */
function focusOn(index) {
  current = clamp(index, 0, album.pictures.length - 1);
  fill();
  tiles.get(current)?.element.scrollIntoView({ block: "nearest" });
  fill();
  tiles.get(current)?.opener.focus({ preventScroll: true });
}

/** Keeps to the column, also from one disc to the next. @param {number} rows */
function rowsAway(rows) {
  const disc = discOf(current);
  const place = current - disc.first;
  const row = Math.floor(place / columns) + rows;
  const isOnDisc = row >= 0 && row < rowsOf(disc.count);
  const target = isOnDisc ? disc : album.discs[album.discs.indexOf(disc) + Math.sign(rows)];
  if (!target) return current + rows * columns;
  const targetRow = isOnDisc ? row : rows > 0 ? 0 : rowsOf(target.count) - 1;
  return target.first + Math.min(targetRow * columns + (place % columns), target.count - 1);
}

/** @param {number} index @param {boolean} asRange */
function toggle(index, asRange) {
  const start = asRange ? (anchor ?? index) : index;
  const [first, last] = [Math.min(start, index), Math.max(start, index)];
  anchor = index;
  setSelected(
    Array.from({ length: last - first + 1 }, (_, offset) => first + offset),
    !selected.has(index),
  );
}

function showSelection() {
  const all = counted(album.pictures.length);
  part("tally").textContent = selected.size ? `${selected.size.toLocaleString("en")} of ${all} selected` : all;
  part("select-all").textContent = selected.size ? "Select none" : "Select all";
  part("describe-selected").hidden = !selected.size;
  part("index-save").textContent = selected.size ? "Save selected…" : "Save all…";
  fill();
}

/** Returns whether the key was one of ours. @param {KeyboardEvent} event */
export function indexKey({ key, ctrlKey, metaKey, shiftKey, target }) {
  if (!isShown()) return false;
  const isOnTile = target instanceof Element && Boolean(target.closest(".tile"));
  const [arrow, page] = [ARROWS[key], Math.max(1, Math.floor(scroller.clientHeight / (side + CAPTION)))];
  if (ctrlKey || metaKey) {
    if (key === "a") setSelected(album.pictures.keys(), true);
    return key === "a";
  }
  const isInSight = current >= visible.first && current < visible.last;
  if (!isInSight && (arrow || key.startsWith("Page"))) current = indexAt(scroller.scrollTop + side);
  if (arrow) focusOn(!isOnTile || !isInSight ? current : arrow[1] ? rowsAway(arrow[1]) : current + arrow[0]);
  else if (key === "PageUp" || key === "PageDown") focusOn(rowsAway(key === "PageUp" ? -page : page));
  else if (key === "Home" || key === "End") focusOn(key === "Home" ? 0 : Infinity);
  else if (isOnTile && (key === " " || key.toLowerCase() === "x")) toggle(current, shiftKey);
  else return false;
  return true;
}

export function refreshTiles() {
  for (const tile of tiles.values()) tile.needs = "image";
  fetchMore();
  refreshDiscCaptions().catch(() => {});
}

function showDiscCaptions() {
  for (const { disc, words } of sections) words.textContent = inWords(captionOfDisc(disc));
  for (const tile of tiles.values()) tile.showWords();
  layOut();
}

/** Opens the dialog for dates and captions. @param {import("./api.js").Disc} [disc] or else for the selection */
async function describe(disc) {
  const { describeDisc, describePictures } = await import("./describing.js");
  await (disc ? describeDisc(disc) : describePictures([...selected]));
  await flush();
  refreshTiles();
}

/** How far down the row of a picture is. @param {number} index */
function topOf(index) {
  const { disc, top } = sections[album.discs.indexOf(discOf(index))];
  return top + Math.floor((index - disc.first) / columns) * (side + CAPTION);
}

function rememberPlace() {
  const index = Math.min(indexAt(scroller.scrollTop), album.pictures.length - 1);
  remember("place", { picture: idOf(index), offset: scroller.scrollTop - topOf(index) });
}

function returnToPlace() {
  const { picture, offset } = recall("place", {});
  const [index] = indicesOf(picture ? [picture] : []);
  if (index === undefined || !isShown()) return;
  current = index;
  scroller.scrollTop = topOf(index) + offset;
  fill();
}

/** @param {number} index the picture that was open */
export function showIndex(index) {
  layOut();
  focusOn(index);
}

showDetails("troubles", album.troubles);
part("empty").hidden = !album.emptiness;
part("empty-headline").textContent = album.emptiness?.headline ?? "";
part("empty-advice").textContent = album.emptiness?.advice ?? "";
part("index-save").hidden = part("select-all").hidden = !album.pictures.length;
for (const { disc, words, list } of sections) {
  const onclick = () => describe(disc);
  const button = make(
    "button",
    { className: "plain", ariaLabel: `Date and caption of ${disc.name}`, onclick },
    "Date and caption…",
  );
  const heading = make("header", {}, make("h2", {}, disc.name), words, button);
  const path = make("p", { className: "quiet disc-path" }, disc.path);
  part("discs").append(make("section", { ariaLabel: disc.name }, heading, path, list));
}
part("discs").addEventListener("click", ({ target, shiftKey, ctrlKey, metaKey }) => {
  const element = target instanceof Element && target.closest(".tile");
  if (!element) return;
  current = Number(element.getAttribute("data-index"));
  if (target instanceof HTMLInputElement || shiftKey || ctrlKey || metaKey) toggle(current, shiftKey);
  else location.hash = String(current + 1);
});
// Firefox would click the button when Space comes up, though it has been used to select.
part("discs").addEventListener("keyup", (event) => event.key === " " && event.preventDefault());
scroller.addEventListener("scroll", onScroll);
selection.addEventListener("change", showSelection);
discCaptions.addEventListener("change", showDiscCaptions);
addEventListener("pagehide", () => isShown() && rememberPlace());
onClicks({ "select-all": () => setSelected(album.pictures.keys(), !selected.size), "describe-selected": describe });
new ResizeObserver(layOut).observe(scroller);
layOut();
showSelection();
returnToPlace();
refreshDiscCaptions().catch(() => {});
