/** Asks before something is replaced. */
import { dialog, make, part } from "./dom.js";

/**
 * Resolves to the key of the button that was pressed, or to "" if the question was dismissed.
 * @param {string} text
 * @param {Record<string, string>} choices the words of each button, by its key; the last is the usual answer
 * @returns {Promise<string>}
 */
export function ask(text, choices) {
  const buttons = Object.entries({ "": "Cancel", ...choices }).map(([value, words]) =>
    make("button", { value }, words),
  );
  Object.assign(buttons[buttons.length - 1], { className: "primary", autofocus: true });
  part("question-text").textContent = text;
  part("question-choices").replaceChildren(...buttons);
  dialog("question").returnValue = "";
  dialog("question").showModal();
  return new Promise((resolve) => {
    dialog("question").addEventListener("close", () => resolve(dialog("question").returnValue), { once: true });
  });
}

/**
 * Resolves to the pictures that may be changed, or to null if the user gives it up.
 * @param {number[]} pictures
 * @param {number[]} own those of them that have something of their own, which would be lost
 * @param {string} what that is, such as "corrections"
 */
export async function withoutLoss(pictures, own, what) {
  if (!own.length) return pictures;
  const keeping = new Set(own);
  const rest = pictures.filter((index) => !keeping.has(index));
  const which = pictures.length === 1 ? "That picture" : `${own.length} of the ${pictures.length} pictures`;
  const text = `${which} already ${own.length === 1 ? "has" : "have"} ${what}, which this would replace.`;
  const answer = await ask(text, { replace: "Replace", ...(rest.length ? { keep: "Change only the others" } : {}) });
  return answer === "replace" ? pictures : answer === "keep" ? rest : null;
}
