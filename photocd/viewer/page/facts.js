/** The film and scan data of the open picture, and its damage. */
import { about } from "./api.js";
import { input, make, part, placeBox, showDetails } from "./dom.js";
import { keyOf, NO_LOOK } from "./options.js";
import { showMark } from "./tile.js";

let healedFor = "";

/** @param {import("./api.js").Facts} facts */
export function showFacts(facts = { details: [], damage: [], condition: "whole", words: "" }) {
  const rows = facts.details.flatMap(([label, value]) => [make("dt", {}, label), make("dd", {}, value)]);
  part("details").replaceChildren(...rows);
  showMark(part("damage-mark"), facts.condition);
  part("damage").hidden = !facts.damage.length;
  part("healed-choice").hidden = facts.condition !== "healed";
  part("damage-effect").textContent = facts.words;
  showDetails("damage-list", facts.damage);
}

/** @param {number | null} index @param {import("./options.js").Edit} edit */
export async function showHealed(index, edit) {
  const frame = { ...edit, ...NO_LOOK };
  const isAsked = input("show-healed").checked && !part("healed-choice").hidden;
  const wanted = index !== null && isAsked ? `${index} ${keyOf(frame)}` : "";
  if (wanted === healedFor) return;
  healedFor = wanted;
  part("healed").replaceChildren();
  if (index === null || !wanted) return;
  const { boxes } = await about(index, "healed", { edit: frame }).catch(() => ({ boxes: [] }));
  if (wanted !== healedFor) return;
  part("healed").replaceChildren();
  for (const box of boxes) placeBox(part("healed").appendChild(make("div", {})), box);
}
