/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 */
function find(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`The page lacks #${id}.`);
  return found;
}

export const part = (/** @type {string} */ id) => find(id, HTMLElement);
export const button = (/** @type {string} */ id) => find(id, HTMLButtonElement);
export const input = (/** @type {string} */ id) => find(id, HTMLInputElement);
export const select = (/** @type {string} */ id) => find(id, HTMLSelectElement);
export const dialog = (/** @type {string} */ id) => find(id, HTMLDialogElement);
export const canvas = (/** @type {string} */ id) => find(id, HTMLCanvasElement);

/**
 * Strings among the children become text, never markup.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, unknown>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** @param {HTMLElement} list @param {string[]} lines */
export function fillList(list, lines) {
  list.replaceChildren(...lines.map((line) => make("li", {}, line)));
  list.hidden = !lines.length;
}

/** Fills a list that is folded away under “Details”. @param {string} id @param {string[]} lines */
export function showDetails(id, lines) {
  fillList(part(id), lines);
  part(id).parentElement?.toggleAttribute("hidden", !lines.length);
}

/** @param {HTMLElement} element @param {number[]} box as fractions of its parent */
export function placeBox(element, [left, top, right, bottom]) {
  element.style.inset = [top, 1 - right, 1 - bottom, left].map((share) => `${100 * share}%`).join(" ");
}

/** @param {Record<string, () => unknown>} actions by the button's id */
export function onClicks(actions) {
  for (const [id, action] of Object.entries(actions)) part(id).addEventListener("click", () => action());
}

/** @type {Record<string, number[] | undefined>} */
export const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** @param {number} count */
export const counted = (count, noun = "picture") => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
