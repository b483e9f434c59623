/** The view of one picture: going from one to the next, the panels, the slide show and the keys. */
import { adjust, adjusting, compare, crop, mirror, pick, shownEdit, turn } from "./adjusting.js";
import { album, discOf, nameOf, selected, selection, setSelected, shortNameOf } from "./album.js";
import { about } from "./api.js";
import { captionPicture } from "./caption-fields.js";
import { ARROWS, input, onClicks, part } from "./dom.js";
import { isKnown, refresh, watchEdit } from "./edits.js";
import { showFacts, showHealed } from "./facts.js";
import { redrawHistogram, show, showFailure, stopFetching, stopShowing } from "./loader.js";
import { distinctPart } from "./names.js";
import { isZoomed, pan, resize, stage, toggleZoom, zoomBy, zoomTo } from "./stage.js";
import { cancelTool, concludeTool, isUsingTool } from "./tools.js";

export { cancelTool, concludeTool, isUsingTool };

const SLIDE_TIME = 4000;
const count = album.pictures.length;

/** @type {number | null} */
export let current = null;
let [isReady, direction, slideTimer] = [false, 1, 0];
let opening = new AbortController();

const upcoming = () => ((current ?? 0) + direction + count) % count;

/** @param {number | null} index null closes the view */
export async function openPicture(index) {
  opening.abort();
  opening = new AbortController();
  const { signal } = opening;
  const isFirst = current === null;
  [current, isReady] = [index, false];
  stopFetching();
  adjust(null);
  watchEdit(index);
  captionPicture(index);
  showFacts();
  if (index === null) {
    stopSlideShow();
    if (document.fullscreenElement) document.exitFullscreen();
    return stopShowing();
  }
  if (isFirst) {
    resize();
    part("canvas").focus();
  }
  showPlace(index);
  try {
    const wasKnown = isKnown(index);
    if (!wasKnown) await refresh(index, signal);
    signal.throwIfAborted();
    const isShown = new Promise((resolve) => stage.addEventListener("shown", resolve, { once: true, signal }));
    isReady = true;
    adjust(index);
    // Looking for damage decodes the whole file, so it waits until there is something to see.
    await isShown;
    if (wasKnown) await refresh(index, signal);
    refresh(upcoming(), signal).catch(() => {});
    showFacts(await about(index, "facts", {}, signal));
    showHealed(index, shownEdit());
  } catch (error) {
    if (signal.aborted) return;
    isReady = false;
    adjust(null);
    showFailure(error);
  }
}

/** @param {number} index */
function showPlace(index) {
  const disc = discOf(index);
  const names = album.discs.map(({ name }) => name);
  part("title").textContent = album.pictures[index].number ? nameOf(index) : shortNameOf(index);
  part("place").title = disc.name;
  part("place").textContent = `${distinctPart(disc.name, names)} · ${index - disc.first + 1} of ${disc.count}`;
  part("canvas").ariaLabel = `${nameOf(index)} of ${disc.name}`;
  part("canvas").ariaBusy = "true";
  part("stage").classList.add("waiting");
  part("previous").ariaDisabled = String(index === 0);
  part("next").ariaDisabled = String(index === count - 1);
  input("selected").checked = selected.has(index);
}

function redraw() {
  if (current !== null && isReady) show(current, shownEdit(), upcoming());
  showHealed(isReady ? current : null, shownEdit());
}

/** @param {number} index */
export function goTo(index) {
  if (current === null || index === current || index < 0 || index >= count) return;
  direction = Math.sign(index - current);
  history.replaceState(null, "", `#${index + 1}`);
  openPicture(index);
}

const step = (/** @type {number} */ by) => goTo((current ?? 0) + by);

function close() {
  location.hash = "";
}

/** @param {string} name */
function togglePanel(name, isWanted = Boolean(part(name).hidden)) {
  concludeTool();
  for (const panel of ["adjust", "facts"]) {
    part(panel).hidden = !(panel === name && isWanted);
    part(`show-${panel}`).ariaPressed = String(!part(panel).hidden);
  }
  redrawHistogram();
}

function toggleFullScreen() {
  if (document.fullscreenElement) return document.exitFullscreen();
  part("canvas").focus();
  return document.documentElement.requestFullscreen().catch(() => {});
}

function stopSlideShow() {
  clearInterval(slideTimer);
  slideTimer = 0;
  part("slide-show").ariaPressed = "false";
}

function toggleSlideShow() {
  if (slideTimer) return stopSlideShow();
  togglePanel("adjust", false);
  slideTimer = setInterval(() => goTo(((current ?? 0) + 1) % count), SLIDE_TIME);
  part("slide-show").ariaPressed = "true";
  if (!document.fullscreenElement) toggleFullScreen();
}

const toggleSelected = () => current !== null && setSelected([current], !selected.has(current));

/** @type {Record<string, (() => unknown) | undefined>} */
const KEYS = {
  escape: () => (isZoomed() ? zoomTo(0) : close()),
  home: () => goTo(0),
  end: () => goTo(count - 1),
  pageup: () => step(-1),
  pagedown: () => step(1),
  "+": () => zoomBy(1.5),
  "=": () => zoomBy(1.5),
  "-": () => zoomBy(1 / 1.5),
  z: toggleZoom,
  f: toggleFullScreen,
  s: toggleSlideShow,
  a: () => togglePanel("adjust"),
  i: () => togglePanel("facts"),
  h: () => input("show-healed").click(),
  x: toggleSelected,
  l: () => turn(false),
  r: () => turn(true),
  m: mirror,
  c: crop,
  w: () => pick("grey"),
  k: () => pick("black"),
  b: () => compare(true),
};

/** Returns whether the key was one of ours. @param {KeyboardEvent} event */
export function pictureKey({ key, ctrlKey, metaKey, shiftKey, target }) {
  if (ctrlKey || metaKey) return false;
  if (isUsingTool() || (slideTimer && key !== "Shift")) {
    if (key === "Escape") cancelTool();
    if (slideTimer) stopSlideShow();
    return key === "Escape";
  }
  // In a list, a letter is a shortcut too. The browser would take it for the start of a choice.
  const isInList = target instanceof HTMLSelectElement;
  if (isInList && /^\S$/.test(key)) {
    KEYS[key.toLowerCase()]?.();
    return true;
  }
  if (isInList || (target instanceof Element && target.matches("[type=text]"))) {
    if (key === "Escape") part("canvas").focus();
    return key === "Escape";
  }
  if (target instanceof Element && target.matches("[type=range]") && /^(Arrow|Home|End|Page)/.test(key)) return false;
  const [arrow, action] = [
    ARROWS[key],
    key === " " && target === part("canvas") ? toggleSelected : KEYS[key.toLowerCase()],
  ];
  if (arrow && isZoomed() && (shiftKey || arrow[1])) pan(arrow.map((sign) => 100 * sign));
  else if (arrow?.[0]) step(arrow[0]);
  else if (action) action();
  else return false;
  return true;
}

addEventListener("keyup", ({ key }) => key.toLowerCase() === "b" && compare(false));
document.addEventListener("fullscreenchange", () => document.fullscreenElement || stopSlideShow());
part("stage").addEventListener("pointerdown", stopSlideShow);
adjusting.addEventListener("change", redraw);
stage.addEventListener("shown", () => part("stage").classList.remove("waiting"));
stage.addEventListener("next", () => step(1));
stage.addEventListener("previous", () => step(-1));
selection.addEventListener("change", () => {
  input("selected").checked = current !== null && selected.has(current);
});
onClicks({
  back: close,
  previous: () => step(-1),
  next: () => step(1),
  selected: toggleSelected,
  "show-adjust": () => togglePanel("adjust"),
  "show-facts": () => togglePanel("facts"),
  "damage-mark": () => togglePanel("facts", true),
  "show-healed": redraw,
  "slide-show": toggleSlideShow,
  "full-screen": toggleFullScreen,
});
