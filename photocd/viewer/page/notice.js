import { part } from "./dom.js";

let timer = 0;

/** A line that fades when there has been time to read it. @param {string} text */
export function notify(text) {
  part("notice").textContent = text;
  clearTimeout(timer);
  timer = setTimeout(() => part("notice").replaceChildren(), 3000 + 50 * text.length);
}
